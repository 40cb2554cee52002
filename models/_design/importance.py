"""Importance indices: how much each component matters to availability and reliability.

With U the system's unavailability, q a component's, and U0 and U1 the system's when that component is
always down and never fails:

    Birnbaum         U0 - U1            criticality       (U0 - U1) q / U
    Fussell-Vesely   (U - U1) / U       risk achievement  U0 / U
    risk reduction   U / U1             cost-weighted     Birnbaum x (1 - cost / total cost)

Independent components get theirs from one pass over the diagram. For one that others depend on, or
that enters a chain or a sub-model's equivalent block, the model is solved at both extremes.
Criticality presumes independence, so a host, a guest, a spare or a part that shares a crew has none.
For a fault tree of lives and a mission time, U and q are the chances of being down at that time.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.parallel import Progress, parallel_map
from .._boolean.formula import variable
from .._core.mission import check_mission_time, has_lives
from .._core.model import Model, physical
from .._exact.instant import checked_times
from .._exact.joining import OnlyBounds, diagram_of
from .._exact.periods import in_step
from .._exact.reliability import unrepaired
from .._solve.result import has_up
from .._solve.steady_state import steady_state
from .costs import prices
from .dependency_graph import DependencyGraph
from .extremes import Chances, Extremes, at_extremes, in_series
from .independent import IndependentDiagram, at_a_time, in_the_long_run
from .measures import SIMULATED, MeasureSet, is_rough

NORMALISED = ("availability", "availability_cost", "reliability", "reliability_cost")
_TRUSTED = 1e-5
"""A difference below this share of its terms has lost over five digits, and is computed another way."""


@dataclass(frozen=True)
class Indices:
    """A component's indices, not normalised. One that does not apply is None.

    ``availability`` and ``reliability`` are the Birnbaum indices. ``structural`` is the share of the other
    parts' states in which this one decides.
    """

    availability: float
    availability_cost: float | None
    reliability: float | None
    reliability_cost: float | None
    criticality: float | None
    fussell_vesely: float | None
    risk_achievement: float | None
    risk_reduction: float | None
    structural: float | None
    cost: float


@dataclass(frozen=True)
class Importance:
    """The indices of each component, and of each chain or net that is a block; the most important first."""

    components: Mapping[str, Indices]
    unavailability: float
    at_h: float | None
    notes: tuple[str, ...] = ()

    def normalised(self, index: str) -> dict[str, float | None]:
        """An index over its largest size."""
        values = {name: getattr(indices, index) for name, indices in self.components.items()}
        largest = max((abs(value) for value in values.values() if value), default=1)
        return {name: None if value is None else value / largest for name, value in values.items()}

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        relative = {f"{index}_normalised": self.normalised(index) for index in NORMALISED}
        components = {
            name: vars(indices) | {key: values[name] for key, values in relative.items()}
            for name, indices in self.components.items()
        }
        return {**vars(self), "components": components, "notes": list(self.notes)}


class _Effect(NamedTuple):
    """The effect of one component on the system's unavailability U.

    ``gain`` is U - U1, ``worst`` is U0, ``best`` is U1, and ``own`` is q.
    """

    birnbaum: float
    gain: float
    worst: float
    best: float
    own: float | None
    simulated: bool = False


def importance(
    model: Model,
    at_h: float | None = None,
    *,
    repair: bool | None = None,
    seed: int = 0,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Importance:
    """Every index of every component. Those for reliability need ``at_h``; ``repair`` is as in `solve`."""
    if not has_up(model):
        raise InputError("this model has no `up`, so nothing in it has an importance", model.document.file)
    graph, spread = DependencyGraph(model), partial(parallel_map, scheduler=scheduler, progress=progress)
    costs = prices(model, graph.parts) | dict.fromkeys(model.blocks, 0.0)
    total_cost = math.fsum(costs.values())
    fed_upward = {part.name for part in graph.parts if graph.is_fed_upward(part)}
    tied = {part.name for group in model.groups if len(group) > 1 for part in group} | in_step(model)

    check_mission_time(model, checked_times(at_h))
    if is_mission := at_h is not None and has_lives(model):
        assert at_h is not None
        names = ("instantaneous_availability", "instantaneous_unavailability")
        chances, whole = partial(_at_a_time, at_h, MeasureSet(names, repair, seed)), at_a_time(model, at_h)
    else:
        chances, whole = partial(_long_run, seed), in_the_long_run(model)
    unavailability, effects = _in_one_pass(whole, fed_upward | tied) if whole else (chances(model).down, {})
    rest = [name for name in costs if name not in effects]
    for name, extremes in at_extremes(model, graph, rest, chances, spread).items():
        own = None if name in tied else chances(model.with_formula(variable(name))).down
        effects[name] = _effect(extremes, own)
    simulated = any(effect.simulated for effect in effects.values())
    lasting: dict[str, float] = {}
    if at_h is not None:
        survival = partial(_at_a_time, at_h, MeasureSet(("reliability", "unreliability"), repair, seed))
        if (
            not repair
            and not (model.blocks and repair is False)
            and (flat := _lifetimes(model, at_h, survival))
        ):
            lasting = dict.fromkeys(costs, 0.0) | dict(
                zip(flat.diagram.variables, flat.gradient.tolist(), strict=True)
            )
        rest = [name for name in costs if name not in lasting or name in fed_upward]
        solved = at_extremes(model, graph, rest, survival, spread)
        simulated |= any(in_series(extremes).simulated for extremes in solved.values())
        lasting |= {name: extremes.birnbaum for name, extremes in solved.items()}
    notes = [f"{SIMULATED}; small indices are mostly noise"] * simulated
    notes += ["the indices are those of the top event at the mission time"] * is_mission
    try:
        structural = _structural(model)
    except OnlyBounds as reason:
        structural = {}
        notes.append(f"{reason}, so there is no structural index, and the smallest others are too small")

    def indices(name: str) -> Indices:
        effect, weight = effects[name], 1 - costs[name] / total_cost if total_cost else None
        return Indices(
            availability=effect.birnbaum,
            availability_cost=None if weight is None else effect.birnbaum * weight,
            reliability=lasting.get(name),
            reliability_cost=None if weight is None or name not in lasting else lasting[name] * weight,
            criticality=None if effect.own is None else _ratio(effect.birnbaum * effect.own, unavailability),
            fussell_vesely=_ratio(effect.gain, unavailability),
            risk_achievement=_ratio(effect.worst, unavailability),
            risk_reduction=_ratio(unavailability, effect.best),
            structural=structural.get(name),
            cost=costs[name],
        )

    ranked = sorted(costs, key=lambda name: -_rounded(abs(effects[name].birnbaum)))
    if unavailability == 1 and at_h is None:
        notes.append("the system stays down in the long run; give a time to rank by reliability")
    return Importance({name: indices(name) for name in ranked}, unavailability, at_h, tuple(notes))


def _structural(model: Model) -> dict[str, float]:
    alone = (
        replace(part, common_failure=None) if part.common_failure else part for part in model.parts.values()
    )
    structure = diagram_of(physical(model.formula, alone))
    half = np.full(len(structure.variables), 0.5)
    return dict(zip(structure.variables, structure.gradient(half, half).tolist(), strict=True))


def _rounded(value: float) -> float:
    """So that equal components stay in the order of the file."""
    return float(f"{value:.12g}")


def _ratio(top: float, bottom: float) -> float | None:
    return top / bottom if bottom else math.inf if top else None


def _in_one_pass(flat: IndependentDiagram, dependent: set[str]) -> tuple[float, dict[str, _Effect]]:
    (p, q), birnbaum = flat.columns, flat.gradient
    down = float(flat.diagram.probability(p, q)[1])
    extremes = np.array([down + p * birnbaum, down - q * birnbaum])
    # Where the subtraction has cancelled, the diagram is weighed with that variable fixed.
    for row, variables in enumerate(extremes < _TRUSTED * down):
        for chosen in np.array_split(np.flatnonzero(variables), 1 + variables.sum() // 64):
            columns = np.repeat(flat.columns[..., None], len(chosen), axis=2)
            columns[:, chosen, np.arange(len(chosen))] = [[row], [1 - row]]
            extremes[row, chosen] = flat.diagram.probability(*columns)[1]
    rows = zip(
        flat.diagram.variables, np.array([birnbaum, q * birnbaum, *extremes, q]).T.tolist(), strict=True
    )
    return down, {name: _Effect(*row) for name, row in rows if name not in dependent}


def _long_run(seed: int, model: Model) -> Chances:
    steady = steady_state(model, seed=seed)
    return Chances(steady.availability, steady.unavailability, is_rough(steady))


def _effect(extremes: Extremes, own: float | None) -> _Effect:
    usual, worst, best, rest = extremes
    downs = (in_series([rest, subsystem]).down for subsystem in (worst, best))
    return _Effect(
        extremes.birnbaum,
        rest.up * best.above(usual),
        next(downs),
        next(downs),
        own,
        in_series(extremes).simulated,
    )


def _lifetimes(model: Model, at_h: float, survival: Callable[[Model], Chances]) -> IndependentDiagram | None:
    """The model as lifetimes, if it has no spare and cannot come back up."""
    if model.failovers:
        return None
    formula, groups = unrepaired(model)
    timed = bool(model.blocks) or any(parts[0].failure for parts in groups)
    if any(len(parts) > 1 for parts in groups) or (timed and not formula.is_coherent):
        return None
    blocks = {name: survival(model.submodel(name)) for name in model.blocks}
    if in_series(blocks.values()).simulated:
        return None
    chances = {name: (block.up, block.down) for name, block in blocks.items()}
    for (part,) in groups:
        if part.availability is not None and part.unavailability is not None:
            chances[part.name] = part.availability, part.unavailability
        else:
            chances[part.name] = (
                (part.failure.survival(at_h), part.failure.cdf(at_h)) if part.failure else (1, 0)
            )
    return IndependentDiagram(formula, chances, {})


def _at_a_time(at_h: float, measures: MeasureSet, model: Model) -> Chances:
    """``measures`` are a chance of being up and its complement."""
    values, _, simulated = measures.read(model, at_h)
    up, down = values.values()
    return Chances(up, down, simulated)
