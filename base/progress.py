"""How a long solve says what it is doing, without knowing who listens or what time it is."""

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
    if listener := _listener.get():
        listener(status)


@contextmanager
def reported() -> Iterator[None]:
    """For a function that reports: an empty status says that it has ended, unless another such called it."""
    outermost, token = not _busy.get(), _busy.set(True)
    try:
        yield
    finally:
        _busy.reset(token)
        if outermost:
            report("")
