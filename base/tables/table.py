"""A table's cells, and the line that each row came from."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .columns import Coded, Column, as_array, cell_text, narrow, taken
from .numbers import AmbiguousCell, NotANumber, decimal_mark, to_floats, with_point

Known = Callable[[str], bool]
"""Says whether a ``name_key`` is a column name that the caller expects."""


def name_key(name: str) -> str:
    """A name without its case, accents and punctuation: ``Start-Time (UTC)`` gives ``start time utc``."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of data. Every column has one cell for each of ``lines``."""

    file: str
    header: tuple[str, ...]
    """A name for each column, with any row of units joined to it; empty when the file has no header."""
    columns: tuple[Column, ...]
    lines: NDArray[np.int32] | range
    passed_over: tuple[int, ...] = ()
    """Lines that are not blank and were not read as rows: comments, totals, a repeated header."""
    decimal: str | None = None
    """The decimal mark, if the user gave it."""
    delimiter: str = ""
    counted_in: Literal["line", "record"] = "line"
    beside: tuple[int, ...] = ()
    """Rows of a sheet that have a cell to the right of the table, which was not read."""

    def __len__(self) -> int:
        return len(self.lines)

    def lines_of(self, rows: NDArray[np.intp]) -> list[int]:
        """The lines of these rows, in rising order."""
        lines = rows + self.lines.start if isinstance(self.lines, range) else self.lines[rows]
        return sorted(lines.tolist())

    def head(self, count: int) -> "Table":
        columns = tuple(taken(column, slice(count)) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[:count])

    def place(self, row: int) -> str:
        return f"{self.counted_in} {self.lines[row]}"

    def error(self, row: int, cause: str) -> InputError:
        if self.counted_in == "line":
            return InputError(cause, self.file, int(self.lines[row]))
        return InputError(f"{self.place(row)}: {cause}", self.file)

    def texts(self, column: int, rows: slice | NDArray[np.intp] = slice(None)) -> list[str]:
        """The cells, tidied."""
        return [cell_text(cell) for cell in as_array(taken(self.columns[column], rows)).tolist()]

    def quantities(self, column: int) -> list[str]:
        """The cells, with each one's leading number rewritten plainly: ``1.788,4 h`` gives ``1788.4 h``."""
        cells = list(map(narrow, self.texts(column)))
        mark = self._decimal_mark(cells)
        return [with_point(cell, mark) for cell in cells]

    def numbers(self, column: int) -> NDArray[np.float64]:
        """The cells as finite numbers; an empty one is NaN. The array may be the table's own."""
        raw = self.columns[column]
        if not isinstance(raw, Coded) and raw.dtype.kind == "f":
            return raw
        raw = as_array(raw)
        if raw.dtype != object and self.delimiter != ";" and self.decimal != ",":
            characters = raw.view(np.uint8)
            if (((characters - ord("0")) < 10) | (characters == 0) | (characters == ord("."))).all():
                with suppress(ValueError):
                    return raw.astype(np.float64)
        cells = raw.tolist() if raw.dtype == object else raw.astype(str).tolist()
        if not all(map(str.isascii, cells)):
            cells = list(map(narrow, self.texts(column)))
        try:
            return to_floats(cells, self._decimal_mark(cells))
        except NotANumber as error:
            raise self.error(error.row, f"{cells[error.row][:60]!r} is not a number") from None

    def _decimal_mark(self, cells: Sequence[str]) -> str:
        if self.decimal:
            return self.decimal
        others = (cell for column in range(len(self.columns)) for cell in self.texts(column, slice(1000)))
        try:
            return decimal_mark(cells, others, point_is_usual=self.delimiter != ";")
        except AmbiguousCell as error:
            cause = (
                f"{cells[error.row]!r} may hold decimals or thousands: "
                "name the decimal mark with --decimal point or --decimal comma"
            )
            raise self.error(error.row, cause) from None
