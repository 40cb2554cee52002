"""A model solved with one component perfect, and with it permanently down, for importance indices.

Only the component's own subsystem is solved again. Those in series with it are a factor, so that their
unavailability does not drown a small difference.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from .._boolean.formula import Formula, all_of
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Deterministic, Exponential
from .dependency_graph import DependencyGraph

_AT_ONCE_H = 1e-12
"""A mean time to failure that stands for "at once": negligible beside any real time, yet a finite rate."""
_FOR_GOOD_H = 1e18
"""A repair time, for a part whose equivalent block is read: one that is never repaired would have none."""
_ROUNDING = 1e-14
"""A relative difference below this, some fifty units in the last place, is taken for rounding."""


class Chances(NamedTuple):
    """The probabilities that a system is up and down, and whether they were simulated."""

    up: float
    down: float
    simulated: bool = False

    def above(self, other: "Chances") -> float:
        """How much likelier this is to be up, from the side on which the chances are smaller."""
        larger, smaller = (self.up, other.up) if self.up + other.up < 1 else (other.down, self.down)
        return larger - smaller if abs(larger - smaller) > _ROUNDING * larger else 0.0


def in_series(parts: Iterable[Chances]) -> Chances:
    up, down, simulated = 1.0, 0.0, False
    for part in parts:
        up, down, simulated = up * part.up, down + up * part.down, simulated or part.simulated
    return Chances(up, down, simulated)


class Extremes(NamedTuple):
    """The component's subsystem as it is, at its worst and at its best; and the ``rest`` of the system."""

    usual: Chances
    worst: Chances
    best: Chances
    rest: Chances

    @property
    def birnbaum(self) -> float:
        return self.rest.up * self.best.above(self.worst)


def at_extremes(
    model: Model,
    graph: DependencyGraph,
    names: Sequence[str],
    solve: Callable[[Model], Chances],
    spread: Callable[..., Any],
) -> dict[str, Extremes]:
    """``spread`` is a parallel map."""
    if not names:
        return {}
    own = {name: graph.subsystems[graph.node(name)] for name in names}
    usual = {
        formula: solve(model.with_formula(formula, same_service=True))
        for formula in dict.fromkeys(own.values())
    }
    others = solve(
        model.with_formula(all_of(formula for formula in graph.subsystems.values() if formula not in usual))
    )
    rest = {
        formula: in_series([others, *(usual[other] for other in usual if other is not formula)])
        for formula in usual
    }
    both = spread(partial(_both, model, solve), list(own.items()))
    return {
        name: Extremes(usual[formula], worst, best, rest[formula])
        for (name, formula), (worst, best) in zip(own.items(), both, strict=True)
    }


def _both(model: Model, solve: Callable[[Model], Chances], job: tuple[str, Formula]) -> list[Chances]:
    subsystem = model.with_formula(job[1], same_service=True)
    return [solve(with_extreme(subsystem, job[0], up)) for up in (False, True)]


def with_extreme(model: Model, name: str, up: bool) -> Model:
    """All that depends on the component follows: guests stop, spares take over, crews are free for others."""
    part, blueprint, graph = model.components.get(name), model.blueprint, DependencyGraph(model)
    fed_upward = part is not None and graph.is_fed_upward(part)
    if part is None or (not fed_upward and not part.failover and (part,) in model.groups):
        return model.with_formula(model.formula.substitute({name: up}), same_service=True)
    if part.availability is not None and part.name == part.family and name not in blueprint.causes:
        fixed = f"{name}.availability"
        written = (
            {fixed: float(up)}
            if fixed in blueprint.definitions
            else {f"{name}.unavailability": float(not up)}
        )
        return model.with_values(written | ({f"{name}.reliability": float(up)} if part.lasting else {}))

    families: dict[str, list[Component]] = {}
    for other in model.components.values():
        families.setdefault(other.family, []).append(other)
    siblings = families[part.family]
    siblings[siblings.index(part)] = _extreme(part, up, fed_upward)
    if not up and any(other.standby_mode for group in model.groups if part in group for other in group):
        siblings[:] = [replace(one, broken=True) if one.name == name else one for one in siblings]
    # The others keep their numbers, unless those are the results of sub-models.
    kept = {
        family: tuple(parts)
        for family, parts in families.items()
        if family == part.family
        or not any(
            isinstance(needed, str) and blueprint.result_of(needed)
            for needed in graph.below(blueprint.slots[family])
        )
    }
    return model.with_components(kept)


def _extreme(part: Component, up: bool, fed_upward: bool) -> Component:
    if part.availability is not None:
        return replace(part, availability=float(up), unavailability=float(not up), lasting=None)
    bare = Component(part.name, part.family, runs_on=part.runs_on, standby_for=part.standby_for)
    if up:
        return replace(bare, repair=part.repair, standby_mode=part.standby_mode and "hot", switch=part.switch)
    return replace(
        bare,
        failure=Exponential(_AT_ONCE_H),
        repair=Exponential(_FOR_GOOD_H) if fed_upward else None,
        standby_mode=part.standby_mode and "hot",
        switch=part.switch and Deterministic(0.0),
    )
