"""A table's cells as states and as targets."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.format import first_few
from ..._base.tables import Table
from ..._base.tables.columns import narrow
from .._data.record import Finding
from .._data.timeline import STATE_NAMES
from .labels import Labels, read_labels
from .options import LogOptions
from .states import FAULT_END, FAULT_START, Reading, StateVocabulary
from .timelines import Seconds, States
from .times import Columns

BLANK = -2
MOST_TARGETS = 100_000
_MEANINGS = {**STATE_NAMES, FAULT_START: "a fault's start", FAULT_END: "its end"}


class StateColumn(NamedTuple):
    """Each row's state, the target that the cell names beside it, if any, and what each cell was read as."""

    states: States
    named: Labels
    readings: list[Reading]


def read_states(
    table: Table, column: int, options: LogOptions, words: Mapping[str, int], blanks: bool = False
) -> StateColumn:
    cells = read_labels(table, (column,))
    vocabulary = StateVocabulary(options, table.header[column] if table.header else "", words)
    found = {
        cell: Reading("", BLANK, "") if blanks and not cell else vocabulary.read(cell) for cell in cells.names
    }
    readings = {cell: reading for cell, reading in found.items() if reading}
    if unknown := [code for code, cell in enumerate(cells.names) if cell not in readings]:
        row, code = min((cells.first_row(code), code) for code in unknown[:20])
        if not cells.names[code]:
            raise table.error(row, "the state is empty: --unobserved '' allows that")
        cause = (
            f"{cells.names[code][:60]!r} is neither up nor down: say which with --up, --down or --unobserved"
        )
        if others := [repr(cells.names[other][:60]) for other in unknown if other != code]:
            cause += f", and likewise for {first_few(others, 5)}"
        if any(re.fullmatch(r"20\d", cells.names[other]) for other in unknown):
            cause += "; for HTTP statuses, such as --up '2??' --down '*'"
        raise table.error(row, cause + f" (so far {meanings(readings.values())})" * bool(readings))
    states = np.array([reading.state for reading in readings.values()], dtype=np.int8)
    counted = np.isin(states, (FAULT_START, FAULT_END))
    if counted.any() and not counted.all():
        code = int(np.argmax(counted != counted[0]))
        cause = f"{cells.names[0][:60]!r} and {cells.names[code][:60]!r} do not go together"
        raise table.error(cells.first_row(code), f"{cause}: say what each means with --up and --down")
    named = cells.renamed(lambda cell: readings[cell].target)
    return StateColumn(states[cells.codes], named, list(readings.values()))


def meanings(readings: Iterable[Reading]) -> str:
    """``up: OK, 1; down: FAILED``."""
    words: dict[int, dict[str, None]] = {state: {} for state in _MEANINGS}
    for reading in readings:
        words.get(reading.state, {})[reading.word[:40] or "''"] = None
    return "; ".join(f"{_MEANINGS[state]}: {first_few(list(own))}" for state, own in words.items() if own)


def read_targets(
    table: Table, columns: Columns, named: Labels | None, times_s: Seconds
) -> tuple[Labels, list[Finding]]:
    """Each row's target, from ``columns`` or else as ``named`` beside its state.

    Names that differ only in case, width or a full stop, and are never seen at the same time, are joined.
    """
    labels = read_labels(table, columns) if columns else named
    if labels is None or not len(table):
        return Labels.alike(len(table)), []
    if "" in labels.names and len(labels.names) > 1:
        cause = "this row names no target, though others do: add one, or give --target-column none"
        raise table.error(labels.first_row(labels.names.index("")), cause)
    if len(labels.names) > MOST_TARGETS:
        raise InputError(
            f"a log may have {MOST_TARGETS:,} targets at most: check --target-column", table.file
        )
    # A spreadsheet keeps =x from being a formula by writing '=x, and so does `ninelab export`.
    labels = labels.renamed(lambda name: name[1:] if name[:2] in ("'=", "'+", "'-", "'@") else name)
    spellings: dict[str, list[str]] = {}
    for name in labels.names:
        spellings.setdefault(narrow(name).casefold().rstrip("."), []).append(name)
    same: dict[str, str] = {}
    if len(spellings) < len(labels.names):
        groups = labels.groups()
        for names in (names for names in spellings.values() if len(names) > 1):
            times = np.concatenate([np.unique(times_s[groups[name]]) for name in names])
            if len(np.unique(times)) == len(times):
                usual = max(names, key=lambda name: len(groups[name]))
                same |= {name: usual for name in names if name != usual}
    joined = sorted(set(same.values()))
    message = (
        "Names that differ only in case, width or a full stop were taken for one target: "
        f"{first_few(joined)}."
    )
    notes = [Finding("merged", tuple(joined), message)] if joined else []
    return labels.renamed(lambda name: same.get(name, name)), notes
