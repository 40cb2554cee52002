"""A systemd unit, here or on a host."""

import shlex
from typing import Annotated, Any, Literal

from pydantic import Field

from .._core.errors import TargetError
from .._core.options import Options, Timeout
from .._transports.options import HostName
from .base import Act, Context, State
from .note import Note
from .shell import ShellDriver

# No pattern and no leading dash: systemctl would take them for many units, or for an option.
Unit = Annotated[str, Field(pattern=r"^\w[\w:.@\\-]*$")]
_TRIGGERS = (".socket", ".timer", ".path", ".automount")
_STOPPED_WITH_IT = ("RequiredBy", "RequisiteOf", "BoundBy", "ConsistsOf", "PropagatesStopTo")
_PROPERTIES = ",".join(
    ("Id", "LoadState", "ActiveState", "MainPID", "CanStart", "Transient", *_STOPPED_WITH_IT)
)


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
    """Fails and repairs units through systemctl.

    systemd stops all that requires a unit along with it, and starts none of that again. So the running units
    that a fault takes along are noted first, and belong to the target until it is repaired.
    """

    options_type = SystemdOptions
    options: SystemdOptions

    def __init__(self, options: SystemdOptions, context: Context) -> None:
        self._listed = [options.unit] if isinstance(options.unit, str) else options.unit
        super().__init__(options, context)
        self._units = _triggers_first(self._listed)
        self._programs = [unit for unit in self._units if not unit.endswith(_TRIGGERS)]
        if options.mode == "freeze" and not self._programs:
            raise ValueError("only a unit that runs a program can be frozen")
        self._systemctl = "systemctl --user" if options.user else "systemctl"
        self._note = Note(context.workdir / "taken-along.json")

    def identities(self) -> tuple[str, ...]:
        manager = "user" if self.options.user else "system"
        names = (unit.removesuffix(".service") for unit in self._listed)
        return tuple(f"systemd {self.transport.identity} {manager} {name}" for name in names)

    def script(self, act: Act) -> str:
        return self._fault() if act == "fail" else self._repair(_noted(self._note.peek()))

    async def check_ready(self) -> None:
        await self._taken_along()

    async def fail(self) -> None:
        noted = _noted(await self._note.read())
        if (others := sorted({*noted, *await self._taken_along()})) != noted:
            await self._note.write({"units": others})
        await self.actions.fail(self._fault(), self._repair(others))

    async def repair(self) -> None:
        await self.actions.repair(self._repair(_noted(await self._note.read())))
        await self._note.remove()

    async def state(self) -> State:
        others = _noted(await self._note.read())
        shown = await self._show([*self._units, *others])
        for unit in self._units:
            if shown[unit].get("LoadState") != "loaded":
                raise TargetError(f"the unit {unit} is {shown[unit].get('LoadState')}")
        states = {unit: _state(properties) for unit, properties in shown.items()}
        failed = self._programs if self.options.mode == "freeze" else self._units
        if all(states[unit] is State.DOWN for unit in failed):
            return State.DOWN
        back = all(states[unit] is State.UP for unit in self._units)
        return State.UP if back and all(_runs(shown[unit]) for unit in others) else State.PENDING

    def _fault(self) -> str:
        if self.options.mode == "freeze":
            return " && ".join(self._commands("kill --signal=STOP", self._programs))
        # Stopping a killed unit cancels its Restart=.
        kills = self._commands("kill --signal=KILL", self._programs) if self.options.mode == "kill" else []
        return "; ".join([*kills, " && ".join(self._commands("stop", self._units))])

    def _repair(self, others: list[str]) -> str:
        thaws = self._commands("kill --signal=CONT", self._programs) if self.options.mode == "freeze" else []
        units = [*self._units, *_triggers_first(others)]
        # Resetting a unit lifts the limit on how often it may start.
        resets = self._commands("reset-failed", units)
        return "; ".join([*thaws, *resets, " && ".join(self._commands("start", units))])

    def _commands(self, verb: str, units: list[str]) -> list[str]:
        sudo = "sudo -n " if self.options.sudo else ""
        return [f"{sudo}{self._systemctl} {verb} {shlex.quote(unit)}" for unit in units]

    async def _taken_along(self) -> list[str]:
        """The other running units that the fault stops. Raises TargetError if one cannot start again."""
        if self.options.mode == "freeze":
            return []
        shown: dict[str, dict[str, str]] = {}
        reached = set(self._units)
        while new := sorted(reached - shown.keys()):
            shown |= await self._show(new)
            reached.update(*(shown[unit].get(key, "").split() for unit in new for key in _STOPPED_WITH_IT))
        running = {each["Id"]: each for each in shown.values() if _runs(each)}
        for unit, properties in running.items():
            if properties.get("Transient") == "yes" or properties.get("CanStart") == "no":
                raise TargetError(f"the fault would stop {unit}, which systemctl cannot start again")
        others = sorted(running.keys() - {shown[unit].get("Id") for unit in self._units})
        for unit in others if self.options.sudo else ():
            if (await self.actions.read(f"sudo -n -l {self._systemctl} start {shlex.quote(unit)}")).code:
                raise TargetError(f"the fault would stop {unit} too, and sudo does not allow starting it")
        return others

    async def _show(self, units: list[str]) -> dict[str, dict[str, str]]:
        """Each unit's properties, with the kernel's letter for its main process as ``Process``."""
        script = f"""shown=$({self._systemctl} show -p {_PROPERTIES} -- {shlex.join(units)}) || exit
            printf '%s\\n' "$shown" | while read -r line; do
                printf '%s\\n' "$line"
                case $line in MainPID=[1-9]*)
                    read -r stat <"/proc/${{line#*=}}/stat" && set -- ${{stat##*) }} && echo "Process=$1"
                esac
            done; :"""
        blocks = (await self.actions.read(script)).check("systemctl show").strip().split("\n\n")
        if len(blocks) != len(units) or "LoadState=" not in blocks[0]:
            raise TargetError(f"the unit {units[0]} is out of reach: no systemd runs")
        return {
            unit: dict(line.split("=", 1) for line in block.splitlines() if "=" in line)
            for unit, block in zip(units, blocks, strict=True)
        }


def _triggers_first(units: list[str]) -> list[str]:
    """A socket that is left for last starts its service again, and cannot be started beside it."""
    return sorted(units, key=lambda unit: not unit.endswith(_TRIGGERS))


def _noted(note: dict[str, Any] | None) -> list[str]:
    return list(note["units"]) if note else []


def _runs(properties: dict[str, str]) -> bool:
    return properties.get("ActiveState") in ("active", "reloading")


def _state(properties: dict[str, str]) -> State:
    if properties.get("ActiveState") in ("inactive", "failed") or properties.get("Process") == "T":
        return State.DOWN
    return State.UP if _runs(properties) else State.PENDING
