"""Splitting a long, regular file: its plain rows directly, and others with pandas' parser.

Most of the time and memory would go into the text, an object for each cell, and copies of the whole. So the
file is parsed a piece at a time, into columns that are made once: of numbers, of bytes or of codes.
"""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from .columns import Cells, Coded, Column
from .layout import MOST_CELLS, MOST_COLUMNS, Row
from .plain_rows import split_plain

_PIECE_BYTES = 1 << 18
"""Small enough that the arrays of one piece stay in the cache, and need no new memory from the system."""
_NUMBERS, _CODES, _OBJECTS = "float64", "codes", "object"
_SHORT_CODES = "short codes"
"""Codes for cells of under eight bytes. These are told apart as whole numbers, with no object for each."""
_PARSED_AS = {_CODES: _OBJECTS, _SHORT_CODES: "S8"}


class _Irregular(Exception):
    """The file is left to the slow reader, which names the line that is wrong."""


class _Misjudged(Exception):
    """A column does not fit the form that its first cells suggested, and has been given another."""


def split_quickly(
    stream: BinaryIO, sample: Sequence[Row], width: int, delimiter: str, quoted: bool, point: bool
) -> tuple[list[Column], range] | None:
    """The columns and the lines of the rows, of which ``sample`` are the first; None if they are irregular.

    ``point`` says that a point in a number is its decimal mark.
    """
    forms = [_form([row[c] for _, row in sample if c < len(row) and row[c]], point) for c in range(width)]
    forms += [_CODES] * (len(sample[0][1]) - width)  # Lines may end with a delimiter.
    for _ in range(sample[0][0] - 1):
        stream.readline()
    if not stream.tell() and stream.read(3) != b"\xef\xbb\xbf":
        stream.seek(0)
    start = stream.tell()
    try:
        rows = _count_lines(stream)
        if width > MOST_COLUMNS or rows * width > MOST_CELLS:
            return None
        for _ in range(8):
            stream.seek(start)
            try:
                columns = _columns(stream, forms, rows, delimiter, quoted)
            except _Misjudged:
                continue
            if any(isinstance(extra, Coded) and any(extra.names) for extra in columns[width:]):
                return None
            return columns[:width], range(sample[0][0], sample[0][0] + rows)
    except _Irregular:
        pass
    return None


def _form(cells: list[str], point: bool) -> str:
    if not cells or len(set(cells)) < len(cells) / 4:
        return _SHORT_CODES if all(len(cell) < 8 and cell.isascii() for cell in cells) else _CODES
    # Fourteen digits may be a date, and a leading zero is part of a name.
    if point and all(re.fullmatch(r"(?!\d{14}(?!\d)|0\d)\d{1,19}(\.\d+)?", cell, re.ASCII) for cell in cells):
        return _NUMBERS
    timelike = all(len(cell) < 50 and cell.isascii() and re.search(r"^\d|\d:\d", cell) for cell in cells)
    return f"S{max(map(len, cells)) + 1}" if timelike else _OBJECTS


def _pieces(stream: BinaryIO) -> Iterator[bytes]:
    """Whole lines, without the empty ones at the end of the file."""
    piece = stream.read(_PIECE_BYTES) + stream.readline()
    while following := stream.read(_PIECE_BYTES) + stream.readline():
        yield piece
        piece = following
    if piece := piece.rstrip(b"\r\n"):
        yield piece + b"\n"


def _count_lines(stream: BinaryIO) -> int:
    count = 0
    for piece in _pieces(stream):
        if b"\0" in piece:
            raise _Irregular
        count += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
    return count


def _columns(stream: BinaryIO, forms: list[str], rows: int, delimiter: str, quoted: bool) -> list[Column]:
    arrays = [np.empty(rows, dtype=np.uint8 if form in _PARSED_AS else form) for form in forms]
    codes: list[dict[str, int]] = [{} for _ in forms]
    types = [np.dtype(_PARSED_AS.get(form, form)) for form in forms]
    done, is_plain = 0, True
    for piece in _pieces(stream):
        parts = split_plain(piece, types, delimiter) if is_plain else None
        if parts is None:
            parts, is_plain = _parse(piece, forms, types, delimiter, quoted), False
        if done + len(parts[0]) > rows:
            raise _Irregular
        for column, (form, part) in enumerate(zip(forms, parts, strict=True)):
            if (better := _better_form(part, piece)) is not None:
                if form == _SHORT_CODES:
                    forms[:] = [_CODES if each == form else each for each in forms]
                else:
                    forms[column] = better
                raise _Misjudged
            if form in _PARSED_AS:
                part = _coded(part, codes[column])
                arrays[column] = arrays[column].astype(part.dtype, copy=False)
            arrays[column][done : done + len(part)] = part
        done += len(parts[0])
    if done != rows:  # With a line break in a cell, rows are not lines.
        raise _Irregular
    return [
        Coded(array, list(known)) if form in _PARSED_AS else array
        for array, known, form in zip(arrays, codes, forms, strict=True)
    ]


def _coded(cells: Cells, known: dict[str, int]) -> Cells:
    """A piece's cells, by their codes in the whole column. A cell that a short row lacks is empty.

    They are parsed as text and not as categories, of which pandas would make numbers and truth values.
    """
    import pandas as pd

    if cells.dtype == object:
        codes, found = pd.factorize(cells, size_hint=1024)
        names = [*found.tolist(), *[""] * bool(codes.min() < 0)]
    else:
        codes, found = pd.factorize(cells.view(np.uint64), size_hint=1024)
        names = [name.decode() for name in found.view(cells.dtype).tolist()]
    recode = [known.setdefault(name, len(known)) for name in names]
    return np.asarray(np.array(recode, dtype=np.min_scalar_type(len(known))).take(codes))


def _parse(
    piece: bytes, forms: list[str], types: list[np.dtype], delimiter: str, quoted: bool
) -> list[Cells]:
    import pandas as pd

    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.BytesIO(piece),
                sep=delimiter,
                header=None,
                names=range(len(forms)),
                index_col=False,
                dtype=dict(enumerate(types)),
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=b" " in piece,
                low_memory=False,
                quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning, UnicodeDecodeError):
        raise _Irregular from None
    except ValueError:
        if _NUMBERS not in forms:
            raise _Irregular from None
        forms[:] = ["S32" if form == _NUMBERS else form for form in forms]
        raise _Misjudged from None
    # Before version 3, pandas gives a column of bytes as objects.
    return [np.ascontiguousarray(frame[column].to_numpy(), dtype=kind) for column, kind in enumerate(types)]


def _better_form(part: Cells, piece: bytes) -> str | None:
    """Another form for numbers that are too long, and bytes that are not plain ASCII or were cut short."""
    if part.dtype.kind == "f":
        return None if np.abs(part).max() < 1e19 else "S32"
    if part.dtype.kind != "S":
        return None
    characters = part.view(np.uint8).reshape(len(part), -1)
    if b"\x1b" in piece or (not piece.isascii() and characters.max() > 127):
        return _OBJECTS
    if characters[:, -1].any():
        return f"S{part.itemsize + 12}" if part.itemsize < 32 else _OBJECTS
    return None
