"""A model's up-condition as a reliability block diagram. Lengths are inches; a shape is wired at y = 0."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from ..._base.format import format_duration
from ...models._internal import Formula, Model, Network
from .drawing import FONT_SIZE, INK, PAGE, PANEL, SOFT, Plot, canvas, label, text_width

_MOST_BOXES = 48
_MOST_BRANCHES = 8
_MOST_DEPTH = 8
_WIRE, _LINE_HEIGHT, _SPACE = 0.22, 0.16, 0.14


@dataclass(frozen=True)
class _Drawing:
    """A part of the diagram: its size, and a function that draws it."""

    width: float
    height: float
    draw: Callable[[Axes, float, float], None]
    """Draws it from the middle of its left edge."""


def _wire(axes: Axes, xs: list[float], ys: list[float]) -> None:
    axes.plot(xs, ys, color=SOFT, linewidth=1, solid_capstyle="projecting", zorder=1)


def _box(title: str, *details: str, dashed: bool = False) -> _Drawing:
    width = max([1.1 * text_width(title), *(0.87 * text_width(line) for line in details)]) + 0.26
    height = _LINE_HEIGHT * (1 + len(details)) + 0.16

    def draw(axes: Axes, x: float, y: float) -> None:
        box = FancyBboxPatch((x, y - height / 2), width, height, "round,pad=0,rounding_size=0.05", zorder=2)
        box.set(facecolor="white" if dashed else PANEL, edgecolor=INK, linestyle="--" if dashed else "-")
        axes.add_patch(box)
        for row, line in enumerate([title, *details]):
            font = {"fontsize": FONT_SIZE - 1.5, "color": SOFT} if row else {"fontweight": "bold"}
            axes.text(
                x + width / 2,
                y + _LINE_HEIGHT * (len(details) / 2 - row),
                line,
                font,
                ha="center",
                va="center",
            )

    return _Drawing(width, height, draw)


def _series(shapes: list[_Drawing]) -> _Drawing:
    def draw(axes: Axes, x: float, y: float) -> None:
        for index, shape in enumerate(shapes):
            if index:
                _wire(axes, [x - _WIRE, x], [y, y])
            shape.draw(axes, x, y)
            x += shape.width + _WIRE

    return _Drawing(sum(shape.width + _WIRE for shape in shapes) - _WIRE, max(s.height for s in shapes), draw)


def _parallel(shapes: list[_Drawing]) -> _Drawing:
    width = max(shape.width for shape in shapes) + 2 * _WIRE
    height = sum(shape.height + _SPACE for shape in shapes) - _SPACE

    def draw(axes: Axes, x: float, y: float) -> None:
        top = y + height / 2
        for shape in shapes:
            middle, left = top - shape.height / 2, x + (width - shape.width) / 2
            _wire(axes, [x, x, left], [y, middle, middle])
            _wire(axes, [left + shape.width, x + width, x + width], [middle, middle, y])
            shape.draw(axes, left, middle)
            top -= shape.height + _SPACE

    return _Drawing(width, height, draw)


def _part(model: Model, name: str) -> _Drawing:
    part = model.components.get(name)
    if part is None:
        return _box(label(name), "state model")
    details = []
    if part.availability is not None:
        details.append(f"availability {part.availability:.9g}")
    elif part.failure:
        means_h = [distribution.mean for distribution in (part.failure, part.repair) if distribution]
        details.append(
            " / ".join(f"{round(h, 2):,.9g} h" if h >= 1 else format_duration(3600 * h) for h in means_h)
        )
    if part.runs_on:
        details.append(f"runs on {label(part.runs_on, 18)}")
    if part.standby_mode:
        details.append(f"{part.standby_mode} standby")
    return _box(label(name), *details)


def _shown(gate: Formula) -> tuple[Formula, ...]:
    most = _MOST_BOXES // 2 if gate.operator == "and" else _MOST_BRANCHES
    return gate.arguments if len(gate.arguments) <= most else gate.arguments[: most // 2]


def _gates_to_open(top: Formula, networks: Mapping[Formula, str]) -> set[tuple[int, ...]]:
    """The paths to the gates that are drawn in full: the outermost, as far as there is room."""
    opened, boxes = set(), 1
    pending: deque[tuple[tuple[int, ...], Formula]] = deque([((), top)])
    while pending:
        path, node = pending.popleft()
        shown = _shown(node)
        if shown and node not in networks and len(path) < _MOST_DEPTH and boxes + len(shown) <= _MOST_BOXES:
            opened.add(path)
            boxes += len(shown) - 1
            pending += (((*path, index), argument) for index, argument in enumerate(shown))
    return opened


def block_diagram(model: Model) -> Plot:
    structures = model.blueprint.structures
    names = {model.submodel(name).formula: name for name in list(structures)[-200:] if name}
    networks = {node: name for node, name in names.items() if isinstance(structures[name], Network)}
    opened = _gates_to_open(model.formula, networks)

    def parts(node: Formula, path: tuple[int, ...]) -> list[_Drawing]:
        """What stands in series for a node."""
        if node.operator in ("variable", "constant"):
            return [_part(model, node.name) if node.name else _box("always up" if node.k else "never up")]
        if path not in opened:
            kind = "network of " if node in networks else ""
            return [_box(label(names.get(node, "…")), f"{kind}{len(node.variables):,} parts", dashed=True)]
        inner = [parts(argument, (*path, index)) for index, argument in enumerate(_shown(node))]
        if hidden := len(node.arguments) - len(inner):
            inner.append([_box(f"{hidden:,} more", dashed=True)])
        if node.operator == "and":
            return [shape for shapes in inner for shape in shapes]
        branches = _parallel([_series(shapes) for shapes in inner]) if len(inner) > 1 else _series(inner[0])
        rule = {"atleast": f"{node.k} of {len(node.arguments)}", "not": "not", "xor": "xor"}.get(
            node.operator
        )
        return [_series([branches, _box(rule, dashed=True)]) if rule else branches]

    rows: list[list[_Drawing]] = [[]]
    for shape in parts(model.formula, ()):
        if rows[-1] and _series([*rows[-1], shape]).width > PAGE - 4 * _WIRE:
            rows.append([])
        rows[-1].append(shape)
    caption = "Up while working blocks lead from end to end. Times are MTTF / MTTR, as written."
    return Plot("diagram", caption, _wrapped([_series(row) for row in rows]))


def _wrapped(rows: list[_Drawing]) -> Figure:
    """Rows in series, each wired to the start of the next."""
    gap = 3 * _SPACE
    width, height = max(row.width for row in rows), sum(row.height + gap for row in rows) - gap
    figure, axes = canvas(-1.5 * _WIRE, width + 1.5 * _WIRE, -height - 0.05, 0.05)
    top = 0.0
    for index, row in enumerate(rows):
        y, right = top - row.height / 2, row.width + _WIRE
        row.draw(axes, 0, y)
        _wire(axes, [-_WIRE, 0], [y, y])
        _wire(axes, [row.width, right], [y, y])
        top -= row.height + gap
        if index == 0:
            axes.plot(-_WIRE, y, "o", color=INK, markersize=5)
        if index + 1 == len(rows):
            axes.plot(right, y, "o", color=INK, markersize=5)
        else:
            between = top + gap / 2
            _wire(
                axes, [right, right, -_WIRE, -_WIRE], [y, between, between, top - rows[index + 1].height / 2]
            )
    return figure
