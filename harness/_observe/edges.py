"""From one probe's samples to the times at which its state changed."""

import math
from dataclasses import dataclass, replace

from ...analysis._internal import UNOBSERVED, UP
from .._probes.probe import Answer

# Samples may come this late, or one interval late, before the time between them counts as unobserved.
_SLACK_S = 0.25


@dataclass(frozen=True, slots=True)
class Sample:
    """One answer of a probe, with the times at which it was asked and given."""

    start_s: float
    end_s: float
    answer: Answer


@dataclass(frozen=True, slots=True)
class Edge:
    """A change of state. ``hang`` says that the probe ran out its deadline."""

    time_s: float
    state: int
    cause: str = ""
    hang: bool = False


class EdgeFinder:
    """Finds changes of state in one probe's samples, which it takes in the order in which they began.

    A sample stands at the time when it began, and an edge lies midway between two samples that differ.
    The end of a hang is the exception. A request made during a hang passes when the hang ends, so there
    the edge is where the first held request was let go, and not up to a whole deadline earlier.

    Requests that are under way together may be served in any order. So one that began before the first answer
    of a new state had come cannot undo that state: it would count one outage as two.
    """

    def __init__(self, interval_s: float) -> None:
        self.known_until_s = -math.inf
        self._interval_s = interval_s
        self._last: Sample | None = None
        self._usual_duration_s = 0.0
        self._unordered_until_s = -math.inf

    def add(self, sample: Sample) -> list[Edge]:
        if sample.start_s < self.known_until_s:  # it began in a hang whose end is already known
            return []
        if self._last and sample.start_s < self._unordered_until_s and sample.answer.state != UNOBSERVED:
            sample = replace(sample, answer=self._last.answer)
        last, answer = self._last, sample.answer
        since_s, self.known_until_s, self._last = self.known_until_s, sample.start_s, sample
        edges = []
        if last is None:
            time_s = sample.start_s
        elif sample.start_s - since_s > self._interval_s + max(self._interval_s, _SLACK_S):
            edges.append(Edge(since_s + self._interval_s / 2, UNOBSERVED, "the harness was stalled"))
            time_s = sample.start_s - self._interval_s / 2
        elif answer.state == last.answer.state:
            if answer.state == UP:
                self._learn_duration(sample)
            return []
        elif answer.state == UP and last.answer.timed_out:
            self.known_until_s = max(sample.start_s, sample.end_s - self._usual_duration_s)
            held = self.known_until_s - sample.start_s > self._usual_duration_s
            time_s = self.known_until_s if held else (min(last.end_s, sample.start_s) + sample.start_s) / 2
        else:
            time_s = (since_s + sample.start_s) / 2
        if last and UNOBSERVED not in (answer.state, last.answer.state) and not answer.timed_out:
            self._unordered_until_s = sample.end_s
        return [*edges, Edge(time_s, answer.state, answer.cause, answer.timed_out)]

    def _learn_duration(self, sample: Sample) -> None:
        """Follow the quick answers: a slow one, which was itself held, hardly moves the estimate."""
        duration_s = sample.end_s - sample.start_s
        self._usual_duration_s = min(duration_s, self._usual_duration_s * 1.1 or duration_s)
