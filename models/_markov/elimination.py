"""Direct solution of an irreducible chain by GTH state elimination (Grassmann, Taksar and Heyman).

Removing state k adds q[i, k] q[k, j] / q[k] to q[i, j], where q[k] is the sum of what still leaves k. Nothing
is ever subtracted, so each probability is right to a few units in its own last place, however small it is.
"""

from dataclasses import dataclass

import numpy as np

from ..._base.errors import SolverError
from ..._base.progress import report
from .chain import Mask, Rates, Vector, row_sums, scale_rows, without_loops

DENSE_STATES = 1500
_MOST_DENSE_STATES = 7000
"""A dense matrix of this size takes about 400 MB. A judgement: a direct solution against memory."""
_MOST_TRANSITIONS = 20_000_000
"""The fill-in at which sparse elimination stops. A judgement: a direct solution against memory."""
_PANEL = 64
_TINY = 1e-290
"""A floor on exit rates, far enough above the smallest double (1e-308) that dividing by it is safe."""


def eliminate_dense(rates: Vector) -> Vector:
    """The stationary distribution of a square array of rates, which is overwritten.

    Its diagonal is ignored.
    """
    size = len(rates)
    exits = np.ones(size)
    # A panel's removals reach the states before it in one matrix product.
    for end in range(size, 1, -_PANEL):
        start = max(end - _PANEL, 1)
        for k in range(end - 1, start - 1, -1):
            rates[k, :k] += rates[k, k + 1 : end] @ rates[k + 1 : end, :k]
            rates[:k, k] += rates[:k, k + 1 : end] @ rates[k + 1 : end, k]
            exits[k] = max(rates[k, :k].sum(), _TINY)
            rates[k, :k] /= exits[k]
        rates[:start, :start] += rates[:start, start:end] @ rates[start:end, :start]

    weights = np.ones(size)
    for k in range(1, size):
        inflow = weights[:k] @ rates[:k, k]
        if exits[k] == _TINY and inflow < 1e20 * _TINY:
            raise SolverError("parts of the chain reach each other too rarely for floating point to tell")
        if inflow > exits[k]:
            weights[:k] *= exits[k] / inflow
        else:
            weights[k] = inflow / exits[k]
    return weights / float(weights.sum())


def eliminate(rates: Rates) -> Vector | None:
    """The stationary distribution of a sparse chain, or None if removing states fills it beyond what memory
    holds.

    Each round removes many states, no two of them neighbours. It suits long, thin chains such as queues,
    which are those on which an iteration is slow.
    """
    removals = []
    while (size := rates.shape[0]) > DENSE_STATES:
        removed = independent_set(rates, row_sums(rates) > _TINY)
        if removed.sum() < size / 200 or rates.nnz > min(_MOST_TRANSITIONS, size * size / 20):
            if size > _MOST_DENSE_STATES:
                return None
            break
        report(f"eliminating states: {size:,} left")
        rates, removal = remove(rates, removed)
        removals.append(removal)

    weights = eliminate_dense(rates.toarray())
    for removal in reversed(removals):
        weights = removal.restore(weights)
        weights /= weights.sum()
    return weights


@dataclass(frozen=True, eq=False)
class Removal:
    """What is needed to carry a vector across the removal of some states, in either direction."""

    removed: Mask
    entering: Rates
    onward: Rates
    exits: Vector

    def pass_on(self, distribution: Vector) -> Vector:
        """A distribution over all states, with the chance of each removed one given to where it leads."""
        passed: Vector = distribution[~self.removed] + distribution[self.removed] @ self.onward
        return passed

    def restore(self, weights: Vector) -> Vector:
        """The weights of all states, from those of the kept ones: what enters a removed state leaves it."""
        restored = np.empty(len(self.removed))
        restored[~self.removed] = weights
        restored[self.removed] = weights @ self.entering / self.exits
        return restored


def remove(rates: Rates, removed: Mask) -> tuple[Rates, Removal]:
    """The rates among the other states, once ``removed``, no two of them neighbours, are skipped."""
    kept, leaving = rates[~removed], rates[removed][:, ~removed]
    exits = row_sums(leaving)
    removal = Removal(removed, kept[:, removed], scale_rows(leaving, 1 / exits), exits)
    return without_loops(kept[:, ~removed] + removal.entering @ removal.onward), removal


def independent_set(rates: Rates, candidates: Mask) -> Mask:
    """The candidates whose removal adds fewer transitions than that of any neighbouring candidate."""
    size, entries = rates.shape[0], rates.tocoo()
    fill = (1 + np.bincount(entries.col, minlength=size)) * np.diff(rates.indptr)
    cost = np.where(candidates, fill * np.random.default_rng(size).uniform(1, 1.5, size), np.inf)
    chosen: Mask = candidates & (cost <= 4 * np.median(cost[candidates]))
    chosen[np.where(cost[entries.row] > cost[entries.col], entries.row, entries.col)] = False
    return chosen
