"""Logs whose rows say what state a target is in: at each change, or at each periodic sample."""

from collections.abc import Mapping

import numpy as np

from ..._base.errors import InputError
from ..._base.format import counted, format_duration
from .observed import Observed, Window
from .options import LogOptions
from .timelines import (
    GAP_PERIODS,
    Seconds,
    States,
    find_gaps,
    from_states,
    sampling_period_s,
    told_once,
    with_gaps,
)
from .times import TimeAxis, span_s

_SUSPICIOUS_STEP = 20


def observe_states(
    rows: Mapping[str, tuple[Seconds, States]],
    axis: TimeAxis,
    window: Window,
    options: LogOptions,
    sampled: bool = False,
) -> Observed:
    """Each target's rows are in order of time. ``sampled`` says that they are known to be periodic."""
    limit_s = _max_gap_s(options.max_gap)
    periods = {name: sampling_period_s(*own) for name, own in rows.items()}
    if sampled:
        periods |= {
            name: float(np.median(np.diff(times))) for name, (times, _) in rows.items() if len(times) > 2
        }
    found = [period for period in periods.values() if period is not None]
    if sampled and not found and limit_s is None:
        raise InputError("there are too few samples to tell how far apart they should be: give --max-gap")
    # Among sampled targets, one that flaps, or was seen only a few times, was sampled too.
    shared = float(np.median(found)) if found and (sampled or 2 * len(found) >= len(rows)) else None
    observed = Observed("periodic samples" if found else "state changes", axis)
    gaps: dict[str, Seconds] = {}
    doubtful = []
    for name, (times, states) in rows.items():
        period = periods[name]
        steps = np.empty(len(times))
        np.subtract(times[1:], times[:-1], out=steps[:-1])
        steps[-1] = max(window.end_s - times[-1], 0)
        if (
            period is None
            and shared
            and (sampled or len(times) == 1 or abs(np.median(steps[:-1]) - shared) < shared / 4)
        ):
            period = shared
        if limit_s is not None:
            after = np.flatnonzero(steps > limit_s)
            holds = np.full(len(after), min(limit_s, period or limit_s))
        elif period is not None:
            after, holds = find_gaps(steps, period)
            if (
                not sampled
                and (once := told_once(steps, states, after, period) & (after < len(times) - 1)).any()
            ):
                after, holds = after[~once], holds[~once]
                doubtful.append(name)
        else:
            after, holds = np.empty(0, dtype=np.intp), np.empty(0)
            if len(times) > 3 and (states[1:] == states[:-1]).mean() >= 0.5:
                doubtful += [name] * bool(steps.max() > _SUSPICIOUS_STEP * np.median(steps))
        if len(after):
            lost = np.minimum(times[after] + steps[after], window.end_s) - np.maximum(
                times[after] + holds, window.start_s
            )
            gaps |= {name: lost[lost > 0]} if (lost > 0).any() else {}
        times, states = with_gaps(times, states, after, holds)
        observed.targets[name] = from_states(
            times, states, window.start_s if window.start_given else None, window.end_s
        )
    if gaps:
        lengths = np.concatenate(list(gaps.values()))
        rule = (
            f"The rows are samples, about {format_duration(float(np.median(found)))} apart, "
            f"and a step of over {GAP_PERIODS} periods is a gap."
            if limit_s is None
            else f"A step of over {format_duration(limit_s)} between rows is a gap."
        )
        total = f"{counted(len(lengths), 'gap')}, {format_duration(float(lengths.sum()))} in all"
        observed.note("gaps", f"{rule} Unobserved: {total}. --max-gap sets the limit, or never.", gaps)
    if doubtful:
        message = (
            "States repeat at uneven steps, one of them very long. Each state was taken to hold until the "
            "next row. If the logger was off in between, give --max-gap."
        )
        observed.note("gaps", message, doubtful)
    return observed


def _max_gap_s(text: str | None) -> float | None:
    if text is None:
        return None
    limit_s = np.inf if text == "never" else span_s(text, "--max-gap")
    if limit_s <= 0:
        raise InputError(f"--max-gap {text}: give a time above zero, or never")
    return limit_s
