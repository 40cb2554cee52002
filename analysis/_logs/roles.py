"""Which column of a log is which: as the flags say, else by its name, else by what it holds."""

import re
from dataclasses import dataclass

from .._data.timeline import DOWN, UP
from .columns import NAMES, OF_ANOTHER_ROW, ColumnFinder, rank
from .states import StateVocabulary
from .times import Columns, is_number

_OVER = frozenset(["resolved", "recovered", "restored", "repaired"])
"""An incident's status, though each is also a word for up."""


@dataclass(frozen=True)
class Roles:
    """The columns of a log's times, states and targets. Incidents have ``start``; other logs ``time``."""

    time: Columns = ()
    start: Columns = ()
    end: Columns = ()
    duration: int | None = None
    """Of each incident; or in a log of states, for how long each target's last one holds."""
    states: Columns = ()
    """Several when each target has a column of its own."""
    target: Columns = ()

    @property
    def read(self) -> list[Columns]:
        singles = [(column,) for column in (*self.states, self.duration) if column is not None]
        return [columns for columns in (self.time, self.start, self.end, self.target, *singles) if columns]


def find_roles(finder: ColumnFinder) -> Roles:
    """The likeliest reading. The module ``doubts`` says when another one fits too."""
    given = {role: finder.given(role) for role in NAMES}
    roles = None if given["time"] else _incident_roles(finder, given)
    return roles or _state_roles(finder, given)


def _timelike(finder: ColumnFinder) -> list[int]:
    """A column of 1 and 0 called ``up`` is not the time at which something came up."""
    return [
        c
        for c in finder.free
        if finder.holds(c) == "nothing"
        or (finder.holds(c) != "text" and not set(finder.samples[c]) <= {"0", "1"})
    ]


def _incident_roles(finder: ColumnFinder, given: dict[str, Columns]) -> Roles | None:
    timelike = _timelike(finder)
    start = (
        given["start"] or finder.named("start", timelike) or finder.named("start", _plainly(finder, "start"))
    )
    end = given["end"] or finder.named("end", timelike) or finder.named("end", _plainly(finder, "end"))
    duration = given["duration"] or (() if end else finder.named("duration", finder.free))
    has_states = given["state"] or any(map(finder.holds_states, finder.free))
    has_states = has_states or any(_holds_http_statuses(finder, c) for c in finder.free)
    dates = [c for c in finder.free if finder.holds(c) == "dates"]
    if not finder.keys and not has_states and not start and not end and len(dates) == 2:
        start, end = (dates[0],), (dates[1],)
    statuses = finder.named("state", finder.free)
    if end and statuses and all(_holds_incident_statuses(finder, c) for c in statuses):
        has_states = bool(given["state"])
    if not start and (given["end"] or given["duration"] or (not has_states and (end or duration))):
        start = finder.named("time", timelike)
    if not (start and (end or duration)):
        if given["start"] or given["end"] or given["duration"]:
            raise finder.error("incidents need --start-column, and --end-column or --duration-column")
        return None
    finder.take(start + end + duration)
    start = given["start"] or finder.time("start", start)
    end = () if given["duration"] else given["end"] or finder.time("end", end)
    if len(start) == 2 and len(end) == 1 and finder.holds(end[0]) == "clocks":
        end = (start[0], *end)
    finder.take(start + end)
    states = given["state"]
    if not finder.options.state_column:
        spans = tuple(c for c in finder.named("state", finder.free) if _holds_spans(finder, c))
        states = finder.take(finder.one("state", spans))
    target = given["target"]
    if not finder.options.target_column:
        titles = [c for c in finder.free if finder.keys and finder.keys[c] != "name" and finder.samples[c]]
        target = finder.one("target", finder.named("target", titles))
    if duration and not end:
        return Roles(start=start, duration=finder.one("duration", duration)[0], states=states, target=target)
    return Roles(start=start, end=end, states=states, target=target)


def _holds_http_statuses(finder: ColumnFinder, column: int) -> bool:
    """With a success among them, each row is a probe, and its duration is a response time."""
    cells = set(finder.samples[column])
    is_named = bool(finder.keys) and rank(finder.keys[column], "state") is not None
    return is_named and any(re.fullmatch(r"20\d", cell) for cell in cells)


def _holds_incident_statuses(finder: ColumnFinder, column: int) -> bool:
    return {cell.casefold() for cell in finder.values(column)} <= _OVER | {
        "problem",
        "open",
        "firing",
        "closed",
    }


