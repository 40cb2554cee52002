"""Which of two independent times ends first, and when."""

from functools import lru_cache

import numpy as np

from .._distributions.distributions import Exponential, Floats, Law
from .integrals import area_under

_GRID = np.geomspace(1e-8, 1e8, 40_000)
"""Multiples of a mean. Steps of a thousandth give a midpoint sum about seven digits."""


@lru_cache(maxsize=4096)
def mean_of_shorter(one: Law, other: Law, power: int = 1) -> float:
    """E[min(X, Y) ^ power]."""
    if isinstance(one, Exponential) and isinstance(other, Exponential) and power <= 2:
        return power * (one.mean * other.mean / (one.mean + other.mean)) ** power
    if not (unit := min(one.mean, other.mean)):
        return 0.0

    def survival(scaled: Floats) -> Floats:
        times = unit * scaled ** (1 / power)
        both: Floats = one.survival(times) * other.survival(times)
        return both

    breaks = [(time / unit) ** power for time in (*one.breaks, *other.breaks)]
    return area_under(survival, breaks) * unit**power


@lru_cache(maxsize=4096)
def chance_of_outlasting(life: Law, wait: Law) -> float:
    """P(life > wait)."""
    if isinstance(life, Exponential):
        return max(1 - mean_of_shorter(life, wait) / life.mean, 0.0)
    breaks = np.array([*life.breaks, *wait.breaks])
    times = np.unique(np.concatenate([[0.0], wait.mean * _GRID, breaks, np.nextafter(breaks, 0)]))
    middles = np.where(np.isin(times[1:], wait.breaks), times[1:], (times[:-1] + times[1:]) / 2)
    return float(np.diff(wait.cdf(times), prepend=0.0) @ life.survival(np.append(0.0, middles)))
