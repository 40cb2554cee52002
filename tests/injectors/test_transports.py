"""What both transports promise, through the command driver where a driver is needed."""

import os
import signal
import subprocess
from concurrent.futures import wait

import pytest

from ninelab.injectors import Completed, State, TargetError
from support import wait_until
from target_lab import another_process, growing, pid_in, process_state


@pytest.fixture(params=["local", "ssh"])
def hosts(request):
    return {"lab": request.getfixturevalue("sshd").host()} if request.param == "ssh" else {}


@pytest.fixture
def host(hosts):
    return next(iter(hosts), None)


@pytest.fixture
def controller(controllers, hosts):
    return controllers(**hosts)


def test_status_and_output_come_back_exactly(controller, host):
    command = "printf '%s\\n' \"it's\" 'é $x'; cat; printf oops >&2; exit 3 # a comment"
    assert controller.run(host, command) == Completed(3, "it's\né $x\n", "oops")
    assert controller.run(host, "if then").code == 2


def test_endless_output_is_cut_to_its_end(controller, host):
    done = controller.run(host, "head -c 3000000 /dev/zero | tee /dev/stderr; echo end")
    assert len(done.stdout) == len(done.stderr) == 1 << 20
    assert done.stdout.endswith("end\n")


def test_a_daemon_that_keeps_stdout_does_not_block_and_outlives_the_controller(tmp_path, hosts, host):
    repair = f"cd {tmp_path}; :>beat; while echo still here; do echo >>beat; sleep 0.05; done & echo $! >pid"
    options = {"fail": ":", "repair": repair, "host": host}
    with another_process(tmp_path, hosts, "command", options, "repair", "recall") as process:
        assert process.stdout.readline() + process.stdout.readline() == "repair\nrecall\n"
    try:
        assert all(growing(tmp_path / "beat", 10) for _ in range(5))
    finally:
        os.kill(pid_in(tmp_path / "pid"), signal.SIGKILL)


def test_a_late_command_is_killed_with_its_children(controller, host, tmp_path):
    controller.run(host, "true")
    with pytest.raises(TargetError, match="2 s"):
        controller.run(host, f"sleep 60 & echo $! >{tmp_path}/pid; wait", deadline_s=2)
    wait_until(lambda: not process_state(pid_in(tmp_path / "pid")))


def test_a_cancelled_command_is_killed_with_its_children(controller, host, tmp_path):
    command = f"sleep 60 & echo $! >{tmp_path}/pid; wait"
    running = controller.start(controller.hosts.transport(host).run(command, deadline_s=100))
    pid = pid_in(tmp_path / "pid")
    running.cancel()
    wait_until(lambda: not process_state(pid))


def test_recall_stops_what_a_hung_controller_left_under_way(controller, hosts, host, tmp_path):
    fail = f"sleep 60 & echo $! >{tmp_path}/pid; wait"
    options = {"fail": fail, "repair": ":", "host": host, "timeout": 100}
    with another_process(tmp_path, hosts, "command", options, "fail") as process:
        pid = pid_in(tmp_path / "pid")
        process.send_signal(signal.SIGSTOP)
        driver = controller.driver("command", **options)
        assert process_state(pid)
        controller.do(driver.recall())
        assert not process_state(pid)
        controller.do(driver.repair())


def test_many_commands_run_at_once(controller, host, tmp_path):
    # Each waits for all the others, and there are more than the 10 that one SSH connection carries.
    command = f"cd {tmp_path}; : >in.$$; until set -- in.*; [ $# = 14 ]; do sleep 0.2; done"
    transport = controller.hosts.transport(host)
    done, _ = wait([controller.start(transport.run(command, deadline_s=60)) for _ in range(14)])
    assert [future.result().code for future in done] == [0] * 14


def test_a_command_is_in_no_command_line_and_out_of_the_terminals_reach(controller, host):
    said = controller.run(
        host, ": unique-word; cat /proc/$$/cmdline; echo; cut -d' ' -f6 /proc/$$/stat"
    ).stdout
    assert "unique-word" not in said
    assert int(said.splitlines()[-1]) != os.getsid(0)


@pytest.mark.parametrize("status, state", [("true", State.UP), ("exit 3", State.DOWN), (None, State.UNKNOWN)])
def test_the_status_command_gives_the_state(controllers, status, state):
    controller = controllers()
    driver = controller.driver("command", fail=":", repair=":", status=status)
    assert controller.do(driver.state()) is state
    assert driver.readable == (status is not None)


def test_a_status_command_that_cannot_run_is_not_down(controller, host):
    driver = controller.driver("command", fail=":", repair=":", status="no-such-program", host=host)
    with pytest.raises(TargetError, match=r"127.*no-such-program"):
        controller.do(driver.state())


def test_a_failing_command_is_reported_in_its_own_words(controller, host):
    driver = controller.driver("command", fail="echo no way >&2; exit 4", repair=":", host=host)
    with pytest.raises(TargetError, match="status 4: no way"):
        controller.do(driver.fail())
    controller.do(driver.repair())


def test_a_folder_that_cannot_be_written_stops_a_fault_but_not_a_repair(controllers, tmp_path):
    (tmp_path / "work").touch()
    controller = controllers()
    driver = controller.driver("command", fail="touch failed", repair="touch repaired")
    with pytest.raises(TargetError):
        controller.do(driver.fail())
    controller.do(driver.repair())
    assert not (tmp_path / "failed").exists() and (tmp_path / "repaired").exists()


def test_a_spawner_that_dies_takes_its_commands_along_and_is_replaced(controllers, tmp_path):
    controller = controllers()
    with pytest.raises(TargetError, match="cut off"):
        controller.run(None, "sleep 60 & echo $! >pid; kill -s KILL $PPID; wait")
    wait_until(lambda: not process_state(pid_in(tmp_path / "pid")))
    assert controller.run(None, "kill -s TERM $PPID; yes | head -n 1") == Completed(0, "y\n", "")


def test_a_command_that_is_called_off_before_it_has_started_never_runs(controllers, tmp_path):
    controller = controllers()
    spawner = int(controller.run(None, "echo $PPID").stdout)
    os.kill(spawner, signal.SIGSTOP)
    try:
        with pytest.raises(TargetError):
            controller.run(None, "touch late", deadline_s=0.1)
    finally:
        os.kill(spawner, signal.SIGCONT)
    controller.run(None, "sleep 0.3")
    assert not (tmp_path / "late").exists()


def test_a_stranger_who_has_a_recorded_number_is_left_alone(controllers, tmp_path):
    controller = controllers()
    with open("/proc/sys/kernel/random/boot_id") as file:  # noqa: PTH123
        boot = file.read().strip()
    with subprocess.Popen(["sleep", "60"], start_new_session=True) as stranger:
        for kind in ("commands", "program"):
            (tmp_path / "work/target" / kind).mkdir(parents=True)
            (tmp_path / "work/target" / kind / f"{stranger.pid}_1_{boot}").touch()
        controller.do(controller.driver("command", fail=":", repair=":").recall())
        program = controller.driver("process", command="sleep 60")
        assert controller.do(program.state()) is State.DOWN
        controller.do(program.tear_down())
        assert process_state(stranger.pid)
        stranger.kill()
