"""Parametric sensitivity analysis: how a measure responds to each parameter.

The scaled derivative (x / f) df/dx is the relative change of the measure f for a relative change of x.
The percentage-difference index is (max - min) / max of the measure while x crosses a range.

Availability is differentiated by the chain rule: each independent part alone, weighted by its Birnbaum
index. So a part with a tiny influence is not lost in the rounding of the whole.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.parallel import Progress, parallel_map
from ..._base.units import HOURS
from .._core.model import Model
from .dependency_graph import DependencyGraph
from .derivatives import Change, derivative
from .independent import IndependentDiagram, in_the_long_run
from .measures import COMPLEMENT, OF_UNAVAILABILITY, SIMULATED, MeasureSet

_RANGE_POINTS = 9
"""Points at which a range is searched for its extremes. A judgement: a missed peak against more solves."""
_SIMULATED_STEP = 0.2
"""The relative step for a simulated measure. A judgement: a secant's bias against sampling noise."""


@dataclass(frozen=True)
class Slope:
    """The sensitivity of a measure to one parameter.

    ``value`` and ``derivative`` are in the file's unit of time, and ``error`` estimates the latter's.

    A count has no derivative. ``percentage_difference`` is a fraction, and is over ``range``.
    """

    value: float
    derivative: float | None
    scaled: float | None
    error: float | None
    percentage_difference: float | None = None
    range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Sensitivity:
    """The ``value`` of a measure, and its slope for each parameter, the largest scaled derivative first."""

    measure: str
    value: float
    parameters: Mapping[str, Slope]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        slopes = {name: vars(slope) for name, slope in self.parameters.items()}
        return {**vars(self), "parameters": slopes, "notes": list(self.notes)}


