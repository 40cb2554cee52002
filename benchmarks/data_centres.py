"""Models of the size of a data centre, as `ninelab solve` commands: time, memory and error.

    python benchmarks/data_centres.py [WORD ...] [--write FOLDER]

A WORD picks the models whose names have it. Where Graphillion is installed (`pip install graphillion`), it
solves the grids too. Times are the CPU seconds of the whole command, with the MTTF.
"""

import argparse
import importlib.util
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from ruamel.yaml import YAML

LINK, SWITCH = {"mttf": 50_000, "mttr": 2}, {"mttf": 100_000, "mttr": 4}
GRAPHILLION = """
import sys
from graphillion import GraphSet
size = int(sys.argv[1])
steps = ((n, step) for n in range(1, size * size + 1) for step in (1, size))
edges = [(n, n + step) for n, step in steps if n + step <= size * size and (step > 1 or n % size)]
GraphSet.set_universe(edges, traversal="as-is")
print(1 - GraphSet.reliability(dict.fromkeys(edges, 50_000 / 50_002), [1, size * size]))
"""


def cloud(racks, hosts, guests, needed, spread=0.0):
    """Two of three zones must each have `needed` VMs. With `spread`, no two hosts are alike."""
    parts, quorums, count = {}, [], itertools.count()
    for zone in range(3):
        parts[f"z{zone}"], names = {"mttf": 50_000, "mttr": 4}, []
        for rack in (f"{zone}_{rack}" for rack in range(racks)):
            parts[f"r{rack}"] = {"mttf": 100_000, "mttr": 6, "runs_on": f"z{zone}"}
            for host in (f"{rack}_{host}" for host in range(hosts)):
                parts[f"h{host}"] = {"mttf": 8760 + spread * next(count), "mttr": 8, "runs_on": f"r{rack}"}
                parts[f"v{host}"] = {"mttf": 2000, "mttr": 0.5, "runs_on": f"h{host}", "count": guests}
                names.append(f"v{host}")
        quorums.append(f"atleast({needed}, {', '.join(names)})")
    return {"components": parts, "model": f"atleast(2, {', '.join(quorums)})"}


def network(pairs, source, target, switches, links):
    nodes = dict.fromkeys(itertools.chain(*pairs))
    parts = {name: dict(SWITCH) for name in nodes if switches}
    parts |= {f"l{index}": dict(LINK) for index in range(len(pairs)) if links}
    written = [
        {"from": tail, "to": head, "both_ways": True} | ({"via": f"l{index}"} if links else {})
        for index, (tail, head) in enumerate(pairs)
    ]
    graph = {
        "source": source,
        "target": target,
        "links": written,
        "junctions": [] if switches else list(nodes),
    }
    return {"components": parts, "models": {"fabric": {"network": graph}}, "model": "fabric"}


def grid(size):
    cells = list(itertools.product(range(size), repeat=2))
    steps = [((r, c), to) for r, c in cells for to in ((r, c + 1), (r + 1, c)) if max(to) < size]
    pairs = [tuple(f"n{r}_{c}" for r, c in step) for step in steps]
    return network(pairs, "n0_0", f"n{size - 1}_{size - 1}", False, True)


