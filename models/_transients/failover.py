"""The service time that fail-overs take, from how often each part fails while the condition holds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Deterministic, Exponential, Floats, Law
from .._exact.groups import long_run_up_down
from .._exact.hosts import HostTree
from .._exact.joining import IndependentGroup, Patterns, SingleVariable
from .._exact.races import mean_of_shorter
from .._exact.spaces import Indices, Mask, NoExactMethod
from .._exact.steady import LongRun, joined

_FAR = 50
"""Mean down times beyond which a part is taken to be repaired."""


class _Fault(NamedTuple):
    """A kind of failure that may start a fail-over.

    It comes ``rate`` times an hour, and keeps its cause down for ``down_h``, a ``share`` of all time. The
    fail-over lasts ``mean_h``, within ``low_h`` and ``high_h``; ``square`` is the mean of its square, and
    ``chance`` that it takes any time.
    """

    rate: float
    share: float
    down_h: float
    mean_h: float
    low_h: float
    high_h: float
    square: float
    chance: float


_Weight = Callable[[_Fault], float]
_Weighed = Callable[[_Weight], IndependentGroup]


class Failovers(NamedTuple):
    """The share of time that fail-overs add to the downtime, with its bounds, and how many start an hour.

    ``busy`` is the mean number that would be under way if every failure started one, and ``interrupted``
    bounds how often an hour the condition fails during one.
    """

    share: float = 0.0
    low: float = 0.0
    high: float = 0.0
    rate: float = 0.0
    busy: float = 0.0
    interrupted: float = 0.0


def failing_over(names: Sequence[str], laws: Mapping[str, Law], lost: Mask) -> Indices:
    """For each row of the components ``lost`` at one event, the one whose `failover` applies, or -1.

    Of several that go down together, it is the one with the longest mean.
    """
    means = np.where(lost, [laws[name].mean if name in laws else 0.0 for name in names], 0.0)
    return np.where(means.any(axis=1), means.argmax(axis=1), -1)


def outage_rate(model: Model, condition: LongRun) -> float:
    """How often an hour the condition fails, by the flows of these groups."""
    frequency = joined(model, condition.groups, condition.width).frequency
    if frequency is None:
        raise NoExactMethod("the rate of its outages is not known")
    return float(np.mean(frequency))


def failovers(model: Model, condition: LongRun, outages: float, failures: float) -> Failovers:
    """``outages`` is the rate at which the condition fails, and ``failures`` bounds that of any part failing.

    A part that is up with chance p leaves the condition holding after A - p B of its failures, where A is
    the availability and B its Birnbaum index. The sum of the second terms is the condition's frequency, with
    a weight on each failure.
    """
    if not model.failovers:
        return Failovers()
    faults: list[_Fault] = []
    weighed = [_weighed(model, group, faults) for group in condition.groups]
    up, down = condition.steady.availability, condition.steady.unavailability

    def while_it_holds(worth: _Weight) -> float:
        groups = [each(lambda fault: worth(fault) * (1 - fault.share)) for each in weighed]
        breaking = outage_rate(model, condition._replace(groups=groups))
        return max(up * math.fsum(fault.rate * worth(fault) for fault in faults) - breaking, 0.0)

    alone = while_it_holds(lambda fault: fault.mean_h)
    shares = np.array([(each.mean_h, each.low_h, each.high_h) for each in faults]).reshape(-1, 3).T
    shares *= [fault.rate for fault in faults]
    busy, least, most = shares.sum(axis=1).tolist()
    if not busy:
        return Failovers()
    tied = any(not isinstance(group, SingleVariable) for group in condition.groups)
    dependence = tied * min(down, up) * sum(each.rate * each.high_h / (1 - each.share) for each in faults)
    in_outages = min(
        failures * sum(fault.rate * fault.square for fault in faults) / 2,
        outages * sum(fault.square / fault.down_h for fault in faults) / 2,
    )
    return Failovers(
        share=alone * -math.expm1(float(np.log1p(-np.minimum(shares[0], 1 - 1e-12)).sum())) / busy,
        low=max((alone - (busy - least) - dependence) * (1 - busy / 2) - in_outages, 0.0),
        high=alone + (most - busy) + dependence,
        rate=while_it_holds(lambda fault: fault.chance),
        busy=most,
        interrupted=min(failures * most, outages * sum(fault.high_h / fault.down_h for fault in faults)),
    )


def _fault(failover: Law, cause: Component, rate: float, share: float, down_h: float) -> _Fault:
    """The down time is known by its mean, and as no shorter than the quickest way back."""
    ways = (cause.repair, cause.escalated_repair, None if cause.visit_online else cause.visit_duration)
    quickest = min((law for law in ways if law), key=lambda law: law.mean, default=Exponential(down_h))
    stretched = quickest.scaled(down_h / quickest.mean)
    mean, wait = mean_of_shorter(failover, stretched), max(down_h - quickest.mean, 0.0)
    low = high = mean
    if wait > 1e-12 * down_h:
        least = mean_of_shorter(failover, quickest)
        low = least + wait * float(failover.survival(_FAR * down_h))
        high = min(least + wait, _capped(failover, down_h))
    square = mean_of_shorter(failover, stretched, 2)
    return _Fault(
        rate, share, down_h, mean, min(low, mean), max(high, mean), square, float(failover.survival(0))
    )


def _capped(law: Law, hours: float) -> float:
    """E[min(T, hours)], which by Jensen's inequality is the most for a down time of that mean."""
    return mean_of_shorter(law, Deterministic(hours))


