"""Where a graph's nodes and edges go: by Graphviz, or around the positions that the file gives."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pygraphviz
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .graph import Edge, Graph, half_size, room
from .svg import DETAIL_SIZE, Point, text_width

Points: TypeAlias = NDArray[np.float64]

_POINTS_PER_INCH = 72
_BETWEEN_PIECES = 24
_ASPECT = 3
"""Width over height that the rows of pieces aim at. They are seldom full, so it is above the canvas's."""
_BENDS = (0, 24, -24, 48, -48, 80, -80, 120, -120)
"""How far the middle of an edge may leave the straight line to pass a node, in order of preference."""
_STEPS = np.linspace(0, 1, 17)[:, None]


@dataclass(frozen=True)
class Layout:
    """Each node's centre; and for each edge its course from centre to centre, and the middle of its label."""

    centres: dict[str, Point]
    courses: list[Points]
    labels: list[Point]


def lay_out(graph: Graph, positions: Mapping[str, Point]) -> Layout:
    return _around(graph, positions) if positions else _packed(graph, _automatic(graph))


def _automatic(graph: Graph) -> Layout:
    """In layers from left to right. Graphviz is given numbers and sizes, and never a name."""
    numbers = {name: str(number) for number, name in enumerate(graph.nodes)}
    dot = pygraphviz.AGraph(
        directed=True,
        strict=False,
        rankdir="LR",
        nodesep=0.2,
        ranksep=min(
            3, 0.35 + max(0, len(graph.edges) - 1.5 * len(graph.nodes)) / 80
        ),  # Many edges need room.
        nslimit=4,
    )
    for name, node in graph.nodes.items():
        width, height = (length / _POINTS_PER_INCH for length in room(node))
        dot.add_node(numbers[name], shape="box", label="", fixedsize="true", width=width, height=height)
    for key, edge in enumerate(graph.edges):
        if edge.tail != edge.head:
            width = round(text_width(edge.item.title, DETAIL_SIZE)) + 6
            box = (
                f'<<table border="0" fixedsize="true" width="{width}" height="16"><tr><td></td></tr></table>>'
            )
            ends = {"headclip": "false", "tailclip": "false", "dir": "none"}
            dot.add_edge(numbers[edge.tail], numbers[edge.head], str(key), label=box * (width > 6), **ends)
    dot.layout("dot")

    centres = {name: _point(dot.get_node(number).attr["pos"]) for name, number in numbers.items()}
    courses, labels = [], []
    for key, edge in enumerate(graph.edges):
        if edge.tail == edge.head:
            course, middle = _loop(graph, edge, centres)
        else:
            found = dot.get_edge(numbers[edge.tail], numbers[edge.head], str(key)).attr
            course = _spline(np.array([_point(each) for each in found["pos"].split()]))
            course = np.array([centres[edge.tail], *course, centres[edge.head]])
            middle = _point(found["lp"]) if edge.item.title else centres[edge.tail]
        courses.append(course)
        labels.append(middle)
    return Layout(centres, courses, labels)


def _packed(graph: Graph, layout: Layout) -> Layout:
    """With the unconnected pieces in rows. Graphviz's own packing leaves labels behind, and merges edges."""
    number = {name: at for at, name in enumerate(graph.nodes)}
    ends = np.array([(number[edge.tail], number[edge.head]) for edge in graph.edges], int).reshape(-1, 2)
    links = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(number), len(number)))
    piece = dict(zip(number, connected_components(links, directed=False)[1].tolist(), strict=True))
    points: dict[int, list[Points]] = {at: [] for at in piece.values()}
    for name, node in graph.nodes.items():
        points[piece[name]].append(np.array(layout.centres[name]) + np.outer((-0.5, 0.5), room(node)))
    for edge, course, middle in zip(graph.edges, layout.courses, layout.labels, strict=True):
        size = text_width(edge.item.title, DETAIL_SIZE), 16
        points[piece[edge.tail]] += [course, np.array(middle) + np.outer((-0.5, 0.5), size)]
    corners = {at: np.vstack(own).min(axis=0) for at, own in points.items()}
    sizes = {at: np.ptp(np.vstack(own), axis=0) + _BETWEEN_PIECES for at, own in points.items()}
    row_width = np.sqrt(_ASPECT * sum(size.prod() for size in sizes.values()))
    shifts, x, y, bottom = {}, 0.0, 0.0, 0.0
    for at, (width, height) in sizes.items():
        if x and x + width > row_width:
            x, y = 0.0, bottom
        shifts[at], x, bottom = np.array((x, y)) - corners[at], x + width, max(bottom, y + height)

    def moved(point: Point, name: str) -> Point:
        return float(point[0] + shifts[piece[name]][0]), float(point[1] + shifts[piece[name]][1])

    return Layout(
        {name: moved(centre, name) for name, centre in layout.centres.items()},
        [course + shifts[piece[edge.tail]] for edge, course in zip(graph.edges, layout.courses, strict=True)],
        [moved(middle, edge.tail) for edge, middle in zip(graph.edges, layout.labels, strict=True)],
    )


