"""Dates as programs and people write them, taken apart into their fields.

General parsers guess whether 01/02 is in January, and drop zones that they do not know. Here cells are
grouped by shape (the text with every digit made 0), each shape is matched once, and the digits of all its
cells are read together. That is strict, and as fast for ``03.01.2026`` as for ISO 8601.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base.tables.columns import Cells, narrow, tidy

_MONTH_NAMES = [
    "january janeiro enero januar jan ene",
    "february fevereiro febrero februar feb fev",
    "march março marzo märz mar mär",
    "april abril apr abr",
    "may maio mayo mai",
    "june junho junio juni jun",
    "july julho julio juli jul",
    "august agosto aug ago",
    "september setembro septiembre sept sep set",
    "october outubro octubre oktober oct out okt",
    "november novembro noviembre nov",
    "december dezembro diciembre dezember dec dez dic",
]
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3,
    "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "brst": -2, "brt": -3,
    "edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8,
}  # fmt: skip
_SHARED_ZONES = ("bst", "cst", "cdt", "ist", "ast")
"""Each stands for several zones, so the user must name the one that is meant."""

_MONTH = f"(?P<month_name>{'|'.join(_MONTHS)})\\.?"
_ENGLISH_WEEKDAY = "(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
_WEEKDAY = f"(?:(?:{_ENGLISH_WEEKDAY}|seg|ter|qua|qui|sex|s[áa]b|dom),? +)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_SECONDS = r"(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?"
_CLOCK = rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECONDS})?(?: ?(?P<half>[ap])\.?m\b\.?)?"
_ZONE = (
    rf"(?: ?(?P<zone>{'|'.join([*_ZONE_HOURS, *_SHARED_ZONES])})\b)?"
    r"(?: ?(?P<sign>[-+])(?P<offset_hours>\d\d?)(?::?(?P<offset_minutes>\d\d))?(?: utc)?)?"
)
_THEN_CLOCK = rf"(?:(?:t|_|:|,? +(?:at +|- +)?){_CLOCK}{_ZONE})?"
_FORMS = [
    rf"{_WEEKDAY}(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_THEN_CLOCK}",
    rf"{_WEEKDAY}(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{{4}}|\d\d){_THEN_CLOCK}",
    rf"{_WEEKDAY}(?P<either>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{{4}}|(?<=/)\d\d){_THEN_CLOCK}",
    rf"{_WEEKDAY}{_DAY}[-/ ]{_MONTH}[-/, ] ?(?P<year>\d{{4}}|\d\d(?!:)){_THEN_CLOCK}",
    rf"{_WEEKDAY}{_MONTH} +{_DAY},? +(?P<year>\d{{4}}){_THEN_CLOCK}",
    rf"{_WEEKDAY}{_MONTH} +{_DAY},? +{_CLOCK}{_ZONE}(?: (?P<year>\d{{4}}))?",
    rf"{_WEEKDAY}{_DAY} {_MONTH} +{_CLOCK}{_ZONE}",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[-t_ ]?(?P<hour>\d\d)(?P<minute>\d\d)" + _SECONDS + _ZONE,
    rf"(?P<hour>\d{{1,6}}):(?P<minute>\d\d)(?::{_SECONDS})?(?: ?(?P<half>[ap])\.?m\b\.?)?",
]
IN_A_LINE = "|".join(re.sub(r"\?P<\w+>", "?:", form) for form in _FORMS)
"""Finds a date or a time of day among other words. Compile it to ignore case."""

NOT_KNOWN = frozenset(["?", "n/a", "na", "nan", "unknown"])
"""How people write a time that nobody noted."""
NO_TIME = NOT_KNOWN | {
    "",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "nat",
    "null",
    "none",
    "open",
    "still open",
    "ongoing",
}
"""Those, and how they write the end of an incident that has not ended."""
NO_ZONE, SHARED_ZONE = 30_000, 30_001
_LONGEST = 80
_CHUNK = 16_384
"""So many cells fit in the processor's cache."""


class NotADate(ValueError):
    """The cell at ``row`` cannot be read as a date."""

    def __init__(
        self, row: int, cause: str = "is not a time: write a date such as 2026-03-01 10:00:00"
    ) -> None:
        self.row, self.cause = row, cause


@dataclass(frozen=True)
class Fields:
    """The parts of a column of dates, in arrays with one entry a cell. A missing year or month is 0."""

    blank: NDArray[np.bool_]
    year: NDArray[np.int16]
    month: NDArray[np.int8]
    day: NDArray[np.int8]
    swappable: NDArray[np.bool_]
    """Read with the day first, but the month may be meant."""
    clock_us: NDArray[np.int64]
    offset_min: NDArray[np.int16]


