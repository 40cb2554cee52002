"""A parallel map on this machine: the calling process works, and worker processes join it."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle

from ..errors import InputError
from .job import Job, apply_serially

HEAD_START_S = 0.5
"""A job that ends sooner starts no process. A judgement: about what a worker needs to start and import."""
_STARTS_PER_WORKER = 3
"""A worker that dies this often is not replaced, and the others take over its share."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def default_workers() -> int:
    if wanted := os.environ.get("NINELAB_WORKERS"):
        if not wanted.isdecimal() or int(wanted) < 1:
            raise InputError(f"NINELAB_WORKERS must be a whole number from 1 up, not {wanted!r}")
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(job: Job[Any, Any], workers: int) -> None:
    """Work through the items here, while other processes start up and join in.

    Whatever goes wrong in a worker, its items go back in the queue. So a killed worker loses nothing,
    and an item that raises does so in this process, with its own traceback.
    """
    payload = cloudpickle.dumps(job.function) if workers > 1 else b""
    feeders = [_WorkerFeeder(job, payload, workers) for _ in range(workers - 1)]
    try:
        for feeder in feeders:
            feeder.start()
        for index in job.remaining():
            job.finish([index], apply_serially(job.function, [job.items[index]]))
    finally:
        job.over.set()
        for feeder in feeders:
            feeder.stop()


class _WorkerFeeder(threading.Thread):
    """Feeds one worker process.

    The worker is a fresh interpreter that runs ``serve``. multiprocessing would either fork a process
    that has threads, or run the user's script again.
    """

    def __init__(self, job: Job[Any, Any], payload: bytes, workers: int) -> None:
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
    """A worker's main loop: read the function, then answer chunks of items until the input closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    function = pickle.loads(pickle.load(sys.stdin.buffer))
    results: list[object] = []
    with suppress(EOFError):
        while True:
            replies.write(cloudpickle.dumps(results))
            replies.flush()
            results = apply_serially(function, pickle.load(sys.stdin.buffer))
