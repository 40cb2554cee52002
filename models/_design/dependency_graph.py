"""What a model's up-condition depends on, through groups, sub-models, chains and parameters."""

from collections.abc import Iterable
from functools import cached_property

from ..._base.graphs import clusters, needs_first
from .._boolean.formula import Formula, all_of
from .._core.component import Component
from .._core.model import Model
from .._exact.subsystems import series_factors
from .._file.parsed import node


class Reach:
    """``names`` holds the values, and the `node` of each component and sub-model, that bear on the model."""

    def __init__(self, model: Model) -> None:
        self._model, self._blueprint = model, model.blueprint
        self._starts = [self.node(variable) for variable in model.formula.variables]
        self.names = self.below(self._starts)

    def node(self, variable: str) -> str:
        """That of a component, of a copy of one, or of a sub-model."""
        part = self._model.components.get(variable)
        return node(part.family if part else variable)

    def needs(self, name: str) -> list[str]:
        needed = self._blueprint.needs(name, self._model.settings)
        return [inner for inner in needed if not (inner.endswith(".cost") and name.endswith("\n"))]

    def below(self, names: Iterable[str]) -> dict[str, None]:
        """These names and all that they need."""
        return dict.fromkeys(needs_first(names, self.needs))

    @cached_property
    def parts(self) -> list[Component]:
        """The components that the system is made of, in the order of the file."""
        used = set(self.nodes_below(self._starts))
        return [part for part in self._model.components.values() if node(part.family) in used]

    @cached_property
    def read(self) -> dict[str, None]:
        """What some expression reads, directly or not."""
        readers = (name for name in self.names if name in self._blueprint.definitions or self._is_block(name))
        return self.below(inner for name in readers for inner in self.needs(name))

    @cached_property
    def _fed_slots(self) -> dict[str, str]:
        """The values of components that chains, nets and equivalent blocks read, each with its owner."""
        blueprint = self._blueprint
        fed = self.below(name for name in self.names if self._is_block(name) or blueprint.result_of(name))
        return {
            slot: family
            for family, slots in (blueprint.slots.items() if fed else ())
            for slot in slots
            if slot in fed and slot.startswith(f"{family}.") and not slot.endswith(".cost")
        }

    @cached_property
    def subsystems(self) -> dict[str, Formula]:
        """The system as independent subsystems in series: for each node, the up-condition of its own."""
        factors = dict(enumerate(series_factors(self._model.formula)))
        below = {at: self.nodes_below(map(self.node, factor.variables)) for at, factor in factors.items()}
        links = ((str(at), name) for at, names in below.items() for name in names)
        found: dict[str, Formula] = {}
        for members in clusters(map(str, reversed(factors)), links):
            formula = all_of(factors[int(at)] for at in members)
            found |= {name: formula for at in members for name in below[int(at)]}
        return found

    def nodes_below(self, names: Iterable[str]) -> list[str]:
        """Those of the sub-models and components that these need, with all that is tied to them."""
        found: dict[str, None] = {}
        for name in self.below(names):
            if name.endswith("\n"):
                group = self._blueprint.groups.get(name[:-1], (name[:-1],))
                found |= dict.fromkeys(map(node, group if node(group[0]) == name else ()))
            elif name in self._fed_slots:
                found[node(self._fed_slots[name])] = None
        return list(found)

    def is_fed_upward(self, part: Component) -> bool:
        """Whether its numbers enter a chain, a net or an equivalent block.

        A component that only borrows another's ``mttf`` is not a level of the hierarchy, and does not count.
        """
        return any(self._fed_slots.get(slot) == part.family for slot in self._blueprint.slots[part.family])

    def _is_block(self, name: str) -> bool:
        return name.endswith("\n") and name[:-1] in self._blueprint.blocks
