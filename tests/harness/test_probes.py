"""Each probe against a real socket, command or daemon."""

import asyncio
import re
import socket
import threading
from contextlib import suppress
from importlib.metadata import EntryPoint

import pytest

from ninelab._base import plugins
from ninelab._base.document import Document
from ninelab.harness import Probe, ProbeOptions
from ninelab.harness._study.study import build_study
from ninelab.harness._testbed.live import LiveTestbed
from support import free_port
from support.ssh_server import SshServer

UP, DOWN, UNOBSERVED = 1, 0, -1


@pytest.fixture
def ask(tmp_path):
    async def once(entry, hosts):
        study = build_study(Document({"hosts": hosts, "service": {"probes": [entry]}}), {}, tmp_path)
        testbed = LiveTestbed(study._testbed, tmp_path)
        try:
            return await testbed.service[0].ask()
        finally:
            await testbed.close()

    return lambda hosts=None, **entry: asyncio.run(once(entry, hosts))


@pytest.fixture
def answering():
    """Start a server that gives each request these bytes. With None it accepts and never answers."""
    server, requests = socket.create_server(("127.0.0.1", 0)), []

    def serve(answer):
        with suppress(OSError):
            while True:
                with server.accept()[0] as client:
                    request = client.recv(4096)
                    length = re.search(rb"Content-Length: (\d+)", request)
                    while length and len(request.partition(b"\r\n\r\n")[2]) < int(length[1]):
                        request += client.recv(4096)
                    requests.append(request)
                    client.sendall(answer)

    def start(answer):
        if answer is not None:
            threading.Thread(target=serve, args=(answer,), daemon=True).start()
        return f"127.0.0.1:{server.getsockname()[1]}"

    start.requests = requests
    with server:
        yield start


OK = b"HTTP/1.1 200 OK\r\nContent-Length: 8\r\n\r\nIt works"
CHUNKS = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n"
CUT_SHORT = "the answer was cut short or garbled"


@pytest.mark.parametrize(
    ("answer", "options", "cause"),
    [
        (OK, {}, ""),
        (OK, {"body": "works"}, ""),
        (OK, {"body": "fails"}, "the answer does not hold 'fails'"),
        (OK, {"status": [204, 301]}, "HTTP status 200"),
        (b"HTTP/1.1 503 No\r\n\r\n", {}, "HTTP status 503"),
        (b"HTTP/1.1 401 No\r\n\r\n", {"status": 401}, ""),
        (b"HTTP/1.1 302 Moved\r\nLocation: /\r\n\r\n", {}, "broken answer (TooManyRedirects)"),
        (b"HTTP/1.1 302 Moved\r\nLocation: /\r\n\r\n", {"status": 302}, ""),
        (b"nonsense\r\n\r\n", {}, "broken answer (ClientResponseError)"),
        (b"", {}, "broken answer (ServerDisconnectedError)"),
        (OK[:-1], {}, CUT_SHORT),
        (OK[:-1], {"body": "It"}, CUT_SHORT),
        (CHUNKS + b"\r\n2\r\nIt\r\n", {}, CUT_SHORT),
        (CHUNKS + b"\r\n2\r\nIt\r\n0\r\n\r\n", {}, ""),
    ],
)
def test_http(ask, answering, answer, options, cause):
    result = ask(http=f"http://{answering(answer)}/", timeout="20s", **options)
    assert (result.state, result.cause) == (DOWN if cause else UP, cause)


def test_http_sends_a_request_once(ask, answering):
    assert ask(http=f"http://{answering(b'')}/", timeout="20s").state == DOWN
    assert len(answering.requests) == 1


