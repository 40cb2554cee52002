"""Commands on the controller itself."""

import asyncio
import contextlib
import os
import signal
from pathlib import Path
from typing import IO

from ..._base.threads import in_thread
from .._core.errors import TargetError
from .base import OUTPUT_LIMIT, CommandJournal, Completed, Transport
from .groups import forget, output_file, recorded, spawn


class _Command:
    """A shell whose output goes to nameless files: a pipe would block on a daemon, and later kill it."""

    def __init__(self, command: str, cwd: Path | None, journal: CommandJournal | None) -> None:
        self._folder = journal.folder / "commands" if journal else None
        required = bool(journal and journal.required)
        with contextlib.ExitStack() as files:
            self._stdout, self._stderr = (files.enter_context(output_file()) for _ in range(2))
            self.shell = spawn(command, self._stdout, self._stderr, cwd, self._folder, required)
            self._files = files.pop_all()

    def finish(self) -> Completed:
        with self._files:
            code = self.shell.child.wait()
            forget(self._folder, self.shell.group)
            return Completed(code if code >= 0 else 128 - code, _tail(self._stdout), _tail(self._stderr))

    def dismiss(self) -> None:
        self.shell.dismiss()
        self.finish()


def _tail(file: IO[bytes]) -> str:
    start = max(0, os.fstat(file.fileno()).st_size - OUTPUT_LIMIT)
    return os.pread(file.fileno(), OUTPUT_LIMIT, start).decode(errors="replace")


class LocalTransport(Transport):
    """Runs each command on this machine, in a process group of its own."""

    remote = False
    identity = "local"
    lease_s = 60.0

    async def run(
        self,
        command: str,
        *,
        deadline_s: float,
        cwd: Path | None = None,
        journal: CommandJournal | None = None,
    ) -> Completed:
        try:
            async with asyncio.timeout(deadline_s):
                running = await in_thread(lambda: _Command(command, cwd, journal), _Command.dismiss)
                running.shell.release()
                try:
                    return await in_thread(running.finish)
                except asyncio.CancelledError:
                    if running.shell.group.leader_state():
                        running.shell.group.signal(signal.SIGKILL)
                    raise
        except TimeoutError:
            raise TargetError(f"the command did not finish in {deadline_s:g} s and was killed") from None
        except (OSError, ValueError) as error:
            raise TargetError(f"the command could not be started: {error}") from None

    async def recall(self, journal: CommandJournal) -> None:
        folder = journal.folder / "commands"
        for group in await in_thread(lambda: recorded(folder)):
            # Without its leader the command has finished, and what remains is its daemon.
            if group.leader_state():
                await group.kill()
            forget(folder, group)

    def describe(self, command: str) -> str:
        return command
