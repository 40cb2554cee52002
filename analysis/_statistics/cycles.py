"""Split a timeline into cycles: each outage with the uptime before it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .._data.timeline import DOWN, UNOBSERVED, UP, Timeline
from .intervals import ENOUGH_CYCLES, Times

ALARM_SCORE = 3.3
"""The normal score at which a check gives a finding: the two-sided quantile for a significance of 0.001."""

_MOST_RANKED = 20_000


@dataclass(frozen=True, eq=False)
class Cycles:
    """The cycles of a timeline: ``up_s[i]`` comes before the outage ``down_s[i]``. They hold all observed
    time.

    Unobserved time is cut out first, so an outage with a gap in it is one outage. The uptime after the last
    outage goes to the first cycle, as if the observation were a ring.
    """

    up_s: Times
    down_s: Times

    @classmethod
    def of(cls, timeline: Timeline, outages: Timeline | None = None) -> Self:
        """``outages`` is the timeline with its bursts joined, if it has any."""
        seen = timeline.states != UNOBSERVED
        states, durations = timeline.states[seen], timeline.durations_s[seen]
        joined = states if outages is None else outages.states_at(timeline.times_s[:-1][seen])
        down = states == DOWN
        ends = (joined == DOWN) & np.append(joined[1:] == UP, True)[: len(down)]
        count = int(ends.sum())
        if count == 0:
            return cls(np.empty(0), np.empty(0))
        cycle = (np.cumsum(ends) - ends) % count
        return cls(
            np.bincount(cycle[~down], durations[~down], count).astype(np.float64),
            np.bincount(cycle[down], durations[down], count).astype(np.float64),
        )

    def __len__(self) -> int:
        return len(self.down_s)

    @property
    def influence(self) -> Times:
        """Each cycle's influence on log(downtime / uptime). Its variance is 2 with exponential times."""
        return np.asarray(self.down_s / self.down_s.mean() - self.up_s / self.up_s.mean())

    @cached_property
    def correlation(self) -> float:
        """The rank correlation of neighbouring cycles; 0 unless it is positive beyond doubt and matters."""
        if len(self) < ENOUGH_CYCLES:
            return 0.0
        found = max(_serial_correlation(series) for series in (self.up_s, self.down_s, self.influence))
        return found if found > max(ALARM_SCORE / math.sqrt(len(self)), 0.05) else 0.0

    @property
    def block(self) -> int:
        """How many cycles to resample together: the square root of their number when they are dependent."""
        return math.isqrt(len(self)) if self.correlation else 1


def centred_ranks(series: Times) -> Times:
    """Ranks less their mean. Values that differ by rounding alone are tied, and share a rank."""
    rounded = np.round(series / max(float(np.abs(series).mean()), 1e-6), 5)
    _, which, counts = np.unique(rounded, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts + len(series)) / 2)[which])


def _serial_correlation(series: Times) -> float:
    ranks = centred_ranks(series[:_MOST_RANKED])
    spread = float(ranks @ ranks)
    return float(ranks[1:] @ ranks[:-1]) / spread if spread else 0.0
