"""The token game: a net's rules, one marking at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._base.errors import SolverError
from .._distributions.distributions import Law
from .._expressions.quantity import Scope
from .._markov.simulation import Moves
from .._markov.terms import Reader, Term
from .net import DEADLOCK, TIMED, ArcWeights, Marking, Net, Rule

_MOST_GROWTH = 1_000_000
"""Tokens beyond the initial ones at which a net is taken to be unbounded. A judgement, not a proof."""


class TokenGame:
    """Which transitions are enabled in a marking, and what firing one does."""

    def __init__(self, net: Net, scope: Scope, repair: bool = True) -> None:
        self.net, self.scope = net, scope
        self.rules = net.rules(scope, repair)
        self.initial = net.initial(scope)
        self._most_tokens = sum(self.initial) + _MOST_GROWTH
        self.labels = [transition.name for transition in net.transitions]

    def start(self, rng: np.random.Generator) -> Marking:
        return self.initial

    def moves(self, state: Marking) -> Moves:
        enabled = {
            at: busy for at, rule in enumerate(self.rules) if (busy := self._busy_servers(rule, state))
        }
        clocks = {
            at: (law, busy) for at, busy in enabled.items() if isinstance(law := self.rules[at].strength, Law)
        }
        for priority in sorted({self.rules[at].priority for at in enabled}, reverse=True):
            strengths = {
                at: strength * busy
                for at, busy in enabled.items()
                if self.rules[at].priority == priority and (strength := self._strength(self.rules[at], state))
            }
            if strengths:
                return Moves(priority != TIMED, strengths, clocks)
        return Moves(False, {}, clocks)

    def fire(self, state: Marking, transition: int) -> Marking:
        """Every arc's weight is that in the marking before the firing."""
        rule, tokens = self.rules[transition], list(state)
        for place, weight in self._weights(rule.inputs, state):
            tokens[place] -= weight
        for place, weight in self._weights(rule.outputs, state):
            tokens[place] += weight
            if tokens[place] > self._most_tokens * max(weight, 1):
                name = list(self.net.places)[place]
                raise SolverError(f"{name} has passed {tokens[place] - 1:,} tokens and keeps growing")
        return tuple(tokens)

    def is_up(self, state: Marking) -> bool:
        return self.net.up is None or self.holds(self.net.up, state)

    def holds(self, condition: Term, state: Marking) -> bool:
        return bool(condition.holds(self.scope, self._reader(state)))

    def reader(self, states: Sequence[Marking]) -> Reader:
        return lambda name: np.array([self._variable(state, name) for state in states])

    def _reader(self, state: Marking) -> Reader:
        return lambda name: self._variable(state, name)

    def _variable(self, state: Marking, name: str) -> float:
        if name in self.net.places:
            return float(state[self.net.places[name]])
        assert name == DEADLOCK
        moves = self.moves(state)
        return float(not moves.strengths and not moves.clocks)

    def _busy_servers(self, rule: Rule, state: Marking) -> int:
        """How many times over the transition could fire, at most once a server; 0 if it is not enabled."""
        for place, weight in rule.inputs.fixed:
            if state[place] < weight:
                return 0
        for place, weight in rule.inhibitors.fixed:
            if state[place] >= weight:
                return 0
        if rule.strength == 0 or (rule.transition.guard and not self.holds(rule.transition.guard, state)):
            return 0
        if any(state[place] >= weight for place, weight in self._weights(rule.inhibitors, state)):
            return 0
        times = [state[place] // weight for place, weight in self._weights(rule.inputs, state) if weight]
        return int(min(min(times, default=1), rule.servers))

    def _strength(self, rule: Rule, state: Marking) -> float:
        if isinstance(rule.strength, Term):
            return float(rule.strength.strength(self.scope, self._reader(state)))
        return 0.0 if isinstance(rule.strength, Law) else rule.strength

    def _weights(self, arcs: ArcWeights, state: Marking) -> Iterator[tuple[int, int]]:
        yield from arcs.fixed
        for place, term in arcs.varying:
            yield place, int(term.tokens(self.scope, self._reader(state)))
