"""The measures of a model that a design study can report, by name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError, did_you_mean
from ..._base.units import HOURS
from .._core.mission import check_mission_time
from .._core.model import Model
from .._distributions.distributions import Floats
from .._exact.instant import availability_at, checked_times
from .._exact.reliability import mean_time_to_failure, reliability
from .._exact.spaces import NoExactMethod
from .._exact.steady import SteadyState, qualified_measures, steady_batch
from .._solve.result import Solution, has_up, is_only_bounded
from .._solve.solve import solve
from .._solve.steady_state import steady_state
from .costs import COSTS, Costs, acquisition_cost, cost

SIMULATED = "a part of the model has no exact method, and was simulated or truncated"
_SMOOTH = 1e-9
"""A relative error that leaves a finite difference over a step of 0.4% about six digits."""

OF_UNAVAILABILITY = ("availability", "unavailability", "nines", "downtime_h_per_year")
LONG_RUN = (*OF_UNAVAILABILITY, "mean_uptime_h", "mean_downtime_h")
AT_A_TIME = ("reliability", "unreliability", "instantaneous_availability", "instantaneous_unavailability")
BUILT_IN = (*LONG_RUN, "mttf_h", *AT_A_TIME, *COSTS)
COMPLEMENT = {
    "availability": "unavailability",
    "reliability": "unreliability",
    "instantaneous_availability": "instantaneous_unavailability",
}


def is_rough(steady: SteadyState) -> bool:
    """Whether it was simulated, or truncated so coarsely that it may jump when a parameter moves a little."""
    low, high = steady.unavailability_interval or (0.0, 0.0)
    return steady.method == "simulation" or (steady.method == "truncation" and high - low > _SMOOTH * high)


class MeasureValues(NamedTuple):
    """The values of the measures at one point of the parameters.

    ``intervals`` has the interval of each value that is not exact, where that is known.
    """

    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    simulated: bool


@dataclass(frozen=True)
class MeasureSet:
    """The measures that a study asks for.

    Each name is built in, a measure of a chain or net, or an expression over the model's values.
    """

    names: tuple[str, ...]
    repair: bool | None = None
    seed: int = 0

    @classmethod
    def of(
        cls, model: Model, names: Sequence[str] | None, timed: bool, repair: bool | None, seed: int
    ) -> "MeasureSet":
        """Check the names against a model. Without any: its availability, or if it has none, its measures."""
        own = own_measures(model)
        if not names:
            names = ["availability", *["reliability"] * timed] if has_up(model) else list(own)
        for name in names:
            if name in own:
                continue
            if name in AT_A_TIME and not timed:
                raise InputError(f"{name} needs a time; give it with --at")
            if name in BUILT_IN and name != "acquisition_cost" and not has_up(model):
                raise InputError(f"this model has no `up`, so it has no {name}; it has {', '.join(own)}")
            if name not in BUILT_IN:
                try:
                    model.evaluate(name)
                except InputError as error:
                    known = [*own, *BUILT_IN]
                    hint = did_you_mean(name, known) or f"; the measures are {', '.join(known)}"
                    raise InputError(
                        f"there is no measure {name!r}{hint}"
                        if name.isidentifier()
                        else f"{name}: {error.cause}"
                    ) from None
        return cls(tuple(dict.fromkeys(names)), repair, seed)

    def read(self, model: Model, at_h: float | None) -> MeasureValues:
        check_mission_time(model, checked_times(at_h))
        figures = _Figures(model, at_h, self)
        values = {name: figures.value(name) for name in self.names}
        return MeasureValues(values, figures.intervals, figures.simulated)

    def read_batch(self, model: Model, points: Mapping[str, Floats]) -> dict[str, Floats] | None:
        """At many points at once, or None if they must be read one by one."""
        if not set(self.names) <= set(LONG_RUN):
            return None
        if (up_down := steady_batch(model, points)) is None:
            return None
        size = len(next(iter(points.values())))
        frequency = math.nan if up_down.frequency is None else up_down.frequency
        figures = _long_run(
            *(np.broadcast_to(column, size) for column in (up_down.up, up_down.down, frequency))
        )
        return {name: figures[name] for name in self.names}


def own_measures(model: Model) -> dict[str, str]:
    """The key under which each is solved. One that is named like a built-in goes by ``block.name``."""
    return {
        f"{name}.{label}" if label in BUILT_IN else label: label
        for name, block in model.blocks.items()
        for label in qualified_measures(model, name, dict.fromkeys(block.measure_names))
    }


def _long_run(up: Floats, down: Floats, frequency: Floats) -> dict[str, Floats]:
    with np.errstate(divide="ignore", invalid="ignore"):
        cycle = np.where(frequency > 0, 1 / frequency, math.nan)
        figures = up, down, 0.0 - np.log10(down), down * HOURS["y"], up * cycle, down * cycle
    return dict(zip(LONG_RUN, figures, strict=True))


@dataclass
class _Figures:
    """The results of one model, each solved on first use. One that does not apply is NaN."""

    model: Model
    at_h: float | None
    measures: MeasureSet
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    simulated: bool = False

    @cached_property
    def _steady(self) -> SteadyState:
        steady = steady_state(self.model, seed=self.measures.seed)
        self.simulated |= is_rough(steady)
        return steady

    @cached_property
    def _solution(self) -> Solution:
        times = [] if self.at_h is None else [self.at_h]
        return solve(self.model, times, repair=self.measures.repair, seed=self.measures.seed)

    @cached_property
    def _costs(self) -> Costs:
        return cost(self.model, steady=self._steady, seed=self.measures.seed)

    def value(self, name: str) -> float:
        model = self.model
        if key := own_measures(model).get(name):
            if key in self._steady.measure_intervals:
                self.intervals[name] = self._steady.measure_intervals[key]
            return self._steady.measures[key]
        if name in LONG_RUN:
            return self._in_the_long_run(name)
        if name in (*AT_A_TIME, "mttf_h"):
            try:
                return self._from_the_start(name)
            except NoExactMethod:
                return self._simulated_from_the_start(name)
        if name == "acquisition_cost":
            return acquisition_cost(model)
        return float(getattr(self._costs, name)) if name in COSTS else model.evaluate(name)

    def _from_the_start(self, name: str) -> float:
        if name == "mttf_h":
            mean = mean_time_to_failure(self.model, self.measures.repair)
            return math.nan if mean is None else mean
        assert self.at_h is not None
        if name.startswith("instantaneous"):
            up, down = availability_at(self.model, [self.at_h])
        else:
            up, down = reliability(self.model, [self.at_h], self.measures.repair)
        return float((up if name in COMPLEMENT else down)[0])

    def _simulated_from_the_start(self, name: str) -> float:
        self.simulated = True
        key = name.removeprefix("instantaneous_")
        found = self._solution if name == "mttf_h" else self._solution.at[0]
        if key in found.intervals:
            self.intervals[name] = found.intervals[key]
        if getattr(found, key) is not None:
            return float(getattr(found, key))
        # At a time by which no outage was seen, the estimate is kept: differences of it rank the components.
        return math.nan if name == "mttf_h" else float(name in COMPLEMENT)

    def _in_the_long_run(self, name: str) -> float:
        steady = self._steady
        if steady.unavailability_interval and name in OF_UNAVAILABILITY:
            down = np.array(steady.unavailability_interval)
            low, high = sorted(_long_run(1 - down, down, down)[name].tolist())
            self.intervals[name] = low, high
        if is_only_bounded(steady):
            return math.nan
        cycle = (steady.mean_uptime_h or 0) + (steady.mean_downtime_h or 0)
        up_down = np.array([steady.availability, steady.unavailability, 1 / cycle if cycle else 0])
        return float(_long_run(*up_down)[name])
