import json
import math

import numpy as np
import pytest

from ninelab.analysis import Finding, Prediction, analyze
from ninelab.analysis._statistics.stopping import PrecisionRule
from ninelab.models import InputError
from sampled import alternating, exponential, log, spans


def with_gap(share):
    cycles = [("up", 9), ("down", 1)] * 50
    return spans(*cycles, ("gap", 500 * share / (1 - share)))


@pytest.mark.parametrize(
    ("timeline", "predicted", "verdict", "code"),
    [
        (exponential(200), None, None, 0),
        (exponential(200), 0.9, "consistent", 0),
        (exponential(200), 0.95, "refuted", 3),
        (exponential(200), 0.8, "refuted", 3),
        (exponential(200), 1.0, "refuted", 3),
        (exponential(200), 0.0, "refuted", 3),
        (exponential(30), 0.9, "consistent", 0),
        (exponential(29), 0.9, "inconclusive", 4),
        (exponential(10), 0.999, "refuted", 3),
        (spans(("up", 1000)), 0.99, "inconclusive", 4),
        (spans(("up", 1000)), 0.01, "inconclusive", 4),
        (spans(("down", 1000)), 0.99, "refuted", 3),
        (spans(("gap", 1000)), 0.99, "inconclusive", 4),
        (spans(), 0.99, "inconclusive", 4),
        (spans(), None, None, 0),
        (with_gap(0.049), 0.9, "consistent", 0),
        (with_gap(0.051), 0.9, "inconclusive", 4),
        (with_gap(0.051), 0.5, "refuted", 3),
    ],
)
def test_verdicts_and_exit_codes(timeline, predicted, verdict, code):
    analysis = analyze(log(timeline, predicted))
    assert (analysis.verdict, analysis.exit_code) == (verdict, code)
    assert json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["verdict"] == verdict


def test_the_json_has_the_contracts_fields():
    timeline = spans(("up", 999), ("down", 1), ("gap", 5))
    result = analyze(log(timeline, 0.99, targets={"web": timeline})).to_dict()
    figures = {"availability": 0.999, "uptime_s": 999, "downtime_s": 1, "unobserved_s": 5, "cycles": 1}
    assert figures.items() <= result["measured"].items()
    assert list(result["intervals"]) == ["keesee", "bootstrap"]
    assert result["predicted"]["availability"] == result["predicted"]["as_written"] == 0.99
    assert result["targets"]["web"]["measured"] == result["measured"]
    assert result["targets"]["web"]["intervals"] == result["intervals"]


def test_a_prediction_inside_one_interval_stands_unless_the_other_is_named():
    rng = np.random.default_rng(0)
    timeline = alternating(rng.exponential(9, 200), rng.lognormal(0, 1.5, 200))
    service = analyze(log(timeline)).service
    record = log(timeline, (service.keesee.availability[0] + service.bootstrap.availability[0]) / 2)
    verdicts = [analyze(record, interval=name).verdict for name in ("both", "bootstrap", "keesee")]
    assert verdicts == ["consistent", "consistent", "refuted"]


def test_the_error_that_could_be_missed_is_where_the_verdict_turns():
    timeline = exponential(200)
    low, high = analyze(log(timeline, 0.9)).downtime_error
    for error, outward in ((low, 0.999), (high, 1.001)):
        inside, outside = (1 / (1 + (1 + error) * step / 9) for step in (1 / outward, outward))
        assert analyze(log(timeline, inside)).verdict == "consistent"
        assert analyze(log(timeline, outside)).verdict == "refuted"


def test_a_long_run_does_not_refute_a_model_over_its_own_error():
    timeline = exponential(500_000, down=1.01)
    assert analyze(log(timeline, 0.9)).verdict == "refuted"
    analysis = analyze(log(timeline, Prediction(0.9, 0.1, unavailability_range=(0.099, 0.101))))
    assert analysis.verdict == "consistent"
    assert "own error" in analysis.summary


def test_withheld_faults_explain_too_little_downtime_but_not_too_much():
    notes = [Finding("limit", (), "Faults were skipped.")]
    assert analyze(log(exponential(200), 0.8, notes=notes)).verdict == "inconclusive"
    assert analyze(log(exponential(200), 0.95, notes=notes)).verdict == "refuted"


@pytest.mark.parametrize(
    ("cycles", "down", "verdict"),
    [
        (200, 1, "inconclusive"),
        (20_000, 1.05, "consistent"),
        (20_000, 1.1, "inconclusive"),
        (20_000, 1.2, "refuted"),
    ],
)
def test_a_tolerance_asks_for_equivalence(cycles, down, verdict):
    analysis = analyze(log(exponential(cycles, down=down), 0.9), tolerance=0.1)
    assert (analysis.verdict, analysis.equivalent) == (verdict, verdict == "consistent")


def test_no_outage_gives_a_one_sided_bound():
    prediction = Prediction(0.99, 0.01, mean_uptime_s=990, mean_downtime_s=10)
    service = analyze(log(spans(("up", 3000)), prediction)).service
    least_uptime = 3000 / math.log(20)
    assert service.mean_uptime_s.low == pytest.approx(least_uptime)
    assert service.keesee.availability == pytest.approx((least_uptime / (least_uptime + 10), 1))
    assert service.bootstrap.availability == pytest.approx((0.05, 1))


def test_the_event_count_interval_comes_only_by_name_and_with_its_label():
    targets = {name: exponential(300, seed=seed) for seed, name in enumerate("ab")}
    record = log(exponential(100), 0.9, targets=targets)
    assert analyze(record).event_count is None
    analysis = analyze(record, interval="event-count")
    assert analysis.event_count.high_ratio < analysis.service.keesee.high_ratio
    assert "600 component failures" in next(f.message for f in analysis.findings if f.kind == "too_narrow")


@pytest.mark.parametrize("options", [{"interval": "wald"}, {"tolerance": 0}, {"confidence": 95}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        analyze(log(exponential(5), 0.9), **options)


def run_until_precise(precision, up, down):
    rule = PrecisionRule(precision, 0.95)
    for count, cycle in enumerate(zip(up, down, strict=True), 1):
        rule.add_cycle(*cycle)
        if rule.reached:
            return analyze(log(alternating(up[:count], down[:count]))).service
    raise AssertionError("the rule never stopped")


@pytest.mark.parametrize("sigma", [0, 0.8, 1.5])
def test_a_run_stops_about_when_both_intervals_are_tight(sigma):
    rng = np.random.default_rng(3)
    service = run_until_precise(0.1, rng.exponential(9, 30_000), rng.lognormal(0, sigma, 30_000))
    both = service.keesee.hull(service.bootstrap)
    assert math.sqrt(both.high_ratio / both.low_ratio) == pytest.approx(1.1, abs=0.015)


def test_a_loose_precision_still_takes_two_hundred_cycles():
    assert run_until_precise(0.9, [9] * 300, [1] * 300).cycles == 200
