"""A log's times, whether dates or numbers, as seconds on one axis."""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.format import format_duration
from ..._base.tables import Table, name_key
from ..._base.tables.columns import Cells, as_array, cell_text, narrow
from ..._base.units import parse_time_h
from .dates import NO_TIME, match_date
from .moments import DAY_US, Moments, to_moments
from .options import LogOptions

Columns = tuple[int, ...]
"""One column, or several whose cells are joined, such as a date and a time of day."""

_UNIT_NAMES = {
    1e-9: "ns nanos nanoseconds",
    1e-6: "us micros microseconds",
    1e-3: "ms msec millis milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
UNIT_SECONDS = {name: seconds for seconds, names in _UNIT_NAMES.items() for name in names.split()}
_EPOCH_S = (3e8, 5e9)
"""Numbers of seconds in this range, 1979 to 2128, are taken for dates."""
_LONGEST_S = 1e15
_EXCEL_1970 = 25_569
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class TimeAxis:
    """The origin and the unit of a log's times."""

    origin_us: float | None = None
    """Time zero in microseconds since 1970; None when the log's dates are not known."""
    unit_s: float = 1.0
    remarks: tuple[str, ...] = ()

    @property
    def started(self) -> datetime | None:
        return None if self.origin_us is None else _EPOCH + timedelta(microseconds=self.origin_us)

    def label(self, at_s: float) -> str:
        if self.started is None:
            return format_duration(at_s) if at_s > 0 else f"{at_s:g} s"
        return f"{self.started + timedelta(seconds=at_s):%Y-%m-%d %H:%M:%S} UTC"

    def bound_s(self, text: str | None, flag: str, options: LogOptions) -> float | None:
        """Where ``--from`` or ``--to`` lies on this axis."""
        if text is None:
            return None
        if self.origin_us is not None:
            return (moment_us(text, flag, options) - self.origin_us) / 1e6
        if match_date(text.strip()):
            raise InputError(f"{flag} {text}: the log has no full dates, so give a time such as 90min")
        return float(text) * self.unit_s if _is_plain(text) else span_s(text, flag)


def _is_plain(text: str) -> bool:
    return re.fullmatch(r"-?\d{1,19}(\.\d+)?", text, re.ASCII) is not None


def span_s(text: str, flag: str) -> float:
    try:
        return round(parse_time_h(text, "s") * 3600, 9)
    except ValueError as error:
        raise InputError(f"{flag} {text}: {error}") from None


def moment_us(text: str, flag: str, options: LogOptions) -> float:
    """A date on the command line: as a log would have it, or ``now``."""
    text = text.strip()
    if text.lower() == "now":
        return float(time.time_ns() // 1000)
    if _is_plain(text) and (unit_s := _epoch_unit_s(float(text))):
        return float(round(float(text) * unit_s * 1e6))
    moments = to_moments(
        np.array([text], dtype=object), options, lambda _, cause: InputError(f"{flag} {text!r} {cause}")
    )
    if not moments.dated or np.isnan(moments.us[0]):
        raise InputError(f"{flag} {text!r} is not a full date: write it like 2026-03-01 10:00")
    return float(moments.us[0])


def _epoch_unit_s(value: float) -> float | None:
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if _EPOCH_S[0] <= value * unit < _EPOCH_S[1]), None)


