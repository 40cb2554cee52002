"""Chooses the exact method for each group of components, in the steady state or at given times."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.errors import SolverError
from ..._base.graphs import topological_order
from .._boolean.formula import Formula
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Exponential, Floats
from .._expressions.quantity import NotBatchable
from .._markov.batch import stationary_batch
from .._markov.protocol import Markov
from .calendars import calendar_group, has_calendar
from .hosts import HostTree, has_constant_rates
from .joining import IndependentGroup, Patterns, SingleVariable, UpDown
from .races import chance_of_outlasting, mean_of_shorter
from .renewal import alternating
from .spaces import NoExactMethod, Space, space_of

_SMALL_TREE_PARTS, _SMALL_TREE_STATES = 9, 300
_TINY_CHAIN = 50


class Solved(NamedTuple):
    """A solved group. ``states`` is the size of the state space that it took, if any."""

    group: IndependentGroup
    states: int = 0


def relevant_groups(model: Model) -> list[tuple[Component, ...]]:
    """The model's groups, hosts before guests, without the guests that affect nothing."""
    wanted = {*model.formula.variables, *model.failovers}
    return [parts if len(parts) == 1 else pruned(parts, wanted) for parts in model.groups]


def pruned(parts: Sequence[Component], wanted: set[str]) -> tuple[Component, ...]:
    """Without the guests that affect nothing; a tree of plain parts has each host before its guests."""
    by_name = {part.name: part for part in parts}
    covered = {name for part in parts for name in part.standby_for}
    kept = [part.name for part in parts if part.name in wanted or part.name in covered or not part.is_plain]
    hosts = {name: [part.runs_on] if part.runs_on else [] for name, part in by_name.items()}
    needed = dict.fromkeys(topological_order(kept, hosts.__getitem__))
    if all(by_name[name].is_plain for name in needed):
        return tuple(by_name[name] for name in needed)
    return tuple(part for part in parts if part.name in needed)  # this order is that of priorities


def in_the_long_run(parts: Sequence[Component], formula: Formula) -> Solved:
    """Raises NoExactMethod for a group that must be simulated."""
    first = parts[0]
    if len(parts) == 1 and first.is_plain:
        return Solved(SingleVariable(first.name, long_run_up_down(first)))
    if all(
        part.failure and not (part.repair or part.escalated_repair or part.visit_interval) for part in parts
    ):
        names, none = (
            tuple(part.name for part in parts),
            np.zeros(0, np.intp),
        )  # whatever serves fails in the end
        lost = Patterns(names, np.zeros((1, len(names)), bool), np.ones((1, 1)), none, none, np.zeros((0, 1)))
        return Solved(lost)
    if has_calendar(parts):
        calendar = calendar_group(parts)
        return Solved(calendar, calendar.space.size)
    if any(part.visit_offset for part in parts):  # a shift of what varies is forgotten in the long run
        parts = [replace(part, visit_offset=None) for part in parts]
    # While one clock runs alone, only its mean matters.
    if len(parts) == 1 and not (first.visit_interval or first.rejoin or first.common_failure):
        parts = [first.retimed(lambda _, __, law: Exponential(law.mean))]
    elif first.repair and all(part.is_plain for part in parts):
        parts = [replace(first, repair=Exponential(first.repair.mean)), *parts[1:]]
    if _is_large_tree(parts) and not _is_too_deep(parts, formula):
        return Solved(HostTree(tuple(parts), None))
    space = space_of(parts, formula)
    rates = space.rates(parts)
    if rates.ndim > 1:
        chances = stationary_batch(space.size, space.sources, space.targets, rates)
    else:
        chances, rates = _stationary(space, parts, rates), rates[:, None]
    return Solved(patterns(space, chances, chances[space.sources] * rates), space.size)


def _stationary(space: Space, parts: Sequence[Component], rates: Floats) -> Floats:
    """As a column. A small chain is solved without scipy, which would take longer to load."""
    if 1 < space.size <= _TINY_CHAIN:
        with suppress(NotBatchable):
            return stationary_batch(space.size, space.sources, space.targets, rates[:, None])
    from .._markov.steady import stationary

    return stationary(space.chain(parts))[:, None]


