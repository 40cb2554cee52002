"""The transients in a campaign: how long they last after each kind of action, and those seen whole.

The model's condition says nothing of the service during a fail-over, a rejoin or a start-up. That time is
left out of the replay's comparison, and the transients are judged by what they cost in the field.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from scipy import special

from .._data.spans import Spans, joined
from .._data.timeline import Timeline
from .._data.transition import Transition
from .._transients.declared import Declared
from .history import ComponentHistory
from .steps import Key, Steps

_MARGIN = 1.5
"""A transient may last this many times the longest that was seen. A judgement: the longest of a dozen is
seldom exceeded by half, and a wider margin leaves less of the campaign to compare."""
_DECLARED_MARGIN = 3
"""One that was never seen may last this many times its declared mean, as 95% of exponential ones do."""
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
    steps = Steps(history, outages)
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
    names = [name for name in history.names if name in history.model.components]
    sticking |= set(filter(declared.may_stick, names))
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
    for name in names:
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
