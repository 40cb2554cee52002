"""A stand-in for a load balancer that does not retry: ``python balancer.py PORT SERVER_PORT...``.

It deals requests to its servers in turn, on loopback. A server is dropped after two failed health checks, and
taken back after two good ones. It needs nothing but Python.
"""

import itertools
import socket
import sys
import threading
import time
from contextlib import suppress

CHECK_EVERY_S = 0.1
UNAVAILABLE = b"HTTP/1.0 503 Service Unavailable\r\nContent-Length: 0\r\n\r\n"


def ask(port: int, request: bytes) -> bytes:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=0.5) as server:
        server.sendall(request)
        return server.recv(4096)
    return b""


def check(port: int, healthy: set[int]) -> None:
    previous = None
    while True:
        passed = bool(ask(port, b"GET / HTTP/1.0\r\n\r\n"))
        if passed == previous:
            (healthy.add if passed else healthy.discard)(port)
        previous = passed
        time.sleep(CHECK_EVERY_S)


def serve(port: int, servers: list[int]) -> None:
    healthy = set(servers)
    for server in servers:
        threading.Thread(target=check, args=(server, healthy), daemon=True).start()
    turns = itertools.count()
    with socket.create_server(("127.0.0.1", port), backlog=1024) as listener:
        while True:
            with suppress(OSError), listener.accept()[0] as client:
                client.settimeout(0.2)
                if request := client.recv(4096):
                    choices = sorted(healthy.copy())
                    answer = ask(choices[next(turns) % len(choices)], request) if choices else b""
                    client.sendall(answer or UNAVAILABLE)


if __name__ == "__main__":
    serve(int(sys.argv[1]), [int(port) for port in sys.argv[2:]])
