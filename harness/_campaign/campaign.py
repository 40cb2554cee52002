"""A campaign from start to end: make ready, rehearse, predict, measure. It keeps no target safe by itself."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import asdict, dataclass, replace

from ..._base.threads import in_thread
from ...analysis._internal import UNOBSERVED, UP, campaign_model, predict
from ...injectors._internal import State
from .._clock import now
from .._errors import RunError
from .._observe.cycle_count import Stop, Tally
from .._observe.segment import Segment, cut_outages_short
from .._store import database
from .._store.history import History
from .._store.journal import Journal
from .._study.study import Study, conditions_of, require_lab
from .._testbed.live import Rig, wait_until_up
from .._testbed.operator import Operator
from .._trials.fault_sets import Stage, watching
from .._trials.rehearsal import Rehearsed, rehearse
from .agents import start_agents

_FINISHING_S = 3.0
_LONG_WAIT_S = 20.0
_START_PATIENCE_S = 1.0
_SET_UP_PATIENCE_S = 10.0


class _Over(Exception):
    """Ends a task group."""


@dataclass(frozen=True)
class Bench:
    """What an experiment works with. ``check`` raises when it must not go on."""

    study: Study
    rig: Rig
    journal: Journal
    say: Callable[[str], None]
    check: Callable[[], None]

    @asynccontextmanager
    async def operating(self) -> AsyncIterator[tuple[Operator, asyncio.TaskGroup]]:
        """An operator, and a group of tasks that end with the block."""
        operator = Operator(self.rig, self.journal, self.check, self.study._campaign.most_down)
        cancels = task.cancelling() if (task := asyncio.current_task()) else 0
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(operator.supervise())
                if self.rig.guards:
                    tasks.create_task(self._guard())
                yield operator, tasks
                raise _Over
        except* _Over:
            pass
        finally:
            await operator.close(_FINISHING_S)
        if (task := asyncio.current_task()) and task.cancelling() > cancels:
            raise asyncio.CancelledError  # the group dropped it for _Over

    @asynccontextmanager
    async def staging(self) -> AsyncIterator[Stage]:
        interval_s = self.study._campaign.probe_interval_s
        async with self.operating() as (operator, tasks), watching(self.rig.service, interval_s) as service:
            tasks.create_task(self._tell_of_waits())
            yield Stage(require_lab(self.study), operator, service)

    async def _tell_of_waits(self) -> None:
        while True:
            await asyncio.sleep(_LONG_WAIT_S)
            for target in self.rig.targets.values():
                if target.doubt and now() - target.doubted_since_s > _LONG_WAIT_S / 2:
                    self.say(self.rig.scrub(f"  still waiting for {target.name}: {target.doubt}"))

    async def _guard(self) -> None:
        """One lost packet does not abort a week's run: a guard has to fail twice."""
        while True:
            await asyncio.sleep(max(self.study._campaign.probe_interval_s, 0.1))
            if await wait_until_up(self.rig.guards, 0) and (cause := await wait_until_up(self.rig.guards, 0)):
                raise RunError(f"a guard probe failed, so the run was aborted: {cause}")


async def make_ready(bench: Bench) -> None:
    """Start what the harness provides, and see that all is up before anything is failed."""
    rig, journal = bench.rig, bench.journal
    targets = [rig.targets[name] for name in rig.descendants(None) if name in rig.targets]
    provided = [target for target in targets if target.provided]
    for target in provided:
        if target.name not in journal.meta["set_up"]:
            if not (error := await target.call(target.driver.state)):
                journal.set(set_up=[*journal.meta["set_up"], target.name])
                await journal.durable()
                error = await target.call(target.driver.set_up)
            if error:
                raise RunError(f"{target.name} could not be started: {error}")
    patience_s = _SET_UP_PATIENCE_S if provided else _START_PATIENCE_S
    if cause := await wait_until_up(rig.service, patience_s):
        raise RunError(f"the service is down before any fault, or its probe is wrong: {cause}")
    if cause := await wait_until_up(rig.guards, _START_PATIENCE_S):
        raise RunError(f"a guard probe fails before any fault: {cause}")
    for target in targets:
        if target.prober:
            await wait_until_up([target.prober], patience_s)
        if target.verifiable and (reading := await target.read(State.UP))[0] is not State.UP:
            raise RunError(f"{target.name} is not up before any fault: {reading[1]}")


async def rehearsed(bench: Bench, repeats: int | None) -> dict[str, Rehearsed]:
    if repeats == 0:
        return {}
    bench.journal.phase = "rehearsal"
    bench.journal.set_status("rehearsing")
    bench.say("Rehearsing: each component is failed and repaired, to prove that it works and to time it.")
    async with bench.staging() as stage:
        return await rehearse(stage, repeats, bench.say)


async def run_campaign(bench: Bench) -> None:
    study, journal = bench.study, bench.journal
    model, conditions = require_lab(study), conditions_of(study)
    await make_ready(bench)
    if "prediction" not in journal.meta:
        results = await rehearsed(bench, study._campaign.rehearsals)
        rehearsed_conditions = replace(conditions, latencies={n: r.latency for n, r in results.items()})
        prediction = await in_thread(lambda: predict(model, rehearsed_conditions))
        journal.set(
            conditions=asdict(rehearsed_conditions),
            settle_s={name: [r.settle_fail_s, r.settle_repair_s] for name, r in results.items()},
            prediction=asdict(prediction),
        )
    drawn_from = await in_thread(lambda: campaign_model(model, conditions, latencies=False))
    segment, duration_s = await _next_segment(bench)
    async with bench.operating() as (operator, tasks):
        for name, (fail_s, repair_s) in journal.meta["settle_s"].items():
            operator.settle_s |= {(name, "fail"): fail_s, (name, "repair"): repair_s}

        def begin() -> None:
            for name in model.components:
                operator.show(name, UP)
            start_agents(drawn_from, operator, tasks, journal.meta["seed"])
            if longest_s := study._campaign.longest_outage_s:
                tasks.create_task(cut_outages_short(operator, segment.service, longest_s))

        await segment.measure(duration_s, begin)


async def watch_service(bench: Bench) -> None:
    """Measure, and touch nothing."""
    segment, duration_s = await _next_segment(bench, tuple(bench.rig.component_probers))
    await segment.measure(duration_s, lambda: None)


async def _next_segment(bench: Bench, watched: tuple[str, ...] = ()) -> tuple[Segment, float]:
    """Count what earlier segments saw. The prediction is on disk when this returns."""
    journal = bench.journal
    await journal.durable()
    tally = Tally(Stop(**journal.meta["stop"]), journal.meta["confidence"])

    def recount() -> float:
        with database.reading(journal.folder) as stored:
            history = History().catch_up(stored)
        earlier = history.timeline("service", "service")
        for time_s, state in zip(
            earlier.times_s.tolist(), [*earlier.states.tolist(), UNOBSERVED], strict=True
        ):
            tally.change(time_s, state)
        return history.measured_s

    measured_s = await in_thread(recount) if journal.segment else 0.0
    journal.set_status("measuring")
    segment = Segment(bench.rig, journal, bench.study._campaign.probe_interval_s, tally, watched)
    return segment, (tally.stop.duration_s or math.inf) - measured_s
