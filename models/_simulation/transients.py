"""The service's signal, from that of its condition: it is also down during each fail-over and start-up."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._distributions.distributions import Floats, Law
from .._exact.spaces import Indices
from .._transients.failover import failing_over
from .component_engine import GroupSimulator, SamplePath, stream
from .signals import Signal, gate


class Spans(NamedTuple):
    """Stretches of time in several replications: which run, from when to when, and each one's mean length."""

    run: Indices
    start_h: Floats
    end_h: Floats
    mean_h: Floats

    @classmethod
    def drawn(cls, law: Law, run: Indices, start_h: Floats, end_h: Floats) -> "Spans":
        return cls(run, start_h, end_h, np.full(len(run), law.mean))

    @classmethod
    def joined(cls, spans: Sequence["Spans"]) -> "Spans":
        empty = cls(np.zeros(0, np.intp), *np.zeros((3, 0)))
        return cls(*(np.concatenate(column) for column in zip(empty, *spans, strict=True)))

    def one_at_a_time(self) -> "Spans":
        """Of those that start at one instant, only that with the longest mean."""
        order = np.lexsort((-self.mean_h, self.start_h, self.run))
        first = (np.diff(self.run[order], prepend=-1) != 0) | (np.diff(self.start_h[order], prepend=-1) != 0)
        return Spans(*(column[order[first]] for column in self))


def group_failovers(
    simulator: GroupSimulator, laws: Mapping[str, Law], life: SamplePath, run: int, seed: Sequence[int]
) -> Spans:
    """The fail-overs that each failure of one life would start, each cut short by its part's repair."""
    failed = simulator.failed(life.patterns)
    lost = failed[1:] & ~failed[:-1] & simulator.serving(life.patterns[:-1])
    chosen, spans = failing_over(simulator.names, laws, lost), []
    for index in np.unique(chosen[chosen >= 0]).tolist():
        steps = np.flatnonzero(chosen == index) + 1
        working = np.flatnonzero(~failed[:, index])
        repairs = np.append(life.times_h[working], np.inf)[np.searchsorted(working, steps)]
        draws = stream(law := laws[simulator.names[index]], np.random.default_rng([*seed, index]))
        starts = life.times_h[steps]
        ends = np.minimum(starts + np.fromiter(islice(draws, len(steps)), float), repairs)
        spans.append(Spans.drawn(law, np.full(len(steps), run), starts, ends))
    return Spans.joined(spans)


def startups(condition: Signal, law: Law, rng: np.random.Generator, skipped_h: Floats) -> Spans:
    """One after each return of the condition but those at ``skipped_h``, cut short by its next failure."""
    following = np.where(np.diff(condition.run, append=-1) == 0, np.roll(condition.time_h, -1), np.inf)
    returns = condition.to_up & ~np.isin(condition.time_h, skipped_h)
    starts = condition.time_h[returns]
    ends = np.minimum(starts + law.samples(rng, len(starts)), following[returns])
    return Spans.drawn(law, condition.run[returns], starts, ends)


def service_signal(condition: Signal, spans: Spans, end_h: float) -> Signal:
    """Down while the condition is, and during each span at whose start the condition holds."""
    # Complex numbers sort by run, and then by time.
    last = np.searchsorted(condition.run + 1j * condition.time_h, spans.run + 1j * spans.start_h, "right") - 1
    has_changed = np.append(condition.run, -1)[last] == spans.run
    holds = np.where(has_changed, np.append(condition.to_up, False)[last], condition.starts_up[spans.run])
    run, start_h, stop_h = (column[holds] for column in spans[:3])
    ended = stop_h <= end_h
    # An input of a gate may fall more than once before it rises: each span takes one from the count.
    interruptions = Signal(
        np.ones(len(condition.starts_up), bool),
        np.concatenate([run, run[ended]]),
        np.concatenate([start_h, stop_h[ended]]),
        np.arange(len(run) + ended.sum()) >= len(run),
    )
    return gate([condition, interruptions], "and", 0)
