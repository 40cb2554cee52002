"""A continuous-time Markov chain, held as its off-diagonal rates."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph

Vector: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Rates: TypeAlias = sparse.csr_array


@dataclass(frozen=True, eq=False)
class Chain:
    """``rates[i, j]`` is the rate per hour from state i to state j; no zero and no diagonal is stored.

    The generator's diagonal is left out because it is a sum in which a small rate is rounded away.
    ``name`` tells what a state is called, and is asked only for messages and listings.
    """

    rates: Rates
    initial: Vector
    name: Callable[[int], str] = str

    @classmethod
    def from_transitions(
        cls,
        size: int,
        sources: ArrayLike,
        targets: ArrayLike,
        rates: ArrayLike,
        initial: int | Vector = 0,
        name: Callable[[int], str] = str,
    ) -> Self:
        """Parallel transitions add up; loops and zero rates are dropped.

        ``initial`` is a state or a distribution.
        """
        if isinstance(initial, int):
            initial = (np.arange(size) == initial).astype(float)
        return cls(rate_matrix(size, sources, targets, rates), initial, name)

    @property
    def size(self) -> int:
        return len(self.initial)

    @cached_property
    def exit_rates(self) -> Vector:
        return row_sums(self.rates)

    def flow(self, probabilities: Vector, states: Mask) -> float:
        """How often per hour the chain leaves ``states``: the sum of p[i] q[i, j], i inside and j outside."""
        return float(probabilities[states] @ (self.rates @ (~states).astype(float))[states])

    def stopped_at(self, states: Mask) -> "Chain":
        """The same chain, except that it never leaves ``states``."""
        rates = scale_rows(self.rates, (~states).astype(float)).copy()
        rates.eliminate_zeros()
        return Chain(rates, self.initial, self.name)

    def reachable(self) -> Mask:
        """The states that the chain can ever be in."""
        return reachable_from(self.rates, self.initial > 0)

    def describe(self, states: Iterable[int], most: int = 5) -> str:
        """The names of the first few of ``states``, for a message."""
        first = [self.name(int(state)) for state in islice(states, most + 1)]
        return ", ".join(first[:most]) + (", ..." if len(first) > most else "")


def rate_matrix(size: int, sources: ArrayLike, targets: ArrayLike, rates: ArrayLike) -> Rates:
    rows, columns = np.asarray(sources, np.int32), np.asarray(targets, np.int32)
    values = np.asarray(rates, float)
    if len(values) and not (values.min() >= 0 and values.max() < np.inf):
        raise ValueError("a chain's rates must be finite and not negative")
    kept = (rows != columns) & (values > 0)
    if not kept.all():
        rows, columns, values = rows[kept], columns[kept], values[kept]
    return sparse.csr_array((values, (rows, columns)), shape=(size, size))


def without_loops(rates: Rates) -> Rates:
    entries = rates.tocoo()
    return rate_matrix(rates.shape[0], entries.row, entries.col, entries.data)


def row_sums(rates: Rates) -> Vector:
    sums: Vector = rates @ np.ones(rates.shape[1])
    return sums


def scale_rows(rates: Rates, factors: Vector) -> Rates:
    """The result shares its index arrays with ``rates``."""
    data = rates.data * np.repeat(factors, np.diff(rates.indptr))
    return sparse.csr_array((data, rates.indices, rates.indptr), shape=rates.shape)


def reachable_from(rates: Rates, starts: Mask) -> Mask:
    distances = csgraph.dijkstra(rates, indices=np.flatnonzero(starts), unweighted=True, min_only=True)
    reached: Mask = np.isfinite(distances)
    return reached


def closed_classes(rates: Rates) -> Indices:
    """For each state, the number of the closed class that it lies in, or -1 if it is left for good."""
    count, labels = csgraph.connected_components(rates, connection="strong")
    closed = np.ones(count, bool)
    if count > 1:
        sources = np.repeat(labels, np.diff(rates.indptr))
        closed[sources[sources != labels[rates.indices]]] = False
    classes: Indices = np.where(closed, np.cumsum(closed) - 1, -1)[labels]
    return classes
