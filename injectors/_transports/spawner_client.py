"""The controller's end of its socket to the spawner."""

import asyncio
import contextlib
import itertools
import os
import socket
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from ..._base.threads import in_background, in_thread
from . import spawner
from .base import OUTPUT_LIMIT, Completed
from .groups import ProcessGroup


@dataclass(frozen=True)
class RunningShell:
    """A shell that has been released. ``ended`` gives None if the spawner was lost before it."""

    group: ProcessGroup
    ended: asyncio.Future[Completed | None]


class _Connection(asyncio.Protocol):
    """One spawner, and the shells for which an answer is awaited."""

    def __init__(self) -> None:
        self.transport: asyncio.Transport
        self.starting: dict[int, asyncio.Future[RunningShell]] = {}
        self._running: dict[int, RunningShell] = {}
        self._received = bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._received += data
        for verb, number, *values in spawner.unpack(self._received):
            if verb == "ended":
                if (shell := self._running.pop(number, None)) and not shell.ended.done():
                    code, stdout, stderr = values[0], values[1], values[-1]
                    texts = stdout.decode(errors="replace"), stderr.decode(errors="replace")
                    shell.ended.set_result(Completed(code if code >= 0 else 128 - code, *texts))
            elif (starting := self.starting.pop(number)).done():
                if verb == "started":
                    self.tell("dismiss", values[0])
            elif verb == "started":
                self._running[number] = RunningShell(
                    ProcessGroup(*values), starting.get_loop().create_future()
                )
                starting.set_result(self._running[number])
            else:
                starting.set_exception(OSError(values[0]))

    def connection_lost(self, error: Exception | None) -> None:
        for starting in self.starting.values():
            if not starting.done():
                starting.set_exception(OSError("the process that starts commands has ended"))
        for shell in self._running.values():
            if not shell.ended.done():
                shell.ended.set_result(None)

    def tell(self, *message: object) -> None:
        if not self.transport.is_closing():
            self.transport.write(spawner.pack(*message))


class SpawnerClient:
    """Starts shells through a spawner, which it starts when needed and replaces when it has died."""

    def __init__(self) -> None:
        self._connection: _Connection | None = None
        self._opening = asyncio.Lock()
        self._numbers = itertools.count()

    async def open(self) -> _Connection:
        async with self._opening:
            if not self._connection or self._connection.transport.is_closing():
                ours = await in_thread(_start_spawner, socket.socket.close)
                _, self._connection = await asyncio.get_running_loop().create_connection(
                    _Connection, sock=ours
                )
            return self._connection

    async def start(
        self,
        script: str,
        cwd: Path | None,
        folder: Path | None,
        required: bool,
        log: Path | None = None,
        **variables: str,
    ) -> RunningShell:
        """Run a script once its process group is on record in ``folder``, which may be ``required``.

        With ``log`` it is a program: all its output goes there, and its record stays. Raises OSError.
        """
        connection, number = await self.open(), next(self._numbers)
        own = {os.fsencode(name): os.fsencode(value) for name, value in variables.items()}
        environment = {**os.environb, **own, b"NINELAB_SCRIPT": os.fsencode(script)}
        cwd_name, folder_name, log_name = (
            path and str(path.absolute()) for path in (cwd or Path(), folder, log)
        )
        starting: asyncio.Future[RunningShell] = asyncio.get_running_loop().create_future()
        connection.starting[number] = starting
        connection.tell("start", number, environment, cwd_name, folder_name, required, log_name)
        try:
            shell = await starting
        except asyncio.CancelledError:
            with contextlib.suppress(asyncio.CancelledError, asyncio.InvalidStateError, OSError):
                connection.tell("dismiss", starting.result().group.pid)
            raise
        connection.tell("release", shell.group.pid)
        return shell

    def close(self) -> None:
        if self._connection:
            self._connection.transport.close()


def _start_spawner() -> socket.socket:
    ours, theirs = socket.socketpair()
    with theirs:
        command = [sys.executable, "-I", "-S", spawner.__file__, str(OUTPUT_LIMIT)]
        process = subprocess.Popen(
            command,
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    in_background(process.wait)
    return ours
