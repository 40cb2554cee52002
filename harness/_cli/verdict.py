"""How an analysis is printed, by every command that ends in one."""

from __future__ import annotations

import math
import shutil
import textwrap
from typing import TYPE_CHECKING

from .output import print_json, print_table

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Mapping

    from ...analysis._internal import Analysis, Estimate, Finding, Interval, Measurement, Prediction

_MOST_TARGETS = 20


def print_verdict(analysis: Analysis, as_json: bool) -> None:
    if as_json:
        print_json(analysis.to_dict())
        return
    print_wrapped(analysis.summary)
    if analysis.service.observed_s or not analysis.targets:
        print()
        _print_service(analysis)
    if analysis.prediction:
        _print_other_predictions(analysis.prediction)
    if analysis.components:
        print()
        _print_components(analysis)
    others = {name: target for name, target in analysis.targets.items() if name not in analysis.components}
    if others and list(others.values()) != [analysis.service]:
        print()
        _print_targets(others)
    print_findings(analysis.findings)


def print_findings(findings: Iterable[Finding]) -> None:
    for number, finding in enumerate(findings):
        if number == 0:
            print("\nFindings")
        print_wrapped(f"- {finding.message}", indent="  ")


def print_wrapped(text: str, indent: str = "") -> None:
    width = min(shutil.get_terminal_size((110, 24)).columns, 110)
    print(
        textwrap.fill(text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    )


def _print_service(analysis: Analysis) -> None:
    from ..._base.format import format_availability
    from ..._base.units import format_duration

    service, prediction = analysis.service, analysis.prediction
    rows = [
        [
            "availability",
            format_availability(service.availability, service.unavailability),
            f"{_bounds(service.keesee)}  Keesee",
            format_availability(prediction.availability, prediction.unavailability) if prediction else "",
        ],
        ["", "", f"{_bounds(service.bootstrap)}  {'block ' if service.block > 1 else ''}bootstrap", ""],
    ]
    if analysis.event_count:
        rows.append(["", "", f"{_bounds(analysis.event_count)}  event count (too narrow)", ""])
    for label, name, show in (
        ("mean uptime", "mean_uptime_s", format_duration),
        ("mean downtime", "mean_downtime_s", format_duration),
        ("outages an hour", "outages_per_h", _rate),
    ):
        if service.observed_s and (measured := getattr(service, name)):
            predicted = getattr(prediction, name, None)
            rows.append(
                [label, *estimate_cells(measured, show), "" if predicted is None else show(predicted)]
            )
    header = ["service", "measured", f"{100 * analysis.confidence:g}% interval", "predicted"]
    columns = 4 if prediction else 3
    print_table([row[:columns] for row in rows], header[:columns])
    times = {"up": service.uptime_s, "down": service.downtime_s, "unobserved": service.unobserved_s}
    spent = ", ".join(f"{format_duration(time)} {state}" for state, time in times.items() if time)
    print(f"\n{service.cycles:,} outage{'' if service.cycles == 1 else 's'}; {spent or 'no time recorded'}.")


def _print_other_predictions(prediction: Prediction) -> None:
    from ..._base.format import format_availability

    as_written, field = prediction.as_written, prediction.field_availability
    if prediction.unavailability_range:
        low, high = (format_availability(1 - u, u) for u in reversed(prediction.unavailability_range))
        print_wrapped(f"The prediction's own error puts it between {low} and {high}.")
    if as_written is not None and not math.isclose(as_written, prediction.availability, rel_tol=1e-14):
        print_wrapped(f"Without the rehearsed latencies, the model gives {format_availability(as_written)}.")
    if field is not None and as_written is not None and not math.isclose(1 - field, 1 - as_written):
        print_wrapped(
            "These figures are the campaign's, not the field availability, which the model puts at "
            f"{format_availability(field)}."
        )


def _print_components(analysis: Analysis) -> None:
    from ..._base.units import format_duration

    def cells(mean: Estimate | None, expected_s: float | None) -> list[str]:
        achieved = estimate_cells(mean, format_duration) if mean else ("-", "")
        return [*achieved, format_duration(expected_s) if expected_s else "-"]

    most = sorted(analysis.components.items(), key=lambda item: -item[1].failures)[:_MOST_TARGETS]
    rows = [
        [
            name,
            f"{each.failures:,}",
            *cells(each.mttf_s, each.expected_mttf_s),
            *cells(each.mttr_s, each.expected_mttr_s),
        ]
        for name, each in most
    ]
    print_table(
        rows, ["component", "failures", "MTTF", "interval", "expected", "MTTR", "interval", "expected"]
    )
    if len(analysis.components) > _MOST_TARGETS:
        print(f"and {len(analysis.components) - _MOST_TARGETS:,} with fewer failures, which --json lists")


def _print_targets(measured: Mapping[str, Measurement]) -> None:
    from ..._base.format import format_availability

    targets = list(measured.items())
    if len(targets) > _MOST_TARGETS:
        targets.sort(key=lambda item: -item[1].downtime_s)
    rows = [
        [
            name,
            format_availability(target.availability, target.unavailability),
            _bounds(target.keesee.hull(target.bootstrap)),
            f"{target.cycles:,}",
        ]
        for name, target in targets[:_MOST_TARGETS]
    ]
    print_table(rows, ["target", "availability", "both intervals", "outages"])
    if len(targets) > _MOST_TARGETS:
        print(f"and {len(targets) - _MOST_TARGETS:,} with less downtime, which --json lists")


def estimate_cells(estimate: Estimate, show: Callable[[float], str]) -> tuple[str, str]:
    """A figure and its interval, as two cells of a table."""
    if math.isinf(estimate.value):
        return "-", f"at least {show(estimate.low)}"
    return show(estimate.value), f"{show(estimate.low)} to {show(estimate.high)}"


def _bounds(interval: Interval) -> str:
    from ..._base.format import format_availability

    return " to ".join(map(format_availability, interval.availability, reversed(interval.unavailability)))


def _rate(per_h: float) -> str:
    return f"{per_h:,.0f}" if per_h >= 1000 else f"{per_h:.4g}"
