"""Find the decimal mark of a table's column, and read the column by the grammar of ``units``.

A column is searched as one text, a line to a cell, which keeps millions of cells out of Python loops.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..units import OTHER_MARK, number_pattern, respell


class NotANumber(ValueError):
    """The cell at ``row`` is not a finite number."""

    def __init__(self, row: int) -> None:
        self.row = row


class AmbiguousCell(ValueError):
    """The cell at ``row`` is like ``1,234``, and no other cell shows which mark is the decimal one."""

    def __init__(self, row: int) -> None:
        self.row = row


def _shows(mark: str, text: str) -> bool:
    """Whether some line begins with a number that reads only with this decimal mark."""
    if mark not in text and OTHER_MARK[mark] not in text:
        return False
    whole_number = r"(?![\d.,]|[-:/ ']\d)"
    only = rf"^ *(?!{number_pattern(OTHER_MARK[mark])}{whole_number}){number_pattern(mark)}{whole_number}"
    return re.search(only, text, re.MULTILINE | re.ASCII) is not None


def _joined(cells: Iterable[str]) -> str:
    listed = list(cells)
    text = "\n".join(listed)
    if text.count("\n") < len(listed):
        return text
    return "\n".join(cell.replace("\n", " ") for cell in listed)


def decimal_mark(cells: Sequence[str], others: Iterable[str], point_is_usual: bool) -> str:
    """The mark that the column shows, or else the rest of its table."""
    text = _joined(cells)
    if "," not in text and (point_is_usual or "." not in text):
        return "."
    for mark in ".,":
        if _shows(mark, text):
            return mark
    rest = _joined(others)
    shown = [mark for mark in ".," if _shows(mark, rest)]
    if len(shown) == 1:
        return shown[0]
    doubtful = re.search(r"^[ \t]*[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}(?![\d.,])", text, re.MULTILINE)
    if doubtful:
        raise AmbiguousCell(text.count("\n", 0, doubtful.start()))
    return "."


def with_point(cell: str, mark: str) -> str:
    """Rewrite the number that the cell begins with. Any other cell is left for its reader to refuse."""
    found = re.match(rf"{number_pattern(mark)}(?![\d.,])", cell, re.ASCII)
    return respell(found[0], mark) + cell[found.end() :] if found else cell


def to_floats(cells: Sequence[str], mark: str) -> NDArray[np.float64]:
    if not cells:
        return np.empty(0)
    text = _joined(cells)
    wrong = re.search(rf"^(?![ \t]*+(?:{number_pattern(mark)})?[ \t]*+$)", text, re.MULTILINE | re.ASCII)
    if wrong:
        raise NotANumber(text.count("\n", 0, wrong.start()))
    plain = respell(text.replace("\t", ""), mark).split("\n")
    values = np.array([cell or "nan" for cell in plain], dtype=np.float64)
    if np.isinf(values).any():
        raise NotANumber(int(np.isinf(values).argmax()))
    return values
