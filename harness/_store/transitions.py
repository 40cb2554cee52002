"""The ``transitions`` table: what the service did in each trial."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from pydantic import TypeAdapter

from ...analysis._internal import Transition


@cache
def _adapter() -> TypeAdapter[Transition]:
    return TypeAdapter(Transition)


def read_transitions(stored: sqlite3.Connection, least_rest_s: float) -> list[Transition]:
    if not stored.execute("SELECT 1 FROM sqlite_master WHERE name = 'transitions'").fetchone():
        return []
    rows = stored.execute("SELECT transition FROM transitions ORDER BY id")
    return well_rested((_adapter().validate_python(json.loads(text)) for (text,) in rows), least_rest_s)


def well_rested(transitions: Iterable[Transition], least_rest_s: float) -> list[Transition]:
    """A fault that came before its partner may have rejoined is no sample of a fail-over."""
    return [
        replace(each, purpose="other")
        if each.purpose == "sample" and each.kind == "fail" and each.rest_s < least_rest_s
        else each
        for each in transitions
    ]
