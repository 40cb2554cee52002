"""Logs that list what went wrong: incidents with a start and an end, or events that start and end faults."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..._base.format import counted
from ..._base.tables import Table
from .._data.timeline import DOWN, UNOBSERVED, UP
from .observed import Observed, Window, places
from .states import FAULT_START
from .timelines import Seconds, States, count_overlaps, from_spans
from .times import TimeAxis

Groups = Mapping[str, NDArray[np.intp]]


def observe_incidents(
    table: Table,
    groups: Groups,
    starts_s: Seconds,
    ends_s: Seconds,
    states: States | None,
    axis: TimeAxis,
    window: Window,
    unknown: NDArray[np.bool_] | None = None,
) -> Observed:
    """An end of NaN is still open, and a start of minus infinity began before the log did.

    From the start of an incident whose length is ``unknown`` until the target's next, nothing is observed.
    """
    observed = Observed("incidents" if states is None else "spans of up and down", axis)
    unknown = np.zeros(len(starts_s), dtype=bool) if unknown is None else unknown
    still_open = np.isnan(ends_s) & ~unknown
    ends_s = np.where(np.isnan(ends_s), np.inf, ends_s)
    own = np.where(unknown, UNOBSERVED, DOWN if states is None else states).astype(np.int8)
    rest = UP if states is None else UNOBSERVED
    overlaps = {}
    for name, rows in groups.items():
        if len(lost := rows[unknown[rows]]):
            later = np.append(np.sort(starts_s[rows]), np.inf)
            ends_s[lost] = later[np.searchsorted(later, starts_s[lost], side="right")]
        observed.targets[name] = from_spans(
            starts_s[rows], ends_s[rows], own[rows], rest, window.start_s, window.end_s
        )
        overlaps[name] = count_overlaps(starts_s[rows], ends_s[rows])

    def note(kind: str, which: NDArray[np.bool_], message: str) -> None:
        rows = np.concatenate([np.empty(0, dtype=np.intp), *(rows[which[rows]] for rows in groups.values())])
        if len(rows):
            where = places(table.counted_in, table.lines_of(rows))
            observed.note(kind, f"{message}: {counted(len(rows), 'incident')} ({where}).")

    if total := sum(overlaps.values()):
        message = f"Overlaps were merged: {counted(total, 'incident')} began before another had ended."
        observed.note("merged", message, (name for name, count in overlaps.items() if count))
    note("open", still_open, "Without an end, and so taken to last until the window ends")
    note("gaps", unknown, "Of unknown length, so the time until the next incident is unobserved")
    note("open", np.isneginf(starts_s), "Without a start, and so taken to last from the window's start")
    note("empty", starts_s == ends_s, "Of no length, and so neither downtime nor an outage")
    note("window", (ends_s < window.start_s) | (starts_s > window.end_s), "Outside the window")
    return observed


def pair_events(
    table: Table, groups: Groups, times_s: Seconds, events: States
) -> tuple[Groups, Seconds, Seconds]:
    """Turn events, each target's in order of time, into incidents. Each keeps the row of its first event.

    Which end goes with which start does not change when a target is down, so the oldest is ended first.
    """
    starts_s, ends_s = times_s.copy(), np.full(len(times_s), np.nan)
    incidents = {}
    for name, rows in groups.items():
        rows = rows[np.lexsort((events[rows], times_s[rows]))]
        opening = events[rows] == FAULT_START
        early = int(opening.argmax()) if opening.any() else len(rows)
        before, rows, opening = rows[:early], rows[early:], opening[early:]
        if (unmatched := np.cumsum(np.where(opening, 1, -1)) < 0).any():
            cause = "this ends a fault, but none is open: if ends simply mean up, give --up and --down"
            raise table.error(int(rows[unmatched.argmax()]), cause)
        starts_s[before], ends_s[before] = -np.inf, times_s[before]
        ends_s[rows[opening][: (~opening).sum()]] = times_s[rows[~opening]]
        incidents[name] = np.concatenate([before, rows[opening]])
    return incidents, starts_s, ends_s
