"""The roles, linted, and applied to a throw-away overlay of this machine that has no network."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from support import ROOT, need, need_root

_IN_AN_OVERLAY = """
set -eu
mount -t tmpfs tmpfs "$1" && cd "$1" && mkdir upper work root
mount -t overlay overlay -o lowerdir=/,upperdir=upper,workdir=work root
mount -t proc proc root/proc && mount --rbind /dev root/dev && mount -t tmpfs tmpfs root/run
mount -t tmpfs tmpfs root/var/lib/apt/lists # all is installed, and reading the lists takes seconds a task
for folder in "$2" "$3"; do mkdir -p "root$folder" && mount --bind -o ro "$folder" "root$folder"; done
chroot root sh -euc "$4"
"""


def test_ansible_lint_has_no_complaint(tmp_path):
    shutil.copytree(ROOT / "ansible", tmp_path / "ansible")
    environment = os.environ | {"PATH": f"{Path(need('ansible-lint')).parent}:{os.environ['PATH']}"}
    command = [need("ansible-lint"), "--offline", "--strict", "--profile", "production"]
    done = subprocess.run(command, cwd=tmp_path / "ansible", env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_playbook_is_idempotent_and_grants_only_the_drivers_commands(tmp_path, controllers):
    need_root()
    for program in ("apache2", "vlc", "sudo", "libvirtd", "promtool", "dnsmasq"):
        need(program)
    offline = {f"{role}_apt_cache_s": 2_000_000_000 for role in ("vod", "hypervisor", "controller")}
    variables = json.dumps({"ansible_become": False, "ninelab_public_key": "ssh-ed25519 AAAA", **offline})
    wanted = {
        command.removeprefix("sudo -n ")
        for mode in ("kill", "stop", "freeze")
        for act in ("fail", "repair")
        for command in controllers()
        .driver("systemd", unit="vlc-vod", mode=mode, sudo=True)
        .script(act)
        .split("; ")
    }
    script = f"""
        for group in vod hypervisors controllers; do printf "[$group]\\nimage\\n"; done >/run/hosts.ini
        echo ARGS=theirs >/etc/default/prometheus
        for time in first second; do
            {need("ansible-playbook")} -i /run/hosts.ini -c local -e '{variables}' {ROOT}/ansible/site.yml
        done
        test "$(cat /etc/default/prometheus)" = ARGS=theirs
        rm /etc/default/prometheus
        printf "[controllers]\\nimage\\n" >/run/hosts.ini
        {need("ansible-playbook")} -i /run/hosts.ini -c local -e '{variables}' {ROOT}/ansible/site.yml
        grep -q 'listen-address=127.0.0.1' /etc/default/prometheus
        promtool check config /etc/prometheus/ninelab.yml
        test -s /var/lib/vlc-vod/clip.mp4
        for command in {" ".join(map(shlex.quote, wanted))}; do sudo -l -U ninelab $command; done
        if sudo -l -U ninelab systemctl stop ssh || sudo -l -U ninelab sh; then exit 9; fi
    """
    environment = {
        "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
        "LC_ALL": "C.UTF-8",
        "ANSIBLE_PIPELINING": "true",
        "ANSIBLE_GATHERING": "explicit",
        "ANSIBLE_PYTHON_INTERPRETER": "/usr/bin/python3",
    }
    apart = ["unshare", "--mount", "--net", "--pid", "--fork", "--kill-child"]
    command = [*apart, "sh", "-c", _IN_AN_OVERLAY, "sh", tmp_path, ROOT, sys.prefix, script]
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    first, second, _ = map(int, re.findall(r"changed=(\d+)", done.stdout))
    assert first > 10 and second == 0
