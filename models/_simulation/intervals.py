"""Confidence intervals from independent replications."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

from ..._base.delta_method import log_ratio_variance
from .._distributions.distributions import Floats

NO_OUTAGE = (
    "no outage was seen, so there is only a bound, which takes an outage to last no longer than a repair does"
)


@dataclass(frozen=True)
class Simulated:
    """A simulated value and its confidence interval."""

    value: float
    low: float
    high: float

    @property
    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def precision(self) -> float:
        """The interval's half width over the value. Infinite if nothing was seen."""
        return (
            (self.high - self.low) / 2 / abs(self.value)
            if self.value
            else math.inf
            if self.high > self.low
            else 0.0
        )


def _half_width(deviation: float, count: int, confidence: float) -> float:
    """Of Student's t interval for the mean of ``count`` values with this standard deviation."""
    return float(stdtrit(count - 1, (1 + confidence) / 2) * deviation / math.sqrt(count))


def mean_of(values: Floats, confidence: float) -> Simulated:
    """The mean, with Student's t interval."""
    with np.errstate(invalid="ignore"):
        mean, half = float(values.mean()), _half_width(float(values.std(ddof=1)), len(values), confidence)
    return Simulated(mean, mean - half, mean + half)


def ratio_of(above: Floats, below: Floats, confidence: float) -> Simulated | None:
    """The ratio of two positive means, by the delta method on its logarithm, which allows for their skew."""
    if not above.any() or not below.any():
        return None
    ratio = float(above.mean() / below.mean())
    count = len(above)
    # Centred, so that a small spread keeps its digits.
    x, y = above / above.mean() - 1, below / below.mean() - 1
    variance = log_ratio_variance(1.0, 1.0, float(x @ x), float(x @ y), float(y @ y)) / (count - 1)
    spread = math.exp(min(_half_width(math.sqrt(max(variance, 0.0)), count, confidence), 700))
    return Simulated(ratio, ratio / spread, ratio * spread)


def share_of(part: Floats, rest: Floats, confidence: float) -> Simulated:
    """part / (part + rest), through the interval of their ratio. If one is never seen, nothing is known."""
    if (odds := ratio_of(part, rest, confidence)) is None:
        return Simulated(float(part.any()), 0.0, 1.0)
    return Simulated(*(1 / (1 + 1 / value) for value in (odds.value, odds.low, odds.high)))


def unseen_share(length_h: float, hours: float, replications: int, confidence: float) -> float:
    """A bound on the share of time in states that no replication was ever in, during ``hours`` in all.

    They are entered less often than a Poisson count of 0 allows, and are taken to last ``length_h``. Where
    that is not known (0), the bound is on the chance that one replication has any.
    """
    expected = -math.log(1 - confidence)
    return min(expected * length_h / hours, 1.0) if length_h else -math.expm1(-expected / replications)


def proportion(hits: int, trials: int, confidence: float) -> Simulated:
    """The exact interval of Clopper and Pearson."""
    tail = (1 - confidence) / 2
    low = float(betaincinv(hits, trials - hits + 1, tail)) if hits else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 1 - tail)) if hits < trials else 1.0
    return Simulated(hits / trials, low, high)
