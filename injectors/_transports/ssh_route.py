"""How to reach a host: its address and jump hosts, by the study and the SSH configuration."""

import contextlib
import getpass
import glob
import logging
import re
import shlex
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fabric
import paramiko

from .._core.errors import TargetError
from .options import ADDRESS, HostOptions

# Each failure reaches the caller as a TargetError. Without a handler paramiko also prints a traceback.
logging.getLogger("paramiko").addHandler(logging.NullHandler())

_MOST_NESTING = 8


@dataclass(frozen=True)
class Hop:
    """One SSH server on the way to a host: a jump host, or the host itself."""

    alias: str
    host: str
    port: int
    user: str
    settings: paramiko.SSHConfigDict

    def __str__(self) -> str:
        return f"{self.user}@{self.host}:{self.port}"


def _config_text(path: Path, depth: int = 0) -> str:
    """An SSH configuration with its Include lines expanded: paramiko would skip them without a word."""
    lines, block = [], "Host *"
    for line in path.read_text(errors="replace").splitlines():
        if re.match(r"\s*(host|match)[\s=]", line, re.IGNORECASE):
            block = line
        if (include := re.match(r"\s*include[\s=]+(.*)", line, re.IGNORECASE)) and depth < _MOST_NESTING:
            for pattern in shlex.split(include[1], comments=True):
                for name in sorted(glob.glob(str(Path.home() / ".ssh" / Path(pattern).expanduser()))):  # noqa: PTH207
                    lines += [_config_text(Path(name), depth + 1), block]
        else:
            lines.append(line)
    return "\n".join(lines)


class Route:
    """The hops to a host, the host itself last. Raises ValueError if a file that it needs is wrong."""

    def __init__(self, options: HostOptions, base_dir: Path) -> None:
        self._options = options
        self._key, self._known_hosts, self._config_file = (
            (base_dir / Path(name).expanduser()).absolute() if name else None
            for name in (options.key, options.known_hosts, options.config)
        )
        for path in (self._key, self._known_hosts, self._config_file):
            if path and not path.is_file():
                raise ValueError(f"there is no file {path}")
        path = self._config_file or Path.home() / ".ssh" / "config"
        try:
            self._config = paramiko.SSHConfig.from_text(_config_text(path) if path.is_file() else "")
            self.hops = self._resolve(options.ssh, options.jump, 0)
        except (OSError, ValueError, paramiko.SSHException) as error:
            raise ValueError(f"{path}: {error}") from None

    def _resolve(self, address: str, jump: str | None, depth: int) -> list[Hop]:
        match = ADDRESS.fullmatch(address.strip())
        if not match or depth > _MOST_NESTING:
            raise ValueError(f"the jump host {address!r} is no address, or leads back to itself")
        alias = match["host"] or match["ipv6"]
        settings = self._config.lookup(alias)
        port = int(match["port"] or settings.get("port", 22))
        user = match["user"] or settings.get("user") or getpass.getuser()
        hop = Hop(alias, settings["hostname"], port, user, settings)
        jump = jump or settings.get("proxyjump", "none")
        if jump in ("none", address):
            return [hop]
        first, *others = jump.split(",")
        return [
            *self._resolve(first, None, depth + 1),
            *(self._resolve(a, "none", 0)[0] for a in others),
            hop,
        ]

    def command_line(self) -> list[str]:
        """The ``ssh`` arguments that a person would use."""
        target = self.hops[-1]
        known_hosts = self._known_hosts and f"UserKnownHostsFile={self._known_hosts}"
        port = target.port if target.port != 22 else None
        flags = {
            "-F": self._config_file,
            "-i": self._key,
            "-o": known_hosts,
            "-J": self._options.jump,
            "-p": port,
        }
        given = [word for flag, value in flags.items() if value for word in (flag, str(value))]
        return ["ssh", *given, f"{target.user}@{target.alias}"]

    def connect(self) -> list[fabric.Connection]:
        """Log in to each hop through the one before. Blocks."""
        chain: list[fabric.Connection] = []
        for hop in self.hops:
            try:
                chain.append(self._connection(hop, chain[-1] if chain else None))
                chain[-1].open()
            except Exception as error:  # a bad key file alone can raise half a dozen kinds
                disconnect(chain)
                raise TargetError(f"cannot log in to {hop}: {_explain(error, hop)}") from None
            if isinstance(sock := chain[-1].transport.sock, socket.socket):
                with contextlib.suppress(OSError):
                    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # saves 40 ms a command
        return chain

    def _connection(self, hop: Hop, gateway: fabric.Connection | None) -> fabric.Connection:
        options, last = self._options, hop is self.hops[-1]
        keys = [*([self._key] if self._key else []), *map(Path, hop.settings.get("identityfile", []))]
        limits = ("timeout", "banner_timeout", "auth_timeout", "channel_timeout")
        arguments: dict[str, Any] = dict.fromkeys(limits, options.connect_timeout)
        arguments["key_filename"] = [str(key) for key in keys if key.is_file()]
        arguments["look_for_keys"] = not arguments["key_filename"]
        arguments["passphrase"] = options.passphrase and options.passphrase.get_secret_value()
        if options.password and last:
            arguments["password"] = options.password.get_secret_value()
        connection = fabric.Connection(
            hop.host,
            hop.user,
            hop.port,
            config=fabric.Config(ssh_config=paramiko.SSHConfig(), lazy=True),
            gateway=gateway or hop.settings.get("proxycommand") or False,
            connect_kwargs=arguments,
        )
        if options.host_key == "check" or not last:  # fabric's own default is to trust anyone
            connection.client.set_missing_host_key_policy(paramiko.RejectPolicy())
            self._load_host_keys(hop, connection.client.get_host_keys())
        return connection

    def _load_host_keys(self, hop: Hop, keys: paramiko.HostKeys) -> None:
        default = hop.settings.get("userknownhostsfile", "~/.ssh/known_hosts") + " /etc/ssh/ssh_known_hosts"
        files = [self._known_hosts] if self._known_hosts else [Path(n).expanduser() for n in default.split()]
        name = hop.host if hop.port == 22 else f"[{hop.host}]:{hop.port}"
        # Line by line, since paramiko gives up on a whole file at one @cert-authority line.
        lines = [
            line for file in files if file.is_file() for line in file.read_text(errors="replace").splitlines()
        ]
        revoked = {word for line in lines if line.startswith("@revoked") for word in line.split()[3:4]}
        for line in lines:
            with contextlib.suppress(paramiko.SSHException, paramiko.hostkeys.InvalidHostKey, ValueError):
                if line.startswith(("#", "@")) or not revoked.isdisjoint(line.split()):
                    continue
                if entry := paramiko.hostkeys.HostKeyEntry.from_line(line):
                    for known in entry.hostnames:
                        if known == name or (
                            known.startswith("|1|") and keys.hash_host(name, known) == known
                        ):
                            keys.add(name, entry.key.get_name(), entry.key)


def disconnect(chain: list[fabric.Connection]) -> None:
    for connection in reversed(chain):
        with contextlib.suppress(Exception):
            connection.client.close()


def _explain(error: Exception, hop: Hop) -> str:
    text = str(error) or type(error).__name__
    if isinstance(error, paramiko.BadHostKeyException):
        return "its host key has changed"
    if "not found in known_hosts" in text:
        return (
            f"its host key is unknown; check it and add it by logging in once: ssh -p {hop.port} {hop.alias}"
        )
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
