import math
import random
from fractions import Fraction

import pytest

from design_models import built, example, random_condition, random_hierarchy, simulate_briefly, written
from ninelab.models import InputError, cuts, importance, sensitivity, solve, steady_state
from random_formulas import exact_probability


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def index(found, name):
    return {part: getattr(indices, name) for part, indices in found.components.items()}


def series(**lives):
    return built(
        {name: {"mttf": mttf, "mttr": mttr} for name, (mttf, mttr) in lives.items()}, " and ".join(lives)
    )


def test_cost_weighted_reliability_importance_of_three_parts_in_series():
    parts = {"a": (0.8, 95), "b": (0.6, 50), "c": (0.65, 35)}
    components = {
        name: {"mttf": -8760 / math.log(r), "mttr": 8, "cost": cost} for name, (r, cost) in parts.items()
    }
    found = importance(built(components, "a and b and c"), 8760)
    assert index(found, "reliability") == close({"a": 0.39, "b": 0.52, "c": 0.48})
    assert index(found, "reliability_cost") == pytest.approx(
        {"a": 0.184167, "b": 0.375556, "c": 0.386667}, abs=5e-7
    )


def test_published_availability_importance_of_cooling_and_power():
    cooling = importance(series(chiller=(18000, 48), tower=(24816, 48), crac=(37059, 8)))
    power = importance(series(ups=(27472.53, 8.33), pdu=(555555.55, 62.5), substation=(257.069, 0.032)))
    assert cooling.normalised("availability") | power.normalised("availability") == pytest.approx(
        {
            "chiller": 1,
            "tower": 0.9992695,
            "crac": 0.9975557,
            "ups": 1,
            "pdu": 0.9998093,
            "substation": 0.9998213,
        },
        abs=5e-8,
    )


def test_published_cost_weighted_ranking_of_the_standby_study():
    ranking = importance(example("standby/a1")).normalised("availability_cost")
    expected = {"jb": 1, "subpanel": 0.99497, "strip": 0.94634, "sdt": 0.83976, "ups": 0.34993}
    assert {name: ranking[name] for name in expected} == pytest.approx(expected, abs=5e-6)


def test_published_ranking_of_power_architecture_a2():
    ranking = importance(example("power/a2"), 8760).normalised("reliability_cost")
    expected = {"ac1": 1, "sts": 0.343, "ups": 0.147, "sdt": 0.333, "jb": 0.333, "sp": 0.334, "lvp": 0.334}
    assert {name: ranking[name] for name in expected} == pytest.approx(expected, abs=5e-4)


def test_every_index_equals_exact_fractions_however_small():
    rng = random.Random(0)
    for _ in range(25):
        q = {name: 2.0 ** -rng.choice([1, 4, 30, 70]) for name in "abcde"}
        model = built(
            {name: {"unavailability": value} for name, value in q.items()}, random_condition(rng, list(q))
        )

        def down(chances, model=model):
            return 1 - exact_probability(model.formula, chances)

        for name, found in importance(model).components.items():
            usual, worst, best = down(q), down(q | {name: 1}), down(q | {name: 0})
            half = dict.fromkeys(q, 0.5)
            assert found.availability == close(float(worst - best))
            assert found.criticality == close(float((worst - best) * Fraction(q[name]) / usual))
            assert found.fussell_vesely == close(float(1 - best / usual))
            assert found.risk_achievement == close(float(worst / usual))
            assert found.risk_reduction == (close(float(usual / best)) if best else math.inf)
            assert found.structural == close(float(down(half | {name: 1}) - down(half | {name: 0})))


def test_in_a_hierarchy_each_index_is_the_gap_between_the_extremes():
    rng = random.Random(1)
    for _ in range(3):
        model = random_hierarchy(rng)
        found = importance(model).components
        assert {"chain", "net", "fed", "disk", "host", "spare"} <= found.keys()
        for name in ("a", "host", "guest", "fed", "disk", "array"):
            best = steady_state(model.with_values({f"{name}.mttf": 1e14}))
            worst = steady_state(model.with_values({f"{name}.mttf": 1e-11, f"{name}.mttr": 1e14}))
            assert found[name].availability == pytest.approx(best.availability - worst.availability, abs=1e-9)
            assert found[name].risk_achievement == close(
                worst.unavailability / steady_state(model).unavailability, 1e-7
            )


STANDBY = """
components:
  main: {mttf: 100, mttr: 10}
  spare: {mttf: main.mttf / 2, mttr: 5, standby: {for: main, mode: cold}}
  weak: {mttf: 10, mttr: 10}
  strong: {mttf: 1e20, mttr: 1}
model: (main or spare or strong) and weak
"""


def test_a_spare_takes_over_from_a_part_that_is_down_and_tiny_indices_survive():
    found = importance(written(STANDBY), 20).components
    assert found["main"].availability == close(5 / 55 * 1e-20 * 0.5)
    assert found["spare"].availability == close(10 / 110 * 1e-20 * 0.5)
    assert found["spare"].reliability == close(-math.expm1(-0.2) * 2e-19 * math.exp(-2), 1e-6)


def test_reliability_importance_through_hosts_chains_and_repair():
    model = example("vod/basic")
    found = index(importance(model, 100), "reliability")
    whole = solve(model, 100).reliability
    assert found == close(
        {name: whole / part.failure.survival(100) for name, part in model.components.items()}
    )
    chained = example("vod/redundant-nc")
    assert importance(chained, 100).components["nodes"].reliability == close(math.exp(-100 / 180.72 - 1e-3))
    pair = built({name: {"mttf": 1, "mttr": 0.1} for name in "ab"}, "a or b")
    assert importance(pair, 2, repair=True).components["a"].reliability == close(-math.expm1(-2))


def test_a_part_whose_failure_helps_has_a_negative_index():
    found = importance(built({"valve": {"mttf": 10}, "pump": {"mttf": 5}}, "pump and not valve"), 3)
    assert found.components["valve"].reliability == close(-math.exp(-3 / 5))


def test_a_simulated_model_says_so(monkeypatch):
    simulate_briefly(monkeypatch)
    model = written(
        STANDBY.replace("mttf: 100,", "failure: {weibull: {shape: 2, mean: 100}},").replace("1e20", "1")
    )
    found = importance(model)
    assert "simulated" in found.notes[0]
    assert found.components["main"].availability == close(5 / 55 * 0.25, 0.1)


@pytest.mark.parametrize("study", [importance, cuts, sensitivity])
@pytest.mark.parametrize("at_h", [-1, math.nan])
def test_a_time_that_is_negative_or_no_number_is_refused(study, at_h):
    with pytest.raises(InputError, match="a time must be finite and not negative"):
        study(built({"a": {"mttf": 10}, "b": {"mttf": 5}}, "a or b"), at_h=at_h)
