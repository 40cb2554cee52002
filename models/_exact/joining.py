"""The system's availability and failure frequency, from those of its independent groups, through a BDD.

The up-condition is a decision diagram in which each group's components are neighbours. Probability is carried
down it one group at a time, so the groups' states are never multiplied together. The rate of system failures
is carried beside it, as pairs of nodes: where the diagram stood just before, and just after, one event.
Nothing is assumed of the formula or of the events. Pairs can be far more than nodes, though, so where a
failure can only do harm its rate is carried as a difference: added at the node after, taken at the one
before.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from ..._base.errors import SolverError
from .._boolean.arrays import truth
from .._boolean.build import build_in_order
from .._boolean.diagram import Diagram
from .._boolean.formula import Formula
from .._boolean.frontier import TooMeshed
from .._distributions.distributions import Floats
from .._expressions.syntax import Value
from .spaces import Faults, Indices, Mask, NoExactMethod

NO_EVENT = -1
DIFFERENCE = -2
_FEW_VARIABLES = 100
_MOST_NODES = 1_500_000
"""BDD nodes before the exact method gives up. A judgement: exact answers against time and memory."""
MOST_CELLS = 20_000_000
"""Numbers in one working array, 160 MB of doubles. A judgement: exact answers against memory."""


class UpDown(NamedTuple):
    """The probabilities of being up and down, and the failure frequency per hour (None if not known)."""

    up: Value
    down: Value
    frequency: Value | None = None


class Frontier(NamedTuple):
    """The probability mass at the BDD nodes reached so far, one row for each.

    A row holds a probability where ``after`` is `NO_EVENT`, and else the rate of an event.
    """

    before: Indices
    after: Indices
    mass: Floats

    def rows(self, chosen: Mask) -> "Frontier":
        return Frontier(self.before[chosen], self.after[chosen], self.mass[chosen])


class OrderedBdd:
    """A BDD in a given order of variables, followed from the root down. Node 0 is down and node 1 is up."""

    def __init__(self, formula: Formula, order: tuple[str, ...]) -> None:
        table = build_in_order(formula, order, _MOST_NODES)
        self.coherent = formula.is_coherent
        self.root, self.level_of = table.root, {name: level for level, name in enumerate(order)}
        # The last two entries answer for `DIFFERENCE` and `NO_EVENT`.
        self.level = np.concatenate([[len(order)] * 2, table.level, [len(order)] * 2]).astype(np.intp)
        self._high = np.concatenate([[0, 1], table.high, [DIFFERENCE, NO_EVENT]]).astype(np.intp)
        self._low = np.concatenate([[0, 1], table.low, [DIFFERENCE, NO_EVENT]]).astype(np.intp)

    def step(self, nodes: Indices, name: str, up: bool | Mask) -> Indices:
        """Where ``nodes`` lead once a variable is known."""
        onward = np.where(up, self._high[nodes], self._low[nodes])
        return np.where(self.level[nodes] == self.level_of[name], onward, nodes)

    def failures(self, up: Indices, down: Indices, rate: Floats) -> list[Frontier]:
        """The rows for a component's failure, which moves the diagram from the nodes ``up`` to ``down``."""
        if not self.coherent:
            return [Frontier(up, down, rate)]
        up, down, rate = Frontier(up, down, rate).rows(up != down)
        marks = np.full(len(up), DIFFERENCE)
        return [Frontier(down, marks, rate), Frontier(up, marks, -rate)]

    def repairs(self, down: Indices, up: Indices, rate: Floats) -> list[Frontier]:
        return [] if self.coherent else [Frontier(down, up, rate)]

    def merged(self, frontiers: Sequence[Frontier]) -> Frontier:
        """Add up equal rows, and drop events that can no longer take the system from up to down."""
        before = np.concatenate([frontier.before for frontier in frontiers])
        after = np.concatenate([frontier.after for frontier in frontiers])
        kept = np.flatnonzero((after < 0) | ((before != after) & (before != 0) & (after != 1)))
        keys = before[kept] * len(self.level) + after[kept]
        order = np.argsort(keys, kind="stable")
        rows = kept[order]
        mass = np.concatenate([frontier.mass for frontier in frontiers])[rows]
        if not len(rows):
            return Frontier(rows, rows, mass)
        starts = np.flatnonzero(np.diff(keys[order], prepend=keys.min() - 1))
        return Frontier(before[rows[starts]], after[rows[starts]], np.add.reduceat(mass, starts))


