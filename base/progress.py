"""Progress messages from long solves, passed to a listener that the caller sets in a context variable."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_busy = ContextVar("busy", default=False)


@contextmanager
def reporting(listener: Callable[[str], None]) -> Iterator[None]:
    """Within this block, ``listener`` is given a line of text after each step of a long solve."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(status: str) -> None:
    """Pass a line of status to the listener, if there is one."""
    if listener := _listener.get():
        listener(status)


def will_end() -> bool:
    """Whether a status given now is within `reported`, so that an empty one will follow."""
    return _busy.get()


@contextmanager
def reported() -> Iterator[None]:
    """Wraps work that reports. When the outermost such block ends, the listener is given an empty status."""
    outermost, token = not _busy.get(), _busy.set(True)
    try:
        yield
    finally:
        _busy.reset(token)
        if outermost:
            report("")
