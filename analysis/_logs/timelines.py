"""Build a target's timeline from its rows, with gaps in sampling marked as unobserved."""

import numpy as np
from numpy.typing import NDArray

from .._data.timeline import DOWN, UNOBSERVED, UP, Timeline

Seconds = NDArray[np.float64]
States = NDArray[np.int8]

GAP_PERIODS = 3
"""Samples more than this many periods apart have a gap between them. A judgement: it lets a late or missed
sample pass, at the price of assuming that the state held meanwhile."""
_FEWEST_SAMPLES = 12
_JUDGED_STEPS = 200_000
"""A longer log is judged by steps from all over it."""
_NEIGHBOURS = 3


def sampling_period_s(times_s: Seconds, states: States) -> float | None:
    """The usual step of periodic samples: rows that mostly repeat a state, at mostly even steps.

    None for a log of changes, where a long quiet spell is no gap.
    """
    rows = np.arange(0, len(times_s) - 1, 1 + 2 * (len(times_s) // _JUDGED_STEPS))
    rows = rows[times_s[rows + 1] > times_s[rows]]
    steps, repeats = times_s[rows + 1] - times_s[rows], states[rows + 1] == states[rows]
    if len(steps) < _FEWEST_SAMPLES - 1 or repeats.mean() < 0.5:
        return None
    period = float(np.median(steps))
    even = np.abs(steps - period) <= period / 4
    if even.mean() >= 2 / 3:
        return period
    like_the_last = np.abs(np.diff(steps)) <= steps[1:] / 4
    return period if like_the_last.mean() >= 2 / 3 else None


def find_gaps(steps: Seconds, period_s: float) -> tuple[NDArray[np.intp], Seconds]:
    """The samples that a gap follows, and how long each still holds: one period.

    The period is the local one where that is longer, so that a monitor that slows down is still observing.
    """
    rows = np.flatnonzero(steps > GAP_PERIODS * period_s * (1 + 1e-9))
    usual = np.full(len(rows), period_s)
    for side in (-1, 1):
        around = rows[:, None] + side * np.arange(1, _NEIGHBOURS + 1)
        near = np.where((around >= 0) & (around < len(steps)), steps.take(around, mode="clip"), period_s)
        usual = np.maximum(usual, near.min(axis=1))
    gap = steps[rows] > GAP_PERIODS * usual * (1 + 1e-9)
    return rows[gap], usual[gap]


def told_once(steps: Seconds, states: States, gaps: NDArray[np.intp], period_s: float) -> NDArray[np.bool_]:
    """Which of these gaps follow a state that is not sampled, as down is under a heartbeat while up.

    Such a state is written when it begins, and holds until the next row.
    """
    once = np.zeros(len(gaps), dtype=bool)
    for state in np.unique(states[gaps]):
        if not ((states[:-1] == state) & (states[1:] == state)).any():
            own = steps[:-1][states[:-1] == state]
            even = np.abs(own - period_s) <= period_s / 4
            once |= (states[gaps] == state) & (2 * even.sum() < len(own))
    return once


def with_gaps(
    times_s: Seconds, states: States, rows: NDArray[np.intp], holds_s: Seconds
) -> tuple[Seconds, States]:
    """The changes alone, with unobserved time after each of ``rows``."""
    kept = np.append(True, states[1:] != states[:-1])
    kept[rows] = True
    kept[rows[rows + 1 < len(kept)] + 1] = True
    at = np.searchsorted(np.flatnonzero(kept), rows) + 1
    return np.insert(times_s[kept], at, times_s[rows] + holds_s), np.insert(states[kept], at, UNOBSERVED)


def from_states(times_s: Seconds, states: States, start_s: float | None, end_s: float) -> Timeline:
    """Each state holds until the next row. What a window holds before the first row is unobserved."""
    if start_s is not None:
        times_s, states = (
            np.append(start_s, np.maximum(times_s, start_s)),
            np.append(np.int8(UNOBSERVED), states),
        )
    return Timeline.from_changes(times_s, states, end_s)


def _covered(at_s: Seconds, starts_s: Seconds, ends_s: Seconds) -> NDArray[np.bool_]:
    begun, over = (np.searchsorted(np.sort(edges), at_s, side="right") for edges in (starts_s, ends_s))
    return begun > over


def from_spans(
    starts_s: Seconds, ends_s: Seconds, states: States, rest: int, start_s: float, end_s: float
) -> Timeline:
    """Each span has its state, and other time has the state ``rest``. Where spans overlap, down wins."""
    edges = np.unique(np.clip(np.concatenate([[start_s], starts_s, ends_s]), start_s, end_s))
    values = np.full(len(edges), rest)
    for state in (UNOBSERVED, UP, DOWN):
        values[_covered(edges, starts_s[states == state], ends_s[states == state])] = state
    return Timeline.from_changes(edges, values, end_s)


def count_overlaps(starts_s: Seconds, ends_s: Seconds) -> int:
    """How many incidents begin before an earlier one has ended."""
    order = np.argsort(starts_s, kind="stable")
    return int((starts_s[order][1:] < np.maximum.accumulate(ends_s[order])[:-1]).sum())
