"""What OpenSSH makes of a host's name. ``ssh -G`` is asked, since no other parser agrees with it."""

import getpass
import os
import pwd
import re
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .base import output_tail
from .options import ADDRESS

_MOST_JUMPS = 8
_TIMEOUT_S = 30
"""Only a ``Match exec`` or a name lookup takes ``ssh -G`` more than milliseconds."""


@dataclass(frozen=True)
class Hop:
    """One SSH server on the way to a host: a jump host, or the host itself."""

    alias: str
    host: str
    port: int
    user: str
    settings: Mapping[str, Sequence[str]]
    """The lines of ``ssh -G``, by keyword."""

    def __str__(self) -> str:
        return f"{self.user}@{self.host}:{self.port}"

    def setting(self, keyword: str, default: str = "") -> str:
        value = self.settings.get(keyword, ["none"])[0]
        return default if value == "none" else value

    def expand(self, text: str) -> str:
        """Fill in the tokens, such as ``%h``, that ``ssh -G`` leaves."""
        tokens = {"%": "%", "h": self.host, "n": self.alias, "p": str(self.port), "r": self.user}
        tokens |= {
            "d": str(Path.home()),
            "u": getpass.getuser(),
            "k": self.setting("hostkeyalias", self.alias),
        }
        return re.sub("%(.)", lambda token: tokens.get(token[1], token[0]), text)

    def files(self, names: Sequence[str]) -> list[Path]:
        """Those that exist. OpenSSH means the account's own home by ``~``, and ninelab ``$HOME`` too."""
        paths = [Path(os.path.expandvars(self.expand(name))).expanduser() for name in names]
        own = _account_home() / ".ssh"
        paths += [Path.home() / ".ssh" / path.name for path in paths if path.parent == own]
        return [path for path in dict.fromkeys(paths) if os.path.isfile(path)]  # noqa: PTH113


def _account_home() -> Path:
    try:
        return Path(pwd.getpwuid(os.getuid()).pw_dir)
    except KeyError:
        return Path.home()


def resolve(address: str, jump: str | None, config: Path | None, *, live: bool, depth: int = 0) -> list[Hop]:
    """The hops to a host, the host itself last. Raises ValueError.

    Unless ``live``, no ``Match exec`` is run and no name is looked up.
    """
    match = ADDRESS.fullmatch(address.strip().removeprefix("ssh://"))
    if not match or depth > _MOST_JUMPS:
        raise ValueError(f"the jump host {address!r} is no address, or leads back to itself")
    alias, user, port = match["host"] or match["ipv6"], match["user"], match["port"]
    settings = _ask_ssh(
        [*(["-l", user] if user else []), *(["-p", port] if port else []), alias], config, live
    )
    hop = Hop(
        alias,
        settings.get("hostname", [alias])[0],
        int(settings.get("port", [port or "22"])[0]),
        settings.get("user", [user or getpass.getuser()])[0],
        settings,
    )
    jump = jump or hop.expand(hop.setting("proxyjump", "none"))
    if jump in ("none", address):
        return [hop]
    first, *others = jump.split(",")
    return [
        *resolve(first, None, config, live=live, depth=depth + 1),
        *(resolve(other, "none", config, live=live)[0] for other in others),
        hop,
    ]


def _ask_ssh(arguments: list[str], config: Path | None, live: bool) -> dict[str, list[str]]:
    usual = Path.home() / ".ssh" / "config"
    ssh = shutil.which("ssh")
    if not config and os.path.isfile(usual) and (not ssh or Path.home() != _account_home()):  # noqa: PTH113
        config = usual
    if not ssh:
        if config:
            raise ValueError(f"reading {config} needs OpenSSH's `ssh`: install openssh-client")
        return {}
    flags = [*(["-F", str(config)] if config else []), *([] if live else ["-o", "CanonicalizeHostname=no"])]
    try:
        done = subprocess.run(
            [ssh, "-G", "-T", *flags, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
            # ssh hands the command of a `Match exec` to $SHELL, and this one runs nothing.
            env=os.environ if live else os.environ | {"SHELL": shutil.which("false") or "/bin/false"},
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        raise ValueError(f"`ssh -G` did not answer in {_TIMEOUT_S} s") from None
    if done.returncode:
        raise ValueError(f"OpenSSH refuses its configuration: {output_tail(done.stderr)}")
    settings = defaultdict(list)
    for line in done.stdout.splitlines():
        keyword, _, value = line.partition(" ")
        settings[keyword].append(value)
    return dict(settings)
