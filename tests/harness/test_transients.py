"""Campaigns on redundant services that take time to act, on a virtual clock."""

import asyncio
import json
import math
import re
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from ninelab.analysis import analyze, pool, with_model
from ninelab.analysis._design.plan import plan_campaign
from ninelab.harness._commands.audit import auditor_for, perform
from ninelab.harness._monitor.follow import Follower
from ninelab.harness._monitor.metrics import exposition
from ninelab.harness._monitor.page import page_data
from ninelab.harness._study.study import conditions_of
from support.cluster import Cluster, cluster_lab, exact_unavailability
from support.virtual_lab import VirtualLab

pytestmark = pytest.mark.slow

FIELD = {"mttf": "800h", "mttr": "1h"}
HAPROXY = {"failover": lambda rng: rng.uniform(0.5, 1), "every": 2, "rejoin_s": 0.75}
ETCD = {"names": ("a", "b", "c"), "needed": 2, "leader": True, "failover": lambda rng: rng.uniform(1, 1.6)}


def study(model="a or b", names="ab", part=FIELD, top=None, **campaign):
    usual = {
        "seed": 1,
        "acceleration": 400,
        "time_scale": 2000,
        "probe_interval": "50ms",
        "stop": {"cycles": 40},
    }
    return {"components": dict.fromkeys(names, part), "model": model, "campaign": usual | campaign} | (
        top or {}
    )


def finding(analysis, kind):
    (found,) = [each for each in analysis.findings if each.kind == kind]
    return found


def clock():
    return asyncio.get_running_loop().time()


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("balanced")


@pytest.fixture(scope="module")
def balanced(store):
    """A balancer with no retries, under the plain model."""
    return cluster_lab(study(), Cluster(**HAPROXY)).run(store)


def test_the_live_page_and_the_metrics_lead_with_the_verdict(balanced, store):
    analysis, snapshot = analyze(balanced), Follower(store).snapshot()
    page = page_data(snapshot)
    assert (page["verdict"], page["answer"]) == ("refuted", analysis.summary)
    families = list(text_string_to_metric_families(exposition(snapshot).decode()))
    values = {
        (each.name, *each.labels.values()): each.value for family in families for each in family.samples
    }
    assert families[0].name == "ninelab_verdict"
    wanted = {
        ("ninelab_verdict", "refuted"): 1,
        ("ninelab_verdict", "consistent"): 0,
        ("ninelab_outages_total",): 40,
        ("ninelab_downtime_error_bound_ratio", "lower"): analysis.downtime_error[0],
        ("ninelab_replay_ratio",): analysis.replay.ratio,
        ("ninelab_replay_bound_ratio", "upper"): analysis.replay.interval[1],
        ("ninelab_field_unavailability_ratio",): analysis.field.unavailability,
        ("ninelab_field_unavailability_bound_ratio", "lower"): analysis.field.interval[0],
        ("ninelab_model_field_unavailability_ratio",): analysis.field.model_unavailability,
    }
    assert {key: values[key] for key in wanted} == pytest.approx(wanted)


def test_a_fail_over_that_matters_refutes_the_plain_model_and_is_named(balanced):
    analysis = analyze(balanced)
    assert (analysis.verdict, analysis.exit_code) == ("refuted", 3)
    assert [check.name for check in analysis.checks if check.verdict != "consistent"] == ["field"]
    low, high = analysis.field.interval
    assert low < exact_unavailability(failovers=[(1, 0.75)], share=0.5, recovery_s=0.75) < high
    named = finding(analysis, "failover")
    assert named.components == ("a", "b")
    assert 300 < int(re.search(r"Write `failover: (\d+)ms`.* s a year more", named.message)[1]) < 450
    assert "uninjected_outages" not in {each.kind for each in analysis.findings}
    assert json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["replay"]["ratio"] == pytest.approx(
        1, abs=0.03
    )


def test_with_the_fail_over_declared_it_is_consistent_and_with_too_long_a_one_refuted(balanced):
    def declaring(failover):
        model = balanced.model.with_values({"a.failover": failover, "b.failover": failover})
        return analyze(with_model(balanced, model))

    right = declaring("375ms")
    assert right.verdict == "consistent"
    assert "failover" not in {each.kind for each in right.findings}
    assert declaring("3s").verdict != "consistent"


