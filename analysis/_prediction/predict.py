"""Solve a model under an observation's conditions, and bound the error of that prediction."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ..._base.errors import InputError
from ..._base.format import listed
from ...models._internal import Component, Exponential, Law, Model, SteadyState, long_run_parts, steady_state
from .._data.record import Conditions, Latency, Prediction, Record
from .._data.transition import Transition
from .._statistics.intervals import Interval, ratio
from .._transients.declared import Declared
from .._transients.losses import Losses
from .._transients.measured import Transient, measured_transients, with_measured
from .campaign_model import campaign_model, delay_h, require_following

_SCORE = 1.96
"""The normal quantile of a two-sided 95% interval."""
_SMALL_ERROR = 0.005
"""A simulation does no better than this relative error in the time that it is given."""
_USABLE_ERROR = 0.25
"""A simulated field availability with a larger relative error is left out. A judgement: a rough figure helps,
but one that rests on a handful of simulated outages misleads."""


def predict(
    model: Model, conditions: Conditions | None = None, transitions: Sequence[Transition] = ()
) -> Prediction:
    """Predict a campaign run under ``conditions``, or with none the model as written.

    Where the rehearsal's ``transitions`` show other transients than the model's, those are counted. The
    prediction is exact where the model has an exact solution and only the latencies' means matter.
    ``unavailability_range`` holds what error there is, that of the rehearsal included.
    """
    field = steady_state(model)
    if conditions is None:
        return _prediction(field, _bounds(field), field, field)
    require_following(model, conditions)
    as_written = steady_state(campaign_model(model, conditions, latencies=False))
    solved, bounds = _with_latencies(model, conditions) or (as_written, _bounds(as_written))
    factors = _rehearsal_error(model, conditions)
    if model.structure is not None:
        losses = Losses(model, Declared(model, conditions.activated), transitions)
        if measured := measured_transients(losses):
            declared = ratio(solved.unavailability, solved.availability)
            rehearsed = with_measured(losses, measured)
            solved, bounds = _with_latencies(rehearsed, conditions) or _as_drawn(rehearsed, conditions)
            bounds = bounds.hull(_transients_error(declared, solved, measured))
    return _prediction(solved, bounds.widened(*factors), as_written, field)


def with_model(record: Record, model: Model) -> Record:
    """The same observation with another model's prediction, made under the record's own conditions."""
    conditions = record.conditions
    if conditions and conditions.injected.isdisjoint(model.components):
        cause = f"this model has none of the components that the run failed: {listed(conditions.injected)}"
        raise InputError(cause, model.document.file)
    prediction = predict(model, conditions, record.transitions)
    return replace(record, model=model, prediction=prediction, drawn_from=record.drawn_from or record.model)


def prediction_as_drawn(record: Record) -> Prediction | None:
    """What the record's model predicts if it is given the times that the campaign really drew from.

    None if it also differs in hosts, spares or crews: the history is then not one that it could have had.
    """
    model, drawn_from, conditions = record.model, record.drawn_from, record.conditions
    if not (model and drawn_from and conditions):
        return record.prediction
    drawn, changed = drawn_from.components, False

    def as_drawn(name: str, kind: str, distribution: Law) -> Law | None:
        nonlocal changed
        if name not in conditions.injected or (kind == "switch" and name not in conditions.activated):
            return distribution
        changed |= drawn[name].law(kind) != distribution
        return drawn[name].law(kind)

    def dependencies(part: Component) -> object:
        bare = replace(part.retimed(lambda *_: None), cost=0, failover=None, rejoin=None)
        return bare, [kind for kind, _ in part.laws()]

    shared = conditions.injected & model.components.keys()
    if any(dependencies(model.components[name]) != dependencies(drawn[name]) for name in shared):
        return None
    retimed = model.retimed(as_drawn)
    return predict(retimed, conditions, record.transitions) if changed else record.prediction


def _prediction(
    solved: SteadyState, bounds: Interval, as_written: SteadyState, field: SteadyState
) -> Prediction:
    known = field is solved or field.method == "exact" or _error(_bounds(field)) < _USABLE_ERROR
    return Prediction(
        availability=solved.availability,
        unavailability=solved.unavailability,
        as_written=as_written.availability,
        field_availability=field.availability if known else None,
        unavailability_range=bounds.unavailability if bounds.low_ratio < bounds.high_ratio else None,
        mean_uptime_s=solved.mean_uptime_h and 3600 * solved.mean_uptime_h,
        mean_downtime_s=solved.mean_downtime_h and 3600 * solved.mean_downtime_h,
        method=solved.method,
        field_unavailability_range=(field.unavailability_interval or (field.unavailability,) * 2)
        if known
        else None,
    )


def _as_drawn(model: Model, conditions: Conditions) -> tuple[SteadyState, Interval]:
    solved = steady_state(campaign_model(model, conditions, latencies=False))
    return solved, _bounds(solved)


def _transients_error(declared: float, solved: SteadyState, measured: Sequence[Transient]) -> Interval:
    """What the measured transients change, taken as uncertain as the least certain of them."""
    counted = ratio(solved.unavailability, solved.availability)
    error = max(
        (high - low) / 2 / abs(each.mean_s - each.declared_s or 1)
        for each in measured
        for low, high in [each.interval_s]
    )
    change = min(error, 1.0) * abs(counted - declared)
    return Interval(max(0.0, counted - change), counted + change)


def _bounds(solved: SteadyState) -> Interval:
    if solved.unavailability_interval:
        return Interval.of_unavailability(*solved.unavailability_interval)
    exact = ratio(solved.unavailability, solved.availability)
    return Interval(exact, exact)


def _error(bounds: Interval) -> float:
    """The relative half-width."""
    return math.log(ratio(bounds.high_ratio, bounds.low_ratio)) / 2


def _with_latencies(model: Model, conditions: Conditions) -> tuple[SteadyState, Interval] | None:
    """Solve with the latencies added to the drawn times.

    A shifted distribution has no Markov chain, so a dependent group is simulated, or its distributions are
    stretched. Stretching one to the shifted mean changes its k-th moment by at most k - 1 times the delay's
    share of that mean, and an outage that needs k parts down at once rests on that moment. Whichever way has
    the smaller error is taken.
    """
    drawn = campaign_model(model, conditions, latencies=False)

    def delay(name: str, kind: str) -> float:
        return delay_h(drawn.components[name], kind, conditions)

    def stretch(name: str, kind: str, distribution: Law) -> Law:
        if distribution.mean == 0:
            return Exponential(delay(name, kind)) if delay(name, kind) else distribution
        return distribution.scaled(1 + delay(name, kind) / distribution.mean)

    if not any(delay(name, kind) for name, part in drawn.components.items() for kind, _ in part.laws()):
        return None
    delayed, stretched = campaign_model(model, conditions, latencies=True), drawn.retimed(stretch)
    unsolved = [parts for parts, _ in long_run_parts(delayed).unsolved if not isinstance(parts, str)]
    choices = []
    if unsolved and not long_run_parts(stretched).unsolved:
        error = sum(
            max(
                (
                    delay(part.name, kind) / distribution.mean
                    for kind, distribution in part.laws()
                    if distribution.mean
                ),
                default=0,
            )
            for parts in unsolved
            for part in parts
        )
        solved = replace(steady_state(stretched), method="approximate")
        choices.append((solved, _bounds(solved).widened(math.exp(-error), math.exp(error))))
        if error < _SMALL_ERROR:
            return choices[0]
    solved = steady_state(delayed)
    return min([*choices, (solved, _bounds(solved))], key=lambda choice: _error(choice[1]))


def _rehearsal_error(model: Model, conditions: Conditions) -> tuple[float, float]:
    """The factors on downtime / uptime if every latency is off by its 95% error, all the same way."""
    if not any(latency.error_s for latency in conditions.latencies.values()):
        return 1.0, 1.0

    def moved(latency: Latency, score: float) -> Latency:
        error_s = score * latency.error_s
        return replace(
            latency,
            added_up_s=max(0.0, latency.added_up_s - error_s),
            added_down_s=max(0.0, latency.added_down_s + error_s),
            added_switch_s=latency.added_switch_s and max(0.0, latency.added_switch_s + error_s),
        )

    variants = [
        {name: moved(latency, score) for name, latency in conditions.latencies.items()}
        for score in (-_SCORE, _SCORE)
    ]
    return downtime_factors(model, conditions, variants)


def downtime_factors(
    model: Model, conditions: Conditions, variants: Iterable[Mapping[str, Latency]]
) -> tuple[float, float]:
    """The least and the greatest factor on downtime / uptime under other latencies, or under the same."""

    def downtime_ratio(latencies: Mapping[str, Latency]) -> float:
        solved = quick_solution(model, replace(conditions, latencies=latencies))
        return ratio(solved.unavailability, solved.availability)

    usual = downtime_ratio(conditions.latencies)
    factors = [downtime_ratio(latencies) / usual for latencies in variants if 0 < usual < math.inf]
    return min([1.0, *factors]), max([1.0, *factors])


def quick_solution(model: Model, conditions: Conditions) -> SteadyState:
    """Solve with exponential times of the same means: rough if shapes matter, but seldom simulated."""
    delayed = campaign_model(model, conditions, latencies=True)
    return steady_state(
        delayed.retimed(
            lambda _, __, distribution: Exponential(distribution.mean) if distribution.mean else distribution
        )
    )
