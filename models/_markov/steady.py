"""The stationary distribution of a chain, and the mean time and reward until absorption."""

import math

import numpy as np
from scipy import sparse

from ..._base.errors import SolverError
from ..._base.progress import reported
from .chain import Chain, Mask, Rates, Vector, closed_classes, row_sums
from .elimination import DENSE_STATES, eliminate, eliminate_dense
from .iteration import Iteration, Levels

_FIRST_ROUNDS = 200
_MOST_ROUNDS = 3000
"""Rounds of iteration before a chain is refused. A judgement: slow convergence against running time."""
_NARROW_LEVEL = 30
_LONG_QUEUE = 100


def stationary(chain: Chain) -> Vector:
    """The long-run share of time in each state, from the chain's initial distribution.

    Each entry has a small *relative* error, so the sum over the down states is the unavailability, with no
    ``1 - A``. A reducible chain ends in one of its closed classes: each is weighted by the chance of that.
    """
    if chain.size > DENSE_STATES and (levels := Levels.of(chain.rates)):  # which it needs in any case
        return _irreducible(chain.rates, levels)
    classes = closed_classes(chain.rates)
    if not classes.any():
        return _irreducible(chain.rates)

    recurrent = classes >= 0
    arrivals = np.ones(chain.size)
    if classes.max() > 0:
        arrivals = chain.initial + time_before(chain, recurrent) @ chain.rates
    chances = np.bincount(classes[recurrent], arrivals[recurrent]) / arrivals[recurrent].sum()
    probabilities = np.where(recurrent, chances[classes], 0.0)
    order = np.flatnonzero(recurrent)[np.argsort(classes[recurrent], kind="stable")]
    rates, sizes = chain.rates[order][:, order], np.bincount(classes[recurrent])
    for size, stop, chance in zip(sizes.tolist(), sizes.cumsum().tolist(), chances, strict=True):
        if size > 1 and chance > 0:
            members = slice(stop - size, stop)
            probabilities[order[members]] *= _irreducible(rates[members, members])
    return probabilities


def mean_time_to(chain: Chain, target: Mask) -> float:
    """The expected hours until the chain is first in ``target``; infinite if it may never get there."""
    return reward_before(chain, target, np.ones(chain.size))


def reward_before(chain: Chain, target: Mask, rewards: Vector) -> float:
    """The expected sum of ``rewards``, earned per hour in each state, until ``target`` is reached."""
    stopped = chain.stopped_at(target)
    trapped = stopped.reachable() & ~target & (closed_classes(stopped.rates) >= 0)
    if rewards[trapped].any():
        return sum(math.copysign(math.inf, sign) for sign in np.unique(np.sign(rewards[trapped])) if sign)
    hours = time_before(chain, target | trapped)
    return float(hours[hours > 0] @ rewards[hours > 0])


def time_before(chain: Chain, target: Mask) -> Vector:
    """The expected hours in each state before ``target``, which the chain must be sure to reach.

    Let the chain start again, after a pause, whenever it arrives. The hours sought are then the stationary
    probabilities relative to that of the pause, and so are found without subtraction, as those are.
    """
    hours = np.zeros(chain.size)
    visited = chain.stopped_at(target).reachable() & ~target
    if not visited.any():
        return hours
    leaving = chain.rates[visited]
    restart = sparse.csr_array(chain.initial[visited][None, :])
    arrive = sparse.csr_array(row_sums(leaving[:, target])[:, None])
    renewed = _irreducible(sparse.block_array([[None, restart], [arrive, leaving[:, visited]]], format="csr"))
    if renewed[0] < 1e-280:
        raise SolverError("the expected time to absorption is beyond what floating point holds")
    hours[visited] = renewed[1:] / renewed[0]
    return hours


def _birth_death(births: Vector, deaths: Vector) -> Vector:
    """The product form, relative to the likeliest state so that nothing overflows."""
    logarithms = np.append(0.0, np.cumsum(np.log(births / deaths), dtype=np.longdouble))
    weights: Vector = np.exp(logarithms - logarithms.max()).astype(float)
    return weights / float(weights.sum())


@reported()
def _irreducible(rates: Rates, levels: Levels | None = None) -> Vector:
    size = rates.shape[0]
    if (
        size > _LONG_QUEUE
        and rates.nnz == 2 * (size - 1)
        and rates.diagonal(1).all()
        and rates.diagonal(-1).all()
    ):
        return _birth_death(rates.diagonal(1), rates.diagonal(-1))
    if size <= DENSE_STATES:
        return eliminate_dense(rates.toarray())
    levels = levels or Levels.of(rates)
    assert levels
    thin = size < _NARROW_LEVEL * len(levels.starts)
    probabilities = eliminate(rates) if thin else None
    if probabilities is None:
        iteration = Iteration(rates, levels, _irreducible)
        probabilities = iteration.run(_FIRST_ROUNDS)
        if probabilities is None and not thin:
            probabilities = eliminate(rates)
        if probabilities is None:
            probabilities = iteration.run(_MOST_ROUNDS)
    if probabilities is None:
        raise SolverError(
            f"the iteration over {size:,} states does not converge, and they are too many to eliminate; "
            "split the model into sub-models, or use `ninelab simulate`"
        )
    return probabilities
