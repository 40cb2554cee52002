"""A model: components, and the condition under which the system is up."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.document import Document
from ..._base.errors import InputError, did_you_mean
from ..._base.graphs import topological_order
from .._boolean.formula import Formula, all_of, variable
from .._distributions.distributions import Law
from .._distributions.spec import DelaySpec, DistributionTemplate
from .._expressions.quantity import Kind, Quantity, Scope, Site
from .._expressions.syntax import Value
from .._file.parsed import TOP, Definition, ParsedModel
from .._file.structures import Blocks, Structure
from .._markov.protocol import Block
from .component import Component, Retiming, common_events
from .dynamics import Dynamics
from .parameters import NOWHERE, Transients, Values

MAX_COMPONENTS = 200_000
"""A judgement: far above a real system, and low enough that a mistyped `count` is refused, not built."""


class Model:
    """An availability model, as `load_model` reads it. It never changes: its methods make variants.

    Parameters and expressions are in the file's ``time_unit``, which is `unit_h` hours. Distributions and
    results are in hours.
    """

    def __init__(self, values: Values, top: str | Formula = TOP) -> None:
        self._values, self._top = values, top
        self._service = top if isinstance(top, str) else None  # whose fail-overs and start-up count

    def __getstate__(self) -> dict[str, Any]:
        return {"_values": self._values, "_top": self._top, "_service": self._service}

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    @property
    def blueprint(self) -> ParsedModel:
        return self._values.parsed

    @property
    def scope(self) -> Scope:
        return self._values.scope

    @property
    def settings(self) -> Mapping[str, Definition]:
        """The definitions that overrides and `with_values` have replaced."""
        return self._values.settings

    @property
    def solved(self) -> dict[object, Any]:
        """Where the solvers keep what they have worked out for these values, such as a block's chain."""
        return self._values.solved

    @property
    def name(self) -> str:
        """The name of the study, or of the sub-model."""
        return self._top if isinstance(self._top, str) and self._top != TOP else self.blueprint.name

    @property
    def document(self) -> Document:
        """The file's data as written, without the keys of the lab, which may hold secrets."""
        return self.blueprint.document

    @property
    def unit_h(self) -> float:
        return self.blueprint.unit_h

    @property
    def top_structure(self) -> Structure | None:
        """The block diagram, fault tree or network that defines the system; None if something else does."""
        return self.blueprint.structures.get(self._top) if isinstance(self._top, str) else None

    @cached_property
    def parameters(self) -> Mapping[str, float]:
        """Every value that `with_values` can change, those of components such as ``vm.mttf`` included."""
        return {
            name: self._values.lookup(name)
            for name, definition in self._values.definitions.items()
            if not (isinstance(definition, Quantity) and definition.is_unset)
        }

    def _is_time(self, parameter: str) -> bool:
        return self._values.is_time(parameter)

    @cached_property
    def components(self) -> Mapping[str, Component]:
        """Every component of the file, by name."""
        self._counts()
        return {part.name: part for name in self.blueprint.components for part in self._values.family(name)}

    @cached_property
    def formula(self) -> Formula:
        """The up-condition over components and `blocks`, with Boolean sub-models written out."""
        if isinstance(self._top, Formula):
            return self._top
        formula = self._formulas()[self._top]
        assert isinstance(formula, Formula)
        return formula

    @cached_property
    def blocks(self) -> Mapping[str, Block]:
        """The hand-written chains and nets in the up-condition."""
        blocks = self.blueprint.blocks
        return {name: blocks[name] for name in self.formula.variables if name in blocks} if blocks else {}

    @property
    def structure(self) -> Formula | None:
        """The up-condition over components alone; None if a hand-written chain or net is part of it."""
        return None if self.blocks else self.formula

    @property
    def is_whole(self) -> bool:
        """Whether this is the file's own `model`, and not a sub-model or another condition."""
        return self._service == TOP

    @property
    def startup(self) -> Law | None:
        """The time until the service is back once its condition holds again. A sub-model has none."""
        return self._values.startup if self.is_whole else None

    @cached_property
    def failovers(self) -> Mapping[str, Law]:
        """The `failover` of each component whose failure can interrupt this system.

        For the whole model, those that no condition names are among them.
        """
        if self._service is None or not self._values.has_failover:
            return {}
        service = Model(self._values, self._service)
        parts = [part for group in self._groups_of(service.formula.variables) for part in group]
        if self.is_whole:
            parts += [part for part in self.components.values() if part.family not in self.blueprint.named]
        return {part.name: part.failover for part in parts if part.failover and part.availability is None}

    @cached_property
    def parts(self) -> Mapping[str, Component]:
        """The components of `groups`, by name."""
        return {part.name: part for group in self.groups for part in group}

    @property
    def has_transients(self) -> bool:
        """Whether a `failover`, a `rejoin` or the `startup` bears on this system."""
        return bool(self.startup or self.failovers or any(part.rejoin for part in self.parts.values()))

    @cached_property
    def groups(self) -> list[tuple[Component, ...]]:
        """The independent groups of components that bear on the up-condition, or have a `failover`."""
        return self._groups_of([*self.formula.variables, *self.failovers])

    def _groups_of(self, names: Sequence[str]) -> list[tuple[Component, ...]]:
        named = (name for name in names if name not in self.blueprint.blocks)
        tied = self.blueprint.groups
        firsts = dict.fromkeys((tied.get(name) or tied[name.rpartition("[")[0]])[0] for name in named)
        return [group for first in firsts for group in self._split(tied[first])]

    @property
    def all_groups(self) -> list[tuple[Component, ...]]:
        """The independent groups of all components of the file."""
        tied = self.blueprint.groups
        return [
            group
            for name in self.blueprint.components
            if tied[name][0] == name
            for group in self._split(tied[name])
        ]

    def _split(self, families: tuple[str, ...]) -> list[tuple[Component, ...]]:
        """The copies of a `count` are independent of each other, unless they share a crew or a cause."""
        parts = tuple([part for name in families for part in self._values.family(name)])
        if len(parts) == 1:
            return [parts]
        tied = self.blueprint.components[families[0]].crews or any(part.common_failure for part in parts)
        if len(families) == 1 and not tied:
            return [(part,) for part in parts]
        return [parts] if parts else []

    @property
    def batch_size(self) -> int:
        """How many points are solved at once; above 1 only inside ``steady_batch``."""
        return self._values.batch_size

    def varies(self, block: str) -> bool:
        """Whether a chain or a net reads a value that differs within the batch."""
        read = map(self._values.lookup, self.blueprint.block_reads[block])
        return any(isinstance(value, np.ndarray) for value in read)

    def is_up(self, down: Set[str]) -> bool:
        """Whether the system is up while these components, and all that run on them, are down.

        Every other component counts as serving, spares too. A chain or net is down only if it is named.
        """
        failed = set(down)
        pending = list(down)
        while pending:
            fresh = [child for child in self._children.get(pending.pop(), ()) if child not in failed]
            failed.update(fresh)
            pending += fresh
        return self.formula.evaluate(failed)

    def _settles_up(self, down: Set[str]) -> bool:
        """`is_up` once every switch-over is done, when only the spares that were called count."""
        return self.is_up(down | self._idle_spares(down))

    def _idle_spares(self, down: Set[str]) -> set[str]:
        """Those that nothing calls for while these components are down. They do not count as up."""
        idle: set[str] = set()
        for group in self._groups_with_spares:
            idle |= {part.name for part in group.parts if part.standby_mode} - group._serving_without(down)
        return idle - down

    @cached_property
    def _groups_with_spares(self) -> list[Dynamics]:
        return [Dynamics(parts) for parts in self.all_groups if any(part.standby_mode for part in parts)]

    def with_values(self, values: Mapping[str, Value]) -> "Model":
        """The model with some `parameters` set to numbers or expressions. A distribution keeps its shape."""
        return self._variant(self._values.updated(values), self._top)

    def retimed(self, change: Retiming) -> "Model":
        """The model in which each clock has the distribution ``change(component, kind, distribution)``; None
        never fires.

        Chains, nets and parameters that read ``x.mttf`` or ``x.mttr`` follow the new means.
        """
        values = self._values
        families = {
            name: tuple(part.retimed(change) for part in values.family(name))
            for name in self.blueprint.components
        }
        return self.with_components(families)

    def with_components(self, families: Mapping[str, tuple[Component, ...]]) -> "Model":
        """The model with the copies of these entries under ``components`` replaced."""
        return self._variant(self._values.with_components(families), self._top)

    def _variant(self, values: Values, top: str | Formula) -> "Model":
        variant = Model(values, top)
        variant._service = self._service
        return variant

    def submodel(self, name: str) -> "Model":
        """The model whose system is this sub-model or component."""
        blueprint = self.blueprint
        if name in blueprint.counted:
            raise InputError(f"{name!r} has a `count`; name one of them, such as {name}[1]")
        if (
            name in blueprint.structures
            or name in blueprint.blocks
            or name in blueprint.components.keys() - blueprint.causes.keys()
        ):
            return Model(self._values, name)
        if name in self.components:
            return self.with_formula(variable(name))
        hint = did_you_mean(name, [*blueprint.structures, *blueprint.blocks, *blueprint.components])
        raise InputError(f"{name!r} is not a sub-model or a component{hint}", self.document.file)

    def with_formula(self, formula: Formula, *, same_service: bool = False) -> "Model":
        """The same components and blocks under another up-condition.

        It has this model's `failovers` and `startup` only if it is the ``same_service``.
        """
        return self._variant(self._values, formula) if same_service else Model(self._values, formula)

    def evaluate(self, expression: str | float, kind: Kind = "number") -> float:
        """The value of an expression over the parameters. A wrong one is an InputError that names no file."""
        quantity = Site(NOWHERE, (), self.blueprint.vocabulary).quantity(expression, kind=kind)
        self._values.check([quantity])
        return float(self.scope.within(quantity, lambda value: value == value, "a number"))

    def _mean_h(self, distribution: Mapping[str, Any]) -> float:
        """Of a distribution as a study file writes it."""
        spec = Document(dict(distribution)).validate(DelaySpec)
        law = DistributionTemplate.read(spec, Site(NOWHERE, (), self.blueprint.vocabulary)).law(self.scope)
        return float(law.mean) if law else math.inf

    def time_h(self, expression: str | float) -> float:
        """The hours in a time such as ``30min``, ``2 * x``, or a bare number of the file's unit."""
        value = self.evaluate(expression, "time")
        if not 0 <= value < 1e100:
            raise InputError(f"a time must be finite and not negative, but this is {value:g}")
        return value * self.unit_h

    def wall_time_s(self, expression: str | float) -> float:
        """`time_h` in seconds."""
        return self.time_h(expression) * 3600

    @cached_property
    def _children(self) -> dict[str, list[str]]:
        children: dict[str, list[str]] = {}
        for part in self.components.values():
            if part.runs_on:
                children.setdefault(part.runs_on, []).append(part.name)
        return children

    def _counts(self) -> tuple[int, ...]:
        blueprint, values = self.blueprint, self._values
        copies, total = [], len(blueprint.components)
        for name in blueprint.counted:
            copies.append(len(values.copies(name)))
            if (total := total + copies[-1]) > MAX_COMPONENTS:
                raise values.quantity(f"{name}.count").error(
                    f"over the limit of {MAX_COMPONENTS:,} components"
                )
        return (*copies, *map(self.scope.count, blueprint.counts))

    def _formulas(self) -> Blocks:
        blueprint, counts = self.blueprint, self._counts()
        causes = (name for name in blueprint.causes if name in blueprint.components)
        events = tuple(
            (name, struck) for cause in causes for name, struck, _ in self._values.events_of(cause)
        )
        if (counts, events) not in blueprint.formulas:
            own = _with_events(events)
            built: dict[str, Formula | Sequence[Formula]] = {
                name: own(name) for name in (*blueprint.components, *blueprint.blocks)
            }
            built |= {name: [own(copy) for copy in self._values.copies(name)] for name in blueprint.counted}
            for name, structure in blueprint.structures.items():
                built[name] = structure.formula(built, self.scope.count)
            blueprint.formulas[counts, events] = built
        return blueprint.formulas[counts, events]


