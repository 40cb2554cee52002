"""Trials: hold a chosen set of components failed, and see what the service does."""

import asyncio
from collections.abc import AsyncIterator, Sequence, Set
from contextlib import asynccontextmanager

from ...analysis._internal import UP
from ...models._internal import Dynamics, Model, groups
from .._clock import now
from .._errors import RunError
from .._observe.collector import Collector
from .._observe.edges import Edge
from .._probes.probe import Prober
from .._study.study import require_lab
from .._testbed.context import RunContext
from .._testbed.operator import Operator

_LONG_WAIT_S = 20.0


class ProbeWatcher:
    """Samples some probes during trials, up to ten times as often as a campaign does."""

    def __init__(self, probers: Sequence[Prober], probe_interval_s: float) -> None:
        self.probe_interval_s = probe_interval_s
        self.interval_s = min(probe_interval_s, max(0.02, probe_interval_s / 10))
        self.timeout_s = max(prober.timeout_s for prober in probers)
        self.collector = Collector(probers, probe_interval_s, lambda edge: None, finer_s=self.interval_s)

    async def sees(self, state: int, timeout_s: float) -> Edge | None:
        """The change to ``state``, if that state is seen now or within ``timeout_s``."""
        asked_s = now()
        while True:
            known_s, edge = self.collector.known_until_s, self.collector.edge
            if known_s >= asked_s and edge.state == state:
                return edge
            if known_s >= asked_s + timeout_s:
                return None
            await asyncio.sleep(self.interval_s / 2)


@asynccontextmanager
async def watching(probers: Sequence[Prober], probe_interval_s: float) -> AsyncIterator[ProbeWatcher]:
    watcher = ProbeWatcher(probers, probe_interval_s)
    async with asyncio.TaskGroup() as tasks:
        collecting = tasks.create_task(watcher.collector.run())
        yield watcher
        collecting.cancel()


class TrialRunner:
    """Moves the testbed from one set of failed components to the next, while the service is watched."""

    def __init__(self, model: Model, operator: Operator, service: ProbeWatcher) -> None:
        self.model = model
        self.operator = operator
        self.testbed = operator.testbed
        self.service = service
        self._groups = groups(model) if self.testbed.activators else []
        self._serving = self.testbed.spec.first_serving

    async def hold(self, down: Set[str]) -> None:
        """Have just these components failed, and the spares that the model calls for in service."""
        await self.fail_just(down)
        await self.switch_over(down)

    async def fail_just(self, down: Set[str]) -> None:
        operator = self.operator
        for name in sorted(operator.failed.keys() - down):
            operator.repair(name)
            await operator.wait_idle([name])
        for name in sorted(down - operator.failed.keys()):
            operator.fail(name)
            await operator.wait_idle([name])

    def serving_without(self, down: Set[str]) -> frozenset[str]:
        return frozenset(name for group in self._groups for name in _serving_without(group, down))

    async def switch_over(self, down: Set[str]) -> None:
        serving = self.serving_without(down)
        for name in sorted(serving - self._serving):
            self.operator.activate(name)
            await self.operator.wait_idle([name])
        self._serving = serving

    async def release(self) -> Edge:
        """Repair everything, and wait until the service is up."""
        held = sorted(self.operator.failed)
        await self.hold(frozenset())
        if edge := await self.service.sees(UP, self.recovery_timeout_s(held)):
            return edge
        raise RunError(
            f"the service did not come back after the repair of {', '.join(held) or 'every component'} "
            f"({self.service.collector.edge.cause})"
        )

    def recovery_timeout_s(self, names: Sequence[str]) -> float:
        """How long these components, and what runs on them, may take to come back."""
        below = [child for name in names for child in self.testbed.descendants(name)]
        targets = [self.testbed.targets[name] for name in (*names, *below) if name in self.testbed.targets]
        return max((target.driver.deadline_s for target in targets), default=5.0)


@asynccontextmanager
async def running_trials(context: RunContext) -> AsyncIterator[TrialRunner]:
    testbed, interval_s = context.testbed, context.study._campaign.probe_interval_s
    async with context.operating() as (operator, tasks), watching(testbed.service, interval_s) as service:
        tasks.create_task(_report_long_waits(context))
        yield TrialRunner(require_lab(context.study), operator, service)


async def _report_long_waits(context: RunContext) -> None:
    while True:
        await asyncio.sleep(_LONG_WAIT_S)
        for target in context.testbed.targets.values():
            if target.why_unconfirmed and now() - target.unconfirmed_since_s > _LONG_WAIT_S / 2:
                message = f"  still waiting for {target.name}: {target.why_unconfirmed}"
                context.say(context.testbed.scrub(message))


def _serving_without(group: Dynamics, down: Set[str]) -> frozenset[str]:
    """What serves once these have failed and every switch-over is done."""
    state = group.initial
    for _ in range(4 * len(group.components)):
        running = group.clocks(state)
        failing = [clock for clock in running if clock.component in down and clock.kind.startswith("fail")]
        pending = [clock for clock in running if clock.kind in ("switch", "detect")]
        if not (clocks := failing or pending):
            break
        state = max(group.fire(state, clocks[0]), key=lambda outcome: outcome[0])[1]
    return group.serving(state) - down
