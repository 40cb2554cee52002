"""How often the 95% intervals of `simulate` hold the exact value.

python benchmarks/simulation_coverage.py [TRIALS] [--rare]

With --rare, those of `solve` where it samples by importance. The plain simulation that it tries first is cut
short, since it sees nothing and is not used.
"""

import argparse
from pathlib import Path

from ninelab._base.document import parse_document
from ninelab.models import load_model, simulate, solve, steady_state
from ninelab.models._load.load import build_model
from ninelab.models._simulation import hybrid

EXAMPLES = Path(__file__).parent.parent / "examples"
SKEWED = (
    "components: {a: {failure: {weibull: {shape: 3, mean: 100}}, repair: {lognormal: {mean: 1, sigma: 1.5}}}}"
)


def rare(trials):
    """One reference is the M/D/1 queue's chain at the starts of repairs. In the other no repair waits."""
    hybrid._EVENTS = hybrid._LEAST_EVENTS = 5000
    shaped = "failure: {weibull: {shape: 1.5, mean: 8000}}, repair: {lognormal: {sigma: 1, mean: 8}}"
    cases = [
        (
            "A triple with one repairer, fixed repairs",
            1,
            "mttf: 10000, repair: {deterministic: 8}",
            5.11897e-10,
        ),
        ("A triple with three, Weibull lives and lognormal repairs", 3, shaped, (8 / 8008) ** 3),
    ]
    print("| model | unavailability | coverage | worst error |\n|---|---|---|---|")
    for name, crew, times, exact in cases:
        text = f"crews: {{c: {crew}}}\ncomponents: {{s: {{{times}, count: 3, crew: c}}}}\nmodel: parallel(s)"
        found = [steady_state(build_model(parse_document(text)), seed=seed) for seed in range(trials)]
        held = sum(low <= exact <= high for low, high in (each.unavailability_interval for each in found))
        worst = max(abs(each.unavailability / exact - 1) for each in found)
        print(f"| {name} | {exact:.2g} | {held} of {trials} | {worst:.1%} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("trials", type=int, nargs="?", default=1000, help="seeds a row; default: %(default)s")
    parser.add_argument("--rare", action="store_true", help="the intervals of importance sampling")
    options = parser.parse_args()
    trials = options.trials
    if options.rare:
        rare(trials)
        return
    skewed = build_model(parse_document(f"{SKEWED}\nmodel: a"))
    service, memory = (
        load_model(EXAMPLES / name) for name in ("vod/service.yaml", "textbook/shared-memory.yaml")
    )
    cases = [
        ("VoD service, about 1,500 outages", service, "unavailability", {"horizon_h": 10_000}),
        ("the same", service, "mean_downtime_h", {"horizon_h": 10_000}),
        (
            "Weibull life, lognormal repair (sigma 1.5), 3,200 outages",
            skewed,
            "unavailability",
            {"horizon_h": 10_000},
        ),
        ("shared-memory multiprocessor, 200 lives", memory, "mttf_h", {"mttf": True, "replications": 200}),
    ]
    print("| model | figure | coverage |\n|---|---|---|")
    for name, model, figure, asked in cases:
        exact = getattr(solve(model), figure)
        intervals = (simulate(model, seed=seed, **asked).intervals[figure] for seed in range(trials))
        print(
            f"| {name} | `{figure}` | {sum(low <= exact <= high for low, high in intervals) / trials:.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
