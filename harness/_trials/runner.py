"""The trial engine: move the testbed to a chosen set of failed components, and see what the service does.

The rehearsal, the audit and the forecast all go through it.
"""

import asyncio
import math
import random
from collections.abc import AsyncIterator, Sequence, Set
from contextlib import asynccontextmanager
from dataclasses import replace

from ...analysis._internal import DOWN, UP, Declared, Purpose, Transition, roots
from ...models._internal import Model, groups
from .._clock import now, sleep_until
from .._errors import RunError
from .._observe.edges import Edge
from .._observe.segment import HEARTBEAT_S
from .._store.transitions import well_rested
from .._study.study import require_lab
from .._testbed.context import RunContext
from .._testbed.operator import Operator
from .settling import Settling
from .watcher import ProbeWatcher, watching

PATIENCE_S = 8.0
"""How long a rehearsal or an audit waits for a fail-over: HAProxy's defaults take 6 s, and keepalived's 4
s."""
_FULL_WAITS = 3
_DISTURBED_RESTS = 3
"""One or two outages with nothing failed may be the late end of a transient that was not yet known."""
_LONG_WAIT_S = 20.0


class TrialRunner:
    """Moves the testbed from one set of failed components to the next, while the service is watched.

    No wait that is not needed to confirm an action keeps a fault for longer than ``longest_s``.
    """

    def __init__(
        self,
        model: Model,
        operator: Operator,
        service: ProbeWatcher,
        longest_s: float | None = None,
        patience_s: float = PATIENCE_S,
        full_waits: float = _FULL_WAITS,
    ) -> None:
        self.model = model
        self.operator = operator
        self.testbed = operator.testbed
        self.service = service
        self.declared = Declared(model, self.testbed.activators.keys())
        self.settling = Settling(
            service.interval_s, list(self.testbed.targets), self.declared, patience_s, full_waits
        )
        self.random = random.Random(f"{operator.journal.meta.seed} {operator.journal.segment}")
        self._longest_s = longest_s or math.inf
        self._disturbed_rests = 0
        self._transitions: list[Transition] = []
        self._groups = groups(model) if self.testbed.activators else []
        self._serving = self.testbed.spec.first_serving
        self.acted_s = now()  # what the run has just started may not have joined yet
        """When the latest action was confirmed."""
        self.switching_s = 0.0
        """How long the switch-overs took that followed the latest fault or repair."""

    @property
    def transitions(self) -> list[Transition]:
        return well_rested(self._transitions, self.operator.journal.meta.least_rest_s)

    def recall(self, transitions: Sequence[Transition]) -> None:
        """Go on from the trials of an earlier segment."""
        for each in transitions:
            self._transitions.append(each)
            self.settling.learn(each, self.model.is_up(each.down))

    async def move(
        self,
        down: Set[str],
        *,
        expect_up: bool | None = None,
        purpose: Purpose = "other",
        quiet_s: float | None = None,
        least_s: float = 0.0,
        limit_s: float | None = None,
        watcher: ProbeWatcher | None = None,
        keep: bool = True,
    ) -> Transition:
        """Fail or repair until just ``down`` is failed, and wait until the service has settled.

        It has settled when it has been as expected, by default as the model says, for ``quiet_s``, and the
        state has held for ``least_s``. If it has not by ``limit_s``, the share of failed probes in the second
        half of that wait stands for the state. Only the service's own transitions are kept and learnt from.
        """
        down, before, watcher = frozenset(down), frozenset(self.operator.failed), watcher or self.service
        failing, name = bool(down - before), max(down - before or before - down)
        expect_up = self.model.is_up(down) if expect_up is None else expect_up
        if limit_s is None:
            limit_s = self.settling.limit_s(down)
            if not failing and not self.settling.has_gone_against(down):
                limit_s = max(limit_s, self.recovery_timeout_s(sorted(before - down)))
        earlier_s, sent_s = self.acted_s, now() - watcher.interval_s
        watcher.forget_before(sent_s)
        was_down = watcher.edge.state == DOWN
        await self.hold(down)
        zero_s = self.acted_s
        quiet_s = self.settling.quiet_s if quiet_s is None else quiet_s
        latest_s, cut_s = zero_s + max(limit_s, least_s + quiet_s), self._cut_off_s(failing, expect_up)
        earliest_s = zero_s + min(least_s, self._longest_s)
        settled = await watcher.settles(UP if expect_up else DOWN, quiet_s, earliest_s, latest_s, cut_s)
        end_s = max(watcher.known_until_s, zero_s)
        share = float(not expect_up) if settled else None
        if not settled and watcher.known_until_s >= latest_s:
            share = watcher.share_down((zero_s + end_s) / 2, end_s)
        elif not settled and self.operator.journal.phase == "forecast":
            self.operator.journal.note(
                "limit", "a trial was cut short to keep to limits.longest_outage", name
            )
        acted_on = [
            self.testbed.targets[each]
            for each in (name, *self.testbed.descendants(name))
            if each in self.testbed.targets
        ]
        transition = Transition(
            component=name,
            kind="fail" if failing else "repair",
            down=down,
            purpose=purpose,
            outages_s=tuple(
                (start - zero_s, end - zero_s) for start, end in watcher.spans(DOWN, sent_s, end_s)
            ),
            held_s=end_s - zero_s,
            share_before=float(was_down),
            share=share if self.operator.failed.keys() == roots(self.model, down) else None,
            rest_s=zero_s - earlier_s,
            resolution_s=2 * watcher.interval_s,
            timed=acted_on[0].verifiable if failing else all(target.prober for target in acted_on),
        )
        if keep and watcher is self.service:
            self._keep(transition, expect_up)
        return transition

    def _cut_off_s(self, failing: bool, expect_up: bool) -> float:
        """A forecast's faults are all held to the limit. Elsewhere it ends the wait for a fail-over."""
        if self.operator.journal.phase == "forecast":
            return min(self.operator.failed.values(), default=math.inf) + self._longest_s
        return now() + self._longest_s if failing and expect_up else math.inf

    def _keep(self, transition: Transition, expect_up: bool) -> None:
        journal = self.operator.journal
        self._transitions.append(transition)
        journal.add_transition(transition, self.acted_s)
        self.settling.learn(transition, expect_up)
        self.note_least_rest()

    def note_least_rest(self) -> None:
        journal = self.operator.journal
        if self.settling.least_rest_s > journal.meta.least_rest_s:
            journal.meta = replace(journal.meta, least_rest_s=self.settling.least_rest_s)

    async def rest(self, longer: bool = False) -> None:
        """Let what was repaired rejoin. The next fault then comes at a random phase of any health check."""
        began_s, journal = now(), self.operator.journal
        await sleep_until(max(began_s, self.acted_s + self.settling.rest_s(longer)) + self.jitter_s())
        if not self.operator.failed and self.service.spans(DOWN, began_s, self.service.known_until_s):
            self._disturbed_rests += 1
            if self._disturbed_rests == _DISTURBED_RESTS:
                message = (
                    "The service went down between trials, with nothing failed, so its losses in the "
                    "trials may not be the faults' doing. Look for something else that disturbs the "
                    "testbed or the probes"
                )
                journal.note("disturbed", message)

    def jitter_s(self) -> float:
        """The sum of two uniform times is nearly uniform modulo any period that is shorter than they are."""
        return (self.random.random() + self.random.random()) * 2 / 3 * self.settling.period_s

    async def hold(self, down: Set[str]) -> None:
        """Have just these components failed, and the spares that the model calls for in service."""
        await self.fail_just(down)
        confirmed_s = now()
        await self.switch_over(down)
        self.acted_s = now()
        self.switching_s = self.acted_s - confirmed_s

    async def fail_just(self, down: Set[str]) -> None:
        operator = self.operator
        for name in sorted(operator.failed.keys() - down):
            operator.repair(name)
            await operator.wait_idle([name])
        for name in sorted(down - operator.failed.keys()):
            operator.fail(name)
            await operator.wait_idle([name])

    def serving_without(self, down: Set[str]) -> frozenset[str]:
        return frozenset(name for group in self._groups for name in group._serving_without(down))

    async def switch_over(self, down: Set[str]) -> None:
        serving = self.serving_without(down)
        for name in sorted(serving - self._serving):
            self.operator.activate(name)
            await self.operator.wait_idle([name])
        self._serving = serving

    async def release(self, purpose: Purpose = "other", quiet_s: float | None = None) -> None:
        """Repair everything, and wait until the service is up."""
        held = sorted(self.operator.failed)
        if held:
            lone = len(held) == 1  # a recovery is one component's only if no other was repaired with it
            await self.move(frozenset(), expect_up=True, purpose=purpose, quiet_s=quiet_s, keep=lone)
        await self.switch_over(frozenset())
        back = await self.service.sees(UP, self.settling.quiet_s if held else self.recovery_timeout_s(held))
        if not back:
            raise RunError(
                f"the service did not come back after the repair of {', '.join(held) or 'every component'} "
                f"({self.service.edge.cause})"
            )

    def recovery_timeout_s(self, names: Sequence[str]) -> float:
        """How long these components, and what runs on them, may take to come back."""
        below = [child for name in names for child in self.testbed.descendants(name)]
        targets = [self.testbed.targets[name] for name in (*names, *below) if name in self.testbed.targets]
        return max((target.driver.deadline_s for target in targets), default=5.0)


