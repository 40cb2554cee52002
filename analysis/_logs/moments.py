"""Turn the fields of dates into UTC timestamps, settling day and month order, year and zone."""

from collections.abc import Callable
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.tables.columns import Cells
from .dates import NO_ZONE, SHARED_ZONE, Fields, NotADate, date_fields
from .options import LogOptions

DAY_US = 86_400 * 10**6
_HOUR_US = 3_600 * 10**6

Blame = Callable[[int, str], InputError]
"""Makes the error for a cell, from its index and what is wrong with it."""


@dataclass(frozen=True)
class Moments:
    """Timestamps in microseconds since 1970 in UTC, which a float holds exactly; NaN for a blank."""

    us: NDArray[np.float64]
    dated: bool = True
    """False when only the differences are known, as with times of day or dates without a year."""
    remarks: tuple[str, ...] = ()


def to_moments(cells: Cells, options: LogOptions, blame: Blame) -> Moments:
    try:
        fields = date_fields(cells)
    except NotADate as error:
        raise blame(error.row, error.cause) from None
    filled = ~fields.blank
    if not fields.month.any():
        leaps = np.abs(np.diff(fields.clock_us[filled])) > DAY_US / 2
        if leaps.any() and fields.clock_us.max() < DAY_US:
            raise blame(
                int(np.flatnonzero(filled)[leaps.argmax() + 1]), "may be on another day: add the dates"
            )
        return Moments(np.where(filled, fields.clock_us, np.nan), dated=False)
    _all_or_none(fields.month > 0, filled, blame, "has no date, though other rows have")
    days, dated = _days(fields, options, blame)
    local = np.multiply(days, DAY_US, dtype=np.float64)
    local += fields.clock_us
    local[fields.blank] = np.nan
    offset_min = fields.offset_min
    del fields, days
    us, remarks = _in_utc(local, offset_min, options.timezone, dated, blame)
    return Moments(us, dated, remarks)


def _all_or_none(has: NDArray[np.bool_], filled: NDArray[np.bool_], blame: Blame, cause: str) -> None:
    if (has & filled).any() and (~has & filled).any():
        raise blame(int(np.argmax(~has & filled)), cause)


