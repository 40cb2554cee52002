"""The transients in a campaign: how long they last after each kind of action, and those seen whole.

The model's condition says nothing of the service during a fail-over, a rejoin or a start-up. That time is
left out of the replay's comparison, and the transients are judged by what they cost in the field.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import special

from .._data.failed_sets import roots
from .._data.spans import Indices, Mask, Spans, joined, within
from .._data.timeline import DOWN, UP, Timeline
from .._data.transition import Transition
from .._statistics.cycles import centred_ranks
from .._transients.declared import Declared
from .history import ComponentHistory

Key = tuple[str, Literal["fail", "repair"]]

_MARGIN = 1.5
"""A transient may last this many times the longest that was seen. A judgement: the longest of a dozen is
seldom exceeded by half, and a wider margin leaves less of the campaign to compare."""
_DECLARED_MARGIN = 3
"""One that was never seen may last this many times its declared mean, as 95% of exponential ones do."""
_QUIET_PROBES = 5
"""The service has recovered by itself if it passes this many probes before any component changes again."""
_CHANCE = 0.001
_FEWEST_GLIMPSES = 3
"""A delay or two may be the jitter of an edge."""
_MOST_SAMPLES = 2000


@dataclass
class CampaignTransients:
    """How long after an action the service may differ from the condition, by component and kind of action."""

    lasting_s: dict[Key, float] = field(default_factory=lambda: defaultdict(float))
    """The service may be down although the condition holds."""
    ridden_s: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """The service may stay up after a fault, as on a battery."""
    transitions: list[Transition] = field(default_factory=list)
    """The campaign's own faults and repairs that nothing else disturbed until their transient was over."""
    unmeasured: set[str] = field(default_factory=set)
    """Components with a transient that is declared or was glimpsed, and was never seen whole."""

    def spans(self, history: ComponentHistory) -> Spans:
        parts = []
        for (name, kind), lasting_s in self.lasting_s.items():
            if lasting_s and (changes := history.changes.get((name, kind))):
                ends_s = changes.shown_s + lasting_s + history.tolerance_s(name, kind)
                if lasting_s == math.inf:  # a fail-over that sticks ends with the repair
                    ends_s = history.changes[name, "repair"].shown_s + history.tolerance_s(name, "repair")
                parts.append((changes.sent_s - history.conditions.probe_interval_s, ends_s))
        return joined(parts)


def campaign_transients(
    history: ComponentHistory, service: Timeline, outages: Timeline, trials: Sequence[Transition]
) -> CampaignTransients:
    """From the model, the rehearsal's ``trials`` and the campaign. ``outages`` has its bursts joined."""
    declared = Declared(history.model, history.conditions.activated)
    found = _rehearsed(history, trials)
    steps = _Steps(history, outages)
    background = steps.background(found.spans(history))
    groups = {key: rows for key, rows in steps.by_action() if key[0] not in declared.switched_by_harness}
    growing = steps.recoveries_grow()
    delayed = {key: rows[steps.recovered[rows]] for key, rows in groups.items()}
    for key, rows in delayed.items():
        by_chance = special.pdtrc(len(rows) - 1, background * len(groups[key])) if len(rows) else 1
        if key[1] == "repair" and growing:
            found.lasting_s[key] = 0.0
        elif len(rows) and (found.lasting_s[key] or by_chance < _CHANCE):
            found.lasting_s[key] = max(found.lasting_s[key], _MARGIN * float(steps.delay_s[rows].max()))
    # A fault soon after a repair may show only that the repaired component had not yet rejoined.
    rejoin_s = max((each for (_, kind), each in found.lasting_s.items() if kind == "repair"), default=0.0)
    glimpsed = {
        key
        for key, rows in delayed.items()
        if found.lasting_s[key]
        and (steps.rest_s[rows] > rejoin_s * (key[1] == "fail")).sum() >= _FEWEST_GLIMPSES
    }

    sticking = {
        each.component for each in trials if each.kind == "fail" and len(each.down) == 1 and each.share
    }
    sticking |= {
        name for name in history.names if name in declared_names(history) and declared.may_stick(name)
    }
    rehearsed_recoveries = any(each.recovery_s for each in trials)
    longest_s = max(found.lasting_s.values(), default=0.0)
    for key, rows in groups.items():
        whole = rows[steps.undisturbed(rows, found.lasting_s[key], longest_s)][:_MOST_SAMPLES]
        # A campaign's faults are too short to tell stuck from slow.
        if growing if key[1] == "repair" else key[0] in sticking:
            continue
        found.transitions += [
            steps.transition(row, key, service, bool(found.lasting_s[key]))
            for row in whole.tolist()
            if steps.was_up[row] or not rehearsed_recoveries
        ]

    seen = [*trials, *found.transitions]
    for name in declared_names(history):
        stated_s = {"fail": declared.failover_s(name), "repair": declared.rejoin_s(name) + declared.startup_s}
        for key in ((name, "fail"), (name, "repair")):
            measured = (each for each in seen if each.kind == key[1] and each.share == 0)
            if key in groups and (key in glimpsed or stated_s[key[1]]):
                if not any(each.outages_s or key not in glimpsed for each in measured):
                    found.unmeasured.add(name)
                if key[1] == "fail" and declared.may_stick(name):
                    found.lasting_s[key] = math.inf
                elif not found.lasting_s[key]:
                    found.lasting_s[key] = _DECLARED_MARGIN * stated_s[key[1]]
    return found


