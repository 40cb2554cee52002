"""Restoring every target, whatever state a run left it in.

The controller, the guardian and ``ninelab restore`` all do it this way.
"""

import asyncio
import shlex
from collections.abc import Mapping, Set
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

from ...analysis._internal import Action
from .._clock import now, sleep_until
from .._store.journal import Journal, switch_intent
from .._testbed.live import LiveTestbed, why_still_down
from .._testbed.target import Target

_SECOND_LOOK_S = 1.0
"""The least time for which a target that reads as up is watched, in case its fault is still on its way."""
_UNVERIFIABLE_WAIT_S = 3.0
"""The longest wait for a fault that cannot be read back to show. It keeps restoring within a few seconds."""
_POLL_S = 0.1
_MOST_AT_ONCE = 64
"""Bounds the processes and sockets that restoring a large testbed opens."""


class Restorer:
    """Repairs what may be failed and confirms it. Without a journal it writes nothing.

    ``intents`` may be failed, and so may all that runs on them. ``touched`` were failed at some time.
    ``lags_s`` says how long each fault took to show in the rehearsal.
    """

    def __init__(
        self,
        testbed: LiveTestbed,
        intents: Set[str],
        touched: Set[str],
        lags_s: Mapping[str, float],
        journal: Journal | None,
    ) -> None:
        self.repaired: list[str] = []
        self.unrestored: dict[str, str] = {}
        """Each with its cause."""
        self._testbed = testbed
        self._lags_s = lags_s
        self._began_s = self._all_shown_s = now()
        self._journal = journal
        self._intents = set(intents)
        self._suspects = self._with_descendants(intents)
        self._touched = self._with_descendants(touched | intents)
        self._slots = asyncio.Semaphore(_MOST_AT_ONCE)

    @classmethod
    def of(cls, testbed: LiveTestbed, journal: Journal) -> Self:
        return cls(testbed, journal.intents, journal.touched, journal.meta.lags_s, journal)

    def _with_descendants(self, names: Set[str]) -> set[str]:
        below = {child for name in names for child in self._testbed.descendants(name)}
        return (below | set(names)) & self._testbed.targets.keys()

    async def restore(self, service_expected: bool = True) -> None:
        testbed = self._testbed
        if self._touched or self._intents:
            # A command that a dead controller left running could otherwise undo the repair.
            under_way = [*(testbed.targets[name] for name in self._suspects), *testbed.activators.values()]
            await asyncio.gather(*(target.call(target.driver.recall) for target in under_way))
            await self._restore_below(None)
            if service_expected:
                await self._confirm_by_service()
        if self._journal:
            for name in self._intents - {*self.unrestored, *map(switch_intent, self.unrestored)}:
                self._journal.clear_intent(name)
            for name in self.unrestored:
                self._journal.add_intent(name)

    async def _restore_below(self, parent: str | None) -> None:
        await asyncio.gather(*map(self._restore_tree, self._testbed.children.get(parent, ())))
        if parent is None:
            for name in self._testbed.primaries:
                await self._perform(self._testbed.activators[name], "activate")

    async def _restore_tree(self, name: str) -> None:
        if name in self._touched and await self._needs_repair(target := self._testbed.targets[name]):
            await target.wait_out_dwell()
            async with self._slots:
                await self._perform(target)
        await self._restore_below(name)

    def _shown_by_s(self, target: Target) -> float:
        """A fault may have been accepted and not show yet, as while a server drains. By this time it has."""
        if target.name not in self._intents:
            return self._began_s
        unrehearsed_s = target.driver.deadline_s if target.driver.lags else 0.0
        return self._began_s + max(_SECOND_LOOK_S, 2 * self._lags_s.get(target.name, unrehearsed_s / 2))

    async def _needs_repair(self, target: Target) -> bool:
        shown_by_s = self._shown_by_s(target)
        if not target.verifiable:
            await self._wait_for_the_service_to_show(target.name, shown_by_s)
            return target.name in self._suspects
        while True:
            last_look = now() >= shown_by_s
            async with self._slots:
                if not await target.reads_up():
                    return True
            if last_look:
                return False
            await asyncio.sleep(max(_POLL_S, target.driver.poll_s))

    async def _wait_for_the_service_to_show(self, name: str, shown_by_s: float) -> None:
        """A repair that comes before its fault is lost. If the fault is not seen soon, the repair goes
        all the same, and the service is looked at again when the fault is sure to have struck."""
        while now() < shown_by_s:
            if self._intents == {name} and await why_still_down(self._testbed.service, 0):
                return
            if now() >= self._began_s + _UNVERIFIABLE_WAIT_S:
                self._all_shown_s = max(self._all_shown_s, shown_by_s)
                return
            await asyncio.sleep(_POLL_S)

    async def _perform(self, target: Target, kind: Literal["repair", "activate"] = "repair") -> None:
        action = Action(target.name, kind, None, now(), now(), None, "pending", 1, "")
        record = self._journal.begin_action(action) if self._journal else None
        action = await target.perform("repair", action)
        if record:
            record(action)
        if action.outcome != "confirmed":
            self.unrestored[target.name] = action.detail
        elif kind == "repair" or switch_intent(target.name) in self._intents:
            self.repaired += [] if target.name in self.repaired else [target.name]

    async def _confirm_by_service(self) -> None:
        """Only the service can tell that all is back: a target may have no way to be read, or have taken
        something else along. That does not matter for a program that ends with the run."""
        targets = [self._testbed.targets[name] for name in self._touched]
        unverifiable = {target.name for target in targets if not target.verifiable}
        lasting = [target for target in targets if not (target.started_by_run and target.verifiable)]
        if not lasting or self.unrestored:
            return
        timeout_s = max(target.driver.deadline_s for target in lasting)
        overtaken = self._all_shown_s > self._began_s
        await sleep_until(self._all_shown_s)
        cause = await why_still_down(self._testbed.service, 0 if overtaken else timeout_s)
        if cause and (overtaken or unverifiable - self._suspects):  # a repair may have been believed wrongly
            self._suspects = unverifiable
            await self._restore_below(None)
            cause = await why_still_down(self._testbed.service, timeout_s)
        if cause:
            for name in unverifiable or [target.name for target in lasting]:
                done = "its repair ran" if unverifiable else "it reads as up"
                self.unrestored.setdefault(name, f"{done}, but the service is still down ({cause})")


