"""Network addresses of probes, and connecting to them."""

import asyncio
import errno
import socket
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from ..._base.network import is_own_shortage
from ..._base.threads import in_thread
from .probe import waiting_for


def split_address(url: str, default_ports: dict[str, int | None]) -> tuple[str, int]:
    """The host and port of a URL whose scheme is one of ``default_ports``. Raises ValueError."""
    parts = urlsplit(url)
    if parts.scheme not in default_ports or not parts.hostname:
        schemes = " or ".join(f"{scheme}://" for scheme in default_ports)
        raise ValueError(f"the address must be {schemes} and a host")
    if any(character.isspace() for character in url):
        raise ValueError("the address must hold no space: write %20")
    parts.hostname.encode("idna")
    try:
        port = parts.port or default_ports[parts.scheme]
    except ValueError:
        port = None
    if port is None:
        raise ValueError("the address needs a port from 1 to 65535")
    return parts.hostname, port


async def look_up(host: str, port: int) -> list[tuple[socket.AddressFamily, Any]]:
    """A host's socket addresses, asked anew. asyncio's own lookups queue for a few threads."""

    def ask(flags: int) -> list[tuple[socket.AddressFamily, Any]]:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=flags)
        return [(family, address) for family, _, _, _, address in found]

    with suppress(socket.gaierror):
        return ask(socket.AI_NUMERICHOST)
    waiting_for.set("looking up the host name")
    addresses = await in_thread(lambda: ask(0))
    waiting_for.set("")
    return addresses


async def connect(host: str, port: int) -> socket.socket:
    """A new connection to the first of a host's addresses that accepts."""
    errors = []
    for family, address in await look_up(host, port):
        try:
            return await _connect(family, address)
        except OSError as error:
            errors.append(error)
    raise min(errors, key=is_own_shortage)  # a machine without IPv6 lacks an address to connect from


async def _connect(family: socket.AddressFamily, address: Any) -> socket.socket:
    connection = socket.socket(family)
    try:
        connection.setblocking(False)
        await asyncio.get_running_loop().sock_connect(connection, address)
        # The kernel can pick a free local port as the source, and so connect it to itself.
        if connection.getsockname() == address:
            raise OSError(errno.ECONNREFUSED, "connected to itself")
    except BaseException:
        connection.close()
        raise
    return connection
