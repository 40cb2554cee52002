"""A server's power over Redfish. It is three plain requests, each of which is sent once."""

import base64
import json
import re
import shlex
import ssl
from functools import cached_property
from typing import Any

import aiohttp
from pydantic import Field, SecretStr
from yarl import URL

from ...._base.network import is_loopback
from ..._core.errors import TargetError
from ..._core.options import Options, Timeout
from ..base import Act, Context, State
from .base import USUAL_DWELL_S, BmcDriver, Dwell, Refused

_SYSTEMS = "/redfish/v1/Systems"
_STATES = {"on": State.UP, "off": State.DOWN, "poweringon": State.PENDING, "poweringoff": State.PENDING}
_REQUEST_S = 30.0
"""A judgement: a busy BMC takes seconds to answer, and a lost request should not use up the whole timeout."""


class RedfishOptions(Options):
    """A server whose BMC speaks Redfish."""

    url: str = Field(pattern=r"^https?://[^\s@/?#]+/?$", description="The BMC, such as https://bmc.example.")
    system: str | None = Field(
        None, pattern=r"^[\w.:-]+$", description="The system's ID. Default: the BMC's only system."
    )
    user: str = Field(pattern=r"^[^:]+$", description="An account that may switch power.")
    password: SecretStr = Field(description="Its password.")
    verify: bool | str = Field(
        True, description="Check the TLS certificate: true, false, or a file of certificates to trust."
    )
    dwell: Dwell = USUAL_DWELL_S
    timeout: Timeout = 300.0


class RedfishDriver(BmcDriver):
    """Switches a server's power through ``ComputerSystem.Reset``, with Basic login."""

    options_type = RedfishOptions
    options: RedfishOptions

    def __init__(self, options: RedfishOptions, context: Context) -> None:
        super().__init__(options, context)
        self._url = URL(options.url).origin()
        self.remote = not is_loopback(self._url.host or "")
        self._path = options.system and f"{_SYSTEMS}/{options.system}"
        self._trusted = context.base_dir / options.verify if isinstance(options.verify, str) else None
        if self._trusted and not self._trusted.is_file():
            raise ValueError(f"there is no file {self._trusted}")

    def identities(self) -> tuple[str, ...]:
        return (f"redfish {self._url.host}:{self._url.port} {self.options.system or ''}",)

    def describe(self, act: Act) -> str:
        trust = ["--cacert", str(self._trusted)] if self._trusted else [] if self.options.verify else ["-k"]
        body = json.dumps({"ResetType": "ForceOff" if act == "fail" else "On"})
        action = f"{self._url}{self._path or _SYSTEMS + '/ID'}/Actions/ComputerSystem.Reset"
        return shlex.join(["curl", *trust, "-u", self.options.user, "--json", body, action])

    async def check_ready(self) -> None:
        system = await self._system()
        for on in (False, True):
            _reset_request(system, on)

    async def read_power(self) -> State:
        return _STATES.get(str((await self._system()).get("PowerState")).lower(), State.UNKNOWN)

    async def switch(self, on: bool) -> None:
        try:
            request = _reset_request(await self._system(), on)
        except TargetError as error:
            raise Refused(str(error)) from None
        await self._request(*request)

    async def _system(self) -> dict[str, Any]:
        if not self._path:
            paths = [member["@odata.id"] for member in (await self._request(_SYSTEMS)).get("Members", [])]
            if len(paths) != 1:
                names = ", ".join(path.rstrip("/").rpartition("/")[2] for path in paths) or "none"
                raise TargetError(f"give `system`: the systems of {self._url} are {names}")
            self._path = paths[0]
        return await self._request(self._path)

    @cached_property
    def _tls(self) -> ssl.SSLContext | bool:
        return (
            ssl.create_default_context(cafile=self._trusted) if self._trusted else bool(self.options.verify)
        )

    async def _request(self, path: str, body: dict[str, str] | None = None) -> dict[str, Any]:
        """GET, or POST a body. Of an address that the BMC gives, only the path is used."""
        login = f"{self.options.user}:{self.options.password.get_secret_value()}"
        headers = {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}
        headers |= {"Accept": "application/json", "OData-Version": "4.0"}
        url = self._url.with_path(URL(path).raw_path, encoded=True)
        try:
            async with (
                aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_REQUEST_S)) as session,
                session.request(
                    "POST" if body else "GET", url, json=body, headers=headers, ssl=self._tls
                ) as response,
            ):
                text = await response.text(errors="replace")
        except aiohttp.ClientConnectorError as error:
            raise Refused(f"{self._url}: {error}") from None
        except (aiohttp.ClientError, OSError) as error:
            raise TargetError(f"{self._url}: {str(error) or 'no answer'}") from None
        if response.status >= 300:
            said = re.findall(r'"[Mm]essage"\s*:\s*"([^"]*)"', text)
            cause = f"{url} answered {response.status} {'; '.join(dict.fromkeys(said)) or response.reason}"
            raise (Refused if response.status < 500 else TargetError)(cause)
        if body and response.method != "POST":
            raise Refused(f"{url} redirects to {response.url.origin()}: give that as `url`")
        try:
            return {} if body else dict(json.loads(text))
        except (ValueError, TypeError):
            raise TargetError(f"{url} does not answer in Redfish") from None


def _reset_request(system: dict[str, Any], on: bool) -> tuple[str, dict[str, str]]:
    """Where to post what."""
    action = system.get("Actions", {}).get("#ComputerSystem.Reset", {})
    kinds = ["On", "ForceOn"] if on else ["ForceOff"]
    allowed = [kind for kind in kinds if kind in (action.get("ResetType@Redfish.AllowableValues") or kinds)]
    if not allowed or "target" not in action:
        raise TargetError(f"the system offers no reset of the type {kinds[0]}")
    return action["target"], {"ResetType": allowed[0]}