def is_epoch(cell: str) -> bool:
    """Whether a cell is a number that would be read as a date."""
    return _is_plain(cell) and _epoch_unit_s(float(cell)) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a unit, and not a date."""
    found = re.fullmatch(r"[-+\u2212]?[\d.,' ]*\d(?:e[-+]?\d+)? ?([a-z]*)", cell[:60], re.IGNORECASE)
    return found is not None and (not found[1] or found[1].lower() in UNIT_SECONDS) and not match_date(cell)


def read_times(
    table: Table, columns: Sequence[Columns], options: LogOptions
) -> tuple[NDArray[np.float64], TimeAxis]:
    """One row of seconds for each entry of ``columns``, NaN where a cell is blank."""
    sample = [
        cell for cell in map(narrow, table.texts(columns[0][0], slice(50))) if cell.casefold() not in NO_TIME
    ]
    axis = TimeAxis()
    if len(columns[0]) == 1 and 2 * sum(map(is_number, sample)) > len(sample):
        values, moments, axis = _from_numbers(table, [column[0] for column in columns], options)
        if moments is None:
            return values, axis
    else:
        moments = _from_dates(table, columns, options)
    if np.isnan(moments.us).all():
        return moments.us.reshape(len(columns), len(table)), axis
    origin_us = float(np.nanmin(moments.us))
    seconds = moments.us.reshape(-1, len(columns)).T
    seconds -= origin_us
    seconds /= 1e6
    return seconds, TimeAxis(origin_us if moments.dated else None, remarks=(*axis.remarks, *moments.remarks))


def _from_dates(table: Table, columns: Sequence[Columns], options: LogOptions) -> Moments:
    """Starts and ends are read together, row by row, so that either can show which number is the day."""

    def joined(parts: Columns) -> Cells:
        if len(parts) == 1:
            return as_array(table.columns[parts[0]])
        rows = zip(*map(table.texts, parts), strict=True)
        texts = (
            "" if row[-1].casefold() in NO_TIME else " ".join(row).replace("T00:00:00 ", " ") for row in rows
        )
        return np.array(list(texts), dtype=object)

    each = [joined(parts) for parts in columns]
    if any(own.dtype == object for own in each):
        each = [own if own.dtype == object else own.astype(str).astype(object) for own in each]
    cells = np.column_stack(each).ravel() if len(each) > 1 else each[0]
    if options.timezone is None and re.search(r"\b(utc|gmt)\b", _name(table, columns[0][-1])):
        options = replace(options, timezone="UTC")
    return to_moments(
        cells,
        options,
        lambda i, cause: table.error(i // len(columns), f"{cell_text(cells[i])[:60]!r} {cause}"),
    )


def _name(table: Table, column: int) -> str:
    return name_key(table.header[column]) if table.header else ""


def _stated_unit_s(table: Table, column: int, options: LogOptions) -> float | None:
    """The unit in the column's name, or else the flag's."""
    named = [UNIT_SECONDS[word] for word in _name(table, column).split() if word in UNIT_SECONDS]
    if options.time_unit is None or options.time_unit == "excel":
        return named[-1] if named else None
    if options.time_unit not in UNIT_SECONDS:
        raise InputError(f"--time-unit {options.time_unit}: give ns, us, ms, s, min, h, d or excel")
    return named[-1] if named else UNIT_SECONDS[options.time_unit]


def _amounts(table: Table, column: int, unit_s: float | None) -> tuple[NDArray[np.float64], bool]:
    """A column's numbers, and whether they are seconds already because its cells carry units."""
    try:
        return table.numbers(column), False
    except InputError:
        cells = [cell.casefold() for cell in table.quantities(column)]
    has_units = any(not _is_plain(cell) and _amount(cell, None) is not None for cell in cells)
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if cell not in NO_TIME:
            value = _amount(cell, unit_s if has_units else 1.0)
            if value is None:
                wanted = "a number with its unit, such as 90 min" if has_units else "a number"
                wanted += "; write hours and minutes as 1:30:00" if ":" in cell else ""
                raise table.error(row, f"{table.texts(column)[row][:60]!r} is not {wanted}")
            values[row] = value
    return values, has_units


def _amount(cell: str, unit_s: float | None) -> float | None:
    """Read ``90``, ``1.5 h``, ``1h 30min`` or ``1:30:00``."""
    if len(cell) > 60:
        return None
    if _is_plain(cell):
        return None if unit_s is None else float(cell) * unit_s
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", cell, re.ASCII):
        return float(clock[1]) * 3600 + float(clock[2]) * 60 + float(clock[3])
    term = r"(\d++(?:\.\d++)?) ?([a-z]++)(?:,? |)"
    terms = re.findall(term, cell) if re.fullmatch(f"(?:{term})+", cell, re.ASCII) else []
    units = {**UNIT_SECONDS, "m": 60.0}
    sizes = [units.get(unit, 0.0) for _, unit in terms]
    # Out of order, a letter means something else: Zabbix writes a month and two days as 1M 2d.
    if not terms or not all(sizes) or sizes != sorted(set(sizes), reverse=True):
        return None
    return sum(float(amount) * size for (amount, _), size in zip(terms, sizes, strict=True))


