"""A run's store as the record that the analysis works from. It needs no lab and no study file."""

import io
import sqlite3
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from ..._base.document import Document
from ..._base.errors import InputError
from ...analysis._internal import Action, Finding, Record
from ...models._internal import build_model
from .._clock import boot_id, steady_s
from . import database
from .history import History
from .meta import ENDED, RunMeta, read_meta
from .transitions import read_transitions

_SILENT_S = 5.0
"""A controller that has not written for as long as its guardian waits is taken to be dead."""


def read_run(folder: str | PathLike[str]) -> Record:
    """Read a run that is finished, still going, or was killed. Time zero is the start of measuring."""
    with database.reading(Path(folder)) as stored:
        meta, history = read_meta(stored), History().catch_up(stored)
        actions, transitions = list(_actions(stored, history)), read_transitions(stored, meta.least_rest_s)
        limits = "SELECT component, sum(times) FROM notes WHERE kind = 'limit' GROUP BY component"
        withheld = dict(stored.execute(limits).fetchall())
        notes = [*_status_notes(meta, database.read_intents(stored), Path(folder)), *_stored_notes(stored)]
    if meta.kind in (
        "audit",
        "forecast",
    ):  # their faults are chosen, so their timeline measures no availability
        history = History()
    model = None
    if "model" in meta.study:
        try:
            model = build_model(Document(meta.study, meta.study_file), meta.overrides)
        except InputError as error:
            notes.append(Finding("no_model", (), f"The stored model cannot be built ({error.cause})."))
    return Record(
        name=meta.name,
        service=history.timeline("service", "service"),
        targets=history.timelines("component"),
        probes=history.timelines("probe"),
        actions=actions,
        model=model,
        conditions=meta.conditions,
        prediction=meta.prediction,
        notes=notes,
        transitions=transitions,
        is_forecast=meta.kind == "forecast",
        withheld=withheld,
        probe_interval_s=meta.probe_interval_s,
        started=datetime.fromtimestamp(meta.clock.utc + history.zero_s, UTC) if meta.clock else None,
        provenance={
            "study": _as_yaml(meta.study),
            "command": meta.command,
            "versions": ", ".join(f"{name} {version}" for name, version in meta.versions.items()),
            "status": meta.status,
        }
        | ({} if meta.seed is None else {"seed": str(meta.seed)}),
    )


def silence_s(meta: RunMeta) -> float:
    """How long ago the controller last wrote. Infinite if that was on another machine or before a reboot."""
    if meta.pulse_s is None or meta.clock is None or meta.clock.boot != boot_id():
        return float("inf")
    return max(0.0, steady_s() - meta.pulse_s)


def _actions(stored: sqlite3.Connection, history: History) -> Iterator[Action]:
    yield from (
        Action(*row)
        for row in stored.execute(
            "SELECT component, kind, drawn_s, planned_s - :zero, sent_s - :zero, confirmed_s - :zero,"
            " outcome, attempts, detail FROM actions"
            " WHERE phase = 'campaign' AND sent_s - :zero BETWEEN 0 AND :end ORDER BY id",
            {"zero": history.zero_s, "end": history.end_s},
        )
    )


def _stored_notes(stored: sqlite3.Connection) -> Iterator[Finding]:
    for kind, component, message, times in stored.execute("SELECT * FROM notes ORDER BY kind, component"):
        text = message + (f" ({times} times)." if times > 1 else ".")
        yield Finding(kind, (component,) if component else (), text)


def _status_notes(meta: RunMeta, intents: set[str], folder: Path) -> Iterator[Finding]:
    going = meta.status not in ENDED and silence_s(meta) < _SILENT_S
    if going:
        yield Finding("incomplete", (), "The run is still going: these are its figures so far.")
    elif not meta.complete:
        cause = meta.cause.partition("\n")[0].rstrip(".") or "the controller died"
        yield Finding("incomplete", (), f"The run ended early: {cause}.")
    if meta.audit:
        yield Finding("audit", (), f"This is an audit, which measures no times. {meta.audit['summary']}")
    if intents and not going:
        message = f"{', '.join(sorted(intents))} may still be failed: run `ninelab restore {folder}`."
        yield Finding("unrestored", tuple(sorted(intents)), message)


def _as_yaml(data: Mapping[str, Any]) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.width = 110
    yaml.dump(data, text)
    return text.getvalue()
