"""The store's tables, and how it is made and opened."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..._base.errors import InputError

FILE_NAME = "run.sqlite"
FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"9lab")

# Times are seconds on the steady clock since the run was made. States are 1 up, 0 down, -1 unobserved.
_TABLES = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);  -- values are JSON

-- One stretch of measuring. Its heartbeat moves observed_s on, so the store does not grow with time.
CREATE TABLE segments (id INTEGER PRIMARY KEY, start_s REAL NOT NULL, observed_s REAL NOT NULL);

CREATE TABLE changes (
    id INTEGER PRIMARY KEY, segment INTEGER NOT NULL,
    source TEXT NOT NULL CHECK (source IN ('service', 'probe', 'component')), name TEXT NOT NULL,
    time_s REAL NOT NULL, state INTEGER NOT NULL, detail TEXT NOT NULL);

CREATE TABLE actions (
    id INTEGER PRIMARY KEY, phase TEXT NOT NULL, component TEXT NOT NULL, kind TEXT NOT NULL,
    drawn_s REAL, planned_s REAL NOT NULL, sent_s REAL, confirmed_s REAL,
    outcome TEXT NOT NULL, attempts INTEGER NOT NULL, detail TEXT NOT NULL);

-- What may be failed. A row is on disk before its fault is sent, and goes when the repair is confirmed.
CREATE TABLE intents (component TEXT PRIMARY KEY);

CREATE TABLE notes (
    kind TEXT NOT NULL, component TEXT NOT NULL, message TEXT NOT NULL, times INTEGER NOT NULL,
    PRIMARY KEY (kind, component, message));
"""
# Format 2 adds this table. A store of format 1 is read as if it were empty, and gains it when it is written
# to.
TRANSITIONS_TABLE = """
CREATE TABLE IF NOT EXISTS transitions (
    id INTEGER PRIMARY KEY, phase TEXT NOT NULL, time_s REAL NOT NULL, transition TEXT NOT NULL  -- JSON
)"""
SET_META = "INSERT OR REPLACE INTO meta VALUES (?, ?)"


def to_json(value: object) -> str:
    return json.dumps(value, default=_as_plain_data)


def _as_plain_data(value: Any) -> object:
    return sorted(value) if isinstance(value, set | frozenset) else asdict(value)


def holds_run(folder: Path) -> bool:
    return (folder / FILE_NAME).exists()


def create(folder: Path, meta_rows: Iterable[tuple[str, str]]) -> None:
    """Make a store. It appears whole or not at all, whenever the process dies."""
    draft = folder / f"{FILE_NAME}.new"
    try:
        for leftover in folder.glob(f"{draft.name}*"):
            leftover.unlink()
        with closing(sqlite3.connect(draft)) as database:
            database.executescript(
                f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};"
                f"BEGIN; {_TABLES} {TRANSITIONS_TABLE}; COMMIT;"
            )
            with database:
                database.executemany(SET_META, meta_rows)
            database.execute("PRAGMA journal_mode = WAL")
    except sqlite3.Error as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"cannot write the run store: {error}", folder) from None
    draft.rename(folder / FILE_NAME)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def connect_to_write(folder: Path) -> sqlite3.Connection:
    database = sqlite3.connect(folder / FILE_NAME, timeout=2, check_same_thread=False)
    database.execute("PRAGMA synchronous = FULL")
    return database


@contextmanager
def reading(folder: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view of a store, which may be live, left by a crash, or on a read-only disk."""
    path = folder / FILE_NAME
    if not path.is_file():
        cause = f"not a run: there is no {FILE_NAME} in it" if folder.is_dir() else "no such run folder"
        raise InputError(cause, folder)
    # With no log beside it, the file is complete; without this flag SQLite would want to make a log.
    sealed = not os.access(folder, os.W_OK) and not (folder / f"{FILE_NAME}-wal").exists()
    address = f"{path.resolve().as_uri()}?{'immutable=1' if sealed else 'mode=ro'}"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("BEGIN")
            _check_format(database, path)
            yield database
    except sqlite3.Error as error:
        raise InputError(f"cannot read the run store: {error}", path) from None


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError("not a ninelab run store", path)
    if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
        raise InputError(
            f"the store has format {version}, and this ninelab reads up to {FORMAT_VERSION}: upgrade it", path
        )


def read_intents(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("SELECT component FROM intents")}


def read_touched(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("SELECT DISTINCT component FROM actions")}
