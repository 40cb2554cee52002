"""The checks of a model whose condition can be replayed: structure, replay, field, and the draw."""

import math
from collections.abc import Iterator

from ..._base.format import counted, format_duration, listed
from .._data.record import Finding, Prediction, Record
from .._field.estimate import FieldEstimate
from .._field.wording import CAUSE_NAMES
from .._replay.replay import Replay
from .._statistics.intervals import Interval, ratio
from .._statistics.measurement import Measurement, measure
from .decision import Check, Error, compared, percent, span
from .examination import Examination
from .interval_check import both_intervals, claimed_by, describe_gap

_FEWEST_STRETCHES = 5
"""Unexplained time in this many separate stretches is a pattern, and not one stray outage."""
_CHANCE_CONFIDENCE = 0.9999
"""A draw outside both intervals at this level is not put down to chance. Long-tailed repairs make the
intervals too narrow, so the usual one in a thousand would call too many sound runs inconclusive."""
_WIDEST_FORECAST = 0.25
"""A forecast whose interval is wider than this, either way, bears no model out."""
_FEWEST_FORECAST_FAULTS = 10
"""Fewer lone faults would miss a loss at one fault in three, as of a leader among three, too often."""
_SUSPICIONS = {
    "slow_switch_over": "a fail-over that did not end",
    "does_not_come_back": "a component that came back late or not at all",
    "uninjected_outages": "outages that no fault explains",
    "unsteady": "a state in which the service was not always the same",
}


def structure_check(found: Examination) -> Iterator[Check]:
    if found.disturbed:
        yield Check("structure", "inconclusive", "the service went down between trials, with nothing failed")
    for each in found.evidence:
        kind, names = each.finding.kind, each.finding.components
        what = {
            "hidden_single_point_of_failure": "{} is a single point of failure that the model does "
            "not know of",
            "hidden_cut_set": "{} together are a cut set that the model does not know of",
            "unknown_redundancy": "the service stays up without {}, which the model says it cannot",
        }.get(kind)
        if each.is_beyond_doubt and what:
            yield Check("structure", "refuted", what.format(listed(names)))
        elif what:
            yield Check(
                "structure",
                "inconclusive",
                f"it seems, but is not certain, that {what.format(listed(names))}",
            )
        else:
            yield Check("structure", "inconclusive", f"the run showed {_SUSPICIONS[kind]}")


def replay_check(replay: Replay, times: Interval, tolerance: float) -> Check:
    """``times`` is the factor by which the times that were drawn give more downtime than the model's own."""
    low, high = replay.interval[0] * times.low_ratio, replay.interval[1] * times.high_ratio
    value = replay.ratio * math.sqrt(times.low_ratio * times.high_ratio)
    repeated = replay._unexplained_stretches >= _FEWEST_STRETCHES
    if replay.ratio == math.inf:
        reason = "the service went down, and by the model none of the faults that came should have done that"
        return Check("replay", "refuted" if repeated else "inconclusive", reason)
    if times != Interval(1, 1):
        gap = f"downtime is {compared(value, 'what this model gives')}, whose times are not the campaign's"
    elif value:
        gap = f"downtime was {compared(value, 'what the model gives for the same faults')}"
    else:
        gap = (
            f"the service was never down, where the model gives {format_duration(replay.replayed_s)} "
            "of downtime for the same faults"
        )
    if low > 1 + tolerance or high < 1 - tolerance:
        return Check("replay", "refuted", f"{gap}, beyond the {percent(tolerance)} allowed")
    if repeated and max(replay.unexplained_down_s, replay.unexplained_up_s) > tolerance * replay.replayed_s:
        down, up = map(format_duration, (replay.unexplained_down_s, replay.unexplained_up_s))
        reason = f"the service was down for {down} when the model says up, and up for {up} when it says down"
        return Check(
            "replay", "refuted", f"{reason}, beside {format_duration(replay.replayed_s)} of replayed downtime"
        )
    if abs(value - 1) > tolerance and not low <= 1 <= high:
        return Check("replay", "inconclusive", f"{gap}, and may be anything from {span((low - 1, high - 1))}")
    return Check("replay", "consistent", "the model explains the measured downtime")


