"""Logs without a delimiter: a time and some words on each line."""

import re
from collections.abc import Callable
from functools import cache
from itertools import islice

import numpy as np

from ..._base.errors import InputError
from ..._base.tables import Table
from ..._base.tables.columns import tidy
from ..._base.tables.layout import HEAD_ROWS, MOST_TITLE_LINES
from .dates import IN_A_LINE

INJECTION_HEADER = ("time", "injected")
"""The header that marks the log of a shell script that injects faults."""
_LONGEST_LINE = 2_000
_HEAD_CHARACTERS = 200_000

_Split = Callable[[str], tuple[str, ...] | None]


@cache
def _pattern(form: str) -> re.Pattern[str]:
    return re.compile(form.replace("DATE", f"(?:{IN_A_LINE})"), re.IGNORECASE)


def _injection(line: str) -> tuple[str, ...] | None:
    """``12 Fault 431.2 Mar 3 10:00:00``: a count, the event, the time that was drawn, and the date."""
    if not re.search("fault|repair", line, re.IGNORECASE):
        return None
    form = r"(?:\d+ +)?(fault|repair) +(?:[\d.,]+(?:e[-+]?\d+)? +)?(DATE)"
    found = _pattern(form).fullmatch(line.replace("\t", " "))
    return (found[2], found[1]) if found else None


def _incident(line: str) -> tuple[str, ...] | None:
    found = _pattern(r"(DATE) +(?:- +|to +)?(DATE)(?: .*)?").fullmatch(line)
    return (found[1], found[2]) if found and len(found[2]) > 12 else None


def _words(line: str) -> tuple[str, ...] | None:
    found = _pattern(r"\[?((?>DATE))\]?:? +(?:- +)?([^\s,;|].*)").fullmatch(line)
    if found:
        return found[1], found[2]
    found = _pattern(r"([^\s,;|]+) +\[?((?>DATE))\]?:? +([^\s,;|]+)").fullmatch(line)
    if found:
        return found[2], f"{found[1]} {found[3]}"
    found = _pattern(r"(\d[\d.,]*)(?<!,) +([^\s,;|]+(?: +[^\s,;|]+)?)").fullmatch(line)
    return (found[1], found[2]) if found else None


_KINDS: list[tuple[_Split, tuple[str, ...]]] = [
    (_injection, INJECTION_HEADER),
    (_incident, ("start", "end")),
    (_words, ("time", "state")),
]


def _clean(line: str) -> str:
    return line[:_LONGEST_LINE].strip() if line.isascii() and line.isprintable() else _tidied(line)


def _tidied(line: str) -> str:
    """Tabs are kept: they show that the file is a table."""
    return "\t".join(map(tidy, line[:_LONGEST_LINE].split("\t"))).strip()


def _is_aside(line: str) -> bool:
    """A comment, or the line with which an injection script says that its command returned."""
    return line.startswith("#") or line.lower() in ("ok-f", "ok-r")


def parse_lines(text: str, file: str, decimal: str | None) -> Table | None:
    """None when most of the first lines are of no such kind."""
    kind = kind_of_lines(text)
    return _table(text, file, *kind, decimal) if kind else None


def kind_of_lines(text: str) -> tuple[_Split, tuple[str, ...]] | None:
    """How most of the first lines that hold a time are split, and the header that this gives."""
    head = map(_clean, text[:_HEAD_CHARACTERS].split("\n")[: HEAD_ROWS + MOST_TITLE_LINES])
    timed = (
        line for line in head if re.search(r"^\W*\d|\d[-:/.]\d|[\t,;|] *\d", line) and not _is_aside(line)
    )
    numbered = list(islice(timed, HEAD_ROWS))
    spaced = [
        line for line in numbered if " " in line and not re.search(r"[\t;|]|,(?![\d ])|,\d+$|:\d\d, ", line)
    ]
    for split, header in _KINDS:
        if 2 * sum(split(line) is not None for line in (numbered if split is _injection else spaced)) > len(
            numbered
        ):
            return split, header
    return None


def _table(text: str, file: str, split: _Split, header: tuple[str, ...], decimal: str | None) -> Table:
    rows: list[tuple[str, ...]] = []
    lines, passed = [], []
    for number, line in enumerate(map(_clean, text.split("\n")), 1):
        row = split(line)
        if row:
            rows.append(row)
            lines.append(number)
        elif not line or line.lower() in ("ok-f", "ok-r") or (not rows and not re.match(r"\W*\d", line)):
            continue
        elif _is_aside(line):
            passed.append(number)
        else:
            raise InputError(
                f"{line[:60]!r} is not like the other lines: mend it, or put # before it", file, number
            )
    columns = tuple(np.array(rows, dtype=object).T)
    return Table(file, header, columns, np.array(lines, dtype=np.int32), tuple(passed), decimal)
