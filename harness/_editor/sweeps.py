"""The plot of one measure over one parameter."""

import math
from dataclasses import replace
from typing import Any

from ..._base.progress import report
from ...models._internal import Model, has_lives, has_up, own_measures, sweep
from .study.edited import EditedStudy

_MEASURES = {
    "downtime_h_per_year": "downtime (h/y)",
    "availability": "availability",
    "nines": "nines",
    "mttf_h": "MTTF (h)",
}
_AT_A_TIME = {"instantaneous_availability": "availability", "reliability": "reliability"}
_MOST_PARAMETERS = 2000
_INCHES = (5.2, 1.9)


def sweep_choices(model: Model, at: str | None = None) -> dict[str, Any]:
    """The parameters, each with a range around its value to start from, and the measures."""
    usable = [
        name
        for name, value in model.parameters.items()
        if math.isfinite(value) and not name.endswith(".cost")
    ]
    return {
        "parameters": [(name, _range(model, name)) for name in usable[:_MOST_PARAMETERS]],
        "measures": list(_measures(model, at).items()),
    }


def _measures(model: Model, at: str | None) -> dict[str, str]:
    """Each with its label. A tree of lives is asked about at its mission time, and not in the long run."""
    timed = {name: f"{label} at {at}" for name, label in _AT_A_TIME.items()} if at else {}
    built_in = timed if timed and has_lives(model) else _MEASURES | timed
    return (built_in if has_up(model) else {}) | {name: name for name in own_measures(model)}


def _range(model: Model, name: str) -> str:
    """A whole number may be a count, so its values are whole, and hardly larger: each may cost far more."""
    value = float(model.parameters[name])
    if value > 0 and model._is_time(name):
        return f"{value * model.unit_h / 4:.6g}h:{value * model.unit_h * 4:.6g}h:13:log"
    if value.is_integer():
        around = range(3) if name.endswith(".count") else range(-3, 2)  # Fewer copies may be too few.
        steps = (int(value) + each * max(1, int(value) // 6) for each in around)
        return ", ".join(str(each) for each in steps if each > 0 or each >= value)
    if 0.9 < value < 1:
        return f"{1 - 4 * (1 - value):.12g}:1:13"
    return f"{value / 2:.6g}:{min(2 * value, 1) if value < 1 else 2 * value:.6g}:13"


def sweep_plot(
    study: EditedStudy, view: list[str], parameter: str, values: str, measure: str, repair: bool | None = None
) -> dict[str, Any]:
    from ...analysis._internal import sweep_figure  # matplotlib loads only for those who look

    found = sweep(
        model := study.model(view[0]),
        {parameter: values},
        measures=[measure],
        repair=repair,
        at=[study.at] if study.at and measure in _AT_A_TIME else None,
        progress=lambda done, total: report(f"point {done} of {total}"),
    )
    title = _measures(model, study.at).get(measure, measure)
    outputs = tuple(name.replace(measure, title, 1) for name in found.outputs)
    return {
        "plot": sweep_figure(replace(found, outputs=outputs, measures=(title,)), "svg", _INCHES).decode(),
        "notes": found.notes,
    }