def test_a_burst_of_failed_probes_is_one_outage(balanced):
    assert analyze(balanced).service.cycles == 40
    assert (balanced.service.states == 0).sum() > 120


def test_the_prediction_counts_the_transients_that_the_model_leaves_out(balanced):
    assert balanced.prediction.availability < balanced.prediction.as_written - 0.05
    assert balanced.conditions.latencies["a"].added_down_s < 0.05


def test_one_interval_may_be_asked_to_decide_and_the_others_are_still_heard(balanced):
    analysis = analyze(balanced, interval="keesee", confidence=0.999)
    assert analysis.verdict == "consistent"
    assert "By all checks it is refuted" in analysis.summary


@pytest.mark.parametrize("probed", [True, False])
def test_a_rejoin_that_does_not_matter_refutes_nothing_at_the_suggested_settings(tmp_path, probed):
    plain = VirtualLab(study(), None).study
    best = plan_campaign(plain.model, conditions_of(plain), within_s=120).suggested
    data = study(acceleration=best.acceleration, time_scale=best.time_scale, stop={"cycles": best.outages})
    analysis = analyze(cluster_lab(data, Cluster(rejoin_s=0.75), probed=probed).run(tmp_path))
    assert analysis.verdict == "consistent"
    # Without a probe of its own, a slow rejoin cannot be told from the target's own start.
    assert [each.components for each in analysis.findings if each.kind == "rejoin"] == [("a", "b")] * probed


@pytest.mark.parametrize("lab", [{}, {"probed": False}, {"probed": False, "readable": False}])
def test_a_load_that_starts_slowly_behind_two_feeds_is_no_latency_of_either(tmp_path, lab):
    record = cluster_lab(study(), Cluster(startup_s=1), **lab).run(tmp_path)
    analysis = analyze(record)
    assert analysis.verdict == "consistent"
    assert "Write `startup: " in finding(analysis, "startup").message
    assert "rejoin" not in {each.kind for each in analysis.findings}
    assert record.conditions.latencies["a"].added_down_s < 0.1
    (cause,) = [each for each in analysis.field.causes if each.kind == "startup"][:1]
    assert cause.mean_s == pytest.approx(1, abs=0.05)


def net(transitions, places, up):
    return {"models": {"net": {"spn": {"places": places, "transitions": transitions, "up": up}}}}


def test_a_net_that_holds_the_start_is_not_given_it_again(tmp_path):
    top = net(
        {
            "fail": {"mean": "a.mttf", "servers": "infinite", "in": {"feeds": 1}, "out": {"cut": 1}},
            "repair": {"mean": "a.mttr", "servers": "infinite", "in": {"cut": 1}, "out": {"feeds": 1}},
            "stop": {"guard": "feeds == 0", "in": {"on": 1}, "out": {"off": 1}},
            "start": {"mean": "1s", "guard": "feeds > 0", "in": {"off": 1}, "out": {"on": 1}},
        },
        {"feeds": 2, "cut": 0, "on": 1, "off": 0},
        "on == 1",
    )
    lab = cluster_lab(
        study("net", top=top, stop={"cycles": 150}), Cluster(startup_s=1), probed=False, readable=False
    )
    record = lab.run(tmp_path)
    assert record.conditions.latencies["a"].added_down_s < 0.1
    analysis = analyze(record, confidence=0.99)
    assert (analysis.verdict, analysis.replay, analysis.field) == ("consistent", None, None)


def test_elections_are_measured_although_only_the_leaders_fault_calls_one(tmp_path):
    data = study("atleast(2, a, b, c)", "abc", time_scale=1000, acceleration=200)
    analysis = analyze(cluster_lab(data, Cluster(**ETCD)).run(tmp_path))
    assert "election" in finding(analysis, "failover").message
    low, high = analysis.field.interval
    assert low < exact_unavailability(3, 2, failovers=[(1 / 3, 1.3)]) < high