def _point(text: str) -> Point:
    x, y = map(float, text.split(","))
    return x, -y


def _spline(controls: Points) -> Points:
    """Points along cubic Bézier curves that share their ends."""
    t, rest = _STEPS, 1 - _STEPS
    weights = np.hstack([rest**3, 3 * rest**2 * t, 3 * rest * t**2, t**3])
    return np.vstack([weights @ controls[at : at + 4] for at in range(0, len(controls) - 1, 3)])


def _loop(graph: Graph, edge: Edge, centres: Mapping[str, Point]) -> tuple[Points, Point]:
    """Each further loop of a node lies around those before it."""
    inner = [each for each in graph.edges if each.tail == each.head == edge.tail].index(edge)
    (x, y), reach = centres[edge.tail], 45 + 60 * inner
    rise = half_size(graph.nodes[edge.tail])[1] + 45 + 32 * inner
    controls = np.array([(x, y), (x - reach, y - rise), (x + reach, y - rise), (x, y)])
    return _spline(controls), (x, y - 0.75 * rise - 9)


def _around(graph: Graph, positions: Mapping[str, Point]) -> Layout:
    """Nodes with no position go in a row below the others."""
    centres = dict(positions)
    x, y = min(x for x, _ in positions.values()), max(y for _, y in positions.values()) + 90
    for name, node in graph.nodes.items():
        if name not in centres:
            centres[name], x = (x, y), x + room(node)[0] + 60
    names = list(graph.nodes)
    where = np.array([centres[name] for name in names], dtype=float)
    reach = np.array([half_size(node) for node in graph.nodes.values()]) + 10
    pairs = Counter(frozenset((edge.tail, edge.head)) for edge in graph.edges)
    taken: set[tuple[str, str, int]] = set()
    courses, labels = [], []
    for edge in graph.edges:
        if edge.tail == edge.head:
            course, middle = _loop(graph, edge, centres)
        else:
            others = np.array([name not in (edge.tail, edge.head) for name in names])
            bends = _BENDS[pairs[frozenset((edge.tail, edge.head))] > 1 :]
            free = [bend for bend in bends if (edge.tail, edge.head, bend) not in taken] or [0]
            start, end = np.array(centres[edge.tail]), np.array(centres[edge.head])
            bend = next(
                (each for each in free if not _hits(_arc(start, end, each), where[others], reach[others])),
                free[0],
            )
            taken |= {(edge.tail, edge.head, bend), (edge.head, edge.tail, -bend)}
            course = _arc(start, end, bend)
            middle = tuple(course[len(course) // 2])
        courses.append(course)
        labels.append(middle)
    return Layout(centres, courses, labels)


def _arc(start: Points, end: Points, bend: float) -> Points:
    along = end - start
    across = np.array([along[1], -along[0]]) / max(float(np.hypot(*along)), 1)
    steps = np.linspace(0, 1, 41)[:, None]
    return np.asarray(start + steps * along + 4 * steps * (1 - steps) * bend * across)


def _hits(course: Points, centres: Points, reach: Points) -> bool:
    return bool((np.abs(course[:, None] - centres) < reach).all(axis=2).any())
