"""Put each target's rows in order of time, unless it was the clock that went wrong."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.format import counted, format_duration
from ..._base.tables import Table
from .._data.record import Finding
from .._data.timeline import UNOBSERVED
from .observed import places
from .timelines import GAP_PERIODS, Seconds, States, sampling_period_s
from .times import TimeAxis

Rows = NDArray[np.intp]

_FAR = 10
"""A step that is so many times longer than all the rest of a log parts two settings of its clock."""
_YEAR_S = 365 * 86_400
_MESSAGES = {
    "order": "Out of order, and sorted by time",
    "gaps": "Skipped, since the clock was wrong, so the time around them is unobserved",
    "empty": "Followed by another state at the same time, and so of no length",
}


def in_order(
    table: Table,
    times_s: Seconds,
    own: Mapping[str, tuple[Rows | None, States]],
    axis: TimeAxis,
    choice: str | None,
) -> tuple[dict[str, tuple[Seconds, States]], list[Finding]]:
    """``own`` has each target's rows, or None for all, and the states. ``choice`` is ``--out-of-order``."""
    if choice not in (None, "sort", "skip"):
        raise InputError(f"--out-of-order {choice}: give sort or skip")
    ordered = {}
    found: dict[str, list[Rows]] = {kind: [] for kind in _MESSAGES}
    for name, (rows, states) in own.items():
        times, values = (times_s, states) if rows is None else (times_s[rows], states[rows])
        if (times[1:] < times[:-1]).any() or _was_not_set(times, axis):
            rows = np.arange(len(times)) if rows is None else rows
            if (times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum():  # The newest comes first.
                rows, times, values = rows[::-1], times[::-1], values[::-1]
            if choice is None:
                _refuse_wrong_clock(table, rows, times, values, axis)
            if choice == "skip":
                wrong = _far_off(times, axis)
                wrong |= times < np.maximum.accumulate(np.where(wrong, -np.inf, times))
                found["gaps"].append(rows[wrong])
                values = np.where(np.append(wrong[1:], False), UNOBSERVED, values).astype(np.int8)
                order = np.flatnonzero(~wrong)
            else:
                found["order"].append(rows[1:][times[1:] < times[:-1]])
                order = np.argsort(times, kind="stable")
            rows, times, values = rows[order], times[order], values[order]
        ordered[name] = times, values
        overtaken = np.flatnonzero((times[1:] == times[:-1]) & (values[1:] != values[:-1]))
        overtaken = overtaken[values[overtaken] != UNOBSERVED]
        found["empty"].append(overtaken if rows is None else rows[overtaken])
    lines = {kind: table.lines_of(np.concatenate(rows)) for kind, rows in found.items() if rows}
    return ordered, [
        Finding(kind, (), f"{_MESSAGES[kind]}: {counted(len(own), 'row')} ({places(table.counted_in, own)}).")
        for kind, own in lines.items()
        if own
    ]


def is_in_1970(times_s: Seconds, axis: TimeAxis) -> NDArray[np.bool_]:
    """The rows of a clock that was not set, in a log that goes on decades later."""
    origin_s = (axis.origin_us or 0) / 1e6
    later = times_s > 10 * _YEAR_S - origin_s
    early = np.abs(times_s + origin_s) < _YEAR_S
    # Without dates, only a leap to the size of a date since 1970 tells.
    is_leap = axis.origin_us is not None or (
        later.sum() > 1 and 1e9 < times_s[later].min() <= times_s.max() < 2.2e9
    )
    return early & bool(later.any() and is_leap and (early | later).all())


def _was_not_set(times_s: Seconds, axis: TimeAxis) -> bool:
    return abs(times_s[-1] - times_s[0]) > 9 * _YEAR_S and bool(is_in_1970(times_s, axis).any())


def _far_off(times_s: Seconds, axis: TimeAxis) -> NDArray[np.bool_]:
    """The fewer rows on one side of a step that dwarfs the rest of the log, if the file crosses it
    backwards."""
    if (unset := is_in_1970(times_s, axis)).any():
        return unset
    rising = np.sort(times_s)
    steps = np.diff(rising)
    late = times_s > rising[steps.argmax()]
    is_far = steps.max() > max(_FAR * (steps.sum() - steps.max()), 86_400) and (late[:-1] & ~late[1:]).any()
    return np.asarray((late if 2 * late.sum() < len(late) else ~late) & is_far)


def _refuse_wrong_clock(table: Table, rows: Rows, times_s: Seconds, states: States, axis: TimeAxis) -> None:
    """Sorting mends rows that were written late or shuffled. After a clock's step it would invent history."""
    advice = (
        "give --out-of-order skip to leave that stretch unobserved, or --out-of-order sort if the "
        "times are right"
    )
    if (far := _far_off(times_s, axis)).any():
        at = int(far.argmax())
        away = format_duration(float(np.abs(times_s[~far] - times_s[at]).min()))
        raise table.error(
            int(rows[at]), f"the clock jumps: this time is {away} from the rest of the log; {advice}"
        )
    steps = np.diff(times_s)
    back = np.flatnonzero(steps < 0)
    if len(back) >= max(4, len(steps) / 4):  # Shuffled.
        return
    order = np.argsort(times_s, kind="stable")
    gained = np.count_nonzero(np.diff(states[order])) - np.count_nonzero(np.diff(states))
    if period := sampling_period_s(times_s, states):
        # Two stretches of samples that lie on top of each other.
        crowded = (np.diff(times_s[order]) < 0.75 * period).sum() - (steps < 0.75 * period).sum()
        is_wrong = gained > 0 and crowded > 0 and -steps.min() > GAP_PERIODS * period
    else:
        is_wrong = gained < 0
    if is_wrong:
        at = int(steps.argmin())
        raise table.error(
            int(rows[at + 1]), f"the clock goes back by {format_duration(-steps[at])}: {advice}"
        )
