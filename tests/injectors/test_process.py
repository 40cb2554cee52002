import os
import shlex
import signal
import socket
import subprocess
import tempfile
import urllib.request

import pytest

from ninelab.injectors import State, TargetError, driver_type
from ninelab.injectors._drivers.process.setups import Apache, Vlc
from support import free_port, need, need_root, wait_until
from support.ssh_server import SshServer
from target_engines import unpacked
from target_lab import another_process, pid_in, process_state

anywhere = pytest.mark.parametrize("host", [None, "lab"])


@anywhere
def test_a_program_that_cannot_run_says_why(sshd, controllers, host):
    controller = controllers(lab=sshd.host())
    driver = controller.driver("process", command="no-such-server", port=free_port(), host=host)
    with pytest.raises(TargetError, match="no-such-server: not found"):
        controller.do(driver.set_up())


@anywhere
def test_a_port_that_another_program_holds_is_not_taken_for_ours(sshd, controllers, host):
    controller = controllers(lab=sshd.host())
    with socket.create_server(("127.0.0.1", 0)) as other:
        driver = controller.driver("process", command="sleep 60", port=other.getsockname()[1], host=host)
        with pytest.raises(TargetError, match="already in use"):
            controller.do(driver.set_up())


@anywhere
def test_workers_die_with_their_parent(sshd, controllers, host, tmp_path):
    controller = controllers(lab=sshd.host())
    command = f"cd {tmp_path}; sh -c 'sleep 60 & echo $! >worker; echo $$ >parent; wait'"
    driver = controller.driver("process", command=command, host=host)
    controller.do(driver.set_up())
    os.kill(pid_in(tmp_path / "parent"), signal.SIGKILL)
    controller.wait_for(driver, State.DOWN)
    wait_until(lambda: not process_state(pid_in(tmp_path / "worker")))


def test_what_a_program_prints_is_private_and_goes_with_it(controllers, tmp_path):
    controller = controllers()
    driver = controller.driver("process", command="echo hush; sleep 60")
    controller.do(driver.set_up())
    log = tmp_path / "work/target/program/output.log"
    wait_until(log.read_text)
    assert log.stat().st_mode & 0o077 == 0
    controller.do(driver.tear_down())
    assert not log.exists()


@pytest.mark.parametrize(("mode", "state"), [("kill", None), ("freeze", "T")])
def test_a_host_that_has_only_busybox(controllers, tmp_path, mode, state):
    (tmp_path / "bin").mkdir()
    subprocess.run([unpacked("bin/busybox"), "--install", "-s", tmp_path / "bin"], check=True)
    with SshServer(tmp_path / "sshd", f"SetEnv HOME={tmp_path} PATH={tmp_path}/bin") as sshd:
        controller = controllers(lab=sshd.host())
        assert "busybox" in controller.run("lab", "readlink /proc/$$/exe").stdout
        command = f"sleep 60 & echo $! >{tmp_path}/pid; wait"
        driver = controller.driver("process", command=command, mode=mode, host="lab")
        controller.do(driver.set_up())
        pid = pid_in(tmp_path / "pid")
        controller.do(driver.fail())
        wait_until(lambda: process_state(pid) == state)
        controller.do(driver.repair())
        wait_until(lambda: process_state(pid_in(tmp_path / "pid")) == "S")
        controller.do(driver.tear_down())
        assert not process_state(pid_in(tmp_path / "pid"))


def test_a_frozen_program_whose_controller_was_killed_is_removed_by_another(controllers, tmp_path):
    options = {"command": "sleep 60 & echo $! >pid; wait", "mode": "freeze"}
    with another_process(tmp_path, {}, "process", options, "set_up", "fail") as process:
        assert process.stdout.readline() + process.stdout.readline() == "set_up\nfail\n"
    pid = pid_in(tmp_path / "pid")
    wait_until(lambda: process_state(pid) == "T")
    controller = controllers()
    controller.do(controller.driver("process", **options).tear_down())
    assert not process_state(pid)


def test_a_group_that_lost_only_its_leader_is_still_found(controllers, tmp_path):
    controller = controllers()
    driver = controller.driver("process", command="sleep 60 & echo $! >pid; wait")
    controller.do(driver.set_up())
    pid = pid_in(tmp_path / "pid")
    os.kill(leader := os.getpgid(pid), signal.SIGKILL)
    wait_until(lambda: not process_state(leader))
    assert controller.do(driver.state()) is State.UP
    controller.do(driver.fail())
    assert not process_state(pid)


@pytest.mark.parametrize("server, program", [(Apache, "apache2"), (Vlc, "vlc")])
def test_the_ready_servers_need_no_root(controllers, server, program):
    need_root(), need(program)
    controller, port = controllers(), free_port()
    with tempfile.TemporaryDirectory() as folder:
        os.chown(folder, 65534, 65534)
        nobody = f"NINELAB_FOLDER={folder} setpriv --reuid=65534 --regid=65534 --clear-groups"
        command = f"cd /; {nobody} sh -c {shlex.quote(server(port=port).script())}"
        driver = controller.driver("process", command=command, port=port)
        controller.do(driver.set_up())
        assert controller.do(driver.state()) is State.UP
        controller.do(driver.tear_down())


def test_apache_serves_a_folder_of_the_users(controllers):
    need("apache2")
    controller, port = controllers(), free_port()
    controller.do(
        controller.driver("process", apache={"port": port, "root": "/usr/share/common-licenses"}).set_up()
    )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}/Apache-2.0") as page:
        assert b"Apache License" in page.read()


@pytest.mark.parametrize(
    "options", [{}, {"command": "x", "vlc": {"port": 1}}, {"apache": {"port": 1}, "port": 1}]
)
def test_exactly_one_program_is_needed(options):
    with pytest.raises(ValueError, match=r"one of|belongs inside"):
        driver_type("process").options_type(**options)
