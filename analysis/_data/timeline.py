"""The timeline of a service or a component: when it was up, down or unobserved."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

UP, DOWN, UNOBSERVED = 1, 0, -1
STATE_NAMES = {UP: "up", DOWN: "down", UNOBSERVED: "unobserved"}


@dataclass(frozen=True, eq=False)
class Timeline:
    """``states[i]`` holds from ``times_s[i]`` to ``times_s[i + 1]``: 1 up, 0 down, -1 unobserved.

    Every span has a length and neighbours differ. Build one with ``from_changes``.
    """

    times_s: NDArray[np.float64]
    states: NDArray[np.int8]
    closing: int = UNOBSERVED
    """The state that was seen at the very end, as in a log whose last row closes an outage."""

    @classmethod
    def from_changes(cls, times_s: ArrayLike, states: ArrayLike, end_s: float) -> Self:
        """Each state holds from its time, in rising order, until the next; the last one until ``end_s``."""
        starts = np.minimum(np.asarray(times_s, dtype=np.float64), end_s)
        values = np.asarray(states, dtype=np.int8)
        at_the_end = values[np.asarray(times_s) == end_s]
        lengths = np.diff(starts, append=end_s)
        if (lengths < 0).any():
            raise ValueError("times must not go back")
        starts, values = starts[lengths > 0], values[lengths > 0]
        changed = np.ones(len(values), dtype=bool)
        changed[1:] = values[1:] != values[:-1]
        return cls(
            np.append(starts[changed], end_s),
            values[changed],
            int(at_the_end[-1]) if len(at_the_end) else UNOBSERVED,
        )

    @property
    def durations_s(self) -> NDArray[np.float64]:
        return np.diff(self.times_s)

    @property
    def uptime_s(self) -> float:
        return self._time_in(UP)

    @property
    def downtime_s(self) -> float:
        return self._time_in(DOWN)

    @property
    def unobserved_s(self) -> float:
        return self._time_in(UNOBSERVED)

    def states_at(self, times_s: NDArray[np.float64]) -> NDArray[np.int8]:
        """The state that holds from each time on. Outside the timeline it is unobserved."""
        padded = np.concatenate([[UNOBSERVED], self.states, [UNOBSERVED]]).astype(np.int8)
        return np.asarray(padded[np.searchsorted(self.times_s, times_s, side="right")])

    def _time_in(self, state: int) -> float:
        return float(self.durations_s[self.states == state].sum())
