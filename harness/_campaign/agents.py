"""The agents: they run the model's own clocks in real time, and have the testbed follow."""

import asyncio
import hashlib
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ...models._internal import Clock, Dynamics, Model, groups
from .._clock import now, sleep_until
from .._testbed.operator import Operator

_INTENT_LEAD_S = 0.25
"""The intent is written this long before its fault is due: time for a busy disk to sync it."""
_CACHED_STATES = 64


class Agent:
    """The random number streams of one component.

    Its streams depend on the seed, the segment and its own name alone. So adding a component changes no
    other's draws, and a resumed run replays nothing.
    """

    def __init__(self, name: str, seed: int, segment: int) -> None:
        self._name = name
        self._entropy = (seed, segment)
        self._streams: dict[str, np.random.Generator] = {}

    def stream(self, purpose: str) -> np.random.Generator:
        if purpose not in self._streams:
            key = int.from_bytes(hashlib.sha256(f"{self._name}\0{purpose}".encode()).digest()[:16])
            self._streams[purpose] = np.random.default_rng([*self._entropy, key])
        return self._streams[purpose]


class _AgentGroup:
    """Agents whose components depend on each other, and the state that they share.

    When a clock runs out the state moves on at once, and the operator is told what changed. The clocks
    which that step starts begin to run when its actions are confirmed, so latency adds to a drawn time.
    """

    def __init__(self, dynamics: Dynamics, operator: Operator, tasks: asyncio.TaskGroup, seed: int) -> None:
        self._dynamics = dynamics
        self._operator = operator
        self._tasks = tasks
        self._agents = {name: Agent(name, seed, operator.journal.segment) for name in dynamics.components}
        self._state = dynamics.initial
        self._failed = lru_cache(_CACHED_STATES)(dynamics.failed)
        self._running: dict[Clock, asyncio.Task[None]] = {}

    def reschedule(self, after: asyncio.Task[None] | None = None) -> None:
        """Stop the clocks that no longer run in this state, and draw those that are new."""
        clocks = self._dynamics.clocks(self._state)
        for clock in self._running.keys() - clocks.keys():
            self._running.pop(clock).cancel()
        for clock, distribution in clocks.items():
            if clock not in self._running:
                drawn_s = 3600 * distribution.sample(self._agents[clock.component].stream(clock.kind))
                self._running[clock] = self._tasks.create_task(self._run(clock, drawn_s, after))

    async def _run(self, clock: Clock, drawn_s: float, after: asyncio.Task[None] | None) -> None:
        if after:
            await asyncio.wait([after])
        await self._operator.wait_idle([clock.component])
        planned_s = now() + drawn_s
        await sleep_until(planned_s - _INTENT_LEAD_S)
        at_risk = self._at_risk(clock)
        try:
            for name in at_risk:
                await self._operator.prepare(name)
            await sleep_until(planned_s)
            self._step(clock, drawn_s, planned_s)
        finally:
            for name in at_risk - self._failed(self._state):
                self._operator.withdraw(name)

    def _at_risk(self, clock: Clock) -> set[str]:
        failed = self._failed(self._state)
        return {
            name
            for _, state in self._dynamics.fire(self._state, clock)
            for name in self._uppermost(self._failed(state) - failed)
        }

    def _uppermost(self, names: frozenset[str]) -> list[str]:
        """Those that are acted on. What runs on them follows."""
        return sorted(name for name in names if self._operator.testbed.spec.parents[name] not in names)

    def _step(self, clock: Clock, drawn_s: float, planned_s: float) -> None:
        dynamics, operator, before = self._dynamics, self._operator, self._state
        chances, states = zip(*dynamics.fire(before, clock), strict=True)
        choice = (
            self._agents[clock.component].stream("choice").choice(len(states), p=chances)
            if chances[1:]
            else 0
        )
        self._state = states[choice]
        failing = self._failed(self._state) - self._failed(before)
        repairing = self._failed(before) - self._failed(self._state)
        for name in self._uppermost(failing):
            operator.fail(name, drawn_s if name == clock.component else None, planned_s)
        for name in self._uppermost(repairing):
            operator.repair(name, drawn_s if name == clock.component else None, planned_s)
        switched = sorted(dynamics.serving(self._state) - dynamics.serving(before))
        timing = (None, None) if failing or repairing else (drawn_s, planned_s)
        del self._running[clock]
        for renewed in self._running.keys() & dynamics.renewed(clock):
            self._running.pop(renewed).cancel()
        self.reschedule(self._tasks.create_task(self._finish(failing | repairing, switched, timing)))

    async def _finish(
        self, acted_on: Iterable[str], switched: list[str], timing: tuple[float | None, float | None]
    ) -> None:
        await self._operator.wait_idle(acted_on)
        switched = [name for name in switched if name in self._dynamics.serving(self._state)]
        for name in switched:
            self._operator.activate(name, *timing)
        await self._operator.wait_idle(switched)


def start_agents(model: Model, operator: Operator, tasks: asyncio.TaskGroup, seed: int) -> None:
    """``model`` is the campaign's: accelerated and scaled, so that its hours are wall-clock hours."""
    for dynamics in groups(model):
        _AgentGroup(dynamics, operator, tasks, seed).reschedule()