def declared_names(history: ComponentHistory) -> list[str]:
    return [name for name in history.names if name in history.model.components]


def _rehearsed(history: ComponentHistory, trials: Sequence[Transition]) -> CampaignTransients:
    found, interval_s = CampaignTransients(), history.conditions.probe_interval_s
    switched = Declared(history.model, history.conditions.activated).switched_by_harness
    longest_s: dict[str, float] = defaultdict(float)
    for each in trials:
        delayed = each.outages_s and each.settled_s > each.resolution_s * (each.share_before > 0)
        if delayed and each.share == 0 and each.purpose != "swap" and each.component not in switched:
            key = each.component, each.kind
            found.lasting_s[key] = max(found.lasting_s[key], _MARGIN * each.settled_s, interval_s)
            longest_s[each.kind] = max(longest_s[each.kind], found.lasting_s[key])
    for key in list(found.lasting_s):  # a few trials of one component understate the longest
        found.lasting_s[key] = longest_s[key[1]]
    for name in history.names:
        # A long lag varies too much to be replayed at its mean, whether it is the lab's or the system's.
        if (lag_s := history.lag_s(name, "repair")) > 2 * interval_s:
            found.lasting_s[name, "repair"] = max(found.lasting_s[name, "repair"], lag_s)
        if (lag_s := history.lag_s(name, "fail")) > 2 * interval_s:
            found.ridden_s[name] = lag_s
    return found


