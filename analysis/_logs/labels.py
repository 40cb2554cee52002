"""A column with few different cells, such as one of states or of targets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base.tables import Table
from ..._base.tables.columns import Coded, cell_text
from .times import Columns


@dataclass(frozen=True)
class Labels:
    """Row ``i`` holds ``names[codes[i]]``."""

    codes: NDArray[np.integer[Any]]
    names: list[str]

    @classmethod
    def alike(cls, rows: int, name: str = "") -> "Labels":
        return cls(np.zeros(rows, dtype=np.uint8), [name])

    def renamed(self, rename: Callable[[str], str]) -> "Labels":
        merged: dict[str, int] = {}
        recode = [merged.setdefault(rename(name), len(merged)) for name in self.names]
        if len(merged) == 1:
            return Labels.alike(len(self.codes), *merged)
        if len(merged) == len(self.names):
            return Labels(self.codes, list(merged))
        return Labels(np.array(recode, dtype=np.min_scalar_type(len(merged)))[self.codes], list(merged))

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def groups(self) -> dict[str, NDArray[np.intp]]:
        """Each name's rows, in the file's order."""
        if len(self.names) == 1:
            return {self.names[0]: np.arange(len(self.codes))}
        order = np.argsort(self.codes.astype(np.min_scalar_type(len(self.names))), kind="stable")
        parts = np.split(order, np.bincount(self.codes, minlength=len(self.names)).cumsum()[:-1])
        return dict(zip(self.names, parts, strict=True))


def read_labels(table: Table, columns: Columns) -> Labels:
    """The cells of several columns are joined with ``/``."""
    cells = table.columns[columns[0]]
    if len(columns) > 1:
        cells = np.array(
            ["/".join(row) for row in zip(*map(table.texts, columns), strict=True)], dtype=object
        )
    if isinstance(cells, Coded):
        # A row that was passed over may have left its cell among the names.
        seen = np.zeros(len(cells.names), dtype=bool)
        seen[cells.codes] = True
        if seen.all():
            return Labels(cells.codes, cells.names).renamed(cell_text)
        codes, used = pd.factorize(cells.codes)
        return Labels(codes, [cells.names[code] for code in used]).renamed(cell_text)
    codes, names = pd.factorize(cells.astype(object, copy=False), size_hint=1024)
    return Labels(codes, names.tolist()).renamed(cell_text)
