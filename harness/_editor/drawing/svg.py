"""SVG elements as lists, which the page turns into nodes without ever parsing markup."""

import json
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Element: TypeAlias = list[Any]
"""A tag, its attributes, and its children, which are elements or text."""
Point: TypeAlias = tuple[float, float]
Id: TypeAlias = tuple[Any, ...]
"""What a view calls one of its items. The first word is its kind."""

BLOCK_HEIGHT = 44
TITLE_SIZE, DETAIL_SIZE = 13, 11
_LONGEST_LABEL = 28


@dataclass
class Item:
    """Something that is drawn and can be selected. Results mark it by its ``key``."""

    id: Id
    shape: str
    title: str = ""
    detail: str = ""
    key: str = ""
    rule: str = ""
    """Of a gate or a group, such as ``2/3``."""
    children: list["Item"] = field(default_factory=list)


@dataclass(frozen=True)
class Drawing:
    """``box`` is left, top, width and height. One that ``is_pinned`` has the positions of the file.

    One that is too wide for the canvas is first shown around ``start_x``, or else from its left edge.
    """

    elements: list[Element]
    box: tuple[float, float, float, float]
    is_pinned: bool = False
    start_x: float | None = None


def element(tag: str, style: str, *children: Element | str, **attributes: float | str) -> Element:
    named = {name.replace("_", "-"): _rounded(value) for name, value in attributes.items()}
    return [tag, {"class": style, **named}, *children]


def _rounded(value: float | str) -> float | str:
    return value if isinstance(value, str) else round(float(value), 1)


def selectable(item: Item, style: str, *children: Element, **attributes: float | str) -> Element:
    """A label that was cut short is given whole as a tooltip."""
    whole = [element("title", "", f"{item.title}\n{item.detail}".strip())]
    is_cut = max(len(item.title), len(item.detail)) > _LONGEST_LABEL
    data = {"data_id": json.dumps(item.id), "data_key": item.key}
    return element("g", f"item {style}", *whole * is_cut, *children, **data, **attributes)


def label(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 7]}…{text[-6:]}"


def text_width(text: str, size: float) -> float:
    """An estimate that the usual sans-serif fonts stay within."""
    return size * sum(map(_letter_width, label(text)))


def _letter_width(letter: str) -> float:
    if letter in "mwMW…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.36 if letter in " .,:/()ijlt" else 0.76 if letter.isupper() else 0.63


def text(style: str, x: float, y: float, words: str) -> Element:
    """Centred on ``x``, with its baseline at ``y``."""
    return element("text", style, label(words), x=x, y=y)


def path_data(points: Iterable[Point]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def wire(*points: Point) -> Element:
    return element("path", "wire", d=path_data(points))


def label_width(item: Item) -> float:
    return max(1.08 * text_width(item.title, TITLE_SIZE), text_width(item.detail, DETAIL_SIZE))


def block_width(item: Item) -> float:
    return max(64, label_width(item) + 18)


def block(item: Item, x: float, y: float) -> list[Element]:
    """A box around ``x`` and ``y``. Copies are stacked, and a sub-model has a bar at each side."""
    width, top = block_width(item), y - BLOCK_HEIGHT / 2
    left = x - width / 2
    offsets = (6, 3, 0) if item.shape == "copies" else (0,)
    parts = [
        element("rect", "shape", x=left + by, y=top - by, width=width, height=BLOCK_HEIGHT, rx=5)
        for by in offsets
    ]
    if item.shape == "submodel":
        bars = "".join(f"M{at:.1f} {top:.1f}v{BLOCK_HEIGHT}" for at in (left + 5, left + width - 5))
        parts.append(element("path", "trim", d=bars))
    return [*parts, *inscription(item, x, y)]


def inscription(item: Item, x: float, y: float) -> list[Element]:
    """The title over the detail, around ``x`` and ``y``."""
    if not item.detail:
        return [text("title", x, y + 4.5, item.title)]
    return [text("title", x, y - 3, item.title), text("detail", x, y + 13, item.detail)]
