"""What networks, chains and nets share: nodes that can be moved and connected.

A graph is laid out automatically until a node is moved or dropped. All its positions then go into the file.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence

from ...._base.document import Keys
from ...._base.errors import InputError
from ..drawing.graph import Graph, room
from ..drawing.layout import lay_out
from ..drawing.svg import Drawing, Id, Point
from ..drawing.symbols import draw_graph
from .controls import Button, Field
from .view import View

_MOST_DRAWN = 1500
"""Nodes and edges. A judgement: Graphviz then takes seconds, and little can be made out."""
_GRID = 10


class GraphView(View):
    hint = "Drag a node to move it. Drag from the dot at its right to another node to connect them."

    @abstractmethod
    def graph(self) -> Graph: ...

    @abstractmethod
    def connect(self, tail: Id, head: Id) -> None:
        """Add an edge between two nodes, and select it."""

    @property
    def position_keys(self) -> Keys:
        return ("positions", self.name)

    def positions(self, graph: Graph) -> dict[str, Point]:
        return {
            name: (point[0], point[1])
            for name, point in self.study.mapping(*self.position_keys).items()
            if name in graph.nodes and _is_point(point)
        }

    def draw(self) -> Drawing:
        graph = self.graph()
        if len(graph.nodes) + len(graph.edges) > _MOST_DRAWN:
            raise InputError(f"{len(graph.nodes):,} nodes are too many to draw; the text can still be edited")
        positions = self.positions(graph)
        return draw_graph(graph, lay_out(graph, positions), bool(positions))

    def has(self, id: Id) -> bool:
        graph = self.graph()
        return any(item.id == id for item in (*graph.nodes.values(), *(edge.item for edge in graph.edges)))

    def tools(self) -> list[Button]:
        is_pinned = self.study.get(*self.position_keys)
        return [
            self.tool("Delete", "delete", self.selected),
            self.tool("Arrange", "arrange", is_pinned, "Lay it out automatically, and forget the positions."),
        ]

    def connect_field(self, label: str, targets: Sequence[Id]) -> Field:
        """Connecting without a mouse."""
        options = [("", "choose…"), *((f"{kind}:{name}", name) for kind, name, *_ in targets)]
        return Field(label, {"do": "connect_to"}, options=options)

    def centres(self) -> dict[str, Point]:
        graph = self.graph()
        return lay_out(graph, self.positions(graph)).centres

    def pin(self, centres: dict[str, Point]) -> None:
        points = {name: [round(value / _GRID) * _GRID for value in point] for name, point in centres.items()}
        if not self.study.mapping(*self.position_keys):
            self.study.set(self.position_keys, points)
        for name, point in points.items():
            if self.study.get(*self.position_keys, name) != [*centres[name]]:
                self.study.set((*self.position_keys, name), point)

    def place(
        self, before: dict[str, Point], name: str, point: Point | None, beside: Id | None, below: bool = False
    ) -> None:
        """Give a new node the ``point`` where it was dropped; or, in a graph with positions, a free one."""
        graph = self.graph()
        if point is None and self.positions(graph):
            near = next(
                (before[key] for key, node in graph.nodes.items() if node.id == beside and key in before),
                None,
            )
            x, y = near or (min(x for x, _ in before.values()), max(y for _, y in before.values()))
            x += 130 * bool(near and not below)
            sizes = {key: room(node) for key, node in graph.nodes.items()}
            while any(
                abs(x - at[0]) < sizes[key][0] / 2 + 50 and abs(y - at[1]) < 70
                for key, at in before.items()
                if key in sizes
            ):
                y += 80
            point = x, y
        if point is not None:
            self.pin({key: at for key, at in before.items() if key in graph.nodes} | {name: point})

    def forget(self, name: str) -> None:
        self.study.remove((*self.position_keys, name))
        if self.study.get(*self.position_keys) == {}:
            self.do_arrange()

    def do_arrange(self) -> None:
        self.remove(self.position_keys)

    def do_move(self, point: Point, side: str = "", at: Id | None = None) -> None:
        moved = {name: point for name, node in self.graph().nodes.items() if node.id == self.selected}
        self.pin(self.centres() | moved)

    def do_connect(self, at: Id) -> None:
        self.connect(self.item, at)

    def do_connect_to(self, value: str) -> None:
        if value:
            self.do_connect(tuple(value.split(":", 1)))

    def do_open(self) -> None:
        """Only a network's nodes can be sub-models."""


def _is_point(value: object) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 2
        and all(isinstance(each, int | float) and math.fabs(each) < 1e7 for each in value)
    )
