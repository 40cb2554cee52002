"""Nothing retries, caches or forgives behind a probe's back. curl and ssh are the independent witnesses."""

import asyncio
import hashlib
import itertools
import socket
import socketserver
import subprocess
import threading
from contextlib import ExitStack, contextmanager
from urllib.request import parse_http_list, parse_keqv_list

import pytest

from ninelab._base.document import Document
from ninelab.harness._study.study import build_study
from ninelab.harness._testbed.live import LiveTestbed
from support import need
from support.ssh_server import SshServer

UP, DOWN, UNOBSERVED = 1, 0, -1
OK = b"HTTP/1.1 200 OK\r\nContent-Length: 8\r\n\r\nIt works"


@pytest.fixture
def probing(tmp_path):
    """Gives a function that asks one prober, which lives on between the questions, so many times at once."""
    with asyncio.Runner() as runner, ExitStack() as stack:

        def build(hosts=None, **entry):
            data = {"hosts": hosts, "service": {"probes": [{"timeout": "60s"} | entry]}}
            testbed = LiveTestbed(build_study(Document(data), {}, tmp_path)._testbed, tmp_path)
            stack.callback(lambda: runner.run(testbed.close()))

            async def ask(times):
                return await asyncio.gather(*(testbed.service[0].ask() for _ in range(times)))

            return lambda times=1: {answer.state for answer in runner.run(ask(times))}

        yield build


