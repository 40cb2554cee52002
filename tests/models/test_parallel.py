import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from ninelab._base.parallel import parallel_map, seeds
from ninelab.models import InputError


def until_a_worker_joins(marker, then=lambda: None):
    """A function that holds this process back until another one has taken an item."""
    parent = os.getpid()

    def draw(seed):
        if os.getpid() != parent and not marker.exists():
            marker.touch()
            then()
        deadline = time.monotonic() + 60
        while not marker.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return np.random.default_rng(seed).random()

    return draw


EXPECTED = [np.random.default_rng(seed).random() for seed in seeds(7, 50)]


def test_results_keep_their_order_and_progress_counts_up(tmp_path):
    seen = []
    draw = until_a_worker_joins(tmp_path / "joined")
    assert parallel_map(draw, seeds(7, 50), workers=2, progress=lambda *done: seen.append(done)) == EXPECTED
    assert (tmp_path / "joined").exists()
    assert seen == sorted(seen) and seen[-1] == (50, 50)


def test_a_killed_worker_loses_nothing(tmp_path):
    draw = until_a_worker_joins(tmp_path / "joined", then=lambda: os.kill(os.getpid(), signal.SIGKILL))
    assert parallel_map(draw, seeds(7, 50), workers=2) == EXPECTED
    assert (tmp_path / "joined").exists()


def test_a_small_job_starts_no_process(monkeypatch):
    started = []
    monkeypatch.setattr("ninelab._base.parallel.local.HEAD_START_S", 30)
    monkeypatch.setattr(subprocess, "Popen", lambda *args, **_: started.append(args))
    assert parallel_map(abs, [-1, 2, -3], workers=4) == [1, 2, 3]
    assert parallel_map(abs, []) == []
    assert not started


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda item: 1 / item, [1, 0, 2], workers=2)


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, pathlib, time\n"
        "from ninelab._base.parallel import parallel_map\n"
        "print('start')\n"
        "parent, joined = os.getpid(), pathlib.Path('joined')\n"
        "def where(_):\n"
        "    if os.getpid() != parent:\n"
        "        print('noise')\n"
        "        joined.touch()\n"
        "    while not joined.exists():\n"
        "        time.sleep(0.01)\n"
        "    return os.getpid()\n"
        "print(len(set(parallel_map(where, range(4), workers=2))))\n"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=90)
    assert (done.stdout, done.stderr) == ("start\n2\n", "")


def test_a_bad_worker_count_is_named(monkeypatch):
    monkeypatch.setenv("NINELAB_WORKERS", "many")
    with pytest.raises(InputError, match="NINELAB_WORKERS"):
        parallel_map(abs, [1, 2])