def fat_tree(k, links):
    each = list(itertools.product(range(k), range(k // 2), range(k // 2)))
    pairs = [(f"edge{pod}_{other}", f"agg{pod}_{agg}") for pod, agg, other in each]
    pairs += [(f"agg{pod}_{agg}", f"core{agg}_{other}") for pod, agg, other in each]
    return network(pairs, "edge0_0", f"edge{k - 1}_0", True, links)


def pool(size, crew, needed, **times):
    parts = {"s": {"count": size, "crew": "team", **times}}
    return {"crews": {"team": crew}, "components": parts, "model": f"atleast({needed}, s)"}


def models():
    """Each model's name, its study, further flags, and its right unavailability where that is known."""
    ends, corners = 1 - (1 - 4 / 100_004) ** 2, 2 * (2 / 50_002) ** 2 + 4 * (2 / 50_002) ** 3
    yield "36 VMs in 3 zones", cloud(2, 3, 2, 9), [], 1.35353e-7
    yield "600 VMs", cloud(4, 10, 5, 160), [], 3.06961e-7
    worn = cloud(4, 10, 5, 160)
    for host in (part for name, part in worn["components"].items() if name.startswith("h")):
        host["failure"] = {"weibull": {"shape": 1.5, "mean": host.pop("mttf")}}
        host["repair"] = {"lognormal": {"sigma": 1, "mean": host.pop("mttr")}}
    yield "600 VMs on hosts with Weibull lives and lognormal repairs", worn, [], None
    yield "6,000 VMs", cloud(40, 10, 5, 1600), [], None
    yield "6,000 VMs on hosts that all differ", cloud(40, 10, 5, 1600, 1.0), [], None

    weights = list(
        itertools.accumulate(range(2000), lambda w, k: w * (2000 - k) * 8 / 8760 / min(k + 1, 3), initial=1)
    )
    yield (
        "a pool of 2,000 with a crew",
        pool(2000, 3, 1990, mttf=8760, mttr=8),
        [],
        sum(weights[11:]) / sum(weights),
    )
    disks = pool(1000, 2, 998, mttf=1e6, mttr=24)
    standby = {"for": "s", "mode": "cold", "switch": "5min"}
    disks["components"]["spare"] = disks["components"]["s"] | {"count": 4, "standby": standby}
    yield "1,000 disks with spares and a crew", disks | {"model": "atleast(998, s, spare)"}, [], None
    guests = {f"vm{n}": {"mttf": 2000 + 100 * n, "mttr": 1, "runs_on": "host"} for n in range(18)}
    study = {
        "components": {"host": {"mttf": 8760, "mttr": 4}} | guests,
        "model": f"atleast(17, {', '.join(guests)})",
    }
    yield "18 guests, with --repair", study, ["--repair"], None

    yield "fat-tree, k = 8", fat_tree(8, False), [], ends
    yield "fat-tree, k = 8, whose links fail too", fat_tree(8, True), [], ends
    pairs = [(f"leaf{leaf}", f"spine{spine}") for leaf in range(32) for spine in range(4)]
    yield "leaf-spine, 32 by 4", network(pairs, "leaf0", "leaf31", True, True), [], ends
    yield "grid, 8 by 8", grid(8), [], corners
    yield "grid, 10 by 10", grid(10), [], corners

    triples = " and ".join(f"(s{n} or s{n + 1} or s{n + 2})" for n in range(0, 12, 3))
    for name, times, right in (
        ("exponential", {"mttr": 8}, 1.55082e-9),
        ("fixed", {"repair": {"deterministic": 8}}, None),
    ):
        parts = {f"s{n}": {"mttf": 20_000, "crew": "team", **times} for n in range(12)}
        yield (
            f"rare: 4 triples, one crew, {name} repairs",
            {"crews": {"team": 1}, "components": parts, "model": triples},
            [],
            right,
        )
    yield (
        "rare: a triple, one crew, fixed repairs",
        pool(3, 1, 1, mttf=10_000, repair={"deterministic": 8}),
        [],
        5.11897e-10,
    )
    life, repair = {"weibull": {"shape": 1.5, "mean": 20_000}}, {"lognormal": {"sigma": 1, "mean": 8}}
    yield (
        "rare: a triple, one crew, Weibull and lognormal",
        pool(3, 1, 1, failure=life, repair=repair),
        [],
        None,
    )


def run(*command):
    """What it prints, its CPU seconds and its peak memory in MB."""
    with subprocess.Popen(
        [sys.executable, *map(str, command)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    return None if status else json.loads(output), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="keep the study files here")
    options = parser.parse_args()
    print(
        "| model | CPU s | MB | unavailability | half width | off the reference | MTTF |\n" + "|---" * 7 + "|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for number, (name, study, flags, right) in enumerate(models()):
            if not any(word in name for word in options.words):
                continue
            YAML(typ="safe").dump(study, path := Path(options.write or scratch, f"{number}.yaml"))
            solution, seconds, megabytes = run("-m", "ninelab.harness", "solve", path, "--json", *flags)
            if solution is None:
                sys.exit(f"{name} was not solved")
            down = solution["unavailability"]
            low, high = solution["intervals"].get("unavailability", (math.nan, math.nan))
            width = f"{(high - low) / 2 / down:.1e}".replace("nan", "exact")
            error = f"{abs(down / right - 1):.0e}" if right else ""
            mttf = "simulated" if "mttf_h" in solution["intervals"] else "exact"
            print(
                f"| {name} | {seconds:.1f} | {megabytes:.0f} | {down:.6g} | {width} | {error} | {mttf} |",
                flush=True,
            )
            if name.startswith("grid") and importlib.util.find_spec("graphillion"):
                down, seconds, megabytes = run("-c", GRAPHILLION, name.split()[-1])
                print(
                    f"| Graphillion | {seconds:.1f} | {megabytes:.0f} | {down or math.nan:.6g} | | | none |"
                )


if __name__ == "__main__":
    main()
