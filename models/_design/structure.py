"""Structural analysis: minimal cut and path sets, the structure function, and bounds from the sets."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..._base.errors import InputError, SolverError, did_you_mean
from ..._base.format import first_few
from .._boolean.cuts import MinimalSets, minimal_cut_sets, minimal_path_sets
from .._boolean.diagram import Diagram
from .._boolean.formula import all_of, any_of, variable
from .._boolean.writing import logic_function, structure_function
from .._core.component import common_events, for_reliability
from .._core.mission import check_mission_time, has_lives
from .._core.model import Model, physical
from .._exact.groups import long_run_up_down
from .._exact.instant import availability_at, checked_times
from .._exact.joining import diagram_of
from .._exact.periods import in_step
from .._exact.reliability import reliability
from .._solve.result import has_up
from .._solve.steady_state import steady_state
from .measures import is_rough

_ORDERS = 12


@dataclass(frozen=True)
class MinimalSet:
    """A minimal cut set or path set.

    ``probability`` is that all of a cut are down, or all of a path up; None if they are dependent.
    """

    members: tuple[str, ...]
    probability: float | None


@dataclass(frozen=True)
class SetFamily:
    """The minimal cut sets, or the minimal path sets, of a model.

    ``count`` is of all sets, ``by_order`` of the smallest, and ``listed`` are the likeliest.
    """

    count: int
    by_order: Mapping[int, int]
    listed: tuple[MinimalSet, ...]


@dataclass(frozen=True)
class Bound:
    """Bounds on the chances of being up and down, from the ``step`` likeliest paths and cuts."""

    step: int
    lower: float
    upper: float
    down_lower: float
    down_upper: float


@dataclass(frozen=True)
class Structure:
    """The result of `cuts`: a model's minimal sets, its structure function and its bounds.

    ``up`` is the system's state while the given parts are down. A family that was not found is None.
    """

    cut_sets: SetFamily | None
    path_sets: SetFamily | None
    logic_function: tuple[str, ...]
    structure_function: tuple[str, ...]
    failed: tuple[str, ...]
    up: bool
    bounds: tuple[Bound, ...]
    equivalent: Mapping[str, float | None] | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return asdict(self)


def cuts(
    model: Model,
    *,
    most: int = 20,
    paths: bool = True,
    failed: Sequence[str] = (),
    steps: int = 0,
    at_h: float | None = None,
    reduce: bool = False,
    ranked: bool = True,
) -> Structure:
    """Count the minimal sets, list the ``most`` likeliest, and take ``steps`` steps of bounds.

    Chances and bounds are those of the long run, or with ``at_h`` those of reliability. A chain or a net is
    one block, and a spare counts as up unless it has failed. Step k of the bounds is the sum of the first k
    disjoint products: the chance that one of the k likeliest paths works, or that none of the k likeliest
    cuts has failed. ``reduce`` asks for the one block that is as available, and fails as often.

    For a fault tree of lives, the chances at ``at_h`` are those of being up just then, which count repair.
    Unless they are ``ranked``, the smallest sets are listed, with no probability.
    """
    check_mission_time(model, checked_times(at_h))
    if not has_up(model):
        raise InputError("this model has no `up`, so it has no cut sets", model.document.file)
    formula = physical(model.formula, model.parts.values())
    known = [*model.components, *model.blocks]
    events = {event.name: struck for event, struck in common_events(model.parts.values())}
    if unknown := next((name for name in failed if name not in known), None):
        raise InputError(f"{unknown!r} is not a component, a chain or a net{did_you_mean(unknown, known)}")
    if steps and not (paths and formula.is_coherent):
        raise InputError(
            "bounds need the path sets" if not paths else "bounds need a model without `not` and `xor`"
        )
    if steps and events:
        raise InputError("bounds are not given for timed components that have a common cause")
    is_mission = at_h is not None and has_lives(model)
    counts_repair = at_h is None or (is_mission and any(part.repair for part in model.parts.values()))
    diagram, up_down = diagram_of(formula), dict.fromkeys(formula.variables, (0.5, 0.5))
    if ranked:
        up_down = _own_chances(model, formula.variables, at_h, is_mission)
    # Without repair a guest's own life is independent of its host's.
    dependent = {
        part.name
        for group in model.groups
        for part in group
        if part.standby_mode or (counts_repair and not (len(group) == 1 and part.is_plain))
    } | ({*events, *in_step(model)} if counts_repair else set())
    notes = (
        []
        if formula.is_coherent
        else ["with `not` or `xor`, a failure beyond a cut set may bring the system up"]
    )

    def family(
        find: Callable[[Diagram], MinimalSets], side: int
    ) -> tuple[SetFamily | None, list[tuple[str, ...]]]:
        try:
            found = find(diagram)
        except SolverError as error:
            if steps or side:
                raise
            notes.append(f"no path sets: {error}")
            return None, []
        chances = {name: both[side] for name, both in up_down.items()}
        likeliest = list(itertools.islice(found.likeliest(chances), max(most, steps)))
        listed = tuple(
            MinimalSet(
                names,
                math.prod(map(chances.__getitem__, names))
                if ranked and dependent.isdisjoint(names)
                else None,
            )
            for names in likeliest[:most]
        )
        return SetFamily(found.count, found.count_by_order(_ORDERS), listed), likeliest[:steps]

    if most and not dependent.isdisjoint(formula.variables):
        notes.append(
            "a set with a part that depends on others has no probability here; it is ranked as if it did not"
        )
    if model.failovers or model.startup:
        notes.append("the sets and bounds are those of the condition, and leave out `failover` and `startup`")
    if uncalled := _calling_no_spare(model):
        notes.append(
            f"the failure of {first_few(uncalled, last='or')} calls no spare: no set shows that outage"
        )
    cut_sets, first_cuts = family(minimal_cut_sets, 1)
    path_sets, first_paths = family(minimal_path_sets, 0) if paths else (None, [])
    return Structure(
        cut_sets,
        path_sets,
        tuple(logic_function(formula)),
        tuple(structure_function(formula)),
        tuple(failed),
        model.is_up(set(failed)),
        _bounds(model, first_cuts, first_paths, at_h, is_mission),
        _equivalent(model, notes) if reduce else None,
        tuple(notes),
    )


def _calling_no_spare(model: Model) -> list[str]:
    """The parts that the condition lets a spare replace, though it is not `for` them. One of each `count`."""
    parts = model.parts.values()
    if not any(part.standby_mode for part in parts):
        return []
    names = {part.family: part.name for part in parts}.values()
    return [name for name in names if model.is_up({name}) and not model._settles_up({name})]


def _equivalent(model: Model, notes: list[str]) -> dict[str, float | None]:
    steady = steady_state(model)
    notes += steady.notes
    notes.append("the block is exact in the long run, wherever none of its parts is also used or depended on")
    return {
        "mttf_h": steady.mean_uptime_h,
        "mttr_h": steady.mean_downtime_h,
        "unavailability": steady.unavailability,
    }


def _own_chances(
    model: Model, names: Iterable[str], at_h: float | None, is_mission: bool
) -> dict[str, tuple[float, float]]:
    """Each part's chances of up and down as if it stood alone."""
    chances = {}
    parts = dict(model.parts)
    for event, struck in common_events(model.parts.values()):
        parts[event.name] = replace(event, repair=parts[struck[0]].repair)
    for name in names:
        if (part := parts.get(name)) is None:
            chances[name] = _solved(model.submodel(name), at_h, is_mission, exact=False)
        elif at_h is None or part.failure is None:
            fixed = part if at_h is None or is_mission else for_reliability(part)
            chances[name] = long_run_up_down(fixed)[:2]
        elif is_mission and part.repair and name in model.parts and part.is_plain:
            chances[name] = _solved(model.with_formula(variable(name)), at_h, is_mission, exact=False)
        else:
            chances[name] = float(part.failure.survival(at_h)), float(part.failure.cdf(at_h))
    return chances


