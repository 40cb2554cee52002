"""How well the harness keeps time: python benchmarks/timing.py [lateness] [probes] [edges] [memory] [help]

`probes` needs Debian's prometheus-blackbox-exporter. Everything runs on loopback.
"""

import argparse
import asyncio
import http.client
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from ninelab import harness
from ninelab.harness._observe.collector import Collector
from ninelab.harness._store import database
from ninelab.harness._store.meta import RunMeta, read_meta
from ninelab.harness._testbed.live import LiveTestbed

NINELAB = str(Path(sys.executable).with_name("ninelab"))
STANDIN = str(files("ninelab.harness") / "_demo" / "standin.py")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


@contextmanager
def running(*command: object, port: int | None = None) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        for _ in range(500 if port else 0):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.02)
        yield process
    finally:
        process.send_signal(signal.SIGCONT)
        process.terminate()
        process.wait()


@contextmanager
def web_server() -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    with running(sys.executable, STANDIN, "http", port := free_port(), port=port) as server:
        yield f"http://127.0.0.1:{port}/", server


def write_study(folder: Path, urls: list[str], count: int = 0, rate: float = 1, **campaign: Any) -> Path:
    """``count`` components whose commands do nothing, and which together act ``rate`` times a second."""
    study: dict[str, Any] = {"service": {"probes": [{"http": url} for url in urls]}}
    if count:
        times = {"mttf": f"{count / rate}s", "mttr": f"{count / rate}s"}
        study["components"] = {
            f"c{n}": times | {"inject": {"command": {"fail": f": {n}", "repair": ":"}}} for n in range(count)
        }
        study["model"] = " or ".join(study["components"])
    study["campaign"] = {"seed": 1, "rehearsals": 0, "probe_interval": "20ms"} | campaign
    (path := Path(tempfile.mkdtemp(dir=folder)) / "study.json").write_text(json.dumps(study))
    return path


def stored_meta(folder: Path) -> RunMeta | None:
    if not database.holds_run(folder):
        return None
    with database.reading(folder) as stored:
        return read_meta(stored)


def lateness(folder: Path) -> None:
    """Sent and finished less planned, for 1,000 components with the command driver, in `ninelab run`."""
    with web_server() as (url, _):
        for rate in (20, 100, 300):
            study = write_study(folder, [url], 1000, rate, stop={"duration": "30s"})
            load = os.getloadavg()[0]
            with running(NINELAB, "run", study, "--out", study.parent) as controller:
                controller.wait()
            actions = harness.actions_frame(study.parent).query("phase == 'campaign'")
            figures = [
                "{} median {:.2f}, p99 {:.2f}, worst {:.1f} ms".format(
                    what, *np.nanpercentile(1000 * (actions[column] - actions["planned_s"]), [50, 99, 100])
                )
                for what, column in (("sent", "sent_s"), ("finished", "confirmed_s"))
            ]
            print(f"{len(actions) / 30:4.0f} a second, load {load:.1f}: {'; '.join(figures)}", flush=True)


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def probes(folder: Path) -> None:
    """HTTP probes for each CPU-second of the prober, at 500 a second, each on a new connection."""

    async def ours(url: str) -> float:
        testbed = LiveTestbed(harness.load_study(write_study(folder, [url]))._testbed, folder)
        collector, began_s = Collector(testbed.service, 0.002, lambda edge: None), time.process_time()
        with suppress(TimeoutError):
            await asyncio.wait_for(collector.run(), 10)
        await testbed.close()
        assert collector.edge.state == 1
        return sum(collector.durations()[url].counts) / (time.process_time() - began_s)

    def theirs(url: str) -> float:
        (config := folder / "blackbox.yml").write_text("modules: {get: {prober: http}}")
        flags = [f"--config.file={config}", f"--web.listen-address=127.0.0.1:{(port := free_port())}"]
        with running("prometheus-blackbox-exporter", *flags, port=port) as exporter:
            client, began_s, start = (
                http.client.HTTPConnection("127.0.0.1", port),
                cpu_s(exporter.pid),
                time.monotonic(),
            )
            for count in range(5000):
                time.sleep(max(0.0, start + count * 0.002 - time.monotonic()))
                client.request("GET", f"/probe?module=get&target={url}")
                assert b"probe_success 1" in client.getresponse().read()
            return 5000 / (cpu_s(exporter.pid) - began_s)

    with web_server() as (url, _):
        ninelab, blackbox = asyncio.run(ours(url)), theirs(url)
    print(f"ninelab {ninelab:.0f}, blackbox exporter {blackbox:.0f}: {ninelab / blackbox:.2f} times as many")


SELF_TIMED = """
import random, socket, sys, time
rng, log, now = random.Random(1), open(sys.argv[2], "w", 1), lambda: time.clock_gettime(time.CLOCK_BOOTTIME)
while True:
    with socket.create_server(("127.0.0.1", int(sys.argv[1]))) as server:
        print(now(), file=log)
        until = now() + rng.uniform(0.1, 0.2)
        while (left := until - now()) > 0:
            server.settimeout(left)
            try:
                with server.accept()[0] as client:
                    client.recv(4096)
                    client.sendall(b"HTTP/1.0 200 OK\\r\\n\\r\\n")
            except OSError:
                pass
        print(now(), file=log)
    time.sleep(rng.uniform(0.1, 0.2))
"""


