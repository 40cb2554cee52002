"""Parse delimited text, such as CSV or TSV, detecting the delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO, Literal

from ..errors import InputError
from ..format import counted
from .layout import HEAD_ROWS, Row, build_table, find_layout, head_of, is_data, to_columns
from .long_files import split_quickly
from .table import Known, Table

_DELIMITERS = "\t;|,"
"""In the order that settles a tie: a comma may be a decimal mark or part of a sentence."""
_GAPS = (re.compile(r"[ \t]{2,}|\t"), re.compile(r"[ \t]+"))
_HEAD_CHARACTERS = 500_000
_LONG = 20_000
"""From this many lines on, pandas' parser repays the time that it takes to import."""


def parse_table(text: str, file: str, known: Known, decimal: str | None = None) -> Table:
    """Find the delimiter and the header, and split the rows."""
    text, delimiter = _with_delimiter(text, known)
    if _is_resaved(text, delimiter):
        text = "\n".join("\t".join(cells) for _, cells in _rows(text, file, delimiter, quoted=True))
        delimiter = "\t"
    if (padding := _padding(text, delimiter)) is not None:
        text, delimiter = _unpadded(text, file, *padding), "\t"
    try:
        return _split(text, file, known, decimal, delimiter, quoted=True)
    except _BadQuotes as error:
        if delimiter == "\t":  # Most programs that write tabs quote nothing.
            return _split(text, file, known, decimal, delimiter, quoted=False)
        raise InputError(error.cause, file, error.line) from None


def read_long_table(path: Path, start: str, known: Known, decimal: str | None = None) -> Table | None:
    """Split a UTF-8 file that begins with ``start``, without holding its text. None if it is irregular."""
    start, delimiter = _with_delimiter(start, known)
    if _is_resaved(start, delimiter) or _padding(start, delimiter) is not None:
        return None
    try:
        head = head_of(_rows(start, str(path), delimiter, quoted=True))
    except InputError:
        return None
    with path.open("rb") as stream:
        return _long_table(stream, str(path), head, known, decimal, delimiter, quoted=True)


def _with_delimiter(text: str, known: Known) -> tuple[str, str]:
    if declared := re.match(r"sep=([^\n\"])\n", text):
        return text[declared.end() - 1 :], declared[1]
    return text, max(_DELIMITERS, key=lambda mark: _fit(text, mark, known))


def _is_resaved(text: str, delimiter: str) -> bool:
    """Whether a spreadsheet has saved a padded table: the header as one cell, the padding as empty ones."""
    try:
        header, *rows = (cells for _, cells in islice(_rows(text, "", delimiter, quoted=True), 10) if cells)
    except (InputError, ValueError):
        return False
    widths = {sum(bool(cell.strip()) for cell in cells) for cells in rows}
    is_lined_up = "  " in header[0].strip() and not any(header[1:])
    return is_lined_up and widths == {len(header[0].split())} and all(map(is_data, rows))


def _padding(text: str, delimiter: str) -> tuple[re.Pattern[str], int] | None:
    """For columns that are lined up with runs of tabs and spaces: what parts them, and their number."""
    head = text[:_HEAD_CHARACTERS]
    if delimiter != "\t" and delimiter in head:
        return None
    lines = [line for line in head.split("\n", HEAD_ROWS)[:HEAD_ROWS] if line.strip() and line[0] != "#"]
    is_padded = all(" \t\t" in line and is_data(line.split("\t")) for line in lines)
    if delimiter == "\t" and len({line.count("\t") for line in lines}) == 1 and not is_padded:
        return None
    for gap in _GAPS if lines else ():
        rows = [gap.split(line.strip()) for line in lines]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        first, *rest = (index for index, row in enumerate(rows) if len(row) == width)
        # In a true table of tabs, no row has more of them than the header.
        overflows = not is_data(rows[first]) and all(
            lines[at].count("\t") > lines[first].count("\t") for at in rest
        )
        if rest and is_data(rows[rest[-1]]) and (count == len(rows) or overflows):
            return gap, width
    return None


def _unpadded(text: str, file: str, gap: re.Pattern[str], width: int) -> str:
    """With one tab between cells. A comment above the data that has a word for each column is the header."""
    lines, above = text.split("\n"), True
    for index, line in enumerate(lines):
        cells = gap.split(line.lstrip("#").strip())
        if len(cells) == width and (above or not line.startswith("#")):
            lines[index] = "\t".join(cells)
            above = above and line.startswith("#")
        elif above or line.startswith("#") or cells == [""]:
            lines[index] = " ".join(line.split())
        else:
            cause = f"the columns are padded with blanks, and this row has {counted(len(cells), 'cell')}"
            raise InputError(
                f"{cause}, not {width}: write - in an empty one, or put # before the row", file, index + 1
            )
    return "\n".join(lines)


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
    if delimiter not in (text := text[:_HEAD_CHARACTERS]):
        return 0, 0.0, delimiter == ","
    try:
        head = head_of(enumerate(csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)))
    except csv.Error:
        head = []
    widths = Counter(len(cells) for _, cells in head if len(cells) > 1)
    if not widths:
        return 0, 0.0, delimiter == ","
    return find_layout(head, known).names_known, max(widths.values()) / len(head), False


def _split(text: str, file: str, known: Known, decimal: str | None, delimiter: str, quoted: bool) -> Table:
    rows = _rows(text, file, delimiter, quoted)
    head = head_of(rows)
    if text.count("\n") >= _LONG:
        stream = io.BytesIO(text.encode(errors="replace"))
        if (table := _long_table(stream, file, head, known, decimal, delimiter, quoted)) is not None:
            return table
    layout = find_layout(head, known)
    if not layout.width:
        raise InputError("the file has no rows", file)
    body = [*head[layout.first :], *rows]
    return build_table(file, layout, *to_columns(file, body, layout), decimal, delimiter)


def _long_table(
    stream: BinaryIO,
    file: str,
    head: list[Row],
    known: Known,
    decimal: str | None,
    delimiter: str,
    quoted: bool,
) -> Table | None:
    layout = find_layout(head, known)
    if not layout.width or not (body := head[layout.first :]):
        return None
    point = delimiter != ";" and decimal != ","
    found = split_quickly(stream, body, layout.width, delimiter, quoted, point)
    return None if found is None else build_table(file, layout, *found, decimal, delimiter)
