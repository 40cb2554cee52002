"""The fitted distribution of one time to failure or to repair, and its form in a study file."""

from dataclasses import dataclass

from ..._base.format import format_duration
from ..._base.units import HOURS
from ...models._internal import Deterministic, Erlang, Hyperexponential, Law, Lognormal, Weibull
from .._statistics.intervals import Estimate
from .._statistics.measurement import finite
from .distributions import CandidateFit


@dataclass(frozen=True)
class FittedTime:
    """The fit of one target's times to failure, or to repair.

    If every period is censored there is no distribution, only a lower bound on the mean.
    """

    events: int
    censored: int
    mean_s: Estimate
    law: Law | None = None
    """The best distribution, in hours, with the mean ``mean_s``."""
    stages: Law | None = None
    """The Erlang or hyperexponential distribution with the same mean and variance, for a chain."""
    candidates: tuple[CandidateFit, ...] = ()
    fits_poorly: bool = False
    shape_interval: tuple[float, float] | None = None
    """Of a Weibull distribution's shape or a lognormal one's sigma, if that distribution was asked for."""

    def to_dict(self) -> dict[str, object]:
        return {
            "events": self.events,
            "censored": self.censored,
            "mean_s": finite(self.mean_s.value),
            "interval_s": [self.mean_s.low, finite(self.mean_s.high)],
            "law": self.law and distribution_spec(self.law),
            "shape_interval": self.shape_interval and list(self.shape_interval),
            "stages": self.stages and distribution_spec(self.stages),
            "candidates": [{"law": distribution_spec(each.law), "bic": each.bic} for each in self.candidates],
        }


def distribution_spec(distribution: Law) -> dict[str, object]:
    """What stands under ``failure:`` or ``repair:``."""
    mean = time_text(distribution.mean)
    match distribution:
        case Weibull(shape):
            return {"weibull": {"shape": _rounded(shape), "mean": mean}}
        case Lognormal(_, sigma):
            return {"lognormal": {"sigma": _rounded(sigma), "mean": mean}}
        case Erlang(stages):
            return {"erlang": {"stages": stages, "mean": mean}}
        case Hyperexponential(weights, means):
            branches = sorted(zip(means, weights, strict=True))
            return {
                "hyperexponential": [
                    {"weight": _rounded(share), "mean": time_text(h)} for h, share in branches
                ]
            }
    return {"deterministic" if isinstance(distribution, Deterministic) else "exponential": mean}


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def time_text(hours: float) -> str:
    """A time to four digits, with its unit."""
    unit = "h" if hours >= 2 else format_duration(3600 * hours).split()[-1]
    return f"{_rounded(hours / HOURS[unit]):.10g}{unit}"
