"""A program that the harness starts, and then kills or freezes with all its children."""

import asyncio
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..._core.errors import TargetError
from ..._core.options import Options, Port, Shell, Timeout
from ..._transports.base import output_tail
from ..._transports.local import LocalTransport
from ..._transports.options import HostName
from ..base import Act, Context, Driver, State
from .base import Program
from .local import LocalProgram
from .remote import RemoteProgram
from .setups import Apache, Vlc


class ProcessOptions(Options):
    """A program that ninelab starts for the campaign and removes afterwards."""

    command: Annotated[str | None, Shell()] = Field(
        None, pattern=r"\S", description="The shell command that runs the program, in the foreground."
    )
    apache: Apache | None = Field(None, description="A ready Apache, in place of a command.")
    vlc: Vlc | None = Field(None, description="A ready VLC RTSP server, in place of a command.")
    port: Port | None = Field(
        None, description="With a command: the program is up once it accepts connections on this TCP port."
    )
    mode: Literal["kill", "freeze"] = Field("kill", description="The fault: SIGKILL, or SIGSTOP for a hang.")
    host: HostName = None
    timeout: Timeout = 30.0

    @model_validator(mode="after")
    def _one_program(self) -> Self:
        if [self.command, self.apache, self.vlc].count(None) != 2:
            raise ValueError("give one of command, apache and vlc")
        if self.port and not self.command:
            raise ValueError("the port belongs inside apache or vlc")
        return self


class ProcessDriver(Driver):
    """Starts a program for the campaign, fails it with a signal, and restarts or resumes it."""

    options_type = ProcessOptions
    options: ProcessOptions

    def __init__(self, options: ProcessOptions, context: Context) -> None:
        super().__init__(options, context)
        self._transport = context.hosts.transport(options.host)
        self.remote = self._transport.remote
        self.deadline_s = options.timeout
        server = options.apache or options.vlc
        script = server.script() if server else options.command or ""
        self._port = server.port if server else options.port
        self._address = server.address if server else "127.0.0.1"
        self._what = f"{type(server).__name__.lower()} on port {self._port}" if server else f"`{script}`"
        self._program: Program
        if isinstance(self._transport, LocalTransport):
            listens = (self._address, self._port) if self._port else None
            self._program = LocalProgram(script, listens, context, self._transport.spawner)
        else:
            self._program = RemoteProgram(script, self._port, self._transport, self)

    def identities(self) -> tuple[str, ...]:
        if self._port:
            return (f"port {self._transport.identity} {self._address}:{self._port}",)
        place = self._transport.identity if self.remote else self.context.base_dir.resolve()
        return (f"process {place} {self.context.name} {self._what}",)

    def describe(self, act: Act) -> str:
        verb = self.options.mode if act == "fail" else {"kill": "start", "freeze": "thaw"}[self.options.mode]
        return f"{verb} {self._what}" + (f" at {self.options.host}" if self.remote else "")

    async def set_up(self) -> None:
        if await self._program.port_taken():
            raise TargetError(f"port {self._port} is already in use by another program")
        await self.repair()
        if not self._port:
            await asyncio.sleep(0.1)  # long enough for a misspelt command to show
            await self._wait_until_up()

    async def fail(self) -> None:
        await (self._program.kill() if self.options.mode == "kill" else self._program.freeze())

    async def repair(self) -> None:
        await self._program.resume()
        await self._wait_until_up()

    async def state(self) -> State:
        return await self._program.state()

    async def recall(self) -> None:
        await self._program.recall()

    async def tear_down(self) -> None:
        await self._program.remove()

    async def close(self) -> None:
        await self._program.close()

    async def _wait_until_up(self) -> None:
        pause = 0.003
        while (state := await self.state()) is State.PENDING:
            await asyncio.sleep(pause)
            pause = min(1.1 * pause, 0.1)
        if state is State.DOWN:
            said = output_tail(await self._program.output())
            raise TargetError(f"{self._what} did not stay running in the foreground: {said}")
