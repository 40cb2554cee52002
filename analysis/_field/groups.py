"""How likely each set of failed components is in one independent group, in the long run."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.errors import SolverError
from ...models._internal import Component, Dynamics, Model, long_run_up_down
from .._data.failed_sets import roots

_MOST_EXPANDED = 300
_MOST_WORK = 300_000
"""Events times components. A judgement: about a second, and every pair of faults in a group of 50."""


@dataclass
class GroupStates:
    """Probabilities and frequencies, by the set of components that are under a fault of their own."""

    probability: dict[frozenset[str], float] = field(default_factory=lambda: defaultdict(float))
    repairs_per_s: dict[frozenset[str], dict[str, float]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(float))
    )
    """How often each set is left by the repair of each of its members."""
    complete: bool = True
    """False if sets of more faults than these were too many to work out."""

    @cached_property
    def members(self) -> frozenset[str]:
        return frozenset().union(*self.probability)


def group_states(model: Model, parts: Sequence[Component]) -> GroupStates:
    """Exact for an independent component. In a larger group every time is taken as exponential."""
    if len(parts) == 1 and parts[0].is_plain:
        _, down, per_h = long_run_up_down(parts[0])
        found, alone = GroupStates(), frozenset({parts[0].name})
        found.probability |= {frozenset(): 1 - float(down)} | ({alone: float(down)} if down else {})
        found.repairs_per_s[alone][parts[0].name] = float(per_h or 0) / 3600
        return found
    return _Chain(model, Dynamics(parts)).solve()


class _Chain:
    """The group's Markov chain, expanded from its likeliest states for as long as that is cheap."""

    def __init__(self, model: Model, dynamics: Dynamics) -> None:
        self._model, self._dynamics = model, dynamics
        self._steps: dict[Any, list[tuple[Any, float]]] = {}
        order, work = itertools.count(), 0
        waiting = [(-1.0, next(order), dynamics.initial)]
        while waiting and len(self._steps) < _MOST_EXPANDED and work < _MOST_WORK:
            weight, _, state = heapq.heappop(waiting)
            if state in self._steps:
                continue
            self._steps[state] = steps = [
                (after, chance * _rate(distribution.mean))
                for clock, distribution in dynamics.clocks(state).items()
                for chance, after in dynamics.fire(state, clock)
                if after != state
            ]
            work += len(steps) * len(dynamics.components)
            for after, rate in steps:
                heapq.heappush(waiting, (weight * rate / self._leaving(after), next(order), after))

    def _leaving(self, state: Any) -> float:
        rate = sum(_rate(each.mean) for each in self._dynamics.clocks(state).values())
        if not rate and self._dynamics.failed(state):
            raise SolverError(f"{min(self._dynamics.failed(state))} is never repaired")
        return rate or 1.0

    def solve(self) -> GroupStates:
        """A state that was not expanded is left at its own rate, by a repair of its latest fault."""
        dynamics, number = self._dynamics, {state: index for index, state in enumerate(self._steps)}
        rates = np.zeros((len(number),) * 2)
        for state, steps in self._steps.items():
            for after, rate in steps:
                if after in number:
                    rates[number[state], number[after]] += rate
                elif dynamics.failed(after) <= dynamics.failed(state):
                    rates[number[state], 0] += rate
        found = GroupStates()
        for (state, steps), chance in zip(self._steps.items(), _stationary(rates), strict=True):
            down = self._down(state)
            found.probability[down] += chance
            for after, rate in steps:
                later = self._down(after)
                for name in down - dynamics.failed(after):
                    found.repairs_per_s[down][name] += chance * rate
                if after not in number and later - down:
                    found.complete = False
                    found.probability[later] += chance * rate / self._leaving(after)
                    found.repairs_per_s[later][min(later - down)] += chance * rate
        total = sum(found.probability.values())
        for down in found.probability:
            found.probability[down] /= total
            for name in found.repairs_per_s[down]:
                found.repairs_per_s[down][name] /= total
        return found

    def _down(self, state: Any) -> frozenset[str]:
        return roots(self._model, self._dynamics.failed(state))


def _rate(mean_h: float) -> float:
    return 1 / (3600 * max(mean_h, 1e-12))


def _stationary(rates: np.ndarray) -> list[float]:
    """By the elimination of Grassmann, Taksar and Heyman, which keeps the digits of rare states."""
    for last in range(len(rates) - 1, 0, -1):
        if not (leaving := rates[last, :last].sum()):
            raise SolverError("a component is never repaired")
        rates[:last, last] /= leaving
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    chances = np.ones(len(rates))
    for state in range(1, len(rates)):
        chances[state] = chances[:state] @ rates[:state, state]
    return list((chances / chances.sum()).tolist())
