"""The results of `solve` and `simulate`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..._base.units import HOURS
from .._core.model import Model
from .._exact.steady import SteadyState

Interval = tuple[float, float]


@dataclass(frozen=True)
class Moment:
    """A model at one time after a start with all parts new. ``intervals`` has those of simulated figures."""

    time_h: float
    availability: float | None
    unavailability: float | None
    reliability: float | None
    unreliability: float | None
    measures: Mapping[str, float] = field(default_factory=dict)
    intervals: Mapping[str, Interval] = field(default_factory=dict)


@dataclass(frozen=True)
class Solution:
    """The figures of a model. One that does not apply, or was not asked for, is None.

    So is the availability if a simulation saw no outage. Its interval is then a bound.

    ``repair`` says how ``mttf_h`` and the reliability treat repair. ``intervals`` has the confidence interval
    of each figure that was simulated, a measure's under ``measures.NAME``; the other long-run figures are
    exact if the availability is. ``simulation`` has the seed, the confidence level and the size of what was
    played.
    """

    name: str
    repair: str
    availability: float | None = None
    unavailability: float | None = None
    mean_uptime_h: float | None = None
    mean_downtime_h: float | None = None
    mttf_h: float | None = None
    at: tuple[Moment, ...] = ()
    measures: Mapping[str, float] = field(default_factory=dict)
    states: int | None = None
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    simulation: Mapping[str, float] | None = None
    notes: tuple[str, ...] = ()

    @property
    def nines(self) -> float | None:
        """-log10 of the unavailability."""
        if self.unavailability is None:
            return None
        return 0.0 - math.log10(self.unavailability) if self.unavailability else math.inf

    @property
    def downtime_h_per_year(self) -> float | None:
        return None if self.unavailability is None else self.unavailability * HOURS["y"]

    @property
    def reliability(self) -> float | list[float | None] | None:
        """At the one time that was asked for; a list for several."""
        return _one_or_list([moment.reliability for moment in self.at])

    @property
    def instantaneous_availability(self) -> float | list[float | None] | None:
        return _one_or_list([moment.availability for moment in self.at])

    def _with_steady(self, steady: SteadyState, has_up: bool = True) -> "Solution":
        intervals = {f"measures.{name}": ends for name, ends in steady.measure_intervals.items()}
        solution = replace(
            self, measures=steady.measures, states=steady.states, intervals=intervals, notes=steady.notes
        )
        if has_up and steady.unavailability_interval:
            low, high = intervals["unavailability"] = steady.unavailability_interval
            intervals["availability"] = (1 - high, 1 - low)
        if not has_up or is_only_bounded(steady):
            return solution
        figures = ("availability", "unavailability", "mean_uptime_h", "mean_downtime_h")
        return replace(solution, **{name: getattr(steady, name) for name in figures})

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        figures = (
            *("availability", "unavailability", "nines", "downtime_h_per_year", "mean_uptime_h"),
            *("mean_downtime_h", "mttf_h", "reliability", "instantaneous_availability"),
        )
        return {
            "name": self.name,
            **{figure: getattr(self, figure) for figure in figures},
            "measures": dict(self.measures),
            "states": self.states,
            "repair": self.repair,
            "at": [vars(moment) for moment in self.at],
            "intervals": dict(self.intervals),
            "simulation": self.simulation,
            "notes": list(self.notes),
        }


def _one_or_list(values: list[float | None]) -> float | list[float | None] | None:
    return values[0] if len(values) == 1 else values or None


def without_unseen(moment: Moment) -> Moment:
    """With no figure, but its interval, where a simulation saw no outage by a time after 0."""
    if moment.time_h and "availability" in moment.intervals and not moment.unavailability:
        moment = replace(moment, availability=None, unavailability=None)
    if moment.time_h and "reliability" in moment.intervals and not moment.unreliability:
        moment = replace(moment, reliability=None, unreliability=None)
    return moment


def is_only_bounded(steady: SteadyState) -> bool:
    """Whether it was simulated and no outage was seen, so that its unavailability of 0 is no estimate."""
    return steady.method == "simulation" and not steady.unavailability


def has_up(model: Model) -> bool:
    """False for a chain or a net that has only measures."""
    return all(block.has_up for block in model.blocks.values())


def uncounted(model: Model) -> list[str]:
    """Notes on the transients that the long-run figures cannot count."""
    notes = []
    if model.startup and (fixed := [p.name for ps in model.groups for p in ps if p.unavailability]):
        notes.append(f"{fixed[0]} has a fixed availability and no times, so no startup follows its outages")
    if model.blocks and model.is_whole:
        named = model.blueprint.named
        read = [name for name, part in model.components.items() if part.rejoin and part.family not in named]
        notes += [f"the rejoin of {name} is not counted, since no condition names it" for name in read[:1]]
    return notes


def repair_wording(model: Model, repair: bool | None) -> str:
    if repair is None and model.blocks:
        return "counted" if model.formula.operator == "variable" else "counted only inside chains and nets"
    return "counted" if repair else "ignored"
