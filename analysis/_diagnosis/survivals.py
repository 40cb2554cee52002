"""Uptime that the model does not expect: the cut sets that the service survived."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._base.format import format_duration, times
from .._data.failed_sets import failed, subsets
from .._data.record import Finding
from .._replay.overlay import Overlay, entries, latest
from .evidence import Evidence

if TYPE_CHECKING:
    from ...models._internal import Model

_MOST_FINDINGS = 10
_MOST_STATES = 50
_LEAST_SHARE = 0.1
"""A fault that is now and then slow to show leaves the service up for less of its time than this."""


def survived_cuts(overlay: Overlay, model: Model) -> Iterator[Evidence]:
    unexpected = overlay.service_up & ~overlay.expected_up
    up_s = overlay.time_by_state_s(unexpected & overlay.settled)
    all_s = overlay.time_by_state_s(overlay.settled)
    cuts: list[frozenset[str]] = []
    telling = np.flatnonzero(up_s)
    for index in telling[np.argsort(-up_s[telling])][:_MOST_STATES]:
        state = overlay.states[index]
        if len(cuts) == _MOST_FINDINGS or any(cut <= state for cut in cuts):
            continue
        for names in subsets(model, state):
            if model._settles_up(names):
                continue
            # A service that survives a state survives every state between the cut set and it.
            between = [names <= other <= state for other in overlay.states]
            if up_s[between].sum() > max(overlay.slack_s, _LEAST_SHARE * all_s[between].sum()):
                cuts.append(names)
                break

    for cut in cuts:
        holds = overlay.where(cut.issubset)
        survived = unexpected & holds
        count = len(np.unique(latest(entries(holds))[survived & overlay.settled]))
        spared_s = overlay.time_s(survived)
        finding = Finding(
            "unknown_redundancy",
            tuple(sorted(cut)),
            f"The service was up while {failed(cut)}, which the model says it cannot be. There is "
            "redundancy or an automatic restart that the model does not know of, or the service's probes "
            f"miss this failure. That was seen {times(count)}, and accounts for {format_duration(spared_s)} "
            "of predicted downtime that never came.",
            spared_s,
        )
        yield Evidence(finding, count)
        unexpected &= ~holds
