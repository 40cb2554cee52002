"""Generates the continuous-time Markov chain of a group of components from its `Dynamics`.

An Erlang or hyperexponential time is a row of exponential stages, so it enters exactly. The copies of a
`count` are not told apart where nothing else tells them apart, which turns 2^n states into about n.
"""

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
from .._distributions.distributions import Floats, Phases
from .._expressions.quantity import single

if TYPE_CHECKING:
    from .._markov.chain import Chain

MAX_STATES = 30_000
"""Beyond this a group is truncated or simulated. A judgement: an exact answer against generation time."""

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
_Stages: TypeAlias = tuple[tuple[tuple[str, int], ...], ...]  # for each component, its clocks past stage 0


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
    faults: Faults | None = None

    @property
    def size(self) -> int:
        return len(self.serving)

    def rates(self, parts: Sequence[Component]) -> Floats:
        """The rate of each transition; in a batch, a row for each."""
        if not self.terms:
            return np.zeros(0)
        dynamics, rates = Dynamics(parts, rejoin=True), []
        for clock, stage, outcome in self.terms:
            onward, ending = _phases(parts[dynamics.position[clock.component]], clock.kind)[stage]
            rates.append(onward if outcome is None else ending * dynamics.outcomes(clock)[outcome])
        result: Floats = (np.array(np.broadcast_arrays(*rates))[self.term].T * self.times).T
        return result

    def chain(self, parts: Sequence[Component]) -> "Chain":
        from .._markov.chain import Chain

        return Chain.from_transitions(self.size, self.sources, self.targets, self.rates(parts))


@dataclass(frozen=True)
class _SpaceKey:
    """All that a state space depends on, as the key under which it is kept."""

    signature: tuple[object, ...]
    alike: tuple[tuple[int, ...], ...]
    most: int
    deepest: int | None
    dynamics: Dynamics = field(compare=False)


def space_of(
    parts: Sequence[Component], formula: Formula, most: int | None = None, deepest: int | None = None
) -> Space:
    """Built once for each shape of group, so a sweep only works out the rates again.

    With ``deepest``, no state has more components than that failed or in need of a visit.
    """
    dynamics, most = Dynamics(parts, rejoin=True), most or MAX_STATES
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
            (part.crew, part.escalated_crew, part.visit_online, part.visit_crews, bool(part.failover)),
            tuple((kind, _open_ways(_phases(part, kind))) for kind in _kinds(part)),
            tuple(dynamics.outcomes(Clock(part.name, "fail"))),
        )
        for part in parts
    )
    if (
        space := _explore(_SpaceKey(signature, _interchangeable(parts, formula), most, deepest, dynamics))
    ) is None:
        raise NoExactMethod(f"{parts[0].name} and what is tied to it have over {most:,} states")
    return space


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


def _interchangeable(parts: Sequence[Component], formula: Formula) -> tuple[tuple[int, ...], ...]:
    """Copies that have the same distributions and enter the same gates.

    Every gate is symmetric in its arguments.
    """
    candidates = [(index, part) for index, part in enumerate(parts) if part.name != part.family]
    gates: dict[str, list[int]] = {part.name: [] for _, part in candidates}
    rows = formula.rows if candidates else ()
    for position, (_, arguments, _, _) in enumerate(
        [*rows, ("top", (len(rows) - 1,), "", 0)] if rows else ()
    ):
        for argument in arguments:
            gates.get(rows[argument][2], []).append(position)
    classes: dict[object, list[int]] = {}
    firsts: dict[str, Component] = {}
    for index, part in candidates:
        first = firsts.setdefault(part.family, part)
        same = all(part.law(kind) is law or part.law(kind) == law for kind, law in first.laws())
        same &= len(list(part.laws())) == len(list(first.laws()))
        same &= (part.failover, part.rejoin) == (first.failover, first.rejoin)
        # Spares, and repairs to interrupt, are picked in the order of the file: fair only among equals.
        picked = part.standby_mode or (part.crew and part.crew.order == "preemptive")
        equal = replace(part, crew=None, standby_mode=None).is_plain
        if same and (not picked or (equal and all(len(_phases(part, kind)) < 2 for kind in _kinds(part)))):
            classes.setdefault((part.family, tuple(gates[part.name])), []).append(index)
    return tuple(tuple(members) for members in classes.values() if len(members) > 1)


