"""What tests of every folder share."""

import contextlib
import importlib.util
import itertools
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
NINELAB = [sys.executable, "-m", "ninelab.harness"]
QUICK = "NINELAB_QUICK_TESTS"
"""The environment variable that ``pytest --quick`` sets."""
_FIRST_PORT = 20_000 + 1000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 12)
_PORTS = itertools.cycle(range(_FIRST_PORT, _FIRST_PORT + 1000))


def lacking(reason):
    """Skip on a user's machine; fail in CI, where everything must be there."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def _skip_if_quick(what):
    """A quick run is the same on every machine, whatever is installed there."""
    if os.environ.get(QUICK):
        pytest.skip(f"a quick run does without {what}")


def need(program):
    """The path of a program that the test cannot do without."""
    _skip_if_quick(program)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin", "/sbin"])
    return shutil.which(program, path=path) or lacking(f"{program} is not installed")


def need_module(name):
    _skip_if_quick(name)
    if importlib.util.find_spec(name) is None:
        lacking(f"the Python package {name} is not installed")


def need_root():
    _skip_if_quick("root")
    if os.geteuid() != 0:
        lacking("this test needs root")


def free_port(kind=socket.SOCK_STREAM):
    """A port that stays free while its server is failed: the kernel never hands it out, nor does another
    test process."""
    while True:
        with socket.socket(type=kind) as sock, contextlib.suppress(OSError):
            sock.bind(("127.0.0.1", next(_PORTS)))
            return sock.getsockname()[1]


def wait_until(condition, timeout=30, what="the condition"):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.02)
    return result


def ninelab(*args, code=0, **options):
    """Run the command line as a user does. ``code`` is the exit code, or codes, that it must give."""
    done = subprocess.run(
        [*NINELAB, *map(str, args)], capture_output=True, text=True, stdin=subprocess.DEVNULL, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode in (code if isinstance(code, tuple) else (code,)), done.stdout + done.stderr
    return done


def ninelab_json(*args, **options):
    return json.loads(ninelab(*args, "--json", **options).stdout)
