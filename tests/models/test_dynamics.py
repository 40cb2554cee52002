"""Spares, coverage, crews and visits, against closed forms and chains written by hand."""

import math

import pytest
from pytest import approx

from ninelab.models import importance, solve, steady_state
from ninelab.models._core.dynamics import Clock
from ninelab.models._core.model import groups
from written_models import WholeChain, model_of


def play(dynamics, *steps):
    """Fire each ``component.kind``, taking its first outcome."""
    state = dynamics.initial
    for step in steps:
        clock = Clock(*step.split("."))
        assert clock in dynamics.clocks(state)
        state = dynamics.fire(state, clock)[0][1]
    return state


def running(dynamics, state):
    return {".".join(clock) for clock in dynamics.clocks(state)}


def by_hand(rates, up):
    chain = WholeChain(
        next(iter(rates)), lambda state: [(rate, to) for to, rate in rates[state].items()], up.__contains__
    )
    return chain.steady()[0]


NESTED = """
    components:
      app: {mttf: 10, mttr: 1, runs_on: vm}
      vm: {mttf: 20, mttr: 1, runs_on: host}
      host: {mttf: 30, mttr: 1}
      disk: {mttf: 40, mttr: 1, count: 2}
    model: app and parallel(disk)
"""


def test_a_host_stops_its_guests_and_brings_them_back_new():
    model = model_of(NESTED)
    tree, *disks = groups(model)
    assert [group.components for group in disks] == [("disk[1]",), ("disk[2]",)]
    state = play(tree, "app.fail", "host.fail")
    assert (tree.failed(state), running(tree, state)) == ({"app", "vm", "host"}, {"host.repair"})
    assert play(tree, "app.fail", "host.fail", "host.repair") == tree.initial
    assert not model.is_up({"host"}) and model.is_up({"disk[1]"})


def test_retiming_reaches_every_clock_and_the_chains_that_name_it():
    model = model_of("""
        components: {a: {mttf: 90, mttr: 1}, b: {mttf: a.mttf, mttr: 1}}
        models:
          copy:
            ctmc:
              up: [ok]
              transitions: [{from: ok, to: out, mean: a.mttf}, {from: out, to: ok, mean: a.mttr}]
        model: b and copy
    """)
    faster = model.retimed(lambda _, kind, law: law.scaled(0.1) if kind == "fail" else law)
    assert steady_state(faster).availability == approx(0.81)
    assert steady_state(model.retimed(lambda _, kind, law: None if kind == "fail" else law)).availability == 1


def test_a_spare_serves_only_between_its_switch_and_the_repair():
    (pair,) = groups(
        model_of("""
            components:
              a: {mttf: 10, mttr: 1}
              b: {mttf: 10, mttr: 1, standby: {for: a, mode: cold, switch: 1min}}
              app: {mttf: 5, mttr: 1, runs_on: b}
            model: a or app
        """)
    )
    assert (pair.serving(pair.initial), pair.failed(pair.initial)) == ({"a"}, set())
    assert running(pair, pair.initial) == {"a.fail"}
    assert pair.serving(play(pair, "a.fail")) == set()
    assert pair.serving(play(pair, "a.fail", "b.switch")) == {"b", "app"}
    assert play(pair, "a.fail", "b.switch", "a.repair") == play(pair, "a.fail", "a.repair") == pair.initial


@pytest.mark.parametrize(("mode", "idle"), [("mode: hot", 1), ("idle_mttf: 400", 0.25), ("mode: cold", 0)])
@pytest.mark.parametrize("crews", [1, 3])
def test_a_pool_of_spares_is_the_machine_repair_problem(mode, idle, crews):
    model = model_of(f"""
        crews: {{team: {crews}}}
        components:
          unit: {{mttf: 100, mttr: 2, count: 4, crew: team}}
          spare: {{mttf: 100, mttr: 2, count: 2, crew: team, standby: {{for: unit, {mode}}}}}
        model: atleast(4, unit, spare)
    """)
    rates = [(min(4, 6 - failed) + idle * max(2 - failed, 0)) / 100 for failed in range(6)]
    weights = [math.prod(rates[k] * 2 / min(k + 1, crews) for k in range(failed)) for failed in range(7)]
    solution = solve(model)
    assert solution.unavailability == approx(sum(weights[3:]) / sum(weights), rel=1e-12)
    assert solution.mttf_h == approx(sum(1 / rate for rate in rates[:3]), rel=1e-12)


def test_eighteen_of_twenty_take_a_small_chain():
    steady = steady_state(
        model_of("""
            crews: {team: 2}
            components: {crac: {mttf: 37059, mttr: 8, count: 20, crew: team}}
            model: atleast(18, crac)
        """)
    )
    weights = [math.prod((20 - k) * 8 / 37059 / min(k + 1, 2) for k in range(failed)) for failed in range(21)]
    assert (steady.states, steady.unavailability) == (21, approx(sum(weights[3:]) / sum(weights), rel=1e-12))


