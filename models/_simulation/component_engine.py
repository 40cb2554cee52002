"""Discrete-event simulation of a group of components, through its `Dynamics`.

Chains and nets have a simulator of their own, in ``_markov.simulation``.
"""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from .._core.component import Component
from .._core.dynamics import Dynamics, GroupState
from .._distributions.distributions import Floats, Law, only_values
from .._distributions.instants import instant
from .._exact.joining import Patterns
from .._exact.spaces import Faults, Indices, Mask, membership

_REMEMBERED_UNITS = 1_000_000


class SamplePath(NamedTuple):
    """One simulated history of a group.

    From each of ``times_h`` on, the components that serve are the pattern of that number. The first time is
    0.
    """

    times_h: Floats
    patterns: Indices
    events: int


class _Step(NamedTuple):
    """A cached transition: the next state, and the clocks that it stops and starts."""

    following: "_CachedState"
    stopped: tuple[int, ...]
    started: tuple[int, ...]


@dataclass(slots=True)
class _CachedState:
    """A visited state, the number of its pattern, and the transitions taken from it so far."""

    state: GroupState
    pattern: int
    steps: dict[int, tuple[list[float], list[_Step]]] = field(default_factory=dict)


class GroupSimulator:
    """Draws sample paths of one group, and caches the states and transitions that it meets."""

    def __init__(self, parts: Sequence[Component]) -> None:
        self.dynamics = Dynamics(parts, rejoin=True)
        self.names = self.dynamics.components
        self._clocks, self._distributions = list(self.dynamics.laws), list(self.dynamics.laws.values())
        self._fixed = [bool(only_values(law)) for law in self._distributions]
        self._has_failover = any(part.failover for part in parts)
        self._number = {clock: number for number, clock in enumerate(self._clocks)}
        self._nodes: dict[GroupState, _CachedState] = {}
        self._patterns: dict[tuple[frozenset[str], frozenset[str]], int] = {}
        self.pattern_of(self.dynamics.initial)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return GroupSimulator, (self.dynamics.parts,)

    def serving(self, patterns: Indices) -> Mask:
        """Which components serve, by pattern and component."""
        return ~self._table(patterns, 0)

    def failed(self, patterns: Indices) -> Mask:
        """Which are physically down. The patterns tell that only if some component has a `failover`."""
        return self._table(patterns, 1)

    def _table(self, patterns: Indices, side: int) -> Mask:
        known = list(self._patterns)
        seen, row = np.unique(patterns, return_inverse=True)
        return membership(self.names, (known[number][side] for number in seen.tolist()))[row]

    def patterns(self, chances: Floats, sources: Indices, targets: Indices, flows: Floats) -> Patterns:
        """The group with these chances of its first patterns, and these flows between them."""
        numbers, faults = np.arange(len(chances)), None
        if self._has_failover:
            failed = self.failed(numbers)
            faults = Faults(failed, failed[targets] & ~failed[sources])
        return Patterns(self.names, self.serving(numbers), chances, sources, targets, flows, faults)

    @property
    def cost(self) -> float:
        """The work of one event, against that in a small group: each looks through all clocks."""
        return max(len(self.names) / 8, 1.0)

    def play(self, rng: np.random.Generator, end_h: float) -> SamplePath:
        """One life from new. With the same generator, a longer life starts as the shorter one did."""
        draws = [stream(law, rng) for law in self._distributions]
        node, fixed = self._node(self.dynamics.initial), self._fixed
        due = [math.inf] * (len(draws) + 1)
        for number in map(self._number.__getitem__, self.dynamics.clocks(node.state)):
            due[number] = instant(next(draws[number]))
        times, patterns, events = [0.0], [node.pattern], 0
        while (now := min(due)) <= end_h:
            bounds, steps = node.steps.get(fired := due.index(now)) or self._learn(node, fired)
            node, stopped, started = steps[bisect(bounds, rng.random()) if bounds else 0]
            for number in stopped:
                due[number] = math.inf
            for number in started:
                then = now + next(draws[number])
                due[number] = instant(then) if fixed[number] else then
            events += 1
            if node.pattern != patterns[-1]:
                times.append(now)
                patterns.append(node.pattern)
        return SamplePath(np.array(times), np.array(patterns), events)

    def pattern_of(self, state: GroupState) -> int:
        """The number of the state's pattern. That of the initial state is 0."""
        failed = self.dynamics.failed(state) if self._has_failover else frozenset()
        out = frozenset(self.names) - self.dynamics.serving(state)  # far fewer to keep than those that serve
        return self._patterns.setdefault((out, failed), len(self._patterns))

    def _node(self, state: GroupState) -> _CachedState:
        if state not in self._nodes:
            if len(self._nodes) * len(self.names) > _REMEMBERED_UNITS:
                self._nodes.clear()
            self._nodes[state] = _CachedState(state, self.pattern_of(state))
        return self._nodes[state]

    def _learn(self, node: _CachedState, fired: int) -> tuple[list[float], list[_Step]]:
        dynamics, clock = self.dynamics, self._clocks[fired]
        before, renewed = dynamics.clocks(node.state), dynamics.renewed(clock)
        chances, steps = [], []
        for chance, state in dynamics.fire(node.state, clock):
            after = dynamics.clocks(state)
            stopped = tuple(self._number[old] for old in before if old not in after)
            started = tuple(self._number[new] for new in after if new not in before or new in renewed)
            chances.append(chance)
            steps.append(_Step(self._node(state), stopped, started))
        node.steps[fired] = list(accumulate(chances[:-1])), steps
        return node.steps[fired]


def stream(law: Law, rng: np.random.Generator) -> Iterator[float]:
    """Endless draws, whose first ones do not depend on how many are taken."""
    count = 4
    while True:
        yield from law.samples(rng, count).tolist()
        count = min(4 * count, 4096)
