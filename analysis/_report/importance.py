"""The report's section on component importance."""

from ..._base.errors import SolverError
from ..._base.format import format_duration
from ...models._internal import Importance, Model, importance
from .drawing import BLUE, Plot, chart, label
from .page import PageSection, for_a_paper
from .tables import TextTable

_MOST_BARS = 12


def importance_section(model: Model, at_h: float | None) -> PageSection:
    try:
        found = importance(model, at_h)
    except SolverError as error:
        return PageSection("Importance", notes=[f"It cannot be worked out: {error}."])
    at = "" if at_h is None else f" at {format_duration(3600 * at_h)}"
    titles = {
        "availability": "Birnbaum",
        "availability_cost": "Birnbaum, cost-weighted",
        "fussell_vesely": "Fussell-Vesely",
        "risk_achievement": "Risk achievement",
        "reliability": f"Reliability{at}",
        "reliability_cost": "Reliability, cost-weighted",
    }
    values = {
        index: {name: getattr(own, index) for name, own in found.components.items()} for index in titles
    }
    known = [index for index in titles if any(value is not None for value in values[index].values())]
    rows = [
        [name, *("" if values[index][name] is None else f"{values[index][name]:.6g}" for index in known)]
        for name in found.components
    ]
    table = TextTable("importance", ["Component", *(titles[index] for index in known)], rows)
    meanings = {
        "fussell_vesely": "The share of the downtime that would go if the component never failed.",
        "availability": "The chance that the component decides whether the system is up.",
        "reliability": "The chance that the component decides whether the system has lasted that long.",
    }
    charts = [
        _bars(found, index, titles[index], meaning)
        for index, meaning in meanings.items()
        if any(values[index].values())
    ]
    notes = [f"{note[0].upper()}{note[1:]}." for note in found.notes]
    return PageSection("Importance", charts, table=table, notes=notes, listings=for_a_paper(table))


def _bars(found: Importance, index: str, title: str, meaning: str) -> Plot:
    values = {name: getattr(own, index) or 0.0 for name, own in found.components.items()}
    names = sorted(values, key=lambda name: -abs(values[name]))[:_MOST_BARS]
    figure, axes = chart(title, 0.6 + 0.24 * len(names))
    bars = axes.barh(range(len(names)), [values[name] for name in names], height=0.65, color=BLUE)
    axes.bar_label(bars, [f"{values[name]:.4g}" for name in names], padding=3)
    axes.set_yticks(range(len(names)), [label(name, 20) for name in names])
    axes.set(xticks=[], ylim=(len(names) - 0.5, -0.5))
    axes.margins(x=0.25)
    axes.tick_params(length=0)
    axes.spines["bottom"].set_visible(False)
    rest = f" The top {len(names)} of {len(values):,}." if len(values) > len(names) else ""
    return Plot(f"importance-{index.replace('_', '-')}", meaning + rest, figure)
