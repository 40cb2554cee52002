"""SSH against a real sshd, also while it is frozen, killed and started again."""

import asyncio
import contextlib
import getpass
import os
import signal
import subprocess
import time

import pytest

from ninelab.injectors import HostOptions, Hosts, TargetError
from support import need, need_root, wait_until
from support.ssh_server import SshServer, make_key
from target_daemons import daemon
from target_lab import another_process, pid_in, process_state


def test_one_login_carries_many_commands(controllers, sshd):
    controller = controllers(lab=sshd.host())
    assert [controller.run("lab", f"echo {n}").stdout for n in range(25)] == [f"{n}\n" for n in range(25)]
    assert sshd.logins == 1


def test_unknown_changed_and_revoked_host_keys_are_refused(controllers, sshd, tmp_path):
    right, entry = sshd.known_hosts.read_text(), f"[127.0.0.1]:{sshd.port}"
    wrong = {
        "": "unknown",
        f"{entry} {make_key(tmp_path / 'other')}": "changed",
        f"{right}@revoked {right}": "revoked",
    }
    for known, cause in wrong.items():
        sshd.known_hosts.write_text(known)
        with pytest.raises(TargetError, match=f"host key.* {cause}"):
            controllers(lab=sshd.host()).run("lab", "true")
    assert sshd.logins == 0
    sshd.known_hosts.write_text(f"{entry} {(tmp_path / 'other.pub').read_text()}")
    assert controllers(lab=sshd.host(host_key="ignore")).run("lab", "true").code == 0


def test_hashed_host_keys_are_found_among_lines_that_paramiko_cannot_read(controllers, sshd):
    subprocess.run([need("ssh-keygen"), "-H", "-f", sshd.known_hosts], check=True, capture_output=True)
    sshd.known_hosts.write_text(
        f"@cert-authority *.example ssh-ed25519 AAAA\nrot\n{sshd.known_hosts.read_text()}"
    )
    assert controllers(lab=sshd.host()).run("lab", "true").code == 0


def test_a_key_that_is_refused_or_locked_is_explained(controllers, sshd, tmp_path, monkeypatch):
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    public = make_key(tmp_path / "locked", "open sesame")
    with pytest.raises(TargetError, match="no key or password was accepted"):
        controllers(lab=sshd.host(key="locked", passphrase="open sesame")).run("lab", "true")
    (sshd.folder / "authorized_keys").write_text(public)
    with pytest.raises(TargetError, match="passphrase"):
        controllers(lab=sshd.host(key="locked")).run("lab", "true")
    assert controllers(lab=sshd.host(key="locked", passphrase="open sesame")).run("lab", "true").code == 0


