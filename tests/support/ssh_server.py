"""A real, private sshd on loopback. Importing ``sshd`` gives a test module the fixture."""

import contextlib
import getpass
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from support import free_port, need, wait_until


def make_key(path, passphrase=""):
    subprocess.run([need("ssh-keygen"), "-q", "-t", "ed25519", "-N", passphrase, "-f", path], check=True)
    return path.with_suffix(".pub").read_text()


class SshServer:
    """Lets the current user in with ``key``. ``host()`` is its entry under ``hosts:`` in a study."""

    def __init__(self, folder, *settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self.address = f"{getpass.getuser()}@127.0.0.1:{self.port}"
        self.key = folder / "key"
        self.known_hosts = folder / "known_hosts"
        self.log = folder / "sshd.log"
        self._process = None
        (folder / "authorized_keys").write_text(make_key(self.key))
        self.known_hosts.write_text(f"[127.0.0.1]:{self.port} {make_key(folder / 'host_key')}")
        (folder / "ssh_config").touch()
        lines = [
            *settings,
            f"ListenAddress 127.0.0.1:{self.port}",
            f"HostKey {folder}/host_key",
            f"AuthorizedKeysFile {folder}/authorized_keys",
            f"SetEnv HOME={folder}",  # no start-up file of the user's is run
            "StrictModes no",
            "PasswordAuthentication no",
            "KbdInteractiveAuthentication no",
            "PidFile none",
        ]
        (folder / "sshd_config").write_text("\n".join(lines) + "\n")

    def host(self, **options):
        files = {"key": self.key, "known_hosts": self.known_hosts, "config": self.folder / "ssh_config"}
        return {"ssh": self.address, **{name: str(path) for name, path in files.items()}, **options}

    def ssh(self, command):
        """Run a command with OpenSSH's own client."""
        files = ["-F", "none", "-i", self.key, "-o", f"UserKnownHostsFile={self.known_hosts}"]
        return subprocess.run(
            [need("ssh"), "-n", *files, f"ssh://{self.address}", command], capture_output=True
        )

    def start(self):
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)
        command = [need("sshd"), "-D", "-f", self.folder / "sshd_config", "-E", self.log]
        self._process = subprocess.Popen(command, start_new_session=True)
        wait_until(self._listening, what="sshd")
        return self

    @property
    def logins(self):
        return self.log.read_text().count("Accepted ")

    def freeze(self):
        """Stop sshd and its connections, but not the commands that they have started."""
        self._signal(signal.SIGSTOP)

    def thaw(self):
        self._signal(signal.SIGCONT)

    def kill(self):
        if self._process:
            self._signal(signal.SIGKILL)
            self._process.wait()
            self._process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def _listening(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as sock:
            return sock.connect_ex(("127.0.0.1", self.port)) == 0

    def _signal(self, number):
        family = [self._process.pid]
        for pid in family:
            with contextlib.suppress(OSError):
                for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
                    with contextlib.suppress(OSError):
                        if Path(f"/proc/{child}/comm").read_text().startswith("sshd"):
                            family.append(int(child))
        for pid in family:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)


@pytest.fixture
def sshd(tmp_path):
    with SshServer(tmp_path / "sshd") as server:
        yield server
