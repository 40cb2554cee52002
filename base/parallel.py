"""One map for sweeps, simulations and coverage studies: on this machine's cores, or on a Dask cluster.

Randomness belongs to the items (see ``seeds``), never to a worker, so the results do not depend on
where an item ran, or on how often it had to be started.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

import cloudpickle
import numpy as np

from .errors import InputError, SolverError

Progress = Callable[[int, int], None]
"""Told how many items are done, and how many there are."""
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

HEAD_START_S = 0.5
"""A job that ends sooner starts no process."""
_CHUNKS = 100
_STARTS_PER_WORKER = 3
_CLUSTER_TIMEOUT_S = 15
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_inside_map = ContextVar("inside_map", default=False)
_unpickled = threading.local()


def seeds(seed: int, count: int) -> list[np.random.SeedSequence]:
    """Independent seeds, one for each item. The first n are the same whatever the count."""
    return np.random.SeedSequence(seed).spawn(count)


def parallel_map(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> list[_Result]:
    """``[function(item) for item in items]``, on many cores. ``function`` must have no side effects.

    ``scheduler`` is the address of a running Dask scheduler. Without it ``workers`` processes are used,
    this one included: by default ``$NINELAB_WORKERS``, or one for each core. A map within a map is serial.
    """
    job = _Job(function, list(items), progress)
    if scheduler is not None:
        _on_cluster(job, scheduler)
    else:
        _on_cores(job, 1 if _inside_map.get() else min(workers or _cores(), len(job.items)))
    return [job.results[index] for index in range(len(job.items))]


def _cores() -> int:
    if wanted := os.environ.get("NINELAB_WORKERS"):
        if not wanted.isdecimal() or int(wanted) < 1:
            raise InputError(f"NINELAB_WORKERS must be a whole number from 1 up, not {wanted!r}")
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Job(Generic[_Item, _Result]):
    """The items that nobody has taken, and the results so far."""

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


def _apply(function: Callable[[_Item], _Result], items: list[_Item]) -> list[_Result]:
    token = _inside_map.set(True)
    try:
        return [function(item) for item in items]
    finally:
        _inside_map.reset(token)


def _on_cores(job: _Job[Any, Any], workers: int) -> None:
    """Work through the items here, while other processes start up and join in.

    Whatever goes wrong in a worker, its items go back in the queue. So a killed worker loses nothing,
    and an item that raises does so in this process, with its own traceback.
    """
    payload = cloudpickle.dumps(job.function) if workers > 1 else b""
    helpers = [_Helper(job, payload, workers) for _ in range(workers - 1)]
    try:
        for helper in helpers:
            helper.start()
        for index in job.remaining():
            job.finish([index], _apply(job.function, [job.items[index]]))
    finally:
        job.over.set()
        for helper in helpers:
            helper.stop()


class _Helper(threading.Thread):
    """Feeds one worker process.

    The worker is a fresh interpreter that runs ``serve``. multiprocessing would either fork a process
    that has threads, or run the user's script again.
    """

    def __init__(self, job: _Job[Any, Any], payload: bytes, workers: int) -> None:
        super().__init__(daemon=True)
        self._job, self._payload, self._workers = job, payload, workers
        self._process: subprocess.Popen[bytes] | None = None

    def run(self) -> None:
        for _ in range(_STARTS_PER_WORKER):
            if self._job.over.wait(HEAD_START_S):
                return
            with suppress(OSError, EOFError, pickle.PickleError), self._worker() as ask:
                ask(self._payload)
                while indices := self._job.share(self._workers):
                    try:
                        results = ask([self._job.items[index] for index in indices])
                    except BaseException:
                        self._job.hand_back(indices)
                        raise
                    self._job.finish(indices, results)
                return

    def stop(self) -> None:
        while self.is_alive():
            if self._process:
                self._process.kill()
            self.join(0.05)

    @contextmanager
    def _worker(self) -> Iterator[Callable[[object], Any]]:
        with subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        ) as process:
            self._process = process

            def ask(request: object) -> Any:
                assert process.stdin and process.stdout
                process.stdin.write(cloudpickle.dumps(request))
                process.stdin.flush()
                return pickle.load(process.stdout)

            yield ask


def serve() -> None:
    """A worker's life: read the function, then answer chunks of items until the input closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    function = pickle.loads(pickle.load(sys.stdin.buffer))
    results: list[object] = []
    with suppress(EOFError):
        while True:
            replies.write(cloudpickle.dumps(results))
            replies.flush()
            results = _apply(function, pickle.load(sys.stdin.buffer))


def _apply_pickled(payload: bytes, items: bytes) -> list[object]:
    """Each of a Dask worker's threads keeps its own copy of the function, and what that has built."""
    if getattr(_unpickled, "payload", None) != payload:
        _unpickled.function, _unpickled.payload = pickle.loads(payload), payload
    return _apply(_unpickled.function, pickle.loads(items))


def _on_cluster(job: _Job[Any, Any], address: str) -> None:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'ninelab[dask]'") from None
    try:
        client = Client(address, timeout=_CLUSTER_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        # A task, not scattered data: the scheduler can make it again if the worker that holds it dies.
        payload = client.submit(bytes, cloudpickle.dumps(job.function))
        workers = len(client.nthreads())
        chunks = {}
        while indices := job.share(workers):
            items = cloudpickle.dumps([job.items[index] for index in indices])
            chunks[client.submit(_apply_pickled, payload, items, pure=False)] = indices
        try:
            for future in as_completed(chunks, loop=client.loop):
                job.finish(chunks.pop(future), future.result())
        except KilledWorker:
            raise SolverError(
                "one item ended every Dask worker that tried it; are they short of memory?"
            ) from None
        except ModuleNotFoundError as error:
            raise InputError(f"the Dask workers lack a package: {error}") from None
        except CancelledError:
            raise SolverError(f"the Dask scheduler at {address} went away") from None
