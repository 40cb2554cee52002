"""Probability distributions of times. Every time is in hours."""

from __future__ import annotations  # so that numpy.random loads only if something is drawn

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
# Stages in a row (a Coxian distribution): the rate of moving on to the next stage, and the rate of ending.
Phases: TypeAlias = tuple[tuple[float, float], ...]


class Law(ABC):
    """The probability distribution of a time, such as a time to failure or to repair.

    ``survival`` and ``cdf`` are each computed directly, so both keep their small values.
    """

    if TYPE_CHECKING:

        @property
        def mean(self) -> float: ...

    @abstractmethod
    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent draws."""

    @abstractmethod
    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        """P(T > t) and P(T <= t), for t >= 0."""

    @abstractmethod
    def scaled(self, factor: float) -> Law:
        """The distribution of ``factor * T``."""

    def _outlived(self, chances: Floats) -> Floats:
        """By bisection on the logarithm, for a distribution that has no closed form."""
        low, high = np.full(chances.shape, -60.0), np.full(chances.shape, 60.0)
        for _ in range(48):
            middle = (low + high) / 2
            later = self.survival(self.mean * np.exp(middle)) > chances
            low, high = np.where(later, middle, low), np.where(later, high, middle)
        times: Floats = self.mean * np.exp(high)
        return times

    def sample(self, rng: np.random.Generator) -> float:
        """One draw."""
        return float(self.samples(rng, 1)[0])

    def survival(self, t: ArrayLike) -> Any:
        """P(T > t), for a number or an array."""
        times = np.asarray(t, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(times < 0, 1.0, self._tails(np.maximum(times, 0))[0])[()]

    def cdf(self, t: ArrayLike) -> Any:
        """P(T <= t), for a number or an array."""
        times = np.asarray(t, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(times < 0, 0.0, self._tails(np.maximum(times, 0))[1])[()]

    def shifted(self, delay: float) -> Law:
        """The distribution of ``T + delay``."""
        return Shifted(self, delay) if delay else self

    @property
    def phases(self) -> Phases | None:
        """Exponential stages that give this distribution exactly, if there are any.

        They let it into a Markov chain.
        """
        return None

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which the survival function jumps or bends, where an integral must be split."""
        return ()


@dataclass(frozen=True)
class Exponential(Law):
    """The exponential distribution: a constant rate of ``1 / mean``."""

    mean: float

    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.exponential(self.mean, count)

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        return np.exp(-t / self.mean), -np.expm1(-t / self.mean)

    def _outlived(self, chances: Floats) -> Floats:
        return -self.mean * np.log(chances)

    def scaled(self, factor: float) -> Law:
        return Exponential(self.mean * factor)

    @property
    def phases(self) -> Phases:
        return ((0.0, 1 / self.mean),)


@dataclass(frozen=True)
class Weibull(Law):
    """The Weibull distribution, with survival ``exp(-(t / scale) ** shape)``. A shape above 1 is wear-out."""

    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        return self.scale * rng.weibull(self.shape, count)

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        hazard = (t / self.scale) ** self.shape
        return np.exp(-hazard), -np.expm1(-hazard)

    def _outlived(self, chances: Floats) -> Floats:
        times: Floats = self.scale * (-np.log(chances)) ** (1 / self.shape)
        return times

    def scaled(self, factor: float) -> Law:
        return replace(self, scale=self.scale * factor)

    @property
    def phases(self) -> Phases | None:
        return Exponential(self.scale).phases if self.shape == 1 else None


@dataclass(frozen=True)
class Lognormal(Law):
    """``ln T`` is normal, with mean ``ln median`` and standard deviation ``sigma``."""

    median: float
    sigma: float

    @property
    def mean(self) -> float:
        return self.median * math.exp(self.sigma**2 / 2)

    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        return self.median * rng.lognormal(0.0, self.sigma, count)

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        score = np.log(t / self.median) / self.sigma
        return ndtr(-score), ndtr(score)

    def _outlived(self, chances: Floats) -> Floats:
        from scipy.special import ndtri

        times: Floats = self.median * np.exp(-self.sigma * ndtri(chances))
        return times

    def scaled(self, factor: float) -> Law:
        return replace(self, median=self.median * factor)


