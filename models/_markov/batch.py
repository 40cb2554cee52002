"""The steady state of one small chain under many sets of rates at once."""

import numpy as np

from .._distributions.distributions import Floats
from .._expressions.quantity import NotBatchable

MOST_STATES = 100
"""Larger chains are solved one by one. A judgement: dense elimination costs the cube of the size."""
_CELLS = 1 << 22


def stationary_batch(size: int, sources: np.ndarray, targets: np.ndarray, rates: Floats) -> Floats:
    """GTH elimination with a column for each set: ``rates[transition, set]`` gives ``[state, set]``.

    Raises NotBatchable if the chain is large, or if in some set a state cannot return to state 0.
    """
    if size > MOST_STATES:
        raise NotBatchable
    width = _CELLS // size**2
    slices = (rates[:, start : start + width] for start in range(0, rates.shape[1], width))
    return np.concatenate([_eliminate(size, sources, targets, columns) for columns in slices], axis=1)


def _eliminate(size: int, sources: np.ndarray, targets: np.ndarray, rates: Floats) -> Floats:
    matrix = np.zeros((size, size, rates.shape[1]))
    for source, target, rate in zip(sources, targets, rates, strict=True):
        matrix[source, target] += rate
    for k in range(size - 1, 0, -1):
        leaving = matrix[k, :k].sum(axis=0)
        if not (leaving > 1e-280).all():
            raise NotBatchable
        matrix[:k, k] /= leaving
        matrix[:k, :k] += matrix[:k, k, None] * matrix[None, k, :k]
    weights = np.ones((size, rates.shape[1]))
    for k in range(1, size):
        weights[k] = (weights[:k] * matrix[:k, k]).sum(axis=0)
        weights[: k + 1] /= np.maximum(weights[k], 1)
    probabilities: Floats = weights / weights.sum(axis=0)
    return probabilities
