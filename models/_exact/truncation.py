"""State-space truncation: the steady state of a group with too many states, nearly all very unlikely.

A queue for a crew has a state for every order of failures, but is almost never long. So the chain is cut off
at a number of components that are out at once. The chance that is misplaced is at most about the rate at
which the cut is met, times the time that it takes to find those failures and to work off such a queue.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Law
from .._markov.steady import stationary
from .groups import Solved, patterns
from .spaces import NoExactMethod, space_of
from .steady import LongRun, SolvedGroups, joined, to_steady_state

_MOST_STATES = 16_000
"""States of one truncated chain. A judgement: a smaller error against generation time."""
_CHEAP_STATES = 500
"""A chain this small is deepened until its error is `_NEGLIGIBLE`, and a larger one until it is `_SMALL`."""
_MOST_LOAD = 0.9
"""The highest utilisation of a crew. A judgement: towards 1, long queues are no longer rare."""
_USEFUL, _SMALL, _NEGLIGIBLE = 0.01, 1e-3, 1e-10
"""Errors, as shares of the unavailability. With more than the first, simulation does about as well."""
_RECOVERIES = ("detect", "repair", "repair_escalated", "visit")
_ARRIVALS = ("fail", "fail_idle", "fail_common", "visit_due")


class _Truncated(NamedTuple):
    """A group solved with at most ``deepest`` components out at once, and the resulting ``error``."""

    solved: Solved
    deepest: int
    error: float


def without_rare_states(model: Model, parts: SolvedGroups) -> LongRun | None:
    """The steady state with its error bound, or None if some unsolved group cannot be cut off well enough."""
    series, groups = [], []
    for group, _ in parts.unsolved:
        if isinstance(group, str) or not (first := next(deeper := _ever_deeper(model, group), None)):
            return None
        series.append(deeper)
        groups.append(first)
    while True:
        every = [*parts.groups, *(each.solved.group for each in groups)]
        states = parts.states + sum(each.solved.states for each in groups)
        steady = to_steady_state(joined(model, every, 1), replace(parts, states=states))
        size, before = min(steady.unavailability, steady.availability), groups
        groups = [
            next(deeper, each)
            if each.error
            > size / len(groups) * (_NEGLIGIBLE if each.solved.states < _CHEAP_STATES else _SMALL)
            else each
            for deeper, each in zip(series, groups, strict=True)
        ]
        if all(new is old for new, old in zip(groups, before, strict=True)):
            break
    down, error = steady.unavailability, sum(each.error for each in groups)
    if error > _USEFUL * size:
        return None
    note = (
        f"{parts.unsolved[0][1]}, so those with over {groups[0].deepest} parts out at once are left out; "
        "the interval bounds what that changes"
    )
    bounds = (down - error, down + error)
    return LongRun(replace(steady, method="truncation", unavailability_interval=bounds, notes=(note,)), every)


def _ever_deeper(model: Model, parts: Sequence[Component]) -> Iterator[_Truncated]:
    """The group cut off deeper each time, for as long as its chain stays small."""
    laws = [law for part in parts for law in (*dict(part.laws()).values(), part.rejoin) if law and law.mean]
    if not all(part.repair for part in parts) or any(law.phases is None for law in laws):
        return
    longest = max(
        sum(_slowest_h(part.law(kind)) for kind in _RECOVERIES) + _slowest_h(part.rejoin) for part in parts
    )
    arrivals = sum(1 / law.mean for part in parts for kind, law in part.laws() if kind in _ARRIVALS)
    servers = min(_servers(part, len(parts)) for part in parts)
    # Failures that only a visit finds wait side by side, and need no crew meanwhile.
    hiding = [part for part in parts if part.coverage < 1 and not part.detection]
    hidden = sum(
        (1 - part.coverage) / law.mean
        for part in hiding
        for kind, law in part.laws()
        if kind.startswith("fail")
    )
    finding = max((_slowest_h(part.visit_interval) for part in hiding), default=0.0)
    if arrivals * longest > _MOST_LOAD * servers or hidden * finding > _MOST_LOAD * len(parts):
        return
    deepest, sizes = 2, [1, 1]
    with suppress(NoExactMethod):
        while deepest < len(parts) and sizes[-1] * _growth(sizes) < 1.2 * _MOST_STATES:
            space = space_of(parts, model.formula, _MOST_STATES, deepest)
            chances = stationary(space.chain(parts))
            flows = chances[space.sources] * space.rates(parts)
            out = len(parts) if any(part.common_failure for part in parts) else deepest + 1
            hours = _clearing_h(out, hidden, finding, len(parts)) + _clearing_h(
                out, arrivals, longest, servers
            )
            error = float(flows[space.cut].sum()) * hours
            yield _Truncated(
                Solved(patterns(space, chances[:, None], flows[:, None]), space.size), deepest, error
            )
            # Each chain is generated anew, so one that grows slowly is deepened in longer steps.
            deepest += max(deepest // 4, 1 if space.size > 2 * sizes[-1] else 2)
            sizes.append(space.size)


def _growth(sizes: Sequence[int]) -> float:
    """By how much the next chain may be expected to outgrow the last. The first says nothing of that."""
    return sizes[-1] / sizes[-2] if len(sizes) > 3 else 1.0


def _servers(part: Component, most: int) -> int:
    """How many jobs can surely be under way at once while one of this part waits."""
    if part.escalated_crew or part.visit_crews:
        return 1
    return part.crew.size if part.crew else most


def _clearing_h(jobs: int, arrivals: float, service_h: float, servers: int) -> float:
    """The mean time until an M/M/c queue of this many jobs is empty."""
    step, total = service_h / (servers - arrivals * service_h), 0.0
    for count in range(max(jobs, servers), 0, -1):
        step = (1 + arrivals * step) * service_h / min(count, servers)
        total += step if count <= jobs else 0.0
    return total


def _slowest_h(law: Law | None) -> float:
    """A bound on the mean time that a clock has left, in whichever stage it is."""
    return sum(1 / (onward + ending) for onward, ending in law.phases or ()) if law else 0.0
