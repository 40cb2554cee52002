"""A Docker or Podman container, here or on a host."""

import json
import os
import shlex
from pathlib import Path
from typing import Literal

from pydantic import Field

from .._core.errors import TargetError
from .._core.options import Options, Timeout
from .._transports.options import HostName
from .base import Act, Context, State
from .shell import ShellDriver

_RESTING = ("exited", "stopped", "created", "configured", "initialized")
_STATES = {
    "running": State.UP,
    **dict.fromkeys(("paused", *_RESTING), State.DOWN),
    **dict.fromkeys(("restarting", "stopping", "removing"), State.PENDING),
}
_WOULD_BE_DELETED = "it was started with --rm, so only mode: pause leaves something to repair"


class ContainerOptions(Options):
    """A container that already exists."""

    name: str = Field(pattern=r"^[A-Za-z0-9][\w.-]*$", description="The container's name.")
    engine: Literal["docker", "podman"] = Field("docker", description="The command that controls it.")
    mode: Literal["kill", "stop", "pause"] = Field(
        "kill", description="The fault: SIGKILL, a clean stop, or a pause for a hang."
    )
    sudo: bool = Field(False, description="Call the engine through sudo.")
    host: HostName = None
    timeout: Timeout = 60.0


class ContainerDriver(ShellDriver):
    """Fails and repairs a container through its engine's own command.

    The engines refuse an action that has nothing to do, so each script looks at the state first.
    """

    options_type = ContainerOptions
    options: ContainerOptions
    poll_s = 0.05  # about what one `inspect` takes

    def __init__(self, options: ContainerOptions, context: Context) -> None:
        super().__init__(options, context)
        self.remote = self.remote or _points_elsewhere(options.engine)
        self.lags = options.mode == "stop"  # the engine goes on stopping it when the command is gone
        self._inspect = self._command("inspect", "--format", "{{.State.Status}} {{.HostConfig.AutoRemove}}")

    def identities(self) -> tuple[str, ...]:
        return (f"container {self.transport.identity} {self.options.engine} {self.options.name}",)

    def describe(self, act: Act) -> str:
        mode = self.options.mode
        verb = mode if act == "fail" else "unpause" if mode == "pause" else "start"
        return self.transport.describe(self._command(verb))

    def script(self, act: Act) -> str:
        if act == "repair":
            cases = f"running*) ;; paused*) {self._command('unpause')};; *) {self._command('start')};;"
        else:
            cases = f"running*|restarting*) {self._command(self.options.mode)};;"
            if self.options.mode != "pause":
                cases = f"*true) echo '{_WOULD_BE_DELETED}' >&2; exit 1;; {cases}"
        return f"seen=$({self._inspect}) || exit; case $seen in {cases} esac"

    async def check_ready(self) -> None:
        if self.options.mode != "pause" and (await self._read())[1] == "true":
            raise TargetError(_WOULD_BE_DELETED)

    async def state(self) -> State:
        return _STATES.get((await self._read())[0], State.UNKNOWN)

    async def _read(self) -> tuple[str, str]:
        said = (await self.actions.read(self._inspect)).check(f"{self.options.engine} inspect")
        status, _, removed_when_stopped = said.strip().partition(" ")
        return status, removed_when_stopped

    def _command(self, *words: str) -> str:
        sudo = ["sudo", "-n"] if self.options.sudo else []
        return shlex.join([*sudo, self.options.engine, "container", *words, self.options.name])


def _points_elsewhere(engine: str) -> bool:
    """Whether the command on this machine may be set to control another machine's engine."""
    if engine == "podman":
        address, named = os.environ.get("CONTAINER_HOST"), os.environ.get("CONTAINER_CONNECTION")
    else:
        address, named = os.environ.get("DOCKER_HOST"), os.environ.get("DOCKER_CONTEXT") or _docker_context()
    return not address.startswith("unix://") if address else named not in (None, "", "default")


def _docker_context() -> str | None:
    try:
        folder = Path(os.environ.get("DOCKER_CONFIG") or Path.home() / ".docker")
        return str(json.loads((folder / "config.json").read_text())["currentContext"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
