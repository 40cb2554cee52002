"""The length and the warm-up of a steady-state replication, chosen to limit initialisation bias."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ..._base.format import format_duration
from .._core.component import Component
from .._distributions.distributions import Exponential

LONGEST_H = 1e12
"""Some hundred million years: it ends the pilot runs of a model in which nothing happens."""
_PILOT_EVENTS = 2000
"""Events from which a pilot run estimates their rate, to a few percent."""
_MEMORIES = 50
"""A replication should last this many times `memory_h`, so that its warm-up lasts five to ten times that.

A judgement: initialisation bias against running time.
"""
_MOST_STRETCH = 10
"""How far the budget of events may be exceeded for that. A judgement: beyond it, the user is warned."""
_MOST_PERIOD = 3
"""The longest period of fixed times, in horizons, over which the warm-up is spread. The same judgement."""


def first_step_h(parts: Iterable[Component] = ()) -> float:
    """A time in which little happens, for a pilot run to start with."""
    return min([1e-6, *(law.mean for part in parts for _, law in part.laws() if law.mean)])


def events_per_h(events_by: Callable[[float], int], parts: Iterable[Component] = ()) -> float:
    """From ever longer pilot runs. ``events_by(t)`` plays one to the time t, and counts its events."""
    hours = first_step_h(parts)
    while (events := events_by(hours)) < _PILOT_EVENTS and hours < LONGEST_H:
        hours *= 8
    return events / hours if events >= _PILOT_EVENTS else 0.0


def memory_h(parts: Iterable[Component]) -> float:
    """The longest time over which the start with all parts new is still felt."""
    return max(
        (
            law.mean
            for part in parts
            for kind, law in part.laws()
            if not (kind in ("fail", "fail_common") and part.repair and isinstance(law, Exponential))
        ),
        default=0.0,
    )


def recovery_h(parts: Iterable[Component]) -> float:
    """The longest mean time from a part's failure or visit until it counts again, if it waits for no crew."""

    def own(part: Component) -> float:
        finding = (part.detection or part.visit_interval) if part.coverage < 1 else None
        work = max(
            law.mean if law else 0.0 for law in (part.repair, part.escalated_repair, part.visit_duration)
        )
        return work + sum(law.mean for law in (finding, part.switch, part.rejoin) if law)

    return max(map(own, parts), default=0.0)


def horizon_h(affordable_h: float, memory_h: float) -> float:
    """What the budget of events buys, stretched if that is too short to forget the start."""
    return min(max(affordable_h, min(_MEMORIES * memory_h, _MOST_STRETCH * affordable_h)), LONGEST_H)


def start_notes(horizon_h: float, memory_h: float, period_h: float = 0.0) -> list[str]:
    if horizon_h < _MEMORIES * memory_h:
        flaw, wanted_h = "may not forget that all parts start new", _MEMORIES * memory_h
    elif period_h > _MOST_PERIOD * horizon_h:
        flaw, wanted_h = "do not meet the fixed times in every phase", period_h
    else:
        return []
    return [
        f"replications of {format_duration(horizon_h * 3600)} {flaw}, "
        f"which the interval does not allow for; simulate with --horizon {wanted_h:.3g}h or more"
    ]


def in_whole_periods(hours: float, period_h: float) -> float:
    """Rounded up, so that a moment drawn from so many hours is as likely to be in any phase."""
    return math.ceil(hours / period_h) * period_h if period_h else hours


def window(horizon_h: float, rng: np.random.Generator, period_h: float = 0.0) -> tuple[float, float]:
    """The start and end of the observed period, in hours.

    They follow a warm-up of random length, so a periodic model is met in every phase.
    """
    spread_h = in_whole_periods(0.1 * horizon_h, period_h if period_h <= _MOST_PERIOD * horizon_h else 0.0)
    start = 0.1 * horizon_h + spread_h * rng.random()
    return start, start + horizon_h