@dataclass(frozen=True)
class Erlang(Law):
    """The sum of ``stages`` equal exponential times; ``mean`` is that of the sum."""

    stages: int
    mean: float

    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.gamma(self.stages, self.mean / self.stages, count)

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        from scipy.special import gammainc, gammaincc

        passed = t * self.stages / self.mean
        return gammaincc(self.stages, passed), gammainc(self.stages, passed)

    def _outlived(self, chances: Floats) -> Floats:
        from scipy.special import gammainccinv

        times: Floats = gammainccinv(self.stages, chances) * self.mean / self.stages
        return times

    def scaled(self, factor: float) -> Law:
        return replace(self, mean=self.mean * factor)

    @property
    def phases(self) -> Phases:
        rate = self.stages / self.mean
        return ((rate, 0.0),) * (self.stages - 1) + ((0.0, rate),)


@dataclass(frozen=True)
class Deterministic(Law):
    """Always exactly ``mean``."""

    mean: float

    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        return np.full(count, float(self.mean))

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        return np.where(t < self.mean, 1.0, 0.0), np.where(t < self.mean, 0.0, 1.0)

    def scaled(self, factor: float) -> Law:
        return Deterministic(self.mean * factor)

    def shifted(self, delay: float) -> Law:
        return Deterministic(self.mean + delay)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (self.mean,)


@dataclass(frozen=True)
class Empirical(Law):
    """Each of the observed ``values`` with equal chance."""

    values: tuple[float, ...]

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(np.array(self.values, dtype=float))

    @property
    def mean(self) -> float:
        return float(self._sorted.mean())

    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        return self._sorted[rng.integers(len(self.values), size=count)]

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        size = len(self.values)
        ended = np.asarray(np.searchsorted(self._sorted, t, side="right"), dtype=float)
        return (size - ended) / size, ended / size

    def scaled(self, factor: float) -> Law:
        return Empirical(tuple(value * factor for value in self.values))

    @property
    def breaks(self) -> tuple[float, ...]:
        return self.values


@dataclass(frozen=True)
class Hyperexponential(Law):
    """An exponential time of mean ``means[i]`` with chance ``weights[i]``. The weights sum to 1."""

    weights: tuple[float, ...]
    means: tuple[float, ...]

    @property
    def mean(self) -> float:
        return float(np.dot(self.weights, self.means))

    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.exponential(rng.choice(self.means, count, p=self.weights))

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        hazards = t[..., None] / np.array(self.means)
        return np.exp(-hazards) @ np.array(self.weights), -np.expm1(-hazards) @ np.array(self.weights)

    def scaled(self, factor: float) -> Law:
        return replace(self, means=tuple(mean * factor for mean in self.means))

    @property
    def phases(self) -> Phases:
        """Fastest first: a time of rate r is one of rate s > r, then with chance 1 - r/s itself again."""
        order = np.argsort(self.means)
        rates, weights = 1 / np.array(self.means)[order], np.array(self.weights)[order]
        stages = []
        for rate in rates:
            onward = weights * np.maximum(rate - rates, 0)
            stages.append((float(onward.sum()), float(weights @ rates)))
            if not onward.any():
                break
            weights = onward / onward.sum()
        return tuple(stages)


@dataclass(frozen=True)
class Shifted(Law):
    """A fixed ``delay``, then a time of ``law``."""

    law: Law
    delay: float

    @property
    def mean(self) -> float:
        return self.law.mean + self.delay

    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        return self.law.samples(rng, count) + self.delay

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        return self.law.survival(t - self.delay), self.law.cdf(t - self.delay)

    def _outlived(self, chances: Floats) -> Floats:
        return outlived(self.law, chances) + self.delay

    def scaled(self, factor: float) -> Law:
        return Shifted(self.law.scaled(factor), self.delay * factor)

    def shifted(self, delay: float) -> Law:
        return self.law.shifted(self.delay + delay)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (self.delay, *(time + self.delay for time in self.law.breaks))


def tails(law: Law, times: Floats) -> tuple[Floats, Floats]:
    """The survival function and the distribution function at once, for times that are not negative."""
    with np.errstate(divide="ignore", over="ignore"):
        return law._tails(times)


def outlived(law: Law, chances: Floats) -> Floats:
    """The times that a distribution outlives with these chances: the inverse of its survival function."""
    return law._outlived(chances)


def only_values(law: Law | None) -> tuple[float, ...]:
    """The values of a distribution that has just so many, and nothing for a continuous one."""
    if not (law and law.breaks):
        return ()
    if isinstance(law, Shifted):
        return tuple(value + law.delay for value in only_values(law.law))
    return law.breaks if isinstance(law, Deterministic | Empirical) else ()
