"""The text logs of Nagios, HAProxy and the MoDCS injector, as tables of a time, a target and a state."""

import re
from collections.abc import Iterator

import numpy as np

from ...._base.errors import InputError
from ...._base.tables import Table
from ...._base.tables.columns import tidy
from ..dates import IN_A_LINE

Row = tuple[int, str, str, str]
"""A line's number, and the time, the target and the state that it gives."""

_STATE_LINE = r"(?:(?:CURRENT|INITIAL) (?:HOST|SERVICE) STATE|(?:HOST|SERVICE) ALERT): "
NAGIOS = (
    r"^(?:\[\d+\] (?:LOG (?:VERSION|ROTATION): |EXTERNAL COMMAND: |(?:HOST|SERVICE) NOTIFICATION: "
    rf"|Auto-save of|(?:Nagios|Icinga|Naemon) \S+ starting)|[^\t;,\"\n]{{0,99}} "
    rf"{_STATE_LINE}[^;\n]+;)"
)
HAPROXY = r"^[^\t;,\"\n]{0,99}(?: haproxy\[\d+\]: |Server [^\s/]+/\S+ is (?:UP|DOWN), reason: )"
MODCS = (
    r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{6}(?: ### | \S+ [UD] \d+ *$|(?!Z |UTC |GMT "
    r")[^\W\d][\w.-]* ?[UD] *$)"
)

_STAMP = rf"(?i)(?:<\d+>1? ?)?\[?(\d{{9,10}}(?=\])|(?>{IN_A_LINE}))\]?:? +"
"""The time that a line begins with. It is slow to compile, so that waits until it is used."""
_NAGIOS_STATE = re.compile(rf"(?:\S+ \S+: )?({_STATE_LINE})(.*)")
_NAGIOS_START = re.compile(r"(?:\S+ \S+: )?\w+ \S+ starting\.\.\. ")
_SYSLOG = re.compile(r"(?:(\S+) )?[^\s\[]+\[(\d+)\]: ")
_SERVER = re.compile(
    r"\bServer ([^\s/]+/\S+) (?:\('[^']*'\) )?"
    r"(?:is (UP|DOWN)\b|(?:is going DOWN for|was DOWN and now enters) maint)"
)
_MONITOR = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d{6})?) ?(?:(###.*)|(\S.*?) ?([UD])(?: \d+)?)")


def as_table(file: str, rows: list[Row], passed_over: list[int], wanted: str) -> Table:
    """``wanted`` says what a line with a state looks like, for a log that has none."""
    if not rows:
        raise InputError(f"no line tells a state, as {wanted} would", file)
    lines, *cells = zip(*rows, strict=True)
    columns = tuple(np.array(column, dtype=object) for column in cells)
    return Table(
        file, ("time", "target", "state"), columns, np.array(lines, dtype=np.int32), tuple(passed_over), "."
    )


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, tidied."""
    for number, line in enumerate(text.split("\n"), 1):
        if line := " ".join(line.split()) if line.isascii() and line.isprintable() else tidy(line):
            yield number, line


def read_nagios(text: str, file: str) -> Table:
    """A service is named ``host;service``. While the daemon is stopped, all is unobserved."""
    rows: list[Row] = []
    last: dict[str, str] = {}
    passed, end, is_stopped = [], (0, ""), False
    for number, line in numbered_lines(text):
        if not (stamp := re.match(_STAMP, line)):
            if re.search(_STATE_LINE, line) and not line.startswith("#"):
                raise InputError("this line has a state, but does not begin with a time", file, number)
            passed.append(number)
            continue
        message = line[stamp.end() :]
        found, is_start = _NAGIOS_STATE.match(message), _NAGIOS_START.match(message)
        if is_start and not is_stopped:  # It was killed, or its host was, some time after the line before.
            is_stopped = True
            rows += [(*end, target, "unobserved") for target in last]
        end = number, stamp[1]
        if is_stopped and (found or is_start):
            is_stopped = False
            rows += [(*end, *each) for each in last.items()]
        if found:
            names = 1 + ("SERVICE" in found[1])
            parts = found[2].split(";")
            if len(parts) < names + 2:
                raise InputError("this line is cut short: mend it, or put # before it", file, number)
            target, state = ";".join(parts[:names]), parts[names]
            if parts[names + 1] == "SOFT" and state not in ("OK", "UP"):
                # Icinga 2 lists a host that it has not yet checked as down, with no output.
                is_checked = "ALERT" in found[1] or parts[names + 2 :] != ["1", ""]
                state = f"{state}/SOFT" if is_checked else "PENDING"
            last[target] = state
            rows.append((*end, target, last[target]))
        elif re.search(r"Caught SIG\w+, shutting down|Successfully shutdown", message) and not is_stopped:
            is_stopped = True
            rows += [(*end, target, "unobserved") for target in last]
    rows += [] if is_stopped else [(*end, *each) for each in last.items()]
    return as_table(file, rows, passed, "SERVICE ALERT or CURRENT HOST STATE")


def read_haproxy(text: str, file: str) -> Table:
    """A server is named ``backend/server``, after its balancer if the log has several.

    A new process takes every server for up and says nothing if it is. So after a reload, one that was down is
    unobserved until it is reported again.
    """
    rows: list[tuple[int, str, tuple[str, str], str]] = []
    last: dict[tuple[str, str], str] = {}
    processes: set[tuple[str, str]] = set()
    passed, ends = [], {}
    for number, line in numbered_lines(text):
        stamp, found = re.match(_STAMP, line), _SERVER.search(line)
        if not stamp:
            if found and not line.startswith("#"):
                cause = "this line of HAProxy's has no time: take the log from syslog, or with docker logs -t"
                raise InputError(cause, file, number)
            passed.append(number)
            continue
        sender = _SYSLOG.match(line, stamp.end())
        host = (sender[1] or "") if sender else ""
        ends[host] = number, stamp[1]
        if sender and "haproxy" in sender[0] and (host, sender[2]) not in processes:
            processes.add((host, sender[2]))
            for server, state in last.items():
                if server[0] == host and state in ("DOWN", "MAINT") and not (found and found[1] == server[1]):
                    last[server] = "unobserved"
                    rows.append((number, stamp[1], server, "unobserved"))
        if found:
            last[host, found[1]] = found[2] or "MAINT"
            rows.append((number, stamp[1], (host, found[1]), found[2] or "MAINT"))
    rows += [(*ends[server[0]], server, state) for server, state in last.items()]
    several = len({host for host, _ in last}) > 1
    named = [
        (number, time, "/".join(server) if several else server[1], state)
        for number, time, server, state in rows
    ]
    return as_table(file, named, passed, "Server web/a is DOWN")


def read_modcs(text: str, file: str) -> Table:
    """The monitor writes a time, a name and U or D, not always apart. Lines with ### are the injector's
    own."""
    rows: list[Row] = []
    passed = []
    for number, line in numbered_lines(text):
        if (found := _MONITOR.fullmatch(line)) and not found[2]:
            rows.append((number, found[1], found[3], found[4]))
        elif found or line.startswith("#") or not (rows or line[0].isdigit()):
            passed.append(number)
        else:
            raise InputError(
                f"{line[:60]!r} is not like the other lines: mend it, or put # before it", file, number
            )
    return as_table(file, rows, passed, "a time, a name and U or D")