class IndependentGroup(Protocol):
    """Components that depend on each other, and on no other."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def carry(self, frontier: Frontier, bdd: OrderedBdd, events: bool) -> Frontier:
        """The front after these components."""


@dataclass(frozen=True)
class SingleVariable:
    """One variable that is independent of all others."""

    name: str
    up_down: UpDown

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def carry(self, frontier: Frontier, bdd: OrderedBdd, events: bool) -> Frontier:
        up, down, frequency = self.up_down
        high, low = (bdd.step(frontier.before, self.name, value) for value in (True, False))
        frontiers = [
            Frontier(high, bdd.step(frontier.after, self.name, True), frontier.mass * up),
            Frontier(low, bdd.step(frontier.after, self.name, False), frontier.mass * down),
        ]
        if events:
            calm = frontier.after == NO_EVENT
            rate = frontier.mass[calm] * frequency
            frontiers += bdd.failures(high[calm], low[calm], rate) + bdd.repairs(low[calm], high[calm], rate)
        return bdd.merged(frontiers)


@dataclass(frozen=True, eq=False)
class Patterns:
    """Which components serve in each state of a group, the states' chances, and the flows per hour.

    ``chances`` and ``flows`` have a row for each state and transition, and a column for each case of a batch.
    """

    names: tuple[str, ...]
    serving: Mask
    chances: Floats
    sources: Indices
    targets: Indices
    flows: Floats
    faults: Faults | None = None

    def carry(self, frontier: Frontier, bdd: OrderedBdd, events: bool) -> Frontier:
        nodes, row = np.unique(np.concatenate([frontier.before, frontier.after]), return_inverse=True)
        check_size(len(nodes) * len(self.serving))
        exits = np.repeat(nodes[:, None], len(self.serving), axis=1)
        for name, up in zip(self.names, self.serving.T, strict=True):
            exits = bdd.step(exits, name, up)
        # States that lead the same way from every node are one case.
        exits, case = np.unique(exits, axis=1, return_inverse=True)
        case, cases = case.ravel(), exits.shape[1]
        before, after = np.split(exits[row], 2)
        frontiers = [_crossed(before, after, frontier.mass, totals(case, self.chances, cases))]
        if events:
            calm = frontier.after == NO_EVENT
            pairs, pair = np.unique(case[self.sources] * cases + case[self.targets], return_inverse=True)
            old, new = before[calm][:, pairs // cases], before[calm][:, pairs % cases]
            frontiers.append(_crossed(old, new, frontier.mass[calm], totals(pair, self.flows, len(pairs))))
        return bdd.merged(frontiers)

    def among(self, wanted: frozenset[str]) -> "Patterns | SingleVariable":
        """The same group, as far as the ``wanted`` components show it."""
        columns = [index for index, name in enumerate(self.names) if name in wanted]
        names, serving = tuple(self.names[index] for index in columns), self.serving[:, columns]
        if len(names) > 1:
            return Patterns(names, serving, self.chances, self.sources, self.targets, self.flows)
        up = serving[:, 0]
        failures = self.flows[up[self.sources] & ~up[self.targets]].sum(axis=0)
        return SingleVariable(
            names[0], UpDown(self.chances[up].sum(axis=0), self.chances[~up].sum(axis=0), failures)
        )


def as_named(formula: Formula, groups: Sequence[IndependentGroup]) -> list[IndependentGroup]:
    """The groups as far as the formula names their components."""
    wanted = frozenset(formula.variables)
    named = (group for group in groups if not wanted.isdisjoint(group.names))
    return [group.among(wanted) if isinstance(group, Patterns) else group for group in named]


def check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise NoExactMethod("the up-condition entwines its dependent groups too closely")


def totals(labels: Indices, rows: Floats, count: int) -> Floats:
    """The sum of the rows of each label."""
    sums = np.zeros((count, *rows.shape[1:]))
    np.add.at(sums, labels, rows)
    return sums


def _crossed(before: Indices, after: Indices, mass: Floats, weights: Floats) -> Frontier:
    check_size(before.size * max(mass.shape[-1], weights.shape[-1]))
    product = mass[:, None] * weights[None]
    return Frontier(before.ravel(), after.ravel(), product.reshape(before.size, product.shape[-1]))


class OnlyBounds(NoExactMethod):
    """A network has no exact diagram, though it may have one that bounds it."""


def diagram_of(formula: Formula) -> Diagram:
    """Built once: the variants of a model share their formulas."""
    if isinstance(diagram := _diagram_or_reason(formula), str):
        raise OnlyBounds(diagram)
    return diagram


@lru_cache(maxsize=128)
def _diagram_or_reason(formula: Formula) -> Diagram | str:
    try:
        return Diagram(formula)
    except TooMeshed as error:
        return str(error)


@lru_cache(maxsize=128)
def _walker_of(formula: Formula, order: tuple[str, ...]) -> OrderedBdd | None:
    try:
        return OrderedBdd(formula, order)
    except SolverError:
        return None


def in_order(formula: Formula, groups: Sequence[IndependentGroup]) -> list[IndependentGroup]:
    """As the formula first names them."""
    place = {name: index for index, name in enumerate(formula.variables)}
    return sorted(groups, key=lambda group: min(place.get(name, len(place)) for name in group.names))


def carry(formula: Formula, groups: Sequence[IndependentGroup], width: int, events: bool) -> Frontier:
    """The front at the end of the diagram. It has a row for all that can happen, however unlikely."""
    if not (bdd := _walker_of(formula, tuple(name for group in groups for name in group.names))):
        raise NoExactMethod(f"a decision diagram by dependent groups takes over {_MOST_NODES:,} nodes")
    frontier = Frontier(np.array([bdd.root]), np.array([NO_EVENT]), np.ones((1, width)))
    for group in groups:
        check_size(frontier.mass.size)
        frontier = group.carry(frontier, bdd, events)
    return frontier


def join(formula: Formula, groups: Sequence[IndependentGroup], width: int, events: bool) -> UpDown:
    """The system's odds, each an array of ``width`` cases. With ``events``, its frequency too."""
    lone = {group.name: group.up_down for group in groups if isinstance(group, SingleVariable)}
    if len(groups) == 1 and isinstance(only := groups[0], Patterns):
        return _evaluated(formula, only, width, events)
    # A `Diagram` finds modules and a good order, but takes the frequencies of a batch one by one.
    if len(lone) == len(groups) and (
        formula.meshes or not (events and width > 1 and len(lone) <= _FEW_VARIABLES)
    ):
        columns = np.zeros((3, len(formula.variables), width))
        for row, name in enumerate(formula.variables):
            up_down = lone[name]
            columns[0, row], columns[1, row], columns[2, row] = (
                up_down.up,
                up_down.down,
                up_down.frequency if events else 0,
            )
        if formula.operator == "variable":
            return UpDown(columns[0, 0], columns[1, 0], columns[2, 0] if events else None)
        diagram = diagram_of(formula)
        return UpDown(*diagram.probability(*columns[:2]), diagram.frequency(*columns) if events else None)
    return sweep(formula, in_order(formula, groups), width, events)


