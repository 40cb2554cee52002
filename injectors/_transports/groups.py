"""Process groups on this machine that another process can find again, and never mistakes for others."""

import asyncio
import contextlib
import os
import shutil
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, NamedTuple

from ..._base.threads import in_thread
from .._core.errors import TargetError

# The shell waits at a gate until its group is on record. If the controller dies first, the pipe closes and
# nothing runs. The script is not an argument, so that a `pkill -f` in it does not match its own shell.
_GATE = 'read -r _ || exit; exec </dev/null; eval "unset NINELAB_SCRIPT; $NINELAB_SCRIPT"'


class _Process(NamedTuple):
    """A process as ``/proc/PID/stat`` describes it."""

    state: str
    group: int
    threads: int
    started: str

    @property
    def alive(self) -> bool:
        """A zombie is dead, unless it has other threads, which still hold its sockets."""
        return self.state not in "ZX" or self.threads > 1


def _process(pid: int) -> _Process | None:
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
    except (FileNotFoundError, ProcessLookupError, PermissionError):
        return None
    return _Process(fields[0], int(fields[2]), int(fields[17]), fields[19]) if fields else None


@cache
def _boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        raise TargetError("running local commands and programs needs Linux and its /proc") from None


@dataclass(frozen=True)
class ProcessGroup:
    """A process group. Numbers are used again, so it is known by its leader's start time and the boot too."""

    pid: int
    started: str
    boot: str

    @property
    def name(self) -> str:
        return f"{self.pid}_{self.started}_{self.boot}"

    def leader_state(self) -> str | None:
        """The kernel's letter for the leader's state, or None if it has ended."""
        leader = _process(self.pid)
        if leader and leader.alive and (leader.started, _boot()) == (self.started, self.boot):
            return leader.state
        return None

    def members(self) -> list[int]:
        """The living processes that have this group's number. Blocks while it reads all of /proc."""
        try:
            os.killpg(self.pid, 0)
        except ProcessLookupError:
            return []
        except PermissionError:
            pass
        found = []
        for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):  # noqa: PTH208
            with contextlib.suppress(OSError):
                if os.getpgid(pid) == self.pid and (process := _process(pid)) and process.alive:
                    found.append(pid)
        return found

    def signal(self, number: int) -> None:
        try:
            os.killpg(self.pid, number)
        except ProcessLookupError:
            pass
        except PermissionError:
            raise TargetError(f"process group {self.pid} belongs to another user") from None

    async def kill(self) -> None:
        """Kill every member, and wait until their files and sockets are closed."""
        self.signal(signal.SIGKILL)
        pause = 0.001
        while await in_thread(self.members):
            await asyncio.sleep(pause)
            pause = min(2 * pause, 0.1)


def recorded(folder: Path) -> list[ProcessGroup]:
    """The groups on record in a folder. Each is the name of an empty file, so none is ever half written."""
    names = (path.name.split("_") for path in folder.glob("[0-9]*_*_*"))
    return [ProcessGroup(int(pid), started, boot) for pid, started, boot in names]


def forget(folder: Path | None, group: ProcessGroup) -> None:
    if folder:
        with contextlib.suppress(OSError):  # a stale record is harmless
            (folder / group.name).unlink()


@dataclass(frozen=True)
class HeldShell:
    """A shell that waits for `release` before it runs its script, so that its group can be recorded first.

    It is in a session of its own, out of reach of the terminal.
    """

    child: subprocess.Popen[bytes]
    group: ProcessGroup

    def release(self) -> None:
        assert self.child.stdin
        with contextlib.suppress(BrokenPipeError), self.child.stdin as gate:
            gate.write(b"\n")

    def dismiss(self) -> None:
        self.child.kill()
        self.child.communicate()


def output_file(path: Path | None = None) -> IO[bytes]:
    """A private file for a child's output, nameless by default. If the disk is full it is kept in memory."""
    with contextlib.suppress(OSError):
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(path.parent if path else tempfile.gettempdir()).free:
            if not path:
                return tempfile.TemporaryFile()
            path.unlink(missing_ok=True)
            return os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb")
    return os.fdopen(os.memfd_create("output"), "w+b")


def spawn(
    script: str,
    stdout: IO[bytes],
    stderr: IO[bytes],
    cwd: Path | None,
    folder: Path | None,
    required: bool,
    **environment: str,
) -> HeldShell:
    """Start a held shell, and record its group in ``folder``, which may be ``required``. Blocks."""
    boot = _boot()
    child = subprocess.Popen(
        ["/bin/sh", "-c", _GATE, "sh"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        cwd=cwd,
        env={**os.environ, **environment, "NINELAB_SCRIPT": script},
        start_new_session=True,
    )
    leader = _process(child.pid)
    held = HeldShell(child, ProcessGroup(child.pid, leader.started if leader else "0", boot))
    if folder:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / held.group.name).touch()
        except OSError:
            if required:
                held.dismiss()
                raise
    return held
