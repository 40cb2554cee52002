"""The report on a model alone."""

import io
import math
from collections.abc import Iterator

import numpy as np
from ruamel.yaml import YAML

from ..._base.errors import SolverError
from ..._base.format import format_availability, format_duration
from ...models._internal import Model, Solution, solve
from .block_diagram import block_diagram
from .drawing import BLUE, PREDICTED, Plot, chart, time_unit
from .graph_diagram import graph_diagrams
from .importance import importance_section
from .page import Page, PageSection, for_a_paper
from .tables import TextTable

_POINTS = 41
_YEAR_H = 8760.0
_LONGEST_LISTING = 100_000


def model_section(model: Model) -> PageSection:
    """A model that is just one chain or net needs no box with its name in it."""
    graphs = graph_diagrams(model)
    boxes = [] if model.formula.name in graphs else [block_diagram(model)]
    return PageSection("Model", drawings=[*boxes, *graphs.values()])


def model_listing(model: Model) -> dict[str, str]:
    if len(model.components) > _LONGEST_LISTING / 100:
        return {}
    text = io.StringIO()
    yaml = YAML(typ="safe", pure=True)
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.dump(model.document.data, text)
    changed = "".join(
        f"# --set {name}={value!r}\n" for name, value in model.parameters.items() if name in model.settings
    )
    return {"The model": changed + text.getvalue()} if text.tell() <= _LONGEST_LISTING else {}


def model_page(model: Model, at_h: float | None) -> Page:
    solution = solve(model, at_h)
    notes = [f"{note[0].upper()}{note[1:]}." for note in solution.notes]
    table = TextTable("results", ["Figure", "Value"], list(_rows(solution)))
    mttf_h = solution.mttf_h if solution.mttf_h and math.isfinite(solution.mttf_h) else None
    charts = []
    if solution.availability is not None and solution.mttf_h is not None:
        try:
            charts.append(_reliability_chart(model, 2 * at_h if at_h else 3 * (mttf_h or _YEAR_H), mttf_h))
        except SolverError as error:
            notes.append(f"There is no chart of R(t): {error}.")
    sections = [
        model_section(model),
        PageSection("Figures", charts, table=table, listings=for_a_paper(table)),
    ]
    if solution.availability is not None and len(model.formula.variables) > 1:
        sections.append(importance_section(model, at_h))
    sections.append(
        PageSection("To repeat this", facts={"File": str(model.document.file)}, listings=model_listing(model))
    )
    summary = "This model has measures, but no condition for being up."
    if solution.downtime_h_per_year is not None:
        # Fixed chances may be those of a mission, and then say nothing of a year.
        down = f"for {_hours(solution.downtime_h_per_year)} a year in the long run"
        down = down if solution.mean_downtime_h else f"with a probability of {solution.unavailability:.6g}"
        summary = f"The model is down {down}. This is a prediction: nothing was measured."
    return Page(model.name, "model", summary, None, notes, list(_headlines(solution)), sections)


def _hours(hours: float) -> str:
    return format_duration(3600 * hours)


def _headlines(solution: Solution) -> Iterator[tuple[str, str, str]]:
    if solution.availability is not None:
        nines = f"{solution.nines:.2f} nines" if solution.unavailability else ""
        yield "Availability", format_availability(solution.availability, solution.unavailability), nines
    for label, hours, remark in (
        ("Mean uptime", solution.mean_uptime_h, "between outages"),
        ("Mean downtime", solution.mean_downtime_h, "of an outage"),
        ("MTTF", solution.mttf_h, f"with repair {solution.repair}"),
    ):
        if hours is not None:
            yield label, _hours(hours), remark


def _rows(solution: Solution) -> Iterator[list[str]]:
    """A simulated figure has its 95% interval beside it."""
    figures = [
        ("Availability", "availability"),
        ("Unavailability", "unavailability"),
        ("Downtime a year (h)", "downtime_h_per_year"),
        ("Mean uptime (h)", "mean_uptime_h"),
        ("Mean downtime (h)", "mean_downtime_h"),
        (f"MTTF (h), repair {solution.repair}", "mttf_h"),
    ]
    rows = [(label, getattr(solution, key), solution.intervals.get(key)) for label, key in figures]
    rows += [
        (f"Reliability at {_hours(m.time_h)}", m.reliability, m.intervals.get("reliability"))
        for m in solution.at
    ]
    rows += [
        (name, value, solution.intervals.get(f"measures.{name}")) for name, value in solution.measures.items()
    ]
    for label, value, interval in rows:
        if value is not None:
            show = (
                format_availability if label.startswith(("Availability", "Reliability")) else "{:.6g}".format
            )
            yield [label, show(value) + (f" ({' to '.join(map(show, interval))})" if interval else "")]


def _reliability_chart(model: Model, end_h: float, mttf_h: float | None) -> Plot:
    times_h = np.linspace(0, end_h, _POINTS)
    solution = solve(model, times_h.tolist())
    unit, unit_s = time_unit(3600 * end_h)
    figure, axes = chart("Reliability, R(t)", 2.5)
    times = times_h * 3600 / unit_s
    axes.plot(
        times, [moment.reliability or 0 for moment in solution.at], color=BLUE, linewidth=1.5, label="R(t)"
    )
    if all("reliability" in moment.intervals for moment in solution.at):
        low, high = np.array([moment.intervals["reliability"] for moment in solution.at]).T
        axes.fill_between(times, low, high, color=BLUE, alpha=0.16, linewidth=0, label="95% interval")
    if mttf_h and mttf_h <= end_h:
        axes.axvline(mttf_h * 3600 / unit_s, label="MTTF", **PREDICTED)
    axes.set(xlim=(0, times[-1]), ylim=(0, 1.02), xlabel=unit)
    axes.grid(axis="y")
    axes.legend(loc="best")
    return Plot(
        "reliability",
        f"The chance of no outage since all parts were new, with repair {solution.repair}.",
        figure,
    )
