"""One contract for every driver, each against its real daemon, and each checked by a witness of its own."""

import contextlib
import os
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import pytest

from ninelab.injectors import State, driver_kinds, driver_type
from ninelab.injectors._transports.options import HostOptions
from support import free_port, need, wait_until
from support.ssh_server import SshServer
from target_bmcs import ipmi_sim, sushy_emulator
from target_daemons import Snmpd, accepts
from target_lab import growing


@dataclass
class Case:
    options: dict
    works: Callable[[], bool]
    """Whether the target does its job, found without the driver."""
    hosts: dict = field(default_factory=dict)


def _beating(path):
    return lambda: path.exists() and growing(path, 0.5)


def _answers(port, request):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=0.5) as sock:
        sock.sendall(request.encode() + b"\r\n\r\n")
        return b" 200 " in sock.recv(100)
    return False


def _command(fixture, variant):
    flag = fixture("tmp_path") / "down"
    options = {"fail": f"touch {flag}", "repair": f"rm -f {flag}", "status": f"test ! -e {flag}"}
    yield Case(options, lambda: not flag.exists())


def _process(fixture, variant):
    port, beat = free_port(), fixture("tmp_path") / "beat"
    if "apache" in variant:
        need("apache2")
        yield Case({"apache": {"port": port}}, lambda: _answers(port, "GET / HTTP/1.0"))
    elif "vlc" in variant:
        need("vlc")
        describe = f"DESCRIBE rtsp://127.0.0.1:{port}/v RTSP/1.0\r\nCSeq: 1"
        yield Case({"vlc": {"port": port}}, lambda: _answers(port, describe))
    else:
        yield Case({"command": f"(while echo >>{beat}; do sleep 0.05; done) & sleep 200"}, _beating(beat))


def _container(fixture, variant):
    engine = fixture("podman" if "podman" in variant else "docker")
    beat = engine.folder / "beat"
    with engine.container("beating", f"trap exit TERM; while echo >>{beat}; do sleep 0.05; done"):
        yield Case({"name": "beating", "engine": engine.name}, _beating(beat))


def _ipmi(fixture, variant):
    with ipmi_sim(fixture("tmp_path") / "bmc") as bmc:
        yield Case(bmc.login, _beating(bmc.heartbeat))


def _redfish(fixture, variant):
    with sushy_emulator(fixture("tmp_path") / "bmc") as bmc:
        yield Case(bmc.login, lambda: bmc.power() == "On")


def _systemd(fixture, variant):
    folder = fixture("systemd")
    yield Case({"unit": "web", "user": True}, _beating(folder / "heartbeat"))


def _nftables(fixture, variant):
    need("nft"), fixture("network_namespace")
    with socket.create_server(("127.0.0.1", 0), backlog=1000) as server:
        port = server.getsockname()[1]
        yield Case({"ports": [port]}, lambda: accepts(port, timeout=0.3))


def _libvirt(fixture, variant):
    hypervisor = fixture("hypervisor")
    yield Case({"uri": hypervisor.uri, "domain": "guest"}, _beating(hypervisor.heartbeat))


def _ec2(fixture, variant):
    cloud = fixture("cloud")
    others = set(cloud.instances("running"))
    yield Case(
        {**cloud.login, "instance": cloud.launch()},
        lambda: len(set(cloud.instances("running")) - others) == 1,
    )


def _pdu(fixture, variant):
    outlet, pending = "1.3.6.1.4.1.318.1.1.4.4.2.1.3.5", "1.3.6.1.4.1.318.1.1.4.4.2.1.2.5"
    with Snmpd(fixture("tmp_path") / "snmpd", {outlet: 1, pending: 2}) as agent:
        login = (
            agent.login_v3 if "v3" in variant else agent.login | {"version": 1 if "v1" in variant else "2c"}
        )
        yield Case({**login, "profile": "apc-spdu", "outlet": 5}, lambda: agent[outlet] == 1)


CASES = {
    "command": (_command, ["local", "ssh"]),
    "container": (
        _container,
        ["stop", "pause ssh", "podman kill", "podman pause"],
    ),
    "ec2": (_ec2, ["stop", "terminate"]),
    "ipmi": (_ipmi, ["lan"]),
    "libvirt": (_libvirt, ["destroy", "suspend"]),
    "nftables": (_nftables, ["drop", "reject ssh"]),
    "pdu": (_pdu, ["v1", "v2c", "v3"]),
    "process": (
        _process,
        ["kill", "freeze", "kill ssh", "freeze ssh", "apache", "vlc", "apache freeze ssh", "vlc ssh"],
    ),
    "redfish": (_redfish, ["fake"]),
    "systemd": (_systemd, ["kill", "stop", "freeze", "kill ssh"]),
}
MODES = {"stop", "terminate", "destroy", "suspend", "drop", "reject", "kill", "freeze", "pause"}


@pytest.fixture
def case(request, kind, variant, tmp_path):
    words = set(variant.split())
    for case in CASES[kind][0](request.getfixturevalue, words):
        for mode in words & MODES:
            case.options["mode"] = mode
        if "ssh" in words:
            case.options["host"] = "lab"
            manager = f"SetEnv HOME={tmp_path} XDG_RUNTIME_DIR={os.environ.get('XDG_RUNTIME_DIR', tmp_path)}"
            with SshServer(tmp_path / "sshd", f"{manager} PATH={os.environ['PATH']}") as sshd:
                case.hosts = {"lab": sshd.host()}
                yield case
        else:
            yield case


@pytest.mark.parametrize(
    "kind, variant", [(kind, each) for kind, (_, variants) in CASES.items() for each in variants]
)
def test_the_contract(kind, case, request):
    controllers = request.getfixturevalue("controllers")  # made last, so closed while its daemons live
    run, guardian = controllers(**case.hosts), controllers(**case.hosts)
    driver = run.driver(kind, **case.options)
    assert not driver.context.workdir.exists()
    run.do(driver.set_up())
    run.wait_for(driver, State.UP)
    wait_until(case.works)
    run.do(driver.check_ready())

    for _ in range(2):  # each action is safe to repeat
        run.do(driver.fail())
        run.wait_for(driver, State.DOWN)
    time.sleep(0.2)
    assert not case.works()
    for _ in range(2):
        run.do(driver.repair())
        run.wait_for(driver, State.UP)
    wait_until(case.works)

    run.do(driver.fail())
    run.do(driver.close())
    heir = guardian.driver(kind, **case.options)
    assert heir.identities() == driver.identities() != ()
    guardian.do(heir.recall())
    guardian.wait_for(heir, State.DOWN)
    guardian.do(heir.repair())
    guardian.wait_for(heir, State.UP)
    wait_until(case.works)

    for _ in range(2):
        guardian.do(heir.tear_down())
    wait_until(lambda: case.works() == (kind != "process"))
    said = repr([driver.identities(), driver.describe("fail"), driver.describe("repair"), driver.options])
    assert "-secret" not in said and "dummy-" not in said
    assert driver.describe("fail") != driver.describe("repair")


def test_every_driver_is_under_the_contract():
    assert set(driver_kinds()) == set(CASES)


@pytest.mark.parametrize("options", [HostOptions, *(driver_type(kind).options_type for kind in CASES)])
def test_every_option_is_described(options):
    schema = options.model_json_schema()
    for model in (schema, *schema.get("$defs", {}).values()):
        assert [name for name, entry in model["properties"].items() if not entry.get("description")] == []
