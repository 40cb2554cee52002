"""The field estimate and the measured transients in words."""

from collections.abc import Iterator, Sequence

from ..._base.format import counted, format_availability, format_duration, listed
from .._data.record import Finding
from .._transients.losses import Losses
from .._transients.measured import STUCK_MEAN_H, Transient, own_switch_s
from .estimate import YEAR_S, Cause, FieldEstimate
from .states import FieldStates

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
_AT_EACH = {
    "failover": "fault",
    "failback": "repair",
    "rejoin": "recovery",
    "startup": "recovery",
    "ride_through": "cut",
}
_WORTH_TELLING = 0.01
"""A cause under this share of the downtime is left to the table."""
_SHORT = 0.02
"""With transients up to this share of a repair, the estimate is within 2% of a pair's exact chain."""


def a_year(unavailability: float) -> str:
    return format_duration(unavailability * YEAR_S)


def field_sentence(field: FieldEstimate) -> str:
    """``Down 57 s a year (56 s to 59 s); the model says 49 s. 8 s is fail-over: 0.37 s at each fault
    of...``"""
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
        if abs(total_s) < _WORTH_TELLING * field.downtime_s_per_year:
            continue
        text += f" {format_duration(abs(total_s))} is {'saved by ' * (total_s < 0)}{CAUSE_NAMES[kind]}: "
        names = {name for cause in causes for name in cause.components}
        if kind in _AT_EACH:
            mean_s = sum(cause.mean_s * cause.trials for cause in causes) / sum(
                cause.trials for cause in causes
            )
            event = "fault that cuts it" if kind == "ride_through" else _AT_EACH[kind]
            text += f"{format_duration(abs(mean_s))} at each {event}" + (
                f" of {listed(names, 'or')}." if kind != "ride_through" else "."
            )
        else:
            text += "; ".join(listed(cause.components) for cause in causes[:4]) + "."
    return text


def not_seen(field: FieldEstimate) -> Iterator[str]:
    """What the estimate rests on, and what could matter and did not show."""
    if field.interval_with_uncertainty:
        low, high = map(a_year, field.interval_with_uncertainty)
        yield f"With the study's uncertainty on its parameters, it is {low} to {high} a year."
    yield "The times to failure and to repair are the study's own, and were not measured."
    if field.lone_faults:
        yield (
            f"A fail-over that sticks once in about {max(1, field.lone_faults // 3):,} faults could "
            "have gone unseen in "
            f"{counted(field.lone_faults, 'trial')}. It would cost a whole repair each time: up to "
            f"{a_year(field.may_stick)} a year."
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


def study_value(losses: Losses, transient: Transient) -> str:
    """The transient as a study file writes it."""
    names = transient.components
    less_s = own_switch_s(losses, transient.key, names[0]) if names else 0.0
    mean_s = max(0.0, transient.mean_s - less_s) if transient.mean_s > transient.declared_s / 100 else 0.0
    time = format_duration(mean_s).replace(" ", "")
    if not transient.stuck:
        return time
    share = round(transient.stuck / transient.trials, 4)
    recovers = format_duration(max(mean_s, 1e-6)).replace(" ", "")
    branches = ((1 - share, recovers), (share, f"{STUCK_MEAN_H / 8760:g}y"))
    listing = ", ".join(f"{{weight: {weight:.4g}, mean: {mean}}}" for weight, mean in branches)
    return f"{{hyperexponential: [{listing}]}}"


def transient_findings(
    losses: Losses, transients: Sequence[Transient], states: FieldStates | None
) -> Iterator[Finding]:
    """Name each transient, its size, the line to add, and what it is worth in the field."""
    for each in transients:
        names, mean = listed(each.components, "or") if each.components else "", format_duration(each.mean_s)
        low, high = map(format_duration, each.interval_s)
        size = f"{mean} on average ({low} to {high}, in {counted(each.trials, 'trial')})"
        size = size if each.trials > 1 else f"{mean} (in 1 trial)"
        message = {
            "failover": f"A fail-over loses {size} at each fault of {names}.",
            "rejoin": f"After its repair, {names} takes {size} to rejoin.",
            "startup": f"Once the condition holds again, the service takes {size} to start.",
        }[each.key]
        if each.key == "failover" and 0 < each.lossy < 0.75 * each.trials:
            message += (
                f" It showed at {each.lossy:,} of those faults, for "
                f"{format_duration(each.mean_s * (each.trials - each.stuck) / each.lossy)} each, "
                "as when only the leader's fault calls an election."
            )
        if each.stuck:
            message += (
                f" At {each.stuck:,} of them it stuck, and the service did not recover until the repair."
            )
        message += f" The model has {format_duration(each.declared_s) if each.declared_s else 'none'}."
        spare = losses.declared.spare_of.get(each.components[0]) if each.key == "failover" else None
        if spare and not each.stuck:
            kind, line = (
                "slow_switch_over" if each.mean_s > each.declared_s else "failover",
                f"`switch: {mean.replace(' ', '')}` for {spare.name}",
            )
        else:
            kind = "stuck_failover" if each.stuck else each.key
            line = f"`{each.key}: {study_value(losses, each)}` " + (
                f"for {listed(each.components)}" if names else "at the top of the study"
            )
        message += f" Write {line}."
        if states:
            worth_s = _worth_s(losses, each, states)
            message += (
                f" In the field that is {format_duration(abs(worth_s))} a year "
                f"{'more' if worth_s > 0 else 'less'}."
            )
        yield Finding(kind, each.components, message)


def long_transients(field: FieldEstimate, states: FieldStates) -> Iterator[Finding]:
    for cause in field.causes:
        matters = abs(cause.downtime_s_per_year) > _WORTH_TELLING * field.downtime_s_per_year
        if matters and cause.kind in _AT_EACH and cause.components:
            repair_s = min(states.stay_s(frozenset({name})) for name in cause.components)
            if abs(cause.mean_s) > _SHORT * repair_s:
                yield Finding(
                    "long_transient",
                    cause.components,
                    f"The {CAUSE_NAMES[cause.kind]} of {format_duration(abs(cause.mean_s))} is not "
                    "short beside a repair of "
                    f"{format_duration(repair_s)}, so the field estimate may be off by some "
                    f"{min(1.0, abs(cause.mean_s) / repair_s):.0%} of what it adds. Declare it, and "
                    "`ninelab solve` counts it exactly.",
                )
                return


def _worth_s(losses: Losses, transient: Transient, states: FieldStates) -> float:
    """By how much it changes the downtime a year."""
    change_s = transient.mean_s - transient.declared_s
    if transient.key != "failover":
        names = transient.components or states.recoveries_per_s
        return YEAR_S * change_s * sum(states.recoveries_per_s.get(name, 0.0) for name in names)
    stuck = transient.stuck / transient.trials
    return YEAR_S * sum(
        states.survived_per_s.get(name, 0.0)
        * (change_s + stuck * (states.stay_s(frozenset({name})) - transient.mean_s))
        for name in transient.components
    )