@pytest.mark.parametrize("probed", [True, False])
def test_a_net_gets_through_the_rehearsal_of_a_service_that_shows_only_some_faults(tmp_path, probed):
    top = net(
        {
            "fail": {"mean": "a.mttf", "servers": "infinite", "in": {"nodes": 1}, "out": {"dead": 1}},
            "repair": {"mean": "a.mttr", "servers": "infinite", "in": {"dead": 1}, "out": {"nodes": 1}},
        },
        {"nodes": 3, "dead": 0},
        "nodes >= 2",
    )
    lab = cluster_lab(study("net", "abc", top=top, stop={"duration": "2s"}), Cluster(**ETCD), probed=probed)
    assert lab.run(tmp_path).conditions.latencies.keys() == set("abc")


def test_a_rare_hidden_single_point_of_failure_refutes_a_model_whose_availability_fits(tmp_path):
    data = study("a or b or c", "abc")
    data["components"]["c"] = {"mttf": "1e6h", "mttr": "1h"}
    data["model"] = "(a or b) and (c or a or b)"
    lab = VirtualLab(data, lambda down: "c" not in down and not down >= {"a", "b"})
    analysis = analyze(lab.run(tmp_path))
    assert analysis.replay.ratio == pytest.approx(1, abs=0.03)
    assert (analysis.verdict, analysis.exit_code) == ("refuted", 3)
    assert analysis.summary.startswith("Refuted: c is a single point of failure")


def test_the_audit_reports_an_interruption_and_takes_it_for_no_cut_set(tmp_path):
    lab = cluster_lab(study(), Cluster(**HAPROXY | {"failover": lambda rng: 3.0}))
    auditor = auditor_for(lab.study, 100)
    lab.conduct(tmp_path, lambda context: perform(context, auditor))
    audit = auditor.result()
    assert audit.verdict == "consistent"
    assert sorted((each.kind, each.components) for each in audit.findings) == [
        ("failover", ("a",)),
        ("failover", ("b",)),
    ]
    assert audit.findings[0].downtime_s == pytest.approx(1.5, abs=0.1)


SECONDS = {"mttf": "4s", "mttr": "1s"}


def in_series(**campaign):
    return study(
        "a and b", part=SECONDS, **{"acceleration": 1, "time_scale": 1, "stop": {"cycles": 100}} | campaign
    )


def series(down):
    return not down


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    lab = VirtualLab(in_series(probe_interval="20ms"), series, fail_s=0.01, repair_s=0.05)
    return lab.run(tmp_path_factory.mktemp("plain"))


def repairing_in(record, mttr):
    return with_model(record, record.model.with_values({"a.mttr": mttr, "b.mttr": mttr}))


def test_the_replay_is_ten_times_sharper_than_the_intervals(plain):
    low, high = analyze(plain).downtime_error
    assert -0.03 < low < 0 < high < 0.03
    least, most = analyze(plain, interval="keesee").downtime_error
    assert most - least > 10 * (high - low)
    assert analyze(plain, tolerance=0.05).equivalent


def test_other_times_than_the_campaigns_are_judged_as_sharply(plain):
    assert [analyze(repairing_in(plain, mttr)).verdict for mttr in ("0.8s", "0.97s", "1.25s")] == [
        "refuted",
        "consistent",
        "refuted",
    ]


def test_an_unlucky_draw_is_called_so(plain):
    low = analyze(plain).service.keesee.hull(analyze(plain).service.bootstrap).availability[0]

    def predicting(availability):
        changed = {
            "availability": availability,
            "unavailability": 1 - availability,
            "unavailability_range": None,
        }
        return analyze(replace(plain, prediction=replace(plain.prediction, **changed)))

    unlucky = predicting(low - 0.01)
    assert unlucky.verdict == "consistent"
    assert "The draw was unlucky" in finding(unlucky, "unlucky_draw").message
    assert predicting(0.2).verdict == "inconclusive"


def test_unexplained_downtime_and_unexplained_uptime_do_not_cancel(tmp_path):
    data = study("a", "ab", SECONDS, acceleration=1, time_scale=1, rehearsals=0, stop={"cycles": 100})
    analysis = analyze(VirtualLab(data, lambda down: "b" not in down).run(tmp_path))
    assert analysis.replay.ratio == pytest.approx(1, abs=0.35)
    assert analysis.replay.interval[0] < 0.5 and analysis.replay.interval[1] > 1.5
    assert {check.name for check in analysis.checks if check.verdict == "refuted"} == {"structure", "replay"}


