"""Killing a live controller at a seeded random moment, for the tests and for the crash benchmark."""

import os
import random
import signal
import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass

from ninelab.harness import actions_frame, read_run
from support import wait_until

MOMENTS = ("measuring", "mid-write", "starting")


@dataclass(frozen=True)
class Crash:
    moment: str
    mid_action: bool
    failed_at_kill: bool
    left_failed: frozenset
    restored_after_s: float
    lost_s: float
    """Observation that the store lacks; 0 if measuring had not begun."""
    store_sound: bool


def crash(lab, seed):
    """``a`` has a probe and ``b`` has none. Both spend much of their time in an action."""
    rng, moment, store = random.Random(seed), MOMENTS[seed % len(MOMENTS)], lab.out / "run.sqlite"

    def slow(name):
        fail = f"sleep 0.03; touch {name}.down; sleep 0.03"
        return lab.component(
            name,
            "0.05s",
            "0.05s",
            name == "a",
            fail=fail,
            repair=f"sleep 0.03; rm -f {name}.down",
            timeout="4s",
        )

    lab.write({name: slow(name) for name in "ab"}, seed=seed)
    controller = lab.start()
    if moment == "starting":
        wait_until(store.exists, 90)
        time.sleep(rng.uniform(0, 2.5))
    else:
        lab.wait_for_status("measuring")
        time.sleep(rng.uniform(0.3, 1.5))
    if moment == "mid-write":
        _stop_mid_write(controller, store)
    failed = bool(lab.down)
    os.killpg(controller.pid, signal.SIGKILL)
    killed = time.time()
    controller.wait()
    wait_until(lambda: lab.meta()["status"] in ("killed", "starting") and not lab.meta()["intents"], 30)
    restored_after_s = time.time() - killed
    time.sleep(0.2)  # a command that was left running would strike by now
    record = read_run(lab.out)
    seen_until = record.started.timestamp() + record.service.times_s[-1] if record.prediction else killed
    with closing(sqlite3.connect(store)) as stored:
        sound = stored.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    return Crash(
        moment=moment,
        mid_action=bool((actions_frame(lab.out)["outcome"] == "pending").any()),
        failed_at_kill=failed,
        left_failed=frozenset(lab.down),
        restored_after_s=restored_after_s,
        lost_s=max(0.0, killed - seen_until) if len(record.service.states) else 0.0,
        store_sound=sound and (moment == "starting" or len(record.service.states) > 0),
    )


def _stop_mid_write(controller, store):
    """Stop a controller at a moment when it holds the store's write lock."""
    with closing(sqlite3.connect(store, timeout=0)) as rival:
        for _ in range(20_000):
            controller.send_signal(signal.SIGSTOP)
            os.waitid(os.P_PID, controller.pid, os.WSTOPPED)
            try:
                rival.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError:
                return
            rival.rollback()
            controller.send_signal(signal.SIGCONT)
            time.sleep(0.001)
    raise AssertionError("the controller was never seen writing")
