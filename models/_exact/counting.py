"""Zones, racks, hosts and guests under quorums, solved from the guests upward.

Given the time since a host was new, all that runs on it is independent. So each host passes up, as a function
of that age, only how many arguments of each gate are down below it. The work grows with the number of guests
times the size of a quorum, and equal hosts are worked out once.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._base.progress import report
from .._boolean.formula import Formula
from .._core.component import Component
from .._distributions.distributions import Exponential, outlived
from .._expressions.syntax import Value
from .ages import Ages
from .hosts import HostTree, chances_at, has_constant_rates, join_with_hosts, rates_of
from .joining import IndependentGroup, Patterns, SingleVariable, UpDown, in_order
from .lives import in_the_end, lives_of
from .spaces import NoExactMethod
from .tallies import Gates, Tally

_GRIDS = ((3.0, 10), (2.5, 12), (1.6, 12), (1.25, 12), (1.1, 12))
"""The ratio of a panel of ages to the one before, and its points; tried in turn until two agree."""
_AGREEMENT = 1e-7
"""The relative difference accepted between two grids in a row. The finer one is better by several digits."""
_LIFETIMES = 45
"""Mean lives after which a host's age no longer counts: exp(-45) is 3e-20."""
_EARLIEST = 1e-9
"""The share of lives that may end in the first panel, where their density can be infinite."""
_FEW_JUMPS = 6
_MOST_KEPT = 200
_WIDE = 3000
"""Nodes of one gate's decision diagram, beyond which counting is quicker than carrying groups through it."""


def join_any(formula: Formula, groups: Sequence[IndependentGroup], width: int, events: bool) -> UpDown:
    """Join by counting where that suits the groups and the formula, and else through a decision diagram."""
    tied = [group for group in groups if not isinstance(group, SingleVariable)]
    has_trees = any(isinstance(group, HostTree) for group in tied)
    wide = len(groups) > 1 and tied and any(k * (len(each) - k) > _WIDE for _, each, _, k in formula.rows)
    if formula.is_coherent and (has_trees or wide):
        try:
            return counted(formula, groups, width, events)
        except NoExactMethod:
            pass
    return join_with_hosts(formula, groups, width, events)


def counted(formula: Formula, groups: Sequence[IndependentGroup], width: int, events: bool) -> UpDown:
    """`join` for a coherent formula. Raises NoExactMethod if too many gates are open at once."""
    groups = in_order(formula, groups)
    needs_ages = any(isinstance(group, HostTree) and not group.only_fails for group in groups)
    coarse = None
    for grid in _GRIDS:
        counter = _Counter(formula, 1 + events, grid)
        true, false = counter.gates.result(counter.gates.product([counter.tally(group) for group in groups]))
        up, down = np.maximum(true[0], 0), np.maximum(false[0], 0)
        # What failures bring to the down side they take from the up side; the rarer has lost fewer digits.
        figures = [
            up / (up + down),
            down / (up + down),
            *np.maximum(np.where(down < up, false[1:], -true[1:]), 0),
        ]
        fine = np.array([np.broadcast_to(figure, width) for figure in figures])
        if not needs_ages or (coarse is not None and np.allclose(fine, coarse, rtol=_AGREEMENT, atol=1e-140)):
            return UpDown(*fine)
        coarse = fine
    raise NoExactMethod("the integral over the ages of hosts does not converge")


