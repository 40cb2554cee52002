"""Components as the reliability and the MTTF take them: by default, without repair."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..._base.graphs import connected_components
from .._boolean.formula import Formula
from .._core.component import Component, common_events, for_reliability
from .._core.model import Model, physical
from .groups import relevant_groups

_TIES = ("runs_on", "failover", "common_cause", "common_failure", "broken")
_SWITCHING = (
    "standby_for",
    "standby_mode",
    "idle_failure",
    "switch",
    "start_failure",
    "coverage",
    "detection",
)


def until_outage(model: Model, repair: bool | None) -> list[tuple[Component, ...]]:
    """The independent groups, as they count in the time to the first outage."""
    if repair:
        groups = relevant_groups(model)
        return [(for_reliability(parts[0]),) if len(parts) == 1 else parts for parts in groups]
    return [bare for parts in model.groups for bare in without_repair(parts)]


def without_repair(parts: Sequence[Component]) -> list[tuple[Component, ...]]:
    """The groups into which a group falls apart. Only hosts, spares and common causes still tie them."""
    if len(parts) == 1:
        return [(_bare(for_reliability(parts[0]), False),)]
    by_name = {part.name: part for part in parts}
    links = [(part.name, other) for part in parts for other in (part.runs_on, *part.standby_for) if other]
    links += [(part.name, f"{part.common_cause.name}\t") for part in parts if part.common_cause]
    found = []
    for names in connected_components(by_name, links):
        spares = any(by_name[name].standby_mode for name in names)
        found.append(tuple(_bare(by_name[name], spares) for name in names))
    return found


def _bare(part: Component, has_spares: bool) -> Component:
    """Whether a failure is noticed matters only if a spare is waiting for it."""
    known = (part.name, part.family, part.failure, None, part.availability, part.unavailability)
    kept = _TIES + _SWITCHING if has_spares else _TIES
    return Component(*known, **{field: getattr(part, field) for field in kept})


def untied(
    formula: Formula, groups: Iterable[tuple[Component, ...]]
) -> tuple[Formula, list[tuple[Component, ...]]]:
    """Write hosts and common causes into the formula, where nothing is repaired and there is no spare.

    A part then serves just while neither it, its hosts nor its causes have failed, and those lifetimes are
    independent.
    """
    rest = []
    loosened: list[Component] = []
    for parts in groups:
        if (len(parts) == 1 and not parts[0].common_failure) or any(
            part.repair or not replace(part, common_failure=None).is_plain for part in parts
        ):
            rest.append(parts)
            continue
        loosened += parts
        rest += [(Component(part.name, part.family, part.failure),) for part in parts]
        rest += [(event,) for event, _ in common_events(parts)]
    formula = physical(formula, loosened)
    wanted = set(formula.variables)
    return formula, [parts for parts in rest if any(part.name in wanted for part in parts)]