def sensitivity(
    model: Model,
    measure: str | None = None,
    *,
    at_h: float | None = None,
    ranges: Mapping[str, tuple[float | str, float | str]] | None = None,
    spread: float | None = None,
    repair: bool | None = None,
    seed: int = 0,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """Differentiate a measure: by default the availability, or with ``at_h`` the reliability.

    ``ranges`` gives some parameters a low and a high value for the percentage-difference index, and
    ``spread`` gives all others the range from 1 - spread to 1 + spread times their value.
    """
    wanted = [measure] if measure else ["reliability"] if at_h is not None else None
    name = MeasureSet.of(model, wanted, at_h is not None, repair, seed).names[0]
    study = _Study(model, name, at_h, repair, seed)
    if not math.isfinite(study.value):
        raise InputError(f"this model has no finite {name}, so it has no derivatives", model.document.file)
    values = model.parameters
    spans = _spans(model, ranges or {}, spread)
    slopes: dict[str, tuple[float, float] | None] = dict(study.known_slopes())
    jobs = [(key, None) for key in values if key not in slopes] + list(spans.items())
    results = parallel_map(study.work, jobs, scheduler=scheduler, progress=progress) if jobs else []
    slopes |= {key: result for (key, span), result in zip(jobs, results, strict=True) if not span}
    crossed = {key: result for (key, span), result in zip(jobs, results, strict=True) if span and result}

    def slope(key: str) -> Slope:
        index, span = (crossed[key][0], crossed[key][1:]) if key in crossed else (None, None)
        if (found := slopes[key]) is None:
            return Slope(values[key], None, None, None, index, span)
        change, error = found
        change = change * study.factor if abs(change) > error or study.base.simulated else 0.0
        scaled = (change * values[key] / study.value if change else 0.0) if study.value else None
        return Slope(values[key], change + 0.0, scaled, error * abs(study.factor), index, span)

    found = {key: slope(key) for key in values}
    ranked = sorted(found, key=lambda key: -float(f"{abs(found[key].scaled or 0):.7g}"))
    secants = (
        f"{SIMULATED}, so each derivative is a secant over {_SIMULATED_STEP:.0%} either way; mind its error"
    )
    literal = "a number written in a chain or net is not varied: name it under `parameters` to have it ranked"
    notes = (secants,) * study.base.simulated + (literal,) * bool(model.blocks and not values)
    return Sensitivity(name, study.value, {key: found[key] for key in ranked}, notes)


def _spans(
    model: Model, ranges: Mapping[str, tuple[float | str, float | str]], spread: float | None
) -> dict[str, tuple[float, float]]:
    spans = {}
    if spread is not None:
        if not 0 < spread < 1:
            raise InputError(f"the spread must be above 0 and below 100%, but is {spread:g}")
        usable = ((name, value) for name, value in model.parameters.items() if 0 < abs(value) < math.inf)
        spans = {name: (value * (1 - spread), value * (1 + spread)) for name, value in usable}
    for given, ends in ranges.items():
        name = model.blueprint.respelt(given)
        low, high = sorted(model.with_values({given: end}).parameters[name] for end in ends)
        if not math.isfinite(high - low):
            raise InputError(f"the range of {given} must be finite")
        spans[name] = low, high
    return spans


class _Study:
    """One sensitivity analysis.

    Differentiates ``inner``, which keeps its digits. The wanted derivative is ``factor`` times that.
    """

    def __init__(self, model: Model, name: str, at_h: float | None, repair: bool | None, seed: int) -> None:
        self.model, self.name, self.at_h = model, name, at_h
        other = "unavailability" if name in OF_UNAVAILABILITY else COMPLEMENT.get(name, name)
        self.measures = MeasureSet(tuple(dict.fromkeys([name, other])), repair, seed)
        self.base = self.measures.read(model, at_h)
        self.value, small = self.base.values[name], self.base.values[other]
        self.flat = in_the_long_run(model) if name in OF_UNAVAILABILITY else None
        self.inner = name if name in COMPLEMENT and self.value < small and not self.flat else other
        factors = {"downtime_h_per_year": HOURS["y"], "nines": -1 / (small * math.log(10)) if small else 0}
        self.factor = 1.0 if self.inner == name else factors.get(name, -1.0)

    @cached_property
    def _graph(self) -> DependencyGraph:
        return DependencyGraph(self.model)

    def known_slopes(self) -> dict[str, tuple[float, float]]:
        """Those that need no solve: of what bears on nothing, and of the means of independent components."""
        model, graph = self.model, self._graph
        if self.name not in (*OF_UNAVAILABILITY, "reliability", "unreliability", "mttf_h"):
            return {}
        if model.has_transients:
            return {}
        counting = graph.below(name for count in model.blueprint.counts for name in count.reads)
        slopes = {
            name: (0.0, 0.0) for name in model.parameters if name not in graph.names and name not in counting
        }
        if self.flat is None:
            return slopes
        birnbaum = dict(zip(self.flat.diagram.variables, self.flat.gradient.tolist(), strict=True))
        for part, *others in model.groups:
            if others or not part.is_plain or part.common_cause:
                continue
            own = {"availability": -1.0, "unavailability": 1.0}
            if part.failure and part.repair:
                scale = model.unit_h / (part.failure.mean + part.repair.mean) ** 2
                own = {"mttf": -part.repair.mean * scale, "mttr": part.failure.mean * scale}
            for key, slope in own.items():
                name = f"{part.family}.{key}"
                if name in model.parameters and name not in graph.read:
                    slopes[name] = slopes.get(name, (0.0, 0.0))[0] + birnbaum[part.name] * slope, 0.0
        return slopes

    def work(self, job: tuple[str, tuple[float, float] | None]) -> Any:
        name, span = job
        if span:
            return self._across(name, *span)
        point = self.model.parameters[name]
        if math.isinf(point):
            return None
        if self.base.simulated:
            return self._secant(name, point)
        return derivative(lambda value: self._change(self.model.with_values({name: value})), point)

    def _change(self, variant: Model) -> Change:
        if self.flat and (flat := in_the_long_run(variant)) and _same_diagram(flat, self.flat):
            moved = np.array([flat.chances[name] for name in self.flat.diagram.variables]).reshape(-1, 2).T
            up, down = self.flat.columns
            shift = np.where(down < up, moved[1] - down, up - moved[0])
            size = np.abs(self.flat.gradient) @ np.where(shift == 0, 0, np.minimum(up, down))
            return Change(float(self.flat.gradient @ shift), Change.between(0, float(size)).error)
        reading = self.measures.read(variant, self.at_h)
        if reading.simulated:
            raise InputError("beyond the exact methods")
        return Change.between(reading.values[self.inner], self.base.values[self.inner])

    def _secant(self, name: str, point: float) -> tuple[float, float] | None:
        """Simulation noise would drown a small step."""
        ends = {point: self.base}
        for value in (point * (1 - _SIMULATED_STEP), point * (1 + _SIMULATED_STEP)) if point else ():
            with suppress(InputError):
                ends[value] = self.measures.read(self.model.with_values({name: value}), self.at_h)
        low, high = min(ends), max(ends)
        if low == high:
            return None
        noise = (np.ptp(ends[end].intervals.get(self.inner, (math.nan, 0))) / 2 for end in (low, high))
        rise = ends[high].values[self.inner] - ends[low].values[self.inner]
        return rise / (high - low), math.hypot(*noise) / (high - low)

    def _across(self, name: str, low: float, high: float) -> tuple[float, float, float] | None:
        """The index, and the ends of the range that the model accepts: a count takes only whole numbers."""
        readings = {}
        for value in np.linspace(low, high, _RANGE_POINTS).tolist():
            for tried in dict.fromkeys(
                [value, float(min(max(round(value), math.ceil(low)), math.floor(high)))]
            ):
                with suppress(InputError):
                    if tried not in readings:
                        variant = self.model.with_values({name: tried})
                        readings[tried] = self.measures.read(variant, self.at_h).values
                    break
        if not readings:
            return None
        largest = max(values[self.name] for values in readings.values())
        exact = self.inner if self.name in COMPLEMENT else self.name
        span = float(np.ptp([values[exact] for values in readings.values()]))
        return span / largest if largest else math.nan, min(readings), max(readings)


def _same_diagram(one: IndependentDiagram, other: IndependentDiagram) -> bool:
    return (
        one.formula is other.formula
        and one.patterns.keys() == other.patterns.keys()
        and all(np.array_equal(rows, other.patterns[names]) for names, rows in one.patterns.items())
    )