@asynccontextmanager
async def running_trials(
    context: RunContext, patience_s: float = PATIENCE_S, full_waits: float = _FULL_WAITS
) -> AsyncIterator[TrialRunner]:
    """An audit's or a forecast's timeline goes in the store. A rehearsal's does not."""
    campaign, journal, model = context.study._campaign, context.journal, require_lab(context.study)
    recorded = journal.phase != "rehearsal"

    def record(edge: Edge) -> None:
        if recorded:
            journal.change("service", "service", edge.time_s, edge.state, edge.cause)

    async def beat() -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            journal.observed(max(service.known_until_s, began_s))

    service, began_s = ProbeWatcher(context.testbed.service, campaign.probe_interval_s, record), now()
    async with context.operating() as (operator, tasks), watching(service):
        tasks.create_task(_report_long_waits(context))
        if recorded:
            journal.begin_segment(began_s)
            tasks.create_task(beat())
            for name in model.components:
                operator.record_state(name, UP)
        try:
            yield TrialRunner(model, operator, service, campaign.longest_outage_s, patience_s, full_waits)
        finally:
            if recorded:
                journal.observed(max(service.known_until_s, began_s))


async def _report_long_waits(context: RunContext) -> None:
    while True:
        await asyncio.sleep(_LONG_WAIT_S)
        for target in context.testbed.targets.values():
            if target.why_unconfirmed and now() - target.unconfirmed_since_s > _LONG_WAIT_S / 2:
                message = f"  still waiting for {target.name}: {target.why_unconfirmed}"
                context.say(context.testbed.scrub(message))
