"""Drawing a graph that has been laid out: the symbols of its nodes, and its arrows."""

import numpy as np

from .graph import Edge, Graph, family, half_size, is_inside, room
from .layout import Layout, Points
from .svg import (
    DETAIL_SIZE,
    Drawing,
    Element,
    Item,
    Point,
    block,
    element,
    inscription,
    path_data,
    selectable,
    text,
    text_width,
)

_ARROW, _RING = 9, 4


def draw_graph(graph: Graph, layout: Layout, is_pinned: bool) -> Drawing:
    edges = zip(graph.edges, layout.courses, layout.labels, strict=True)
    elements = [_edge(graph, layout, edge, course, middle) for edge, course, middle in edges]
    elements += [_node(node, *layout.centres[name]) for name, node in graph.nodes.items()]
    extents = [(layout.centres[name], room(node)) for name, node in graph.nodes.items()]
    for edge, middle in zip(graph.edges, layout.labels, strict=True):
        extents.append((middle, (text_width(edge.item.title, DETAIL_SIZE), 16)))
    corners = [np.array(centre) + sign * np.array(size) / 2 for centre, size in extents for sign in (-1, 1)]
    points = np.vstack([*corners, *layout.courses] or [(0, 0)])
    (left, top), (width, height) = (points.min(axis=0) - 12).tolist(), (np.ptp(points, axis=0) + 24).tolist()
    return Drawing(elements, (left, top, width, height), is_pinned)


def _node(node: Item, x: float, y: float) -> Element:
    (across, down), kind = half_size(node), family(node)
    labels = [text("name", x, y + down + 13, node.title), text("detail halo", x, y - down - 5, node.detail)]
    reach = element(
        "rect", "reach", x=x - across - 10, y=y - down - 4, width=2 * across + 20, height=2 * down + 8
    )
    if kind == "state":
        parts = [element("ellipse", "shape", cx=x, cy=y, rx=across, ry=down), *inscription(node, x, y)]
    elif kind in ("place", "junction"):
        parts = [
            element("circle", "shape", cx=x, cy=y, r=across),
            text("tokens", x, y + 4.5, node.rule),
            *labels,
        ]
    elif kind in ("timed", "immediate"):
        parts = [
            element("rect", "shape", x=x - across, y=y - down, width=2 * across, height=2 * down),
            *labels,
        ]
    else:
        parts = block(node, x, y)
    handle = element("circle", "handle", cx=x + across + 9, cy=y, r=6)
    return selectable(node, f"node {node.shape}", reach, *parts, handle, data_x=x, data_y=y)


def _edge(graph: Graph, layout: Layout, edge: Edge, course: Points, middle: Point) -> Element:
    course = _outside(course, graph.nodes[edge.tail], layout.centres[edge.tail])
    course = _outside(course[::-1], graph.nodes[edge.head], layout.centres[edge.head])[::-1]
    line = path_data(course.tolist())
    parts = [element("path", "reach", d=line), element("path", "line", d=line)]
    parts.append(_tip(course, edge.item.shape == "inhibitor"))
    if edge.item.shape == "both":
        parts.append(_tip(course[::-1], False))
    if edge.item.title:
        parts.append(text("detail halo", middle[0], middle[1] + 4, edge.item.title))
    return selectable(edge.item, "edge", *parts)


def _outside(course: Points, node: Item, centre: Point) -> Points:
    """The course from where it leaves the node in which it starts."""
    first = int(np.argmin(is_inside(node, course - centre)))
    if not first:
        return course
    between = np.linspace(course[first - 1], course[first], 40)
    return np.vstack([between[np.argmin(is_inside(node, between - centre))], course[first:]])


def _tip(course: Points, is_ring: bool) -> Element:
    tip = course[-1]
    distances = np.hypot(*(course - tip).T)
    behind = int(np.flatnonzero(distances >= min(_ARROW, distances.max()))[-1])
    along = (tip - course[behind]) / max(distances[behind], 1e-9)
    if is_ring:
        x, y = tip - _RING * along
        return element("circle", "ring", cx=x, cy=y, r=_RING)
    base, side = tip - _ARROW * along, 3.6 * np.array([along[1], -along[0]])
    return element("path", "arrow", d=path_data(np.array([tip, base + side, base - side]).tolist()) + "z")
