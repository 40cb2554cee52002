"""The keys of a host under ``hosts:`` in a study file."""

import re
from typing import Annotated, Literal

from pydantic import Field, SecretStr, ValidationInfo, field_validator

from .._core.options import Options, Seconds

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
