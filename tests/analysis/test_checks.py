import numpy as np
import pytest

from ninelab.analysis import Action, Conditions, Latency, analyze
from sampled import alternating, exponential, log, model_of, spans


def kinds(record, **options):
    return [finding.kind for finding in analyze(record, **options).findings]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("cycles", "runs"), [(30, 300), (200, 300), (20_000, 10)])
def test_a_sound_run_seldom_has_a_warning(cycles, runs):
    warned = sum(bool(kinds(log(exponential(cycles, seed=seed), 0.9))) for seed in range(runs))
    assert warned <= 0.02 * runs


def test_other_distributions_are_told_unless_a_model_accounts_for_them(rng):
    timeline = alternating(rng.exponential(9, 200), np.ones(200))
    (finding,) = analyze(log(timeline)).findings
    assert finding.message.startswith("Down times are not exponential") and "too wide" in finding.message
    modelled = log(
        timeline, model=model_of("components: {a: {mttf: 9s, repair: {deterministic: 1s}}}\nmodel: a")
    )
    assert kinds(modelled) == []
    assert kinds(modelled, interval="keesee") == ["not_exponential"]


def test_the_probes_resolution_is_not_taken_for_another_distribution(rng):
    times = np.round(np.cumsum(rng.exponential([9, 1], (5000, 2))) / 0.15) * 0.15
    timeline = alternating(*np.diff(times, prepend=0).reshape(-1, 2).T)
    assert kinds(log(timeline, conditions=Conditions(probe_interval_s=0.15))) == []


def test_a_few_cycles_with_a_heavy_tail_get_a_warning(rng):
    assert "heavy_tail" in kinds(log(alternating(rng.exponential(9, 40), [0.1] * 39 + [30])))
    assert "heavy_tail" not in kinds(log(alternating(rng.exponential(9, 4000), ([0.1] * 39 + [30]) * 100)))


def test_dependent_cycles_get_a_wider_block_bootstrap(rng):
    up, down = rng.exponential(9, 225), np.repeat(rng.exponential(1, 25), 9)
    dependent, shuffled = (analyze(log(alternating(up, each))) for each in (down, rng.permutation(down)))
    assert "dependent_cycles" in [finding.kind for finding in dependent.findings]
    assert (dependent.service.block, shuffled.service.block) == (15, 1)
    wide, narrow = (np.diff(each.service.bootstrap.availability)[0] for each in (dependent, shuffled))
    assert wide > 1.3 * narrow


def test_drift_is_told(rng):
    assert "drift" in kinds(
        log(alternating(rng.exponential(9, 400), rng.exponential(np.linspace(1, 3, 400))))
    )


def test_outages_near_the_probe_interval_are_told():
    assert "short_outages" in kinds(log(exponential(200), conditions=Conditions(probe_interval_s=0.5)))


def test_gaps_and_no_outage_are_told():
    assert kinds(log(spans(("up", 90), ("gap", 10)))) == ["unobserved", "no_outage"]


def repairs(late_s=0.0, outcome="confirmed"):
    times = [(10.0 * index, 10.0 * index + late_s) for index in range(20)]
    return [Action("a", "repair", 1.0, planned, sent, sent, outcome, 1, "exit 1") for planned, sent in times]


@pytest.mark.parametrize(
    ("actions", "hangs", "expected"),
    [
        (repairs(late_s=0.01), False, []),
        (repairs(late_s=0.2), False, ["late_actions"]),
        (repairs(outcome="failed"), False, ["failed_actions"]),
        (repairs(), True, ["short_outages"]),
    ],
)
def test_actions_that_strayed_from_the_plan_are_told(actions, hangs, expected):
    conditions = Conditions(probe_timeout_s=2, latencies={"a": Latency(0, 0, 0, 0, 0, hangs=hangs)})
    assert kinds(log(exponential(200), actions=actions, conditions=conditions)) == expected


def test_what_the_campaign_does_not_inject_is_told():
    model = model_of("components: {a: {mttf: 9s, mttr: 1s}, b: {mttf: 9s, mttr: 1s}}\nmodel: a and b")
    (finding,) = analyze(log(exponential(200), model=model, conditions=Conditions(injected={"a"}))).findings
    assert (finding.kind, finding.components) == ("not_injected", ("b",))
