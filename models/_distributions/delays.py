"""Distributions that only a transition of a chain or a net may have. Such a model is simulated."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from .distributions import Floats, Law


class _Inverted(Law):
    """A distribution that is drawn by inverting its survival function."""

    @abstractmethod
    def _outlived(self, chances: Floats) -> Floats: ...

    def samples(self, rng: np.random.Generator, count: int) -> Floats:
        return self._outlived(1 - rng.random(count))


@dataclass(frozen=True)
class Uniform(_Inverted):
    """Any time from ``low`` to ``high``, each as likely."""

    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        share = np.clip((t - self.low) / (self.high - self.low), 0, 1)
        return 1 - share, share

    def _outlived(self, chances: Floats) -> Floats:
        return self.high - chances * (self.high - self.low)

    def scaled(self, factor: float) -> Law:
        return replace(self, low=self.low * factor, high=self.high * factor)

    @property
    def breaks(self) -> tuple[float, ...]:
        return self.low, self.mean, self.high


@dataclass(frozen=True)
class Triangular(Uniform):
    """From ``low`` to ``high``, with a density that peaks halfway."""

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        left, share = super()._tails(t)
        early = share < 0.5
        return np.where(early, 1 - 2 * share**2, 2 * left**2), np.where(early, 2 * share**2, 1 - 2 * left**2)

    def _outlived(self, chances: Floats) -> Floats:
        nearer = np.sqrt(np.minimum(chances, 1 - chances) / 2)
        return super()._outlived(np.where(chances < 0.5, nearer, 1 - nearer))


@dataclass(frozen=True)
class Pareto(_Inverted):
    """Survival ``(scale / t) ** shape``, from ``scale`` on."""

    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.scale * self.shape / (self.shape - 1)

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        hazard = self.shape * np.log(np.maximum(t / self.scale, 1))
        return np.exp(-hazard), -np.expm1(-hazard)

    def _outlived(self, chances: Floats) -> Floats:
        return np.asarray(self.scale * chances ** (-1 / self.shape))

    def scaled(self, factor: float) -> Law:
        return replace(self, scale=self.scale * factor)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (self.scale,)


@dataclass(frozen=True)
class TruncatedExponential(_Inverted):
    """An exponential time of mean ``scale``, or ``limit`` if that comes first."""

    scale: float
    limit: float

    @property
    def mean(self) -> float:
        return -self.scale * math.expm1(-self.limit / self.scale)

    def _tails(self, t: Floats) -> tuple[Floats, Floats]:
        hazard = np.where(t < self.limit, t / self.scale, np.inf)
        return np.exp(-hazard), -np.expm1(-hazard)

    def _outlived(self, chances: Floats) -> Floats:
        return np.asarray(np.minimum(-self.scale * np.log(chances), self.limit))

    def scaled(self, factor: float) -> Law:
        return TruncatedExponential(self.scale * factor, self.limit * factor)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (self.limit,)
