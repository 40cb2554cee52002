"""Any target that shell commands can fail and repair."""

import re
from shlex import quote
from typing import Annotated

from pydantic import Field

from .._core.options import Options, Shell, Timeout
from .._transports.local import LocalTransport
from .._transports.options import HostName
from .base import Act, Context, State
from .shell import ShellDriver

# A command that names a file by its full path means the same from every folder.
_NAMES_A_FILE = re.compile(r"(?<![\w./:})])/(?!dev/|usr/|s?bin/)\w")


class CommandOptions(Options):
    """Fail and repair with shell commands, which must be safe to repeat."""

    fail: Annotated[str, Shell()] = Field(pattern=r"\S", description="The command that causes the fault.")
    repair: Annotated[str, Shell()] = Field(
        pattern=r"\S", description="The command that undoes it. It may leave a daemon behind."
    )
    status: Annotated[str | None, Shell()] = Field(
        None, pattern=r"\S", description="A command that exits with 0 when the target is up, 1-125 when down."
    )
    host: HostName = None
    timeout: Timeout = 15.0


class CommandDriver(ShellDriver):
    """Fails and repairs a target with the user's own commands."""

    options_type = CommandOptions
    options: CommandOptions
    lags = True

    def __init__(self, options: CommandOptions, context: Context) -> None:
        super().__init__(options, context)
        self.readable = options.status is not None

    def identities(self) -> tuple[str, ...]:
        anywhere = self.remote or _NAMES_A_FILE.search(self.options.fail)
        place = self.transport.identity if anywhere else self.context.base_dir.resolve()
        return (f"command {place} {self.options.fail}",)

    def script(self, act: Act) -> str:
        return self.options.fail if act == "fail" else self.options.repair

    def describe(self, act: Act) -> str:
        place = "" if self.remote else f"cd {quote(str(self.context.base_dir.resolve()))}; "
        return place + super().describe(act)

    async def check_ready(self) -> None:
        if isinstance(self.transport, LocalTransport):  # or the first fault would wait for it
            await self.transport.spawner.open()

    async def state(self) -> State:
        if self.options.status is None:
            return State.UNKNOWN
        done = await self.actions.read(self.options.status)
        if done.code > 125:  # not found, not executable or killed: that says nothing about the target
            done.check("the status command")
        return State.DOWN if done.code else State.UP
