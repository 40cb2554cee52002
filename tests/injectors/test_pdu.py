"""Against net-snmp's agent, and the simulated PDU against net-snmp's tools."""

import contextlib
import os
import signal
import socket
import subprocess

import pytest

from ninelab.injectors import State, TargetError, driver_type
from ninelab.injectors._drivers.pdu.profiles import PROFILES
from ninelab.injectors._drivers.pdu.simulator import Load, SimulatedPduOptions, simulated_rack
from support import free_port, need, wait_until
from target_daemons import Snmpd
from target_lab import growing

UP, DOWN, PENDING, UNKNOWN = State
E = "1.3.6.1.4.1."

# Written out from the vendors' MIBs, apart from the profiles:
# the outlet as a user gives it, the SETs for on and off, the status OID and its values, and the pending flag.
# fmt: off
TABLE = {
    "apc-spdu": (4, ("318.1.1.4.4.2.1.3.4", 1), ("318.1.1.4.4.2.1.3.4", 2),
                 "318.1.1.4.4.2.1.3.4", {1: UP, 2: DOWN, 4: UNKNOWN}, "318.1.1.4.4.2.1.2.4"),
    "apc-rpdu": (4, ("318.1.1.12.3.3.1.1.4.4", 1), ("318.1.1.12.3.3.1.1.4.4", 2),
                 "318.1.1.12.3.5.1.1.4.4", {1: UP, 2: DOWN}, "318.1.1.12.3.5.1.1.5.4"),
    "apc-rpdu2": (4, ("318.1.1.26.9.2.4.1.5.4", 1), ("318.1.1.26.9.2.4.1.5.4", 2),
                  "318.1.1.26.9.2.3.1.5.4", {2: UP, 1: DOWN}, "318.1.1.26.9.2.3.1.6.4"),
    "eaton-epdu": (4, ("534.6.6.7.6.6.1.4.0.4", 0), ("534.6.6.7.6.6.1.3.0.4", 0),
                   "534.6.6.7.6.6.1.2.0.4", {1: UP, 0: DOWN, 2: PENDING, 3: PENDING}, None),
    "raritan-px": (4, ("13742.6.4.1.2.1.2.1.4", 1), ("13742.6.4.1.2.1.2.1.4", 0),
                   "13742.6.4.1.2.1.3.1.4", {7: UP, 8: DOWN, -1: UNKNOWN}, None),
    "sentry3": ("1.1.4", ("1718.3.2.3.1.11.1.1.4", 1), ("1718.3.2.3.1.11.1.1.4", 2),
                "1718.3.2.3.1.5.1.1.4", {1: UP, 0: DOWN, 2: PENDING, 3: PENDING, 4: UNKNOWN}, None),
    "sentry4": ("1.1.4", ("1718.4.1.8.5.1.2.1.1.4", 1), ("1718.4.1.8.5.1.2.1.1.4", 2),
                "1718.4.1.8.3.1.1.1.1.4", {1: UP, 2: DOWN, 0: UNKNOWN}, None),
    "cyberpower": (4, ("3808.1.1.3.3.3.1.1.4.4", 1), ("3808.1.1.3.3.3.1.1.4.4", 2),
                   "3808.1.1.3.3.5.1.1.4.4", {1: UP, 2: DOWN}, "3808.1.1.3.3.5.1.1.5.4"),
}
# fmt: on


def test_the_table_has_every_profile():
    assert set(TABLE) == set(PROFILES)


@pytest.mark.parametrize("profile", TABLE)
def test_a_profile_sends_and_reads_what_its_mib_says(profile, controllers, tmp_path):
    outlet, on, off, status, meanings, pending = TABLE[profile]
    variables = {E + on[0]: 99, E + off[0]: 99, E + status: next(iter(meanings))}
    with Snmpd(tmp_path / "snmpd", variables | ({E + pending: 2} if pending else {})) as agent:
        controller = controllers()
        driver = controller.driver("pdu", **agent.login, profile=profile, outlet=outlet)
        controller.do(driver.fail())
        assert agent[E + off[0]] == off[1] and (on[0] == off[0] or agent[E + on[0]] == 99)
        controller.do(driver.repair())
        assert agent[E + on[0]] == on[1]
        for value, state in meanings.items():
            agent[E + status] = value
            assert controller.do(driver.state()) is state
        if pending:
            agent[E + pending] = 1
            assert controller.do(driver.state()) is PENDING


SWITCH, NAME = E + "8072.9999.1", E + "8072.9999.2"
CUSTOM = {
    "profile": "custom",
    "custom": {"command": SWITCH, "on": 1, "off": 0, "status": SWITCH, "is_on": 1, "is_off": 0, "name": NAME},
}


