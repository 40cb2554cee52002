"""The reliability R(t) and the MTTF: the distribution and the mean of the time to the first outage.

``repair`` says what is repaired meanwhile. True counts every repair and False none. None follows the custom:
components are not repaired, a chain or net keeps its own repairs, and it counts as failed from its first
outage. Any outage ends the time, that of a switch-over or a fail-over too.

Where the system cannot come back up, R(t) is the chance of being up at t, and stays combinatorial. Elsewhere
the parts are followed together, but only within each of the independent subsystems that are in series.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._base.graphs import connected_components
from .._boolean.formula import Formula, all_of, variable
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Exponential, Floats
from .instant import checked_times
from .integrals import area_under
from .spaces import Mask, NoExactMethod
from .subsystems import Source, Subsystem, names_of, series_factors
from .unrepaired import untied, until_outage, without_repair

if TYPE_CHECKING:
    from .._markov.chain import Chain

_MOST_INTEGRATED_STATES = 300
_MANY_GUESTS = 50


def reliability(
    model: Model, times_h: Sequence[float] | Floats, repair: bool | None = None
) -> tuple[Floats, Floats]:
    """The chances of no outage, and of some, by each time. Raises NoExactMethod."""
    return _survival(_subsystems(model, repair), checked_times(times_h))


def mean_time_to_failure(model: Model, repair: bool | None = None) -> float | None:
    """In hours. Infinite if the system may never fail; None if a part has only a fixed availability."""
    if any(parts[0].availability is not None for parts in model.groups):
        return None
    subsystems = _subsystems(model, repair)
    if not all(each.only_lifetimes for each in subsystems) and not any(each.has_trees for each in subsystems):
        from .._markov.steady import mean_time_to

        try:
            return mean_time_to(*_all_together(subsystems))
        except NoExactMethod:
            if max(subsystem.largest_chain for subsystem in subsystems) > _MOST_INTEGRATED_STATES:
                raise
    breaks = [
        time for parts in model.groups for part in parts if part.failure for time in part.failure.breaks
    ]
    return area_under(lambda times: _survival(subsystems, times)[0], breaks)


def unrepaired(model: Model) -> tuple[Formula, list[tuple[Component, ...]]]:
    """The up-condition and the independent groups of a model whose components are never repaired."""
    return untied(_uninterrupted(model), until_outage(model, False))


def _without_repair(model: Model) -> tuple[Formula, list[tuple[Component, ...]]]:
    """`unrepaired`, except that many guests stay on their hosts, where they are quicker to count."""
    formula = _uninterrupted(model)
    groups = until_outage(model, False)
    trees = [parts for parts in groups if len(parts) > 1 and all(part.is_plain for part in parts)]
    if sum(map(len, trees)) < _MANY_GUESTS or not formula.is_coherent:
        return untied(formula, groups)
    # Only a factor that has nothing but such trees can be counted.
    lone = {part.name for parts in groups if all(each.is_plain for each in parts) for part in parts}
    mixed = {
        name
        for factor in series_factors(formula)
        if not lone.issuperset(factor.variables)
        for name in factor.variables
    }
    if any(part.name in mixed for parts in trees for part in parts):
        return untied(formula, groups)
    kept = {id(parts) for parts in trees}
    formula, rest = untied(formula, (parts for parts in groups if id(parts) not in kept))
    wanted = set(formula.variables)
    return formula, [*rest, *(parts for parts in trees if any(part.name in wanted for part in parts))]


def _uninterrupted(model: Model) -> Formula:
    """The condition for no outage. Until the first, it needs each part that has a `failover`.

    Raises NoExactMethod where that depends on more than the part's state.
    """
    for name, law in model.failovers.items():
        part = model.parts[name]
        while not part.standby_mode and part.runs_on:
            part = model.parts[part.runs_on]
        if part.standby_mode or law.cdf(0):
            raise NoExactMethod(f"only some failures of {name} are followed by a fail-over")
    return all_of([model.formula, *map(variable, model.failovers)]) if model.failovers else model.formula


def _survival(subsystems: Sequence[Subsystem], times: Floats) -> tuple[Floats, Floats]:
    alive, failed = np.ones(len(times)), np.zeros(len(times))
    for subsystem in subsystems:
        survives, fails = subsystem.survival(times)
        alive, failed = alive * survives, failed + alive * fails
    return alive, failed


def _subsystems(model: Model, repair: bool | None) -> list[Subsystem]:
    """Independent subsystems in series."""
    formula, groups = (_uninterrupted(model), until_outage(model, True)) if repair else _without_repair(model)
    sources: list[Source] = [*groups, *model.blocks]
    whole = Subsystem(model, repair, formula, sources)
    if whole.only_failures and not whole.may_recover:
        return [whole]

    factors = series_factors(formula)
    owner = {name: names[0] for names in map(names_of, sources) for name in names}
    links = [(index, owner[name]) for index, factor in enumerate(factors) for name in factor.variables]
    by_owner = {names_of(source)[0]: source for source in sources}
    subsystems = []
    nodes: list[int | str] = [*range(len(factors)), *by_owner]
    for members in connected_components(nodes, links):
        own = [factors[member] for member in members if isinstance(member, int)]
        inner, condition = [by_owner[member] for member in members if isinstance(member, str)], all_of(own)
        parts = inner[0] if len(inner) == 1 and not isinstance(inner[0], str) else ()
        if parts and all(factor.operator == "variable" for factor in own) and _fails_with_any(parts):
            condition, bare = untied(condition, without_repair(parts))
            inner = list(bare)
        subsystems.append(Subsystem(model, repair, condition, inner))
    return _gathered(subsystems)


def _gathered(subsystems: list[Subsystem]) -> list[Subsystem]:
    """Put together those that need no chain: the bare series in one, and the redundant ones in another."""
    kinds: dict[bool | None, list[Subsystem]] = {}
    for subsystem in subsystems:
        simple = subsystem.only_failures and not subsystem.may_recover
        kinds.setdefault(subsystem.is_series and subsystem.only_lifetimes if simple else None, []).append(
            subsystem
        )
    gathered = kinds.pop(None, [])
    for alike in kinds.values():
        formula = all_of(subsystem.formula for subsystem in alike)
        sources = [source for subsystem in alike for source in subsystem.sources]
        gathered.append(replace(alike[0], formula=formula, sources=sources))
    return gathered


def _fails_with_any(parts: Sequence[Component]) -> bool:
    """For a group whose named parts are all needed: whether repairs cannot put off its first outage."""
    return not any(part.standby_mode or part.visit_interval for part in parts)


def _all_together(subsystems: Sequence[Subsystem]) -> tuple["Chain", Mask]:
    """One chain for the whole system. Exponential parts in series add only their rates."""
    from .products import until_down

    also, rest = 0.0, []
    for subsystem in subsystems:
        laws = [source[0].failure for source in subsystem.sources if not isinstance(source, str)]
        simple = subsystem.is_series and subsystem.only_lifetimes
        if simple and all(law is None or isinstance(law, Exponential) for law in laws):
            also += math.fsum(1 / law.mean for law in laws if law)
        else:
            rest.append(subsystem)
    processes = [process for subsystem in rest for process in subsystem.processes()]
    return until_down(all_of(subsystem.formula for subsystem in rest), processes, also)
