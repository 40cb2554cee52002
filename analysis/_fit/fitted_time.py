"""The fitted distribution of one time to failure or to repair, and its form in a study file."""

from dataclasses import dataclass

from ..._base.format import format_duration
from ..._base.units import HOURS
from ...models._internal import Deterministic, Erlang, Hyperexponential, Law, Lognormal, Weibull
from .._statistics.intervals import Estimate
from .._statistics.measurement import finite
from .distributions import Candidate


@dataclass(frozen=True)
class FittedTime:
    """One kind of period of one target. With no period that ended there is no law, only a lower bound."""

    events: int
    censored: int
    mean_s: Estimate
    law: Law | None = None
    """The best law, in hours, with the mean ``mean_s``."""
    stages: Law | None = None
    """The Erlang or hyperexponential law with the same mean and variance, for a chain."""
    candidates: tuple[Candidate, ...] = ()
    fits_poorly: bool = False

    def to_dict(self) -> dict[str, object]:
        return {
            "events": self.events,
            "censored": self.censored,
            "mean_s": finite(self.mean_s.value),
            "interval_s": [self.mean_s.low, finite(self.mean_s.high)],
            "law": self.law and law_data(self.law),
            "stages": self.stages and law_data(self.stages),
            "candidates": [{"law": law_data(each.law), "bic": each.bic} for each in self.candidates],
        }


def law_data(law: Law) -> dict[str, object]:
    """What stands under ``failure:`` or ``repair:``."""
    mean = time_text(law.mean)
    match law:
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
    return {"deterministic" if isinstance(law, Deterministic) else "exponential": mean}


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def time_text(hours: float) -> str:
    """A time to four digits, with its unit."""
    unit = "h" if hours >= 2 else format_duration(3600 * hours).split()[-1]
    return f"{_rounded(hours / HOURS[unit]):.10g}{unit}"
