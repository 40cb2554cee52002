"""How often a campaign's verdict refutes a right model, and how often a testbed with 25% more downtime.

Each campaign is drawn on a virtual clock from the model's own state machine, with jittery latencies, a
noisy rehearsal and probes on a grid. The real replay, diagnosis and checks then judge it.
"""

import argparse
import math
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import special

from ninelab._base.document import Document
from ninelab.analysis import Action, Conditions, Latency, Record, Timeline, predict
from ninelab.analysis._prediction.campaign_model import campaign_model
from ninelab.analysis._statistics.bursts import outages_of
from ninelab.analysis._statistics.cycles import Cycles
from ninelab.analysis._statistics.measurement import measure
from ninelab.analysis._verdict.examination import examine
from ninelab.analysis._verdict.judgement import judge
from ninelab.models._internal import build_model, groups

INTERVAL_S, TIME_SCALE, EXCESS = 0.02, 3600, 0.25
PART = {"mttf": "4h", "mttr": "1h"}
LONG_TAILED = {"mttf": "4h", "repair": {"lognormal": {"mean": "1h", "sigma": 1.5}}}
SPARE = PART | {"standby": {"for": "a", "idle_mttf": "20h", "switch": "20min"}}
CELLS = {  # the study, and the mean latency in seconds
    "series, exponential": ({"components": {"a": PART, "b": PART}, "model": "a and b"}, 0.02),
    "series, lognormal repairs (sigma 1.5)": (
        {"components": {"a": LONG_TAILED, "b": LONG_TAILED}, "model": "a and b"},
        0.02,
    ),
    "pair, latencies a fifth of a repair": ({"components": {"a": PART, "b": PART}, "model": "a or b"}, 0.2),
    "warm standby, switched by the harness": (
        {"components": {"a": PART, "b": SPARE}, "model": "a or b"},
        0.02,
    ),
    "two of three, one crew": (
        {
            "crews": {"one": 1},
            "components": dict.fromkeys("abc", PART | {"crew": "one"}),
            "model": "atleast(2, a, b, c)",
        },
        0.02,
    ),
}


