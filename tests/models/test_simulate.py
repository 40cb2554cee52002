"""Simulation against exact answers, and the laws that it draws from."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

from ninelab.models import InputError, simulate, solve, steady_state
from ninelab.models._distributions import distributions as laws
from ninelab.models._exact import joining
from ninelab.models._simulation import hybrid
from ninelab.models._simulation.experiments import Experiment
from support import EXAMPLES, ninelab, ninelab_json
from written_models import model_of

LAWS = [
    laws.Exponential(3),
    laws.Weibull(0.7, 3),
    laws.Lognormal(2, 0.8),
    laws.Erlang(4, 3),
    laws.Deterministic(3),
    laws.Empirical((1, 2, 2, 7)),
    laws.Hyperexponential((0.3, 0.6, 0.1), (1, 0.2, 9)),
    laws.Exponential(1).shifted(0.5).scaled(2),
]
EVERYTHING = """
    crews: {team: 1}
    components:
      host: {mttf: 40, mttr: 2}
      a:
        failure: {erlang: {stages: 2, mean: 15}}
        mttr: 2
        runs_on: host
        crew: team
        maintenance: {interval: 9, duration: 1, online: true}
      b:
        mttf: 15
        mttr: 2
        crew: team
        standby: {for: a, idle_mttf: 30, switch: 0.2}
        detection: {coverage: 0.7, delay: 3}
      disk: {mttf: 20, mttr: 3, count: 3}
    models:
      link:
        ctmc:
          up: [ok, slow]
          transitions:
            - {from: ok, to: slow, mean: 10}
            - {from: slow, to: cut, mean: 10}
            - {from: slow, to: ok, mean: 2, repair: true}
            - {from: cut, to: ok, mean: 2, repair: true}
          measures: {slowed: P(slow)}
    model: (a or b) and atleast(3, disk, link)
