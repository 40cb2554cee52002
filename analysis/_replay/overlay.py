"""Cut a campaign into segments in which neither the service nor any component changes state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._data.spans import Indices, Mask, Spans, joined, merged, within
from .._data.timeline import DOWN, UNOBSERVED, UP, Timeline
from .._statistics.intervals import Times
from .history import ComponentHistory, States
from .transients import CampaignTransients


@dataclass(frozen=True, eq=False)
class Overlay:
    """The components' states laid over the service's timeline. Each array has one item a segment."""

    starts_s: Times
    lengths_s: Times
    probes_failing: Mask
    service_up: Mask
    service_down: Mask
    """In these two, a burst of failed probes is one outage."""
    state: Indices
    """Which of ``states`` the components are in."""
    expected_up: Mask
    """The model's condition holds."""
    observed: Mask
    """The state of the service and of every component is known."""
    transient: Mask
    """A fail-over, a rejoin or a start-up may be under way, or a hang may be too short to show."""
    settled: Mask
    """Observed, with no transient, and no action still taking effect. Only such time is evidence."""
    before_fault: Mask
    """A fault is about to be sent. It may kill a probe under way, whose start then dates the outage."""
    states: list[frozenset[str]]
    """The sets of components that were down together."""
    windows: Mapping[tuple[str, str], Spans]
    """For a component and a kind of action, the spans in which each may have shown."""
    slack_s: float
    """The usual length of such a span. Less evidence than this is taken for jitter."""

    @classmethod
    def of(
        cls, history: ComponentHistory, service: Timeline, outages: Timeline, transients: CampaignTransients
    ) -> Self:
        """``outages`` is ``service`` with its bursts joined."""
        conditions, windows = history.conditions, history.taking_effect
        blur_s = 2 * conditions.probe_interval_s
        replayed, holds = history.condition()
        at_best, may_hold = _at_best(history, transients) or (replayed, holds)
        changes_s = np.append(history.failed.times_s, replayed.times_s)
        unsettled = merged(joined([*windows.values(), (changes_s - blur_s, changes_s + blur_s)]))
        lasting = merged(transients.spans(history))
        unseen = _short_hangs(history, replayed, holds)
        before_fault = joined(
            (starts - np.median(ends - starts).clip(max=conditions.probe_timeout_s), starts)
            for (_, kind), (starts, ends) in windows.items()
            if kind == "fail"
        )
        bounds = [changes_s, at_best.times_s, *unsettled, *lasting, *unseen, *before_fault, *history.in_doubt]
        edges = np.unique(np.clip(np.concatenate([service.times_s, *bounds]), *service.times_s[[0, -1]]))
        starts = edges[:-1]

        seen, expected_up = outages.states_at(starts), holds[replayed.at(starts)]
        observed = (seen != UNOBSERVED) & ~within(history.in_doubt, starts)
        transient = may_hold[at_best.at(starts)] & (within(lasting, starts) | ~expected_up)
        transient |= within(unseen, starts)
        spans = joined(windows.values())
        return cls(
            starts_s=starts,
            lengths_s=np.diff(edges),
            probes_failing=service.states_at(starts) == DOWN,
            service_up=seen == UP,
            service_down=seen == DOWN,
            state=history.failed.at(starts),
            expected_up=expected_up,
            observed=observed,
            transient=transient & observed,
            settled=observed & ~transient & ~within(unsettled, starts),
            before_fault=within(before_fault, starts),
            states=history.failed.sets,
            windows=windows,
            slack_s=float(np.median(spans[1] - spans[0])) if windows else blur_s,
        )

    def where(self, holds: Callable[[frozenset[str]], bool]) -> Mask:
        """The segments in whose state a condition on the down components holds."""
        return np.array([holds(state) for state in self.states], dtype=bool)[self.state]

    def time_s(self, mask: Mask) -> float:
        return float(self.lengths_s[mask].sum())

    def time_by_state_s(self, mask: Mask) -> Times:
        return np.bincount(self.state[mask], self.lengths_s[mask], len(self.states)).astype(np.float64)

    def begins_within(self, spans: Spans) -> Mask:
        return within(spans, self.starts_s)


def latest(mask: Mask) -> Indices:
    """For each segment, the last one up to it that is in the mask, or -1."""
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), -1))


def entries(mask: Mask) -> Mask:
    """The first segment of each stretch."""
    return np.asarray(mask & ~np.append(False, mask[:-1]), dtype=bool)


def _at_best(history: ComponentHistory, transients: CampaignTransients) -> tuple[States, Mask] | None:
    """The condition if each fault with a transient showed as late as it may, and each such repair as soon.

    A primary counts from its repair: if no spare was switched in meanwhile, it may need no switch-back.
    """
    spans = {}
    for name in history.names:
        starts, ends = history.down_spans(name)
        ridden_s, slow = transients.ridden_s.get(name), transients.lasting_s.get((name, "repair"))
        if ridden_s or slow or name in history.before_switch_back_s:
            ends = history.before_switch_back_s.get(name, ends)
            late_s = history.tolerance_s(name, "fail") if ridden_s else 0.0
            spans[name] = starts + late_s, history.changes[name, "repair"].sent_s if slow else ends
    return history.condition(spans) if spans else None


def _short_hangs(history: ComponentHistory, replayed: States, holds: Mask) -> Spans:
    """Replayed outages that pass for slow answers, since they end within the probes' deadline."""
    conditions = history.conditions
    if not any(latency.hangs for latency in conditions.latencies.values()):
        return joined([])
    down = ~holds[replayed.index]
    starts, ends = merged((replayed.times_s[down], np.append(replayed.times_s[1:], np.inf)[down]))
    short = ends - starts < conditions.probe_timeout_s + conditions.probe_interval_s
    return starts[short], ends[short]
