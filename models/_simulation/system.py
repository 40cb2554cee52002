"""Simulation of a whole model from a start with all parts new.

Its independent groups are simulated one by one, and their signals combined through the up-condition.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from .._boolean.formula import Formula
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Deterministic, Exponential, Floats, Law, only_values
from .._exact.groups import relevant_groups
from .._exact.spaces import Indices
from .._exact.steady import qualified_measures
from .._exact.unrepaired import untied, until_outage
from .component_engine import GroupSimulator
from .horizons import events_per_h
from .signals import Signal, system_signal
from .transients import Spans, group_failovers, service_signal, startups

_ARRAY_SPEED = 8  # how many events of a lone component cost as much as one of a state machine
_GATES_AN_EVENT = 4000  # how many gates of a meshed network cost as much as that lone event


class Replications(NamedTuple):
    """The outcome of some replications of a model. ``measures`` has a value for each."""

    signal: Signal
    events: int
    measures: dict[str, list[float]]


class System:
    """The simulator of a whole model.

    With ``first_outage`` it is played for the reliability, and ``repair`` is as for that. A part with a fixed
    availability is drawn once for each run.
    """

    def __init__(self, model: Model, repair: bool | None = True, *, first_outage: bool = False) -> None:
        self.model, self.repair = model, repair
        self._groups = groups = until_outage(model, repair) if first_outage else relevant_groups(model)
        self.parts = [part for parts in groups for part in parts]
        self._lone = [parts[0] for parts in groups if _is_lone(parts)]
        self._fixed = [part.name for part in self._lone if part.availability is not None]
        self._players = [GroupSimulator(parts) for parts in groups if not _is_lone(parts)]

    def let_fixed_parts_alternate(self, cycle_h: float) -> None:
        """For the long run, where one draw would stand for a whole replication. Any cycle will do."""
        for index, part in enumerate(self._lone):
            if part.availability and part.unavailability:
                failure, repair = (
                    Exponential(cycle_h * share) for share in (part.availability, part.unavailability)
                )
                self._lone[index] = replace(
                    part, failure=failure, repair=repair, availability=None, rejoin=None
                )

    @property
    def cost(self) -> float:
        """The work of an event in its largest group, against that in a small one."""
        return max((each.cost for each in self._players), default=1.0)

    def cost_per_h(self, rng: np.random.Generator) -> float:
        """The work of playing one hour, in events of a state machine."""
        lone = sum(
            2 / (part.failure.mean + part.repair.mean) for part in self._lone if part.failure and part.repair
        )
        others = bool(self._players or self.model.blocks)

        def events_by(end_h: float) -> int:
            paths = (
                block.trajectory(self.model.scope, rng, 0, end_h) for block in self.model.blocks.values()
            )
            return sum(int(each.play(rng, end_h).events * each.cost) for each in self._players) + sum(
                path.events for path in paths
            )

        lone *= 1 + len(self.model.formula.rows) / _GATES_AN_EVENT * bool(self.model.formula.meshes)
        lone *= 2 if self.model.failovers else 1
        return lone / _ARRAY_SPEED + (events_per_h(events_by, self.parts) if others else 0.0)

    @cached_property
    def worn(self) -> tuple[Formula, list[Component]] | None:
        """The model as a formula of independent lifetimes, if it is large and nothing happens but failures.

        `lifetimes` is then far quicker than playing it.
        """
        model = self.model
        if model.blocks or model.failovers or self._fixed or not model.formula.is_coherent:
            return None
        formula, groups = untied(model.formula, self._groups)
        is_large = formula.meshes or self.cost > 1
        if not is_large or any(
            len(parts) > 1 or parts[0].repair or not parts[0].is_plain for parts in groups
        ):
            return None
        return formula, [parts[0] for parts in groups]

    def lifetimes(self, seed: Sequence[int], chunk: tuple[int, int]) -> Floats:
        """The first outage of each run. Blocks in series last as the shortest, in parallel the longest."""
        assert self.worn
        (formula, parts), (number, size) = self.worn, chunk
        rng = np.random.default_rng([*seed, number])
        lives = {p.name: p.failure.samples(rng, size) if p.failure else np.full(size, np.inf) for p in parts}
        ends: dict[int, Floats] = {}
        for at, (operator, arguments, name, k) in enumerate(formula.rows):
            inputs = [ends[argument] for argument in arguments]
            if operator == "atleast":
                ends[at] = np.sort(inputs, axis=0)[-k]
            else:
                ends[at] = (
                    lives[name] if name else reduce(np.minimum if operator == "and" else np.maximum, inputs)
                )
            for argument in formula.last_uses[at]:
                del ends[argument]
        return ends[at]

    def play(
        self, seed: Sequence[int], size: int, start_h: float, end_h: float, runs: Indices | None = None
    ) -> Replications:
        """Play ``size`` runs, or those of them in ``runs``.

        Played for longer, each run starts as it did before. Measures are averaged from ``start_h`` on.
        """
        runs = np.arange(size) if runs is None else runs
        signals: dict[str, Signal] = {}
        measures: dict[str, list[float]] = {}
        spans: list[Spans] = []
        failovers = self.model.failovers

        def generators(*key: int) -> list[np.random.Generator]:
            return [np.random.default_rng([*seed, *key, run]) for run in runs.tolist()]

        for index, part in enumerate(self._lone):
            rng = np.random.default_rng([*seed, 0, index])
            signals[part.name], own = _alone(part, failovers.get(part.name), rng, size, runs, end_h)
            spans += own
        events = sum(len(signal.run) for signal in signals.values())
        for index, simulator in enumerate(self._players):
            lives = [simulator.play(rng, end_h) for rng in generators(1, index)]
            events += sum(life.events for life in lives)
            if not failovers.keys().isdisjoint(simulator.names):
                spans += [
                    group_failovers(simulator, failovers, life, row, (*seed, 3, index, number))
                    for row, (number, life) in enumerate(zip(runs.tolist(), lives, strict=True))
                ]
            run = np.repeat(np.arange(len(lives)), [len(life.times_h) for life in lives])
            times = np.concatenate([life.times_h for life in lives])
            first = np.diff(run, prepend=-1) != 0
            serving = simulator.serving(np.concatenate([life.patterns for life in lives]))
            for name, up in zip(simulator.names, serving.T, strict=True):
                changed = ~first & (up != np.roll(up, 1))
                signals[name] = Signal(up[first], run[changed], times[changed], up[changed])
        for index, (name, block) in enumerate(self.model.blocks.items()):
            repair = self.repair is not False
            paths = [
                block.trajectory(self.model.scope, rng, start_h, end_h, repair)
                for rng in generators(2, index)
            ]
            events += sum(path.events for path in paths)
            most = (
                1 if self.repair is None else None
            )  # changes: by custom a block is failed from its first outage
            signals[name] = Signal.of_runs(
                [(path.starts_up, path.changes_h[: most and int(path.starts_up)]) for path in paths]
            )
            read = {measure: [path.measures[measure] for path in paths] for measure in paths[0].measures}
            measures |= qualified_measures(self.model, name, read)
        signal = system_signal(self.model.formula, signals, len(runs))
        spans = [Spans.joined(spans).one_at_a_time()] if spans else []
        if startup := self.model.startup:
            untimed = np.concatenate([np.zeros(0), *(signals[name].time_h for name in self._fixed)])
            spans.append(startups(signal, startup, np.random.default_rng([*seed, 4]), untimed))
        return Replications(
            service_signal(signal, Spans.joined(spans), end_h) if spans else signal, events, measures
        )


def _is_lone(parts: Sequence[Component]) -> bool:
    """Whether it can be played as arrays, in which sums of fixed times would drift."""
    first = parts[0]
    return (
        len(parts) == 1 and first.is_plain and not (only_values(first.failure) and only_values(first.repair))
    )


def _alone(
    part: Component, failover: Law | None, rng: np.random.Generator, size: int, runs: Indices, end_h: float
) -> tuple[Signal, list[Spans]]:
    """When a lone component counts as up, and the fail-overs that its failures would start."""
    if part.availability is not None:
        return Signal.constant(rng.random(size)[runs] < part.availability), []
    if part.failure is None:
        return Signal.constant(np.ones(len(runs), bool)), []
    repair = part.repair or Deterministic(math.inf)
    transients = [law for law in (part.rejoin, failover) if law]
    times, drawn = _alternation(part.failure, repair, transients, rng, size, runs, end_h)
    changes, counts = times, np.ones(times.shape, bool)
    if part.rejoin:  # a life that ends before it has rejoined is never seen
        changes = times.copy()
        changes[:, 1::2] += drawn[0]
        counts[:, 1:-1:2] = counts[:, 2::2] = changes[:, 1:-1:2] < times[:, 2::2]
    counts &= changes <= end_h
    run, place = np.nonzero(counts)
    signal = Signal(np.ones(len(runs), bool), run, changes[run, place], place % 2 == 1)
    if not failover:
        return signal, []
    run, cycle = np.nonzero(counts[:, ::2])
    starts = times[run, 2 * cycle]
    ends = np.minimum(starts + drawn[-1][run, cycle], times[run, 2 * cycle + 1])
    return signal, [Spans.drawn(failover, run, starts, ends)]


def _alternation(
    failure: Law,
    repair: Law,
    others: Sequence[Law],
    rng: np.random.Generator,
    size: int,
    runs: Indices,
    end_h: float,
) -> tuple[Floats, list[Floats]]:
    """The times of failures and repairs, a row for each run; and for each cycle a draw of each of ``others``.

    What is drawn first does not depend on the end.
    """
    blocks, extras, reached = [], [], np.zeros((len(runs), 1))
    cycles = 2 if repair.mean < math.inf else 1
    while reached.min() <= end_h:
        lengths = np.stack([law.samples(rng, size * cycles) for law in (failure, repair)], axis=1)
        blocks.append(reached + np.cumsum(lengths.reshape(size, -1)[runs], axis=1))
        extras.append([law.samples(rng, size * cycles).reshape(size, -1)[runs] for law in others])
        reached, cycles = blocks[-1][:, -1:], min(4 * cycles, max(16_384 // size, 8))
    return np.concatenate(blocks, axis=1), [
        np.concatenate(each, axis=1) for each in zip(*extras, strict=True)
    ]
