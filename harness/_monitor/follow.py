"""Following a live run through its store."""

import sqlite3
import threading
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...analysis._internal import (
    UNOBSERVED,
    Analysis,
    Cycles,
    Measurement,
    Prediction,
    Timeline,
    bursts_joined,
    keesee_interval,
    measure,
)
from .._clock import steady_s
from .._observe.collector import DURATION_BUCKETS_S
from .._observe.cycle_counter import CycleCounter
from .._store import database
from .._store.history import History
from .._store.meta import ENDED, RunMeta, read_meta
from .._store.reader import silence_s
from .answer import InterimAnalysis

_FRESH_S = 0.1
_PREDICTION_WEIGHT = 10  # in cycles: the time left follows the model at first, and the measurement later


@dataclass(frozen=True)
class Histogram:
    """Counts of durations. ``counts[i]`` is of those up to ``bounds_s[i]``, and the last of the rest."""

    counts: tuple[int, ...]
    total_s: float
    bounds_s: tuple[float, ...] = DURATION_BUCKETS_S


@dataclass(frozen=True)
class Snapshot:
    """The state of a run at one moment, as the display, the live page and the metrics show it."""

    name: str
    kind: str
    """run, watch or audit."""
    status: str
    """starting, rehearsing, measuring, auditing or restoring; at the end one of ``ENDED``."""
    silence_s: float
    """How long ago the controller last wrote. It writes four times a second."""
    may_be_failed: frozenset[str]
    components: tuple[str, ...]
    service: Timeline
    targets: Mapping[str, Timeline]
    cycles: int
    confidence: float
    interval: tuple[float, float] | None
    """Keesee's, on availability. None before the first cycle is complete."""
    prediction: Prediction | None
    progress: float | None
    time_left_s: float | None
    actions: Mapping[tuple[str, str, str], int]
    """The campaign's finished actions, by component, kind and outcome."""
    lateness: Histogram
    probe_durations: Mapping[str, Histogram]
    outages: Timeline
    """The service with each burst of failed probes as one outage."""
    analysis: Analysis | None
    """The latest that was made. It may be some seconds old."""

    @property
    def measured(self) -> Measurement:
        return measure(self.service, self.confidence, cycles=Cycles.of(self.service, self.outages))

    @property
    def availability(self) -> float | None:
        observed_s = self.service.uptime_s + self.service.downtime_s
        return self.service.uptime_s / observed_s if observed_s else None


def answer_so_far(snapshot: Snapshot) -> str:
    if not snapshot.analysis:
        return ""
    summary = snapshot.analysis.summary
    return summary if snapshot.status in ENDED else f"So far {summary[0].lower()}{summary[1:]}"


def last_state(timeline: Timeline | None) -> int:
    return int(timeline.states[-1]) if timeline is not None and len(timeline.states) else UNOBSERVED


class Follower:
    """Makes snapshots of a store, reading only what is new each time. Safe to call from several threads."""

    def __init__(self, folder: Path, judged: bool = True) -> None:
        self._interim = InterimAnalysis(folder) if judged else None
        self._folder = folder
        self._lock = threading.Lock()
        self._history = History()
        self._latest: tuple[float, Snapshot] | None = None
        self._counter: CycleCounter | None = None
        self._spans_counted = 0
        self._last_action = 0
        self._pending: set[int] = set()
        self._actions: Counter[tuple[str, str, str]] = Counter()
        self._late_counts = [0] * (len(DURATION_BUCKETS_S) + 1)
        self._late_s = 0.0

    def snapshot(self) -> Snapshot:
        with self._lock:
            if self._latest is None or steady_s() - self._latest[0] > _FRESH_S:
                snapshot = self._read()
                self._latest = steady_s(), snapshot
            return self._latest[1]

    def _read(self) -> Snapshot:
        with database.reading(self._folder) as stored:
            meta, intents = read_meta(stored), database.read_intents(stored)
            self._history.catch_up(stored)
            self._count_actions(stored)
        service, prediction = self._history.timeline("service", "service"), meta.prediction
        counter = self._count_cycles(meta, service)
        left_s, measured_s = self._time_left_s(counter, prediction), self._history.measured_s
        up_s, down_s = service.uptime_s, service.downtime_s
        return Snapshot(
            name=meta.name,
            kind=meta.kind,
            status=meta.status,
            silence_s=silence_s(meta),
            may_be_failed=frozenset(intents),
            components=meta.components,
            service=service,
            targets=self._history.timelines("component"),
            cycles=counter.cycles,
            confidence=meta.confidence,
            interval=keesee_interval(up_s, down_s, counter.cycles, meta.confidence)
            if counter.cycles
            else None,
            prediction=prediction,
            progress=None if left_s is None else measured_s / (measured_s + left_s or 1),
            time_left_s=left_s,
            actions=dict(self._actions),
            outages=bursts_joined(service, self._history.burst_rule(meta)),
            analysis=self._interim.latest(meta) if self._interim else None,
            lateness=Histogram(tuple(self._late_counts), self._late_s),
            probe_durations={
                name: Histogram(entry.counts, entry.total_s) for name, entry in meta.probe_durations.items()
            },
        )

    def _count_actions(self, stored: sqlite3.Connection) -> None:
        rows = stored.execute(
            "SELECT id, phase, component, kind, outcome, drawn_s, sent_s - planned_s FROM actions"
            " WHERE id > ? OR id IN (SELECT value FROM json_each(?)) ORDER BY id",
            (self._last_action, database.to_json(self._pending)),
        )
        self._pending = set()
        for number, phase, component, kind, outcome, drawn_s, late_s in rows:
            self._last_action = max(self._last_action, number)
            if outcome == "pending":
                self._pending.add(number)
            elif phase == "campaign":
                self._actions[component, kind, outcome] += 1
                if drawn_s is not None:
                    self._late_counts[bisect_left(DURATION_BUCKETS_S, late_s)] += 1
                    self._late_s += late_s

    def _count_cycles(self, meta: RunMeta, service: Timeline) -> CycleCounter:
        if not self._spans_counted:  # the rule for bursts is known once measuring has begun
            self._counter = None
        self._counter = self._counter or CycleCounter(
            meta.stop, meta.confidence, self._history.burst_rule(meta)
        )
        for span in range(self._spans_counted, len(service.states)):
            self._counter.change(float(service.times_s[span]), int(service.states[span]))
        self._spans_counted = len(service.states)
        return self._counter

    def _time_left_s(self, counter: CycleCounter, prediction: Prediction | None) -> float | None:
        measured_s, estimates = self._history.measured_s, []
        if counter.stop.duration_s:
            estimates.append(counter.stop.duration_s - measured_s)
        expected_s = prediction and (prediction.mean_uptime_s or 0) + (prediction.mean_downtime_s or 0)
        weight = _PREDICTION_WEIGHT if expected_s and expected_s < float("inf") else 0
        if (wanted := counter.cycles_wanted) and counter.cycles + weight:
            cycle_s = (measured_s + (weight and weight * (expected_s or 0))) / (counter.cycles + weight)
            estimates.append((wanted - counter.cycles) * cycle_s)
        return max(0.0, min(estimates)) if estimates else None
