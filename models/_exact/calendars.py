"""Groups whose visits go by the calendar, and whose other times are exponential or made of such stages.

Between the instants at which a visit falls due or a fixed one ends, the group is a Markov chain. So its state
in the long run is a periodic function of the time, found from the chain of one whole period. Several such
groups are independent at each time, and are joined at each before the result is averaged.
"""

import math
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import pairwise

import numpy as np

from ..._base.progress import report
from .._boolean.formula import Formula, all_of, negation, variable
from .._core.component import Component
from .._core.dynamics import Clock
from .._distributions.distributions import Deterministic, Exponential, Floats
from .._expressions.quantity import NotBatchable, single
from .integrals import gauss_legendre
from .joining import Frontier, IndependentGroup, OrderedBdd, Patterns, SingleVariable, UpDown
from .periods import common_period, exact_hours
from .spaces import Faults, Indices, Mask, NoExactMethod, Space, space_of

_MOST_STATES = 400
"""The chain is held as dense matrices. A judgement: an exact answer against their cubic cost."""
_MOST_INSTANTS = 2000
"""Instants in the period of one group. A judgement: an exact answer against time."""
_MOST_SHARED = 1_000_000
"""Instants in the common period of all groups, times their states, if the instants are more than that."""
_COLUMNS = 4096
_POINTS = 10
"""On panels that end at three times their start, so many integrate any decaying exponential to 1e-12."""
_SERIES_TERMS = 24

Join = Callable[[Formula, Sequence[IndependentGroup], int, bool], UpDown]


@dataclass(frozen=True, eq=False)
class CalendarGroup:
    """A group in its periodic steady state.

    At each of ``instants`` in the ``period`` it moves by one of ``jumps``, and its distribution is then the
    row of ``starts``. ``rates`` are those of the space's transitions in between.
    """

    space: Space
    rates: Floats
    period: Fraction
    instants: Sequence[Fraction]
    jumps: Sequence[Floats]
    starts: Floats
    flow: "_Flow"

    @property
    def names(self) -> tuple[str, ...]:
        return self.space.names

    def carry(self, frontier: Frontier, bdd: OrderedBdd, events: bool) -> Frontier:
        raise NoExactMethod("visits by the calendar are not independent of each other")

    def at(self, instants: Sequence[Fraction]) -> Floats:
        """The distribution just after each instant, a row for each."""
        own = np.array([bisect(self.instants, instant % self.period) - 1 for instant in instants])
        since = [
            float((instant - self.instants[at]) % self.period)
            for instant, at in zip(instants, own.tolist(), strict=True)
        ]
        return self.flow.later(self.starts[own], np.array(since))

    def between(self, chances: Floats) -> Patterns:
        """The group with these distributions, and the flows that are not by the calendar."""
        space, moving = self.space, self.rates > 0
        sources, faults = (
            space.sources[moving],
            space.faults and Faults(space.faults.failed, space.faults.struck[moving]),
        )
        flows = chances[sources] * self.rates[moving, None]
        return Patterns(space.names, space.serving, chances, sources, space.targets[moving], flows, faults)

    def across(
        self, instants: Sequence[Fraction], starts: Floats, lengths_h: Floats
    ) -> tuple[Indices, Indices, Floats]:
        """The pairs of states just before and just after the instants, and a column of chances for each.

        ``starts`` is what `at` gives, and ``lengths_h`` are the hours from each instant to the next.
        """
        before = np.roll(self.flow.later(starts, lengths_h).T, 1, axis=1)
        stay, own = np.eye(self.space.size), dict(zip(self.instants, self.jumps, strict=True))
        old, new = np.nonzero(sum(self.jumps, stay))
        moves = np.array([own.get(instant % self.period, stay)[old, new] for instant in instants])
        return old, new, before[old] * moves.T

    def averaged(self) -> Patterns:
        """Its shares of time and its flows, which is all that matters beside groups that have no period."""
        piece, offsets, weights, lengths = _nodes(self.instants, self.period, self.flow.pace)
        group = self.between(self.flow.later(self.starts[piece], offsets).T @ weights[:, None])
        old, new, chances = self.across(self.instants, self.starts, lengths)
        faults = group.faults and Faults(
            failed := group.faults.failed, np.concatenate([group.faults.struck, failed[new] & ~failed[old]])
        )
        flows = np.concatenate([group.flows, chances.sum(axis=1, keepdims=True) / float(self.period)])
        sources, targets = np.append(group.sources, old), np.append(group.targets, new)
        return replace(group, sources=sources, targets=targets, flows=flows, faults=faults)


