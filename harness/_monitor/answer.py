"""The verdict so far, worked out beside the display so that a long analysis holds nothing up."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from ..._base.errors import InputError, SolverError
from ...analysis._internal import Analysis, analyze
from .._clock import steady_s
from .._store.meta import ENDED, RunMeta
from .._store.reader import read_run

_EVERY_S = 3.0
_SHARE_OF_A_CORE = 0.05


class InterimAnalysis:
    """Analyses a store again and again, and once more when its run has ended."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._latest: Analysis | None = None
        self._thread: threading.Thread | None = None
        self._due_s = 0.0
        self._final = False

    def latest(self, meta: RunMeta) -> Analysis | None:
        """None until there is a prediction and something has been measured."""
        if meta.prediction is None:
            return None
        if meta.status in ENDED:
            if not self._final:
                if self._thread:
                    self._thread.join()
                self._analyse(meta.confidence)
        elif (
            meta.status == "measuring"
            and steady_s() >= self._due_s
            and not (self._thread and self._thread.is_alive())
        ):
            self._thread = threading.Thread(target=self._analyse, args=(meta.confidence,), daemon=True)
            self._thread.start()
        self._final = meta.status in ENDED
        return self._latest

    def _analyse(self, confidence: float) -> None:
        began_s = time.thread_time()
        with suppress(InputError, SolverError, OSError):
            analysis = analyze(read_run(self._folder), confidence=confidence)
            self._latest = analysis if analysis.service.observed_s else None
        self._due_s = steady_s() + max(_EVERY_S, (time.thread_time() - began_s) / _SHARE_OF_A_CORE)
