"""From what each independent group does to what the system does.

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
from .._boolean.build import build_in_order
from .._boolean.diagram import Diagram
from .._boolean.formula import Formula
from .._distributions.distributions import Floats
from .._expressions.syntax import Value
from .spaces import Indices, Mask, NoExactMethod

NO_EVENT = -1
DIFFERENCE = -2
_FEW_VARIABLES = 100
_MOST_NODES = 1_500_000
MOST_CELLS = 20_000_000


class Odds(NamedTuple):
    """The chances of being up and down, and the passages from up to down per hour (None if not known)."""

    up: Value
    down: Value
    frequency: Value | None = None


class Front(NamedTuple):
    """Mass at nodes of the diagram: a chance where ``after`` is `NO_EVENT`, else a rate. One row for each."""

    before: Indices
    after: Indices
    mass: Floats

    def rows(self, chosen: Mask) -> "Front":
        return Front(self.before[chosen], self.after[chosen], self.mass[chosen])


class Walker:
    """A diagram in a given order of variables. Node 0 is down and node 1 is up."""

    def __init__(self, formula: Formula, order: tuple[str, ...]) -> None:
        table = build_in_order(formula, order, _MOST_NODES)
        self.coherent = is_coherent(formula)
        self.root, self.level_of = table.root, {name: level for level, name in enumerate(order)}
        # The last two entries answer for `DIFFERENCE` and `NO_EVENT`.
        self.level = np.concatenate([[len(order)] * 2, table.level, [len(order)] * 2]).astype(np.intp)
        self._high = np.concatenate([[0, 1], table.high, [DIFFERENCE, NO_EVENT]]).astype(np.intp)
        self._low = np.concatenate([[0, 1], table.low, [DIFFERENCE, NO_EVENT]]).astype(np.intp)

    def step(self, nodes: Indices, name: str, up: bool | Mask) -> Indices:
        """Where ``nodes`` lead once a variable is known."""
        onward = np.where(up, self._high[nodes], self._low[nodes])
        return np.where(self.level[nodes] == self.level_of[name], onward, nodes)

    def failures(self, up: Indices, down: Indices, rate: Floats) -> list[Front]:
        """The rows for a component's failure, which moves the diagram from the nodes ``up`` to ``down``."""
        if not self.coherent:
            return [Front(up, down, rate)]
        up, down, rate = Front(up, down, rate).rows(up != down)
        marks = np.full(len(up), DIFFERENCE)
        return [Front(down, marks, rate), Front(up, marks, -rate)]

    def repairs(self, down: Indices, up: Indices, rate: Floats) -> list[Front]:
        return [] if self.coherent else [Front(down, up, rate)]

    def merged(self, fronts: Sequence[Front]) -> Front:
        """Add up equal rows, and drop events that can no longer take the system from up to down."""
        before = np.concatenate([front.before for front in fronts])
        after = np.concatenate([front.after for front in fronts])
        kept = np.flatnonzero((after < 0) | ((before != after) & (before != 0) & (after != 1)))
        keys = before[kept] * len(self.level) + after[kept]
        order = np.argsort(keys, kind="stable")
        rows = kept[order]
        mass = np.concatenate([front.mass for front in fronts])[rows]
        if not len(rows):
            return Front(rows, rows, mass)
        starts = np.flatnonzero(np.diff(keys[order], prepend=keys.min() - 1))
        return Front(before[rows[starts]], after[rows[starts]], np.add.reduceat(mass, starts))


