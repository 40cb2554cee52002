"""What the service did after one component failed or was repaired."""

import math
from dataclasses import dataclass
from typing import Literal

Purpose = Literal["sample", "swap", "other"]


@dataclass(frozen=True)
class Transition:
    """One fault or repair, watched until the service had settled. Times count from its confirmation.

    A ``sample`` is a lone fault that came as the field would draw it: at random, after a rest. A ``swap``
    is a fault that followed a partner's repair at once, which tells ``rejoin`` from ``startup``.
    """

    component: str
    kind: Literal["fail", "repair"]
    down: frozenset[str]
    """The components that were under a fault of their own afterwards."""
    purpose: Purpose
    outages_s: tuple[tuple[float, float], ...]
    """The spans in which the service's probes failed, from the sending of the action on."""
    held_s: float
    share_before: float
    share: float | None
    """The share of probes that failed once the service had settled. None if that could not be seen."""
    rest_s: float
    """The time since the action before it."""
    resolution_s: float
    """A delay shorter than this cannot be told from the error of the edges."""
    timed: bool
    """Whether the confirmation is when the component itself changed, so that any delay after it is the
    system's. If not, the delay may be the lab's: a command that returns before it has had its effect."""

    @property
    def settled_s(self) -> float:
        """When the service reached the state in which it stayed."""
        if self.share == 0:
            return max(0.0, self.outages_s[-1][1]) if self.outages_s else 0.0
        if self.share == 1:
            return max(0.0, self.outages_s[-1][0])
        return self.held_s / 2

    def downtime_s(self, since_s: float = -math.inf, stay_s: float = math.inf) -> float:
        """The downtime from ``since_s`` until the service had settled.

        With ``stay_s``, each moment counts by the chance that a state of that mean length still holds.
        """
        until_s = self.settled_s if self.share else math.inf
        spans = ((max(start, since_s), min(end, until_s)) for start, end in self.outages_s)
        return sum(held_for_s(end, stay_s) - held_for_s(start, stay_s) for start, end in spans if end > start)

    @property
    def recovery_s(self) -> float | None:
        """For a repair that ended an outage, the downtime after it. None for any other transition."""
        if self.kind != "repair" or self.share_before < 1 or self.share != 0:
            return None
        return lost_s if (lost_s := self.downtime_s(since_s=0)) > self.resolution_s else 0.0


def held_for_s(time_s: float, stay_s: float) -> float:
    """The mean of the lesser of ``time_s`` and an exponential time of mean ``stay_s``."""
    return time_s if time_s <= 0 or stay_s == math.inf else -stay_s * math.expm1(-time_s / stay_s)
