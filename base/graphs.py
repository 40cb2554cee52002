"""Ordering things that refer to each other, without recursion."""

from collections.abc import Callable, Container, Iterable, Iterator


class CycleError(Exception):
    """``path`` leads from a node back to it."""

    def __init__(self, path: list[str]) -> None:
        super().__init__(path)
        self.path = path

    def __str__(self) -> str:
        path = [node.strip() for node in self.path]
        return " -> ".join(path if len(path) < 12 else [*path[:5], "...", *path[-5:]])


def needs_first(
    starts: Iterable[str], needs: Callable[[str], Iterable[str]], done: Container[str] = ()
) -> Iterator[str]:
    """``starts`` and all that they need, each once and after its own needs.

    Nodes in ``done`` are not entered.
    """
    finished: set[str] = set()
    path: dict[str, None] = {}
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


def clusters(nodes: Iterable[str], links: Iterable[tuple[str, str]]) -> list[list[str]]:
    """The nodes, split into the sets that links join. Links may pass through other nodes. Order is kept."""
    leader: dict[str, str] = {}

    def find(node: str) -> str:
        while (above := leader.get(node, node)) != node:
            leader[node] = leader.get(above, above)
            node = above
        return node

    for one, other in links:
        leader[find(one)] = find(other)
    found: dict[str, list[str]] = {}
    for node in nodes:
        found.setdefault(find(node), []).append(node)
    return list(found.values())
