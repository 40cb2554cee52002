"""A parallel map on a running Dask cluster. Dask is optional, and is imported on first use."""

import pickle
import threading
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle

from ..errors import InputError, SolverError
from .job import Job, apply_serially

_CLUSTER_TIMEOUT_S = 15
"""To connect, and for a first worker. A judgement: a slow cluster against a prompt error message."""
_unpickled = threading.local()


def _apply_pickled(payload: bytes, items: bytes) -> list[object]:
    """Each of a Dask worker's threads keeps its own copy of the function, and what that has built."""
    if getattr(_unpickled, "payload", None) != payload:
        _unpickled.function, _unpickled.payload = pickle.loads(payload), payload
    return apply_serially(_unpickled.function, pickle.loads(items))


def run_on_dask(job: Job[Any, Any], address: str) -> None:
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
