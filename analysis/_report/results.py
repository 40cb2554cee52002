"""The tables of results of a run or a log, for the report and the terminal."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..._base.format import format_availability, format_duration
from .._replay.replay import Replay
from .._statistics.intervals import Estimate, Interval
from .._statistics.measurement import Measurement
from .._verdict.analyze import Analysis
from .tables import TextTable


def bounds(interval: Interval) -> str:
    return " to ".join(map(format_availability, interval.availability, reversed(interval.unavailability)))


def _rate(per_h: float) -> str:
    return f"{per_h:,.0f}" if per_h >= 1000 else f"{per_h:.4g}"


def estimate_cells(
    estimate: Estimate | None, show: Callable[[float], str] = format_duration
) -> tuple[str, str]:
    """A figure and its interval. With no event to count there is only a lower bound."""
    if estimate is None:
        return "", ""
    if math.isinf(estimate.value):
        return "", f"at least {show(estimate.low)}"
    return show(estimate.value), f"{show(estimate.low)} to {show(estimate.high)}"


def target_cells(target: Measurement) -> list[str]:
    """A target's availability, the hull of its two intervals, and its number of outages."""
    availability = format_availability(target.availability, target.unavailability)
    return [availability, bounds(target.keesee.hull(target.bootstrap)), f"{target.cycles:,}"]


class ResultRow(NamedTuple):
    """One measure of the service, as text. A figure that is not known is empty."""

    label: str
    measured: str
    interval: str
    predicted: str


@dataclass(frozen=True)
class ServiceResults:
    """The service's results as text, which the report and the terminal each lay out in their own way."""

    header: list[str]
    """Without a prediction it has no fourth column."""
    availability: list[ResultRow]
    """A row for each of the valid intervals, labelled with its method."""
    event_count: ResultRow | None
    means: list[ResultRow]


def service_results(analysis: Analysis) -> ServiceResults:
    service, prediction = analysis.service, analysis.prediction
    measured = format_availability(service.availability, service.unavailability)
    predicted = format_availability(prediction.availability, prediction.unavailability) if prediction else ""

    def availability(method: str, interval: Interval) -> ResultRow:
        return ResultRow(method, measured, bounds(interval), predicted)

    def mean(label: str, key: str, show: Callable[[float], str]) -> ResultRow:
        expected = getattr(prediction, key, None)
        cells = estimate_cells(getattr(service, key), show)
        return ResultRow(label, *cells, "" if expected is None else show(expected))

    header = ["Service", "Measured", f"{100 * analysis.confidence:g}% interval", "Predicted"]
    return ServiceResults(
        header=header if prediction else header[:3],
        availability=[
            availability("Keesee", service.keesee),
            availability("block bootstrap" if service.block > 1 else "bootstrap", service.bootstrap),
        ],
        event_count=availability("event count", analysis.event_count) if analysis.event_count else None,
        means=[
            mean("Mean uptime", "mean_uptime_s", format_duration),
            mean("Mean downtime", "mean_downtime_s", format_duration),
            mean("Outages an hour", "outages_per_h", _rate),
        ],
    )


def service_table(analysis: Analysis) -> TextTable:
    service, results = analysis.service, service_results(analysis)
    rows = [[f"Availability ({method})", *cells] for method, *cells in results.availability]
    if narrow := results.event_count:
        rows.append([f"Availability ({narrow.label}: too narrow)", *narrow[1:]])
    rows += [list(row) for row in results.means]
    rows.append(["Outages", f"{service.cycles:,}", "", ""])
    times = {"Uptime": service.uptime_s, "Downtime": service.downtime_s, "Unobserved": service.unobserved_s}
    rows += [[label, format_duration(time_s), "", ""] for label, time_s in times.items()]
    return TextTable("results", results.header, [row[: len(results.header)] for row in rows])


def targets_table(analysis: Analysis) -> TextTable:
    """Most downtime first. A component's MTTF leaves out the time for which its parent was down."""
    rows = []
    for name, target in sorted(analysis.targets.items(), key=lambda item: -item[1].downtime_s):
        row = [name, *target_cells(target)]
        if not analysis.components:
            row += [estimate_cells(target.mean_uptime_s)[0], estimate_cells(target.mean_downtime_s)[0]]
        elif times := analysis.components.get(name):
            for mean, expected_s in (
                (times.mttf_s, times.expected_mttf_s),
                (times.mttr_s, times.expected_mttr_s),
            ):
                row += [estimate_cells(mean)[0], "" if expected_s is None else format_duration(expected_s)]
        else:
            row += [""] * 4
        rows.append(row)
    means = (
        ["MTTF", "Model's MTTF", "MTTR", "Model's MTTR"]
        if analysis.components
        else ["Mean uptime", "Mean downtime"]
    )
    header = [
        "Component" if analysis.components else "Target",
        "Availability",
        "Both intervals",
        "Outages",
        *means,
    ]
    return TextTable("components", header, rows)


def replay_sentence(replay: Replay) -> str:
    measured, replayed = format_duration(replay.measured_s), format_duration(replay.replayed_s)
    text = f"Replay: the service was down for {measured}, and the model gives {replayed} for the same faults"
    if math.isfinite(replay.ratio):
        text += ": a ratio of {:.3f} ({:.3f} to {:.3f})".format(replay.ratio, *replay.interval)
    if replay.transient_s:
        text += (
            f". Both hold {format_duration(replay.transient_s)} of transients as measured, which "
            "are judged by their cost in the field"
        )
    return f"{text}."
