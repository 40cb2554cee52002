"""However a controller ends, no target is left failed and no measurement is lost."""

import itertools
import json
import os
import signal
import subprocess
import time

import pytest

from crash_trial import crash
from ninelab.analysis import analyze
from ninelab.harness import read_run
from support import need, need_root, ninelab, ninelab_json, wait_until
from support.flag_lab import finish, guardian_of

pytestmark = pytest.mark.slow


def held_for_long(lab, **command):
    """A study whose first fault comes at once and stays."""
    return lab.write({"a": lab.component("a", "0.05s", "1h", **command)}, rehearsals=0)


@pytest.fixture
def _not_under_nohup():
    """A child inherits an ignored signal, but not a handler: it gets the default action instead."""
    earlier = signal.getsignal(signal.SIGHUP)
    if earlier == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)
    yield
    signal.signal(signal.SIGHUP, earlier)


@pytest.mark.usefixtures("_not_under_nohup")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_restores_and_more_of_them_do_not_cut_that_short(lab, number):
    held_for_long(lab, repair=f"sleep 1; rm -f {lab.folder}/a.down")
    controller = lab.start()
    lab.wait_for_a_fault()
    os.killpg(controller.pid, number)  # to the whole group, as a terminal sends it
    lab.wait_for_status("restoring")
    for again in itertools.islice(itertools.cycle([signal.SIGINT, signal.SIGHUP, signal.SIGTERM]), 300):
        if controller.poll() is None:
            os.killpg(controller.pid, again)
            time.sleep(0.05)
    _, message = finish(controller, 1)
    assert not lab.down
    assert f"interrupted by {number.name}\nEvery target is restored" in message
    assert lab.meta()["intents"] == set()


def test_the_intent_is_on_disk_before_the_fault_is_sent(lab):
    ask = (
        "import sqlite3; print(sqlite3.connect('run/run.sqlite').execute('SELECT * FROM intents').fetchall())"
    )
    spy = lab.component("a", "0.01s", "0.01s", fail=f'python3 -c "{ask}" >> seen; touch a.down')
    ninelab("run", lab.write({"a": spy}, stop={"cycles": 5}), "--out", lab.out, code=(3, 4))
    seen = (lab.folder / "seen").read_text().splitlines()
    assert len(seen) > 5
    assert set(seen) == {"[('a',)]"}


@pytest.mark.parametrize("seed", range(3))
def test_a_controller_killed_at_a_random_moment(lab, seed):
    outcome = crash(lab, seed)
    assert not outcome.left_failed
    assert outcome.store_sound
    assert outcome.restored_after_s < 10
    assert outcome.lost_s < 1
    assert "incomplete" in {finding.kind for finding in analyze(read_run(lab.out)).findings}


def test_a_command_that_a_dead_controller_left_running_does_not_strike_late(lab):
    held_for_long(lab, fail="touch begun; sleep 2.5; touch a.down", timeout="3s")
    controller = lab.start()
    wait_until((lab.folder / "begun").exists, 60)
    controller.kill()
    lab.wait_for_status("killed")
    assert not lab.down
    assert "repaired nothing" in wait_until(
        lambda: (lab.out / "guardian.log").read_text().partition("restored:")[2]
    )


def test_a_hung_controller_is_restored_for_and_goes_on_when_it_wakes(lab):
    lab.write({"a": lab.component("a", "0.05s", "1h")}, rehearsals=0, stop={"duration": "4s"})
    controller = lab.start()
    lab.wait_for_a_fault()
    time.sleep(0.5)
    controller.send_signal(signal.SIGSTOP)
    stopped = time.monotonic()
    wait_until(lambda: not lab.down, 10, "the guardian")
    hung_s = time.monotonic() - stopped
    controller.send_signal(signal.SIGCONT)
    wait_until(lambda: lab.down, what="the campaign to go on")
    finish(controller, (3, 4))
    service = read_run(lab.out).service
    assert not lab.down
    assert service.unobserved_s >= hung_s
    assert service.uptime_s + service.downtime_s == pytest.approx(4, abs=0.5)


def test_a_short_stall_is_unobserved(lab):
    lab.write({"a": lab.component("a", "1y")}, rehearsals=0, stop={"duration": "4s"})
    controller = lab.start()
    lab.wait_for_status("measuring")
    time.sleep(0.5)
    controller.send_signal(signal.SIGSTOP)
    time.sleep(2)
    controller.send_signal(signal.SIGCONT)
    finish(controller, 4)
    service = read_run(lab.out).service
    assert (service.downtime_s, service.unobserved_s) == (0, pytest.approx(2.3, abs=0.5))


def test_a_guardian_that_dies_is_replaced(lab):
    held_for_long(lab)
    controller = lab.start()
    lab.wait_for_a_fault()
    os.kill(first := guardian_of(controller), signal.SIGKILL)
    wait_until(
        lambda: guardian_of(controller) not in (None, first) and read_run(lab.out).service.unobserved_s
    )
    lab.wait_for_a_fault()
    controller.kill()
    wait_until(lambda: not lab.down, 10, "the new guardian")


def kill_with_its_guardian(controller):
    controller.send_signal(signal.SIGSTOP)
    os.kill(guardian_of(controller), signal.SIGKILL)
    controller.kill()
    controller.wait()


