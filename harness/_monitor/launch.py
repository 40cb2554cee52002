"""Starting and ending the monitor's process."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._base.errors import InputError
from .._safety.signals import STOP_SIGNALS

LONGEST_LINGER_S = 70.0
"""For how long the monitor may wait for a last scrape: a little over Prometheus' default interval."""


@contextmanager
def listening(host: str, port: int | None) -> Iterator[socket.socket | None]:
    """Take the metrics port before anything is touched, so that a busy one is plain bad input."""
    if port is None:
        yield None
        return
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(f"cannot serve metrics on {host}, port {port}: {cause}") from None
    with listener:
        yield listener


@contextmanager
def monitoring(folder: Path, listener: socket.socket | None, display: bool) -> Iterator[None]:
    """The monitor ends when its standard input does, so also when the controller is killed."""
    if not (listener or display):
        yield
        return
    descriptors = [listener.fileno()] if listener else []
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # it inherits this, and outlasts a Ctrl-C
    try:
        monitor = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                str(__package__),
                str(folder),
                str(int(display)),
                *map(str, descriptors),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=descriptors,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    try:
        yield
    finally:
        try:
            monitor.communicate(timeout=LONGEST_LINGER_S + 5 if listener else 2)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):  # the run is over, and its outcome stands
            monitor.kill()
            monitor.wait()
