"""Real daemons for the drivers to work on, each private to one test and reachable only from this machine."""

import contextlib
import ctypes
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from support import EXAMPLES, free_port, lacking, need, need_module, need_root, wait_until


@contextlib.contextmanager
def daemon(command, **options):
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, start_new_session=True, **quiet | options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def accepts(port, address="127.0.0.1", timeout=1):
    with socket.socket() as sock:
        sock.settimeout(timeout)
        return sock.connect_ex((address, port)) == 0


@pytest.fixture
def network_namespace():
    """Moves the test's thread, and all that it then starts, into a new network that has only loopback."""
    need_root()
    libc, new_network = ctypes.CDLL(None, use_errno=True), 0x40000000
    own = Path("/proc/thread-self/ns/net")
    with own.open() as outside:
        if libc.unshare(new_network):
            lacking(f"no network namespace: {os.strerror(ctypes.get_errno())}")
        try:
            assert own.stat().st_ino != os.fstat(outside.fileno()).st_ino
            subprocess.run([need("ip"), "link", "set", "lo", "up"], check=True)
            yield
        finally:
            assert libc.setns(outside.fileno(), new_network) == 0


class Hypervisor:
    """A private libvirtd with one QEMU guest, whose boot sector writes to its serial port while it runs."""

    # again: mov dx, 0x3f8; mov al, '.'; out dx, al; sti; hlt; jmp again
    _BOOT_SECTOR = bytes.fromhex("baf803b02eeefbf4ebf6").ljust(510, b"\0") + b"\x55\xaa"

    def __init__(self, folder):
        self.folder = folder
        self.uri = f"qemu+unix:///system?socket={folder}/libvirt-sock"
        self.heartbeat = folder / "serial"
        self._running = contextlib.ExitStack()
        (folder / "disk").write_bytes(self._BOOT_SECTOR.ljust(1 << 20, b"\0"))

    def start(self):
        script = EXAMPLES / "vod-testbed" / "libvirtd.sh"
        self._running.enter_context(daemon(["unshare", "--net", "sh", script, self.folder]))
        wait_until(lambda: self.virsh("version", check=False), 120, "libvirtd")

    def kill(self):
        self._running.close()

    def virsh(self, *words, check=True):
        done = subprocess.run([need("virsh"), "-c", self.uri, *words], capture_output=True, text=True)
        assert not (check and done.returncode), done.stderr
        return "" if done.returncode else done.stdout.strip()

    def definition(self, name):
        path = self.folder / f"{name}.xml"
        path.write_text(f"""<domain type="qemu"><name>{name}</name><memory unit="MiB">16</memory>
            <os><type arch="x86_64" machine="pc">hvm</type></os><devices>
            <disk type="file"><source file="{self.folder}/disk"/><target dev="hda"/><shareable/></disk>
            <serial type="file"><source path="{self.heartbeat}" append="on"/></serial>
            <controller type="usb" model="none"/><memballoon model="none"/></devices></domain>""")
        return path


@pytest.fixture(scope="session")
def hypervisor():
    need_root()
    need("libvirtd"), need("qemu-system-x86_64"), need_module("libvirt")
    with tempfile.TemporaryDirectory() as folder:  # short, for the socket's sake
        hypervisor = Hypervisor(Path(folder))
        try:
            hypervisor.start()
            hypervisor.virsh("define", hypervisor.definition("guest"))
            hypervisor.virsh("start", "guest")
            yield hypervisor
        finally:
            for name in hypervisor.virsh("list", "--name", check=False).split():
                hypervisor.virsh("destroy", name, check=False)
            hypervisor.kill()


class Cloud:
    """moto's server. The addresses that it invents are never contacted."""

    def __init__(self, port):
        import boto3

        self.login = {
            "endpoint": f"http://127.0.0.1:{port}",
            "access_key": "dummy-id",
            "secret_key": "dummy-key",
        }
        session = boto3.Session("dummy-id", "dummy-key", region_name="us-east-1")
        self.ec2 = session.client("ec2", endpoint_url=self.login["endpoint"])

    def launch(self, **arguments):
        launched = self.ec2.run_instances(ImageId="ami-0123abcd", MinCount=1, MaxCount=1, **arguments)
        return launched["Instances"][0]["InstanceId"]

    def instances(self, state):
        listed = self.ec2.describe_instances(Filters=[{"Name": "instance-state-name", "Values": [state]}])
        return {each["InstanceId"]: each for group in listed["Reservations"] for each in group["Instances"]}


