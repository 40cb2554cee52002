"""The forms in which a table keeps a column, and the text of a cell."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[Any]
"""An array of ``str`` objects. In a long file it may hold ASCII bytes, or numbers."""

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


@dataclass(frozen=True, eq=False)
class Coded:
    """A column with few different cells: row ``i`` holds ``names[codes[i]]``."""

    codes: NDArray[np.integer[Any]]
    names: list[str]


Column = Cells | Coded


def taken(column: Column, rows: slice | NDArray[Any]) -> Column:
    return Coded(column.codes[rows], column.names) if isinstance(column, Coded) else column[rows]


def as_array(column: Column) -> Cells:
    """The cells as objects or bytes."""
    if isinstance(column, Coded):
        return np.asarray(np.array(column.names, dtype=object)[column.codes])
    if column.dtype.kind == "f":
        return np.array([cell_text(cell) for cell in column.tolist()], dtype=object)
    return column


def tidy(cell: str) -> str:
    """One spelling for text that looks the same: composed accents, plain spaces, no terminal colours."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m|[\u200b\ufeff]", "", unicodedata.normalize("NFC", cell)).split())


def narrow(text: str) -> str:
    """With ASCII for the full-width digits and signs of East Asian keyboards. For values, not for names."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def cell_text(cell: str | bytes | float) -> str:
    if isinstance(cell, float):
        return np.format_float_positional(cell, trim="-")
    return tidy(cell if isinstance(cell, str) else cell.decode())
