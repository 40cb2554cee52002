"""An HTTP GET on a new connection, as a new visitor would make it."""

import aiohttp
from pydantic import Field, SecretStr, field_validator

from ..._base.network import is_loopback
from ...injectors._internal import Context
from .address import split_address
from .probe import Probe, ProbeFailed, ProbeOptions

_PORTS: dict[str, int | None] = {"http": 80, "https": 443}
_MOST_BYTES = 1 << 20


class HttpOptions(ProbeOptions):
    """An HTTP GET, and the answers that count as up."""

    url: str = Field(description="The address to get.")
    status: int | tuple[int, ...] | None = Field(
        None, description="The status, or statuses, that pass. Default: any 2xx, after redirects."
    )
    body: str | None = Field(None, description="Text that the first MiB of the answer must hold.")
    headers: dict[str, SecretStr] = Field({}, description="Request headers. Their values count as secrets.")
    verify: bool = Field(True, description="Check the server's TLS certificate.")

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str) -> str:
        split_address(url, _PORTS)
        return url


class HttpProbe(Probe):
    """Up if a GET gives an accepted status, and the expected text if there is one."""

    options_type = HttpOptions

    def __init__(self, options: HttpOptions, context: Context) -> None:
        self.label = self.endpoint = options.url
        self.remote = not is_loopback(split_address(options.url, _PORTS)[0])
        self._options = options
        status = options.status
        self._passing = (status,) if isinstance(status, int) else status or range(200, 300)
        self._follow = not any(300 <= code < 400 for code in self._passing)
        self._session: aiohttp.ClientSession | None = None

    async def check(self) -> None:
        self._session = self._session or self._open_session()
        try:
            async with self._session.get(self._options.url, allow_redirects=self._follow) as response:
                if response.status not in self._passing:
                    raise ProbeFailed(f"HTTP status {response.status}")
                await self._check_body(response.content)
        except aiohttp.ClientSSLError as error:
            raise ProbeFailed(str(error)) from None
        except aiohttp.ClientConnectorError as error:
            raise error.os_error from None
        except aiohttp.ClientError as error:
            raise ProbeFailed(f"broken answer ({type(error).__name__})") from None

    async def _check_body(self, content: aiohttp.StreamReader) -> None:
        """Read no more than is needed, since the answer may be an endless stream."""
        wanted = (self._options.body or "").encode()
        body = await content.readany()
        while wanted not in body:
            if len(body) >= _MOST_BYTES or not (more := await content.readany()):
                raise ProbeFailed(f"the answer does not hold {self._options.body!r}")
            body += more

    def _open_session(self) -> aiohttp.ClientSession:
        return aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(force_close=True, limit=0, ssl=self._options.verify),
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(),
            headers={name: value.get_secret_value() for name, value in self._options.headers.items()},
        )

    async def close(self) -> None:
        if self._session:
            await self._session.close()
