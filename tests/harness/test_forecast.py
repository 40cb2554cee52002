"""Forecasts of testbeds whose truth is known: on a virtual clock, and live through the command line."""

import itertools
import json
import math
import os
import signal
from dataclasses import replace

import pytest

from crash_trial import crash
from ninelab import harness
from ninelab.analysis import analyze, with_model
from ninelab.harness._commands.forecast import planner_for
from ninelab.harness._study.writing import write_measured
from ninelab.models import InputError, load_model, solve
from support import ninelab, ninelab_json, wait_until
from support.cluster import Cluster, cluster_lab, exact_unavailability
from support.flag_lab import finish
from support.virtual_lab import VirtualLab

FIELD = {"mttf": "800h", "mttr": "1h"}
YEAR_S = 8760 * 3600


def study(model="a or b", names="ab", top=None, seed=1, **campaign):
    components = {name: dict(FIELD) for name in names}
    return {"components": components, "model": model, "campaign": {"seed": seed} | campaign} | (top or {})


def causes(field, kind):
    return [cause for cause in field.causes if cause.kind == kind]


def assert_covers(field, truth):
    assert field.interval[0] <= truth <= field.interval[1] <= field.bound
    assert sum(cause.downtime_s_per_year for cause in field.causes) == pytest.approx(
        field.downtime_s_per_year
    )


@pytest.fixture(scope="module")
def balanced(tmp_path_factory):
    cluster = Cluster(failover=lambda rng: rng.uniform(0.5, 1), every=2, rejoin_s=0.75)
    return cluster_lab(study(), cluster).forecast(tmp_path_factory.mktemp("balanced"))


def test_a_balanced_pair_is_down_57_s_a_year_where_its_model_says_49(balanced):
    analysis = analyze(balanced, confidence=0.99)
    field = analysis.field
    assert_covers(field, exact_unavailability(failovers=[(1, 0.75)], share=0.5, recovery_s=0.75))
    assert field.downtime_s_per_year == pytest.approx(57.4, rel=0.02)
    assert (field.model_unavailability, field.untested) == (pytest.approx(801.0**-2), 0)
    assert analysis.verdict == "refuted"
    assert "the model says 49.2 s" in analysis.summary and "at each fault of a or b" in analysis.summary
    assert [cause.mean_s for cause in causes(field, "failover")] == pytest.approx([0.375] * 2, abs=0.06)


def test_a_common_cause_counts_in_the_field(tmp_path):
    """By the chain of the number down. Each lone fault costs a second more, and each outage two."""
    data = study(top={"common_causes": {"pair": {"members": ["a", "b"], "beta": "1%"}}})
    field = analyze(cluster_lab(data, Cluster(failover=lambda rng: 1, startup_s=2)).forecast(tmp_path)).field
    own, common = 0.99 / 800, 0.01 / 800
    one = 2 * own + common
    both = (common + one * (own + common)) / 2
    none = 1 / (1 + one + both)
    assert field.model_unavailability == pytest.approx(both * none)
    assert field.unavailability == pytest.approx((both + (2 * own + 2 * 2 * both) / 3600) * none, rel=0.005)


def test_the_bound_follows_the_rule_of_three_and_says_how_many_trials_a_target_takes(balanced):
    field = analyze(balanced).field
    assert field.bound == pytest.approx(field.interval[1] + 3 / field.lone_faults * 2 / 801, rel=0.01)
    assert field.trials_to_reach(1e-3) == 0
    assert field.trials_to_reach(1e-6) is None
    assert field.trials_to_reach(1e-5) + field.lone_faults == pytest.approx(3 * 2 / 801 / 8.15e-6, rel=0.02)


def test_the_studys_uncertainty_gives_a_second_interval(balanced):
    data = study(top={"uncertainty": {"a.mttr": ["30min", "2h"]}})
    field = analyze(with_model(balanced, VirtualLab(data, None).study.model)).field
    fixed_s = field.downtime_s_per_year - 49.2
    wanted = [(fixed_s + 49.2 * factor) / YEAR_S for factor in (0.5, 2)]
    assert field.interval_with_uncertainty == pytest.approx(wanted, rel=0.06)
    assert analyze(balanced).field.interval_with_uncertainty is None


