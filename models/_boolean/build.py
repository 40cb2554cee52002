"""Builds the binary decision diagram (BDD) of one module, trying several variable orders in turns."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from ..._base.errors import SolverError
from ..._base.progress import report
from .formula import Formula
from .large_stack import MAX_DEPTH, note_step, run_on_large_stack
from .modules import Gate, Shape, whole
from .orders import candidates
from .tables import NodeTable, tabulate

MAX_NODES = 25_000_000
"""The nodes that building one module may make, in all orders together: about a gigabyte."""
_SMALL_INPUTS = 12
"""With so few inputs, every order gives a small diagram."""
_HANDICAP = 8
"""An order that another has beaten to the same point may make only this fraction of the other's nodes."""
_NODES_PER_CACHE_ENTRY = 4
_LARGEST_CACHE = 1 << 23
_COMBINE = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


def build(shape: Shape) -> NodeTable:
    """The diagram in whichever variable order finishes first. Call it through ``run_on_large_stack``."""
    return _build_small(shape) if shape.inputs <= _SMALL_INPUTS else _race(shape, candidates(shape))


def build_in_order(formula: Formula, order: Sequence[str], most: int | None = None) -> NodeTable:
    """One diagram of the whole formula, whose level i tests ``order[i]``. Other names may be in it."""
    shape, inputs = whole(formula)
    position = {name: level for level, name in enumerate(order)}
    levels = [position[formula.variables[at]] for at in inputs]
    ranked = tuple(sorted(range(shape.inputs), key=levels.__getitem__))
    table = run_on_large_stack(lambda: _race(shape, [ranked], most))
    level = np.array(sorted(levels), dtype=np.intp)[table.level]
    return replace(table, order=tuple(range(len(order))), level=level)


@lru_cache(maxsize=1024)
def _build_small(shape: Shape) -> NodeTable:
    return _race(shape, [tuple(range(shape.inputs))])


def _race(shape: Shape, orders: list[tuple[int, ...]], most: int | None = None) -> NodeTable:
    """Build in all orders by turns. Turns go by nodes, not by time, so every run picks the same order."""
    if shape.inputs > MAX_DEPTH:
        raise SolverError(f"{shape.inputs:,} components depend on each other; the limit is {MAX_DEPTH:,}")
    attempts, most = [_Attempt(shape, order) for order in orders], most or MAX_NODES

    def spent(attempt: _Attempt) -> int:
        step, nodes = len(attempt.history) - 1, attempt.history[-1]
        beaten = any(len(other.history) > step and other.history[step] < nodes for other in attempts)
        return nodes * _HANDICAP if beaten else nodes

    try:
        while (total := sum(attempt.history[-1] for attempt in attempts)) < most:
            note_step()
            if total > 1_000_000:
                report(f"decision diagram: {total:,} nodes")
            if table := min(attempts, key=spent).advance():
                return table
    except DDMemoryError:
        pass
    attempts.clear()
    raise SolverError(
        f"the decision diagram of {shape.inputs:,} interdependent components needs more than the limit of "
        f"{most:,} nodes; solve its sub-models one by one, or simulate it"
    )


class _Attempt:
    """A BDD construction in one variable order, which can be paused.

    ``history`` holds its number of nodes after each step.
    """

    def __init__(self, shape: Shape, order: tuple[int, ...]) -> None:
        self._shape, self._order = shape, order
        self.history = [0]
        self._start(cache=1 << min(shape.inputs + 1, 14 + shape.inputs // 22, 21))

    def _start(self, cache: int) -> None:
        self._cache = cache
        # Roomy enough that oxidd never collects garbage, which it would do at moments of its own.
        operations = sum(len(gate.arguments) * (gate.k + 1) for gate in self._shape.gates)
        possible = (1 << 18) + (operations << min(self._shape.inputs, 32))
        self._manager = BDDManager(min(possible, MAX_NODES + MAX_NODES // 8), cache, 1)
        self._manager.add_vars(self._shape.inputs)
        level = {node: index for index, node in enumerate(self._order)}
        built = self._built = [self._manager.var(level[node]) for node in range(self._shape.inputs)]
        manager = self._manager
        self._steps = (step for gate in self._shape.gates for step in _apply(gate, built, manager))

    def advance(self) -> NodeTable | None:
        """Take one step; give the table when there is none left."""
        if self.history[-1] > _NODES_PER_CACHE_ENTRY * self._cache:
            # oxidd's cache cannot grow, and a full one makes it repeat work without bound.
            self._start(cache=min(self._cache * 32, _LARGEST_CACHE))
            for _ in self.history[1:]:
                note_step()
                next(self._steps)
        for _ in self._steps:
            self.history.append(self._manager.approx_num_inner_nodes())
            return None
        return tabulate(self._built[-1], self._order)


def _apply(gate: Gate, built: list[BDDFunction], manager: BDDManager) -> Iterator[None]:
    """Append the gate's diagram to ``built``, pausing after each step."""
    # From the bottom of the order up, so that each step adds to the top of what is there.
    arguments = sorted((built[node] for node in gate.arguments), key=_top_level, reverse=True)
    if gate.operator == "constant":
        result = manager.true() if gate.k else manager.false()
    elif gate.operator == "not":
        result = ~arguments[0]
    elif gate.operator == "atleast":
        reached = [manager.true()] + [manager.false()] * gate.k
        for seen, argument in enumerate(arguments, 1):
            still_needed = max(1, gate.k - (len(arguments) - seen))
            for count in range(min(seen, gate.k), still_needed - 1, -1):
                reached[count] = argument.ite(reached[count - 1], reached[count])
            yield
        result = reached[gate.k]
    else:
        result = arguments[0]
        for argument in arguments[1:]:
            result = _COMBINE[gate.operator](result, argument)
            yield
    built.append(result)


def _top_level(function: BDDFunction) -> int:
    return function.node_level() or 0
