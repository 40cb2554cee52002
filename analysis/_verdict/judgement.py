"""Which checks decide for an observation, and the answer that they give together."""

from dataclasses import dataclass, field

from .._data.record import Finding, Prediction, Record
from .._field.wording import field_sentence
from .._prediction.predict import prediction_as_drawn
from .._statistics.intervals import ENOUGH_CYCLES, Interval
from .._statistics.measurement import Measurement
from .biases import run_biases, withheld_bias
from .checks import (
    draw_check,
    field_check,
    field_error,
    forecast_check,
    replay_check,
    structure_check,
    unmeasured_check,
)
from .decision import USUAL_TOLERANCE, Check, Error, Verdict, equivalence, is_within, span, worst
from .examination import Examination
from .interval_check import both_intervals, claimed_by, hidden_by, interval_check, why_insufficient
from .timing_errors import timing_errors_of


@dataclass(frozen=True)
class Judgement:
    """A verdict with its sentences, its checks, and the errors in downtime that remain possible."""

    verdict: Verdict | None
    summary: str
    checks: tuple[Check, ...] = ()
    downtime_error: Error | None = None
    equivalent: bool | None = None
    findings: list[Finding] = field(default_factory=list)


def judge(
    record: Record,
    service: Measurement,
    found: Examination,
    tolerance: float | None = None,
    named: Interval | None = None,
) -> Judgement:
    """The worst answer of all checks. If an interval is ``named``, that alone decides."""
    prediction = record.prediction
    if prediction is None:
        rough = f" With under {ENOUGH_CYCLES} outages the intervals are rough."
        return Judgement(
            None, f"There is no prediction to judge.{rough * (0 < service.cycles < ENOUGH_CYCLES)}"
        )
    checks, error, findings = _all_checks(record, service, prediction, found, tolerance)
    decisive, dissent = worst(checks), ""
    if named and not record.is_forecast:
        by_all = decisive
        decisive, error = _by_intervals(record, service, prediction, tolerance, named)
        checks = [decisive, *(each for each in checks if each.name not in ("intervals", "equivalence"))]
        if by_all.verdict != decisive.verdict and (found.replay or found.evidence):
            dissent = (
                f" That is by the one interval asked for. By all checks it is {by_all.verdict}: "
                f"{by_all.reason}."
            )
    summary = f"{decisive.verdict.capitalize()}: {decisive.reason}.{dissent}"
    if found.in_field:
        sentence = field_sentence(found.in_field)
        summary += (
            f" {sentence}" if record.is_forecast else f" In the field: {sentence[0].lower()}{sentence[1:]}"
        )
    equivalent = (
        None if tolerance is None else decisive.verdict == "consistent" and is_within(error, tolerance)
    )
    return Judgement(decisive.verdict, summary, tuple(checks), error, equivalent, findings)


def _all_checks(
    record: Record, service: Measurement, prediction: Prediction, found: Examination, tolerance: float | None
) -> tuple[list[Check], Error | None, list[Finding]]:
    allowed = tolerance or USUAL_TOLERANCE
    checks = list(structure_check(found))
    in_field = [field_check(found.in_field, allowed)] if found.in_field and not found.disturbed else []
    error: Error | None
    if record.is_forecast and record.conditions:
        error = field_error(found.in_field) if found.in_field else None
        checks += [*in_field, *forecast_check(found.in_field, record.conditions.injected, allowed)]
        if record.withheld:  # the longest losses are then the ones that are missing
            checks.append(Check("bias", "inconclusive", "limits.longest_outage cut trials short"))
        return checks + ([equivalence(error, tolerance)] if tolerance else []), error, []

    as_drawn = prediction_as_drawn(record) if found.replay and prediction.method != "given" else None
    times = as_drawn and _times_factor(as_drawn, prediction)
    if not (found.replay and as_drawn and times):
        check, error = _by_intervals(record, service, prediction, tolerance, both_intervals(record, service))
        return [*checks, check, *in_field], error, []

    (low, high), (least, most) = found.replay.interval, field_error(found.in_field)
    error = low * times.low_ratio * (1 + least) - 1, high * times.high_ratio * (1 + most) - 1
    if tolerance is None:
        answer = Check(
            "error",
            "consistent",
            f"the model agrees with the testbed. Its error in downtime is {span(error)}",
        )
    else:
        answer = equivalence(error, tolerance)
    replayed = replay_check(found.replay, times, allowed)
    drawn, findings = (
        draw_check(record, service, as_drawn, found) if replayed.verdict == "consistent" else ([], [])
    )
    checks += [replayed, *in_field, *unmeasured_check(found)]
    if found.evidence:  # one long outage is no pattern for the replay, but may be more than chance allows
        by_intervals, _ = _by_intervals(
            record, service, prediction, tolerance, both_intervals(record, service)
        )
        checks += [by_intervals] * (by_intervals.verdict == "refuted")
    if (withheld := withheld_bias(record)).size > allowed:
        checks.append(hidden_by(withheld))
    if lack := why_insufficient(service):
        checks.append(Check("observation", "inconclusive", lack))
    checks += drawn
    return [answer, *checks] if answer.verdict == "consistent" else [*checks, answer], error, findings


def _by_intervals(
    record: Record, service: Measurement, prediction: Prediction, tolerance: float | None, allowed: Interval
) -> tuple[Check, Error | None]:
    return interval_check(
        service, allowed, prediction, tolerance, run_biases(record, timing_errors_of(record))
    )


def _times_factor(as_drawn: Prediction, own: Prediction) -> Interval | None:
    """How much more downtime the campaign's times give than the model's own, where those differ.

    Both are known, so this needs no luck of the draw. The rehearsal's error is in both, and mostly cancels.
    """
    if as_drawn is own:
        return Interval(1, 1)
    drawn, claimed = claimed_by(as_drawn), claimed_by(own)
    if not (0 < claimed.low_ratio <= claimed.high_ratio < float("inf")):
        return None
    if "simulation" in (as_drawn.method, own.method):
        return Interval(drawn.low_ratio / claimed.high_ratio, drawn.high_ratio / claimed.low_ratio)
    return Interval(*sorted((drawn.low_ratio / claimed.low_ratio, drawn.high_ratio / claimed.high_ratio)))