class Group(Protocol):
    """Components that depend on each other, and on no other."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def carry(self, front: Front, walker: Walker, events: bool) -> Front:
        """The front after these components."""


@dataclass(frozen=True)
class Lone:
    """One variable that is independent of all others."""

    name: str
    odds: Odds

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def carry(self, front: Front, walker: Walker, events: bool) -> Front:
        up, down, frequency = self.odds
        high, low = (walker.step(front.before, self.name, value) for value in (True, False))
        fronts = [
            Front(high, walker.step(front.after, self.name, True), front.mass * up),
            Front(low, walker.step(front.after, self.name, False), front.mass * down),
        ]
        if events:
            calm = front.after == NO_EVENT
            rate = front.mass[calm] * frequency
            fronts += walker.failures(high[calm], low[calm], rate) + walker.repairs(
                low[calm], high[calm], rate
            )
        return walker.merged(fronts)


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

    def carry(self, front: Front, walker: Walker, events: bool) -> Front:
        nodes, row = np.unique(np.concatenate([front.before, front.after]), return_inverse=True)
        check_size(len(nodes) * len(self.serving))
        exits = np.repeat(nodes[:, None], len(self.serving), axis=1)
        for name, up in zip(self.names, self.serving.T, strict=True):
            exits = walker.step(exits, name, up)
        # States that lead the same way from every node are one case.
        exits, case = np.unique(exits, axis=1, return_inverse=True)
        case, cases = case.ravel(), exits.shape[1]
        before, after = np.split(exits[row], 2)
        fronts = [_crossed(before, after, front.mass, totals(case, self.chances, cases))]
        if events:
            calm = front.after == NO_EVENT
            pairs, pair = np.unique(case[self.sources] * cases + case[self.targets], return_inverse=True)
            old, new = before[calm][:, pairs // cases], before[calm][:, pairs % cases]
            fronts.append(_crossed(old, new, front.mass[calm], totals(pair, self.flows, len(pairs))))
        return walker.merged(fronts)

    def among(self, wanted: frozenset[str]) -> "Patterns | Lone":
        """The same group, as far as the ``wanted`` components show it."""
        columns = [index for index, name in enumerate(self.names) if name in wanted]
        names, serving = tuple(self.names[index] for index in columns), self.serving[:, columns]
        if len(names) > 1:
            return Patterns(names, serving, self.chances, self.sources, self.targets, self.flows)
        up = serving[:, 0]
        failures = self.flows[up[self.sources] & ~up[self.targets]].sum(axis=0)
        return Lone(names[0], Odds(self.chances[up].sum(axis=0), self.chances[~up].sum(axis=0), failures))


def check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise NoExactMethod("the up-condition entwines its dependent groups too closely")


def is_coherent(formula: Formula) -> bool:
    """Whether it has no negation, so that no repair can take the system down."""
    return not any(operator in ("not", "xor") for operator, _, _, _ in formula.rows)


def totals(labels: Indices, rows: Floats, count: int) -> Floats:
    """The sum of the rows of each label."""
    sums = np.zeros((count, *rows.shape[1:]))
    np.add.at(sums, labels, rows)
    return sums


def _crossed(before: Indices, after: Indices, mass: Floats, weights: Floats) -> Front:
    check_size(before.size * max(mass.shape[-1], weights.shape[-1]))
    product = mass[:, None] * weights[None]
    return Front(before.ravel(), after.ravel(), product.reshape(before.size, product.shape[-1]))


@lru_cache(maxsize=128)
def diagram_of(formula: Formula) -> Diagram:
    """Built once: the variants of a model share their formulas."""
    return Diagram(formula)


@lru_cache(maxsize=128)
def _walker_of(formula: Formula, order: tuple[str, ...]) -> Walker | None:
    try:
        return Walker(formula, order)
    except SolverError:
        return None


def in_order(formula: Formula, groups: Sequence[Group]) -> list[Group]:
    """As the formula first names them."""
    place = {name: index for index, name in enumerate(formula.variables)}
    return sorted(groups, key=lambda group: min(place.get(name, len(place)) for name in group.names))


def carry(formula: Formula, groups: Sequence[Group], width: int, events: bool) -> Front:
    """The front at the end of the diagram. It has a row for all that can happen, however unlikely."""
    if not (walker := _walker_of(formula, tuple(name for group in groups for name in group.names))):
        raise NoExactMethod(f"a decision diagram by dependent groups takes over {_MOST_NODES:,} nodes")
    front = Front(np.array([walker.root]), np.array([NO_EVENT]), np.ones((1, width)))
    for group in groups:
        check_size(front.mass.size)
        front = group.carry(front, walker, events)
    return front


def join(formula: Formula, groups: Sequence[Group], width: int, events: bool) -> Odds:
    """The system's odds, each an array of ``width`` cases. With ``events``, its frequency too."""
    lone = {group.name: group.odds for group in groups if isinstance(group, Lone)}
    # A `Diagram` finds modules and a good order, but takes the frequencies of a batch one by one.
    if len(lone) == len(groups) and not (events and width > 1 and len(lone) <= _FEW_VARIABLES):
        columns = np.zeros((3, len(formula.variables), width))
        for row, name in enumerate(formula.variables):
            odds = lone[name]
            columns[0, row], columns[1, row], columns[2, row] = (
                odds.up,
                odds.down,
                odds.frequency if events else 0,
            )
        if formula.operator == "variable":
            return Odds(columns[0, 0], columns[1, 0], columns[2, 0] if events else None)
        diagram = diagram_of(formula)
        return Odds(*diagram.probability(*columns[:2]), diagram.frequency(*columns) if events else None)
    return sweep(formula, in_order(formula, groups), width, events)


def sweep(formula: Formula, groups: Sequence[Group], width: int, events: bool) -> Odds:
    """`join` through one diagram, in the order of ``groups``. Raises NoExactMethod if that is too large."""
    before, after, mass = carry(formula, groups, width, events)

    def total(kind: int, node: int) -> Value:
        return mass[(after == kind) & (before == node)].sum(axis=0)

    up, down = total(NO_EVENT, 1), total(NO_EVENT, 0)
    # The differences that end up and down are equal and opposite; the rarer end has lost fewer digits.
    failures = mass[after >= 0].sum(axis=0) + np.where(down < up, total(DIFFERENCE, 0), -total(DIFFERENCE, 1))
    return Odds(up / (up + down), down / (up + down), np.maximum(failures, 0) if events else None)
