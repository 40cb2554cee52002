"""Whole campaigns on a virtual clock: the real rehearsal, agents, collector and store."""

import asyncio
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from ninelab.analysis import analyze
from ninelab.harness import RunError
from ninelab.injectors import State, TargetError
from support.virtual_lab import FlagDriver, VirtualLab

PAIR = {"a": {"mttf": 1, "mttr": 0.3}, "b": {"mttf": 2, "mttr": 0.5}}


def study(components=PAIR, model="a and b", cycles=1000, top=None, **campaign):
    campaign = {"seed": 1, "probe_interval": "100ms", "stop": {"cycles": cycles}} | campaign
    return {"time_unit": "s", "components": components, "model": model, "campaign": campaign} | (top or {})


def series(down):
    return not down


def drawn(record, name, kind):
    return [a.drawn_s for a in record.actions if (a.component, a.kind) == (name, kind) and a.drawn_s]


def assert_borne_out(record):
    result = analyze(record, confidence=0.999)
    low, high = result.service.bootstrap.availability
    assert low < record.prediction.availability < high
    return result


def test_draws_follow_their_laws_after_acceleration_and_time_scale(tmp_path):
    components = {
        "a": {"mttf": "100min", "mttr": "20s"},
        "b": {"failure": {"weibull": {"shape": 2, "scale": "200min"}}, "mttr": "30s"},
    }
    record = VirtualLab(study(components, acceleration=100, time_scale=60), series).run(tmp_path)
    for name, kind, law in [
        ("a", "fail", stats.expon(scale=1)),
        ("a", "repair", stats.expon(scale=1 / 3)),
        ("b", "fail", stats.weibull_min(2, scale=2)),
        ("b", "repair", stats.expon(scale=0.5)),
    ]:
        draws = drawn(record, name, kind)
        assert stats.kstest(draws, law.cdf).pvalue > 0.01
        assert len(set(draws)) == len(draws) > 400  # never rounded
    assert_borne_out(record)


def test_one_seed_gives_one_schedule_whatever_other_components_do(tmp_path):
    def schedule(folder, components=PAIR, **campaign):
        record = VirtualLab(study(components, cycles=80, rehearsals=0, **campaign), series).run(
            tmp_path / folder
        )
        return [(a.kind, round(a.planned_s, 9)) for a in record.actions if a.component == "a"][:40]

    first = schedule("1")
    assert len(first) == 40
    assert schedule("2") == first
    assert schedule("3", {"c": {"mttf": 5, "mttr": 0.1}} | PAIR) == first
    assert schedule("4", seed=2) != first


@pytest.mark.long
@pytest.mark.timeout(900)
def test_100000_cycles_land_on_the_exact_prediction(tmp_path):
    components = {"a": {"mttf": 0.04, "mttr": 0.01}, "b": {"mttf": 0.08, "mttr": 0.02}}
    lab = VirtualLab(
        study(components, cycles=100_000, probe_interval="8ms", rehearsals=0), series, readable=False
    )
    record = lab.run(tmp_path)
    result = analyze(record)
    assert record.prediction.availability == pytest.approx(float(Fraction(4, 5) ** 2), rel=1e-12)
    assert result.service.cycles == 100_000
    assert result.service.availability == pytest.approx(0.64, abs=0.003)
    assert result.verdict == "consistent"


def test_a_clock_starts_when_the_last_action_is_confirmed_and_outages_overlap(tmp_path):
    lab = VirtualLab(study(model="a or b", cycles=50, rehearsals=0), lambda down: len(down) < 2, 0.03, 0.2)
    record = lab.run(tmp_path)
    own = [action for action in record.actions if action.component == "a" and action.outcome == "confirmed"]
    for last, action in pairwise(own):
        assert action.planned_s == pytest.approx(last.confirmed_s + action.drawn_s)
        assert action.sent_s == pytest.approx(action.planned_s)
        assert action.confirmed_s - action.sent_s == pytest.approx(0.03 if action.kind == "fail" else 0.2)
    assert record.service.downtime_s > 0


@pytest.mark.parametrize(("model", "truth"), [("a and b", series), ("a or b", lambda down: len(down) < 2)])
@pytest.mark.slow
def test_the_rehearsed_latencies_are_what_makes_the_prediction_right(tmp_path, model, truth):
    record = VirtualLab(study(model=model, cycles=500), truth, fail_s=0.02, repair_s=0.25).run(tmp_path)
    latency = record.conditions.latencies["a"]
    assert (latency.added_up_s, latency.added_down_s) == pytest.approx((0.02, 0.25), abs=0.015)
    low, high = assert_borne_out(record).service.bootstrap.availability
    assert not low < record.prediction.as_written < high


