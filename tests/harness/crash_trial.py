"""Killing a live controller at a seeded random moment, for the tests and for the crash benchmark."""

import os
import random
import signal
import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass

from ninelab.harness import read_run, states_frame
from ninelab.models import InputError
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
    empty_timeline: bool
    """Measuring had begun, and the kill came before its first heartbeat was on disk."""
    damage: str
    """Why the store does not open, or what SQLite's integrity check says of it. Empty if it is sound."""

    @property
    def store_sound(self):
        return not self.damage


def crash(lab, seed, start=None, command="run"):
    """``a`` has a probe and ``b`` has none. Both spend much of their time in an action.

    ``start`` starts the controller in place of the command line.
    """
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

    forecast = command == "forecast"
    if forecast:  # of a redundant pair, so that it also holds two faults at once
        lab.truth = lambda down: len(down) < 2
    lab.write({name: slow(name) for name in "ab"}, "a or b" if forecast else None, seed=seed)
    controller = start() if start else lab.start(command=command)
    if moment == "starting":
        wait_until(store.exists, 90)
        time.sleep(rng.uniform(0, 2.5))
    else:
        lab.wait_for_status("forecasting" if forecast else "measuring")
        time.sleep(rng.uniform(0.3, 10 if forecast else 1.5))
    if moment == "mid-write":
        _stop_mid_write(controller, store)
    failed = bool(lab.down)
    os.killpg(controller.pid, signal.SIGKILL)
    killed = time.time()
    controller.wait()
    try:
        wait_until(
            lambda: (meta := lab.meta())["status"] in ("killed", "starting") and not meta["intents"], 60
        )
        restored_after_s = time.time() - killed
        time.sleep(0.2)  # a command that was left running would strike by now
        states, origin = states_frame(lab.out), lab.meta()["clock"]
        read_run(lab.out)
        with closing(sqlite3.connect(store)) as stored:
            damage = "; ".join(row for (row,) in stored.execute("PRAGMA integrity_check") if row != "ok")
            (seen_until,) = stored.execute("SELECT max(observed_s) FROM segments").fetchone()
            (pending,) = stored.execute("SELECT count(*) FROM actions WHERE outcome = 'pending'").fetchone()
    except (InputError, sqlite3.Error) as error:
        return Crash(moment, False, failed, frozenset(lab.down), time.time() - killed, 0.0, False, str(error))
    return Crash(
        moment=moment,
        mid_action=bool(pending),
        failed_at_kill=failed,
        left_failed=frozenset(lab.down),
        restored_after_s=restored_after_s,
        lost_s=0.0 if seen_until is None else max(0.0, killed - origin.utc - seen_until),
        empty_timeline=moment != "starting" and states.empty,
        damage=damage,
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
