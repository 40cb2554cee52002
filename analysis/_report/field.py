"""The field estimate in a report: downtime a year by cause, and the probes after each event."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.ticker import PercentFormatter

from ..._base.format import counted, format_duration, listed
from .._data.transition import Transition
from .._field.estimate import Cause, FieldEstimate
from .._field.wording import CAUSE_NAMES, not_seen
from .drawing import BLUE, SOFT, Plot, chart, label, time_unit
from .page import PageSection, for_a_paper
from .tables import TextTable

_MOST_BARS = 10
_MOST_PROFILES = 8
_MOST_BINS = 60


def field_sections(field: FieldEstimate, transitions: Sequence[Transition]) -> Iterator[PageSection]:
    table = causes_table(field)
    yield PageSection(
        "In the field",
        [_causes_chart(field)],
        table=table,
        notes=list(not_seen(field)),
        listings=for_a_paper(table),
    )
    yield PageSection("After each kind of fault and repair", list(_profiles(transitions)))


def causes_table(field: FieldEstimate) -> TextTable:
    rows = [
        [
            _named(cause),
            f"{cause.trials:,}" if cause.trials else "-",
            format_duration(cause.mean_s),
            format_duration(cause.downtime_s_per_year),
        ]
        for cause in _by_size(field)
    ]
    return TextTable("causes", ["Cause", "Trials", "Lost each time", "Downtime a year"], rows)


def _by_size(field: FieldEstimate) -> list[Cause]:
    return sorted(field.causes, key=lambda cause: -abs(cause.downtime_s_per_year))


def _named(cause: Cause) -> str:
    return CAUSE_NAMES[cause.kind] + (f": {listed(cause.components)}" if cause.components else "")


def _causes_chart(field: FieldEstimate) -> Plot:
    causes = _by_size(field)[:_MOST_BARS]
    unit, unit_s = time_unit(max(abs(cause.downtime_s_per_year) for cause in causes))
    figure, axes = chart("Downtime a year, by cause", 1.1 + 0.3 * len(causes))
    colours = [SOFT if cause.kind == "model" else BLUE for cause in causes]
    bars = axes.barh(
        range(len(causes)), [cause.downtime_s_per_year / unit_s for cause in causes], 0.6, color=colours
    )
    axes.bar_label(bars, [format_duration(cause.downtime_s_per_year) for cause in causes], padding=3)
    axes.set_yticks(range(len(causes)), [label(_named(cause), 32) for cause in causes])
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.25)
    axes.invert_yaxis()
    axes.set_xlabel(f"{unit} a year")
    return Plot("causes", "Grey is by the model's times alone. Blue was measured in trials.", figure)


def _profiles(transitions: Sequence[Transition]) -> Iterator[Plot]:
    """Those with most downtime first."""
    kinds: dict[str, list[Transition]] = defaultdict(list)
    for each in transitions:
        if each.share is not None and (title := _kind(each)):
            kinds[title].append(each)

    def weight(title: str) -> float:
        return sum(each.downtime_s() for each in kinds[title]) / len(kinds[title])

    shown = sorted(kinds, key=lambda title: -weight(title))[:_MOST_PROFILES]
    for number, title in enumerate(sorted(shown), 1):
        yield _profile(f"transient-{number}", title, kinds[title])


def _kind(transition: Transition) -> str | None:
    name = label(transition.component, 20)
    if transition.purpose == "sample":
        return f"Fault of {name} alone" if transition.kind == "fail" else f"Repair of {name}, service up"
    if transition.kind == "fail":
        return (
            "Fault that takes the service down"
            if transition.share == 1 and transition.purpose != "swap"
            else None
        )
    return "Repair that ends an outage" if transition.recovery_s is not None else None


def _profile(name: str, title: str, transitions: Sequence[Transition]) -> Plot:
    """A trial that had settled is taken to stay as it was."""
    resolution_s = max(each.resolution_s for each in transitions)
    end_s = max(1.25 * max(each.settled_s for each in transitions), 10 * resolution_s)
    edges_s = np.linspace(0, end_s, int(min(_MOST_BINS, end_s / (2 * resolution_s))) + 1)
    down_s = np.zeros(len(edges_s))
    for each in transitions:
        down_s += (each.share or 0) * np.maximum(edges_s - each.held_s, 0)
        for start_s, stop_s in each.outages_s:
            down_s += np.clip(edges_s, start_s, stop_s) - start_s
    unit, unit_s = time_unit(3 * end_s)
    figure, axes = chart(title, 2.0)
    shares = np.diff(down_s) / np.diff(edges_s) / len(transitions)
    axes.stairs(shares, edges_s / unit_s, color=BLUE, fill=True, alpha=0.25)
    axes.stairs(shares, edges_s / unit_s, color=BLUE, linewidth=1.5, baseline=None, clip_on=False)
    axes.set(
        xlim=(0, end_s / unit_s),
        ylim=(0, 1),
        xlabel=f"{unit} since it was confirmed",
        ylabel="probes failing",
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y")
    return Plot(name, f"The mean of {counted(len(transitions), 'trial')}.", figure)
