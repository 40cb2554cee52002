"""Analyse a record: measure the service, judge the prediction, and gather the findings."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Literal, get_args

from ..._base.errors import InputError
from ..._base.format import listed
from .._data.record import Finding, Prediction, Record
from .._data.timeline import DOWN
from .._field.estimate import FieldEstimate
from .._prediction.campaign_model import uninjected
from .._replay.replay import Replay
from .._statistics.bursts import outages_of
from .._statistics.cycles import Cycles
from .._statistics.intervals import Interval, keesee
from .._statistics.measurement import Measurement, finite, measure
from .assumptions import check_assumptions
from .component_times import Achieved, achieved_times, component_time_findings
from .decision import EXIT_CODES, Check, Verdict
from .examination import examine
from .judgement import judge
from .timing_errors import timing_errors_of, timing_findings

IntervalName = Literal["both", "keesee", "bootstrap", "event-count"]


@dataclass(frozen=True)
class Analysis:
    """The result of `analyze`: the measurements, the verdict on the prediction, and the findings."""

    name: str
    verdict: Verdict | None
    """None when there is no prediction."""
    summary: str
    """The verdict and its reason, in a sentence or two."""
    confidence: float
    interval: IntervalName
    service: Measurement
    prediction: Prediction | None
    findings: tuple[Finding, ...]
    targets: Mapping[str, Measurement]
    components: Mapping[str, Achieved]
    """The MTTF and MTTR that each target that is a component of the model turned out to have."""
    downtime_error: tuple[float, float] | None
    """The relative errors in the predicted downtime that the observation leaves possible: (-0.2, 0.25) says
    that the truth is between 20% less and 25% more."""
    tolerance: float | None
    equivalent: bool | None
    """Whether the error is shown to be within ``tolerance``."""
    event_count: Interval | None
    """The published interval, which is too narrow. Only when it is asked for."""
    replay: Replay | None = None
    """The measured downtime against the model's for the same faults. None without a component history."""
    field: FieldEstimate | None = None
    """What the trials say of the field. None without trials, or if the campaign showed what they cannot
    size."""
    checks: tuple[Check, ...] = ()

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    def to_dict(self) -> dict[str, object]:
        """What ``--json`` prints."""
        service = self.service.to_dict()
        if self.event_count:
            service["intervals"]["event_count"] = list(self.event_count.availability)
        return {
            "verdict": self.verdict,
            "summary": self.summary,
            "name": self.name,
            "confidence": self.confidence,
            **service,
            "predicted": self.prediction and _predicted(self.prediction),
            "downtime_error": self.downtime_error and [finite(bound) for bound in self.downtime_error],
            "equivalence": self.tolerance and {"tolerance": self.tolerance, "equivalent": self.equivalent},
            "replay": self.replay and self.replay.to_dict(),
            "field": self.field and self.field.to_dict(),
            "checks": [asdict(check) for check in self.checks],
            "findings": [finding.to_dict() for finding in self.findings],
            "targets": {name: target.to_dict() for name, target in self.targets.items()},
            "components": {name: times.to_dict() for name, times in self.components.items()},
        }


def _predicted(prediction: Prediction) -> dict[str, object]:
    return asdict(prediction) | {
        "as_written": prediction.availability if prediction.as_written is None else prediction.as_written,
        "unavailability_range": prediction.unavailability_range and list(prediction.unavailability_range),
        "field_unavailability_range": prediction.field_unavailability_range
        and list(prediction.field_unavailability_range),
        "outages_per_h": prediction.outages_per_h,
    }


def analyze(
    record: Record,
    *,
    confidence: float = 0.95,
    interval: IntervalName = "both",
    tolerance: float | None = None,
) -> Analysis:
    """Measure the service, judge the record's prediction, and look for what the reader must know.

    The verdict is the worst answer of the checks: structure, replay and field for a campaign, and the two
    intervals where there is no replay. If ``interval`` names one, that alone decides.
    ``tolerance`` is the relative error in downtime that is good enough (0.1 is 10%), and asks for an
    equivalence test. The same record always gives the same answer.
    """
    if interval not in get_args(IntervalName):
        raise InputError(f"the interval is one of {', '.join(get_args(IntervalName))}, not {interval!r}")
    if tolerance is not None and not tolerance > 0:
        raise InputError(f"the tolerance must be above 0 (0.1 is 10%), not {tolerance:g}")
    prediction = record.prediction
    outages = outages_of(record)
    cycles = Cycles.of(record.service, outages)
    outage_s = prediction.mean_downtime_s if prediction else None
    service = measure(record.service, confidence, cycles=cycles, mean_downtime_s=outage_s)
    findings = list(record.notes)

    event_count = None
    if interval == "event-count":
        failures = max(_component_failures(record), service.cycles)
        event_count = keesee(service.uptime_s, service.downtime_s, failures, confidence)
        findings.append(_too_narrow(failures, service.cycles))
    named = event_count or {"keesee": service.keesee, "bootstrap": service.bootstrap}.get(interval)
    found = examine(record, outages, confidence)
    judgement = judge(record, service, found, tolerance, named)

    components, timing_errors = achieved_times(record, confidence), timing_errors_of(record)
    findings += [each.finding for each in found.evidence] + found.transient_findings + judgement.findings
    findings += component_time_findings(record, components, timing_errors)
    findings += timing_findings(record, timing_errors)
    findings += _not_injected(record)
    # With a model, other distributions are no surprise, and the bootstrap allows for them.
    expect_exponential = record.model is None or interval in ("keesee", "event-count")
    findings += check_assumptions(record, cycles, service, expect_exponential=expect_exponential)

    return Analysis(
        name=record.name,
        verdict=judgement.verdict,
        summary=judgement.summary,
        confidence=confidence,
        interval=interval,
        service=service,
        prediction=prediction,
        findings=tuple(findings),
        targets={
            name: service if timeline is record.service else measure(timeline, confidence)
            for name, timeline in record.targets.items()
        },
        components=components,
        downtime_error=judgement.downtime_error,
        tolerance=tolerance,
        equivalent=judgement.equivalent,
        event_count=event_count,
        replay=found.replay,
        field=found.in_field,
        checks=judgement.checks,
    )


def _component_failures(record: Record) -> int:
    if record.actions:
        return sum(
            action.kind == "fail" and action.outcome == "confirmed" and action.drawn_s is not None
            for action in record.actions
        )
    return sum(int((target.states == DOWN).sum()) for target in record.targets.values())


def _too_narrow(failures: int, outages: int) -> Finding:
    return Finding(
        "too_narrow",
        (),
        f"The event-count interval is too narrow, and serves only to compare with published results: it "
        f"takes its degrees of freedom from {failures:,} component failures, where the service had "
        f"{outages:,} outages.",
    )


def _not_injected(record: Record) -> Iterator[Finding]:
    if (
        record.model
        and record.conditions
        and not record.is_forecast
        and (names := uninjected(record.model, record.conditions))
    ):
        yield Finding(
            "not_injected",
            tuple(names),
            f"The campaign does not fail {listed(names, 'or')}. The prediction assumes that "
            f"{'it never fails' if len(names) == 1 else 'they never fail'}, so the verdict says nothing of "
            "that part of the model.",
        )
