"""Checking a host's key as OpenSSH does. paramiko keeps one key of each type, and knows no patterns."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import paramiko

from .._core.errors import NotAsked
from .ssh_config import Hop


class HostKeyCheck(paramiko.MissingHostKeyPolicy):
    """Judges the key that one hop shows. ``strict`` is ``StrictHostKeyChecking`` as ``ssh -G`` prints it.

    No file is written. A key taken under ``accept-new`` goes into ``accepted``, which the caller keeps.
    """

    def __init__(self, hop: Hop, files: Sequence[Path], strict: str, accepted: dict[str, str]) -> None:
        self._hop = hop
        self._strict = strict
        self._accepted = accepted
        alias = hop.setting("hostkeyalias")
        self._name = (alias or (hop.host if hop.port == 22 else f"[{hop.host}]:{hop.port}")).lower()
        lines = [line.split() for file in files for line in file.read_text(errors="replace").splitlines()]
        self._revoked = {words[3] for words in lines if len(words) > 3 and words[0] == "@revoked"}
        self._known = dict(self._entries(lines, self._name))
        self._without_port = dict(self._entries(lines, alias or hop.host.lower()))

    def _entries(self, lines: list[list[str]], name: str) -> Iterator[tuple[str, str]]:
        """Each key for this name, with its type."""
        for words in lines:
            if len(words) > 2 and words[0][0] not in "#@" and _names(words[0], name):
                yield words[2], words[1]

    def transport(self, *arguments: Any, **options: Any) -> paramiko.Transport:
        """A transport that asks first for the types of key that are on file."""
        transport = paramiko.Transport(*arguments, **options)
        known, offer = set((self._known or self._without_port).values()), transport.get_security_options()
        offer.key_types = sorted(
            offer.key_types, key=lambda kind: ("ssh-rsa" if kind.startswith("rsa-") else kind) not in known
        )
        return transport

    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        shown = key.get_base64()
        if shown in self._revoked:
            raise NotAsked("its host key is revoked")
        if shown in (self._known or self._without_port) or self._strict == "false":
            return
        if not self._known and self._strict != "accept-new":
            login = f"ssh -p {self._hop.port} {self._hop.alias}"
            raise NotAsked(f"its host key is unknown; check it and add it by logging in once: {login}")
        if self._known or self._accepted.setdefault(self._name, shown) != shown:
            raise NotAsked("its host key has changed")


def _names(patterns: str, name: str) -> bool:
    """Whether the first field of a line of known_hosts stands for this name."""
    if patterns.startswith("|1|"):
        with contextlib.suppress(ValueError, IndexError, AssertionError):
            return paramiko.HostKeys.hash_host(name, patterns) == patterns
        return False
    matching = [
        pattern
        for pattern in patterns.lower().split(",")
        if re.fullmatch(re.escape(pattern.lstrip("!")).replace(r"\*", ".*").replace(r"\?", "."), name)
    ]
    return bool(matching) and not any(pattern.startswith("!") for pattern in matching)
