"""How every figure looks, and how it is saved. Line, fill and shape tell things apart; colour only helps."""

import io
import math
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.figure import Figure
from matplotlib.textpath import TextPath
from matplotlib.ticker import MaxNLocator, ScalarFormatter

INK, SOFT, RULE, PANEL = "#1c2430", "#5b6675", "#dde2e8", "#f5f7f9"
BLUE, RED, GREEN = "#1f5fa8", "#b3261e", "#1b6e4b"
COLUMN, PAGE = 4.6, 9.5
"""Widths in inches."""
FONT_SIZE = 9
PREDICTED: dict[str, Any] = {"color": INK, "linestyle": (0, (5, 3)), "linewidth": 1.2}

FigureFormat = Literal["svg", "pdf", "png"]

_STYLE = {
    "font.size": FONT_SIZE,
    "text.color": INK,
    "text.parse_math": False,  # A $ in a name is a dollar.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "axes.edgecolor": SOFT,
    "axes.labelcolor": SOFT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": FONT_SIZE + 1,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "xtick.color": SOFT,
    "ytick.color": SOFT,
    "grid.color": RULE,
    "legend.frameon": False,
    "hatch.linewidth": 0.6,
}
_UNDATED = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
_LOCK = threading.RLock()


@dataclass(frozen=True)
class Plot:
    """A figure with its caption and the name of its file."""

    name: str
    """Of its file."""
    caption: str
    figure: Figure


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this. It sets aside the user's own matplotlib settings, which are global."""
    with _LOCK, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph|Matplotlib currently does not support"
        )  # Browsers have the fonts.
        yield


def chart(title: str, height: float, width: float = COLUMN) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, x=0.005, ha="left", fontsize=FONT_SIZE + 1, fontweight="bold")
    return figure, figure.add_subplot()


def canvas(left: float, right: float, bottom: float, top: float) -> tuple[Figure, Axes]:
    """A figure with no axes, whose coordinates are inches."""
    figure = Figure(figsize=(right - left, top - bottom))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    return figure, axes


def label(name: str, most: int = 28) -> str:
    """A name that fits, without the characters that XML forbids."""
    text = "".join(c if c.isprintable() else " " for c in name)
    return text if len(text) <= most else f"{text[: most - 7]}…{text[-6:]}"


def text_width(text: str) -> float:
    """In inches."""
    lines = (line.replace("$", "S").replace("\\", "/") for line in text.split("\n") if line.strip())
    return (
        max((float(TextPath((0, 0), line, size=FONT_SIZE).vertices[:, 0].max()) for line in lines), default=0)
        / 72
    )


def time_unit(span_s: float) -> tuple[str, float]:
    units = (
        ("years", 8760 * 3600.0),
        ("days", 86400.0),
        ("hours", 3600.0),
        ("minutes", 60.0),
        ("seconds", 1.0),
    )
    return next((unit for unit in units if span_s >= 3 * unit[1]), ("milliseconds", 0.001))


def plain_ticks(axis: Axis, span: float, count: int = 5) -> None:
    """Availabilities in full, never as an offset from 0.999."""
    digits = 2 - math.log10(max(span, 1e-15))
    axis.set_major_locator(
        MaxNLocator(count if digits < 6 or isinstance(axis, YAxis) else 3, steps=[1, 2, 5, 10])
    )
    formatter = ScalarFormatter(useOffset=False)
    formatter.set_scientific(False)
    axis.set_major_formatter(formatter)


def render(plot: Plot, kind: FigureFormat) -> bytes:
    """The same plot always gives the same bytes."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": plot.name}):
        plot.figure.savefig(buffer, format=kind, dpi=300, metadata=_UNDATED[kind])
    return buffer.getvalue()


def inline_svg(plot: Plot) -> str:
    """The figure as an element of a page that holds others."""
    text = render(plot, "svg").decode()
    text = re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") :])
    opening, rest = text.split(">", 1)
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", opening) + ' role="img">' + rest
