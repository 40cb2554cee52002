"""The collector: the only source of measured uptime. It knows nothing of agents or models."""

import asyncio
import heapq
import itertools
import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from ...analysis._internal import DOWN, UNOBSERVED, UP
from .._clock import now
from .._probes.probe import Answer, Prober
from .._store.meta import ProbeDurations
from .edges import Edge, EdgeFinder, Sample

DURATION_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0)
_MOST_UNDER_WAY = 500
"""Bounds the sockets that one hanging probe holds: half of the usual limit of 1,024 open files."""
_STALL_CHECK_S = 0.1
_USUAL_LATENESS_S = 0.01
"""A timer that is later than this counts as a stall. Python hands its lock on every 5 ms."""
_STALLED = Answer(UNOBSERVED, "the harness was stalled while the probe waited")


@dataclass
class _ProbeState:
    """One probe: its samples under way, and how long the finished ones took."""

    prober: Prober
    finder: EdgeFinder
    under_way: deque[list[Sample]] = field(default_factory=deque)
    started_s: float = -math.inf
    edge: Edge | None = None
    counts: list[int] = field(default_factory=lambda: [0] * (len(DURATION_BUCKETS_S) + 1))
    total_s: float = 0.0


class Collector:
    """Starts every probe once an interval, never waiting for an answer, and reports changes in order.

    The whole is down when any probe fails, up when all pass, and else unobserved. With ``finer_s`` a probe is
    started that often, but only while it keeps up, so that a slow service is not swamped.
    """

    def __init__(
        self,
        probers: Sequence[Prober],
        interval_s: float,
        on_change: Callable[[Edge], None],
        on_probe_change: Callable[[str, Edge], None] = lambda name, edge: None,
        finer_s: float | None = None,
    ) -> None:
        self.known_until_s = -math.inf
        """Every change up to this time has been reported. It lags by as long as probes take."""
        self.edge = Edge(-math.inf, UNOBSERVED)
        """The latest change."""
        self._probes = [_ProbeState(prober, EdgeFinder(interval_s)) for prober in probers]
        self._interval_s = interval_s
        self._tick_s = finer_s or interval_s
        self._on_change = on_change
        self._on_probe_change = on_probe_change
        self._unreported: list[tuple[float, int, _ProbeState, Edge]] = []
        self._order = itertools.count()
        self._stalled_s = 0.0
        self._due_s = math.inf

    def durations(self) -> dict[str, ProbeDurations]:
        return {each.prober.name: ProbeDurations(tuple(each.counts), each.total_s) for each in self._probes}

    async def run(self) -> None:
        """Collect until cancelled."""
        async with asyncio.TaskGroup() as samples:
            tick_s = now()
            while True:
                if (time_s := now()) >= tick_s:
                    for probe in self._probes:
                        due = tick_s - probe.started_s > self._interval_s - self._tick_s / 2
                        if not probe.under_way or (due and len(probe.under_way) < _MOST_UNDER_WAY):
                            probe.started_s = tick_s
                            probe.under_way.append([])
                            samples.create_task(self._sample(probe, probe.under_way[-1]))
                    tick_s += (1 + (time_s - tick_s) // self._tick_s) * self._tick_s
                self._due_s = min(tick_s, time_s + _STALL_CHECK_S)
                await asyncio.sleep(self._due_s - time_s)
                self._stalled_s = self._stalled_so_far_s()
                self._due_s = math.inf

    def _stalled_so_far_s(self) -> float:
        return self._stalled_s + max(0.0, now() - self._due_s - _USUAL_LATENESS_S)

    async def _sample(self, probe: _ProbeState, slot: list[Sample]) -> None:
        start_s, stalled_s = now(), self._stalled_so_far_s()
        answer = await probe.prober.ask()
        end_s = now()
        if answer.state != UP and self._stalled_so_far_s() - stalled_s > probe.prober.timeout_s / 2:
            answer = _STALLED
        probe.counts[bisect_left(DURATION_BUCKETS_S, end_s - start_s)] += 1
        probe.total_s += end_s - start_s
        slot.append(Sample(start_s, end_s, answer))
        while probe.under_way and probe.under_way[0]:
            for edge in probe.finder.add(probe.under_way.popleft()[0]):
                heapq.heappush(self._unreported, (edge.time_s, next(self._order), probe, edge))
        self._report()

    def _report(self) -> None:
        until_s = min(probe.finder.known_until_s for probe in self._probes)
        while self._unreported and self._unreported[0][0] <= until_s:
            time_s, _, probe, edge = heapq.heappop(self._unreported)
            probe.edge = edge
            self._on_probe_change(probe.prober.name, edge)
            if not self._unreported or self._unreported[0][0] > time_s:
                self._combine(time_s)
        self.known_until_s = until_s

    def _combine(self, time_s: float) -> None:
        edges = [(probe.prober.name, probe.edge) for probe in self._probes if probe.edge]
        if len(edges) < len(self._probes):
            return
        name, worst = min(edges, key=lambda item: (DOWN, UNOBSERVED, UP).index(item[1].state))
        if worst.state != self.edge.state or self.edge.time_s == -math.inf:
            self.edge = replace(worst, time_s=time_s, cause=worst.cause and f"{name}: {worst.cause}")
            self._on_change(self.edge)
