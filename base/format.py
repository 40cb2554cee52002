"""Format availabilities, durations, counts and lists of names for messages and tables."""

import math
from collections.abc import Iterable, Sequence

from .units import HOURS


def format_availability(availability: float, unavailability: float | None = None) -> str:
    """Enough places to show four digits past the leading nines, so that 0.9999996 never reads as 1."""
    if math.isnan(availability):
        return "-"
    rest = min(availability, 1 - availability if unavailability is None else unavailability)
    if rest <= 0:
        return f"{availability:.0f}"
    places = 3 - math.floor(math.log10(rest))
    if places <= 15:
        return f"{availability:.{places}f}"
    return f"1 - {rest:.4g}" if availability > 0.5 else f"{rest:.4g}"


def format_probability(value: float, digits: int) -> str:
    """``digits`` significant digits, not counting the leading nines."""
    return _past_nines(value, digits, most_digits=16, count_nines=0.9 < value < 1)


def format_figure(value: float | None, digits: int = 6) -> str:
    """Any number for a table. One that begins with 0.99 is taken for a probability, and keeps its nines."""
    if value is None or math.isnan(value):
        return "-"
    if 10**digits <= abs(value) < 1e15:
        return f"{value:.0f}"
    return _past_nines(value + 0.0, digits, most_digits=15, count_nines=0.99 < value < 1 - 1e-15)


def _past_nines(value: float, digits: int, *, most_digits: int, count_nines: bool) -> str:
    nines = int(-math.log10(1 - value)) if count_nines else 0
    return f"{value:.{min(digits + nines, most_digits)}g}"


def format_duration(seconds: float) -> str:
    """Three digits in the unit that suits the size, in a form that `parse_time_h` reads back."""
    if not math.isfinite(seconds):
        return "forever" if seconds > 0 else "unknown"
    size = abs(seconds)
    steps = [("y", 2 * 8760 * 3600), ("d", 72 * 3600), ("h", 2 * 3600), ("min", 120), ("s", 0.9995)]
    unit = next((unit for unit, least in steps if size >= least), "ms" if size else "s")
    amount = seconds / 3600 / HOURS[unit]
    return f"{amount:.0f} {unit}" if 999 < abs(amount) < 1e9 else f"{amount:.3g} {unit}"


def first_few(names: Sequence[str], most: int = 8, last: str = "and") -> str:
    """``c, a, b and 5 more``: at most ``most`` names, in the order given."""
    return ", ".join(names[:most]) + (f" {last} {len(names) - most:,} more" if len(names) > most else "")


def listed(names: Iterable[str], last: str = "and") -> str:
    """``a, b and c``: sorted, for a sentence. Of more than eight names, the first seven are given."""
    *others, final = ordered = sorted(names)
    if len(ordered) > 8:
        return first_few(ordered, 7, last)
    return f"{first_few(others)} {last} {final}" if others else final


def counted(count: int, thing: str) -> str:
    """``1 outage`` or ``1,200 outages``."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def times(count: int) -> str:
    """``once`` or ``3 times``."""
    return "once" if count == 1 else f"{count:,} times"
