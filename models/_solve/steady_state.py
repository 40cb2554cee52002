"""The steady state of a model: the one place that chooses between an exact method and simulation.

In order of preference: an exact solution; a truncated state space with an error bound; simulation of only
the groups that have no exact solution; simulation of the whole model. Transients are added with bounds if
they are short, and else simulated with the whole.
"""

from dataclasses import replace

from ..._base.progress import reported
from .._core.model import Model
from .._exact.groups import relevant_groups
from .._exact.joining import OnlyBounds
from .._exact.periods import is_periodic
from .._exact.spaces import NoExactMethod
from .._exact.steady import (
    LongRun,
    SolvedGroups,
    SteadyState,
    joined,
    long_run_parts,
    to_steady_state,
    with_trees_of_lives,
)
from .result import uncounted

_MOST_SAMPLED_TOGETHER = 24
"""Components that importance sampling takes as one group. The states that it meets multiply with them."""
_GOOD_ENOUGH = 0.01
"""A relative width of the bounds on transients that the simulation below seldom improves on."""
_TRANSIENT_EVENTS = 200_000
"""The events simulated where transients are long, as in a campaign, whose outages are frequent.

A judgement: an interval of about 1% against the half second that it takes.
"""


@reported()
def steady_state(model: Model, *, seed: int = 0) -> SteadyState:
    """Solve a model for the long run.

    The answer is exact where a method applies. Otherwise only the groups that have none are simulated, from
    ``seed``, and the rest is still exact. The unavailability is never taken as 1 - availability. If a
    simulation saw no outage it is 0, and only its interval says anything.
    """
    try:
        if model.has_transients:
            steady = _with_transients(model, seed)
        else:
            steady = _condition(model, long_run_parts(model), seed).steady
    except NoExactMethod as reason:
        steady = _simulated(model, seed, str(reason))
    return replace(steady, notes=(*steady.notes, *notes)) if (notes := uncounted(model)) else steady


def sampled_steady_state(model: Model, seed: int, precision: float, confidence: float) -> SteadyState:
    """The long run by importance sampling, of all components as one group if they are few.

    Otherwise the groups are sampled one by one, and joined with the closed forms of lone components. Raises
    NoExactMethod.
    """
    from .._simulation.hybrid import complete
    from .._transients.service import service_of

    groups, reason = relevant_groups(model), "its outages are rare"
    timed = [parts for parts in groups if parts[0].availability is None]
    if sum(map(len, timed)) <= _MOST_SAMPLED_TOGETHER:
        sampled = [tuple(part for parts in timed for part in parts)] * bool(timed)
    else:
        timed = sampled = [parts for parts in timed if len(parts) > 1 or not parts[0].is_plain]
    chosen = set(map(id, timed))
    rest = long_run_parts(model, [parts for parts in groups if id(parts) not in chosen])
    in_step = sum(map(is_periodic, sampled))
    if not sampled or rest.inseparable or (in_step and in_step + len(rest.unsolved) > 1):
        raise NoExactMethod("its groups cannot be sampled apart")
    rest.unsolved[:0] = [(parts, reason) for parts in sampled]
    condition = complete(model, rest, seed, precision, confidence)
    steady = service_of(model, condition, *_bounds(condition.steady))
    exact = ("lone components, chains and nets enter by their exact figures",) * bool(rest.groups)
    return replace(steady, notes=(*steady.notes[1:], *exact, *uncounted(model)))


def _condition(model: Model, parts: SolvedGroups, seed: int) -> LongRun:
    """The steady state of the up-condition. Raises NoExactMethod if the groups cannot be joined."""
    if not parts.unsolved:
        try:
            return LongRun(to_steady_state(joined(model, parts.groups, 1), parts), parts.groups)
        except OnlyBounds as reason:
            from .._exact.networks import without_rare_ways

            return without_rare_ways(model, parts, reason)
    if parts.inseparable:
        raise NoExactMethod(parts.unsolved[0][1])
    if counted := with_trees_of_lives(model, parts):
        return counted
    from .._exact.truncation import without_rare_states

    if truncated := without_rare_states(model, parts):
        return truncated
    from .._simulation.hybrid import complete

    return complete(model, parts, seed)


def _simulated(model: Model, seed: int, reason: str, events: int | None = None) -> SteadyState:
    """The last resort of `steady_state`, in which the whole model is played for about ``events``."""
    from .._simulation.experiments import Experiment

    experiment = Experiment(model, seed)
    figures, measures = experiment.long_run(events=events)
    up, down, uptime, downtime = figures.values()
    assert up and down
    return SteadyState(
        availability=up.value,
        unavailability=down.value,
        mean_uptime_h=uptime.value if uptime else None,
        mean_downtime_h=downtime.value if downtime else None,
        method="simulation",
        unavailability_interval=down.interval,
        measures={name: measure.value for name, measure in measures.items()},
        measure_intervals={name: measure.interval for name, measure in measures.items()},
        notes=(f"simulated, because {reason}", *experiment.notes),
    )


def _with_transients(model: Model, seed: int) -> SteadyState:
    from .._transients.rejoin import solvable
    from .._transients.service import are_long, service_of

    long = "the transients are not short beside other times"
    rejoined = solvable(model)
    parts = long_run_parts(model, rejoined.estimate)
    if parts.unsolved and are_long(model):
        return _simulated(model, seed, long, _TRANSIENT_EVENTS)
    condition = _condition(model, parts, seed)
    low, high = (
        condition.steady
        if each == rejoined.estimate
        else _condition(model, long_run_parts(model, each), seed).steady
        for each in (rejoined.low, rejoined.high)
    )
    bounds = _bounds(low)[0] * (1 - rejoined.error), _bounds(high)[1] * (1 + rejoined.error)
    try:
        bounded = service_of(model, condition, *bounds)
    except NoExactMethod as reason:
        return _simulated(model, seed, f"it has transients, and {reason}", _TRANSIENT_EVENTS)
    if _width(bounded) <= max(
        _GOOD_ENOUGH * min(bounded.unavailability, bounded.availability), 2 * _width(condition.steady)
    ):
        return bounded
    played = _simulated(model, seed, long, _TRANSIENT_EVENTS)
    # One that falls short of the bounds has missed the rare outages.
    return (
        played if _width(played) < _width(bounded) and _bounds(played)[1] >= _bounds(bounded)[0] else bounded
    )


def _bounds(steady: SteadyState) -> tuple[float, float]:
    return steady.unavailability_interval or (steady.unavailability, steady.unavailability)


def _width(steady: SteadyState) -> float:
    low, high = _bounds(steady)
    return high - low
