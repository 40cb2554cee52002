"""The status of a long solve, on stderr."""

import io
import threading

from ninelab._base.progress import report, reported
from ninelab.harness._cli import progress


class Log(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def write(self, text):
        if text:
            self.written.set()
        return super().write(text)


def log_of(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_S", 0.01)
    monkeypatch.setattr("sys.stderr", log := Log())
    return log


def test_a_step_that_reports_nothing_more_is_still_shown(monkeypatch):
    log = log_of(monkeypatch)
    with progress.solver_status(), reported():
        report("finding the MTTF")
        assert log.written.wait(60)
    assert log.getvalue().startswith("finding the MTTF\n")


def test_no_status_outlives_its_solve(monkeypatch):
    log = log_of(monkeypatch)
    with progress.solver_status():
        with reported():
            report("solving")
        log.written.clear()
        report("a status whose end is never told")
        assert not log.written.wait(0.1)
