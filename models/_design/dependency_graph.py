"""What a model's up-condition depends on, through groups, sub-models, chains and parameters."""

from collections.abc import Iterable
from functools import cached_property

from ..._base.graphs import connected_components, topological_order
from .._boolean.formula import Formula, all_of
from .._core.component import Component
from .._core.model import Model
from .._exact.periods import in_step
from .._exact.subsystems import series_factors
from .._file.parsed import Dependency, ModelNode


class DependencyGraph:
    """The dependency graph of a model's up-condition.

    ``names`` holds every value, component and sub-model that it depends on, directly or not.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._parsed = model, model.blueprint
        self._starts = [self.node(variable) for variable in (*model.formula.variables, *model.failovers)]
        self.names = self.below([*self._starts, *[self._parsed.startup] * bool(model.startup)])

    def node(self, variable: str) -> ModelNode:
        """The node of a component, of a copy of one, or of a sub-model."""
        part = self._model.components.get(variable)
        return ModelNode(part.family if part else variable)

    def needs(self, name: Dependency) -> list[Dependency]:
        """The direct dependencies. A component's cost has no effect on its state, so it is left out."""
        needed = self._parsed.needs(name, self._model.settings)
        if isinstance(name, str):
            return list(needed)
        return [inner for inner in needed if isinstance(inner, ModelNode) or not inner.endswith(".cost")]

    def below(self, names: Iterable[Dependency]) -> dict[Dependency, None]:
        """These names and all that they need."""
        return dict.fromkeys(topological_order(names, self.needs))

    @cached_property
    def parts(self) -> list[Component]:
        """The components that the system is made of, in the order of the file."""
        used = set(self.nodes_below(self._starts))
        return [part for part in self._model.components.values() if ModelNode(part.family) in used]

    @cached_property
    def read(self) -> dict[Dependency, None]:
        """What some expression reads, directly or not."""
        readers = (name for name in self.names if name in self._parsed.definitions or self._is_block(name))
        return self.below(inner for name in readers for inner in self.needs(name))

    @cached_property
    def _fed_slots(self) -> dict[str, str]:
        """The values of components that chains, nets and equivalent blocks read, each with its owner."""
        blueprint = self._parsed
        fed = self.below(
            name
            for name in self.names
            if self._is_block(name) or (isinstance(name, str) and blueprint.result_of(name))
        )
        return {
            slot: family
            for family, slots in (blueprint.slots.items() if fed else ())
            for slot in slots
            if slot in fed and slot.startswith(f"{family}.") and not slot.endswith(".cost")
        }

    @cached_property
    def subsystems(self) -> dict[ModelNode, Formula]:
        """The system as independent subsystems in series: for each node, the up-condition of its own."""
        if self._model.failovers or self._model.startup or in_step(self._model):  # which tie all together
            return dict.fromkeys(self.nodes_below(self._starts), self._model.formula)
        factors = dict(enumerate(series_factors(self._model.formula)))
        below = {at: self.nodes_below(map(self.node, factor.variables)) for at, factor in factors.items()}
        links = ((at, name) for at, names in below.items() for name in names)
        found: dict[ModelNode, Formula] = {}
        for members in connected_components(reversed(factors), links):
            formula = all_of(factors[at] for at in members)
            found |= {name: formula for at in members for name in below[at]}
        return found

    def nodes_below(self, names: Iterable[Dependency]) -> list[ModelNode]:
        """The nodes of the sub-models and components that these need, with all that is tied to them."""
        found: dict[ModelNode, None] = {}
        for name in self.below(names):
            if isinstance(name, ModelNode):
                group = self._parsed.groups.get(name.name, (name.name,))
                found |= dict.fromkeys(map(ModelNode, group if ModelNode(group[0]) == name else ()))
            elif name in self._fed_slots:
                found[ModelNode(self._fed_slots[name])] = None
        return list(found)

    def is_fed_upward(self, part: Component) -> bool:
        """Whether its numbers enter a chain, a net or an equivalent block.

        A component that only borrows another's ``mttf`` is not a level of the hierarchy, and does not count.
        """
        return any(self._fed_slots.get(slot) == part.family for slot in self._parsed.slots[part.family])

    def _is_block(self, name: Dependency) -> bool:
        return isinstance(name, ModelNode) and name.name in self._parsed.blocks
