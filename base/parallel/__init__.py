"""One map for sweeps, simulations and coverage studies: on this machine's cores, or on a Dask cluster.

Randomness belongs to the items (see ``seeds``), never to a worker, so the results do not depend on
where an item ran, or on how often it had to be started.
"""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from .dask import run_on_dask
from .job import Job, Progress, inside_map
from .local import default_workers, run_locally

__all__ = ["Progress", "parallel_map", "seeds"]

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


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
    job = Job(function, list(items), progress)
    if scheduler is not None:
        run_on_dask(job, scheduler)
    else:
        run_locally(job, 1 if inside_map.get() else min(workers or default_workers(), len(job.items)))
    return [job.results[index] for index in range(len(job.items))]