def test_the_agent_logs_in(controllers, sshd, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("SSH_AUTH_SOCK", str(tmp_path / "agent"))
    with daemon([need("ssh-agent"), "-D", "-a", tmp_path / "agent"]):
        wait_until(lambda: subprocess.run([need("ssh-add"), "-q", sshd.key]).returncode == 0)
        assert controllers(lab=sshd.host(key=None)).run("lab", "true").code == 0


def test_the_users_configuration_with_includes_and_a_jump_host(controllers, sshd, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / ".ssh").mkdir()
    with SshServer(tmp_path / "gate") as gate:
        (tmp_path / ".ssh/known_hosts").write_text(
            gate.known_hosts.read_text() + sshd.known_hosts.read_text()
        )
        (tmp_path / ".ssh/config").write_text("Include *.conf\nHost *\n  HostName 127.0.0.1\n")
        (tmp_path / ".ssh/lab.conf").write_text(
            f"Host gate.example\n  Port {gate.port}\n  IdentityFile {gate.key}\n"
            f"Host web.example\n  Port {sshd.port}\n  IdentityFile {sshd.key}\n  ProxyJump gate.example\n"
        )
        controller = controllers(lab={"ssh": "web.example"})
        assert controller.run("lab", "echo $SSH_CONNECTION").stdout.split()[-1] == str(sshd.port)
        assert (gate.logins, sshd.logins) == (1, 1)


def test_callers_that_give_up_at_once_cost_no_login(controllers, sshd):
    controller = controllers(lab=sshd.host())
    controller.run("lab", "true")
    for _ in range(3):
        with contextlib.suppress(TimeoutError):
            controller.do(asyncio.wait_for(controller.hosts.transport("lab").probe("true"), 0.001))
    controller.run("lab", "true")
    assert sshd.logins == 1


def test_sudo(controllers, sshd):
    need_root(), need("sudo")
    controller = controllers(lab=sshd.host(sudo=True), asked=sshd.host(sudo=True, sudo_password="echo leak"))
    for host in ("lab", "asked"):  # sudo asks root for no password, so none may be sent
        assert controller.run(host, "echo $SUDO_USER ${SSH_CONNECTION##* }").stdout.split() == [
            getpass.getuser(),
            str(sshd.port),
        ]


def test_a_sudo_password_is_sent_once_when_asked_for(controllers, tmp_path):
    sudo = tmp_path / "sudo"
    asking = 'until printf "$3" >&2; read -r word || exit; [ "$word" = right ]; do :; done'
    sudo.write_text(f'#!/bin/sh\n{asking}\nshift 3; exec "$@"\n')
    sudo.chmod(0o755)
    with SshServer(tmp_path / "sshd", f"SetEnv HOME={tmp_path} PATH={tmp_path}:/usr/bin:/bin") as sshd:
        hosts = {word: sshd.host(sudo=True, sudo_password=word) for word in ("right", "wrong")}
        controller = controllers(**hosts)
        assert controller.run("right", "echo in").stdout == "in\n"
        with pytest.raises(TargetError, match="sudo refused the password"):
            controller.run("wrong", "true")


def test_a_frozen_host_costs_only_the_deadline_and_gets_nothing_late(controllers, sshd, tmp_path):
    controller = controllers(lab=sshd.host())
    controller.run("lab", "true")
    sshd.freeze()
    for _ in range(2):  # on the open connection, then while logging in
        with pytest.raises(TargetError, match=r"no answer in 0\.5 s"):
            controller.run("lab", f"touch {tmp_path}/late", deadline_s=0.5)
    sshd.thaw()
    controller.run("lab", "sleep 0.5")
    assert not (tmp_path / "late").exists()


def test_a_command_that_was_on_its_way_when_the_host_froze_is_dropped(
    controllers, sshd, tmp_path, monkeypatch
):
    from ninelab.injectors._transports.ssh_session import Session

    controller = controllers(lab=sshd.host())
    controller.run("lab", "true")
    with monkeypatch.context() as patch, pytest.raises(TargetError):
        send = Session.run
        patch.setattr(Session, "run", lambda *arguments: (sshd.freeze(), send(*arguments)))
        patch.setattr(Session, "close", lambda _: None)  # so only the host's own clock can stop it
        controller.run("lab", f"touch {tmp_path}/late", deadline_s=1)
    time.sleep(0.3)
    sshd.thaw()
    controller.run("lab", "sleep 0.5")
    assert not (tmp_path / "late").exists()


def test_the_host_kills_a_late_command_by_itself(controllers, sshd, tmp_path):
    controller = controllers(lab=sshd.host())
    controller.run("lab", "true")
    command = f"sleep 60 & echo $! >{tmp_path}/pid; wait"
    controller.start(controller.hosts.transport("lab").run(command, deadline_s=3))
    pid = pid_in(tmp_path / "pid")
    sshd.freeze()
    wait_until(lambda: not process_state(pid))


def test_a_host_killed_mid_command_is_an_error_and_is_used_again_when_it_returns(controllers, sshd, tmp_path):
    controller = controllers(lab=sshd.host())
    command = f"sleep 60 & echo $! >{tmp_path}/pid; wait"
    running = controller.start(controller.hosts.transport("lab").run(command, deadline_s=100))
    pid = pid_in(tmp_path / "pid")
    sshd.kill()
    with pytest.raises(TargetError, match="cut off"):
        running.result(30)
    wait_until(lambda: not process_state(pid))
    with pytest.raises(TargetError, match="refused"):
        controller.run("lab", "true")
    sshd.start()
    assert controller.run("lab", "echo back").stdout == "back\n"
    sshd.kill()
    sshd.start()
    assert controller.run("lab", "echo again").stdout == "again\n"


def _flag(tmp_path):
    return {"host": "lab", "fail": f"touch {tmp_path}/down", "repair": f"rm -f {tmp_path}/down"}


def test_a_lease_lasts_while_the_controller_lives_and_no_longer(sshd, tmp_path):
    with another_process(
        tmp_path, {"lab": sshd.host(lease=3)}, "command", _flag(tmp_path), "fail"
    ) as process:
        assert process.stdout.readline() == "fail\n"
        time.sleep(6.5)
        assert (tmp_path / "down").exists()
        process.send_signal(signal.SIGSTOP)  # like a machine that vanishes, it closes no connection
        sshd.kill()
        wait_until(lambda: not (tmp_path / "down").exists())


def test_an_early_repair_is_reported(controllers, sshd, tmp_path, caplog):
    controller = controllers(lab=sshd.host(lease=2))
    controller.do(controller.driver("command", **_flag(tmp_path)).fail())
    sshd.kill()
    wait_until(lambda: not (tmp_path / "down").exists())
    sshd.start()
    wait_until(lambda: "target was repaired early" in caplog.text)


def test_a_repair_ends_the_lease_and_fences_off_a_fault_still_on_its_way(controllers, sshd, tmp_path):
    from ninelab.injectors._transports.lease import Lease

    controller = controllers(lab=sshd.host(lease=2))
    lease = Lease(controller.hosts.transport("lab"), "target", f"test-{os.getpid()}")
    repair = f"echo >>{tmp_path}/repairs"
    fail = controller.do(lease.take(f"touch {tmp_path}/down", repair, 30))

    async def give_back():
        return lease.give_back(repair)

    assert controller.run("lab", controller.do(give_back())).code == 0
    assert "lease has ended" in controller.run("lab", fail).stderr
    time.sleep(3.5)
    assert (tmp_path / "repairs").read_text() == "\n" and not (tmp_path / "down").exists()


def test_the_described_repair_works_when_a_person_types_it(controllers, sshd, tmp_path):
    (tmp_path / "down").touch()
    described = controllers(lab=sshd.host()).driver("command", **_flag(tmp_path)).describe("repair")
    subprocess.run(described, shell=True, check=True, stdin=subprocess.DEVNULL)
    assert not (tmp_path / "down").exists()


@pytest.mark.parametrize(
    "address", ["", "a b", "host.example:0", "host.example:99999", "-oX", "::1", "a.example,b.example"]
)
def test_a_bad_address_is_refused(address):
    with pytest.raises(ValueError, match=r"write \[user@\]host"):
        HostOptions(ssh=address)


def test_an_unknown_host_and_a_missing_key_are_named(tmp_path):
    hosts = Hosts({"guest": HostOptions(ssh="guest.example", key="absent")}, tmp_path)
    with pytest.raises(ValueError, match="did you mean 'guest'"):
        hosts.transport("gest")
    with pytest.raises(ValueError, match=r"no file .*absent"):
        hosts.transport("guest")
