"""How often a forecast's interval and bound hold the truth, stopping rule included.

The real planner, trial engine and estimator run on a virtual clock, against clusters whose transients are
known. Only the probes' transport and the store are left out. The truth is each cluster's exact Markov chain.
"""

import argparse
import math
import sys
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from ninelab._base.document import Document
from ninelab.analysis import Conditions, predict
from ninelab.analysis._design.forecast import ForecastPlanner
from ninelab.harness._clock import now
from ninelab.harness._observe.edges import Edge
from ninelab.harness._session.settings import RunSettings
from ninelab.harness._study.study import build_study
from ninelab.harness._trials.forecast import run_forecast
from ninelab.harness._trials.runner import TrialRunner
from ninelab.harness._trials.watcher import ProbeWatcher
from support.cluster import Cluster, exact_unavailability
from support.virtual_lab import run_virtually

INTERVAL_S = 0.02
NEVER_S = 1e12


def sticking(one_in: int) -> tuple[dict, dict]:
    cluster = {"failover": lambda rng: math.inf if rng.random() < 1 / one_in else 0.4}
    return cluster, {"failovers": [(1 - 1 / one_in, 0.4), (1 / one_in, NEVER_S)]}


CELLS = {
    "constant fail-over": ({"failover": lambda rng: 0.41}, {"failovers": [(1, 0.41)]}),
    "moving leader": (
        {"names": ("a", "b", "c"), "needed": 2, "leader": True, "failover": lambda rng: rng.uniform(1, 1.6)},
        {"nodes": 3, "needed": 2, "failovers": [(1 / 3, 1.3)]},
    ),
    "long-tailed fail-over": (
        {"failover": lambda rng: rng.lognormvariate(-1.5, 1)},
        {"failovers": [(1, math.exp(-1))]},
    ),
    "partial outage": (
        {"failover": lambda rng: rng.uniform(0.5, 1), "every": 2},
        {"failovers": [(1, 0.75)], "share": 0.5},
    ),
    "ride-through": ({"ride_s": 3.01}, {"ride_s": 3.01}),
    "slow rejoin": (
        {"failover": lambda rng: rng.uniform(0.2, 0.6), "rejoin_s": 3.01},
        {"failovers": [(1, 0.4)], "recovery_s": 3.01},
    ),
    **{f"sticks once in {count:,}": sticking(count) for count in (10, 100, 1000)},
}


class SampledWatcher(ProbeWatcher):
    """Asks the cluster at each probe's time, but only when somebody looks."""

    def __init__(self, cluster: Cluster) -> None:
        self.interval_s = self.probe_interval_s = INTERVAL_S
        self._cluster, self._edges = cluster, [Edge(-math.inf, 1)]
        self._sampled_s = -cluster.rng.random() * INTERVAL_S

    @property
    def known_until_s(self) -> float:
        until_s, state, passes = now() - INTERVAL_S, self._edges[-1].state, self._cluster.passes
        while self._sampled_s <= until_s:
            self._sampled_s += INTERVAL_S
            if passes(self._sampled_s) != state:
                state = 1 - state
                self._edges.append(Edge(self._sampled_s - INTERVAL_S / 2, state))
        return self._sampled_s


class InstantOperator:
    """Acts on the cluster at once."""

    most_down = None

    def __init__(self, cluster: Cluster, watcher: SampledWatcher, meta: object) -> None:
        target = SimpleNamespace(verifiable=True, prober=True, driver=SimpleNamespace(deadline_s=30))
        self.testbed = SimpleNamespace(
            targets=dict.fromkeys(cluster.names, target),
            activators={},
            spec=SimpleNamespace(first_serving=frozenset()),
            descendants=lambda name: (),
        )
        self.journal = SimpleNamespace(
            meta=meta, segment=cluster.seed, phase="forecast", add_transition=lambda *_: None
        )
        self.failed: dict[str, float] = {}
        self._cluster, self._watcher = cluster, watcher

    def fail(self, name: str) -> None:
        self.failed[name] = self._watcher.known_until_s
        self._cluster.fail(name, now())

    def repair(self, name: str) -> None:
        assert self._watcher.known_until_s >= self.failed.pop(name)
        self._cluster.repair(name, now())

    async def wait_idle(self, names: list[str]) -> None:
        pass


def cell(label: str, seeds: int, within_s: float) -> dict[str, float]:
    options, chain = CELLS[label]
    names, needed = Cluster(**options).names, Cluster(**options).needed
    parts = {name: {"mttf": "800h", "mttr": "1h"} for name in names}
    data = {"components": parts, "model": f"atleast({needed}, {', '.join(names)})", "campaign": {"seed": 1}}
    study = build_study(Document(data, "study.yaml"), {}, Path())
    model, truth, meta = (
        study.model,
        exact_unavailability(**chain),
        RunSettings(study, Path(), "forecast").initial_meta(),
    )
    prediction, conditions = predict(model), Conditions(injected=frozenset(names))

    async def one(seed: int) -> tuple[bool, bool, float, float]:
        cluster, planner = Cluster(**options, seed=seed), ForecastPlanner(model, conditions, prediction)
        watcher = SampledWatcher(cluster)
        runner = TrialRunner(model, InstantOperator(cluster, watcher, meta), watcher, None, 30.0, math.inf)
        await run_forecast(runner, planner, within_s)
        field = planner.estimate
        low, high = field.interval
        return low <= truth <= high, truth <= field.bound, (high - low) / 2 / field.unavailability, now()

    columns = zip(*(run_virtually(one(seed)) for seed in range(seeds)), strict=True)
    return dict(zip(("interval", "bound", "half_width", "time_s"), map(fmean, columns), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000, help="forecasts in each cell")
    parser.add_argument("--within", type=float, default=300, help="virtual seconds allowed to each")
    parser.add_argument("cells", nargs="*", help="the first words of the cells to run; by default all")
    arguments = parser.parse_args()
    print("| testbed | interval covers | bound covers | half-width | time |\n|---|---|---|---|---|")
    for label in CELLS:
        if label.startswith(tuple(arguments.cells or [""])):
            found = cell(label, arguments.seeds, arguments.within)
            print(
                "| {} | {interval:.1%} | {bound:.1%} | {half_width:.1%} | {time_s:.0f} s |".format(
                    label, **found
                ),
                flush=True,
            )


if __name__ == "__main__":
    main()
