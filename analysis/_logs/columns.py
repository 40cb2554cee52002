"""Recognise a log's columns by their names and their contents."""

import re
import shlex
from dataclasses import replace
from functools import lru_cache

from ..._base.errors import InputError
from ..._base.tables import Table, name_key
from ..._base.tables.columns import narrow
from .dates import NO_TIME, match_date
from .labels import read_labels
from .options import LogOptions
from .states import StateVocabulary
from .times import UNIT_SECONDS, Columns, is_epoch, is_number

_TIME_WORDS = "time date timestamp stamp datetime ts t epoch unix data hora fecha tempo zeit datum elapsed"
_FILLERS = {*_TIME_WORDS.split(), *UNIT_SECONDS, "at", "on", "of", "de", "in", "utc", "gmt", "local", "iso"}
_ABOUT = {"incident", "outage", "event", "fault", "failure", "id", "name", "is"}
# For each role its names, best first. Names of one rank share a string.
NAMES = {
    "start": [
        "start started begin began beginn from since inicio starttime timefrom",
        "down failed",
        "opened detected created",
    ],
    "end": [
        "end ended to until stop finish finished fim fin ende endtime timeto",
        "up resolved restored recovered repaired repair recovery cleared fixed recuperacao recuperacion",
        "closed",
    ],
    "duration": ["duration downtime duracao duracion dauer length"],
    "time": ["when checked logged recorded observed", "created"],
    "state": [
        "state status estado zustand",
        "result health up down ok success available failed value type",
        "code",
        "message",
    ],
    "target": [
        "target component componente alvo",
        "service servico servicio host hostname node server device machine system monitor instance site",
        "url endpoint check",
    ],
}
OF_ANOTHER_ROW = re.compile(r"\b(last|previous|prev|prior|old|from|next|expected)\b")
"""In the name of a column that tells an earlier or a later state or time than its row's."""
_SAMPLE = slice(200)


@lru_cache(maxsize=50_000)
def rank(key: str, role: str) -> int | None:
    words = key.split()
    core = [word for word in words if word not in _FILLERS and word not in _ABOUT]
    if role == "start" and not core and {"failure", "fault"} & set(words) and set(words) & _FILLERS:
        return 1
    if role == "time" and not core and set(words) & {*_TIME_WORDS.split(), "seconds"}:
        return -1
    if (role, key) in {("state", "event"), ("target", "name")}:
        return 3 if role == "state" else 2
    if role in ("start", "end") and len(core) > 1:
        core = [word for word in core if word not in ("down", "downtime")] or core
    if role == "state" and len(core) == 2 and core[1] in ("state", "status", "up", "success"):
        core = core[1:]
    if (
        role == "state"
        and core[-1:] == ["code"]
        and set(core) <= {"status", "http", "response", "exit", "code"}
    ):
        core = ["code"]
    return next(
        (rank for rank, names in enumerate(NAMES[role]) if len(core) == 1 and core[0] in names.split()), None
    )


def is_known(key: str) -> bool:
    """Whether a header's name is one of a log's. ``up`` and ``down`` are more often cells than names."""
    return key not in ("", "up", "down", "ok", "failed", "success") and any(
        rank(key, role) is not None for role in NAMES
    )


def column_name(table: Table, columns: Columns) -> str:
    return "+".join((table.header[c] if table.header else "") or str(c + 1) for c in columns)


def column_flag(table: Table, role: str, columns: Columns) -> str:
    """The flag that gives these columns a role, as it is typed. A name that is not unique is a number."""
    names = [column_name(table, (c,)) for c in columns]
    exact = [
        name if table.header.count(name) == 1 and "+" not in name else str(c + 1)
        for c, name in zip(columns, names, strict=True)
    ]
    return f"--{role}-column {shlex.quote('+'.join(exact) or 'none')}"


