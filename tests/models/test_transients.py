"""`failover`, `rejoin` and `startup`, against a chain written from their definitions."""

import random

import pytest
from pytest import approx

from ninelab.models import InputError, importance, sensitivity, simulate, solve, steady_state, sweep
from ninelab.models._internal import (
    Deterministic,
    Exponential,
    Hyperexponential,
    groups,
    parameter_samples,
    with_transients,
)
from written_models import WholeChain, model_of, random_condition

WEB = {"mttf": "800h", "mttr": "1h", "failover": "375ms", "rejoin": "750ms"}
PAIR = {"components": {"web1": WEB, "web2": WEB}, "model": "web1 or web2"}
SECONDS_A_YEAR = 8760 * 3600


def by_definition(parts, holds, startup=0, one_crew=False):
    """A state is the failed parts in order, those that rejoin, those that fail over, and the start-up."""

    def with_guests(name):
        return {name, *(guest for guest, part in parts.items() if part.get("runs_on") == name)}

    def counted(failed, joining):
        return set(parts).difference(*map(with_guests, {*failed, *joining}))

    def moves(state):
        failed, joining, over, starting = state
        before, down = counted(failed, joining), set().union(*map(with_guests, failed))

        def to(failed, joining, over):
            now = holds(counted(failed, joining))
            return failed, joining, over, bool(startup) and now and (starting or not holds(before))

        for name, part in parts.items():
            hit = with_guests(name)
            if name not in down:
                after = (*(other for other in failed if other not in hit), name), joining - hit
                longest = max(sorted(hit & before), key=lambda n: parts[n].get("failover", 0), default=None)
                starts = longest and parts[longest].get("failover") and holds(counted(*after))
                yield 1 / part["mttf"], to(*after, over | {longest} if starts else over)
            if name in (failed[:1] if one_crew else failed):
                back = {each for each in hit if parts[each].get("rejoin")}
                yield 1 / part["mttr"], to(tuple(n for n in failed if n != name), joining | back, over - hit)
            if name in joining:
                yield 1 / part["rejoin"], to(failed, joining - {name}, over)
            if name in over:
                yield 1 / part["failover"], (failed, joining, over - {name}, starting)
        if starting:
            yield 1 / startup, (failed, joining, over, False)

    def sorted_moves(state):
        return ((rate, (to[0] if one_crew else tuple(sorted(to[0])), *to[1:])) for rate, to in moves(state))

    def is_up(state):
        return holds(counted(*state[:2])) and not state[2] and not state[3]

    return WholeChain(((), frozenset(), frozenset(), False), sorted_moves, is_up)


def random_study(seed, life, transient):
    rng = random.Random(seed)
    parts = {name: {"mttf": life * rng.uniform(1, 3), "mttr": rng.uniform(0.5, 2)} for name in "abc"}
    for part in parts.values():
        part |= {key: transient * rng.uniform(0.3, 1) for key in ("failover", "rejoin") if rng.random() < 0.7}
    if seed % 3 == 1:
        parts["b"]["runs_on"] = "a"
    text, holds = random_condition(rng, list(parts))
    startup = transient * (seed % 2)
    chain = by_definition(parts, holds, startup, one_crew=seed % 3 == 2)
    crew = {"crew": "one"} if seed % 3 == 2 else {}
    components = {name: part | crew for name, part in parts.items()}
    return model_of({"crews": {"one": 1}, "components": components, "model": text, "startup": startup}), chain


def test_the_pair_behind_a_load_balancer():
    steady = steady_state(model_of(PAIR))
    assert steady.unavailability * SECONDS_A_YEAR == approx(57.4, abs=0.05)
    low, high = steady.unavailability_interval
    assert steady.method == "approximate" and high - low < 1e-6 * high


@pytest.mark.parametrize("transient", [1e-3, 3e-2])
@pytest.mark.parametrize("seed", range(12))
def test_short_transients_are_within_their_bounds(seed, transient):
    model, chain = random_study(seed, 300, transient)
    steady, (down, outages) = steady_state(model), chain.steady()
    low, high = steady.unavailability_interval or [steady.unavailability] * 2
    slack = high - low if steady.method == "simulation" else 1e-8 * down
    assert low - slack <= down <= high + slack
    assert steady.unavailability == approx(down, rel=transient / 2)
    assert steady.mean_downtime_h == approx(down / outages, rel=transient)


@pytest.mark.parametrize("seed", range(6))
def test_transients_as_long_as_the_up_and_down_times(seed):
    model, chain = random_study(seed, 2, 1)
    steady, (down, outages) = steady_state(model), chain.steady()
    assert steady.unavailability == approx(down, rel=0.02)
    assert steady.mean_uptime_h == approx((1 - down) / outages, rel=0.03)


@pytest.mark.parametrize("seed", range(2))
def test_a_failover_ends_the_reliability(seed):
    model, chain = random_study(seed, 2, 1)
    assert solve(model, repair=True).mttf_h == approx(chain.mttf(), rel=1e-8)
    played = simulate(model, 2.0, repair=True, replications=500, confidence=0.999).at[0].intervals
    assert played["reliability"][0] < chain.reliability(2.0) < played["reliability"][1]
    assert played["availability"][0] < chain.availability(2.0) < played["availability"][1]


