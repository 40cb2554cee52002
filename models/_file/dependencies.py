"""Splits components into independent groups. Hosts, spares, crews and common causes tie them."""

from collections.abc import Iterator, Set

from ..._base.errors import did_you_mean
from ..._base.graphs import CycleError, connected_components, topological_order
from .._distributions.spec import LawSpec
from .._expressions.quantity import Site
from .schema import ModelFile


def dependent_groups(spec: ModelFile, mentioned: Set[str], site: Site) -> dict[str, tuple[str, ...]]:
    """For each component, its group in the order of the file.

    ``mentioned`` are the names in up-conditions.
    """
    links = list(_links(spec, site))
    for name, group in spec.common_causes.items():
        links += [(member, f"{name}\t") for member in group.members if spec.components[member].is_timed]
    parents = {name: part.runs_on for name, part in spec.components.items() if part.runs_on}
    try:
        list(topological_order(parents, lambda name: [parents[name]] if name in parents else []))
    except CycleError as cycle:
        cause = f"a component runs on itself: {cycle}"
        raise site.error(cause, "components", cycle.path[0], "runs_on") from None
    _check_pools(spec, mentioned | set(parents.values()), site)
    return {
        name: group for group in map(tuple, connected_components(spec.components, links)) for name in group
    }


def cause_of_members(spec: ModelFile, site: Site) -> dict[str, str]:
    """The common-cause group of each component that is in one."""
    causes: dict[str, str] = {}
    for name, cause in spec.common_causes.items():
        place = site.at("common_causes", name, "members")
        if name in spec.components or name in spec.models:
            raise site.error("a component or a sub-model already has this name", "common_causes", name)
        for member in cause.members:
            if (part := spec.components.get(member)) is None:
                raise place.error(f"{member!r} is not a component{did_you_mean(member, spec.components)}")
            if member in causes:
                raise place.error(f"{member!r} is already a member of {causes[member]!r}")
            if part.is_timed != spec.components[cause.members[0]].is_timed:
                raise place.error("either all members have an `mttf`, or all have a fixed availability")
            if isinstance(part.failure, LawSpec) and part.failure.exponential is None:
                raise place.error(f"the factors split a constant rate, so {member!r} needs a plain `mttf`")
            if part.reliability is not None:
                raise place.error(f"the factors split one chance, so {member!r} cannot have a `reliability`")
            causes[member] = name
        if len(cause.members) == 1 and spec.components[cause.members[0]].count is None:
            raise place.error("name two or more components, or one with a `count`")
    return causes


def _links(spec: ModelFile, site: Site) -> Iterator[tuple[str, str]]:
    def check_timed(other: str, place: Site) -> None:
        if other in spec.models:
            raise place.error(
                f"{other!r} is a sub-model; make it a component: {{mttf: {other}.mttf, mttr: ...}}"
            )
        if other not in spec.components:
            raise place.error(f"{other!r} is not a component{did_you_mean(other, spec.components)}")
        if not spec.components[other].is_timed:
            raise place.error(f"{other!r} needs an `mttf` for this, not a fixed availability")

    for name, part in spec.components.items():
        if part.runs_on is not None:
            check_timed(part.runs_on, place := site.at("components", name, "runs_on"))
            if spec.components[part.runs_on].count is not None:
                raise place.error(f"{part.runs_on!r} has a `count`; give each host an entry of its own")
            yield name, part.runs_on
        for primary in part.standby.covers if part.standby else ():
            check_timed(primary, site.at("components", name, "standby", "for"))
            yield name, primary
        for crew, keys in part.crews.items():
            if crew not in spec.crews:
                hint = did_you_mean(crew, spec.crews) or f"; add `crews: {{{crew}: 1}}`"
                raise site.error(f"there is no crew {crew!r}{hint}", "components", name, *keys)
            yield name, f"{crew}\n"


def _check_pools(spec: ModelFile, used: Set[str], site: Site) -> None:
    pools: dict[str, tuple[str, set[str]]] = {}
    for name, part in spec.components.items():
        if not part.standby:
            continue
        place, covered = site.at("components", name, "standby", "for"), set(part.standby.covers)
        for primary in part.standby.covers:
            if spec.components[primary].standby:
                raise place.error(f"{primary!r} is itself a spare; name the component that both stand in for")
            other, theirs = pools.setdefault(primary, (name, covered))
            if theirs != covered:
                raise place.error(f"{other!r} is a spare for {primary!r} too, so both must list the same")
        if name not in used and covered & used:
            first = part.standby.covers[0]
            raise place.error(f"the model never counts on this spare; write it in, as in `{first} or {name}`")
