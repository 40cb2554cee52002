"""Progress of a long job, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..._base.progress import reporting

_QUIET_S = 1.0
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
            due = now + (0.2 if terminal else _LOG_EVERY_S)
            line = f"{label}: {done:,} of {total:,}, about {(now - started) * (total / done - 1):.0f} s to go"
            sys.stderr.write(f"\r{line}\x1b[K" if terminal else f"{line}\n")
            sys.stderr.flush()

    try:
        yield progress
    finally:
        if terminal:
            sys.stderr.write("\r\x1b[K")


@contextmanager
def solver_status() -> Iterator[None]:
    """Show what a solver is doing once it has run for a second. An empty status says that it is done."""
    terminal = sys.stderr.isatty()
    due: float | None = None
    shown = False

    def show(status: str) -> None:
        nonlocal due, shown
        now = time.monotonic()
        if not status:
            sys.stderr.write("\r\x1b[K" if shown and terminal else "")
            due, shown = None, False
        elif due is None:
            due = now + _QUIET_S
        elif now >= due:
            due, shown = now + (0.2 if terminal else _LOG_EVERY_S), True
            sys.stderr.write(f"\r{status}\x1b[K" if terminal else f"{status}\n")
        sys.stderr.flush()

    with reporting(show):
        try:
            yield
        finally:
            show("")
