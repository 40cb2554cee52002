"""The exact steady-state availability, and the mean lengths of up and down periods."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._boolean.formula import Formula
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Floats
from .._expressions.quantity import NotBatchable
from .._markov.protocol import Markov
from .calendars import CalendarGroup, join_in_time, shared_instants
from .counting import join_any
from .groups import in_the_long_run, is_tree_of_lives, markov_of, relevant_groups
from .hosts import HostTree
from .joining import IndependentGroup, SingleVariable, UpDown, as_named
from .periods import is_periodic, is_periodic_block
from .spaces import NoExactMethod

_MOST_IN_STEP = 32
"""Components that are simulated as one group. Each step of a group goes through all of them."""


@dataclass(frozen=True)
class SteadyState:
    """A model's steady-state results. They also define its equivalent two-state block.

    A block with ``mean_uptime_h`` as its MTTF and ``mean_downtime_h`` as its MTTR has the same availability
    and fails as often. Both are None if a part has only a fixed availability, or if in the end nothing
    changes. ``method`` is "exact"; or "simulation", with a 95% ``unavailability_interval``; or "truncation",
    where very unlikely states were left out; or "approximate", where transients are taken to be short. For
    the last two the interval bounds the error. ``states`` counts those of all the chains that were solved.
    """

    availability: float
    unavailability: float
    mean_uptime_h: float | None
    mean_downtime_h: float | None
    method: str = "exact"
    unavailability_interval: tuple[float, float] | None = None
    states: int | None = None
    measures: Mapping[str, float] = field(default_factory=dict)
    measure_intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class LongRun(NamedTuple):
    """A steady state, and the solved groups that were joined for it, in ``width`` replications."""

    steady: SteadyState
    groups: Sequence[IndependentGroup]
    width: int = 1


@dataclass
class SolvedGroups:
    """The steady state of each independent group, and the groups that have no exact one, with the reason.

    If they are ``inseparable``, only a simulation of the whole keeps them in step.
    """

    groups: list[IndependentGroup] = field(default_factory=list)
    states: int = 0
    measures: dict[str, float] = field(default_factory=dict)
    unsolved: list[tuple[Sequence[Component] | str, str]] = field(default_factory=list)
    inseparable: bool = False


def to_steady_state(up_down: UpDown, parts: SolvedGroups) -> SteadyState:
    """The mean up and down times are the two probabilities over the failure frequency."""
    up, down = float(up_down.up[0]), float(up_down.down[0])
    frequency = 0 if up_down.frequency is None else float(up_down.frequency[0])
    uptime, downtime = (up / frequency, down / frequency) if frequency else (None, None)
    return SteadyState(up, down, uptime, downtime, states=parts.states or None, measures=parts.measures)


def long_run_parts(model: Model, groups: Sequence[Sequence[Component]] | None = None) -> SolvedGroups:
    """Solve each group alone: the model's own, or ``groups`` in their place."""
    found = SolvedGroups()
    periodic: list[tuple[Sequence[Component] | str, IndependentGroup | None]] = []
    for parts in relevant_groups(model) if groups is None else groups:
        group = None
        try:
            group, states = in_the_long_run(parts, model.formula)
        except NoExactMethod as reason:
            found.unsolved.append((parts, str(reason)))
        else:
            found.groups.append(group)
            found.states += states
        if is_periodic(parts):
            periodic.append((parts, group))
    for name in model.blocks:
        try:
            up_down, measures, states = _block(model, name)
        except NoExactMethod as reason:
            found.unsolved.append((name, str(reason)))
            if is_periodic_block(model, name):
                periodic.append((name, None))
        else:
            found.groups.append(SingleVariable(name, up_down))
            found.states += states
            found.measures |= qualified_measures(model, name, measures)
    _keep_in_step(found, periodic)
    return found


def _keep_in_step(
    found: SolvedGroups, periodic: Sequence[tuple[Sequence[Component] | str, IndependentGroup | None]]
) -> None:
    """See that groups with periods are joined time by time, or else simulated as one."""
    calendars = [group for _, group in periodic if isinstance(group, CalendarGroup)]
    if len(periodic) < 2:
        found.groups = [
            group.averaged() if isinstance(group, CalendarGroup) else group for group in found.groups
        ]
        return
    with suppress(NoExactMethod):
        if len(calendars) == len(periodic) and shared_instants(calendars):
            return
    sources, solved = ({id(each) for each in column} for column in zip(*periodic, strict=True))
    first, second = (what if isinstance(what, str) else what[0].name for what, _ in periodic[:2])
    reason = f"{first} and {second} have fixed times, which keep them in step"
    parts = tuple(part for what, _ in periodic if not isinstance(what, str) for part in what)
    blocks = [(what, reason) for what, _ in periodic if isinstance(what, str)]
    others = [each for each in found.unsolved if id(each[0]) not in sources]
    found.groups = [group for group in found.groups if id(group) not in solved]
    found.unsolved = [*[(parts, reason)] * bool(parts), *blocks, *others]
    found.inseparable = bool(blocks) or len(parts) > _MOST_IN_STEP


