"""What each trial says of the field: the seconds lost at one kind of event, beyond what the model says."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Literal

from .._data.transition import Transition, held_for_s
from .._statistics.stratified import Stratum, pooled_variance
from .._transients.losses import Losses
from .states import FieldStates

Event = Literal["fault", "repair", "recovery", "state"]

_OWN_STRATUM = 5
"""Components with fewer trials than this are taken together: so few often show no spread at all."""
_ALIKE_FREQUENCY = 4
"""But only those whose frequencies are within this factor, so that a rare one cannot speak for a common
one."""


@dataclass(frozen=True)
class Sample:
    """One trial's loss in the field, in seconds."""

    transient_s: float
    settled_s: float = 0.0
    """From the probes that go on failing, until the repair."""
    as_seen_s: float = 0.0
    """The transient as it was measured, not cut short by any repair."""
    resolution_s: float = 0.0


@dataclass(frozen=True)
class EventClass:
    """Events of one kind, with their field frequency, the loss that the model gives each, and their trials.

    A ``fault`` is one that the condition survives, and a ``repair`` the one that follows it. A ``recovery``
    is a repair that ends an outage. A ``state`` is a stay in a cut set, or with several components failed.
    """

    event: Event
    components: frozenset[str]
    per_s: float
    declared_s: float
    samples: Sequence[Sample]
    unseen_s: float = 0.0
    least_variance: float = 0.0

    @cached_property
    def stratum(self) -> Stratum:
        losses_s = [each.transient_s + each.settled_s for each in self.samples]
        # Two edges, each anywhere within a probe interval, which is half of the resolution.
        rounding = fmean(each.resolution_s**2 / 24 * bool(each.transient_s) for each in self.samples)
        return Stratum(self.per_s, losses_s, self.least_variance, self.unseen_s, rounding)


def event_classes(losses: Losses, states: FieldStates, injected: frozenset[str]) -> list[EventClass]:
    """Those that have been tried. The model's own figure stands for the rest."""
    declared, startup_s = losses.declared, losses.startup_s()

    def stay_s(name: str) -> float:
        return states.stay_s(frozenset({name}))

    def fault(name: str, each: Transition) -> Sample:
        stay, seen_s = stay_s(name), losses.failover_s(each)
        lost_s = each.downtime_s(stay_s=stay) if seen_s else 0.0
        return Sample(lost_s, (each.share or 0.0) * stay, seen_s, each.resolution_s)

    def repair(_: str, each: Transition) -> Sample:
        return Sample(each.downtime_s(), 0.0, each.downtime_s(), each.resolution_s)

    def recovery(_: str, each: Transition) -> Sample:
        lost_s = losses.recovery_s(each, startup_s)
        return Sample(lost_s, 0.0, lost_s, each.resolution_s)

    def failover_s(name: str) -> float:
        return 0.0 if name in declared.switched_by_harness else declared.failover_s(name, stay_s(name))

    survived = {name: per_s for name, per_s in states.survived_per_s.items() if name in injected}
    recovered = {name: states.recoveries_per_s.get(name, 0.0) for name in losses.recoveries}
    # A hidden single point of failure is a state, and says nothing of other components' fail-overs.
    failing_over = {
        name: per_s for name, per_s in survived.items() if not losses.is_structural(frozenset({name}))
    }
    return [
        *_by_component(
            "fault",
            losses.failovers,
            failing_over,
            fault,
            failover_s,
            lambda name: declared.typical_failover_s(name, stay_s(name)),
        ),
        *_by_component("repair", losses.failbacks, survived, repair, lambda _: 0.0, lambda _: 0.0),
        *(
            each
            for redundant in (True, False)  # a lone part's start says nothing of a rejoin
            for each in _by_component(
                "recovery",
                losses.recoveries,
                {
                    name: per_s
                    for name, per_s in recovered.items()
                    if per_s and (name in survived) == redundant
                },
                recovery,
                lambda name: declared.rejoin_s(name) + declared.startup_s,
                lambda _: 0.0,
            )
        ),
        *_by_state(losses, states, survived),
    ]


def _by_component(
    event: Event,
    trials: Mapping[str, Sequence[Transition]],
    per_s: Mapping[str, float],
    sample: Callable[[str, Transition], Sample],
    declared_s: Callable[[str], float],
    unseen_s: Callable[[str], float],
) -> Iterator[EventClass]:
    """Components with few trials, or none, share one class with their like."""
    seen = {name: [sample(name, each) for each in trials.get(name, ())] for name in per_s}
    groups = [[name] for name in sorted(seen) if len(seen[name]) >= _OWN_STRATUM]
    most = max(per_s.values(), default=0.0)
    sparse: dict[tuple[float, int], list[str]] = {}
    for name in sorted(seen):
        if len(seen[name]) < _OWN_STRATUM:
            sparse.setdefault(
                (declared_s(name), int(math.log(most / per_s[name], _ALIKE_FREQUENCY))), []
            ).append(name)
    groups += [names for names in sparse.values() if any(seen[name] for name in names)]
    pooled = [[each for name in names for each in seen[name]] for names in groups]
    spread = pooled_variance([each.transient_s + each.settled_s for each in samples] for samples in pooled)
    for names, samples in zip(groups, pooled, strict=True):
        yield EventClass(
            event,
            frozenset(names),
            sum(per_s[name] for name in names),
            declared_s(names[0]),
            samples,
            max(map(unseen_s, names)),
            # What varies in its like may be what its own few trials have not shown yet.
            spread * min(1.0, _OWN_STRATUM / len(samples)) ** 2,
        )


def _by_state(losses: Losses, states: FieldStates, survived: Mapping[str, float]) -> Iterator[EventClass]:
    hidden = losses.hidden_cuts()
    for down, trials in losses.states.items():
        up, stay_s = losses.is_up(down), states.stay_s(down)
        if not states.probability(down) or stay_s == float("inf") or any(cut < down for cut in hidden):
            continue
        if up and len(down) == 1:
            if down in hidden:
                yield EventClass(
                    "state",
                    down,
                    survived.get(min(down), 0.0),
                    0.0,
                    [Sample(0.0, (each.share or 0) * stay_s) for each in trials],
                )
            continue
        samples = [
            Sample(
                -_ridden_s(each, stay_s) * (not up),
                (each.share or 0.0) * stay_s,
                -_ridden_s(each) * (not up),
                each.resolution_s,
            )
            for each in trials
        ]
        yield EventClass("state", down, states.probability(down) / stay_s, 0.0 if up else stay_s, samples)


def _ridden_s(fault: Transition, stay_s: float = float("inf")) -> float:
    """For how long a cache or a battery carried the service past a fault that took it down in the end."""
    if not fault.timed or fault.share != 1 or fault.settled_s <= fault.resolution_s:
        return 0.0
    return held_for_s(fault.settled_s, stay_s) - fault.downtime_s(since_s=0, stay_s=stay_s)
