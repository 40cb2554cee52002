"""Run blocking calls in threads, so that they never delay the event loop."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


async def in_thread(call: Callable[[], T], discard: Callable[[T], object] | None = None) -> T:
    """Run a blocking call in a thread that cancelling abandons.

    ``asyncio.to_thread`` will not do: a few hung calls fill its pool, and one keeps the process from
    exiting. ``discard`` is given a result that nobody waits for any more, to release what it holds.
    """
    loop = asyncio.get_running_loop()
    future: asyncio.Future[T] = loop.create_future()

    def drop(result: T) -> None:
        if discard:
            discard(result)

    def deliver(result: T) -> None:
        (drop if future.done() else future.set_result)(result)

    def complain(error: Exception) -> None:
        if not future.done():
            future.set_exception(error)

    def work() -> None:
        try:
            result = call()
        except Exception as error:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(complain, error)
        else:
            try:
                loop.call_soon_threadsafe(deliver, result)
            except RuntimeError:
                drop(result)

    threading.Thread(target=work, daemon=True).start()
    try:
        return await future
    except asyncio.CancelledError:
        if future.done() and not future.cancelled() and future.exception() is None:
            drop(future.result())
        raise


def in_background(call: Callable[..., object], *arguments: object) -> None:
    """Start a blocking call whose end nobody waits for."""
    threading.Thread(target=call, args=arguments, daemon=True).start()


class Requests:
    """Keeps a target's blocking requests in order, since one that has been sent cannot be called back.

    While an abandoned request is unanswered the target's state is not settled, and the next one waits. After
    ``patience_s`` it is taken for lost, so that a dead connection cannot bar a repair for ever.
    """

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._sent_at: dict[object, float] = {}

    @property
    def under_way(self) -> bool:
        return any(time.monotonic() - sent < self._patience_s for sent in list(self._sent_at.values()))

    async def settle(self) -> None:
        while self.under_way:
            await asyncio.sleep(0.02)

    async def send(self, call: Callable[[], T]) -> T:
        ticket = object()
        self._sent_at[ticket] = time.monotonic()

        def work() -> T:
            try:
                return call()
            finally:
                del self._sent_at[ticket]

        return await in_thread(work)
