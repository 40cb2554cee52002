"""The ``meta`` table as a typed object: what a run is, and how far it has come."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Literal

from pydantic import TypeAdapter

from ...analysis._internal import Conditions, Prediction
from .._study.campaign import Stop
from .database import to_json

Kind = Literal["run", "watch", "audit", "forecast"]
Status = Literal[
    "starting", "rehearsing", "measuring", "auditing", "forecasting", "restoring",
    "finished", "interrupted", "failed", "killed", "unrestored",
]  # fmt: skip
ENDED: tuple[Status, ...] = ("finished", "interrupted", "failed", "killed", "unrestored")


@dataclass(frozen=True)
class TimeOrigin:
    """Where the store's time axis starts: on the steady clock of one boot, and as a Unix time."""

    boot: str | None
    origin_s: float
    utc: float


@dataclass(frozen=True)
class ProbeDurations:
    """A histogram of how long one probe's samples took, over the collector's buckets."""

    counts: tuple[int, ...]
    total_s: float


@dataclass(frozen=True)
class RunMeta:
    """Each field is one row of the table. A field with a default has no row until it is set."""

    kind: Kind
    name: str
    study: dict[str, Any]
    """The study file's data, without its secrets."""
    study_file: str
    overrides: dict[str, Any]
    command: str
    seed: int | None
    versions: dict[str, str]
    components: tuple[str, ...]
    stop: Stop
    confidence: float
    status: Status
    cause: str
    """Why the run ended early."""
    set_up: tuple[str, ...]
    """The components whose programs the run has started and not yet removed."""
    complete: bool = False
    """The experiment reached its end. Restoring may still be to come."""
    clock: TimeOrigin | None = None
    pulse_s: float | None = None
    """The controller's last heartbeat, on the steady clock."""
    lags_s: Mapping[str, float] = field(default_factory=dict)
    """How long each component's fault took to show in the rehearsal."""
    settle_s: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """How long each component's agent waits after a confirmed fault, and after a confirmed repair."""
    conditions: Conditions | None = None
    prediction: Prediction | None = None
    probe_durations: Mapping[str, ProbeDurations] = field(default_factory=dict)
    least_rest_s: float = 0.0
    """A lone fault that came sooner than this after a repair is not taken as a sample of a fail-over."""
    probe_interval_s: float | None = None
    audit_begun: bool = False
    audit: dict[str, Any] | None = None
    """A finished audit's result, as its JSON."""

    def rows(self, since: "RunMeta | None" = None) -> Iterator[tuple[str, str]]:
        """The table's rows. With ``since``, only those of fields that were replaced after it."""
        for each in fields(self):
            value = getattr(self, each.name)
            if value is not (each.default if since is None else getattr(since, each.name)):
                yield each.name, to_json(value)


@cache
def _adapter() -> TypeAdapter[RunMeta]:
    return TypeAdapter(RunMeta)


def read_meta(stored: sqlite3.Connection) -> RunMeta:
    rows = stored.execute("SELECT key, value FROM meta")
    return _adapter().validate_python({key: json.loads(value) for key, value in rows})