def _weighed(model: Model, group: IndependentGroup, faults: list[_Fault]) -> _Weighed:
    """Add the group's faults to the list, and give a way to weigh its failures by them."""
    if isinstance(group, HostTree):
        return _of_tree(model, group, faults)
    if isinstance(group, Patterns):
        return _of_patterns(model, group, faults)
    if not isinstance(group, SingleVariable):
        raise NoExactMethod("fail-overs meet visits by the calendar")
    law, rate, fault = model.failovers.get(group.name), float(np.mean(group.up_down.frequency or 0.0)), None
    if law and rate and (part := model.parts[group.name]).repair:
        faults.append(fault := _fault(law, part, rate, long_run_up_down(part).down, part.repair.mean))
    return lambda weight: SingleVariable(
        group.name, group.up_down._replace(frequency=rate * weight(fault) if fault else 0.0)
    )


def _of_tree(model: Model, tree: HostTree, faults: list[_Fault]) -> _Weighed:
    """A host's failure is taken to meet all its guests up, and the bounds allow for one that is not."""
    up: dict[str | None, float] = {None: 1.0}
    hazard: dict[str | None, float] = {None: 0.0}  # of a part and its hosts
    for part in tree.parts:
        failing, repairing = (1 / law.mean if law else 0.0 for law in (part.failure, part.repair))
        above = hazard[part.runs_on]
        up[part.name] = up[part.runs_on] * (
            (repairing + above) / (failing + repairing + above) if failing else 1
        )
        hazard[part.name] = above + failing
    longest: dict[str, str] = {}
    for part in reversed(tree.parts):
        below = [name for name in (part.name, longest.get(part.name)) if name in model.failovers]
        if below:
            longest[part.name] = best = max(below, key=lambda name: model.failovers[name or ""].mean) or ""
            rival = longest.get(part.runs_on or "")
            if part.runs_on and not (rival and model.failovers[rival].mean > model.failovers[best].mean):
                longest[part.runs_on] = best
    own = {}
    for part in tree.parts:
        if part.failure and part.name in longest and up[part.name]:
            rate, share = up[part.name] / part.failure.mean, 1 - up[part.name] / up[part.runs_on]
            written = model.parts[part.name]  # without the rejoin that the tree's repair may hold
            repairing = 1 / written.repair.mean if written.repair else 0.0
            down_h = 1 / (repairing + hazard[part.runs_on]) / up[part.runs_on]
            fault = _fault(model.failovers[longest[part.name]], written, rate, share, down_h)
            own[part.name] = fault._replace(low_h=fault.low_h * up[longest[part.name]] / up[part.name])
    faults += own.values()
    return lambda weight: replace(tree, weights={name: weight(fault) for name, fault in own.items()})


def _of_patterns(model: Model, group: Patterns, faults: list[_Fault]) -> _Weighed:
    """Each cause's mean down time follows from Little's law. Copies share one, as they are not told apart."""
    kind = np.full(len(group.sources), -1)
    own: list[_Fault] = []
    if group.faults is not None:
        parts = [model.parts[name] for name in group.names]
        position = {name: index for index, name in enumerate(group.names)}
        hosts = np.array([position.get(part.runs_on or "", -1) for part in parts])
        host_failed, host_struck = (np.where(hosts < 0, False, mask[:, hosts]) for mask in group.faults)
        causes = group.faults.struck & ~host_struck
        chances, flows = group.chances.mean(axis=1), group.flows.mean(axis=1)
        shares = chances @ (group.faults.failed & ~host_failed) / np.maximum(chances @ ~host_failed, 1e-300)
        rates = flows @ causes
        chosen = failing_over(
            group.names, model.failovers, group.faults.struck & group.serving[group.sources]
        )
        for index, cause in np.unique(np.stack([chosen, causes.argmax(axis=1)])[:, chosen >= 0], axis=1).T:
            rows = (chosen == index) & (causes.argmax(axis=1) == cause)
            alike = _alike(parts, parts[cause])
            if rate := float(flows[rows].sum()):
                down_h = float(shares[alike].sum() / rates[alike].sum())
                kind[rows] = len(own)
                law = model.failovers[group.names[index]]
                own.append(_fault(law, parts[cause], rate, float(shares[alike].mean()), down_h))
    faults += own

    def weighed(weight: _Weight) -> Patterns:
        weights: Floats = np.array([*map(weight, own), 0.0])
        return replace(group, flows=group.flows * weights[kind, None])

    return weighed


def _alike(parts: Sequence[Component], one: Component) -> Mask:
    return np.array([part.family == one.family and part.repair == one.repair for part in parts])
