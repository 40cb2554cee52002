import math
import pickle
import random
import threading
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import binom

from ninelab.models import SolverError
from ninelab.models._boolean import large_stack
from ninelab.models._boolean.build import build_in_order
from ninelab.models._boolean.diagram import Diagram
from ninelab.models._boolean.formula import FALSE, TRUE, all_of, any_of, at_least, dual, negation, variable
from ninelab.models._boolean.network import NetworkEdge, network
from random_formulas import ANY, COHERENT, chance_of, exact_probability, random_formula, subsets


def exactly(value, rel=1e-12):
    return pytest.approx(float(value), rel=rel, abs=0)


def chances(diagram, q):
    false = np.array([q[name] for name in diagram.variables])
    return 1 - false, false


@pytest.mark.parametrize("seed", range(8))
def test_probability_gradient_and_frequency_equal_enumeration(seed):
    rng = random.Random(seed)
    for _ in range(25):
        formula = random_formula(rng, most=7)
        diagram = Diagram(formula)
        q = {name: rng.randint(0, 64) / 64 for name in diagram.variables}
        rates = {name: rng.random() for name in q}
        true = exact_probability(formula, q)
        assert diagram.probability(*chances(diagram, q)) == (exactly(true), exactly(1 - true))
        gradient, frequency = [], 0
        for name in q:
            others = {other: q[other] for other in q if other != name}
            changes = [
                (formula.evaluate(false) - formula.evaluate(false | {name})) * chance_of(false, others)
                for false in subsets(list(others))
            ]
            gradient.append(float(sum(changes)))
            frequency += rates[name] * float(sum(map(abs, changes)))
        assert diagram.gradient(*chances(diagram, q)) == pytest.approx(gradient, abs=1e-14)
        assert diagram.frequency(*chances(diagram, q), list(rates.values())) == exactly(frequency)


def test_tiny_chances_and_indices_keep_their_digits():
    rng = random.Random(1)
    for _ in range(60):
        formula = random_formula(rng, COHERENT, most=6)
        diagram = Diagram(formula)
        q = {name: 2.0 ** -rng.choice([2, 10, 40, 90]) for name in diagram.variables}
        assert diagram.probability(*chances(diagram, q))[1] == exactly(1 - exact_probability(formula, q))
        for name, index in zip(q, diagram.gradient(*chances(diagram, q)), strict=True):
            gap = exact_probability(formula, {**q, name: 0}) - exact_probability(formula, {**q, name: 1})
            assert index == exactly(gap, rel=1e-9)


def test_a_batch_equals_its_columns():
    rng = random.Random(3)
    diagram = Diagram(any_of(random_formula(rng) for _ in range(2)))
    q = np.random.default_rng(0).random((len(diagram.variables), 3, 2))
    for method in (diagram.probability, diagram.gradient):
        assert np.array_equal(np.array(method(1 - q, q))[..., 2, 1], method(1 - q[:, 2, 1], q[:, 2, 1]))


def test_constants_and_contradictions():
    a = variable("a")
    assert Diagram(TRUE).probability([], []) == (1, 0)
    assert Diagram(FALSE).probability([], []) == (0, 1)
    assert Diagram(a).probability([0.75], [0.25]) == (0.75, 0.25)
    assert Diagram(all_of([a, negation(a)])).gradient([0.5], [0.5]) == [0]
    assert Diagram(any_of([a, variable("b")])).restrict({"a": False}).variables == ("b",)


def test_the_dual_swaps_true_and_false():
    rng = random.Random(0)
    for _ in range(50):
        formula = random_formula(rng, ANY, most=5)
        names, opposite = set(formula.variables), dual(formula)
        assert all(opposite.evaluate(false) != formula.evaluate(names - false) for false in subsets(names))


def test_a_formula_nested_ten_thousand_deep_is_solved_and_pickled():
    formula, expected = variable("x"), 0.5
    for index in range(10_000):
        formula = (all_of if index % 2 else any_of)([formula, variable(f"x{index}")])
        expected = expected / 2 if index % 2 else (1 + expected) / 2
    diagram = pickle.loads(pickle.dumps(Diagram(formula)))
    half = np.full(10_001, 0.5)
    assert diagram.probability(half, half)[0] == exactly(expected)


def test_a_wide_vote_is_binomial():
    diagram = Diagram(at_least(1995, [variable(f"x{index}") for index in range(2000)]))
    q = np.full(2000, 1e-5)
    assert diagram.probability(1 - q, q)[1] == exactly(binom.sf(5, 2000, 1e-5), rel=1e-10)


def test_a_bridge_has_its_textbook_polynomial():
    links = {"a": "su", "b": "sv", "c": "uv", "d": "ut", "e": "vt"}
    edges = [NetworkEdge(*ends, variable(name), both_ways=True) for name, ends in links.items()]
    p = 0.9
    up, _ = Diagram(network(edges, "s", "t", {})).probability([p] * 5, [1 - p] * 5)
    assert up == exactly(2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5)


def test_random_networks_agree_with_a_search():
    rng = random.Random(0)
    names = ["s", "t", *"abcdef"]
    for _ in range(100):
        edges = [
            NetworkEdge(*rng.sample(names, 2), both_ways=rng.random() < 0.5)
            for _ in range(rng.randint(3, 14))
        ]
        arcs = [edge[:2] for edge in edges] + [edge[1::-1] for edge in edges if edge.both_ways]
        formula = network(edges, "s", "t")
        for down in subsets(names[2:]):
            reached = {"s"}
            for _ in names:
                reached |= {head for tail, head in arcs if tail in reached and head not in down}
            assert formula.evaluate(down) == ("t" in reached)


def test_one_module_of_many_components_does_not_overflow_the_stack():
    parts = [variable(f"x{index}") for index in range(30_000)]
    neighbours = all_of(any_of(pair) for pair in pairwise(parts))
    q = np.full(len(parts), 1e-9)
    assert Diagram(negation(any_of([neighbours, all_of(parts)]))).probability(1 - q, q)[0] == exactly(
        -math.expm1(-29_999e-18), rel=1e-8
    )


def test_a_diagram_in_a_given_order_is_the_formula():
    rng = random.Random(0)
    for formula in [TRUE, FALSE, variable("a"), *(random_formula(rng, most=5) for _ in range(40))]:
        order = [*formula.variables, "unused"]
        rng.shuffle(order)
        table = build_in_order(formula, order)
        assert list(table.level) == sorted(table.level, reverse=True)
        for false in subsets(order):
            node = table.root
            while node >= 2:
                node = (table.low if order[table.level[node - 2]] in false else table.high)[node - 2]
            assert node == formula.evaluate(false)


def test_a_step_that_never_ends_is_an_error(monkeypatch):
    monkeypatch.setattr(large_stack, "PATIENCE_S", 0.05)
    released = threading.Event()

    def spin():
        while not released.is_set():
            pass

    with pytest.raises(SolverError, match="one step"):
        large_stack.run_on_large_stack(spin)
    released.set()
