"""The guardian's own process: it restores the targets when the controller dies or hangs.

It reads the testbed, then one byte at a time, from a pipe that only the controller holds. The end of the pipe
means that the controller is dead. Silence means that it hangs, and it may yet wake: so the guardian then
writes nothing to the store, removes nothing, and goes on listening.
"""

import os
import pickle
import select
import signal
import sys
import time
from collections.abc import Callable, Coroutine
from contextlib import closing, suppress
from pathlib import Path

from ..._base.errors import InputError
from .._store import database
from .._store.journal import Journal
from .._store.meta import read_meta
from .._study.testbed import TestbedSpec
from .._testbed.live import LiveTestbed
from .guardian_client import ANSWER, ASK, DISMISS, HANG_S
from .loop import run_guarded
from .restore import Restorer, describe_unrestored, restore_and_tear_down
from .signals import STOP_SIGNALS


def _log(message: str) -> None:
    with suppress(OSError):
        os.write(2, f"{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime())} {message}\n".encode())


async def _restore_without_writing(testbed: LiveTestbed, folder: Path) -> Restorer:
    try:
        with database.reading(folder) as stored:
            intents, touched = database.read_intents(stored), database.read_touched(stored)
            lags_s = read_meta(stored).lags_s
    except InputError as error:
        _log(f"{error}; taking every target as failed")
        intents, touched, lags_s = set(testbed.targets), set(testbed.targets), {}
    restorer = Restorer(testbed, intents, touched, lags_s, None)
    await restorer.restore()
    return restorer


async def _restore_and_tear_down(testbed: LiveTestbed, folder: Path) -> Restorer:
    try:
        journal = Journal(folder, testbed.scrub)
    except InputError:
        restorer = await _restore_without_writing(testbed, folder)
        for target in testbed.targets.values():
            await target.call(target.driver.tear_down)
        return restorer
    with closing(journal):
        restorer = await restore_and_tear_down(testbed, journal)
        if restorer.unrestored:
            journal.set_status("unrestored", describe_unrestored(testbed, restorer.unrestored, folder))
        else:
            journal.set_status("killed", "the controller died, and the guardian restored the targets")
    return restorer


def _restore(
    spec: TestbedSpec,
    folder: Path,
    why: str,
    how: Callable[[LiveTestbed, Path], Coroutine[object, None, Restorer]],
) -> None:
    async def restore() -> None:
        testbed = LiveTestbed(spec, folder)
        try:
            restorer = await how(testbed, folder)
        finally:
            await testbed.close()
        repaired = ", ".join(restorer.repaired) or "nothing"
        _log(
            describe_unrestored(testbed, restorer.unrestored, folder)
            if restorer.unrestored
            else f"restored: repaired {repaired}"
        )

    _log(f"{why}: restoring the targets")
    run_guarded(restore())


def _answer() -> None:
    with suppress(OSError):
        os.write(1, ANSWER)


def main() -> None:
    for number in STOP_SIGNALS:  # a handler, since a daemon that a repair starts would inherit SIG_IGN
        signal.signal(number, lambda *_: None)
    try:
        sys.path[:] = pickle.load(sys.stdin.buffer)
        spec, folder = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the controller died before it could touch anything
        return
    LiveTestbed(spec, folder)  # loads all that restoring needs now, while there is time
    _answer()
    hanging = False
    while True:
        if not select.select([0], [], [], None if hanging else HANG_S)[0]:
            hanging = True
            _restore(spec, folder, f"the controller was silent for {HANG_S:g} s", _restore_without_writing)
            continue
        hanging = False
        if DISMISS in (heard := os.read(0, 65536)):
            return
        if not heard:
            _restore(spec, folder, "the controller died", _restore_and_tear_down)
            return
        if ASK in heard:
            _answer()


if __name__ == "__main__":
    main()
