"""Numbers and times as people write them."""

import math
import re

HOURS = {"ms": 1 / 3_600_000, "s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0, "y": 8760.0}

_SPELLINGS = {
    "ms": "msec millisecond milliseconds",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "y": "yr yrs year years",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}

_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
PLAIN_NUMBER = rf"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
_SPACES = " \u00a0\u202f\u2009"
# Digits with any separators among them: `parse_number` says whether they make sense.
WRITTEN_NUMBER = (
    rf"(?:[0-9]+(?:[.,'_][0-9]+|[{_SPACES}][0-9]{{3}}(?![0-9]))*(?:\.(?![0-9]))?|\.[0-9]+){_EXPONENT}"
)

_PLAIN = re.compile(rf"[-+]?{PLAIN_NUMBER}")
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_DECIMAL_COMMA = re.compile(rf"[-+]?[0-9]+,[0-9]+{_EXPONENT}")
_GROUPED = re.compile(
    rf"([-+]?[1-9][0-9]{{0,2}}([.,'_{_SPACES}])[0-9]{{3}}(?:\2[0-9]{{3}})*)(?:(?!\2)[.,]([0-9]+))?"
)
_TIME = re.compile(rf"([-+]?{WRITTEN_NUMBER})\s*([^\W\d_]*)\s*")


def unit_named(word: str) -> str | None:
    """The key of ``HOURS`` that a word such as ``Hours`` stands for."""
    return _UNITS.get(word.lower())


def parse_unit(word: str) -> str:
    """Like `unit_named`, but an unknown word is a ValueError."""
    if unit := unit_named(word.strip()):
        return unit
    raise ValueError(f"{word!r} is not a unit of time; use one of {', '.join(HOURS)}")


def parse_number(text: str) -> float:
    """Read ``788.4``, ``788,4``, ``1 520 000`` or ``1.520.000,5``.

    ``1,234`` could be either, so it is refused.
    """
    text = text.strip()
    if _PLAIN.fullmatch(text):
        return float(text)
    if _AMBIGUOUS.fullmatch(text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise ValueError(f"{text} is ambiguous: write {whole} or {decimal}")
    if _DECIMAL_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    raise ValueError(f"{text!r} is not a number")


def parse_time_h(value: str | float, default_unit: str = "h") -> float:
    """Hours in ``30min``, ``788,4 h``, ``1h 30min`` or a bare number of ``default_unit``."""
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a time")
    hours = (
        _sum_of_times(value.strip(), default_unit) if isinstance(value, str) else value * HOURS[default_unit]
    )
    if not 0 <= hours < math.inf:
        raise ValueError(f"a time must be finite and not negative, but this is {value}")
    return hours


def _sum_of_times(text: str, default_unit: str) -> float:
    parts, position = [], 0
    while part := _TIME.match(text, position):
        parts.append(part)
        position = part.end()
    compound = all(part[2] and part[1][0] not in "+-" for part in parts)
    if not parts or position < len(text) or (len(parts) > 1 and not compound):
        raise ValueError(f"{text!r} is not a time; write a number and a unit, such as 30min or 2.5h")
    return sum(parse_number(part[1]) * HOURS[parse_unit(part[2] or default_unit)] for part in parts)


def format_duration(seconds: float) -> str:
    """Three digits in the unit that suits the size, in a form that `parse_time_h` reads back."""
    if not math.isfinite(seconds):
        return "forever" if seconds > 0 else "unknown"
    size = abs(seconds)
    steps = [("y", 2 * 8760 * 3600), ("d", 72 * 3600), ("h", 2 * 3600), ("min", 120), ("s", 0.9995)]
    unit = next((unit for unit, least in steps if size >= least), "ms" if size else "s")
    amount = seconds / 3600 / HOURS[unit]
    return f"{amount:.0f} {unit}" if 999 < abs(amount) < 1e9 else f"{amount:.3g} {unit}"
