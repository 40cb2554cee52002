"""The field estimate in words."""

from collections.abc import Iterator
from statistics import fmean

from ..._base.format import counted, format_availability, format_duration, listed
from .estimate import YEAR_S, Cause, FieldEstimate

CAUSE_NAMES = {
    "model": "outages that the model has",
    "failover": "fail-over",
    "stuck_failover": "fail-over that sticks",
    "failback": "fail-back",
    "rejoin": "rejoin",
    "startup": "start-up",
    "ride_through": "ride-through",
    "hidden_single_point_of_failure": "a single point of failure",
    "hidden_cut_set": "a cut set that the model lacks",
    "unknown_redundancy": "redundancy that the model lacks",
}
AT_EACH = {
    "failover": "fault",
    "failback": "repair",
    "rejoin": "recovery",
    "startup": "recovery",
    "ride_through": "outage",
}
WORTH_TELLING = 0.01
"""A cause under this share of the downtime is left to the table."""


def a_year(unavailability: float) -> str:
    return format_duration(unavailability * YEAR_S)


def field_sentence(field: FieldEstimate) -> str:
    """The downtime a year, the model's figure, and the causes that make the difference."""
    low, high = map(a_year, field.interval)
    value, modelled = a_year(field.unavailability), a_year(field.model_unavailability)
    text = f"Down {value} a year" + (f" ({low} to {high})" if low != high else "")
    text += ", as the model says." if value == modelled else f"; the model says {modelled}."
    by_kind: dict[str, list[Cause]] = {}
    for cause in field.causes:
        if cause.kind != "model" and cause.downtime_s_per_year:
            by_kind.setdefault(cause.kind, []).append(cause)
    for kind, causes in list(by_kind.items())[:3]:
        total_s = sum(cause.downtime_s_per_year for cause in causes)
        if abs(total_s) < WORTH_TELLING * field.downtime_s_per_year:
            continue
        text += f" {format_duration(abs(total_s))} is {'saved by ' * (total_s < 0)}{CAUSE_NAMES[kind]}: "
        names = {name for cause in causes for name in cause.components}
        if kind in AT_EACH:
            lost_s = fmean([cause.mean_s for cause in causes], [cause.trials for cause in causes])
            text += f"{format_duration(abs(lost_s))} at each {AT_EACH[kind]}"
            text += "." if kind == "ride_through" else f" of {listed(names, 'or')}."
        else:
            text += "; ".join(listed(cause.components) for cause in causes[:4]) + "."
    return text


def not_seen(field: FieldEstimate) -> Iterator[str]:
    """What the estimate rests on, and what could matter and did not show."""
    if field.interval_with_uncertainty:
        low, high = map(a_year, field.interval_with_uncertainty)
        yield f"With the study's uncertainty on its parameters, it is {low} to {high} a year."
    yield "The times to failure and to repair are the study's own, and were not measured."
    if any(cause.kind == "stuck_failover" for cause in field.causes):
        yield (
            f"The fail-over may stick more often than it did here, for {a_year(field.may_stick)} a year more."
        )
    elif field.lone_faults:
        yield (
            f"A fail-over that sticks once in about {max(1, field.lone_faults // 3):,} faults could have "
            f"gone unseen in {counted(field.lone_faults, 'trial')}. It would cost a whole repair each time: "
            f"up to {a_year(field.may_stick)} a year."
        )
    if field.untested:
        likeliest = f" The likeliest has {listed(field._untried[0][0])} down." if field._untried else ""
        yield f"States that were never tried hold for {a_year(field.untested)} a year.{likeliest}"
    if field.bound > field.interval[1]:
        availability = format_availability(1 - field.bound, field.bound)
        yield (
            f"Allowing for all that, it is at most {a_year(field.bound)} a year: an availability of "
            f"{availability}."
        )


def target_sentence(field: FieldEstimate, unavailability: float) -> str:
    target = f"The target of {100 * (1 - unavailability):.12g}% ({a_year(unavailability)} a year)"
    more = field.trials_to_reach(unavailability)
    if more == 0:
        return f"{target} is met, even by the bound."
    if field.interval[0] > unavailability:
        return f"{target} is missed."
    if more is None:
        hindrance = (
            "the interval" if field.interval[1] > unavailability else "the states that were never tried"
        )
        return f"{target} is not shown to be met: {hindrance} alone may exceed it."
    return (
        f"{target} is met by the interval, but not by the bound. That would take {more:,} more clean trials."
    )
