"""Locks that keep two campaigns on this machine from holding one target.

They are ``flock`` locks, which the kernel drops when the last process that has them open ends. The guardian
has them open too, so they outlive a killed controller exactly until its targets are restored. Each file names
its run: if the guardian died as well, the next campaign sees that the target was never restored.
"""

import fcntl
import hashlib
import os
import resource
import shlex
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ..._base.errors import InputError
from .._errors import RunError
from .._store import database

_GUARDIAN_TIMEOUT_S = 300
"""How long a run's own guardian is waited for: time for a slow target, such as a VM, to boot."""


def _lock_folder() -> Path:
    """The same for every user of the machine, so it does not follow TMPDIR."""
    shared = Path("/run/lock")
    usual = shared if shared.is_dir() and shared.stat().st_mode & 0o002 else Path("/tmp")
    folder = Path(os.environ.get("NINELAB_LOCK_DIR") or usual / "ninelab")
    with suppress(FileExistsError):
        folder.mkdir(parents=True)
        folder.chmod(0o1777)
    return folder


def _open_shared(path: Path) -> int:
    # In a shared folder, O_CREAT is refused on another user's file.
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW)
    else:
        os.fchmod(descriptor, 0o666)
    return descriptor


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def controlling(folder: Path) -> Iterator[None]:
    """Be the one controller of a run."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        if not _try_lock(descriptor):
            raise InputError("this run is still going: stop it first, with Ctrl-C or SIGTERM", folder)
        yield
    finally:
        os.close(descriptor)


class TargetLocks:
    """Holds ``identities``, each given with its component, for the run in ``folder``.

    With ``wait``, the run's own guardian is waited for. The caller must then be the run's controller.
    """

    def __init__(self, identities: Mapping[str, str], folder: Path, *, wait: bool) -> None:
        self._run = folder.resolve()
        self._held: dict[int, tuple[Path, str]] = {}
        _allow_open_files(len(identities))
        locks = _lock_folder()
        try:
            for identity, name in sorted(identities.items()):
                self._take(locks / hashlib.sha256(identity.encode()).hexdigest()[:32], name, wait)
        except BaseException:
            self.close()
            raise

    @property
    def descriptors(self) -> tuple[int, ...]:
        return tuple(self._held)

    def _take(self, path: Path, name: str, wait: bool) -> None:
        descriptor = _open_shared(path)
        self._held[descriptor] = (path, name)
        deadline = time.monotonic() + (_GUARDIAN_TIMEOUT_S if wait else 0)
        while not _try_lock(descriptor):
            holder = _holder(descriptor)
            if holder != self._run or time.monotonic() >= deadline:
                raise InputError(f"{name} is held by another campaign: the run in {holder or 'the making'}")
            time.sleep(0.05)
        if (holder := _holder(descriptor)) and holder != self._run and _left_unrestored(holder):
            raise InputError(
                f"{name} is held by the run in {holder}, which ended before its targets were restored. "
                f"Run `ninelab restore {shlex.quote(str(holder))}`, or if all is well, delete {path}"
            )
        with suppress(OSError):  # a full disk must not stop a restore
            os.ftruncate(descriptor, os.pwrite(descriptor, os.fsencode(self._run), 0))

    def check(self) -> None:
        """A lock file that was deleted, say by a cleaner, keeps nobody out."""
        for descriptor, (path, name) in self._held.items():
            if os.fstat(descriptor).st_nlink == 0:
                raise RunError(f"the lock on {name} was lost: {path} was deleted")

    def close(self) -> None:
        while self._held:
            os.close(self._held.popitem()[0])


def _holder(descriptor: int) -> Path | None:
    text = os.fsdecode(os.pread(descriptor, 4096, 0))
    return Path(text) if text else None


def _left_unrestored(folder: Path) -> bool:
    try:
        with database.reading(folder) as stored:
            return bool(database.read_intents(stored))
    except (InputError, OSError):
        return False


def _allow_open_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 4096 + 4 * count
    if soft != resource.RLIM_INFINITY and soft < wanted:
        wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
