"""A steady state in which only the groups that have no exact answer are simulated.

Each replication gives such a group's shares of time and its flows, and these are joined with the rest as
exact ones would be. The system's figures are linear in each group's, so they carry no more bias than the
groups' do, and an outage that needs several rare things at once does not have to be seen. Where they are
all in one group, it is sampled by importance.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..._base.progress import report
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Floats
from .._exact.joining import IndependentGroup, SingleVariable, UpDown
from .._exact.periods import period_h
from .._exact.spaces import NoExactMethod
from .._exact.steady import LongRun, SolvedGroups, SteadyState, joined, qualified_measures
from .component_engine import GroupSimulator
from .horizons import LONGEST_H, events_per_h, horizon_h, memory_h, recovery_h, start_notes, window
from .intervals import NO_OUTAGE, Simulated, mean_of, share_of, unseen_share
from .rare import RareSampler

REPLICATIONS = 32
"""A judgement: enough for a t interval, against a warm-up for each."""
CONFIDENCE = 0.95
"""The customary level, which `SteadyState` documents."""
_EVENTS = 1_000_000
"""The budget of events for all simulated groups. A judgement: narrower intervals against running time."""
_LEAST_EVENTS = 100_000
"""For each group, so that a model with many does not leave each too few."""
_PRECISION = 0.025
"""The relative half width at which importance sampling stops, unless another is asked for."""
_WORTH_IT = 1.6
"""Importance sampling starts only if plain simulation is this many times further off."""
_RARE_WORK = 300_000_000
"""The budget of importance sampling, in `RareSampler.work`: some ten seconds."""
_OVERRUN = 3
"""A round that takes this many budgets is given up. A judgement: a narrow interval against no answer."""
_FIRST_CYCLES = 20_000
_NEGLIGIBLE = 0.1
"""The share of the precision that states which were never seen may take up unremarked."""


@dataclass
class _Run:
    """The replications of the groups and blocks that have no exact solution."""

    model: Model
    rng: np.random.Generator
    events: float
    confidence: float
    unseen: list[float] = field(default_factory=list)
    measures: dict[str, Floats] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def horizon(self, pace: float, memory: float, period: float = 0.0) -> float:
        hours = horizon_h(self.events / REPLICATIONS / pace if pace else LONGEST_H, memory)
        self.notes += start_notes(hours, memory, period)
        return hours

    def group(self, parts: Sequence[Component]) -> IndependentGroup:
        simulator, rng, period = GroupSimulator(parts), self.rng, period_h(parts)
        report(f"simulating {parts[0].name}: a first look")
        pace = events_per_h(lambda end: simulator.play(rng, end).events, parts) * simulator.cost
        hours = self.horizon(pace, memory_h(parts), period)
        self.unseen.append(
            unseen_share(recovery_h(parts), hours * REPLICATIONS, REPLICATIONS, self.confidence)
        )
        stays, moves = [], []
        for column in range(REPLICATIONS):
            report(f"simulating {parts[0].name}: {column} of {REPLICATIONS} replications")
            start, end = window(hours, rng, period)
            times, patterns, _ = simulator.play(rng, end)
            lengths = np.diff(np.clip(times, start, end), append=end)
            stays.append(np.bincount(patterns, lengths / hours))
            # A pattern that lasts no time, between two clocks that are due together, is not an outage.
            lasting = patterns[lengths > 0]
            moves.append(np.stack([lasting[:-1], lasting[1:], np.full(len(lasting) - 1, column)]))
        size = max(map(len, stays))
        chances = np.stack([np.pad(stay, (0, size - len(stay))) for stay in stays], axis=1).astype(float)
        sources, targets, columns = np.concatenate(moves, axis=1)
        pairs, row = np.unique(sources * size + targets, return_inverse=True)
        flows = np.zeros((len(pairs), REPLICATIONS))
        np.add.at(flows, (row, columns), 1 / hours)
        return simulator.patterns(chances, pairs // size, pairs % size, flows)

    def block(self, name: str) -> IndependentGroup:
        block, scope, rng = self.model.blocks[name], self.model.scope, self.rng
        pace = events_per_h(lambda end: block.trajectory(scope, rng, 0, end).events)
        hours = self.horizon(pace, block.memory_h(scope))
        rows, measures = [], []
        for done in range(REPLICATIONS):
            report(f"simulating {name}: {done} of {REPLICATIONS} replications")
            start, end = window(hours, rng)
            path = block.trajectory(scope, rng, start, end)
            rows.append(np.array(tally(path.starts_up, path.changes_h, start, end)) / hours)
            measures.append(qualified_measures(self.model, name, path.measures))
        self.measures |= {key: np.array([each[key] for each in measures]) for key in measures[0]}
        never_down = block.has_up and not any(row[1] for row in rows)
        self.unseen.append(unseen_share(0, hours, REPLICATIONS, self.confidence) * never_down)
        return SingleVariable(name, UpDown(*np.array(rows).T))


def tally(starts_up: bool, changes_h: Floats, start_h: float, end_h: float) -> tuple[float, float, int]:
    """The hours up, the hours down and the outages that begin, within a window."""
    lengths = np.diff(np.clip(changes_h, start_h, end_h), prepend=start_h, append=end_h)
    failures = changes_h[int(not starts_up) :: 2]
    outages = int(((failures > start_h) & (failures <= end_h)).sum())
    return float(lengths[int(not starts_up) :: 2].sum()), float(lengths[int(starts_up) :: 2].sum()), outages


class _Estimate:
    """The simulated groups joined with the exact ones.

    ``unseen`` bounds, for each simulated group, its share of time in states that it never showed.
    """

    def __init__(
        self,
        run: _Run,
        exact: Sequence[IndependentGroup],
        simulated: Sequence[IndependentGroup],
        unseen: Sequence[float],
    ) -> None:
        self.simulated, self.unseen = list(simulated), list(unseen)
        self.up_down = up, down, _ = joined(run.model, [*exact, *simulated], REPLICATIONS)
        seen = share_of(down, up, run.confidence) if down.any() else Simulated(0.0, 0.0, 0.0)
        self.noise = seen.precision
        hidden = sum(unseen) if sum(unseen) > _NEGLIGIBLE * (seen.high - seen.low) else 0.0
        self.share = Simulated(seen.value, seen.low, min(seen.high + hidden, 1.0))


def _by_importance(
    run: _Run, parts: SolvedGroups, plain: _Estimate, precision: float, budget: float
) -> _Estimate:
    """Sample each group that allows it, in rounds, until the precision is reached or the budget is spent."""
    samplers, most = {}, _OVERRUN * budget
    report("importance sampling: a first look")
    for index, (what, _) in enumerate(parts.unsolved):
        if not isinstance(what, str):
            with suppress(NoExactMethod):
                samplers[index] = RareSampler(run.model, GroupSimulator(what), REPLICATIONS, run.rng, most)
    unseen = [0.0 if index in samplers else share for index, share in enumerate(plain.unseen)]
    estimate, done = plain, 0
    cycles = max(_FIRST_CYCLES // max(sum(len(what) for what, _ in parts.unsolved) // 8, 1), 1000)
    with suppress(NoExactMethod):
        while samplers and cycles:
            for sampler in samplers.values():
                sampler.extend(cycles)
            groups = [
                samplers[at].patterns() if at in samplers else old for at, old in enumerate(plain.simulated)
            ]
            estimate, done = _Estimate(run, parts.groups, groups, unseen), done + cycles
            if not estimate.share.value:  # nothing was found, so nothing is ruled out that was not before
                estimate = plain
                if done > cycles:
                    break
            work, reached = sum(each.work for each in samplers.values()), estimate.noise or math.inf
            report(f"importance sampling: {done:,} cycles, within {min(reached, 1):.1%}")
            # The second round checks the first, whose interval may be narrow by chance.
            if reached <= precision and done > cycles:
                break
            wanted = min(max(1.2 * (reached / precision) ** 2 - 1, 0.5), 2.0)
            cycles = int(done * min(wanted, budget / work - 1)) if budget > 1.1 * work else 0
    if estimate is not plain and estimate.share.precision < plain.share.precision:
        if len(samplers) == len(parts.unsolved):  # what was said of the plain runs no longer applies
            run.notes.clear()
        run.notes.append("failures were forced to come together, and weighted back (importance sampling)")
        return estimate
    return plain


def complete(
    model: Model,
    parts: SolvedGroups,
    seed: int,
    precision: float | None = None,
    confidence: float = CONFIDENCE,
) -> LongRun:
    """Simulate what is unsolved in ``parts``, and join it with the rest.

    A ``precision`` that is asked for is given thirty times the usual budget.
    """
    events = max(_EVENTS / len(parts.unsolved), _LEAST_EVENTS)
    run = _Run(model, np.random.default_rng(seed), events, confidence)
    simulated = [run.block(what) if isinstance(what, str) else run.group(what) for what, _ in parts.unsolved]
    estimate = _Estimate(run, parts.groups, simulated, run.unseen)
    has_up = all(block.has_up for block in model.blocks.values())
    if has_up and estimate.share.precision > (precision or _PRECISION * _WORTH_IT):
        estimate = _by_importance(
            run, parts, estimate, precision or _PRECISION, _RARE_WORK * (30 if precision else 1)
        )
    (up, down, frequency), unavailability, simulated = estimate.up_down, estimate.share, estimate.simulated
    pace = 0.0 if frequency is None else float(frequency.mean())
    if has_up and not down.any():
        run.notes.append(NO_OUTAGE)
    elif has_up and np.count_nonzero(down) < REPLICATIONS * 0.75:
        run.notes.append("too few outages were simulated for the interval to be trusted")
    measures = {name: mean_of(values, confidence) for name, values in run.measures.items()}
    steady = SteadyState(
        availability=float(up.mean()),
        unavailability=float(down.mean()),
        mean_uptime_h=float(up.mean()) / pace if pace else None,
        mean_downtime_h=float(down.mean()) / pace if pace else None,
        method="simulation",
        unavailability_interval=unavailability.interval,
        states=parts.states or None,
        measures=parts.measures | {name: measure.value for name, measure in measures.items()},
        measure_intervals={name: measure.interval for name, measure in measures.items()},
        notes=(f"simulated, because {parts.unsolved[0][1]}", *dict.fromkeys(run.notes)),
    )
    return LongRun(steady, [*parts.groups, *simulated], REPLICATIONS)
