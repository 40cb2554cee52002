"""The timeline of faults and outages, at any number of events."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._data.record import Record
from .._data.timeline import DOWN, Timeline
from .._statistics.intervals import Times
from .downsample import Strip, strip
from .drawing import COLUMN, FONT_SIZE, GREEN, PAGE, RED, SOFT, Plot, chart, label, time_unit

_MOST_ROWS = 16
_SLICES_AN_INCH = 32
_DETAIL_SPANS = 12
"""On either side of the longest outage."""
_BAR = 0.7
_UNOBSERVED: dict[str, Any] = {"facecolor": "white", "edgecolor": SOFT, "hatch": "////", "linewidth": 0}


def timelines(record: Record) -> list[tuple[Plot, Plot]]:
    """The whole observation and, where its outages are too many to draw, a close-up. Each wide and narrow."""
    targets = [(name, own) for name, own in record.targets.items() if len(own.states)]
    worst = {name for name, _ in sorted(targets, key=lambda item: -item[1].downtime_s)[:_MOST_ROWS]}
    rows = [(name, own) for name, own in targets if name in worst]
    if len(record.service.states) and not any(
        own is record.service and name == "service" for name, own in rows
    ):
        alone = len(rows) == 1 and rows[0][1] is record.service
        rows = rows if alone else [("service", record.service), *rows]
    if not rows:
        return []
    start_s, end_s = min(own.times_s[0] for _, own in rows), max(own.times_s[-1] for _, own in rows)
    caption = ""
    if len(targets) > len(worst):
        caption = f"The {len(worst)} of {len(targets):,} targets with the most downtime. "
    views = [("timeline", "Faults and outages" if record.actions else "Outages", caption, start_s, end_s)]
    first = rows[0][1]
    if len(first.states) > _SLICES_AN_INCH * COLUMN and first.downtime_s:
        longest = int(np.argmax(first.durations_s * (first.states == DOWN)))
        around = np.clip([longest - _DETAIL_SPANS, longest + _DETAIL_SPANS + 1], 0, len(first.states))
        from_s, to_s = first.times_s[around]
        views.append(("timeline-detail", "Around the longest outage", "", from_s, to_s))
    return [
        (_draw(record, rows, view, start_s, PAGE), _draw(record, rows, view, start_s, COLUMN))
        for view in views
    ]


def _draw(
    record: Record,
    rows: list[tuple[str, Timeline]],
    view: tuple[str, str, str, float, float],
    zero_s: float,
    width: float,
) -> Plot:
    name, title, caption, start_s, end_s = view
    unit, unit_s = time_unit(end_s - start_s)
    if (start_s - zero_s) / unit_s > 1000:  # Long tick labels would hide what differs between them.
        zero_s += (offset := (start_s - zero_s) // unit_s) * unit_s
        unit = f"{unit} + {offset:,.0f}"
    figure, axes = chart(title, 1.15 + len(rows) * (0.3 if len(rows) > 2 else 0.45), width)
    strips = [strip(own, start_s, end_s, int(_SLICES_AN_INCH * width)) for _, own in rows]
    for row, shown in enumerate(strips):
        _draw_strip(axes, shown, (shown.edges_s - zero_s) / unit_s, -row)
    axes.set(xlim=((start_s - zero_s) / unit_s, (end_s - zero_s) / unit_s), ylim=(0.75 - len(rows), 0.85))
    axes.set_xlabel(f"{unit} since the start" if "+" not in unit else unit)
    axes.set_yticks(
        0.25 - np.arange(len(rows)), [label(name, 28 if width == PAGE else 16) for name, _ in rows]
    )
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)

    keys = [Line2D([], [], color=GREEN, linewidth=1.2, label="up"), Patch(color=RED, label="down")]
    if any(shown.unobserved @ np.diff(shown.edges_s) > (end_s - start_s) / 2000 for shown in strips):
        keys.append(Patch(label="unobserved", **_UNOBSERVED))
    places = {name: -row for row, (name, _) in enumerate(rows)}
    failed = [
        ((action.sent_s - zero_s) / unit_s, places[action.component] + _BAR / 2)
        for action in record.actions
        if action.outcome == "failed" and action.component in places and action.sent_s is not None
    ]
    if failed:
        keys += axes.plot(*zip(*failed[:500], strict=True), "kX", mec="white", ms=8, label="failed action")
    figure.legend(handles=keys, loc="outside lower center", ncols=4, columnspacing=1.2)
    if not all(shown.exact for shown in strips):
        caption += (
            "Where outages are too many to draw, bars show the share of time down in equal slices. "
            "The figure on the right is that of the row's tallest bar."
        )
    return Plot(name if width == PAGE else f"{name}-narrow", caption, figure)


def _draw_strip(axes: Axes, shown: Strip, edges: Times, base: float) -> None:
    line = np.where(shown.unobserved < 1, base, np.nan)
    axes.plot(np.repeat(edges, 2)[1:-1], np.repeat(line, 2), color=GREEN, linewidth=1.2)
    if worst := shown.down.max():
        # The outline and the least height keep an outage in sight that is far smaller than a pixel.
        heights = np.where(shown.down > 0, _BAR * np.maximum(shown.down / worst, 0.08), np.nan)
        bars = axes.stairs(
            base + heights, edges, baseline=base, fill=True, color=RED, linewidth=0.3, zorder=3
        )
        bars.set_edgecolor(RED)
        if not shown.exact:
            axes.text(
                edges[-1], base + _BAR, f" {100 * worst:.3g}%", va="top", color=SOFT, size=FONT_SIZE - 1
            )
    if shown.unobserved.any():
        heights = np.where(shown.unobserved > 0, _BAR * shown.unobserved, np.nan)
        axes.stairs(base + heights, edges, baseline=base, fill=True, **_UNOBSERVED)
