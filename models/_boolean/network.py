"""Two-terminal connectivity of a network as a Boolean formula, by eliminating nodes one at a time."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..._base.errors import SolverError
from .formula import FALSE, TRUE, Formula, all_of, any_of, variable

MAX_LINKS = 500_000
"""Links made while nodes are eliminated. A judgement: denser meshes against time and memory."""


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
    a link between its neighbours, so cycles and two-way links need no special care.
    """
    ahead: dict[str, dict[str, Formula]] = defaultdict(dict)
    behind: dict[str, dict[str, None]] = defaultdict(dict)

    def link(tail: str, head: str, works: Formula) -> None:
        if tail not in (head, target) and head != source:
            ahead[tail][head] = any_of([ahead[tail].get(head, FALSE), works])
            behind[head][tail] = None

    def node_works(name: str) -> Formula:
        if nodes is not None:
            return nodes.get(name, TRUE)
        return TRUE if name in (source, target) else variable(name)

    def remove(name: str) -> None:
        onward, works = ahead.pop(name, {}), node_works(name)
        for head in onward:
            del behind[head][name]
        for tail in behind.pop(name, {}):
            arrives = all_of([ahead[tail].pop(name), works])
            for head, leaves in onward.items():
                link(tail, head, all_of([arrives, leaves]))

    for edge in (NetworkEdge(*edge) for edge in edges):
        link(edge.tail, edge.head, edge.works)
        if edge.both_ways:
            link(edge.head, edge.tail, edge.works)

    inner = dict.fromkeys(name for name in _outward_from(source, ahead) if name not in (source, target))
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
    links = 0
    for name in inner:
        links += len(ahead[name]) * len(behind[name])
        if links > MAX_LINKS:
            raise SolverError(
                f"the network is too densely meshed: reducing it takes over {MAX_LINKS:,} links"
            )
        remove(name)
    connected = TRUE if source == target else ahead[source].get(target, FALSE)
    return all_of([node_works(source), connected, node_works(target)])


def _outward_from(source: str, ahead: Mapping[str, Mapping[str, Formula]]) -> list[str]:
    """Breadth first, which keeps the front between removed and remaining nodes narrow."""
    found, seen = [source], {source}
    for name in found:
        fresh = [head for head in ahead.get(name, ()) if head not in seen]
        seen.update(fresh)
        found += fresh
    return found
