"""Timelines reduced to what a picture can show, for the report and the live page alike."""

from dataclasses import dataclass

import numpy as np

from .._data.timeline import DOWN, UNOBSERVED, UP, Timeline
from .._statistics.intervals import Times, keesee


@dataclass(frozen=True)
class Strip:
    """A timeline in slices for drawing. Slice ``i`` runs from ``edges_s[i]`` to ``edges_s[i + 1]``.

    Each has the share of its observed time that was down, and the share of all its time that was not
    observed. Both are 0 or 1 when the strip is ``exact``.
    """

    edges_s: Times
    down: Times
    unobserved: Times
    exact: bool


def _time_in(timeline: Timeline, state: int, at_s: Times) -> Times:
    """The time spent in a state up to each moment."""
    totals = np.append(0.0, np.cumsum(timeline.durations_s * (timeline.states == state)))
    return np.asarray(np.interp(at_s, timeline.times_s, totals))


def strip(timeline: Timeline, start_s: float, end_s: float, most: int) -> Strip:
    """The spans themselves if there are at most ``most``, else as many equal slices. No outage is lost."""
    inner = timeline.times_s[(timeline.times_s > start_s) & (timeline.times_s < end_s)]
    exact = len(inner) < most
    edges = np.concatenate([[start_s], inner, [end_s]]) if exact else np.linspace(start_s, end_s, most + 1)
    up, down = (np.diff(_time_in(timeline, state, edges)) for state in (UP, DOWN))
    seen = up + down
    down_share = np.divide(down, seen, out=np.zeros(len(seen)), where=seen > 0)
    unobserved = 1 - np.divide(seen, np.diff(edges), out=np.ones(len(seen)), where=np.diff(edges) > 0)
    if exact:
        return Strip(edges, down_share.round(), unobserved.round(), exact)
    return Strip(edges, down_share, unobserved.clip(0, 1).round(6), exact)


@dataclass(frozen=True)
class Convergence:
    """The availability and its Keesee interval as they stood at the end of some outages, and at the end."""

    times_s: Times
    outages: Times
    availability: Times
    low: Times
    high: Times


def convergence(
    timeline: Timeline, confidence: float, joined: Timeline | None = None, most: int = 200
) -> Convergence:
    """``joined`` is the timeline with each burst of failed probes as one outage."""
    joined = joined or timeline
    seen = np.flatnonzero(joined.states != UNOBSERVED)
    states = joined.states[seen]
    ends_s = joined.times_s[1:][seen[(states == DOWN) & np.append(states[1:] == UP, True)[: len(seen)]]]
    if not len(ends_s):
        return Convergence(*[np.empty(0)] * 5)
    spread = np.append(np.linspace(1, len(ends_s), most // 2), np.geomspace(1, len(ends_s), most // 2))
    outages = np.unique(spread.round().astype(int))
    times_s, outages = np.append(ends_s[outages - 1], timeline.times_s[-1]), np.append(outages, len(ends_s))
    up, down = _time_in(timeline, UP, times_s), _time_in(timeline, DOWN, times_s)
    low, high = np.array(
        [keesee(*row, confidence).availability for row in zip(up, down, outages, strict=True)]
    ).T
    return Convergence(times_s, outages.astype(np.float64), up / (up + down), low, high)


def spells_s(timeline: Timeline, state: int) -> Times:
    """How long the state lasted each time that it was seen to begin and to end."""
    states, other = timeline.states, UP if state == DOWN else DOWN
    whole = (states[1:-1] == state) & (states[:-2] == other) & (states[2:] == other)
    return np.asarray(timeline.durations_s[1:-1][whole])


def view_range(series: Convergence, predicted: float | None) -> tuple[float, float]:
    """Availabilities that hold the prediction and all but the first, very wide, intervals."""
    late = series.outages >= series.outages[-1] / 10
    values = [*series.low[late], *series.high[late], *([] if predicted is None else [predicted])]
    low, high = float(min(values)), float(max(values))
    margin = (high - low) / 8 or 0.01
    return max(0.0, low - margin), min(1.0, high + margin)
