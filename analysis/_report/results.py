"""The tables of a run or a log."""

import math
from collections.abc import Callable

from ..._base.format import format_availability
from ..._base.units import format_duration
from .._statistics.intervals import Estimate, Interval
from .._verdict.analyze import Analysis
from .tables import TextTable


def bounds(interval: Interval) -> str:
    return " to ".join(map(format_availability, interval.availability, reversed(interval.unavailability)))


def _cells(estimate: Estimate | None, show: Callable[[float], str] = format_duration) -> list[str]:
    if estimate is None:
        return ["", ""]
    if math.isinf(estimate.value):
        return ["", f"at least {show(estimate.low)}"]
    return [show(estimate.value), f"{show(estimate.low)} to {show(estimate.high)}"]


def _rate(per_h: float) -> str:
    return f"{per_h:,.0f}" if per_h >= 1000 else f"{per_h:.4g}"


def service_table(analysis: Analysis) -> TextTable:
    service, prediction = analysis.service, analysis.prediction
    measured = format_availability(service.availability, service.unavailability)
    predicted = format_availability(prediction.availability, prediction.unavailability) if prediction else ""
    intervals = {
        "Keesee": service.keesee,
        "block bootstrap" if service.block > 1 else "bootstrap": service.bootstrap,
    }
    if analysis.event_count:
        intervals["event count: too narrow"] = analysis.event_count
    rows = [
        [f"Availability ({name})", measured, bounds(interval), predicted]
        for name, interval in intervals.items()
    ]
    for label, key, show in (
        ("Mean uptime", "mean_uptime_s", format_duration),
        ("Mean downtime", "mean_downtime_s", format_duration),
        ("Outages an hour", "outages_per_h", _rate),
    ):
        expected = getattr(prediction, key, None)
        rows.append([label, *_cells(getattr(service, key), show), "" if expected is None else show(expected)])
    rows.append(["Outages", f"{service.cycles:,}", "", ""])
    times = {"Uptime": service.uptime_s, "Downtime": service.downtime_s, "Unobserved": service.unobserved_s}
    rows += [[label, format_duration(time_s), "", ""] for label, time_s in times.items()]
    header = ["Service", "Measured", f"{100 * analysis.confidence:g}% interval", "Predicted"]
    width = 4 if prediction else 3
    return TextTable("results", header[:width], [row[:width] for row in rows])


def targets_table(analysis: Analysis) -> TextTable:
    """Most downtime first. A component's MTTF leaves out the time for which its parent was down."""
    rows = []
    for name, target in sorted(analysis.targets.items(), key=lambda item: -item[1].downtime_s):
        row = [name, format_availability(target.availability, target.unavailability)]
        row += [bounds(target.keesee.hull(target.bootstrap)), f"{target.cycles:,}"]
        if not analysis.components:
            row += [_cells(target.mean_uptime_s)[0], _cells(target.mean_downtime_s)[0]]
        elif times := analysis.components.get(name):
            for mean, expected_s in (
                (times.mttf_s, times.expected_mttf_s),
                (times.mttr_s, times.expected_mttr_s),
            ):
                row += [_cells(mean)[0], "" if expected_s is None else format_duration(expected_s)]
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
