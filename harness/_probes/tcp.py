"""A TCP connection. It cannot see a hang: the kernel accepts for a frozen program or a paused guest."""

from pydantic import Field, field_validator

from ..._base.network import is_loopback
from ...injectors._internal import Context
from .address import connect, split_address
from .probe import Probe, ProbeOptions


def _split(address: str) -> tuple[str, int]:
    return split_address(f"tcp://{address.removeprefix('tcp://')}", {"tcp": None})


class TcpOptions(ProbeOptions):
    """A TCP port."""

    address: str = Field(description="host:port")

    @field_validator("address")
    @classmethod
    def _has_a_port(cls, address: str) -> str:
        _split(address)
        return address


class TcpProbe(Probe):
    """Up if the port accepts a connection."""

    options_type = TcpOptions

    def __init__(self, options: TcpOptions, context: Context) -> None:
        self._host, self._port = _split(options.address)
        self.label = self.endpoint = f"tcp://{self._host}:{self._port}"
        self.remote = not is_loopback(self._host)

    async def check(self) -> None:
        (await connect(self._host, self._port)).close()
