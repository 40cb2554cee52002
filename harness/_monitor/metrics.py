"""A run as Prometheus metrics. Labels come only from the study file, so their number is bounded."""

import math
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any, get_args

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from ...analysis._internal import UNOBSERVED, Timeline
from .._store.meta import ENDED, Status
from .follow import Histogram, Snapshot, last_state

STATUSES = get_args(Status)
SILENT_S = 2.0
"""The controller writes four times a second. After this long, what it last saw is no longer the state."""

_Values = Mapping[Any, float | None]
"""By the tuple of their labels' values."""


def state_now(snapshot: Snapshot, timeline: Timeline | None) -> int:
    observing = snapshot.status == "measuring" and snapshot.silence_s < SILENT_S
    return last_state(timeline) if observing else UNOBSERVED


def exposition(snapshot: Snapshot) -> bytes:
    class Once(Collector):
        def collect(self) -> list[Metric]:
            return [
                *_answer(snapshot),
                *_run(snapshot),
                *_states(snapshot),
                *_estimates(snapshot),
                *_actions(snapshot),
            ]

    registry = CollectorRegistry()
    registry.register(Once())
    return generate_latest(registry)


def _metric(name: str, text: str, values: _Values | float | None, *labels: str) -> Metric:
    """A value of None is left out: to Prometheus, that is what not knowing looks like."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = kind(f"ninelab_{name}", text, labels=labels)
    for key, value in values.items() if isinstance(values, Mapping) else [((), values)]:
        if value is not None and not math.isnan(value):
            metric.add_metric(key, value)
    return metric


def _histogram(name: str, text: str, values: Mapping[Any, Histogram], *labels: str) -> Metric:
    metric = HistogramMetricFamily(f"ninelab_{name}", text, labels=labels)
    for key, histogram in values.items():
        bounds = [*map(str, histogram.bounds_s), "+Inf"]
        metric.add_metric(
            key, list(zip(bounds, accumulate(histogram.counts), strict=True)), histogram.total_s
        )
    return metric


def _answer(snapshot: Snapshot) -> Iterator[Metric]:
    def sides(bounds: tuple[float, float]) -> _Values:
        return {(side,): bound for side, bound in zip(("lower", "upper"), bounds, strict=True)}

    if not (analysis := snapshot.analysis):
        return
    verdicts = {
        (verdict,): verdict == analysis.verdict for verdict in ("consistent", "inconclusive", "refuted")
    }
    yield _metric(
        "verdict", "1 for the verdict so far. It is final once the run has ended.", verdicts, "verdict"
    )
    if error := analysis.downtime_error:
        text = "The relative errors in the model's downtime that remain possible."
        yield _metric("downtime_error_bound_ratio", text, sides(error), "bound")
    if replay := analysis.replay:
        yield _metric("replay_ratio", "Measured downtime over the model's for the same faults.", replay.ratio)
        yield _metric("replay_bound_ratio", "Its confidence interval.", sides(replay.interval), "bound")
    if field := analysis.field:
        text = "The unavailability in the field, with the measured transients."
        yield _metric("field_unavailability_ratio", text, field.unavailability)
        yield _metric(
            "field_unavailability_bound_ratio", "Its confidence interval.", sides(field.interval), "bound"
        )
        text = "The unavailability in the field, by the model as written."
        yield _metric("model_field_unavailability_ratio", text, field.model_unavailability)


def _run(snapshot: Snapshot) -> Iterator[Metric]:
    ended = snapshot.status in ENDED
    yield _metric(
        "run_info", "The study and the command.", {(snapshot.name, snapshot.kind): 1}, "study", "kind"
    )
    statuses = {(status,): status == snapshot.status for status in STATUSES}
    yield _metric("run_status", "1 for what the run is doing, or how it ended.", statuses, "status")
    yield _metric("run_ended", "1 once the run has ended, in whatever way.", ended)
    yield _metric("run_progress_ratio", "How much of the run is done.", snapshot.progress)
    yield _metric("run_remaining_seconds", "An estimate of the time left.", snapshot.time_left_s)
    silence_s = snapshot.silence_s if math.isfinite(snapshot.silence_s) and not ended else None
    yield _metric("controller_silence_seconds", "How long ago the controller last wrote.", silence_s)
    unrestored = {(name,): ended and name in snapshot.may_be_failed for name in snapshot.components}
    text = "1 if the run has ended and this component may still be failed."
    yield _metric("component_unrestored", text, unrestored, "component")


def _states(snapshot: Snapshot) -> Iterator[Metric]:
    def up(timeline: Timeline) -> int | None:
        return None if (state := state_now(snapshot, timeline)) == UNOBSERVED else state

    service = snapshot.service
    yield _metric("service_up", "1 if every probe of the service passes; absent if unobserved.", up(service))
    components = {(name,): up(timeline) for name, timeline in snapshot.targets.items()}
    yield _metric("component_up", "1 if the component is up; absent if unobserved.", components, "component")
    yield _metric("uptime_seconds_total", "Time for which the service was seen up.", service.uptime_s)
    yield _metric("downtime_seconds_total", "Time for which the service was seen down.", service.downtime_s)
    yield _metric("unobserved_seconds_total", "Time that is neither up nor down.", service.unobserved_s)
    durations = {(name,): histogram for name, histogram in snapshot.probe_durations.items()}
    yield _histogram("probe_duration_seconds", "How long the service's probes took.", durations, "probe")


def _estimates(snapshot: Snapshot) -> Iterator[Metric]:
    measured, prediction = snapshot.measured, snapshot.prediction
    yield _metric("outages_total", "Outages of the service.", measured.cycles)
    yield _metric("measured_availability_ratio", "Uptime over observed time.", measured.availability)
    intervals = {"keesee": measured.keesee, "bootstrap": measured.bootstrap} if measured.cycles else {}
    bounds = {
        (method, side): bound
        for method, interval in intervals.items()
        for side, bound in zip(("lower", "upper"), interval.availability, strict=True)
    }
    text = "The confidence intervals of the measured availability."
    yield _metric("measured_availability_bound_ratio", text, bounds, "method", "bound")
    if prediction:
        text = "What the model says of this campaign, which is accelerated."
        yield _metric("predicted_availability_ratio", text, prediction.availability)
        least, most = prediction.unavailability_range or (prediction.unavailability,) * 2
        text = "The prediction's own error, from simulation and from the rehearsal."
        yield _metric(
            "predicted_availability_bound_ratio", text, {("lower",): 1 - most, ("upper",): 1 - least}, "bound"
        )


def _actions(snapshot: Snapshot) -> Iterator[Metric]:
    # Counters start at 0, or Prometheus would not see the first increase.
    usual = {
        (name, kind)
        for name in snapshot.components
        for kind in ("fail", "repair")
        if snapshot.kind != "watch"
    }
    keys = sorted(usual | {(name, kind) for name, kind, _ in snapshot.actions})
    for name, outcome, text in (
        ("injections_total", "confirmed", "Faults, repairs and switch-overs that took effect."),
        ("injection_failures_total", "failed", "Those that did not, after every retry."),
    ):
        counts: _Values = {key: snapshot.actions.get((*key, outcome), 0) for key in keys}
        yield _metric(name, text, counts, "component", "action")
    text = "How long after its drawn time each action was sent."
    yield _histogram("action_lateness_seconds", text, {(): snapshot.lateness})