@pytest.fixture(scope="session")
def cloud(tmp_path_factory):
    need_module("boto3"), need_module("moto")
    port, images = free_port(), tmp_path_factory.mktemp("moto") / "images.json"
    image = {"ami_id": "ami-0123abcd", "name": "vod", "owner_id": "123456789012", "public": True}
    image |= {"root_device_name": "/dev/sda1", "root_device_type": "ebs"}
    images.write_text(json.dumps([image]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("MOTO_AMIS_PATH", str(images))  # its own list takes seconds to load
        patch.setenv("no_proxy", "127.0.0.1")
        with daemon([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]):
            wait_until(lambda: accepts(port), 120, "moto")
            yield Cloud(port)


class Snmpd:
    """net-snmp's agent, holding the variables given: OID -> a number that can be set, or a text."""

    V3 = (("version", "3"), ("user", "lab"), ("auth_key", "auth-secret"), ("privacy_key", "privacy-secret"))

    def __init__(self, folder, variables, *settings):
        folder.mkdir(exist_ok=True)
        self._folder = folder
        self._running = contextlib.ExitStack()
        self.port = free_port(socket.SOCK_DGRAM)
        self.login = {"host": "127.0.0.1", "port": self.port, "community": "write-secret"}
        self.login_v3 = {"host": "127.0.0.1", "port": self.port, **dict(self.V3)}
        lines = [
            f"agentaddress udp:127.0.0.1:{self.port}",
            "rwcommunity write-secret 127.0.0.1",
            "rocommunity read-secret 127.0.0.1",
            "createUser lab SHA auth-secret AES privacy-secret",
            "createUser strong SHA-256 auth-secret AES-256 privacy-secret",
            "rwuser lab priv",
            "rwuser strong priv",
            *settings,
            *(
                f"override -rw .{oid} "
                + (f'octet_str "{value}"' if isinstance(value, str) else f"integer {value}")
                for oid, value in variables.items()
            ),
        ]
        (folder / "snmpd.conf").write_text("\n".join(lines) + "\n")
        self.environment = os.environ | {"MIBS": "", "SNMP_PERSISTENT_DIR": str(folder / "state")}

    def __enter__(self):
        """Each start forgets the last, so the agent has a new engine ID."""
        shutil.rmtree(self._folder / "state", ignore_errors=True)
        modules = "override,pass,vacm_conf,system_mib,usmConf"
        command = [need("snmpd"), "-f", "-Lo", "-C", "-c", self._folder / "snmpd.conf", "-I", modules]
        self.process = self._running.enter_context(daemon(command, env=self.environment))
        wait_until(lambda: self._tool("snmpget", "-t0.2", "1.3.6.1.2.1.1.3.0").returncode == 0, what="snmpd")
        return self

    def __exit__(self, *_):
        self._running.close()

    def __getitem__(self, oid):
        return int(self._tool("snmpget", "-t5", oid).stdout)

    def __setitem__(self, oid, value):
        self._tool(
            "snmpset", "-t5", oid, "s" if isinstance(value, str) else "i", str(value)
        ).check_returncode()

    def _tool(self, name, wait, *words):
        command = [
            need(name),
            "-v2c",
            "-c",
            "write-secret",
            "-Oqv",
            wait,
            "-r0",
            f"127.0.0.1:{self.port}",
            *words,
        ]
        return subprocess.run(command, capture_output=True, text=True, env=self.environment)


_USER_MANAGER = """
mount -t tmpfs tmpfs /run && mkdir -p /run/systemd/system
mount -t tmpfs tmpfs /sys/fs/cgroup && mount -t cgroup2 cgroup2 /sys/fs/cgroup
exec "$0" --user --unit=lab.target
"""


@contextlib.contextmanager
def control_group():
    """A new folder of the cgroup2 tree. Whatever joins it ends with the block."""
    need_root()
    mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    tree = next((Path(mount[1]) for mount in mounts if mount[2] == "cgroup2"), None)
    if not (tree and os.access(tree, os.W_OK)):
        lacking("this test needs a writable cgroup2 tree")
    own = next(
        line[4:] for line in Path("/proc/self/cgroup").read_text().splitlines() if line.startswith("0::")
    )
    group = Path(tempfile.mkdtemp(prefix="ninelab-test-", dir=tree / own))
    try:
        yield group
    finally:
        (group / "cgroup.kill").write_text("1")
        wait_until(lambda: "populated 0" in (group / "cgroup.events").read_text())
        for path, _, _ in os.walk(group, topdown=False):
            Path(path).rmdir()


@pytest.fixture
def systemd(monkeypatch):
    """A real systemd user manager that knows only the test's units. ``web`` restarts at once when it dies."""
    need("systemctl")
    program = next(
        (p for p in ("/lib/systemd/systemd", "/usr/lib/systemd/systemd") if Path(p).exists()), None
    ) or lacking("systemd is not installed")
    with tempfile.TemporaryDirectory() as name, control_group() as group:
        folder = Path(name)
        (folder / "lab.target").write_text("[Unit]\nWants=web.service\n")
        (folder / "web.service").write_text(
            "[Unit]\nDefaultDependencies=no\nStartLimitBurst=3\n[Service]\nRestart=always\nRestartSec=50ms\n"
            f"StandardOutput=null\n"
            f"ExecStart=/bin/sh -c 'while echo >>{folder}/heartbeat; do sleep 0.05; done'\n"
        )
        monkeypatch.setenv("XDG_RUNTIME_DIR", name)
        monkeypatch.delenv("DBUS_SESSION_BUS_ADDRESS", raising=False)
        enter = f'echo $$ >{group}/cgroup.procs && exec unshare --mount --cgroup sh -c "$1" "$0"'
        environment = {
            "PATH": os.environ["PATH"],
            "HOME": name,
            "XDG_RUNTIME_DIR": name,
            "SYSTEMD_UNIT_PATH": name,
        }
        with daemon(["sh", "-c", enter, program, _USER_MANAGER], env=environment):
            wait_until((folder / "heartbeat").exists, what="systemd to start its unit")
            yield folder
