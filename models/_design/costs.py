"""What a system costs to buy and to own, and the exergy that it consumes.

Over a period T, with availability A and unavailability U:

    energy       input power x T x price x A
    maintenance  T x (the yearly fee, and each repair and visit at its long-run rate)
    downtime     U x T x price

Nothing is discounted.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from pydantic import Field

from ..._base.errors import InputError, did_you_mean
from ..._base.units import HOURS
from .._core.component import Component
from .._core.model import Model
from .._exact.steady import SteadyState
from .._expressions.quantity import Amount, Spec
from .._solve.result import has_up
from .._solve.steady_state import steady_state
from .dependency_graph import DependencyGraph
from .energy import EnergyFlow, energy_flow
from .jobs import job_rates
from .sections import StudySection

COSTS = (
    *("acquisition_cost", "energy_cost", "maintenance_cost", "downtime_cost", "total_cost"),
    *("embedded_exergy_gj", "operating_exergy_gj"),
)
_GJ_PER_KWH = 0.0036


class _CostsSpec(Spec):
    """The `costs` key of a study file."""

    period: Amount = "1y"
    spare_share: Amount = 1
    equipment: Amount = 0
    price_per_kwh: Amount = 0
    power_kw: Amount = 0
    downtime_per_hour: Amount = 0
    maintenance_per_year: Amount = 0
    per_repair: dict[str, Amount] = Field(default_factory=dict)
    per_visit: dict[str, Amount] = Field(default_factory=dict)


@dataclass(frozen=True)
class Costs:
    """Each cost over ``period_h``, in the currency of the file. ``total_cost`` is that of ownership."""

    period_h: float
    availability: float
    unavailability: float
    acquisition_cost: float
    energy_cost: float
    maintenance_cost: float
    downtime_cost: float
    total_cost: float
    embedded_exergy_gj: float
    operating_exergy_gj: float
    prices: Mapping[str, float]
    energy: EnergyFlow | None
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return asdict(self)


def spare_share(model: Model) -> float:
    """What a spare costs, as a share of the part that it stands in for."""
    section = StudySection(model, "costs")
    return section.amount(section.validate(_CostsSpec).spare_share, "spare_share")


def prices(model: Model, parts: Iterable[Component]) -> dict[str, float]:
    """Each part's cost. A standby spare with none costs `spare_share` of the dearest that it covers."""
    share = spare_share(model)
    return {
        part.name: share * max(model.components[name].cost for name in part.standby_for)
        if part.standby_for and f"{part.family}.cost" not in model.blueprint.definitions
        else part.cost
        for part in parts
    }


def acquisition_cost(model: Model) -> float:
    """Of the components that the system is made of, and of the other `equipment`."""
    section = StudySection(model, "costs")
    equipment = section.amount(section.validate(_CostsSpec).equipment, "equipment")
    return math.fsum([equipment, *prices(model, DependencyGraph(model).parts).values()])


def cost(
    model: Model,
    period_h: float | None = None,
    *,
    failed: Sequence[str] = (),
    seed: int = 0,
    steady: SteadyState | None = None,
) -> Costs:
    """The costs over ``period_h``, or else over the file's period.

    ``failed`` names devices that are down in the energy flow. ``steady`` saves solving the model again.
    """
    if not has_up(model):
        raise InputError("this model has no `up`, so its costs are not defined", model.document.file)
    section = StudySection(model, "costs")
    spec = section.validate(_CostsSpec)
    if period_h is None:
        period_h = section.positive(spec.period, "period", kind="time") * model.unit_h
    flow = energy_flow(model, failed)
    steady = steady or steady_state(model, seed=seed)
    notes = list(steady.notes)

    upkeep_per_h = section.amount(spec.maintenance_per_year, "maintenance_per_year") / HOURS["y"]
    for key, job, listed in (
        ("per_repair", "repair", spec.per_repair),
        ("per_visit", "visit", spec.per_visit),
    ):
        for family, price in listed.items():
            if (part := model.blueprint.components.get(family)) is None:
                raise section.error(
                    f"not a component{did_you_mean(family, model.blueprint.components)}", key, family
                )
            if not (part.maintenance if job == "visit" else part.mttr is not None or part.repair is not None):
                raise section.error(f"this component has no {job}s", key, family)
            rates, simulated = job_rates(model, family, seed)
            upkeep_per_h += rates[job] * section.amount(price, key, family)
            notes += [f"the rate of {job}s of {family} was simulated"] * simulated

    working_h = period_h * steady.availability
    power_kw = section.amount(spec.power_kw, "power_kw") + (flow.input_kw if flow else 0)
    items = (
        acquisition_cost(model),
        power_kw * working_h * section.amount(spec.price_per_kwh, "price_per_kwh"),
        upkeep_per_h * period_h,
        steady.unavailability * period_h * section.amount(spec.downtime_per_hour, "downtime_per_hour"),
    )
    return Costs(
        period_h,
        steady.availability,
        steady.unavailability,
        *items,
        total_cost=math.fsum(items),
        embedded_exergy_gj=flow.embedded_exergy_gj if flow else math.nan,
        operating_exergy_gj=flow.exergy_kw * working_h * _GJ_PER_KWH if flow else math.nan,
        prices=prices(model, DependencyGraph(model).parts),
        energy=flow,
        notes=tuple(notes),
    )