class _Counter:
    """The tally of each group. Within a host tree, the last case is that in which the host is down."""

    def __init__(self, formula: Formula, layers: int, grid: tuple[float, int]) -> None:
        self.gates, self._layers, self._grid = Gates(formula), layers, grid
        self._place = {name: index for index, name in enumerate(formula.variables)}

    def tally(self, group: IndependentGroup) -> Tally:
        if isinstance(group, HostTree):
            return self._of_tree(group)
        if isinstance(group, Patterns):
            return self._of_patterns(group)
        assert isinstance(group, SingleVariable)
        up, down, frequency = group.up_down
        return self._variable(group.name, up, down, 0.0 if frequency is None else frequency)

    def _variable(self, name: str, up: Value, down: Value, failures: Value = 0.0) -> Tally:
        up, down, failures = np.broadcast_arrays(*np.atleast_1d(up, down, failures))
        true, false = np.array([up, -failures], float), np.array([down, failures], float)
        return self.gates.of_variable(name, true[: self._layers], false[: self._layers])

    def _of_patterns(self, group: Patterns) -> Tally:
        """Each state lies in one cell. No transition may make one count worse and another better."""
        states = self.gates.of_known(group.names, group.serving)
        shape = states.mass.shape[1:-1]
        cells = states.mass[0].reshape(-1, len(group.serving)).argmax(axis=0)
        signs = np.array([1 if self.gates.counts_false[gate] else -1 for gate, _ in states.seen])
        harm = np.array(np.unravel_index(cells, shape)).T * signs
        change = harm[group.targets] - harm[group.sources]
        worse = (change > 0).any(axis=1)
        if self._layers > 1 and (worse & (change < 0).any(axis=1) & group.flows.any(axis=1)).any():
            raise NoExactMethod("one event makes some parts serve and others stop")
        mass = np.zeros((self._layers, states.mass[0, ..., 0].size, group.chances.shape[1]))
        np.add.at(mass[0], cells, group.chances)
        if self._layers > 1:
            np.add.at(mass[1], cells[group.targets[worse]], group.flows[worse])
            np.subtract.at(mass[1], cells[group.sources[worse]], group.flows[worse])
        return Tally(states.seen, mass.reshape(self._layers, *shape, -1))

    def _of_tree(self, tree: HostTree) -> Tally:
        root = tree.parts[0]
        report(f"counting what runs on {root.name}")
        guests: dict[str | None, list[Component]] = {}
        first = dict(self._place)
        for part in reversed(tree.parts):
            guests.setdefault(part.runs_on, []).append(part)
            host, own = part.runs_on or "", first.setdefault(part.name, len(self._place))
            first[host] = min(first.get(host, own), own)
        for siblings in guests.values():
            siblings.sort(key=lambda part: first[part.name])
        ages = None if tree.only_fails else self._ages(tree)
        known: dict[object, Tally] = {}
        keys: dict[str, int] = {}
        numbers: dict[object, int] = {}
        tallies: dict[str, Tally] = {}
        for part in reversed(tree.parts):
            below = [guest.name for guest in guests.get(part.name, ())]
            by_rates = ages and (has_constant_rates(part) or not part.failure)
            times = (*rates_of(part), tree.counted_rate(part)) if by_rates else (part.failure, part.repair)
            key = (
                times,
                self.gates.above(part.name),
                tuple(map(keys.__getitem__, below)),
            )
            keys[part.name] = numbers.setdefault(key, len(numbers))
            inner = [tallies.pop(name) for name in below]
            if key not in known or part is root:
                if len(known) > _MOST_KEPT:
                    known.clear()
                if ages and not by_rates:
                    known[key] = self._of_any_part(part, inner, ages)
                else:
                    known[key] = self._of_part(tree, part, inner, ages)
            tallies[part.name] = known[key]
        tally = tallies[root.name]
        if tree.times_h is None:
            return tally
        cases = np.searchsorted(ages.hours, tree.times_h) if ages else np.arange(len(tree.times_h))
        return Tally(tally.seen, tally.mass[..., cases])

    def _ages(self, tree: HostTree) -> Ages:
        rates = [rates_of(part) for part in tree.parts]
        first_h = 0.5 / (max(map(sum, rates)) + sum(failing for failing, _ in rates) or 1)
        if not tree.is_exponential:
            return _any_ages(tree.parts, first_h, self._grid)
        if tree.times_h is not None:
            return Ages(first_h, max(float(tree.times_h.max()), first_h), *self._grid, tree.times_h.tolist())
        slowest = rates[0][0] or min((failing for failing, _ in rates if failing), default=1.0)
        return Ages(first_h, _LIFETIMES / slowest, *self._grid)

    def _of_part(self, tree: HostTree, part: Component, guests: Sequence[Tally], ages: Ages | None) -> Tally:
        """A part with all that runs on it, by the age of its host. A root in the long run has one case."""
        if ages is None:
            assert tree.times_h is not None
            life = part.failure
            up, down = (
                (life.survival(tree.times_h), life.cdf(tree.times_h)) if life else (1 + 0 * tree.times_h, 0.0)
            )
            failing = repairing = counted = 0.0
        else:
            (failing, repairing), counted = rates_of(part), tree.counted_rate(part)
            up, down = (each + 0 * ages.hours for each in chances_at(failing, repairing, ages.hours))
        stationary = part.runs_on is None and tree.times_h is None
        if not guests and not stationary:
            return self._variable(
                part.name, np.append(up, 0), np.append(down + 0 * up, 1), np.append(up * counted, 0)
            )
        inner = self._while_working(part, guests, len(up))
        alive, off = inner.mass[..., :-1], inner.mass[..., -1:]
        if ages is None:
            alive = alive * up
        elif stationary:
            up, down = chances_at(failing, repairing, None)
            alive = ages.mean(alive, failing) * up
        else:
            alive = ages.while_up(alive, failing, repairing)
        mass = alive + off * down
        if self._layers > 1:
            mass[1] += counted * (off[0] * up - alive[0])
        return Tally(inner.seen, mass if stationary else np.concatenate([mass, off], axis=-1))

    def _of_any_part(self, part: Component, guests: Sequence[Tally], ages: Ages) -> Tally:
        """The same where its rates are not constant."""
        assert part.failure
        if part.runs_on is None and part.repair:
            lives = in_the_end(ages, part.failure, part.repair)
        else:
            lives = lives_of(ages, part.failure, part.repair)
        inner = self._while_working(part, guests, len(ages.hours))
        alive, off = inner.mass[..., :-1], inner.mass[..., -1:]
        mass = alive @ lives.up + off * lives.down
        if self._layers > 1:
            mass[1] += (off[0] - alive[0]) @ lives.failing
        return Tally(inner.seen, np.concatenate([mass, off], axis=-1) if part.runs_on else mass)

    def _while_working(self, part: Component, guests: Sequence[Tally], cases: int) -> Tally:
        """By its own age, and then while it is down."""
        works = np.append(np.ones(cases), 0)
        named = self.gates.above(part.name) or not guests
        return self.gates.product(
            [*([self._variable(part.name, works, 1 - works)] if named else []), *guests]
        )


def _any_ages(parts: Sequence[Component], first_h: float, grid: tuple[float, int]) -> Ages:
    """From the earliest failures to the root's longest lives. The first fixed repairs each end a panel."""
    assert parts[0].failure
    shaped = {part.failure for part in parts if part.failure and not isinstance(part.failure, Exponential)}
    first_h = min([first_h, *(float(outlived(life, np.array(1 - _EARLIEST))) for life in shaped)])
    last_h = float(outlived(parts[0].failure, np.exp(-np.array(_LIFETIMES))))
    jumps = {time for part in parts[1:] if part.repair for time in part.repair.breaks}
    bends = frozenset(repairs * time for time in jumps for repairs in (1, 2, 3) if len(jumps) <= _FEW_JUMPS)
    return _shared_ages(first_h, last_h, *grid, bends)


_shared_ages = lru_cache(maxsize=8)(Ages)
"""Equal trees get one grid, and with it the matrices that were worked out for that."""