def edges(folder: Path) -> None:
    """Measured less true times of edges, probing every 20 ms, for a server that closes and one that hangs."""

    def report(what: str, run: Path, true_s: list[float]) -> None:
        record, meta = harness.read_run(run), stored_meta(run)
        zero_s = meta.clock.origin_s + record.started.timestamp() - meta.clock.utc
        seen_s, states = record.service.times_s[1:-1] + zero_s, record.service.states[1:]
        errors = 1000 * np.array([min((time_s - each for each in true_s), key=abs) for time_s in seen_s])
        for state, edge in ((0, "down"), (1, "up")):
            own = errors[states == state]
            spread = 1.96 * own.std() / len(own) ** 0.5
            print(
                f"{what}, {len(own)} {edge} edges: {own.mean():+.1f} +- {spread:.1f} ms, "
                f"worst {abs(own).max():.1f} ms"
            )

    with running(sys.executable, "-c", SELF_TIMED, port := free_port(), log := folder / "true", port=port):
        study = write_study(folder, [f"http://127.0.0.1:{port}/"])
        harness.watch(harness.load_study(study), study.parent, duration_s=60)
    report("closing", study.parent, [float(line) for line in log.read_text().split()])

    true_s, rng = [], random.Random(1)
    with web_server() as (url, server):
        study = write_study(folder, [url], probe_timeout="100ms")
        with running(NINELAB, "watch", study, "--out", study.parent):
            while not (meta := stored_meta(study.parent)) or meta.status != "measuring":
                time.sleep(0.1)
            for number in [signal.SIGSTOP, signal.SIGCONT] * 120:
                time.sleep(rng.uniform(0.2, 0.3))
                server.send_signal(number)
                true_s.append(time.clock_gettime(time.CLOCK_BOOTTIME))
    report("hanging", study.parent, true_s)


def memory(folder: Path) -> None:
    """The controller's memory and open files, and the store's size, over a million probes and actions."""
    with web_server() as (url, _):
        urls = [f"{url}{n}" for n in range(3)]
        study = write_study(folder, urls, 100, 50, probe_interval="1ms", stop={"duration": "1h"})
        with running(NINELAB, "run", study, "--out", run := study.parent) as controller:
            for mark in (100_000, 250_000, 500_000, 750_000, 1_000_000):
                count = actions = 0
                while count + actions < mark:
                    assert controller.poll() is None
                    time.sleep(2)
                    if (meta := stored_meta(run)) and (durations := meta.probe_durations):
                        count = sum(sum(entry.counts) for entry in durations.values())
                        with database.reading(run) as stored:
                            (actions,) = stored.execute("SELECT count(*) FROM actions").fetchone()
                            (pages,) = stored.execute("PRAGMA page_count").fetchone()
                resident = int(Path(f"/proc/{controller.pid}/statm").read_text().split()[1]) / 256
                opened = len(list(Path(f"/proc/{controller.pid}/fd").iterdir()))
                print(
                    f"{count:9,} probes, {actions:6,} actions: "
                    f"{resident:.1f} MiB, {opened} files, store {4 * pages:,} KiB"
                )
        for seconds in (2, 20):
            study = write_study(folder, urls, probe_interval="2ms")
            harness.watch(harness.load_study(study), study.parent, duration_s=seconds)
            size = (study.parent / database.FILE_NAME).stat().st_size
            print(f"watching a steady service for {seconds} s: store {size // 1024} KiB")


def help_time(_: Path) -> None:
    """`ninelab --help`, beside a Python that only imports typer. The best of 20."""

    def best_s(*command: str) -> float:
        def once() -> float:
            began_s = time.perf_counter()
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            return time.perf_counter() - began_s

        return min(once() for _ in range(20))

    ours_s, bare_s = best_s(NINELAB, "--help"), best_s(sys.executable, "-c", "import typer")
    print(f"{ours_s:.3f} s, against {bare_s:.3f} s: {ours_s / bare_s:.1f} times as long")


def main() -> None:
    parts = {"lateness": lateness, "probes": probes, "edges": edges, "memory": memory, "help": help_time}
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name}: {part.__doc__}" for name, part in parts.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    names = parser.parse_args().parts or list(parts)
    if unknown := [name for name in names if name not in parts]:
        parser.error(f"{unknown[0]!r} is not one of {', '.join(parts)}")
    if "probes" in names and not shutil.which("prometheus-blackbox-exporter"):
        sys.exit(
            "The peer of `probes` is missing. Name the other parts, "
            "or install it with: apt-get install prometheus-blackbox-exporter"
        )
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NINELAB_LOCK_DIR"] = f"{scratch}/locks"
        for name in names:
            print(f"\n{name}: {parts[name].__doc__}", flush=True)
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
