"""The decision diagram of a meshed network, built by the frontier method.

Nodes and links are taken in one order. All that the rest needs to know of those taken so far is which of the
nodes on the frontier between them reach each other, so ways that agree in this share a node of the diagram.
Where that is still too large, only the likeliest such states are followed, and the chance of the others
bounds the error.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import SolverError
from ..._base.progress import report
from .differences import Floats
from .formula import Mesh
from .tables import Indices, NodeTable

MAX_NODES = 1_000_000
"""Nodes of an exact diagram. A judgement: exact answers against the time of every figure that follows."""
MAX_WIDTH = 64
"""The frontier is held in the bits of one integer."""
_MOST_BOUNDING_NODES = 4_000_000
_TIGHT = 1e-6
"""An error, as a share of the chance that the network is down, for which no more states are followed."""
_SOURCE, _TARGET, _ALWAYS = 0, 1, -1

_SCRAMBLE = np.array(
    [pow(0x9E3779B97F4A7C15, 7 + 11 * slot, 2**64 - 59) for slot in range(MAX_WIDTH)], np.uint64
)

_Rows = NDArray[np.unsignedinteger[Any]]


class TooMeshed(SolverError):
    """The exact diagram of a network is too large."""


class _Step(NamedTuple):
    """One change to the frontier, whose places are called slots. It is made where slot ``needs`` works.

    A ``node`` enters at slot ``one``; a ``link`` leads from there to ``other``; ``forget`` frees the slot;
    ``end`` says that the source or the target has no more links; ``decide`` puts input ``other`` there.
    """

    kind: str
    one: int
    other: int = 0
    needs: int = _ALWAYS


class Built(NamedTuple):
    """A diagram in which states that were not followed count as up, and their chance: ``lost``."""

    table: NodeTable
    lost: float


def exact(mesh: Mesh) -> NodeTable:
    """Its levels test the mesh's inputs. Raises TooMeshed."""
    return _search(mesh, None, MAX_NODES)[0].table


def bounding(mesh: Mesh, p: Floats, q: Floats) -> Built:
    """As tight as can be afforded for these chances of the inputs."""
    beam, most = 500, _MOST_BOUNDING_NODES // len(mesh.inputs)
    while True:
        built, down = _search(mesh, (p, q), min(beam, most))
        if built.lost <= _TIGHT * down or beam >= most:
            return built
        beam *= 4


def _search(mesh: Mesh, chances: tuple[Floats, Floats] | None, most: int) -> tuple[Built, float]:
    """``most`` limits all nodes, or with ``chances`` those of one level. Also gives the chance of down."""
    steps, width = _plan(mesh)
    kind = np.uint16 if width <= 16 else np.uint32 if width <= 32 else np.uint64
    # A row for each slot and a column for each state: the bits of the slots that it reaches, 0 if it is down.
    rows: _Rows = np.zeros((width, 1), kind)
    rows[:2] = [[1 << _SOURCE], [1 << _TARGET]]
    mass, lost, down = np.ones(1), 0.0, 0.0
    ended: set[int] = set()
    order: list[int] = []
    leads: list[Indices] = []  # before the first level, and after each: to 0, to 1, or to state i as i + 2
    for step in (*steps, _Step("decide", -1)):
        if step.kind != "decide":
            _apply(step, rows, ended)
            continue
        _simplify(rows)
        outcome = _outcomes(rows, ended)
        open_ = np.flatnonzero(outcome > 1)
        rows, state = _distinct(rows if len(open_) == len(outcome) else rows.take(open_, axis=1))
        down += float(mass[outcome == 0].sum())
        mass = np.bincount(state, mass[open_], rows.shape[1]).astype(float)
        number = np.arange(len(mass)) + 2
        if chances and len(mass) > most:
            ranked = np.argpartition(-mass, most)
            lost += float(mass[ranked[most:]].sum())
            number[ranked] = np.where(np.arange(len(mass)) < most, np.arange(len(mass)) + 2, 1)
            rows, mass = rows.take(ranked[:most], axis=1), mass[ranked[:most]]
        outcome[open_] = number[state]
        leads.append(outcome)
        if step.one < 0:
            break
        to_come = len(mass) * (len(mesh.inputs) - len(order)) / 3
        if not chances and sum(map(len, leads)) / 2 + to_come > most:
            raise TooMeshed(f"the network's decision diagram needs more than the limit of {most:,} nodes")
        report(f"following the network: {len(order)} of {len(mesh.inputs)} parts")
        order.append(step.other)
        rows = np.concatenate([rows, rows], axis=1)
        rows[step.one, : len(mass)] = 1 << step.one
        true, false = (chances[0][step.other], chances[1][step.other]) if chances else (1.0, 0.0)
        mass = np.concatenate([mass * true, mass * false])
    return Built(_reduced(order, leads), lost), down


def _apply(step: _Step, rows: _Rows, ended: set[int]) -> None:
    one, bit = step.one, rows.dtype.type(1 << step.one)
    works = rows.dtype.type(1) if step.needs == _ALWAYS else (rows[step.needs] != 0).astype(rows.dtype)
    if step.kind == "node":
        rows[one] = works * bit
    elif step.kind == "link":
        rows |= ((rows >> one) & 1) * (rows[step.other] * works)
    elif step.kind == "forget":
        rows[one] = 0
        rows &= ~bit
    else:
        ended.add(one)


def _simplify(rows: _Rows) -> None:
    """What the source reaches, or what reaches the target, needs no other ways."""
    own = (rows.dtype.type(1) << np.arange(len(rows), dtype=rows.dtype))[1:, None]
    reached, rest = rows[_SOURCE], rows[1:]
    arrives = rest & 2
    rest &= (~reached & ((arrives >> 1) - 1)) | own
    rest |= arrives
    rest &= ((reached & own) != 0).astype(rows.dtype) - 1 | own


