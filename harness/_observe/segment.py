"""One unbroken stretch of measuring: the collector writes to the store until the run has seen enough."""

import asyncio
import math
from collections.abc import Callable
from functools import partial

from ...analysis._internal import DOWN
from .._clock import now
from .._store.journal import Journal, Source
from .._testbed.live import Rig
from .._testbed.operator import Operator
from .collector import Collector
from .cycle_count import Tally
from .edges import Edge

HEARTBEAT_S = 0.2


class Segment:
    """``watched`` names the components whose own probes are recorded too."""

    def __init__(
        self, rig: Rig, journal: Journal, interval_s: float, tally: Tally, watched: tuple[str, ...] = ()
    ) -> None:
        self._journal = journal
        self._tally = tally
        self._end_s = math.inf
        self._enough = False
        self.service = Collector(
            rig.service, interval_s, self._service_changed, partial(self._write, "probe")
        )
        self._collectors = [self.service] + [
            Collector([rig.component_probers[name]], interval_s, partial(self._write, "component", name))
            for name in watched
        ]

    async def measure(self, duration_s: float, begun: Callable[[], None]) -> None:
        """Call ``begun`` once the service is being observed. Return at the end of the run."""
        if duration_s <= 0 or self._tally.enough:
            return
        self._journal.phase = "campaign"
        self._journal.begin_segment(now())
        self._end_s = now() + duration_s
        try:
            async with asyncio.TaskGroup() as tasks:
                collecting = [tasks.create_task(collector.run()) for collector in self._collectors]
                begun()
                while not self._enough and self._beat() < self._end_s:
                    await asyncio.sleep(HEARTBEAT_S)
                for task in collecting:
                    task.cancel()
        finally:
            self._beat()

    def _beat(self) -> float:
        observed_s = min(self.service.known_until_s, self._end_s)
        if observed_s > -math.inf:
            self._journal.observed(observed_s)
        self._journal.set(probe_durations=self.service.durations())
        return observed_s

    def _service_changed(self, edge: Edge) -> None:
        if self._enough:  # the run ends in the up time that closed its last cycle
            self._end_s = min(self._end_s, edge.time_s)
        elif edge.time_s < self._end_s:
            self._write("service", "service", edge)
            self._tally.change(edge.time_s, edge.state)
            self._enough = self._tally.enough

    def _write(self, source: Source, name: str, edge: Edge) -> None:
        self._journal.change(source, name, edge.time_s, edge.state, edge.cause)


async def cut_outages_short(operator: Operator, service: Collector, longest_s: float) -> None:
    """Repair a fault that has lasted ``longest_s``, and every fault when the service's outage has.

    The model's clocks go on as drawn, so each cut changes the experiment and is noted.
    """
    cut: dict[str, float] = {}
    while True:
        await asyncio.sleep(min(longest_s / 20, 0.25))
        outage_s = service.edge.time_s if service.edge.state == DOWN else math.inf
        for name, sent_s in operator.failed.items():
            if now() - min(sent_s, outage_s) >= longest_s and cut.get(name) != sent_s:
                cut[name] = sent_s
                message = f"a fault of {name} was cut short to keep to limits.longest_outage"
                operator.journal.note("limit", message, name)
                operator.repair(name)
