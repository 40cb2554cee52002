"""The field's unavailability, from the model's frequencies and the losses that trials measured.

    U = sum over states of p(s) d(s) + sum over transitions of f(t) c(t)

It is worked out as the model's own figure, plus each frequency times what the trials differ by from the
model. So all that was not tried keeps the model's value. See Powell, Martins, Arlat and Crouzet, "Estimators
for fault tolerance coverage evaluation" (1995), for stratified fault injection.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from statistics import fmean

from .._data.failed_sets import cut_kind
from .._statistics.stratified import stratified_total
from .._transients.losses import Losses
from .states import FieldStates
from .strata import EventClass, event_classes

YEAR_S = 8760 * 3600.0
_TRANSIENTS = {"fault": "failover", "repair": "failback", "state": "ride_through"}


@dataclass(frozen=True)
class Cause:
    """One source of downtime in the field. ``mean_s`` is the loss at each event.

    ``kind`` is ``failover``, ``stuck_failover``, ``failback``, ``rejoin``, ``startup``, ``ride_through``,
    that of a structural finding, or ``model`` for the outages that the model has and the trials did not
    change.
    """

    kind: str
    components: tuple[str, ...]
    trials: int
    mean_s: float
    downtime_s_per_year: float


@dataclass(frozen=True)
class FieldEstimate:
    """The unavailability in the field. The times to failure and to repair are the model's, not measured."""

    unavailability: float
    interval: tuple[float, float]
    """It holds if the testbed behaves as it was seen to."""
    bound: float
    """It also allows for states that were never tried, and for a fail-over that sticks too seldom to have
    shown."""
    model_unavailability: float
    untested: float
    """The probability of the states that were never tried."""
    causes: tuple[Cause, ...]
    lone_faults: int
    """The trials in which one redundant component was failed."""
    may_stick: float
    """The part of ``bound`` that is for a fail-over that sticks. It falls as one over ``lone_faults``."""
    interval_with_uncertainty: tuple[float, float] | None = None
    """With the study's ``uncertainty`` on its parameters too."""
    _classes: Sequence[EventClass] = field(default=(), repr=False, compare=False)
    _untried: Sequence[tuple[frozenset[str], float]] = field(default=(), repr=False, compare=False)
    """Those of the likeliest states that were never tried, in falling order of probability."""

    @property
    def downtime_s_per_year(self) -> float:
        return self.unavailability * YEAR_S

    def trials_to_reach(self, unavailability: float) -> int | None:
        """How many more clean lone faults would bring the bound this low. None if no number would."""
        if self.bound <= unavailability:
            return 0
        room = unavailability - (self.bound - self.may_stick)
        return math.ceil(self.lone_faults * (self.may_stick / room - 1)) if room > 0 else None

    def to_dict(self) -> dict[str, object]:
        figures = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return {key: list(value) if isinstance(value, tuple) else value for key, value in figures.items()} | {
            "downtime_s_per_year": self.downtime_s_per_year,
            "causes": [asdict(cause) | {"components": list(cause.components)} for cause in self.causes],
        }


def estimate_field(
    losses: Losses, states: FieldStates, injected: frozenset[str], modelled: float, confidence: float
) -> FieldEstimate:
    """``modelled`` is the model's own unavailability in the field."""
    classes = event_classes(losses, states, injected)
    total, low, high = stratified_total([each.stratum for each in classes], confidence)
    rest = modelled - math.fsum(each.per_s * each.declared_s for each in classes)
    # A delay after a repair has one edge that the probes saw, and one that was read back.
    blur = sum(
        each.per_s * fmean(sample.resolution_s / 4 * bool(sample.transient_s) for sample in each.samples)
        for each in classes
        if each.event == "recovery"
    )
    value, low, high = (min(1.0, max(0.0, rest + each)) for each in (total, low - blur, high + blur))

    tried_down = [down for down, trials in losses.states.items() if all(each.share == 1 for each in trials)]
    untried = [
        (down, chance)
        for down, chance in states.likeliest.items()
        if down not in losses.states and not any(cut <= down for cut in tried_down)
    ]
    faults = [each for each in classes if each.event == "fault"]
    may_stick = _may_stick(losses, states, faults, confidence)
    unseen = states.unlisted + math.fsum(chance for down, chance in untried if states.is_up(down))
    causes = sorted(_causes(classes, losses), key=lambda cause: -abs(cause.downtime_s_per_year))
    outages = value * YEAR_S - math.fsum(cause.downtime_s_per_year for cause in causes)
    per_s = sum(states.recoveries_per_s.values())
    causes.append(Cause("model", (), 0, outages / YEAR_S / per_s if per_s else 0.0, outages))
    return FieldEstimate(
        unavailability=value,
        interval=(low, high),
        bound=min(1.0, high + may_stick + unseen),
        model_unavailability=modelled,
        untested=states.unlisted + math.fsum(chance for _, chance in untried),
        causes=tuple(causes),
        lone_faults=sum(len(each.samples) for each in faults),
        may_stick=may_stick,
        _classes=classes,
        _untried=untried,
    )


def _may_stick(losses: Losses, states: FieldStates, faults: Sequence[EventClass], confidence: float) -> float:
    """What a fail-over that sticks too seldom to have shown may add, where it would add most.

    After n clean trials, 95% confidence leaves room for three such: the rule of three. Components that
    stand in for each other were drawn together, so their trials are counted together.
    """
    most = 0.0
    for group in states.partners:
        own = [each for each in faults if each.components & group]
        names = group.union(*(each.components for each in own))
        tried = {name: len(trials) for name in names if (trials := losses.states.get(frozenset({name})))}
        down = sum(states.survived_per_s[name] * states.stay_s(frozenset({name})) for name in tried)
        count = sum(len(each.samples) for each in own) or sum(tried.values())
        most = max(most, down * min(1.0, -math.log(1 - confidence) / max(count, 1)))
    return most


def _causes(classes: Sequence[EventClass], losses: Losses) -> Iterator[Cause]:
    startup_s = losses.startup_s()
    for each in classes:
        names, count, per_year = tuple(sorted(each.components)), len(each.samples), each.per_s * YEAR_S
        transient_s = fmean(sample.transient_s for sample in each.samples)
        settled_s = fmean(sample.settled_s for sample in each.samples)
        if each.event == "recovery":
            starting_s = transient_s if startup_s > 0.75 * transient_s else startup_s
            parts = {"startup": starting_s, "rejoin": transient_s - starting_s}
            yield from (
                Cause(kind, names, count, lost, lost * per_year) for kind, lost in parts.items() if lost
            )
            continue
        if transient_s or each.event == "fault":
            seen_s = fmean(
                [sample.as_seen_s for sample in each.samples if each.event != "fault" or not sample.settled_s]
                or [0.0]
            )
            yield Cause(_TRANSIENTS[each.event], names, count, seen_s, transient_s * per_year)
        if each.event == "fault":
            kind = "stuck_failover"
        else:
            kind = "unknown_redundancy" if each.declared_s else cut_kind(each.components)
            settled_s -= each.declared_s
        if abs(settled_s) > 1e-9 * each.declared_s:
            yield Cause(kind, names, count, settled_s, settled_s * per_year)
