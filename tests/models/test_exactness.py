"""The solvers against enumeration, whole-system chains and closed forms."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

from ninelab.models import SolverError, solve, steady_state
from ninelab.models._core.model import groups
from ninelab.models._exact import groups as methods
from ninelab.models._exact import spaces, truncation
from ninelab.models._exact.renewal import alternating
from ninelab.models._exact.steady import joined, steady_batch
from written_models import WholeChain, model_of, random_condition


def random_hosts(rng, size):
    components = {}
    for index in range(size):
        components[f"c{index}"] = {"mttf": rng.uniform(2, 30), "mttr": 10 ** rng.uniform(-2, 0.5)}
        if index and rng.random() < 0.7:
            components[f"c{index}"]["runs_on"] = f"c{rng.randrange(min(index, 2))}"
    return components


def assert_agrees(model, repaired, unrepaired, time=3.0):
    down, frequency = repaired.steady()
    for repair, chain in ((True, repaired), (False, unrepaired)):
        solution = solve(model, time, repair=repair)
        assert solution.reliability == approx(chain.reliability(time), rel=1e-8, abs=1e-13)
        assert solution.mttf_h == approx(chain.mttf(), rel=1e-7)
        assert not solution.intervals and not solution.at[0].intervals
    assert solution.unavailability == approx(down, rel=1e-7, abs=1e-14)
    assert solution.instantaneous_availability == approx(repaired.availability(time), rel=1e-8, abs=1e-13)
    if frequency > 1e-12:
        assert solution.mean_downtime_h == approx(down / frequency, rel=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_block_diagrams_match_enumeration_in_fractions(seed):
    rng = random.Random(seed)
    times = {f"c{index}": (rng.randint(1, 10**7), rng.randint(1, 9)) for index in range(6)}
    text, is_up = random_condition(rng, list(times), coherent=seed % 2, depth=3)
    down = failures = Fraction(0)
    for states in itertools.product([True, False], repeat=6):
        up = set(itertools.compress(times, states))
        chance = math.prod(Fraction(pair[name not in up], sum(pair)) for name, pair in times.items())
        if is_up(up):
            failures += chance * sum(Fraction(1, times[n][n not in up]) for n in times if not is_up(up ^ {n}))
        else:
            down += chance
    components = {name: {"mttf": mttf, "mttr": mttr} for name, (mttf, mttr) in times.items()}
    steady = steady_state(model_of({"components": components, "model": text}))
    assert steady.unavailability == approx(float(down), rel=1e-13, abs=0)
    assert steady.mean_downtime_h == (approx(float(down / failures), rel=1e-9) if failures else None)


@pytest.mark.parametrize("by_ages", [False, True])
@pytest.mark.parametrize("seed", range(14))
def test_runs_on_matches_the_chain_of_the_whole_system(seed, by_ages, monkeypatch):
    if by_ages:
        monkeypatch.setattr(methods, "_is_large_tree", lambda parts: len(parts) > 1)
    rng = random.Random(seed)
    components = random_hosts(rng, 6)
    text, is_up = random_condition(rng, list(components), coherent=seed % 3)
    model = model_of({"components": components, "model": text})
    assert_agrees(
        model, WholeChain.of_hosts(components, is_up), WholeChain.of_hosts(components, is_up, False)
    )


@pytest.mark.parametrize("seed", range(20))
def test_spares_crews_and_copies_match_the_chain_of_the_whole_system(seed):
    rng = random.Random(seed)

    def part(**more):
        return {"mttf": rng.uniform(2, 20), "mttr": rng.uniform(0.1, 2), **more}

    mode = rng.choice([{"mode": "hot"}, {"mode": "cold"}, {"idle_mttf": 30}])
    components = {
        "a": part(count=2, crew="team"),
        "spare": part(standby={"for": "a", "switch": rng.choice([0, 0.2]), **mode}, count=1 + seed % 2),
        "z": part(),
    }
    extra = [
        {"detection": {"coverage": 0.8, "delay": 2}},
        {"escalation": {"share": 0.3, "crew": "expert", "mttr": 3}},
        {"runs_on": "z"},
        {},
    ][seed % 4]
    components["a"] |= extra
    components["spare"] |= {"crew": "team"} if seed % 3 else {}
    text, is_up = rng.choice(
        [
            ("atleast(2, a, spare) and z", lambda up: len(up - {"z"}) >= 2 and "z" in up),
            ("atleast(2, a, spare, z)", lambda up: len(up) >= 2),
            (
                "parallel(a) and z or parallel(spare)",
                lambda up: any("spare" in n for n in up) or ("z" in up and len(up) > 1),
            ),
        ]
    )
    crews = {"team": {"size": 1, "order": rng.choice(["fifo", "priority", "preemptive"])}, "expert": 1}
    model = model_of({"crews": crews, "components": components, "model": text})
    unrepaired = model.retimed(lambda _, kind, law: None if kind.startswith("repair") else law)
    assert_agrees(model, *(WholeChain.of_dynamics(groups(each), is_up) for each in (model, unrepaired)))


def test_twenty_hosts_of_ten_applications_need_no_state_space():
    components = {}
    for host in range(20):
        components[f"h{host}"] = {"mttf": 1000, "mttr": 4}
        components |= {
            f"a{host}_{app}": {"mttf": 100 + app, "mttr": 0.5, "runs_on": f"h{host}"} for app in range(10)
        }
    hosts = [f"series({', '.join(f'a{host}_{app}' for app in range(10))})" for host in range(20)]
    steady = steady_state(model_of({"components": components, "model": f"atleast(15, {', '.join(hosts)})"}))

    # Expand the product of the applications' transient availabilities, and integrate it term by term.
    terms, lost = {Fraction(0): Fraction(1)}, Fraction(1, 1000)
    for rate in (Fraction(1, 100 + app) for app in range(10)):
        both = rate + 2
        terms = {
            pace + more: weight * share / both
            for pace, weight in terms.items()
            for more, share in ((0, 2), (both, rate))
        }
    up = 1000 / 1004 * math.fsum(float(weight * lost / (lost + pace)) for pace, weight in terms.items())
    down = sum(math.comb(20, k) * up**k * (1 - up) ** (20 - k) for k in range(15))
    assert (steady.method, steady.states) == ("exact", None)
    assert steady.unavailability == approx(down, rel=1e-10)


def test_a_component_in_two_submodels_is_one_component():
    model = model_of("""
        components: {a: {availability: 0.9}, b: {availability: 0.8}, shared: {availability: 0.7}}
        models: {left: {rbd: a and shared}, right: {fault_tree: b or shared}}
        model: left or right
    """)
    solution = solve(model, 5)
    assert solution.availability == solution.reliability == approx(0.7 * 0.98)
    assert solution.mean_uptime_h is solution.mttf_h is None


@pytest.mark.parametrize(
    "bridge",
    [
        {"rbd": "bridge(a, b, m, c, d)"},
        {"fault_tree": "(a and b) or (c and d) or (a and m and d) or (b and m and c)"},
        {
            "network": {
                "source": "s",
                "target": "t",
                "links": ["s -> a -> c -> t", ["s", "b", "d", "t"], "a -> m -> d", "b -> m -> c"],
            }
        },
        {
            "network": {
                "source": "s",
                "target": "t",
                "junctions": ["x", "y"],
                "links": [
                    {"from": tail, "to": head, "via": via, "both_ways": True}
                    for tail, head, via in ("sxa", "syb", "xym", "xtc", "ytd")
                ],
            }
        },
    ],
)
def test_every_way_to_write_a_bridge(bridge):
    components = {name: {"mttf": 9, "mttr": 1} for name in "abmcd"}
    solution = solve(model_of({"components": components, "models": {"x0": bridge}, "model": "x0"}))
    assert solution.availability == approx(2 * 0.9**2 + 2 * 0.9**3 - 5 * 0.9**4 + 2 * 0.9**5, rel=1e-14)
    assert solution.mttf_h == approx(9 * 49 / 60, rel=1e-12)


def test_a_fault_tree_with_negation_keeps_the_digits_of_its_top_event():
    model = model_of("""
        components:
          a: {unavailability: 1e-20}
          b: {unavailability: 0.25}
          c: {availability: 0.999999999999, count: 3}
        models: {tree: {fault_tree: {top: (a and not b) xor two, gates: {two: 'atleast(2, c)'}}}}
        model: tree
    """)
    assert solve(model).unavailability == approx(0.75e-20 + 3e-24, rel=1e-12, abs=0)


HIERARCHY = """
    time_unit: d
    parameters: {life: 10}
    components:
      a: {mttf: life, mttr: 1}
      b: {mttf: 20, mttr: 2}
      twin: {mttf: pair.mttf, mttr: pair.mttr}
    models:
      pair: {rbd: a or b}
      chain:
        ctmc:
          up: [ok]
          transitions: [{from: ok, to: out, mean: pair.mttf}, {from: out, to: ok, rate: 1 / pair.mttr}]
    model: pair and twin and chain
