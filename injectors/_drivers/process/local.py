"""A program on the controller itself, signalled directly so that a fault takes no time."""

import asyncio
import contextlib
import os
import signal
from pathlib import Path

from ...._base.threads import in_thread
from ..._core.errors import TargetError
from ..._transports.groups import ProcessGroup, forget, recorded
from ..._transports.spawner_client import SpawnerClient
from ..base import Context, State
from .base import Program, supervised


class LocalProgram(Program):
    """A program on this machine, whose process group is recorded so that a later process can find it."""

    def __init__(
        self, script: str, listens: tuple[str, int] | None, context: Context, spawner: SpawnerClient
    ) -> None:
        self._spawner = spawner
        self._script = script
        self._listens = listens
        self._cwd = context.base_dir
        self._folder = context.workdir.absolute() / "program"
        self._log = self._folder / "output.log"
        self._started: ProcessGroup | None = None
        self._first = True
        """Any later start is a repair, which must go ahead even if a full disk keeps it off the record."""

    async def resume(self) -> None:
        if group := await self._group():
            group.signal(signal.SIGCONT)
            return
        await self.kill()
        try:
            shell = await self._spawner.start(
                supervised(self._script),
                self._cwd,
                self._folder,
                self._first,
                self._log,
                NINELAB_FOLDER=str(self._folder),
            )
        except OSError as error:
            raise TargetError(f"the program could not be started: {error}") from None
        self._started, self._first = shell.group, False

    async def kill(self) -> None:
        for group, ours in await in_thread(self._groups):
            if ours:
                await group.kill()
            forget(self._folder, group)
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

    async def _group(self) -> ProcessGroup | None:
        if self._started and self._started.leader_state():
            return self._started
        return next((group for group, ours in await in_thread(self._groups) if ours), None)

    def _groups(self) -> list[tuple[ProcessGroup, bool]]:
        """Each group on record, and whether it is still this program's."""
        groups = {*recorded(self._folder), *([self._started] if self._started else [])}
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