class _Flow:
    """Carries distributions forward in a chain, by uniformization, in which nothing is subtracted."""

    def __init__(self, rates: Floats) -> None:
        exits = rates.sum(axis=1)
        self.pace = 1.02 * float(exits.max()) or 1e-12
        self._step = rates / self.pace + np.diag(1 - exits / self.pace)
        self._powers = [self._within(np.eye(len(rates)), np.ones(len(rates)))]

    def _within(self, rows: Floats, jumps: Floats) -> Floats:
        total = term = rows * np.exp(-jumps)[:, None]
        for count in range(1, _SERIES_TERMS):
            term = term @ self._step * (jumps[:, None] / count)
            total = total + term
        return total

    def later(self, rows: Floats, hours: Floats) -> Floats:
        """Each row, its own number of hours later."""
        whole, part = np.divmod(hours * self.pace, 1)
        rows, power = self._within(rows, part), 0
        while whole.any():
            if power == len(self._powers):
                square = self._powers[-1] @ self._powers[-1]
                self._powers.append(np.where(square < 1e-150, 0, square) / square.sum(axis=1, keepdims=True))
            whole, odd = np.divmod(whole, 2)
            rows[odd > 0] = rows[odd > 0] @ self._powers[power]
            power += 1
        return rows


def has_calendar(parts: Sequence[Component]) -> bool:
    return any(isinstance(part.visit_interval, Deterministic) for part in parts)


def calendar_group(parts: Sequence[Component]) -> CalendarGroup:
    """Raises NoExactMethod if something else takes a fixed time, or if a fixed visit can begin late."""
    from .._markov.chain import Chain
    from .._markov.steady import stationary

    timetable = dict(_timetable(parts))
    # With a rate of 1, a transition's rate is the chance of its outcome.
    timed = [
        replace(part, visit_offset=None).retimed(
            lambda name, kind, law: Exponential(1.0) if (name, kind) in timetable else law
        )
        for part in parts
    ]
    space = space_of(timed, None, _MOST_STATES)
    if (rates := space.rates(timed)).ndim > 1:
        raise NotBatchable
    fires = {
        clock: np.array([term.clock == clock for term in space.terms])[space.term] for clock in timetable
    }
    _refuse_late_visits(space, fires)

    def matrix(chosen: Mask) -> Floats:
        filled = np.zeros((space.size, space.size))
        np.add.at(filled, (space.sources[chosen], space.targets[chosen]), rates[chosen])
        return filled

    period = common_period(every for _, every in timetable.values())
    _check_instants(sum(period / every for _, every in timetable.values()), _MOST_INSTANTS)
    due: dict[Fraction, list[Clock]] = {}
    for clock, (first, every) in sorted(timetable.items(), key=lambda item: item[0].kind == "visit_due"):
        for turn in range(int(period / every)):
            due.setdefault((first + turn * every) % period, []).append(clock)
    moves = {
        clock: (own := matrix(chosen)) + np.diag(own.sum(axis=1) == 0) for clock, chosen in fires.items()
    }
    products = {
        clocks: reduce(np.matmul, map(moves.__getitem__, clocks)) for clocks in set(map(tuple, due.values()))
    }
    instants = sorted(due)
    jumps = [products[tuple(due[instant])] for instant in instants]

    between = ~np.any(list(fires.values()), axis=0)
    flow = _Flow(matrix(between & (space.sources != space.targets)))
    lengths = [float(end - start) for start, end in pairwise([*instants, instants[0] + period])]
    stays = {hours: flow.later(np.eye(space.size), np.full(space.size, hours)) for hours in set(lengths)}
    whole = np.eye(space.size)
    for jump, hours in zip(jumps, lengths, strict=True):
        whole = whole @ jump @ stays[hours]
    old, new = np.nonzero(whole > 1e-200)
    chances, starts = stationary(Chain.from_transitions(space.size, old, new, whole[old, new])), []
    for jump, hours in zip(jumps, lengths, strict=True):
        starts.append(chances @ jump)
        chances = starts[-1] @ stays[hours]
    return CalendarGroup(space, np.where(between, rates, 0), period, instants, jumps, np.array(starts), flow)


def _timetable(parts: Sequence[Component]) -> Iterator[tuple[Clock, tuple[Fraction, Fraction]]]:
    """The clocks that fire by the calendar, each with its first time and its interval."""
    for part in parts:
        if isinstance(part.visit_interval, Deterministic):
            every = exact_hours(single(part.visit_interval.mean))
            first = exact_hours(part.visit_offset.mean) if part.visit_offset else Fraction(0)
            if not every or not (part.calendar or not part.runs_on):
                raise NoExactMethod(f"the visits of {part.name} keep to no calendar")
            yield Clock(part.name, "visit_due"), (first, every)
            if isinstance(part.visit_duration, Deterministic):
                if (length := exact_hours(single(part.visit_duration.mean))) >= every:
                    raise NoExactMethod(f"a visit of {part.name} lasts until the next")
                yield Clock(part.name, "visit"), (first + length, every)


def _refuse_late_visits(space: Space, fires: dict[Clock, Mask]) -> None:
    for clock, ends in fires.items():
        if clock.kind == "visit":
            visited = np.isin(np.arange(space.size), space.sources[ends])
            begins = visited[space.targets] & ~visited[space.sources]
            if (begins & ~fires[Clock(clock.component, "visit_due")]).any():
                raise NoExactMethod(
                    f"a visit of {clock.component} takes a fixed time, and may wait for its crew"
                )


