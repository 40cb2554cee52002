"""One unbroken stretch of measuring: the collector writes to the store until the run has seen enough."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..._base.format import counted
from ..._base.threads import in_thread
from ...analysis._internal import UNOBSERVED, BurstRule
from .._clock import now
from .._store import database
from .._store.history import History
from .._store.journal import Journal, Source
from .._testbed.context import RunContext
from .._testbed.live import LiveTestbed
from .collector import Collector
from .cycle_counter import CycleCounter
from .edges import Edge

HEARTBEAT_S = 0.2


class Segment:
    """Records the service, and the own probes of the components that ``watched`` names."""

    def __init__(
        self,
        testbed: LiveTestbed,
        journal: Journal,
        interval_s: float,
        counter: CycleCounter,
        watched: tuple[str, ...] = (),
        earlier_s: float = 0.0,
    ) -> None:
        self._earlier_s = earlier_s
        self._journal = journal
        self._counter = counter
        self._end_s = math.inf
        self._enough = False
        self.service = Collector(
            testbed.service, interval_s, self._service_changed, partial(self._write, "probe")
        )
        self._collectors = [self.service] + [
            Collector([testbed.component_probers[name]], interval_s, partial(self._write, "component", name))
            for name in watched
        ]

    async def measure(
        self,
        duration_s: float,
        begun: Callable[[], None],
        longest_s: Callable[[int, int], float] = lambda cycles, faults: math.inf,
    ) -> None:
        """Call ``begun`` once the service is being observed. Return at the end of the run.

        ``longest_s`` says for how long in all a number of cycles is worth waiting, after so many faults.
        """
        if duration_s <= 0 or self._counter.enough:
            return
        self._journal.phase = "campaign"
        self._journal.begin_segment(began_s := now())
        self._end_s = now() + duration_s
        try:
            async with asyncio.TaskGroup() as tasks:
                collecting = [tasks.create_task(collector.run()) for collector in self._collectors]
                begun()
                while not self._enough and self._beat() < self._end_s:
                    wanted, spent_s = self._counter.cycles_wanted, self._earlier_s + now() - began_s
                    if wanted and spent_s > longest_s(wanted, len(self._journal.actions_sent_s) // 2):
                        seen = counted(self._counter.cycles, "outage")
                        message = (
                            f"The run ended with {seen} of the {wanted:,} wanted: by the model, "
                            "they were long overdue"
                        )
                        self._journal.note("overdue", message)
                        break
                    await asyncio.sleep(HEARTBEAT_S)
                for task in collecting:
                    task.cancel()
        finally:
            self._beat()

    def _beat(self) -> float:
        observed_s = min(self.service.known_until_s, self._end_s)
        if observed_s > -math.inf:
            self._journal.observed(observed_s)
        self._journal.meta = replace(self._journal.meta, probe_durations=self.service.durations())
        return observed_s

    def _service_changed(self, edge: Edge) -> None:
        if self._enough:  # the run ends in the up time that closed its last cycle
            self._end_s = min(self._end_s, edge.time_s)
        elif edge.time_s < self._end_s:
            self._write("service", "service", edge)
            self._counter.change(edge.time_s, edge.state)
            self._enough = self._counter.enough

    def _write(self, source: Source, name: str, edge: Edge) -> None:
        self._journal.change(source, name, edge.time_s, edge.state, edge.cause)


async def next_segment(context: RunContext, watched: tuple[str, ...] = ()) -> tuple[Segment, float]:
    """A segment that counts on from the earlier ones, and the time that is left for it.

    All that was written before, and so the prediction, is on disk when this returns.
    """
    journal = context.journal
    await journal.durable()
    interval_s, injecting = context.study._campaign.probe_interval_s, journal.meta.kind == "run"
    counter = CycleCounter(journal.meta.stop, journal.meta.confidence, BurstRule(interval_s, None))

    def recount() -> float:
        with database.reading(journal.folder) as stored:
            history = History().catch_up(stored)
        earlier, counter.bursts = history.timeline("service", "service"), history.burst_rule(journal.meta)
        for time_s, state in zip(
            earlier.times_s.tolist(), [*earlier.states.tolist(), UNOBSERVED], strict=True
        ):
            counter.change(time_s, state)
        return history.measured_s

    measured_s = await in_thread(recount) if journal.segment else 0.0
    counter.bursts = BurstRule(interval_s, journal.actions_sent_s if injecting else None)
    journal.set_status("measuring")
    segment = Segment(context.testbed, journal, interval_s, counter, watched, measured_s)
    return segment, (counter.stop.duration_s or math.inf) - measured_s
