"""Every test here runs in a network namespace of its own."""

import socket
import subprocess

import pytest

from ninelab.injectors import State, TargetError, driver_type
from support import need, wait_until
from target_daemons import accepts, daemon

pytestmark = pytest.mark.usefixtures("network_namespace")


def nft(*words):
    return subprocess.run([need("nft"), *words], capture_output=True, text=True, check=True).stdout


def redirect(published, port, address="127.0.0.1", hook="output"):
    """Publish a port as Docker does."""
    nft(f"add table ip nat; add chain ip nat c {{ type nat hook {hook} priority -100; }}")
    nft(f"add rule ip nat c tcp dport {published} dnat to {address}:{port}")


@pytest.mark.parametrize("mode, error", [("drop", TimeoutError), ("reject", ConnectionRefusedError)])
def test_only_the_named_peer_is_cut_and_no_other_rule_is_touched(controllers, mode, error):
    nft("add table inet theirs; add chain inet theirs c { type filter hook input priority 0; }")
    before = nft("list ruleset")
    controller = controllers()
    driver = controller.driver("nftables", peers=["127.0.0.2", "fd00::/8"], mode=mode)
    with socket.create_server(("127.0.0.2", 80)), socket.create_server(("127.0.0.3", 80)):
        controller.do(driver.fail())
        with pytest.raises(error):
            socket.create_connection(("127.0.0.2", 80), timeout=1)
        assert accepts(80, "127.0.0.3")
        controller.do(driver.repair())
        assert accepts(80, "127.0.0.2")
    assert nft("list ruleset") == before


def test_the_port_that_ssh_really_uses_is_spared(sshd, controllers):
    controller = controllers(lab=sshd.host())
    driver = controller.driver("nftables", host="lab", interface="lo")
    with socket.create_server(("127.0.0.1", 80)):
        controller.do(driver.fail())
        assert controller.do(driver.state()) is State.DOWN and not accepts(80, timeout=0.3)
        controller.do(driver.repair())
        assert accepts(80)


@pytest.mark.parametrize("mode", ["drop", "reject"])
@pytest.mark.parametrize("cut", [{"ports": [8080]}, {"ports": [80]}, {"peers": ["127.0.0.9"]}])
def test_a_port_that_is_published_by_nat_is_cut(controllers, cut, mode):
    redirect(8080, 80)
    controller = controllers()
    driver = controller.driver("nftables", mode=mode, **cut)
    with socket.create_server(("127.0.0.1", 80)):
        controller.do(driver.fail())
        assert not accepts(8080, "127.0.0.9", timeout=0.3)
        controller.do(driver.repair())
        assert accepts(8080, "127.0.0.9", timeout=20)


def test_a_published_port_is_cut_for_another_machine_too(controllers):
    ip = need("ip")
    with daemon(["unshare", "--net", "sh", "-c", "echo; exec sleep 300"], stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        there = ["nsenter", "--target", str(client.pid), "--net"]
        subprocess.run(
            [ip, "link", "add", "near", "type", "veth", "peer", "far", "netns", str(client.pid)], check=True
        )
        for enter, link, address in [([], "near", "192.0.2.1/24"), (there, "far", "192.0.2.2/24")]:
            commands = f"address add {address} dev {link}\nlink set {link} up\n"
            subprocess.run([*enter, ip, "-batch", "-"], input=commands, text=True, check=True)
        redirect(8080, 80, "192.0.2.1", "prerouting")
        connect = [*there, "timeout", "20", "bash", "-c", ": </dev/tcp/192.0.2.1/8080"]
        controller = controllers()
        driver = controller.driver("nftables", ports=[8080], mode="reject")
        with socket.create_server(("192.0.2.1", 80)):
            controller.do(driver.fail())
            assert "refused" in subprocess.run(connect, capture_output=True, text=True).stderr
            controller.do(driver.repair())
            subprocess.run(connect, check=True)


def test_a_rule_that_locks_the_controller_out_is_removed_by_the_host(sshd, controllers):
    controller = controllers(lab=sshd.host(lease=3))
    driver = controller.driver("nftables", host="lab", interface="lo", spare=[], timeout=2)
    controller.run("lab", "true")
    with pytest.raises(TargetError):
        controller.do(driver.fail())
    wait_until(lambda: not nft("list tables"))
    controller.wait_for(driver, State.UP)


@pytest.mark.parametrize(
    "options", [{}, {"peers": ["web.example"]}, {"interface": 'lo" accept'}, {"ports": [0]}]
)
def test_bad_options(options):
    with pytest.raises(ValueError, match="validation error"):
        driver_type("nftables").options_type(**options)
