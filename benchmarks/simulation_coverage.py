"""How often the 95% intervals of `simulate` hold the exact value.

python benchmarks/simulation_coverage.py [TRIALS]
"""

import argparse
from pathlib import Path

from ninelab._base.document import parse_document
from ninelab.models import load_model, simulate, solve
from ninelab.models._load.load import build_model

EXAMPLES = Path(__file__).parent.parent / "examples"
SKEWED = (
    "components: {a: {failure: {weibull: {shape: 3, mean: 100}}, repair: {lognormal: {mean: 1, sigma: 1.5}}}}"
)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("trials", type=int, nargs="?", default=1000, help="seeds a row; default: %(default)s")
    trials = parser.parse_args().trials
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
    for name, model, figure, options in cases:
        exact = getattr(solve(model), figure)
        intervals = (simulate(model, seed=seed, **options).intervals[figure] for seed in range(trials))
        print(
            f"| {name} | `{figure}` | {sum(low <= exact <= high for low, high in intervals) / trials:.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
