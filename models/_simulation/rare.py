"""Importance sampling of a group whose outages are too rare to be seen, with any distributions.

Ordinary paths give the moments at which the group is calm, with the age of every clock. From each, a copy is
followed until it is calm again. In the copy, a failure is forced to come before the next repair or other
scheduled event, long repairs are drawn more often, and so are rare outcomes. Its time in each state counts by
its likelihood ratio, so the estimate has no bias, whatever is forced.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from .._core.model import Model
from .._distributions.distributions import Exponential, Floats, Law, only_values, outlived, tails
from .._exact.joining import Patterns
from .._exact.periods import period_h
from .._exact.spaces import Indices, Mask, NoExactMethod
from .component_engine import GroupSimulator
from .guidance import Guide
from .horizons import in_whole_periods, recovery_h
from .paths import Paths, StateTable

_MOST_FORCED = 0.8
"""The highest chance with which a failure is forced. The rest keeps the likelihood ratio within 5 a step."""
_MOST_FORCED_CALM = 0.4
"""The same while a calm group waits for a visit, which may itself begin an outage."""
_UNGUIDED = 0.1
"""The share of forced failures that are chosen as they come, in case the guide is wrong."""
_LITTLE_WANTING, _HEAVIEST = 0.2, 10.0
"""Forcing ends for a path once more failures would add less than this share, or its weight is above this."""
_TAIL_SHARE, _TAIL_POWER = 0.5, 5
"""This share of first jobs, and of long-tailed times, are drawn at a uniform chance raised to this power."""
_JOBS = ("repair", "repair_escalated", "visit", "detect")
_WARM_UP = 5
"""The paths begin to count after this many memories and cycles, and within twice as many more."""
_LONGEST_CYCLE = 40
"""Mean events from one calm state to the next. With more, failures are not rare and weights grow wild."""
_MOST_STEPS = 20_000
_CELLS = 200_000
"""Paths times clocks in one array."""
_STEP_WORK, _LEARNING_WORK = 4000, 150
"""What one step costs besides its cells, and a new transition for each part and 8 more, in cells."""


class RareSampler:
    """The replications of one group, which can be extended. Raises NoExactMethod if it is seldom calm.

    ``work`` counts the cells of arrays that it has gone through, at some 25 ns each. A step that would take
    it past ``most_work`` raises NoExactMethod too, and the sampler is then of no more use.
    """

    def __init__(
        self,
        model: Model,
        simulator: GroupSimulator,
        replications: int,
        rng: np.random.Generator,
        most_work: float = np.inf,
    ) -> None:
        self._most_work = most_work
        self._simulator, self._rng, self._replications = simulator, rng, replications
        self._table = table = StateTable(simulator)
        if not table.hazards.any():
            raise NoExactMethod("nothing fails at random")
        self._guide, self._hazards = Guide(model, table), np.flatnonzero(table.hazards)
        self._long_tailed = (
            np.array([_is_long_tailed(law) for law in table.classes])[table.class_of] & ~table.hazards
        )
        laws = list(table.dynamics.laws.values())
        self._instant_h = 1e-7 * min(laws[clock].mean for clock in self._hazards)
        self._recovery_h = 4 * recovery_h(replace(part, coverage=1.0) for part in table.dynamics.parts)
        self._jobs = np.array(
            [clock.kind in _JOBS and not only_values(law) for clock, law in table.dynamics.laws.items()]
        )
        self._cells = 0
        self._shaped = int((table.class_of[self._hazards] > 0).sum())  # each costs several exponential ones
        self._hours: dict[int, Floats] = defaultdict(lambda: np.zeros(replications))
        self._flows: dict[int, Floats] = defaultdict(lambda: np.zeros(replications))
        self._each = int(np.clip(_CELLS // 16 // len(table.clocks) // replications, 4, 32))
        self._paths = table.new_paths(np.repeat(np.arange(replications), self._each), rng)
        self._counted_h = 0.0
        self._cycle_h = self._pilot()
        warm_up_h = _WARM_UP * (_memory_h(simulator) + self._cycle_h)
        spread_h = in_whole_periods(2 * warm_up_h, period_h(table.dynamics.parts))
        if spread_h > _MOST_STEPS * self._cycle_h:
            raise NoExactMethod("it takes too long to forget its start")
        self._ends = self._paths.now.max() + warm_up_h + spread_h * rng.random(len(self._paths.now))
        self._play(keep=False)

    @property
    def work(self) -> int:
        learning = self._table.entries * (len(self._simulator.names) + 8) * _LEARNING_WORK
        return self._cells + learning + self._guide.work // 4

    def _check_work(self, coming: int = 0) -> None:
        if self.work + coming > self._most_work:
            raise NoExactMethod("it is too large to be sampled by importance")

    def _pilot(self) -> float:
        """The mean hours from one calm state to the next."""
        paths, calm = self._paths, 0
        for _ in range(_LONGEST_CYCLE):
            self._step(paths)
            calm += int(self._table.at_rest(paths).sum())
        if calm < len(paths.now) or not np.isfinite(paths.now).all():
            raise NoExactMethod("its parts are seldom all up")
        return float(paths.now.sum()) / calm

    def _step(self, paths: Paths) -> None:
        self._check_work()
        clocks = paths.due.argmin(axis=1)
        times = paths.due[np.arange(len(clocks)), clocks]
        if not np.isfinite(times).all():
            raise NoExactMethod("it comes to a stop")
        _, rows, fresh = self._table.advance(paths, clocks, times, self._rng)
        self._table.draw(paths, rows, fresh, self._rng)
        self._cells += paths.due.size // 4 + _STEP_WORK

    def _play(self, keep: bool) -> list[Paths]:
        """Take each ordinary path to its first calm state after its end. Gives those before, if asked to."""
        table, done = self._table, []
        kept: list[Paths] = []
        paths, ends = self._paths, self._ends
        for _ in range(_MOST_STEPS):
            calm = table.at_rest(paths)
            if (over := calm & (paths.now >= ends)).any():
                done.append((paths.rows(over), ends[over]))
                paths, ends, calm = paths.rows(~over), ends[~over], calm[~over]
            if not len(ends):
                self._paths = Paths.joined([each for each, _ in done])
                self._ends = np.concatenate([each for _, each in done])
                return kept
            if keep and calm.any():
                kept.append(paths.rows(calm))
            self._step(paths)
        raise NoExactMethod("it takes too long to forget its start")

    def extend(self, cycles: int) -> None:
        """Follow about so many more cycles."""
        batch = max(4 * _CELLS // len(self._table.clocks), 1)
        while cycles > 0:
            hours = self._cycle_h * min(cycles, batch) / len(self._ends)
            self._ends += hours
            self._counted_h += hours * self._each
            if kept := self._play(keep=True):
                self._excursions(Paths.joined(kept))
            cycles -= batch

    def patterns(self) -> Patterns:
        """The estimates so far, a column for each replication. The calm pattern has what the others leave."""
        chances = np.zeros((int(self._table.pattern.max()) + 1, self._replications))
        for pattern, hours in self._hours.items():
            chances[pattern] = hours / self._counted_h
        chances[0] = np.maximum(1 - chances[1:].sum(axis=0), 0)
        pairs = np.array(list(self._flows), np.intp)
        flows = np.array(list(self._flows.values())).reshape(-1, self._replications) / self._counted_h
        return self._simulator.patterns(chances, pairs >> 32, pairs & 0xFFFFFFFF, flows)

    def _excursions(self, paths: Paths) -> None:
        table, rng = self._table, self._rng
        weights, forcing = np.ones(len(paths.now)), np.ones(len(paths.now), bool)
        shown = table.pattern[paths.state]  # the last pattern that lasted some time
        for _ in range(_MOST_STEPS):
            self._check_work(self._guide.work_to_learn(paths.state) // 4)
            self._guide.learn(paths.state)
            forcing &= (table.calm[paths.state] | (self._guide.wanting[paths.state] > _LITTLE_WANTING)) & (
                weights < _HEAVIEST
            )
            clocks, times, ratios = self._next_events(paths, forcing)
            weights = weights * ratios
            before, first = table.pattern[paths.state], table.calm[paths.state]
            self._tally(self._hours, before, paths.column, weights * (times - paths.now))
            ratios, rows, fresh = table.advance(paths, clocks, times, rng, forcing)
            table.draw(paths, rows, fresh, rng)
            weights *= ratios
            after = np.where(table.lasting(paths), table.pattern[paths.state], shown)
            moved = after != shown
            self._tally(self._flows, shown[moved] << 32 | after[moved], paths.column[moved], weights[moved])
            tilted = forcing[rows] & (self._long_tailed[fresh] | (first[rows] & self._jobs[fresh]))
            self._draw_longer(paths, rows[tilted], fresh[tilted], weights)
            self._cells += 2 * paths.due.size + (12 + 12 * self._shaped) * len(times) + 3 * _STEP_WORK
            going = ~table.at_rest(paths) & (weights > 0)
            if not going.any():
                return
            paths, weights, forcing, shown = paths.rows(going), weights[going], forcing[going], after[going]
        raise NoExactMethod("its parts are seldom all up")

    def _tally(self, sums: dict[int, Floats], keys: Indices, columns: Indices, values: Floats) -> None:
        distinct, row = np.unique(keys, return_inverse=True)
        table = np.bincount(row * self._replications + columns, values, len(distinct) * self._replications)
        for key, each in zip(distinct.tolist(), table.reshape(-1, self._replications), strict=True):
            sums[key] += each

    def _next_events(self, paths: Paths, forcing: Mask) -> tuple[Indices, Floats, Floats]:
        """Each path's next clock, its time and the likelihood ratio. Failure clocks give only their ages."""
        paths.due[:, self._hazards] = np.inf
        clocks = paths.due.argmin(axis=1)
        due = paths.due[np.arange(len(clocks)), clocks]
        # A failure just before a visit is worth more than an earlier one, so that stretch is raced apart.
        waiting = self._table.calm[paths.state] & np.isfinite(due)
        split = waiting & forcing & (due - paths.now > 2 * self._recovery_h)
        most = np.where(waiting, _MOST_FORCED_CALM, _MOST_FORCED) * forcing
        failing, times, ratios = self._race(paths, due - split * self._recovery_h, most)
        if (late := split & (failing < 0)).any():
            rest = replace(paths.rows(late), now=times[late])
            failing[late], times[late], more = self._race(rest, due[late], most[late])
            ratios[late] *= more
        return np.where(failing < 0, clocks, failing), times, ratios

    def _race(self, paths: Paths, until: Floats, most: Floats) -> tuple[Indices, Floats, Floats]:
        """The failure clock that fires before ``until``, or -1; the time; and the likelihood ratio.

        A failure is forced with a chance of up to ``most``.
        """
        rng, hazards = self._rng, self._hazards
        running = self._table.running[paths.state][:, hazards]
        ages = paths.now[:, None] - paths.started[:, hazards]
        chances = self._failing(ages, (until - paths.now)[:, None]) * running
        gains, wanting = self._guide.gains[paths.state], self._guide.wanting[paths.state]
        wish = np.minimum(most, 4 * (chances * gains).sum(axis=1)) * wanting
        some = -np.expm1(np.log1p(-np.minimum(chances, 1 - 1e-16)).sum(axis=1))
        share = np.where(np.isinf(until), 1.0, np.maximum(wish, some))
        fails = rng.random(len(until)) < share
        ratios = np.where(fails, some, 1 - some) / np.maximum(np.where(fails, share, 1 - share), 1e-300)

        rows, clocks, times = np.flatnonzero(fails), np.full(len(until), -1), until.copy()
        which, waits = self._first_failures(ages[rows], chances[rows])
        # At that time, each clock is the one that fires in proportion to its hazard rate.
        moment = np.minimum(self._instant_h, 1e-3 * waits)[:, None]
        rates = self._failing(ages[rows] + waits[:, None], moment) * running[rows]
        steered = (most[rows] > 0) & rates.any(axis=1)
        natural, guided = (
            each / each.sum(axis=1, keepdims=True)
            for each in (rates[steered], (rates * gains[rows])[steered])
        )
        choice = _UNGUIDED * natural + (1 - _UNGUIDED) * guided
        which[steered] = picked = _pick(choice, rng)
        ratios[rows[steered]] *= (natural / np.maximum(choice, 1e-300))[np.arange(len(picked)), picked]
        clocks[rows], times[rows] = hazards[which], np.minimum(paths.now[rows] + waits, until[rows])
        return clocks, times, ratios

    def _first_failures(self, ages: Floats, chances: Floats) -> tuple[Indices, Floats]:
        """Which clock fires first and after how long, given that one fires in time.

        The first in the list that does is drawn, and the later ones are left free.
        """
        each = np.arange(len(ages))
        earlier = np.cumprod(np.pad(1 - chances[:, :-1], ((0, 0), (1, 0)), constant_values=1), axis=1)
        first, levels = _pick(chances * earlier, self._rng), self._rng.random(chances.shape)
        levels[each, first] *= chances[each, first]
        row, which = np.nonzero((levels <= chances) & (np.arange(chances.shape[1]) >= first[:, None]))
        waits = np.full(chances.shape, np.inf)
        waits[row, which] = self._waits(which, ages[row, which], levels[row, which])
        return waits.argmin(axis=1), waits.min(axis=1)

    def _failing(self, ages: Floats, hours: Floats) -> Floats:
        """The chance that each failure clock, at its age, fires within so many hours."""
        table = self._table
        chances: Floats = -np.expm1(-hours / table.scales[self._hazards])
        classes = table.class_of[self._hazards]
        for index in np.unique(classes[classes > 0]).tolist():
            law, age = table.classes[index], ages[:, classes == index]
            (alive, failed), (later, more) = tails(law, age), tails(law, np.minimum(age + hours, 1e300))
            chances[:, classes == index] = np.where(alive > 0.5, more - failed, alive - later) / np.maximum(
                alive, 1e-300
            )
        return np.clip(chances, 0, 1)

    def _waits(self, which: Indices, ages: Floats, levels: Floats) -> Floats:
        """The hours within which these failure clocks, at these ages, fire with these chances."""
        table, clocks = self._table, self._hazards[which]
        waits: Floats = -np.log1p(-levels) * table.scales[clocks]
        classes = table.class_of[clocks]
        for index in np.unique(classes[classes > 0]).tolist():
            law, own = table.classes[index], classes == index
            level = np.maximum(law.survival(ages[own]) * (1 - levels[own]), 1e-300)
            waits[own] = np.maximum(outlived(law, level) - ages[own], 0)
        return waits

    def _draw_longer(self, paths: Paths, rows: Indices, clocks: Indices, weights: Floats) -> None:
        """Draw these clocks again, with more of them from the tail."""
        levels = 1 - self._rng.random(len(rows))
        levels = np.where(self._rng.random(len(rows)) < _TAIL_SHARE, levels**_TAIL_POWER, levels)
        density = 1 - _TAIL_SHARE + _TAIL_SHARE / _TAIL_POWER * levels ** (1 / _TAIL_POWER - 1)
        np.divide.at(weights, rows, density)
        classes = self._table.class_of[clocks]
        for index in np.unique(classes).tolist():
            own = classes == index
            lengths = outlived(self._table.classes[index], levels[own]) * self._table.scales[clocks[own]]
            paths.due[rows[own], clocks[own]] = paths.now[rows[own]] + lengths


def _pick(weights: Floats, rng: np.random.Generator) -> Indices:
    """A column of each row, by its weights."""
    sums = weights.cumsum(axis=1)
    picked: Indices = (sums < (sums[:, -1] * (1 - rng.random(len(sums))))[:, None]).sum(axis=1)
    return picked


def _is_long_tailed(law: Law) -> bool:
    """Whether its tail is clearly longer than an exponential's."""
    far = 12 * law.mean
    return bool(
        law.mean and not only_values(law) and law.survival(far) > 2 * Exponential(law.mean).survival(far)
    )


def _memory_h(simulator: GroupSimulator) -> float:
    """The longest mean of a clock that has an age in a calm state. A visit makes a life new."""
    times = [0.0]
    for part in simulator.dynamics.parts:
        for kind, law in part.laws():
            if kind.startswith(("fail", "visit_")) and not isinstance(law, Exponential):
                renewed = part.visit_interval if kind.startswith("fail") else None
                times.append(min(law.mean, renewed.mean) if renewed else law.mean)
    return max(times)
