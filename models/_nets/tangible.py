"""The Markov chain of a net over its tangible markings, with the vanishing ones eliminated."""

from dataclasses import dataclass

import numpy as np

from ..._base.errors import SolverError
from ..._base.progress import report
from .._expressions.syntax import Value
from .._markov.chain import Chain, Indices, Rates, Vector, closed_classes, rate_matrix
from .._markov.elimination import Removal, independent_set, remove
from .._markov.measures import Observation
from .._markov.protocol import Markov
from .game import TokenGame
from .net import Net
from .reachability import Graph, Markings


@dataclass(frozen=True, eq=False)
class _Tangible:
    """The tangible markings of a graph, numbered as the chain's states."""

    net: Net
    tokens: Indices
    graph: Graph

    def read(self, name: str) -> Value:
        if name in self.net.places:
            return self.tokens[self.net.places[name]].astype(float)
        deadlock = np.ones(len(self.graph.vanishing))
        for firings in self.graph.firings:
            deadlock[firings.sources] = 0
        return deadlock[~self.graph.vanishing]

    def name(self, state: int) -> str:
        return self.net.describe(tuple(self.tokens[:, state].tolist()))


@dataclass(frozen=True, eq=False)
class NetChain(Markov):
    """A net's chain, with what it takes to tell how often each transition fires."""

    tangible: _Tangible
    strengths: dict[str, tuple[Indices, Vector]]
    removals: list[Removal]

    def observe(self, probabilities: Vector) -> Observation:
        """Weights stand in for the rates of vanishing markings, so one formula gives every throughput."""
        weights = probabilities
        for removal in reversed(self.removals):
            weights = removal.restore(weights)

        def throughput(name: str) -> float:
            sources, strengths = self.strengths[name]
            return float(weights.take(sources) @ strengths)

        return Observation(probabilities, self.tangible.read, throughput, self)


def tangible_chain(game: TokenGame, graph: Graph) -> NetChain | None:
    """Put the game's rates on a graph. None if they do not fit it: one has become 0, or has ceased to be."""
    strengths = {}
    for rule, firings in zip(game.rules, graph.firings, strict=True):
        strength = Markings(game, graph.tokens, firings.sources).strength(rule)
        if not strength.all() or Markings(game, graph.tokens, firings.idle).strength(rule).any():
            return None
        strengths[rule.transition.name] = firings.sources, strength

    size = len(graph.vanishing)
    rates = rate_matrix(
        size,
        np.concatenate([firings.sources for firings in graph.firings]),
        np.concatenate([firings.targets for firings in graph.firings]),
        np.concatenate([strength for _, strength in strengths.values()]),
    )
    initial = np.zeros(size)
    initial[0] = 1
    vanishing, removals = graph.vanishing, []
    if vanishing.any():
        _refuse_timeless_trap(game, graph, rates)
    while vanishing.any():
        report(f"removing the vanishing markings of {game.net.name}: {vanishing.sum():,} left")
        rates, removal = remove(rates, independent_set(rates, vanishing))
        initial, vanishing = removal.pass_on(initial), vanishing[~removal.removed]
        removals.append(removal)

    tangible = _Tangible(game.net, graph.tokens[:, ~graph.vanishing] if removals else graph.tokens, graph)
    up = game.net.up.holds(game.scope, tangible.read) if game.net.up else True
    chain = Chain(rates, initial, tangible.name)
    return NetChain(chain, np.broadcast_to(up, chain.size).copy(), tangible, strengths, removals)


def _refuse_timeless_trap(game: TokenGame, graph: Graph, rates: Rates) -> None:
    classes = closed_classes(rates)
    trapped = (classes >= 0) & ~np.isin(classes, classes[~graph.vanishing])
    if trapped.any():
        first = int(trapped.argmax())
        trap = classes == classes[first]
        names = [
            name for name, each in zip(game.labels, graph.firings, strict=True) if trap[each.sources].any()
        ]
        marking = game.net.describe(tuple(graph.tokens[:, first]))
        raise SolverError(
            f"{game.net.name} has a timeless trap: from {marking} on, "
            f"only the immediate {', '.join(names)} can fire, and time never passes"
        )
