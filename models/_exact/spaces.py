"""Generates the continuous-time Markov chain of a group of components from its `Dynamics`.

An Erlang or hyperexponential time is a row of exponential stages, so it enters exactly. The copies of a
`count` are not told apart where nothing else tells them apart.
"""

import math
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import SolverError
from ..._base.progress import report
from .._boolean.formula import Formula
from .._core.component import Component
from .._core.dynamics import Clock, Dynamics, GroupState, Health, Outcome, Unit, switches_at_once
from .._distributions.distributions import Exponential, Floats, Phases
from .._expressions.quantity import single
from .symmetry import Classes, Stages, canonical, interchangeable, representatives, reserves

if TYPE_CHECKING:
    from .._markov.chain import Chain

MAX_STATES = 30_000
"""Beyond this a group is truncated or simulated. A judgement: an exact answer against generation time."""
_MOST_UNITS = 600_000
"""States times components, since every step goes through all of them. The same judgement."""
_FEW_PARTS = 6
"""A group of up to this many is always generated whole, so that one chain serves every figure."""

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


class NoExactMethod(SolverError):
    """Only simulation can answer. The message says why."""


class _Term(NamedTuple):
    """What a transition's rate is made of. With no outcome, the clock only moves on to its next stage."""

    clock: Clock
    stage: int
    outcome: Outcome | None


class Faults(NamedTuple):
    """Which components are physically down in each state, and which go down in each transition."""

    failed: Mask
    struck: Mask


@dataclass(frozen=True, eq=False)
class Space:
    """The state space of a group: its states and transitions, whatever its rates.

    State 0 is the initial one. ``faults`` are kept only if a component has a `failover`.
    """

    names: tuple[str, ...]
    serving: Mask  # by state and component
    sources: Indices
    targets: Indices
    terms: tuple[_Term, ...]
    term: Indices
    cut: Mask  # transitions that would have led past `deepest`, and lead nowhere instead
    times: Indices  # how many interchangeable components a transition stands for
    faults: Faults | None
    explored: frozenset[str]  # the components that have states of their own

    @property
    def size(self) -> int:
        return len(self.serving)

    def rates(self, parts: Sequence[Component]) -> Floats:
        """The rate of each transition; in a batch, a row for each."""
        if not self.terms:
            return np.zeros(0)
        parts = [part for part in parts if part.name in self.explored]
        dynamics, rates = Dynamics(parts, rejoin=True), []
        for clock, stage, outcome in self.terms:
            onward, ending = _phases(parts[dynamics.position[clock.component]], clock.kind)[stage]
            rates.append(onward if outcome is None else ending * dynamics.chance(clock, outcome))
        result: Floats = (np.array(np.broadcast_arrays(*rates))[self.term].T * self.times).T
        return result

    def chain(self, parts: Sequence[Component]) -> "Chain":
        from .._markov.chain import Chain

        return Chain.from_transitions(self.size, self.sources, self.targets, self.rates(parts))


@dataclass(frozen=True)
class _SpaceKey:
    """All that a state space depends on, as the key under which it is kept.

    ``reserve`` counts, for the first of a class, the further copies that it stands for while it is as new.
    """

    signature: tuple[object, ...]
    alike: Classes
    reserve: tuple[tuple[int, int], ...]
    most: int
    deepest: int | None
    until: Formula | None
    dynamics: Dynamics = field(compare=False)


def space_of(
    parts: Sequence[Component], formula: Formula | None, most: int | None = None, deepest: int | None = None
) -> Space:
    """Built once for each shape of group, so a sweep only works out the rates again.

    With ``deepest``, no state has more components than that failed or in need of a visit. With no
    ``formula``, all copies are told apart.
    """
    alike = interchangeable(parts, formula) if formula else ()
    if deepest is None and _is_pool(parts, alike):
        return _pool(parts)
    return _generated(parts, alike, most or MAX_STATES, deepest, None)


def space_until_down(parts: Sequence[Component], formula: Formula) -> Space:
    """The states before an outage, and the first of it. The formula's other variables count as true."""
    alike = interchangeable(parts, formula)
    alone = set(formula.variables) <= {part.name for part in parts}
    if len(parts) <= _FEW_PARTS or _is_pool(parts, alike) or not (alone or formula.is_coherent):
        return space_of(parts, formula)
    deepest = 8
    while formula.is_coherent and reserves(parts, alike, deepest):
        if not (space := _generated(parts, alike, MAX_STATES, deepest, formula)).cut.any():
            return space
        deepest *= 4
    return _generated(parts, alike, MAX_STATES, None, formula)


