"""A real warm-standby pair: two Apaches, and an address that a switch-over points at one of them."""

import json
import socket
import socketserver
import threading
from contextlib import suppress

import pytest

from ninelab import harness
from support import free_port, need


@pytest.fixture
def pair(tmp_path):
    need("apache2")
    ports = {"main": free_port(), "spare": free_port()}
    (active := tmp_path / "active").symlink_to("main")

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                request = self.request.recv(4096)
                with socket.create_connection(("127.0.0.1", ports[str(active.readlink())]), 1) as server:
                    server.sendall(request)
                    self.request.sendall(server.recv(4096))

    def write(switched_to, **campaign):
        def apache(name, target):
            return {
                "mttf": "0.6s",
                "mttr": "0.5s" if name == "main" else "0.02s",
                "inject": {"process": {"apache": {"port": ports[name]}}},
                "probe": {"http": f"http://127.0.0.1:{ports[name]}/"},
                "activate": f"ln -sfn {target} next && mv -T next active",
            }

        standby = {"mttf": "5s", "standby": {"for": "main", "idle_mttf": "50s", "switch": "0.1s"}}
        study = {
            "components": {"main": apache("main", "main"), "spare": apache("spare", switched_to) | standby},
            "model": "main or spare",
            "service": {"probes": [{"http": f"http://127.0.0.1:{relay.server_address[1]}/"}]},
            "campaign": {"seed": 1, "probe_interval": "15ms"} | campaign,
        }
        (path := tmp_path / "study.yaml").write_text(json.dumps(study))
        return harness.load_study(path)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        yield write
        relay.shutdown()
    assert str(active.readlink()) == "main"


def test_the_campaign_follows_the_standby_and_agrees_with_its_model(pair, tmp_path):
    analysis = harness.run(pair("spare", stop={"cycles": 30}), tmp_path / "run", confidence=0.9999)
    # On a busy machine, probes that stall make a run inconclusive. test_virtual_standby.py holds the verdict.
    assert analysis.verdict != "refuted", analysis.summary
    low, high = analysis.replay.interval
    assert low < 1 < high
    assert analysis.service.availability > analysis.targets["main"].availability + 0.1
    assert not any("hidden" in finding.kind for finding in analysis.findings)


def test_the_audit_finds_a_switch_over_that_goes_nowhere(pair, tmp_path):
    assert harness.audit(pair("spare"), tmp_path / "right").verdict == "consistent"
    broken = harness.audit(pair("main"), tmp_path / "broken")
    assert [(each.kind, each.components) for each in broken.findings] == [
        ("hidden_single_point_of_failure", ("main",))
    ]
