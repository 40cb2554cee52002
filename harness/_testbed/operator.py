"""The one way in which agents, the rehearsal and the audit fail and repair things."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import replace
from typing import Literal

from ...analysis._internal import DOWN, UNOBSERVED, UP, Action
from .._clock import now
from .._errors import RunError
from .._store.journal import Journal, switch_intent
from .live import LiveTestbed
from .target import ATTEMPTS, Target

_MISSED_FAULTS_IN_A_ROW = 3
"""Nine attempts in all: by then the fault command is broken, and the run would measure something else."""


class Operator:
    """Carries out faults, repairs and switch-overs: in turn for one component, at once for several.

    It puts the intent on disk before a fault, follows ``runs_on``, keeps to ``most_down`` and records every
    action. Calls return at once: ``wait_idle`` waits for them. ``clear_to_send`` raises when nothing may go.
    """

    def __init__(
        self,
        testbed: LiveTestbed,
        journal: Journal,
        clear_to_send: Callable[[], None],
        most_down: int | None,
    ) -> None:
        self.testbed = testbed
        self.journal = journal
        self.most_down = most_down
        self.failed: dict[str, float] = {}
        """The components under a fault of their own, with the time at which it was sent."""
        self.last: dict[tuple[str, str], Action] = {}
        """The latest finished action, by component and kind."""
        self.settle_s: dict[tuple[str, str], float] = {}
        """How long to wait after an action is confirmed, by component and kind, until it has shown."""
        self._closing = False
        self._first_error: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()
        self._clear_to_send = clear_to_send
        self._work: dict[str, list[asyncio.Task[None]]] = defaultdict(list)
        self._recorded: dict[str, int] = {}
        self._missed: Counter[str] = Counter()
        self._intended: set[str] = set()
        self._covered: set[str] = set()

    def fail(self, name: str, drawn_s: float | None = None, planned_s: float | None = None) -> None:
        self._order(name, self._fail, _planned(name, "fail", drawn_s, planned_s))

    def repair(self, name: str, drawn_s: float | None = None, planned_s: float | None = None) -> None:
        self._order(name, self._repair, _planned(name, "repair", drawn_s, planned_s))

    def activate(self, name: str, drawn_s: float | None = None, planned_s: float | None = None) -> None:
        if name in self.testbed.activators:
            self._order(name, self._activate, _planned(name, "activate", drawn_s, planned_s))

    async def wait_idle(self, names: Iterable[str]) -> None:
        """Wait until no order for these components is left, not even one that another led to."""
        names = tuple(names)
        while work := [task for name in names for task in self._work[name]]:
            await asyncio.wait(work)
        if self._first_error.done():
            await self.supervise()

    async def supervise(self) -> None:
        """Raise the first error that an order meets."""
        raise await asyncio.shield(self._first_error)

    async def close(self, timeout_s: float) -> None:
        """Send no more faults, and give what is under way some time: half a repair is worse than none."""
        self._closing = True
        deadline_s = now() + timeout_s
        try:
            while (work := self._all_work()) and now() < deadline_s:
                await asyncio.wait(work, timeout=deadline_s - now())
        finally:  # nothing may act beside the restoring, even if this wait is cut short
            while work := self._all_work():
                for task in work:
                    task.cancel()
                await asyncio.wait(work)

    def _all_work(self) -> list[asyncio.Task[None]]:
        return [task for tasks in self._work.values() for task in tasks]

    async def prepare(self, name: str) -> None:
        """Put the intent on disk ahead of a fault, so that the disk does not make the fault late."""
        while name in self.testbed.targets and name not in self._intended:
            await self.journal.intend(name)
            self._intended |= {name} & self.journal.intents

    def withdraw(self, name: str) -> None:
        """Clear the intent, unless the component is under a fault."""
        if name not in self.failed and name not in self._covered:
            self.journal.clear_intent(name)
            self._intended.discard(name)

    def record_state(self, name: str, state: int) -> None:
        if self.journal.phase != "rehearsal" and self._recorded.get(name) != state:
            self._recorded[name] = state
            self.journal.change("component", name, now(), state)

    def _order(self, name: str, step: Callable[[Action], Awaitable[None]], action: Action) -> None:
        earlier = tuple(self._work[name])

        async def in_turn() -> None:
            if earlier:
                await asyncio.wait(earlier)
            await step(action)

        def finished(task: asyncio.Task[None]) -> None:
            self._work[name].remove(task)
            if not task.cancelled() and (error := task.exception()) and not self._first_error.done():
                self._first_error.set_result(error)

        self._work[name].append(task := asyncio.create_task(in_turn()))
        task.add_done_callback(finished)

    def _under_a_fault(self, name: str) -> bool:
        return any(parent in self.failed for parent in self.testbed.ancestors(name))

    async def _fail(self, action: Action) -> None:
        name = action.component
        if name not in self.testbed.targets or name in self.failed or self._under_a_fault(name):
            return
        target, below = self.testbed.targets[name], list(self.testbed.descendants(name))
        await target.wait_out_dwell()
        await self.prepare(name)
        if self._closing:
            self.withdraw(name)
            return
        if self.most_down is not None and len(self.failed.keys() - below) >= self.most_down:
            self.journal.note("limit", f"a fault of {name} was skipped to keep to limits.most_down", name)
            self.withdraw(name)
            return
        self._clear_to_send()
        self.failed[name] = now()
        self._covered.update(below)
        for child in below:
            self.failed.pop(child, None)
            for task in self._work[child]:
                task.cancel()
        in_campaign = self.journal.phase == "campaign"
        action = await self._perform(target, action, ATTEMPTS if in_campaign else 1)
        if action.outcome == "confirmed":
            self._missed[name] = 0
            for part in (name, *below):
                self.record_state(part, DOWN)
            await self._settle(action)
            return
        self._missed[name] += 1
        if not target.verifiable:
            self.record_state(name, UNOBSERVED)
        if not in_campaign or self._missed[name] >= _MISSED_FAULTS_IN_A_ROW:
            self.journal.note_lag(name, 0.0)  # it has been waited for long enough
            fault = target.driver.describe("fail")
            raise RunError(f"{name} could not be failed: {action.detail}. The fault was: {fault}")

    async def _repair(self, action: Action) -> None:
        name = action.component
        if self._under_a_fault(name):
            return
        target = self.testbed.targets.get(name)
        if target and (name in self.failed or name in self._covered):
            self._clear_to_send()  # the guardian may have repaired it during a stall
            surely_down = name in self.failed and not self._missed[name]
            if surely_down or not await target.reads_up():
                await target.wait_out_dwell()
                action = await self._perform(target, action, ATTEMPTS)
                if action.outcome != "confirmed":
                    raise RunError(f"{name} did not come back after its repair: {action.detail}")
        own_fault = self.failed.pop(name, None) is not None
        self._covered.discard(name)
        self.record_state(name, UP)
        for child in self.testbed.children.get(name, ()):
            self.repair(child)
        await self.wait_idle(self.testbed.descendants(name))
        self.withdraw(name)
        if own_fault:
            await self._settle(action)

    async def _activate(self, action: Action) -> None:
        name = action.component
        # These stay until the restoring has switched back: no probe tells on which side the traffic is.
        if intents := {switch_intent(primary) for primary in self.testbed.primaries} - self._intended:
            for intent in intents:
                self.journal.add_intent(intent)
            await self.journal.durable()
            self._intended |= intents
        self._clear_to_send()
        action = await self._perform(self.testbed.activators[name], action, ATTEMPTS)
        if action.outcome != "confirmed":
            raise RunError(f"{name} could not be activated: {action.detail}")

    async def _perform(self, target: Target, action: Action, attempts: int) -> Action:
        action = replace(action, sent_s=now(), attempts=1)
        record = self.journal.begin_action(action)
        try:
            action = await target.perform("fail" if action.kind == "fail" else "repair", action, attempts)
        except asyncio.CancelledError:
            record(replace(action, outcome="superseded"))
            raise
        record(action)
        self.last[action.component, action.kind] = action
        return action

    async def _settle(self, action: Action) -> None:
        if (wait_s := self.settle_s.get((action.component, action.kind))) and not self._closing:
            await asyncio.sleep(wait_s)


def _planned(
    name: str, kind: Literal["fail", "repair", "activate"], drawn_s: float | None, planned_s: float | None
) -> Action:
    return Action(
        name, kind, drawn_s, now() if planned_s is None else planned_s, None, None, "pending", 0, ""
    )
