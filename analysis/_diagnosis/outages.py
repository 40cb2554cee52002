"""Downtime that the model does not expect, and what explains it.

Each candidate cause explains some segments. The one that explains most of the remaining downtime is reported
and its segments are removed, until what is left is negligible: a greedy set cover.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from ..._base.format import format_duration, times
from .._data.failed_sets import cut_kind, failed, subsets
from .._data.record import Finding
from .._data.spans import Indices, Mask
from .._replay.overlay import Overlay, entries, latest
from .evidence import Evidence

if TYPE_CHECKING:
    from ...models._internal import Model

_MOST_FINDINGS = 10
_MOST_STATES = 50


@dataclass(frozen=True, eq=False)
class _Cause:
    """A candidate explanation of unexpected downtime, and the segments that it would account for."""

    kind: str
    components: frozenset[str]
    explanation: str
    segments: Indices
    weight: float
    """A cause that had more ways to be contradicted wins over one that claims about as much."""


class _BackgroundOutages(NamedTuple):
    """The expected effect of outages that no injected fault caused.

    It gives how many would begin where they cannot be told from others, and how likely one is to coincide
    with any given fault.
    """

    outages: float
    down: float


class UnexpectedOutages:
    """Attributes the downtime that the model does not predict to its likeliest causes."""

    def __init__(self, overlay: Overlay, model: Model, known_cuts: Sequence[frozenset[str]] = ()) -> None:
        """``known_cuts`` are those that trials have shown. An outage in one is provoked, however late it
        begins."""
        self._in_a_cut = overlay.where(lambda state: any(cut <= state for cut in known_cuts))
        self._overlay, self._model, self._expected_up = overlay, model, overlay.expected_up
        self._unexpected = overlay.service_down & overlay.expected_up
        self._onsets = entries(overlay.service_down)
        self._onset = latest(self._onsets)
        """For a segment of an outage, the first segment of that outage."""

    def findings(self) -> Iterator[Evidence]:
        overlay = self._overlay
        evidence = self._unexpected & overlay.settled
        if not evidence.any():
            return
        calm = overlay.settled & self._expected_up & ~overlay.before_fault & ~self._in_a_cut
        unprovoked = self._onsets & calm
        left = evidence & ~unprovoked[self._onset]
        causes = [*self._hidden_cuts(left), *self._lost_parts(), *self._switch_overs()] if left.any() else []
        unprovoked |= self._beyond_all(causes, left)
        left &= ~unprovoked[self._onset]
        # Outages that nobody injected also begin near actions by chance, and must not be blamed on them.
        up_s = max(overlay.time_s(calm & overlay.service_up), overlay.slack_s)
        stray_s, rate = overlay.time_s(evidence & ~left), float(unprovoked.sum()) / up_s
        chance = _BackgroundOutages(
            rate * overlay.time_s(~calm), stray_s / (stray_s + up_s) + rate * overlay.slack_s
        )

        unclaimed = self._unexpected & ~unprovoked[self._onset]
        for _ in range(_MOST_FINDINGS):
            causes = [cause for cause in causes if self._is_shown(cause, left, chance)]
            if not causes:
                break
            best = max(causes, key=lambda cause: cause.weight * self._time_s(cause.segments, left))
            claimed = best.segments[unclaimed[best.segments]]
            yield self._finding(best.kind, best.components, best.explanation, claimed, left)
            left[claimed] = unclaimed[claimed] = False

        # What is left is no one's doing if such outages are known to happen, and jitter if not.
        rest = unprovoked[self._onset] | (left if unprovoked.any() else False)
        segments = np.flatnonzero(self._unexpected & rest)
        if self._matters(segments[evidence[segments]]):
            explanation = (
                "The service went down with no fault to explain it. Look for a part that the model leaves "
                "out, or for something else that disturbs the testbed or the probes"
            )
            yield self._finding("uninjected_outages", frozenset(), explanation, segments, evidence)

    def _beyond_all(self, causes: list[_Cause], left: Mask) -> Mask:
        """The onsets of outages that no cause could explain for long: they began near an action by chance."""
        unexplained = left.copy()
        for cause in causes:
            unexplained[cause.segments] = False
        by_outage_s = np.bincount(self._onset[unexplained], self._overlay.lengths_s[unexplained], len(left))
        return np.asarray(by_outage_s > 10 * self._overlay.slack_s)

    def _hidden_cuts(self, left: Mask) -> Iterator[_Cause]:
        """The smallest sets with which the service was never seen up."""
        overlay = self._overlay
        up_s = overlay.time_by_state_s(overlay.service_up & overlay.settled)
        down_s = overlay.time_by_state_s(left)
        cuts: dict[frozenset[str], None] = {}

        def is_cut(names: frozenset[str]) -> bool:
            holds = [names <= state for state in overlay.states]
            return bool(up_s[holds].sum() <= 0.02 * down_s[holds].sum())

        for index in np.argsort(-down_s)[: min(_MOST_STATES, np.count_nonzero(down_s))]:
            state, size = overlay.states[index], None
            for names in subsets(self._model, state) if up_s[index] <= down_s[index] else ():
                if size is not None and len(names) > size:
                    break
                if names in cuts or is_cut(names):
                    cuts[names], size = None, len(names)
        for cut in cuts:
            what = "It is a single point of failure" if len(cut) == 1 else "Together they are a cut set"
            explanation = (
                f"The service was down whenever {failed(cut)}. {what} that the model does not know of"
            )
            segments = np.flatnonzero(self._unexpected & overlay.where(cut.issubset))
            yield _Cause(cut_kind(cut), cut, explanation, segments, 1.1)

    def _lost_parts(self) -> Iterator[_Cause]:
        """A part that the service needed, and that had given no sign of life since its repair."""
        overlay = self._overlay
        for name in sorted(frozenset().union(*overlay.states)):
            down = overlay.where(lambda state: name in state)  # noqa: B023 (called at once)
            needed = self._expected_up & ~overlay.where(lambda state: self._model._settles_up(state | {name}))  # noqa: B023
            alive = needed & overlay.service_up & overlay.settled
            if alive.any():
                segments = np.flatnonzero(self._unexpected & needed & (latest(down) > latest(alive)))
                explanation = (
                    f"{name} came back late, or not at all: after its repair was confirmed, the service was "
                    "still down when it depended on it"
                )
                yield _Cause("does_not_come_back", frozenset({name}), explanation, segments, 1.05)

    def _switch_overs(self) -> Iterator[_Cause]:
        """Outages that began with an action that the model expects the service to ride through."""
        overlay = self._overlay
        for (name, kind), spans in sorted(overlay.windows.items()):
            if kind == "activate":
                continue
            acted_on = overlay.where(lambda state: (name in state) == (kind == "fail"))  # noqa: B023
            provoked = overlay.begins_within(spans)[self._onset] & self._unexpected & acted_on
            explanation = (
                f"The service went down when {name} {'failed' if kind == 'fail' else 'was repaired'}, and "
                "stayed down for longer than any fail-over that was declared or seen to end"
            )
            yield _Cause("slow_switch_over", frozenset({name}), explanation, np.flatnonzero(provoked), 1.0)

    def _time_s(self, segments: Indices, among: Mask) -> float:
        return float(self._overlay.lengths_s[segments[among[segments]]].sum())

    def _is_shown(self, cause: _Cause, left: Mask, chance: _BackgroundOutages) -> bool:
        segments = cause.segments[left[cause.segments]]
        outages = len(np.unique(self._onset[segments]))
        if not outages:
            return False
        too_many = special.pdtrc(outages - 1, chance.outages) < 1e-3
        if cause.kind != cut_kind(cause.components):
            return too_many and self._matters(segments)
        # A wrong structure matters, however seldom it showed. And the service was down every single time.
        beyond_chance = too_many or min(chance.down, 1) ** outages < 1e-4
        return bool(beyond_chance and self._time_s(segments, left) > self._overlay.slack_s)

    def _matters(self, segments: Indices) -> bool:
        """Whether downtime is worth a finding: a hundredth of it all, or one outage far longer than any
        latency.
        """
        overlay = self._overlay
        by_outage_s = np.bincount(self._onset[segments], overlay.lengths_s[segments], 1)
        least_s = max(overlay.slack_s, 0.01 * overlay.time_s(overlay.service_down))
        return bool(by_outage_s.sum() > least_s or by_outage_s.max() > 10 * overlay.slack_s)

    def _finding(
        self, kind: str, names: frozenset[str], explanation: str, segments: Indices, evidence: Mask
    ) -> Evidence:
        overlay = self._overlay
        downtime_s = float(overlay.lengths_s[segments].sum())
        count = len(np.unique(self._onset[segments[evidence[segments]]]))
        share = downtime_s / overlay.time_s(overlay.service_down)
        message = (
            f"{explanation}. That was seen {times(count)}, and accounts for {format_duration(downtime_s)} of "
            f"downtime ({100 * share:.3g}% of all)."
        )
        return Evidence(Finding(kind, tuple(sorted(names)), message, downtime_s), count)
