"""Visits by the calendar, and other fixed times that keep parts in step."""

import math

import numpy as np
import pytest
from pytest import approx

from ninelab.models import InputError, importance, simulate, steady_state
from ninelab.models._exact.steady import joined
from ninelab.models._simulation.component_engine import GroupSimulator
from ninelab.models._simulation.rare import RareSampler
from written_models import model_of

VISITS = {"interval": {"deterministic": 2160}, "duration": {"deterministic": 4}}


@pytest.fixture(autouse=True)
def one_worker(monkeypatch):
    monkeypatch.setenv("NINELAB_WORKERS", "1")


def pair(model="parallel(ups)", **keys):
    return model_of({"components": {"ups": {"count": 2, **keys}}, "model": model})


def test_visits_that_fall_due_together_take_both_parts():
    steady = steady_state(pair(mttf="never", mttr=8, maintenance=VISITS))
    assert steady.method == "exact"
    assert (steady.unavailability, steady.mean_downtime_h) == approx((4 / 2160, 4), rel=1e-11)


@pytest.mark.parametrize(("stagger", "down_h", "outages"), [(1, 5, 1), (4, 8, 1), (1000, 8, 2)])
def test_staggered_visits_of_parts_in_series(stagger, down_h, outages):
    visits = VISITS | {"stagger": stagger, "offset": 7}
    steady = steady_state(pair("series(ups)", mttf="never", mttr=8, maintenance=visits))
    assert (steady.unavailability, steady.mean_downtime_h) == approx((down_h / 2160, down_h / outages))


@pytest.mark.parametrize(("stagger", "factor"), [(0, 1 / 3), (360, 5 / 24)])
def test_periodic_tests_give_the_textbook_chance_of_failure_on_demand(stagger, factor):
    tests = {"interval": {"deterministic": 720}, "duration": 1e-7, "online": True, "stagger": stagger}
    model = pair(mttf=1e8, mttr=1e-7, detection={"coverage": 0}, maintenance=tests)
    assert steady_state(model).unavailability == approx(factor * (720 / 1e8) ** 2, rel=1e-5)


def test_periodic_tests_with_a_common_cause():
    tests = {"interval": {"deterministic": 720}, "duration": 1e-7, "online": True}
    part = {"mttf": 1e4, "mttr": 1e-7, "count": 2, "detection": {"coverage": 0}, "maintenance": tests}
    causes = {"fuel": {"members": "gen", "beta": 0.1}}
    model = model_of({"components": {"gen": part}, "common_causes": causes, "model": "parallel(gen)"})
    one, either = (-math.expm1(-x) / x for x in (0.072, 1.9 * 0.072))
    assert steady_state(model).unavailability == approx(1 - 2 * one + either, rel=1e-6)


@pytest.mark.parametrize(
    ("other", "method"),
    [
        ({"maintenance": {"interval": {"deterministic": 30}, "duration": 2, "offset": 1}}, "exact"),
        ({"maintenance": {"interval": {"deterministic": 20}, "duration": 2}, "runs_on": "host"}, "exact"),
        ({"maintenance": {"interval": {"empirical": [20, 40]}, "duration": 2}}, "simulation"),
    ],
)
def test_calendars_agree_with_the_simulation_of_the_whole(other, method, monkeypatch):
    monkeypatch.setattr("ninelab.models._simulation.hybrid._EVENTS", 100_000)
    visits = {"interval": {"deterministic": 20}, "duration": {"deterministic": 3}}
    parts = {
        "a": {"failure": {"erlang": {"stages": 2, "mean": 40}}, "mttr": 2, "maintenance": visits},
        "b": {"mttf": 50, "mttr": 1, **other},
        "host": {"mttf": 60, "mttr": 1},
    }
    model = model_of({"components": parts, "model": "(a or b) and host"})
    steady, played = steady_state(model), simulate(model, horizon_h=12_000, replications=16, confidence=0.999)
    assert steady.method == method
    for name in ("unavailability", "mean_downtime_h"):
        low, high = played.intervals[name]
        assert 0.99 * low < getattr(steady, name) < 1.01 * high


def test_parts_with_fixed_lives_and_repairs_stay_in_step(monkeypatch):
    monkeypatch.setattr("ninelab.models._simulation.hybrid._EVENTS", 50_000)
    model = pair(failure={"deterministic": 9.5}, repair={"deterministic": 0.5})
    assert steady_state(model).unavailability == approx(0.05, rel=2e-3)


def test_nets_with_fixed_times_stay_in_step(monkeypatch):
    monkeypatch.setattr("ninelab.models._simulation.experiments._EVENTS", 50_000)
    jumps = [{"from": a, "to": b, "time": {"deterministic": hours}} for a, b, hours in ("xy9", "yx1")]
    chain = {"ctmc": {"up": ["x"], "transitions": jumps}}
    model = model_of({"models": {"a": chain, "b": chain}, "model": "a or b"})
    assert steady_state(model).unavailability == approx(0.1, rel=2e-3)


