"""Read a log file into a ``Record``."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ..._base.errors import InputError
from ..._base.format import counted, first_few, format_duration
from ..._base.tables import Table, name_key
from .._data.record import Finding, Record
from .columns import column_name, is_known
from .files import load_table
from .lines import INJECTION_HEADER
from .observed import Observed, Window, places
from .options import LogOptions
from .reader import LogReader
from .service import choose_service
from .times import TimeAxis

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
    try:
        reader = LogReader(*load_table(Path(path), options), options)
        observed, window = reader.read()
    except MemoryError:
        raise InputError("there is not enough memory for this log: split it", path) from None
    table, producer = reader.table, reader.producer
    if observed.kind not in ("state changes", "periodic samples"):
        _note_window(observed, window)
    _note_unread(observed, reader)
    columns = first_few([column_name(table, columns) for columns in reader.roles.read])
    provenance = {
        "log": str(path),
        "producer": producer and f"{producer.title} (--producer {producer.name})",
        "read as": f"{observed.kind}, {counted(len(table), 'row')}; columns {columns}",
        "states": reader.meanings,
        "not read": _names(table, reader.unread),
    }
    told = {key: text for key, text in provenance.items() if text}
    return to_record(Path(path).stem, observed, window, options, model, told, str(path))


def _names(table: Table, columns: list[int]) -> str:
    return first_few([column_name(table, (column,)) for column in columns], 30)


def _note_unread(observed: Observed, reader: LogReader) -> None:
    table, options = reader.table, reader.options
    if table.passed_over:
        where = places(table.counted_in, sorted(table.passed_over))
        observed.note("passed_over", f"Taken for a title, comment, header or total, and not read: {where}.")
    if table.beside:
        observed.note(
            "passed_over", f"Cells to the right of the table were not read: {places('row', table.beside)}."
        )
    named = options.time_column or options.start_column or any(is_known(name_key(n)) for n in table.header)
    if table.header and not named:
        observed.note(
            "passed_over", f"Taken for the header, though no name is known: {first_few(list(table.header))}."
        )
    if len(reader.roles.states) > 1 and reader.unread:
        names = _names(table, reader.unread)
        observed.note(
            "passed_over", f"Each column of states is a target. These hold none and were not read: {names}."
        )
    if reader.producer and reader.producer.remark:
        observed.note("log", reader.producer.remark)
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