def test_an_unnoticed_failure_calls_no_spare():
    model = model_of("""
        components:
          a: {mttf: 100, mttr: 2, detection: {coverage: 80%, delay: 10}}
          b: {mttf: never, mttr: 2, standby: {for: a, mode: cold}}
        model: a or b
    """)
    assert steady_state(model).unavailability == approx(0.2 * 10 / (100 + 0.2 * 10 + 2))
    assert steady_state(model.submodel("a")).mean_downtime_h == approx(2 + 0.2 * 10)


def test_the_order_in_which_a_crew_works():
    def second_repaired(order):
        parts = {name: {"mttf": 9, "mttr": 1, "crew": "one"} for name in "abc"}
        (group,) = groups(
            model_of({"crews": {"one": {"size": 1, "order": order}}, "components": parts, "model": "a"})
        )
        state = play(group, "c.fail", "b.fail", "a.fail")
        (first,) = running(group, state)
        state = play(group, "c.fail", "b.fail", "a.fail", first)
        return [first, *(clock for clock in running(group, state) if clock.endswith("repair"))]

    assert second_repaired("fifo") == ["c.repair", "b.repair"]
    assert second_repaired("priority") == ["c.repair", "a.repair"]
    assert second_repaired("preemptive") == ["a.repair", "b.repair"]


def test_an_escalated_repair_waits_for_both_crews():
    model = model_of("""
        crews: {first: 2, second: 1}
        components:
          a: {mttf: 10, mttr: 1, count: 2, crew: first, escalation: {share: 0.25, crew: second, mttr: 4}}
        model: parallel(a)
    """)
    easy, hard = 0.075, 0.025
    rates = {
        "": {"e": 2 * easy, "h": 2 * hard},
        "e": {"": 1, "ee": easy, "eh": hard},
        "h": {"": 0.25, "eh": easy, "hh": hard},
        "ee": {"e": 2},
        "eh": {"h": 1, "e": 0.25},
        "hh": {"h": 0.25},
    }
    assert steady_state(model).unavailability == approx(by_hand(rates, {"", "e", "h"}), rel=1e-10)


VISITED = """
    parameters: {stages: 2, interval: 50}
    components:
      a:
        failure: {erlang: {stages: stages, mean: 100}}
        mttr: 20
        maintenance: {interval: interval, duration: 0.5, online: %s}
    model: a
"""


def test_a_visit_resets_the_ageing():
    rates = {
        "new": {"worn": 0.02, "visit": 0.02},
        "worn": {"failed": 0.02, "visit": 0.02},
        "failed": {"new": 0.05},
        "visit": {"new": 2},
    }
    steady = steady_state(model_of(VISITED % "false"))
    assert steady.unavailability == approx(by_hand(rates, {"new", "worn"}), rel=1e-10)
    assert steady.unavailability < steady_state(model_of(VISITED % "false", interval="never")).unavailability


def test_a_visit_cannot_help_a_part_that_does_not_age():
    assert steady_state(model_of(VISITED % "true", stages=1)).unavailability == approx(20 / 120, rel=1e-12)
    assert steady_state(model_of(VISITED % "false", stages=1)).unavailability > 20 / 120
    assert steady_state(model_of(VISITED % "true")).unavailability < 0.13


def test_a_visit_waits_for_its_crews_and_finds_a_hidden_failure():
    (group,) = groups(
        model_of("""
            crews: {team: 2}
            components:
              a:
                mttf: 9
                mttr: 1
                detection: {coverage: 0}
                maintenance: {interval: 5, duration: 1, crews: {team: 2}}
              b: {mttf: 9, mttr: 1, crew: team}
            model: a and b
        """)
    )
    waiting = ("b.fail", "a.visit_due")
    assert group.serving(play(group, *waiting)) == {"a"}
    assert running(group, play(group, *waiting, "b.repair", "b.fail")) == {"a.visit", "a.visit_due"}
    assert running(group, play(group, "a.fail")) == {"a.visit_due", "b.fail"}
    assert "a.repair" in running(group, play(group, "a.fail", "a.visit_due"))


def test_a_guest_that_is_never_repaired_stays_failed_while_its_cold_spare_is_idle():
    model = model_of("""
        components:
          a: {mttf: 10, mttr: 1}
          b: {mttf: never, mttr: 1, standby: {for: a, mode: cold}}
          app: {mttf: 5, runs_on: b}
        model: a or app
    """)
    (pair,) = groups(model)
    assert pair.failed(play(pair, "a.fail", "app.fail", "a.repair", "a.fail")) == {"a", "app"}
    assert steady_state(model).unavailability == approx(1 / 11)


def test_a_guest_that_is_always_down_stays_so_when_its_host_is_repaired():
    model = model_of("""
        components:
          vm: {mttf: 100h, mttr: 1h}
          app: {mttf: 800h, mttr: 1h, runs_on: vm}
          spare: {mttf: 8000h, mttr: 1h, standby: {for: app, mode: cold, switch: 30min}}
        model: app or spare
    """)
    ranked = importance(model)
    assert ranked.components["app"].risk_achievement * ranked.unavailability == approx(1.5 / 8001.5)
    assert ranked.components["app"].availability == approx(-3.11e-3, rel=2e-3)
