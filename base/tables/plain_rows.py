"""Splitting rows that need no parser: with no quotes and no padding, and whole numbers or short cells.

The samples of a long log are mostly such rows, and array operations split them in half a parser's time.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .columns import Cells

_MOST_DIGITS = 15
"""A float holds so many exactly."""
_WORD = 8
_KEPT = np.array([(1 << 8 * count) - 1 for count in range(_WORD + 1)], dtype="<u8")
"""For each count of bytes, the mask that keeps so many of a word."""


def split_plain(piece: bytes, types: Sequence[np.dtype], delimiter: str) -> list[Cells] | None:
    """The columns of whole lines, as floats or as bytes cut to their type's size; None if not plain."""
    if b'"' in piece or not delimiter.isascii() or any(each.kind == "O" for each in types):
        return None
    if b"\r" in piece and b"\r" in (piece := piece.replace(b"\r\n", b"\n")):
        return None
    margin = bytes(max(_MOST_DIGITS, *(each.itemsize for each in types)))
    text = np.frombuffer(b"".join((margin, piece, margin)), np.uint8)
    is_break = text == ord("\n")
    ends, width = np.flatnonzero(is_break | (text == ord(delimiter))), len(types)
    if len(ends) != width * np.count_nonzero(is_break) or not is_break[ends[width - 1 :: width]].all():
        return None
    starts = np.append(len(margin), ends[:-1] + 1)
    if b" " in piece and (text[starts] == ord(" ")).any():
        return None
    columns = []
    for column, kind in enumerate(types):
        first, lengths = starts[column::width], ends[column::width] - starts[column::width]
        cells = (
            _whole(text, first, lengths) if kind.kind == "f" else _bytes(text, first, lengths, kind.itemsize)
        )
        if cells is None:
            return None
        columns.append(cells)
    return columns


def _windows(text: NDArray[np.uint8], starts: NDArray[np.intp], size: int) -> Cells:
    """So many bytes from each start."""
    return np.ndarray(len(text) - size + 1, f"V{size}", text, strides=(1,))[starts]


def _bytes(text: NDArray[np.uint8], starts: NDArray[np.intp], lengths: NDArray[np.intp], size: int) -> Cells:
    cells = _windows(text, starts, size)
    if size == _WORD:
        cells.view("<u8")[:] &= _KEPT[np.minimum(lengths, _WORD)]
    else:
        characters = cells.view(np.uint8).reshape(-1, size)
        for position in range(lengths.min(), size):
            characters[:, position] *= lengths > position
    return cells.view(f"S{size}")


def _whole(text: NDArray[np.uint8], starts: NDArray[np.intp], lengths: NDArray[np.intp]) -> Cells | None:
    shortest, size = int(lengths.min()), int(lengths.max())
    if not shortest or size > _MOST_DIGITS:
        return None
    digits = _windows(text, starts + lengths - size, size).view(np.uint8).reshape(-1, size) - ord("0")
    for position in range(size - shortest):
        digits[:, position] *= lengths >= size - position
    return np.einsum("ij,j", digits, 10.0 ** np.arange(size)[::-1]) if digits.max() < 10 else None
