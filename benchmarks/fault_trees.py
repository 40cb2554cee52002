"""Industrial fault trees, side by side with SCRAM.

    python benchmarks/fault_trees.py FOLDER [--cuts known|all] [--commands]

FOLDER holds trees in Open-PSA XML, such as the Aralia set, and expected.csv with the columns name,
probability and minimal_cut_sets. A tree with no expected probability must be refused cleanly. Times are
CPU seconds, and include reading the file.
"""

import argparse
import csv
import math
import os
import resource
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

started = time.process_time()
from ninelab.models import SolverError, cuts, load_model, steady_state  # noqa: E402

IMPORT_S = time.process_time() - started


def child_seconds(command, limit_s):
    """None if it fails or takes too long."""

    def used():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    limited = ["sh", "-c", f'ulimit -c 0; ulimit -t {limit_s}; exec "$@"', "sh", *map(str, command)]
    done = subprocess.run(limited, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return None if done.returncode else used() - before


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cuts", choices=["known", "all"], help="count the minimal cut sets too")
    parser.add_argument("--commands", action="store_true", help="also time `ninelab solve` as a process")
    parser.add_argument("--limit", type=int, default=60, help="CPU seconds that SCRAM may take for a tree")
    parser.add_argument("--skip", nargs="*", default=[], metavar="TREE", help="leave these trees out")
    options = parser.parse_args()
    if not shutil.which("scram"):
        sys.exit("The peer, SCRAM, is missing. Install it with: apt-get install scram")
    with (options.folder / "expected.csv").open() as stream:
        # A refused tree may leave a thread running, so it goes last.
        trees = sorted(csv.DictReader(stream), key=lambda tree: not tree["probability"])

    print(f"{'tree':10}{'ninelab s':>10}{'SCRAM s':>9}{'rel. error':>12}  minimal cut sets")
    ours, theirs, commands, wrong = IMPORT_S, 0.0, [], []
    for tree in (tree for tree in trees if tree["name"] not in options.skip):
        name, path = tree["name"], options.folder / f"{tree['name']}.xml"
        start = time.process_time()
        try:
            model = load_model(path)
            probability = steady_state(model).unavailability
        except SolverError as error:
            print(f"{name:10}{time.process_time() - start:10.2f}  refused: {error}", flush=True)
            wrong += [name] * bool(tree["probability"])
            continue
        seconds = time.process_time() - start
        error = abs(probability / float(tree["probability"] or math.nan) - 1)
        wrong += [name] * (error > 1e-12)
        scram = ["scram", "--bdd", "--probability", "true", "-l", "1", "-o", os.devnull, path]
        peer = child_seconds(scram, options.limit)
        counted = ""
        if options.cuts == "all" or (options.cuts and tree["minimal_cut_sets"]):
            start = time.process_time()
            try:
                count = cuts(model, most=0, paths=False).cut_sets.count
            except SolverError:
                count = math.nan
            wrong += [name] * (tree["minimal_cut_sets"] not in ("", str(count)))
            counted = f"{count:,} in {time.process_time() - start:.2f} s"
            counted += "" if tree["minimal_cut_sets"] else " (no reference)"
        if peer is not None:
            ours, theirs = ours + seconds, theirs + peer
            if options.commands:
                command = child_seconds([sys.executable, "-m", "ninelab.harness", "solve", path], 600)
                commands.append((command, peer))
        print(f"{name:10}{seconds:10.2f}{peer or math.inf:9.2f}{error:12.1e}  {counted}", flush=True)

    print(f"\nOn the trees that SCRAM solves: SCRAM {theirs:.1f} s, one process for each tree.")
    print(f"ninelab {ours:.1f} s in one process, with its imports: {ours / theirs:.2f} of SCRAM's time.")
    if options.commands:
        total, median = sum(own for own, _ in commands), statistics.median(a / b for a, b in commands)
        print(f"ninelab {total:.1f} s as one process for each tree: {total / theirs:.2f} of SCRAM's time,")
        print(f"and {median:.1f} times on the median tree. The quickest took {min(commands)[0]:.2f} s.")
    print(f"Peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GiB.")
    if wrong:
        sys.exit(f"wrong: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
