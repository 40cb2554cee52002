"""Planted errors, on a virtual clock, through the real rehearsal, agents, collector and store."""

import asyncio
import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from ninelab.analysis import Timeline, analyze, with_model
from sampled import model_of
from support.planted import planted_system
from support.virtual_lab import VirtualLab

PART = {"mttf": 5, "mttr": 2}
DIAGNOSES = {
    "hidden_single_point_of_failure",
    "hidden_cut_set",
    "unknown_redundancy",
    "slow_switch_over",
    "does_not_come_back",
    "uninjected_outages",
    "component_times",
    "failover",
    "rejoin",
    "startup",
}


def study(condition, duration="150s", **components):
    campaign = {"seed": 1, "probe_interval": "100ms", "stop": {"duration": duration}}
    return {"time_unit": "s", "components": components, "model": condition, "campaign": campaign}


def named(record):
    return [(each.kind, each.components) for each in analyze(record).findings if each.kind in DIAGNOSES]


def clock():
    return asyncio.get_running_loop().time()


def series(down):
    return not down


def pair(down):
    return not down >= {"a", "b"}


def test_a_hidden_single_point_of_failure_is_named_with_its_downtime(tmp_path):
    lab = VirtualLab(study("a or b", a=PART, b=PART), lambda down: "a" not in down, fail_s=0.02, repair_s=0.1)
    record = lab.run(tmp_path)
    assert named(record) == [("hidden_single_point_of_failure", ("a",))]
    a, b = record.targets["a"], record.targets["b"]
    times = [step / 100 for step in range(15_000)]
    only_a_s = ((a.states_at(times) == 0) & (b.states_at(times) == 1)).sum() / 100
    assert analyze(record).findings[0].downtime_s == pytest.approx(only_a_s, rel=0.1)


def test_redundancy_that_the_model_lacks_is_named(tmp_path):
    record = VirtualLab(study("a and b", a=PART, b=PART), pair).run(tmp_path)
    assert sorted(named(record)) == [("unknown_redundancy", ("a",)), ("unknown_redundancy", ("b",))]


@pytest.mark.parametrize("culprit", ["host", "guest"])
def test_a_host_is_told_from_what_runs_on_it(tmp_path, culprit):
    data = study("guest or other", host=PART, guest=PART | {"runs_on": "host"}, other=PART)
    data["campaign"]["rehearsals"] = 0
    lab = VirtualLab(data, lambda down: culprit not in down and not down >= {"guest", "other"}, repair_s=0.1)
    assert named(lab.run(tmp_path)) == [("hidden_single_point_of_failure", (culprit,))]


class SwitchingLab(VirtualLab):
    """The testbed takes ``switch_s`` to move from a to b by itself."""

    switch_s, failed_at = 1.2, 0

    async def fail(self, name):
        await super().fail(name)
        if name == "a":
            self.failed_at = clock()

    def serves(self, down):
        return "a" not in down or ("b" not in down and clock() > self.failed_at + self.switch_s)


def switching_lab(data):
    lab = SwitchingLab(data, lambda down: lab.serves(down))
    return lab


def test_an_undeclared_switch_over_is_named(tmp_path):
    record = switching_lab(study("a or b", a=PART, b=PART)).run(tmp_path)
    assert named(record) == [("failover", ("a",))]


def test_a_declared_switch_over_is_named_only_if_it_is_slower(tmp_path):
    def declaring(switch):
        spare = {"mttf": 50, "mttr": 20, "standby": {"for": "a", "mode": "hot", "switch": switch}}
        data = study("a or b", a={"mttf": 50, "mttr": 20}, b=spare)
        data["campaign"] |= {"time_scale": 10}
        return data

    record = switching_lab(declaring(1.2)).run(tmp_path)
    for switch, slower in [(1.2, 0), ({"deterministic": 1.2}, 0), (0.2, 1), ({"deterministic": 0.2}, 1)]:
        model = model_of(json.dumps(declaring(switch)))
        assert named(replace(record, model=model)) == [("slow_switch_over", ("a",))] * slower


class LyingLab(VirtualLab):
    """After the rehearsal, one repair of a in three is confirmed two seconds before it works."""

    repairs, works_at = itertools.count(), 0

    async def repair(self, name):
        await super().repair(name)
        if name == "a" and clock() > 40 and next(self.repairs) % 3 == 0:
            self.works_at = clock() + 2

    def truly_down(self, down):
        return down | {"a"} if clock() < self.works_at else down


@pytest.mark.parametrize(("condition", "service"), [("a and b", series), ("a or b", pair)])
def test_a_part_that_comes_back_late_is_named(tmp_path, condition, service):
    lab = LyingLab(study(condition, "300s", a=PART, b=PART), lambda down: service(lab.truly_down(down)))
    lab.repairs = itertools.count()
    found = named(lab.run(tmp_path))
    assert found and all("a" in names for _, names in found)
    assert {kind for kind, _ in found} <= {"rejoin", "does_not_come_back"}


