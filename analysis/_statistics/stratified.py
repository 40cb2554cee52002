"""A weighted sum of means from stratified samples, with an interval that allows for skewed losses."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from scipy import special

from .intervals import Estimate, tail


@dataclass(frozen=True)
class Stratum:
    """Independent values, whose mean counts ``weight`` times in the total."""

    weight: float
    values: Sequence[float]
    least_variance: float = 0.0
    """For values that are too few to show their own."""
    unseen: float = 0.0
    """The size of a value that there is reason to expect now and then, even if none has come."""
    rounding: float = 0.0
    """The variance of each value's own error, which equal values would hide."""

    @cached_property
    def mean(self) -> float:
        return math.fsum(self.values) / len(self.values)

    @cached_property
    def variance(self) -> float:
        """Of this stratum's part of the total."""
        own = pooled_variance([self.values])
        return self.weight**2 * (max(own, self.least_variance) + self.rounding) / len(self.values)


def pooled_variance(samples: Iterable[Sequence[float]]) -> float:
    """The variance within the samples, taken together. 0 if none has two values."""
    squares, freedom = 0.0, 0
    for values in samples:
        mean = math.fsum(values) / len(values)
        squares += math.fsum((value - mean) ** 2 for value in values)
        freedom += len(values) - 1
    return squares / freedom if freedom else 0.0


def stratified_total(strata: Sequence[Stratum], confidence: float) -> Estimate:
    """The sum of each stratum's weight times its mean.

    The interval is Student's, with Satterthwaite's degrees of freedom. Losses are skewed: a fail-over may
    cost time at one fault in three, or stick once in a hundred. So, as in Fay and Feuer's interval for a
    weighted sum of rare counts, the upper bound also allows for one more value like the weightiest seen.
    The lower bound of positive values stays above the Poisson bound for a single event.
    """
    total = math.fsum(each.weight * each.mean for each in strata)
    variance = math.fsum(each.variance for each in strata)
    spread = math.fsum(each.variance**2 / max(1, len(each.values) - 1) for each in strata)
    chance = tail(confidence)
    score = float(special.stdtrit(variance**2 / spread, 1 - chance)) if spread else 0.0

    def below(each: Stratum) -> float:
        margin = score * math.sqrt(each.variance)
        return min(margin, (1 - chance) * each.weight * each.mean) if min(each.values) >= 0 else margin

    one_more = max((s.weight * (max(s.values) - s.mean) / len(s.values) for s in strata), default=0.0)
    unseen = [s.weight * s.unseen / len(s.values) for s in strata if max(s.values) < s.unseen / 4]
    above = score * math.sqrt(variance + one_more**2) + one_more - math.log(chance) * max(unseen, default=0)
    return Estimate(total, total - math.hypot(*map(below, strata)), total + above)
