"""Plots of design studies: a sweep, and the Pareto front of cost against availability."""

import itertools
import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast, get_args

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from ..._base.errors import InputError
from .drawing import BLUE, GREEN, INK, RED, SOFT, FigureFormat, Plot, label, plain_ticks, render, styled

if TYPE_CHECKING:
    from ...models._internal import Candidate, Improvement, Sweep

_COLOURS = (BLUE, RED, GREEN, INK, "#a8671a", "#7a4aa8")
_MARKERS = "osD^v"
_LINES = ("-", "--", ":", "-.")
_MOST_LINES = 12
_MOST_CATEGORIES = 60


def plot_sweep(sweep: "Sweep", out: str | PathLike[str]) -> None:
    """Write an SVG, PDF or PNG file with a panel for each measure.

    The numeric input with most values is the horizontal axis, and each combination of the others is a
    line. With no numeric input, models and scenarios are compared as dots. A large grid of two is a map.
    """
    Path(out).write_bytes(sweep_figure(sweep, figure_format(out)))


def sweep_figure(sweep: "Sweep", kind: FigureFormat, inches: tuple[float, float] | None = None) -> bytes:
    """The contents of the file that `plot_sweep` writes."""
    distinct = {name: list(dict.fromkeys(sweep.column(name))) for name in sweep.inputs}
    varied = [name for name, values in distinct.items() if len(values) > 1]
    numeric = [name for name in varied if not isinstance(distinct[name][0], str)]
    across = max(numeric, key=lambda name: len(distinct[name]), default=None)
    others = [name for name in varied if name != across]
    series: dict[str, list[int]] = {}
    for at, row in enumerate(sweep.rows):
        series.setdefault(
            ", ".join(_told(name, row[sweep.inputs.index(name)]) for name in others), []
        ).append(at)
    is_map = len(series) > _MOST_LINES and len(numeric) == len(varied) == 2
    if not is_map and len(series) > (_MOST_LINES if across else _MOST_CATEGORIES):
        raise InputError(f"a plot of {len(series):,} series could not be read; vary less at once")

    with styled():
        count = len(sweep.measures)
        size = (6.8, 0.5 + 2.5 * count) if across else (1.8 + 3.2 * count, 1.1 + 0.26 * len(series))
        figure = Figure(figsize=inches or size, layout="constrained")
        panels = figure.subplots(
            *((count, 1) if across else (1, count)), squeeze=False, sharex=bool(across), sharey=not across
        )
        for axes, measure in zip(panels.ravel(), sweep.measures, strict=True):
            if across and is_map:
                _draw_map(axes, sweep, measure, across, others[0])
            elif across:
                _draw_lines(axes, sweep, measure, across, series)
            else:
                _draw_dots(axes, sweep, measure, list(series))
        if across:
            axes.set_xlabel(across)
        if across in sweep.logarithmic:
            _logarithmic(axes, "x")
        if across and others and not is_map:
            figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
        return render(Plot("sweep", "", figure), kind)


def plot_front(improvement: "Improvement", out: str | PathLike[str]) -> None:
    """Write the front, the guided steps and the chosen design as an SVG, PDF or PNG file."""
    kind = figure_format(out)

    def points(candidates: Sequence["Candidate"]) -> tuple[list[float], list[float]]:
        nines = [-math.log10(one.unavailability) if one.unavailability else math.nan for one in candidates]
        return [one.added_cost for one in candidates], nines

    with styled():
        figure = Figure(figsize=(6.8, 3.8), layout="constrained")
        axes = figure.add_subplot(xlabel="added cost", ylabel="availability, in nines")
        axes.plot(
            *points(improvement.front),
            "o-",
            color=BLUE,
            ms=4,
            drawstyle="steps-post",
            label="best for its cost",
        )
        axes.plot(
            *points(improvement.guided),
            "s--",
            color=SOFT,
            ms=6,
            mfc="none",
            lw=1,
            label="guided by importance",
        )
        if improvement.chosen:
            axes.plot(
                *points([improvement.chosen]), "o", color=RED, ms=13, mfc="none", mew=1.6, label="chosen"
            )
        axes.grid()
        axes.legend()
        Path(out).write_bytes(render(Plot("front", "", figure), kind))


def figure_format(out: str | PathLike[str]) -> FigureFormat:
    kind = Path(out).suffix.lower().removeprefix(".")
    if kind not in get_args(FigureFormat):
        raise InputError("a plot's name ends in .svg, .pdf or .png", out)
    return cast(FigureFormat, kind)


def _told(name: str, value: str | float) -> str:
    return label(value) if isinstance(value, str) else f"{label(name)} = {value:g}"


def _logarithmic(axes: Axes, direction: str) -> None:
    """With plain labels, since the style turns off the typesetting of powers."""
    axes.set(**{f"{direction}scale": "log"})
    axis = axes.xaxis if direction == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))


def _scale(axes: Axes, direction: str, values: Sequence[float]) -> None:
    """Logarithmic for values that span decades, else plain digits."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    if low > 0 and high > 100 * low:
        _logarithmic(axes, direction)
    elif high > 1e-4:
        plain_ticks(
            axes.xaxis if direction == "x" else axes.yaxis, high - low, count=7 if direction == "y" else 5
        )
    axes.grid()


def _interval(sweep: "Sweep", measure: str) -> list[list[float]] | None:
    return (
        [sweep.column(f"{measure}_{end}") for end in ("low", "high")]
        if f"{measure}_low" in sweep.outputs
        else None
    )


def _draw_lines(axes: Axes, sweep: "Sweep", measure: str, across: str, series: dict[str, list[int]]) -> None:
    x, y, interval = sweep.column(across), sweep.column(measure), _interval(sweep, measure)
    styles = zip(*map(itertools.cycle, (_COLOURS, _MARKERS, _LINES)), strict=False)
    for (name, unsorted), (colour, marker, line) in zip(series.items(), styles, strict=False):
        rows = sorted(unsorted, key=x.__getitem__)
        style: dict[str, Any] = {
            "color": colour,
            "ls": line,
            "marker": marker if len(rows) <= 25 else "",
            "ms": 4,
        }
        axes.plot([x[at] for at in rows], [y[at] for at in rows], label=name, **style)
        if interval:
            places, low, high = ([column[at] for at in rows] for column in (x, *interval))
            axes.fill_between(places, low, high, color=colour, alpha=0.15, lw=0)
    axes.set_title(measure)
    _scale(axes, "y", y)


def _draw_dots(axes: Axes, sweep: "Sweep", measure: str, names: list[str]) -> None:
    values, places = sweep.column(measure), range(len(sweep.rows))
    axes.plot(values, places, "o", color=BLUE)
    if interval := _interval(sweep, measure):
        axes.hlines(places, interval[0], interval[1], color=BLUE)
    axes.set_yticks(range(len(names)), names)
    axes.set(title=measure, ylim=(len(places) - 0.5, -0.5))
    _scale(axes, "x", values)


def _draw_map(axes: Axes, sweep: "Sweep", measure: str, across: str, upward: str) -> None:
    x, y = sweep.column(across), sweep.column(upward)
    values = dict(zip(zip(x, y, strict=True), sweep.column(measure), strict=True))
    columns, rows = sorted(set(x)), sorted(set(y))
    mesh = axes.contourf(
        columns, rows, [[values[one, other] for one in columns] for other in rows], 12, cmap="cividis"
    )
    axes.set(title=measure, ylabel=upward)
    if upward in sweep.logarithmic:
        _logarithmic(axes, "y")
    axes.figure.colorbar(mesh, ax=axes, format="%.10g")
