"""Runs calls to the BDD library oxidd on a thread with a large stack, under a time limit.

They recurse on the native stack, and cannot be interrupted.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import ContextVar, copy_context
from typing import TypeVar

from ..._base.errors import SolverError

_Result = TypeVar("_Result")

MAX_DEPTH = 200_000
"""Variables in one module. oxidd recurses once for each, and the stack below holds that many calls."""
PATIENCE_S = 30.0
"""The time limit of one step. A judgement: hard diagrams against a process that seems to hang.

Both waiting and CPU time must exceed it, so that a busy machine does not run out of it.
"""
_STACK_BYTES = 255 << 20
_STACK_SETTING = threading.Lock()
_stepped: ContextVar[threading.Event | None] = ContextVar("stepped", default=None)


def note_step() -> None:
    """Tell `run_on_large_stack` that a step has ended, which restarts its time limit."""
    if (stepped := _stepped.get()) and not stepped.is_set():
        stepped.set()


def run_on_large_stack(work: Callable[[], _Result]) -> _Result:
    """Run ``work`` on a thread with a large stack, since overflowing one in oxidd would end the process.

    An operation that outgrows oxidd's cache may run for ever without using more memory. So if no step is
    noted for long, the thread is given up, and the caller gets an error.
    """
    future: Future[_Result] = Future()
    stepped = threading.Event()

    def run() -> None:
        _stepped.set(stepped)
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=copy_context().run, args=(run,), daemon=True)
    with _STACK_SETTING:
        usual = threading.stack_size(_STACK_BYTES)
        try:
            thread.start()
        finally:
            threading.stack_size(usual)
    waits, since = 0, time.process_time()
    while thread.is_alive():
        thread.join(PATIENCE_S / 30)
        waits += 1
        if stepped.is_set():
            stepped.clear()
            waits, since = 0, time.process_time()
        elif waits > 30 and time.process_time() - since > PATIENCE_S and not future.done():
            raise SolverError(
                f"the decision diagram is too large: one step of it takes over {PATIENCE_S:g} s; "
                "solve its sub-models one by one, or simulate it"
            )
    return future.result()