def test_a_part_that_does_not_come_back_is_named(tmp_path):
    def truth(down):
        return pair(down | {"a"} if clock() > 100 else down)

    analysis = analyze(VirtualLab(study("a or b", "200s", a=PART, b=PART), truth).run(tmp_path))
    assert (analysis.findings[0].kind, analysis.findings[0].components) == ("does_not_come_back", ("a",))
    assert (analysis.verdict, analysis.field) == ("refuted", None)


@pytest.mark.parametrize("broken", [lambda time: time > 20 and time % 7 < 1, lambda time: time > 100.5])
def test_outages_that_nobody_injected_are_blamed_on_no_component(tmp_path, broken):
    lab = VirtualLab(study("a or b", a=PART, b=PART), lambda down: pair(down) and not broken(clock()))
    assert named(lab.run(tmp_path)) == [("uninjected_outages", ())]


def test_stray_outages_do_not_hide_a_single_point_of_failure(tmp_path):
    lab = VirtualLab(
        study("a or b", "300s", a=PART, b=PART), lambda down: "a" not in down and clock() % 19 < 18
    )
    assert named(lab.run(tmp_path)) == [
        ("hidden_single_point_of_failure", ("a",)),
        ("uninjected_outages", ()),
    ]


def test_an_outage_dated_just_before_its_fault_is_still_that_faults(tmp_path):
    """A fault kills the probes that are under way, and they are dated by their start."""
    record = VirtualLab(study("a or b", a=PART, b=PART), lambda down: "a" not in down).run(tmp_path)
    times, states = record.service.times_s, record.service.states
    earlier = np.maximum(times[:-1] - 0.25 * (states == 0), np.append(0, times[:-2]))
    record = replace(record, service=Timeline.from_changes(earlier, states, times[-1]))
    assert named(record) == [("hidden_single_point_of_failure", ("a",))]


def test_another_models_wrong_repair_time_is_named(tmp_path):
    record = VirtualLab(study("a and b", "300s", a=PART, b=PART), series, repair_s=0.05).run(tmp_path)
    analysis = analyze(record)
    assert (analysis.verdict, analysis.findings) == ("consistent", ())
    times = analysis.components["a"]
    assert times.expected_mttr_s == pytest.approx(2.05, abs=0.05)
    assert times.mttr_s.low < 2.05 < times.mttr_s.high and times.mttf_s.low < 5 < times.mttf_s.high
    other = model_of("components: {a: {mttf: 5s, mttr: 0.2s}, b: {mttf: 5s, mttr: 2s}}\nmodel: a and b")
    assert named(with_model(record, other)) == [("component_times", ("a",))]


class LoadedLab(VirtualLab):
    """Repairs take two seconds longer once the rehearsal is over."""

    async def repair(self, name):
        await asyncio.sleep(2 * (clock() > 15))
        await super().repair(name)


def test_latencies_that_drift_after_the_rehearsal_refute_no_model_and_save_no_wrong_one(tmp_path):
    record = LoadedLab(study("a", "400s", a={"mttf": 3, "mttr": 0.5}), series).run(tmp_path)
    analysis = analyze(record)
    assert (analysis.verdict, [each.kind for each in analysis.findings]) == (
        "inconclusive",
        ["latency_drift"],
    )
    assert analyze(with_model(record, record.model.with_values({"a.mttf": 30}))).verdict == "refuted"


def longest_telling_stay_s(record, planted):
    """The longest time for which nothing changed in a state where the model and the truth differ."""
    edges = np.unique(np.concatenate([timeline.times_s for timeline in record.targets.values()]))
    down = {name: timeline.states_at(edges[:-1]) == 0 for name, timeline in record.targets.items()}
    states = ({name for name in down if down[name][index]} for index in range(len(edges) - 1))
    return max(np.diff(edges) * [planted.truly(state) != planted.as_modelled(state) for state in states])


@pytest.mark.slow
def test_planted_errors_in_a_hundred_random_systems(tmp_path):
    """Each campaign is judged against the true structure, and against the one with the error."""
    hits = []
    for seed in itertools.count():
        planted = planted_system(seed)
        campaign = {"seed": seed, "probe_interval": "100ms", "rehearsals": 0, "stop": {"duration": "120s"}}
        lab = VirtualLab(
            planted.true_data | {"campaign": campaign}, planted.truly, fail_s=0.01, repair_s=0.05
        )
        record = lab.run(tmp_path / str(seed))
        assert named(record) == [], seed
        if longest_telling_stay_s(record, planted) > 1:  # ten probes
            found = named(with_model(record, planted.model))
            hits.append(found == [(planted.kind, planted.components)])
        if len(hits) == 100:
            break
    assert sum(hits) >= 95
