"""Components without repair, as the reliability and the MTTF take them by default."""

from collections.abc import Iterable, Sequence

from ..._base.graphs import connected_components, topological_order
from .._boolean.formula import Formula, all_of, variable
from .._core.component import Component


def without_repair(parts: Sequence[Component]) -> list[tuple[Component, ...]]:
    """The groups into which a group falls apart. Crews and visits are gone; hosts and spares are left."""
    if len(parts) == 1:
        return [(_bare(parts[0], None),)]
    by_name = {part.name: part for part in parts}
    links = [(part.name, other) for part in parts for other in (part.runs_on, *part.standby_for) if other]
    found = []
    for names in connected_components(by_name, links):
        spares = any(by_name[name].standby_mode for name in names)
        found.append(tuple(_bare(by_name[name], by_name[name] if spares else None) for name in names))
    return found


def _bare(part: Component, switching: Component | None) -> Component:
    """Whether a failure is noticed matters only if a spare is waiting for it."""
    known = (part.name, part.family, part.failure, None, part.availability, part.unavailability)
    if switching is None:
        return Component(*known, runs_on=part.runs_on, failover=part.failover)
    return Component(
        *known,
        runs_on=part.runs_on,
        standby_for=part.standby_for,
        standby_mode=part.standby_mode,
        idle_failure=part.idle_failure,
        switch=part.switch,
        coverage=part.coverage,
        detection=part.detection,
        failover=part.failover,
    )


def untied(
    formula: Formula, groups: Iterable[tuple[Component, ...]]
) -> tuple[Formula, list[tuple[Component, ...]]]:
    """Write `runs_on` into the formula, where nothing is repaired and there is no spare.

    A guest then serves just while it and its hosts have not yet failed, and those lifetimes are independent.
    """
    serves: dict[str, Formula] = {}
    rest = []
    for parts in groups:
        if len(parts) == 1 or any(part.repair or not part.is_plain for part in parts):
            rest.append(parts)
            continue
        hosts = {part.name: [part.runs_on] if part.runs_on else [] for part in parts}
        for name in topological_order(hosts, hosts.__getitem__):
            serves[name] = all_of([variable(name), *(serves[host] for host in hosts[name])])
        rest += [(Component(part.name, part.family, part.failure),) for part in parts]
    if serves:
        formula = formula.substitute(serves)
    wanted = set(formula.variables)
    return formula, [parts for parts in rest if any(part.name in wanted for part in parts)]
