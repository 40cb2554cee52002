"""Each PDU vendor's profile: the OIDs and values that switch and read one outlet."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..._core.options import Options
from ..base import State

Column = Annotated[str, Field(pattern=r"^\.?[12](\.\d+){2,}$")]


class Profile(Options):
    """A PDU's outlet table. Each OID is a column, to which the outlet's index is added."""

    command: Column = Field(description="The OID that switches an outlet.")
    on: int = Field(description="The value that switches it on.")
    off: int = Field(description="The value that switches it off.")
    command_off: Column | None = Field(None, description="The OID that switches it off, if that is another.")
    status: Column = Field(description="The OID that tells an outlet's state.")
    is_on: int = Field(description="The status of an outlet that is on.")
    is_off: int = Field(description="The status of an outlet that is off.")
    is_pending: tuple[int, ...] = Field((), description="The statuses of an outlet that is changing.")
    pending: Column | None = Field(None, description="An OID that is 1 while a command is pending.")
    name: Column | None = Field(None, description="The OID of an outlet's name.")
    parts: int = Field(1, ge=1, description="How many numbers an outlet's index has.")
    lone_unit: int | None = Field(None, ge=0, description="What stands before a bare outlet number.")

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.is_on == self.is_off or self.switch(True) == self.switch(False):
            raise ValueError("on and off must differ")
        return self

    def switch(self, on: bool) -> tuple[str, int]:
        """The column to set, and the value."""
        return (self.command, self.on) if on else (self.command_off or self.command, self.off)

    def index(self, outlet: str) -> str:
        """An outlet's full index. Outlet 0 is refused, since some units take it for all outlets."""
        numbers = [int(number) for number in outlet.split(".")]
        if len(numbers) == 1 and self.lone_unit is not None:
            numbers.insert(0, self.lone_unit)
        if len(numbers) != self.parts:
            example = ".".join("1" * (self.parts - 1) + "4")
            raise ValueError(f'this profile needs an index like "{example}", not {outlet}')
        if not numbers[-1]:
            raise ValueError("outlets are numbered from 1")
        return ".".join(map(str, numbers))

    def state(self, status: object, pending: object = None) -> State:
        if pending == 1 or status in self.is_pending:
            return State.PENDING
        return State.UP if status == self.is_on else State.DOWN if status == self.is_off else State.UNKNOWN


ProfileName = Literal[
    "apc-spdu", "apc-rpdu", "apc-rpdu2", "eaton-epdu", "raritan-px", "sentry3", "sentry4", "cyberpower"
]

_APC = "1.3.6.1.4.1.318.1.1"
_EATON = "1.3.6.1.4.1.534.6.6.7.6"
_RARITAN = "1.3.6.1.4.1.13742.6"
_SENTRY = "1.3.6.1.4.1.1718"
_CYBERPOWER = "1.3.6.1.4.1.3808.1.1.3.3"

# fmt: off
PROFILES: dict[str, Profile] = {
    "apc-spdu": Profile(
        command=f"{_APC}.4.4.2.1.3", on=1, off=2,
        status=f"{_APC}.4.4.2.1.3", is_on=1, is_off=2,
        pending=f"{_APC}.4.4.2.1.2", name=f"{_APC}.4.4.2.1.4",
    ),
    "apc-rpdu": Profile(
        command=f"{_APC}.12.3.3.1.1.4", on=1, off=2,
        status=f"{_APC}.12.3.5.1.1.4", is_on=1, is_off=2,
        pending=f"{_APC}.12.3.5.1.1.5", name=f"{_APC}.12.3.5.1.1.2",
    ),
    "apc-rpdu2": Profile(  # the status is the other way round from the command
        command=f"{_APC}.26.9.2.4.1.5", on=1, off=2,
        status=f"{_APC}.26.9.2.3.1.5", is_on=2, is_off=1,
        pending=f"{_APC}.26.9.2.3.1.6", name=f"{_APC}.26.9.2.3.1.3",
    ),
    "eaton-epdu": Profile(  # the column says what to do, and the value is a delay
        command=f"{_EATON}.6.1.4", on=0, command_off=f"{_EATON}.6.1.3", off=0,
        status=f"{_EATON}.6.1.2", is_on=1, is_off=0, is_pending=(2, 3),
        name=f"{_EATON}.1.1.3", parts=2, lone_unit=0,
    ),
    "raritan-px": Profile(  # 2, which is off elsewhere, cycles the outlet
        command=f"{_RARITAN}.4.1.2.1.2", on=1, off=0,
        status=f"{_RARITAN}.4.1.2.1.3", is_on=7, is_off=8,
        name=f"{_RARITAN}.3.5.3.1.3", parts=2, lone_unit=1,
    ),
    "sentry3": Profile(
        command=f"{_SENTRY}.3.2.3.1.11", on=1, off=2,
        status=f"{_SENTRY}.3.2.3.1.5", is_on=1, is_off=0, is_pending=(2, 3),
        name=f"{_SENTRY}.3.2.3.1.3", parts=3,
    ),
    "sentry4": Profile(
        command=f"{_SENTRY}.4.1.8.5.1.2", on=1, off=2,
        status=f"{_SENTRY}.4.1.8.3.1.1", is_on=1, is_off=2,
        name=f"{_SENTRY}.4.1.8.2.1.3", parts=3,
    ),
    "cyberpower": Profile(
        command=f"{_CYBERPOWER}.3.1.1.4", on=1, off=2,
        status=f"{_CYBERPOWER}.5.1.1.4", is_on=1, is_off=2,
        pending=f"{_CYBERPOWER}.5.1.1.5", name=f"{_CYBERPOWER}.5.1.1.2",
    ),
}
# fmt: on
