"""A solution's figures as text, for the terminal and the editor."""

import math
from collections.abc import Callable, Iterator, Mapping

from ..._base.format import format_duration, format_probability
from .result import Solution


def solution_rows(solution: Solution) -> Iterator[tuple[str, str, str]]:
    """The name, the value and any interval of each figure."""

    def row(
        label: str,
        value: float | None,
        interval: tuple[float, float] | None,
        text: Callable[[float, int], str],
    ) -> Iterator[tuple[str, str, str]]:
        if value is not None:
            digits = _telling_digits(min(value, 1 - value) if text is format_probability else value, interval)
            ends = (text(end, digits).partition(" (")[0] for end in interval or ())
            yield label, text(value, digits), " to ".join(ends)
        elif interval:
            yield label, "not seen", " to ".join(text(end, 3).partition(" (")[0] for end in interval)

    def measures(
        values: Mapping[str, float], intervals: Mapping[str, tuple[float, float]], when: str = ""
    ) -> Iterator[tuple[str, str, str]]:
        for name, value in values.items():
            yield from row(name + when, value, intervals.get(f"measures.{name}"), _number)

    known = solution.intervals
    yield from row("availability", solution.availability, known.get("availability"), format_probability)
    yield from row("unavailability", solution.unavailability, known.get("unavailability"), _number)
    if solution.nines is not None and solution.downtime_h_per_year is not None:
        yield "nines", _number(solution.nines, 3 if known else 6), ""
        yield "downtime a year", format_duration(solution.downtime_h_per_year * 3600), ""
    yield from row("mean uptime", solution.mean_uptime_h, known.get("mean_uptime_h"), _time)
    yield from row("mean downtime", solution.mean_downtime_h, known.get("mean_downtime_h"), _time)
    yield from row("MTTF", solution.mttf_h, known.get("mttf_h"), _time)
    yield from measures(solution.measures, known)
    for moment in solution.at:
        when, known = f" at {moment.time_h:.10g} h", moment.intervals
        yield from row(f"reliability{when}", moment.reliability, known.get("reliability"), format_probability)
        yield from row(
            f"availability{when}", moment.availability, known.get("availability"), format_probability
        )
        yield from measures(moment.measures, known, when)
    if solution.mttf_h is not None or solution.reliability is not None:
        yield "repair in MTTF and reliability", solution.repair, ""
    if solution.states:
        yield "states", f"{solution.states:,}", ""
    played = solution.simulation or {}
    if "replications" in played:
        each = f" of {format_duration(played['horizon_h'] * 3600)}" if "horizon_h" in played else ""
        yield "replications", f"{played['replications']:,}{each}, seed {played['seed']}", ""


def _telling_digits(size: float, interval: tuple[float, float] | None) -> int:
    """Enough to show the width of the interval to two digits."""
    if interval is None or interval[0] == interval[1]:
        return 7
    ratio = abs(size) / (interval[1] - interval[0])
    return min(3 + int(math.log10(ratio)), 7) if ratio > 1 else 3


def _number(value: float, digits: int) -> str:
    return f"{value:.{digits}g}"


def _time(value_h: float, digits: int) -> str:
    if math.isinf(value_h):
        return "infinite"
    rounded = format_duration(value_h * 3600)
    return f"{value_h:.{max(digits, min(len(f'{value_h:.0f}'), 12))}g} h" + (
        "" if rounded.endswith(" h") else f" ({rounded})"
    )
