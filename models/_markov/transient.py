"""Transient analysis of a chain by uniformization: state probabilities at a time, and occupancy until then.

Both methods here expand exp(Qt) in powers of P = I + Q / q, with q above every exit rate. All terms are
positive, so a small probability keeps its digits. What would take them too long is left to `projection`.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..._base.errors import SolverError
from ..._base.progress import report, reported
from .chain import Chain, Mask, Rates, Vector
from .projection import project

_MOST_SQUARED_STATES = 4000
"""Squaring needs dense matrices, 128 MB each at this size. A judgement: speed against memory."""
_MOST_WORK = 2e11
"""Estimated nanoseconds (200 s) beyond which uniformization is not tried. A judgement: accuracy or time."""
_SERIES_TERMS = 18
"""Terms of the series for a step of at most half a jump: the rest is near 0.5^18 / 18!, or 6e-22."""


def transient(chain: Chain, times_h: Sequence[float] | Vector) -> Vector:
    """The distribution of the state at each time: one row a time."""
    distributions = _distributions(chain, times_h, average=False)
    return np.array([distributions[hours] for hours in times_h]).reshape(len(times_h), chain.size)


def occupancy(chain: Chain, time_h: float) -> Vector:
    """The expected hours in each state during [0, t]. Times a reward rate, it is the accumulated reward."""
    return _distributions(chain, [time_h], average=True)[time_h] * time_h


def survival(chain: Chain, target: Mask, times_h: Sequence[float] | Vector) -> tuple[Vector, Vector]:
    """The chances that ``target`` has not, and has, been reached by each time. Neither is 1 - the other."""
    leaving = chain.rates[~target]
    arrive = sparse.csr_array((leaving @ target.astype(float))[:, None])
    rates = sparse.block_array(
        [[leaving[:, ~target], arrive], [None, sparse.csr_array((1, 1))]], format="csr"
    )
    distributions = transient(
        Chain(rates, np.append(chain.initial[~target], chain.initial[target].sum())), times_h
    )
    return distributions[:, :-1].sum(axis=1), distributions[:, -1]


@reported()
def _distributions(chain: Chain, times_h: Sequence[float] | Vector, *, average: bool) -> dict[float, Vector]:
    """The distribution at each time or, for a single time, its average until then, by the cheapest method."""
    pending = sorted(map(float, set(times_h)))
    if not all(0 <= hours < math.inf for hours in pending):
        raise ValueError("a time must be finite and not negative")
    pace = 1.02 * float(chain.exit_rates.max())
    distributions: dict[float, Vector] = {}
    projection_work = 1e9 + 2e4 * chain.rates.nnz + 1e6 * min(chain.size, 1500)
    while pending and min(_work(chain, pace * pending[-1])) > projection_work:
        if not (found := project(chain, pending, average=average)):
            break
        distributions |= found
        pending = [hours for hours in pending if hours not in found]

    step = chain.rates / (pace or 1) + sparse.diags_array(1 - chain.exit_rates / (pace or 1))
    forward = step.T.toarray() if chain.size < 100 else step.T.tocsr()
    distribution, now = chain.initial, 0.0
    for hours in pending:
        mean = distribution
        if jumps := pace * (hours - now):
            stepping, squaring = _work(chain, jumps)
            if min(stepping, squaring) > _MOST_WORK:
                raise SolverError(
                    f"{chain.size:,} states cannot be followed for {hours:g} h; use `ninelab simulate`"
                )
            distribution, mean = (_square if squaring < stepping else _uniformize)(
                forward, distribution, jumps
            )
        distributions[hours], now = mean if average else distribution, hours
    return distributions


def _work(chain: Chain, jumps: float) -> tuple[float, float]:
    """Roughly the nanoseconds that `_uniformize` and `_square` would take."""
    stepping = (jumps + 12 * math.sqrt(jumps) + 40) * (chain.rates.nnz + 3 * chain.size + 5000)
    squaring = (math.log2(jumps + 1) + _SERIES_TERMS) * (chain.size**3 / 20 + 10_000)
    return stepping, squaring if chain.size <= _MOST_SQUARED_STATES else math.inf


def _square(forward: Rates, distribution: Vector, jumps: float) -> tuple[Vector, Vector]:
    """Sum the series over a short time, then double that time: the cost grows only as log(qt)."""
    size = len(distribution)
    doublings = max(math.ceil(math.log2(jumps)), 0) + 1 + size.bit_length() // 2
    weights, stays = _poisson(jumps / 2**doublings)
    power, matrix, mean = np.eye(size), np.zeros((size, size)), np.zeros(size)
    for weight, stay in zip(weights[:_SERIES_TERMS], stays, strict=False):
        matrix += weight * power
        mean += stay * (power @ distribution)
        power = forward @ power
    for _ in range(doublings):
        mean = (mean + matrix @ mean) / 2
        matrix[matrix < 1e-150] = 0  # products that underflow are very slow
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=0)
    return matrix @ distribution, mean


def _uniformize(forward: Rates, distribution: Vector, jumps: float) -> tuple[Vector, Vector]:
    """Follow the distribution jump by jump, weighting each by the chance of that many jumps."""
    final, mean = np.zeros(len(distribution)), np.zeros(len(distribution))
    weights, stays = _poisson(jumps)
    for done, (weight, stay) in enumerate(zip(weights, stays, strict=True)):
        if done % 64 == 63:
            report(f"following {len(distribution):,} states in time: {done / len(weights):.0%}")
        final += weight * distribution
        mean += stay * distribution
        distribution = forward @ distribution
    return final / final.sum(), mean / mean.sum()


def _poisson(mean: float) -> tuple[Vector, Vector]:
    """For k = 0, 1, ...: the chance of k jumps in all, and the expected share of the time after just k."""
    mode, last = int(mean), int(mean + 12 * math.sqrt(mean) + 40)
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    weights = np.concatenate([below, [1.0], np.cumprod(mean / np.arange(mode + 1, last + 1))])
    weights /= weights.sum()
    return weights, np.cumsum((weights / np.arange(1, last + 2))[::-1])[::-1]
