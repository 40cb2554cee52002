"""The machines of a study, and the one connection to each that all its drivers and probes share."""

import difflib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Literal, TypeVar, cast

from pydantic import Field, SecretStr, ValidationInfo, field_validator

from .._core.driver import Options, Seconds
from .base import Transport
from .local import LocalTransport

T = TypeVar("T")

ADDRESS = re.compile(
    r"(?:(?P<user>[^\s:]+)@)?(?:\[(?P<ipv6>[\w:.%]+)\]|(?P<host>\w[\w.-]*))(?::(?P<port>\d{1,5}))?"
)


class HostOptions(Options):
    """A machine reached over SSH. What is not given here comes from ``~/.ssh/config``."""

    ssh: str = Field(description="[user@]host[:port], or a Host of the SSH configuration.")
    key: str | None = Field(None, description="A private key file. Default: the agent and ~/.ssh/id_*.")
    passphrase: SecretStr | None = Field(None, description="The passphrase of the private key.")
    password: SecretStr | None = Field(None, description="The account's password, if it has no key.")
    jump: str | None = Field(None, description="Jump hosts, as for ssh -J: [user@]host[:port],...")
    config: str | None = Field(None, description="An SSH configuration file in place of ~/.ssh/config.")
    known_hosts: str | None = Field(None, description="A file of host keys in place of ~/.ssh/known_hosts.")
    host_key: Literal["check", "ignore"] = Field(
        "check", description="Whether an unknown or changed host key is refused."
    )
    sudo: bool = Field(False, description="Run every command as root, through sudo.")
    sudo_password: SecretStr | None = Field(None, description="The password that sudo asks for, if it does.")
    connect_timeout: Annotated[float, Seconds()] = Field(
        10.0, gt=0, description="How long connecting and logging in may take."
    )
    lease: Annotated[float, Seconds()] = Field(
        60.0, ge=2, description="The host undoes a fault when it has not heard from ninelab for this long."
    )

    @field_validator("ssh", "jump")
    @classmethod
    def _addresses(cls, text: str | None, field: ValidationInfo) -> str | None:
        for address in () if text is None else text.split(",") if field.field_name == "jump" else [text]:
            match = ADDRESS.fullmatch(address.strip())
            if not match or not 0 < int(match["port"] or 22) < 65536:
                raise ValueError("write [user@]host[:port], with an IPv6 address in brackets")
        return text


HostName = Annotated[str | None, Field(description="A name under hosts:. Default: this machine.")]


class Hosts(Mapping[str, HostOptions]):
    """Hosts by name. Nothing is contacted until a command is run. Relative paths start at ``base_dir``."""

    def __init__(self, hosts: Mapping[str, HostOptions] | None = None, base_dir: Path = Path()) -> None:
        self._hosts = dict(hosts or {})
        self._base_dir = base_dir
        self._transports: dict[str | None, Transport] = {None: LocalTransport()}
        self._shared: dict[type, object] = {}

    def __getitem__(self, name: str) -> HostOptions:
        return self._hosts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._hosts)

    def __len__(self) -> int:
        return len(self._hosts)

    def transport(self, name: str | None) -> Transport:
        """The way to a host, or to this machine for None. Raises ValueError for an unknown name."""
        if name is not None and name not in self._transports:
            if name not in self:
                close = difflib.get_close_matches(name, self, 1)
                hint = f"did you mean {close[0]!r}?" if close else "declare it under hosts:"
                raise ValueError(f"there is no host {name!r}; {hint}")
            from .ssh import SshTransport

            self._transports[name] = SshTransport(name, self[name], self._base_dir)
        return self._transports[name]

    def shared(self, kind: type[T]) -> T:
        """The study's one instance of a class, for drivers that share more than a transport."""
        if kind not in self._shared:
            self._shared[kind] = kind()
        return cast(T, self._shared[kind])

    async def close(self) -> None:
        for transport in self._transports.values():
            await transport.close()