def test_a_recovery_that_grows_with_the_outage_is_no_transient(tmp_path):
    class CatchingUp(VirtualLab):
        since_s = until_s = 0

        async def fail(self, name):
            self.since_s = self.since_s if self.down else clock()
            await super().fail(name)

        async def repair(self, name):
            await super().repair(name)
            self.until_s = clock() + (clock() - self.since_s) / 3

    lab = CatchingUp(
        study("a and b", acceleration=200, stop={"cycles": 100}),
        lambda down: not down and clock() > lab.until_s,
        probed=True,
    )
    analysis = analyze(lab.run(tmp_path))
    assert analysis.verdict == "refuted"
    assert analysis.replay.ratio > 1.15


@pytest.mark.parametrize("tolerance", [None, 0.3])
@pytest.mark.parametrize("cause", ["limit", "slow repairs"])
def test_a_bias_that_cancels_a_models_error_does_not_make_it_consistent(tmp_path, cause, tolerance):
    class Loaded(VirtualLab):
        async def repair(self, name):
            await asyncio.sleep(clock() > 10 and cause == "slow repairs")
            await super().repair(name)

    limits = {"longest_outage": "0.6s"} if cause == "limit" else {}
    record = Loaded(in_series(limits=limits), series).run(tmp_path)
    wrong = repairing_in(record, "0.42s" if cause == "limit" else "2s")
    assert (
        analyze(replace(wrong, actions=(), notes=(), withheld={}, targets={}), confidence=0.99).verdict
        == "consistent"
    )
    assert analyze(wrong, tolerance=tolerance).verdict == "refuted"
    assert analyze(wrong, tolerance=tolerance, interval="keesee").verdict == "inconclusive"


@pytest.mark.parametrize("interval", ["both", "keesee"])
def test_one_failed_action_excuses_no_gross_error(plain, interval):
    lost = replace(
        plain.actions[10], outcome="failed", confirmed_s=None, sent_s=plain.actions[10].sent_s - 1e-3
    )
    record = replace(plain, actions=[*plain.actions, lost])
    assert analyze(repairing_in(record, "15s"), interval=interval).verdict == "refuted"
    assert analyze(record).verdict == "consistent"


def test_a_service_that_never_goes_down_refutes_the_model_and_the_run_ends(tmp_path):
    record = VirtualLab(in_series(stop={}, rehearsals=0, probe_interval="200ms"), lambda down: True).run(
        tmp_path
    )
    analysis = analyze(record)
    assert (analysis.verdict, analysis.replay.ratio, analysis.service.cycles) == ("refuted", 0, 0)
    assert "0 outages of the 200 wanted" in finding(analysis, "overdue").message
    without_history = analyze(replace(record, targets={}))
    assert without_history.summary.startswith("Refuted: the service was never down")


def test_a_run_ends_even_if_the_model_expects_no_outage(tmp_path):
    data = study(part=SECONDS, acceleration=1, time_scale=1, stop={"cycles": 30})
    record = VirtualLab(data, lambda down: True, uninjected=("b",)).run(tmp_path)
    assert analyze(record).verdict == "inconclusive"
    assert 30 < len(record.actions) < 500


def test_one_unfinished_outage_refutes_nothing(tmp_path):
    data = study(
        "a", "a", {"mttf": "50ms", "mttr": "1h"}, acceleration=1, time_scale=1, stop={"duration": "60s"}
    )
    record = VirtualLab(data, series).run(tmp_path)
    assert analyze(record).verdict == analyze(replace(record, targets={})).verdict == "inconclusive"


def test_pooling_a_rehearsed_run_with_an_unrehearsed_one_keeps_the_drift_findings(tmp_path, plain):
    slow = VirtualLab(in_series(probe_interval="20ms", rehearsals=0, seed=2), series, repair_s=0.5).run(
        tmp_path
    )
    pooled = pool([plain, slow])
    assert all(math.isfinite(each.repair_confirmed_s) for each in pooled.conditions.latencies.values())
    assert "latency_drift" in {each.kind for each in analyze(pooled).findings}
