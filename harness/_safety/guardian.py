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
from .._study.testbed import Testbed
from .._testbed.live import Rig
from .guardian_client import ANSWER, ASK, DISMISS, HANG_S
from .loop import run_guarded
from .restore import Mender, explain, wind_up
from .signals import STOP_SIGNALS


def _log(message: str) -> None:
    with suppress(OSError):
        os.write(2, f"{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime())} {message}\n".encode())


async def _mend_in_silence(rig: Rig, folder: Path) -> Mender:
    try:
        with database.reading(folder) as stored:
            intents, touched = database.read_intents(stored), database.read_touched(stored)
            lags_s = database.read_meta(stored).get("lags_s", {})
    except InputError as error:
        _log(f"{error}; taking every target as failed")
        intents, touched, lags_s = set(rig.targets), set(rig.targets), {}
    mender = Mender(rig, intents, touched, lags_s, None)
    await mender.mend()
    return mender


async def _wind_up(rig: Rig, folder: Path) -> Mender:
    try:
        journal = Journal(folder, rig.scrub)
    except InputError:
        mender = await _mend_in_silence(rig, folder)
        for target in rig.targets.values():
            await target.call(target.driver.tear_down)
        return mender
    with closing(journal):
        mender = await wind_up(rig, journal)
        if mender.unrestored:
            journal.set_status("unrestored", explain(rig, mender.unrestored, folder))
        else:
            journal.set_status("killed", "the controller died, and the guardian restored the targets")
    return mender


def _restore(
    testbed: Testbed, folder: Path, why: str, how: Callable[[Rig, Path], Coroutine[object, None, Mender]]
) -> None:
    async def restore() -> None:
        rig = Rig(testbed, folder)
        try:
            mender = await how(rig, folder)
        finally:
            await rig.close()
        repaired = ", ".join(mender.repaired) or "nothing"
        _log(
            explain(rig, mender.unrestored, folder) if mender.unrestored else f"restored: repaired {repaired}"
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
        testbed, folder = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the controller died before it could touch anything
        return
    Rig(testbed, folder)  # loads all that restoring needs now, while there is time
    _answer()
    hanging = False
    while True:
        if not select.select([0], [], [], None if hanging else HANG_S)[0]:
            hanging = True
            _restore(testbed, folder, f"the controller was silent for {HANG_S:g} s", _mend_in_silence)
            continue
        hanging = False
        if DISMISS in (heard := os.read(0, 65536)):
            return
        if not heard:
            _restore(testbed, folder, "the controller died", _wind_up)
            return
        if ASK in heard:
            _answer()


if __name__ == "__main__":
    main()
