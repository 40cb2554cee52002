"""Asking before anything on another machine is failed."""

from collections.abc import Callable
from pathlib import Path

from ..._base.errors import InputError
from .._study.study import Study
from .._testbed.live import LiveTestbed


def require_consent(study: Study, yes: bool | Callable[[str], bool]) -> None:
    """Nothing on another machine is failed without consent. A function is asked, with what would be."""
    testbed = LiveTestbed(study._testbed, Path())
    targets = [*testbed.targets.values(), *testbed.activators.values()]
    remote = [
        f"  {target.name}: {target.driver.describe('fail')}" for target in targets if target.driver.remote
    ]
    # A local command can reach anywhere, so a remote probe is taken as a sign of a remote target.
    remote = remote or [f"  watched at {prober.name}" for prober in testbed.probers if prober.probe.remote]
    if remote:
        notice = testbed.scrub("\n".join(["this study fails things on other machines:", *remote]))
        if not (yes(notice) if callable(yes) else yes):
            raise InputError(f"{notice}\nNothing was touched. See --dry-run, and give --yes to go ahead.")
