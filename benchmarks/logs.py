"""Analysing a long log, against only loading it with pandas.

    python benchmarks/logs.py [SAMPLES ...]

Each side is a process of its own, so start-up counts and peak memory is its own. The log has a sample a
second, with outages and gaps, timed by ISO dates or by seconds since 1970. The figures that ninelab prints
are checked against those it was made from.
"""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1])"
CHUNK = 100_000
GAP_S = 3_600


def write_log(path: Path, samples: int, times: str) -> dict[str, float]:
    """Write a chunk at a time: a child's peak memory starts from its parent's."""
    rng = np.random.default_rng(1)
    down_s = 0
    with path.open("w") as file:
        file.write("time,state\n")
        for chunk, first in enumerate(range(0, samples, CHUNK)):
            seconds = np.arange(first, min(first + CHUNK, samples)) + chunk * GAP_S
            down = np.repeat(rng.random(CHUNK // 20) < 0.01, 20)[: len(seconds)]
            down[-1] = False
            down_s += int(down.sum())
            moments = np.datetime64("2026-01-01T00:00:00") + seconds
            dates = (np.datetime_as_string(moments) if times == "dates" else moments.astype(int)).tolist()
            file.writelines(
                f"{date},{'down' if bad else 'up'}\n" for date, bad in zip(dates, down.tolist(), strict=True)
            )
    return {"uptime_s": samples - 1 - down_s, "downtime_s": down_s, "unobserved_s": chunk * GAP_S}


def run(*command: str) -> tuple[float, float, float, bytes]:
    """Wall seconds, CPU seconds, peak megabytes and output."""
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("samples", type=int, nargs="*", help="of each log; default: 1, 3 and 10 million")
    lengths = parser.parse_args().samples or [1_000_000, 3_000_000, 10_000_000]
    print(
        "| samples | times | pandas wall, CPU, memory | ninelab wall, CPU, memory | wall ratio | CPU ratio |"
    )
    print("|---|---|---|---|---|---|")
    for samples, times in itertools.product(lengths, ("dates", "seconds")):
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "log.csv")
            right = write_log(log, samples, times)
            peer = run("-c", PANDAS, str(log))
            ours = run("-m", "ninelab.harness", "analyze", str(log), "--json")
        measured = json.loads(ours[3])["measured"]
        if {key: measured[key] for key in right} != right:
            sys.exit(f"wrong figures: {measured}, not {right}")
        cells = [f"{wall:.1f} s, {cpu:.1f} s, {memory:.0f} MB" for wall, cpu, memory, _ in (peer, ours)]
        print(
            f"| {samples:,} | {times} | {' | '.join(cells)} | {ours[0] / peer[0]:.2f} | "
            f"{ours[1] / peer[1]:.2f} |"
        )


if __name__ == "__main__":
    main()
