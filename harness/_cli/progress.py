"""Progress of a long job, on stderr."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

from ..._base.progress import reporting, will_end

_QUIET_S = 1.0
_REDRAW_S = 0.2
_LOG_EVERY_S = 10.0


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Give a ``progress(done, total)`` callback: one line on a terminal, a line now and then in a log.

    A job that ends within a second prints nothing.
    """
    terminal = sys.stderr.isatty()
    started = time.monotonic()
    due = started + _QUIET_S

    def progress(done: int, total: int) -> None:
        nonlocal due, started
        now = time.monotonic()
        if done == total:  # another job may follow, and has its own pace
            started = now
        if now >= due and 0 < done < total:
            due = now + (_REDRAW_S if terminal else _LOG_EVERY_S)
            line = f"{label}: {done:,} of {total:,}, about {(now - started) * (total / done - 1):.0f} s to go"
            sys.stderr.write(f"\r{line}\x1b[K" if terminal else f"{line}\n")
            sys.stderr.flush()

    try:
        yield progress
    finally:
        if terminal:
            sys.stderr.write("\r\x1b[K")


class _Status:
    """A solver's latest status, shown once it has run for a second. An empty one says that it is done.

    Where that end is sure to be told, a thread repeats the status, so that no long step is silent.
    """

    def __init__(self) -> None:
        self._terminal, self._lock, self._closed = sys.stderr.isatty(), threading.Lock(), threading.Event()
        self._repeater = threading.Thread(target=self._repeat, daemon=True)
        self._repeated, self._shown = "", False
        self._due: float | None = None

    def update(self, status: str) -> None:
        with self._lock:
            self._repeated = status if will_end() else ""
            if self._repeated and not self._repeater.ident:
                self._repeater.start()
            self._show(status)

    def close(self) -> None:
        self._closed.set()
        self.update("")

    def _repeat(self) -> None:
        while not self._closed.wait(_QUIET_S / 2):
            with self._lock, suppress(OSError):
                if self._repeated:
                    self._show(self._repeated)

    def _show(self, status: str) -> None:
        now = time.monotonic()
        if not status:
            sys.stderr.write("\r\x1b[K" if self._shown and self._terminal else "")
            self._due, self._shown = None, False
        elif self._due is None:
            self._due = now + _QUIET_S
        elif now >= self._due:
            self._due, self._shown = now + (_REDRAW_S if self._terminal else _LOG_EVERY_S), True
            sys.stderr.write(f"\r{status}\x1b[K" if self._terminal else f"{status}\n")
        sys.stderr.flush()


@contextmanager
def solver_status() -> Iterator[None]:
    """Within this block, show what a long solve is doing."""
    with closing(_Status()) as status, reporting(status.update):
        yield
