"""Parse delimited text, such as CSV or TSV, detecting the delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Literal

import numpy as np

from ..errors import InputError
from .layout import HEAD_ROWS, MOST_CELLS, Row, build_table, find_layout, to_columns
from .long_files import split_quickly
from .table import Known, Table

_DELIMITERS = "\t;|,"
"""In the order that settles a tie: a comma may be a decimal mark or part of a sentence."""
_HEAD_CHARACTERS = 500_000
_LONG = 20_000
"""From this many lines on, pandas' parser repays the time that it takes to import."""


def parse_table(text: str, file: str, known: Known, decimal: str | None = None) -> Table:
    """Find the delimiter and the header, and split the rows."""
    declared = re.match(r"sep=([^\n\"])\n", text)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda mark: _fit(text, mark, known))
    try:
        return _split(text, file, known, decimal, delimiter, quoted=True)
    except _BadQuotes as error:
        if delimiter == "\t":  # Most programs that write tabs quote nothing.
            return _split(text, file, known, decimal, delimiter, quoted=False)
        raise InputError(error.cause, file, error.line) from None


class _BadQuotes(InputError):
    """A row's quotes cannot be parsed."""


def _lines(text: str) -> Iterator[str]:
    return (found[0].rstrip(" \n") + "\n" for found in re.finditer(r".*\n|.+", text))


def _rows(text: str, file: str, delimiter: str, quoted: bool) -> Iterator[Row]:
    quoting: Literal[0, 3] = csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE
    reader = csv.reader(
        _lines(text), delimiter=delimiter, quoting=quoting, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters, or a quote is not closed"
            raise InputError(cause, file, line) from None
        raise _BadQuotes(
            "a quoted cell is not closed, or has text after its closing quote", file, line
        ) from None


def _fit(text: str, delimiter: str, known: Known) -> tuple[int, float, bool]:
    """How well a delimiter splits the first rows: into known names, then into equally many cells."""
    lines = islice(_lines(text[:_HEAD_CHARACTERS]), HEAD_ROWS)
    try:
        head = list(enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
    except csv.Error:
        head = []
    widths = Counter(len(cells) for _, cells in head if len(cells) > 1)
    if not widths:
        return 0, 0.0, delimiter == ","
    return find_layout(head, known).names_known, max(widths.values()) / len(head), False


def _split(text: str, file: str, known: Known, decimal: str | None, delimiter: str, quoted: bool) -> Table:
    rows = _rows(text, file, delimiter, quoted)
    head = list(islice(rows, HEAD_ROWS))
    layout = find_layout(head, known)
    if not layout.width:
        raise InputError("the file has no rows", file)
    body = head[layout.first :]
    count = text.count("\n") + (not text.endswith("\n"))
    if body and count >= _LONG and count * layout.width <= MOST_CELLS:
        lines = np.arange(body[0][0], count + 1, dtype=np.int32)
        if columns := split_quickly(text, body, len(lines), layout.width, delimiter, quoted):
            return build_table(file, layout, columns, lines, decimal, delimiter)
    return build_table(file, layout, *to_columns(file, [*body, *rows], layout), decimal, delimiter)
