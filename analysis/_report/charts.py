"""Charts of the measurement against the prediction: final intervals, convergence and distributions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, NullFormatter

from .._data.timeline import Timeline
from .._replay.replay import Replay
from .._statistics.intervals import Times
from .._verdict.analyze import Analysis
from .downsample import convergence, view_range
from .drawing import BLUE, PREDICTED, RULE, SOFT, Plot, chart, plain_ticks, time_unit

_HEIGHT = 2.5
_MOST_STEPS = 300
_LEGEND: dict[str, Any] = {"loc": "outside lower center", "ncols": 3, "columnspacing": 1.2}


def comparison(analysis: Analysis) -> Plot:
    service, prediction = analysis.service, analysis.prediction
    figure, axes = chart("Measured against predicted" if prediction else "Measured availability", _HEIGHT)
    intervals = {"Keesee": service.keesee, "bootstrap": service.bootstrap}
    if analysis.event_count:
        intervals["event count"] = analysis.event_count
    values = [service.availability]
    for row, interval in enumerate(intervals.values()):
        values += interval.availability
        axes.plot(
            interval.availability,
            [row, row],
            "|-",
            color=BLUE,
            linewidth=2,
            markersize=11,
            mew=2,
            clip_on=False,
        )
    axes.plot(
        [service.availability] * len(intervals),
        range(len(intervals)),
        "o",
        color=BLUE,
        ms=7,
        label="measured",
    )
    caption = f"{100 * analysis.confidence:g}% intervals. Keesee's assumes exponential times."
    if prediction:
        values.append(prediction.availability)
        axes.axvline(prediction.availability, label="predicted", **PREDICTED)
        if prediction.unavailability_range:
            values += [1 - bound for bound in prediction.unavailability_range]
            axes.axvspan(*values[-2:], color=RULE, zorder=0, label="its own error")
    span = max(values) - min(values) or 0.01
    axes.set(xlim=(min(values) - span / 12, max(values) + span / 12), ylim=(len(intervals) - 0.3, -0.7))
    axes.set_yticks(range(len(intervals)), list(intervals))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.set_xlabel("availability")
    plain_ticks(axes.xaxis, span)
    axes.set_xticks(
        [
            tick
            for tick in axes.get_xticks()
            if max(0, axes.get_xlim()[0]) <= tick <= min(1, axes.get_xlim()[1])
        ]
    )
    figure.legend(**_LEGEND)
    return Plot("comparison", caption, figure)


def convergence_chart(timeline: Timeline, outages: Timeline, analysis: Analysis) -> Plot:
    series = convergence(timeline, analysis.confidence, outages)
    predicted = analysis.prediction.availability if analysis.prediction else None
    start_s = float(timeline.times_s[0])
    unit, unit_s = time_unit(series.times_s[-1] - start_s)
    times = (series.times_s - start_s) / unit_s
    figure, axes = chart("Convergence", _HEIGHT)
    axes.plot(
        times,
        series.availability,
        color=BLUE,
        linewidth=1.5,
        label="measured",
        marker="o" * (len(times) < 9),
        ms=3,
    )
    axes.fill_between(
        times, series.low, series.high, color=BLUE, alpha=0.16, linewidth=0, label="Keesee interval"
    )
    if predicted is not None:
        axes.axhline(predicted, label="predicted", **PREDICTED)
    low, high = view_range(series, predicted)
    axes.set(xlim=(0, times[-1]), ylim=(low, high), xlabel=unit, ylabel="availability")
    axes.grid(axis="y")
    plain_ticks(axes.yaxis, high - low)
    figure.legend(**_LEGEND)
    return Plot("convergence", "The estimate as it stood at the end of each outage.", figure)


def replay_chart(replay: Replay) -> Plot:
    times_s, measured_s, replayed_s, transient_s = (np.append(0, each) for each in replay._course)
    unit, unit_s = time_unit(times_s[-1])
    down_unit, down_unit_s = time_unit(max(measured_s[-1], replayed_s[-1]))
    figure, axes = chart("Replayed against measured downtime", _HEIGHT)
    axes.plot(times_s / unit_s, measured_s / down_unit_s, color=BLUE, linewidth=2, label="measured")
    axes.plot(times_s / unit_s, replayed_s / down_unit_s, label="replayed", **PREDICTED)
    if replay.transient_s:
        axes.fill_between(
            times_s / unit_s, transient_s / down_unit_s, color=RULE, linewidth=0, label="in transients"
        )
    axes.set(xlim=(0, times_s[-1] / unit_s), xlabel=unit, ylabel=f"{down_unit} down so far")
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    figure.legend(**_LEGEND)
    return Plot(
        "replay", "The model applied to the faults that came. If it is right, the lines coincide.", figure
    )


def distribution(name: str, lengths_s: Times, model: tuple[str, Callable[[Times], Times]]) -> Plot:
    """``model`` names a survival function of seconds."""
    ordered = np.sort(lengths_s)
    count = len(ordered)
    # Evenly spaced on the logarithmic axis, so that the tail keeps every point.
    longer = np.unique(np.geomspace(1, count, _MOST_STEPS).round().astype(int))[::-1]
    longer = np.arange(count, 0, -1) if count <= _MOST_STEPS else longer
    unit, unit_s = time_unit(ordered[-1])
    figure, axes = chart(f"{name.capitalize()} times", _HEIGHT)
    times = np.append(0, ordered[count - longer]) / unit_s
    axes.step(
        times,
        np.append(1, longer / count),
        where="pre",
        color=BLUE,
        linewidth=1.5,
        label=f"measured ({count:,})",
    )
    grid_s = np.linspace(0, 1.1 * ordered[-1], 200)
    axes.plot(grid_s / unit_s, np.maximum(model[1](grid_s), 0.01 / count), label=model[0], **PREDICTED)
    axes.set(yscale="log", ylim=(min(0.1, 0.7 / count), 1.1), xlim=(0, grid_s[-1] / unit_s))
    axes.set(xlabel=unit, ylabel="share that last longer")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(which="minor", length=0, color=SOFT)
    axes.grid(axis="y")
    figure.legend(**_LEGEND)
    caption = f"The service's {name} times that were seen whole. Exponential times give a straight line."
    return Plot(f"{name}-times", caption, figure)
