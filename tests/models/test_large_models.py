"""The methods for models of the size of a data centre, held to slower ones on models that those can take."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from ninelab.models import cuts, importance, simulate, solve, steady_state
from ninelab.models._boolean import build, frontier, quorum
from ninelab.models._boolean.diagram import Diagram
from ninelab.models._boolean.formula import all_of, any_of, variable
from ninelab.models._boolean.network import network
from ninelab.models._distributions.distributions import Deterministic, Weibull
from ninelab.models._exact import counting, groups, reliability, spaces
from ninelab.models._exact.steady import SolvedGroups, with_trees_of_lives
from written_models import WholeChain, model_of, random_condition


def cloud(racks, hosts, guests, needed):
    parts, quorums = {}, []
    for zone in "abc":
        parts[zone], names = {"mttf": 50_000, "mttr": 4}, []
        for rack, host in itertools.product(range(racks), range(hosts)):
            parts[f"{zone}{rack}"] = {"mttf": 100_000, "mttr": 6, "runs_on": zone}
            parts[f"{zone}{rack}_{host}"] = {"mttf": 8760, "mttr": 8, "runs_on": f"{zone}{rack}"}
            names.append(name := f"vm_{zone}{rack}_{host}")
            parts[name] = {"mttf": 2000, "mttr": 0.5, "runs_on": f"{zone}{rack}_{host}", "count": guests}
        quorums.append(f"atleast({needed}, {', '.join(names)})")
    return model_of({"components": parts, "model": f"atleast(2, {', '.join(quorums)})"})


def test_600_guests_under_quorums():
    """The reference is from a renewal equation at each level, solved apart from this code."""
    solution = solve(model := cloud(4, 10, 5, 160))
    assert not solution.intervals and solution.unavailability == approx(3.06961e-7, rel=2e-6)
    low, high = simulate(model, mttf=True, replications=2000, confidence=0.999).intervals["mttf_h"]
    assert low < solution.mttf_h < high


@pytest.mark.parametrize("seed", range(12))
def test_counting_agrees_with_the_whole_chain(seed, monkeypatch):
    monkeypatch.setattr(groups, "_is_large_tree", lambda parts: len(parts) > seed % 3 + 1)
    monkeypatch.setattr(counting, "_WIDE", -1)
    monkeypatch.setattr(reliability, "_MANY_GUESTS", 0)
    rng, parts = random.Random(seed), {}
    for name in "abcdefgh":
        host = {"runs_on": rng.choice(list(parts))} if parts and rng.random() < 0.7 else {}
        parts[name] = {"mttf": rng.uniform(5, 500), "mttr": rng.uniform(0.1, 5), **host}
    text, holds = random_condition(rng, list(parts))
    solution, chain = (
        solve(model_of({"components": parts, "model": text}), 3.0),
        WholeChain.of_hosts(parts, holds),
    )
    down, outages = chain.steady()
    assert (solution.unavailability, solution.mean_downtime_h) == approx((down, down / outages), rel=1e-8)
    assert solution.at[0].unavailability == approx(1 - chain.availability(3.0), rel=1e-7)
    assert solution.mttf_h == approx(WholeChain.of_hosts(parts, holds, repair=False).mttf(), rel=1e-8)


def test_600_guests_with_fixed_repairs_and_wear():
    """Only a zone's or a rack's failure counts here, so the other times hardly change the answer."""

    def changed(name, kind, law):
        if "_" not in name:
            return law
        return Deterministic(law.mean) if kind == "repair" else Weibull(1.5, law.mean)

    steady = steady_state(cloud(4, 10, 5, 160).retimed(changed))
    assert steady.method == "exact" and steady.unavailability == approx(3.06961e-7, rel=2e-6)


@pytest.mark.parametrize("seed", range(10))
def test_hosts_with_any_distributions_agree_with_their_chain(seed, monkeypatch):
    rng, parts = random.Random(seed), {}

    def time(mean):
        branches = [{"weight": 3, "mean": mean / 3}, {"weight": 1, "mean": 3 * mean}]
        return rng.choice([mean, {"erlang": {"stages": 3, "mean": mean}}, {"hyperexponential": branches}])

    for name in "abcde":
        parts[name] = {"failure": time(rng.uniform(5, 200)), "repair": time(rng.uniform(0.5, 10))}
        parts[name] |= {"runs_on": rng.choice(list(parts)[:-1])} if name != "a" else {}
    if seed % 3 == 0:
        del parts["d"]["repair"]
    model = model_of({"components": parts, "model": random_condition(rng, list(parts))[0]})
    chain = steady_state(model)
    monkeypatch.setattr(groups, "_SMALL_TREE_PARTS", 1)
    unsolved = SolvedGroups(unsolved=[(each, "") for each in groups.relevant_groups(model)])
    steady = with_trees_of_lives(model, unsolved).steady
    assert (steady.unavailability, steady.mean_downtime_h) == approx(
        (chain.unavailability, chain.mean_downtime_h), rel=1e-7
    )


FIXED = {"deterministic": 6}, stats.randint(6, 7)
LOGNORMAL = {"lognormal": {"sigma": 1, "median": 4}}, stats.lognorm(1, scale=4)


@pytest.mark.parametrize(
    ("shape", "repair", "law"), [(1, *FIXED), (2.5, *FIXED), (0.6, *LOGNORMAL), (2.5, *LOGNORMAL)]
)
def test_a_guest_with_any_distributions_meets_its_laplace_transform(shape, repair, law, monkeypatch):
    """The host's age is exponential, so the guest's chance of being up is a transform at the host's rate."""
    monkeypatch.setattr(groups, "_SMALL_TREE_PARTS", 1)
    guest = {"failure": {"weibull": {"shape": shape, "scale": 30}}, "repair": repair, "runs_on": "host"}
    steady = steady_state(
        model_of({"components": {"host": {"mttf": 50, "mttr": 2}, "vm": guest}, "model": "vm"})
    )
    life, job = (each.expect(lambda t: np.exp(-t / 50)) for each in (stats.weibull_min(shape, scale=30), law))
    assert steady.method == "exact"
    assert steady.availability == approx(50 / 52 * (1 - life) / (1 - life * job), rel=1e-7)
    assert steady.mean_uptime_h == approx(50 * (1 - life), rel=1e-7)