def test_after_a_power_cut_restore_needs_only_the_store_and_the_target_stays_reserved(lab):
    held_for_long(lab, probe=False, repair="echo >> repairs; rm a.down")
    study = json.loads(lab.file.read_text())
    study["campaign"]["limits"] = {
        "guard": {"http": lab.url("z"), "headers": {"Key": "not-needed-to-restore"}}
    }
    lab.file.write_text(json.dumps(study))
    controller = lab.start()
    lab.wait_for_a_fault()
    assert "still going" in ninelab("restore", lab.out, code=2).stderr
    kill_with_its_guardian(controller)
    refusal = ninelab("run", lab.file, "--out", lab.folder / "other", code=2).stderr
    assert f"ninelab restore {lab.out}" in refusal
    lab.file.unlink()
    assert ninelab_json("restore", lab.out) == {"repaired": ["a"]}
    assert ninelab_json("restore", lab.out) == {"repaired": []}
    assert not lab.down
    assert (lab.folder / "repairs").read_text() == "\n"


def test_what_cannot_be_restored_is_named_until_it_is(lab):
    held_for_long(lab, repair="test ! -e jammed && rm a.down", timeout="1s")
    controller = lab.start()
    lab.wait_for_a_fault()
    (lab.folder / "jammed").touch()
    controller.terminate()
    assert "a may still be failed" in finish(controller, 5)[1]
    assert "test ! -e jammed && rm a.down" in ninelab("restore", lab.out, code=5).stderr
    (lab.folder / "jammed").unlink()
    ninelab("restore", lab.out)
    assert not lab.down


def test_two_campaigns_cannot_hold_one_target_and_the_lock_outlives_a_kill_until_it_is_restored(lab):
    held_for_long(lab, repair="while test -e slow; do sleep 0.05; done; rm -f a.down")
    (lab.folder / "slow").touch()
    controller = lab.start()
    lab.wait_for_a_fault()
    other = lab.folder / "other"
    controller.kill()
    assert f"a is held by another campaign: the run in {lab.out}" in finish(lab.start(out=other), 2)[1]
    assert lab.down
    assert not other.exists()
    (lab.folder / "slow").unlink()
    lab.wait_for_status("killed")
    second = lab.start(out=other)
    wait_until(lambda: lab.down or second.poll(), 60)
    assert second.poll() is None


def test_a_lock_that_is_deleted_during_the_run_stops_it(lab, tmp_path):
    held_for_long(lab)
    controller = lab.start(env=os.environ | {"NINELAB_LOCK_DIR": str(tmp_path / "locks")})
    lab.wait_for_a_fault()
    for lock in (tmp_path / "locks").iterdir():
        lock.unlink()
    assert "the lock on a was lost" in finish(controller, 1)[1]
    assert not lab.down


def test_a_guard_probe_that_fails_aborts_the_run(lab):
    lab.write(
        {"a": lab.component("a", "0.05s", "1h")}, rehearsals=0, limits={"guard": {"http": lab.url("a")}}
    )
    assert f"a guard probe failed, so the run was aborted: {lab.url('a')}" in finish(lab.start(), 1)[1]
    assert not lab.down


def test_a_full_disk_stops_the_run_with_its_targets_restored(lab):
    need_root()
    lab.out.mkdir()
    subprocess.run([need("mount"), "-t", "tmpfs", "-o", "size=8m", "none", lab.out], check=True)
    try:
        held_for_long(lab)
        controller = lab.start()
        lab.wait_for_a_fault()
        time.sleep(0.5)
        subprocess.run(
            f"cat /dev/zero > {lab.out}/filler", shell=True, stderr=subprocess.DEVNULL, check=False
        )
        message = finish(controller, 1)[1]
        assert "disk is full\nEvery target is restored" in message
        assert not lab.down
        assert read_run(lab.out).service.downtime_s > 0
    finally:
        subprocess.run([need("umount"), "--lazy", lab.out], check=True)


@pytest.mark.parametrize(("probe", "delay_s"), [(True, 2), (False, 2), (False, 4)])
def test_a_fault_that_was_accepted_and_has_not_struck_yet_is_waited_for(lab, probe, delay_s):
    held_for_long(lab, probe=probe, fail=f"(sleep {delay_s}; touch a.down struck) & touch sent", timeout="6s")
    controller = lab.start()
    wait_until((lab.folder / "sent").exists, 60)
    time.sleep(0.3)
    controller.kill()
    lab.wait_for_status("killed")
    assert (lab.folder / "struck").exists()
    assert not lab.down


def test_a_controller_that_is_told_to_stop_while_it_is_stalled_stops_and_repairs_nothing_twice(lab):
    lab.write({"a": lab.component("a", "0.05s", repair="echo >> repairs; rm -f a.down")}, rehearsals=0)
    study = json.loads(lab.file.read_text())
    study["components"]["a"]["repair"] = {"deterministic": "4s"}
    del study["components"]["a"]["mttr"]
    lab.file.write_text(json.dumps(study))
    controller = lab.start()
    lab.wait_for_a_fault()
    time.sleep(0.5)
    controller.send_signal(signal.SIGSTOP)
    wait_until(lambda: not lab.down, 10, "the guardian")
    controller.terminate()
    controller.send_signal(signal.SIGCONT)
    assert "interrupted by SIGTERM" in finish(controller, 1)[1]
    assert (lab.folder / "repairs").read_text() == "\n"


def test_exit_5_gets_out_when_nobody_reads_the_output(lab):
    held_for_long(lab, repair="false", timeout="0.3s")
    controller = lab.start()
    lab.wait_for_a_fault()
    controller.stdout.close()
    controller.stderr.close()
    controller.terminate()
    assert lab.controllers.pop().wait(60) == 5
