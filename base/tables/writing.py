"""Write CSV that a spreadsheet opens as data."""

import csv
import io
import re
from collections.abc import Iterable

_FORMULA = re.compile(r"(?![-+]?(\d[\d.,]*(e[-+]?\d+)?%?)?\Z)(\s*[-=+@]|[\t\r])")
"""Text that a spreadsheet would run. A signed number, or a sign alone, is none."""


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """A quote goes before text that would be run as a formula. None and NaN are left empty."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return "" if value != value else value