class _Steps:
    """Each change of the set of failed components, and what the service did until the next one."""

    def __init__(self, history: ComponentHistory, outages: Timeline) -> None:
        self._history, self._outages = history, outages
        failed, interval_s = history.failed, history.conditions.probe_interval_s
        self.time_s = failed.times_s[1:]
        self._before, self._after = failed.index[:-1], failed.index[1:]
        end_s = outages.times_s[-1]
        self.stay_s = np.minimum(np.append(self.time_s[1:], end_s), end_s) - self.time_s
        self.rest_s = np.diff(self.time_s, prepend=outages.times_s[0])
        up = np.array([history.is_up(each) for each in failed.sets], dtype=bool)
        self.was_up, self.is_up = up[self._before], up[self._after]
        self._keys = self._actions()
        self._tolerance_s = np.array([history.tolerance_s(*key) if key else 0.0 for key in self._keys])[
            self._key
        ]
        self._quiet_s = _QUIET_PROBES * interval_s + float(self._tolerance_s.max(initial=0))

        # The first outage that is not over when the change may have shown.
        down = np.flatnonzero(outages.states == DOWN)
        starts_s, ends_s = (np.append(outages.times_s[down + side], math.inf) for side in (0, 1))
        first = np.searchsorted(ends_s, self.time_s - self._tolerance_s * self.was_up)
        onset_s, self.delay_s = starts_s[first] - self.time_s, ends_s[first] - self.time_s
        prompt = onset_s < self._tolerance_s + _QUIET_PROBES * interval_s * self.was_up
        self._lossy = prompt & np.where(self.was_up, True, self.delay_s > self._tolerance_s)
        own = ~self.was_up | ((onset_s > -self._tolerance_s) & (self.rest_s > self._quiet_s))
        seen = (outages.states_at(self.time_s + self.stay_s - self._quiet_s / 2) == UP) & ~within(
            history.in_doubt, self.time_s
        )
        self.recovered = self._lossy & own & seen & (self.delay_s + self._quiet_s < self.stay_s)
        """The service was down after the change, and came back by itself."""
        self._clean = ~self._lossy & seen
        self._onsets_s, self._lengths_s = starts_s[:-1], ends_s[:-1] - starts_s[:-1]

    def _actions(self) -> list[Key | None]:
        """What each distinct step is: the fault or the repair of one component, with all that runs on it."""
        model, sets = self._history.model, self._history.failed.sets
        pairs, self._key = np.unique(self._before * len(sets) + self._after, return_inverse=True)
        keys: list[Key | None] = []
        for before, after in zip(*np.divmod(pairs, len(sets)), strict=True):
            lost, regained = (
                roots(model, sets[one] - sets[other]) for one, other in ((after, before), (before, after))
            )
            one = len(lost) + len(regained) == 1
            keys.append((min(lost | regained), "fail" if lost else "repair") if one else None)
        return keys

    def by_action(self) -> Iterator[tuple[Key, Indices]]:
        """The steps after which the condition holds."""
        numbers: dict[Key, list[int]] = defaultdict(list)
        for number, key in enumerate(self._keys):
            if key:
                numbers[key].append(number)
        for key, alike in numbers.items():
            if len(rows := np.flatnonzero(np.isin(self._key, alike) & self.is_up)):
                yield key, rows

    def background(self, rehearsed: Spans) -> float:
        """The chance that an outage which no action caused is taken for one step's transient."""
        if not len(self.time_s):
            return 0.0
        near_s = 2 * self._quiet_s
        step = np.maximum(np.searchsorted(self.time_s, self._onsets_s + self._quiet_s) - 1, 0)
        calm = self.is_up[step] & (self._onsets_s - self.time_s[step] > self._quiet_s)
        stray = calm & ~within(rehearsed, self._onsets_s)
        calm_s = float(np.maximum(self.stay_s - near_s, 0)[self.is_up].sum())
        return float(stray.sum() * near_s + self._lengths_s[stray].sum()) / max(calm_s, near_s, 1e-9)

    def recoveries_grow(self) -> bool:
        """Whether recoveries take longer after longer outages, as a replica's catch-up may.

        Such a delay is no fixed transient: it would grow with the field's longer repairs.
        """
        rows = np.flatnonzero(self.recovered & self.is_up & ~self.was_up)
        if len(rows) < 10:
            return False
        since_s = self.time_s[self.was_up & ~self.is_up]
        if not len(since_s):
            return False
        lasted_s = self.time_s[rows] - since_s[np.maximum(np.searchsorted(since_s, self.time_s[rows]) - 1, 0)]
        first, second = centred_ranks(lasted_s), centred_ranks(self.delay_s[rows])
        spread = math.sqrt(float(first @ first) * float(second @ second))
        shorter, longer = np.array_split(self.delay_s[rows][np.argsort(lasted_s)], 2)
        correlation = float(first @ second) / spread if spread else 0.0
        return correlation > max(0.6, 3.1 / math.sqrt(len(rows))) and bool(
            longer.mean() > 1.5 * shorter.mean()
        )

    def undisturbed(self, rows: Indices, lasting_s: float, longest_s: float) -> Mask:
        """The steps that came after a rest and were held until their transient must have been over.

        That depends on the drawn times alone, so it favours neither long transients nor short ones.
        """
        lone = np.array([len(roots(self._history.model, each)) for each in self._history.failed.sets])
        alone = lone[self._before[rows]] + lone[self._after[rows]] == 1
        after_a_repair = (rows > 0) & (lone[self._after[rows - 1]] < lone[self._before[rows - 1]])
        rested = self.rest_s[rows] > longest_s + self._quiet_s
        rested = np.where(self.was_up[rows], rested & alone, rested | ~after_a_repair)
        held = self.stay_s[rows] > lasting_s + self._quiet_s
        return np.asarray(rested & held & (self._clean[rows] | (self.recovered[rows] & (lasting_s > 0))))

    def transition(self, row: int, key: Key, service: Timeline, has_transient: bool) -> Transition:
        time_s, tolerance_s = float(self.time_s[row]), float(self._tolerance_s[row])
        spans: tuple[tuple[float, float], ...] = ()
        if has_transient and self.recovered[row]:
            first, last = np.searchsorted(
                service.times_s, [time_s - tolerance_s, time_s + self.delay_s[row] - 1e-9]
            )
            down = [span for span in range(max(first - 1, 0), last) if service.states[span] == DOWN]
            bounds = ((service.times_s[span] - time_s, service.times_s[span + 1] - time_s) for span in down)
            spans = tuple((max(float(start), -tolerance_s), float(end)) for start, end in bounds)
        return Transition(
            component=key[0],
            kind=key[1],
            down=roots(self._history.model, self._history.failed.sets[self._after[row]]),
            purpose="sample" if self.was_up[row] else "other",
            outages_s=spans,
            held_s=float(self.stay_s[row]),
            share_before=0.0 if self.was_up[row] else 1.0,
            share=0.0,
            rest_s=float(self.rest_s[row]),
            resolution_s=tolerance_s,
            timed=True,
        )
