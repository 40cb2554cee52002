"""What is wrong with a lab stops the run before anything is measured."""

import pytest

from ninelab.harness import read_run
from support import ninelab

pytestmark = pytest.mark.slow


def refused(lab, code=1):
    message = ninelab("run", lab.file, "--out", lab.out, code=code).stderr
    assert read_run(lab.out).prediction is None
    return message


def test_a_service_that_is_down_before_the_start(lab):
    lab.truth = lambda down: False
    lab.write()
    message = refused(lab)
    assert f"the service is down before any fault, or its probe is wrong: {lab.url()}" in message
    assert "Nothing was failed" in message


def test_a_probe_with_a_typo(lab):
    lab.write({"a": lab.component("a") | {"probe": {"http": lab.url("typo")}}})
    assert (
        f"a is not up before any fault: its probe {lab.url('typo')} does not pass (HTTP status 404)"
        in refused(lab)
    )


@pytest.mark.parametrize("probe", [True, False])
def test_a_fail_command_that_has_no_effect(lab, probe):
    lab.write({"web": lab.component("web", probe=probe, fail="echo nothing", timeout="2s")})
    message = refused(lab)
    assert "web could not be failed" in message if probe else "the fault of web has no effect" in message
    assert "echo nothing" in message


@pytest.mark.parametrize("probe", [True, False])
def test_a_repair_command_that_has_no_effect_leaves_exit_5(lab, probe):
    lab.write({"web": lab.component("web", probe=probe, repair="echo nothing", timeout="0.5s")})
    message = refused(lab, code=5)
    assert "web may still be failed" in message
    assert "echo nothing" in message
    assert f"ninelab restore {lab.out}" in message
