"""The exact probability of a formula of independent variables, and its derivatives, from its BDDs.

The chances of true and of false are carried side by side, and each is a sum of products of the
inputs' own. So an unavailability of 1e-30 is as accurate as one of 0.1.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .build import build
from .differences import Floats, Nodes, difference, disagreement, refined_differences
from .formula import Formula
from .large_stack import run_on_large_stack
from .modules import polarities, split
from .tables import Indices

_BATCH_CELLS = 1 << 21
"""A long batch is swept in slices of about this many nodes times columns."""
_TRUSTED = 1e-5
"""A difference that is this share of its terms, or more, has lost at most five of its sixteen digits."""


class Diagram:
    """A formula compiled to one BDD for each module. It holds only arrays, and can be pickled.

    In every method, ``p[i]`` and ``q[i]`` are the chances that ``variables[i]`` is true and false.
    Further axes of ``p`` and ``q`` are a batch, and the results have them too.

    Raises SolverError if a module needs more than ``build.MAX_NODES`` nodes.
    """

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.variables = formula.variables
        self.modules = split(formula)
        shapes = dict.fromkeys(module.shape for module in self.modules)
        by_shape = run_on_large_stack(lambda: {shape: build(shape) for shape in shapes})
        self.tables = [by_shape[module.shape] for module in self.modules]
        self._link()

    def _link(self) -> None:
        """Join the modules' tables in one, sorted into stages whose nodes can be weighed together.

        Its first rows are false, true and the variables. An *input* is a variable or a module.
        """
        start = self._start = 2 + len(self.variables)
        location = list(range(2, start))
        ready = [0] * len(self.variables)
        self._parent = [0] * (len(self.variables) + len(self.modules) - 1)
        tested: list[int] = []
        placed = []
        for module, table in zip(self.modules, self.tables, strict=True):
            ready.append(max((ready[at] for at in module.inputs), default=0) + len(module.inputs))
            placed.append((len(table.level), start - 2, len(tested), ready[-1]))
            tested += [module.inputs[at] for at in table.order]
            for at in module.inputs:
                self._parent[at] = len(location)
            location.append(table.root if table.root < 2 else table.root + start - 2)
            start += len(table.level)
        sizes, *columns = np.array(placed).T
        shift, first_tested, last_stage = (np.repeat(column, sizes) for column in columns)
        level = np.concatenate([table.level for table in self.tables])
        stage = last_stage - level
        by_stage = np.argsort(stage, kind="stable")
        moved = np.arange(start)
        moved[by_stage + self._start] = np.arange(self._start, start)

        def padded(column: Indices) -> Indices:
            return np.concatenate([np.zeros(self._start, np.intp), column[by_stage]])

        def linked(children: Indices) -> Indices:
            return padded(moved[np.where(children < 2, children, children + shift)])

        self._location = moved[location]
        self._input = padded(np.array(tested, dtype=np.intp)[first_tested + level])
        self._nodes = Nodes(
            test=self._location[self._input],
            high=linked(np.concatenate([table.high for table in self.tables])),
            low=linked(np.concatenate([table.low for table in self.tables])),
            stage=padded(stage),
        )
        edges = np.flatnonzero(np.diff(self._nodes.stage, append=-1)) + 1
        self._stages = [slice(*pair) for pair in pairwise(edges.tolist())]

    @property
    def size(self) -> int:
        """The number of decision nodes."""
        return len(self._input) - self._start

    def probability(self, p: ArrayLike, q: ArrayLike) -> tuple[Floats, Floats]:
        """The chances that the formula is true, and that it is false."""
        chances, batch = self._columns(p, q)
        result = np.empty((2, chances.shape[2]))
        width = max(1, _BATCH_CELLS // len(self._input))
        for start in range(0, result.shape[1], width):
            columns = slice(start, start + width)
            result[:, columns] = self._sweep(chances[..., columns])[:, self._location[-1]]
        # The smaller of the two is the more accurate, and its complement cannot exceed 1.
        true, false = np.where(result > result[::-1], 1 - result[::-1], result).reshape(2, *batch)
        return true, false

    def gradient(self, p: ArrayLike, q: ArrayLike) -> Floats:
        """Every Birnbaum index, P(true | variable true) - P(true | variable false), in one pass."""
        return self._influences(p, q, signed=True)

    def frequency(self, p: ArrayLike, q: ArrayLike, rates: ArrayLike) -> Floats:
        """How often the formula passes from true to false, in the steady state.

        ``rates[i]`` is how often variable i does so, unconditionally: 1 / (MTTF + MTTR), which is also
        how often it passes back. Each is weighted by the chance that the formula then changes, either
        way, so a repair that brings a non-coherent system down is counted.
        """
        rates = np.asarray(rates, dtype=float)
        if not rates.any():
            return np.zeros(np.shape(p)[1:])
        decisive = self._influences(p, q, signed=False)
        rates = rates.reshape(rates.shape + (1,) * (decisive.ndim - rates.ndim))
        total: Floats = (rates * decisive).sum(axis=0)
        return total

    def restrict(self, assignment: Mapping[str, bool]) -> "Diagram":
        """The diagram with some variables fixed. To fix them only for a sum, give them chances 1 and 0."""
        return Diagram(self.formula.substitute(assignment))

    def _columns(self, p: ArrayLike, q: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        chances = np.array([p, q], dtype=float)
        if chances.shape[1] != len(self.variables):
            raise ValueError(f"expected chances for {len(self.variables)} variables, got {chances.shape[1]}")
        batch = chances.shape[2:]
        return chances.reshape(2, len(self.variables), int(np.prod(batch))), batch

    def _sweep(self, chances: Floats) -> Floats:
        """The chances of true and false of every node, from the terminals up."""
        test, high, low, _ = self._nodes
        value = np.empty((2, len(test), chances.shape[2]))
        value[:, :2] = [[[0], [1]], [[1], [0]]]
        value[:, 2 : self._start] = chances
        for rows in self._stages:
            true, false = value.take(test[rows], axis=1)
            value[:, rows] = true * value.take(high[rows], axis=1) + false * value.take(low[rows], axis=1)
        return value

    def _influences(self, p: ArrayLike, q: ArrayLike, signed: bool) -> Floats:
        chances, batch = self._columns(p, q)
        result = np.empty(chances.shape[1:])
        for column in range(chances.shape[2]):
            value = self._sweep(chances[..., column : column + 1])[..., 0]
            total = [*self._influence_on_parent(value, signed).tolist(), 1.0]
            for at in reversed(range(len(self._parent))):
                total[at] *= total[self._parent[at]]
            result[:, column] = total[: len(self.variables)]
        return result.reshape(len(self.variables), *batch)

    def _influence_on_parent(self, value: Floats, signed: bool) -> Floats:
        """For each input, the sum over its nodes of the chance of reaching each, times high less low."""
        test, high, low, _ = self._nodes
        reach = np.zeros(len(test))
        reach[self._location[len(self.variables) :]] = 1
        for rows in reversed(self._stages):
            true, false = value.take(test[rows], axis=1) * reach[rows]
            np.add.at(reach, high[rows], true)
            np.add.at(reach, low[rows], false)
        rows = slice(self._start, None)
        owner, high, low, reach = self._input[rows], high[rows], low[rows], reach[rows]
        inputs = len(self._parent)

        gap, scale = difference(value, high, low)
        influence = np.bincount(owner, reach * gap, inputs).astype(float)
        doubtful = np.abs(influence) < _TRUSTED * np.bincount(owner, reach * scale, inputs)
        two_way = np.zeros(inputs, bool) if signed else self._two_way_inputs()
        for chosen, method in ((doubtful & ~two_way, refined_differences), (two_way, disagreement)):
            if chosen.any():
                mine = chosen[owner]
                exact = method(self._nodes, value, owner[mine], high[mine], low[mine], reach[mine], inputs)
                influence[chosen] = exact[chosen]
        return influence if signed else np.abs(influence)

    def _two_way_inputs(self) -> NDArray[np.bool_]:
        """The inputs whose turning true may turn their module either way."""
        two_way = np.zeros(len(self._parent), bool)
        for module in self.modules:
            for at, signs in zip(module.inputs, polarities(module.shape), strict=True):
                if len(signs) == 2:
                    two_way[at] = True
        return two_way
