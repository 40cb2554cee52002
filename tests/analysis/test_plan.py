import math
from dataclasses import replace

import pytest

from ninelab.analysis import Conditions, Latency, analyze
from ninelab.analysis._design.plan import plan_campaign
from ninelab.models import InputError
from sampled import exponential, log, model_of

ONE = model_of("components: {a: {mttf: 900h, mttr: 1h}}\nmodel: a")
CHAIN = model_of("""
components: {a: {mttf: 900h, mttr: 1h}}
models:
  chain:
    spn:
      places: {works: 1, failed: 0}
      transitions:
        fail: {mean: a.mttf, in: {works: 1}, out: {failed: 1}}
        repair: {mean: a.mttr, in: {failed: 1}, out: {works: 1}}
      up: works == 1
model: chain
""")
"""The same as a net, which cannot be replayed."""
SLOW = Conditions(probe_interval_s=0.1, injected=frozenset("a"))
QUICK = replace(SLOW, acceleration=100, time_scale=3600)


def kinds(plan):
    return [finding.kind for finding in plan.findings]


def test_the_planned_outages_give_the_wanted_precision():
    needed = plan_campaign(CHAIN, QUICK, precision=0.1).needed
    assert (needed.outages, needed.wall_time_s, needed.availability) == pytest.approx((846, 8460, 0.9))
    keesee = analyze(log(exponential(needed.outages))).service.keesee
    assert math.sqrt(keesee.high_ratio / keesee.low_ratio) == pytest.approx(1.1, abs=0.001)


def test_the_planned_outages_detect_the_error_nine_times_in_ten():
    outages = plan_campaign(CHAIN, QUICK, detect=0.5).needed.outages
    verdicts = [analyze(log(exponential(outages, down=1.5, seed=seed), 0.9)).verdict for seed in range(300)]
    assert 0.83 < verdicts.count("refuted") / 300 < 0.95


def test_a_replay_takes_few_outages_whatever_their_tail():
    model = model_of("components: {a: {mttf: 900h, repair: {lognormal: {mean: 1h, sigma: 1}}}}\nmodel: a")
    needed = plan_campaign(model, QUICK, precision=0.1).needed
    assert needed.outages == 50
    assert needed.precision < 0.1 < needed.detects < 0.25


def test_declared_transients_slow_the_suggestion():
    model = model_of("components: {a: {mttf: 900h, mttr: 1h}}\nmodel: a\nstartup: 20s")
    assert plan_campaign(model, SLOW).suggested.time_scale == 20


def test_the_suggestion_is_the_gentlest_that_fits_the_time():
    best = plan_campaign(CHAIN, SLOW, within_s=7200).suggested
    assert (best.time_scale, best.acceleration) == (2000, 100)
    assert best.wall_time_s == pytest.approx(232 * 18)
    followed = replace(SLOW, acceleration=best.acceleration, time_scale=best.time_scale)
    assert kinds(plan_campaign(CHAIN, followed, within_s=7200)) == []


def test_slow_targets_slow_the_suggestion():
    plan = plan_campaign(ONE, replace(QUICK, latencies={"a": Latency(30, 30, 0, 30, 30)}))
    assert plan.suggested.time_scale == 20
    assert kinds(plan) == ["quicker_than_target", "quicker_than_target", "too_coarse", "too_long"]


def test_draws_quicker_than_the_probes_and_too_short_a_stop_are_told():
    plan = plan_campaign(ONE, replace(QUICK, time_scale=36_000), stop_cycles=200, stop_s=10)
    assert kinds(plan) == ["quicker_than_probes", "too_short", "too_coarse"]
    assert plan.as_written.wall_time_s == pytest.approx(10)


def test_five_nines_are_planned_without_waiting_for_an_outage():
    model = model_of("components: {a: {mttf: 1e6, mttr: 1}, b: {mttf: 1e6, mttr: 1}}\nmodel: a or b")
    plan = plan_campaign(model, replace(SLOW, injected=frozenset("ab")))
    assert plan.suggested.wall_time_s < 3600 < 1e9 < plan.needed.wall_time_s


def test_a_service_that_never_fails_has_no_plan():
    model = model_of("components: {a: {mttf: 9, mttr: 1}, b: {mttf: 9, mttr: 1}}\nmodel: a or b")
    with pytest.raises(InputError, match="would never go down"):
        plan_campaign(model, SLOW)
