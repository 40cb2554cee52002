"""The metrics port: ``/metrics``, the live page and its data. It only reads."""

import json
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from itertools import pairwise

from ..._base.errors import InputError
from .._clock import steady_s
from .._store.meta import ENDED
from .follow import Snapshot
from .launch import LONGEST_LINGER_S
from .metrics import exposition
from .page import page_data

_FILES = {
    "/": ("text/html", files(__package__) / "live.html"),
    "/live.js": ("text/javascript", files(__package__) / "live.js"),
    "/page.css": ("text/css", files("ninelab.analysis") / "_report" / "page.css"),
}
_POLICY = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:"
_PAGE_SHARE = 0.1
"""The share of one core that the page's data may take, however many browsers ask for it."""


class Server(ThreadingHTTPServer):
    """The HTTP server of the metrics port, on a socket that the controller has bound."""

    def __init__(self, listener: socket.socket, snapshot: Callable[[], Snapshot]) -> None:
        super().__init__(listener.getsockname()[:2], _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket = listener
        self.snapshot = snapshot
        self._lock = threading.Lock()
        self._page, self._page_until_s = b"", 0.0
        self._scrapes_s: list[float] = []
        self._end_scraped = threading.Event()

    def page(self) -> bytes:
        with self._lock:
            if (began_s := steady_s()) >= self._page_until_s:
                self._page = json.dumps(page_data(self.snapshot()), allow_nan=False).encode()
                self._page_until_s = began_s + (steady_s() - began_s) / _PAGE_SHARE
            return self._page

    def scraped(self, snapshot: Snapshot) -> None:
        self._scrapes_s = [*self._scrapes_s[-3:], steady_s()]
        if snapshot.status in ENDED:
            self._end_scraped.set()
        else:  # A run that is resumed shows its earlier ending at first.
            self._end_scraped.clear()

    def linger(self) -> None:
        """Stay until Prometheus has seen how the run ended, if it has been scraping.

        Otherwise its last sample would nearly always show a fault in progress, and no rule could tell a run
        that restored its targets from one that did not. After a crash, the guardian writes the ending.
        """
        if not self._scrapes_s or self._end_scraped.is_set():
            return
        steps_s = [later - earlier for earlier, later in pairwise(self._scrapes_s)]
        timeout_s = 2 * max(steps_s) + 2 if steps_s else LONGEST_LINGER_S
        deadline_s = steady_s() + LONGEST_LINGER_S
        announced = self._end_scraped.wait(1)
        with suppress(InputError):
            if (last := self.snapshot()).kind == "watch" and last.status not in ENDED:
                return  # It was killed, and has no guardian to write an ending.
        while not self._end_scraped.is_set() and steady_s() < min(
            deadline_s, self._scrapes_s[-1] + timeout_s
        ):
            if not announced:
                print("Waiting for Prometheus to scrape the end of the run.", file=sys.stderr)
                announced = True
            time.sleep(0.05)

    def handle_error(self, request: object, client_address: object) -> None:
        """A client that hangs up is no news, and the terminal belongs to the run."""


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        try:
            if path == "/metrics":
                snapshot = self.server.snapshot()
                self._send(HTTPStatus.OK, "text/plain; version=0.0.4", exposition(snapshot))
                if "X-Prometheus-Scrape-Timeout-Seconds" in self.headers:
                    self.server.scraped(snapshot)
            elif path == "/data.json":
                self._send(HTTPStatus.OK, "application/json", self.server.page())
            elif path in _FILES:
                self._send(HTTPStatus.OK, _FILES[path][0], _FILES[path][1].read_bytes())
            else:
                self._send(HTTPStatus.NOT_FOUND, "text/plain", b"There are / and /metrics.\n")
        except InputError as error:
            self._send(HTTPStatus.SERVICE_UNAVAILABLE, "text/plain", f"{error.cause}\n".encode())

    do_HEAD = do_GET

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        pass


def serve(listening_socket: socket.socket, snapshot: Callable[[], Snapshot]) -> Server:
    """Answer on a daemon thread until the process ends."""
    server = Server(listening_socket, snapshot)
    threading.Thread(target=server.serve_forever, name="metrics", daemon=True).start()
    return server
