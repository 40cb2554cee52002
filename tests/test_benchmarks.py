"""Each script in benchmarks/ explains itself, and says what to install when its peer is missing."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from support import ROOT

SCRIPTS = sorted(path.name for path in (ROOT / "benchmarks").glob("[a-z]*.py"))
WITHOUT_STORM = (
    "import runpy, sys; sys.modules['stormpy'] = None; del sys.argv[0]; "
    "runpy.run_path(sys.argv[0], run_name='__main__')"
)


@contextmanager
def without_peers(script, *args, folder):
    """Run a script with no program on its path and no stormpy, and end whatever it has started."""
    with subprocess.Popen(
        [sys.executable, "-c", WITHOUT_STORM, ROOT / "benchmarks" / script, *args],
        cwd=folder,
        env=os.environ | {"PATH": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_answers_help(script, tmp_path):
    with without_peers(script, "--help", folder=tmp_path) as process:
        stdout, stderr = process.communicate(timeout=60)
    assert (process.returncode, stderr) == (0, "")
    assert stdout.startswith("usage: ")


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (["fault_trees.py", "."], "apt-get install scram"),
        (["timing.py", "probes"], "apt-get install prometheus-blackbox-exporter"),
        (["nets.py"], "pip install stormpy"),
    ],
)
def test_a_script_first_says_how_to_install_its_peer(call, advice, tmp_path):
    with without_peers(*call, folder=tmp_path) as process:
        assert advice in process.stderr.readline()