def field_check(field: FieldEstimate, tolerance: float) -> Check:
    modelled, (low, high) = field.model_unavailability, field.interval
    gap = (
        f"downtime in the field is {compared(field.unavailability / modelled, 'the model')}'s"
        if modelled
        else "the model allows no downtime in the field, and there is some"
    )
    cause = field.causes[0]
    if cause.kind != "model" and field.unavailability > modelled and cause.downtime_s_per_year > 0:
        gap += f", mostly from {CAUSE_NAMES[cause.kind]}"
    if low > modelled * (1 + tolerance) or high < modelled * (1 - tolerance):
        return Check("field", "refuted", gap)
    # A single stray probe moves the lower bound a little, too.
    apart = low > modelled * (1 + tolerance / 10) or high < modelled * (1 - tolerance / 10)
    if apart and abs(field.unavailability - modelled) > tolerance * modelled:
        return Check("field", "inconclusive", f"{gap}, but may be within the {percent(tolerance)} allowed")
    return Check("field", "consistent", "the testbed bears the model's figure for the field out")


def field_error(field: FieldEstimate | None) -> Error:
    if field is None or not field.model_unavailability:
        return 0.0, 0.0
    low, high = (bound / field.model_unavailability - 1 for bound in field.interval)
    return low, high


def unmeasured_check(found: Examination) -> Iterator[Check]:
    if found.unmeasured:
        reason = (
            f"a fail-over or a recovery of {listed(found.unmeasured)} was never seen whole, so what it "
            "costs is not known. Let the run rehearse, or lower time_scale"
        )
        yield Check("field", "inconclusive", reason)


def forecast_check(
    field: FieldEstimate | None, injected: frozenset[str], tolerance: float
) -> Iterator[Check]:
    """Whether a forecast has seen enough to bear a model out."""
    if field is None:
        yield Check("field", "inconclusive", "no trial was completed")
        return
    low, high = field.interval
    weighty = (
        down
        for down, chance in field._untried
        if chance > tolerance * field.unavailability and down <= injected
    )
    if down := next(weighty, None):
        yield Check(
            "field", "inconclusive", f"the state with {listed(down)} down matters, and was never tried"
        )
    if (
        0 < field.lone_faults < _FEWEST_FORECAST_FAULTS
        or high - low > 2 * _WIDEST_FORECAST * field.unavailability
    ):
        trials = counted(
            sum(len(each.samples) for each in field._classes if each.event in ("fault", "state")), "trial"
        )
        yield Check("field", "inconclusive", f"{trials} leave the figure too uncertain")


def draw_check(
    record: Record, service: Measurement, prediction: Prediction, found: Examination
) -> tuple[list[Check], list[Finding]]:
    """Where the intervals exclude the prediction although the replay agrees, say whether that was chance."""
    claimed = claimed_by(prediction)
    if not (found.replay and service.cycles) or both_intervals(record, service).overlaps(claimed):
        return [], []
    gap = describe_gap(service, prediction)
    # The model says how long transients last, but not exactly what the probes see meanwhile.
    measured = ratio(service.downtime_s, service.uptime_s)
    least = ratio(service.downtime_s - found.replay.transient_s, service.uptime_s + found.replay.transient_s)
    most = ratio(service.downtime_s + found.transient_up_s, service.uptime_s - found.transient_up_s)
    factors = (max(least, 0) / measured, most / measured) if measured < math.inf else (1.0, 1.0)
    strict = measure(record.service, _CHANCE_CONFIDENCE, cycles=service._cycles)
    if not both_intervals(record, strict).widened(*factors).overlaps(claimed):
        reason = f"the replay agrees with the model, but {gap}, which chance does not explain"
        return [Check("draw", "inconclusive", reason)], []
    if both_intervals(record, service).widened(*factors).overlaps(claimed):
        why = "The difference lies in transients that the campaign's short repairs cut off or overlap"
    else:
        why = "The draw was unlucky"
    message = (
        f"The intervals exclude the prediction: {gap}. {why}. Given the faults that came, the model explains "
        "the downtime."
    )
    return [], [Finding("unlucky_draw", (), message)]
