"""The exact probability of a formula of independent variables, and its derivatives, from its BDDs.

The chances of true and of false are carried side by side, and each is a sum of products of the
inputs' own. So an unavailability of 1e-30 is as accurate as one of 0.1.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.progress import report
from . import frontier, quorum
from .build import build
from .differences import Floats, Nodes, difference, disagreement, refined_differences
from .formula import Formula
from .large_stack import run_on_large_stack
from .modules import Module, polarities, split
from .tables import Indices, NodeTable

_BATCH_CELLS, _STAGE_CELLS = 1 << 22, 1 << 13
"""A long batch is swept in slices of at most so many nodes times columns, in all and for a mean stage.

The second spreads the fixed cost of a stage, and keeps a shallow diagram in the processor's cache.
"""
_TRUSTED = 1e-5
"""A difference that is this share of its terms, or more, has lost at most five of its sixteen digits."""
_THIN, _THIN_IN_A_BATCH = 16, 2
"""The mean nodes of a stage, below which a sweep goes faster node by node than stage by stage."""
_WIDE_QUORUM = 200
"""Inputs of an `atleast` beyond which it is summed directly. Its diagram takes a step for each input."""


class Diagram:
    """A formula compiled to one BDD for each module. It holds only arrays, and can be pickled.

    In every method, ``p[i]`` and ``q[i]`` are the chances that ``variables[i]`` is true and false.
    Further axes of ``p`` and ``q`` are a batch, and the results have them too.

    Raises SolverError if a module needs more than ``build.MAX_NODES`` nodes, and TooMeshed for such a
    network. Given the ``chances`` (p, q) at which it will be used, a network's least likely states are left
    out instead. They count as true, and ``lost`` bounds their chance.
    """

    def __init__(self, formula: Formula, chances: ArrayLike | None = None) -> None:
        self.formula = formula
        self.variables = formula.variables
        self.lost = 0.0
        self.modules = split(formula.skeleton, self.variables)
        if any(
            len(gates := each.shape.gates) > 1 and any(g.operator == "mesh" for g in gates)
            for each in self.modules
        ):
            self.modules = split(formula)  # its parts are used elsewhere too
        self._quorums = {at: fatal for at, each in enumerate(self.modules) if (fatal := _fatal_count(each))}
        plain = (each for at, each in enumerate(self.modules) if at not in self._quorums)
        shapes = dict.fromkeys(each.shape for each in plain if each.shape.gates[-1].operator != "mesh")
        by_shape = run_on_large_stack(lambda: {shape: build(shape) for shape in shapes})
        zero = np.zeros(1, np.intp)
        self._tables = [
            NodeTable(tuple(range(module.shape.inputs)), zero, zero + 1, zero, 2)
            if at in self._quorums
            else by_shape.get(module.shape) or self._of_mesh(module, chances)
            for at, module in enumerate(self.modules)
        ]
        self._link()

    def _of_mesh(self, module: Module, chances: ArrayLike | None) -> NodeTable:
        (gate,) = module.shape.gates
        mesh = self.formula.meshes[gate.k]
        if len(set(gate.arguments)) < len(gate.arguments):  # two inputs are the same variable
            same = dict(enumerate(gate.arguments.index(each) for each in gate.arguments)) | {-1: -1}
            links = tuple((tail, head, same[works]) for tail, head, works in mesh.links)
            mesh = replace(mesh, nodes=tuple(map(same.__getitem__, mesh.nodes)), links=links)
        if chances is None:
            table = frontier.exact(mesh)
        else:
            given = dict(zip(self.variables, np.transpose(chances), strict=True))
            inputs = [
                Diagram(each).probability(*np.transpose([given[name] for name in each.variables]))
                if each.arguments
                else given[each.name]
                for each in mesh.inputs
            ]
            table, lost = frontier.bounding(mesh, *np.transpose(inputs))
            self.lost += lost
        return replace(table, order=tuple(gate.arguments[at] for at in table.order))

    @cached_property
    def tables(self) -> list[NodeTable]:
        """The BDD of each module. That of a wide quorum is built only now."""
        built = run_on_large_stack(lambda: {at: build(self.modules[at].shape) for at in self._quorums})
        return [built.get(at, table) for at, table in enumerate(self._tables)]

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
        for module, table in zip(self.modules, self._tables, strict=True):
            ready.append(max((ready[at] for at in module.inputs), default=0) + len(module.inputs))
            placed.append((len(table.level), start - 2, len(tested), ready[-1]))
            tested += [module.inputs[at] for at in table.order]
            for at in module.inputs:
                self._parent[at] = len(location)
            location.append(table.root if table.root < 2 else table.root + start - 2)
            start += len(table.level)
        sizes, *columns = np.array(placed).T
        shift, first_tested, last_stage = (np.repeat(column, sizes) for column in columns)
        level = np.concatenate([table.level for table in self._tables])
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
            high=linked(np.concatenate([table.high for table in self._tables])),
            low=linked(np.concatenate([table.low for table in self._tables])),
            stage=padded(stage),
        )
        edges = np.flatnonzero(np.diff(self._nodes.stage, append=-1)) + 1
        self._stages = [slice(*pair) for pair in pairwise(edges.tolist())]
        tests = (self._nodes.test[rows] for rows in self._stages)
        self._tested = [each[:1] if len(each) > 64 and not np.ptp(each) else each for each in tests]
        # A quorum stands in the table as one node, whose value is put in after its stage.
        self._summed: dict[int, list[int]] = {}
        for at in self._quorums:
            stop = edges[np.searchsorted(edges, self._location[len(self.variables) + at], "right")]
            self._summed.setdefault(int(stop), []).append(at)

    @property
    def size(self) -> int:
        """The number of decision nodes."""
        return len(self._input) - self._start

    def _is_thin(self, cases: int = 1) -> bool:
        most = _THIN if cases == 1 else _THIN_IN_A_BATCH
        return self.size < most * len(self._stages) and not self._quorums

    @cached_property
    def _rows(self) -> list[list[int]]:
        rows: list[list[int]] = np.transpose(self._nodes[:3])[self._start :].tolist()
        return rows

    def probability(self, p: ArrayLike, q: ArrayLike) -> tuple[Floats, Floats]:
        """The chances that the formula is true, and that it is false."""
        chances, batch = self._columns(p, q)
        result = np.empty((2, chances.shape[2]))
        width = max(1, min(_BATCH_CELLS, _STAGE_CELLS * (len(self._stages) + 32)) // len(self._input))
        for start in range(0, result.shape[1], width):
            columns = slice(start, start + width)
            if start:
                report(f"weighing the decision diagram: {start / result.shape[1]:.0%}")
            result[:, columns] = [
                np.ravel(side[self._location[-1]]) for side in self._sweep(chances[..., columns])
            ]
        # The smaller of the two is the more accurate, and its complement cannot exceed 1.
        true, false = np.where(result > result[::-1], 1 - result[::-1], result).reshape(2, *batch)
        return true, false

    def gradient(self, p: ArrayLike, q: ArrayLike) -> Floats:
        """Every Birnbaum index, P(true | variable true) - P(true | variable false), in one pass."""
        birnbaum: Floats = self._influences(p, q, signed=True)[0]
        return birnbaum

    def frequency(self, p: ArrayLike, q: ArrayLike, rates: ArrayLike) -> Floats:
        """How often the formula passes from true to false, in the steady state.

        ``rates[i]`` is how often variable i does so, unconditionally: 1 / (MTTF + MTTR), which is also
        how often it passes back. Each is weighted by the chance that the formula then changes, either
        way, so a repair that brings a non-coherent system down is counted.
        """
        rates = np.asarray(rates, dtype=float)
        if not rates.any():
            return np.zeros(np.shape(p)[1:])
        for refined in (False, True):  # only the sum need keep its digits, and it nearly always has
            decisive, padded = self._influences(p, q, signed=False, refined=refined)
            weights = rates.reshape(rates.shape + (1,) * (decisive.ndim - rates.ndim))
            total: Floats = (weights * decisive).sum(axis=0)
            if ((weights * padded).sum(axis=0) <= 2 * total).all():
                break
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

    def _sweep(self, chances: Floats) -> Any:
        """The chances of true and of false, each by node and case, from the terminals up."""
        return self._node_by_node(chances) if self._is_thin(chances.shape[2]) else self._by_stages(chances)

    def _node_by_node(self, chances: Floats) -> tuple[list[Any], list[Any]]:
        """A node's chance is a plain number for one case, and an array for a batch."""
        p, q = chances[..., 0].tolist() if chances.shape[2] == 1 else chances
        true, false = [0.0, 1.0, *p], [1.0, 0.0, *q]
        for at, one, other in self._rows:
            if (one, other) == (1, 0):  # it is its input
                true.append(true[at])
                false.append(false[at])
            else:
                true.append(true[at] * true[one] + false[at] * true[other])
                false.append(true[at] * false[one] + false[at] * false[other])
        return true, false

    def _by_stages(self, chances: Floats) -> Floats:
        test, high, low, _ = self._nodes
        value = np.empty((2, len(test), chances.shape[2]))
        value[:, :2] = [[[0], [1]], [[1], [0]]]
        value[:, 2 : self._start] = chances
        for rows, tested in zip(self._stages, self._tested, strict=True):
            after_true, after_false = value.take(high[rows], axis=1), value.take(low[rows], axis=1)
            after_true *= value[0].take(tested, axis=0)
            after_false *= value[1].take(tested, axis=0)
            np.add(after_true, after_false, out=value[:, rows])
            for at in self._summed.get(rows.stop, ()):
                inputs = (
                    value.take(self._location[list(self.modules[at].inputs)], axis=1)
                    .transpose(2, 0, 1)
                    .copy()
                )
                sums = [quorum.chances(p, q, self._quorums[at]) for p, q in inputs]
                value[:, self._location[len(self.variables) + at]] = np.transpose(sums)
        return value

    def _influences(self, p: ArrayLike, q: ArrayLike, signed: bool, refined: bool = True) -> Floats:
        """The influences; and the same with each difference enlarged by the `_TRUSTED` share of its terms."""
        chances, batch = self._columns(p, q)
        result = np.empty(chances.shape)
        for column in range(chances.shape[2]):
            value = np.reshape(self._sweep(chances[..., column : column + 1]), (2, -1))
            for side, own in enumerate(self._influence_on_parent(value, signed, refined)):
                total = [*own.tolist(), 1.0]
                for at in reversed(range(len(self._parent))):
                    total[at] *= total[self._parent[at]]
                result[side, :, column] = total[: len(self.variables)]
        return result.reshape(2, len(self.variables), *batch)

    def _influence_on_parent(self, value: Floats, signed: bool, refined: bool) -> tuple[Floats, Floats]:
        """For each input, the sum over its nodes of the chance of reaching each, times high less low."""
        test, high, low, _ = self._nodes
        reach = np.zeros(len(test))
        reach[self._location[len(self.variables) :]] = 1
        if self._is_thin():
            reached, (ups, downs) = reach.tolist(), value.tolist()
            for row, (at, one, other) in reversed(list(enumerate(self._rows, self._start))):
                reached[one] += reached[row] * ups[at]
                reached[other] += reached[row] * downs[at]
            reach = np.array(reached)
        for rows in () if self._is_thin() else reversed(self._stages):
            true, false = value.take(test[rows], axis=1) * reach[rows]
            np.add.at(reach, high[rows], true)
            np.add.at(reach, low[rows], false)
        rows = slice(self._start, None)
        owner, high, low, reach = self._input[rows], high[rows], low[rows], reach[rows]
        inputs = len(self._parent)

        gap, scale = difference(value, high, low)
        influence = np.bincount(owner, reach * gap, inputs).astype(float)
        least = _TRUSTED * np.bincount(owner, reach * scale, inputs)
        doubtful = (np.abs(influence) < least) & refined
        two_way = np.zeros(inputs, bool) if signed else self._two_way_inputs()
        for chosen, method in ((doubtful & ~two_way, refined_differences), (two_way, disagreement)):
            if chosen.any():
                mine = chosen[owner]
                exact = method(self._nodes, value, owner[mine], high[mine], low[mine], reach[mine], inputs)
                influence[chosen] = exact[chosen]
        for at, fatal in self._quorums.items():
            members = list(self.modules[at].inputs)
            p, q = value[:, self._location[members]]
            influence[members], least[members] = quorum.influences(p, q, fatal), 0
        return influence if signed else np.abs(influence), np.abs(influence) + least

    def _two_way_inputs(self) -> NDArray[np.bool_]:
        """The inputs whose turning true may turn their module either way."""
        two_way = np.zeros(len(self._parent), bool)
        for module in () if self.formula.is_coherent else self.modules:
            for at, signs in zip(module.inputs, polarities(module.shape), strict=True):
                if len(signs) == 2:
                    two_way[at] = True
        return two_way


def _fatal_count(module: Module) -> int:
    """If the module is one wide `atleast` over distinct inputs, how many false ones make it false; else 0."""
    gate, *others = module.shape.gates
    is_wide = gate.operator == "atleast" and _WIDE_QUORUM < len(gate.arguments) == module.shape.inputs
    return len(gate.arguments) - gate.k + 1 if is_wide and not others else 0