def _with_events(events: Iterable[tuple[str, Sequence[str]]]) -> Callable[[str], Formula]:
    """A function from a name to its up-condition, which needs each common failure that strikes it."""
    needed: dict[str, list[Formula]] = {}
    for name, struck in events:
        for member in struck:
            needed.setdefault(member, []).append(variable(name))
    return lambda name: all_of([variable(name), *needed[name]]) if name in needed else variable(name)


def physical(formula: Formula, parts: Iterable[Component]) -> Formula:
    """The condition over what is itself in working order.

    A guest also needs its hosts, and a member of a common cause that no such failure has struck it.
    """
    parts = list(parts)
    events = [(event.name, struck) for event, struck in common_events(parts)]
    own, hosts = _with_events(events), {part.name: [part.runs_on] for part in parts if part.runs_on}
    serves: dict[str, Formula] = {}
    tied = [*hosts, *(member for _, struck in events for member in struck)]
    for name in topological_order(tied, lambda name: hosts.get(name, ())):
        serves[name] = all_of([*(serves[host] for host in hosts.get(name, ())), own(name)])
    return formula.substitute(serves) if serves else formula


def with_transients(
    model: Model, failover: Mapping[str, Law | None], rejoin: Mapping[str, Law | None], startup: Law | None
) -> Model:
    """The model with exactly these transients, in hours, whatever its file or a later `with_values` says.

    A component that is not named has none, and a mean of 0 is none.
    """

    def lasting(law: Law | None) -> Law | None:
        return law if law and law.mean else None

    if unknown := next((name for name in (*failover, *rejoin) if name not in model.components), None):
        raise InputError(f"{unknown!r} is not a component{did_you_mean(unknown, model.components)}")
    given = {name: (lasting(failover.get(name)), lasting(rejoin.get(name))) for name in (*failover, *rejoin)}
    return model._variant(model._values.with_transients(Transients(lasting(startup), given)), model._top)


def groups(model: Model) -> list[Dynamics]:
    """The state machine of each independent group of the file's components."""
    return [Dynamics(parts) for parts in model.all_groups]
