"""How to reach a host, by the study and the SSH configuration, and logging in along that way."""

import contextlib
import logging
import re
import socket
from pathlib import Path
from typing import Any

import fabric
import paramiko

from ..._base.network import is_own_shortage
from .._core.errors import NotAsked, TargetError
from .options import ADDRESS, HostOptions
from .ssh_config import Hop, resolve
from .ssh_host_keys import HostKeyCheck

# Each failure reaches the caller as a TargetError. Without a handler paramiko also prints a traceback.
logging.getLogger("paramiko").addHandler(logging.NullHandler())


class Route:
    """The way to a host. Raises ValueError if a file that it needs is wrong."""

    def __init__(self, options: HostOptions, base_dir: Path) -> None:
        self._options = options
        self._key, self._known_hosts, self._config_file = (
            (base_dir / Path(name).expanduser()).absolute() if name else None
            for name in (options.key, options.known_hosts, options.config)
        )
        for path in (self._key, self._known_hosts, self._config_file):
            if path and not path.is_file():
                raise ValueError(f"there is no file {path}")
        self.hops = resolve(options.ssh, options.jump, self._config_file, live=False)
        """The host itself is last. A login reads the configuration again, with its ``Match exec`` lines."""
        self._accepted_keys: dict[str, str] = {}

    def command_line(self) -> list[str]:
        """The ``ssh`` arguments that a person would use."""
        address = ADDRESS.fullmatch(self._options.ssh.strip())
        assert address
        flags = {
            "-F": self._config_file,
            "-i": self._key,
            "-o": self._known_hosts and f"UserKnownHostsFile={self._known_hosts}",
            "-J": self._options.jump,
            "-p": address["port"],
        }
        given = [word for flag, value in flags.items() if value for word in (flag, str(value))]
        return ["ssh", *given, (f"{address['user']}@" if address["user"] else "") + self.hops[-1].alias]

    def connect(self) -> list[fabric.Connection]:
        """Log in to each hop through the one before. Blocks."""
        try:
            hops = resolve(self._options.ssh, self._options.jump, self._config_file, live=True)
        except (OSError, ValueError) as error:
            raise NotAsked(str(error)) from None
        chain: list[fabric.Connection] = []
        for hop in hops:
            try:
                chain.append(self._connection(hop, chain[-1] if chain else None, last=hop is hops[-1]))
                chain[-1].open()
            except Exception as error:  # a bad key file alone can raise half a dozen kinds
                disconnect(chain)
                kind = TargetError if hop is hops[-1] and not _is_own_trouble(error) else NotAsked
                raise kind(f"cannot log in to {hop}: {_explain(error)}") from None
            if isinstance(sock := chain[-1].transport.sock, socket.socket):
                with contextlib.suppress(OSError):
                    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # saves 40 ms a command
        return chain

    def _connection(self, hop: Hop, gateway: fabric.Connection | None, last: bool) -> fabric.Connection:
        options = self._options
        keys = [*([self._key] if self._key else []), *hop.files(hop.settings.get("identityfile", []))]
        limits = ("timeout", "banner_timeout", "auth_timeout", "channel_timeout")
        arguments: dict[str, Any] = dict.fromkeys(limits, options.connect_timeout)
        arguments["key_filename"] = [str(key) for key in keys]
        arguments["look_for_keys"] = not keys
        arguments["passphrase"] = options.passphrase and options.passphrase.get_secret_value()
        if options.password and last:
            arguments["password"] = options.password.get_secret_value()
        check = self._host_key_check(hop, last)
        connection = fabric.Connection(
            hop.host,
            hop.user,
            hop.port,
            config=fabric.Config(ssh_config=paramiko.SSHConfig(), lazy=True),
            gateway=gateway or hop.expand(hop.setting("proxycommand")) or False,
            connect_kwargs=arguments | {"transport_factory": check.transport},
        )
        connection.client.set_missing_host_key_policy(check)  # fabric's own default is to trust anyone
        return connection

    def _host_key_check(self, hop: Hop, last: bool) -> HostKeyCheck:
        strict = hop.setting("stricthostkeychecking", "ask")
        if last and "host_key" in self._options.model_fields_set:
            strict = "true" if self._options.host_key == "check" else "false"
        elif last and strict == "false" and self._options.password:
            strict = "accept-new"  # OpenSSH sends no password to a host whose key has changed
        names = [
            *hop.setting("userknownhostsfile", "" if hop.settings else "~/.ssh/known_hosts").split(),
            *hop.setting("globalknownhostsfile", "" if hop.settings else "/etc/ssh/ssh_known_hosts").split(),
        ]
        files = [self._known_hosts] if self._known_hosts else hop.files(names)
        return HostKeyCheck(hop, files, strict, self._accepted_keys)


def disconnect(chain: list[fabric.Connection]) -> None:
    for connection in reversed(chain):
        with contextlib.suppress(Exception):
            connection.client.close()


def _is_own_trouble(error: Exception) -> bool:
    ours = NotAsked | socket.gaierror | paramiko.ssh_exception.IncompatiblePeer
    return isinstance(error, ours) or is_own_shortage(error)


def _explain(error: Exception) -> str:
    text = str(error) or type(error).__name__
    if isinstance(error, NotAsked):
        return text
    if isinstance(error, paramiko.ssh_exception.IncompatiblePeer):
        return (
            f"{text}; paramiko 5 has dropped ssh-rsa and SHA-1, so an old host needs 'paramiko<5' installed"
        )
    if isinstance(error, paramiko.ssh_exception.NoValidConnectionsError):
        return str(next(iter(error.errors.values())))
    if isinstance(error, paramiko.PasswordRequiredException):
        return "the key needs its passphrase, or was refused"
    # When a key is refused paramiko tries it as every other type, and reports the last of those errors.
    if isinstance(error, paramiko.AuthenticationException) or re.search("key|authentication", text):
        return f"no key or password was accepted ({text})"
    return text
