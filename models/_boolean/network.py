"""Two-terminal connectivity of a network as a Boolean formula, by eliminating nodes one at a time."""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..._base.errors import SolverError
from .formula import FALSE, TRUE, Formula, Mesh, all_of, any_of, variable

MAX_LINKS = 500_000
"""Links made while nodes are eliminated. A judgement: denser meshes against time and memory."""
_FEW_NODES = 8
"""A network that reduces to no more than this has a small diagram however it is written."""


class NetworkEdge(NamedTuple):
    """A link from ``tail`` to ``head``, usable while ``works`` holds."""

    tail: str
    head: str
    works: Formula = TRUE
    both_ways: bool = False


def network(
    edges: Iterable[NetworkEdge | tuple[str, str]],
    source: str,
    target: str,
    nodes: Mapping[str, Formula] | None = None,
) -> Formula:
    """True when some path of working nodes and links leads from ``source`` to ``target``.

    ``nodes`` gives the condition under which each node works, and a node that it does not list is a
    junction that never fails. Without it, every node but the two ends is the variable of its own name.

    Paths are never listed. Nodes are removed one by one, and each way through a removed node becomes
    a link between its neighbours, so cycles and two-way links need no special care. A meshed network also
    keeps its graph.
    """
    given = [NetworkEdge(*edge) for edge in edges]
    one_way = [
        each
        for edge in given
        for each in [edge[:3], (edge.head, edge.tail, edge.works)][: 1 + edge.both_ways]
    ]
    names = dict.fromkeys(name for edge in given for name in edge[:2] if name not in (source, target))
    works_of = {name: variable(name) for name in names} if nodes is None else dict(nodes)
    one_way = _without_twins(one_way, works_of, names)
    ahead: dict[str, dict[str, Formula]] = defaultdict(dict)
    behind: dict[str, dict[str, None]] = defaultdict(dict)

    def link(tail: str, head: str, works: Formula) -> None:
        if tail not in (head, target) and head != source:
            ahead[tail][head] = any_of([ahead[tail].get(head, FALSE), works])
            behind[head][tail] = None

    def remove(name: str) -> None:
        onward, works = ahead.pop(name, {}), works_of.get(name, TRUE)
        for head in onward:
            del behind[head][name]
        for tail in behind.pop(name, {}):
            arrives = all_of([ahead[tail].pop(name), works])
            for head, leaves in onward.items():
                link(tail, head, all_of([arrives, leaves]))

    for edge in one_way:
        link(*edge)

    inner = dict.fromkeys(name for name in _outward_from(source, ahead) if name not in (source, target))
    reachable = list(inner)
    # Series and parallel parts go first: they become modules, which cost the diagram next to nothing.
    waiting = deque(inner)
    while waiting:
        name = waiting.popleft()
        if name in inner and len(ahead[name]) + len(behind[name]) <= 4:
            neighbours = {**behind[name], **ahead[name]}
            if len(neighbours) <= 2:
                remove(name)
                del inner[name]
                waiting.extend(neighbours)
    is_meshed = (
        len(inner) > max(_FEW_NODES, len(reachable) // 10) and max(len(ahead[name]) for name in inner) > 2
    )
    # A mesh is solved as a graph, so its formula need only be short: the node with fewest ways goes first.
    place = {name: index for index, name in enumerate(inner)}

    def turn(name: str) -> tuple[int, int, str]:
        return len(ahead[name]) * len(behind[name]) * is_meshed, place[name], name

    links, turns = 0, sorted(map(turn, inner))
    while turns:
        if (name := (first := heapq.heappop(turns))[2]) not in inner or first != turn(name):
            continue
        links += len(ahead[name]) * len(behind[name])
        if links > MAX_LINKS:
            raise SolverError(
                f"the network is too densely meshed: reducing it takes over {MAX_LINKS:,} links"
            )
        neighbours = {**behind[name], **ahead[name]}
        remove(name)
        del inner[name]
        for other in neighbours.keys() & inner.keys():
            heapq.heappush(turns, turn(other))
    connected = TRUE if source == target else ahead[source].get(target, FALSE)
    if is_meshed and connected.arguments:
        connected = replace(connected, mesh=_mesh([source, target, *reachable], one_way, works_of))
    return all_of([works_of.get(source, TRUE), connected, works_of.get(target, TRUE)])


def _without_twins(
    links: Sequence[tuple[str, str, Formula]], works_of: dict[str, Formula], names: Iterable[str]
) -> list[tuple[str, str, Formula]]:
    """Nodes with the same neighbours, by links that never fail, are one node that works while any does."""
    sides: dict[str, set[tuple[bool, str]]] = {name: set() for name in names}
    for tail, head, works in links:
        for name, side in ((tail, (True, head)), (head, (False, tail))):
            if works is not TRUE:
                sides.pop(name, None)
            elif name in sides:
                sides[name].add(side)
    twins: dict[frozenset[tuple[bool, str]], list[str]] = {}
    for name, own in sides.items():
        twins.setdefault(frozenset(own), []).append(name)
    merged = set()
    for first, *others in twins.values():
        if others:
            works_of[first] = any_of(works_of.get(name, TRUE) for name in (first, *others))
            merged.update(others)
    return [link for link in links if merged.isdisjoint(link[:2])]


def _mesh(
    names: Sequence[str], links: Iterable[tuple[str, str, Formula]], works_of: Mapping[str, Formula]
) -> Mesh:
    """Of the nodes ``names``, the source and the target first, without those that are on no way between."""
    source, target = names[:2]
    usable = [
        link
        for link in links
        if link[0] not in (link[1], target) and link[1] != source and link[2] is not FALSE
    ]
    ahead: dict[str, dict[str, Formula]] = defaultdict(dict)
    behind: dict[str, dict[str, Formula]] = defaultdict(dict)
    for tail, head, works in usable:
        if FALSE not in (works_of.get(tail), works_of.get(head)):
            ahead[tail][head] = behind[head][tail] = works
    on_a_way = set(_outward_from(source, ahead)) & set(_outward_from(target, behind))
    number = {name: index for index, name in enumerate(name for name in names if name in on_a_way)}
    inputs = {TRUE: -1}

    def input_of(works: Formula) -> int:
        return inputs.setdefault(works, len(inputs) - 1)

    nodes = (-1, -1, *(input_of(works_of.get(name, TRUE)) for name in list(number)[2:]))
    kept = tuple(
        (number[tail], number[head], input_of(works))
        for tail, head, works in usable
        if tail in number and head in number
    )
    return Mesh(tuple(inputs)[1:], nodes, kept)


def _outward_from(source: str, ahead: Mapping[str, Mapping[str, Formula]]) -> list[str]:
    """Breadth first, which keeps the front between removed and remaining nodes narrow."""
    found, seen = [source], {source}
    for name in found:
        fresh = [head for head in ahead.get(name, ()) if head not in seen]
        seen.update(fresh)
        found += fresh
    return found
