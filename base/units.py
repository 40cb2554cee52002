"""Parse numbers and times as people write them. Study files, tables and flags share this one grammar."""

import math
import re
from functools import cache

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

OTHER_MARK = {".": ",", ",": "."}
_GROUP_MARKS = f"'_{_SPACES}"
_TIME = rf"([-+]?{WRITTEN_NUMBER})\s*([^\W\d_]*)\s*"


def unit_named(word: str) -> str | None:
    """The key of ``HOURS`` that a word such as ``Hours`` stands for."""
    return _UNITS.get(word.lower())


def parse_unit(word: str) -> str:
    """Like `unit_named`, but an unknown word is a ValueError."""
    if unit := unit_named(word.strip()):
        return unit
    raise ValueError(f"{word!r} is not a unit of time; use one of {', '.join(HOURS)}")


class AmbiguousNumberError(ValueError):
    """A number such as ``1,234``, whose comma may mark decimals or thousands."""


@cache
def number_pattern(decimal_mark: str) -> str:
    """The grammar of a number with this decimal mark, as a regular expression without groups.

    Thousands may be set apart by one kind of mark throughout. A number that has them takes no exponent.
    """
    marks = OTHER_MARK[decimal_mark] + _GROUP_MARKS
    thousands = "|".join(rf"(?:[{mark}][0-9]{{3}})+" for mark in marks)
    fraction = rf"(?:[{decimal_mark}][0-9]*+)?"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{thousands}){fraction}(?![eE][-+]?[0-9])"
    ungrouped = rf"(?:[0-9]++{fraction}|[{decimal_mark}][0-9]++){_EXPONENT}"
    return rf"[-+\u2212]?(?:{grouped}|{ungrouped})"


def respell(numbers: str, decimal_mark: str) -> str:
    """Rewrite text that matches `number_pattern`, or many lines of it, as ``float`` reads it."""
    for mark in OTHER_MARK[decimal_mark] + _GROUP_MARKS:
        numbers = numbers.replace(mark, "")
    return numbers.replace(decimal_mark, ".").replace("\u2212", "-")


def plain_number(text: str, decimal_mark: str | None = None) -> str:
    """Rewrite ``788,4``, ``1 520 000`` or ``1.520.000,5`` as ``float`` and ``Decimal`` read it.

    ``1,234`` could be 1234 or 1.234, so it is refused unless ``decimal_mark`` is known. ``1.234`` has a
    decimal point unless ``decimal_mark`` is a comma. Raises ValueError.
    """
    text = text.strip()
    marks = [mark for mark in decimal_mark or ".," if re.fullmatch(number_pattern(mark), text)]
    if not marks:
        raise ValueError(f"{text!r} is not a number")
    if len(marks) > 1 and "," in text:
        raise AmbiguousNumberError(f"{text} is ambiguous: write {respell(text, '.')} or {respell(text, ',')}")
    return respell(text, marks[0])


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """The value of a number in any form that `plain_number` accepts."""
    return float(plain_number(text, decimal_mark))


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
    pattern = re.compile(_TIME)  # here, so that help does not wait for it
    parts, position = [], 0
    while part := pattern.match(text, position):
        parts.append(part)
        position = part.end()
    compound = all(part[2] and part[1][0] not in "+-" for part in parts)
    if not parts or position < len(text) or (len(parts) > 1 and not compound):
        raise ValueError(f"{text!r} is not a time; write a number and a unit, such as 30min or 2.5h")
    return sum(parse_number(part[1]) * HOURS[parse_unit(part[2] or default_unit)] for part in parts)
