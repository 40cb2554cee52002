"""Which rows of a sheet are its title, its header and its data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .table import Cells, Known, Table, cell_text, name_key, tidy

HEAD_ROWS = 100
"""The header is looked for in this many rows."""
MOST_COLUMNS = 5_000
MOST_CELLS = 200_000_000

Row = tuple[int, Sequence[str]]
"""A line number, and the cells that begin on that line."""

_UNIT = re.compile(r"[(\[]?(-|ms|s|sec|seconds|min|minutes|h|hours|d|days|y|years|k?w|%|\$|€|usd|eur)[)\]]?")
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
    begins = re.compile(r"\s*([-+.]?\d|([^\W\d]{3,9}\.?,? +){1,2}\d\d?\b.*\d:\d\d)")
    return frozenset(index for index, cell in enumerate(cells) if begins.match(cell))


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
    widths = Counter(_filled(cells) for _, cells in plain)
    usual = max(widths, key=lambda width: (widths[width], width))

    scores = {}
    for (index, cells), (_, below) in zip(rows, [*rows[1:], (0, ())], strict=True):
        names = [known(name_key(cell[:200])) for cell in cells[:MOST_COLUMNS]]
        numeric = _numeric(cells)
        unlike_data = not numeric or (names[0] and numeric != _numeric(below))
        if any(names) and _filled(cells) >= min(usual, 2) and unlike_data:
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
            cause = f"this row has {_filled(cells)} cells and the table has {width} columns"
            raise InputError(f"{cause}: put quotes around a cell that holds the delimiter", file, line)
        grid[index, : len(cells)] = cells[:width]
    return list(grid.T), np.array([line for line, _ in rows], dtype=np.int32)


def build_table(
    file: str,
    layout: Layout,
    columns: Sequence[Cells],
    lines: NDArray[np.int32],
    decimal: str | None,
    delimiter: str = "",
) -> Table:
    """Leave out the blank rows, and list the comments, repeated headers and totals as passed over."""
    keep = np.ones(len(lines), dtype=bool)
    passed = list(layout.passed_over)
    if len(lines):
        first = np.ascontiguousarray(columns[0])
        initials = (
            first.astype("U1").view(np.uint32)
            if first.dtype == object
            else first.view(np.uint8)[:: first.itemsize]
        )
        # Only a row that begins in one of these ways can be blank, a comment or the header.
        unusual = [0, *map(ord, " \t\u00a0#\ufeff")]
        suspects = np.isin(initials, unusual, kind="sort")
        if layout.header:
            suspects |= first == (layout.header[0] if first.dtype == object else layout.header[0].encode())
        suspects[-5:] = True
        for row in np.flatnonzero(suspects):
            cells = tuple(cell_text(column[row]) for column in columns)
            total = row >= len(lines) - 5 and _TOTAL.fullmatch(name_key(cells[0]))
            if is_comment(cells) or cells == layout.header or total:
                passed.append(int(lines[row]))
            elif any(cells):
                continue
            keep[row] = False
    if not keep.all():
        columns, lines = [column[keep] for column in columns], lines[keep]
    return Table(file, layout.header, tuple(columns), lines, tuple(passed), decimal, delimiter)
