"""The verdicts and forecasts that ninelab gives on real HAProxy, nginx and etcd, and on a slow load.

Each case runs an example on loopback, once for each seed, and takes three to ten minutes. `agreement` takes
an hour: it sets a forecast against a long random campaign of the same model, which uses none of its formulas.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support import NINELAB
from support.examples import copy_example

YEAR_S = 8760 * 3600
DECLARED = ["--set", "web1.failover=375ms", "--set", "web2.failover=375ms"]
FORECAST = ["forecast", "no-retries.yaml", "--precision", "2.5%", "--within", "5min"]
OFTEN = [
    ("mttf: 800h", "mttf: 30s"),
    ("mttr: 1h", "repair: {deterministic: 4s}"),
    ("  acceleration: 500\n  time_scale: 2000\n", ""),
]
CASES = {  # the example, the command, and edits of the example
    "retries": ("haproxy", ["run", "retries.yaml"], []),
    "no-retries": ("haproxy", ["run", "no-retries.yaml"], []),
    "declared": ("haproxy", ["run", "no-retries.yaml", *DECLARED], []),
    "single-point": ("haproxy", ["run", "retries.yaml"], [("  server web2", "  # server web2")]),
    "etcd": ("etcd", ["run", "study.yaml"], []),
    "slow-load": (
        "pdu",
        ["pdu", "rack-slow.yaml", "--", *NINELAB, "run", "study.yaml"],
        [("  seed: 1\n", "")],
    ),
    "forecast": ("haproxy", FORECAST, []),
    "forecast-inter-2s": ("haproxy", FORECAST, [("inter 500ms", "inter 2s")]),
    "forecast-etcd": ("etcd", ["forecast", "study.yaml"], []),
    "agreement-forecast": ("haproxy", FORECAST, OFTEN),
    "agreement-campaign": (
        "haproxy",
        ["run", "no-retries.yaml"],
        [*OFTEN, ("cycles: 50", "duration: 50min")],
    ),
}


def outcome(case: str, seed: int, folder: Path) -> str:
    example, command, edits = CASES[case]
    seeded = ("campaign:\n", f"campaign:\n  seed: {seed}\n")
    here, began_s = copy_example(example, folder / f"{case}-{seed}", *edits, seeded), time.monotonic()
    done = subprocess.run(
        [*NINELAB, *command, "--out", "run", "--json"], cwd=here, capture_output=True, text=True
    )
    if not done.stdout:
        return f"{case}, seed {seed}: exit {done.returncode}: {done.stderr.strip().splitlines()[-3:]}"
    result = json.loads(done.stdout)
    parts = [f"{result['verdict']} after {time.monotonic() - began_s:.0f} s"]
    if case == "agreement-campaign":
        low, high = (1 - bound for bound in reversed(result["intervals"]["bootstrap"]))
        parts.append(
            f"measured unavailability {result['measured']['unavailability']:.4f} ({low:.4f} to {high:.4f})"
        )
    elif field := result["field"]:
        scale, unit = (1, "") if case.startswith("agreement") else (YEAR_S, " s a year")
        figures = (
            scale * each
            for each in (field["unavailability"], *field["interval"], field["model_unavailability"])
        )
        parts.append("field {:.4g}{} ({:.4g} to {:.4g}), model {:.4g}".format(next(figures), unit, *figures))
    if replay := result["replay"]:
        parts.append("replay {:.3f} ({:.3f} to {:.3f})".format(replay["ratio"], *replay["interval"]))
    parts += [each["message"].partition(". ")[0] for each in result["findings"]]
    return f"{case}, seed {seed}: {'; '.join(parts)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}; by default all but the last two")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=3, help="cases at a time")
    parser.add_argument("--keep", type=Path, help="a folder to keep the runs in")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - CASES.keys():
        parser.error(f"there is no case {min(unknown)}")
    if not all(
        shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") for name in ("haproxy", "nginx", "etcd")
    ):
        sys.exit("This needs the real servers: apt-get install haproxy nginx-light etcd-server")
    runs = [
        (case, seed) for seed in range(1, arguments.seeds + 1) for case in arguments.cases or list(CASES)[:-2]
    ]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(arguments.jobs) as pool:
        os.environ["NINELAB_LOCK_DIR"] = scratch
        for line in pool.map(lambda run: outcome(*run, arguments.keep or Path(scratch)), runs):
            print(line, flush=True)


if __name__ == "__main__":
    main()
