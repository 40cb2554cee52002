"""Solve a model under an observation's conditions, and bound the error of that prediction."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..._base.errors import InputError
from ..._base.format import listed
from ...models._internal import Exponential, Law, Model, SteadyState, long_run_parts, steady_state
from .._data.record import Conditions, Latency, Prediction, Record
from .._statistics.intervals import Interval, ratio
from .campaign_model import campaign_model, delay_h, require_following

_SCORE = 1.96
"""The normal quantile of a two-sided 95% interval."""
_SMALL_ERROR = 0.005
"""A simulation does no better than this relative error in the time that it is given."""
_USABLE_ERROR = 0.25
"""A simulated field availability with a larger relative error is left out. A judgement: a rough figure helps,
but one that rests on a handful of simulated outages misleads."""


def predict(model: Model, conditions: Conditions | None = None) -> Prediction:
    """Predict a campaign run under ``conditions``, or with none the model as written.

    The prediction is exact where the model has an exact solution and only the latencies' means matter.
    ``unavailability_range`` holds what error there is, that of the rehearsed latencies included.
    """
    if conditions is None:
        solved = steady_state(model)
        return _prediction(solved, _bounds(solved), solved.availability, solved.availability)
    require_following(model, conditions)
    drawn = campaign_model(model, conditions, latencies=False)
    as_written = steady_state(drawn)
    solved, bounds = _with_latencies(model, conditions, drawn) or (as_written, _bounds(as_written))
    bounds = bounds.widened(*_rehearsal_error(model, conditions))

    field = steady_state(model)
    known = field.method == "exact" or _error(_bounds(field)) < _USABLE_ERROR
    return _prediction(solved, bounds, as_written.availability, field.availability if known else None)


def with_model(record: Record, model: Model) -> Record:
    """The same observation with another model's prediction, made under the record's own conditions."""
    conditions = record.conditions
    if conditions and conditions.injected.isdisjoint(model.components):
        cause = f"this model has none of the components that the run failed: {listed(conditions.injected)}"
        raise InputError(cause, model.document.file)
    return replace(record, model=model, prediction=predict(model, conditions))


def _prediction(solved: SteadyState, bounds: Interval, as_written: float, field: float | None) -> Prediction:
    return Prediction(
        availability=solved.availability,
        unavailability=solved.unavailability,
        as_written=as_written,
        field_availability=field,
        unavailability_range=bounds.unavailability if bounds.low_ratio < bounds.high_ratio else None,
        mean_uptime_s=solved.mean_uptime_h and 3600 * solved.mean_uptime_h,
        mean_downtime_s=solved.mean_downtime_h and 3600 * solved.mean_downtime_h,
        method=solved.method,
    )


def _bounds(solved: SteadyState) -> Interval:
    if solved.unavailability_interval:
        return Interval.of_unavailability(*solved.unavailability_interval)
    exact = ratio(solved.unavailability, solved.availability)
    return Interval(exact, exact)


def _error(bounds: Interval) -> float:
    """The relative half-width."""
    return math.log(ratio(bounds.high_ratio, bounds.low_ratio)) / 2


def _with_latencies(
    model: Model, conditions: Conditions, drawn: Model
) -> tuple[SteadyState, Interval] | None:
    """Solve with the latencies added to the drawn times.

    A shifted distribution has no Markov chain, so a dependent group is simulated, or its distributions are
    stretched. Stretching one to the shifted mean changes its k-th moment by at most k - 1 times the delay's
    share of that mean, and an outage that needs k parts down at once rests on that moment. Whichever way has
    the smaller error is taken.
    """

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