def long_run_up_down(part: Component) -> UpDown:
    """MTTF / (MTTF + MTTR) holds for any two distributions. The start of each life is lost to `rejoin`."""
    if part.availability is not None:
        return UpDown(part.availability, part.unavailability)
    if part.failure is None or part.repair is None:
        return UpDown(1.0, 0.0, 0.0) if part.failure is None else UpDown(0.0, 1.0, 0.0)
    cycle = part.failure.mean + part.repair.mean
    if part.rejoin:
        lost, counts = (
            mean_of_shorter(part.failure, part.rejoin),
            chance_of_outlasting(part.failure, part.rejoin),
        )
        return UpDown(
            max(part.failure.mean - lost, 0) / cycle, (part.repair.mean + lost) / cycle, counts / cycle
        )
    return UpDown(part.failure.mean / cycle, part.repair.mean / cycle, 1 / cycle)


def at_times(
    parts: Sequence[Component], formula: Formula, wanted: frozenset[str], times_h: Floats
) -> IndependentGroup:
    """The group at each time after a start with all parts new. Raises NoExactMethod."""
    first = parts[0]
    if len(parts) == 1 and first.is_plain:
        if first.availability is not None or first.failure is None:
            return SingleVariable(first.name, long_run_up_down(first))
        if first.repair is None:
            return SingleVariable(
                first.name, UpDown(first.failure.survival(times_h), first.failure.cdf(times_h))
            )
        if _is_exponential(first):
            up, down, _ = long_run_up_down(first)
            decay = -times_h * (1 / first.failure.mean + 1 / first.repair.mean)
            return SingleVariable(first.name, UpDown(up + down * np.exp(decay), -down * np.expm1(decay)))
        if not (first.failure.phases and first.repair.phases):
            return SingleVariable(first.name, UpDown(*alternating(first, times_h)))
    if _is_large_tree(parts) and not _is_too_deep(parts, formula):
        return HostTree(tuple(parts), times_h)
    from .._markov.transient import transient

    space = space_of(parts, formula)
    chances = transient(space.chain(parts), times_h).T
    return patterns(space, chances, np.zeros((len(space.sources), 1))).among(wanted)


def patterns(space: Space, chances: Floats, flows: Floats) -> Patterns:
    """A group's solved chain as `Patterns`: which components serve in each state, and how likely it is."""
    return Patterns(space.names, space.serving, chances, space.sources, space.targets, flows, space.faults)


def markov_of(model: Model, name: str, repair: bool = True) -> Markov:
    """The chain of a hand-written block, built once for the model's values. Raises NoExactMethod."""
    key = ("markov", name, repair)
    if key not in model.solved:
        try:
            model.solved[key] = model.blueprint.blocks[name].markov(model.scope, repair)
        except SolverError as error:
            error.args = (str(model.document.error(("models", name), str(error))),)  # with its file and line
            raise
    markov: Markov | None = model.solved[key]
    if markov is None:
        raise NoExactMethod(f"{name} has a time that is not exponential")
    return markov


def _is_exponential(part: Component) -> bool:
    return not part.rejoin and has_constant_rates(part)


def _is_large_tree(parts: Sequence[Component]) -> bool:
    """Whether it is only `runs_on`, and too large for a small chain."""
    if len(parts) < _SMALL_TREE_PARTS or not all(part.is_plain and _is_exponential(part) for part in parts):
        return False
    if not all(part.runs_on for part in parts[1:]):
        return False
    states = dict.fromkeys((part.name for part in parts), 1)
    for part in reversed(parts):
        if part.runs_on:
            states[part.runs_on] *= states[part.name] + 1
    return states[parts[0].name] > _SMALL_TREE_STATES


def is_tree_of_lives(parts: Sequence[Component]) -> bool:
    """Whether it is a large tree that `counting` takes in the long run, whatever its distributions."""
    root, *guests = parts
    hosted = root.failure and root.repair and all(part.runs_on for part in guests)
    return len(parts) >= _SMALL_TREE_PARTS and bool(hosted) and all(map(_has_smooth_lives, parts))


def _has_smooth_lives(part: Component) -> bool:
    """A repair of no length is left to the simulator too, since it makes a failure that is no outage."""
    jumps = (part.failure and part.failure.breaks) or (part.repair and part.repair.cdf(0))
    return part.is_plain and not part.rejoin and not jumps


def _is_too_deep(parts: Sequence[Component], formula: Formula) -> bool:
    """For a negated formula, where each level of hosts multiplies the ages by about a hundred."""
    depth: dict[str | None, int] = {None: 0}
    for part in parts:
        depth[part.name] = depth[part.runs_on] + 1
    return not formula.is_coherent and max(depth.values()) > (3 if len(parts) < 15 else 4)
