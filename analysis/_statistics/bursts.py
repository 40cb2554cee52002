"""Telling a burst of failed probes from separate outages.

Behind a balancer that has not yet dropped a dead server, every second probe fails. That is one outage. The
probes that pass meanwhile still count as uptime: only the number of outages is affected.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._data.record import Record
from .._data.timeline import DOWN, UNOBSERVED, Timeline

GAP_PROBES = 10
"""In a campaign, failures this many probes apart are one burst if no action came between. That holds a
balancer with up to ten servers."""
_WATCHED_GAP_PROBES = 3
"""Without actions to go by, the gap is kept short, so that separate outages are seldom joined."""


@dataclass
class BurstRule:
    """Is asked about each time that the service goes down, in order.

    ``actions_s`` are the times at which faults and repairs were sent, in order, and may grow. None means a
    watch.
    """

    probe_interval_s: float
    actions_s: Sequence[float] | None
    _actions_before: int = field(default=0, init=False)

    def continues(self, time_s: float, gap_s: float) -> bool:
        """Whether going down at ``time_s``, ``gap_s`` after the last failure, goes on with that outage."""
        if self.actions_s is None:
            return gap_s < (_WATCHED_GAP_PROBES + 0.5) * self.probe_interval_s
        actions = bisect_right(self.actions_s, time_s + self.probe_interval_s / 2)
        fresh, self._actions_before = actions > self._actions_before, actions
        return not fresh and gap_s < (GAP_PROBES + 0.5) * self.probe_interval_s


def bursts_joined(service: Timeline, rule: BurstRule) -> Timeline:
    """The timeline with each burst as one unbroken outage."""
    down = np.flatnonzero(service.states == DOWN)
    gaps_s = service.times_s[down] - np.append(-np.inf, service.times_s[down[:-1] + 1])
    states = service.states.copy()
    for span, gap_s in zip(down.tolist(), gaps_s.tolist(), strict=True):
        if rule.continues(float(service.times_s[span]), gap_s) and states[span - 1] != UNOBSERVED:
            states[span - 1] = DOWN
    if np.array_equal(states, service.states):
        return service
    return Timeline.from_changes(service.times_s[:-1], states, float(service.times_s[-1]))


def outages_of(record: Record) -> Timeline:
    """A run's service with its bursts joined. A log is taken as it is."""
    if record.conditions and record.actions:
        actions_s = sorted(a.sent_s for a in record.actions if a.sent_s is not None)
        rule = BurstRule(record.conditions.probe_interval_s, actions_s)
    elif record.probe_interval_s:
        rule = BurstRule(record.probe_interval_s, None)
    else:
        return record.service
    return bursts_joined(record.service, rule)
