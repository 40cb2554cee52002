"""A generalized stochastic Petri net as a block of a model."""

from functools import partial

import numpy as np

from ..._base.progress import reported
from .._distributions.distributions import Law
from .._expressions.quantity import Scope, Site
from .._markov.chain import Vector
from .._markov.measures import Measures
from .._markov.protocol import Markov, Trajectory
from .._markov.simulation import Simulation
from .._markov.timing import named_laws
from .game import TokenGame
from .net import Marking, Net
from .reachability import Graph, explore
from .spec import SpnSpec
from .tangible import NetChain, tangible_chain

_MOST_KEPT_MARKINGS = 500_000


class NetBlock:
    """An `spn`. Its markings are found once, and used again for as long as only rates and weights change."""

    def __init__(self, spec: SpnSpec, site: Site) -> None:
        first = len(site.quantities)
        self.net = Net(spec, site)
        self._measures = Measures(spec.measures, site, self.net.variables, set(spec.transitions))
        reads = (name for quantity in site.quantities[first:] for name in quantity.reads)
        self._simulation: Simulation[Marking] = Simulation(reads, self._measures)
        self.has_up, self.measure_names = spec.up is not None, self._measures.names
        if not self.has_up and not spec.measures:
            raise site.error("give `up`, the condition under which it works, or some `measures`")
        self._graphs: dict[tuple[float, ...], Graph] = {}

    def check(self, scope: Scope) -> None:
        TokenGame(self.net, scope)

    def laws(self, scope: Scope) -> list[Law]:
        return named_laws((transition.timing for transition in self.net.transitions), scope)

    def memory_h(self, scope: Scope) -> float:
        return max(transition.timing.memory_h(scope) for transition in self.net.transitions)

    @reported()
    def markov(self, scope: Scope, repair: bool = True) -> Markov | None:
        game = TokenGame(self.net, scope, repair)
        if any(isinstance(rule.strength, Law) for rule in game.rules):
            return None
        shape = (*self.net.shape(scope), *(rule.strength == 0 for rule in game.rules))
        if (graph := self._graphs.get(shape)) and (markov := tangible_chain(game, graph)):
            return markov
        if sum(len(graph.vanishing) for graph in self._graphs.values()) > _MOST_KEPT_MARKINGS:
            self._graphs.clear()
        self._graphs[shape] = graph = explore(game)
        return tangible_chain(game, graph)

    def measures(self, scope: Scope, markov: Markov, probabilities: Vector) -> dict[str, float]:
        assert isinstance(markov, NetChain)
        return self._measures.values(scope, markov.observe(probabilities))

    def trajectory(
        self, scope: Scope, rng: np.random.Generator, start_h: float, end_h: float, repair: bool = True
    ) -> Trajectory:
        simulator = self._simulation.under(scope, repair, partial(TokenGame, self.net))
        return simulator.trajectory(rng, start_h, end_h)

    def __getstate__(self) -> dict[str, object]:
        """The markings are quicker to find again than to send to another process."""
        return {**vars(self), "_graphs": {}}
