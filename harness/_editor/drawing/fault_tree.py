"""A fault tree from its top event down, with the usual symbols for gates and events."""

from .svg import BLOCK_HEIGHT, Drawing, Element, Item, block, block_width, element, selectable, text, wire

_GAP, _STEM, _SYMBOL = 12, 8, 30
_OR = "m-17 30q2 -22 17 -30q15 8 17 30q-17 -9 -34 0z"
_OUTLINES = {
    "and": "m-16 30v-14a16 16 0 0 1 32 0v14z",
    "or": _OR,
    "atleast": _OR,
    "xor": f"{_OR}m0 5q17 -9 34 0",
    "not": "a4 4 0 0 0 0 8a4 4 0 0 0 0 -8m0 8l-15 22h30l-15 -22",
    "transfer": "l-14 24h28z",
    "submodel": "l-14 24h28z",
    "constant": "l-12 9v13h24v-13z",
}
"""From the top of each symbol. A basic event has a circle."""
_CIRCLE = "a11 11 0 0 0 0 22a11 11 0 0 0 0 -22"


def draw_fault_tree(top: Item) -> Drawing:
    widths: dict[int, float] = {}
    elements: list[Element] = []

    def measure(item: Item) -> float:
        below = sum(measure(child) + _GAP for child in item.children) - _GAP
        widths[id(item)] = max(below, block_width(item) if item.title else 40)
        return widths[id(item)]

    def place(item: Item, left: float, y: float) -> tuple[float, float]:
        """Draw the subtree, and give the middle of its top and the height at which it ends."""
        width, symbol_y = widths[id(item)], y + (BLOCK_HEIGHT + _STEM) * bool(item.title)
        bus = symbol_y + _SYMBOL + 2 * _STEM
        at = left + (width - sum(widths[id(child)] + _GAP for child in item.children) + _GAP) / 2
        middles, bottom = [], symbol_y + _SYMBOL
        for child in item.children:
            middle, end = place(child, at, bus + 2 * _STEM)
            middles.append(middle)
            at, bottom = at + widths[id(child)] + _GAP, max(bottom, end)
        half = block_width(item) / 2 if item.title else 20
        x = (middles[0] + middles[-1]) / 2 if middles else left + width / 2
        x = min(max(x, left + half), left + width - half)
        elements.extend(
            wire((x, symbol_y + 20), (x, bus), (to, bus), (to, bus + 2 * _STEM)) for to in middles
        )
        elements.append(_event(item, x, y, symbol_y))
        return x, bottom

    width = measure(top)
    middle, bottom = place(top, 0, 0)
    return Drawing(elements, (-8, -8, width + 16, bottom + 16), start_x=middle)


def _event(item: Item, x: float, y: float, symbol_y: float) -> Element:
    parts = [element("path", "shape", d=f"M{x:.1f} {symbol_y:.1f}{_OUTLINES.get(item.shape, _CIRCLE)}")]
    if item.title:
        parts += [wire((x, y + BLOCK_HEIGHT), (x, symbol_y)), *block(item, x, y + BLOCK_HEIGHT / 2)]
    if item.rule:
        parts.append(text("rule", x, symbol_y + 21, item.rule))
    return selectable(item, f"node {item.shape}", *parts)