def _solved(model: Model, at_h: float | None, is_mission: bool, exact: bool) -> tuple[float, float]:
    if at_h is not None:
        alive, failed = availability_at(model, [at_h]) if is_mission else reliability(model, [at_h])
        return float(alive[0]), float(failed[0])
    steady = steady_state(model)
    if exact and is_rough(steady):
        raise SolverError("bounds need an exact method, and a part of this model can only be simulated")
    return steady.availability, steady.unavailability


def _bounds(
    model: Model,
    first_cuts: list[tuple[str, ...]],
    first_paths: list[tuple[str, ...]],
    at_h: float | None,
    is_mission: bool,
) -> tuple[Bound, ...]:
    intact = [any_of(map(variable, cut)) for cut in first_cuts]
    working = [all_of(map(variable, path)) for path in first_paths]
    bounds = []
    upper, lower = (1.0, 0.0), (0.0, 1.0)
    for step in range(1, max(len(intact), len(working)) + 1):
        if step <= len(intact):
            upper = _solved(model.with_formula(all_of(intact[:step])), at_h, is_mission, exact=True)
        if step <= len(working):
            lower = _solved(model.with_formula(any_of(working[:step])), at_h, is_mission, exact=True)
        bounds.append(Bound(step, lower[0], upper[0], upper[1], lower[1]))
    return tuple(bounds)
