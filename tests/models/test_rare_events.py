"""Outages too rare to be seen: importance sampling, a precision that is asked for, and bounds."""

import pytest
from pytest import approx

from ninelab.models import simulate, solve, steady_state, sweep
from ninelab.models._exact.steady import SolvedGroups
from ninelab.models._simulation import hybrid
from support import ninelab_json
from written_models import model_of

CREW = {"crews": {"one": 1}, "model": "atleast(1, s)"}


@pytest.fixture(autouse=True)
def short_plain_runs(monkeypatch):
    monkeypatch.setenv("NINELAB_WORKERS", "1")
    monkeypatch.setattr(hybrid, "_EVENTS", 20_000)
    monkeypatch.setattr(hybrid, "_LEAST_EVENTS", 20_000)
    monkeypatch.setattr("ninelab.models._simulation.experiments._EVENTS", 20_000)


def test_fixed_repairs_behind_one_crew():
    """The reference is the M/D/1 queue of three machines, by its chain at the starts of repairs."""
    part = {"mttf": 10_000, "repair": {"deterministic": 8}, "count": 3, "crew": "one"}
    steady = steady_state(model_of({**CREW, "components": {"s": part}}))
    low, high = steady.unavailability_interval
    assert high < 1.06 * low and steady.unavailability == approx(5.11897e-10, rel=0.04)
    assert steady.mean_downtime_h == approx(8 / 3, rel=0.05)


def test_a_group_that_is_too_large_for_importance_sampling_keeps_its_plain_bound(monkeypatch):
    monkeypatch.setattr(hybrid, "_RARE_WORK", 1000)
    part = {"mttf": 10_000, "repair": {"deterministic": 8}, "count": 3, "crew": "one"}
    solution = solve(model_of({**CREW, "components": {"s": part}}))
    low, high = solution.intervals["unavailability"]
    assert solution.unavailability is None and low < 5.11897e-10 < high


def test_weibull_lives_and_lognormal_repairs_where_only_the_means_count():
    life, repair = {"weibull": {"shape": 2, "mean": 8000}}, {"lognormal": {"sigma": 1, "mean": 8}}
    part = {"failure": life, "repair": repair, "count": 3, "crew": "one"}
    model = model_of({**CREW, "crews": {"one": 3}, "components": {"s": part}})
    assert steady_state(model).unavailability == approx((8 / 8008) ** 3, rel=0.04)


HIDDEN = {"detection": {"coverage": 0.999, "delay": 500}, "escalation": {"share": 0.1, "mttr": 20}}
SPARE = {"standby": {"for": "a", "idle_mttf": 1e5, "fails_to_start": 1e-4}}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (HIDDEN, {"failure": {"erlang": {"stages": 3, "mean": 9000}}, "mttf": None}),
        ({"rejoin": 2}, SPARE),
        ({"maintenance": {"interval": {"deterministic": 2000}, "duration": 3}}, {}),
        (
            {"mttf": 30},
            {
                "repair": {"hyperexponential": [{"weight": 9, "mean": 1}, {"weight": 1, "mean": 30}]},
                "mttr": None,
            },
        ),
    ],
)
def test_importance_sampling_agrees_with_the_exact_chain(first, second):
    usual = {"mttf": 20_000, "mttr": 4, "crew": "one"}
    parts = {
        name: {k: v for k, v in (usual | own).items() if v}
        for name, own in zip("abc", (first, second, {}), strict=True)
    }
    model = model_of({"crews": {"one": 1}, "components": parts, "model": "a or b or c"})
    exact = steady_state(model)
    sampled = hybrid.complete(model, SolvedGroups(unsolved=[(model.groups[0], "")]), 1, 0.1).steady
    assert exact.method == "exact" and "importance sampling" in sampled.notes[-1]
    assert sampled.unavailability == approx(exact.unavailability, rel=0.15)
    assert sampled.mean_uptime_h == approx(exact.mean_uptime_h, rel=0.15)


def test_a_simulation_that_sees_no_outage_gives_a_bound_and_no_figure():
    triple = model_of({"components": {"s": {"mttf": 1e5, "mttr": 1, "count": 3}}, "model": "parallel(s)"})
    played = simulate(triple)
    assert (played.availability, played.unavailability, played.nines) == (None, None, None)
    assert simulate(triple, 10.0, replications=50).at[0].reliability is None
    assert 1e-15 < played.intervals["unavailability"][1] < 1e-7
    visits = {
        "interval": {"deterministic": 100},
        "duration": {"lognormal": {"sigma": 0.01, "mean": 1}},
        "stagger": 50,
    }
    never = model_of(
        {"components": {"s": {"mttf": "never", "count": 2, "maintenance": visits}}, "model": "parallel(s)"}
    )
    assert solve(never).unavailability is None and solve(never).intervals["unavailability"][1] < 1e-4
    assert sweep(never).to_csv().splitlines()[1].startswith(",")


def test_a_precision_is_reached_by_more_replications_or_by_importance():
    model = model_of({"components": {"s": {"mttf": 30, "mttr": 1, "count": 2}}, "model": "parallel(s)"})
    for changed, precision, down in (
        (model, 0.03, 1 / 31**2),
        (model.with_values({"s.mttf": 1e5}), 0.05, 1e-10),
    ):
        played = simulate(changed, precision=precision)
        low, high = played.intervals["unavailability"]
        assert high - low <= 2 * precision * played.unavailability
        assert played.unavailability == approx(down, rel=2 * precision)
    low, high = simulate(model, mttf=True, replications=100, precision=0.03).intervals["mttf_h"]
    assert high / low < 1.062 and low < 45 * 1.02 and high > 45 / 1.02


def test_the_command_takes_a_precision(tmp_path):
    (path := tmp_path / "one.yaml").write_text("components: {a: {mttf: 9, mttr: 1}}\nmodel: a\n")
    played = ninelab_json("simulate", path, "--horizon", "100h", "--precision", "4%")
    assert played["simulation"]["replications"] > 32 and played["unavailability"] == approx(0.1, rel=0.08)