def match_date(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    return next(filter(None, (re.fullmatch(form, text, re.IGNORECASE) for form in _FORMS)), None)


def date_fields(cells: Cells) -> Fields:
    """Raises ``NotADate`` for a cell that has no known shape or an impossible time of day."""
    types = (np.bool_, np.int16, np.int8, np.int8, np.bool_, np.int64, np.int16)
    fields = Fields(*(np.zeros(len(cells), dtype=kind) for kind in types))  # type: ignore[arg-type]
    for first in range(0, len(cells), _CHUNK):
        chunk = _as_bytes(cells[first : first + _CHUNK])
        characters = chunk.view(np.uint8).reshape(len(chunk), -1)
        digits = characters - ord("0")
        shapes = (characters - digits * (digits < 10)).view(chunk.dtype).ravel()
        if shapes.tobytes() == shapes[:1].tobytes() * len(shapes):
            _fill(fields, slice(first, first + len(chunk)), shapes[0].decode(), digits)
            continue
        codes, distinct = pd.factorize(shapes.astype(object))
        groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
        for shape, rows in zip(distinct, groups, strict=True):
            _fill(fields, first + rows, shape.decode(), digits[rows])
    return fields


def _as_bytes(cells: Cells) -> Cells:
    if cells.dtype != object:
        return np.ascontiguousarray(cells)
    texts = cells.tolist()
    if (whole := "".join(texts)).isascii() and "\x1b" not in whole and max(map(len, texts)) <= _LONGEST:
        return cells.astype(bytes)
    return np.array(
        [narrow(tidy(text)).replace("\u2212", "-")[: _LONGEST + 1].encode(errors="replace") for text in texts]
    )


def _fill(fields: Fields, rows: NDArray[np.intp] | slice, shape: str, digits: NDArray[np.uint8]) -> None:
    """``digits`` has a row for each cell of this shape, and a column for each of its bytes."""

    def refusal(index: int, *cause: str) -> NotADate:
        return NotADate(int(rows.start + index if isinstance(rows, slice) else rows[index]), *cause)

    if shape.strip().casefold() in NO_TIME:
        fields.blank[rows] = True
        return
    found = match_date(shape.strip())
    if found is None or any(c.isdigit() and c != "0" for c in shape):
        raise refusal(0)
    words = {name: text.lower() for name, text in found.groupdict().items() if text}

    def number(*names: str) -> NDArray[np.int32]:
        value = np.zeros(len(digits), dtype=np.int32)
        for name in words.keys() & names:
            start = len(shape[: len(shape) - len(shape.lstrip()) + found.start(name)].encode())
            for position in range(start, start + len(words[name])):
                value *= 10
                value += digits[:, position]
        return value

    year, day, month = number("year"), number("day", "either"), number("month", "other")
    hour, minute, second = number("hour"), number("minute"), number("second")
    wrong = (minute > 59) | (second > 60)
    if len(words.get("year", "")) == 2:
        year += np.where(year < 70, 2000, 1900)
    if "month_name" in words:
        month += _MONTHS.get(words["month_name"], 0)
    if "half" in words:
        wrong |= hour > 12
        hour = hour % 12 + 12 * (words["half"] == "p")
    if words.keys() & {"day", "either"}:
        wrong |= (day == 0) | (month == 0) | (hour * 3600 + minute * 60 + second > 86400)
    if "year" in words and (beyond := (year < 1900) | (year > 2200)).any():
        raise refusal(int(beyond.argmax()), "is outside the years 1900 to 2200, which are the limit")
    offset = number("offset_hours") * 60 + number("offset_minutes")
    wrong |= offset > 14 * 60
    if wrong.any():
        raise refusal(int(wrong.argmax()))

    clock_us = ((hour.astype(np.int64) * 60 + minute) * 60 + second) * 10**6
    if "fraction" in words:
        clock_us += number("fraction") * 10 ** (9 - len(words["fraction"])) // 1000
    fields.year[rows], fields.month[rows], fields.day[rows] = year, month, day
    fields.swappable[rows] = "either" in words
    fields.clock_us[rows] = clock_us
    if "sign" in words:
        fields.offset_min[rows] = offset if words["sign"] == "+" else -offset
    elif "zone" in words:
        fields.offset_min[rows] = (
            60 * _ZONE_HOURS[words["zone"]] if words["zone"] in _ZONE_HOURS else SHARED_ZONE
        )
    else:
        fields.offset_min[rows] = NO_ZONE