@lru_cache(maxsize=64)
def _explore(shape: _SpaceKey) -> Space | None:
    dynamics = shape.dynamics
    parts, position = dynamics.parts, dynamics.position
    ways = {
        clock: _open_ways(_phases(parts[position[clock.component]], clock.kind)) for clock in dynamics.laws
    }
    outcomes = {clock: tuple(dynamics.outcomes(clock)) for clock in ways}
    states: list[tuple[GroupState, _Stages]] = [_canonical(dynamics.initial, ((),) * len(parts), shape.alike)]
    number = {states[0]: 0}
    terms: dict[_Term, int] = {}
    transitions = []
    struck: list[frozenset[str]] | None = [] if any(part.failover for part in parts) else None
    for source, (state, stages) in enumerate(states):
        if len(states) > shape.most:
            return None
        if source % 1000 == 999:
            report(f"{len(states):,} states")
        copies = _representatives(state, stages, shape.alike)
        for clock in dynamics.clocks(state):
            index = position[clock.component]
            if not (times := copies.get(index, 1)):
                continue
            stage = dict(stages[index]).get(clock.kind, 0)
            moves_on, ends = ways[clock][stage]
            steps: list[tuple[Outcome | None, GroupState, _Stages]] = []
            if moves_on:
                own = tuple(sorted({**dict(stages[index]), clock.kind: stage + 1}.items()))
                steps.append((None, state, (*stages[:index], own, *stages[index + 1 :])))
            for outcome in outcomes[clock] if ends else ():
                following = dynamics.after(state, clock, outcome)
                steps.append((outcome, following, _kept(dynamics, stages, clock, following)))
            for chosen, following, later in steps:
                cut = shape.deepest is not None and sum(map(_is_a_job, following.units)) > shape.deepest
                reached = (state, stages) if cut else _canonical(following, later, shape.alike)
                if (target := number.setdefault(reached, len(states))) == len(states):
                    states.append(reached)
                transitions.append(
                    (source, target, terms.setdefault(_Term(clock, stage, chosen), len(terms)), cut, times)
                )
                if struck is not None:
                    struck.append(dynamics.failed(state if cut else following) - dynamics.failed(state))
    names = dynamics.components
    serving = membership(names, (dynamics.serving(state) for state, _ in states))
    sources, targets, term, cuts, multiples = np.array(transitions, dtype=np.intp).reshape(-1, 5).T
    failed = (dynamics.failed(state) for state, _ in states)
    faults = None if struck is None else Faults(membership(names, failed), membership(names, struck))
    return Space(names, serving, sources, targets, tuple(terms), term, cuts > 0, multiples, faults)


def membership(names: Sequence[str], sets: Iterable[Container[str]]) -> Mask:
    """A row for each set, which says for each name whether it is in it."""
    return np.array([[name in each for name in names] for each in sets], bool).reshape(-1, len(names))


def _is_a_job(unit: Unit) -> bool:
    return unit.due or unit.joining or unit.health not in (Health.OK, Health.OFF, Health.DORMANT)


def _kept(dynamics: Dynamics, stages: _Stages, fired: Clock, following: GroupState) -> _Stages:
    if not any(stages):
        return stages
    running = dynamics.clocks(following).keys() - dynamics.renewed(fired)
    return tuple(
        tuple((kind, stage) for kind, stage in own if (name, kind) in running)
        for name, own in zip(dynamics.components, stages, strict=True)
    )


def _canonical(
    state: GroupState, stages: _Stages, alike: Sequence[Sequence[int]]
) -> tuple[GroupState, _Stages]:
    """The state in which interchangeable components are sorted by what they are doing."""
    if not alike:
        return state, stages
    place = {index: place for place, index in enumerate(state.queue)}
    order = list(range(len(stages)))
    for members in alike:
        ranked = sorted(members, key=lambda index: (state.units[index], stages[index], place.get(index, -1)))
        for new, old in zip(members, ranked, strict=True):
            order[new] = old
    queue = tuple(order.index(index) for index in state.queue)
    return GroupState(tuple(state.units[old] for old in order), queue), tuple(stages[old] for old in order)


def _representatives(state: GroupState, stages: _Stages, alike: Sequence[Sequence[int]]) -> Counter[int]:
    """Of interchangeable components that do the same: their number for the first, 0 for the rest."""
    copies: Counter[int] = Counter()
    for members in alike:
        firsts: dict[object, int] = {}
        for index in members:
            copies[index] = 0
            if index not in state.queue:
                index = firsts.setdefault((state.units[index], stages[index]), index)
            copies[index] += 1
    return copies
