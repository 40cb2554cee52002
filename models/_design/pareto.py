"""The Pareto front of designs: those that no other beats in both cost and availability.

Independent subsystems in series add their costs and their -log A. So each is searched alone, and their
fronts are merged, which loses nothing. A subsystem with too many designs to try them all is searched
greedily, and then around the front that was found.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from ..._base.graphs import connected_components
from .._distributions.distributions import Floats
from .._exact.spaces import Indices
from .._exact.steady import SteadyState
from .._file.parsed import ModelNode
from .._solve.steady_state import steady_state
from .redesign import redesigned
from .redundancy import Catalogue, Design

MOST_TRIED = 2000
"""Designs of one subsystem that are enumerated. A judgement: a proven optimum against one solve for each."""
_MOST_MERGED = 20_000
"""A merged front is thinned to this size, and is then incomplete.

A judgement: completeness against memory.
"""
_NOISE = 1e-14
"""A relative gain in -log A below this, some fifty units in the last place, is taken for rounding."""

Spread = Callable[[Callable[[Design], SteadyState], list[Design]], list[SteadyState]]


class Search:
    """The search for the Pareto front. ``complete`` stays true while no design on it can have been missed."""

    def __init__(self, catalogue: Catalogue, budget: float, seed: int, spread: Spread) -> None:
        self._catalogue, self._budget, self._spread = catalogue, budget, spread
        self._solve = partial(_solve, catalogue, seed)
        self.solved: dict[Design, SteadyState] = {(): self._solve(())}
        self.complete = True

    def solve(self, designs: Iterable[Design]) -> None:
        if new := [design for design in dict.fromkeys(designs) if design not in self.solved]:
            self.solved |= zip(new, self._spread(self._solve, new), strict=True)

    def affords(self, design: Design) -> bool:
        return self._catalogue.cost(design) <= self._budget

    def hazard(self, design: Design) -> float:
        steady = self.solved[design]
        if steady.unavailability < 0.5:
            return -math.log1p(-steady.unavailability)
        return -math.log(steady.availability) if steady.availability else math.inf

    def best_of(self, designs: Sequence[Design]) -> list[Design]:
        """The front of some solved designs, cheapest first."""
        costs, hazards = (np.array(list(map(of, designs))) for of in (self._catalogue.cost, self.hazard))
        return [designs[at] for at in _undominated(costs, hazards, 0)]

    def pareto_front(self) -> tuple[list[Design], Floats]:
        """The whole system's front, cheapest first, with each design's -log A. Few of them are solved yet."""
        subsystems = _separable(self._catalogue)
        every = [list(itertools.islice(self._all_of(options), MOST_TRIED + 1)) for options in subsystems]
        self.solve(design for designs in every if len(designs) <= MOST_TRIED for design in designs)
        base = self.hazard(())
        designs: list[Design] = [()]
        costs, hazards = np.zeros(1), np.full(1, base)
        for options, tried in zip(subsystems, every, strict=True):
            own = self.best_of(tried) if len(tried) <= MOST_TRIED else self._near_front(options)
            costs = np.add.outer(costs, list(map(self._catalogue.cost, own))).ravel()
            hazards = np.add.outer(hazards, [self.hazard(design) - base for design in own]).ravel()
            kept = _undominated(costs, hazards, _NOISE * base)
            kept = kept[costs[kept] <= self._budget]
            if len(kept) > _MOST_MERGED:
                kept, self.complete = kept[np.linspace(0, len(kept) - 1, _MOST_MERGED).astype(int)], False
            designs = [designs[at // len(own)] + own[at % len(own)] for at in kept.tolist()]
            costs, hazards = costs[kept], hazards[kept]
        return [tuple(sorted(design)) for design in designs], hazards

    def _all_of(self, options: Sequence[int]) -> Iterator[Design]:
        """Every design of these options that the budget allows."""
        pending: list[tuple[Design, int]] = [((), 0)]
        while pending:
            design, start = pending.pop()
            yield design
            for at, option in enumerate(options[start:], start):
                for larger in self._with(design, [option]):
                    if len(larger) > len(design):
                        pending.append((larger, at + 1))

    def _with(self, design: Design, options: Sequence[int]) -> Iterator[Design]:
        for option in options:
            for choice in range(len(self._catalogue.options[option].additions)):
                if self.affords(changed := self._catalogue.changed(design, option, choice)):
                    yield changed

    def _near_front(self, options: Sequence[int]) -> list[Design]:
        self.complete = False
        cost = self._catalogue.cost
        tried: dict[Design, None] = {(): None}

        def around(design: Design) -> list[Design]:
            found = [
                *self._with(design, options),
                *(self._catalogue.changed(design, at, None) for at, _ in design),
            ]
            self.solve(found)
            tried.update(dict.fromkeys(found))
            return found

        def gain_for_cost(design: Design, other: Design) -> float:
            return (self.hazard(design) - self.hazard(other)) / max(cost(other) - cost(design), 1e-300)

        design: Design = ()
        while better := [other for other in around(design) if self.hazard(other) < self.hazard(design)]:
            design = max(better, key=partial(gain_for_cost, design))
        limit, explored = len(tried) + MOST_TRIED, set()
        while len(tried) < limit and (
            left := [one for one in self.best_of(list(tried)) if one not in explored]
        ):
            for design in itertools.takewhile(lambda _: len(tried) < limit, left):
                around(design)
                explored.add(design)
        return self.best_of(list(tried))


def _solve(catalogue: Catalogue, seed: int, design: Design) -> SteadyState:
    return steady_state(redesigned(catalogue, design), seed=seed)


def _undominated(costs: Floats, hazards: Floats, noise: float) -> Indices:
    """Costs that differ only by rounding are equal, and a gain that is only rounding is none."""
    order = np.lexsort((hazards, np.round(costs, 6)))
    before = np.minimum.accumulate(hazards[order])[:-1]
    kept: Indices = order[np.concatenate([[True], hazards[order][1:] < before * (1 - 1e-12) - noise])]
    return kept


def _separable(catalogue: Catalogue) -> list[list[int]]:
    """The options, in sets that bear on independent subsystems in series."""
    graph = catalogue.graph
    links = [
        (at, linked)
        for at, option in enumerate(catalogue.options)
        for name in graph.nodes_below(map(ModelNode, option.covers))
        for linked in (name, f"subsystem {id(graph.subsystems.get(name))}")
    ]
    return connected_components(range(len(catalogue.options)), links)
