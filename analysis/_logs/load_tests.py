"""Logs with a row for each request of a load test: when the test was running.

Requests come at uneven steps, and more seldom while they time out, so a long step is no gap. A gap is a long
pause in which no request was under way, as between two runs that were written to one file.
"""

import numpy as np

from ..._base.format import counted, format_duration
from .._data.record import Finding
from .._data.timeline import UNOBSERVED
from .timelines import GAP_PERIODS, Seconds, States

_RECURRING = 10
"""So many pauses of about one length are the test's own pace. A judgement: those between runs vary."""
_SHORTEST_GAP_S = 10.0
"""A judgement: above most think times, and below the time that it takes to start another run."""


def _pace_s(pauses_s: Seconds) -> float:
    """The longest pause that recurs; failing that, the median."""
    rising, count = np.sort(pauses_s), min(_RECURRING, (len(pauses_s) + 1) // 2)
    longest = rising[count - 1 :]
    recurring = longest[longest <= 1.25 * rising[: len(longest)]]
    return float(recurring[-1] if len(recurring) else np.median(rising))


class Runs:
    """The stretches in which requests were sent, from each one's start and response time."""

    def __init__(self, times_s: Seconds, responses_s: Seconds) -> None:
        order = np.argsort(times_s, kind="stable")
        busy_until_s = np.maximum.accumulate((times_s + responses_s)[order])
        pauses_s = np.maximum(times_s[order][1:] - busy_until_s[:-1], 0)
        usual_s = _pace_s(pauses_s) if len(pauses_s) else 0.0
        self._limit_s = max(GAP_PERIODS * usual_s, _SHORTEST_GAP_S)
        is_gap = pauses_s > self._limit_s
        self._gaps_s = pauses_s[is_gap] - usual_s
        self._ends_s = busy_until_s[np.append(is_gap, True)] + usual_s
        self._longest_response_s = float(responses_s.max())

    def with_gaps(self, times_s: Seconds, states: States) -> tuple[Seconds, States]:
        """One target's rows. It is unobserved from the end of each run, and once it is no longer asked."""
        steps_s = np.diff(times_s)
        patience_s = self._limit_s + self._longest_response_s + (np.median(steps_s) if len(steps_s) else 0)
        ends_s = np.sort(np.append(self._ends_s[self._ends_s >= times_s[0]], times_s[-1] + patience_s))
        at = np.searchsorted(times_s, ends_s, side="right")
        return np.insert(times_s, at, ends_s), np.insert(states, at, UNOBSERVED)

    @property
    def notes(self) -> list[Finding]:
        message = (
            f"A pause of over {format_duration(self._limit_s)} with no request under way is a gap. "
            f"Unobserved: {counted(len(self._gaps_s), 'gap')}, {format_duration(float(self._gaps_s.sum()))} "
            "in all. --max-gap sets a limit for the step between rows instead, or never."
        )
        return [Finding("gaps", (), message)] if len(self._gaps_s) else []
