"""Decide whether a measurement is consistent with a prediction, and word the verdict.

An error in downtime is always a relative error in downtime / uptime. For a service that is mostly up, that
is the relative error in its downtime per year.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .._data.record import Prediction
from .._statistics.intervals import ENOUGH_CYCLES, Interval, ratio
from .._statistics.measurement import Measurement

Verdict = Literal["consistent", "refuted", "inconclusive"]

EXIT_CODES = {None: 0, "consistent": 0, "refuted": 3, "inconclusive": 4}
MOST_UNOBSERVED = 0.05
"""With a larger share of the time unobserved, no model is called consistent. A judgement: gaps may hide
outages, but a stricter limit would void runs for a short pause of the probes."""


class BiasBounds(NamedTuple):
    """Bounds on a bias of the run: it may have multiplied downtime / uptime by anything between them."""

    lower: float
    higher: float
    why: str


@dataclass(frozen=True)
class Judgement:
    """A verdict, its sentence, and the bounds on the relative error in the predicted downtime."""

    verdict: Verdict | None
    summary: str
    downtime_error: tuple[float, float] | None = None
    equivalent: bool | None = None


def judge(
    service: Measurement,
    allowed: Interval,
    prediction: Prediction | None,
    tolerance: float | None = None,
    biases: Iterable[BiasBounds] = (),
) -> Judgement:
    """Compare a prediction, widened by its own error, with the confidence interval ``allowed``.

    A ``tolerance`` makes it an equivalence test: the model is consistent only if all of ``allowed`` is within
    the tolerance, and refuted only if none of it is. A refutation that one of ``biases`` could explain
    becomes inconclusive. They are evaluated only then.
    """
    if prediction is None:
        rough = f" With under {ENOUGH_CYCLES} outages the intervals are rough."
        return Judgement(
            None, f"There is no prediction to judge.{rough * (0 < service.cycles < ENOUGH_CYCLES)}"
        )
    predicted = ratio(prediction.unavailability, prediction.availability)
    claimed = Interval(predicted, predicted)
    if prediction.unavailability_range:
        claimed = claimed.hull(Interval.of_unavailability(*prediction.unavailability_range))
    error = _downtime_error(allowed, claimed)
    equivalent = None
    if tolerance is not None:
        equivalent = error is not None and -tolerance <= error[0] and error[1] <= tolerance
        claimed = claimed.widened(max(1 - tolerance, 0), 1 + tolerance)

    verdict: Verdict
    if service.cycles and not allowed.overlaps(claimed):
        why = _gap(ratio(service.downtime_s, service.uptime_s), predicted)
        explaining = (
            each.why for each in biases if allowed.overlaps(claimed.widened(each.lower, each.higher))
        )
        if explanation := next(explaining, None):
            verdict, why = "inconclusive", f"{why}, but {explanation}"
        elif tolerance is None:
            verdict, why = "refuted", f"{why}, more than chance explains"
        else:
            verdict, why = "refuted", f"{why}, beyond the {_percent(tolerance)} allowed"
    elif lack := _why_insufficient(service):
        verdict, why = "inconclusive", lack
    elif tolerance is None:
        verdict, why = "consistent", "the measurement bears the prediction out"
        if not allowed.overlaps(Interval(predicted, predicted)):
            why += ", given the prediction's own error"
        if error:
            why += f". This run could have missed an error in downtime of {_span(error)}"
    elif equivalent and error:
        verdict = "consistent"
        why = f"the error in downtime is {_span(error)}, within the {_percent(tolerance)} allowed"
    else:
        verdict = "inconclusive"
        why = f"the error in downtime is not shown to be within the {_percent(tolerance)} allowed"
        why += f": it may be {_span(error)}" if error else ""
    return Judgement(
        verdict, f"{verdict.capitalize()}: {why}.", error, equivalent and verdict == "consistent"
    )


def _downtime_error(allowed: Interval, claimed: Interval) -> tuple[float, float] | None:
    if claimed.high_ratio == 0 or claimed.low_ratio == math.inf:
        return None
    return allowed.low_ratio / claimed.high_ratio - 1, ratio(allowed.high_ratio, claimed.low_ratio) - 1


def _why_insufficient(service: Measurement) -> str | None:
    """Why this observation is too little to call any model consistent, if it is."""
    if not service.observed_s:
        return "the service was never observed"
    if not service.cycles:
        return "there was no outage, so the availability is bounded from below only"
    if service.cycles < ENOUGH_CYCLES:
        were = "was 1 outage" if service.cycles == 1 else f"were {service.cycles} outages"
        return f"the prediction is not refuted, but there {were} and a verdict needs {ENOUGH_CYCLES}"
    if service.unobserved_share > MOST_UNOBSERVED:
        return (
            f"the prediction is not refuted, but {service.unobserved_share:.1%} of the time is unobserved "
            f"and a verdict allows {MOST_UNOBSERVED:.0%}"
        )
    return None


def _gap(measured: float, predicted: float) -> str:
    if predicted == 0:
        return "the model allows no downtime, and there was some"
    if predicted == math.inf:
        return "the model allows no uptime, and there was some"
    if measured == math.inf:
        return "the service was never up"
    factor = measured / predicted
    if factor >= 2:
        return f"downtime per hour of uptime is {factor:,.1f} times the prediction"
    if factor < 0.1:
        return f"downtime per hour of uptime is 1/{1 / factor:,.0f} of the prediction"
    side = "above" if factor > 1 else "below"
    return f"downtime per hour of uptime is {_percent(abs(factor - 1))} {side} the prediction"


def _percent(share: float) -> str:
    return f"{share:,.0%}" if abs(share) >= 0.1 else f"{100 * share:.2g}%"


def _span(error: tuple[float, float]) -> str:
    low, high = (("+" if bound > 0 else "") + _percent(bound) for bound in error)
    return f"{low} to {high}" if math.isfinite(error[1]) else f"{low} or anything above"
