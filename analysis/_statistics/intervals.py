"""Confidence intervals for the ratio r = downtime / uptime, and for a mean time.

Intervals are kept as r because both the availability 1 / (1 + r) and the unavailability r / (1 + r) follow
from it without cancellation.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._base.delta_method import log_ratio_variance
from ..._base.errors import InputError

Times = NDArray[np.float64]

ENOUGH_CYCLES = 30
"""With fewer outages no model is called consistent. It is the usual rule of thumb for a normal approximation,
and the smallest size in the coverage table of docs/statistics.md, where the bootstrap already covers less
than it should for skewed or dependent times."""

_FEWEST_TO_RESAMPLE = 10
"""With fewer events a mean gets the chi-square interval alone. A judgement: that assumes exponential times,
but so small a sample says too little of its own spread."""
_RESAMPLES = 1999
"""One less than 2,000, so that the usual quantiles fall on whole ranks. More would cost time in proportion.
"""
_MOST_BLOCKS = 250
_SEED = 9


@dataclass(frozen=True)
class Interval:
    """Bounds on downtime / uptime."""

    low_ratio: float
    high_ratio: float

    @classmethod
    def of_unavailability(cls, low: float, high: float) -> Self:
        return cls(ratio(low, 1 - low), ratio(high, 1 - high))

    @property
    def availability(self) -> tuple[float, float]:
        return 1 / (1 + self.high_ratio), 1 / (1 + self.low_ratio)

    @property
    def unavailability(self) -> tuple[float, float]:
        return _share(self.low_ratio), _share(self.high_ratio)

    def overlaps(self, other: Self) -> bool:
        return self.low_ratio <= other.high_ratio and other.low_ratio <= self.high_ratio

    def widened(self, lower: float, higher: float) -> Self:
        return type(self)(lower and self.low_ratio * lower, self.high_ratio * higher)

    def within(self, other: Self) -> Self:
        return type(self)(max(self.low_ratio, other.low_ratio), min(self.high_ratio, other.high_ratio))

    def hull(self, other: Self) -> Self:
        return type(self)(min(self.low_ratio, other.low_ratio), max(self.high_ratio, other.high_ratio))


class Estimate(NamedTuple):
    """A figure with its confidence interval. With no event to count, it is infinite but for ``low``."""

    value: float
    low: float
    high: float


def ratio(down: float, up: float) -> float:
    return down / up if up > 0 else math.inf


def _share(odds: float) -> float:
    return odds / (1 + odds) if odds < math.inf else 1.0


def tail(confidence: float) -> float:
    """The probability in either tail of a two-sided interval."""
    if not 0 < confidence < 1:
        raise InputError(f"the confidence must lie between 0 and 1, such as 0.95, not {confidence:g}")
    return (1 - confidence) / 2


def keesee_interval(
    uptime: float, downtime: float, outages: int, confidence: float = 0.95
) -> tuple[float, float]:
    """Keesee's interval for the availability, exact when up and down times are exponential.

    With r = downtime / uptime, n outages of the service and F the quantile of F(2n, 2n), it is
    ``[1 / (1 + r F(1 - a/2)), 1 / (1 + r F(a/2))]``. Without an outage or without uptime it is one-sided.

    >>> [round(bound, 7) for bound in keesee_interval(9990, 10, 10)]
    [0.9975391, 0.999594]
    """
    if min(uptime, downtime, outages) < 0 or uptime + downtime == 0:
        raise InputError("an interval needs some observed time, and no time or count may be negative")
    return keesee(uptime, downtime, outages, confidence).availability


def keesee(uptime: float, downtime: float, outages: int, confidence: float) -> Interval:
    if not (outages and uptime and downtime):
        return markov(uptime, downtime, confidence)
    spread = float(special.fdtri(2 * outages, 2 * outages, 1 - tail(confidence)))
    return Interval(downtime / uptime / spread, downtime / uptime * spread)


def markov(uptime: float, downtime: float, confidence: float) -> Interval:
    """The interval when there is nothing to resample, from Markov's inequality.

    The share of time seen in a state has the true share as its mean, so it is 1/a times that, or more, with
    a chance of at most a. When one state was never seen, the whole chance goes to the other side.
    """
    total = uptime + downtime
    if total == 0:
        return Interval(0.0, math.inf)
    chance = tail(confidence) * (1 if uptime and downtime else 2)
    return Interval.of_unavailability(chance * downtime / total, 1 - chance * uptime / total)


def bootstrap(down: Times, up: Times, confidence: float, block: int = 1) -> Interval:
    """The studentized bootstrap of log(sum(down) / sum(up)) over at least two blocks of ``block`` cycles.

    The standard error is the delta method's, that of the mean of ``d / mean(d) - u / mean(u)``. A long run
    is cut into 250 blocks, which bounds the cost: block sums have the same ratio and the same standard error.

    A sample understates a long tail: the plain equal-tailed interval covers 93% for 95% with 200 lognormal
    (sigma 1.5) outages. So its longer side grows by half of what it exceeds the shorter by, and neither side
    is shorter than the symmetric interval's. On data that is not skewed this changes nothing.
    """
    blocks = max(2, min(len(down) // block, _MOST_BLOCKS))
    starts = np.arange(blocks) * len(down) // blocks
    measured = float(down.sum() / up.sum())
    d, u = np.add.reduceat(down, starts) / down.sum(), np.add.reduceat(up, starts) / up.sum()
    error = math.sqrt(float(((d - u) ** 2).sum()))
    if error < 1e-9:
        return Interval(measured, measured)

    sum_d, sum_u, dd, du, uu = np.stack([d, u, d * d, d * u, u * u]) @ _resample_counts(blocks)
    sum_u = np.maximum(sum_u, u[u > 0].min())  # a log that starts in an outage has a cycle with no uptime
    variances = log_ratio_variance(sum_d, sum_u, dd, du, uu)
    # A resample of equal cycles has no spread, and would make the interval infinite.
    errors = np.sqrt(np.maximum(variances, (error / 10) ** 2))
    pivots = np.sort(np.log(sum_d / sum_u) / errors)
    rank = max(1, round(tail(confidence) * (_RESAMPLES + 1)))
    symmetric = np.sort(np.abs(pivots))[-min(2 * rank, _RESAMPLES)]
    if tail(confidence) * (_RESAMPLES + 1) < 1:  # further out than the resamples reach
        error *= float(special.ndtri(tail(confidence)) / special.ndtri(1 / (_RESAMPLES + 1)))
    sides = np.array([pivots[-rank], -pivots[rank - 1]])
    below, above = np.maximum(sides + (sides - sides.min()) / 2, symmetric)
    return Interval(measured * math.exp(-below * error), measured * math.exp(above * error))


@lru_cache(maxsize=4)
def _resample_counts(size: int) -> Times:
    """How often each item (row) is drawn in each resample (column).

    It takes the raw bits, because numpy keeps those, unlike ``Generator.integers``, the same in every
    version: a run analysed years later gives the same interval.
    """
    draws = (np.random.PCG64(_SEED).random_raw((size, _RESAMPLES)) % np.uint64(size)).astype(np.int64)
    cells = (draws * _RESAMPLES + np.arange(_RESAMPLES)).ravel()
    return np.bincount(cells, minlength=size * _RESAMPLES).reshape(size, _RESAMPLES).astype(np.float64)


def mean_time(times: Times, total: float, confidence: float, block: int = 1) -> Estimate:
    """The mean time to an event: all the time at risk, ``total``, over the number of events.

    ``times`` are the times at risk between events. The interval is the bootstrap's. With few events it is
    widened to the chi-square interval of exponential times. With very few it is that one alone, and with none
    that one's lower bound.
    """
    events, chance = len(times), tail(confidence)
    if events == 0:
        return Estimate(math.inf, total / -math.log(2 * chance), math.inf)
    value = total / events
    bounds = Interval(
        2 * total / float(special.chdtri(2 * events, chance)),
        2 * total / float(special.chdtri(2 * events, 1 - chance)),
    )
    if events >= _FEWEST_TO_RESAMPLE and times.all():
        resampled = bootstrap(times * (total / times.sum()), np.ones(events), confidence, block)
        bounds = resampled if events >= ENOUGH_CYCLES else resampled.hull(bounds)
    return Estimate(value, bounds.low_ratio, bounds.high_ratio)