TESTBEDS = {
    "moving leader": (
        study("atleast(2, a, b, c)", "abc"),
        {"names": ("a", "b", "c"), "needed": 2, "leader": True, "failover": lambda rng: 1.3},
        {"nodes": 3, "needed": 2, "failovers": [(1 / 3, 1.3)]},
    ),
    "slow is not stuck": (study(), {"failover": lambda rng: 12.0}, {"failovers": [(1, 12)]}),
    "ride-through": (study(), {"ride_s": 10.0}, {"ride_s": 10}),
    "slow rejoin that no outage shows": (study(), {"rejoin_s": 6.0, "last_resort": True}, {}),
    "sticks once in five": (
        study(),
        {"failover": lambda rng: math.inf if rng.random() < 0.2 else 0.0},
        {"failovers": [(0.2, 1e12)]},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TESTBEDS)
def test_the_estimate_agrees_with_the_exact_chain(tmp_path, name):
    data, truth, chain = TESTBEDS[name]
    record = cluster_lab(
        data | {"campaign": {"seed": 1, "probe_interval": "500ms"}}, Cluster(**truth)
    ).forecast(tmp_path, within_s=900)
    field, exact = analyze(record, confidence=0.99).field, exact_unavailability(**chain)
    assert field.interval[0] * 0.995 <= exact <= field.interval[1] * 1.005
    assert field.interval[1] < 3 * exact


def test_a_fail_over_that_begins_late_is_waited_for(tmp_path):
    class Late(Cluster):
        def passes(self, time_s):
            return len(self.down) < 2 and not any(
                1 < time_s - since_s < 1.5 for since_s in self.down.values()
            )

    field = analyze(cluster_lab(study(), Late()).forecast(tmp_path)).field
    assert [cause.mean_s for cause in causes(field, "failover")] == pytest.approx([0.5] * 2, abs=0.03)


def test_a_balancer_that_never_drops_a_server_is_a_partial_outage(tmp_path):
    analysis = analyze(
        cluster_lab(study(), Cluster(failover=lambda rng: math.inf, every=2)).forecast(tmp_path)
    )
    assert analysis.field.unavailability == pytest.approx(1 / 801, rel=0.03)
    assert analysis.verdict == "refuted"
    assert "failed 50% of its probes while a was down" in analysis.findings[0].message


def test_a_hidden_cut_set_is_weighed_by_its_probability(tmp_path):
    lab = VirtualLab(study("a or b or c", "abc"), lambda down: not down >= {"a", "b"})
    analysis = analyze(lab.forecast(tmp_path))
    assert analysis.field.unavailability == pytest.approx(801.0**-2, rel=0.005)
    assert [(each.kind, each.components) for each in analysis.findings] == [("hidden_cut_set", ("a", "b"))]


def test_an_outage_that_calls_no_spare_is_the_models_own_and_counts_once(tmp_path):
    data = study("(feed and a) or s")
    data["components"] = {"feed": FIELD, "a": FIELD, "s": FIELD | {"standby": {"for": "a", "mode": "hot"}}}

    class Standby(Cluster):
        def fail(self, name, time_s):
            self.down[name] = time_s

        def repair(self, name, time_s):
            self.down.pop(name, None)

        def passes(self, time_s):
            return "s" not in self.down if "a" in self.down else "feed" not in self.down

    record = cluster_lab(data, Standby(("feed", "a", "s"))).forecast(tmp_path)
    analysis = analyze(record)
    assert analysis.field.unavailability == pytest.approx(solve(record.model).unavailability, rel=0.005)
    assert analysis.verdict == "consistent"


def test_hosts_spares_and_crews_weigh_the_trials_as_the_solver_does(tmp_path):
    data = study("a or b", top={"crews": {"one": 1}})
    data["components"] = {
        "host": {"mttf": "2000h", "mttr": "4h", "crew": "one"},
        "a": FIELD | {"runs_on": "host", "crew": "one"},
        "b": FIELD | {"crew": "one", "standby": {"for": "a", "mode": "hot", "switch": "1s"}},
    }

    class Standby(Cluster):
        """It takes 3 s to switch, where the model says 1 s."""

        def fail(self, name, time_s):
            self.down[name] = time_s + 3 * (name != "b")

        def repair(self, name, time_s):
            self.down.pop(name, None)

        def passes(self, time_s):
            return not ("b" in self.down and len(self.down) > 1) and all(
                time_s >= each for each in self.down.values()
            )

    record = cluster_lab(data, Standby(("host", "a", "b"))).forecast(tmp_path)
    analysis = analyze(record)
    truth = solve(record.model.with_values({"b.standby.switch": "3s"})).unavailability
    assert analysis.field.unavailability == pytest.approx(truth, rel=0.005)
    assert "`switch: 3" in next(each.message for each in analysis.findings if each.kind == "slow_switch_over")


def test_trials_go_where_they_narrow_the_interval(tmp_path):
    class TwoPairs(Cluster):
        def fail(self, name, time_s):
            self.down[name] = time_s + (self.rng.expovariate(1) if name in "ab" else 0)

        def passes(self, time_s):
            cut = self.down.keys() >= set("ab") or self.down.keys() >= set("cd")
            return not cut and all(time_s >= each for each in self.down.values())

    lab = cluster_lab(study("(a or b) and (c or d)", "abcd"), TwoPairs(tuple("abcd")))
    field = analyze(lab.forecast(tmp_path, precision=0.05)).field
    trials = {name: cause.trials for cause in causes(field, "failover") for name in cause.components}
    assert trials["a"] + trials["b"] > 2 * (trials["c"] + trials["d"])


def test_200_components_are_not_tried_pair_by_pair(tmp_path):
    pairs = [(f"a{number}", f"b{number}") for number in range(100)]
    data = study(
        " and ".join(f"({a} or {b})" for a, b in pairs), list(itertools.chain(*pairs)), probe_interval="2s"
    )
    lab = VirtualLab(data, lambda down: not any(f"b{name[1:]}" in down for name in down if name[0] == "a"))
    analysis = analyze(record := lab.forecast(tmp_path, within_s=1200))
    tried = {each.down for each in record.transitions if each.kind == "fail" and each.purpose != "swap"}
    all_up = (800 / 801) ** 200
    assert 10 < len(tried) < 200
    assert analysis.field.untested == pytest.approx(
        1 - all_up - sum(all_up / 800 ** len(down) for down in tried), rel=1e-3
    )
    assert analysis.field.unavailability == pytest.approx(100 / 801**2, rel=1e-3)
    assert analysis.verdict == "inconclusive"


def test_the_limits_hold(tmp_path):
    longest, most = [0.0], set()

    class Watched(Cluster):
        def repair(self, name, time_s):
            most.add(len(self.down))
            longest.append(time_s - self.since_s)
            super().repair(name, time_s)

        def fail(self, name, time_s):
            self.since_s = time_s
            super().fail(name, time_s)

    data = study(limits={"most_down": 1, "longest_outage": "1s"})
    analysis = analyze(
        cluster_lab(data, Watched(failover=lambda rng: rng.choice([0.1, 5]))).forecast(tmp_path, within_s=120)
    )
    assert (most, max(longest)) == ({1}, pytest.approx(1, abs=0.1))
    assert "limit" in {each.kind for each in analysis.findings}
    assert analysis.verdict == "inconclusive"


def test_a_fault_that_does_nothing_is_not_taken_for_a_perfect_fail_over(tmp_path):
    class Deaf(VirtualLab):
        async def fail(self, name):
            self.down |= {name} - {"a"}

    with pytest.raises(harness.RunError, match="has no effect"):
        Deaf(study(), lambda down: len(down) < 2, readable=False).forecast(tmp_path)


def test_what_a_forecast_cannot_handle_is_refused_beforehand():
    never_repaired = study()
    del never_repaired["components"]["a"]["mttr"]
    chain = study(
        "net",
        top={
            "models": {
                "net": {
                    "spn": {
                        "places": {"p": 1},
                        "transitions": {"t": {"mean": "a.mttf", "in": {"p": 1}, "out": {"p": 1}}},
                        "up": "p == 1",
                    }
                }
            }
        },
    )
    for data, cause in [(never_repaired, "a is never repaired"), (chain, "a chain or a net does not say")]:
        with pytest.raises(InputError, match=cause):
            planner_for(VirtualLab(data, None).study)


@pytest.mark.slow
def test_a_fail_over_that_sticks_is_written_and_a_run_of_that_study_is_consistent(tmp_path):
    def cluster(seed):
        return Cluster(failover=lambda rng: math.inf if rng.random() < 0.2 else 0.4, startup_s=1, seed=seed)

    lab = cluster_lab(data := study(acceleration=300, time_scale=2000, stop={"cycles": 40}), cluster(1))
    record = lab.forecast(tmp_path / "forecast")
    write_measured(lab.study, json.dumps(data), record, path := tmp_path / "measured.yaml", 0.95)
    written = load_model(path)
    assert solve(written).unavailability == pytest.approx(analyze(record).field.unavailability, rel=0.1)
    recovery = written.startup or written.components["a"].rejoin
    assert recovery.mean * 3600 == pytest.approx(1, abs=0.05)
    assert (
        analyze(
            cluster_lab(written.document.data | {"campaign": data["campaign"]}, cluster(2)).run(
                tmp_path / "run"
            )
        ).verdict
        == "consistent"
    )


@pytest.mark.long
def test_a_forecast_is_stopped_resumed_written_analysed_reported_and_exported(lab):
    lab.truth = lambda down: len(down) < 2
    lab.write({name: lab.component(name, "800h", "1h") for name in "ab"}, "a or b")
    planned = ninelab_json("forecast", lab.file, "--dry-run")["states"]
    assert [each["down"] for each in planned] == [["a"], ["b"], ["a", "b"]]
    assert not lab.out.exists()

    controller = lab.start("--within", "30s", command="forecast")
    lab.wait_for_status("forecasting")
    wait_until(lambda: len(lab.down) == 2, what="both faults")
    os.killpg(controller.pid, signal.SIGKILL)
    finish(controller, -signal.SIGKILL)
    wait_until(lambda: not lab.down and lab.meta()["status"] == "killed", what="the guardian")
    earlier = harness.read_run(lab.out).transitions

    flags = "--resume", "--within", "22s", "--target", "99.999%", "--write", lab.folder / "new.yaml"
    result = ninelab_json("forecast", lab.file, "--out", lab.out, *flags, code=(0, 3, 4))
    assert result["field"]["model_unavailability"] == pytest.approx(801.0**-2)
    assert result["field"]["downtime_s_per_year"] == pytest.approx(49.2, rel=0.5)
    assert result["target"]["more_trials"] > 500
    assert not lab.down
    assert replace(harness.read_run(lab.out).transitions[0], purpose="other") == replace(
        earlier[0], purpose="other"
    )
    assert harness.load_study(lab.folder / "new.yaml").model

    assert ninelab_json("analyze", lab.out, code=(0, 3, 4))["field"] == result["field"]
    ninelab("report", lab.out, "--out", lab.folder / "report.html", code=(0, 3, 4))
    assert "Downtime a year, by cause" in (lab.folder / "report.html").read_text()
    assert {"service,down", "a,down", "b,up"} <= {
        row.partition(",")[2] for row in ninelab("export", lab.out).stdout.split()
    }


def test_outages_between_trials_make_a_forecast_inconclusive(tmp_path):
    class Disturbed(Cluster):
        def passes(self, time_s):
            return len(self.down) < 2 and not (time_s > 1 and time_s % 6 > 5.95)

    analysis = analyze(cluster_lab(study(), Disturbed()).forecast(tmp_path, within_s=300))
    assert analysis.verdict == "inconclusive"
    assert [each.kind for each in analysis.findings if each.kind in ("disturbed", "failover")] == [
        "disturbed"
    ]


@pytest.mark.slow
def test_a_killed_forecast_leaves_no_target_failed(lab):
    outcome = crash(lab, 1, command="forecast")
    assert (outcome.left_failed, outcome.damage) == (frozenset(), "")
