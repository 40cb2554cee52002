"""What all importance indices cost beside one solve, and how fast a large sweep is.

    python benchmarks/design_studies.py [TREE.xml ...]

Times are CPU seconds.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ninelab.models import importance, load_model, steady_state, sweep
from ninelab.models._exact.joining import diagram_of

VOD = Path(__file__).parent.parent / "examples/vod/basic.yaml"
GRID = {"gc.mttf": "100:400:100", "vlc.mttr": "0.1:2:100"}


def seconds(work, path):
    """From the file, with no diagram left over from an earlier call."""
    diagram_of.cache_clear()
    start = time.process_time()
    work(load_model(path))
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("trees", type=Path, nargs="*", help="fault trees in Open-PSA XML")
    trees = parser.parse_args().trees
    importance(load_model(VOD))  # so that no import is timed
    ratios = []
    for path in trees:
        solve_s, all_s = seconds(steady_state, path), seconds(importance, path)
        ratios.append(all_s / solve_s)
        print(
            f"{path.stem:10} solve {solve_s:6.2f} s  all indices {all_s:6.2f} s  ratio {ratios[-1]:.2f}",
            flush=True,
        )
    if ratios:
        print(f"largest ratio {max(ratios):.2f}\n")

    swept_s = seconds(lambda model: sweep(model, GRID), VOD)
    looped_s = seconds(
        lambda model: [steady_state(model.with_values({"gc.mttf": 100 + at})) for at in range(200)], VOD
    )
    print(
        f"10,000 points of the VoD model: {swept_s:.2f} s; one by one they would take {looped_s * 50:.0f} s"
    )
    with tempfile.TemporaryDirectory() as folder:
        flags = [f"--vary={name}={values}" for name, values in GRID.items()]
        command = [
            sys.executable,
            "-m",
            "ninelab.harness",
            "sweep",
            VOD,
            *flags,
            "--csv",
            Path(folder, "sweep.csv"),
        ]
        start = sum(os.times()[2:4])
        subprocess.run(command, check=True, capture_output=True)
        print(f"as a command, from start to CSV file: {sum(os.times()[2:4]) - start:.2f} s")


if __name__ == "__main__":
    main()
