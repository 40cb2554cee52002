"""Gauss-Seidel iteration for the stationary distribution of a large irreducible chain.

A small step does not prove a small error, so an answer is accepted only when all of these hold:

- no probability moves by more than 1e-12 of itself in a round;
- that step, times the most by which a step has been seen to understate the error, is under 1e-10;
- the chain has no bottleneck, or the shares of its parts were solved for directly in that round.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._base.progress import report
from .bottlenecks import find_parts
from .chain import Indices, Rates, Vector, rate_matrix, row_sums

_STEP = 1e-12
"""The largest relative change in the last round. A judgement: a thousand times `_ROUNDING`, so reachable."""
_ERROR = 1e-10
"""The largest estimated relative error. A judgement: ten digits against more rounds."""
_ROUNDING = 1e-15
"""A few units in the last place of a double: a smaller step says nothing."""
_FLOOR = 1e-280
"""Keeps probabilities above the smallest double (1e-308), so that ratios of them are defined."""
_NEGLIGIBLE = 1e-250
"""A probability below this is too near `_FLOOR` for its relative change to count."""
_WINDOW = 256
"""Neighbours in a level that may change places. With more, a sweep would miss the processor's cache."""
_SWEEPS_A_ROUND = 4
_PATIENCE = 16
_RARELY = 0.003
_MOST_RARELY = 0.2


class Levels(NamedTuple):
    """The states by breadth-first distance from the first: their order, and where each level starts.

    ``inflow`` has the rates into each state, a row for each in the chain's own order.
    """

    order: Indices
    starts: list[int]
    inflow: Rates

    @classmethod
    def of(cls, rates: Rates) -> "Levels | None":
        """None if the chain is reducible."""
        order, parents = csgraph.breadth_first_order(rates, 0)
        if len(order) < rates.shape[0]:
            return None
        inflow = rates.T.tocsr()
        if len(csgraph.breadth_first_order(inflow, 0, return_predecessors=False)) < len(order):
            return None
        parent_positions = _positions(order)[parents[order[1:]]]
        starts = [0, 1]
        while starts[-1] < len(order):
            starts.append(1 + int(parent_positions.searchsorted(np.int32(starts[-1]))))
        # Rows of one length in a run spare the processor a wrong guess at the end of each.
        lengths = np.diff(inflow.indptr)[order]
        window = np.repeat(np.arange(len(starts) - 1), np.diff(starts)) + np.arange(len(order)) // _WINDOW
        return cls(order[np.argsort(window * (lengths.max() + 1) + lengths, kind="stable")], starts, inflow)


def _positions(order: Indices) -> Indices:
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))
    return position


