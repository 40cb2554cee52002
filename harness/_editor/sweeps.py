"""The plot of one measure over one parameter."""

import math
from typing import Any

from ..._base.progress import report
from ...models._internal import Model, has_up, own_measures, sweep
from .study.edited import EditedStudy

_MEASURES = ("downtime_h_per_year", "availability", "nines", "mttf_h")
_TIMES = (
    "mttf",
    "mttr",
    "idle_mttf",
    "switch",
    "delay",
    "interval",
    "duration",
    "failover",
    "rejoin",
    "startup",
)
_MOST_PARAMETERS = 2000
_INCHES = (5.2, 1.9)


def sweep_choices(model: Model) -> dict[str, Any]:
    """The parameters, each with a range around its value to start from, and the measures."""
    usable = [
        (name, _range(name, float(value), model.unit_h))
        for name, value in model.parameters.items()
        if math.isfinite(value) and not name.endswith(".cost")
    ]
    return {
        "parameters": usable[:_MOST_PARAMETERS],
        "measures": [*_MEASURES * has_up(model), *own_measures(model)],
    }


def _range(name: str, value: float, unit_h: float) -> str:
    if name.rpartition(".")[2] in _TIMES and value:
        return f"{value * unit_h / 4:.6g}h:{value * unit_h * 4:.6g}h:13:log"
    if value.is_integer() and value < 20:
        return f"{value:g}:{value + 3:g}:4"
    if 0.9 < value < 1:
        return f"{1 - 4 * (1 - value):.12g}:1:13"
    return f"{value / 2:.6g}:{min(2 * value, 1) if value < 1 else 2 * value:.6g}:13"


def sweep_plot(
    study: EditedStudy, view: list[str], parameter: str, values: str, measure: str
) -> dict[str, Any]:
    from ...analysis._internal import sweep_figure  # matplotlib loads only for those who look

    found = sweep(
        study.model(view[0]),
        {parameter: values},
        measures=[measure],
        progress=lambda done, total: report(f"point {done} of {total}"),
    )
    return {"plot": sweep_figure(found, "svg", _INCHES).decode(), "notes": found.notes}
