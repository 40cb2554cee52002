"""How long a testbed takes to settle, learnt from its trials as they go."""

import math
from collections import Counter
from itertools import pairwise
from statistics import fmean, variance

from ...analysis._internal import Declared, Transition

_LEAST_QUIET_S = 0.25
_QUIET_PROBES = 10, 40
"""The least and the most probes in a row that must agree. Between them it is three for each component, so
that a balancer has sent some to every server."""
_MARGIN = 1.5
"""On the longest recovery seen. A judgement: the longest of a dozen is seldom exceeded by half."""
_NOTICED_S = 2.0
"""A fault is held this long to be sure that it was noticed: two health checks, at the usual one a second."""
_SHORT_WAIT_S = 2.0
_SLOW = 5
"""A state is given this many times the longest transient that is known before it is called down."""
_FULL_WAITS_WHEN_STUCK = 3
_LONGER = 3
"""Now and then a trial rests and holds this many times as long, to check that the usual times are enough."""
_REST_SCORE = 3.0
"""Welch's score at which losses after usual rests are taken to be greater than after long ones."""


class Settling:
    """``patience_s`` is how long a state that goes against the model is held the first time. After
    ``full_waits`` of those, or in a state that has never done otherwise, a shorter wait is enough."""

    def __init__(
        self, interval_s: float, names: list[str], declared: Declared, patience_s: float, full_waits: float
    ) -> None:
        least, most = _QUIET_PROBES
        self._base_s = max(_LEAST_QUIET_S, min(max(least, 3 * len(names)), most) * interval_s)
        self._patience_s, self._full_waits = patience_s, full_waits
        self._declared_failover_s = max(
            (declared.failover_s(n) for n in names if not declared.may_stick(n)), default=0.0
        )
        self._declared_recovery_s = max(map(declared.rejoin_s, names), default=0.0) + declared.startup_s
        self._gap_s = self._failover_s = self._recovery_s = 0.0
        self._against: Counter[frozenset[str]] = Counter()
        self._as_expected: set[frozenset[str]] = set()
        self._checked_rest_s = 0.0
        self._losses_s: dict[bool, list[float]] = {False: [], True: []}

    @property
    def quiet_s(self) -> float:
        """A service that has not changed for this long has settled. Stray outages cannot raise it without
        end."""
        return max(self._base_s, min(2.5 * self._gap_s, self._patience_s / 2))

    @property
    def least_rest_s(self) -> float:
        """Sooner than this after a repair, redundancy is known not always to be back."""
        return max(self._recovery_s, self._checked_rest_s)

    def rest_s(self, longer: bool) -> float:
        usual_s = max(self._base_s, _MARGIN * max(self.least_rest_s, self._declared_recovery_s))
        return _LONGER * usual_s if longer else usual_s

    def hold_s(self, longer: bool) -> float:
        return max(_LONGER * self.quiet_s, self._declared_failover_s) if longer else 0.0

    @property
    def period_s(self) -> float:
        """At least one period of whatever checks the components' health, since that bounds each transient."""
        return max(self._base_s / 2, min(max(self._failover_s, self._recovery_s), _SLOW * self._base_s + 3))

    @property
    def noticed_s(self) -> float:
        return max(_NOTICED_S, _MARGIN * max(self._failover_s, self._recovery_s, self._declared_recovery_s))

    @property
    def has_recoveries(self) -> bool:
        return self._recovery_s > 0

    def has_gone_against(self, down: frozenset[str]) -> bool:
        return down in self._against

    def limit_s(self, down: frozenset[str]) -> float:
        """How long to wait for a state to settle as the model says. Slow is not stuck."""
        short_s = max(
            _SHORT_WAIT_S, 4 * self.quiet_s, _SLOW * max(self._failover_s, self._declared_failover_s)
        )
        stuck = sum(count for state, count in self._against.items() if state in self._as_expected)
        known = stuck >= _FULL_WAITS_WHEN_STUCK if down in self._as_expected else down in self._against
        return (
            short_s if known or self._against.total() >= self._full_waits else max(short_s, self._patience_s)
        )

    def learn(self, transition: Transition, expect_up: bool) -> None:
        spans, share = transition.outages_s, transition.share
        if share is None:
            return
        if transition.kind == "fail" and transition.purpose != "swap":
            if share == (0 if expect_up else 1):
                self._as_expected.add(transition.down)
            else:
                self._against[transition.down] += 1
        if share == 1 and transition.kind == "fail" and not transition.timed:
            # It may be the fault itself that is late, and its repair must not come first.
            self._gap_s = max(self._gap_s, transition.settled_s)
        if share or not spans:
            return
        gaps_s = [later[0] - earlier[1] for earlier, later in pairwise(spans)]
        self._gap_s = max(self._gap_s, spans[0][0], *gaps_s)
        if transition.purpose == "swap":
            self._recovery_s = max(self._recovery_s, transition.rest_s + transition.settled_s)
        elif transition.kind == "fail":
            self._failover_s = max(self._failover_s, transition.settled_s)
        elif transition.settled_s > transition.resolution_s:
            self._recovery_s = max(self._recovery_s, transition.settled_s)

    def check_rest(self, sample: Transition, longer: bool) -> None:
        """Redundancy returns unseen. If faults cost more after usual rests than long ones, rest longer."""
        if sample.share != 0:
            return
        self._losses_s[longer].append(sample.downtime_s())
        usual, long = self._losses_s[False], self._losses_s[True]
        if longer and min(len(usual), len(long)) >= 4:
            # The usual losses' spread stands in for that of the few long ones, if it is greater.
            error_s = math.sqrt(
                variance(usual) / len(usual) + max(variance(long), variance(usual) / 4) / len(long)
            )
            if fmean(usual) - fmean(long) > _REST_SCORE * error_s + sample.resolution_s / 2:
                self._checked_rest_s = self.rest_s(longer=True)
                self._losses_s = {False: [], True: []}
