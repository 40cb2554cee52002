"""A continuous-time Markov chain that a study file lists, as a block of a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._base.errors import did_you_mean
from .._distributions.distributions import Law
from .._expressions.quantity import Scope, Site, single
from .._expressions.syntax import Value
from .chain import Chain, Vector
from .measures import Measures, Observation
from .protocol import Markov, Trajectory
from .simulation import Moves, Simulation
from .spec import CtmcSpec
from .terms import Reader
from .timing import Timing, named_laws, require_repairs


@dataclass(frozen=True, eq=False)
class _RatedChain(Markov):
    """A chain that also keeps the rate of each listed transition, for throughputs."""

    rates: Vector


class ChainBlock:
    """The states and transitions of a `ctmc`. In a measure, a state's name is true in that state."""

    def __init__(self, spec: CtmcSpec, site: Site) -> None:
        self._site, earlier = replace(site, quantities=[]), len(site.quantities)
        ends = [name for jump in spec.transitions for name in (jump.source, jump.target)]
        self.states = {name: number for number, name in enumerate(dict.fromkeys(spec.states or ends))}
        self.sources, self.targets = (
            np.array([self._number(name, "transitions", at, key) for at, name in enumerate(names)])
            for key, names in (("from", ends[::2]), ("to", ends[1::2]))
        )
        self.labels = [jump.name or f"#{at}" for at, jump in enumerate(spec.transitions)]
        self.timings = [
            Timing.read(jump, site.at("transitions", at)) for at, jump in enumerate(spec.transitions)
        ]

        first = next(iter(self.states)) if spec.initial is None else spec.initial
        self._initial = {
            self._number(name, "initial"): site.quantity(chance, "initial", name)
            for name, chance in (first if isinstance(first, dict) else {first: 1.0}).items()
        }
        self.has_up = spec.up is not None
        self.up = np.full(len(self.states), not self.has_up)
        self.up[[self._number(name, "up", at) for at, name in enumerate(spec.up or ())]] = True
        named = {jump.name for jump in spec.transitions if jump.name}
        self._measures = Measures(spec.measures, site, self.states, named)
        reads = (name for quantity in site.quantities[earlier:] for name in quantity.reads)
        self._simulation: Simulation[int] = Simulation(reads, self._measures)
        self.measure_names = self._measures.names
        if not self.has_up and not spec.measures:
            raise site.error("give `up`, the states in which it works, or some `measures`")
        self._refuse_slips(spec)

    def check(self, scope: Scope) -> None:
        self.rates(scope, repair=True)
        self.initial(scope)

    def laws(self, scope: Scope) -> list[Law]:
        return named_laws(self.timings, scope)

    def memory_h(self, scope: Scope) -> float:
        return max(timing.memory_h(scope) for timing in self.timings)

    def markov(self, scope: Scope, repair: bool = True) -> Markov | None:
        rates = self.rates(scope, repair)
        if rates is None:
            return None
        states = list(self.states)
        chain = Chain.from_transitions(
            len(states), self.sources, self.targets, rates, self.initial(scope), states.__getitem__
        )
        return _RatedChain(chain, self.up, np.array(rates))

    def measures(self, scope: Scope, markov: Markov, probabilities: Vector) -> dict[str, float]:
        assert isinstance(markov, _RatedChain)
        flows = probabilities[self.sources] * markov.rates

        def throughput(name: str) -> float:
            return float(flows[np.array(self.labels) == name].sum())

        read = self.reader(range(len(self.states)))
        return self._measures.values(scope, Observation(probabilities, read, throughput, markov))

    def trajectory(
        self, scope: Scope, rng: np.random.Generator, start_h: float, end_h: float, repair: bool = True
    ) -> Trajectory:
        simulator = self._simulation.under(scope, repair, partial(_ChainRules, self))
        return simulator.trajectory(rng, start_h, end_h)

    def active(self, repair: bool) -> list[Timing | None]:
        """Each transition's timing, or None for a repair that is left out."""
        if not repair:
            require_repairs(self.timings, self._site)
        return [timing if repair or not timing.is_repair else None for timing in self.timings]

    def rates(self, scope: Scope, repair: bool) -> list[Value] | None:
        """Each transition's rate per hour, or None if some time is not exponential."""
        rates = [timing.rate(scope) if timing else 0.0 for timing in self.active(repair)]
        return None if any(rate is None for rate in rates) else rates

    def initial(self, scope: Scope) -> Vector:
        law = np.zeros(len(self.states))
        law[list(self._initial)] = [single(scope.probability(chance)) for chance in self._initial.values()]
        if abs(law.sum() - 1) > 1e-9:
            raise self._site.error(f"the chances must add up to 1, not {law.sum():g}", "initial")
        return law

    def means_h(self, scope: Scope, state: int) -> dict[int, float]:
        """The mean time of each transition that can leave a state, by its number."""
        _, rates, clocks = _ChainRules(self, scope, repair=True).moves(state)
        return {at: 1 / rate for at, rate in rates.items()} | {
            at: law.mean for at, (law, _) in clocks.items()
        }

    def reader(self, states: Sequence[int]) -> Reader:
        numbers = np.asarray(states)
        return lambda name: (numbers == self.states[name]).astype(float)

    def _number(self, name: str, *keys: str | int) -> int:
        if name not in self.states:
            raise self._site.error(f"there is no state {name!r}{did_you_mean(name, self.states)}", *keys)
        return self.states[name]

    def _refuse_slips(self, spec: CtmcSpec) -> None:
        """A misspelt state is a new state, and would change the answer without a word."""
        entered = {*self.targets.tolist(), *self._initial}
        for at, jump in enumerate(spec.transitions):
            if jump.source == jump.target and jump.name is None:
                raise self._site.error(f"this leads from {jump.source!r} to itself", "transitions", at)
            if spec.states is None and self.states[jump.source] not in entered:
                hint = did_you_mean(jump.source, self.states.keys() - {jump.source})
                cause = f"nothing leads to {jump.source!r}{hint or '; if that is meant, list the `states`'}"
                raise self._site.error(cause, "transitions", at, "from")


class _ChainRules:
    """A chain's `FiringRules`, for the simulator."""

    def __init__(self, block: ChainBlock, scope: Scope, repair: bool) -> None:
        self.scope, self.labels = scope, block.labels
        self._block, self._timings = block, block.active(repair)
        self._starts = block.initial(scope).cumsum()

    def start(self, rng: np.random.Generator) -> int:
        return int(self._starts.searchsorted(rng.random() * self._starts[-1], "right"))

    def moves(self, state: int) -> Moves:
        rates, clocks = {}, {}
        for at in np.flatnonzero(self._block.sources == state).tolist():
            if (timing := self._timings[at]) is None:
                continue
            if rate := timing.rate(self.scope):
                rates[at] = float(rate)
            elif timing.law and (law := timing.law.law(self.scope)):
                clocks[at] = law, 1
        return Moves(False, rates, clocks)

    def fire(self, state: int, transition: int) -> int:
        return int(self._block.targets[transition])

    def is_up(self, state: int) -> bool:
        return bool(self._block.up[state])

    def reader(self, states: Sequence[int]) -> Reader:
        return self._block.reader(states)
