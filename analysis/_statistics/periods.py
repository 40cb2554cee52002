"""A component's own up and down periods, with the censored ones marked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._data.record import Record
from .._data.timeline import DOWN, UNOBSERVED, UP, Timeline
from .intervals import Estimate, Times, mean_time


@dataclass(frozen=True, eq=False)
class Periods:
    """The lengths of a target's periods in one state, and whether each is censored at its start or end."""

    lengths_s: Times
    began: NDArray[np.bool_]
    """Its start was seen."""
    ended: NDArray[np.bool_]
    """It ran its course. The others are censored: by a gap, the end of the record, or a failed parent."""

    @classmethod
    def joined(cls, each: Sequence[Self]) -> Self:
        columns = zip(*((one.lengths_s, one.began, one.ended) for one in each), strict=True)
        return cls(*map(np.concatenate, columns))

    def mean(self, confidence: float) -> Estimate:
        """All the time spent in the state, over the number of periods that ended."""
        between = np.diff(np.cumsum(self.lengths_s)[self.ended], prepend=0)
        return mean_time(between, float(self.lengths_s.sum()), confidence)


def periods_of(record: Record, name: str) -> tuple[Periods, Periods]:
    """The up and the down periods of a target. An outage that is its parent's is neither."""
    part = record.model.components.get(name) if record.model else None
    parent = record.targets.get(part.runs_on) if part and part.runs_on else None
    return periods(record.targets[name], parent, starts_new=record.conditions is not None)


def periods(
    timeline: Timeline, parent: Timeline | None = None, *, starts_new: bool
) -> tuple[Periods, Periods]:
    states, starts, ends = timeline.states, timeline.times_s[:-1], timeline.times_s[1:]
    began = np.append(starts_new, states != UNOBSERVED)[:-1]
    following = np.append(states, timeline.closing)[1:]
    ended = (following != UNOBSERVED) & (following != states)
    up, down = states == UP, states == DOWN
    if parent is not None:
        falls = np.append(parent.times_s[:-1][parent.states == DOWN], np.inf)
        next_fall = falls[np.searchsorted(falls, starts, side="right")]
        down &= parent.states_at(starts) != DOWN
        ended &= next_fall > ends
        ends = np.where(down, np.minimum(ends, next_fall), ends)
    lengths = ends - starts
    return Periods(lengths[up], began[up], ended[up]), Periods(lengths[down], began[down], ended[down])
