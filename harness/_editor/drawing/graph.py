"""The nodes and edges of a network, a Markov chain or a Petri net, and the room that each node takes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .svg import BLOCK_HEIGHT, Item, Point, block_width, label_width

PLACE_RADIUS = 17
_HALF_SIZES = {
    "place": (PLACE_RADIUS, PLACE_RADIUS),
    "timed": (8, 18),
    "immediate": (3, 18),
    "junction": (6, 6),
}
"""Of the symbols that have their labels outside."""
_LABEL_HEIGHT = 16
_ROUND = ("place", "junction", "state")


@dataclass(frozen=True)
class Edge:
    """From one node to another, by their names. Its item's shape is an arrow, both ways, or an inhibitor."""

    item: Item
    tail: str
    head: str


@dataclass
class Graph:
    """``nodes`` are by the names under which their positions are kept."""

    nodes: dict[str, Item] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)


def family(node: Item) -> str:
    """A shape such as ``state down`` is drawn as a ``state``."""
    return node.shape.partition(" ")[0]


def half_size(node: Item) -> Point:
    """Of the symbol alone."""
    if family(node) == "state":
        return max(26, label_width(node) / 2 + 14), 21
    return _HALF_SIZES.get(family(node)) or (block_width(node) / 2, BLOCK_HEIGHT / 2)


def room(node: Item) -> Point:
    """Width and height, with the labels."""
    across, down = half_size(node)
    if family(node) in _HALF_SIZES:
        return max(2 * across, label_width(node)), 2 * (down + _LABEL_HEIGHT)
    return 2 * across, 2 * down


def is_inside(node: Item, offsets: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which of these offsets from the node's centre lie on its symbol."""
    scaled = np.abs(offsets) / (np.array(half_size(node)) + 1.5)
    return np.asarray(np.hypot(*scaled.T) <= 1 if family(node) in _ROUND else scaled.max(axis=1) <= 1)
