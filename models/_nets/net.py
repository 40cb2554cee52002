"""A net as it is written, and its firing rules once the parameters have values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

from ..._base.errors import did_you_mean
from .._distributions.distributions import Law
from .._expressions.quantity import Quantity, Scope, Site
from .._markov.terms import Term
from .._markov.timing import Timing, require_repairs
from .spec import SpnSpec, TransitionSpec

DEADLOCK = "deadlock"
TIMED = -1

Marking: TypeAlias = tuple[int, ...]
Arcs: TypeAlias = tuple[tuple[int, Term], ...]


@dataclass(frozen=True, slots=True)
class Transition:
    """A transition as the study file writes it.

    ``priority`` is None for a timed transition, and ``servers`` for one with infinitely many.
    """

    name: str
    inputs: Arcs
    outputs: Arcs
    inhibitors: Arcs
    guard: Term | None
    timing: Timing
    priority: Quantity | None
    servers: Quantity | None

    @property
    def conditions(self) -> list[Term]:
        """The terms that decide whether it can fire, and what it then does."""
        arcs = [term for _, term in (*self.inputs, *self.outputs, *self.inhibitors)]
        return [*arcs, self.guard] if self.guard else arcs


@dataclass(frozen=True, slots=True)
class ArcWeights:
    """Arcs of one kind by place: the weights that are numbers, and those that depend on the marking."""

    fixed: tuple[tuple[int, int], ...]
    varying: Arcs

    @classmethod
    def of(cls, arcs: Arcs, scope: Scope) -> "ArcWeights":
        fixed = tuple((place, scope.count(term.quantity)) for place, term in arcs if not term.variables)
        return cls(fixed, tuple(arc for arc in arcs if arc[1].variables))


@dataclass(frozen=True, slots=True)
class Rule:
    """A transition under given parameter values.

    ``strength`` is its weight, or its rate per hour and server: a number, a term if it depends on the
    marking, or a distribution if the time is not exponential. Where it is 0 the transition is not enabled.
    """

    transition: Transition
    inputs: ArcWeights
    outputs: ArcWeights
    inhibitors: ArcWeights
    priority: int
    servers: float
    strength: float | Term | Law


class Net:
    """The places, transitions and up-condition of an `spn`."""

    def __init__(self, spec: SpnSpec, site: Site) -> None:
        self.site = replace(site, quantities=[])
        self.name = str(site.keys[-2]) if len(site.keys) > 1 else "the net"
        self.places = {name: number for number, name in enumerate(spec.places)}
        self.variables = {*self.places, DEADLOCK}
        self.max_markings = spec.max_markings
        self._initial = [site.quantity(tokens, "places", name) for name, tokens in spec.places.items()]
        site = site.knowing(self.places)
        self.transitions = [
            self._read(name, transition, site.at("transitions", name))
            for name, transition in spec.transitions.items()
        ]
        self.up = None if spec.up is None else Term.read(spec.up, site, "up", known=self.variables)

    def initial(self, scope: Scope) -> Marking:
        return tuple(scope.count(tokens) for tokens in self._initial)

    def rules(self, scope: Scope, repair: bool) -> list[Rule]:
        if not repair:
            require_repairs((transition.timing for transition in self.transitions), self.site)
        return [
            Rule(
                each,
                ArcWeights.of(each.inputs, scope),
                ArcWeights.of(each.outputs, scope),
                ArcWeights.of(each.inhibitors, scope),
                priority=scope.count(each.priority) if each.priority else TIMED,
                servers=scope.count(each.servers, 1) if each.servers else math.inf,
                strength=_strength(each.timing, scope) if repair or not each.timing.is_repair else 0.0,
            )
            for each in self.transitions
        ]

    def shape(self, scope: Scope) -> tuple[float, ...]:
        """The parameter values that decide which markings there are, rates and weights apart."""
        quantities = [*self._initial, *(each.priority for each in self.transitions if each.priority)]
        quantities += [term.quantity for each in self.transitions for term in each.conditions]
        return tuple(float(scope.lookup(name)) for quantity in quantities for name in quantity.reads)

    def describe(self, marking: Marking) -> str:
        held = [f"{name}: {tokens}" for name, tokens in zip(self.places, marking, strict=True) if tokens]
        return f"{{{', '.join(held)}}}"

    def _read(self, name: str, spec: TransitionSpec, site: Site) -> Transition:
        priority = servers = guard = None
        if spec.immediate:
            weight = Term.read(1 if spec.weight is None else spec.weight, site, "weight", known=self.places)
            timing = Timing(weight, is_repair=bool(spec.repair))
            priority = site.quantity(1 if spec.priority is None else spec.priority, "priority")
        else:
            timing = Timing.read(spec, site, self.places)
        if str(spec.servers).lower() not in ("infinite", "inf"):
            servers = site.quantity(1 if spec.servers in (None, "single") else str(spec.servers), "servers")
        if spec.guard is not None:
            guard = Term.read(spec.guard, site, "guard", known=self.places)
        return Transition(
            name,
            self._arcs(spec.inputs, site.at("in")),
            self._arcs(spec.outputs, site.at("out")),
            self._arcs(spec.inhibit, site.at("inhibit")),
            guard,
            timing,
            priority,
            servers,
        )

    def _arcs(self, weights: Mapping[str, float | str], site: Site) -> Arcs:
        for place in weights:
            if place not in self.places:
                raise site.error(f"there is no place {place!r}{did_you_mean(place, self.places)}", place)
        return tuple(
            (self.places[place], Term.read(weight, site, place, known=self.places))
            for place, weight in weights.items()
        )


def _strength(timing: Timing, scope: Scope) -> float | Term | Law:
    if timing.strength and timing.strength.variables:
        return timing.strength
    if (rate := timing.rate(scope)) is not None:
        return float(rate)
    assert timing.law
    return timing.law.law(scope) or 0.0
