"""Tell a log's producer by its signature, and turn its row into options."""

import re
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from ...._base.errors import InputError
from ...._base.tables import Table, name_key
from ...._base.tables.columns import narrow
from ..labels import read_labels
from ..options import LogOptions
from .known import PRODUCERS, Producer

__all__ = [
    "Producer",
    "by_header",
    "by_lines",
    "candidates",
    "from_json",
    "is_producers_column",
    "options_for",
    "response_column",
]

_HEAD_CHARACTERS = 200_000
_COLUMNS = {
    name for each in PRODUCERS for names in each.columns.values() for name in names.rstrip("?").split("|")
} - {"1", "2", "3", "success"}


def squeezed(name: str) -> str:
    """A column's name in lower case, without spaces, punctuation, or a remark in brackets."""
    return name_key(narrow(name).partition("(")[0]).replace(" ", "")


def is_producers_column(key: str) -> bool:
    return key.replace(" ", "") in _COLUMNS


def candidates(wanted: str | None) -> Sequence[Producer]:
    """The producers that ``--producer`` leaves."""
    found = [each for each in PRODUCERS if wanted is None or each.name == wanted.casefold()]
    if not found and wanted != "none":
        names = ", ".join(dict.fromkeys(each.name for each in PRODUCERS))
        raise InputError(f"--producer {wanted}: give one of {names}, or none")
    return found


def by_lines(text: str, among: Sequence[Producer], is_forced: bool) -> Producer | None:
    head = text[:_HEAD_CHARACTERS]
    return next(
        (each for each in among if each.line and (is_forced or re.search(each.line, head, re.M))), None
    )


def from_json(producer: Producer, values: list[tuple[int, object]], file: str) -> list[dict[str, Any]] | None:
    """The records of a producer's nested JSON. Several saved answers may follow one another."""
    if producer.from_json is None or not values:
        return None
    records: list[dict[str, Any]] = []
    for index, (line, value) in enumerate(values):
        try:
            found = producer.from_json(value) if isinstance(value, dict | list) else None
            if found is None and not index:
                return None
            if found is None:
                raise ValueError
            records += found
        except InputError as error:
            raise InputError(error.cause, file, line) from None
        except (LookupError, TypeError, ValueError, AttributeError):
            cause = (
                f"this begins like {producer.title}, but parts are missing: --producer none reads it as it is"
            )
            raise InputError(cause, file, line) from None
    if not records:
        raise InputError(f"this is an answer with no rows ({producer.title})", file)
    return records


def by_header(table: Table, among: Sequence[Producer], is_forced: bool) -> tuple[Table, Producer | None]:
    """The table, with the producer's header if it had none."""
    tabular = [each for each in among if not each.line and "1" not in each.columns.values()]
    for producer in tabular:
        named = table
        if producer.headerless and not table.header and len(table):
            pattern, header = producer.headerless
            rows = map(
                "\t".join, zip(*(table.texts(c, slice(5)) for c in range(len(table.columns))), strict=True)
            )
            if len(header) <= len(table.columns) and (
                is_forced or any(re.fullmatch(pattern, row) for row in rows)
            ):
                named = replace(table, header=header + ("",) * (len(table.columns) - len(header)))
        needed = [*producer.columns.values(), *(() if is_forced else producer.also)]
        if all(name.endswith("?") or _find(named, name) for name in needed):
            return named, producer
    if is_forced:
        wanted = ", ".join(name for each in tabular[:1] for name in each.columns.values() if name[-1] != "?")
        cause = f"it lacks one of the columns {wanted}" if wanted else "it is not laid out as that"
        raise InputError(
            f"--producer {among[0].name}: this is not {among[0].title}, since {cause}", table.file
        )
    return table, None


def _find(table: Table, names: str) -> str | None:
    """The number of a column, as a flag would give it."""
    if names.isdecimal():
        return names
    wanted = names.rstrip("?").split("|")
    return next((str(c) for c, name in enumerate(table.header, 1) if squeezed(name) in wanted), None)


def response_column(producer: Producer, table: Table) -> int | None:
    """The column of a load test's response times."""
    found = _find(table, producer.response_ms) if producer.response_ms else None
    return None if found is None else int(found) - 1


def options_for(producer: Producer, table: Table, given: LogOptions) -> LogOptions:
    """The user's options, and the producer's where the user gives none."""
    columns = {f"{role}_column": _find(table, names) for role, names in producer.columns.items()}
    outer = (found for name in producer.within if (found := _find(table, name)))
    varying = [
        found for found in outer if len(set(map(narrow, read_labels(table, (int(found) - 1,)).names))) > 1
    ]
    columns["target_column"] = "+".join([*varying, columns.get("target_column") or "none"])
    if "start" in producer.columns:
        columns.setdefault("state_column", "none")
    is_incidents = given.start_column or given.end_column
    if (
        given.time_column if "start" in producer.columns else is_incidents
    ):  # The user reads another kind of log.
        columns = {"target_column": columns["target_column"]}
    defaults: dict[str, Any] = {
        each.name: getattr(producer.options, each.name) for each in fields(given)
    } | columns
    return replace(given, **{name: value for name, value in defaults.items() if getattr(given, name) is None})
