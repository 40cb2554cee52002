"""Read a table from a file, whether it is delimited text or a workbook."""

from os import PathLike
from pathlib import Path

from ..text import is_workbook, read_text
from .delimited import parse_table
from .table import Known, Table
from .workbook import read_workbook


def read_table(
    path: str | PathLike[str],
    known: Known,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read CSV, TSV or xlsx. ``known`` says whether a ``name_key`` is a column name that the caller expects.

    Messages name the flags ``--encoding``, ``--sheet`` and ``--decimal``, which the calling command offers.
    """
    if is_workbook(Path(path)):
        return read_workbook(Path(path), known, sheet, decimal)
    return parse_table(read_text(path, encoding), str(path), known, decimal)
