"""The machines of a study, and the one connection to each that all its drivers and probes share."""

import difflib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeVar, cast

from .base import Transport
from .local import LocalTransport
from .options import HostOptions

T = TypeVar("T")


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

    def ports(self) -> set[int]:
        """The ports to which the controller connects for the hosts that are in use."""
        return {transport.port for transport in self._transports.values() if transport.port}

    def shared(self, kind: type[T]) -> T:
        """The study's one instance of a class, for drivers that share more than a transport."""
        if kind not in self._shared:
            self._shared[kind] = kind()
        return cast(T, self._shared[kind])

    async def close(self) -> None:
        for transport in self._transports.values():
            await transport.close()
