"""The work queue of one parallel map, which the local and the Dask back ends share."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Generic, TypeVar

Progress = Callable[[int, int], None]
"""Told how many items are done, and how many there are."""
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_CHUNKS = 100
"""A chunk holds at most about 1/100 of the items: more chunks balance the load but cost messages."""
inside_map = ContextVar("inside_map", default=False)


class Job(Generic[_Item, _Result]):
    """A thread-safe queue of the items that no worker has taken, and the results so far."""

    def __init__(self, function: Callable[[_Item], _Result], items: list[_Item], progress: Progress | None):
        self.function, self.items = function, items
        self.results: dict[int, _Result] = {}
        self.over = threading.Event()
        self._progress = progress
        self._waiting = deque(range(len(items)))
        self._changed = threading.Condition()

    def take(self, most: int) -> list[int]:
        with self._changed:
            return [self._waiting.popleft() for _ in range(min(most, len(self._waiting)))]

    def share(self, workers: int) -> list[int]:
        """A chunk that shrinks towards the end, so that all workers finish together."""
        return self.take(1 + min(len(self.items) // _CHUNKS, len(self._waiting) // (4 * workers)))

    def hand_back(self, indices: list[int]) -> None:
        with self._changed:
            self._waiting.extendleft(reversed(indices))
            self._changed.notify()

    def finish(self, indices: list[int], results: list[_Result]) -> None:
        with self._changed:
            self.results.update(zip(indices, results, strict=True))
            self._changed.notify()
            if self._progress:
                self._progress(len(self.results), len(self.items))

    def remaining(self) -> Iterator[int]:
        """Take items one by one, until every item has a result."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or len(self.results) == len(self.items))
                if not self._waiting:
                    return
                index = self._waiting.popleft()
            yield index


def apply_serially(function: Callable[[_Item], _Result], items: list[_Item]) -> list[_Result]:
    token = inside_map.set(True)
    try:
        return [function(item) for item in items]
    finally:
        inside_map.reset(token)