class ColumnFinder:
    """Finds a table's columns by the header and the first rows, and gives each column at most one role."""

    def __init__(self, table: Table, options: LogOptions) -> None:
        self.table, self.options = table, options
        self.keys = [name_key(name) for name in table.header]
        self.samples = [
            [narrow(cell) for cell in table.texts(c, _SAMPLE) if cell] for c in range(len(table.columns))
        ]
        self.taken: set[int] = set()
        self._kinds: dict[int, str] = {}
        self._values: dict[int, list[str]] = {}

    @property
    def free(self) -> list[int]:
        return [column for column in range(len(self.samples)) if column not in self.taken]

    def take(self, columns: Columns) -> Columns:
        self.taken.update(columns)
        return columns

    def error(self, cause: str) -> InputError:
        names = ", ".join(column_name(self.table, (c,))[:40] for c in range(min(len(self.samples), 20)))
        return InputError(f"{cause} (the columns are: {names})", self.table.file)

    def given(self, role: str) -> Columns:
        text = getattr(self.options, f"{role}_column")
        if text is None or (role in ("target", "state") and text == "none"):
            return ()
        columns = []
        for part in [text] if text in self.table.header else text.split("+"):
            if part in self.table.header:
                columns.append(self.table.header.index(part))
            elif name_key(part) in self.keys:
                columns.append(self.keys.index(name_key(part)))
            elif part.isdecimal() and 1 <= int(part) <= len(self.samples):
                columns.append(int(part) - 1)
            else:
                raise self.error(f"--{role}-column {part}: there is no such column")
        return self.take(tuple(columns))

    def named(self, role: str, among: list[int]) -> Columns:
        """The columns that share the best name for a role."""
        ranks = {c: rank(self.keys[c], role) for c in among} if self.keys else {}
        best = min((rank for rank in ranks.values() if rank is not None), default=None)
        return tuple(c for c, rank in ranks.items() if rank is not None and rank == best)

    def one(self, role: str, columns: Columns) -> Columns:
        if len(columns) > 1:
            names = " and ".join(column_name(self.table, (c,)) for c in columns[:5])
            flags = " or ".join(column_flag(self.table, role, (c,)) for c in columns[:5])
            raise InputError(f"{names} may each be the {role}: give {flags}", self.table.file)
        return columns

    def holds(self, column: int) -> str:
        """What most of a column's cells are: dates, clocks (times of day), numbers or text."""
        if column not in self._kinds:
            self._kinds[column] = self._kind_of(
                [c for c in self.samples[column] if c.casefold() not in NO_TIME]
            )
        return self._kinds[column]

    def values(self, column: int) -> list[str]:
        """The different cells of the whole column."""
        if column not in self._values:
            self._values[column] = read_labels(self.table, (column,)).names
        return self._values[column]

    def is_clock(self, column: int) -> bool:
        """Whether a column holds dates, written out or as numbers since 1970."""
        cells = self.samples[column]
        return self.holds(column) == "dates" or 2 * sum(map(is_epoch, cells)) > len(cells)

    @staticmethod
    def _kind_of(cells: list[str]) -> str:
        kinds = []
        for cell in cells[:30]:
            found = match_date(cell)
            date = found and ("day" in found.re.groupindex or "either" in found.re.groupindex)
            kinds.append("dates" if date else "clocks" if found else "numbers" if is_number(cell) else "text")
        return max(["dates", "clocks", "numbers", "text"], key=kinds.count) if kinds else "nothing"

    def is_sorted(self, column: int) -> bool:
        """Whether a column begins with numbers that only rise, or only fall."""
        try:
            values = [float(cell.replace(",", ".")) for cell in self.samples[column]]
        except ValueError:
            return False
        return sorted(values) in (values, values[::-1]) and len(set(values)) > 1

    def vocabulary(self, column: int) -> StateVocabulary:
        """Without a pattern such as ``*``, which would find states in any column."""
        up, down, unobserved = (
            [pattern for pattern in patterns if not pattern or pattern.strip("*?")]
            for patterns in (self.options.up, self.options.down, self.options.unobserved)
        )
        options = replace(self.options, up=up, down=down, unobserved=unobserved)
        return StateVocabulary(options, self.table.header[column] if self.keys else "")

    def holds_states(self, column: int) -> bool:
        vocabulary, cells = self.vocabulary(column), self.samples[column]
        if self.keys and {"duration", "latency", "elapsed", "ms"} & set(self.keys[column].split()):
            return False
        readable = {cell for cell in set(cells) if vocabulary.read(cell)}
        return 2 * sum(cell in readable for cell in cells) > len(cells)

    def time(self, role: str, columns: Columns) -> Columns:
        """Join a date to its time of day. Beside dates, a number called ``time`` is a response time."""
        kinds = {kind: tuple(c for c in columns if self.holds(c) == kind) for kind in ("dates", "clocks")}
        if kinds["clocks"] and not kinds["dates"]:
            kinds["dates"] = tuple(c for c in self.free if self.holds(c) == "dates")
        if kinds["dates"] and all(
            ":" not in cell or cell.endswith("T00:00:00") for cell in self.samples[kinds["dates"][0]]
        ):
            return self.one(role, kinds["dates"]) + self.one(role, kinds["clocks"])
        return self.one(role, tuple(c for c in kinds["dates"] if c in columns) or columns)
