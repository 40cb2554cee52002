"""Discrete-event simulation of a chain or a net, with any distribution on its timed transitions.

Groups of components have a simulator of their own, in ``_simulation.component_engine``.
"""

import math
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..._base.errors import SolverError
from .._distributions.distributions import Law
from .._distributions.instants import instant
from .._expressions.quantity import Scope
from .measures import Measures, Observation
from .protocol import Trajectory
from .terms import Reader

State = TypeVar("State", bound=Hashable)

_MOST_INSTANT_FIRINGS = 200_000
"""Immediate firings in a row that are taken for an endless loop. A judgement: long bursts against a hang."""
_MOST_REMEMBERED = 100_000
_MOST_CLOCKS = 100_000
"""Busy servers of one transition, each with its own timer. A judgement: model size against memory."""


class Moves(NamedTuple):
    """What can happen in a state, by the transitions' numbers.

    In a vanishing state ``strengths`` are the weights of the immediate transitions that may fire; otherwise
    they are the exponential rates per hour. ``clocks`` has each other distribution, with its number of busy
    servers.
    """

    vanishing: bool
    strengths: Mapping[int, float]
    clocks: Mapping[int, tuple[Law, int]]


class FiringRules(Protocol[State]):
    """The rules of a chain or a net, one state at a time."""

    scope: Scope
    labels: list[str]

    def start(self, rng: np.random.Generator) -> State: ...

    def moves(self, state: State) -> Moves: ...

    def fire(self, state: State, transition: int) -> State: ...

    def is_up(self, state: State) -> bool: ...

    def reader(self, states: Sequence[State]) -> Reader: ...


@dataclass(slots=True)
class _Known:
    """What is cached about a visited state: its moves, whether it is up, and its successors."""

    moves: Moves
    up: bool
    transitions: list[int]
    cumulative: list[float]
    successors: dict[int, Any] = field(default_factory=dict)


class Simulation(Generic[State]):
    """A block's simulator, kept for as long as the parameters that the block ``reads`` keep their values."""

    def __init__(self, reads: Iterable[str], measures: Measures) -> None:
        self._reads, self._measures = sorted(set(reads)), measures
        self._kept: dict[tuple[float, ...], _Simulator[State]] = {}

    def under(
        self, scope: Scope, repair: bool, game: Callable[[Scope, bool], FiringRules[State]]
    ) -> "_Simulator[State]":
        values = {name: float(scope.lookup(name)) for name in self._reads}
        key = (*values.values(), repair)
        if (simulator := self._kept.get(key)) is None:
            simulator = _Simulator(game(Scope(values.__getitem__, scope.unit_h), repair), self._measures)
            self._kept = {key: simulator}
        return simulator

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_kept": {}}


class _Simulator(Generic[State]):
    """Simulates under some `FiringRules`, and caches each state's moves from one trajectory to the next.

    A clock runs while its transition stays enabled and is dropped when it does not (enabling memory).
    When fewer servers are busy, the clocks that started last are dropped.
    """

    def __init__(self, game: FiringRules[State], measures: Measures) -> None:
        self._game, self._measures = game, measures
        self._known: dict[State, _Known] = {}

    def trajectory(self, rng: np.random.Generator, start_h: float, end_h: float) -> Trajectory:
        uniforms, labels = _uniforms(rng), self._game.labels
        state, now, events, at_once = self._game.start(rng), 0.0, 0, 0
        deadlines: dict[int, list[float]] = {}
        hours: defaultdict[State, float] = defaultdict(float)
        fired: Counter[str] = Counter()
        up, changes = True, []
        while True:
            known = self._known.get(state) or self._learn(state)
            if deadlines or known.moves.clocks:
                deadlines = _wind(deadlines, known.moves, now, rng)
            then, transition = _next_event(known, deadlines, now, uniforms)
            if then > now:
                at_once = 0
                if known.up != up:
                    up = known.up
                    changes.append(now)
                if then > start_h:
                    hours[state] += min(then, end_h) - max(now, start_h)
                if then > end_h:
                    break
            elif (at_once := at_once + 1) > _MOST_INSTANT_FIRINGS:
                raise SolverError(
                    f"time stands still: {labels[transition]} and others fire for ever at {now:g} h"
                )
            now, events = then, events + 1
            if now > start_h:
                fired[labels[transition]] += 1
            if transition not in known.successors:
                known.successors[transition] = self._game.fire(state, transition)
            state = known.successors[transition]

        span = end_h - start_h
        if span:
            shares = np.fromiter(hours.values(), float) / span
            seen = Observation(shares, self._game.reader(list(hours)), lambda label: fired[label] / span)
        else:
            seen = Observation(np.ones(1), self._game.reader([state]), None)
        starts_down = changes[:1] == [0.0]
        measures = self._measures.values(self._game.scope, seen)
        return Trajectory(not starts_down, np.array(changes[starts_down:]), events, measures)

    def _learn(self, state: State) -> _Known:
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        moves = self._game.moves(state)
        up = moves.vanishing or self._game.is_up(state)
        known = _Known(moves, up, list(moves.strengths), list(accumulate(moves.strengths.values())))
        return self._known.setdefault(state, known)


def _next_event(
    known: _Known, deadlines: dict[int, list[float]], now: float, uniforms: Iterator[float]
) -> tuple[float, int]:
    """When the next transition fires, and which. If a clock wins, it is used up."""
    then, transition = math.inf, -1
    if known.transitions:
        total = known.cumulative[-1]
        transition = known.transitions[
            bisect(known.cumulative, next(uniforms) * total, hi=len(known.transitions) - 1)
        ]
        if known.moves.vanishing:
            return now, transition
        then = now - math.log1p(-next(uniforms)) / total
    if deadlines and (due := min(map(min, deadlines.values()))) <= then:
        tied = [clock for clock, times in deadlines.items() if due in times]
        then, transition = due, tied[int(next(uniforms) * len(tied))]
        deadlines[transition].remove(due)
    return then, transition


def _wind(
    deadlines: dict[int, list[float]], moves: Moves, now: float, rng: np.random.Generator
) -> dict[int, list[float]]:
    """One deadline for each busy server: those that were running, then fresh ones."""
    wound = {}
    for transition, (law, servers) in moves.clocks.items():
        if servers > _MOST_CLOCKS:
            raise SolverError(
                f"a transition has more than {_MOST_CLOCKS:,} busy servers, each with its own clock"
            )
        wound[transition] = times = deadlines.get(transition, [])[:servers]
        if len(times) < servers:
            times += (instant(now + hours) for hours in law.samples(rng, servers - len(times)).tolist())
    return wound


def _uniforms(rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from rng.random(256).tolist()
