"""Simulation of the steady state, of the state at given times, and of the time to first failure.

Each is a set of independent replications whose seeds depend only on their numbers, so the results are the
same wherever and in whatever order they are played.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._base.errors import SolverError
from ..._base.format import format_duration
from ..._base.progress import report
from .._core.model import Model
from .._distributions.distributions import Floats
from .._exact.periods import period_h
from .horizons import LONGEST_H, first_step_h, horizon_h, memory_h, recovery_h, start_notes, window
from .hybrid import tally
from .intervals import NO_OUTAGE, Simulated, mean_of, proportion, ratio_of, share_of, unseen_share
from .system import System

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

LONG_RUNS = 32
"""Replications of the steady state. A judgement: enough for a t interval, against a warm-up for each."""
SHORT_RUNS = 10_000
"""Replications for a figure at a time: they give a probability to within 0.01 at 95%."""
_FEWEST_SHORT_RUNS = 200
"""The least, however costly each is. A judgement: a usable interval against running time."""
_EVENTS = 1_000_000
"""The default budget of state-machine events. A judgement: narrower intervals against running time."""
_MOST_EVENTS = 20_000_000
"""Events in one call of `System.play`, which holds them all. A judgement: long runs against memory."""
_CHUNK = 250
_FEW_OUTAGES = 100
"""With fewer the user is warned. A count of 100 has a relative standard error of about 10%."""


def map_with_status(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """A `Mapper` that plays the replications here, and says how far it is."""
    for done, item in enumerate(items):
        report(f"simulating: {done:,} of {len(items):,}")
        yield work(item)


@dataclass
class Experiment:
    """The simulation of one model by independent replications.

    ``replications`` of None suits their number to the model. ``notes`` gathers warnings for the user.
    """

    model: Model
    seed: int = 0
    confidence: float = 0.95
    replications: int | None = None
    mapper: Mapper = map_with_status
    notes: list[str] = field(default_factory=list)
    played: dict[str, float] = field(default_factory=dict)
    outages: int = 0

    def long_run(
        self, hours: float | None = None, events: int | None = None
    ) -> tuple[dict[str, Simulated | None], dict[str, Simulated]]:
        """The steady figures and the measures, from replications of ``hours`` each after a warm-up.

        Without ``hours``, they are as long as a budget of ``events`` allows.
        """
        system, count = System(self.model), self.replications or LONG_RUNS
        cost, memory = system.cost_per_h(np.random.default_rng(self.seed)), memory_h(system.parts)
        memory = max([memory, *(block.memory_h(self.model.scope) for block in self.model.blocks.values())])
        hours = hours or horizon_h((events or _EVENTS) / LONG_RUNS / cost if cost else LONGEST_H, memory)
        _check_size(cost * hours, "a shorter --horizon and more --replications")
        system.let_fixed_parts_alternate(hours / 2000)
        period = period_h(system.parts)
        rows = list(self.mapper(partial(_long_run, system, self.seed, hours, period), range(count)))
        up, down, outages, played = np.array([row[0] for row in rows]).T
        self.played |= {"replications": count, "horizon_h": hours, "events": int(played.sum())}
        timed = all(part.availability is None for part in system.parts)
        figures = {
            "availability": share_of(up, down, self.confidence),
            "unavailability": (unavailability := share_of(down, up, self.confidence)),
            "mean_uptime_h": ratio_of(up, outages, self.confidence) if timed else None,
            "mean_downtime_h": ratio_of(down, outages, self.confidence) if timed else None,
        }
        self.notes += start_notes(hours, memory, period) if cost else []
        self.outages, has_up = int(outages.sum()), all(block.has_up for block in self.model.blocks.values())
        if has_up and not down.any():
            startup = self.model.startup.mean if self.model.startup else 0.0
            length_h = 0.0 if self.model.blocks else recovery_h(system.parts) + startup
            bound = unseen_share(length_h, hours * count, count, self.confidence)
            figures["availability"], figures["unavailability"] = (
                Simulated(1.0, 1 - bound, 1.0),
                Simulated(0.0, 0.0, bound),
            )
            self.notes.append(NO_OUTAGE)
        elif has_up and up.any() and self.outages < _FEW_OUTAGES:
            self.notes.append(f"only {self.outages} outages were seen: too few to trust the intervals")
        if not up.any():
            self.notes.append(
                "it was never up after the warm-up; if parts are not repaired, use --at or --mttf"
            )
        self._note_rare_parts(system, hours * count, unavailability)
        return figures, self._measures([row[1] for row in rows])

    def at(self, times_h: Floats) -> tuple[list[Simulated], list[dict[str, Simulated]]]:
        """The availability and the measures at each time."""
        system, end = System(self.model), float(times_h.max())
        chunks = self._chunks(system.cost_per_h(np.random.default_rng(self.seed)) * end)
        rows = list(self.mapper(partial(_at, system, self.seed, times_h.tolist()), chunks))
        runs, columns = sum(size for _, size in chunks), range(len(times_h))
        availability = [
            proportion(sum(row[index][0] for row in rows), runs, self.confidence) for index in columns
        ]
        return availability, [self._measures([row[index][1] for row in rows]) for index in columns]

    def reliability(self, times_h: Floats, repair: bool | None) -> list[Simulated]:
        lives = self._lifetimes(repair, float(times_h.max()))
        return [proportion(int((lives > time).sum()), len(lives), self.confidence) for time in times_h]

    def mean_time_to_failure(self, repair: bool | None) -> Simulated:
        lives = self._lifetimes(repair, math.inf)
        return ratio_of(lives, np.ones(len(lives)), self.confidence) or Simulated(0.0, 0.0, 0.0)

    def _lifetimes(self, repair: bool | None, end_h: float) -> Floats:
        """The time of each run's first outage, or infinity if that is after ``end_h``."""
        system = System(self.model, repair, first_outage=True)
        if system.worn:
            runs = self.played["replications"] = self.replications or SHORT_RUNS
            size = min(max(_MOST_EVENTS // 4 // len(system.parts), 1), SHORT_RUNS)
            chunks = [(number, min(size, runs - first)) for number, first in enumerate(range(0, runs, size))]
            return np.concatenate(list(self.mapper(partial(system.lifetimes, (self.seed, 5)), chunks)))
        report("simulating: a first look at the time to an outage")
        least = first_step_h(system.parts)
        pilot, events = _lifetimes(system, (self.seed, 3), least, end_h, _EVENTS, (0, 16))
        typical = max(float(np.median(np.minimum(pilot, end_h))), least)
        work = partial(_lifetimes, system, (self.seed, 4), typical, end_h, _MOST_EVENTS)
        return np.concatenate(
            [lives for lives, _ in self.mapper(work, self._chunks(events / len(pilot) / 2))]
        )

    def _chunks(self, cost: float) -> list[tuple[int, int]]:
        """The number and size of each set of runs that is played at once, for a ``cost`` of one run."""
        _check_size(cost, "an earlier time")
        affordable = max(int(2 * _EVENTS / max(cost, 1)), _FEWEST_SHORT_RUNS)
        runs = self.replications or min(SHORT_RUNS, affordable)
        size = max(min(_CHUNK, int(_EVENTS / 20 / max(cost, 1))), 1)
        self.played["replications"] = min(runs, self.played.get("replications", runs))
        return [(number, min(size, runs - first)) for number, first in enumerate(range(0, runs, size))]

    def _measures(self, rows: Sequence[dict[str, list[float]]]) -> dict[str, Simulated]:
        return {
            name: mean_of(np.concatenate([row[name] for row in rows]), self.confidence) for name in rows[0]
        }

    def _note_rare_parts(self, system: System, hours: float, unavailability: Simulated) -> None:
        """A part can add no more downtime than it has itself."""
        unseen = {
            part.name: part.repair.mean / (part.failure.mean + part.repair.mean)
            for part in system.parts
            if part.failure and part.repair and hours < 10 * part.failure.mean
        }
        if sum(unseen.values()) > (unavailability.high - unavailability.low) / 4:
            self.notes.append(
                f"{max(unseen, key=unseen.__getitem__)} fails too rarely to be seen in "
                f"{format_duration(hours * 3600)}, so the intervals may leave out its share"
            )


def _check_size(cost: float, remedy: str) -> None:
    if cost > _MOST_EVENTS / 4:
        raise SolverError(f"one replication would take too many events to hold in memory; choose {remedy}")


def _long_run(
    system: System, seed: int, hours: float, period: float, number: int
) -> tuple[list[float], dict[str, list[float]]]:
    start, end = window(hours, np.random.default_rng([seed, 0, number]), period)
    signal, events, measures = system.play((seed, 1, number), 1, start, end)
    return [*tally(bool(signal.starts_up[0]), signal.time_h, start, end), events], measures


def _at(
    system: System, seed: int, times_h: list[float], chunk: tuple[int, int]
) -> list[tuple[int, dict[str, list[float]]]]:
    """A block gives its measures at one time only, so one with measures is played again for each."""
    number, size = chunk
    measured = any(block.measure_names for block in system.model.blocks.values())
    ends = [time if measured else max(times_h) for time in times_h]
    played = {end: system.play((seed, 2, number), size, end, end) for end in set(ends)}
    pairs = zip(times_h, ends, strict=True)
    return [(int(played[end].signal.up_at(time).sum()), played[end].measures) for time, end in pairs]


def _lifetimes(
    system: System, seed: tuple[int, int], first_h: float, end_h: float, most: int, chunk: tuple[int, int]
) -> tuple[Floats, int]:
    """Runs that are still up are played again for longer. Gives the events that it took, too."""
    number, size = chunk
    lives, hours, spent = np.full(size, math.inf), first_h, 0
    while len(alive := np.flatnonzero(np.isinf(lives))):
        hours = min(3 * hours, end_h)
        signal, events, _ = system.play((*seed, number), size, hours, hours, alive)
        lives[alive], spent = signal.first_down_h(), spent + events
        if hours == end_h:
            break
        if np.isinf(lives).any() and (events * max(system.cost, 3) > most or hours > 1e18):
            raise SolverError("the first outage is too far off to be simulated, if it ever comes")
    return lives, spent
