"""Bounds on how far a run itself, and not its model, may have moved the measured downtime."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...models._internal import Law
from .._data.record import Record
from .._data.timeline import DOWN
from .._prediction.campaign_model import campaign_model
from .._prediction.predict import quick_solution
from .._statistics.intervals import ratio
from .timing_errors import TimingErrors, timing_bias

_WITHHELD = "not every fault that the model drew took place, or lasted as drawn"


class Bias(NamedTuple):
    """The run may have multiplied downtime / uptime by anything between ``lower`` and ``higher``."""

    lower: float
    higher: float
    why: str

    @property
    def size(self) -> float:
        return max(1 - self.lower, self.higher - 1)


def run_biases(record: Record, timing_errors: TimingErrors) -> list[Bias]:
    late = Bias(
        *timing_bias(record, timing_errors),
        "the actions did not keep to their planned times and rehearsed latencies",
    )
    biases = [withheld_bias(record), late]
    if hidden := hidden_overlaps(record):
        biases.append(
            Bias(1 - hidden[1], 1, "outages shorter than the probes' timeout pass for slow answers")
        )
    return [each for each in biases if each.size]


def withheld_bias(record: Record) -> Bias:
    """From faults that failed, or that a limit skipped or cut short.

    Each takes a repair's remaining time away from its component's downtime. The model says what that does
    to the service. The bound is twice that, since the lost times themselves were never seen.
    """
    lost = Counter(record.withheld)
    lost.update(each.component for each in record.actions if each.outcome == "failed")
    model, conditions = record.model, record.conditions
    if not lost:
        return Bias(0 if any(note.kind == "limit" for note in record.notes) else 1, 1, _WITHHELD)
    if not (model and conditions and lost.keys() <= record.targets.keys() & model.components.keys()):
        return Bias(0, 1, _WITHHELD)
    drawn, kept = campaign_model(model, conditions, latencies=False).components, {}
    for name, count in lost.items():
        timeline = record.targets[name]
        longest_s = float(timeline.durations_s[timeline.states == DOWN].max(initial=0))
        lost_s = count * _remaining_s(drawn[name].repair, longest_s if name in record.withheld else 0)
        if not (timeline.downtime_s and timeline.uptime_s):
            return Bias(0, 1, _WITHHELD)
        kept[name] = 1 / (1 + lost_s / timeline.downtime_s) / (1 + lost_s / timeline.uptime_s)
    rarer = model.retimed(
        lambda name, kind, each: each.scaled(1 / kept[name]) if name in kept and kind == "fail" else each
    )
    usual, without = (quick_solution(each, conditions) for each in (model, rarer))
    factor = ratio(without.unavailability * usual.availability, usual.unavailability * without.availability)
    return Bias(min(1.0, factor) ** 2, 1, _WITHHELD)


def _remaining_s(repair: Law | None, since_s: float) -> float:
    """The mean time left of a repair that has lasted ``since_s``, and no less than that of a new one."""
    if repair is None:
        return float("inf")
    draws_s = 3600 * repair.samples(np.random.default_rng(0), 10_000)
    left_s = draws_s[draws_s > since_s] - since_s
    return max(3600 * repair.mean, float(left_s.mean()) if len(left_s) else 0.0)


def hidden_overlaps(record: Record) -> tuple[tuple[str, ...], float] | None:
    """Redundant components that hang, and the most of the predicted downtime that can go unseen.

    A fault that hangs is held for the probes' deadline, but the overlap of two may be shorter than that.
    """
    model, conditions, prediction = record.model, record.conditions, record.prediction
    if not (model and conditions and prediction and prediction.mean_downtime_s):
        return None
    names = tuple(
        name for name, each in conditions.latencies.items() if each.hangs and model._settles_up({name})
    )
    return (names, min(1.0, conditions.probe_timeout_s / prediction.mean_downtime_s)) if names else None