"""


@pytest.fixture(autouse=True)
def short_and_serial(monkeypatch):
    monkeypatch.setenv("NINELAB_WORKERS", "1")
    monkeypatch.setattr(hybrid, "_EVENTS", 100_000)


def inside(value, interval):
    return interval[0] <= value <= interval[1]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_law_agrees_with_its_draws_and_its_stages(law):
    draws, times = law.samples(np.random.default_rng(0), 50_000), np.array([0.0, 0.5, 2, 3, 8])
    assert draws.mean() == approx(law.mean, rel=0.04)
    assert law.survival(times) == approx((draws[:, None] > times).mean(axis=0), abs=0.01)
    assert law.survival(times) + law.cdf(times) == approx(1)
    if law.phases:
        onward, ending = np.array(law.phases).T
        generator = np.diag(-onward - ending) + np.diag(onward[:-1], 1)
        assert [linalg.expm(generator * time)[0].sum() for time in times] == approx(law.survival(times))


def test_the_long_run_of_every_feature_at_once():
    model = model_of(EVERYTHING)
    exact, simulated = solve(model), simulate(model, horizon_h=10_000, confidence=0.999)
    assert not exact.intervals and not simulated.notes
    for figure in ("availability", "unavailability", "mean_uptime_h", "mean_downtime_h"):
        assert inside(getattr(exact, figure), simulated.intervals[figure])
        assert getattr(simulated, figure) == approx(getattr(exact, figure), rel=0.05)
    assert inside(exact.measures["link.slowed"], simulated.intervals["measures.link.slowed"])


@pytest.mark.parametrize("repair", [None, True, False])
def test_the_first_outage_of_every_feature_at_once(repair):
    model = model_of(EVERYTHING)
    exact = solve(model, 6, repair=repair)
    simulated = simulate(model, 6, mttf=True, repair=repair, replications=1000, confidence=0.999)
    assert not exact.intervals and not exact.at[0].intervals
    assert inside(exact.mttf_h, simulated.intervals["mttf_h"])
    assert inside(exact.reliability, simulated.at[0].intervals["reliability"])
    assert inside(exact.instantaneous_availability, simulated.at[0].intervals["availability"])


def test_intervals_cover_as_often_as_they_say():
    model = model_of("components: {a: {mttf: 20, repair: {lognormal: {mean: 1, sigma: 1.2}}}}\nmodel: a")
    runs = [
        simulate(model, horizon_h=2000, replications=10, confidence=0.8, seed=seed) for seed in range(200)
    ]
    assert 145 <= sum(inside(1 / 21, run.intervals["unavailability"]) for run in runs) <= 175


def test_one_seed_gives_one_result_in_any_order():
    def backwards(function, items):
        return [function(item) for item in reversed(items)][::-1]

    model = model_of(EVERYTHING)
    first, second, other = (
        Experiment(model, seed, replications=4, mapper=mapper).long_run(500)
        for seed, mapper in ((1, map), (1, backwards), (2, map))
    )
    assert first == second != other


def test_solve_simulates_only_what_it_must_and_says_so():
    model = model_of("""
        crews: {team: 1}
        components:
          unit: {mttf: 10, repair: {deterministic: 3}, count: 2, crew: team}
          rare: {mttf: 1e9, mttr: 1}
        model: parallel(unit) or rare
    """)
    # The other unit is down too for the part of a repair that it does not outlive.
    outlives = math.exp(-0.3)
    pair_down = (3 - 10 * (1 - outlives)) / (3 + outlives * 5)
    steady = steady_state(model)
    assert (steady.method, steady.notes[0]) == (
        "simulation",
        "simulated, because unit[1] has a deterministic time",
    )
    assert inside(pair_down * 1e-9, steady.unavailability_interval)
    assert steady.unavailability == approx(pair_down * 1e-9, rel=0.03, abs=0)


def test_a_cold_spare_adds_its_whole_life_whatever_the_law():
    model = model_of("""
        components:
          a: &wearing {failure: {weibull: {shape: 3, mean: 100}}}
          b: {<<: *wearing, standby: {for: a, mode: cold}}
        model: a or b
    """)
    solution = solve(model)
    assert inside(200, solution.intervals["mttf_h"]) and solution.mttf_h == approx(200, rel=0.02)
    assert solution.availability == 0 and "availability" not in solution.intervals


def test_groups_that_cannot_be_joined_are_simulated_whole(monkeypatch):
    model = model_of(
        """
        components: {h: {mttf: 9, mttr: 1}, a: {mttf: 3, mttr: 1, runs_on: h, count: 2}, b: {mttf: 9}}
        model: parallel(a) or b
        """
    )
    exact = steady_state(model).unavailability
    monkeypatch.setattr(joining, "MOST_CELLS", 0)
    monkeypatch.setattr("ninelab.models._simulation.experiments._EVENTS", 50_000)
    steady = steady_state(model)
    assert steady.method == "simulation" and inside(exact, steady.unavailability_interval)


def test_changes_at_one_instant_are_not_an_outage():
    model = model_of(
        "components: {a: {failure: {deterministic: 3}, repair: {deterministic: 1}}}\nmodel: a or not a"
    )
    assert simulate(model, horizon_h=100).notes[-1].startswith("no outage was seen")


def test_a_fixed_availability_is_simulated_too():
    model = model_of("components: {a: {unavailability: 1e-4}, b: {mttf: 1e4, mttr: 1}}\nmodel: a and b")
    simulated = simulate(model, horizon_h=1e7)
    assert simulated.unavailability == approx(2e-4, rel=0.03) and simulated.mean_uptime_h is None
    with pytest.raises(InputError, match="an `mttf` on every part"):
        simulate(model, mttf=True)


def test_what_was_too_rare_to_see_is_said():
    model = model_of(
        "components: {a: {mttf: 10, mttr: 0.01}, flood: {mttf: 1e8, mttr: 1e5}}\nmodel: a and flood"
    )
    assert any("flood fails too rarely" in note for note in simulate(model, horizon_h=1000).notes)
    never = simulate(model.submodel("flood"), horizon_h=1000)
    assert never.intervals["unavailability"] == (0, 1) and never.unavailability is None


def test_the_solve_command():
    service = EXAMPLES / "vod" / "service.yaml"
    result = ninelab_json("solve", service, "--set", "app_repair=30min", "--at", "2d")
    assert result["availability"] == approx(0.9978749903, abs=1e-10)
    assert result["unavailability"] * 8760 == result["downtime_h_per_year"]
    assert 10 ** -result["nines"] == approx(result["unavailability"])
    assert result["mean_downtime_h"] / result["mean_uptime_h"] == approx(1 / result["availability"] - 1)
    assert result["reliability"] == approx(math.exp(-48 / result["mttf_h"]))
    assert result["instantaneous_availability"] == approx(result["availability"], rel=1e-6)
    assert (result["states"], result["measures"], result["repair"]) == (5, {}, "ignored")
    table = ninelab("solve", EXAMPLES / "textbook" / "parallel-pair.yaml", "--repair").stdout
    assert "6.5 h" in table and "counted" in table
    assert "--at soon: 'soon' is not defined" in ninelab("solve", service, "--at", "soon", code=2).stderr


def test_the_simulate_command():
    result = ninelab_json("simulate", EXAMPLES / "vod" / "basic.yaml", "--horizon", "10y", "--seed", "3")
    assert inside(0.9885713539, result["intervals"]["availability"])
    assert result["simulation"]["horizon_h"] == 87_600
