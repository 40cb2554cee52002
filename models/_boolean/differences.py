"""The difference between the probabilities of two BDD nodes, without catastrophic cancellation.

Both nodes are followed down together, one variable at a time. Where the paths meet, the difference
is exactly zero, so what the two have in common is never added and taken away again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import SolverError
from .tables import Indices

Floats = NDArray[np.float64]
_Settle = Callable[[Indices, Indices], tuple[NDArray[np.bool_], Floats]]

MAX_PAIRS = 100_000_000
"""Pairs of nodes expanded before giving up. A judgement: larger models against running time."""
_WELL_APART = 1e-5
"""A difference that is this share of its terms has lost at most five of its sixteen digits, and is kept."""


class Nodes(NamedTuple):
    """A BDD as arrays: the node that each node tests, its two children, and its stage (0 for terminals)."""

    test: Indices
    high: Indices
    low: Indices
    stage: Indices


def difference(value: Floats, first: Indices, second: Indices) -> tuple[Floats, Floats]:
    """P(first) - P(second), from the chances of true or of false, whichever are smaller; and their sum."""
    (true_1, false_1), (true_2, false_2) = value.take(first, axis=1), value.take(second, axis=1)
    true, false = true_1 + true_2, false_1 + false_2
    return np.where(true < false, true_1 - true_2, false_2 - false_1), np.minimum(true, false)


def refined_differences(
    nodes: Nodes, value: Floats, owner: Indices, first: Indices, second: Indices, weight: Floats, owners: int
) -> Floats:
    """For each owner, the sum of weight x (P(first) - P(second)) over its pairs."""

    def settle(first: Indices, second: Indices) -> tuple[NDArray[np.bool_], Floats]:
        gap, scale = difference(value, first, second)
        return np.abs(gap) >= _WELL_APART * scale, gap

    return _descend(nodes, value, settle, np.array([owner, first, second]), weight, owners)


def disagreement(
    nodes: Nodes, value: Floats, owner: Indices, first: Indices, second: Indices, weight: Floats, owners: int
) -> Floats:
    """For each owner, the sum of weight x P(first xor second) over its pairs."""

    def settle(first: Indices, second: Indices) -> tuple[NDArray[np.bool_], Floats]:
        terminal, other = np.minimum(first, second), np.maximum(first, second)
        return terminal < 2, value[np.minimum(terminal, 1), other]

    return _descend(nodes, value, settle, np.array([owner, first, second]), weight, owners)


def _descend(
    nodes: Nodes, value: Floats, settle: _Settle, pairs: Indices, weight: Floats, owners: int
) -> Floats:
    """Expand pairs (rows: owner, first, second) stage by stage, until ``settle`` can give their worth."""
    total = np.zeros(owners)
    waiting: dict[int, list[tuple[Indices, Floats]]] = {}

    def file(pairs: Indices, weight: Floats) -> None:
        settled, worth = settle(pairs[1], pairs[2])
        apart = (pairs[1] != pairs[2]) & (weight > 0)
        np.add.at(total, pairs[0][settled & apart], (weight * worth)[settled & apart])
        open_ = np.flatnonzero(apart & ~settled)
        stage = nodes.stage[np.maximum(pairs[1, open_], pairs[2, open_])]
        by_stage = np.argsort(stage)
        stages, starts = np.unique(stage[by_stage], return_index=True)
        for key, chosen in zip(stages.tolist(), np.split(open_[by_stage], starts[1:]), strict=False):
            waiting.setdefault(key, []).append((pairs[:, chosen], weight[chosen]))

    file(pairs, weight)
    expanded = 0
    while waiting:
        stage = max(waiting)
        parts = waiting.pop(stage)
        pairs, weight = _merged(
            np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])
        )
        expanded += len(weight)
        if expanded > MAX_PAIRS:
            raise SolverError(f"comparing the diagram's branches takes over {MAX_PAIRS:,} steps")
        owner, both = pairs[:1], pairs[1:]
        here = nodes.stage[both] == stage
        true, false = value[:, nodes.test[both.max(axis=0)]]
        branches = [
            np.vstack([owner, np.where(here, child[both], both)]) for child in (nodes.high, nodes.low)
        ]
        file(np.hstack(branches), np.hstack([weight * true, weight * false]))
    return total


def _merged(pairs: Indices, weight: Floats) -> tuple[Indices, Floats]:
    """Add up the weights of equal pairs."""
    order = np.lexsort((pairs[0], pairs[1] << 32 | pairs[2]))
    pairs = pairs[:, order]
    starts = np.flatnonzero(np.diff(pairs, prepend=-1).any(axis=0))
    return pairs[:, starts], np.add.reduceat(weight[order], starts)