@pytest.mark.slow
def test_a_repair_that_returns_before_it_shows_is_waited_for(tmp_path):
    class SlowToStart(VirtualLab):
        async def repair(self, name):
            asyncio.get_running_loop().call_later(0.4, self.down.discard, name)

    record = SlowToStart(study(), series, readable=False).run(tmp_path)
    assert record.conditions.latencies["a"].added_down_s == pytest.approx(0.4, abs=0.02)
    assert_borne_out(record)


def test_a_dwell_is_kept_and_counted(tmp_path):
    record = VirtualLab(study(cycles=500), series, dwell_s=0.5).run(tmp_path)
    assert record.targets["a"].durations_s[1:-1].min() >= 0.5 - 1e-9
    assert record.conditions.latencies["a"].added_down_s == pytest.approx(0.5, abs=0.02)
    assert_borne_out(record)


@pytest.mark.slow
def test_a_parent_takes_its_children_down_stops_their_clocks_and_brings_them_back(tmp_path):
    components = {
        "vm": {"mttf": 2, "mttr": 0.2},
        "a": {"mttf": 1, "mttr": 1, "runs_on": "vm"},
        "b": {"mttf": 2, "mttr": 1, "runs_on": "vm"},
    }
    record = VirtualLab(study(components), series, fail_s=0.01, repair_s=0.02).run(tmp_path)
    faults = [a.sent_s for a in record.actions if (a.component, a.kind) == ("vm", "fail")]
    repairs = [a.confirmed_s for a in record.actions if (a.component, a.kind) == ("vm", "repair")]
    of_children = np.array([a.sent_s for a in record.actions if a.component != "vm"])
    for start, end in zip(faults, repairs[:-1], strict=False):
        assert not ((start < of_children) & (of_children < end - 1e-9)).any()
    assert any(action.outcome == "superseded" for action in record.actions[:-10])
    assert any(action.drawn_s is None for action in record.actions)
    assert_borne_out(record)


def test_guests_that_start_with_their_host_and_are_slow_to_be_read_back_refute_nothing(tmp_path, monkeypatch):
    async def slow_state(driver):
        await asyncio.sleep(0.0 if driver.name == "vm" else 1.0)
        return State.DOWN if driver.name in driver.lab.down else State.UP

    class StartsItsGuests(VirtualLab):
        async def repair(self, name):
            await super().repair(name)
            if name == "vm":
                asyncio.get_running_loop().call_later(0.3, self.down.difference_update, {"a", "b"})

    monkeypatch.setattr(FlagDriver, "state", slow_state)
    guest = {"mttf": 20, "mttr": 2, "runs_on": "vm"}
    data = study({"vm": {"mttf": 5, "mttr": 2}, "a": guest, "b": guest}, cycles=60)
    result = analyze(StartsItsGuests(data, series).run(tmp_path))
    assert result.verdict == "consistent"
    assert result.replay.ratio == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_one_crew_repairs_one_component_at_a_time(tmp_path):
    components = {name: {"mttf": 1, "mttr": 0.5, "crew": "staff"} for name in "ab"}
    data = study(components, "a or b", top={"crews": {"staff": 1}})
    record = VirtualLab(data, lambda down: len(down) < 2).run(tmp_path)
    assert record.prediction.as_written == pytest.approx(0.8)  # 8/9 with a crew each
    assert_borne_out(record)


@pytest.mark.slow
def test_a_warm_spare_ages_slowly_and_is_switched_in_after_its_drawn_time(tmp_path):
    spare = {"mttf": 1, "mttr": 0.5, "standby": {"for": "a", "idle_mttf": 5, "switch": 0.2}}
    data = study({"a": {"mttf": 1, "mttr": 0.5}, "b": spare}, "a or b")

    class Pair(VirtualLab):
        async def fail(self, name):
            await super().fail(name)
            self.active = None if self.active == name else self.active

        async def activate(self, name):
            await asyncio.sleep(0.1 if name == "b" else 0)
            self.active = name

    lab = Pair(data, lambda down: lab.active is not None, activated=("a", "b"), active="a")
    record = lab.run(tmp_path)
    assert record.conditions.latencies["b"].added_switch_s == pytest.approx(0.1, abs=0.02)
    assert 0.2 > np.mean(drawn(record, "b", "activate")) > 0.08
    assert_borne_out(record)


def test_a_run_stops_when_it_is_precise_enough(tmp_path):
    record = VirtualLab(study(stop={"precision": "15%"}), series).run(tmp_path)
    low, high = analyze(record).service.keesee.availability
    assert 1.2 < ((1 - low) / low) / ((1 - high) / high) <= 1.151**2


def test_no_outage_outlasts_its_limit_and_the_verdict_says_so(tmp_path):
    record = VirtualLab(
        study(cycles=200, probe_interval="20ms", limits={"longest_outage": "0.4s"}), series
    ).run(tmp_path)
    assert record.service.durations_s[record.service.states == 0].max() < 0.5
    result = analyze(record)
    assert result.verdict == "inconclusive"
    assert {finding.components for finding in result.findings if finding.kind == "limit"} == {("a",), ("b",)}


