"""Drivers built as the harness builds them, but called from plain tests."""

import asyncio
import contextlib
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from ninelab.injectors import Context, HostOptions, Hosts, driver_type
from support import wait_until


class Controller:
    """An event loop in a thread of its own, with its hosts: what one ninelab process is to a driver."""

    def __init__(self, folder, hosts):
        self.folder = folder
        self.hosts = Hosts({name: HostOptions(**options) for name, options in hosts.items()}, folder)
        self._drivers = []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def driver(self, kind, component="target", **options):
        built = driver_type(kind)
        context = Context(component, self.hosts, self.folder / "work" / component, self.folder)
        self._drivers.append(built(built.options_type(**options), context))
        return self._drivers[-1]

    def start(self, coroutine):
        """A future, which can be cancelled."""
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop)

    def do(self, coroutine):
        return self.start(coroutine).result(120)

    def run(self, host, command, deadline_s=30):
        return self.do(self.hosts.transport(host).run(command, deadline_s=deadline_s, cwd=self.folder))

    def wait_for(self, driver, state):
        wait_until(lambda: self.do(driver.state()) is state, 60, f"the state {state.value}")

    def close(self):
        async def close():
            for driver in self._drivers:
                with contextlib.suppress(Exception):
                    await asyncio.wait_for(driver.tear_down(), 20)
                await driver.close()
            await self.hosts.close()
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()
            await asyncio.sleep(0)

        self.do(close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


@pytest.fixture
def controllers(tmp_path):
    """Makes controllers that share a folder, as a run and its guardian do. Keywords are hosts."""
    with contextlib.ExitStack() as stack:
        yield lambda **hosts: stack.enter_context(contextlib.closing(Controller(tmp_path, hosts)))


@contextlib.contextmanager
def another_process(folder, hosts, kind, options, *calls):
    """A controller in a process of its own, which prints a line after each call and then stays."""
    script = f"""
import sys, time
from pathlib import Path
sys.path[:0] = {[str(folder) for folder in Path(__file__).parents[:2]]!r}
from target_lab import Controller
controller = Controller(Path({str(folder)!r}), {hosts!r})
driver = controller.driver({kind!r}, **{options!r})
for call in {calls!r}:
    controller.do(getattr(driver, call)())
    print(call, flush=True)
time.sleep(120)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def process_state(pid):
    """The kernel's letter for a process, or None if it is gone or a zombie."""
    with contextlib.suppress(OSError):
        letter = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
        return None if letter in "ZX" else letter
    return None


def pid_in(path):
    return int(wait_until(lambda: path.exists() and path.read_text().strip(), what=f"a pid in {path.name}"))


def growing(path, within_s):
    """Whether something keeps writing to a file."""
    size, due = path.stat().st_size, time.monotonic() + within_s
    while path.stat().st_size == size and time.monotonic() < due:
        time.sleep(0.02)
    return path.stat().st_size != size