@pytest.fixture
def agent(tmp_path):
    with Snmpd(tmp_path / "snmpd", {f"{SWITCH}.1": 1, f"{SWITCH}.2": 1, f"{NAME}.1": "web"}) as agent:
        yield agent


def test_a_wrong_name_switches_nothing_but_a_renamed_outlet_is_still_repaired(agent, controllers):
    controller = controllers()
    wrong = controller.driver("pdu", "db", **agent.login, **CUSTOM, outlet=1, name="db")
    for call in (wrong.state, wrong.fail, wrong.repair):
        with pytest.raises(TargetError, match="calls outlet 1 'web', not 'db'"):
            controller.do(call())
    assert agent[f"{SWITCH}.1"] == 1
    right = controller.driver("pdu", **agent.login, **CUSTOM, outlet=1, name="web")
    controller.do(right.fail())
    agent[f"{NAME}.1"] = "www"
    controller.do(right.repair())
    assert controller.do(right.state()) is UP


def test_all_cords_are_switched_and_a_dead_pdu_keeps_no_other_off(agent, controllers, tmp_path):
    controller = controllers()
    with Snmpd(tmp_path / "other", {f"{SWITCH}.7": 1}) as other:
        also = [{**agent.login, **CUSTOM, "outlet": [1, 2]}]
        driver = controller.driver("pdu", **other.login, **CUSTOM, outlet=7, also=also)
        controller.do(driver.fail())
        assert (agent[f"{SWITCH}.1"], agent[f"{SWITCH}.2"], other[f"{SWITCH}.7"]) == (0, 0, 0)
        other[f"{SWITCH}.7"] = 1
        assert controller.do(driver.state()) is PENDING
    with pytest.raises(TargetError, match=str(other.port)):
        controller.do(driver.repair())
    assert (agent[f"{SWITCH}.1"], agent[f"{SWITCH}.2"]) == (1, 1)


def test_an_error_from_a_unit_that_switched_all_the_same_is_no_error(controllers, tmp_path):
    script, state = tmp_path / "outlet", tmp_path / "state"
    state.write_text("1\n")
    script.write_text(
        f"#!/bin/sh\n[ $1 = -s ] && echo $4 >{state} && echo not-writable && exit\n"
        f"echo $2; echo integer; cat {state}"
    )
    script.chmod(0o755)
    with Snmpd(tmp_path / "snmpd", {}, f"pass .{SWITCH} {script}") as agent:
        controller = controllers()
        controller.do(controller.driver("pdu", **agent.login, **CUSTOM, outlet=1).fail())
    assert state.read_text() == "0\n"


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"outlet": 9}, "check the profile and the outlet"),
        ({"outlet": 9, "version": 1}, "noSuchName"),
        ({"community": "read-secret"}, "noAccess"),
        ({"community": "wrong-secret"}, "wrong community"),
        ({"community": None, **dict(Snmpd.V3), "auth_key": "wrong-secret"}, "Wrong SNMP PDU digest"),
    ],
)
def test_refusals_are_explained_without_the_secret(agent, controllers, changes, cause):
    controller = controllers()
    with pytest.raises(TargetError, match=cause) as caught:
        controller.do(controller.driver("pdu", **agent.login | CUSTOM | {"outlet": 1} | changes).fail())
    assert "secret" not in str(caught.value) and agent[f"{SWITCH}.1"] == 1


def test_version_3_survives_an_agent_with_a_new_identity(agent, controllers):
    controller = controllers()
    login = agent.login_v3 | {"user": "strong", "auth": "sha256", "privacy": "aes256"}
    driver = controller.driver("pdu", **login, **CUSTOM, outlet=1)
    assert controller.do(driver.state()) is UP
    agent.__exit__()
    agent.__enter__()
    controller.do(driver.fail())
    assert agent[f"{SWITCH}.1"] == 0


def test_a_fault_abandoned_while_the_pdu_hangs_never_happens(agent, controllers):
    controller = controllers()
    driver = controller.driver("pdu", **agent.login, **CUSTOM, outlet=1)
    controller.do(driver.state())
    os.kill(agent.process.pid, signal.SIGSTOP)
    failing = controller.start(driver.fail())
    with pytest.raises(TimeoutError):
        failing.result(0.3)
    failing.cancel()
    os.kill(agent.process.pid, signal.SIGCONT)
    assert [controller.do(driver.state()) for _ in range(3)] == [UP] * 3


