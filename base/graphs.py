"""Topological order and connected components of graphs of any depth: nothing here recurses."""

from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from typing import Any, TypeVar

_Vertex = TypeVar("_Vertex", bound=Hashable)


class CycleError(Exception):
    """A graph that must be acyclic has a cycle. ``path`` leads from a node back to it."""

    def __init__(self, path: list[Any]) -> None:
        super().__init__(path)
        self.path = path

    def __str__(self) -> str:
        path = [str(node).strip() for node in self.path]
        return " -> ".join(path if len(path) < 12 else [*path[:5], "...", *path[-5:]])


def topological_order(
    starts: Iterable[_Vertex], needs: Callable[[_Vertex], Iterable[_Vertex]], done: Container[object] = ()
) -> Iterator[_Vertex]:
    """``starts`` and all that they depend on, each once and after its dependencies, by depth-first search.

    ``needs`` gives a node's direct dependencies. Nodes in ``done`` are not entered. Raises CycleError.
    """
    finished: set[_Vertex] = set()
    path: dict[_Vertex, None] = {}
    stack = [iter(starts)]
    while stack:
        for node in stack[-1]:
            if node in path:
                trail = list(path)
                raise CycleError([*trail[trail.index(node) :], node])
            if node not in finished and node not in done:
                path[node] = None
                stack.append(iter(needs(node)))
                break
        else:
            stack.pop()
            if path:
                node, _ = path.popitem()
                finished.add(node)
                yield node


def connected_components(
    nodes: Iterable[_Vertex], links: Iterable[tuple[Hashable, Hashable]]
) -> list[list[_Vertex]]:
    """``nodes`` by connected component, in their order, by union-find. Links may pass through other nodes."""
    leader: dict[Hashable, Hashable] = {}

    def find(node: Hashable) -> Hashable:
        while (above := leader.get(node, node)) != node:
            leader[node] = leader.get(above, above)
            node = above
        return node

    for one, other in links:
        leader[find(one)] = find(other)
    found: dict[Hashable, list[_Vertex]] = {}
    for node in nodes:
        found.setdefault(find(node), []).append(node)
    return list(found.values())
