"""Chains as a study file writes them."""

import math

import pytest

from exact_chains import stiff_transitions
from ninelab._base.document import Document
from ninelab.models import InputError, simulate, solve, steady_state
from ninelab.models._load.load import build_model
from written_models import model_of

PAIR = """
    parameters: {life: 100, fix: 10}
    model: pair
    models:
      pair:
        ctmc:
          initial: both
          up: [both, one]
          transitions:
            - {from: both, to: one, rate: 2 / life, name: loss}
            - {from: one, to: none, mean: life, name: loss}
            - {from: one, to: both, mean: fix, repair: true}
            - {from: none, to: one, mean: fix, repair: true}
          measures:
            units: E(2 * both + one)
            degraded: P(one or none)
            losses: throughput(loss)
            life_of_a_unit: units / losses
            hours_on_one: accumulated(one)
"""


def test_the_stiff_chain_to_twelve_digits():
    moves = [{"from": str(a), "to": str(b), "rate": rate} for a, b, rate in stiff_transitions()]
    up = sorted({str(state) for state, _, _ in stiff_transitions() if state[0] < 4})
    model = model_of({"model": "x", "models": {"x": {"ctmc": {"up": up, "transitions": moves}}}})
    assert steady_state(model).unavailability == pytest.approx(1.1385986593843647e-12, rel=1e-12, abs=0)


def test_rewards_throughputs_and_absorption():
    solution, total = solve(model_of(PAIR)), 1 + 0.2 + 0.02
    assert solution.unavailability == pytest.approx(0.02 / total)
    assert solution.mttf_h == pytest.approx((3 / 100 + 1 / 10) / (2 / 100**2))
    assert solution.measures == pytest.approx(
        {"units": 2.2 / total, "degraded": 0.22 / total, "losses": 0.022 / total}
        | {"life_of_a_unit": 100, "hours_on_one": 100}
    )
    assert solve(model_of(PAIR), repair=False).mttf_h == pytest.approx(150)


def test_measures_are_in_the_unit_of_the_file():
    text = PAIR.replace("parameters:", "time_unit: d\n    parameters:").replace(
        "accumulated(one)", "accumulated(1, 48h)"
    )
    solution = solve(model_of(text))
    assert solution.mttf_h == pytest.approx(650 * 24)
    assert solution.measures["life_of_a_unit"] == pytest.approx(100)
    assert solution.measures["hours_on_one"] == pytest.approx(2)


def test_a_reducible_chain_ends_where_its_start_leads():
    model = model_of("""
        model: x
        models:
          x:
            ctmc:
              initial: {new: 50%, scrap: 50%}
              up: [new, ok]
              transitions:
                - {from: new, to: scrap, rate: 1}
                - {from: new, to: ok, rate: 3}
                - {from: ok, to: broken, rate: 1}
                - {from: broken, to: ok, rate: 9}
    """)
    assert steady_state(model).availability == pytest.approx(0.5 * 0.75 * 0.9)


def test_a_fixed_repair_time_is_simulated():
    """A repair succeeds if the other unit outlives it; that unit lasts 100 h in all, on average."""
    model = model_of(PAIR.replace("to: both, mean: fix", "to: both, time: {deterministic: 60}"))
    outlives = math.exp(-0.6)
    low, high = simulate(model, mttf=True, replications=3000, confidence=0.999).intervals["mttf_h"]
    assert low < 50 / (1 - outlives) + 100 < high < 1.2 * low


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("[both, one]", "[both, onee]", 7, "no state 'onee'; did you mean 'one'"),
        ("initial: both", "initial: all", 6, "no state 'all'"),
        ("initial: both", "initial: {both: 0.5, one: 0.4}", 6, "add up to 1, not 0.9"),
        ("from: none", "from: nome", 12, "nothing leads to 'nome'; did you mean 'none'"),
        ("from: none, to: one", "from: one, to: one", 12, "to itself"),
        ("initial: both", "states: [both, one]", 12, "no state 'none'"),
        ("mean: life,", "mean: life, rate: 1,", 10, "not both mean and rate"),
        ("mean: life,", "mean: 0,", 10, "must be a time above 0"),
        ("rate: 2 / life", "rate: -1", 9, "not negative, but is -1"),
        ("rate: 2 / life", "rate: 2h", 9, "a rate belongs here"),
        ("throughput(loss)", "throughput(los)", 16, "did you mean 'loss'"),
        ("P(one or none)", "one", 15, "put it inside P"),
        ("P(one or none)", "P(E(one) > 0)", 15, "cannot be nested"),
        ("P(one or none)", "P(one, none)", 15, "too many arguments"),
        ("P(one or none)", "P(one or nome)", 15, "'nome' is not defined; did you mean 'none'"),
        ("P(one or none)", "P(nome)", 15, "name of a state .* did you mean 'none'"),
        ("P(one or none)", "P(one or 2)", 15, "a name that is a number in quotes"),
        ("P(one or none)", "E(units)", 15, "cannot be used inside"),
        ("fix: 10", "fix: 10, one: 1", 14, "'one' is a parameter, and also"),
    ],
)
def test_a_slip_is_named_with_its_line(old, new, line, message):
    with pytest.raises(InputError, match=message) as caught:
        steady_state(model_of(PAIR.replace(old, new)))
    assert caught.value.line == line


def test_repairs_are_never_guessed():
    with pytest.raises(InputError, match="repair: true"):
        solve(model_of(PAIR.replace(", repair: true", "")), repair=False)


def test_states_may_be_numbers():
    moves = [{"from": 0, "to": 1, "rate": 1}, {"from": 1, "to": 0, "rate": 3}]
    chain = {"initial": 0, "up": [0], "transitions": moves, "measures": {"down": "P('1')"}}
    result = steady_state(model_of({"model": "x", "models": {"x": {"ctmc": chain}}}))
    assert (result.unavailability, result.measures["down"]) == pytest.approx((0.25, 0.25))


def test_a_chain_that_may_stay_down_for_good_has_no_mean_downtime():
    moves = [("ok", "a", 3), ("ok", "dead", 1), ("a", "b", 1), ("b", "a", 9)]
    chain = {"up": ["ok", "a"], "transitions": [{"from": a, "to": b, "rate": rate} for a, b, rate in moves]}
    solution = solve(build_model(Document({"model": "u", "models": {"u": {"ctmc": chain}}})))
    assert solution.availability == pytest.approx(0.75 * 0.9)
    assert (solution.mean_uptime_h, solution.mean_downtime_h) == (None, None)
