"""Watching probes during trials, and waiting until they have settled."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from itertools import pairwise

from ...analysis._internal import DOWN, UNOBSERVED, UP
from .._clock import now
from .._observe.collector import Collector
from .._observe.edges import Edge
from .._probes.probe import Prober


class ProbeWatcher:
    """Samples some probes up to ten times as often as a campaign does, and keeps their latest edges."""

    def __init__(
        self,
        probers: Sequence[Prober],
        probe_interval_s: float,
        on_change: Callable[[Edge], None] = lambda edge: None,
    ) -> None:
        self.probe_interval_s = probe_interval_s
        self.interval_s = min(probe_interval_s, max(0.02, probe_interval_s / 10))
        self.timeout_s = max(prober.timeout_s for prober in probers)
        self._on_change = on_change
        self.collector = Collector(probers, probe_interval_s, self._changed, finer_s=self.interval_s)
        self._edges = [self.collector.edge]

    @property
    def edge(self) -> Edge:
        """The latest change."""
        return self._edges[-1]

    @property
    def known_until_s(self) -> float:
        return self.collector.known_until_s

    def _changed(self, edge: Edge) -> None:
        self._edges.append(edge)
        self._on_change(edge)

    def forget_before(self, time_s: float) -> None:
        while len(self._edges) > 1 and self._edges[1].time_s <= time_s:
            del self._edges[0]

    def spans(self, state: int, since_s: float, until_s: float) -> list[tuple[float, float]]:
        """When the probes were in this state."""
        bounds = pairwise([*self._edges, Edge(until_s, UNOBSERVED)])
        clipped = (
            (max(one.time_s, since_s), min(next_.time_s, until_s))
            for one, next_ in bounds
            if one.state == state
        )
        return [(start_s, end_s) for start_s, end_s in clipped if end_s > start_s]

    def share_down(self, since_s: float, until_s: float) -> float | None:
        """None if over half of that time was unobserved."""
        down_s, up_s = (
            sum(end - start for start, end in self.spans(state, since_s, until_s)) for state in (DOWN, UP)
        )
        return down_s / (down_s + up_s) if down_s + up_s > (until_s - since_s) / 2 else None

    async def settles(
        self, state: int, quiet_s: float, earliest_s: float, latest_s: float, cut_s: float = math.inf
    ) -> bool:
        """Wait until ``state`` has held unbroken for ``quiet_s`` from now on, and until ``earliest_s``.

        False if that has not happened by ``latest_s``. At ``cut_s`` the wait ends even if probes are still
        under way, with what is known by then. All are times on the loop's clock.
        """
        asked_s = now()
        while True:
            known_s, edge, cut = self.known_until_s, self.edge, now() >= cut_s
            steady_s = max(edge.time_s, asked_s) + quiet_s if edge.state == state else None
            if steady_s is not None and known_s >= max(steady_s, 0 if cut else min(earliest_s, latest_s)):
                return True
            if cut or known_s >= max(latest_s, asked_s):
                return False
            due_s = known_s + quiet_s / 2 if steady_s is None else max(steady_s, earliest_s)
            await asyncio.sleep(max(self.interval_s / 2, min(due_s, latest_s, cut_s) - now()))

    async def sees(self, state: int, timeout_s: float) -> Edge | None:
        """The change to ``state``, if that state is seen now or within ``timeout_s``."""
        return self.edge if await self.settles(state, 0, 0, now() + timeout_s) else None


@asynccontextmanager
async def watching(watcher: ProbeWatcher) -> AsyncIterator[ProbeWatcher]:
    async with asyncio.TaskGroup() as tasks:
        collecting = tasks.create_task(watcher.collector.run())
        yield watcher
        collecting.cancel()
