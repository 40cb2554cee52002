"""The measured availability against the prediction, by Keesee's interval and the bootstrap.

This decides where there is no replay. An error in downtime is here a relative error in downtime / uptime.
For a service that is mostly up, that is the relative error in its downtime per year.
"""

import math
from collections.abc import Sequence

from scipy import special

from .._data.record import Prediction, Record
from .._data.timeline import DOWN, UNOBSERVED, UP
from .._statistics.intervals import ENOUGH_CYCLES, Interval, ratio, tail
from .._statistics.measurement import Measurement
from .biases import Bias
from .decision import USUAL_TOLERANCE, Check, Error, compared, equivalence, percent, span

MOST_UNOBSERVED = 0.05
"""With a larger share of the time unobserved, no model is called consistent. A judgement: gaps may hide
outages, but a stricter limit would void runs for a short pause of the probes."""
_LOG_RESOLUTION_S = 300.0
"""A log may miss outages shorter than this: five minutes is the longest usual interval of a monitor."""


def both_intervals(record: Record, service: Measurement) -> Interval:
    """All that either interval admits, with the two cases that neither is made for.

    An outage that has not ended may last any time longer. And a service that was never down, where the model
    expected enough outages for a verdict, has shown how seldom it fails.
    """
    allowed, count = service.keesee.hull(service.bootstrap), service.cycles
    seen = record.service.states[record.service.states != UNOBSERVED]
    if count and seen[-1] == DOWN and record.service.closing != UP and service.uptime_s:
        score = (
            special.fdtri(2 * count, 2 * count - 2, 1 - tail(service.confidence)) if count > 1 else math.inf
        )
        high = ratio(service.downtime_s, service.uptime_s) * ratio(count, count - 1) * float(score)
        return allowed.hull(Interval(allowed.low_ratio, high))
    return service.keesee if not count and _outages_expected(record, service) >= ENOUGH_CYCLES else allowed


def _outages_expected(record: Record, service: Measurement) -> float:
    """Of those that the probes would have seen."""
    prediction = record.prediction
    if not (prediction and prediction.mean_downtime_s):
        return 0.0
    interval_s = record.conditions.probe_interval_s if record.conditions else record.probe_interval_s
    shortest_s = _LOG_RESOLUTION_S if interval_s is None else interval_s
    return service.observed_s * prediction.unavailability / max(prediction.mean_downtime_s, shortest_s)


def claimed_by(prediction: Prediction) -> Interval:
    """The prediction with its own error."""
    predicted = ratio(prediction.unavailability, prediction.availability)
    claimed = Interval(predicted, predicted)
    return (
        claimed.hull(Interval.of_unavailability(*prediction.unavailability_range))
        if prediction.unavailability_range
        else claimed
    )


def interval_check(
    service: Measurement,
    allowed: Interval,
    prediction: Prediction,
    tolerance: float | None,
    biases: Sequence[Bias],
) -> tuple[Check, Error | None]:
    """Set the prediction against ``allowed``, and say which errors in downtime remain possible.

    A bias of the run acts both ways: a difference that it may have caused refutes nothing, and an agreement
    that it may have caused bears nothing out.
    """
    predicted, claimed = ratio(prediction.unavailability, prediction.availability), claimed_by(prediction)
    biased = claimed.widened(
        math.prod(each.lower for each in biases), math.prod(each.higher for each in biases)
    )
    error = _downtime_error(allowed, biased)
    slack = (max(1 - tolerance, 0), 1 + tolerance) if tolerance else (1, 1)
    greatest = max(biases, key=lambda each: each.size, default=None)

    if (
        service.observed_s
        and not allowed.overlaps(claimed.widened(*slack))
        and (service.cycles or (allowed == service.keesee and _is_telling(service, prediction)))
    ):
        gap = describe_gap(service, prediction)
        if greatest and allowed.overlaps(biased.widened(*slack)):
            return Check("intervals", "inconclusive", f"{gap}, but {greatest.why}"), error
        beyond = f"beyond the {percent(tolerance)} allowed" if tolerance else "more than chance explains"
        return Check("intervals", "refuted", f"{gap}, {beyond}"), error
    if lack := why_insufficient(service):
        return Check("intervals", "inconclusive", lack), error
    if tolerance is not None:
        return equivalence(error, tolerance), error
    if greatest and greatest.size > USUAL_TOLERANCE:
        return hidden_by(greatest), error
    reason = "the measurement bears the prediction out"
    if not allowed.overlaps(Interval(predicted, predicted)):
        reason += ", given the prediction's own error"
    if error:
        reason += f". This run could have missed an error in downtime of {span(error)}"
    return Check("intervals", "consistent", reason), error


def hidden_by(bias: Bias) -> Check:
    reason = f"the model is not refuted, but {bias.why}, which could hide an error of {percent(bias.size)}"
    return Check("bias", "inconclusive", reason)


def _is_telling(service: Measurement, prediction: Prediction) -> bool:
    """Whether having seen no outage says anything."""
    return service.uptime_s > ENOUGH_CYCLES * (prediction.mean_uptime_s or math.inf)


def _downtime_error(allowed: Interval, claimed: Interval) -> Error | None:
    if claimed.high_ratio == 0 or claimed.low_ratio == math.inf:
        return None
    return allowed.low_ratio / claimed.high_ratio - 1, ratio(allowed.high_ratio, claimed.low_ratio) - 1


def why_insufficient(service: Measurement) -> str | None:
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


def describe_gap(service: Measurement, prediction: Prediction) -> str:
    measured = ratio(service.downtime_s, service.uptime_s)
    predicted = ratio(prediction.unavailability, prediction.availability)
    if predicted == 0:
        return "the model allows no downtime, and there was some"
    if predicted == math.inf:
        return "the model allows no uptime, and there was some"
    if measured == math.inf:
        return "the service was never up"
    if measured == 0:
        expected = service.observed_s * (prediction.outages_per_h or 0) / 3600
        return f"the service was never down, where the model expected {expected:,.0f} outages"
    return f"downtime per hour of uptime is {compared(measured / predicted, 'the prediction')}"
