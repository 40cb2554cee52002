"""ninelab logs in where OpenSSH does, and trusts the keys that it trusts."""

import subprocess

import pytest

from ninelab.harness import dry_run, load_study
from ninelab.injectors import TargetError
from ninelab.models import InputError
from support import need
from support.ssh_server import SshServer, make_key


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sshd")
    subprocess.run([need("ssh-keygen"), "-q", "-t", "ecdsa", "-N", "", "-f", folder / "second"], check=True)
    (folder / "wrong.conf").write_text("Host *\n Port 1\n")
    make_key(folder / "stranger")
    with SshServer(folder, f"HostKey {folder}/second") as server:
        yield server


ENTRY = "[127.0.0.1]:{port} "
CASES = {
    "include": ("Host other\n Include {folder}/wrong.conf", ENTRY + "{key}", True),
    "comment": (
        "Host web # other\n Port {port} # not 1\nHost other # web\n User nobody",
        ENTRY + "{key}",
        True,
    ),
    "final": ("Match final host 127.0.0.1\n HostKeyAlias lab", "lab {key}", True),
    "exec": ("Match exec true\n HostKeyAlias lab", "lab {key}", True),
    "alias": ("HostKeyAlias lab", ENTRY + "{key}", False),
    "two of a type": ("", ENTRY + "{key}" + ENTRY + "{stranger}", True),
    "second type": ("", ENTRY + "{second}", True),
    "pattern": ("", "[127.0.0.?]:* {key}", True),
    "negation": ("", "*,![127.0.0.1]:{port},!127.0.0.1 {key}", False),
    "not strict": ("StrictHostKeyChecking no", "", True),
    "new": ("StrictHostKeyChecking accept-new", "", True),
    "not new": ("StrictHostKeyChecking accept-new", ENTRY + "{stranger}", False),
    "proxy": ("ProxyCommand ssh -F {folder}/gate -W %h:%p gate", ENTRY + "{key}", True),
}


@pytest.mark.parametrize(("lines", "known", "logs_in"), CASES.values(), ids=CASES)
def test_agreement_with_openssh(server, controllers, tmp_path, lines, known, logs_in):
    files = {"key": "host_key", "second": "second", "stranger": "stranger"}
    facts = {name: (server.folder / f"{file}.pub").read_text() for name, file in files.items()}
    facts |= {"port": server.port, "folder": server.folder}
    usual = f"Host *\n HostName 127.0.0.1\n Port {server.port}\n IdentityFile {server.key}\n BatchMode yes\n"
    (server.folder / "gate").write_text(f"{usual} UserKnownHostsFile {server.known_hosts}\n")
    (config := tmp_path / "config").write_text(
        f"{lines.format(**facts)}\n{usual} UserKnownHostsFile {tmp_path}/known\n"
    )
    (tmp_path / "known").write_text(known.format(**facts))
    controller = controllers(lab={"ssh": "web", "config": str(config)})
    if logs_in:
        assert controller.run("lab", "echo $SSH_CONNECTION").stdout.split()[-1] == str(server.port)
    else:
        with pytest.raises(TargetError, match="host key"):
            controller.run("lab", "true")
    openssh = subprocess.run([need("ssh"), "-n", "-F", config, "web", "true"], capture_output=True)
    assert (openssh.returncode == 0) == logs_in


def test_a_plain_check_runs_no_match_exec_and_names_a_bad_line(tmp_path):
    need("ssh")
    (tmp_path / "study.yaml").write_text(
        "hosts: {web: {ssh: web.example, config: config}}\n"
        "components: {a: {mttf: 1h, mttr: 1h, inject: {nftables: {host: web, ports: [80]}}}}\n"
        "model: a\nservice: {probes: [{ssh: web}]}\n"
    )
    (tmp_path / "config").write_text(f'Match exec "touch {tmp_path}/ran"\n Port 2\n')
    assert "nft" in dry_run(load_study(tmp_path / "study.yaml"))[0].fail
    assert not (tmp_path / "ran").exists()
    (tmp_path / "config").write_text("\nProt 2\n")
    with pytest.raises(InputError, match="config: line 2"):
        load_study(tmp_path / "study.yaml")
