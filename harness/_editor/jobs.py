"""Running each request of the page in a process of its own, so that any can be cancelled at once.

The processes are forks of one that has loaded the library, and start in milliseconds.
"""

import asyncio
import multiprocessing
import os
import signal
from collections.abc import AsyncGenerator
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

JOBS = ("edit", "results", "play", "sweep")
_WORK = f"{__package__}.work"

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload([_WORK])


def prepare() -> None:
    """Start loading the library, while the browser opens."""
    import_module("multiprocessing.forkserver").ensure_running()


def _work(pipe: Connection, name: str, request: dict[str, Any]) -> None:
    """The server itself never loads the solvers or Graphviz."""
    import_module(_WORK).work(pipe, name, request)
    pipe.send(None)


async def run(name: str, request: dict[str, Any]) -> AsyncGenerator[dict[str, Any], None]:
    """The job's messages. Closing the generator ends its process."""
    ours, theirs = _context.Pipe(duplex=False)
    process = _context.Process(target=_work, args=(theirs, name, request), daemon=True)
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    with theirs:
        process.start()
    loop.add_reader(ours, readable.set)
    try:
        while True:
            while not ours.poll():
                readable.clear()
                await readable.wait()
            if (message := ours.recv()) is None:
                return
            yield message
    except (EOFError, OSError):
        yield {"error": {"cause": "the solver was ended from outside, perhaps for lack of memory"}}
    finally:
        loop.remove_reader(ours)
        if process.pid and process.is_alive():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
        ours.close()
