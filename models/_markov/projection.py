"""Transients of chains that are both large and stiff, by shift-and-invert Arnoldi.

The distribution at time t is sought among combinations of p, pR, pR^2, ..., where R = (I - gQ)^-1 and g = t /
10. How many it takes does not depend on the fastest rate. Terms have both signs, so a probability is right to
about 1e-9 of the largest share that its state has had, not of itself.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg, sparse

from ..._base.progress import report
from .chain import Chain, Vector
from .steady import time_before

_MOST_VECTORS = 100
"""The largest Krylov basis. A judgement: convergence against memory, since each vector has every state."""
_CHECK_EVERY = 5
_TOLERANCE = 1e-9
"""The change accepted between two checks. A judgement: nine digits against a larger basis."""


def project(chain: Chain, times_h: Sequence[float], *, average: bool) -> dict[float, Vector]:
    """The distribution at each time, or its average up to then. Nothing, unless it converges at the latest
    time.

    Earlier times are included as far as they have converged too. Absorbing states are kept out of the
    projection, so that the chance of being anywhere else keeps its digits as it dwindles.
    """
    shift = max(times_h) / 10
    near = sorted((hours for hours in times_h if hours >= shift), reverse=True)
    followed = (chain.exit_rates > 0) | average
    resolve, start = _resolvent(chain, shift), chain.initial * followed
    if not start.any():
        return dict.fromkeys(times_h, chain.initial)
    basis = np.zeros((_MOST_VECTORS + 1, chain.size))
    hessenberg = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
    length = float(np.linalg.norm(start))
    basis[0], largest = start / length, start

    def estimate(size: int, hours: float) -> Vector:
        bordered = np.zeros((size + 1, size + 1))
        bordered[:size, :size] = (np.eye(size) - np.linalg.inv(hessenberg[:size, :size])) * (hours / shift)
        bordered[0, size] = 1
        with np.errstate(all="ignore"):
            weights = linalg.expm(bordered[:size, :size])[:, 0], linalg.expm(bordered)[:size, size]
            distribution, mean = length * np.array(weights) @ basis[:size]
            absorbed = chain.initial + hours * mean @ chain.rates
        estimated: Vector = np.where(followed, mean if average else distribution, absorbed)
        return estimated

    def settled(distribution: Vector, earlier: Vector) -> bool:
        scale = np.where(followed, largest * distribution[followed].sum(), distribution) + 1e-250
        return bool(
            abs(distribution.sum() - 1) < 10 * _TOLERANCE
            and (abs(distribution - earlier) <= _TOLERANCE * scale).all()
        )

    for size in range(1, _MOST_VECTORS + 1):
        report(f"following {chain.size:,} states in time: vector {size}")
        vector = resolve(basis[size - 1]) * followed
        largest = np.maximum(largest, abs(vector) / np.linalg.norm(vector))
        for _ in range(2):
            overlaps = basis[:size] @ vector
            vector -= overlaps @ basis[:size]
            hessenberg[:size, size - 1] += overlaps
        hessenberg[size, size - 1] = rest = np.linalg.norm(vector)
        complete = rest < 1e-25
        if complete or (size > _CHECK_EVERY and size % _CHECK_EVERY == 0):
            found = {}
            for hours in near:
                distribution = estimate(size, hours)
                if not settled(distribution, distribution if complete else estimate(size - 3, hours)):
                    break
                found[hours] = np.maximum(distribution, 0) / np.maximum(distribution, 0).sum()
            if found or complete:
                return found
        basis[size] = vector / rest
    return {}


def _resolvent(chain: Chain, shift_h: float) -> Callable[[Vector], Vector]:
    """v -> v (I - gQ)^-1: the distribution at a random time that is exponential with mean g.

    It is found as the hours in each state before that time, so it is checked as a stationary distribution is.
    """
    ending = sparse.csr_array(np.full((chain.size, 1), 1 / shift_h))
    rates = sparse.block_array([[chain.rates, ending], [None, sparse.csr_array((1, 1))]], format="csr")
    ended = np.arange(chain.size + 1) == chain.size

    def of_positive_part(vector: Vector) -> Vector:
        start = np.append(np.maximum(vector, 0), 0)
        hours = time_before(Chain(rates, start), ended)[:-1]
        return hours * float(start.sum() / hours.sum()) if start.any() else hours

    return lambda vector: of_positive_part(vector) - of_positive_part(-vector)
