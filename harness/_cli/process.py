"""How the process is set up for a command that only calculates, and then ends."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

_DEFAULTS = {
    # The threads of numpy's BLAS spin when idle, and on a busy machine each small product waits for them.
    "OMP_NUM_THREADS": "1",
    # Looking for pydantic's plug-ins reads every installed package.
    "PYDANTIC_DISABLE_PLUGINS": "1",
}


@contextmanager
def calculating() -> Iterator[None]:
    """Enter it before numpy is loaded. Not for a command that starts programs, or runs for days."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(1_000_000)  # imports and large models are many small objects, and none is garbage
    try:
        yield
    finally:
        gc.freeze()  # nor need they be searched once more on the way out
