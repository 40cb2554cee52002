"""Commands on the controller itself."""

import asyncio
import signal
from collections.abc import Callable
from pathlib import Path

from ..._base.threads import in_thread
from .._core.errors import TargetError
from .base import PROBE_DEADLINE_S, CommandJournal, Completed, Transport
from .groups import forget, recorded
from .spawner_client import SpawnerClient


class LocalTransport(Transport):
    """Runs each command on this machine, in a process group of its own."""

    remote = False
    identity = "local"
    lease_s = 60.0

    def __init__(self) -> None:
        self.spawner = SpawnerClient()

    async def run(
        self,
        command: str,
        *,
        deadline_s: float,
        cwd: Path | None = None,
        journal: CommandJournal | None = None,
    ) -> Completed:
        return await self._run(command, deadline_s, cwd, journal)

    async def probe(
        self, command: str, cwd: Path | None = None, started: Callable[[], object] = lambda: None
    ) -> Completed:
        return await self._run(command, PROBE_DEADLINE_S, cwd, None, started)

    async def _run(
        self,
        command: str,
        deadline_s: float,
        cwd: Path | None,
        journal: CommandJournal | None,
        started: Callable[[], object] = lambda: None,
    ) -> Completed:
        folder = journal.folder / "commands" if journal else None
        try:
            async with asyncio.timeout(deadline_s):
                shell = await self.spawner.start(command, cwd, folder, bool(journal and journal.required))
                done = None
                try:
                    started()
                    done = await shell.ended
                finally:
                    if not done and shell.group.leader_state():
                        shell.group.signal(signal.SIGKILL)
        except TimeoutError:
            raise TargetError(f"the command did not finish in {deadline_s:g} s and was killed") from None
        except (OSError, ValueError) as error:
            raise TargetError(f"the command could not be started: {error}") from None
        if not done:
            raise TargetError("the command was cut off: the process that started it has ended")
        return done

    async def recall(self, journal: CommandJournal) -> None:
        folder = journal.folder / "commands"
        for group in await in_thread(lambda: recorded(folder)):
            # Without its leader the command has finished, and what remains is its daemon.
            if group.leader_state():
                await group.kill()
            forget(folder, group)

    def describe(self, command: str) -> str:
        return command

    async def close(self) -> None:
        self.spawner.close()
