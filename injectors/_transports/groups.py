"""Process groups on this machine that another process can find again, and never mistakes for others."""

import asyncio
import contextlib
import os
import signal
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..._base.threads import in_thread
from .._core.errors import TargetError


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


def forget(folder: Path, group: ProcessGroup) -> None:
    with contextlib.suppress(OSError):  # a stale record is harmless
        (folder / group.name).unlink()