class Testbed:
    """An action takes a lognormal time to act, and is confirmed some 10 ms after that."""

    def __init__(self, data: dict, latency_s: float) -> None:
        self.model, self._latency_s = build_model(Document(data, "study.yaml")), latency_s
        spares = frozenset(name for name, part in self.model.components.items() if part.standby_for)
        usual = Latency(
            latency_s + 0.01, latency_s + 0.01, latency_s / 3, latency_s, latency_s, added_switch_s=latency_s
        )
        self._usual = replace(usual, fail_confirmed_s=latency_s + 0.01, repair_confirmed_s=latency_s + 0.01)
        names = frozenset(self.model.components)
        self._conditions = Conditions(
            1, TIME_SCALE, INTERVAL_S, 1, names, spares, dict.fromkeys(names, self._usual)
        )
        self._prediction = predict(self.model, self._conditions)
        self._groups = groups(campaign_model(self.model, self._conditions, latencies=False))

    def _delays_s(self, rng: np.random.Generator) -> tuple[float, float]:
        acts_s = self._latency_s * rng.lognormal(-0.125, 0.5)
        return acts_s, acts_s + rng.exponential(0.01)

    def _rehearsed(self, rng: np.random.Generator) -> Latency:
        count = min(10, max(3, math.ceil(0.75 / self._latency_s)))  # as the rehearsal's budget allows
        lags_s = -rng.exponential(0.01, (2, count)) + rng.uniform(-0.5, 0.5, (2, count)) * INTERVAL_S
        spread_s = float(np.diff(lags_s, axis=0).std(ddof=1)) * special.stdtrit(count - 1, 0.975) / 1.96
        error_s = max(INTERVAL_S / math.sqrt(6), spread_s) / math.sqrt(count)
        fail_s, repair_s = lags_s.mean(axis=1).tolist()
        return replace(self._usual, fail_lag_s=fail_s, repair_lag_s=repair_s, lag_error_s=error_s)

    def campaign(
        self, rng: np.random.Generator, end_s: float
    ) -> tuple[list[Action], list[tuple[float, str, bool]]]:
        """The actions, and each moment at which a component really began or ceased to serve."""
        actions, changes = [], []
        for dynamics in self._groups:
            state, due, free_s, ready_s = dynamics.initial, {}, Counter(), 0.0
            changes += [(-1.0, name, False) for name in set(dynamics.components) - dynamics.serving(state)]
            while True:
                due = {
                    clock: due.get(clock) or (max(ready_s, free_s[clock.component]), 3600 * law.sample(rng))
                    for clock, law in dynamics.clocks(state).items()
                }
                clock = min(due, key=lambda each: sum(due[each]))
                planned_s, drawn_s = sum(due[clock]), due.pop(clock)[1]
                if planned_s > end_s:
                    break
                before, state = state, dynamics.fire(state, clock)[0][1]
                name, sent_s = clock.component, max(planned_s, free_s[clock.component])
                acts_s, ready_s = (sent_s + each for each in self._delays_s(rng))
                kind = {"switch": "activate", "fail_idle": "fail"}.get(clock.kind, clock.kind)
                actions.append(Action(name, kind, drawn_s, planned_s, sent_s, ready_s, "confirmed", 1, ""))
                free_s[name], serving = ready_s, dynamics.serving(state)
                changes += [(acts_s, each, each in serving) for each in serving ^ dynamics.serving(before)]
        return sorted(actions, key=lambda action: action.sent_s), sorted(
            changes, key=lambda change: change[0]
        )

    def records(self, seed: int) -> dict[str, Record]:
        rng, prediction = np.random.default_rng(seed), self._prediction
        cycle_s = prediction.mean_uptime_s + prediction.mean_downtime_s
        for length in (130, 260, 2000):
            actions, changes = self.campaign(rng, length * cycle_s)
            down, edges_s = set(), []
            for (time_s, name, serves), following in zip(changes, [*changes[1:], (math.inf,)], strict=True):
                (down.discard if serves else down.add)(name)
                if following[0] > time_s and self.model.is_up(down) == len(edges_s) % 2:
                    edges_s.append(time_s)
            starts_s, ends_s = np.array(edges_s[: len(edges_s) // 2 * 2]).reshape(-1, 2).T
            seen = (ends_s - starts_s > INTERVAL_S) & (starts_s - np.append(0, ends_s[:-1]) > 2 * INTERVAL_S)
            if len(seen_s := ends_s[seen]) > 100:
                break
        latencies = {name: self._rehearsed(rng) for name in self.model.components}

        def record(outages: int, starts_s: np.ndarray, ends_s: np.ndarray) -> Record:
            end_s = seen_s[outages - 1] + 5 * INTERVAL_S
            grid_s = np.arange(0, end_s, INTERVAL_S)
            begun, ended = (np.searchsorted(np.sort(each), grid_s) for each in (starts_s, ends_s))
            service = Timeline.from_changes(np.maximum(grid_s - INTERVAL_S / 2, 0), begun == ended, end_s)
            done = [action for action in actions if action.confirmed_s < end_s]
            targets = {}
            for name in self.model.components:
                own = [action for action in done if action.component == name and action.kind != "activate"]
                states = [1, *(action.kind == "repair" for action in own)]
                targets[name] = Timeline.from_changes(
                    [0, *(action.confirmed_s for action in own)], states, end_s
                )
            conditions = replace(self._conditions, latencies=latencies)
            return Record("cell", service, targets, {}, done, self.model, conditions, prediction)

        # Outages that nobody injected come in the uptime, and last as long as the others.
        lengths_s, gaps_s = (ends_s - starts_s)[:100], starts_s[1:101] - ends_s[:100]
        count, where = round(100 * EXCESS), rng.permutation(np.argsort(gaps_s)[50:])
        stray_s = np.minimum(lengths_s.sum() * EXCESS / count, 0.8 * gaps_s[where[:count]])
        stray_starts_s = ends_s[where[:count]] + rng.random(count) * (gaps_s[where[:count]] - stray_s)
        return {
            "right, 30 outages": record(30, starts_s, ends_s),
            "right, 100": record(100, starts_s, ends_s),
            "each outage 25% longer": record(100, starts_s, ends_s + EXCESS * (ends_s - starts_s)),
            "25% more from other outages": record(
                100, np.append(starts_s, stray_starts_s), np.append(ends_s, stray_starts_s + stray_s)
            ),
        }


def verdict_of(record: Record) -> str:
    outages = outages_of(record)
    service = measure(record.service, cycles=Cycles.of(record.service, outages))
    return judge(record, service, examine(record, outages, 0.95)).verdict


def cell(label: str, seeds: int) -> dict[str, Counter]:
    testbed, counts = Testbed(*CELLS[label]), {}
    for seed in range(seeds):
        for column, record in testbed.records(seed).items():
            counts.setdefault(column, Counter())[verdict_of(record)] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000, help="campaigns in each cell")
    seeds = parser.parse_args().seeds
    print("Refuted, and in brackets inconclusive.\n")
    for number, label in enumerate(CELLS):
        counts = cell(label, seeds)
        if number == 0:
            print(f"| testbed | {' | '.join(counts)} |\n|{'---|' * (len(counts) + 1)}")
        cells = (
            f"{each['refuted'] / seeds:.1%} ({each['inconclusive'] / seeds:.1%})" for each in counts.values()
        )
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
