"""Large study files, from the file to the answer, beside what ruamel.yaml takes only to load them.

python benchmarks/large_models.py
"""

import argparse
import random
import re
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path
from resource import RUSAGE_CHILDREN, getrusage
from statistics import median
from time import perf_counter

SIZE = 10_000
REPEATS = 3


def parts(names, rng, extra=lambda name: ""):
    lines = (
        f"  {name}: {{mttf: {rng.uniform(1e4, 1e6):.1f}h, mttr: {rng.randint(5, 500)}min{extra(name)}}}"
        for name in names
    )
    return "components:\n" + "\n".join(lines) + "\n"


def files():
    rng, names = random.Random(0), [f"c{index}" for index in range(SIZE)]
    flat = parts(names, rng)
    stages = (f"atleast(2, {', '.join(names[at : at + 4])})" for at in range(0, SIZE, 4))
    nested = "".join(f"{name} {('and', 'or')[at % 2]} (" for at, name in enumerate(names[:-1]))
    bridges = (f"bridge({', '.join(names[at : at + 5])})" for at in range(0, SIZE, 5))
    yield "10,000 in series", f"{flat}model: {' and '.join(names)}\n"
    yield "2,500 stages of 2-of-4", f"{flat}model: {' and '.join(stages)}\n"
    yield "2,000 bridges", f"{flat}model: {' and '.join(bridges)}\n"
    yield "10,000 nested in each other", f"{flat}model: {nested}{names[-1]}{')' * (SIZE - 1)}\n"
    yield "9,000 of 10,000 needed", f"{flat}model: atleast(9000, {', '.join(names)})\n"
    neighbours = " and ".join(f"({one} or {other})" for one, other in pairwise(names))
    yield "10,000, no two neighbours down", f"{flat}model: {neighbours}\n"
    wearing = re.sub(r"mttf: ([^,]+)", r"failure: {weibull: {shape: 1.5, mean: \1}}", flat)
    yield "10,000 Weibull lives in series", f"{wearing}model: {' and '.join(names)}\n"
    rails = (" -> ".join(["s", *names[side::2], "t"]) for side in (0, 1))
    links = ", ".join([*rails, *(f"{names[at]} <-> {names[at + 1]}" for at in range(0, SIZE, 2))])
    ladder = f"models:\n  ladder:\n    network:\n      source: s\n      target: t\n      links: [{links}]\n"
    yield "a ladder network of 10,000", f"{flat}{ladder}model: ladder\n"

    apps = [[f"h{host}_{app}" for app in range(10)] for host in range(20)]
    every = [name for row in apps for name in row]
    hosted = parts(
        [f"h{host}" for host in range(20)] + every,
        rng,
        lambda name: f", runs_on: {name.split('_')[0]}" * ("_" in name),
    )
    anywhere = " and ".join(f"parallel({', '.join(column)})" for column in zip(*apps, strict=True))
    yield "20 hosts of 10 apps, 180 needed", f"{hosted}model: atleast(180, {', '.join(every)})\n"
    yield "20 hosts of 10 apps, one of each kind needed", f"{hosted}model: {anywhere}\n"


def timed(*command):
    """The median wall time and CPU time, in seconds."""
    times = []
    for _ in range(REPEATS):
        before, start = getrusage(RUSAGE_CHILDREN), perf_counter()
        subprocess.run([sys.executable, *map(str, command)], check=True, capture_output=True)
        after = getrusage(RUSAGE_CHILDREN)
        times.append(
            (perf_counter() - start, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
        )
    return [median(column) for column in zip(*times, strict=True)]


def main():
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    steady = "import sys, ninelab.models as m; m.steady_state(m.load_model(sys.argv[1]))"
    peer = "import sys, ruamel.yaml; ruamel.yaml.YAML(typ='safe').load(open(sys.argv[1]))"
    print("| model | `ninelab solve` | steady state alone | ruamel.yaml (C) load alone | solve / load |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.yaml")
        for name, text in files():
            path.write_text(text)
            runs = [
                timed("-m", "ninelab.harness", "solve", path),
                timed("-c", steady, path),
                timed("-c", peer, path),
            ]
            cells = " | ".join(f"{wall:.2f} s ({cpu:.2f} CPU)" for wall, cpu in runs)
            print(f"| {name} | {cells} | {runs[0][1] / runs[2][1]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
