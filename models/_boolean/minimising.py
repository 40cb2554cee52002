"""From a module's BDD to the ZDD of its minimal solutions, which are its minimal cut or path sets."""

from collections.abc import Generator, Sequence

import numpy as np
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from ..._base.errors import SolverError
from ..._base.progress import report
from .build import MAX_NODES
from .large_stack import note_step
from .modules import Shape, polarities
from .tables import NodeTable, tabulate

MAX_COMPARISONS = 10_000_000
"""Subsumption steps, each kept in memory, before giving up. A judgement: model size against memory."""


def minimal_solutions(shape: Shape, table: NodeTable, resting: Sequence[bool], value: bool) -> NodeTable:
    """The minimal sets of inputs to change from ``resting``, so that the module no longer has ``value``.

    By Rauzy's rule, least(node) = least(kept) + input x (least(changed) - altering(kept)), where
    altering(node) is the family of all sets that alter the value. As a zero-suppressed diagram, that
    needs a node on every level, also for the inputs that do not matter to it.
    """
    manager = ZBDDManager(MAX_NODES, min(1 << 23, 32 * (8 + len(table.level))), 1)
    manager.add_vars(shape.inputs)
    singleton = [manager.singleton(level) for level in range(shape.inputs)]
    least = [manager.base(), manager.empty()] if value else [manager.empty(), manager.base()]
    altering, top = list(least), [shape.inputs] * 2

    def altering_below(node: int, level: int) -> ZBDDFunction:
        for skipped in range(top[node] - 1, level, -1):
            altering[node] = singleton[skipped].make_node(altering[node], altering[node])
        top[node] = level + 1
        return altering[node]

    for level, high, low in table.rows():
        note_step()
        if len(least) % 100_000 == 0:
            report(f"minimal sets: {len(least):,} of {len(table.level):,} nodes")
        kept, changed = (high, low) if resting[table.order[level]] else (low, high)
        without = altering_below(kept, level)
        least.append(singleton[level].make_node(least[changed] - without, least[kept]))
        altering.append(singleton[level].make_node(altering_below(changed, level), without))
        top.append(level)
    family = tabulate(least[table.root], table.order)
    # These sets can spare no single member. If a change can undo another, they may still spare several.
    undoing = (
        (-1 if rests == value else 1) in signs
        for rests, signs in zip(resting, polarities(shape), strict=True)
    )
    return _Pruner(family).minimal() if any(undoing) else family


class _Pruner:
    """Subsumption: removes each set that contains another. oxidd has no such operation."""

    def __init__(self, family: NodeTable) -> None:
        self._family = family
        self._nodes = [(len(family.order), 0, 0)] * 2
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[int, int], int] = {}

    def minimal(self) -> NodeTable:
        pruned = [0, 1]
        for level, high, low in self._family.rows():
            note_step()
            pruned.append(self._node(level, self._without(pruned[high], pruned[low]), pruned[low]))
        needed = {pruned[self._family.root]}
        for node in reversed(range(2, len(self._nodes))):
            if node in needed:
                needed.update(self._nodes[node][1:])
        kept = sorted(needed - {0, 1}, key=lambda node: -self._nodes[node][0])
        number = np.zeros(len(self._nodes), np.intp)
        number[[0, 1, *kept]] = np.arange(len(kept) + 2)
        levels, highs, lows = np.array([self._nodes[node] for node in kept], np.intp).reshape(-1, 3).T
        root = int(number[pruned[self._family.root]])
        return NodeTable(self._family.order, levels, number[highs], number[lows], root)

    def _node(self, level: int, high: int, low: int) -> int:
        if not high:
            return low
        row = level, high, low
        if row not in self._numbers:
            self._numbers[row] = len(self._nodes)
            self._nodes.append(row)
        return self._numbers[row]

    def _without(self, sets: int, smaller: int) -> int:
        """The ``sets`` that hold none of ``smaller``. Generators stand in for recursion."""
        stack = [self._step(sets, smaller)]
        answer: int | None = None
        while stack:
            try:
                pair = next(stack[-1]) if answer is None else stack[-1].send(answer)
            except StopIteration as done:
                stack.pop()
                answer = done.value
            else:
                if (answer := self._known.get(pair)) is None:
                    stack.append(self._step(*pair))
        if len(self._known) > MAX_COMPARISONS:
            raise SolverError(
                f"the minimal sets of this non-coherent model take over {MAX_COMPARISONS:,} steps"
            )
        assert answer is not None
        return answer

    def _step(self, sets: int, smaller: int) -> Generator[tuple[int, int], int, int]:
        pair = sets, smaller
        level, high, low = self._nodes[sets]
        while self._nodes[smaller][0] < level:
            smaller = self._nodes[smaller][2]
        if smaller < 2 or sets == smaller:
            return 0 if smaller else sets
        its_level, its_high, its_low = self._nodes[smaller]
        if its_level == level:
            high, smaller = (yield high, its_high), its_low
        self._known[pair] = self._node(level, (yield high, smaller), (yield low, smaller))
        return self._known[pair]
