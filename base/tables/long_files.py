"""Splitting a long, regular file with pandas' parser.

Most of the time would go into making an object of each date or number, and into copies of the whole. So such
columns stay bytes, and the text is parsed a piece at a time into columns that are made once.
"""

import csv
import io
import re
import warnings
from collections.abc import Sequence

import numpy as np

from .layout import Row
from .table import Cells

_SPARE_BYTES = 8
_PIECE_CHARACTERS = 1 << 24


def split_quickly(
    text: str, sample: Sequence[Row], rows: int, width: int, delimiter: str, quoted: bool
) -> list[Cells] | None:
    """The columns of ``rows`` lines, of which ``sample`` are the first.

    None leaves the file to the slow reader, which names the line that is wrong.
    """
    import pandas as pd

    types = [_type_of([row[c] for _, row in sample if c < len(row) and row[c]]) for c in range(width)]
    columns = [np.empty(rows, dtype=kind) for kind in types]
    types += ["object"] * (len(sample[0][1]) - width)  # Lines may end with a delimiter.
    start = done = 0
    for _ in range(sample[0][0] - 1):
        start = text.index("\n", start) + 1
    while start < len(text):
        end = text.find("\n", start + _PIECE_CHARACTERS) + 1 or len(text)
        try:
            with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                frame = pd.read_csv(
                    io.BytesIO(text[start:end].encode(errors="replace")),
                    sep=delimiter,
                    header=None,
                    names=range(len(types)),
                    index_col=False,
                    dtype={column: np.dtype(kind) for column, kind in enumerate(types)},
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    low_memory=False,
                    quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
                )
        except (ValueError, pd.errors.ParserWarning):
            return None
        # Before version 3, pandas gives a column of bytes as objects.
        piece = [np.ascontiguousarray(frame[c].to_numpy(), dtype=kind) for c, kind in enumerate(types)]
        if any((extra != "").any() for extra in piece[width:]):
            return None
        if cut := [c for c in range(width) if types[c] != "object" and not _is_whole(piece[c])]:
            for column in cut:
                types[column] = "object"
                columns[column], before = np.empty(rows, dtype=object), columns[column][:done]
                columns[column][:done] = before.astype(str)
            continue
        for whole, part in zip(columns, piece, strict=False):
            whole[done : done + len(frame)] = part
        start, done = end, done + len(frame)
    return columns if done == rows else None  # With a line break in a cell, rows are not lines.


def _type_of(cells: list[str]) -> str:
    if cells and all(len(cell) < 8 and cell.isascii() for cell in cells) and len(set(cells)) < len(cells) / 4:
        return "S8"  # A few short words, which can be compared as integers.
    timelike = all(len(cell) < 50 and cell.isascii() and re.search(r"^\d|\d:\d", cell) for cell in cells)
    return f"S{max(map(len, cells)) + _SPARE_BYTES}" if cells and timelike else "object"


def _is_whole(column: Cells) -> bool:
    """Whether a column of bytes is all ASCII, and no cell was cut short."""
    characters = column.view(np.uint8).reshape(len(column), -1)
    return bool(characters.max() < 128 and not characters[:, -1].any())
