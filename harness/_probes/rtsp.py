"""An RTSP DESCRIBE. OPTIONS would not do: it passes for a stream that does not exist."""

import asyncio
import base64
from contextlib import closing
from urllib.parse import unquote, urlsplit

from pydantic import Field, field_validator

from ..._base.network import is_loopback
from ...injectors._internal import Context
from .address import split_address
from .probe import Probe, ProbeFailed, ProbeOptions

_PORTS: dict[str, int | None] = {"rtsp": 554}


class RtspOptions(ProbeOptions):
    """An RTSP stream."""

    url: str = Field(description="The stream to describe. A user and password go as Basic authentication.")

    @field_validator("url")
    @classmethod
    def _is_rtsp(cls, url: str) -> str:
        split_address(url, _PORTS)
        return url


class RtspProbe(Probe):
    """Up if the server describes the stream."""

    options_type = RtspOptions

    def __init__(self, options: RtspOptions, context: Context) -> None:
        parts = urlsplit(options.url)
        login, _, address = parts.netloc.rpartition("@")
        self.label = self.endpoint = parts._replace(netloc=address).geturl()
        self._host, self._port = split_address(options.url, _PORTS)
        self.remote = not is_loopback(self._host)
        lines = [f"DESCRIBE {self.label} RTSP/1.0", "CSeq: 1", "Accept: application/sdp"]
        if login:
            lines.append(f"Authorization: Basic {base64.b64encode(unquote(login).encode()).decode()}")
        self._request = "\r\n".join([*lines, "", ""]).encode()

    async def check(self) -> None:
        reader, writer = await asyncio.open_connection(self._host, self._port)
        with closing(writer):
            writer.write(self._request)
            try:
                head = await reader.readuntil(b"\r\n\r\n")
            except (asyncio.IncompleteReadError, asyncio.LimitOverrunError):
                raise ProbeFailed("no RTSP answer") from None
        protocol, _, rest = head.decode("latin-1").partition(" ")
        if not protocol.startswith("RTSP/"):
            raise ProbeFailed("the answer is not RTSP")
        if rest[:3] != "200":
            raise ProbeFailed(f"RTSP status {rest[:3]}")