def joined(model: Model, groups: Sequence[IndependentGroup], width: int) -> UpDown:
    """The system's probabilities and failure frequency, from those of its groups, for ``width`` cases."""
    named = as_named(model.formula, groups)
    timed = all(group.up_down.frequency is not None for group in named if isinstance(group, SingleVariable))
    if any(isinstance(group, CalendarGroup) for group in named):
        return join_in_time(model.formula, named, width, timed, _join_named)
    return join_any(model.formula, named, width, timed)


def with_trees_of_lives(model: Model, parts: SolvedGroups) -> LongRun | None:
    """The exact steady state, if all that is unsolved is hosts and guests whose rates are not constant."""
    trees = [what for what, _ in parts.unsolved if not isinstance(what, str) and is_tree_of_lives(what)]
    if len(trees) == len(parts.unsolved) and not model.has_transients:
        groups = [*parts.groups, *(HostTree(tuple(tree), None) for tree in trees)]
        with suppress(NoExactMethod):
            return LongRun(to_steady_state(joined(model, groups, 1), parts), groups)
    return None


def _join_named(formula: Formula, groups: Sequence[IndependentGroup], width: int, events: bool) -> UpDown:
    return join_any(formula, as_named(formula, groups), width, events)


def qualified_measures(model: Model, block: str, measures: Mapping[str, Any]) -> dict[str, Any]:
    """A measure goes by its own name if its block is the whole model, and else by ``block.measure``."""
    return {
        name if model.formula.name == block else f"{block}.{name}": value for name, value in measures.items()
    }


def _block(model: Model, name: str) -> tuple[UpDown, dict[str, float], int]:
    block, key = model.blueprint.blocks[name], ("steady", name)
    if key not in model.solved:
        if model.varies(name):
            return _block_batch(model, name), {}, 0
        from .._markov.steady import stationary

        markov = markov_of(model, name)
        chances = stationary(markov.chain)
        up, down = float(chances[markov.up].sum()), float(chances[~markov.up].sum())
        up_down = UpDown(up / (up + down), down / (up + down), _outage_rate(markov, chances))
        model.solved[key] = up_down, block.measures(model.scope, markov, chances), markov.chain.size
    solved: tuple[UpDown, dict[str, float], int] = model.solved[key]
    return solved


def _outage_rate(markov: Markov, chances: Floats) -> float | None:
    """None if the chain may end where it stays up or down for good, and may also go on failing: then the
    long-run chances over the rate would be the mean of no period at all."""
    from .._markov.chain import closed_classes

    if (rate := markov.chain.flow(chances, markov.up)) and not chances.all():
        classes, reached = closed_classes(markov.chain.rates), chances > 0
        if set(classes[reached & markov.up].tolist()) != set(classes[reached & ~markov.up].tolist()):
            return None
    return rate


def _block_batch(model: Model, name: str) -> UpDown:
    from .._markov.batch import stationary_batch
    from .._markov.block import ChainBlock

    block = model.blueprint.blocks[name]
    if not isinstance(block, ChainBlock) or (given := block.rates(model.scope, True)) is None:
        raise NotBatchable
    rates = np.array(np.broadcast_arrays(*given)).reshape(len(given), -1)
    chances = stationary_batch(len(block.states), block.sources, block.targets, rates)
    failures = (chances[block.sources] * rates)[block.up[block.sources] & ~block.up[block.targets]]
    return UpDown(chances[block.up].sum(axis=0), chances[~block.up].sum(axis=0), failures.sum(axis=0))


def steady_batch(model: Model, values: Mapping[str, Floats]) -> UpDown | None:
    """The exact steady state at many points: ``values`` holds equally long arrays, one for each parameter.

    The result holds arrays. It is None if the points must be solved one by one: when a value changes the
    model's shape, or reaches a net, a large chain, a simulation or transients.
    """
    try:
        varied = model.with_values({name: np.asarray(column, dtype=float) for name, column in values.items()})
        if varied.has_transients:
            return None
        parts = long_run_parts(varied)
        return None if parts.unsolved else joined(varied, parts.groups, varied.batch_size)
    except (NotBatchable, NoExactMethod):
        return None
