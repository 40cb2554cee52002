"""A systemd unit, here or on a host."""

from shlex import quote
from typing import Annotated, Literal

from pydantic import Field

from .._core.errors import TargetError
from .._core.options import Options, Timeout
from .._transports.options import HostName
from .base import Act, State
from .shell import ShellDriver

# No pattern and no leading dash: systemctl would take them for many units, or for an option.
Unit = Annotated[str, Field(pattern=r"^\w[\w:.@\\-]*$")]


class SystemdOptions(Options):
    """A systemd unit that is already installed."""

    unit: Unit | Annotated[list[Unit], Field(min_length=1)] = Field(
        description="The unit. List a socket or timer that would start it again beside it."
    )
    mode: Literal["kill", "stop", "freeze"] = Field(
        "kill", description="The fault: SIGKILL to all its processes, a clean stop, or SIGSTOP for a hang."
    )
    user: bool = Field(False, description="The unit belongs to the account's own manager (systemctl --user).")
    sudo: bool = Field(False, description="Call systemctl through sudo, which can allow just these commands.")
    host: HostName = None
    timeout: Timeout = 60.0


class SystemdDriver(ShellDriver):
    """Fails and repairs units through systemctl."""

    options_type = SystemdOptions
    options: SystemdOptions

    @property
    def _units(self) -> list[str]:
        return [self.options.unit] if isinstance(self.options.unit, str) else self.options.unit

    @property
    def _systemctl(self) -> str:
        return "systemctl --user" if self.options.user else "systemctl"

    def identities(self) -> tuple[str, ...]:
        manager = "user" if self.options.user else "system"
        names = (unit.removesuffix(".service") for unit in self._units)
        return tuple(f"systemd {self.transport.identity} {manager} {name}" for name in names)

    def script(self, act: Act) -> str:
        # Stopping a killed unit cancels its Restart=. Resetting it lifts the limit on how often it may start.
        verbs = {
            ("fail", "kill"): ["kill --signal=KILL", "stop"],
            ("fail", "stop"): ["stop"],
            ("fail", "freeze"): ["kill --signal=STOP"],
            ("repair", "freeze"): ["kill --signal=CONT", "reset-failed", "start"],
        }.get((act, self.options.mode), ["reset-failed", "start"])
        sudo = "sudo -n " if self.options.sudo else ""
        *others, last = (
            " && ".join(f"{sudo}{self._systemctl} {verb} {quote(unit)}" for unit in self._units)
            for verb in verbs
        )
        return "".join(f"{step.replace(' && ', '; ')}; " for step in others) + last

    async def state(self) -> State:
        states = {await self._unit_state(unit) for unit in self._units}
        return states.pop() if len(states) == 1 else State.PENDING

    async def _unit_state(self, unit: str) -> State:
        show = f"{self._systemctl} show -p LoadState -p ActiveState -p MainPID {quote(unit)}"
        script = f"""shown=$({show}) || exit
            echo "$shown"
            for line in $shown; do case $line in MainPID=[1-9]*)
                read -r stat <"/proc/${{line#*=}}/stat" && set -- ${{stat##*) }} && echo "Process=$1"
            esac; done; :"""
        said = (await self.actions.read(script)).check("systemctl show")
        shown = dict(line.split("=", 1) for line in said.splitlines() if "=" in line)
        if shown.get("LoadState") != "loaded":
            raise TargetError(f"the unit {unit} is {shown.get('LoadState', 'out of reach: no systemd runs')}")
        if shown["ActiveState"] in ("inactive", "failed") or shown.get("Process") == "T":
            return State.DOWN
        return State.UP if shown["ActiveState"] in ("active", "reloading") else State.PENDING
