"""Restoring claims no more than it has seen, and an action that met an error is soon sent again."""

import os
import signal

import pytest

from ninelab import harness
from ninelab.analysis import Action
from ninelab.harness._clock import now
from ninelab.harness._testbed.target import Target
from ninelab.injectors import Driver, State, TargetError
from ninelab.models import InputError
from support import wait_until
from support.flag_lab import finish, guardian_of
from support.virtual_lab import run_virtually


@pytest.mark.slow
def test_a_target_that_reads_as_up_is_not_restored_while_the_service_is_down(lab):
    taking_along = lab.component("a", "0.05s", "1h", fail="touch b.down a.down", timeout="1s")
    lab.write({"a": taking_along}, rehearsals=0)
    controller = lab.start()
    lab.wait_for_a_fault()
    wait_until(lambda: "a" in lab.down)
    controller.terminate()
    assert "a: it reads as up, but the service is still down" in finish(controller, 5)[1]
    (lab.folder / "b.down").unlink()
    harness.restore(lab.out)
    assert lab.meta()["intents"] == set()


@pytest.mark.slow
def test_a_switch_back_that_was_cut_off_is_finished_by_restore(lab):
    main = lab.component("main", "0.05s", "0.5s", timeout="2s")
    main["activate"] = "touch switching; while test -e slow; do sleep 0.05; done; echo main >active"
    spare = lab.component("spare", "1y", timeout="2s")
    spare |= {
        "standby": {"for": "main", "idle_mttf": "1y", "switch": "1ms"},
        "activate": "echo spare >active",
    }
    lab.truth = lambda down: len(down) < 2
    lab.write({"main": main, "spare": spare}, "main or spare", rehearsals=0)
    (lab.folder / "slow").touch()
    controller = lab.start()
    wait_until(lambda: (lab.folder / "switching").exists() and "main" not in lab.meta()["intents"], 90)
    controller.send_signal(signal.SIGSTOP)
    os.kill(guardian_of(controller), signal.SIGKILL)
    controller.kill()
    controller.wait()
    assert (lab.folder / "active").read_text() == "spare\n"
    with pytest.raises(InputError, match="ninelab restore"):
        harness.run(harness.load_study(lab.file), lab.folder / "other")
    (lab.folder / "slow").unlink()
    (lab.folder / "switching").unlink()
    assert harness.restore(lab.out) == ("main",)
    assert (lab.folder / "switching").exists() and (lab.folder / "active").read_text() == "main\n"
    assert harness.restore(lab.out) == ()


class Cloudy(Driver):
    """Refuses every repair until a given time, and reads as it is told to until one has gone through."""

    remote, deadline_s, poll_s = True, 600.0, 1.0

    def __init__(self, refusing_s, reading):
        self.refusing_s, self.reading, self.reads = refusing_s, reading, 0

    identities = describe = fail = None

    async def repair(self):
        if now() < self.refusing_s:
            raise TargetError("throttled")
        self.reading = State.UP

    async def state(self):
        self.reads += 1
        return self.reading


@pytest.mark.parametrize("reading", [State.DOWN, State.PENDING])
@pytest.mark.parametrize(("refusing_s", "within_s"), [(0.1, 2), (300, 310), (1e9, None)])
def test_an_action_is_sent_again_promptly_and_gently(reading, refusing_s, within_s):
    driver = Cloudy(refusing_s, reading)
    planned = Action("vm", "repair", None, 0, 0, None, "pending", 0, "")
    action = run_virtually(Target("vm", driver).perform("repair", planned))
    assert "throttled" in action.detail
    if within_s:
        assert action.confirmed_s < within_s
        assert action.attempts < 10 + within_s / 8 and driver.reads < 2 + 1.2 * within_s
    else:
        assert action.outcome == "failed"