@contextmanager
def serving(answer, address=("127.0.0.1", 0), close=True):
    """``answer`` is given each request's lines, and returns bytes."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while lines := list(itertools.takewhile(bool, (line.decode().strip() for line in self.rfile))):
                self.wfile.write(answer(lines))
                if close:
                    return

    with socketserver.ThreadingTCPServer(address, Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def curl(*words):
    return {
        int(
            subprocess.run([need("curl"), "-sfL", "--noproxy", "*", *words], capture_output=True).returncode
            == 0
        )
    }


def test_http_agrees_with_curl_on_each_of_a_row_of_answers(probing):
    chunked = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nIt\r\n"
    row = [
        OK,
        b"",
        OK,
        OK[:-1],
        chunked,
        chunked + b"0\r\n\r\n",
        OK.replace(b"\r", b""),
        b"HTTP/1.0 200 OK\r\n\r\nx",
    ]
    answers = iter(row * 2)
    with serving(lambda _: next(answers)) as port:
        ask = probing(http=(url := f"http://127.0.0.1:{port}/"))
        seen = [ask() for _ in row]
        assert seen == [curl(url) for _ in row]
    assert seen.count({DOWN}) == 3


@pytest.mark.parametrize(
    ("kind", "options", "state"),
    [("video/mp2t", {}, UP), ("text/plain", {"stream": True}, UP), ("text/plain", {"timeout": "0.3s"}, DOWN)],
)
def test_only_a_stream_may_stay_unfinished(probing, kind, options, state):
    with serving(lambda _: f"HTTP/1.1 200 OK\r\nContent-Type: {kind}\r\n\r\nx".encode(), close=False) as port:
        assert probing(http=f"http://127.0.0.1:{port}/", **options)() == {state}


@pytest.mark.parametrize(("kind", "answer"), [("http", OK), ("rtsp", b"RTSP/1.0 200 OK\n\n"), ("tcp", b"")])
def test_a_name_is_looked_up_each_time_and_a_lookup_that_hangs_is_unobserved(
    probing, monkeypatch, kind, answer
):
    real, address, answering = socket.getaddrinfo, "127.0.0.1", threading.Event()

    def getaddrinfo(host, *arguments, flags=0, **options):
        if host == "web.example" and not flags & socket.AI_NUMERICHOST:
            answering.wait(60)
            host = address
        return real(host, *arguments, flags=flags | socket.AI_NUMERICHOST, **options)

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)
    with serving(lambda _: answer) as port:
        entry = {kind: f"{kind}://web.example:{port}"}
        assert probing(**entry, timeout="0.1s")() == {UNOBSERVED}
        answering.set()
        ask = probing(**entry)
        assert ask() == {UP}
        address = "127.0.0.2"
        assert ask() == {DOWN}


def test_headers_follow_a_redirect_only_on_the_probes_own_server(probing):
    requests = {}

    def answer(lines):
        requests[path := lines[0].split()[1]] = " ".join(lines[1:])
        then = {"/": "/own", "/own": f"http://127.0.0.1:{other}/other"}.get(path)
        return f"HTTP/1.1 302 Moved\r\nLocation: {then}\r\n\r\n".encode() if then else OK

    with serving(answer) as port, serving(answer) as other:
        assert probing(http=f"http://127.0.0.1:{port}/", headers={"X-Key": "hush"})() == {UP}
    assert {path: "hush" in text for path, text in requests.items()} == {
        "/": True,
        "/own": True,
        "/other": False,
    }


@pytest.mark.parametrize(
    ("extra", "hashing", "close"),
    [
        ("", "md5", False),
        (', qop="auth", opaque="o"', "md5", True),
        (', qop="auth", algorithm=SHA-256', "sha256", False),
    ],
)
def test_rtsp_logs_in_by_digest_as_curl_does(probing, extra, hashing, close):
    def hashed(*parts):
        return hashlib.new(hashing, ":".join(parts).encode()).hexdigest()

    def answer(lines):
        (method, _, protocol), headers = lines[0].split(), dict(line.split(": ", 1) for line in lines[1:])
        login = headers.get("Authorization", "Digest uri=/")
        assert "Basic" not in login
        given = parse_keqv_list(parse_http_list(login.removeprefix("Digest ")))
        counted = [given.get(key, "") for key in ("nc", "cnonce", "qop") if extra]
        right = hashed(hashed("me", "a, b", "p@ss"), "n0nce", *counted, hashed(method, given["uri"]))
        status = "200 OK" if given.get("response") == right else "401 No"
        challenges = (
            f'WWW-Authenticate: Basic realm="a"\nWWW-Authenticate: Digest realm="a, b", nonce="n0nce"{extra}'
        )
        closing = "Connection: close\n" if close else ""
        return f"{protocol} {status}\n{challenges}\n{closing}Content-Length: 0\n\n".encode()

    with serving(answer, close=close) as port:
        for password, state in {"p%40ss": UP, "wrong": DOWN}.items():
            address = f"me:{password}@127.0.0.1:{port}/v"
            assert probing(rtsp=f"rtsp://{address}")() == curl("--digest", f"http://{address}") == {state}


@pytest.mark.parametrize(("most", "state"), [(2, UP), (0, DOWN)])
def test_a_host_that_allows_few_sessions_is_up_if_ssh_says_so(probing, tmp_path, most, state):
    with SshServer(tmp_path / "sshd", f"MaxSessions {most}") as server:
        ask = probing({"guest": server.host()}, ssh="guest")
        assert [ask(5) for _ in range(4)] == [{state}] * 4
        assert int(server.ssh("true").returncode == 0) == state


def test_the_harnesss_own_trouble_with_ssh_is_unobserved(probing, tmp_path):
    with SshServer(tmp_path / "sshd") as server:
        hosts = {"guest": server.host()}
        kept, anew = probing(hosts, ssh="guest"), probing(hosts, ssh="guest", login=True)
        assert kept() == anew() == {UP}
        server.known_hosts.write_text("")
        assert probing(hosts, ssh="guest")() == {UNOBSERVED}
        hosts = {"guest": server.host(host_key="ignore")}
        anew = probing(hosts, ssh="guest", login=True)
        assert anew() == {UP}
        (server.folder / "authorized_keys").write_text("")
        assert (kept(), anew()) == ({UP}, {DOWN})
        server.freeze()
        assert probing(hosts, command="true", host="guest", timeout="0.3s")() == {UNOBSERVED}
        assert probing(hosts, ssh="guest", timeout="0.3s")() == {DOWN}
