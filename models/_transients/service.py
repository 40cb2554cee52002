"""From the steady state of the condition to that of the service, which also waits for `failover` and
`startup`."""

from dataclasses import replace

from .._core.model import Model
from .._distributions.distributions import Deterministic, Exponential
from .._exact.groups import markov_of
from .._exact.joining import IndependentGroup, SingleVariable
from .._exact.races import chance_of_outlasting, mean_of_shorter
from .._exact.spaces import NoExactMethod
from .._exact.steady import LongRun, SteadyState
from .failover import failovers, outage_rate

_HARMFUL = ("fail", "fail_idle", "fail_common", "visit_due")
_SHORT = 0.02
"""The chance of another failure during a transient, above which the bounds would be wider than about 1%."""


def failure_rate(model: Model) -> float:
    """How often an hour some component goes down, at most."""
    return sum(
        1 / law.mean
        for parts in model.groups
        for part in parts
        for kind, law in part.laws()
        if kind in _HARMFUL
    )


def are_long(model: Model) -> bool:
    """Whether other failures often come before a transient has ended."""
    if not (rate := failure_rate(model)):
        return False
    rejoins = (part.rejoin for parts in model.groups for part in parts)
    laws = {law for law in (model.startup, *model.failovers.values(), *rejoins) if law}
    return any(law.survival(_SHORT / rate) > 0.25 for law in laws)


def service_of(model: Model, condition: LongRun, low: float, high: float) -> SteadyState:
    """``low`` and ``high`` bound the condition's unavailability. Raises NoExactMethod."""
    steady = condition.steady
    up, down = steady.availability, steady.unavailability
    if not (model.failovers or model.startup) or not up:
        return _bounded(steady, low, high)
    if not model.formula.is_coherent:
        raise NoExactMethod("the condition has `not` or `xor`")
    if steady.mean_uptime_h:
        outages = up / steady.mean_uptime_h
    else:
        condition = condition._replace(groups=_standing_still(model, condition))
        outages = outage_rate(model, condition)
    failures = failure_rate(model) + sum(_fastest_fall(model, name) for name in model.blocks)
    over = failovers(model, condition, outages, failures)
    lost, least, most, returns = 0.0, 0.0, 0.0, outages
    if model.startup and outages:
        uptime = up / outages
        lost = outages * mean_of_shorter(model.startup, Exponential(uptime))
        most = outages * mean_of_shorter(model.startup, Deterministic(uptime))
        least = outages * mean_of_shorter(model.startup, Exponential(min(1 / failures, uptime)))
        least *= (1 - _early_failure(model, model.startup.mean)) * (1 - min(over.busy, 1))
        least = max(least - over.interrupted * model.startup.mean, 0.0) * low / down
        most *= high / down if down else 1
        returns = outages * chance_of_outlasting(Exponential(uptime), model.startup)
    added = over.share + lost - over.share * lost / up
    frequency = (returns + over.rate * (1 - lost / up)) * (1 - over.share / up)
    up, down = max(up - added, 0.0), min(down + added, 1.0)
    known = frequency > 0 and all(part.availability is None for parts in model.groups for part in parts)
    steady = replace(
        steady,
        availability=up,
        unavailability=down,
        mean_uptime_h=up / frequency if known else None,
        mean_downtime_h=down / frequency if known else None,
    )
    return _bounded(steady, min(low + over.low + least, down), min(max(high + over.high + most, down), 1.0))


def _bounded(steady: SteadyState, low: float, high: float) -> SteadyState:
    if low == high:
        return steady
    if steady.method != "exact":
        return replace(steady, unavailability_interval=(low, high))
    note = "the transients are taken to be short beside other times; the interval bounds what that changes"
    return replace(
        steady, method="approximate", unavailability_interval=(low, high), notes=(*steady.notes, note)
    )


def _standing_still(model: Model, condition: LongRun) -> list[IndependentGroup]:
    """The groups, in which a part with a fixed availability never changes."""
    groups = []
    for group in condition.groups:
        if isinstance(group, SingleVariable) and group.up_down.frequency is None:
            if group.name in model.blocks:
                raise NoExactMethod(f"{group.name} has no single rate of outages")
            group = SingleVariable(group.name, group.up_down._replace(frequency=0.0))
        groups.append(group)
    return groups


def _fastest_fall(model: Model, block: str) -> float:
    """The highest rate at which a chain or a net leaves one of its up states for a down one."""
    markov = markov_of(model, block)
    return float((markov.chain.rates @ (~markov.up).astype(float))[markov.up].max(initial=0.0))


def _early_failure(model: Model, hours: float) -> float:
    """The chance that a clock with a memory, started as the condition returns, fires within ``hours``.

    Two calendars may be timed so that it does so always.
    """
    laws = [
        (kind, law)
        for parts in model.groups
        for part in parts
        for kind, law in part.laws()
        if kind in _HARMFUL and not isinstance(law, Exponential)
    ]
    if sum(kind == "visit_due" for kind, _ in laws) > 1:
        return 1.0
    return min(sum(float(law.cdf(hours)) for _, law in laws), 1.0)