def _day_numbers(
    year: NDArray[np.int16], month: NDArray[np.int8], day: NDArray[np.int8]
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Days since 1970, and whether the calendar has each such date."""
    firsts = np.arange("1900-01", "2210-01", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int32)
    # Neighbouring rows are mostly of one day, so each run of them is looked up once.
    starts = np.flatnonzero(
        np.append(True, (day[1:] != day[:-1]) | (month[1:] != month[:-1]) | (year[1:] != year[:-1]))
    )
    lengths, year, month, day = np.diff(starts, append=len(day)), year[starts], month[starts], day[starts]
    index = np.clip((year - 1900) * 12 + month - 1, 0, len(firsts) - 2)
    valid = (month <= 12) & (day <= np.diff(firsts)[index])
    return np.repeat(firsts[index] + (day - 1), lengths), np.repeat(valid, lengths)


def _days(fields: Fields, options: LogOptions, blame: Blame) -> tuple[NDArray[np.int32], bool]:
    _all_or_none(fields.year > 0, ~fields.blank, blame, "has no year, though other rows have")
    dated = bool(fields.year.any()) or options.year is not None
    year = fields.year if fields.year.any() else _years(fields, options.year, blame)
    days, valid = _day_numbers(year, fields.month, fields.day)
    swap = fields.swappable
    if swap.any() and options.day_first is not True:
        month, day = np.where(swap, fields.day, fields.month), np.where(swap, fields.month, fields.day)
        swapped, valid_swapped = _day_numbers(year, month, day)
        if options.day_first is False or valid_swapped.sum() > valid.sum():
            days, valid = swapped, valid_swapped
        elif valid.all() and valid_swapped.all() and (shift := (swapped - days)[~fields.blank]).any():
            # Within one day, both readings give the same durations.
            if np.ptp(shift) or options.since or options.until or options.timezone:
                cause = "may have the day or the month first: say which with --day-first or --month-first"
                raise blame(int(np.argmax(swapped != days)), cause)
            dated = False
    if not valid.all():
        order = " when read in the order of the other rows" if swap[valid.argmin()] else ""
        raise blame(int(valid.argmin()), f"is not in the calendar{order}")
    return days, dated


def _years(fields: Fields, first: int | None, blame: Blame) -> NDArray[np.int16]:
    """Dates without a year are in order, so a new year begins where the month goes back."""
    rows = np.flatnonzero(~fields.blank)
    month, day = fields.month[rows], fields.day[rows]
    steps = np.diff(month, prepend=month[0])
    if (back := (steps < 0) & (steps > -6)).any():
        raise blame(int(rows[back.argmax()]), "has no year and is out of order: sort the rows, or add years")
    passed = np.cumsum(steps < 0)
    leap_day = (month == 2) & (day == 29)
    past_february = np.diff(passed + (month > 2), prepend=month[0] > 2) > 0
    if first is None and not leap_day.any() and past_february.any():
        cause = (
            "has no year, and the February before it may have had 29 days: give the first row's with --year"
        )
        raise blame(int(rows[past_february.argmax()]), cause)
    if first is None:
        first = 2000 - int(passed[leap_day.argmax()]) * bool(leap_day.any())
    if not 1900 <= first <= 2200 - passed[-1]:
        raise InputError(f"--year {first}: the log's years must lie between 1900 and 2200")
    years = np.zeros_like(fields.year)
    years[rows] = first + passed
    return years


def _in_utc(
    local: NDArray[np.float64], offset_min: NDArray[np.int16], zone: str | None, dated: bool, blame: Blame
) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    naive = offset_min >= NO_ZONE
    if not naive.any():
        return local - offset_min * 60e6 if offset_min.any() else local, ()
    if zone is None and (shared := offset_min == SHARED_ZONE).any():
        raise blame(
            int(shared.argmax()), "has a zone name that several zones share: give yours with --timezone"
        )
    if zone is None:
        _all_or_none(
            ~naive, ~np.isnan(local), blame, "has no zone, though others have: give it with --timezone"
        )
    elif not dated:
        raise blame(int(naive.argmax()), "has no year, and summer time depends on it: give it with --year")

    def blame_naive(index: int, cause: str) -> InputError:
        return blame(int(np.flatnonzero(naive)[index]), cause)

    if zone is None:
        return local, _doubt_summer_time(local if naive.all() else local[naive], blame_naive) if dated else ()
    us = local - offset_min * 60e6
    us[naive], remarks = _localize(local[naive], zone, blame_naive)
    return us, remarks


def _localize(
    local: NDArray[np.float64], name: str, blame: Blame
) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """In the hour that happens twice, rows are in summer time until the clock is seen to go back."""
    try:
        zone = ZoneInfo(name.upper() if name.lower() == "utc" else name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone {name}: no such zone; write it like Europe/Lisbon or UTC") from None
    index = pd.DatetimeIndex(local.astype(np.int64).view("datetime64[us]"))
    one, other = (
        index.tz_localize(zone, ambiguous=np.full(len(index), summer), nonexistent="NaT").as_unit("us")
        for summer in (True, False)
    )
    if one.hasnans:
        raise blame(int(one.isna().argmax()), f"never happened in {name}: the clocks went forward then")
    both = [
        times.tz_localize(None).to_numpy().view(np.int64)
        for times in (one.tz_convert("UTC"), other.tz_convert("UTC"))
    ]
    us, later = np.minimum(*both).astype(np.float64), np.maximum(*both)
    twice = np.flatnonzero(us != later)[:: 1 if local[-1] >= local[0] - _HOUR_US else -1]
    unsure = 0
    for night in np.unique(us[twice] // (30 * DAY_US)):
        rows = twice[us[twice] // (30 * DAY_US) == night]
        back = np.flatnonzero(np.diff(local[rows]) < 0)
        if np.ptp(local[rows]) == 0 and len(rows) == 2 * (local == local[rows[0]] - _HOUR_US).sum():
            back = np.array([len(rows) // 2 - 1])  # hourly samples: the clock stands still for one
        if len(back):
            us[rows[back[0] + 1 :]] = later[rows[back[0] + 1 :]]
        else:
            unsure += len(rows)
    remark = f"Times in the hour that {name} repeats in autumn ({unsure}) were taken as the first of the two."
    return us, (remark,) if unsure else ()


def _doubt_summer_time(local: NDArray[np.float64], blame: Blame) -> tuple[str, ...]:
    """Dates without a zone are read as UTC. Say so where summer time in Europe or the US would matter."""
    back = np.flatnonzero(local[1:] < local[:-1]) + 1
    if len(back) < len(local) / 2:
        back = back[local[back - 1] - local[back] <= _HOUR_US]
        at = pd.DatetimeIndex(local[back].astype(np.int64).view("datetime64[us]"))
        night = ((at.day_of_week == 6) & (at.hour < 4)) | ((at.day_of_week == 5) & (at.hour == 23))
        if (suspect := night & at.month.isin([2, 3, 4, 10, 11])).any():
            raise blame(
                int(back[suspect.argmax()]),
                "goes back in time, as at the end of summer time: "
                "name the zone with --timezone (UTC if the rows are only out of order)",
            )
    span = pd.to_datetime(np.linspace(local.min(), local.max(), 100).astype(np.int64), unit="us", utc=True)
    for name in ("Europe/Berlin", "America/New_York"):
        if len({moment.utcoffset() for moment in span.tz_convert(name)}) > 1:
            return (
                "The dates name no zone and were read as UTC. If they follow summer time, give --timezone.",
            )
    return ()
