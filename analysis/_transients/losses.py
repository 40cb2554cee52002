"""Transitions sorted by what they measure."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from ...models._internal import Model
from .._data.transition import Transition
from .declared import Declared

CONFIRMING = 2
"""A state must go against the model in this many trials, and agree in none, to be called its error."""
_ALL_STARTUP, _ALL_REJOIN = 0.25, 0.6
"""Shares of a recovery that a swap shows to be rejoin. A health check's phase alone moves it by a third, so
a recovery is split only when the swaps fall well between."""


class Losses:
    """The transitions of a run, by the component or the state that they tell about."""

    def __init__(self, model: Model, declared: Declared, transitions: Iterable[Transition] = ()) -> None:
        self.model, self.declared = model, declared
        self.states: dict[frozenset[str], list[Transition]] = defaultdict(list)
        """The faults that led to each set of failed components."""
        self.failovers: dict[str, list[Transition]] = defaultdict(list)
        self.failbacks: dict[str, list[Transition]] = defaultdict(list)
        """Repairs of a lone component while the service was up."""
        self.recoveries: dict[str, list[Transition]] = defaultdict(list)
        self._swaps: list[Transition] = []
        self._is_up: dict[frozenset[str], bool] = {}
        for transition in transitions:
            self.add(transition)

    def is_up(self, down: frozenset[str]) -> bool:
        if down not in self._is_up:
            self._is_up[down] = self.model._settles_up(down)
        return self._is_up[down]

    def add(self, transition: Transition) -> None:
        name, down = transition.component, transition.down
        if transition.share is None or not self.model.components.keys() >= {name, *down}:
            return
        if transition.purpose == "swap":
            self._swaps.append(transition)
        elif transition.kind == "fail":
            self.states[down].append(transition)
            if transition.purpose == "sample" and self.is_up(down):
                self.failovers[name].append(transition)
        elif name in self.declared.switched_by_harness:
            return
        elif transition.recovery_s is not None:
            # A repair that ends a stuck fail-over says nothing of how long a start or a rejoin takes.
            if not self.is_up(down | {name}) or self.is_structural(down | {name}):
                self.recoveries[name].append(transition)
        elif transition.purpose == "sample" and not transition.share_before and not transition.share:
            self.failbacks[name].append(transition)

    def against_the_model(self, down: frozenset[str]) -> list[Transition]:
        """The trials in which a state settled otherwise than the model says."""
        expected = 0 if self.is_up(down) else 1
        return [each for each in self.states.get(down, ()) if each.share != expected]

    def is_structural(self, down: frozenset[str]) -> bool:
        """Whether a state went against the model every time, and often enough."""
        return CONFIRMING <= len(self.against_the_model(down)) == len(self.states.get(down, ()))

    def hidden_cuts(self) -> list[frozenset[str]]:
        """The states that the model survives, and the service never did."""
        return [down for down in self.states if self.is_up(down) and self.is_structural(down)]

    def failover_s(self, transition: Transition) -> float:
        """The loss at a fault from which the service recovered by itself."""
        by_the_lab = transition.component in self.declared.switched_by_harness
        return 0.0 if transition.share or by_the_lab else transition.downtime_s()

    def recovery_s(self, transition: Transition, startup_s: float) -> float:
        """The part of the delay after a repair that is the system's. The rest is the lab's latency.

        Where the component has no probe of its own, that is only what swaps show to be the load's start,
        or what the model declares.
        """
        delay_s, declared = transition.recovery_s or 0.0, self.declared
        if transition.timed:
            return delay_s
        return min(delay_s, max(startup_s, declared.startup_s) + declared.rejoin_s(transition.component))

    def startup_s(self) -> float:
        """The part of every recovery that passes after the condition holds again."""
        delays_s = {name: mean_recovery_s(each) for name, each in self.recoveries.items()}
        if not any(delays_s.values()):
            return 0.0
        delay_s = fmean(each for each in delays_s.values() if each)
        # The partner's own fail-over follows a swap too, and hides a rejoin that is shorter.
        faults = (each for seen in self.failovers.values() for each in seen if not each.share)
        failover_s = max(map(_first_outage_s, faults), default=0.0)
        rejoins_s = [
            swap.rest_s + lost_s if lost_s > failover_s + swap.resolution_s else 0.0
            for swap in self._swaps
            if not swap.share and ((lost_s := _first_outage_s(swap)) or swap.rest_s < delay_s / 2)
        ]
        if rejoins_s and failover_s < _ALL_REJOIN * delay_s:
            share = fmean(rejoins_s) / delay_s
            return delay_s * (1 if share < _ALL_STARTUP else 0 if share > _ALL_REJOIN else 1 - share)
        # Where nothing tells the two apart, the model's own choice stands.
        least_s = min(delays_s.values())
        if any(map(self.declared.rejoin_s, delays_s)):
            return min(least_s, self.declared.startup_s)
        timed = all(each.timed for seen in self.recoveries.values() for each in seen)
        redundant = any(self.is_up(frozenset({name})) for name in delays_s)
        always = all(each.recovery_s for seen in self.recoveries.values() for each in seen)
        if timed and (self.declared.startup_s or (always and not redundant)):
            return delay_s if least_s > _ALL_REJOIN * delay_s else least_s
        return 0.0


def mean_recovery_s(transitions: Sequence[Transition]) -> float:
    return fmean(each.recovery_s or 0.0 for each in transitions)


def _first_outage_s(fault: Transition) -> float:
    """How long after a fault the service first answered again. 0 if no more than single probes failed."""
    return next((end for start, end in fault.outages_s if end - start > fault.resolution_s), 0.0)
