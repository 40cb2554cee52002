import numpy as np
import pytest

from logged import read
from ninelab.analysis import Conditions, Timeline, fit
from ninelab.analysis._fit.distributions import candidates, matching_stages
from ninelab.analysis._statistics.periods import Periods, periods
from ninelab.models import InputError
from ninelab.models._distributions.distributions import (
    Deterministic,
    Erlang,
    Exponential,
    Hyperexponential,
    Lognormal,
    Weibull,
)
from sampled import alternating, exponential, log, model_of, spans

LAWS = [
    Exponential(2.0),
    Deterministic(2.0),
    Weibull(0.6, 2.0),
    Weibull(4, 2.0),
    Lognormal(2.0, 1.2),
    Erlang(4, 2.0),
    Hyperexponential((0.9, 0.1), (0.1, 9.1)),
]


def with_repairs(law, cycles=2000):
    rng = np.random.default_rng(1)
    return log(alternating(rng.exponential(100 * 3600, cycles), 3600 * law.samples(rng, cycles)))


def pasted(result, **options):
    text = result.to_yaml(**options)
    return model_of(text + f"model: {text.partition('components:')[2].split()[0].rstrip(':')}\n")


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_each_distribution_is_found_and_pastes_into_a_study(law):
    result = fit(with_repairs(law))
    life, repair = result.times["test"]
    assert (type(life.law), type(repair.law), result.findings) == (Exponential, type(law), ())
    assert repair.mean_s.low * 0.97 < 3600 * law.mean < repair.mean_s.high * 1.03
    written = pasted(result).components["test"].repair
    times = law.mean * np.array([0.1, 0.5, 0.9, 1.1, 3])
    assert written.survival(times) == pytest.approx(law.survival(times), abs=0.04)
    staged = pasted(result, stages=True).components["test"].repair
    assert staged.phases and staged.mean == pytest.approx(written.mean, rel=2e-3)


@pytest.mark.parametrize("variation", [0.25, 0.5, 1, 4, 30])
def test_stages_match_two_moments(variation):
    law, times = matching_stages(3.0, variation), np.linspace(0, 3000, 600_001)
    second = np.trapezoid(2 * times * law.survival(times), times)
    assert (law.mean, second / 9 - 1) == pytest.approx((3, variation), rel=1e-3)


def test_a_distribution_is_recovered_from_heavily_censored_times():
    rng = np.random.default_rng(0)
    lives, cuts = 3600 * Weibull(3, 10.0).samples(rng, 3000), rng.exponential(3600 * 6, 3000)
    law = candidates(Periods(np.minimum(lives, cuts), np.ones(3000, bool), lives < cuts), 0)[0].law
    assert (law.shape, law.scale) == pytest.approx((3, 10), rel=0.07)


def test_time_that_was_cut_short_counts_but_is_no_event():
    timeline = spans(("up", 100), ("down", 4), ("up", 50), ("gap", 999), ("up", 150), ("down", 2))
    life, repair = fit(log(timeline)).times["test"]
    assert (life.events, life.mean_s.value, repair.events, repair.mean_s.value) == (2, 150, 1, 6)


def test_a_parents_failure_is_not_the_childs():
    model = model_of("components: {h: {mttf: 9, mttr: 1}, g: {mttf: 9, mttr: 1, runs_on: h}}\nmodel: g")
    host = spans(("up", 10), ("down", 5), ("up", 15), ("down", 5), ("up", 5))
    guest = spans(("up", 10), ("down", 6), ("up", 4), ("down", 2), ("up", 6), ("down", 8), ("up", 4))
    life, repair = fit(log(guest, targets={"h": host, "g": guest}, model=model)).times["g"]
    assert (life.events, life.mean_s.value, repair.events, repair.mean_s.value) == (2, 12, 1, 4)


def test_sampled_exponential_times_are_still_exponential():
    edges = np.round(exponential(1000, up=90, down=10).times_s)
    life, repair = fit(log(Timeline.from_changes(edges[:-1], [1, 0] * 1000, edges[-1]))).times["test"]
    assert (type(life.law), type(repair.law), repair.fits_poorly) == (Exponential, Exponential, False)


def test_a_shape_that_no_distribution_has_is_told():
    repairs = np.random.default_rng(0).choice([1.0, 5.3], 300) + np.linspace(0, 0.3, 300)
    assert [each.kind for each in fit(log(alternating(np.full(300, 50.0), repairs))).findings] == ["poor_fit"]


def test_any_name_pastes_and_a_target_that_never_failed_is_a_comment():
    names = ["web-1", "web 1", '1st: "x"\n', "and", "null", "né"]
    targets = {name: exponential(5, seed=seed) for seed, name in enumerate(names)}
    result = fit(log(spans(), targets=targets | {"sound\nmodel: x": spans(("up", 3000))}), confidence=0.9)
    assert len(pasted(result).components) == len(names)
    assert "no failure was seen; the MTTF is at least 21.7 min" in result.to_yaml()
    assert pasted(result).document.data["uncertainty"]["web_1.mttf"]["confidence"] == 0.9


def test_a_fleet_is_fitted_together():
    record = log(spans(), targets={str(seed): exponential(2, seed=seed) for seed in range(200)})
    ((life, _),) = fit(record, together=True).times.values()
    assert life.events == 400 and life.mean_s.low < 9 < life.mean_s.high


def test_a_campaigns_times_come_with_what_acceleration_did_to_them():
    conditions = Conditions(acceleration=100, time_scale=60, injected={"a"})
    (finding,) = fit(log(exponential(5), conditions=conditions)).findings
    assert "times to failure by 6000" in finding.message and "times to repair by 60 " in finding.message


def test_nothing_observed_is_refused():
    with pytest.raises(InputError, match="nothing to fit"):
        fit(log(spans(("gap", 5))))


@pytest.mark.parametrize(
    ("log", "mttr_s"),
    [
        ("time,state\n0,up\n999,down\n1000,up", 1),
        ("start,end\n0,10\n100,110\n200,210", 10),
        ("start,end\n0,10\n100,110\n105,\n120,130", 40),
        ("time,state\n0,up\n10,down\n11,up\n20,down\n23,down", 4),
    ],
)
def test_an_outage_that_the_last_row_closes_is_a_whole_repair_and_an_open_one_is_not(tmp_path, log, mttr_s):
    target = read(tmp_path, log).service
    _, down = periods(target, starts_new=False)
    mean = down.mean(0.95)
    assert mean.value == mttr_s
    assert mean.high < 50 * mttr_s


def test_a_weibull_distribution_is_fitted_to_a_dozen_times_when_asked():
    from scipy.stats import weibull_min

    lives = np.array([412, 608, 733, 151, 980, 1204, 566, 845, 297, 1490, 677, 53]) * 3600.0
    record = log(spans(("down", 60), *(span for life in lives for span in (("up", life), ("down", 60)))))
    result = fit(record, failure="weibull", repair="lognormal")
    life, _ = result.times["test"]
    shape, _, scale = weibull_min.fit(lives / 3600, floc=0)
    assert (life.law.shape, life.law.scale) == pytest.approx((shape, scale), rel=2e-3)
    assert 0.9 < life.shape_interval[0] < shape < life.shape_interval[1] < 2.7
    assert [finding.kind for finding in result.findings] == ["too_few"]
    assert isinstance(pasted(result).components["test"].failure, Weibull)
    with pytest.raises(InputError, match="--failure gamma"):
        fit(record, failure="gamma")
