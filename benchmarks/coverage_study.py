"""How often the intervals hold the truth, and how often the verdict is wrong.

    python benchmarks/coverage_study.py [--runs 2000] [--scheduler tcp://HOST:8786]

The runs are drawn here, with no code of ninelab's, from processes whose availability is known exactly. They
go through the same ``analyze`` as a real run. It prints the table of docs/statistics.md, and exits with 1 if
a right model is refuted in over 7% of the runs of a cell with 200 cycles or precision stopping, or if a model
that is 50% off is refuted in under 90% of the runs with 200 exponential cycles.
"""

import argparse
import itertools
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ninelab._base.parallel import parallel_map
from ninelab.analysis import Prediction, Record, Timeline, analyze
from ninelab.analysis._statistics.stopping import PrecisionRule
from ninelab.analysis._verdict.interval_check import interval_check

MOST_FALSE_REFUTATIONS = 0.07
LEAST_POWER = 0.90
_RUNS_A_TASK = 100


@dataclass(frozen=True)
class Process:
    """``cycles(rng)`` gives (up, down) for ever; ``ratio`` is the exact downtime / uptime."""

    cycles: Callable[[np.random.Generator], Iterator[tuple[float, float]]]
    ratio: float


def with_repairs(draw, mean):
    def cycles(rng):
        while True:
            yield from zip(rng.exponential(10, 200), draw(rng, 200), strict=True)

    return Process(cycles, mean / 10)


def from_chain(rates, up):
    """The outages of a Markov chain that starts in state 0."""
    rates = np.array(rates, dtype=float)
    exits = rates.sum(axis=1)
    balance = np.vstack([(rates - np.diag(exits)).T[:-1], np.ones(len(exits))])
    availability = np.linalg.solve(balance, np.eye(len(exits))[-1])[up].sum()

    def cycles(rng):
        state, up_s, down_s = 0, 0.0, 0.0
        while True:
            steps = [rng.choice(len(row), 500, p=row / row.sum()).tolist() for row in rates]
            for index, stay in enumerate(rng.exponential(1, 500).tolist()):
                if state not in up:
                    down_s += stay / exits[state]
                elif down_s:
                    yield up_s, down_s
                    up_s, down_s = stay / exits[state], 0.0
                else:
                    up_s += stay / exits[state]
                state = steps[state][index]

    return Process(cycles, (1 - availability) / availability)


def video_on_demand():
    """All up, Apache down, VLC down, both down, VM down: the published validation's parameters."""
    apache, vlc, vm, repair, new_vm = 1 / 0.788, 1 / 0.336, 1 / 2.88, 1 / 0.5, 1 / 0.019166
    rates = [
        [0, apache, vlc, 0, vm],
        [repair, 0, 0, vlc, vm],
        [repair, 0, 0, apache, vm],
        [0, repair, repair, 0, vm],
        [new_vm, 0, 0, 0, 0],
    ]
    return from_chain(rates, up=[0])


def correlated_repairs(rng, memory=0.7):
    level = rng.normal()
    while True:
        level = memory * level + math.sqrt(1 - memory**2) * rng.normal()
        yield rng.exponential(10), math.exp(0.8 * level)


PROCESSES = {
    "exponential repairs": with_repairs(lambda rng, n: rng.exponential(1, n), 1),
    "constant repairs": with_repairs(lambda rng, n: np.ones(n), 1),
    "lognormal repairs (sigma 1.5)": with_repairs(lambda rng, n: rng.lognormal(0, 1.5, n), math.exp(1.125)),
    "90% quick, 10% slow (means 0.1, 9.1)": with_repairs(
        lambda rng, n: rng.exponential(np.where(rng.random(n) < 0.9, 0.1, 9.1)), 1
    ),
    "VoD chain": video_on_demand(),
    "redundant pair": from_chain([[0, 0.2, 0], [1, 0, 0.1], [0, 2, 0]], up=[0, 1]),
    "correlated repairs (0.7)": Process(correlated_repairs, math.exp(0.32) / 10),
}
STOPS = (200, 30, 0.2, 0.4)
"""A whole number of cycles, or a precision."""


def observe(process, stop, rng):
    if isinstance(stop, int):
        cycles = list(itertools.islice(process.cycles(rng), stop))
    else:
        cycles, rule, stream = [], PrecisionRule(stop), process.cycles(rng)
        while not rule.reached:
            cycles.append(next(stream))
            rule.add_cycle(*cycles[-1])
    times = np.cumsum(np.append(0, cycles))
    return Timeline.from_changes(times[:-1], np.tile([1, 0], len(cycles)), times[-1])


def claim(ratio):
    return Prediction(1 / (1 + ratio), ratio / (1 + ratio))


def tally(task):
    """Counts over some runs of one cell. Each run has a seed of its own."""
    name, stop, runs = task
    process, counts = PROCESSES[name], Counter()
    for run in runs:
        rng = np.random.default_rng([list(PROCESSES).index(name), STOPS.index(stop), run])
        analysis = analyze(Record(name, observe(process, stop, rng), prediction=claim(process.ratio)))
        service = analysis.service
        both = service.keesee.hull(service.bootstrap)
        counts.update(
            cycles=service.cycles,
            keesee=int(service.keesee.low_ratio <= process.ratio <= service.keesee.high_ratio),
            bootstrap=int(service.bootstrap.low_ratio <= process.ratio <= service.bootstrap.high_ratio),
            right=int(analysis.verdict == "refuted"),
            too_little=int(
                interval_check(service, both, claim(process.ratio / 1.5), None, ())[0].verdict == "refuted"
            ),
            too_much=int(
                interval_check(service, both, claim(process.ratio * 1.5), None, ())[0].verdict == "refuted"
            ),
        )
    return counts


def shares(name, stop, runs, scheduler=None):
    tasks = [
        (name, stop, range(runs)[start : start + _RUNS_A_TASK]) for start in range(0, runs, _RUNS_A_TASK)
    ]
    total = sum(parallel_map(tally, tasks, scheduler=scheduler), Counter())
    return Counter({key: count / runs for key, count in total.items()})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=2000, help="runs in each cell")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    arguments = parser.parse_args()

    print("| process | cycles | Keesee covers | bootstrap covers | right model refuted ", end="")
    print("| truth 1.5 x model: refuted | model 1.5 x truth: refuted |\n" + "|---" * 7 + "|")
    misses = []
    for stop, name in itertools.product(STOPS, PROCESSES):
        cell = shares(name, stop, arguments.runs, arguments.scheduler)
        cycles = stop if isinstance(stop, int) else f"to {stop:.0%}: {cell['cycles']:,.0f}"
        figures = (f"{cell[key]:.1%}" for key in ("keesee", "bootstrap", "right", "too_little", "too_much"))
        print(f"| {name} | {cycles} | {' | '.join(figures)} |", flush=True)
        if stop != 30 and cell["right"] > MOST_FALSE_REFUTATIONS:
            misses.append(f"{name}, {cycles}: a right model is refuted too often")
        if (name, stop) == ("exponential repairs", 200) and min(
            cell["too_little"], cell["too_much"]
        ) < LEAST_POWER:
            misses.append(f"{name}, {cycles}: a wrong model is refuted too seldom")
    sys.exit("\n".join(misses) or 0)


if __name__ == "__main__":
    main()