def test_two_quorums_that_share_their_hosts(monkeypatch):
    parts = {"rack": {"mttf": 900, "mttr": 2}}
    for host in "ab":
        parts[host] = {"mttf": 300, "mttr": 2, "runs_on": "rack"}
        parts |= {kind + host: {"mttf": 9, "mttr": 1, "runs_on": host, "count": 4} for kind in ("web", "db")}
    model = model_of({"components": parts, "model": "atleast(4, weba, webb) and atleast(5, dba, dbb)"})
    steady = steady_state(model)
    monkeypatch.setattr(groups, "_is_large_tree", lambda parts: False)
    chain = steady_state(model)
    assert chain.states and not steady.states
    assert (steady.unavailability, steady.mean_uptime_h) == approx(
        (chain.unavailability, chain.mean_uptime_h)
    )


def test_a_pool_of_2000_with_a_crew():
    parts = {"s": {"mttf": 8760, "mttr": 8, "count": 2000, "crew": "team"}}
    steady = steady_state(model_of({"crews": {"team": 3}, "components": parts, "model": "atleast(1990, s)"}))
    weights = np.cumprod([1, *((2000 - k) * 8 / 8760 / min(k + 1, 3) for k in range(2000))])
    assert (steady.states, steady.unavailability) == (2001, approx(weights[11:].sum() / weights.sum()))


def test_a_large_pool_among_other_parts():
    pool = {"mttf": 8760, "mttr": 8, "count": 2000, "crew": "team"}
    parts = {"s": pool, "feed": {"mttf": 50_000, "mttr": 4}}
    model = model_of({"crews": {"team": 3}, "components": parts, "model": "feed and atleast(1990, s)"})
    assert steady_state(model).availability == approx((1 - 6.672238e-3) * 50_000 / 50_004, rel=1e-9)


def test_a_deep_diagram_is_weighed_for_many_cases_at_once():
    rng, nested = np.random.default_rng(0), variable("0")
    p = rng.uniform(0.1, 0.9, (300, 5))
    right = p[0]
    for at in range(1, len(p)):
        nested = (all_of, any_of)[at % 2]([variable(str(at)), nested])
        right = 1 - (1 - right) * (1 - p[at]) if at % 2 else right * p[at]
    p = p[list(map(int, nested.variables))]
    assert np.array(Diagram(nested).probability(p, 1 - p)) == approx(np.array([right, 1 - right]))


