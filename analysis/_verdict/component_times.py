"""Each component's achieved MTTF and MTTR, beside those that the model asked for."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._base.format import format_duration
from ...models._internal import Component, Exponential, Law
from .._data.record import Conditions, Finding, Record
from .._prediction.campaign_model import campaign_model, delay_h
from .._statistics.intervals import ENOUGH_CYCLES, Estimate
from .._statistics.measurement import finite
from .._statistics.periods import periods_of
from .timing_errors import TimingErrors

_SIGNIFICANCE = 1e-4
"""A judgement: a tenth of the other checks' level, because every component is tested twice."""
_LEAST_ERROR = 0.1
"""A smaller relative error gets no finding. A judgement: a long run makes even a harmless one significant."""


@dataclass(frozen=True)
class Achieved:
    """A component's observed MTTF and MTTR beside the model's, in wall-clock time.

    An expected one is None where the model has no single figure for it, as for a spare that is idle part of
    the time or a repair that waits for a crew.
    """

    failures: int
    repairs: int
    mttf_s: Estimate
    mttr_s: Estimate | None
    expected_mttf_s: float | None
    expected_mttr_s: float | None

    def to_dict(self) -> dict[str, object]:
        def figures(mean: Estimate | None, expected: float | None) -> dict[str, object]:
            return {
                "achieved": mean and finite(mean.value),
                "interval": mean and [mean.low, finite(mean.high)],
                "expected": expected,
            }

        return {
            "failures": self.failures,
            "repairs": self.repairs,
            "mttf_s": figures(self.mttf_s, self.expected_mttf_s),
            "mttr_s": figures(self.mttr_s, self.expected_mttr_s),
        }


def achieved_times(record: Record, confidence: float) -> dict[str, Achieved]:
    found, conditions = {}, record.conditions or Conditions()
    for name, part in _as_drawn(record).items():
        up, down = periods_of(record, name)
        life_s, repair_s = (
            3600 * (distribution.mean + delay_h(part, kind, conditions)) if distribution else None
            for kind, distribution in _period_distributions(part).items()
        )
        found[name] = Achieved(
            failures=int(up.ended.sum()),
            repairs=int(down.ended.sum()),
            mttf_s=up.mean(confidence),
            mttr_s=down.mean(confidence) if len(down.lengths_s) else None,
            expected_mttf_s=life_s,
            expected_mttr_s=repair_s,
        )
    return found


def component_time_findings(
    record: Record, achieved: Mapping[str, Achieved], timing_errors: TimingErrors
) -> Iterator[Finding]:
    """Name each MTTF or MTTR that is off by more than chance, a tenth, and the latencies together."""
    latencies = record.conditions.latencies if record.conditions else {}
    for name, part in _as_drawn(record).items():
        times, distributions, latency = achieved[name], _period_distributions(part), latencies.get(name)
        slack_s = abs(latency.fail_s) + abs(latency.repair_s) + 2 * latency.error_s if latency else 0.0
        slack_s += sum(
            abs(timing_errors[name, kind].total_s) for kind in distributions if (name, kind) in timing_errors
        )
        for label, distribution, count, mean, expected_s in (
            ("MTTF", distributions["fail"], times.failures, times.mttf_s, times.expected_mttf_s),
            ("MTTR", distributions["repair"], times.repairs, times.mttr_s, times.expected_mttr_s),
        ):
            if not (distribution and mean and expected_s) or count < ENOUGH_CYCLES:
                continue
            beyond_s = abs(mean.value - expected_s) - slack_s
            if (
                beyond_s > _LEAST_ERROR * expected_s
                and _tail_probability(distribution, count, mean.value / expected_s) < _SIGNIFICANCE
            ):
                yield Finding(
                    "component_times",
                    (name,),
                    f"The {label} of {name} was {format_duration(mean.value)} ({format_duration(mean.low)} "
                    f"to {format_duration(mean.high)}), where the model expects "
                    f"{format_duration(expected_s)}.",
                )


def _as_drawn(record: Record) -> dict[str, Component]:
    model = record.model
    if model and record.conditions:
        model = campaign_model(model, record.conditions, latencies=False)
    return {name: part for name, part in model.components.items() if name in record.targets} if model else {}


def _period_distributions(part: Component) -> dict[str, Law | None]:
    """The distributions whose means are those of the part's up and down periods.

    When a parent cuts periods short, time over events is the mean of an exponential distribution only.
    """
    distributions = {
        "fail": None if part.standby_mode in ("warm", "cold") else part.failure,
        "repair": None if part.crew or part.escalated_share or part.coverage < 1 else part.repair,
    }
    return {
        kind: None
        if part.visit_interval or (part.runs_on and not isinstance(distribution, Exponential))
        else distribution
        for kind, distribution in distributions.items()
    }


def _tail_probability(distribution: Law, count: int, factor: float) -> float:
    """The probability that a mean of ``count`` draws is this far off, by a gamma approximation."""
    draws = distribution.samples(np.random.default_rng(0), 20_000) / distribution.mean
    shape = count / max(float(draws.var()), 1e-6)
    below, above = special.gammainc(shape, shape * factor), special.gammaincc(shape, shape * factor)
    return float(min(below, above)) if math.isfinite(factor) else 0.0
