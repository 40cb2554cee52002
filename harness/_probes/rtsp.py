"""An RTSP DESCRIBE. OPTIONS would not do: it passes for a stream that does not exist."""

import asyncio
from contextlib import ExitStack
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from pydantic import Field, field_validator

from ..._base.network import is_loopback
from ...injectors._internal import Context
from .address import connect, split_address
from .authorization import authorization
from .probe import Probe, ProbeFailed, ProbeOptions

_PORTS: dict[str, int | None] = {"rtsp": 554}
_MOST_BYTES = 1 << 20


class RtspOptions(ProbeOptions):
    """An RTSP stream."""

    url: str = Field(description="The stream to describe. A user and password go as Digest or Basic login.")

    @field_validator("url")
    @classmethod
    def _is_rtsp(cls, url: str) -> str:
        split_address(url, _PORTS)
        return url


@dataclass(frozen=True)
class _Reply:
    status: str
    headers: list[tuple[str, str]]

    def values(self, name: str) -> list[str]:
        return [value for key, value in self.headers if key == name]


class RtspProbe(Probe):
    """Up if the server describes the stream."""

    options_type = RtspOptions

    def __init__(self, options: RtspOptions, context: Context) -> None:
        parts = urlsplit(options.url)
        self.label = self.endpoint = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        self._host, self._port = split_address(options.url, _PORTS)
        self.remote = not is_loopback(self._host)
        self._login = None
        if parts.username is not None:
            self._login = unquote(parts.username), unquote(parts.password or "")

    async def check(self) -> None:
        with ExitStack() as connections:
            streams = await self._open(connections)
            reply = await self._describe(*streams, "CSeq: 1")
            if reply and reply.status == "401" and self._login:
                answer = authorization(reply.values("www-authenticate"), *self._login, "DESCRIBE", self.label)
                headers = "CSeq: 2", f"Authorization: {answer}"
                # Some servers tie the challenge to its connection, and others close that after it.
                reply = await self._describe(*streams, *headers)
                reply = reply or await self._describe(*await self._open(connections), *headers)
        if not reply:
            raise ProbeFailed("no RTSP answer")
        if reply.status != "200":
            raise ProbeFailed(f"RTSP status {reply.status}")

    async def _open(self, connections: ExitStack) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        reader, writer = await asyncio.open_connection(sock=await connect(self._host, self._port))
        connections.callback(writer.close)
        return reader, writer

    async def _describe(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, *headers: str
    ) -> _Reply | None:
        """None if the server closes the connection without a word."""
        lines = [f"DESCRIBE {self.label} RTSP/1.0", *headers, "Accept: application/sdp", "", ""]
        writer.write("\r\n".join(lines).encode())
        try:
            return await _read_reply(reader)
        except (asyncio.IncompleteReadError, asyncio.LimitOverrunError, ValueError):
            raise ProbeFailed("the answer was cut short or garbled") from None


async def _read_reply(reader: asyncio.StreamReader) -> _Reply | None:
    try:
        first = (await reader.readline()).decode("latin-1")
    except ConnectionError:
        return None
    if not first:
        return None
    protocol, _, rest = first.partition(" ")
    if not protocol.startswith("RTSP/"):
        raise ProbeFailed("the answer is not RTSP")
    reply = _Reply(rest[:3], [])
    while line := (await reader.readuntil(b"\n")).decode("latin-1").strip():
        name, _, value = line.partition(":")
        reply.headers.append((name.strip().lower(), value.strip()))
    for length in reply.values("content-length")[:1]:
        await reader.readexactly(min(int(length), _MOST_BYTES))
    return reply
