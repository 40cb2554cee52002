"""A program on the controller itself, signalled directly so that a fault takes no time."""

import asyncio
import contextlib
import os
import signal
from pathlib import Path

from ...._base.threads import in_thread
from ..._core.errors import TargetError
from ..._transports.groups import HeldShell, ProcessGroup, forget, output_file, recorded, spawn
from ..base import Context, State
from .base import Program, supervised


class LocalProgram(Program):
    """A program on this machine, whose process group is recorded so that a later process can find it."""

    def __init__(self, script: str, listens: tuple[str, int] | None, context: Context) -> None:
        self._script = script
        self._listens = listens
        self._cwd = context.base_dir
        self._folder = context.workdir.absolute() / "program"
        self._log = self._folder / "output.log"
        self._started: HeldShell | None = None
        self._first = True
        """Any later start is a repair, which must go ahead even if a full disk keeps it off the record."""

    async def resume(self) -> None:
        if group := await self._group():
            group.signal(signal.SIGCONT)
            return
        await self.kill()
        try:
            self._started = await in_thread(self._spawn, HeldShell.dismiss)
        except (OSError, ValueError) as error:
            raise TargetError(f"the program could not be started: {error}") from None
        self._started.release()
        self._first = False

    async def kill(self) -> None:
        for group, ours in await in_thread(self._groups):
            if ours:
                await group.kill()
            forget(self._folder, group)
        if self._started:
            self._started.child.poll()
            self._started = None

    async def freeze(self) -> None:
        if group := await self._group():
            group.signal(signal.SIGSTOP)
            while group.leader_state() not in ("T", None):
                await asyncio.sleep(0.001)

    async def state(self) -> State:
        group = await self._group()
        if not group or group.leader_state() == "T":
            return State.DOWN
        return State.UP if not self._listens or await self._listening() else State.PENDING

    async def port_taken(self) -> bool:
        return not await self._group() and await self._listening()

    async def output(self) -> str:
        def read() -> str:
            with contextlib.suppress(OSError), self._log.open("rb") as log:
                log.seek(max(0, log.seek(0, os.SEEK_END) - 4096))
                return log.read().decode(errors="replace")
            return ""

        return await in_thread(read)

    async def remove(self) -> None:
        await self.kill()
        with contextlib.suppress(OSError):
            await in_thread(self._log.unlink)

    def _spawn(self) -> HeldShell:
        with output_file(self._log) as log:
            script = supervised(self._script)
            return spawn(
                script, log, log, self._cwd, self._folder, self._first, NINELAB_FOLDER=str(self._folder)
            )

    async def _group(self) -> ProcessGroup | None:
        if self._started and self._started.group.leader_state():
            return self._started.group
        return next((group for group, ours in await in_thread(self._groups) if ours), None)

    def _groups(self) -> list[tuple[ProcessGroup, bool]]:
        """Each group on record, and whether it is still this program's."""
        groups = {*recorded(self._folder), *([self._started.group] if self._started else [])}
        return [(group, bool(group.leader_state()) or self._orphaned(group)) for group in groups]

    def _orphaned(self, group: ProcessGroup) -> bool:
        """Whether the leader alone was killed. The rest are told from strangers by their environment."""
        mark = b"NINELAB_FOLDER=" + os.fsencode(self._folder)
        for pid in group.members():
            with contextlib.suppress(OSError):
                if mark in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                    return True
        return False

    async def _listening(self) -> bool:
        if not self._listens:
            return False
        try:
            async with asyncio.timeout(2):
                connection, _ = await asyncio.get_running_loop().create_connection(
                    asyncio.Protocol, *self._listens
                )
        except OSError:
            return False
        connection.close()
        return True