def _check_instants(count: Fraction | int, most: int) -> None:
    if count > most:
        raise NoExactMethod(f"the calendars repeat only after over {most:,} visits")


def shared_instants(groups: Sequence[CalendarGroup]) -> tuple[Fraction, list[Fraction]]:
    """The period of all together, and the instants in it. Raises NoExactMethod if they are too many."""
    period = common_period(group.period for group in groups)
    patterns = {(instant, group.period) for group in groups for instant in group.instants}
    most = max(_MOST_INSTANTS, _MOST_SHARED // sum(max(group.space.size, 8) for group in groups))
    _check_instants(sum(period / every for _, every in patterns), most)
    return period, sorted(
        {first + turn * every for first, every in patterns for turn in range(int(period / every))}
    )


def _nodes(
    instants: Sequence[Fraction], period: Fraction, pace: float
) -> tuple[Indices, Floats, Floats, Floats]:
    """A rule for the mean over a period: the instant before each node, the hours since, and the weight.

    Last come the hours from each instant to the next.
    """
    lengths = np.array([float(end - start) for start, end in pairwise([*instants, instants[0] + period])])
    last = np.maximum(np.ceil(np.log(2 * lengths * pace) / math.log(3)), 0).astype(np.intp)
    piece, panel = np.nonzero(np.arange(last.max() + 1) <= last[:, None])
    ends = lengths[piece] / 3.0**panel
    widths = np.where(panel == last[piece], ends, ends * 2 / 3)[:, None]
    nodes, weights = gauss_legendre(_POINTS)
    offsets = ends[:, None] - widths * nodes
    return np.repeat(piece, _POINTS), offsets.ravel(), (widths * weights).ravel() / float(period), lengths


def join_in_time(
    formula: Formula, groups: Sequence[IndependentGroup], width: int, events: bool, join: Join
) -> UpDown:
    """The mean over the common period of what ``join`` gives at each time in it."""
    calendars = [group for group in groups if isinstance(group, CalendarGroup)]
    others = [group for group in groups if not isinstance(group, CalendarGroup)]
    period, instants = shared_instants(calendars)
    piece, offsets, weights, lengths = _nodes(instants, period, max(group.flow.pace for group in calendars))

    def at_once(condition: Formula, timed: Sequence[Patterns], events: bool) -> Floats:
        count = timed[0].chances.shape[1]
        every = [
            *(_spread(group, lambda array: np.repeat(array, width, axis=-1)) for group in timed),
            *(
                _spread(group, lambda array: np.tile(array, count) if np.shape(array)[-1:] > (1,) else array)
                for group in others
            ),
        ]
        return np.array(join(condition, every, count * width, events)[: 2 + events]).reshape(-1, count, width)

    sums, starts = np.zeros((2 + events, width)), {group: group.at(instants) for group in calendars}
    for rows in _in_batches(len(piece), width):
        report(f"following the calendars: {rows[0] / len(piece):.0%}")
        timed = [
            group.between(group.flow.later(starts[group][piece[rows]], offsets[rows]).T)
            for group in calendars
        ]
        sums += weights[rows] @ at_once(formula, timed, events)
    if not events:
        return UpDown(*sums)
    # An outage that begins at an instant is the condition before it, and not the condition after it.
    pairs, none = [], np.zeros(0, np.intp)
    for group in calendars:
        old, new, chances = group.across(instants, starts[group], lengths)
        serving = np.hstack([group.space.serving[old], group.space.serving[new]])
        names = (*group.names, *(f"{name}\n" for name in group.names))
        pairs.append(Patterns(names, serving, chances, none, none, np.zeros((0, len(instants)))))
    later = formula.substitute({name: variable(f"{name}\n") for group in calendars for name in group.names})
    begins, begun = all_of([formula, negation(later)]), np.zeros(width)
    try:
        for rows in _in_batches(len(instants), width):
            some = [replace(pair, chances=pair.chances[:, rows], flows=pair.flows[:, rows]) for pair in pairs]
            begun += at_once(begins, some, False)[0].sum(axis=0)
    except NoExactMethod:
        return UpDown(sums[0], sums[1])
    return UpDown(sums[0], sums[1], sums[2] + begun / float(period))


def _in_batches(count: int, width: int) -> list[Indices]:
    return np.array_split(np.arange(count), min(math.ceil(count * width / _COLUMNS), count))


def _spread(group: IndependentGroup, widen: Callable[[Floats], Floats]) -> IndependentGroup:
    """The group with other columns."""
    if isinstance(group, Patterns):
        return replace(group, chances=widen(group.chances), flows=widen(group.flows))
    if isinstance(group, SingleVariable):
        return SingleVariable(
            group.name, UpDown(*(each if each is None else widen(each) for each in group.up_down))
        )
    return group