def _generated(
    parts: Sequence[Component], alike: Classes, most: int, deepest: int | None, until: Formula | None
) -> Space:
    left_out = {} if deepest is None else reserves(parts, alike, deepest)
    place = {old: new for new, old in enumerate(at for at in range(len(parts)) if at not in left_out)}
    kept = [parts[old] for old in place]
    if left_out:
        alike = tuple(tuple(place[old] for old in members if old in place) for members in alike)
    most = min(most, _MOST_UNITS // len(kept))
    too_many = NoExactMethod(f"{parts[0].name} and what is tied to it have over {most:,} states")
    if deepest is None and until is None and _fewest_states(kept, alike) > most:
        for part in {
            part.family: part for part in kept
        }.values():  # a time with no stages is the better reason
            for kind in _kinds(part):
                _phases(part, kind)
        raise too_many
    dynamics = Dynamics(kept, rejoin=True)
    signature = tuple(
        (
            (
                part.name,
                part.family,
                part.runs_on,
                part.standby_for,
                part.standby_mode,
                switches_at_once(part),
            ),
            (part.crew, part.escalated_crew, part.visit_online, part.visit_crews, part.calendar, part.broken),
            (bool(part.failover), single(part.start_failure > 0), single(part.start_failure < 1)),
            tuple((kind, _open_ways(_phases(part, kind))) for kind in _kinds(part)),
            part.common_cause and part.common_cause.name,
            tuple(
                outcome
                for kind in _kinds(part)
                if kind.startswith("fail")
                for outcome in dynamics.outcomes(Clock(part.name, kind))
            ),
        )
        for part in kept
    )
    reserve = tuple(Counter(place[first] for first in left_out.values()).items())
    if (space := _explore(_SpaceKey(signature, alike, reserve, most, deepest, until, dynamics))) is None:
        raise too_many
    return _with_reserves(space, parts) if left_out else space


def _fewest_states(parts: Sequence[Component], alike: Classes) -> float:
    """Any set of the parts that have no guests can be down, and can wait for a crew in any order."""
    hosts, merged = {part.runs_on for part in parts}, {index for members in alike for index in members}
    classes = [*alike, *((index,) for index in range(len(parts)) if index not in merged)]
    sizes = [
        (part, len(members))
        for members in classes
        if (part := parts[members[0]]).failure and part.name not in hosts
    ]
    ways = ((size, 1 + bool(part.rejoin and part.repair) + bool(part.detection)) for part, size in sizes)
    logarithms = [sum(math.log(math.comb(size + out, out)) for size, out in ways)]
    for crew in {part.crew for part, _ in sizes if part.crew and part.crew.order == "fifo"}:
        own = [size for part, size in sizes if part.crew == crew and part.repair]
        orders = math.lgamma(sum(own) + 1) - sum(math.lgamma(size + 1) for size in own)
        logarithms.append(orders - min(math.lgamma(crew.size + 1), crew.size * math.log(len(own) or 1)))
    return math.exp(min(max(logarithms), 700))


def _with_reserves(space: Space, parts: Sequence[Component]) -> Space:
    """A copy that was left out follows its host, and otherwise is always up."""
    column = {name: index for index, name in enumerate(space.names)}
    columns = [column.get(part.name, column.get(part.runs_on or "", -1)) for part in parts]

    def widened(mask: Mask, otherwise: bool) -> Mask:
        return np.pad(mask, ((0, 0), (0, 1)), constant_values=otherwise)[:, columns]

    faults = space.faults and Faults(*(widened(mask, False) for mask in space.faults))
    names = tuple(part.name for part in parts)
    return replace(space, names=names, serving=widened(space.serving, True), faults=faults)


def _is_pool(parts: Sequence[Component], alike: Classes) -> bool:
    """Whether it is many copies that only fail and are repaired, at constant rates, by at most one crew."""
    first = parts[0]
    if len(parts) <= _FEW_PARTS or [len(members) for members in alike] != [len(parts)] or first.rejoin:
        return False
    constant = isinstance(first.failure, Exponential) and isinstance(first.repair, Exponential | None)
    return constant and replace(first, crew=None).is_plain and len(parts) ** 2 <= 200 * _MOST_UNITS


def _pool(parts: Sequence[Component]) -> Space:
    """The birth-death chain of the number that are down, which is all that `_explore` would tell apart."""
    first, size = parts[0], len(parts)
    down = np.arange(size)
    terms = [_Term(Clock(first.name, "fail"), 0, Outcome((first.name,)))]
    moves = [(down, down + 1, 0 * down, size - down)]
    if first.repair:
        terms.append(_Term(Clock(first.name, "repair"), 0, Outcome()))
        moves.append(
            (down + 1, down, 0 * down + 1, np.minimum(down + 1, first.crew.size if first.crew else size))
        )
    sources, targets, term, times = np.concatenate(moves, axis=1)
    serving = down >= np.arange(size + 1)[:, None]
    faults = Faults(~serving, serving[sources] & ~serving[targets]) if first.failover else None
    names = tuple(part.name for part in parts)
    return Space(
        names,
        serving,
        sources,
        targets,
        tuple(terms),
        term,
        np.zeros(len(term), bool),
        times,
        faults,
        frozenset(names[:1]),
    )


def _kinds(part: Component) -> list[str]:
    return [*(kind for kind, _ in part.laws()), *["rejoin"] * bool(part.rejoin)]


def _phases(part: Component, kind: str) -> Phases:
    law = part.rejoin if kind == "rejoin" else part.law(kind)
    if law is None or (kind == "switch" and switches_at_once(part)):
        return ()
    if (phases := law.phases) is None:
        raise NoExactMethod(f"{part.name} has a {type(law).__name__.lower()} time")
    return phases


def _open_ways(phases: Phases) -> tuple[tuple[bool, ...], ...]:
    return tuple(tuple(bool(single(rate > 0)) for rate in stage) for stage in phases)


@lru_cache(maxsize=64)
def _explore(shape: _SpaceKey) -> Space | None:
    dynamics = shape.dynamics
    parts, position = dynamics.parts, dynamics.position
    ways = {
        clock: _open_ways(_phases(parts[position[clock.component]], clock.kind)) for clock in dynamics.laws
    }
    states: list[tuple[GroupState, Stages]] = [canonical(dynamics.initial, ((),) * len(parts), shape.alike)]
    number = {states[0]: 0}
    terms: dict[_Term, int] = {}
    transitions: list[tuple[int, int, int, bool, int]] = []
    struck: list[frozenset[str]] | None = [] if any(part.failover for part in parts) else None
    for source, (state, stages) in enumerate(states):
        if len(states) > shape.most or len(transitions) * len(parts) > 10 * _MOST_UNITS:
            return None
        if source % 200 == 199:
            report(f"{len(states):,} states")
        if shape.until and not shape.until.evaluate(_not_serving(shape, state)):
            continue
        copies = representatives(state, stages, shape.alike)
        copies.update(dict(shape.reserve))
        jobs = sum(map(_is_a_job, state.units))
        for clock in dynamics.clocks(state):
            index = position[clock.component]
            if not (times := 1 if clock.kind == "fail_common" else copies.get(index, 1)):
                continue
            stage = dict(stages[index]).get(clock.kind, 0)
            moves_on, ends = ways[clock][stage]
            steps: list[tuple[Outcome | None, GroupState, Stages]] = []
            if moves_on:
                own = tuple(sorted({**dict(stages[index]), clock.kind: stage + 1}.items()))
                steps.append((None, state, (*stages[:index], own, *stages[index + 1 :])))
            if (
                ends
                and jobs == shape.deepest
                and clock.kind == "fail"
                and not dynamics.has_guests(index)
                and not _is_a_job(state.units[index])
            ):
                steps += [(outcome, _BEYOND, stages) for outcome in dynamics.outcomes(clock)]
            elif ends:
                steps += [
                    (outcome, after, _kept(dynamics, stages, clock, after))
                    for outcome, after in dynamics.steps(state, clock)
                ]
            for chosen, following, later in steps:
                cut = following is _BEYOND or (
                    shape.deepest is not None and sum(map(_is_a_job, following.units)) > shape.deepest
                )
                reached = (state, stages) if cut else canonical(following, later, shape.alike)
                if (target := source if cut else number.setdefault(reached, len(states))) == len(states):
                    states.append(reached)
                transitions.append(
                    (source, target, terms.setdefault(_Term(clock, stage, chosen), len(terms)), cut, times)
                )
                if struck is not None:
                    struck.append(frozenset() if cut else dynamics.failed(following) - dynamics.failed(state))
    names = dynamics.components
    serving = membership(names, (dynamics.serving(state) for state, _ in states))
    sources, targets, term, cuts, multiples = np.array(transitions, dtype=np.intp).reshape(-1, 5).T
    failed = (dynamics.failed(state) for state, _ in states)
    faults = None if struck is None else Faults(membership(names, failed), membership(names, struck))
    return Space(
        names, serving, sources, targets, tuple(terms), term, cuts > 0, multiples, faults, frozenset(names)
    )


_BEYOND = GroupState(())
"""Stands for a state past the cut, which need not be worked out."""


def _not_serving(shape: _SpaceKey, state: GroupState) -> set[str]:
    """Of the parts that have a state. Counting a reserve as up can only make a coherent search go further."""
    return set(shape.dynamics.components) - shape.dynamics.serving(state)


def membership(names: Sequence[str], sets: Iterable[Container[str]]) -> Mask:
    """A row for each set, which says for each name whether it is in it."""
    return np.array([[name in each for name in names] for each in sets], bool).reshape(-1, len(names))


def _is_a_job(unit: Unit) -> bool:
    return unit.due or unit.joining or Health.OK < unit.health < Health.OFF


def _kept(dynamics: Dynamics, stages: Stages, fired: Clock, following: GroupState) -> Stages:
    if not any(stages):
        return stages
    running = dynamics.clocks(following).keys() - dynamics.renewed(fired)
    return tuple(
        tuple((kind, stage) for kind, stage in own if (name, kind) in running)
        for name, own in zip(dynamics.components, stages, strict=True)
    )