def test_no_more_components_are_down_than_the_limit(tmp_path):
    counts = set()
    lab = VirtualLab(
        study(cycles=200, limits={"most_down": 1}), lambda down: counts.add(len(down)) or not down
    )
    assert "limit" in {finding.kind for finding in analyze(lab.run(tmp_path)).findings}
    assert counts == {0, 1}


class Unreliable(VirtualLab):
    """Each call of ``fail`` does what the next letter says: works, errs, hangs, lies, or errs and works."""

    script = ""

    async def fail(self, name):
        step, self.script = self.script[:1], self.script[1:]
        if step in ("", "w", "b"):
            await super().fail(name)
        if step == "h":
            await asyncio.sleep(1e6)
        if step in ("e", "b"):
            raise TargetError("genErr")


def lone(tmp_path, script):
    lab = Unreliable(study({"a": PAIR["a"]}, "a", cycles=5, rehearsals=0, probe_interval="20ms"), series)
    lab.script = script
    return lab.run(tmp_path)


@pytest.mark.parametrize(
    ("script", "attempts", "said"), [("e", 2, "genErr"), ("h", 2, "no answer"), ("b", 1, "genErr")]
)
def test_an_action_is_read_back_whatever_it_answered_and_retried(tmp_path, script, attempts, said):
    first = lone(tmp_path, script).actions[0]
    assert (first.outcome, first.attempts) == ("confirmed", attempts)
    assert said in first.detail


def test_a_fault_that_did_not_happen_is_not_taken_for_one(tmp_path):
    record = lone(tmp_path, "lll")
    first = record.actions[0]
    assert (first.outcome, first.attempts, first.confirmed_s) == ("failed", 3, None)
    assert (record.targets["a"].states == 0).sum() == (record.service.states == 0).sum() == 5
    assert record.targets["a"].times_s[1] > first.sent_s + 90


def test_a_driver_that_keeps_failing_ends_the_run(tmp_path):
    with pytest.raises(RunError, match="a could not be failed: genErr"):
        lone(tmp_path, "e" * 9)


@pytest.mark.parametrize(("model", "truth"), [("a and b", lambda down: len(down) < 2), ("a or b", series)])
def test_the_rehearsal_of_blind_targets_gets_through_a_wrong_model(tmp_path, model, truth):
    lab = VirtualLab(study(model=model, cycles=60), truth, repair_s=0.1, readable=False)
    record = lab.run(tmp_path)
    assert record.conditions.latencies["a"].repair_s == pytest.approx(0.1, abs=0.02)
    assert analyze(record).verdict == "refuted"


@pytest.mark.parametrize(("model", "truth"), [("a and b", series), ("a or b", lambda down: len(down) < 2)])
def test_the_rehearsal_names_a_blind_target_whose_fault_does_nothing(tmp_path, model, truth):
    class Deaf(VirtualLab):
        async def fail(self, name):
            self.down |= {name} - {"a"}

    with pytest.raises(RunError, match=r"the fault of a (or of b )?has no effect"):
        Deaf(study(model=model), truth, readable=False).run(tmp_path)


def test_overlapping_hangs_that_are_shorter_than_the_deadline_do_not_refute_a_right_model(tmp_path):
    parts = {name: {"mttf": 0.3, "mttr": 0.1} for name in "ab"}
    data = study(parts, "a or b", cycles=100, probe_interval="50ms", probe_timeout="400ms")
    result = analyze(VirtualLab(data, lambda down: len(down) < 2, hangs=True, readable=False).run(tmp_path))
    assert result.verdict == "consistent"
    assert {finding.kind for finding in result.findings} & {"short_outages", "unknown_redundancy"} == {
        "short_outages"
    }


def test_the_agents_inject_common_causes_and_failures_to_start(tmp_path):
    part = {"mttf": 20, "mttr": 0.3}
    standby = {"for": "a", "mode": "cold", "fails_to_start": 0.25}
    components = {"a": part, "b": part, "c": {"mttf": "never", "mttr": 0.3, "standby": standby}}
    causes = {"common_causes": {"rack": {"members": ["a", "b"], "beta": 0.4}}}
    lab = VirtualLab(
        study(components, "(a or c) and b", 400, causes, acceleration=10, rehearsals=0),
        lambda down: "b" not in down and not {"a", "c"} <= down,
    )
    record = lab.run(tmp_path)
    a, b, c = ({x.planned_s for x in record.actions if (x.component, x.kind) == (n, "fail")} for n in "abc")
    assert len(a & b) / len(a) == pytest.approx(0.35, abs=0.08)
    assert c <= a and len(c) / len(a) == pytest.approx(0.25, abs=0.08)
    assert_borne_out(record)
