"""Measured downtime against the downtime that the model gives for the same faults and repairs.

Nearly all the width of Keesee's interval is the luck of the draw. The draw is known, so comparing with it
takes that luck out, and leaves the error of the edges.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from .._statistics.intervals import Times, ratio, tail
from .history import ComponentHistory
from .overlay import Overlay, entries, latest

_BATCHES = 20
"""The usual number for batch means: enough for Student's interval, and each still holds several outages."""
_PROBE_BIAS = 0.25
"""The error that all outages may share, in probe intervals. An edge midway between two samples is unbiased,
but a probe that is slow to fail or to pass is dated by its start."""
_CHART_POINTS = 300


@dataclass(frozen=True)
class Replay:
    """``ratio`` is the measured downtime over the replayed, which holds the transients as measured."""

    ratio: float
    interval: tuple[float, float]
    measured_s: float
    replayed_s: float
    transient_s: float
    """The downtime during fail-overs, rejoins and start-ups. It is part of both of the above."""
    unexplained_down_s: float
    unexplained_up_s: float
    """Time, well away from any action, in which the service was not as the model says."""
    _unexplained_stretches: int = field(repr=False)
    _course: tuple[Times, Times, Times, Times] = field(repr=False, compare=False)
    """Times, and the measured, replayed and transient downtime up to each."""

    def to_dict(self) -> dict[str, object]:
        def finite(value: float) -> float | None:
            return value if math.isfinite(value) else None

        figures = {key: finite(value) for key, value in vars(self).items() if isinstance(value, float)}
        return figures | {"interval": [finite(bound) for bound in self.interval]}


def replay(overlay: Overlay, history: ComponentHistory, confidence: float) -> Replay | None:
    """None if there was no downtime, measured or replayed, to compare.

    The interval holds the spread between batches, and the error that all edges may share. Downtime and
    uptime that the model does not explain do not cancel: the interval grows by what they would.
    """
    lengths_s = overlay.lengths_s * overlay.observed
    measured = lengths_s * overlay.probes_failing
    replayed = np.where(overlay.transient, measured, lengths_s * ~overlay.expected_up)
    measured_s, replayed_s = float(measured.sum()), float(replayed.sum())
    if not (measured_s or replayed_s):
        return None

    telling = overlay.settled & (overlay.probes_failing == overlay.expected_up)
    down_s, up_s = (overlay.time_s(telling & side) for side in (overlay.expected_up, ~overlay.expected_up))
    interval_s = history.conditions.probe_interval_s
    if replayed_s:
        value = measured_s / replayed_s
        batch = np.minimum(np.cumsum(lengths_s) * _BATCHES // lengths_s.sum(), _BATCHES - 1).astype(np.intp)
        residuals_s = np.bincount(batch, measured - value * replayed, _BATCHES)
        edges, shared_s = _edges(overlay, history)
        variance = max(
            float(residuals_s @ residuals_s) * _BATCHES / (_BATCHES - 1), edges * interval_s**2 / 12
        )
        random_s = float(special.stdtrit(_BATCHES - 1, 1 - tail(confidence))) * math.sqrt(variance)
        shared_s *= float(special.ndtri(1 - tail(confidence))) / 1.96
        error = (math.hypot(random_s, shared_s) + _PROBE_BIAS * interval_s * edges / 2) / replayed_s
        error += min(down_s, up_s) / replayed_s
        low, high = max(0.0, value - error), value + error
    else:
        value, low, high = math.inf, ratio(down_s, overlay.slack_s) if down_s else 0.0, math.inf

    kept = np.unique(np.linspace(0, len(lengths_s) - 1, _CHART_POINTS).astype(np.intp))
    totals = (np.cumsum(each)[kept] for each in (measured, replayed, measured * overlay.transient))
    measured_by, replayed_by, transient_by = totals
    return Replay(
        ratio=value,
        interval=(low, high),
        measured_s=measured_s,
        replayed_s=replayed_s,
        transient_s=float(measured[overlay.transient].sum()),
        unexplained_down_s=down_s,
        unexplained_up_s=up_s,
        _unexplained_stretches=len(
            np.unique(latest(entries(overlay.service_down == overlay.expected_up))[telling])
        ),
        _course=((overlay.starts_s + overlay.lengths_s)[kept], measured_by, replayed_by, transient_by),
    )


def _edges(overlay: Overlay, history: ComponentHistory) -> tuple[int, float]:
    """The number of replayed edges, and a 95% bound on the error shared by those that are compared."""
    compared = overlay.observed & ~overlay.transient
    changed = np.flatnonzero(
        (overlay.expected_up[1:] != overlay.expected_up[:-1]) & compared[1:] & compared[:-1]
    )
    pairs, counts = np.unique(
        overlay.state[changed] * len(overlay.states) + overlay.state[changed + 1], return_counts=True
    )
    by_component: dict[str, float] = {}
    for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
        before, after = (overlay.states[index] for index in divmod(pair, len(overlay.states)))
        # With no change of state, it is a spare that was switched in.
        if names := before ^ after or history.conditions.activated:
            name = max(names, key=history.error_s)
            by_component[name] = by_component.get(name, 0.0) + count / 2 * history.error_s(name)
    return int(np.count_nonzero(np.diff(overlay.expected_up[overlay.observed]))), math.hypot(
        *by_component.values()
    )
