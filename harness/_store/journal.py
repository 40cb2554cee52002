"""Writing to the store from the loop that keeps time, which must never wait for the disk."""

import asyncio
import sqlite3
import threading
import time
from array import array
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

from ...analysis._internal import Action, Transition
from .._clock import boot_id, now
from .._errors import RunError
from . import database
from .meta import RunMeta, Status, TimeOrigin, read_meta

Source = Literal["service", "probe", "component"]
Phase = Literal["rehearsal", "campaign", "audit", "forecast", "restore"]
_Statement = tuple[str, tuple[object, ...]]
_FLUSH_EVERY_S = 0.2
"""With the heartbeat's own interval, this keeps what a crash loses well under the promised second."""
_COMMIT_GAP_S = 0.01
"""The pause after a commit, in which a busy run's writes gather. It is well within an intent's lead."""
_RESERVE_BYTES = 256 * 1024
"""Room for some sixty pages of the store: enough to record the restoring on a full disk."""


def switch_intent(component: str) -> str:
    """The intent that says that traffic may have to be switched back to this component."""
    return f"the switch-back to {component}"


class Journal:
    """Queues writes for a thread that commits them in order, in groups.

    Times go in on the loop's clock and are stored from the run's start. All text passes through ``scrub``.
    After a failed write, ``check`` and ``durable`` raise, so no further fault is sent, but writes are still
    tried: a reserve of disk space is given up, so that the restoring can usually be recorded.
    """

    def __init__(self, folder: Path, scrub: Callable[[str], str]) -> None:
        with database.reading(folder) as stored:
            self._meta = read_meta(stored)
            (self._format,) = stored.execute("PRAGMA user_version").fetchone()
            self.intents = database.read_intents(stored)
            self.touched = database.read_touched(stored)
            self._actions, self.segment, last_s = stored.execute(
                "SELECT (SELECT coalesce(max(id), 0) FROM actions), count(*), coalesce(max(observed_s), 0)"
                " FROM segments"
            ).fetchone()
        self.phase: Phase = "rehearsal"
        self.folder = folder
        self.actions_sent_s = array("d")
        """When this process sent each action of the campaign."""
        self._scrub = scrub
        self._failure: str | None = None
        self._queue: deque[_Statement | asyncio.Future[None]] = deque()
        self._wake = threading.Event()
        self._closing = False
        self._origin_s = self._find_origin(last_s)
        self._reserve = folder / "reserve"
        with suppress(OSError):
            self._reserve.write_bytes(bytes(_RESERVE_BYTES))
        self._thread = threading.Thread(target=self._write_on, name="journal", daemon=True)
        self._thread.start()

    def _find_origin(self, last_s: float) -> float:
        """Go on along the stored time axis. Only across a reboot is the date needed, to size the gap."""
        clock = self.meta.clock
        if clock and clock.boot is not None and clock.boot == boot_id():
            return min(clock.origin_s, now() - last_s)
        utc = clock.utc if clock else time.time()
        origin_s = now() - max(time.time() - utc, last_s)
        self.meta = replace(self.meta, clock=TimeOrigin(boot_id(), origin_s, utc))
        return origin_s

    @property
    def meta(self) -> RunMeta:
        """Assigning to it writes the fields that were replaced."""
        return self._meta

    @meta.setter
    def meta(self, meta: RunMeta) -> None:
        for row in meta.rows(since=self._meta):
            self._put(database.SET_META, *row)
        self._meta = meta

    def set_status(self, status: Status, cause: str = "") -> None:
        self.meta = replace(self.meta, status=status, cause=self._scrub(cause))
        self._wake.set()

    def begin_segment(self, time_s: float) -> None:
        self.segment += 1
        self._put("INSERT INTO segments VALUES (?, ?, ?)", self.segment, *[time_s - self._origin_s] * 2)

    def observed(self, time_s: float) -> None:
        """The heartbeat: every change up to this time has been written."""
        self._put("UPDATE segments SET observed_s = ? WHERE id = ?", time_s - self._origin_s, self.segment)

    def change(self, source: Source, name: str, time_s: float, state: int, detail: str = "") -> None:
        self._put(
            "INSERT INTO changes VALUES (NULL, ?, ?, ?, ?, ?, ?)",
            *(self.segment, source, name, time_s - self._origin_s, state, self._scrub(detail)),
        )

    def begin_action(self, action: Action) -> Callable[[Action], None]:
        """Record an action as sent. Call the result with the action as it ended."""
        self._actions += 1
        self.touched.add(action.component)
        if self.phase == "campaign" and action.sent_s is not None:
            self.actions_sent_s.append(action.sent_s)
        number, phase = self._actions, self.phase

        def write(action: Action) -> None:
            times = (action.planned_s, action.sent_s, action.confirmed_s)
            self._put(
                "INSERT OR REPLACE INTO actions VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                *(number, phase, action.component, action.kind, action.drawn_s),
                *(None if time_s is None else time_s - self._origin_s for time_s in times),
                *(action.outcome, action.attempts, self._scrub(action.detail)),
            )

        write(replace(action, outcome="pending"))
        return write

    def add_transition(self, transition: Transition, confirmed_s: float) -> None:
        if self._format < database.FORMAT_VERSION:
            self._format = database.FORMAT_VERSION
            self._put(database.TRANSITIONS_TABLE)
            self._put(f"PRAGMA user_version = {self._format}")
        row = self.phase, confirmed_s - self._origin_s, database.to_json(transition)
        self._put("INSERT INTO transitions VALUES (NULL, ?, ?, ?)", *row)

    def note(self, kind: str, message: str, component: str = "") -> None:
        """Leave a finding for the verdict. Repeats are counted."""
        self._put(
            "INSERT INTO notes VALUES (?, ?, ?, 1) ON CONFLICT DO UPDATE SET times = times + 1",
            *(kind, component, self._scrub(message)),
        )

    def note_lag(self, component: str, lag_s: float) -> None:
        """Tell whoever restores how long this component's fault takes to show."""
        self.meta = replace(self.meta, lags_s={**self.meta.lags_s, component: lag_s})

    async def intend(self, component: str) -> None:
        """Return once the disk says that this component, and so all that runs on it, may be failed."""
        self.add_intent(component)
        await self.durable()

    def add_intent(self, component: str) -> None:
        self.intents.add(component)
        self._put("INSERT OR IGNORE INTO intents VALUES (?)", component)

    def clear_intent(self, component: str) -> None:
        if component in self.intents:
            self.intents.remove(component)
            self._put("DELETE FROM intents WHERE component = ?", component)
            self._wake.set()

    async def durable(self) -> None:
        """Return once all that came before is on disk."""
        written = asyncio.get_running_loop().create_future()
        self._queue.append(written)
        self._wake.set()
        await written
        self.check()

    def check(self) -> None:
        if self._failure:
            raise RunError(f"cannot write to the run store in {self.folder}: {self._failure}")

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(timeout=30)
        with suppress(OSError):
            self._reserve.unlink()

    def _put(self, sql: str, *values: object) -> None:
        self._queue.append((sql, values))

    def _write_on(self) -> None:
        connection: sqlite3.Connection | None = None
        unwritten: list[_Statement] = []
        last_round = False
        while not last_round:
            self._wake.wait(_FLUSH_EVERY_S)
            self._wake.clear()
            last_round = self._closing
            items = [self._queue.popleft() for _ in range(len(self._queue))]
            unwritten += [item for item in items if isinstance(item, tuple)]
            try:
                connection = connection or database.connect_to_write(self.folder)
                with connection:
                    for sql, values in unwritten:
                        connection.execute(sql, values)
                unwritten.clear()
            except sqlite3.Error as error:
                self._failure = self._failure or str(error)
                with suppress(OSError):
                    self._reserve.unlink()
            for item in items:
                if not isinstance(item, tuple):
                    with suppress(RuntimeError):  # its loop has closed
                        item.get_loop().call_soon_threadsafe(_resolve, item)
            time.sleep(0 if self._closing else _COMMIT_GAP_S)
        if connection:
            connection.close()


def _resolve(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)
