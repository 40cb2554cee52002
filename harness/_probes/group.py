"""``any`` and ``atleast``: probes that are made of other probes."""

import asyncio
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pydantic import Field

from ...analysis._internal import DOWN, UNOBSERVED, UP
from .probe import Answer, Probe, ProbeFailed, ProbeNotRun, ProbeOptions, Prober

GROUP_KINDS = ("any", "atleast")


class GroupOptions(ProbeOptions):
    """How many members must pass. ``timeout`` is the deadline of those that have none of their own."""

    atleast: int = Field(1, ge=1, description="How many of the probes under `of` must pass.")


class GroupProbe(Probe):
    """Up if enough members pass, down if too many fail, and else unobserved."""

    options_type = GroupOptions

    def __init__(self, options: GroupOptions, members: Sequence[Prober]) -> None:
        self.members = members
        self.remote = any(member.probe.remote for member in members)
        self._needed = options.atleast
        names = ", ".join(member.name for member in members)
        self.label = f"any({names})" if self._needed == 1 else f"atleast({self._needed}, {names})"
        self._asking: set[asyncio.Task[None]] = set()

    async def decide(self) -> Answer:
        """Ask all members at once, and answer as soon as the rest cannot change the outcome."""
        outcome: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        answers: dict[int, Answer] = {}

        async def ask(index: int) -> None:
            answers[index] = await self.members[index].ask()
            if not outcome.done() and (answer := self._outcome(answers)):
                outcome.set_result(answer)

        tasks = [asyncio.create_task(ask(index)) for index in range(len(self.members))]
        self._asking.update(tasks)
        try:
            return await outcome
        finally:
            for task in tasks:  # not awaited here: stopping a command takes time
                task.add_done_callback(self._asking.discard)
                task.cancel()

    def _outcome(self, answers: dict[int, Answer]) -> Answer | None:
        states = [answer.state for answer in answers.values()]
        up, down, waiting = states.count(UP), states.count(DOWN), len(self.members) - len(states)
        may_fail = len(self.members) - self._needed
        if up >= self._needed:
            return Answer(UP)
        if down <= may_fail and (up + waiting >= self._needed or down + waiting > may_fail):
            return None
        state = DOWN if down > may_fail else UNOBSERVED
        reasons = {index: answers[index] for index in sorted(answers) if answers[index].state == state}
        cause = "; ".join(f"{self.members[index].name}: {each.cause}" for index, each in reasons.items())
        return Answer(state, cause, any(each.timed_out for each in reasons.values()))

    async def check(self) -> None:
        if (answer := await self.decide()).state != UP:
            raise (ProbeFailed if answer.state == DOWN else ProbeNotRun)(answer.cause)

    async def close(self) -> None:
        await asyncio.gather(*self._asking, return_exceptions=True)
        for member in self.members:
            await member.probe.close()


@dataclass(frozen=True)
class GroupProber(Prober):
    """Runs a group. Each member keeps its own deadline, and ``timeout_s`` is the longest of those."""

    probe: GroupProbe

    async def ask(self) -> Answer:
        return await self.probe.decide()

    def leaves(self) -> Iterator[Prober]:
        for member in self.probe.members:
            yield from member.leaves()