class Iteration:
    """A Gauss-Seidel iteration that can be resumed. ``solve`` solves the smaller, aggregated chain.

    A sweep updates one level at a time. That converges like Gauss-Seidel state by state, at the speed of
    sparse products.
    """

    def __init__(self, rates: Rates, levels: Levels, solve: Callable[[Rates], Vector]) -> None:
        size, inflow = rates.shape[0], levels.inflow[levels.order]
        self._solve, self._position = solve, _positions(levels.order)
        self._sources, self._rates = self._position[inflow.indices], inflow.data
        self._targets = np.repeat(np.arange(size, dtype=np.int32), np.diff(inflow.indptr))
        inflow = sparse.csr_array((self._rates, self._sources, inflow.indptr), inflow.shape)
        stays = 1 / row_sums(rates)[levels.order]
        self._levels = [(slice(a, b), _scaled_rows(inflow, a, b, stays)) for a, b in pairwise(levels.starts)]
        self._parts: Indices | None = None
        self._rarely, self._rounds = _RARELY, 0
        self._steps: list[float] = []
        self._extrapolation = _Extrapolation(size)

        distribution = np.zeros(size)
        distribution[0] = 1
        for level, rows in self._levels[1:]:
            distribution[level] = np.clip(rows @ distribution, _FLOOR, 1e100)
        self._distribution: Vector = np.maximum(distribution / distribution.sum(), _FLOOR)

    def run(self, rounds: int) -> Vector | None:
        """The stationary distribution, or None if it has not converged after ``rounds`` in all."""
        while self._rounds < rounds:
            self._rounds += 1
            before = self._distribution
            self._distribution = self._round(before)
            step = _distance(before, self._distribution)
            self._steps.append(step)
            report(f"solving {len(before):,} states: round {self._rounds}, relative change {step:.0e}")
            if step < _STEP and max(step, _ROUNDING) * self._extrapolation.gain < _ERROR:
                self._survey()
                if (
                    self._parts is None
                    or _distance(self._distribution, self._share(self._distribution)) < _ERROR / 10
                ):
                    return self._distribution[self._position]
            elif len(self._steps) > _PATIENCE and step > self._steps[-_PATIENCE] / 10:
                self._survey()
                self._rarely = min(4 * self._rarely, _MOST_RARELY)
            elif 10 * _ROUNDING < step < 0.3:
                self._distribution = self._extrapolation.improve(before, self._distribution)
        return None

    def _round(self, before: Vector) -> Vector:
        distribution = before.copy()
        for _ in range(_SWEEPS_A_ROUND - 1):
            self._sweep(distribution)
        # A little of the sweep before the last is kept, or a periodic chain could go round for ever.
        previous = distribution / 16
        self._sweep(distribution)
        distribution += previous
        distribution /= distribution.sum()
        np.maximum(distribution, _FLOOR, out=distribution)
        return distribution if self._parts is None else self._share(distribution)

    def _sweep(self, distribution: Vector) -> None:
        for level, rows in self._levels:
            distribution[level] = rows @ distribution

    def _survey(self) -> None:
        """Look for bottlenecks. Each time that progress stalls, milder ones are counted."""
        flows = self._distribution[self._sources]
        flows *= self._rates
        parts = find_parts(len(self._distribution), self._sources, self._targets, flows, self._rarely)
        self._steps.clear()
        if not parts.any():
            return
        # What was learnt of the slow changes is void only if more of them are now solved for.
        finer = self._parts is None or parts.max() > self._parts.max()
        self._extrapolation = _Extrapolation(len(parts), 1.0 if finer else self._extrapolation.gain)
        self._parts = parts
        self._crossing = np.flatnonzero(parts[self._sources] != parts[self._targets])

    def _share(self, distribution: Vector) -> Vector:
        """Keep the distribution within each part, and solve the chain of the parts for their shares."""
        assert self._parts is not None
        parts, sources, targets = self._parts, self._sources[self._crossing], self._targets[self._crossing]
        within = distribution / np.bincount(parts, distribution)[parts]
        rates = np.maximum(within[sources] * self._rates[self._crossing], _FLOOR)
        shares = self._solve(rate_matrix(int(parts.max()) + 1, parts[sources], parts[targets], rates))
        shared: Vector = np.maximum(within * shares[parts], _FLOOR)
        return shared


class _Extrapolation:
    """Anderson acceleration: the mix of the last results whose steps cancel best on a sample of states.

    It only proposes where the next round starts, so it cannot make a wrong answer look converged. ``gain`` is
    the largest ratio of its correction to a round's step: how far a step understates the error.
    """

    _MEMORY = 12

    def __init__(self, size: int, gain: float = 1.0) -> None:
        self.gain = gain
        self._sample = slice(None, None, size // 20_000 | 1)
        self._results = np.empty((self._MEMORY, size))
        self._steps = np.empty_like(self._results[:, self._sample])
        self._count = 0

    def improve(self, before: Vector, after: Vector) -> Vector:
        last, sample = self._count % self._MEMORY, self._sample
        self._results[last], self._steps[last] = after, after[sample] - before[sample]
        self._count += 1
        scale = after[sample] + _NEGLIGIBLE
        steps = self._steps[: self._count] / scale
        step = float(np.linalg.norm(steps[last]))
        if self._count == 1 or step == 0:
            return after
        differences = steps - steps[last]
        lengths = np.linalg.norm(differences, axis=1) + 1e-300
        differences /= lengths[:, None]
        weights = np.linalg.lstsq(differences @ differences.T, -differences @ steps[last], rcond=1e-14)[0]
        weights = np.where(lengths > _ROUNDING, weights, 0) / lengths
        weights[last] = 1 - weights.sum()
        mixed: Vector = weights @ self._results[: self._count]
        self.gain = max(self.gain, float(np.linalg.norm((mixed[sample] - after[sample]) / scale)) / step)
        if _distance(mixed, after) < 0.75:
            return mixed
        self._count = 0
        return after


def _distance(before: Vector, after: Vector) -> float:
    """The largest relative change of any probability."""
    change = after - before
    change /= after + _NEGLIGIBLE
    return float(max(change.max(), -change.min()))


def _scaled_rows(matrix: Rates, start: int, stop: int, factors: Vector) -> Rates:
    pointers = matrix.indptr[start : stop + 1]
    entries = slice(pointers[0], pointers[-1])
    data = matrix.data[entries] * np.repeat(factors[start:stop], np.diff(pointers))
    parts = data, matrix.indices[entries], pointers - pointers[0]
    return sparse.csr_array(parts, shape=(stop - start, matrix.shape[1]))
