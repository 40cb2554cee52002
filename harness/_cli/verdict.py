"""How an analysis is printed, by every command that ends in one."""

from __future__ import annotations

import math
import shutil
import textwrap
from typing import TYPE_CHECKING

from ..._base.format import counted, format_availability, format_duration
from .output import print_json, print_table

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping
    from decimal import Decimal

    from ...analysis._internal import Analysis, Estimate, FieldEstimate, Finding, Measurement, Prediction

_MOST_TARGETS = 20


def print_verdict(
    analysis: Analysis, as_json: bool, target: Decimal | None = None, more: Mapping[str, object] | None = None
) -> None:
    """``target`` is an availability that the field estimate is held against. ``more`` goes into the JSON."""
    from ...analysis._internal import replay_sentence

    if as_json:
        held = {"target": _target(analysis.field, target)} if target else {}
        print_json({**analysis.to_dict(), **held, **(more or {})})
        return
    print_wrapped(analysis.summary)
    if analysis.field and not analysis.service.observed_s:
        _print_field(analysis.field, target)
        print_findings(analysis.findings)
        return
    if analysis.service.observed_s or not analysis.targets:
        print()
        _print_service(analysis)
    if analysis.prediction:
        _print_other_predictions(analysis.prediction)
    if analysis.replay:
        print_wrapped(replay_sentence(analysis.replay))
    if target and analysis.field:
        _print_field(analysis.field, target)
    elif target:
        print_wrapped("There is no field estimate to hold against the target: that takes trials.")
    if analysis.components:
        print()
        _print_components(analysis)
    others = {name: target for name, target in analysis.targets.items() if name not in analysis.components}
    if others and list(others.values()) != [analysis.service]:
        print()
        _print_targets(others)
    print_findings(analysis.findings)


def _target(field: FieldEstimate | None, target: Decimal) -> dict[str, object]:
    more = field.trials_to_reach(float(1 - target)) if field else None
    return {"availability": float(target), "met": more == 0, "more_trials": more}


def _print_field(field: FieldEstimate, target: Decimal | None) -> None:
    from ...analysis._internal import causes_table, not_seen, target_sentence

    table = causes_table(field)
    print()
    print_table(table.rows[:_MOST_TARGETS], [name.lower() for name in table.header])
    if len(table.rows) > _MOST_TARGETS:
        print(f"and {len(table.rows) - _MOST_TARGETS:,} smaller causes, which --json lists")
    print()
    print_wrapped(" ".join(not_seen(field)))
    if target:
        print()
        print_wrapped(target_sentence(field, float(1 - target)))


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
    from ...analysis._internal import service_results

    service, results = analysis.service, service_results(analysis)
    first, *others = results.availability
    rows = [["availability", first.measured, f"{first.interval}  {first.label}", first.predicted]]
    rows += [["", "", f"{row.interval}  {row.label}", ""] for row in others]
    if narrow := results.event_count:
        rows.append(["", "", f"{narrow.interval}  {narrow.label} (too narrow)", ""])
    rows += [
        [row.label.lower(), row.measured or "-", row.interval, row.predicted]
        for row in results.means
        if service.observed_s and row.interval
    ]
    print_table([row[: len(results.header)] for row in rows], [name.lower() for name in results.header])
    times = {"up": service.uptime_s, "down": service.downtime_s, "unobserved": service.unobserved_s}
    spent = ", ".join(f"{format_duration(time)} {state}" for state, time in times.items() if time)
    print(f"\n{counted(service.cycles, 'outage')}; {spent or 'no time recorded'}.")


def _print_other_predictions(prediction: Prediction) -> None:
    as_written, field = prediction.as_written, prediction.field_availability
    if prediction.unavailability_range:
        low, high = (format_availability(1 - u, u) for u in reversed(prediction.unavailability_range))
        print_wrapped(f"The prediction's own error puts it between {low} and {high}.")
    if as_written is not None and not math.isclose(as_written, prediction.availability, rel_tol=1e-14):
        print_wrapped(
            f"Without what the rehearsal measured, the model gives {format_availability(as_written)}."
        )
    if field is not None and as_written is not None and not math.isclose(1 - field, 1 - as_written):
        print_wrapped(
            "These figures are the campaign's, not the field availability, which the model puts at "
            f"{format_availability(field)}."
        )


def _print_components(analysis: Analysis) -> None:
    from ...analysis._internal import estimate_cells

    def cells(mean: Estimate | None, expected_s: float | None) -> list[str]:
        achieved, interval = estimate_cells(mean)
        return [achieved or "-", interval, format_duration(expected_s) if expected_s else "-"]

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
    from ...analysis._internal import target_cells

    targets = list(measured.items())
    if len(targets) > _MOST_TARGETS:
        targets.sort(key=lambda item: -item[1].downtime_s)
    rows = [[name, *target_cells(target)] for name, target in targets[:_MOST_TARGETS]]
    print_table(rows, ["target", "availability", "both intervals", "outages"])
    if len(targets) > _MOST_TARGETS:
        print(f"and {len(targets) - _MOST_TARGETS:,} with less downtime, which --json lists")
