"""Read a log file into a ``Record``."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.format import counted, first_few, format_duration
from ..._base.tables import Table, name_key
from .._data.record import Finding, Record
from .columns import column_name, is_known
from .files import load_table
from .incident_log import observe_incidents, pair_events
from .lines import INJECTION_HEADER
from .observed import Observed, Window, find_window, places
from .options import LogOptions
from .roles import Roles, find_roles
from .rows import BLANK, Labels, read_labels, read_states, read_targets, refuse_hidden_targets, refuse_reasons
from .service import choose_service
from .state_log import observe_states
from .states import FAULT_START
from .timelines import Seconds, States
from .times import TimeAxis, moment_us, read_durations_s, read_times

if TYPE_CHECKING:
    from ...models._internal import Model


def read_log(
    path: str | PathLike[str], options: LogOptions | None = None, *, model: Model | None = None
) -> Record:
    """Read a log of state changes, periodic samples, incidents or fault events, in any usual format.

    What had to be assumed, merged or passed over is in the record's ``notes``; what is truly ambiguous is
    an ``InputError`` that names the option that settles it. With several targets and none called
    ``service``, the service is derived by the structure of ``model``; without one it is left empty.
    The record carries ``model``, but no prediction.
    """
    options = options or LogOptions()
    table = load_table(Path(path), options)
    roles = find_roles(table, options)
    observed, window = (_read_incidents if roles.start else _read_states)(table, roles, options)
    if observed.kind not in ("state changes", "periodic samples"):
        _note_window(observed, window)
    _note_unread(observed, table, roles, options)
    columns = first_few([column_name(table, columns) for columns in roles.read])
    provenance = {
        "log": str(path),
        "read as": f"{observed.kind}, {counted(len(table), 'row')}; columns {columns}",
    }
    return to_record(Path(path).stem, observed, window, options, model, provenance, str(path))


def _note_unread(observed: Observed, table: Table, roles: Roles, options: LogOptions) -> None:
    if table.passed_over:
        where = places(table.counted_in, sorted(table.passed_over))
        observed.note("passed_over", f"Taken for a title, comment, header or total, and not read: {where}.")
    named = options.time_column or options.start_column or any(is_known(name_key(n)) for n in table.header)
    if table.header and not named:
        observed.note(
            "passed_over", f"Taken for the header, though no name is known: {first_few(list(table.header))}."
        )
    unread = set(range(len(table.columns))).difference(*roles.read)
    if len(roles.states) > 1 and unread:
        names = first_few([column_name(table, (column,)) for column in sorted(unread)])
        observed.note(
            "passed_over", f"Each column of states is a target. These hold none and were not read: {names}."
        )
    if table.header == INJECTION_HEADER:
        message = "These are the times at which a script sent faults and repairs, not what a probe saw."
        observed.note("log", f"{message} The drawn times are not used.")


def to_record(
    name: str,
    observed: Observed,
    window: Window,
    options: LogOptions,
    model: Model | None,
    provenance: dict[str, str],
    source: str,
) -> Record:
    service, derived = choose_service(observed.targets, options.service, model, source)
    flags = options.as_flags()
    return Record(
        name=name,
        service=service,
        targets={target: timeline for target, timeline in observed.targets.items() if target},
        model=model,
        notes=[
            *derived,
            *observed.notes,
            *(Finding("times", (), remark) for remark in observed.axis.remarks),
        ],
        started=observed.axis.started,
        provenance={**provenance, "window": _describe(observed.axis, window)}
        | ({"flags": flags} if flags else {}),
    )


def _describe(axis: TimeAxis, window: Window) -> str:
    span = f"{axis.label(window.start_s)} to {axis.label(window.end_s)}"
    return span if axis.started is None else f"{span} ({format_duration(window.end_s - window.start_s)})"


def _note_window(observed: Observed, window: Window) -> None:
    message = f"Read as {observed.kind}, observed from {_describe(observed.axis, window)}."
    if observed.kind != "spans of up and down" and not (window.start_given and window.end_given):
        message += (
            " A window that begins or ends with an incident overstates downtime: set it with --from and --to."
        )
    if observed.kind != "spans of up and down" and len(observed.targets) > 1:
        message += " Targets that never failed are not in such a log."
    observed.notes.insert(0, Finding("window", (), message))


def _require(table: Table, times_s: Seconds, what: str) -> None:
    if (missing := np.isnan(times_s)).any():
        raise table.error(int(missing.argmax()), f"this row has no {what}")


def _targets(
    table: Table, roles: Roles, named: Labels | None, times_s: Seconds
) -> tuple[Labels, list[Finding]]:
    labels = read_labels(table, roles.target) if roles.target else named
    if labels is None or not len(table):
        return Labels(np.zeros(len(table), dtype=np.intp), [""]), []
    if "" in labels.names and len(labels.names) > 1:
        cause = "this row names no target, though others do: add one, or give --target-column none"
        raise table.error(labels.first_row(labels.names.index("")), cause)
    labels, joined = read_targets(table, labels, times_s)
    message = f"Names that differ only in case or a full stop were taken for one target: {first_few(joined)}."
    return labels, [Finding("merged", tuple(joined), message)] if joined else []


def _read_incidents(table: Table, roles: Roles, options: LogOptions) -> tuple[Observed, Window]:
    times, axis = read_times(table, [roles.start, roles.end] if roles.end else [roles.start], options)
    starts_s = times[0]
    _require(table, starts_s, "start")
    ends_s = (
        times[1] if roles.duration is None else starts_s + read_durations_s(table, roles.duration, options)
    )
    if (backwards := ends_s < starts_s).any():
        raise table.error(int(backwards.argmax()), "this incident ends before it starts")
    if len(table):
        window = find_window(axis, starts_s.min(), np.nanmax([starts_s, ends_s]), options, table.file)
    elif options.since and options.until:
        axis = TimeAxis(None if options.since.strip() == "0" else moment_us(options.since, "--from", options))
        window = find_window(axis, 0, 0, options, table.file)
    else:
        raise InputError(
            "the list has no incidents: say which time was observed with --from and --to", table.file
        )
    states = read_states(table, roles.states[0], options)[0] if roles.states else None
    targets, notes = _targets(table, roles, None, starts_s)
    observed = observe_incidents(table, targets.groups(), starts_s, ends_s, states, axis, window)
    observed.notes += notes
    return observed, window


def _read_states(table: Table, roles: Roles, options: LogOptions) -> tuple[Observed, Window]:
    if not len(table):
        raise InputError("the log has a header but no rows", table.file)
    (times_s,), axis = read_times(table, [roles.time], options)
    _require(table, times_s, "time")
    notes: list[Finding] = []
    own: dict[str, tuple[NDArray[np.intp], States]] = {}
    if len(roles.states) > 1:
        for column in roles.states:
            states = read_states(table, column, options, blanks=True)[0]
            if (states >= FAULT_START).any():
                raise table.error(0, "starts and ends of faults need one column: name it with --state-column")
            if len(rows := np.flatnonzero(states != BLANK)):
                own[column_name(table, (column,))] = rows, states
    else:
        states, named = read_states(table, roles.states[0], options)
        if not options.target_column and not roles.target:
            refuse_reasons(table, named, states)
        targets, notes = _targets(table, roles, None if options.target_column else named, times_s)
        if states[0] >= FAULT_START:
            window = find_window(axis, times_s.min(), times_s.max(), options, table.file)
            observed = observe_incidents(
                table, *pair_events(table, targets.groups(), times_s, states), None, axis, window
            )
            observed.kind = "starts and ends of faults"
            observed.notes += notes
            return observed, window
        refuse_hidden_targets(table, roles, targets, states)
        own = {name: (rows, states) for name, rows in targets.groups().items()}
    window = find_window(axis, times_s.min(), times_s.max(), options, table.file)
    ordered, disorder = _in_order(table, times_s, own)
    observed = observe_states(ordered, axis, window, options)
    observed.notes += notes + disorder
    return observed, window


def _in_order(
    table: Table, times_s: Seconds, own: dict[str, tuple[NDArray[np.intp], States]]
) -> tuple[dict[str, tuple[Seconds, States]], list[Finding]]:
    """Sort each target's rows, and say which were out of order or contradicted at once."""
    ordered = {}
    late, overtaken = [], []
    for name, (rows, states) in own.items():
        times, values = (times_s, states) if len(rows) == len(table) else (times_s[rows], states[rows])
        if (times[1:] < times[:-1]).any():
            if (times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum():  # The newest comes first.
                rows, times = rows[::-1], times[::-1]
            late.append(rows[1:][times[1:] < times[:-1]])
            rows = rows[np.argsort(times, kind="stable")]
            times, values = times_s[rows], states[rows]
        ordered[name] = times, values
        overtaken.append(rows[:-1][(times[1:] == times[:-1]) & (values[1:] != values[:-1])])
    notes = []
    for kind, found, message in (
        ("order", late, "Out of order, and sorted by time"),
        ("empty", overtaken, "Followed by another state at the same time, and so of no length"),
    ):
        if found and len(lines := np.sort(table.lines[np.concatenate(found)])):
            notes.append(
                Finding(
                    kind, (), f"{message}: {counted(len(lines), 'row')} ({places(table.counted_in, lines)})."
                )
            )
    return ordered, notes