def test_the_described_commands_work(agent, controllers):
    secrets = {"COMMUNITY": "write-secret", "AUTH_KEY": "auth-secret", "PRIVACY_KEY": "privacy-secret"}
    for login, act, value in [(agent.login, "fail", 0), (agent.login_v3, "repair", 1)]:
        described = controllers().driver("pdu", **login, **CUSTOM, outlet=1).describe(act)
        subprocess.run(described, shell=True, check=True, env=agent.environment | secrets)
        assert agent[f"{SWITCH}.1"] == value


PLAIN = {"host": "pdu.example", "profile": "apc-rpdu2", "outlet": 3, "community": 1234}


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"outlet": 0}, "numbered from 1"),
        ({"outlet": -1}, "is a number"),
        ({"outlet": True}, "is a number"),
        ({"outlet": []}, "at least one"),
        ({"outlet": [3, "03"]}, "only once"),
        ({"outlet": 1.1, "profile": "raritan-px"}, "in quotes"),
        ({"profile": "sentry3"}, '"1.1.4"'),
        ({"protected": [1, 3]}, "3 is protected"),
        ({"profile": "eaton-epdu", "protected": "0.3"}, "is protected"),
        ({"profile": "custom"}, "go together"),
        ({"community": None}, "needs a community"),
        ({"version": 3}, "needs user"),
        ({"name": ["a", "b"]}, "one name for each"),
        ({"host": "pdu.example:161"}, "port:"),
    ],
)
def test_bad_options(changes, cause):
    with pytest.raises(ValueError, match=cause):
        driver_type("pdu").options_type(**PLAIN | changes)


def test_one_component_protects_an_outlet_from_another(controllers):
    controller = controllers()
    assert controller.driver("pdu", "a", **PLAIN, protected=[1]).remote
    with pytest.raises(ValueError, match="outlet 1 is protected"):
        controller.driver("pdu", "b", **PLAIN | {"outlet": 1})


@contextlib.contextmanager
def _rack(controller, units, loads=()):
    rack = simulated_rack({name: SimulatedPduOptions(**unit) for name, unit in units.items()}, loads)
    controller.do(rack.__aenter__())
    try:
        yield
    finally:
        controller.do(rack.__aexit__(None, None, None))


def _unit(profile, **more):
    return {"port": free_port(socket.SOCK_DGRAM), "profile": profile, "community": "c", **more}


@pytest.mark.parametrize("profile", TABLE)
def test_the_simulated_pdu_answers_net_snmp_as_the_mib_says(profile, controllers):
    _, on, off, status, meanings, _ = TABLE[profile]
    unit = _unit(profile)

    def tool(name, *words, version="-v2c"):
        command = [need(name), version, "-c", "c", "-m", "", "-Oqv", "-t10", f"127.0.0.1:{unit['port']}"]
        return subprocess.run([*command, *map(str, words)], capture_output=True, text=True)

    with _rack(controllers(), {"a": unit}):
        for (oid, value), state, version in [(off, DOWN, "-v1"), (on, UP, "-v2c")]:
            assert tool("snmpset", E + oid, "i", value, version=version).returncode == 0
            assert meanings[int(tool("snmpget", E + status, version=version).stdout)] is state
        assert "wrongValue" in tool("snmpset", E + off[0], "i", 77).stderr
        assert '"Outlet 8"' in tool("snmpwalk", "1.3.6").stdout


def test_a_simulated_outlet_is_pending_for_its_delay(controllers):
    controller, unit = controllers(), _unit("eaton-epdu", delay=60)
    with _rack(controller, {"a": unit}):
        driver = controller.driver(
            "pdu", host="127.0.0.1", port=unit["port"], profile="eaton-epdu", community="c", outlet=1
        )
        controller.do(driver.fail())
        assert controller.do(driver.state()) is PENDING


def test_a_guest_runs_while_either_of_its_cords_has_power(hypervisor, controllers):
    controller, units = controllers(), {"a": _unit("apc-rpdu2"), "b": _unit("raritan-px")}
    guest = Load(controller.driver("libvirt", uri=hypervisor.uri, domain="guest"), [("a", 1), ("b", 1)])
    a, b = (
        controller.driver("pdu", name, host="127.0.0.1", outlet=1, **unit) for name, unit in units.items()
    )
    with _rack(controller, units, [guest]):
        controller.do(a.fail())
        controller.wait_for(a, DOWN)
        assert all(growing(hypervisor.heartbeat, 30) for _ in range(5))
        controller.do(b.fail())
        wait_until(lambda: hypervisor.virsh("domstate", "guest") == "shut off")
    assert hypervisor.virsh("domstate", "guest") == "running"
