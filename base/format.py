"""Availabilities as text."""

import math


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
