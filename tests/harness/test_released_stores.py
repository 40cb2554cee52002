"""What a released ninelab stored must open, whole, in every later one."""

import asyncio
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ninelab.analysis import Transition, analyze
from ninelab.harness import read_run, restore
from ninelab.harness._store.journal import Journal
from ninelab.models import InputError


def test_format_1(tmp_path):
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as store:
        store.executescript(Path(__file__).with_name("format-1.sql").read_text())
    record = read_run(tmp_path)
    result = analyze(record)
    assert (result.verdict, result.service.cycles, len(record.actions)) == ("consistent", 30, 66)
    assert (result.service.uptime_s, result.service.downtime_s) == pytest.approx((27.34, 11.84))
    assert record.prediction.availability == 0.6862949596505383
    assert record.conditions.latencies["web"].added_down_s == 0.06826737291048096
    assert record.model.components["web"].runs_on == "vm"
    assert result.replay.interval[0] < 1 < result.replay.interval[1] < 1.1
    assert restore(tmp_path) == ()


@pytest.mark.parametrize("content", [b"", b"not a database at all" * 100])
def test_a_file_that_is_no_store_is_named(tmp_path, content):
    (tmp_path / "run.sqlite").write_bytes(content)
    with pytest.raises(InputError, match=r"run\.sqlite: .*run store"):
        read_run(tmp_path)


def test_a_store_of_format_1_gains_the_table_of_trials_when_one_is_written(tmp_path):
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as store:
        store.executescript(Path(__file__).with_name("format-1.sql").read_text())
    before = read_run(tmp_path)
    fault = Transition(
        "web", "fail", frozenset({"web"}), "other", ((0.0, 1.0),), 1.0, 0.0, 1.0, 2.0, 0.04, True
    )

    async def write():
        with closing(Journal(tmp_path, str)) as journal:
            journal.add_transition(fault, 0.0)

    asyncio.run(write())
    after = read_run(tmp_path)
    assert (before.transitions, after.transitions, after.actions) == ([], [fault], before.actions)
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as store:
        assert store.execute("PRAGMA user_version").fetchone() == (2,)
