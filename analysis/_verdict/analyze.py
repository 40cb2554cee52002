"""From an observation to its verdict."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Literal, get_args

from ..._base.errors import InputError
from ..._base.format import listed
from .._data.record import Finding, Prediction, Record
from .._data.timeline import DOWN
from .._diagnosis.diagnose import diagnose
from .._prediction.campaign_model import uninjected
from .._statistics.cycles import Cycles
from .._statistics.intervals import Interval, keesee
from .._statistics.measurement import Measurement, finite, measure
from .assumptions import check_assumptions, hidden_overlaps
from .component_times import Achieved, achieved_times, unlike_the_model
from .decision import EXIT_CODES, Excuse, Verdict, judge
from .timing_errors import Slips, slip_factors, slip_findings, slips_of

IntervalName = Literal["both", "keesee", "bootstrap", "event-count"]


@dataclass(frozen=True)
class Analysis:
    """What an observation says of a prediction."""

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
            "findings": [finding.to_dict() for finding in self.findings],
            "targets": {name: target.to_dict() for name, target in self.targets.items()},
            "components": {name: times.to_dict() for name, times in self.components.items()},
        }


def _predicted(prediction: Prediction) -> dict[str, object]:
    return asdict(prediction) | {
        "as_written": prediction.availability if prediction.as_written is None else prediction.as_written,
        "unavailability_range": prediction.unavailability_range and list(prediction.unavailability_range),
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

    The prediction is refuted when it is outside both intervals, or outside the one that ``interval`` names.
    ``tolerance`` is the relative error in downtime that is good enough (0.1 is 10%), and asks for an
    equivalence test. The same record always gives the same answer.
    """
    if interval not in get_args(IntervalName):
        raise InputError(f"the interval is one of {', '.join(get_args(IntervalName))}, not {interval!r}")
    if tolerance is not None and not tolerance > 0:
        raise InputError(f"the tolerance must be above 0 (0.1 is 10%), not {tolerance:g}")
    prediction = record.prediction
    cycles = Cycles.of(record.service)
    outage_s = prediction.mean_downtime_s if prediction else None
    service = measure(record.service, confidence, cycles=cycles, mean_downtime_s=outage_s)
    findings = list(record.notes)

    event_count = None
    if interval == "event-count":
        failures = max(_component_failures(record), service.cycles)
        allowed = event_count = keesee(service.uptime_s, service.downtime_s, failures, confidence)
        findings.append(_too_narrow(failures, service.cycles))
    elif interval == "both":
        allowed = service.keesee.hull(service.bootstrap)
    else:
        allowed = service.keesee if interval == "keesee" else service.bootstrap
    slips = slips_of(record)
    judgement = judge(service, allowed, prediction, tolerance, _excuses(record, slips))

    components = achieved_times(record, confidence)
    findings += diagnose(record)
    findings += unlike_the_model(record, components, slips)
    findings += slip_findings(record, slips)
    findings += _not_injected(record)
    # With a model, other laws are no surprise, and the bootstrap allows for them.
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
    )


def _excuses(record: Record, slips: Slips) -> Iterator[Excuse]:
    limited = any(note.kind == "limit" for note in record.notes)
    if limited or any(action.outcome == "failed" for action in record.actions):
        yield Excuse(0, 1, "not every fault that the model drew took place, or lasted as drawn")
    if hidden := hidden_overlaps(record):
        yield Excuse(1 - hidden[1], 1, "outages shorter than the probes' timeout pass for slow answers")
    why = "the actions did not keep to their planned times and rehearsed latencies, which may explain that"
    yield Excuse(*slip_factors(record, slips), why)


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
    if record.model and record.conditions and (names := uninjected(record.model, record.conditions)):
        yield Finding(
            "not_injected",
            tuple(names),
            f"The campaign does not fail {listed(names, 'or')}. The prediction assumes that "
            f"{'it never fails' if len(names) == 1 else 'they never fail'}, so the verdict says nothing of "
            "that part of the model.",
        )
