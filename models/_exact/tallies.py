"""Joint distributions of how many arguments of each gate are true or false, for a coherent formula.

A quorum asks only how many of its members are down, so the distributions of independent parts are convolved,
and a count stops at the gate's threshold. Once all arguments of a gate are in, its count gives way to its
value, which is an argument of the gates above it. Nothing is subtracted from a probability.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from .._boolean.formula import Formula
from .._distributions.distributions import Floats
from .spaces import Mask, NoExactMethod

_MOST_CELLS = 8_000_000
"""Numbers in one tally, 64 MB. A judgement: an exact answer against memory."""
_MOST_PRODUCTS = 300_000_000
"""Multiplications in one convolution over several gates, times their number squared. A judgement of time."""
_LONG, _FEW_GATES = 12, 3
_MOST_LONG_PRODUCTS = 10_000_000_000
"""The same where numpy convolves whole rows, which is some fifty times quicker."""
_TINY = 1e-150
"""A smaller probability is dropped, since products that underflow are very slow."""


@dataclass(frozen=True, eq=False)
class Tally:
    """``seen`` has, for each gate that is open, the number of its arguments that are in.

    ``mass`` has an axis for each of these, after one for the layers and before one for the cases. Layer 0
    holds probabilities. Layer 1, if there is one, holds the rate at which failures bring probability into
    each cell, less that at which they take it away.
    """

    seen: tuple[tuple[int, int], ...]
    mass: Floats


class Gates:
    """The gates of a formula, and the arithmetic of tallies over them.

    A gate counts its false arguments or its true ones, whichever decides it sooner.
    """

    def __init__(self, formula: Formula) -> None:
        rows = formula.rows
        self._top = len(rows)  # a gate above the formula, which never closes
        self._size, self._limit, self.counts_false = {self._top: 2}, {self._top: 1}, {self._top: True}
        above: dict[int | str, Counter[int]] = {rows[-1][2] or len(rows) - 1: Counter([self._top])}
        for at, (operator, arguments, _, k) in enumerate(rows):
            if arguments:
                needed = {"and": len(arguments), "or": 1}.get(operator, k)
                fatal = len(arguments) - needed + 1
                self._size[at], self._limit[at], self.counts_false[at] = (
                    len(arguments),
                    min(needed, fatal),
                    fatal <= needed,
                )
            for argument in arguments:
                above.setdefault(rows[argument][2] or argument, Counter())[at] += 1
        self._above = {node: tuple(sorted(gates.items())) for node, gates in above.items()}
        self._products: dict[tuple[Tally, Tally], Tally] = {}

    def above(self, name: str) -> tuple[tuple[int, int], ...]:
        """The gates of which a variable is an argument, and how often."""
        return self._above.get(name, ())

    def of_variable(self, name: str, true: Floats, false: Floats) -> Tally:
        """From the masses of its two values, by layer and case."""
        return self._closed(self._passed_up((), name, true, false))

    def of_known(self, names: Sequence[str], true: Mask) -> Tally:
        """Of variables whose values are given, by case and variable. Those of the same gates are counted."""
        columns: dict[tuple[tuple[int, int], ...], list[int]] = {}
        for column, name in enumerate(names):
            columns.setdefault(self.above(name), []).append(column)
        tallies = []
        for above, own in columns.items():
            seen = tuple((gate, times * len(own)) for gate, times in above)
            up = true[:, own].sum(axis=1)
            cell = [
                np.minimum(times * (len(own) - up if self.counts_false[gate] else up), self._limit[gate])
                for gate, times in above
            ]
            mass = self._empty(seen, 1, len(true))
            mass[0, *cell, np.arange(len(true))] = 1
            tallies.append(self._closed(Tally(seen, mass)))
        return self.product(tallies)

    def result(self, tally: Tally) -> tuple[Floats, Floats]:
        """The masses of true and of false, once every variable is in."""
        assert tally.seen == ((self._top, 1),)
        return tally.mass[:, 0], tally.mass[:, 1]

    def product(self, tallies: Sequence[Tally]) -> Tally:
        """Of independent parts. Neighbours over the same gates go in pairs, and equal pairs only once."""
        total = None
        for _, alike in groupby(tallies, lambda tally: dict(tally.seen).keys()):
            level = list(alike)
            while len(level) > 1:
                level = [*map(self._times, level[::2], level[1::2]), *level[len(level) // 2 * 2 :]]
            total = level[0] if total is None else self._convolved(total, level[0])
        assert total
        return total

    def _times(self, one: Tally, other: Tally) -> Tally:
        if one is not other:
            return self._convolved(one, other)
        if (one, other) not in self._products:
            self._products[one, other] = self._convolved(one, other)
        return self._products[one, other]

    def _convolved(self, one: Tally, other: Tally) -> Tally:
        seen = _sum(one.seen, other.seen)
        small, large = sorted((_aligned(each.seen, each.mass, seen) for each in (one, other)), key=_cells)
        mass = self._empty(seen, len(large), max(small.shape[-1], large.shape[-1]))
        if len(seen) <= _FEW_GATES and _cells(small) > _LONG:
            _add(mass, _long_convolution(small, large), [0] * len(seen))
        elif (
            len(seen) > 1
            and _cells(small) * large.size * mass.shape[-1] // large.shape[-1]
            > _MOST_PRODUCTS / len(seen) ** 2
        ):
            raise NoExactMethod("the up-condition entwines its hosts too closely")
        elif mass.shape[-1] == 1 and _LONG < _cells(small) <= _MOST_CELLS // large.size:
            _add_all_pairs(mass, small, large)
        else:
            for cell in np.argwhere(small.any(axis=(0, -1))).tolist():
                factor = np.moveaxis(small, 0, -2)[tuple(cell)]
                shifted = large * factor[0]
                if len(factor) > 1:
                    shifted[1] += large[0] * factor[1]
                _add(mass, shifted, cell)
        mass[np.abs(mass) < _TINY] = 0
        return self._closed(Tally(seen, mass))

    def _closed(self, tally: Tally) -> Tally:
        while (
            axis := next(
                (at for at, (gate, count) in enumerate(tally.seen) if count == self._size[gate]), None
            )
        ) is not None:
            gate, counts = tally.seen[axis][0], np.moveaxis(tally.mass, axis + 1, 0)
            short, reached = counts[:-1].sum(axis=0), counts[-1]
            true, false = (short, reached) if self.counts_false[gate] else (reached, short)
            tally = self._passed_up(tally.seen[:axis] + tally.seen[axis + 1 :], gate, true, false)
        return tally

    def _passed_up(
        self, others: tuple[tuple[int, int], ...], node: int | str, true: Floats, false: Floats
    ) -> Tally:
        above = dict(self._above.get(node, ()))
        seen = _sum(others, tuple(above.items()))
        mass = self._empty(seen, len(true), max(true.shape[-1], false.shape[-1]))
        for value, part in ((True, true), (False, false)):
            shift = [above.get(gate, 0) * (self.counts_false[gate] != value) for gate, _ in seen]
            _add(mass, _aligned(others, part, seen), shift)
        return Tally(seen, mass)

    def _empty(self, seen: Sequence[tuple[int, int]], layers: int, cases: int) -> Floats:
        shape = (layers, *(min(count, self._limit[gate]) + 1 for gate, count in seen), cases)
        if math.prod(shape) > _MOST_CELLS:
            raise NoExactMethod("the up-condition entwines its hosts too closely")
        return np.zeros(shape)


def _sum(one: Sequence[tuple[int, int]], other: Sequence[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    counts = dict(one)
    for gate, count in other:
        counts[gate] = counts.get(gate, 0) + count
    return tuple(sorted(counts.items()))


def _cells(mass: Floats) -> int:
    return math.prod(mass.shape[1:-1])


def _aligned(own: Sequence[tuple[int, int]], mass: Floats, seen: Sequence[tuple[int, int]]) -> Floats:
    """With an axis of one cell for each gate that it does not have."""
    sizes: Mapping[int, int] = {gate: size for (gate, _), size in zip(own, mass.shape[1:-1], strict=True)}
    return mass.reshape(len(mass), *(sizes.get(gate, 1) for gate, _ in seen), mass.shape[-1])


def _add(total: Floats, part: Floats, shift: Sequence[int]) -> None:
    """Add ``part``, moved along each axis. What passes the last cell is added to that."""
    places = [slice(None)]
    for axis, steps in enumerate(shift, 1):
        first = min(steps, total.shape[axis] - 1)
        if part.shape[axis] > (room := total.shape[axis] - first):
            kept, beyond = np.split(part, [room - 1], axis)
            part = np.concatenate([kept, beyond.sum(axis, keepdims=True)], axis)
        places.append(slice(first, first + part.shape[axis]))
    total[tuple(places)] += part


def _long_convolution(one: Floats, other: Floats) -> Floats:
    """Case by case, with the cells laid out in one row, and room left so that no count carries over."""
    cases = max(one.shape[-1], other.shape[-1])
    shape = [a + b - 1 for a, b in zip(one.shape[1:-1], other.shape[1:-1], strict=True)]
    row = math.prod(shape[1:])
    too_large = len(one) * math.prod(shape) * cases > _MOST_CELLS
    if too_large or one.shape[1] * other.shape[1] * row**2 * cases > _MOST_LONG_PRODUCTS:
        raise NoExactMethod("the up-condition entwines its hosts too closely")

    def in_rows(mass: Floats) -> Floats:
        padded = np.zeros((cases, *mass.shape[:2], *shape[1:]))
        padded[tuple(map(slice, (cases, *mass.shape[:-1])))] = np.moveaxis(mass, -1, 0)
        return padded.reshape(cases, len(mass), -1)

    first, second = in_rows(one), in_rows(other)
    rows = [
        [
            np.convolve(a[0], b[0]),
            *(np.convolve(a[0], b[at]) + np.convolve(a[at], b[0]) for at in range(1, len(a))),
        ]
        for a, b in zip(first, second, strict=True)
    ]
    return np.moveaxis(np.array(rows)[..., : math.prod(shape)].reshape(cases, -1, *shape), 0, -1)


def _add_all_pairs(total: Floats, one: Floats, other: Floats) -> None:
    """The convolution of two tallies over several gates, in a single case."""
    shape = total.shape[1:-1]
    first, second = (np.indices(each.shape[1:-1], np.int32).reshape(len(shape), -1) for each in (one, other))
    cells = np.zeros((_cells(one), _cells(other)), np.int32)
    for size, left, right in zip(shape, first, second, strict=True):
        cells *= size
        cells += np.minimum(np.arange(size)[:, None] + right, size - 1).astype(np.int32)[left]
    a, b = one.reshape(len(one), -1), other.reshape(len(other), -1)
    for layer in range(len(a)):
        products = np.outer(a[0], b[layer]) + np.outer(a[layer], b[0]) if layer else np.outer(a[0], b[0])
        total[layer] += np.bincount(cells.ravel(), products.ravel(), math.prod(shape)).reshape(*shape, 1)
