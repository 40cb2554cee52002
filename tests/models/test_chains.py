"""The solvers of Markov chains, against exact fractions and closed forms."""

import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from exact_chains import generator, long_run, solve_linear
from hard_chains import KINDS, joined, tangle, two_queues
from ninelab._base.progress import reporting
from ninelab.models import SolverError
from ninelab.models._markov import elimination, steady
from ninelab.models._markov.chain import Chain
from ninelab.models._markov.elimination import eliminate, eliminate_dense
from ninelab.models._markov.iteration import Iteration, Levels
from ninelab.models._markov.projection import project
from ninelab.models._markov.steady import mean_time_to, reward_before, stationary
from ninelab.models._markov.transient import occupancy, survival, transient


def close(expected, relative):
    return pytest.approx(expected, rel=relative, abs=1e-100)


def random_chain(seed):
    """Small, stiff, and often reducible."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 8))
    ends = rng.integers(size, size=(2, rng.integers(size, 3 * size)))
    initial = rng.integers(0, 3, size) + np.eye(size)[0]
    return Chain.from_transitions(
        size, *ends, 10 ** rng.uniform(-9, 4, ends.shape[1]), initial / initial.sum()
    )


def queue(size, arrivals, services):
    states = np.arange(size - 1)
    rates = np.repeat([arrivals, services], size - 1)
    return Chain.from_transitions(size, np.r_[states, states + 1], np.r_[states + 1, states], rates)


def independent_units(failures, repairs):
    """Unit k is down in the states whose bit k is set."""
    rates = sparse.csr_array((1, 1))
    for failure, repair in zip(failures, repairs, strict=True):
        rates = sparse.kronsum(rates, sparse.csr_array([[0, failure], [repair, 0]]), format="csr")
    rates = sparse.csr_array(rates)
    rates.eliminate_zeros()
    return Chain(rates, np.eye(1, rates.shape[0])[0])


def product_law(downs, ups):
    law = np.ones(1)
    for down, up in zip(downs, ups, strict=True):
        law = np.kron([up, down], law)
    return law


def precise_transient(chain, hours):
    """exp(Qt) by its series and squaring, in 120 digits."""
    with localcontext(prec=120):
        scaled = [[Decimal(x.numerator) / x.denominator for x in row] for row in generator(chain)]
        step = np.array(scaled) * Decimal(hours) / 2**90
        matrix = term = np.eye(chain.size, dtype=object)
        for order in range(1, 12):
            term = term @ step / order
            matrix = matrix + term
        for _ in range(90):
            matrix = matrix @ matrix
        return (np.array([Decimal(chance) for chance in chain.initial]) @ matrix).astype(float)


@pytest.mark.parametrize("seed", range(60))
def test_every_long_run_probability_matches_exact_fractions(seed):
    chain = random_chain(seed)
    assert stationary(chain) == close(long_run(chain), 1e-13)


@pytest.mark.parametrize("seed", range(40))
def test_the_time_to_absorption_matches_exact_fractions(seed):
    chain = random_chain(seed)
    target = np.arange(chain.size) == chain.size - 1
    discount, rates, inside = Fraction(1, 10**150), generator(chain), range(chain.size - 1)
    rows = [[discount * (i == j) - rates[i][j] for j in inside] for i in inside]
    exact = float(
        sum(Fraction(p) * t for p, t in zip(chain.initial, solve_linear(rows, [1] * len(rows)), strict=False))
    )
    assert mean_time_to(chain, target) == (math.inf if exact > 1e90 else close(exact, 1e-13))


def test_a_reward_is_finite_if_nothing_is_earned_where_the_chain_stays_for_ever():
    chain = Chain.from_transitions(3, [0, 0], [1, 2], [1, 3])
    target = np.array([False, False, True])
    assert reward_before(chain, target, np.array([8.0, 0, 5])) == pytest.approx(2)
    assert reward_before(chain, target, np.array([8.0, -1, 5])) == -math.inf


@pytest.mark.parametrize("seed", range(15))
def test_stiff_transients_keep_the_digits_of_small_probabilities(seed):
    chain, times = random_chain(seed), [1e9, 0.0, 1e-6, 3.0, 1e4]
    for hours, law in zip(times, transient(chain, times), strict=True):
        assert law == pytest.approx(precise_transient(chain, hours), rel=1e-9, abs=1e-40)


@pytest.mark.parametrize("hours", [1e-7, 0.3, 40, 1e8])
def test_occupancy_and_survival_of_one_unit(hours):
    chain = Chain.from_transitions(2, [0, 1], [1, 0], [1e-6, 2])
    with localcontext(prec=60):
        failure, total, t = Decimal("1e-6"), Decimal("2.000001"), Decimal(hours)
        down = failure / total * (t - (1 - (-total * t).exp()) / total)
    assert occupancy(chain, hours)[1] == close(float(down), 1e-12)
    works, failed = survival(chain, np.array([False, True]), [hours])
    assert (works[0], failed[0]) == close((math.exp(-1e-6 * hours), -math.expm1(-1e-6 * hours)), 1e-11)


@pytest.mark.parametrize(("fastest", "hours"), [(5.0, 2.0), (3e4, 5000.0)], ids=["mild", "stiff"])
def test_transients_of_a_large_chain(fastest, hours):
    failures, repairs = np.geomspace(1e-4, 1e-2, 12), np.geomspace(1e-3, fastest, 12)
    total = failures + repairs
    downs = failures / total * -np.expm1(-total * hours)
    chain = independent_units(failures, repairs)
    assert transient(chain, [hours])[0] == close(product_law(downs, 1 - downs), 1e-8)
    first_down = failures[0] / total[0] * (hours + math.expm1(-total[0] * hours) / total[0])
    assert occupancy(chain, hours)[1::2].sum() == close(first_down, 1e-8)


@pytest.mark.parametrize("hours", [1e-4, 10.0, 3e3])
def test_projection_keeps_both_a_small_survival_and_a_small_absorption(hours):
    rng = np.random.default_rng(0)
    chain = Chain(joined(61, tangle(rng, 60, decades=3), ([5], [60], [0.5])), np.eye(61)[0])
    law, direct = project(chain, [hours], average=False)[hours], transient(chain, [hours])[0]
    assert (law[:60].sum(), law[60]) == close((direct[:60].sum(), direct[60]), 1e-7)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_the_iteration_is_right_on_chains_that_fool_a_plain_one(kind, seed):
    rates = kind(np.random.default_rng(seed))
    rates.eliminate_zeros()
    law = Iteration(rates, Levels.of(rates), lambda parts: eliminate_dense(parts.toarray())).run(400)
    assert law == close(eliminate_dense(rates.toarray()), 1e-9)


def test_a_large_nearly_decomposable_chain():
    failures = np.geomspace(1e-15, 1e-1, 13)
    repairs = failures * np.geomspace(2, 500, 13)
    law = stationary(independent_units(failures, repairs))
    assert law == close(product_law(failures / (failures + repairs), repairs / (failures + repairs)), 1e-9)


@pytest.mark.parametrize("load", [1e-6, 0.5, 0.9999, 1.0001, 2, 1e6])
@pytest.mark.parametrize("size", [300, 20_000])
def test_a_long_queue_neither_overflows_nor_stalls(size, load):
    weights = np.exp(math.log(load) * (np.arange(size) - (size - 1) * (load > 1)))
    assert stationary(queue(size, load, 1)) == close(weights / weights.sum(), 1e-9)


def test_sparse_elimination_agrees_with_dense(monkeypatch):
    monkeypatch.setattr(elimination, "DENSE_STATES", 20)
    rates = two_queues(np.random.default_rng(1))
    assert eliminate(rates) == close(eliminate_dense(rates.toarray()), 1e-12)


def test_an_iteration_that_has_not_converged_is_an_error(monkeypatch):
    monkeypatch.setattr(steady, "_FIRST_ROUNDS", 2)
    monkeypatch.setattr(steady, "_MOST_ROUNDS", 3)
    monkeypatch.setattr(elimination, "_MOST_TRANSITIONS", 0)
    monkeypatch.setattr(elimination, "_MOST_DENSE_STATES", 0)
    with pytest.raises(SolverError, match="does not converge"):
        stationary(Chain(joined(2000, tangle(np.random.default_rng(0), 2000)), np.eye(1, 2000)[0]))


def test_a_long_solve_reports_its_progress_and_then_its_end():
    statuses = []
    with reporting(statuses.append):
        stationary(independent_units(np.full(11, 0.1), np.ones(11)))
    assert statuses[0].startswith("solving 2,048 states: round 1")
    assert statuses.index("") == len(statuses) - 1
