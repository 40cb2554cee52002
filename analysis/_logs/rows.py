"""A table's cells as states, and its rows grouped by target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.format import first_few
from ..._base.tables import Table
from ..._base.tables.table import cell_text
from .._data.timeline import DOWN, UP
from .columns import column_name
from .options import LogOptions
from .roles import Roles
from .states import FAULT_END, FAULT_START, StateVocabulary
from .times import Columns

BLANK = -2
MOST_TARGETS = 100_000


@dataclass(frozen=True)
class Labels:
    """A column with few different cells: row ``i`` holds ``names[codes[i]]``."""

    codes: NDArray[np.intp]
    names: list[str]

    def renamed(self, rename: Callable[[str], str]) -> "Labels":
        merged: dict[str, int] = {}
        recode = np.array(
            [merged.setdefault(rename(name), len(merged)) for name in self.names], dtype=np.intp
        )
        if len(merged) == 1:
            return Labels(np.zeros(len(self.codes), dtype=np.intp), list(merged))
        return Labels(self.codes if len(merged) == len(self.names) else recode[self.codes], list(merged))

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
    cells = table.columns[columns[0]]
    if len(columns) > 1:
        cells = np.array(
            ["/".join(row) for row in zip(*map(table.texts, columns), strict=True)], dtype=object
        )
    if cells.dtype == "S8":
        codes, numbers = pd.factorize(cells.view(np.uint64), size_hint=1024)
        names = numbers.view("S8")
    else:
        codes, names = pd.factorize(cells.astype(object, copy=False), size_hint=1024)
    return Labels(codes, names.tolist()).renamed(cell_text)


def read_states(
    table: Table, column: int, options: LogOptions, blanks: bool = False
) -> tuple[NDArray[np.int8], Labels]:
    """Each row's state, and the target that the cell names beside it, if any."""
    cells = read_labels(table, (column,))
    vocabulary = StateVocabulary(options, table.header[column] if table.header else "")
    readings = {}
    for code, cell in enumerate(cells.names):
        reading = ("", BLANK) if blanks and not cell else vocabulary.read(cell)
        if reading is None:
            cause = f"{cell[:60]!r} is neither up nor down: say which with --up, --down or --unobserved"
            raise table.error(
                cells.first_row(code), cause if cell else "the state is empty: --unobserved '' allows that"
            )
        readings[cell] = reading
    states = np.array([state for _, state in readings.values()], dtype=np.int8)
    counted = np.isin(states, (FAULT_START, FAULT_END))
    if counted.any() and not counted.all():
        code = int(np.argmax(counted != counted[0]))
        cause = f"{cells.names[0][:60]!r} and {cells.names[code][:60]!r} do not go together"
        raise table.error(cells.first_row(code), f"{cause}: say what each means with --up and --down")
    return states[cells.codes], cells.renamed(lambda cell: readings[cell][0])


def read_targets(table: Table, labels: Labels, times_s: NDArray[np.float64]) -> tuple[Labels, list[str]]:
    """Join, and list, names that differ only in case or a full stop and are never seen at the same time."""
    if len(labels.names) > MOST_TARGETS:
        raise InputError(
            f"a log may have {MOST_TARGETS:,} targets at most: check --target-column", table.file
        )
    # A spreadsheet keeps =x from being a formula by writing '=x, and so does `ninelab export`.
    labels = labels.renamed(lambda name: name[1:] if name[:2] in ("'=", "'+", "'-", "'@") else name)
    spellings: dict[str, list[str]] = {}
    for name in labels.names:
        spellings.setdefault(name.casefold().rstrip("."), []).append(name)
    same: dict[str, str] = {}
    if len(spellings) < len(labels.names):
        groups = labels.groups()
        for names in (names for names in spellings.values() if len(names) > 1):
            times = np.concatenate([np.unique(times_s[groups[name]]) for name in names])
            if len(np.unique(times)) == len(times):
                usual = max(names, key=lambda name: len(groups[name]))
                same |= {name: usual for name in names if name != usual}
    return labels.renamed(lambda name: same.get(name, name)), sorted(set(same.values()))


def refuse_reasons(table: Table, named: Labels, states: NDArray[np.int8]) -> None:
    """In ``200 OK`` and ``Gateway timeout`` the first word is no target, as it is in ``apache U``."""
    if (
        len(named.names) > 1
        and len(pd.unique(named.codes * 8 + states)) == len(named.names)
        and np.ptp(states)
    ):
        cause = f"no name before a state ({first_few(named.names, 3)}) is seen both up and down"
        raise InputError(f"{cause}: if these are not targets, give --target-column none", table.file)


def refuse_hidden_targets(table: Table, roles: Roles, targets: Labels, states: NDArray[np.int8]) -> None:
    """Several machines' rows read as one machine's would give a wrong number, and no sign of it.

    A spare column looks like targets when a few values recur in it, and one of them is seen up and down.
    """
    rows = np.arange(min(len(table), 50_000))
    owners, states = targets.codes[rows], states[rows]
    for column in roles.spare:
        cells = table.texts(column, rows)
        frame = pd.DataFrame({"owner": owners, "cell": cells, "up": states == UP, "down": states == DOWN})
        seen = frame.groupby(["owner", "cell"]).any()
        if "" in cells or len(seen) == frame["owner"].nunique() or 2 * len(seen) > len(rows):
            continue
        numbers = all(cell.replace(".", "").replace(",", "").isdigit() for cell in set(cells))
        alternates = not (frame.groupby("owner")["up"].shift() == frame["up"]).any()
        if (roles.target or not numbers) and not alternates and (seen["up"] & seen["down"]).any():
            name, chosen = (
                column_name(table, (*roles.target, column)),
                column_name(table, roles.target) or "none",
            )
            raise InputError(
                f"the column {column_name(table, (column,))} may tell targets apart: "
                f"give --target-column {name} if it does, or --target-column {chosen} if not",
                table.file,
            )
