"""Counting the service's cycles as they come, and knowing when there are enough."""

import math

from ...analysis._internal import DOWN, UNOBSERVED, UP, BurstRule, PrecisionRule
from .._study.campaign import Stop


class CycleCounter:
    """Counts the service's up and down cycles against a stopping rule.

    A cycle ends when the service is seen up again, so an outage that a gap cuts in two counts once. So does a
    burst of failed probes.
    """

    def __init__(self, stop: Stop, confidence: float, bursts: BurstRule) -> None:
        self.stop = stop
        self.bursts = bursts
        self._in_a_burst = self._was_down = False
        self.cycles = 0
        self._precision = PrecisionRule(stop.precision, confidence) if stop.precision else None
        self._state, self._since_s = UNOBSERVED, 0.0
        self._cycle_s = {UP: 0.0, DOWN: 0.0, UNOBSERVED: 0.0}

    def change(self, time_s: float, state: int) -> None:
        self._cycle_s[self._state] += time_s - self._since_s
        if state == DOWN:
            gap_s = time_s - self._since_s if self._state == UP and self._was_down else math.inf
            self._in_a_burst = self.bursts.continues(time_s, gap_s) or (
                self._in_a_burst and self._state != UP
            )
        self._was_down = self._state == DOWN
        self._state, self._since_s = state, time_s
        if state == UP and self._cycle_s[DOWN] and not self._in_a_burst:
            self.cycles += 1
            if self._precision:
                self._precision.add_cycle(self._cycle_s[UP], self._cycle_s[DOWN])
            self._cycle_s = dict.fromkeys(self._cycle_s, 0.0)

    @property
    def cycles_wanted(self) -> int | None:
        wanted = (self.stop.cycles, self._precision.cycles_needed if self._precision else None)
        return min((count for count in wanted if count), default=None)

    @property
    def enough(self) -> bool:
        wanted = self.cycles_wanted
        return wanted is not None and self.cycles >= wanted
