"""Which further failures are worth forcing: a rough chance of an outage, given what is down now.

It takes all parts to be independent. It only steers the sampling, so an error in it costs time and not truth.
"""

from collections.abc import Sequence

import numpy as np

from ..._base.errors import SolverError
from .._boolean.formula import any_of, variable
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Floats
from .._exact.joining import diagram_of
from .._exact.spaces import Indices, membership
from .paths import StateTable

_UNKNOWN = 1e-3
"""The chance of being down that is taken for a chain or a net."""


class Guide:
    """For each state: ``gains``, the factor by which each failure clock's firing raises the chance of an
    outage; and ``wanting``, the share of that chance which needs more failures in this group."""

    def __init__(self, model: Model, table: StateTable) -> None:
        self._table, dynamics = table, table.dynamics
        self.gains, self.wanting = np.zeros((0, int(table.hazards.sum()))), np.zeros(0)
        self._known: dict[frozenset[str], tuple[Floats, float]] = {}
        try:
            self._diagram = diagram_of(model.formula)
        except SolverError:
            self._diagram = diagram_of(any_of(map(variable, dynamics.components)))
        self._names = self._diagram.variables
        self._down = np.array([_down(model, name) for name in self._names])
        self._own = membership(self._names, [set(dynamics.components)])[0]
        hazards = [clock for clock, is_one in zip(table.clocks, table.hazards, strict=True) if is_one]
        struck = (
            {name for outcome in dynamics.outcomes(clock) for name in outcome.struck} for clock in hazards
        )
        self._struck = membership(self._names, (_with_guests(dynamics.parts, names) for names in struck))

    @property
    def work(self) -> int:
        """The nodes weighed so far."""
        return len(self._known) * self._work_for_one

    def work_to_learn(self, states: Indices) -> int:
        """At most how many nodes `learn` would weigh."""
        return max(int(states.max()) + 1 - len(self.wanting), 0) * self._work_for_one

    @property
    def _work_for_one(self) -> int:
        return (len(self._struck) + 2) * self._diagram.size

    def learn(self, states: Indices) -> None:
        """Extend the arrays to these states."""
        fresh = self._table.states[len(self.wanting) : int(states.max()) + 1]
        if not fresh:
            return
        failed = [self._table.dynamics.failed(state) for state in fresh]
        new = [each for each in dict.fromkeys(failed) if each not in self._known]
        size = max(2_000_000 // (len(self._names) * (len(self._struck) + 2)), 1)
        for start in range(0, len(new), size):
            self._weigh(new[start : start + size])
        gains, wanting = zip(*map(self._known.__getitem__, failed), strict=True)
        self.gains, self.wanting = np.concatenate([self.gains, gains]), np.append(self.wanting, wanting)

    def _weigh(self, sets: Sequence[frozenset[str]]) -> None:
        failed = membership(self._names, sets)[:, None]
        cases = np.concatenate([failed, failed, failed | self._struck], axis=1)
        q = np.where(cases, 1.0, self._down)
        q[:, 1, self._own] = cases[:, 1, self._own]
        q = q.transpose(2, 0, 1)
        down = np.maximum(self._diagram.probability(1 - q, q)[1], 1e-290)
        for key, (now, without, *after) in zip(sets, down.tolist(), strict=True):
            self._known[key] = np.array(after) / now, max(1 - without / now, 0.0)


def _down(model: Model, name: str) -> float:
    """Roughly the share of time that a component is failed or visited, or that its hosts are."""
    if (part := model.parts.get(name)) is None:
        return _UNKNOWN
    if part.unavailability is not None:
        return part.unavailability
    finding = part.detection or part.visit_interval
    out_h = (part.repair.mean if part.repair else 0.0) + (1 - part.coverage) * (
        finding.mean if finding else 0.0
    )
    share = sum(out_h / law.mean for law in (part.failure, part.common_failure) if law) + part.start_failure
    if part.visit_interval and part.visit_duration and not part.visit_online:
        share += part.visit_duration.mean / part.visit_interval.mean
    return min(share + (_down(model, part.runs_on) if part.runs_on else 0.0), 0.3)


def _with_guests(parts: Sequence[Component], names: set[str]) -> set[str]:
    while guests := {part.name for part in parts if part.runs_on in names} - names:
        names = names | guests
    return names
