"""The stored changes of state as timelines. A live run can be followed by catching up again and again."""

import sqlite3
from array import array
from collections import defaultdict
from typing import Self

import numpy as np

from ...analysis._internal import UNOBSERVED, BurstRule, Timeline
from .meta import RunMeta


class History:
    """The changes of state read from a store so far.

    Time zero is the start of measuring. A change counts only up to its segment's last heartbeat.
    """

    def __init__(self) -> None:
        self.zero_s = 0.0
        """Time zero, on the store's axis."""
        self.measured_s = 0.0
        """The length of all segments together."""
        self._ends_s: dict[int, float] = {}
        self._last_id = self._last_action = 0
        self._actions_s = array("d")
        self._rows: dict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))

    def catch_up(self, stored: sqlite3.Connection) -> Self:
        segments = stored.execute("SELECT * FROM segments WHERE observed_s > start_s ORDER BY id").fetchall()
        self.zero_s = segments[0][1] if segments else 0.0
        self.measured_s = sum(end_s - start_s for _, start_s, end_s in segments)
        self._ends_s = {number: end_s for number, _, end_s in segments}
        query = "SELECT id, source, name, segment, time_s, state FROM changes WHERE id > ? ORDER BY id"
        for number, source, name, *row in stored.execute(query, (self._last_id,)):
            self._rows[source, name].extend(row)
            self._last_id = number
        query = "SELECT id, sent_s FROM actions WHERE id > ? AND phase = 'campaign' ORDER BY id"
        for number, sent_s in stored.execute(query, (self._last_action,)) if segments else ():
            self._actions_s.append(sent_s - self.zero_s)
            self._last_action = number
        return self

    def burst_rule(self, meta: RunMeta) -> BurstRule:
        """It follows this history as it catches up."""
        if meta.conditions:
            return BurstRule(meta.conditions.probe_interval_s, self._actions_s)
        return BurstRule(meta.probe_interval_s or 0.0, None)

    @property
    def end_s(self) -> float:
        return max(self._ends_s.values(), default=self.zero_s) - self.zero_s

    def timelines(self, source: str) -> dict[str, Timeline]:
        return {name: self.timeline(source, name) for kind, name in self._rows if kind == source}

    def timeline(self, source: str, name: str) -> Timeline:
        segments, times_s, states = np.array(self._rows.get((source, name), ())).reshape(-1, 3).T
        all_times_s, all_states = [np.empty(0)], [np.empty(0)]
        for number, end_s in self._ends_s.items():
            seen = (segments == number) & (times_s < end_s)
            all_times_s.append(np.append(times_s[seen], end_s))
            all_states.append(np.append(states[seen], UNOBSERVED))
        return Timeline.from_changes(
            np.concatenate(all_times_s) - self.zero_s, np.concatenate(all_states), self.end_s
        )
