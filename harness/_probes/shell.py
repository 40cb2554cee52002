"""Probes that run a command: the user's own, or one that only shows that a host lets us log in."""

from typing import Annotated

from pydantic import Field

from ...injectors._internal import Context, NotAsked, Shell, TargetError
from .probe import Probe, ProbeFailed, ProbeNotRun, ProbeOptions, waiting_for

_NOT_EXECUTABLE, _NOT_FOUND = 126, 127


class CommandProbeOptions(ProbeOptions):
    """A shell command, run here or on a host."""

    run: Annotated[str, Shell()] = Field(pattern=r"\S", description="A command that exits with 0 when up.")
    host: str | None = Field(None, description="A name under hosts:. Default: this machine.")


class CommandProbe(Probe):
    """Up if the command exits with 0."""

    options_type = CommandProbeOptions

    def __init__(self, options: CommandProbeOptions, context: Context) -> None:
        self._command = options.run
        self._transport = context.hosts.transport(options.host)
        self.remote = self._transport.remote
        self._folder = None if self.remote else context.base_dir
        self.label = f"`{options.run}`" + (f" at {options.host}" if options.host else "")

    async def check(self) -> None:
        waiting_for.set("reaching its host" if self.remote else "starting its shell")
        try:
            done = await self._transport.probe(self._command, self._folder, lambda: waiting_for.set(""))
        except TargetError as error:
            raise ProbeNotRun(str(error)) from None
        if done.code:
            said = "".join(f": {line[:200]}" for line in done.stderr.strip().splitlines()[-1:])
            kind = ProbeNotRun if done.code in (_NOT_EXECUTABLE, _NOT_FOUND) else ProbeFailed
            raise kind(f"exit code {done.code}{said}")


class SshOptions(ProbeOptions):
    """A host to reach over SSH."""

    host: str = Field(description="A name under hosts:.")
    login: bool = Field(False, description="Log in anew each time. Default: use the open connection.")


class SshProbe(Probe):
    """Up if the host runs a command over SSH."""

    options_type = SshOptions
    remote = True
    least_timeout_s = 5.0  # it may have to log in first

    def __init__(self, options: SshOptions, context: Context) -> None:
        self._transport = context.hosts.transport(options.host)
        self._login = options.login
        self.label = f"ssh {options.host}"

    async def check(self) -> None:
        transport = self._transport.unshared() if self._login else self._transport
        try:
            done = await transport.probe("true")
        except NotAsked as error:
            raise ProbeNotRun(str(error)) from None
        except TargetError as error:
            raise ProbeFailed(str(error)) from None
        finally:
            if self._login:
                await transport.close()
        if done.code:
            raise ProbeFailed(f"`true` gave exit code {done.code}: {done.stderr.strip()[-200:]}")
