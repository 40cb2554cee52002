"""Findings about measured transients: their size, the line to add, and what they are worth in the field."""

from collections.abc import Iterator, Sequence

from ..._base.format import counted, format_duration, listed
from .._data.record import Finding
from .._transients.losses import Losses
from .._transients.measured import STUCK_MEAN_H, Transient, own_switch_s
from .estimate import YEAR_S, FieldEstimate
from .states import FieldStates
from .wording import AT_EACH, CAUSE_NAMES, WORTH_TELLING

_SHORT = 0.02
"""With transients up to this share of a repair, the estimate is within 2% of a pair's exact chain."""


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
                f"{format_duration(each.mean_s * (each.trials - each.stuck) / each.lossy)} each, as when "
                "only the leader's fault calls an election."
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
        matters = abs(cause.downtime_s_per_year) > WORTH_TELLING * field.downtime_s_per_year
        if matters and cause.kind in AT_EACH and cause.components:
            repair_s = min(states.stay_s(frozenset({name})) for name in cause.components)
            if abs(cause.mean_s) > _SHORT * repair_s:
                yield Finding(
                    "long_transient",
                    cause.components,
                    f"The {CAUSE_NAMES[cause.kind]} of {format_duration(abs(cause.mean_s))} is not short "
                    f"beside a repair of {format_duration(repair_s)}, so the field estimate may be off by "
                    f"some {min(1.0, abs(cause.mean_s) / repair_s):.0%} of what it adds. Declare it, and "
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
