"""The reachability graph of a net, by a vectorised breadth-first search."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..._base.errors import SolverError
from ..._base.progress import report
from .._expressions.syntax import Value
from .._markov.chain import Indices, Mask
from .._markov.terms import Term
from .game import TokenGame
from .growth import endless_growth
from .markings import MarkingTable
from .net import TIMED, ArcWeights, Rule

_BATCH = 8192
_LONGEST_PATH = 2000
_MOST_TOKENS = 2**40
"""Tokens in one place. A judgement: beyond any bounded model, and well within a 64-bit integer."""
# A step of the search costs about as much as this many markings, however few it finds.
_MARKINGS_A_STEP = 250


class Firings(NamedTuple):
    """Where one transition fires, where that leads, and where only a rate or weight of 0 holds it back."""

    sources: Indices
    targets: Indices
    idle: Indices


@dataclass(frozen=True, eq=False)
class Graph:
    """The reachability graph: a column for each marking, the initial one first, and the firings."""

    tokens: Indices
    vanishing: Mask
    firings: list[Firings]


class Markings:
    """Some columns of an array of markings, over which the terms of a game are evaluated."""

    def __init__(self, game: TokenGame, tokens: Indices, columns: Indices) -> None:
        self._game, self._tokens, self.columns = game, tokens, columns

    def tokens(self, place: int) -> Indices:
        tokens: Indices = self._tokens[place].take(self.columns)
        return tokens

    def read(self, name: str) -> Value:
        return self.tokens(self._game.net.places[name]).astype(float)

    def where(self, kept: Value) -> "Markings":
        return Markings(self._game, self._tokens, self.columns[np.broadcast_to(kept, self.columns.shape)])

    def weights(self, arcs: ArcWeights) -> list[tuple[int, Value]]:
        scope = self._game.scope
        return [*arcs.fixed, *((place, term.tokens(scope, self.read)) for place, term in arcs.varying)]

    def strength(self, rule: Rule) -> Value:
        """The weight, or the rate per hour of all busy servers, in each marking where the rule is enabled."""
        strength: Value = rule.strength
        if isinstance(strength, Term):
            strength = strength.strength(self._game.scope, self.read)
        if rule.servers > 1:
            times = np.full(len(self.columns), np.inf)
            for place, weight in self.weights(rule.inputs):
                times = np.minimum(
                    times, np.where(weight, self.tokens(place) // np.maximum(weight, 1), np.inf)
                )
            strength = strength * np.minimum(np.where(times < np.inf, times, 1), rule.servers)
        return np.broadcast_to(strength, self.columns.shape)


def explore(game: TokenGame) -> Graph:
    """Search breadth first, or raise a SolverError for a net that is unbounded or too large."""
    return _Search(game).run()


class _Search:
    """The state of the breadth-first search: the markings found so far, and the firings among them."""

    def __init__(self, game: TokenGame) -> None:
        self.game = game
        self.most = np.array(game.initial, np.int64)
        self.table = MarkingTable(self.most)
        order = sorted(enumerate(game.rules), key=lambda numbered: -numbered[1].priority)
        self.by_priority = [
            (key, list(rules)) for key, rules in groupby(order, lambda pair: pair[1].priority)
        ]
        self.found: list[tuple[int, Indices, Indices]] = []
        self.idle: list[tuple[int, Indices]] = []
        self.vanishing: list[Mask] = []

    def run(self) -> Graph:
        done, next_check, most_at_check = 0, 32, self.most
        limit = self.game.net.max_markings
        while done < self.table.size:
            stop = min(done + _BATCH, self.table.size)
            self._expand(done, stop)
            done = stop
            report(f"finding the markings of {self.game.net.name}: {self.table.size:,} so far")
            too_deep = len(self.vanishing) > max(limit // _MARKINGS_A_STEP, 1000)
            if self.table.size > limit or too_deep or self.most.max() > _MOST_TOKENS:
                self._refuse_if_unbounded()
                raise self._too_large(done)
            if self.table.size >= next_check:
                if (self.most > most_at_check).any():
                    self._refuse_if_unbounded()
                next_check, most_at_check = 4 * self.table.size, self.most

        pieces: list[tuple[list[Indices], ...]] = [([], [], []) for _ in self.game.rules]
        for at, sources, targets in self.found:
            pieces[at][0].append(sources)
            pieces[at][1].append(targets)
        for at, idle in self.idle:
            pieces[at][2].append(idle)
        firings = [Firings(*map(_joined, parts)) for parts in pieces]
        return Graph(self.table.tokens(0, done), np.concatenate(self.vanishing), firings)

    def _expand(self, start: int, stop: int) -> None:
        tokens = self.table.tokens(start, stop)
        tangible = np.ones(stop - start, bool)
        firing: list[tuple[int, Indices, Indices]] = []
        for priority, rules in self.by_priority:
            earlier = len(firing)
            for at, rule in rules:
                if (enabled := self._enabled(rule, tokens, tangible)) is None:
                    continue
                if isinstance(rule.strength, Term) or not rule.strength:
                    active = enabled.strength(rule) > 0
                    self.idle.append((at, enabled.columns[~active] + start))
                    enabled = enabled.where(active)
                if len(enabled.columns):
                    firing.append((at, enabled.columns, self._change(rule, enabled)))
            if priority != TIMED:
                for _, columns, _ in firing[earlier:]:
                    tangible[columns] = False
        self.vanishing.append(~tangible)
        if not firing:
            return

        most = tokens.max(axis=1)
        self.most = np.maximum(self.most, most)
        self.table.make_room(most + np.max([change.max(axis=1) for *_, change in firing], axis=0))
        words = self.table.words(start, stop)
        successors = [words.take(columns, axis=1) + self.table.pack(change) for _, columns, change in firing]
        targets = self.table.add(np.concatenate(successors, axis=1))
        for at, columns, _ in firing:
            self.found.append((at, (columns + start).astype(np.int32), targets[: len(columns)]))
            targets = targets[len(columns) :]

    def _enabled(self, rule: Rule, tokens: Indices, among: Mask) -> Markings | None:
        for place, weight in rule.inputs.fixed:
            among = among & (tokens[place] >= weight)
        for place, weight in rule.inhibitors.fixed:
            among = among & (tokens[place] < weight)
        if not len(columns := among.nonzero()[0]):
            return None
        enabled, scope = Markings(self.game, tokens, columns), self.game.scope
        if guard := rule.transition.guard:
            enabled = enabled.where(guard.holds(scope, enabled.read))
        for place, term in rule.inhibitors.varying:
            enabled = enabled.where(enabled.tokens(place) < term.tokens(scope, enabled.read))
        for place, term in rule.inputs.varying:
            enabled = enabled.where(enabled.tokens(place) >= term.tokens(scope, enabled.read))
        return enabled

    def _change(self, rule: Rule, enabled: Markings) -> Indices:
        """What a firing adds to each place: one column for all markings, unless a weight depends on them."""
        varies = rule.inputs.varying or rule.outputs.varying
        change = np.zeros((len(self.most), len(enabled.columns) if varies else 1), np.int64)
        for place, weight in enabled.weights(rule.inputs):
            change[place] -= weight
        for place, weight in enabled.weights(rule.outputs):
            change[place] += weight
        return change

    def _refuse_if_unbounded(self) -> None:
        """Look for a loop that adds tokens, on the way to the fullest of the latest markings."""
        size = self.table.size
        parents, by = np.zeros(size, np.int32), np.zeros(size, np.int32)
        for at, sources, targets in reversed(self.found):
            onward = sources < targets
            parents[targets[onward]], by[targets[onward]] = sources[onward], at
        latest = max(size - _BATCH, 0)
        path = [latest + int(self.table.tokens(latest, size).sum(axis=0).argmax())]
        while path[-1] and len(path) < _LONGEST_PATH:
            path.append(int(parents[path[-1]]))
        path.reverse()
        markings = self.table.unpack(self.table.words(0, size)[:, path]).T
        if growth := endless_growth(self.game, markings, by[path[1:]].tolist()):
            raise SolverError(
                f"{self.game.net.name} is unbounded: {growth}. Limit that with an `inhibit` arc, "
                "or use `ninelab simulate`"
            )

    def _too_large(self, done: int) -> SolverError:
        net, size = self.game.net, self.table.size
        most = self.table.tokens(0, size).max(axis=1)
        gained = most - self.table.tokens(0, max(done // 4, 1)).max(axis=1)
        place = int(gained.argmax())
        growing = f", and {list(net.places)[place]} is still growing, at {most[place]:,} tokens"
        deep = f", some {len(self.vanishing):,} firings from the start" * (size <= net.max_markings)
        return SolverError(
            f"{net.name} is too large to solve exactly: it has over {size - 1:,} markings{deep}"
            f"{growing if gained[place] else ''}. Use `ninelab simulate`, or raise `max_markings` "
            f"from {net.max_markings:,}"
        )


def _joined(pieces: list[Indices]) -> Indices:
    return np.concatenate(pieces) if pieces else np.empty(0, np.int32)
