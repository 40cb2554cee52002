"""Which rows of a sheet are its title, its header and its data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .columns import Cells, Coded, Column, as_array, cell_text, taken, tidy
from .table import Known, Table, name_key

HEAD_ROWS = 100
"""A table's layout is told from this many rows of data."""
MOST_TITLE_LINES = 1_000
MOST_COLUMNS = 5_000
MOST_CELLS = 200_000_000

Row = tuple[int, Sequence[str]]
"""A line number, and the cells that begin on that line."""

_UNIT = re.compile(r"[(\[]?(-|ms|s|sec|seconds|min|minutes|h|hours|d|days|y|years|k?w|%|\$|€|usd|eur)[)\]]?")
_NUMERIC = re.compile(r"\s*([-+.]?\d|([^\W\d]{3,9}\.?,? +){1,2}\d\d?\b.*\d:\d\d)")
_TOTAL = re.compile(r"(grand |sub)?totals?|sum")


@dataclass(frozen=True)
class Layout:
    """A table's header, where its data begins, and how many of its column names are known."""

    header: tuple[str, ...]
    first: int
    """The index of the first row of data."""
    width: int
    passed_over: tuple[int, ...]
    names_known: int


def _filled(cells: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def _numeric(cells: Sequence[str]) -> frozenset[int]:
    """The columns whose cell begins like a number or a date."""
    return frozenset(index for index, cell in enumerate(cells) if _NUMERIC.match(cell))


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row has several cells and a number or a date, as a line of a title seldom has."""
    return _filled(cells) > 1 and any(map(_NUMERIC.match, cells))


def head_of(rows: Iterable[Row]) -> list[Row]:
    """The first rows: any title, the header, and enough data."""
    head, data = [], 0
    for row in rows:
        head.append(row)
        data += is_data(row[1])
        if data == HEAD_ROWS or len(head) == HEAD_ROWS + MOST_TITLE_LINES:
            break
    return head


def is_comment(cells: Sequence[str]) -> bool:
    """``# text`` is a comment, but ``#12`` beside other cells is an incident's number."""
    first = cells[0].lstrip() if cells else ""
    return first.startswith("#") and (_filled(cells) == 1 or (first[1:2] == " " and not first[2:3].isdigit()))


def find_layout(head: Sequence[Row], known: Known) -> Layout:
    """The header is the row with the most known names; failing that, words just above the first numbers."""
    rows = [(index, cells) for index, (_, cells) in enumerate(head) if _filled(cells)]
    plain = [(index, cells) for index, cells in rows if not is_comment(cells)]
    if not plain:
        return Layout((), len(head), 0, (), 0)
    widths = Counter(_filled(cells) for _, cells in plain if is_data(cells))
    widths = widths or Counter(_filled(cells) for _, cells in plain)
    usual = max(widths, key=lambda width: (widths[width], width))

    scores = {}
    for (index, cells), (_, below) in zip(rows, [*rows[1:], (0, ())], strict=True):
        numeric = _numeric(cells)
        unlike_data = not numeric or (numeric != _numeric(below) and known(name_key(cells[0][:200])))
        if not unlike_data or _filled(cells) < min(usual, 2):
            continue
        if any(names := [known(name_key(cell[:200])) for cell in cells[:MOST_COLUMNS]]):
            scores[index] = (sum(names), not numeric, -index)
    data = next((i for i, cells in plain if _numeric(cells) and _filled(cells) >= usual), plain[0][0])
    words = [i for i, cells in plain if i < data and _filled(cells) >= usual]
    named = max(scores, key=scores.__getitem__, default=None)
    if named is not None and named > data and scores[named][0] < 2:
        named = None
    top = named if named is not None else words[-1] if words else None

    if top is None:
        first = next(i for i, cells in plain if _numeric(cells) or i >= data)
        header: tuple[str, ...] = ()
    else:
        first = top + 1
        header = tuple(tidy(cell) for cell in head[top][1][: _filled(head[top][1])])
        units = [tidy(cell) for cell in head[first][1]] if first < len(head) else []
        if any(units) and all(_UNIT.fullmatch(unit.lower()) for unit in units if unit):
            units += [""] * len(header)
            header = tuple(
                f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name
                for name, unit in zip(header, units, strict=False)
            )
            first += 1
    # A title is no row. A line above the header that holds numbers might have been one.
    above = tuple(head[i][0] for i, cells in plain if i < first and i != top and _numeric(cells))
    width = len(header) or max(_filled(cells) for i, cells in plain if i >= first and _filled(cells) <= usual)
    return Layout(header, first, width, above, scores[named][0] if named is not None else 0)


def to_columns(file: str, rows: Sequence[Row], layout: Layout) -> tuple[list[Cells], NDArray[np.int32]]:
    """Turn rows of any length into columns. A cell beyond the table's width is an error, never dropped."""
    width = layout.width
    if width > MOST_COLUMNS or width * len(rows) > MOST_CELLS:
        raise InputError(f"a table may have {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells at most", file)
    grid = np.full((len(rows), width), "", dtype=object)
    for index, (line, cells) in enumerate(rows):
        if len(cells) > width and _filled(cells) > width and not is_comment(cells):
            raise InputError(_too_wide(_filled(cells), layout), file, line)
        grid[index, : len(cells)] = cells[:width]
    return list(grid.T), np.array([line for line, _ in rows], dtype=np.int32)


def _too_wide(count: int, layout: Layout) -> str:
    if (layout.header and not layout.names_known) or layout.width == 1:
        return (
            f"this row has {count} cells, and the rows above it have {layout.width}: "
            f"if they are a title of over {MOST_TITLE_LINES:,} lines, or another table, take them out"
        )
    width = f"the header names {layout.width}" if layout.header else f"most rows have {layout.width}"
    return (
        f"this row has {count} cells, and {width}: name each column, "
        "or put quotes around a cell that holds the delimiter"
    )


def _may_be_no_row(first: Column, heading: str) -> NDArray[np.bool_]:
    """By the first column, the rows that can be blank, a comment or the header."""
    if isinstance(first, Coded):
        return np.asarray(_may_be_no_row(np.array(first.names, dtype=object), heading)[first.codes])
    if first.dtype.kind == "f":
        return np.zeros(len(first), dtype=bool)
    first = np.ascontiguousarray(first)
    is_text = first.dtype == object
    initials = (
        first.astype("U1").view(np.uint32) if is_text else first.view(np.uint8)[:: first.itemsize].copy()
    )
    suspects: NDArray[np.bool_] = (initials <= ord(" ")) | (initials == ord("#"))
    if is_text:
        suspects |= np.isin(initials, (0xA0, 0xFEFF))
    if heading:
        alike = np.flatnonzero(initials == ord(heading[0]))
        suspects[alike] |= first[alike] == (heading if is_text else heading.encode())
    return suspects


def build_table(
    file: str,
    layout: Layout,
    columns: Sequence[Column],
    lines: NDArray[np.int32] | range,
    decimal: str | None,
    delimiter: str = "",
) -> Table:
    """Leave out the blank rows, and list the comments, repeated headers and totals as passed over."""
    keep = np.ones(len(lines), dtype=bool)
    passed = list(layout.passed_over)
    if len(lines):
        suspects = _may_be_no_row(columns[0], layout.header[0] if layout.header else "")
        suspects[-5:] = True
        for row in np.flatnonzero(suspects):
            cells = tuple(cell_text(as_array(taken(column, slice(row, row + 1)))[0]) for column in columns)
            total = row >= len(lines) - 5 and _TOTAL.fullmatch(name_key(cells[0]))
            if is_comment(cells) or cells == layout.header or total:
                passed.append(int(lines[row]))
            elif any(cells):
                continue
            keep[row] = False
    if not keep.all():
        if isinstance(lines, range):
            lines = np.arange(lines.start, lines.stop, dtype=np.int32)
        columns, lines = [taken(column, keep) for column in columns], lines[keep]
    return Table(file, layout.header, tuple(columns), lines, tuple(passed), decimal, delimiter)
