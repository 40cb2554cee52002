"""Numbers with a decimal point or a decimal comma, and marks between their thousands.

A column is searched as one text, a line to a cell, which keeps millions of cells out of Python loops.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_OTHER = {".": ",", ",": "."}
_GROUPED = r"[1-9]\d{0,2}(?:[%s]\d{3})+"


class NotANumber(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


class AmbiguousNumber(ValueError):
    """``1,234`` where nothing else shows what the comma is."""

    def __init__(self, row: int) -> None:
        self.row = row


def _number(mark: str) -> str:
    whole = _GROUPED % f"{_OTHER[mark]} '"
    return rf"[-+\u2212]?(?:(?:{whole}|\d++)(?:[{mark}]\d*+)?|[{mark}]\d++)(?:[eE][-+]?\d++)?"


def _shows(mark: str, text: str) -> bool:
    """Whether some line begins with a number that reads only with this decimal mark."""
    if mark not in text and _OTHER[mark] not in text:
        return False
    whole_number = r"(?![\d.,]|[-:/ ']\d)"
    only = rf"^ *(?!{_number(_OTHER[mark])}{whole_number}){_number(mark)}{whole_number}"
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
    doubtful = re.search(r"^ *[-+]?[1-9]\d{0,2}[.,]\d{3}(?![\d.,])", text, re.MULTILINE)
    if doubtful:
        raise AmbiguousNumber(text.count("\n", 0, doubtful.start()))
    return "."


def _plain(text: str, mark: str) -> str:
    for grouping in (_OTHER[mark], " ", "'"):
        text = text.replace(grouping, "")
    return text.replace(mark, ".").replace("\u2212", "-")


def with_point(cell: str, mark: str) -> str:
    """Rewrite the number that the cell begins with. Any other cell is left for its reader to refuse."""
    found = re.match(rf"{_number(mark)}(?![\d.,])", cell, re.ASCII)
    return _plain(found[0], mark) + cell[found.end() :] if found else cell


def to_floats(cells: Sequence[str], mark: str) -> NDArray[np.float64]:
    if not cells:
        return np.empty(0)
    text = _joined(cells)
    wrong = re.search(rf"^(?![ \t]*+(?:{_number(mark)})?[ \t]*+$)", text, re.MULTILINE | re.ASCII)
    if wrong:
        raise NotANumber(text.count("\n", 0, wrong.start()))
    plain = _plain(text.replace("\t", ""), mark).split("\n")
    values = np.array([cell or "nan" for cell in plain], dtype=np.float64)
    if np.isinf(values).any():
        raise NotANumber(int(np.isinf(values).argmax()))
    return values
