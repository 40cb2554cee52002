"""A campaign as steps: each fault or repair, and what the service did until the next."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np

from .._data.failed_sets import roots
from .._data.spans import Indices, Mask, Spans, within
from .._data.timeline import DOWN, UP, Timeline
from .._data.transition import Transition
from .._statistics.cycles import centred_ranks
from .history import ComponentHistory

Key = tuple[str, Literal["fail", "repair"]]
"""A component, and a kind of action."""

_QUIET_PROBES = 5
"""The service has recovered by itself if it passes this many probes before any component changes again."""
_FEWEST_GROWING, _GROWING_CORRELATION, _GROWING_FACTOR = 10, 0.6, 1.5
"""Recoveries grow with the outage if so many have this rank correlation with it, beyond chance, and those
after the longer half of the outages take this many times as long. A health check's rise does neither."""


class Steps:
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
        keys = sorted({key for key in self._keys if key})
        number = {key: index for index, key in enumerate(keys)}
        numbers = np.array([number[key] if key else -1 for key in self._keys], dtype=np.intp)[self._key]
        rows = np.flatnonzero(self.is_up & (numbers >= 0))
        rows = rows[np.argsort(numbers[rows], kind="stable")]
        for alike in np.split(rows, np.flatnonzero(np.diff(numbers[rows])) + 1) if len(rows) else ():
            yield keys[numbers[alike[0]]], alike

    @cached_property
    def _faults(self) -> Indices:
        """For each set of failed components, how many are under a fault of their own."""
        return np.array([len(roots(self._history.model, each)) for each in self._history.failed.sets])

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
        if len(rows) < _FEWEST_GROWING:
            return False
        since_s = self.time_s[self.was_up & ~self.is_up]
        if not len(since_s):
            return False
        lasted_s = self.time_s[rows] - since_s[np.maximum(np.searchsorted(since_s, self.time_s[rows]) - 1, 0)]
        first, second = centred_ranks(lasted_s), centred_ranks(self.delay_s[rows])
        spread = math.sqrt(float(first @ first) * float(second @ second))
        shorter, longer = np.array_split(self.delay_s[rows][np.argsort(lasted_s)], 2)
        correlation = float(first @ second) / spread if spread else 0.0
        return correlation > max(_GROWING_CORRELATION, 3.1 / math.sqrt(len(rows))) and bool(
            longer.mean() > _GROWING_FACTOR * shorter.mean()
        )

    def undisturbed(self, rows: Indices, lasting_s: float, longest_s: float) -> Mask:
        """The steps that came after a rest and were held until their transient must have been over.

        That depends on the drawn times alone, so it favours neither long transients nor short ones.
        """
        lone = self._faults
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
