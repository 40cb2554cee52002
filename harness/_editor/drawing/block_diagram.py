"""A reliability block diagram: blocks in series, in parallel and in bridges, wired from left to right."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from .svg import (
    BLOCK_HEIGHT,
    DETAIL_SIZE,
    Drawing,
    Element,
    Item,
    block,
    block_width,
    element,
    selectable,
    text,
    text_width,
    wire,
)

_WIRE, _GAP, _FRAME = 20, 14, 5
_LEAST_ROW = 720
_ASPECT = 1.8
"""Width over height that the rows of a long series aim at: about that of the canvas on a laptop."""


@dataclass(frozen=True)
class _Shape:
    """A part of the diagram. It is drawn from the middle of its left edge, where its wire enters."""

    width: float
    height: float
    draw: Callable[[float, float], list[Element]]


def draw_block_diagram(root: Item, others: dict[str, list[Item]]) -> Drawing:
    """``others`` are drawn beneath, under their captions, with no wires."""
    shapes = [_shape(child) for child in root.children] if root.shape == "series" else [_shape(root)]
    area = sum((shape.width + _WIRE) * (shape.height + 3 * _GAP) for shape in shapes)
    row_width = max(_LEAST_ROW, math.sqrt(_ASPECT * area), *(shape.width for shape in shapes))
    rows = [_series(row) for row in _even_rows(shapes, row_width)]
    elements, top = [], 0.0
    for index, row in enumerate(rows):
        y, right = top + row.height / 2, row.width + _WIRE
        elements += [wire((-_WIRE, y), (0, y)), wire((row.width, y), (right, y)), *row.draw(0, y)]
        top += row.height + 3 * _GAP
        if index == 0:
            elements.append(element("circle", "terminal", cx=-_WIRE, cy=y, r=5))
        if row is rows[-1]:
            elements.append(element("circle", "terminal", cx=right, cy=y, r=5))
        else:
            between, entry = top - 1.5 * _GAP, top + rows[index + 1].height / 2
            elements.append(wire((right, y), (right, between), (-_WIRE, between), (-_WIRE, entry)))
    width = max(row.width for row in rows)
    bottom = top - 3 * _GAP
    for caption, items in others.items():
        if items:
            elements.append(element("text", "caption", caption, x=0, y=top))
            top, width = top + _GAP, max(width, 130)
        for shapes in _rows([_shape(item) for item in items], row_width):
            x = 0.0
            for shape in shapes:
                elements += shape.draw(x, top + BLOCK_HEIGHT / 2)
                width, x = max(width, x + shape.width), x + shape.width + _WIRE
            bottom, top = top + BLOCK_HEIGHT, top + BLOCK_HEIGHT + _GAP
        top += _GAP * bool(items)
    return Drawing(elements, (-_WIRE - 6, -8, width + 2 * _WIRE + 12, bottom + 16))


def _rows(shapes: list[_Shape], width: float) -> list[list[_Shape]]:
    rows: list[list[_Shape]] = []
    used = math.inf
    for shape in shapes:
        if (used := used + _WIRE + shape.width) > width:
            rows.append([])
            used = shape.width
        rows[-1].append(shape)
    return rows


def _even_rows(shapes: list[_Shape], width: float) -> list[list[_Shape]]:
    """As many as ``width`` calls for, but no wider than they need be."""
    count = len(_rows(shapes, width))
    while width > _WIRE and len(_rows(shapes, width - _WIRE)) == count:
        width -= _WIRE
    return _rows(shapes, width)


def _shape(item: Item) -> _Shape:
    if not item.children:
        return _with_rule(_block(item), item.rule)
    inner = [_shape(child) for child in item.children]
    arranged = {"series": _series, "bridge": _bridge}.get(item.shape, _parallel)(inner)
    return _framed(item, _with_rule(arranged, item.rule))


def _block(item: Item) -> _Shape:
    width = block_width(item)
    return _Shape(
        width,
        BLOCK_HEIGHT,
        lambda x, y: [selectable(item, f"node {item.shape}", *block(item, x + width / 2, y))],
    )


def _with_rule(shape: _Shape, rule: str) -> _Shape:
    """With a voter after it."""
    if not rule:
        return shape
    width = max(28, text_width(rule, DETAIL_SIZE) + 12)

    def draw(x: float, y: float) -> list[Element]:
        voter = element("rect", "voter", x=x, y=y - 14, width=width, height=28, rx=14)
        return [voter, text("rule", x + width / 2, y + 4, rule)]

    return _series([shape, _Shape(width, 28, draw)])


def _framed(item: Item, shape: _Shape) -> _Shape:
    """A frame lies behind a group, so that a click between its blocks selects it."""
    width, height = shape.width + 2 * _FRAME, shape.height + 2 * _FRAME

    def draw(x: float, y: float) -> list[Element]:
        frame = element("rect", "frame", x=x, y=y - height / 2, width=width, height=height, rx=8)
        leads = [wire((x, y), (x + _FRAME, y)), wire((x + width - _FRAME, y), (x + width, y))]
        return [selectable(item, "group", frame), *leads, *shape.draw(x + _FRAME, y)]

    return replace(shape, width=width, height=height, draw=draw)


def _series(shapes: list[_Shape]) -> _Shape:
    def draw(x: float, y: float) -> list[Element]:
        elements = []
        for index, shape in enumerate(shapes):
            elements += [wire((x - _WIRE, y), (x, y))] * bool(index) + shape.draw(x, y)
            x += shape.width + _WIRE
        return elements

    return _Shape(
        sum(each.width + _WIRE for each in shapes) - _WIRE, max(each.height for each in shapes), draw
    )


def _parallel(shapes: list[_Shape], gap: float = _GAP) -> _Shape:
    width = max(shape.width for shape in shapes) + 2 * _GAP
    height = sum(shape.height + gap for shape in shapes) - gap

    def draw(x: float, y: float) -> list[Element]:
        elements, top = [], y - height / 2
        for shape in shapes:
            middle, left = top + shape.height / 2, x + (width - shape.width) / 2
            elements.append(wire((x, y), (x, middle), (left, middle)))
            elements.append(wire((left + shape.width, middle), (x + width, middle), (x + width, y)))
            elements += shape.draw(left, middle)
            top += shape.height + gap
        return elements

    return _Shape(width, height, draw)


def _bridge(shapes: list[_Shape]) -> _Shape:
    """Two rows, with the middle block wired from the upper to the lower."""
    a, b, middle, c, d = shapes
    left, right = max(a.width, b.width) + _WIRE, max(c.width, d.width) + _WIRE
    width, height = left + middle.width + right, max(each.height for each in (a, b, c, d))
    apart = (height + middle.height) / 2 + _GAP

    def row(first: _Shape, second: _Shape) -> _Shape:
        def draw(x: float, y: float) -> list[Element]:
            start = x + width - second.width
            return [wire((x + first.width, y), (start, y)), *first.draw(x, y), *second.draw(start, y)]

        return _Shape(width, height, draw)

    rows = _parallel([row(a, c), row(b, d)], middle.height + 2 * _GAP)

    def draw(x: float, y: float) -> list[Element]:
        start = x + _GAP + left
        end, lead = start + middle.width, _WIRE / 2
        upper = wire((start - lead, y - apart), (start - lead, y), (start, y))
        lower = wire((end, y), (end + lead, y), (end + lead, y + apart))
        return [*rows.draw(x, y), upper, lower, *middle.draw(start, y)]

    return replace(rows, draw=draw)
