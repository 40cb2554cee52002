"""Components from a spreadsheet: one a row, with its MTTF, MTTR and cost."""

import math
import re
from dataclasses import replace
from os import PathLike
from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.tables import Table, name_key, read_table
from ..._base.units import PLAIN_NUMBER, unit_named
from .draft import Draft
from .notation import tidy_number

_HEADINGS = {
    "name": "name|component name|component|part|item|equipment|device|block|componente|nome|nombre",
    "mttf": "mttf|mean time to failure",
    "mtbf": "mtbf|mean time between failures",
    "mttr": "mttr|mean time to repair",
    "availability": "availability|disponibilidade|disponibilidad",
    "cost": "cost|price|unit cost|unit price|custo|costo|coste|preco|precio",
    "count": "count|quantity|qty|quantidade|cantidad",
}
_ANY_HEADING = "|".join(f"(?P<{key}>{words})" for key, words in _HEADINGS.items())
_HEADING = re.compile(f"(?:{_ANY_HEADING})(?: (?:in |em |en )?(?P<unit>.+))?")
_LOCAL_UNITS = {"horas": "h", "dias": "d", "anos": "y", "minutos": "min", "segundos": "s"}
_CURRENCY = r"(?:[A-Z]{0,2}[$\u20ac\u00a3\u00a5]|[A-Z]{3})"
_CELL = re.compile(rf"({PLAIN_NUMBER})\s*(.*)")


class _Column(NamedTuple):
    """A column of the table, and the unit of time that its heading names."""

    number: int
    unit: str


def names_a_column(key: str) -> bool:
    return bool(_HEADING.fullmatch(key))


def read_components(
    path: str | PathLike[str], draft: Draft, *, sheet: str | None = None, decimal: str | None = None
) -> None:
    """Put a table's rows under ``components``. A bare time has its column's unit, or else the study's."""
    table = read_table(path, names_a_column, sheet=sheet, decimal=decimal)
    columns = _columns(table, draft)
    names = table.texts(columns.pop("name").number)
    if "cost" in columns:
        table = _without_currency(table, columns["cost"].number)
    cells = {key: table.quantities(column.number) for key, column in columns.items()}
    for row, name in enumerate(names):
        if not name:
            raise table.error(row, "this row has no name")
        given = {
            key: cells[key][row]
            for key in _HEADINGS
            if key in cells and cells[key][row].strip("-\u2013\u2014")
        }
        if "mttf" in given:
            given.pop("availability", None)
        needed = [key for key in ("mttf", "mttr") if key in columns and "availability" not in given]
        if missing := next((key for key in needed if key not in given), None):
            raise table.error(row, f"{name} has no {missing.upper()}")
        try:
            values = {key: _value(key, cell, columns[key].unit) for key, cell in given.items()}
        except ValueError as error:
            raise table.error(row, f"{name}: {error}") from None
        if values.get("count") == 1:
            del values["count"]
        draft.add(("components", name), values, int(table.lines[row]))
    if not names:
        raise InputError("the table has no rows", table.file)
    if table.beside:
        draft.note(
            f"cells to the right of the table are passed over: rows {', '.join(map(str, table.beside))}"
        )
    if table.passed_over:
        draft.note(f"lines that are not components are passed over: {', '.join(map(str, table.passed_over))}")


def _columns(table: Table, draft: Draft) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    unread = []
    for number, heading in enumerate(table.header):
        match = _HEADING.fullmatch(name_key(heading))
        key = next((key for key in _HEADINGS if match and match[key]), None)
        unit = "%" if "%" in heading else (match and match["unit"]) or ""
        if len({unit_named(word) or word for word in unit.split()}) == 1:
            unit = unit.split()[0]  # it stood in the heading, and again in a row of units
        if key is None or (key in ("name", "count") and (unit or key in columns)):
            unread.append(number)
        elif key in columns:
            twin = table.header[columns[key].number]
            raise InputError(f"both {twin!r} and {heading!r} could be the {key}; rename one", table.file)
        else:
            columns[key] = _Column(number, "" if key == "cost" else unit)
    if "mtbf" in columns and "mttf" in columns:
        unread.append(columns.pop("mtbf").number)
    elif "mtbf" in columns:
        columns = {"mttf": columns.pop("mtbf"), **columns}
        draft.note("the MTBF is taken for the MTTF, as data sheets mean it")
    if "mttf" not in columns and "availability" not in columns:
        raise InputError("no column is headed MTTF, MTBF or availability", table.file)
    if "name" not in columns:
        if 0 not in unread:
            raise InputError("no column is headed name or component", table.file)
        columns["name"] = _Column(unread.pop(0), "")
    if "mttf" in columns and "mttr" not in columns:
        draft.note("no column is headed MTTR, so nothing is ever repaired")
    if headings := [table.header[number] for number in unread if table.header[number]]:
        draft.note(f"these columns are not read: {', '.join(headings)}")
    return columns


def _without_currency(table: Table, column: int) -> Table:
    """Before the decimal mark is judged, since that looks only at a number with which a cell begins."""
    cells = [re.sub(rf"^{_CURRENCY} ?| ?{_CURRENCY}$", "", cell) for cell in table.texts(column)]
    columns = (*table.columns[:column], np.array(cells, dtype=object), *table.columns[column + 1 :])
    return replace(table, columns=columns) if cells != table.texts(column) else table


def _value(key: str, cell: str, unit: str) -> str | float:
    match = _CELL.fullmatch(cell)
    if not match or not math.isfinite(float(match[1])):
        raise ValueError(f"its {key}, {cell[:40]!r}, is not a number")
    number, unit = tidy_number(float(match[1])), match[2] or unit
    if key in ("mttf", "mttr"):
        known = unit_named(unit) or _LOCAL_UNITS.get(name_key(unit))
        if unit and not known:
            raise ValueError(f"{unit!r} is not a unit of time")
        if not number:
            raise ValueError(f"its {key} must be above 0")
        return f"{number}{known}" if known else number
    if key == "availability" and unit in ("", "%"):
        if number > (100 if unit else 1):
            raise ValueError("an availability goes from 0 to 1, or from 0% to 100%")
        return f"{number}%" if unit else number
    if unit:
        raise ValueError(f"its {key}, {cell[:40]!r}, is not a number")
    return number