def read_durations_s(table: Table, column: int, options: LogOptions) -> NDArray[np.float64]:
    unit_s = _stated_unit_s(table, column, options)
    values, in_seconds = _amounts(table, column, unit_s)
    if not in_seconds and unit_s is None and len(table):
        raise table.error(0, "the durations have no unit: give it with --time-unit, such as --time-unit min")
    seconds = values if in_seconds else values * (unit_s or 1.0)
    if (endless := np.abs(seconds) > _EPOCH_S[1]).any():
        raise table.error(int(endless.argmax()), "this duration is over 150 years")
    return seconds


def _from_numbers(
    table: Table, columns: Sequence[int], options: LogOptions
) -> tuple[NDArray[np.float64], Moments | None, TimeAxis]:
    """Elapsed seconds; or moments, where the numbers are dates."""
    unit_s = _stated_unit_s(table, columns[0], options)
    amounts = [_amounts(table, column, unit_s) for column in columns]
    units = [_stated_unit_s(table, column, options) or unit_s for column in columns]
    if any(in_seconds for _, in_seconds in amounts) or len(set(units)) > 1:
        amounts = [
            (v if done else v * (unit or 1.0), True) for (v, done), unit in zip(amounts, units, strict=True)
        ]
        unit_s = 1.0
    values = np.array([column for column, _ in amounts])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if options.time_unit == "excel" or (unit_s is None and _are_serial_dates(values, low, high)):
        remark = "The times were read as spreadsheet dates. If they are not, give --time-unit."
        return (
            values,
            _from_serial(table, values, options),
            TimeAxis(remarks=() if options.time_unit else (remark,)),
        )
    if unit_s is None and _may_be_compact_dates(values, low, high):
        raise table.error(
            0, f"{low:.0f} may be a date: write it like 2026-03-01 10:00, or give --time-unit s"
        )
    epoch_unit_s = _epoch_unit_s(low)
    if epoch_unit_s and unit_s in (None, epoch_unit_s) and _epoch_unit_s(high) == epoch_unit_s:
        us = values.T.ravel()
        us *= epoch_unit_s * 1e6
        return values, Moments(us.round(out=us)), TimeAxis()
    mixed = epoch_unit_s and high > 100 * low and _epoch_unit_s(high) and unit_s is None
    if mixed or max(-low, high) * (unit_s or 1.0) >= _LONGEST_S:
        cause = "this time is too large, or in another unit than the rest; --time-unit names one for all"
        raise table.error(int(np.nanargmax(np.abs(values)) % len(table)), cause)
    remarks = []
    if unit_s is None and _name(table, columns[0]) != "time":
        remarks.append("The times have no unit and were read as seconds. If they are not, give --time-unit.")
    elif unit_s is None and low > 36_526 and high < 55_000 and (values % 1).any():
        remarks.append(
            "The times were read as seconds. If they are spreadsheet dates, give --time-unit excel."
        )
    values *= unit_s or 1.0
    return values, None, TimeAxis(None, unit_s or 1.0, tuple(remarks))


def _may_be_compact_dates(values: NDArray[np.float64], low: float, high: float) -> bool:
    """Whole numbers such as 20260301, 2026030110 or 202603011059."""
    for scale in (1, 100, 10_000):
        if low >= 19_700_101 * scale and high < 21_000_000 * scale:
            known = values[~np.isnan(values)]
            month, day = np.divmod(known // scale % 10_000, 100)
            return bool(((known % 1 == 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())
    return False


def _are_serial_dates(values: NDArray[np.float64], low: float, high: float) -> bool:
    """Days since 1900 in this century, with long fractions that come to whole seconds."""
    if not 36_526 < low <= high < 73_050:
        return False
    known = values[~np.isnan(values)]
    whole_seconds = np.abs(known * 86400 - np.round(known * 86400)) < 0.005
    return bool(whole_seconds.all() and (np.abs(known - np.round(known, 4)) > 1e-9).any())


def _from_serial(table: Table, values: NDArray[np.float64], options: LogOptions) -> Moments:
    if (wrong := (values < 61) | (values > 100_000)).any():
        raise table.error(int(wrong.argmax() % len(table)), "this number is not a spreadsheet date")
    ms = np.round((values.T.ravel() - _EXCEL_1970) * (DAY_US / 10**4)) * 10
    cells = np.datetime_as_string(ms.astype("datetime64[ms]")).astype(object)
    return to_moments(cells, options, lambda i, cause: table.error(i // len(values), f"{cells[i]} {cause}"))
