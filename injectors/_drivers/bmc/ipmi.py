"""A server's power over IPMI on the LAN."""

import contextlib
import shlex
import threading
from collections.abc import Callable
from importlib.util import find_spec

from pydantic import Field, SecretStr, field_validator

from ...._base.network import is_loopback
from ...._base.threads import Requests, in_thread
from ..._core.errors import TargetError
from ..._core.options import Options, Port, Timeout
from ..base import Act, Context, State
from .base import USUAL_DWELL_S, BmcDriver, Dwell, Refused

_CHASSIS, _GET_STATUS, _CONTROL = 0, 1, 2  # IPMI 2.0, sections 28.2 and 28.3
_OPERATOR = 3
"""The lowest privilege that may switch power."""
_NO_ANSWER = 0xFFFF
"""pyghmi's completion code for a time-out."""
_LONGEST_CALL_S = 30.0
"""pyghmi gives up well within this, with its resending and its one new login."""


class IpmiOptions(Options):
    """A server whose BMC speaks IPMI on the LAN."""

    host: str = Field(pattern=r"^\w[\w:.%-]*$|^::[\w:.%]*$", description="The BMC's name or address.")
    port: Port = Field(623, description="Its UDP port.")
    user: str = Field(max_length=16, description="An account with at least the operator's privilege.")
    password: SecretStr = Field(max_length=20, description="Its password.")
    dwell: Dwell = USUAL_DWELL_S
    timeout: Timeout = 300.0

    @field_validator("host")
    @classmethod
    def _without_a_port(cls, host: str) -> str:
        if host.count(":") == 1:
            raise ValueError("give the port as port:, not in the host")
        return host


class IpmiDriver(BmcDriver):
    """Switches a server's power with pyghmi.

    Each call logs in and out: a BMC has few sessions, and forgets them when it restarts.
    """

    options_type = IpmiOptions
    options: IpmiOptions

    def __init__(self, options: IpmiOptions, context: Context) -> None:
        super().__init__(options, context)
        if not find_spec("pyghmi"):
            raise ValueError("the ipmi driver needs its extra: pip install 'ninelab[ipmi]'")
        self.remote = not is_loopback(options.host)
        self._requests = Requests(_LONGEST_CALL_S)
        self._turn = threading.Lock()

    def identities(self) -> tuple[str, ...]:
        host = self.options.host.lower()
        return (f"ipmi {'127.0.0.1' if host == 'localhost' else host}:{self.options.port}",)

    def describe(self, act: Act) -> str:
        options = self.options
        login = ["-H", options.host, "-p", str(options.port), "-U", options.user, "-L", "OPERATOR", "-a"]
        return shlex.join(["ipmitool", "-I", "lanplus", *login, "power", "off" if act == "fail" else "on"])

    async def read_power(self) -> State:
        if self._requests.under_way:
            return State.PENDING
        status = await in_thread(lambda: self._ask(_GET_STATUS))
        return State.UP if status[0] & 1 else State.DOWN

    async def switch(self, on: bool) -> None:
        await self._requests.settle()
        wanted = True
        try:
            await self._requests.send(lambda: self._ask(_CONTROL, [int(on)], lambda: wanted))
        finally:
            wanted = False

    def _ask(
        self, command: int, data: list[int] | None = None, wanted: Callable[[], bool] = lambda: True
    ) -> bytes:
        from pyghmi.exceptions import PyghmiException
        from pyghmi.ipmi.command import Command

        options = self.options
        bmc = f"the BMC {options.host}:{options.port}"
        with self._turn:  # pyghmi would share a login that is under way between two threads
            try:
                # Given text and not bytes, pyghmi hands out the first session again after its end.
                login = options.user.encode(), options.password.get_secret_value().encode()
                session = Command(options.host, *login, options.port, privlevel=_OPERATOR)
            except (PyghmiException, OSError) as error:
                raise Refused(f"cannot log in to {bmc}: {_explain(error)}") from None
            try:
                if not wanted():
                    raise Refused("the command was called off")
                answer = session.raw_command(netfn=_CHASSIS, command=command, data=data or [])
            except (PyghmiException, OSError) as error:
                raise TargetError(f"{bmc}: {error}") from None
            finally:
                with contextlib.suppress(PyghmiException, OSError):
                    session.ipmi_session.logout()
        if "error" in answer:
            raise (TargetError if answer.get("code") == _NO_ANSWER else Refused)(f"{bmc}: {answer['error']}")
        return bytes(answer["data"])


def _explain(error: Exception) -> str:
    return "no answer" if str(error) in ("timeout", "None", "Session failed to initialize") else str(error)