def _evaluated(formula: Formula, group: Patterns, width: int, events: bool) -> UpDown:
    """A group that is all there is needs no diagram."""
    up = truth(formula, dict(zip(group.names, group.serving.T, strict=True)), len(group.serving))
    sums = group.chances[up], group.chances[~up], group.flows[up[group.sources] & ~up[group.targets]]
    true, false, failures = (np.broadcast_to(rows.sum(axis=0), width) for rows in sums)
    return UpDown(true / (true + false), false / (true + false), failures if events else None)


def sweep(formula: Formula, groups: Sequence[IndependentGroup], width: int, events: bool) -> UpDown:
    """`join` through one diagram, in the order of ``groups``. Raises NoExactMethod if that is too large."""
    before, after, mass = carry(formula, groups, width, events)

    def total(kind: int, node: int) -> Value:
        return mass[(after == kind) & (before == node)].sum(axis=0)

    up, down = total(NO_EVENT, 1), total(NO_EVENT, 0)
    # The differences that end up and down are equal and opposite; the rarer end has lost fewer digits.
    failures = mass[after >= 0].sum(axis=0) + np.where(down < up, total(DIFFERENCE, 0), -total(DIFFERENCE, 1))
    return UpDown(up / (up + down), down / (up + down), np.maximum(failures, 0) if events else None)
