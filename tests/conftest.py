import os

import pytest

from support import QUICK
from support.flag_lab import FlagLab


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="skip what is slow, or needs a daemon or root")


def pytest_configure(config):
    os.environ[QUICK] = "true" if config.getoption("quick") else ""


def pytest_collection_modifyitems(config, items):
    for item in items:
        if config.getoption("quick") and any(map(item.get_closest_marker, ("slow", "long"))):
            item.add_marker(pytest.mark.skip(reason="a quick run leaves out what is slow"))
    items.sort(key=lambda item: not item.get_closest_marker("long"))


@pytest.fixture(autouse=True, scope="session")
def _own_locks(tmp_path_factory):
    """Keep the tests' locks apart from any real campaign on this machine."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NINELAB_LOCK_DIR", str(tmp_path_factory.mktemp("locks")))
        yield


@pytest.fixture
def lab(tmp_path, tmp_path_factory, monkeypatch):
    # A test that leaves a target unrestored would bar a later one that is given the same port.
    monkeypatch.setenv("NINELAB_LOCK_DIR", str(tmp_path_factory.mktemp("locks")))
    lab = FlagLab(tmp_path)
    yield lab
    lab.close()