def test_copies_that_are_left_out_of_a_truncated_chain_still_fail(monkeypatch):
    disk = {"mttf": 5000, "mttr": 24, "crew": "team"}
    standby = {"for": "disk", "mode": "cold", "switch": "5min"}
    parts = {"disk": disk | {"count": 16}, "spare": disk | {"count": 2, "standby": standby}}
    model = model_of({"crews": {"team": 2}, "components": parts, "model": "atleast(15, disk, spare)"})
    exact = steady_state(model)
    monkeypatch.setattr(spaces, "MAX_STATES", 20)
    cut = steady_state(model)
    low, high = cut.unavailability_interval
    assert (exact.method, cut.method) == ("exact", "truncation") and cut.states < exact.states
    assert low < exact.unavailability < high < 1.001 * low


def test_the_first_outage_of_many_guests_takes_only_the_up_states():
    lives = [2000 + 100 * n for n in range(18)]
    guests = {f"vm{n}": {"mttf": life, "mttr": 1, "runs_on": "host"} for n, life in enumerate(lives)}
    parts = {"host": {"mttf": 8760, "mttr": 4}} | guests
    model = model_of({"components": parts, "model": f"atleast(17, {', '.join(guests)})"})
    total = sum(1 / life for life in lives) + 1 / 8760
    stays = [1 / life / (1 + total - 1 / life) for life in lives]
    assert solve(model, repair=True).mttf_h == approx((1 + sum(stays)) / (total - sum(stays)), rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_a_wide_quorum_keeps_the_digits_of_both_tails(seed):
    rng = np.random.default_rng(seed)
    q = rng.random(300) ** 4 * [1, 1e-6][seed % 2]
    q[: seed // 4 * 3] = [1, 0, 1][: seed // 4 * 3]
    fatal = [3, 5, 70, 20, 2, 3, 250, 12][seed]

    def masses(chances):
        total = np.ones(1)
        for chance in chances:
            total = np.convolve(total, [1 - chance, chance])
        return total

    whole = masses(q)
    assert quorum.chances(1 - q, q, fatal) == approx(
        (whole[:fatal].sum(), whole[fatal:].sum()), rel=1e-9, abs=0
    )
    right = [masses(np.delete(q, at))[fatal - 1] for at in range(6)]
    assert quorum.influences(1 - q, q, fatal)[:6] == approx(right, rel=1e-8, abs=1e-190)


def test_a_quorum_of_thousands_inside_a_diagram():
    parts = {"s": {"mttf": 99, "mttr": 1, "count": 3000}, "feed": {"mttf": 1e9, "mttr": 1}}
    steady = steady_state(model_of({"components": parts, "model": "feed and atleast(2940, s)"}))
    counts = stats.binom(3000, 0.01)
    assert steady.unavailability == approx(counts.sf(60) + 1e-9, rel=1e-6)
    assert 1 / steady.mean_uptime_h == approx(counts.pmf(60) * 2940 / 99 + 1e-9, rel=1e-6)
    small = model_of({"components": {"s": parts["s"] | {"count": 201}}, "model": "atleast(200, s)"})
    assert cuts(small, paths=False).cut_sets.count == math.comb(201, 2)


def test_a_long_chain_in_which_each_node_can_be_skipped(monkeypatch):
    """It is up unless two neighbours are down, which a recurrence over its length gives."""
    monkeypatch.setattr(build, "MAX_NODES", 1_000_000)
    names = ["in", *map(str, range(1500)), "out"]
    links = [pair for step in (1, 2) for pair in zip(names, names[step:], strict=False)]
    last_up, last_down, q = 1.0, 0.0, np.full(1500, 0.01)
    for chance in q:
        last_up, last_down = (last_up + last_down) * (1 - chance), last_up * chance
    assert Diagram(network(links, "in", "out")).probability(1 - q, q)[0] == approx(last_up + last_down)


def random_mesh(seed):
    """Nodes and links fail, some links lead one way, and some share a part."""
    rng = random.Random(seed)
    nodes = [f"n{index}" for index in range(14)]
    pairs = [(nodes[at], nodes[to]) for at in range(14) for to in (at + 1, at + 3, at + 4) if to < 14]
    ducts = [f"d{index}" for index in range(6)]
    links = [
        {"from": a, "to": b, "both_ways": rng.random() < 0.7}
        | ({"via": rng.choice(ducts)} if rng.random() < 0.6 else {})
        for a, b in pairs
    ]
    failing = rng.sample(nodes, 5)
    parts = {name: {"mttf": rng.uniform(2, 9) * 10 ** (seed % 3), "mttr": 1} for name in (*ducts, *failing)}
    graph = {
        "source": "n0",
        "target": "n13",
        "links": links,
        "junctions": [n for n in nodes if n not in parts],
    }

    def connected(up):
        up, reached = {*up, *graph["junctions"], None}, {"n0"}
        ways = [(each["from"], each["to"], each.get("via")) for each in links]
        ways += [(each["to"], each["from"], each.get("via")) for each in links if each["both_ways"]]
        while more := {way[1] for way in ways if way[0] in reached and up.issuperset(way)} - reached:
            reached |= more
        return "n13" in reached

    return (
        model_of({"components": parts, "models": {"net": {"network": graph}}, "model": "net"}),
        parts,
        connected,
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_frontier_method_agrees_with_every_case(seed):
    model, parts, connected = random_mesh(seed)
    assert model.formula.meshes
    down = 0.0
    for case in itertools.product((0, 1), repeat=len(parts)):
        chances = (
            (part["mttf"] if up else 1) / (part["mttf"] + 1)
            for part, up in zip(parts.values(), case, strict=True)
        )
        down += math.prod(chances) * (not connected(itertools.compress(parts, case)))
    solution, written_out = solve(model), solve(model.with_formula(model.formula.substitute({})))
    assert solution.unavailability == approx(down, rel=1e-10)
    assert (solution.mean_uptime_h, solution.mttf_h) == approx(
        (written_out.mean_uptime_h, written_out.mttf_h)
    )
    low, high = simulate(model, mttf=True, confidence=0.999).intervals["mttf_h"]
    assert low < solution.mttf_h < high


def grid(size, life):
    cells = list(itertools.product(range(size), repeat=2))
    steps = [
        (f"n{r}{c}", f"n{to[0]}{to[1]}")
        for r, c in cells
        for to in ((r, c + 1), (r + 1, c))
        if max(to) < size
    ]
    links = [{"from": a, "to": b, "via": a + b, "both_ways": True} for a, b in steps]
    graph = {
        "source": "n00",
        "target": steps[-1][1],
        "links": links,
        "junctions": [f"n{r}{c}" for r, c in cells],
    }
    parts = {a + b: {"mttf": life, "mttr": 1} for a, b in steps}
    return model_of({"components": parts, "models": {"net": {"network": graph}}, "model": "net"})


def test_a_network_that_is_too_large_is_bounded(monkeypatch):
    exact, ranked = steady_state(grid(6, 1000)), importance(grid(6, 1000))
    monkeypatch.setattr(frontier, "MAX_NODES", 100)
    bounded = steady_state(model := grid(6, 1000))
    low, high = bounded.unavailability_interval
    assert bounded.method == "truncation" and low * (1 - 1e-12) <= exact.unavailability <= high * (1 + 1e-12)
    assert bounded.mean_downtime_h == approx(exact.mean_downtime_h, rel=1e-5)
    assert importance(model).components["n00n01"].availability == approx(
        ranked.components["n00n01"].availability
    )
    monkeypatch.setattr(frontier, "_MOST_BOUNDING_NODES", 600)
    chances = np.array([[0.9], [0.1]]).repeat(60, axis=1)
    rough = Diagram(model.formula, chances)
    monkeypatch.undo()
    down = rough.probability(*chances)[1]
    assert down < Diagram(model.formula).probability(*chances)[1] < down + rough.lost


def test_a_meshed_network_is_simulated_change_by_change():
    model = grid(5, 5)
    low, high = simulate(model, horizon_h=2000, replications=8, confidence=0.999).intervals["mean_downtime_h"]
    assert low < steady_state(model).mean_downtime_h < high
