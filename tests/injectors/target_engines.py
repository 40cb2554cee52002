"""Private Docker and Podman engines, each in namespaces of its own with no way out."""

import contextlib
import os
import shlex
import subprocess
import tarfile
import tempfile
from pathlib import Path

import pytest

from support import ROOT, lacking, need, wait_until
from target_daemons import control_group, daemon

_UNPACKED = ROOT / "build" / "engines"
_SANDBOX = """
ip link set lo up
for folder in /run /var/lib /sys/fs/cgroup; do mount -t tmpfs tmpfs $folder; done
mount -t cgroup2 cgroup2 /sys/fs/cgroup
touch ready
exec "$@"
"""
_DOCKERD = (
    "dockerd --config-file daemon.json --bridge none --iptables=false --ip-forward=false --ip-masq=false "
    "--storage-driver vfs --exec-opt native.cgroupdriver=cgroupfs"
)
_CONTAINERS_CONF = """
[containers]
default_ulimits = ["nofile=1024:1024", "nproc=1024:1024"]
pids_limit = 0
[engine]
cgroup_manager = "cgroupfs"
events_logger = "file"
lock_type = "file"
runtime = "{unpacked}/usr/sbin/runc"
conmon_path = ["{unpacked}/usr/bin/conmon"]
[network]
network_backend = "cni"
network_config_dir = "{folder}/networks"
"""


def unpacked(path):
    """A program that ``make packages`` has unpacked."""
    need("sh")
    return _UNPACKED / path if (_UNPACKED / path).exists() else lacking(f"no {path}: run `make packages`")


class Engine:
    """While it lasts, the command ``docker`` or ``podman`` on the path reaches this engine and no other."""

    def __init__(self, name, folder, enter):
        self.name, self.folder = name, folder
        self.enter = enter
        """The words that run a command in the engine's network."""

    def __call__(self, *words, check=True):
        done = subprocess.run([self.folder / self.name, *words], capture_output=True, text=True)
        assert not (check and done.returncode), done.stderr
        return "" if done.returncode else done.stdout.strip()

    @contextlib.contextmanager
    def container(self, name, script, *flags):
        shared = ["--network", "host", "--volume", f"{self.folder}:{self.folder}"]
        self("run", "--detach", "--name", name, *shared, *flags, "localhost/busybox", "/bin/sh", "-c", script)
        try:
            yield
        finally:
            self("unpause", name, check=False)
            self("kill", name, check=False)
            self("rm", "--force", name, check=False)


@contextlib.contextmanager
def _engine(name):
    program, busybox = unpacked(f"usr/bin/{name}"), unpacked("bin/busybox")
    with tempfile.TemporaryDirectory() as short, control_group() as group:
        folder = Path(short)
        (folder / "daemon.json").write_text("{}")
        (folder / "policy.json").write_text('{"default": [{"type": "insecureAcceptAnything"}]}')
        (folder / "containers.conf").write_text(_CONTAINERS_CONF.format(unpacked=_UNPACKED, folder=folder))
        environment = {
            "PATH": f"{_UNPACKED}/usr/bin:{_UNPACKED}/usr/sbin:/usr/sbin:/usr/bin:/sbin:/bin",
            "LD_LIBRARY_PATH": ":".join(map(str, _UNPACKED.glob("**/lib/*-linux-gnu"))),
            "HOME": short,
            "CONTAINERS_CONF": f"{short}/containers.conf",
            "STORAGE_DRIVER": "vfs",
        }
        join = f"echo $$ >{group}/cgroup.procs && exec"
        held = _DOCKERD.split() if name == "docker" else ["sleep", "3600"]
        start = ["sh", "-c", f'{join} unshare --net --mount --cgroup sh -ec "$0" sh "$@"', _SANDBOX, *held]
        with daemon(start, env=environment, cwd=folder) as sandbox:
            wait_until((folder / "ready").exists, what="the sandbox")
            enter = [need("nsenter"), "--target", str(sandbox.pid), "--net"]
            clean = ["env", "-i", *(f"{key}={value}" for key, value in environment.items())]
            command = shlex.join([*enter, "--mount", "--cgroup", *clean, str(program)])
            (folder / name).write_text(f'#!/bin/sh\n{join} {command} "$@"\n')
            (folder / name).chmod(0o755)
            engine = Engine(name, folder, enter)
            wait_until(lambda: engine("version", check=False), 120, name)
            with tarfile.open(folder / "image.tar", "w") as image:
                for applet in ("sh", "sleep", "httpd"):
                    image.add(busybox, f"bin/{applet}")
            policy = ["--signature-policy", f"{folder}/policy.json"] if name == "podman" else []
            engine("import", *policy, f"{folder}/image.tar", "localhost/busybox")
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
                yield engine


@pytest.fixture(scope="module")
def docker():
    with _engine("docker") as engine:
        yield engine


@pytest.fixture(scope="module")
def podman():
    with _engine("podman") as engine:
        yield engine