def test_only_a_calendar_can_be_staggered():
    with pytest.raises(InputError, match="need a calendar"):
        pair(mttf=9, mttr=1, maintenance={"interval": 5, "duration": 1, "stagger": 2})


def test_importance_does_not_take_calendars_in_series_apart():
    ranked = importance(pair("series(ups)", mttf="never", mttr=8, maintenance=VISITS))
    assert ranked.components["ups[1]"].risk_reduction == approx(1)


BACK_TO_BACK = {
    "interval": {"deterministic": "1d"},
    "duration": {"deterministic": "100min"},
    "stagger": "100min",
}


def test_visits_that_follow_each_other_do_not_overlap_by_rounding():
    parts = {"mttf": "never", "mttr": 8, "maintenance": BACK_TO_BACK}
    assert simulate(pair(**parts), 2400, repair=True, replications=2).reliability is None  # no outage
    in_series = simulate(pair("series(ups)", **parts), horizon_h=24_000, replications=2)
    assert in_series.mean_downtime_h == approx(200 / 60, rel=2e-3)


def test_importance_sampling_counts_no_outage_between_two_visits():
    part = {"mttf": 1e5, "mttr": 8, "count": 2, "crew": "two", "maintenance": BACK_TO_BACK}
    model = model_of({"crews": {"two": 2}, "components": {"ups": part}, "model": "parallel(ups)"})
    sampler = RareSampler(model, GroupSimulator(model.groups[0]), 4, np.random.default_rng(0))
    sampler.extend(20_000)
    _, down, frequency = np.mean(joined(model, [sampler.patterns()], 4), axis=1)
    exact = steady_state(model)
    assert (down, down / frequency) == approx((exact.unavailability, exact.mean_downtime_h), rel=0.15)


def test_fixed_times_of_nets_and_of_lone_parts_meet_exactly():
    """The chain is down from 0.2 to 0.3 and the part from 0.3 to 0.6, in every 0.6 hours."""
    steps = (("x", "y", 0.2), ("y", "z", 0.1), ("z", "x", 0.3))
    jumps = [{"from": a, "to": b, "time": {"deterministic": hours}} for a, b, hours in steps]
    part = {"failure": {"deterministic": 0.3}, "repair": {"deterministic": 0.3}}
    chain = {"ctmc": {"up": ["x", "z"], "transitions": jumps}}
    model = model_of({"components": {"b": part}, "models": {"a": chain}, "model": "a and b"})
    assert simulate(model, horizon_h=600, replications=2).mean_downtime_h == approx(0.4, rel=2e-3)


def two_calendars(first_h, second_h):
    parts = {
        name: {"mttf": "never", "mttr": 8, "maintenance": VISITS | {"interval": {"deterministic": hours}}}
        for name, hours in (("a", first_h), ("b", second_h))
    }
    return model_of({"components": parts, "model": "a or b"})


def test_calendars_that_drift_slowly_apart_meet_in_every_phase():
    """Whole hours of overlap add up to the same as if the phases were independent."""
    assert steady_state(two_calendars(720, 721)).unavailability == approx(4 / 720 * 4 / 721, rel=1e-9)
    simulated = simulate(two_calendars(40, 40.25), horizon_h=2500, replications=100)
    low, high = simulated.intervals["unavailability"]
    assert low < 4 / 40 * 4 / 40.25 < high < 2 * low
    assert "every phase" in simulate(two_calendars(40, 40.01), horizon_h=2500, replications=2).notes[0]


def test_importance_sampling_meets_calendars_in_every_phase():
    tests = {"duration": 1e-3, "online": True}
    part = {"mttf": 1e7, "mttr": 1e-3, "detection": {"coverage": 0}, "crew": "two"}
    parts = {
        name: part | {"maintenance": tests | {"interval": {"deterministic": hours}}}
        for name, hours in (("a", 720), ("b", 724))
    }
    model = model_of({"crews": {"two": 2}, "components": parts, "model": "a or b"})
    sampler = RareSampler(model, GroupSimulator(model.groups[0]), 16, np.random.default_rng(0))
    sampler.extend(20_000)
    assert joined(model, [sampler.patterns()], 16).down.mean() == approx(360 * 362 / 1e14, rel=0.1)


def test_visits_at_one_instant_start_one_failover():
    visits = {"interval": {"deterministic": 10}, "duration": {"deterministic": 4}}
    parts = {"a": {"mttf": "never", "mttr": 1, "count": 2, "maintenance": visits, "failover": 0.01}}
    model = model_of({"components": parts | {"b": {"mttf": "never"}}, "model": "parallel(a) or b"})
    assert simulate(model, horizon_h=5000, replications=4).unavailability == approx(0.001, rel=0.1)