def _outcomes(rows: _Rows, ended: set[int]) -> Indices:
    """For each state 0 if the target cannot be reached, 1 if it is, and else 2."""
    hopeless = np.zeros(rows.shape[1], bool)
    if _SOURCE in ended:
        hopeless |= rows[_SOURCE] == 1
    if _TARGET in ended:
        hopeless |= np.bitwise_or.reduce(rows[2:], axis=0) & 2 == 0
    return np.where(rows[_SOURCE] & 2 != 0, 1, np.where(hopeless, 0, 2))


def _distinct(rows: _Rows) -> tuple[_Rows, Indices]:
    """The distinct columns, and which each is. A clash of hashes can only leave two equal ones apart."""
    hashes = (_SCRAMBLE[: len(rows), None] * rows).sum(axis=0)
    order = np.argsort(hashes)
    rows = rows.take(order, axis=1)
    fresh = np.ones(len(order), bool)
    fresh[1:] = (rows[:, 1:] != rows[:, :-1]).any(axis=0)
    state = np.empty(len(order), np.intp)
    state[order] = np.cumsum(fresh) - 1
    return rows.compress(fresh, axis=1), state


def _reduced(order: Sequence[int], leads: Sequence[Indices]) -> NodeTable:
    """From the last level up: merge equal nodes, and drop those whose input makes no difference."""
    node, count = np.arange(2), 2
    columns = [np.zeros((3, 0), np.intp)]
    for level in reversed(range(len(order))):
        high, low = np.split(node[leads[level + 1]], 2)
        tests = high != low
        keys, which = np.unique(high[tests] * count + low[tests], return_inverse=True)
        columns.append(np.array([np.full(len(keys), level), keys // count, keys % count]))
        high[tests] = which + count
        node, count = np.append([0, 1], high), count + len(keys)
    level_of, highs, lows = np.concatenate(columns, axis=1)
    return NodeTable(tuple(order), level_of, highs, lows, int(node[leads[0][0]]))


@lru_cache(maxsize=16)
def _plan(mesh: Mesh) -> tuple[list[_Step], int]:
    """The steps in the order of the nodes that keeps the frontier narrowest, and the slots that they take."""
    around: list[list[int]] = [[] for _ in mesh.nodes]
    for tail, head in dict.fromkeys((min(link[:2]), max(link[:2])) for link in mesh.links):
        around[tail].append(head)
        around[head].append(tail)
    orders = (_greedy(around, start, rule) for start in (_SOURCE, _TARGET) for rule in range(3))
    steps = list(_steps(mesh, min(orders)[1]))
    if (width := max(step.one for step in steps) + 1) > MAX_WIDTH:
        raise TooMeshed(f"the network is too densely meshed: its frontier has over {MAX_WIDTH} nodes")
    return steps, max(width, 3)


def _greedy(around: Sequence[Sequence[int]], start: int, rule: int) -> tuple[float, list[int]]:
    """Take next the node that widens the frontier least; among equals the first met, or the last.

    The third ``rule`` is breadth first. Gives a rough size of the diagram too.
    """
    waiting = [len(others) for others in around]
    met, order, taken = {start: 0}, [], set()
    width, size, date = 0, 0.0, 0

    def growth(node: int) -> int:
        freed = sum(other > _TARGET and other in taken and waiting[other] == 1 for other in around[node])
        return (node > _TARGET and waiting[node] > 0) - freed

    while met:
        node = min(met, key=lambda each: (growth(each) * (rule < 2), -met[each] if rule == 1 else met[each]))
        width += growth(node)
        size += 3.0 ** min(width, 300)
        del met[node]
        taken.add(node)
        order.append(node)
        for other in around[node]:
            waiting[other] -= 1
            if other not in taken and (rule == 1 or other not in met):
                met[other] = date = date + 1
    return size, order


def _steps(mesh: Mesh, order: Sequence[int]) -> Iterator[_Step]:
    """An input holds a slot from its first use to its last, so one that links share is decided once."""
    place = {node: index for index, node in enumerate(order)}
    arriving: dict[int, list[tuple[int, int, int]]] = {node: [] for node in order}
    for link in sorted(mesh.links, key=lambda link: sorted(place[end] for end in link[:2])):
        arriving[max(link[:2], key=place.__getitem__)].append(link)
    uses = Counter(("node", end) for link in mesh.links for end in link[:2])
    uses.update(("input", each) for each in (*mesh.nodes, *(link[2] for link in mesh.links)))
    slots = {("node", _SOURCE): _SOURCE, ("node", _TARGET): _TARGET, ("input", _ALWAYS): _ALWAYS}

    def take(key: tuple[str, int]) -> int:
        return slots.setdefault(key, min(set(range(len(slots) + 1)) - set(slots.values())))

    def decide(index: int) -> Iterator[_Step]:
        if ("input", index) not in slots:
            yield _Step("decide", take(("input", index)), index)

    def release(*keys: tuple[str, int]) -> Iterator[_Step]:
        for key in keys:
            uses[key] -= 1
            if not uses[key] and slots[key] != _ALWAYS:
                yield _Step("end", slots[key]) if slots[key] <= _TARGET else _Step("forget", slots.pop(key))

    for node in order:
        if node > _TARGET:
            yield from decide(works := mesh.nodes[node])
            yield _Step("node", take(("node", node)), needs=slots["input", works])
            yield from release(("input", works))
        for tail, head, works in arriving[node]:
            yield from decide(works)
            yield _Step("link", slots["node", tail], slots["node", head], slots["input", works])
            yield from release(("input", works), ("node", tail), ("node", head))
