"""Against a real libvirtd and QEMU."""

import os
import signal
import threading
import time

import pytest

from ninelab.injectors import State, TargetError
from ninelab.injectors._drivers.libvirt import meaning
from support import need_module
from target_lab import pid_in


def test_every_domain_state_is_mapped():
    need_module("libvirt")
    import libvirt

    expected = {
        "NOSTATE": (State.UNKNOWN, ()),
        "RUNNING": (State.UP, ()),
        "BLOCKED": (State.UP, ()),
        "PAUSED": (State.DOWN, ("resume",)),
        "SHUTDOWN": (State.PENDING, ()),
        "SHUTOFF": (State.DOWN, ("create",)),
        "CRASHED": (State.DOWN, ("destroy", "create")),
        "PMSUSPENDED": (State.DOWN, ("pMWakeup",)),
    }
    assert {name: meaning(getattr(libvirt, f"VIR_DOMAIN_{name}"), 0) for name in expected} == expected
    assert all(hasattr(libvirt.virDomain, call) for _, calls in expected.values() for call in calls)
    assert meaning(libvirt.VIR_DOMAIN_PAUSED, libvirt.VIR_DOMAIN_PAUSED_STARTING_UP)[0] is State.PENDING
    assert meaning(99, 0)[0] is State.UNKNOWN


def test_the_driver_outlives_libvirtd(hypervisor, controllers):
    controller = controllers()
    driver = controller.driver("libvirt", uri=hypervisor.uri, domain="guest", mode="suspend")
    controller.do(driver.fail())
    hypervisor.kill()
    with pytest.raises(TargetError, match="libvirt"):
        controller.do(driver.state())
    hypervisor.start()
    assert controller.do(driver.state()) is State.DOWN
    controller.do(driver.repair())
    assert hypervisor.virsh("domstate", "guest") == "running"


def test_a_fault_abandoned_while_libvirtd_hangs_never_happens(hypervisor, controllers):
    controller = controllers()
    driver = controller.driver("libvirt", uri=hypervisor.uri, domain="guest")
    libvirtd = pid_in(hypervisor.folder / "libvirtd.pid")
    os.kill(libvirtd, signal.SIGSTOP)
    try:
        failing = controller.start(driver.fail())
        controller.wait_for(driver, State.PENDING)
        failing.cancel()
        assert controller.do(driver.state()) is State.PENDING
    finally:
        os.kill(libvirtd, signal.SIGCONT)
    controller.wait_for(driver, State.UP)


def test_a_call_to_a_libvirtd_that_falls_silent_ends(hypervisor, controllers, monkeypatch):
    monkeypatch.setattr("ninelab.injectors._drivers.libvirt._KEEPALIVE", (1, 1))
    driver = controllers().driver("libvirt", uri=hypervisor.uri, domain="guest")
    libvirtd = pid_in(hypervisor.folder / "libvirtd.pid")
    waking = threading.Timer(60, os.kill, (libvirtd, signal.SIGCONT))
    waking.start()
    try:
        with pytest.raises(TargetError, match="keepalive"):
            driver._with_domain(
                lambda domain: (os.kill(libvirtd, signal.SIGSTOP), time.sleep(0.2), domain.state())
            )
    finally:
        waking.cancel()
        os.kill(libvirtd, signal.SIGCONT)


def test_a_transient_domain_is_never_destroyed(hypervisor, controllers):
    hypervisor.virsh("create", hypervisor.definition("fleeting"), "--paused")
    controller = controllers()
    with pytest.raises(TargetError, match="transient"):
        controller.do(controller.driver("libvirt", uri=hypervisor.uri, domain="fleeting").fail())
    hypervisor.virsh("destroy", "fleeting")


def test_a_misspelt_domain_is_not_down(hypervisor, controllers, capfd):
    controller = controllers()
    with pytest.raises(TargetError, match="gest"):
        controller.do(controller.driver("libvirt", uri=hypervisor.uri, domain="gest").state())
    assert capfd.readouterr().err == ""
