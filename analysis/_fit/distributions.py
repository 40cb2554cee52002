"""Choose the distribution that best fits observed periods, by maximum likelihood with censoring."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import chdtri

from ...models._internal import Deterministic, Erlang, Exponential, Hyperexponential, Law, Lognormal, Weibull
from .._statistics.intervals import Times
from .._statistics.periods import Periods

FEWEST_FOR_A_SHAPE = 10
FEWEST_WHEN_ASKED = 3
"""Whole periods, for a distribution of two parameters that the user names."""
FAMILIES: dict[str, tuple[Callable[[float, float], Law], float, float]] = {
    "weibull": (Weibull, 0.05, 1000),
    "lognormal": (lambda sigma, median: Lognormal(median, sigma), 0.001, 10),
}
"""Those distributions: how each is made from its shape and its size, and the bounds of its shape."""
MOST_STAGES = 50
_BIC_MARGIN = 2.0
"""A simpler distribution wins within this much BIC: by convention a difference under 2 is weak evidence."""
_DIGITS = 1e-3


@dataclass(frozen=True)
class CandidateFit:
    """A fitted distribution, in hours. ``bic`` is its Bayesian information criterion, less the lowest."""

    law: Law
    bic: float


class _Likelihood:
    """The likelihood of a distribution, given complete and censored periods.

    A complete period gives the density, taken over the probes' resolution, among periods long enough to be
    seen. A right-censored one gives the survival. One whose start was not seen gives survival / mean, the
    density of the residual life. Times are grouped to a thousandth of their size, so a million periods cost
    no more than a few thousand.
    """

    def __init__(self, periods: Periods, resolution_s: float) -> None:
        def grouped(mask: np.ndarray) -> tuple[Times, np.ndarray]:
            steps, counts = np.unique(
                np.round(np.log(periods.lengths_s[mask] / 3600) / _DIGITS), return_counts=True
            )
            return np.exp(steps * _DIGITS), counts

        whole = periods.began & periods.ended
        times, self._whole_counts = grouped(whole)
        half = np.maximum(times * _DIGITS, resolution_s / 3600) / 2
        self._from, self._to = np.maximum(times - half, 0), times + half
        self._partial, self._partial_counts = grouped(~whole)
        self._shortest_seen = resolution_s / 3600 / 2
        self._remainders = int((periods.ended & ~periods.began).sum())

    def cost(self, distribution: Law) -> float:
        """Minus twice its logarithm."""
        early, late = (
            distribution.cdf(self._to) - distribution.cdf(self._from),
            distribution.survival(self._from) - distribution.survival(self._to),
        )
        chances = np.where(self._to < distribution.mean, early, late)
        total = self._whole_counts @ np.log(np.maximum(chances, 1e-300))
        total += self._partial_counts @ np.log(np.maximum(distribution.survival(self._partial), 1e-300))
        total -= self._whole_counts.sum() * math.log(max(distribution.survival(self._shortest_seen), 1e-300))
        return -2 * (float(total) - self._remainders * math.log(distribution.mean))


def candidates(periods: Periods, resolution_s: float) -> list[CandidateFit]:
    """The fits, the chosen one first: that of the lowest criterion, or a simpler one about as good."""
    events = int(periods.ended.sum())
    mean_h = float(periods.lengths_s.sum()) / events / 3600
    whole_s = periods.lengths_s[periods.began & periods.ended]
    if len(whole_s) < FEWEST_FOR_A_SHAPE:
        return [CandidateFit(Exponential(mean_h), 0.0)]
    if max(periods.lengths_s.max() - whole_s.min(), whole_s.std()) < 0.02 * whole_s.mean() + min(
        2 * resolution_s, 0.2 * whole_s.mean()
    ):
        return [CandidateFit(Deterministic(float(whole_s.mean()) / 3600), 0.0)]

    likelihood = _Likelihood(periods, resolution_s)
    logs = np.log(whole_s / 3600)
    centre, spread = float(logs.mean()), max(float(logs.std()), 0.01)

    def best(build: Callable[..., Law], *start: tuple[float, float, float]) -> Law:
        """Each parameter is searched by its logarithm, from a first guess between two bounds."""
        guess, low, high = np.log(start).T
        guess = np.clip(guess, low + 0.3, high - 0.3)
        found = minimize(
            lambda point: likelihood.cost(build(*np.exp(point).tolist())),
            guess,
            method="Nelder-Mead",
            bounds=list(zip(low, high, strict=True)),
            options={
                "initial_simplex": [guess, *(guess + 0.2 * np.eye(len(guess)))],
                "xatol": 1e-3,
                "fatol": 0.01,
            },
        )
        return build(*np.exp(found.x).tolist())

    def size(guess_h: float) -> tuple[float, float, float]:
        return guess_h, guess_h / 1e6, guess_h * 1e6

    stages = min(max(round(float(whole_s.mean() ** 2 / whole_s.var())), 2), MOST_STAGES)
    fitted: list[tuple[Law, int]] = [
        (best(Exponential, size(mean_h)), 1),
        (best(Weibull, (1.28 / spread, 0.05, 1000), size(math.exp(centre + 0.45 * spread))), 2),
        (best(Lognormal, size(math.exp(centre)), (spread, 0.001, 10)), 2),
        (best(lambda mean: Erlang(stages, mean), size(mean_h)), 2),
        (best(_two_branches, (4, 1e-4, 1e4), size(math.exp(centre)), size(3 * mean_h)), 3),
    ]
    scores = [
        likelihood.cost(distribution) + parameters * math.log(events) for distribution, parameters in fitted
    ]
    ranked = sorted(range(len(fitted)), key=scores.__getitem__)
    chosen = min(
        (at for at in ranked if scores[at] < min(scores) + _BIC_MARGIN), key=lambda at: fitted[at][1]
    )
    ranked.sort(key=lambda at: at != chosen)
    return [CandidateFit(fitted[at][0], scores[at] - min(scores)) for at in ranked]


def named_fit(
    periods: Periods, family: str, resolution_s: float, confidence: float
) -> tuple[Law, float, float]:
    """The likeliest distribution of one of `FAMILIES`, and the profile-likelihood interval of its shape."""
    build, *bounds = FAMILIES[family]
    likelihood, (low, high) = _Likelihood(periods, resolution_s), np.log(bounds)
    logs = np.log(periods.lengths_s / 3600)

    def sized(log_shape: float) -> tuple[float, Law]:
        def law(log_size: float) -> Law:
            return build(math.exp(log_shape), math.exp(log_size))

        size = _lowest(lambda at: likelihood.cost(law(at)), logs.min() - 2, logs.max() + 8)
        return likelihood.cost(law(size)), law(size)

    shape = _lowest(lambda at: sized(at)[0], low, high)
    cost, law = sized(shape)

    def excess(at: float) -> float:
        return sized(at)[0] - cost - float(chdtri(1, 1 - confidence))

    least, most = (brentq(excess, shape, end, xtol=1e-3) if excess(end) > 0 else end for end in (low, high))
    return law, math.exp(least), math.exp(most)


def _lowest(cost: Callable[[float], float], low: float, high: float) -> float:
    """A grid comes first, since far from the best fit the likelihood underflows and is flat."""
    grid = np.linspace(low, high, 21)
    at = int(np.argmin([cost(point) for point in grid]))
    around = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
    return float(minimize_scalar(cost, bounds=around, method="bounded", options={"xatol": 1e-5}).x)


def _two_branches(odds: float, first_h: float, second_h: float) -> Law:
    return Hyperexponential((odds / (1 + odds), 1 / (1 + odds)), (first_h, second_h))


def fits_poorly(periods: Periods, distribution: Law, resolution_s: float) -> bool:
    """Whether the fit strays from the Kaplan-Meier curve by more than chance and the resolution explain."""
    lengths_s, ended = periods.lengths_s[periods.began], periods.ended[periods.began]
    if ended.sum() < FEWEST_FOR_A_SHAPE or isinstance(distribution, Deterministic):
        return False
    order = np.lexsort((~ended, lengths_s))
    times_s, ended = lengths_s[order], ended[order]
    curve = np.cumprod(1 - ended / np.arange(len(order), 0, -1))
    highest, lowest = (
        distribution.survival((times_s + step) / 3600) for step in (-resolution_s, resolution_s)
    )
    gaps = np.maximum(curve - highest, lowest - curve)[: max(1, len(order) - FEWEST_FOR_A_SHAPE)]
    return bool(gaps.max() > max(1.36 / math.sqrt(ended.sum()), 0.05))


def matching_stages(mean_h: float, squared_variation: float) -> Law:
    """A phase-type distribution, which a Markov chain can hold, with this mean and variance / mean^2.

    Below 1 it is the nearest Erlang distribution. Above, it is the two-branch hyperexponential with balanced
    means: the weights are (1 +- sqrt((c - 1) / (c + 1))) / 2, and each branch holds half of the mean.
    """
    if squared_variation > 1.1:
        weight = (1 + math.sqrt((squared_variation - 1) / (squared_variation + 1))) / 2
        return Hyperexponential((weight, 1 - weight), (mean_h / (2 * weight), mean_h / (2 * (1 - weight))))
    stages = round(1 / max(squared_variation, 1 / MOST_STAGES))
    return Erlang(stages, mean_h) if stages > 1 else Exponential(mean_h)