async def restore_and_tear_down(
    testbed: LiveTestbed, journal: Journal, unreachable: Mapping[str, str] | None = None
) -> Restorer:
    """End a run's hold on its targets: restore them, then remove what the harness started."""
    journal.phase = "restore"
    set_up = set(journal.meta.set_up)
    restorer = Restorer.of(testbed, journal)
    restorer.unrestored |= unreachable or {}
    await restorer.restore(
        service_expected=all(t.name in set_up for t in testbed.targets.values() if t.started_by_run)
    )
    for name in reversed(list(testbed.descendants(None))):
        if (target := testbed.targets.get(name)) and (name in set_up or name in journal.touched):
            set_up.discard(name)
            if error := await target.call(target.driver.tear_down):
                restorer.unrestored.setdefault(name, f"what ninelab set up for it is still there: {error}")
                set_up.add(name)
    journal.meta = replace(journal.meta, set_up=tuple(sorted(set_up)))
    return restorer


def describe_unrestored(testbed: LiveTestbed, unrestored: Mapping[str, str], folder: Path) -> str:
    """Name each target that may still be failed, and the command that repairs it."""
    lines = [f"{', '.join(sorted(unrestored))} may still be failed."]
    for name, cause in sorted(unrestored.items()):
        steps = [
            t.driver.describe("repair")
            for t in (testbed.targets.get(name), testbed.activators.get(name))
            if t
        ]
        lines.append(f"  {name}: {cause}")
        lines += [f"    to mend it by hand: {'; '.join(steps)}"] if steps else []
    lines.append(f"To try again and confirm: ninelab restore {shlex.quote(str(folder))}")
    return testbed.scrub("\n".join(lines))
