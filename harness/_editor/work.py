"""What a job's process does. Importing this module loads and warms up all that most jobs need."""

import importlib
import logging
import os
import signal
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import asdict
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from typing import Any

from ..._base.errors import InputError, SolverError
from ..._base.progress import reporting
from .editing import edit
from .playing import play
from .results import results
from .study.edited import EditedStudy
from .sweeps import sweep_plot

_STATUS_EVERY_S = 0.2


def work(pipe: Connection, name: str, request: dict[str, Any]) -> None:
    """Send each message of the job, and its error if it has one."""
    os.setsid()  # so that its own workers end with it
    threading.Thread(target=_end_with_server, daemon=True).start()
    logging.disable()  # The notes on a table would be printed at every edit.
    last = ("", 0.0)

    def tell(status: str) -> None:
        nonlocal last
        if status and (status[:8] != last[0][:8] or time.monotonic() > last[1] + _STATUS_EVERY_S):
            last = status, time.monotonic()
            pipe.send({"status": status})

    try:
        with reporting(tell):
            text, file, table, at = (request.pop(key, "") for key in ("text", "file", "table", "at"))
            study = EditedStudy(text, file, table, at)
            if name == "results":
                results(study, pipe.send, **request)
            elif name == "play":
                pipe.send(asdict(play(study, **request)))
            else:
                pipe.send({"edit": edit, "sweep": sweep_plot}[name](study, **request))  # type: ignore[operator]
    except InputError as error:
        pipe.send({"error": {"cause": error.cause, "line": error.line}})
    except (SolverError, MemoryError) as error:
        pipe.send({"error": {"cause": str(error) or "out of memory"}})
    except Exception as error:
        traceback.print_exc()
        pipe.send({"error": {"cause": f"a fault in ninelab, shown in full in its terminal: {error!r}"}})


def _end_with_server() -> None:
    if server := parent_process():
        server.join()
        os.killpg(0, signal.SIGKILL)


def _warm_up() -> None:
    """Nothing is solved, since a solver may start threads, which a fork would lose."""
    for module in ("scipy.linalg", "scipy.sparse.linalg", "scipy.special", "oxidd"):
        importlib.import_module(module)
    with suppress(InputError):
        EditedStudy("components: {a: {mttf: 1}}\nmodel: a", "").model("")


_warm_up()
