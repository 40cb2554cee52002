"""Against a real systemd user manager."""

import os
import subprocess
import time

import pytest

from ninelab.injectors import State, TargetError, driver_type
from support import wait_until
from target_lab import growing


def test_neither_restart_nor_the_start_limit_gets_in_the_way(systemd, controllers):
    controller = controllers()
    driver = controller.driver("systemd", unit="web", user=True)
    for _ in range(5):  # the unit allows three starts in ten seconds
        controller.do(driver.fail())
        time.sleep(0.1)
        assert controller.do(driver.state()) is State.DOWN
        controller.do(driver.repair())
        assert growing(systemd / "heartbeat", 10)


def systemctl(*words):
    return subprocess.run(["systemctl", "--user", *words], capture_output=True, text=True).stdout.split()


def add_unit(folder, name, relation="", section="[Service]\nStandardOutput=null\nExecStart=/bin/sleep 300"):
    (folder / name).write_text(f"[Unit]\nDefaultDependencies=no\n{relation}\n{section}\n")
    systemctl("daemon-reload")


@pytest.mark.parametrize("mode", ["kill", "stop"])
def test_what_ran_before_the_fault_runs_after_the_repair(systemd, controllers, mode):
    relations = {"app": "Requires=web", "part": "PartOf=app", "bound": "BindsTo=web", "idle": "Requires=web"}
    for name, relation in relations.items():
        add_unit(systemd, f"{name}.service", f"{relation}.service")
    systemctl("start", "app", "part", "bound")
    run, guardian = controllers(), controllers()
    for _ in range(2):
        run.do(run.driver("systemd", unit="web", user=True, mode=mode).fail())
    wait_until(lambda: "active" not in systemctl("is-active", *relations))
    heir = guardian.driver("systemd", unit="web", user=True, mode=mode)
    assert "start part.service" in heir.describe("repair")
    systemctl("start", "web")
    assert guardian.do(heir.state()) is State.PENDING
    guardian.do(heir.repair())
    assert systemctl("is-active", *relations) == ["active", "active", "active", "inactive"]
    assert guardian.do(heir.state()) is State.UP


def test_a_fault_that_stops_what_cannot_be_started_again_is_refused(systemd, controllers):
    add_unit(systemd, "shy.service", "Requires=web.service\nRefuseManualStart=yes")
    add_unit(systemd, "wanting.service", "Wants=shy.service")
    systemctl("start", "wanting")
    wait_until(lambda: systemctl("is-active", "shy") == ["active"])
    controller = controllers()
    with pytest.raises(TargetError, match=r"would stop shy\.service"):
        controller.do(controller.driver("systemd", unit="web", user=True).fail())
    assert systemctl("is-active", "web") == ["active"]


def test_a_fault_is_refused_if_sudo_would_not_start_what_it_stops(systemd, controllers, monkeypatch):
    (sudo := systemd / "sudo").write_text(
        '#!/bin/sh\nshift; case $* in *app*) exit 1;; *) exec "$@";; esac\n'
    )
    sudo.chmod(0o755)
    monkeypatch.setenv("PATH", f"{systemd}:{os.environ['PATH']}")
    add_unit(systemd, "app.service", "Requires=web.service")
    systemctl("start", "app")
    controller = controllers()
    with pytest.raises(TargetError, match="sudo does not allow"):
        controller.do(controller.driver("systemd", unit="web", user=True, sudo=True).fail())
    assert systemctl("is-active", "web", "app") == ["active"] * 2


@pytest.mark.parametrize("mode", ["freeze", "kill"])
def test_a_socket_beside_its_service(systemd, controllers, mode):
    add_unit(systemd, "app.service")
    add_unit(systemd, "app.socket", section=f"[Socket]\nListenStream={systemd}/app.sock")
    systemctl("start", "app.socket"), systemctl("start", "app")
    controller = controllers()
    driver = controller.driver("systemd", unit=["app", "app.socket"], user=True, mode=mode)
    controller.do(driver.fail())
    controller.wait_for(driver, State.DOWN)
    controller.do(driver.repair())
    controller.wait_for(driver, State.UP)


def test_a_misspelt_unit_is_not_down(systemd, controllers):
    controller = controllers()
    with pytest.raises(TargetError, match="wbe is not-found"):
        controller.do(controller.driver("systemd", unit="wbe", user=True).state())


@pytest.mark.parametrize("unit", ["*", "--all", "a b", "", []])
def test_a_pattern_is_no_unit(unit):
    with pytest.raises(ValueError, match="unit"):
        driver_type("systemd").options_type(unit=unit)
