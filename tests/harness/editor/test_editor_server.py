"""The editor's process: whom it answers, what it touches, and how it starts and ends."""

import json
import socket
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest
from editor_page import editor

from support import NINELAB, wait_until

STUDY = """\
components:
  a:
    mttf: 9h
    mttr: 1h
    inject: {{command: {{fail: "touch {mark}", repair: "touch {mark}"}}}}
    probe: {{command: "touch {mark}"}}
model: a
service:
  probes: [{{tcp: "127.0.0.1:{port}"}}]
"""


class Client:
    def __init__(self, process):
        address = urlsplit(process.address)
        self.pid, self.host, self.token = process.pid, address.netloc, address.query.removeprefix("token=")

    def send(self, path, body=None, **headers):
        with closing(HTTPConnection(self.host, timeout=60)) as connection:
            content = None if body is None else json.dumps(body)
            connection.request("POST" if content else "GET", path.format(token=self.token), content, headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def ask(self, name, **body):
        status, text = self.send(f"/{{token}}/{name}", body or None)
        assert status == 200
        return {key: value for line in text.splitlines() for key, value in json.loads(line).items()}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with socket.create_server(("127.0.0.1", 0)) as target:
        (folder / "study.yaml").write_text(STUDY.format(mark=folder / "ran", port=target.getsockname()[1]))
        with editor(folder / "study.yaml") as process:
            client = Client(process)
            client.folder, client.target = folder, target
            yield client


def test_it_listens_on_loopback_alone(served):
    listening = [each for each in psutil.Process(served.pid).net_connections() if each.status == "LISTEN"]
    assert [f"{each.laddr.ip}:{each.laddr.port}" for each in listening] == [served.host]
    assert served.host.startswith("127.0.0.1:")
    assert served.send("/?token={token}")[0] == 200


@pytest.mark.parametrize(
    ("path", "headers"),
    [
        ("/", {}),
        ("/?token=", {}),
        ("/?token=%C3%A9", {}),
        ("/study", {}),
        ("/wrong/study", {}),
        ("/wrong/main.js", {}),
        ("/wrong/save", {}),
        ("/wrong/results", {}),
        ("/?token={token}", {"Host": "editor.example"}),
        ("/{token}/study", {"Host": "editor.example"}),
        ("/{token}/save", {"Origin": "http://editor.example"}),
        ("/{token}/save", {"Origin": "http://127.0.0.1:1"}),
        ("/{token}/save", {"Origin": "null"}),
    ],
)
def test_a_request_without_the_token_or_from_another_page_is_refused(served, path, headers):
    before = served.ask("study")
    body = (
        {"text": "model: 1", "revision": before["revision"]} if path.endswith(("save", "results")) else None
    )
    status, text = served.send(path, body, **headers)
    assert (status, served.token in text) == (403, False)
    assert served.ask("study") == before


def test_no_command_is_run_no_target_contacted_and_no_other_file_touched(served):
    study, view = served.ask("study"), ["", ""]
    text = study["text"]
    assert served.ask("edit", text=text)["drawing"]
    assert served.ask("results", text=text, view=view)["figures"]["headline"][0][1] == "0.9000"
    assert served.ask("play", text=text, view=view, clicks=["part:a"])["is_up"] is False
    sweep = {"parameter": "a.mttr", "values": "1h, 2h", "measure": "nines"}
    assert "<svg" in served.ask("sweep", text=text, view=view, **sweep)["plot"]
    served.ask("save", text=f"{text}# more\n", revision=study["revision"], file=str(served.folder / "other"))

    assert [path.name for path in served.folder.iterdir()] == ["study.yaml"]
    served.target.setblocking(False)
    with pytest.raises(BlockingIOError):
        served.target.accept()


def test_typed_text_cannot_make_it_read_another_table(served, tmp_path):
    (tmp_path / "parts.csv").write_text("name,mttf,mttr\nhidden,9h,1h\n")
    text = f"components_from: {tmp_path / 'parts.csv'}\nmodel: 1\n"
    found = served.ask("results", text=text, view=["", ""], table=str(tmp_path / "parts.csv"))
    assert "start the editor again" in found["error"]["cause"]
    assert "hidden" not in json.dumps(served.ask("edit", text=text))


def test_a_killed_editor_leaves_no_process(tmp_path):
    command = [*NINELAB, "edit", str(tmp_path / "new.yaml"), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            process.address = process.stdout.readline().strip()
            assert Client(process).ask("edit", text="model: 1")["drawing"]
            helpers = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()
    assert helpers
    wait_until(lambda: not any(each.is_running() and each.status() != "zombie" for each in helpers))


def _refusal(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (2, "", False), done.stderr
    return done.stderr


def test_a_port_that_is_taken_is_named(served, tmp_path):
    port = served.host.partition(":")[2]
    assert f"port {port} cannot be used" in _refusal(*NINELAB, "edit", tmp_path / "a.yaml", "--port", port)


def test_without_the_extra_it_says_how_to_install_it(tmp_path):
    hidden = "import sys; sys.modules['pygraphviz'] = None; import ninelab.harness.__main__"
    assert "pip install '.[edit]'" in _refusal(sys.executable, "-c", hidden, "edit", tmp_path / "a.yaml")
