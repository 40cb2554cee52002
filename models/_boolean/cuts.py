"""Minimal cut and path sets, as zero-suppressed decision diagrams (ZDDs), so that billions can be counted.

A cut set is a set of variables that makes the formula false when they are false and all others are
true. A path set makes it true when they are true and all others are false. For a non-coherent formula
these are the usual minimal cut sets of a fault tree: those left when negated events are dropped.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from oxidd.util import DDMemoryError

from ..._base.errors import SolverError
from .build import MAX_NODES
from .diagram import Diagram
from .formula import Formula
from .large_stack import run_on_large_stack
from .minimising import minimal_solutions
from .modules import Shape
from .tables import NodeTable

_IMPOSSIBLE = 1e4
"""Stands for -log(0), so that sets with a member that never fails still come last in order of size."""
_TIE = 1e-13
"""Of equally likely sets, the smaller comes first."""


class _ZddNode(NamedTuple):
    """A ZDD node: the sets of ``low``, and each set of ``member`` joined to each of ``high``.

    All are nodes.
    """

    member: int
    high: int
    low: int


class _ListCell(NamedTuple):
    """A linked list, so that partial sets share their tails."""

    head: int
    cost: float
    tail: "_ListCell | None"


class MinimalSets:
    """A family of minimal sets, as a ZDD.

    Node 0 has no set, node 1 the empty set, and node 2 + i the set of variable i.
    """

    def __init__(self, variables: Sequence[str], nodes: list[_ZddNode], root: int) -> None:
        self._variables, self._nodes, self._root = variables, nodes, root

    @cached_property
    def count(self) -> int:
        counts = [0, 1] + [1] * len(self._variables)
        for member, high, low in self._nodes:
            counts.append(counts[member] * counts[high] + counts[low])
        return counts[self._root]

    def count_by_order(self, most: int) -> dict[int, int]:
        """How many sets there are of each size, for the ``most`` sizes from the smallest up."""
        smallest = self._least_costs([1.0] * len(self._variables))
        # Each node's counts start at its own smallest size, which keeps them short.
        counts = [[], [1]] + [[1]] * len(self._variables)
        for node, (member, high, low) in enumerate(self._nodes, len(counts)):
            mine = [0] * most
            for part, least in (
                (_convolved(counts[member], counts[high]), smallest[member] + smallest[high]),
                (counts[low], smallest[low]),
            ):
                if part:
                    for at, count in zip(range(int(least - smallest[node]), most), part, strict=False):
                        mine[at] += count
            while mine and not mine[-1]:
                mine.pop()
            counts.append(mine)
        return {int(smallest[self._root]) + at: count for at, count in enumerate(counts[self._root]) if count}

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        """The sets, smallest first, found as they are asked for."""
        return self._cheapest([1.0] * len(self._variables))

    def likeliest(self, chances: Mapping[str, float]) -> Iterator[tuple[str, ...]]:
        """The sets in falling order of the product of their members' chances."""
        return self._cheapest(
            [_TIE - math.log(chances[name]) if chances[name] > 0 else _IMPOSSIBLE for name in self._variables]
        )

    def _least_costs(self, costs: list[float]) -> list[float]:
        least = [math.inf, 0.0, *costs]
        for member, high, low in self._nodes:
            least.append(min(least[member] + least[high], least[low]))
        return least

    def _cheapest(self, costs: list[float]) -> Iterator[tuple[str, ...]]:
        """Best-first search that knows each node's least cost, so it never enters a dead end."""
        least = self._least_costs(costs)
        first = 2 + len(self._variables)
        newest = itertools.count(0, -1)
        heap: list[tuple[float, int, _ListCell | None, _ListCell | None]] = []

        def link(node: int, tail: _ListCell | None) -> _ListCell:
            return _ListCell(node, least[node] + (tail.cost if tail else 0), tail)

        def postpone(chosen: _ListCell | None, pending: _ListCell) -> None:
            if pending.cost < math.inf:
                heapq.heappush(
                    heap, (pending.cost + (chosen.cost if chosen else 0), next(newest), chosen, pending)
                )

        postpone(None, link(self._root, None))
        while heap:
            _, _, chosen, pending = heapq.heappop(heap)
            while pending:
                node, _, pending = pending
                if node >= first:
                    member, high, low = self._nodes[node - first]
                    with_it, without = link(member, link(high, pending)), link(low, pending)
                    pending, other = (
                        (with_it, without) if with_it.cost <= without.cost else (without, with_it)
                    )
                    postpone(chosen, other)
                elif node >= 2:
                    chosen = link(node, chosen)
            members = []
            while chosen:
                members.append(chosen.head - 2)
                chosen = chosen.tail
            yield tuple(self._variables[at] for at in sorted(members))


def _convolved(first: list[int], second: list[int]) -> list[int]:
    if first == [1]:
        return second
    product = [0] * (len(first) + len(second) - 1) if first and second else []
    for (i, left), (j, right) in itertools.product(enumerate(first), enumerate(second)):
        product[i + j] += left * right
    return product


def minimal_cut_sets(source: Formula | Diagram) -> MinimalSets:
    """The minimal sets of variables whose being false makes the formula false."""
    return _minimal_changes(source, start=True)


def minimal_path_sets(source: Formula | Diagram) -> MinimalSets:
    """The minimal sets of variables whose being true makes the formula true."""
    return _minimal_changes(source, start=False)


def _minimal_changes(source: Formula | Diagram, start: bool) -> MinimalSets:
    """With every variable at ``start``, the least sets to change so that the formula is not ``start``.

    Each module's family holds the least changes that alter its value, and stands for it in its parent's.
    """
    diagram = source if isinstance(source, Diagram) else Diagram(source)
    first = 2 + len(diagram.variables)
    values = [start] * len(diagram.variables)
    location = list(range(2, first))
    nodes: list[_ZddNode] = []
    known: dict[tuple[Shape, tuple[bool, ...]], NodeTable] = {}

    def add_modules() -> None:
        for module, table in zip(diagram.modules, diagram.tables, strict=True):
            resting = tuple(values[at] for at in module.inputs)
            values.append(_value(table, resting))
            if (module.shape, resting) not in known:
                known[module.shape, resting] = minimal_solutions(module.shape, table, resting, values[-1])
            family = known[module.shape, resting]
            number = [0, 1, *range(first + len(nodes), first + len(nodes) + len(family.level))]
            member = [location[module.inputs[at]] for at in family.order]
            nodes.extend(
                _ZddNode(member[level], number[high], number[low]) for level, high, low in family.rows()
            )
            location.append(number[family.root])

    try:
        run_on_large_stack(add_modules)
    except DDMemoryError:
        raise SolverError(f"finding the minimal sets needs over {MAX_NODES:,} diagram nodes") from None
    return MinimalSets(diagram.variables, nodes, location[-1] if values[-1] == start else 1)


def _value(table: NodeTable, inputs: Sequence[bool]) -> bool:
    node = table.root
    while node >= 2:
        node = (table.high if inputs[table.order[table.level[node - 2]]] else table.low)[node - 2]
    return bool(node)
