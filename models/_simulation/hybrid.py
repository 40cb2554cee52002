"""A steady state in which only the groups that have no exact answer are simulated.

Each replication gives such a group's shares of time and its flows, and these are joined with the rest as
exact ones would be. The system's figures are linear in each group's, so they carry no more bias than the
groups' do, and an outage that needs several rare things at once does not have to be seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._base.progress import report
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Floats
from .._exact.joining import IndependentGroup, SingleVariable, UpDown
from .._exact.steady import LongRun, SolvedGroups, SteadyState, joined, qualified_measures
from .component_engine import GroupSimulator
from .horizons import LONGEST_H, events_per_h, horizon_h, memory_h, start_notes, window
from .intervals import mean_of, share_of

REPLICATIONS = 32
"""A judgement: enough for a t interval, against a warm-up for each."""
CONFIDENCE = 0.95
"""The customary level, which `SteadyState` documents."""
_EVENTS = 1_000_000
"""The budget of events for all simulated groups. A judgement: narrower intervals against running time."""
_LEAST_EVENTS = 100_000
"""For each group, so that a model with many does not leave each too few."""


@dataclass
class _Run:
    """The replications of the groups and blocks that have no exact solution."""

    model: Model
    rng: np.random.Generator
    events: float
    measures: dict[str, Floats] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def horizon(self, pace: float, memory: float) -> float:
        hours = horizon_h(self.events / REPLICATIONS / pace if pace else LONGEST_H, memory)
        self.notes += start_notes(hours, memory)
        return hours

    def group(self, parts: Sequence[Component]) -> IndependentGroup:
        simulator, rng = GroupSimulator(parts), self.rng
        hours = self.horizon(
            events_per_h(lambda end: simulator.play(rng, end).events, parts), memory_h(parts)
        )
        stays, moves = [], []
        for column in range(REPLICATIONS):
            report(f"simulating {parts[0].name}: {column} of {REPLICATIONS} replications")
            start, end = window(hours, rng)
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
        return SingleVariable(name, UpDown(*np.array(rows).T))


def tally(starts_up: bool, changes_h: Floats, start_h: float, end_h: float) -> tuple[float, float, int]:
    """The hours up, the hours down and the outages that begin, within a window."""
    lengths = np.diff(np.clip(changes_h, start_h, end_h), prepend=start_h, append=end_h)
    failures = changes_h[int(not starts_up) :: 2]
    outages = int(((failures > start_h) & (failures <= end_h)).sum())
    return float(lengths[int(not starts_up) :: 2].sum()), float(lengths[int(starts_up) :: 2].sum()), outages


def complete(model: Model, parts: SolvedGroups, seed: int) -> LongRun:
    """Simulate what is unsolved in ``parts``, and join it with the rest."""
    run = _Run(model, np.random.default_rng(seed), max(_EVENTS / len(parts.unsolved), _LEAST_EVENTS))
    simulated = [run.block(what) if isinstance(what, str) else run.group(what) for what, _ in parts.unsolved]
    up, down, frequency = joined(model, [*parts.groups, *simulated], REPLICATIONS)
    unavailability = share_of(down, up, CONFIDENCE)
    pace = 0.0 if frequency is None else float(frequency.mean())
    if np.count_nonzero(down) < REPLICATIONS * 0.75 and all(block.has_up for block in model.blocks.values()):
        run.notes.append("too few outages were simulated for the interval to be trusted")
    measures = {name: mean_of(values, CONFIDENCE) for name, values in run.measures.items()}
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
