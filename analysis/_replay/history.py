"""When each component was down in a campaign, as nearly as its actions and the rehearsal tell."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import cycle, repeat

import numpy as np

from ...models._internal import Model
from .._data.failed_sets import ancestors
from .._data.record import Conditions, Latency, Record
from .._data.spans import Indices, Mask, Spans, joined, merged
from .._data.timeline import DOWN, UNOBSERVED, Timeline
from .._statistics.intervals import Times

_SAME_MOMENT_S = 0.05
"""A change of state is recorded as soon as its action is confirmed. One within this time is that action's."""
_LAG_MARGIN = 3
"""An action may take this many times its rehearsed lag to show. A judgement: less would blame the model for a
slow action, and more would discard the evidence of short faults."""


@dataclass(frozen=True, eq=False)
class Changes:
    """The faults, or the repairs, of one component: when each was sent, and when it showed."""

    sent_s: Times
    shown_s: Times


@dataclass(frozen=True, eq=False)
class States:
    """``sets[index[i]]`` are the components that are down from ``times_s[i]`` on."""

    times_s: Times
    index: Indices
    sets: list[frozenset[str]]

    def at(self, times_s: Times) -> Indices:
        return np.asarray(self.index[np.searchsorted(self.times_s, times_s, side="right") - 1])