"""


def test_a_submodel_reduces_to_an_equivalent_block():
    model = model_of(HIERARCHY)
    for name in ("pair", "twin", "chain"):
        block = steady_state(model.submodel(name))
        assert (block.unavailability, block.mean_downtime_h) == approx((1 / 121, 24 / 1.5), rel=1e-13)
    assert steady_state(pickle.loads(pickle.dumps(model))).availability == approx((120 / 121) ** 3, rel=1e-14)


def test_a_batch_equals_its_points():
    model, lives = model_of(HIERARCHY), np.linspace(1, 50, 5)
    batch = steady_batch(model, {"life": lives, "b.mttr": lives / 9})
    for life, down, frequency in zip(lives, batch.down, batch.frequency, strict=True):
        point = steady_state(model.with_values({"life": life, "b.mttr": life / 9}))
        assert (down, down / frequency) == approx((point.unavailability, point.mean_downtime_h), rel=1e-12)


def test_a_batch_that_changes_the_shape_is_declined():
    model = model_of("components: {fan: {mttf: 9, mttr: 1, count: 2}}\nmodel: parallel(fan)")
    assert steady_batch(model, {"fan.count": np.array([2.0, 3.0])}) is None
    assert steady_state(model.with_values({"fan.count": 3})).unavailability == approx(1e-3)


def test_a_chain_keeps_its_repairs_as_a_block_and_is_lost_at_its_first_outage():
    model = model_of("""
        components: {a: {mttf: 1, mttr: 0.1}}
        models:
          pair:
            ctmc:
              up: [two, one]
              transitions:
                - {from: two, to: one, rate: 2}
                - {from: one, to: none, rate: 1}
                - {from: one, to: two, mean: a.mttr}
                - {from: none, to: one, mean: a.mttr / 2}
        model: pair or a
    """)
    pair = model.submodel("pair")
    assert [solve(pair, repair=repair).mttf_h for repair in (None, True, False)] == approx([6.5, 6.5, 1.5])
    assert solve(model, 2).at[0].unreliability == approx(solve(pair, 2).at[0].unreliability * -math.expm1(-2))
    assert solve(model, repair=False).mttf_h == approx(1 + 1 / 2 + 1 / 3)
    three = model_of("components: {a: {mttf: 1, mttr: 0.1, count: 3}}\nmodel: parallel(a)")
    assert solve(model, repair=True).mttf_h == approx(solve(three, repair=True).mttf_h)


def test_lifetimes_of_any_law():
    model = model_of("""
        components:
          a: {failure: {weibull: {shape: 0.6, scale: 100}}, repair: {deterministic: 5}}
          b: {failure: {lognormal: {median: 80, sigma: 1}}, mttr: 2}
          c: {failure: {empirical: [50, 120, 400]}, mttr: 1}
        model: (a or b) and c
    """)
    a, b = model.components["a"].failure, model.components["b"].failure

    def parallel(time):
        return 1 - a.cdf(time) * b.cdf(time)

    area = sum(integrate.quad(parallel, 0, end, epsabs=1e-12, epsrel=1e-12)[0] for end in (50, 120, 400)) / 3
    solution = solve(model, 30)
    assert solution.mttf_h == approx(area, rel=1e-10)
    assert solution.reliability == approx(parallel(30), rel=1e-14)
    assert solution.availability == approx((1 - 5 / (5 + a.mean) * 2 / (2 + b.mean)) * 190 / 191, rel=1e-14)


@pytest.mark.parametrize("repair", [0.01, 20])
def test_the_renewal_equation_matches_the_chain_of_stages(repair):
    model = model_of(f"""
        components:
          a:
            failure: {{erlang: {{stages: 3, mean: 100}}}}
            repair: {{hyperexponential: [{{weight: 9, mean: {repair}}}, {{weight: 1, mean: {5 * repair}}}]}}
        model: a
    """)
    times = np.array([10.0, 100, 3000])
    by_chain = [moment.unavailability for moment in solve(model, times).at]
    assert alternating(model.components["a"], times)[1] == approx(by_chain, rel=2e-6)


def test_the_renewal_equation_with_a_fixed_repair_time():
    model = model_of("components: {a: {mttf: 10, repair: {deterministic: 4}}}\nmodel: a")
    # Up at 11 after k failures: k repairs are over, and the time up so far holds exactly k Poisson events.
    up = sum(math.exp(-(11 - 4 * k) / 10) * ((11 - 4 * k) / 10) ** k / math.factorial(k) for k in range(3))
    solution = solve(model, 11)
    assert not solution.at[0].intervals
    assert solution.at[0].unavailability == approx(1 - up, rel=2e-6)


def test_a_simulated_submodel_does_not_pass_for_an_exact_number():
    with pytest.raises(SolverError, match=r"pair\.mttf has no exact value"):
        model_of("""
            components:
              a: {failure: {weibull: {shape: 2, mean: 9}}, mttr: 1}
              b: {mttf: 9, mttr: 1, runs_on: a}
              c: {mttf: pair.mttf, mttr: 1}
            models: {pair: {rbd: b}}
            model: c
        """)


def test_nothing_recurses_on_depth():
    size = 1500
    components = {f"c{index}": {"mttf": f"p{size}", "mttr": 1} for index in range(size + 1)}
    parameters = {"p0": 9} | {f"p{index + 1}": f"p{index} + 0" for index in range(size)}
    nested = (
        "".join(f"c{index} {('and', 'or')[index % 2]} (" for index in range(size)) + f"c{size}" + ")" * size
    )
    models = {
        f"m{index}": {"rbd": f"c{index} {('and', 'or')[index % 2]} m{index + 1}"} for index in range(size)
    }
    models[f"m{size}"] = {"rbd": f"c{size}"}
    for top in ({"model": nested}, {"model": "m0", "models": models}):
        model = pickle.loads(
            pickle.dumps(model_of({"parameters": parameters, "components": components, **top}))
        )
        assert steady_state(model).availability == approx(0.81 / 0.91)


@pytest.mark.parametrize("mttf", [2000, 20_000])
def test_leaving_out_long_queues_stays_within_its_bound(mttf, monkeypatch):
    parts = {
        f"c{index}": {"mttf": mttf * (1 + index), "mttr": 8 - index, "crew": "one"} for index in range(5)
    }
    model = model_of(
        {"crews": {"one": 1}, "components": parts, "model": "(c0 or c1) and atleast(2, c2, c3, c4)"}
    )
    exact = steady_state(model)
    monkeypatch.setattr(spaces, "MAX_STATES", 100)
    monkeypatch.setattr(truncation, "_MOST_STATES", 100)
    cut = steady_state(model)
    low, high = cut.unavailability_interval
    assert (exact.states, cut.states, cut.method) == (326, 86, "truncation")
    assert low < exact.unavailability < high < 1.002 * low
    assert cut.mean_downtime_h == approx(exact.mean_downtime_h, rel=1e-3)


@pytest.mark.parametrize("life", [4000, 20_000])
def test_the_bounds_of_a_truncation_allow_for_failures_that_only_a_visit_finds(life):
    visits = {"interval": 2000, "duration": 0.01, "online": True}
    part = {"mttf": life, "mttr": 1, "count": 5, "crew": "one", "detection": {"coverage": 0}}
    model = model_of(
        {"crews": {"one": 1}, "components": {"s": part | {"maintenance": visits}}, "model": "atleast(3, s)"}
    )
    exact, cuts = steady_state(model).unavailability, list(truncation._ever_deeper(model, model.groups[0]))
    assert cuts
    for cut in cuts:
        assert abs(joined(model, [cut.solved.group], 1).down[0] - exact) < cut.error


@pytest.mark.parametrize("share", [0.3, 1e-2, 1e-5])
@pytest.mark.parametrize("early", [1e-6, 1e-4, 1e-2])
def test_early_failures_are_not_lost_from_the_mean(share, early):
    branches = [{"weight": share, "mean": early}, {"weight": 1 - share, "mean": 1}]
    model = model_of({"components": {"a": {"failure": {"hyperexponential": branches}}}, "model": "a"})
    assert solve(model).mttf_h == approx(share * early + 1 - share, rel=1e-11)


def test_only_what_may_never_fail_has_an_infinite_mean():
    model = model_of("""
        components: {a: {mttf: never}, b: {failure: {lognormal: {sigma: 6, mean: 7}}}}
        model: a or b
    """)
    assert solve(model).mttf_h == math.inf
    heavy = solve(model.submodel("b"))
    assert heavy.mttf_h is None and any(note.startswith("no MTTF") for note in heavy.notes)
