"""A live testbed that is cheap enough for any test: a component is down while its flag file exists, and a
real HTTP server on loopback answers 200 or 503 by the flags."""

import json
import os
import signal
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from ninelab.harness._store import database
from ninelab.harness._store.meta import read_meta
from support import NINELAB, wait_until


class FlagLab:
    """``truth`` is given the components that are down, and says whether the service is up."""

    def __init__(self, folder, truth=lambda down: not down):
        self.folder, self.truth = folder, truth
        self.out = folder / "run"
        self.file = folder / "study.yaml"
        self.controllers = []
        lab = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                name = self.path.strip("/")
                up = lab.truth(lab.down) if name == "service" else name not in lab.down
                with suppress(OSError):
                    self.send_response(404 if "typo" in name else 200 if up else 503)
                    self.send_header("Content-Length", "0")
                    self.end_headers()

            def log_message(self, *_):
                pass

        class Server(ThreadingHTTPServer):
            request_queue_size = 512

        self.server = Server(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.server.serve_forever, args=(0.05,), daemon=True).start()

    @property
    def down(self):
        return {flag.stem for flag in self.folder.glob("*.down")}

    def url(self, name="service"):
        return f"http://127.0.0.1:{self.server.server_port}/{name}"

    def component(self, name, mttf="0.3s", mttr="0.1s", probe=True, **command):
        flag = self.folder / f"{name}.down"
        entry = {"mttf": mttf, "mttr": mttr}
        entry["inject"] = {"command": {"fail": f"touch {flag}", "repair": f"rm -f {flag}"} | command}
        return entry | ({"probe": {"http": self.url(name)}} if probe else {})

    def write(self, components=None, model=None, top=None, **campaign):
        components = components or {name: self.component(name) for name in "ab"}
        study = {
            "components": components,
            "model": model or " and ".join(components),
            "service": {"probes": [{"http": self.url()}]},
            "campaign": {"seed": 1, "probe_interval": "20ms", "rehearsals": 1, "stop": {"duration": "60s"}}
            | campaign,
        }
        self.file.write_text(json.dumps(study | (top or {}), indent=1))
        return self.file

    def start(self, *flags, command="run", out=None, **options):
        """Start a controller in a process group of its own, as a shell would."""
        controller = subprocess.Popen(
            [*NINELAB, command, self.file, "--out", out or self.out, *flags],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            **options,
        )
        self.controllers.append(controller)
        return controller

    def meta(self):
        if not database.holds_run(self.out):
            return {}
        with database.reading(self.out) as stored:
            return vars(read_meta(stored)) | {"intents": database.read_intents(stored)}

    def wait_for_status(self, status):
        wait_until(lambda: self.meta().get("status") == status, 90, f"the status {status}")

    def wait_for_a_fault(self):
        self.wait_for_status("measuring")
        wait_until(lambda: self.down, what="a fault")

    def close(self):
        for controller in self.controllers:
            if controller.poll() is None:
                os.killpg(controller.pid, signal.SIGCONT)
                controller.terminate()
            controller.communicate()
        self.server.shutdown()
        self.server.server_close()


def guardian_of(controller):
    """The process id of a controller's guardian."""
    for pid in Path(f"/proc/{controller.pid}/task/{controller.pid}/children").read_text().split():
        with suppress(OSError):
            if b"_safety.guardian" in Path(f"/proc/{pid}/cmdline").read_bytes():
                return int(pid)
    return None


def finish(controller, code):
    """Wait for a controller, which must exit with ``code``. Return what it wrote to stdout and stderr."""
    stdout, stderr = controller.communicate(timeout=120)
    assert "Traceback" not in stderr, stderr
    assert controller.returncode in (code if isinstance(code, tuple) else (code,)), stdout + stderr
    return stdout, stderr