class ComponentHistory:
    """The confirmed states of a campaign's components, moved by the lags that the rehearsal measured."""

    def __init__(self, record: Record, model: Model, conditions: Conditions) -> None:
        self.model, self.conditions = model, conditions
        self.is_up = cache(model._settles_up)
        self._record = record
        confirmed = defaultdict(list)
        for action in record.actions:
            if action.sent_s is not None and action.confirmed_s is not None:
                confirmed[action.component, action.kind].append((action.sent_s, action.confirmed_s))
        self._confirmed: dict[tuple[str, str], Times] = {
            key: np.array(rows).T for key, rows in confirmed.items()
        }
        self._finished_s = {key: times_s[1] for key, times_s in self._confirmed.items()}
        """When each action was over. A host's repair is over once its guests are known to be back."""
        for name in record.targets:
            for host in ancestors(model, name):
                self._wait_for_guest(host, name)
        self.changes: dict[tuple[str, str], Changes] = {}
        for name, timeline in record.targets.items():
            down = np.flatnonzero(timeline.states == DOWN)
            self.changes[name, "fail"] = self._changes(name, "fail", timeline.times_s[down])
            self.changes[name, "repair"] = self._changes(name, "repair", timeline.times_s[down + 1])
        self.names = list(record.targets)
        self.before_switch_back_s: dict[str, Times] = {}
        """For a primary that is switched back to, when its repairs showed. It may serve from then on."""
        for name in self.names:
            self._wait_for_switch_back(name)

    def down_spans(self, name: str) -> Spans:
        return self.changes[name, "fail"].shown_s, self.changes[name, "repair"].shown_s

    @cached_property
    def failed(self) -> States:
        return states_of({name: self.down_spans(name) for name in self.names})

    def condition(self, spans: Mapping[str, Spans] | None = None) -> tuple[States, Mask]:
        """The states, and whether the condition holds in each, if these components have these down spans.

        A spare that the harness switches in counts only from its activation.
        """
        if not spans and not self._idle:
            states = self.failed
        else:
            down = {name: self.down_spans(name) for name in self.names} | dict(spans or {})
            states = states_of(down | {name: joined([down[name], idle]) for name, idle in self._idle.items()})
        return states, np.array([self.is_up(each) for each in states.sets], dtype=bool)

    def lag_s(self, name: str, kind: str) -> float:
        """How long after its confirmation an action showed in the rehearsal. Negative if it showed before."""
        latency = self.conditions.latencies.get(name)
        if latency is None or kind == "activate":
            return 0.0
        if latency.fail_lag_s is not None and latency.repair_lag_s is not None:
            return latency.fail_lag_s if kind == "fail" else latency.repair_lag_s
        if kind == "fail":
            return latency.fail_s - _rehearsed_s(latency, kind)
        hosts = any(part.runs_on == name for part in self.model.components.values())
        return 0.0 if hosts else latency.repair_s - _rehearsed_s(latency, kind)

    def tolerance_s(self, name: str, kind: str) -> float:
        """How long after it is taken to have shown an action may really show, with nothing amiss."""
        latency, lag_s = self.conditions.latencies.get(name), self.lag_s(name, kind)
        tolerance_s = 2 * self.conditions.probe_interval_s + max(-lag_s, (_LAG_MARGIN - 1) * lag_s)
        if latency:
            tolerance_s += 2 * _lag_error_s(latency)
            tolerance_s += _LAG_MARGIN * latency.added_switch_s if kind == "activate" else 0.0
        elif (name, kind) in self._confirmed:
            tolerance_s += self._took_s(name, kind) / 2
        return tolerance_s

    def error_s(self, name: str) -> float:
        """A 95% bound on the error, common to all of a component's outages, in the length of each."""
        latency = self.conditions.latencies.get(name)
        if latency is None:
            return sum(self._took_s(name, kind) for kind in ("fail", "repair")) / 2
        # It is not known whether a fault that was slower to be confirmed was also slower to act.
        slower_s = abs(self._took_s(name, "fail") - _rehearsed_s(latency, "fail"))
        return 1.96 * _lag_error_s(latency) + slower_s / 2 + self._took_s(name, "activate") / 2

    @cached_property
    def in_doubt(self) -> Spans:
        """Where a component was unobserved, or an action on it failed or was never answered."""
        spans = [_spans_in(timeline, UNOBSERVED) for timeline in self._record.targets.values()]
        next_confirmed_s: dict[str, float] = {}
        rows = []
        for action in sorted(self._record.actions, key=lambda action: -(action.sent_s or 0)):
            if action.confirmed_s is not None:
                next_confirmed_s[action.component] = action.confirmed_s
            elif action.sent_s is not None:
                # One that a host's fault cut short may have taken effect before it.
                settled_by = [action.component, *ancestors(self.model, action.component)]
                rows.append((action.sent_s, min(next_confirmed_s.get(name, math.inf) for name in settled_by)))
        starts, ends = np.array(rows).reshape(-1, 2).T
        return joined([*spans, (starts, ends)])

    @cached_property
    def taking_effect(self) -> dict[tuple[str, str], Spans]:
        """For a component and a kind of action, the spans in which each may have shown."""
        spans, interval_s = {}, self.conditions.probe_interval_s
        for (name, kind), (sent_s, _) in self._confirmed.items():
            shown_by_s = self._shown_s(name, kind) + self.tolerance_s(name, kind)
            ends_s = np.maximum(self._finished_s[name, kind], shown_by_s)
            latency = self.conditions.latencies.get(name)
            if latency and latency.hangs and kind == "fail":  # until the deadline it passes for a slow answer
                ends_s = np.maximum(ends_s, sent_s + latency.fail_s + self.conditions.probe_timeout_s)
            spans[name, kind] = sent_s - interval_s, ends_s
        return spans

    def _wait_for_guest(self, host: str, guest: str) -> None:
        if (host, "repair") not in self._confirmed:
            return
        confirmed_s = self._confirmed[host, "repair"][1]
        back_s = np.append(_spans_in(self._record.targets[guest], DOWN)[1], math.inf)
        back_s = back_s[np.searchsorted(back_s, confirmed_s - 1e-6)]
        faults = [(each, "fail") for each in ancestors(self.model, guest)]
        sent_s = [self._confirmed[key][0] for key in faults if key in self._confirmed]
        faults_s = np.sort(np.concatenate([*sent_s, [math.inf]]))
        in_time = back_s < faults_s[np.searchsorted(faults_s, confirmed_s)]
        finished_s = self._finished_s[host, "repair"]
        self._finished_s[host, "repair"] = np.where(in_time, np.maximum(finished_s, back_s), finished_s)

    def _took_s(self, name: str, kind: str) -> float:
        times_s = self._confirmed.get((name, kind))
        return 0.0 if times_s is None else float(np.mean(times_s[1] - times_s[0]))

    def _shown_s(self, name: str, kind: str) -> Times:
        sent_s, confirmed_s = self._confirmed[name, kind][0], self._finished_s[name, kind]
        latency, lag_s = self.conditions.latencies.get(name), self.lag_s(name, kind)
        if latency is None or kind == "activate":
            return np.asarray((sent_s + confirmed_s) / 2)
        rehearsed_s = _rehearsed_s(latency, kind)
        if kind == "fail" and lag_s < 0 and rehearsed_s > -lag_s / 2:
            # A fault acts first and is read back afterwards, so it keeps its place between the two.
            return np.asarray(confirmed_s + lag_s * (confirmed_s - sent_s) / rehearsed_s)
        return np.asarray(np.maximum(confirmed_s + lag_s, sent_s - self.conditions.probe_interval_s))

    def _changes(self, name: str, kind: str, recorded_s: Times) -> Changes:
        """A change goes by the action that caused it, which for a guest may be its host's."""
        sent_s, shown_s = recorded_s.copy(), recorded_s.copy()
        for acted_on in reversed((name, *ancestors(self.model, name))):
            if (times_s := self._confirmed.get((acted_on, kind))) is not None:
                which = np.searchsorted(times_s[1], recorded_s + 1e-6) - 1
                own = (which >= 0) & (recorded_s - self._finished_s[acted_on, kind][which] < _SAME_MOMENT_S)
                sent_s[own], shown_s[own] = times_s[0][which[own]], self._shown_s(acted_on, kind)[which[own]]
        return Changes(sent_s, shown_s)

    def _wait_for_switch_back(self, name: str) -> None:
        """A primary surely serves again only once it has been switched back to."""
        part, repairs = self.model.components.get(name), self.changes[name, "repair"]
        if not part or part.standby_for or (name, "activate") not in self._confirmed:
            return
        switched_s = np.append(self._shown_s(name, "activate"), math.inf)
        following_s = switched_s[np.searchsorted(switched_s, repairs.sent_s)]
        next_fault_s = np.append(self.changes[name, "fail"].sent_s[1:], math.inf)[: len(following_s)]
        serves_s = np.where(following_s < next_fault_s, following_s, -math.inf)
        self.before_switch_back_s[name] = repairs.shown_s
        self.changes[name, "repair"] = Changes(repairs.sent_s, np.maximum(serves_s, repairs.shown_s))

    @cached_property
    def _idle(self) -> dict[str, Spans]:
        pools = defaultdict(list)
        for name, part in self.model.components.items():
            if part.standby_for and name in self.conditions.activated and name in self.names:
                pools[frozenset(part.standby_for)].append(name)
        return {name: spans for pool in pools.items() for name, spans in self._idle_in(*pool).items()}

    def _idle_in(self, primaries: frozenset[str], spares: list[str]) -> dict[str, Spans]:
        """A spare serves from its activation until it fails or is no longer wanted."""
        events: list[tuple[float, str, str]] = []
        for name in [*(primaries & set(self.names)), *spares]:
            # Each edge is an estimate, but a component's faults and repairs came in turn.
            edges_s = np.maximum.accumulate(np.column_stack(self.down_spans(name)).ravel())
            events += zip(edges_s.tolist(), cycle(("fail", "repair")), repeat(name))
            if name in spares and (name, "activate") in self._confirmed:
                events += [(time_s, "switch", name) for time_s in self._shown_s(name, "activate").tolist()]
        bounds: dict[str, list[float]] = {name: [-math.inf] for name in spares}
        serving: set[str] = set()
        wanted = 0
        for time_s, kind, name in sorted(events, key=lambda event: event[0]):
            before = set(serving)
            if name in primaries:
                wanted += 1 if kind == "fail" else -1
            elif kind != "repair":
                serving = serving | {name} if kind == "switch" else serving - {name}
            serving = set([spare for spare in spares if spare in serving][: max(wanted, 0)])
            for changed in before ^ serving:
                bounds[changed].append(time_s)
        closed = {
            name: np.array([*times, math.inf][: (len(times) + 1) // 2 * 2]) for name, times in bounds.items()
        }
        return {name: (times[0::2], times[1::2]) for name, times in closed.items()}


def states_of(down: Mapping[str, Spans]) -> States:
    """The sets of components that were down together. The first holds from minus infinity."""
    names = list(down)
    bounds = [np.concatenate(merged(down[name])) for name in names]
    times_s = np.concatenate([np.empty(0), *bounds])
    order = np.argsort(times_s, kind="stable")
    which = np.repeat(np.arange(len(names)), [len(each) for each in bounds])[order].tolist()
    times_s = np.append(-math.inf, times_s[order])
    last = np.append(times_s[1:] > times_s[:-1], True)  # of the changes at one moment
    known: dict[int, int] = {}
    sets: list[frozenset[str]] = []
    index, current, bits = [], set[str](), 0
    for changed, is_last in zip([None, *which], last.tolist(), strict=True):
        if changed is not None:
            current ^= {names[changed]}
            bits ^= 1 << changed
        if is_last:
            if bits not in known:
                known[bits] = len(sets)
                sets.append(frozenset(current))
            index.append(known[bits])
    return States(times_s[last], np.array(index, dtype=np.intp), sets)


def _spans_in(timeline: Timeline, state: int) -> Spans:
    spans = np.flatnonzero(timeline.states == state)
    return timeline.times_s[spans], timeline.times_s[spans + 1]


def _rehearsed_s(latency: Latency, kind: str) -> float:
    return (latency.fail_confirmed_s if kind == "fail" else latency.repair_confirmed_s) or 0.0


def _lag_error_s(latency: Latency) -> float:
    return latency.error_s if latency.lag_error_s is None else latency.lag_error_s