@pytest.mark.parametrize("tie", [{}, {"crew": "one"}])
def test_a_failover_that_sticks_costs_the_whole_repair(tie):
    model = model_of(
        {**PAIR, "crews": {"one": 1}, "components": dict.fromkeys(PAIR["components"], WEB | tie)}
    )
    sticks = Hyperexponential((0.95, 0.05), (1e-9, 1000 * 8760))
    plain = steady_state(with_transients(model, {}, {}, None)).unavailability
    steady = steady_state(with_transients(model, dict.fromkeys(model.components, sticks), {}, None))
    assert steady.unavailability - plain == approx(0.05 * 2 / 801, rel=3e-3)


def test_a_large_host_tree_agrees_with_its_simulation():
    guest = {"mttf": 300, "mttr": 1, "runs_on": "host", "count": 12, "failover": 0.002, "rejoin": 0.003}
    components = {"host": {"mttf": 3000, "mttr": 1}, "vm": guest}
    model = model_of({"components": components, "model": "atleast(10, vm)", "startup": 0.01})
    steady = steady_state(model)
    low, high = simulate(model, horizon_h=50_000, replications=8, confidence=0.999).intervals[
        "unavailability"
    ]
    bare = steady_state(with_transients(model, {}, {}, None))
    assert steady.method == "approximate" and low < steady.unavailability < high
    lost = 12 / 301 * 0.002 + (0.01 + 0.009) / 3000
    assert steady.unavailability - bare.unavailability == approx(lost, rel=0.03)


def test_a_spare_serves_until_its_primary_has_rejoined():
    model = model_of("""
        components:
          a: {mttf: 100, mttr: 1, rejoin: {deterministic: 1s}, failover: 2s}
          b: {mttf: never, mttr: 1, failover: 1h, standby: {for: a, mode: cold}}
        model: a or b
    """)
    assert steady_state(model).unavailability == approx(2 / 3600 / 101, rel=1e-3)


def test_startup_follows_the_outages_of_a_chain():
    model = model_of("""
        models:
          feed:
            ctmc: {up: [ok], transitions: [{from: ok, to: out, mean: 500}, {from: out, to: ok, mean: 1}]}
        model: feed
        startup: 6min
    """)
    steady = steady_state(model)
    assert steady.unavailability == approx((1 + 1 / (10 + 1 / 500)) / 501, rel=1e-9)
    assert steady.mean_uptime_h == approx(500)
    assert steady_state(model.submodel("feed")).unavailability == approx(1 / 501)


def test_transients_are_not_clocks():
    model = model_of({**PAIR, "startup": "web1.mttr / 2"})

    def faster(each):
        return each.retimed(lambda _, __, law: law.scaled(0.1))

    assert faster(model).startup == Exponential(0.5)
    assert faster(model).components["web1"].rejoin == model.components["web1"].rejoin
    assert [{clock.kind for clock in group.laws} for group in groups(model)] == [{"fail", "repair"}] * 2
    given = {"web2": Deterministic(1.0)}, {"web1": Deterministic(0.0)}, Deterministic(2.0)
    one, other = faster(with_transients(model, *given)), with_transients(faster(model), *given)
    assert one.components == other.components and one.startup == other.startup == Deterministic(2.0)
    assert one.failovers == given[0] and one.components["web1"].rejoin is None


def test_transients_are_parameters_even_where_they_are_not_written():
    bare = {"components": {"a": {"mttf": 800, "mttr": 1}}, "model": "a"}
    assert model_of(bare, **{"a.rejoin": "2h", "startup": 3}).startup == Exponential(3)
    assert not model_of(
        PAIR, **{f"web{n}.{key}": 0 for n in "12" for key in ("failover", "rejoin")}
    ).has_transients
    own = model_of({**bare, "parameters": {"startup": 5}})
    assert own.with_values({"startup": 6}).startup is None
    assert model_of({**bare, "parameters": {"startup": 5}, "startup": "startup"}, startup=6).startup.mean == 6
    with pytest.raises(InputError, match="startup: must be a finite time"):
        model_of({**bare, "startup": "never"})


def test_the_design_studies_count_transients():
    model = model_of({**PAIR, "uncertainty": {"web1.failover": ["100ms", "1s"]}})
    down = steady_state(model).unavailability
    slopes = sensitivity(model, "unavailability").parameters
    assert slopes["web1.failover"].derivative == approx(1 / 801, rel=2e-3)
    ranked = importance(model)
    assert ranked.unavailability == down
    assert ranked.components["web1"].risk_reduction == approx(down / (0.375 / 3600 / 801), rel=1e-3)
    rows = sweep(model, {"web1.failover": ["0", "375ms"]}, measures=["unavailability"]).to_dict()["rows"]
    assert rows[1]["unavailability"] - rows[0]["unavailability"] == approx(0.375 / 3600 / 801, rel=2e-3)
    assert (
        len(parameter_samples(model, 7)["web1.failover"]) == 7
        and parameter_samples(model_of(PAIR), 7) is None
    )
