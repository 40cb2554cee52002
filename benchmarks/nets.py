"""Build and solve large nets with ninelab and with Storm, side by side.

    python benchmarks/nets.py [--repeat 3] [--kanban-5]

Storm (`pip install stormpy`, GPL) is only a peer, and is left out if it is not installed. It gets the same
net as a PRISM program, and runs in its plain mode, which is faster than its sound one. Each run has a fresh
process and one thread. The time is CPU time from reading the file to the answer; the best repeat is shown.
"""

import argparse
import importlib.util
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

NETS = Path(__file__).parent.parent / "examples" / "nets"
# file, parameter, its value, and the answer to 11 digits
CASES = {
    "Kanban 4": ("kanban.yaml", "cards", 4, 2.758897531051e-01),
    "Cluster 128": ("cluster.yaml", "n", 128, 2.062108906506e-03),
    "Kanban 5": ("kanban.yaml", "cards", 5, 3.071247592682e-01),
}


def with_ninelab(file, parameter, size):
    from ninelab.models import load_model, steady_state

    steady_state(load_model(NETS / file, {parameter: 1}))  # so that nothing is left to import
    started = time.process_time()
    result = steady_state(load_model(NETS / file, {parameter: size}))
    return finished(started, result.measures.get("output", result.unavailability), result.states)


def with_storm(file, parameter, size):
    import stormpy
    from ruamel.yaml import YAML

    (model,) = YAML(typ="safe").load(NETS / file)["models"].values()
    net = model["spn"]
    # `enter` has rate 1, so its throughput is the chance that it is enabled.
    up = net.get("up", "free1 == 0").replace("==", "=").replace(" and ", " & ").replace(" or ", " | ")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "net.prism")
        path.write_text(prism_program(net, parameter, size))
        started = time.process_time()
        program = stormpy.parse_prism_program(str(path))
    (question,) = stormpy.parse_properties(f"LRA=? [!({up})]", program)
    chain = stormpy.build_model(program, [question])
    plain = stormpy.Environment()
    answers = stormpy.model_checking(chain, question, only_initial_states=True, environment=plain)
    return finished(started, float(answers[chain.initial_states[0]]), chain.nr_states)


def prism_program(net, parameter, size):
    lines = ["ctmc", f"const int {parameter} = {size};", "module net"]
    lines += [f"{place} : [0..{parameter}] init {tokens};" for place, tokens in net["places"].items()]
    for transition in net["transitions"].values():
        rate = transition.get("rate") or 1 / transition["mean"]
        servers = f" * {next(iter(transition['in']))}" if "servers" in transition else ""
        guard = " & ".join(f"{place} > 0" for place in transition["in"])
        changes = [
            f"({place}' = {place} {sign} 1)"
            for key, sign in (("in", "-"), ("out", "+"))
            for place in transition[key]
        ]
        lines.append(f"<> {guard} -> {rate}{servers} : {' & '.join(changes)};")
    return "\n".join([*lines, "endmodule"])


def finished(started, answer, states):
    return (
        time.process_time() - started,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        answer,
        states,
    )


def alone(solver, *case):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(solver, case)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--repeat", type=int, default=3)
    parser.add_argument("--kanban-5", action="store_true", help="add the net of 2.5 million markings")
    options = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    solvers = {"ninelab": with_ninelab}
    if importlib.util.find_spec("stormpy"):
        solvers["Storm"] = with_storm
    else:
        print("The peer, Storm, is left out. Install it with: pip install stormpy", file=sys.stderr)

    print("| net | solver | markings | CPU s | ratio | peak GiB | relative error |")
    print("|---|---|---|---|---|---|---|")
    for name, (*case, right) in list(CASES.items())[: 3 if options.kanban_5 else 2]:
        rounds = [[alone(solver, *case) for solver in solvers.values()] for _ in range(options.repeat)]
        best = [min(runs) for runs in zip(*rounds, strict=True)]
        for solver, (seconds, gib, answer, states) in zip(solvers, best, strict=True):
            figures = (
                f"{seconds:.2f} | {seconds / best[-1][0]:.2f} | {gib:.2f} | {abs(answer / right - 1):.0e}"
            )
            print(f"| {name} | {solver} | {states:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
