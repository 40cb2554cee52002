"""The model of a study file, parsed and checked, with no expression evaluated yet."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from ..._base.document import Document
from .._distributions.spec import DistributionTemplate
from .._expressions.parser import DeclaredNames
from .._expressions.quantity import Quantity
from .._expressions.syntax import Number
from .._markov.protocol import Block
from .schema import TRANSIENTS, CommonCauseSpec, ComponentSpec, CrewSpec
from .structures import Blocks, Structure

TOP = ""
"""The name under which `model` stands among the sub-models."""
RESULTS = ("mttf", "mttr", "availability", "unavailability")
"""What an expression may read of any component or sub-model."""

Definition: TypeAlias = Quantity | DistributionTemplate


class ModelNode(NamedTuple):
    """A component or sub-model in the dependency graph, as distinct from a parameter of the same name."""

    name: str

    def __str__(self) -> str:
        return self.name


Dependency: TypeAlias = str | ModelNode
"""A node of the dependency graph: the name of a value, or a component or sub-model."""


@dataclass(frozen=True, eq=False, repr=False)
class ParsedModel:
    """A parsed study file, which all variants of a model share.

    ``definitions`` holds every value that can be set: parameters, and those of components and crews, such as
    ``vm.mttf``. ``slots`` lists those of each component. ``structures`` come each after those that it
    contains. ``groups`` gives for each component those that its life is tied to, itself included.
    ``cause_of`` gives the common cause of each member of one. A cause whose members have fixed chances is
    also among the ``components``, and its copies are its basic events.
    ``startup`` is the name by which that key is set: ``model.startup`` if a parameter has the plain one.
    ``formulas`` keeps the up-conditions that were built, by their counts and their causes' events.
    """

    name: str
    document: Document
    unit_h: float
    vocabulary: DeclaredNames
    definitions: Mapping[str, Definition]
    components: Mapping[str, ComponentSpec]
    causes: Mapping[str, CommonCauseSpec]
    cause_of: Mapping[str, str]
    crews: Mapping[str, CrewSpec]
    structures: Mapping[str, Structure]
    blocks: Mapping[str, Block]
    block_reads: Mapping[str, tuple[str, ...]]
    groups: Mapping[str, tuple[str, ...]]
    slots: Mapping[str, list[str]]
    startup: str
    quantities: tuple[Quantity, ...]
    formulas: dict[object, Blocks] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "formulas": {}}  # nested formulas would each be pickled whole

    @cached_property
    def counts(self) -> tuple[Quantity, ...]:
        """The thresholds that can change with the parameters, and with them the formulas."""
        thresholds = (k for structure in self.structures.values() for k in structure.thresholds)
        return tuple(k for k in thresholds if k.reads)

    @cached_property
    def counted(self) -> tuple[str, ...]:
        """The components that have a `count`."""
        return tuple(name for name, spec in self.components.items() if spec.count is not None)

    @cached_property
    def named(self) -> frozenset[str]:
        """The components that some condition names, and those that are tied to them."""
        members = {name for structure in self.structures.values() for name in structure.members}
        groups = {self.groups[name][0] for name in members if name in self.groups}
        return frozenset(name for first in groups for name in self.groups[first])

    def settable(self, name: str) -> Definition | None:
        """The definition that setting ``name`` replaces. A transient that is not written is a time of 0."""
        if name in self.definitions:
            return self.definitions[name]
        owner, _, key = name.rpartition(".")
        spec = self.components.get(owner)
        timed = spec is not None and spec.is_timed
        if name != self.startup and not (timed and key in TRANSIENTS):
            return None
        keys = ("startup",) if name == self.startup else ("components", owner, key)
        return DistributionTemplate("exponential", {"mean": Quantity(Number(0.0), self.document, keys)})

    def result_of(self, name: str) -> tuple[str, str] | None:
        """For a name that takes a solve, such as ``plant.availability``: the model and what is asked."""
        owner, _, asked = name.rpartition(".")
        if name in self.definitions or not owner:
            return None
        if block := self.blocks.get(owner):
            known = asked in block.measure_names or (asked in RESULTS and block.has_up)
        elif spec := self.components.get(owner):
            known = asked in RESULTS[2:] and spec.count is None and owner not in self.causes
        else:
            known = asked in RESULTS and owner in self.structures
        return (owner, asked) if known else None

    def respelt(self, name: str) -> str:
        """``vm.MTTF`` is ``vm.mttf``."""
        owner, _, key = name.rpartition(".")
        lower = f"{owner}.{key.lower()}"
        exact = name in self.definitions or self.result_of(name)
        return lower if not exact and (lower in self.definitions or self.result_of(lower)) else name

    def needs(self, node: Dependency, settings: Mapping[str, Definition]) -> Iterable[Dependency]:
        """The direct dependencies of a value, or of the solution of a component or sub-model."""
        if isinstance(node, ModelNode):
            return self._needs_to_solve(node.name)
        if node in self.definitions or node in settings:
            return reads(settings.get(node) or self.definitions[node])
        if result := self.result_of(node):
            return [ModelNode(result[0])]
        return [] if self.respelt(node) == node else [self.respelt(node)]  # a unit, or `vm.MTTF`

    def _needs_to_solve(self, name: str) -> Iterable[Dependency]:
        if name in self.structures:
            return map(ModelNode, self.structures[name].members)
        if name in self.blocks:
            return self.block_reads[name]
        group = self.groups[name]
        return (
            [slot for member in group for slot in self.slots[member]]
            if name == group[0]
            else [ModelNode(group[0])]
        )

    def readable(self) -> Iterator[str]:
        """Every name that an expression may read."""
        yield from self.definitions
        for owner in (*self.components, *self.structures, *self.blocks):
            measures = self.blocks[owner].measure_names if owner in self.blocks else ()
            yield from (name for asked in (*RESULTS, *measures) if self.result_of(name := f"{owner}.{asked}"))


def reads(definition: Definition) -> tuple[str, ...]:
    if isinstance(definition, Quantity):
        return definition.reads
    return tuple(name for argument in definition.arguments.values() for name in argument.reads)
