"""The keys of ``inject: {pdu: ...}``."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, model_validator

from ..._core.options import Options, Port, Seconds, Timeout
from .profiles import PROFILES, Profile, ProfileName


def _outlets(given: Any) -> list[str]:
    outlets = given if isinstance(given, list | tuple) else [given]
    for outlet in outlets:
        if isinstance(outlet, float):
            raise ValueError('put a dotted index in quotes, as in "1.10": as a number it would be 1.1')
        if not re.fullmatch(r"[0-9]+(\.[0-9]+)*", str(outlet)):
            raise ValueError('an outlet is a number, or an index such as "1.1.4"')
    return [str(outlet) for outlet in outlets]


Outlets = Annotated[list[str], BeforeValidator(_outlets, json_schema_input_type=int | str | list[int | str])]


class Cords(Options):
    """Outlets of one PDU."""

    host: str = Field(pattern=r"^[\w:.%-]+$", description="The PDU's name or address.")
    port: Port = Field(161, description="Its SNMP port.")
    profile: Literal[ProfileName, "custom"] = Field(description="The vendor's outlet table.")
    custom: Profile | None = Field(None, description="The outlet table, with profile: custom.")
    outlet: Outlets = Field(description="The outlet, or a list of outlets that are switched together.")
    name: str | list[str] | None = Field(
        None, description="What the PDU calls each outlet. If it says otherwise, nothing is switched."
    )
    protected: Outlets = Field([], description="Outlets of this PDU that no component may switch.")
    version: Annotated[
        Literal["1", "2c", "3"], BeforeValidator(str, json_schema_input_type=Literal[1, "1", "2c", 3, "3"])
    ] = Field("2c", description="The SNMP version.")
    community: SecretStr | None = Field(None, description="Versions 1 and 2c: the community that may write.")
    user: str | None = Field(None, description="Version 3: the user.")
    auth: Literal["md5", "sha", "sha224", "sha256", "sha384", "sha512"] = Field(
        "sha", description="Version 3: the authentication protocol."
    )
    auth_key: SecretStr | None = Field(None, min_length=8, description="Version 3: its passphrase.")
    privacy: Literal["des", "aes", "aes192", "aes256"] = Field("aes", description="Version 3: the cipher.")
    privacy_key: SecretStr | None = Field(None, min_length=8, description="Version 3: its passphrase.")

    @property
    def table(self) -> Profile:
        return self.custom or PROFILES[self.profile]

    @property
    def indices(self) -> list[str]:
        return [self.table.index(outlet) for outlet in self.outlet]

    @property
    def names(self) -> list[str]:
        return [self.name] if isinstance(self.name, str) else self.name or []

    def identity(self, outlet: str) -> str:
        host = "127.0.0.1" if self.host.lower() == "localhost" else self.host.lower()
        return f"pdu {host}:{self.port} outlet {self.table.index(outlet)}"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.profile == "custom") != (self.custom is not None):
            raise ValueError("profile: custom and the table under custom: go together")
        if self.host.count(":") == 1:
            raise ValueError("give the port as port:, not in the host")
        if not self.outlet or len(set(self.indices)) < len(self.outlet):
            raise ValueError("give at least one outlet, and each only once")
        if both := set(self.indices) & set(map(self.table.index, self.protected)):
            raise ValueError(f"outlet {min(both)} is protected")
        if self.name is not None and len(self.names) != len(self.outlet):
            raise ValueError("give one name for each outlet")
        if self.names and not self.table.name:
            raise ValueError("to check names, the custom table needs their OID as name:")
        if self.version == "3" and not (self.user and self.auth_key and self.privacy_key):
            raise ValueError("version 3 needs user, auth_key and privacy_key")
        if self.version != "3" and (not self.community or self.user):
            raise ValueError(f"version {self.version} needs a community, and has no user")
        return self


class PduOptions(Cords):
    """Outlets of a switched PDU, over SNMP."""

    also: list[Cords] = Field([], description="The same machine's other cords, on other PDUs.")
    dwell: Annotated[float, Seconds()] = Field(
        1.0, ge=0, description="The shortest time for which an outlet stays on or off."
    )
    timeout: Timeout = 30.0