def _holds_spans(finder: ColumnFinder, column: int) -> bool:
    """Rows that say up as well as down are spans of a timeline. Numbers besides 0 and 1 are severities."""
    cells = {cell.casefold() for cell in finder.values(column)[:1000]} - _OVER
    states = {cell: StateVocabulary(finder.options).word(cell) for cell in cells}
    if any(state is None and is_number(cell) for cell, state in states.items()):
        return False
    return {UP, DOWN} <= set(states.values()) or cells == {"up"}


def _plainly(finder: ColumnFinder, role: str) -> list[int]:
    """A column with just this name is that, whatever it holds: its cells are then refused by line."""
    return [c for c in finder.free if finder.keys and finder.keys[c] == role]


def _state_roles(finder: ColumnFinder, given: dict[str, Columns]) -> Roles:
    time = given["time"] or finder.take(_time_columns(finder))
    target = given["target"]
    if not finder.options.target_column:
        labels = [c for c in finder.free if finder.samples[c] and not _only_states(finder, c)]
        target = finder.take(finder.named("target", labels)[:1])
    states = finder.take(given["state"] or _state_columns(finder, has_target=bool(target)))
    rest = finder.free
    unnamed = not finder.keys and not finder.options.target_column and len(states) == len(rest) == 1
    if unnamed and finder.holds(rest[0]) == "text" and rest[0] < states[0]:
        target = (rest[0],)
    duration = finder.one("duration", given["duration"])
    return Roles(time=time, states=states, target=target, duration=duration[0] if duration else None)


def _time_columns(finder: ColumnFinder) -> Columns:
    dates = tuple(c for c in finder.free if finder.holds(c) in ("dates", "clocks"))
    named = finder.named("time", finder.free)
    if dates:  # Beside dates, numbers that go up and down are response times, whatever they are called.
        named = tuple(c for c in named if c in dates or (finder.keys[c] == "time" and finder.is_sorted(c)))
    else:
        named = tuple(filter(finder.is_clock, named)) or named
    numbers = tuple(c for c in _timelike(finder) if finder.holds(c) == "numbers" and finder.is_sorted(c))
    first = (0,) if 0 in finder.free and not finder.keys and finder.holds(0) == "numbers" else ()
    if columns := named or dates or numbers or first:
        return finder.time("time", columns)
    raise finder.error(
        "no column holds times: name one with --time-column, or --start-column and --end-column"
    )


def _state_columns(finder: ColumnFinder, has_target: bool) -> Columns:
    holding = [c for c in finder.free if finder.holds_states(c)]
    if finder.keys:
        holding = [c for c in holding if not OF_ANOTHER_ROW.search(finder.keys[c])] or holding
    plain = tuple(_plainly(finder, "state"))
    named = finder.named("state", holding)
    if finder.keys and not has_target and not plain and len(holding) > 1 and len(named) != 1:
        names = {finder.keys[c] for c in holding} - {"status", "result"}
        if len(names) == len(holding):  # A column for each target.
            return tuple(c for c in finder.free if c in holding or not finder.samples[c])
    if not finder.keys and len(holding) == 2 == len(finder.free) and finder.holds(holding[1]) == "text":
        is_name = all(len(cell) == 1 or cell.isdecimal() for cell in finder.samples[holding[0]])
        holding = holding[is_name:]  # time,target,state with a target called D
    if named and not plain and (better := finder.named("state", finder.free)) != named:
        # A `message` that says ok on every row does not stand in for a `status` in unknown words.
        said, other = finder.values(named[0]), better[0]
        is_mute = len(said) == 1 and said[0].casefold() not in ("1", "true", "up")
        if (
            is_mute
            and other not in holding
            and finder.holds(other) == "text"
            and len(finder.values(other)) > 1
        ):
            named = (other,)
    last = tuple(finder.free) if len(finder.free) == 1 else ()
    if columns := plain or named or finder.named("state", finder.free) or tuple(holding) or last:
        return finder.one("state", columns)
    raise finder.error(
        "no column holds states: name one with --state-column, and its words with --up and --down"
    )


def _only_states(finder: ColumnFinder, column: int) -> bool:
    """A column called ``service`` that holds up and down is that target's states. Hosts 0 and 1 are hosts."""
    if finder.keys and finder.keys[column] == "target":
        return False
    has_other = finder.named("state", [c for c in finder.free if c != column])
    return not has_other and finder.holds_states(column)
