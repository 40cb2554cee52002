"""A real Prometheus on loopback."""

import json
import subprocess
import urllib.request
from contextlib import contextmanager, suppress
from urllib.parse import urlencode

from support import free_port, need, wait_until


def fetch(url):
    with urllib.request.urlopen(url, timeout=30) as response:
        return response.read().decode()


def ask(url, endpoint, **fields):
    return json.loads(fetch(f"{url}/api/v1/{endpoint}?{urlencode(fields)}"))["data"]


@contextmanager
def prometheus(folder, config, *flags):
    """Yields its address. Its data is in ``folder / "data"``."""
    (folder / "prometheus.yml").write_text(json.dumps(config))
    address = f"127.0.0.1:{free_port()}"
    command = [
        need("prometheus"),
        f"--config.file={folder / 'prometheus.yml'}",
        f"--storage.tsdb.path={folder / 'data'}",
        f"--web.listen-address={address}",
        *flags,
    ]

    def ready():
        assert server.poll() is None, (folder / "prometheus.log").read_text()
        with suppress(OSError):
            return fetch(f"http://{address}/-/ready")

    with (folder / "prometheus.log").open("w") as log, subprocess.Popen(command, stderr=log) as server:
        try:
            wait_until(ready, 90, "Prometheus")
            yield f"http://{address}"
        finally:
            server.kill()
