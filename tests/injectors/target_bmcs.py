"""Simulated BMCs on loopback: OpenIPMI's, which switches a real load, and sushy's."""

import contextlib
import json
import socket
import ssl
import subprocess
import sys
import urllib.request
from pathlib import Path
from types import SimpleNamespace

from support import free_port, need, need_module, wait_until
from target_daemons import accepts, daemon

_LAN = """name "lab"
set_working_mc 0x20
  startlan 1
    addr 127.0.0.1 {port}
    priv_limit admin
    allowed_auths_callback md5
    allowed_auths_user md5
    allowed_auths_operator md5
    allowed_auths_admin md5
    guid a123456789abcdefa123456789abcdef
  endlan
  chassis_control "{folder}/chassis"
  user 2 true "lab" "bmc-secret" operator 10 md5
"""
_BMC = """mc_setbmc 0x20
mc_add 0x20 0 no-device-sdrs 0x23 9 8 0x9f 0x1291 0xf02 persist_sdr
mc_enable 0x20
"""
_CHASSIS = """#!/bin/sh
cd "$(dirname "$0")"
case "$*" in
    "get power") if [ -e load ]; then echo power:1; else echo power:0; fi;;
    "set power 0") kill -KILL "$(cat load)"; rm load;;
    "set power 1") [ -e load ] || {
        while echo >>heartbeat; do sleep 0.05; done </dev/null >/dev/null 2>&1 &
        echo $! >load; };;
esac
"""


@contextlib.contextmanager
def ipmi_sim(folder, port=None):
    """Its load writes to ``heartbeat`` while it has power."""
    need_module("pyghmi")
    port = port or free_port(socket.SOCK_DGRAM)
    (folder / "state").mkdir(parents=True)
    (folder / "lan.conf").write_text(_LAN.format(port=port, folder=folder))
    (folder / "bmc.emu").write_text(_BMC)
    (folder / "chassis").write_text(_CHASSIS)
    (folder / "chassis").chmod(0o755)
    simulator = f"./chassis set power 1; exec {need('ipmi_sim')} -c lan.conf -f bmc.emu -s state -n"
    with daemon(["sh", "-c", simulator], cwd=folder, stdin=subprocess.PIPE) as process:
        wait_until(lambda: f":{port:04X} " in Path("/proc/thread-self/net/udp").read_text(), what="ipmi_sim")
        login = {"host": "127.0.0.1", "port": port, "user": "lab", "password": "bmc-secret"}
        yield SimpleNamespace(login=login, heartbeat=folder / "heartbeat", process=process)


# The emulator draws each delay from 1 to 11 s. Here it is always the same, and short.
_EMULATOR = """
import random, sys
from sushy_tools.emulator import main
random.randint = lambda *_: {delay_s}
sys.exit(main.main())
"""


@contextlib.contextmanager
def sushy_emulator(folder, systems=("one",), delay_s=0, tls=False):
    """Its power follows a reset within ``delay_s``, and no more than a second sooner."""
    need_module("sushy_tools")
    import bcrypt

    port = free_port()
    folder.mkdir()
    (folder / "users").write_text(f"lab:{bcrypt.hashpw(b'bmc-secret', bcrypt.gensalt(4)).decode()}\n")
    fakes = [{"uuid": name, "name": f"{name}-name", "power_state": "On", "nics": []} for name in systems]
    settings = {"FAKE_SYSTEMS": fakes, "STATE_DIR": str(folder), "AUTH_FILE": str(folder / "users")}
    (folder / "conf").write_text("".join(f"SUSHY_EMULATOR_{k} = {v!r}\n" for k, v in settings.items()))
    flags = ["--fake", "--config", folder / "conf", "-i", "127.0.0.1", "-p", str(port)]
    url, trust = f"http{'s' * tls}://127.0.0.1:{port}", None
    if tls:
        subject = ["-subj", "/CN=bmc", "-addext", "subjectAltName=IP:127.0.0.1"]
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", folder / "key"]
        making = [need("openssl"), "req", "-x509", *key, *subject, "-out", folder / "bmc.pem"]
        subprocess.run(making, check=True, capture_output=True)
        flags += ["--ssl-certificate", folder / "bmc.pem", "--ssl-key", folder / "key"]
        trust = ssl.create_default_context(cafile=folder / "bmc.pem")

    def power(system=systems[0]):
        login = {"Authorization": "Basic bGFiOmJtYy1zZWNyZXQ="}
        request = urllib.request.Request(f"{url}/redfish/v1/Systems/{system}", headers=login)
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trust)
        with urllib.request.build_opener(*handlers).open(request) as answer:
            return json.load(answer)["PowerState"]

    with daemon([sys.executable, "-c", _EMULATOR.format(delay_s=delay_s), *flags]):
        wait_until(lambda: accepts(port), 120, "sushy's emulator")
        yield SimpleNamespace(login={"url": url, "user": "lab", "password": "bmc-secret"}, power=power)
