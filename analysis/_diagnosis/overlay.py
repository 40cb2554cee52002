"""Align the service's timeline with the components' states, in segments during which nothing changes."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._data.record import Conditions, Latency, Record
from .._data.timeline import DOWN, UNOBSERVED, UP
from .._statistics.intervals import Times

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Spans = tuple[Times, Times]

_LATENCY_MARGIN = 3
"""An action may take this many times its rehearsed lag to show. A judgement: less would blame the model for a
slow action, and more would discard the evidence of short faults."""


@dataclass(frozen=True, eq=False)
class Overlay:
    """A campaign as segments of constant service and component state. Each array has one item a segment."""

    starts_s: Times
    lengths_s: Times
    service_up: Mask
    service_down: Mask
    state: Indices
    """Which of ``states`` the components are in."""
    settled: Mask
    """Everything is observed, and no action is still taking effect. Only such time is evidence."""
    before_fault: Mask
    """A fault is about to be sent. It may kill a probe under way, whose start then dates the outage."""
    switching: Mask
    """A standby may still be switching in, as the model declares."""
    states: list[frozenset[str]]
    """The sets of components that were down together."""
    windows: Mapping[tuple[str, str], Spans]
    """For a component and a kind of action, the spans in which each may have shown."""
    slack_s: float
    """The usual length of such a span. Less evidence than this is taken for jitter."""

    @classmethod
    def of(
        cls, record: Record, conditions: Conditions, switch_over_s: Mapping[tuple[str, str], float]
    ) -> Self:
        """``switch_over_s`` is how long the service may stay down after an action on a component."""
        windows = _action_windows(record, conditions)
        changes = {name: timeline.times_s[1:-1] for name, timeline in record.targets.items()}
        blur_s = 2 * conditions.probe_interval_s
        unsettled = _joined([*windows.values(), *((at - blur_s, at + blur_s) for at in changes.values())])
        switching = _joined(
            (starts, ends + switch_over_s[key])
            for key, (starts, ends) in windows.items()
            if key in switch_over_s
        )
        before_fault = _joined(
            (starts - np.median(ends - starts).clip(max=conditions.probe_timeout_s), starts)
            for (_, kind), (starts, ends) in windows.items()
            if kind == "fail"
        )
        service = record.service
        edges = np.concatenate([service.times_s, *changes.values(), *unsettled, *before_fault, *switching])
        edges = np.unique(np.clip(edges, service.times_s[0], service.times_s[-1]))
        starts = edges[:-1]

        seen = service.states_at(starts)
        settled = (seen != UNOBSERVED) & ~_within(unsettled, starts)
        # A random 64-bit key for each component tells the sets apart, however many components there are.
        keys = np.zeros(len(starts), dtype=np.uint64)
        bits = np.random.PCG64(0).random_raw(len(record.targets))
        for key, timeline in zip(bits, record.targets.values(), strict=True):
            confirmed = timeline.states_at(starts)
            keys[confirmed == DOWN] ^= key
            settled &= confirmed != UNOBSERVED
        _, first, state = np.unique(keys, return_index=True, return_inverse=True)
        down: list[list[str]] = [[] for _ in first]
        for name, timeline in record.targets.items():
            for index in np.flatnonzero(timeline.states_at(starts[first]) == DOWN):
                down[index].append(name)

        spans = _joined(windows.values())
        return cls(
            starts_s=starts,
            lengths_s=np.diff(edges),
            service_up=seen == UP,
            service_down=seen == DOWN,
            state=state,
            settled=settled,
            before_fault=_within(before_fault, starts),
            switching=_within(switching, starts),
            states=[frozenset(names) for names in down],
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
        return _within(spans, self.starts_s)


def latest(mask: Mask) -> Indices:
    """For each segment, the last one up to it that is in the mask, or -1."""
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), -1))


def entries(mask: Mask) -> Mask:
    """The first segment of each stretch."""
    return np.asarray(mask & ~np.append(False, mask[:-1]), dtype=bool)


def _action_windows(record: Record, conditions: Conditions) -> dict[tuple[str, str], Spans]:
    """An action shows between its sending and a little after its confirmation.

    One that failed, or was never answered, leaves its component in doubt until the next is confirmed.
    """
    found: dict[tuple[str, str], list[tuple[float, float]]] = {}
    next_confirmed_s: dict[str, float] = {}
    for action in sorted(record.actions, key=lambda action: -(action.sent_s or 0)):
        if action.sent_s is None:
            continue
        if action.confirmed_s is not None:
            end_s = next_confirmed_s[action.component] = action.confirmed_s
        elif action.outcome == "superseded":
            end_s = action.sent_s
        else:
            end_s = next_confirmed_s.get(action.component, math.inf)
        if latency := conditions.latencies.get(action.component):
            end_s += _LATENCY_MARGIN * _lag_s(latency, action.kind) + 2 * latency.error_s
            if latency.hangs and action.kind == "fail":  # until the deadline it passes for a slow answer
                end_s = max(end_s, action.sent_s + latency.fail_s + conditions.probe_timeout_s)
        window = (action.sent_s - conditions.probe_interval_s, end_s + 2 * conditions.probe_interval_s)
        found.setdefault((action.component, action.kind), []).append(window)
    return {key: (np.array(spans)[:, 0], np.array(spans)[:, 1]) for key, spans in found.items()}


def _lag_s(latency: Latency, kind: str) -> float:
    """How long after its confirmation an action showed in the rehearsal."""
    if kind == "fail":
        return max(0.0, latency.fail_s - (latency.fail_confirmed_s or 0))
    if kind == "repair":
        return max(0.0, latency.repair_s - (latency.repair_confirmed_s or 0))
    return latency.added_switch_s


def _joined(parts: Iterable[Spans]) -> Spans:
    starts, ends = zip((np.empty(0), np.empty(0)), *parts, strict=True)
    return np.concatenate(starts), np.concatenate(ends)


def _within(spans: Spans, times: Times) -> Mask:
    begun, ended = (np.searchsorted(np.sort(bounds), times, side="right") for bounds in spans)
    return np.asarray(begun > ended)
