"""Hosts from an Ansible inventory. Ansible itself reads it, with its groups, ranges and host_vars."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from .options import HostOptions

_SSH = ("ssh", "paramiko", "paramiko_ssh", "smart")
_YES = ("true", "yes", "on", "1")


def inventory_hosts(path: Path) -> dict[str, HostOptions]:
    """The inventory's SSH hosts by name. Raises ValueError, which never quotes the inventory's secrets."""
    listing = _list(Path(path).absolute())
    variables = listing.pop("_meta", {}).get("hostvars", {})
    hosts = {}
    for name in sorted({host for group in listing.values() for host in group.get("hosts", [])}):
        given = variables.get(name, {})
        if str(given.get("ansible_connection", "ssh")).rpartition(".")[2] in _SSH:
            try:
                hosts[name] = _host(name, given, Path(path).absolute().parent)
            except ValidationError as error:
                raise ValueError(f"host {name}: {error.errors()[0]['msg']}") from None
            except ValueError as error:
                raise ValueError(f"host {name}: {error}") from None
    if not hosts:
        raise ValueError(f"{path} has no SSH hosts")
    return hosts


def _list(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise ValueError(f"there is no inventory {path}")
    places = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    if not (program := shutil.which("ansible-inventory", path=places)):
        raise ValueError("reading an inventory needs Ansible: pip install ansible-core")
    strict = {"ANSIBLE_INVENTORY_ANY_UNPARSED_IS_FAILED": "true", "LC_ALL": "C.UTF-8"}
    try:
        done = subprocess.run(
            [program, "-i", path, "--list"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env={**os.environ, **strict},
            timeout=120,
            check=True,
        )
        return dict(json.loads(done.stdout))
    except (subprocess.SubprocessError, ValueError):
        raise ValueError(
            f"Ansible cannot read it; see why with: ansible-inventory -i {path} --graph"
        ) from None


def _host(name: str, given: dict[str, Any], folder: Path) -> HostOptions:
    def variable(*keys: str, secret: bool = False) -> str | None:
        for key in keys:
            value = given.get(key)
            if isinstance(value, dict):
                value = value.get("__ansible_unsafe", "{{ vault }}")
            if value is not None and not re.search(r"\{[{%]", str(value)):
                return str(value)
            if value is not None and not secret:  # a key or password-less sudo may do without it
                raise ValueError(f"{key} is a template or a vault value; give this host under hosts: instead")
        return None

    address = variable("ansible_ssh_host", "ansible_host") or name
    user = variable("ninelab_user", "ansible_ssh_user", "ansible_user")
    port = variable("ansible_ssh_port", "ansible_port")
    key = variable("ninelab_key", "ansible_ssh_private_key_file", "ansible_private_key_file")
    arguments = " ".join(variable(f"ansible_ssh_{kind}_args") or "" for kind in ("common", "extra"))
    options: dict[str, Any] = _ssh_arguments(shlex.split(arguments)) | ({"key": key} if key else {})
    for file in options.keys() & {"key", "config", "known_hosts"}:
        options[file] = str(folder / Path(options[file]).expanduser())
    if "ninelab_user" not in given:  # the administrator's password and rights are not that account's
        options["password"] = variable("ansible_password", "ansible_ssh_pass", secret=True)
        options["sudo"] = (variable("ansible_become") or "").lower() in _YES
        options["sudo_password"] = variable("ansible_become_password", "ansible_become_pass", secret=True)
    address = f"[{address}]" if ":" in address else address
    return HostOptions(ssh=(f"{user}@" if user else "") + address + (f":{port}" if port else ""), **options)


def _ssh_arguments(words: list[str]) -> dict[str, str]:
    options = {}
    flags = {"-J": "jump", "-F": "config", "-i": "key"}
    settings = {"proxyjump": "jump", "userknownhostsfile": "known_hosts", "identityfile": "key"}
    rest = iter(words)
    for word in rest:
        if word[:2] in flags:
            options[flags[word[:2]]] = word[2:] or next(rest, "")
        elif word[:2] == "-o":
            setting, value = [*re.split(r"[=\s]+", word[2:] or next(rest, ""), maxsplit=1), ""][:2]
            if setting.lower() == "proxycommand":  # without it the address may mean another machine
                raise ValueError("a ProxyCommand is read only from the SSH configuration; move it there")
            if setting.lower() in settings and value != "/dev/null":
                options[settings[setting.lower()]] = value
            elif (setting.lower(), value.lower()) == ("stricthostkeychecking", "no"):
                options["host_key"] = "ignore"
    return options
