"""Measures over ranges and grids of parameters, named scenarios, and several architectures."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import RootModel

from ..._base.errors import InputError, did_you_mean
from ..._base.parallel import Progress
from ..._base.tables import csv_text
from ..._base.units import HOURS
from .._core.model import Model
from .._expressions.quantity import Amount
from .axes import MAX_POINTS, SweepAxis
from .measures import SIMULATED, MeasureSet
from .points import AT, Case, read_points
from .sections import StudySection

Values = str | Sequence[float | str]


class _Scenarios(RootModel[dict[str, dict[str, Amount] | None]]):
    """The `scenarios` key of a study file: named sets of parameter values."""


@dataclass(frozen=True)
class Sweep:
    """A table. Each row holds a value for each of ``inputs``, and then one for each of ``outputs``.

    The inputs are the model and the scenario, where there are several, the parameters, and the time. The
    outputs are the ``measures``, and the 95% intervals of any that were simulated.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    measures: tuple[str, ...]
    rows: Sequence[tuple[str | float, ...]]
    logarithmic: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.inputs + self.outputs

    def column(self, name: str) -> list[Any]:
        position = self.columns.index(name)
        return [row[position] for row in self.rows]

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        rows = [dict(zip(self.columns, row, strict=True)) for row in self.rows]
        return {"inputs": self.inputs, "measures": self.measures, "rows": rows, "notes": self.notes}

    def to_csv(self) -> str:
        """Every digit is kept, and a figure that does not apply is left empty."""
        return csv_text([self.columns, *self.rows])


def sweep(
    models: Model | Mapping[str, Model],
    vary: Mapping[str, Values] | None = None,
    *,
    scenarios: bool | Sequence[str] = False,
    measures: Sequence[str] | None = None,
    at: Values | None = None,
    repair: bool | None = None,
    seed: int = 0,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve each model, in each scenario, at each point of the grid of ``vary`` and each time of ``at``.

    Values are a list, ``"a,b,c"`` or ``"LOW:HIGH[:POINTS[:log]]"``. ``scenarios`` names some of those in the
    file, or is True for all. Diagrams and state spaces are built once, unless a value changes their shape.
    """
    named = dict(models) if isinstance(models, Mapping) else {models.name: models}
    first = next(iter(named.values()))
    axes = {name: SweepAxis.read(values, first, name) for name, values in (vary or {}).items()}
    if at is not None:
        axes[AT] = SweepAxis.read(at, first, AT)
    if any(not axis.unit for axis in axes.values()) and len({model.unit_h for model in named.values()}) > 1:
        raise InputError(
            "these files have different units of time, so a bare number would mean different things"
        )
    for model in named.values():
        wanted = MeasureSet.of(model, measures, at is not None, repair, seed)
        measures = wanted.names
        model.with_values({name: 1.0 for name in axes if name != AT})

    size = math.prod(len(axis.values) for axis in axes.values())
    variants = [
        ((name,) * (len(named) > 1) + (scenario,) * bool(scenarios), variant)
        for name, model in named.items()
        for scenario, variant in (_in_scenarios(model, scenarios, axes) if scenarios else [("", model)])
    ]
    if size * len(variants) > MAX_POINTS:
        raise InputError(f"this sweep has {size * len(variants):,} points, and the limit is {MAX_POINTS:,}")
    cases = [Case(model, _grid(axes, model), size, ", ".join(labels)) for labels, model in variants]
    readings = [reading for case in read_points(cases, wanted, scheduler, progress) for reading in case]

    uncertain = [name for name in wanted.names if any(name in reading.intervals for reading in readings)]
    grid = list(itertools.product(*(axis.values for axis in axes.values())))
    rows: list[tuple[Any, ...]] = [
        (
            *labels,
            *point,
            *found.values(),
            *(end for name in uncertain for end in ends.get(name, [found[name]] * 2)),
        )
        for ((labels, _), point), (found, ends, _) in zip(
            itertools.product(variants, grid), readings, strict=True
        )
    ]
    headers = {name: _header(name, axis, first) for name, axis in axes.items()}
    taken = {*headers.values(), *wanted.names}
    labels = ["model"] * (len(named) > 1) + ["scenario"] * bool(scenarios)
    if twice := next((name for name in wanted.names if name in headers.values()), None):
        raise InputError(f"{twice} is varied, so it is no measure")
    return Sweep(
        inputs=(*(f"{label} name" if label in taken else label for label in labels), *headers.values()),
        outputs=(*wanted.names, *(f"{name}_{end}" for name in uncertain for end in ("low", "high"))),
        measures=wanted.names,
        rows=rows,
        logarithmic=tuple(headers[name] for name, axis in axes.items() if axis.logarithmic),
        notes=(SIMULATED,) * any(reading.simulated for reading in readings),
    )


def _header(name: str, axis: SweepAxis, model: Model) -> str:
    if name == AT:
        return f"time ({axis.unit or next(unit for unit, hours in HOURS.items() if hours == model.unit_h)})"
    return f"{name} ({axis.unit})" if axis.unit else name


def _grid(axes: Mapping[str, SweepAxis], model: Model) -> dict[str, Any]:
    columns = np.meshgrid(*(axis.in_units_of(model) for axis in axes.values()), indexing="ij")
    return {
        name: column.ravel() * (model.unit_h if name == AT else 1)
        for name, column in zip(axes, columns, strict=True)
    }


def _in_scenarios(
    model: Model, chosen: bool | Sequence[str], axes: Mapping[str, SweepAxis]
) -> list[tuple[str, Model]]:
    section = StudySection(model, "scenarios")
    written = section.validate(_Scenarios).root
    if not written:
        raise InputError("the file has no `scenarios`", model.document.file)
    variants = []
    for scenario in written if isinstance(chosen, bool) else chosen:
        if scenario not in written:
            raise section.error(f"there is no scenario {scenario!r}{did_you_mean(scenario, written)}")
        variant = model
        for name, value in (written[scenario] or {}).items():
            if name in axes:
                raise section.error("this is varied too; leave it to one or the other", scenario, name)
            try:
                variant = variant.with_values({name: value})
            except InputError as error:
                raise section.error(error.cause, scenario, name) from None
        variants.append((scenario, variant))
    return variants
