"""One HTTP request on a new connection, as a new visitor would make it. Nothing is retried or cached."""

import json
import socket
from typing import Any, Self

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from pydantic import Field, SecretStr, field_validator, model_validator
from yarl import URL

from ..._base.network import is_loopback
from ...injectors._internal import Context
from .address import look_up, split_address
from .probe import Probe, ProbeFailed, ProbeOptions

_PORTS: dict[str, int | None] = {"http": 80, "https": 443}
_MOST_BYTES = 1 << 20
_STREAMS = (
    "audio/",
    "video/",
    "application/octet-stream",
    "application/ogg",
    "multipart/x-mixed-replace",
    "text/event-stream",
)


class HttpOptions(ProbeOptions):
    """An HTTP request, and the answers that count as up."""

    url: str = Field(description="The address to ask.")
    method: str | None = Field(None, description="Default: GET, or POST with `data` or `json`.")
    data: str | None = Field(None, description="The request's body, as text.")
    json_: Any = Field(None, alias="json", description="The request's body: any value, sent as JSON.")
    status: int | tuple[int, ...] | None = Field(
        None, description="The status, or statuses, that pass. Default: any 2xx, after redirects."
    )
    body: str | None = Field(None, description="Text that the first MiB of the answer must hold.")
    stream: bool | None = Field(
        None,
        description="The answer never ends, so its start is enough. "
        "Default: true for audio, video, events and raw bytes of no stated length.",
    )
    headers: dict[str, SecretStr] = Field({}, description="Request headers. Their values count as secrets.")
    verify: bool = Field(True, description="Check the server's TLS certificate.")

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str) -> str:
        split_address(url, _PORTS)
        return url

    @field_validator("method")
    @classmethod
    def _is_a_method(cls, method: str | None) -> str | None:
        if method is not None and not (method.isascii() and method.replace("-", "").isalpha()):
            raise ValueError("expected an HTTP method, such as GET or PUT")
        return method and method.upper()

    @field_validator("json_")
    @classmethod
    def _is_json(cls, value: Any) -> Any:
        try:
            json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            raise ValueError("it holds a value that JSON cannot express") from None
        return value

    @model_validator(mode="after")
    def _is_one_request(self) -> Self:
        if self.data is not None and "json_" in self.model_fields_set:
            raise ValueError("a request has one body: give `data` or `json`")
        if self.method == "HEAD" and self.body:
            raise ValueError("the answer to HEAD has no text in which to find `body`")
        return self


class _Resolver(AbstractResolver):
    """Has aiohttp look names up as the other probes do."""

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        numeric = socket.NI_NUMERICHOST | socket.NI_NUMERICSERV
        return [
            ResolveResult(
                hostname=host,
                host=socket.getnameinfo(address, numeric)[0],
                port=port,
                family=found,
                proto=0,
                flags=socket.AI_NUMERICHOST,
            )
            for found, address in await look_up(host, port)
        ]

    async def close(self) -> None:
        pass


class HttpProbe(Probe):
    """Up if the request gets a whole answer with an accepted status, and any expected text."""

    options_type = HttpOptions

    def __init__(self, options: HttpOptions, context: Context) -> None:
        self._options = options
        self._url = URL(options.url)
        self._data: bytes | None = None
        self._content_type: dict[str, str] = {}
        if "json_" in options.model_fields_set:
            self._data = json.dumps(options.json_).encode()
            self._content_type = {"Content-Type": "application/json"}
        elif options.data is not None:
            self._data = options.data.encode()
            self._content_type = {"Content-Type": "application/x-www-form-urlencoded"}  # as curl --data
        self._method = options.method or ("GET" if self._data is None else "POST")
        self.endpoint = options.url
        self.label = options.url if self._method == "GET" else f"{self._method} {options.url}"
        self.remote = not is_loopback(split_address(options.url, _PORTS)[0])
        status = options.status
        self._passing = (status,) if isinstance(status, int) else status or range(200, 300)
        self._follow = not any(300 <= code < 400 for code in self._passing)
        self._session: aiohttp.ClientSession | None = None

    async def check(self) -> None:
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(
                force_close=True, limit=0, ssl=self._options.verify, use_dns_cache=False, resolver=_Resolver()
            ),
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(),
            middlewares=(self._send_once,),
        )
        try:
            async with self._session.request(
                self._method,
                self._url,
                data=self._data,
                headers=self._content_type,
                allow_redirects=self._follow,
            ) as response:
                if response.status not in self._passing:
                    raise ProbeFailed(f"HTTP status {response.status}")
                await self._read(response)
        except aiohttp.ClientSSLError as error:
            raise ProbeFailed(str(error)) from None
        except aiohttp.ClientConnectorError as error:
            raise error.os_error from None
        except aiohttp.ClientPayloadError:
            raise ProbeFailed("the answer was cut short or garbled") from None
        except aiohttp.ClientError as error:
            raise _broken(error) from None

    async def _send_once(
        self, request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        """Send one request of a chain of redirects. Only the probe's own server gets the headers."""
        if _same_server(self._url, request.url):
            request.headers.update(
                {name: value.get_secret_value() for name, value in self._options.headers.items()}
            )
        try:
            return await send(request)
        except aiohttp.ClientConnectorError:
            raise
        except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
            raise _broken(error) from None  # aiohttp would catch these, and send the request again

    async def _read(self, response: aiohttp.ClientResponse) -> None:
        """Read to the end, or the first MiB. Of a stream, read no more than is needed."""
        stream = self._options.stream
        if stream is None:
            kind = response.headers.get("Content-Type", "").lower()
            stream = response.content_length is None and kind.startswith(_STREAMS)
        wanted, body = (self._options.body or "").encode(), bytearray()
        while len(body) < _MOST_BYTES and (more := await response.content.readany()):
            body += more
            if stream and wanted in body:
                break
        if wanted not in body:
            raise ProbeFailed(f"the answer does not hold {self._options.body!r}")

    async def close(self) -> None:
        if self._session:
            await self._session.close()


def _broken(error: Exception) -> ProbeFailed:
    return ProbeFailed(f"broken answer ({type(error).__name__})")


def _same_server(first: URL, then: URL) -> bool:
    """The same scheme, host and port, or the usual step from HTTP up to HTTPS."""
    before, after = (first.scheme, first.port), (then.scheme, then.port)
    return first.host == then.host and (before == after or (before, after) == (("http", 80), ("https", 443)))