@pytest.mark.parametrize(
    ("options", "line", "kind", "body"),
    [
        ({"data": "a=1"}, b"POST /", b"application/x-www-form-urlencoded", b"a=1"),
        ({"data": "é", "method": "put", "headers": {"content-type": "a/b"}}, b"PUT /", b"a/b", "é".encode()),
        ({"json": {"key": [1, None]}}, b"POST /", b"application/json", b'{"key": [1, null]}'),
        ({"json": None}, b"POST /", b"application/json", b"null"),
    ],
)
def test_http_writes(ask, answering, options, line, kind, body):
    assert ask(http=f"http://{answering(OK)}/", timeout="20s", body="works", **options).state == UP
    (request,) = answering.requests
    assert request.startswith(line) and request.endswith(b"\r\n\r\n" + body)
    assert re.findall(rb"(?i)content-type: (.*)\r", request) == [kind]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"RTSP/1.0 200 OK\r\nCSeq: 1\r\n\r\n", ""),
        (b"RTSP/1.0 404 Not found\r\n\r\n", "RTSP status 404"),
        (b"RTSP/1.0 200 OK\nContent-Length: 3\n\nv=0", ""),
        (b"RTSP/1.0 200 OK\r\nContent-Length: 9\r\n\r\nv=0", CUT_SHORT),
        (b'RTSP/1.0 401 No\r\nWWW-Authenticate: Basic realm="a"\r\n\r\n', "RTSP status 401"),
        (OK, "the answer is not RTSP"),
        (b"", "no RTSP answer"),
    ],
)
def test_rtsp(ask, answering, answer, cause):
    address = answering(answer)
    result = ask(rtsp=f"rtsp://me:word@{address}/v", timeout="20s")
    assert (result.state, result.cause) == (DOWN if cause else UP, cause)
    assert answering.requests[0].startswith(f"DESCRIBE rtsp://{address}/v RTSP/1.0\r\n".encode())
    assert [b"Basic bWU6d29yZA==" in each for each in answering.requests] == [False, True][
        : 1 + ("401" in cause)
    ]


def test_only_tcp_is_fooled_by_a_hang(ask, answering):
    address = answering(None)
    assert ask(tcp=address).state == UP
    for kind in ("http", "rtsp"):
        result = ask(**{kind: f"{kind}://{address}/"}, timeout="0.2s")
        assert (result.state, result.timed_out) == (DOWN, True)


@pytest.mark.parametrize("kind", ["http", "rtsp", "tcp"])
def test_a_closed_port_is_down(ask, kind):
    result = ask(**{kind: f"{kind}://127.0.0.1:{free_port()}"}, timeout="20s")
    assert (result.state, result.cause) == (DOWN, "connection refused")


@pytest.mark.parametrize(
    ("command", "state"), [("true", UP), (False, DOWN), ("sleep 30", DOWN), ("no-such-program", UNOBSERVED)]
)
def test_command(ask, command, state):
    assert ask(command=command, timeout="2s").state == state


def test_ssh_is_down_when_its_host_is_but_a_command_there_is_only_unobserved(ask, tmp_path):
    with SshServer(tmp_path / "sshd") as server:
        hosts = {"guest": server.host()}
        assert ask(hosts, ssh="guest", timeout="30s").state == UP
        assert ask(hosts, command="exit 3", host="guest", timeout="30s").state == DOWN
    assert ask(hosts, ssh="guest").state == DOWN
    assert ask(hosts, command="true", host="guest", timeout="30s").state == UNOBSERVED


class EvenOptions(ProbeOptions):
    number: int


class EvenProbe(Probe):
    options_type = EvenOptions

    def __init__(self, options, context):
        self.number, self.label = options.number, "even"

    async def check(self):
        if self.number % 2:
            raise OSError("odd")


def test_a_probe_from_an_entry_point(ask, monkeypatch):
    point = EntryPoint("even", f"{__name__}:EvenProbe", "ninelab.probes")
    monkeypatch.setattr(plugins, "entry_points", lambda group: [point] if group == point.group else [])
    monkeypatch.setattr(plugins.Registry, "_plug_ins", property(plugins.Registry._plug_ins.func))
    assert [ask(even=number).state for number in (2, 3)] == [UP, DOWN]


def test_a_probe_that_cannot_put_its_question_is_unobserved(ask, answering):
    assert (
        ask(http=f"http://{answering(OK)}/", headers={"Key": "two\nlines"}, timeout="20s").state == UNOBSERVED
    )
