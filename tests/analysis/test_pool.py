from dataclasses import replace

import pytest

from ninelab.analysis import Conditions, Prediction, Timeline, analyze, pool
from ninelab.models import InputError
from sampled import exponential, log, model_of, spans
from support.virtual_lab import VirtualLab

MODEL = "components: {a: {mttf: 9s, mttr: 1s}}\nmodel: a"


def replication(seed, cycles=20, **changes):
    fields = {
        "model": model_of(MODEL),
        "conditions": Conditions(injected={"a"}),
        "provenance": {"seed": str(seed)},
    }
    return replace(log(exponential(cycles, seed=seed), 0.9, **fields), **changes)


def test_runs_too_short_alone_give_a_verdict_together():
    records = [replication(seed) for seed in range(3)]
    alone, together = [analyze(record) for record in records], analyze(pool(records))
    assert {analysis.verdict for analysis in alone} == {"inconclusive"}
    assert (together.verdict, together.service.cycles, together.service.unobserved_s) == ("consistent", 60, 0)
    assert together.service.downtime_s == pytest.approx(sum(each.service.downtime_s for each in alone))


def test_a_parameter_that_only_sets_the_seed_may_differ():
    model = model_of(MODEL + "\nparameters: {seed: 0}")
    records = [replication(seed, model=model.with_values({"seed": seed})) for seed in (1, 2)]
    assert pool(records).provenance["seed"] == "1, 2"


def test_logs_that_start_late_or_lack_a_target_are_pooled():
    early, late = spans(("up", 5), ("down", 1)), Timeline.from_changes([1e9, 1e9 + 7], [1, 0], 1e9 + 9)
    analysis = analyze(pool([log(early, targets={"x": early}), log(late), log(spans())]))
    assert (analysis.service.uptime_s, analysis.service.downtime_s, analysis.service.cycles) == (12, 3, 2)
    assert (analysis.targets["x"].uptime_s, analysis.targets["x"].unobserved_s) == (5, 9)


def test_predictions_are_weighted_by_observed_time():
    records = [
        log(spans(("up", 29), ("down", 1)), 0.9),
        log(spans(("up", 9), ("down", 1)), Prediction(0.8, 0.2)),
    ]
    assert pool(records).prediction.unavailability == pytest.approx(0.125)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (replication(1), "both have the seed 1"),
        (replication(1, provenance={}), "the same observation"),
        (replication(2, conditions=Conditions(acceleration=2, injected={"a"})), "acceleration"),
        (replication(2, conditions=Conditions(time_scale=2, injected={"a"})), "time_scale"),
        (replication(2, conditions=Conditions(injected={"b"})), "inject"),
        (replication(2, conditions=None), "only one is a campaign"),
        (replication(2, model=model_of(MODEL).with_values({"a.mttr": "2s"})), "their models"),
        (
            replication(2, model=model_of(MODEL.replace("mttr: 1s", "repair: {deterministic: 1s}"))),
            "their models",
        ),
    ],
)
def test_unlike_runs_are_refused(other, cause):
    with pytest.raises(InputError, match=f"one and two cannot be pooled: .*{cause}"):
        pool([replication(1), other], ["one", "two"])


def test_pooled_campaigns_are_diagnosed_as_one(tmp_path):
    def run(seed):
        campaign = {"seed": seed, "probe_interval": "100ms", "stop": {"duration": "60s"}}
        parts = {name: {"mttf": "5s", "mttr": "2s"} for name in "ab"}
        data = {"components": parts, "model": "a or b", "campaign": campaign}
        return VirtualLab(data, lambda down: "a" not in down, repair_s=0.02 * seed).run(tmp_path / str(seed))

    records = [run(1), run(2)]
    (finding,) = analyze(pool(records)).findings
    assert (finding.kind, finding.components) == ("hidden_single_point_of_failure", ("a",))
    assert finding.downtime_s == pytest.approx(
        sum(analyze(each).findings[0].downtime_s for each in records), rel=0.01
    )
