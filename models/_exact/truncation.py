"""State-space truncation: the steady state of a group with too many states, nearly all very unlikely.

A queue for a crew has a state for every order of failures, but is almost never long. So the chain is cut off
at a number of components that are out at once. The chance that is misplaced is at most about the rate at
which the cut is met, times the time that one crew needs to work off such a queue.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from .._core.component import Component
from .._core.model import Model
from .._markov.steady import stationary
from .groups import Solved, patterns
from .spaces import NoExactMethod, space_of
from .steady import LongRun, SolvedGroups, joined, to_steady_state

_MOST_STATES = 10_000
"""States of one truncated chain. A judgement: a smaller error against generation time."""
_MOST_LOAD = 0.5
"""The highest utilisation of a crew. A judgement: towards 1, long queues are no longer rare."""
_USEFUL = 0.01
"""The largest error, as a share of the unavailability. With more, simulation does about as well."""
_NEGLIGIBLE = 1e-18
"""An error so small that a deeper cut is not tried. A judgement: smaller figures against larger chains."""


class _Truncated(NamedTuple):
    """A group solved with at most ``deepest`` components out at once, and the resulting ``error``."""

    solved: Solved
    deepest: int
    error: float


def without_rare_states(model: Model, parts: SolvedGroups) -> LongRun | None:
    """The steady state with its error bound, or None if some unsolved group cannot be cut off well enough."""
    groups = []
    for group, _ in parts.unsolved:
        if isinstance(group, str) or not (truncated := _truncate(model, group)):
            return None
        groups.append(truncated)
    every = [*parts.groups, *(each.solved.group for each in groups)]
    up_down = joined(model, every, 1)
    steady = to_steady_state(
        up_down, replace(parts, states=parts.states + sum(each.solved.states for each in groups))
    )
    down, error = steady.unavailability, sum(each.error for each in groups)
    if error > _USEFUL * min(down, steady.availability):
        return None
    note = (
        f"{parts.unsolved[0][1]}, so those with over {groups[0].deepest} parts out at once are left out; "
        "the interval bounds what that changes"
    )
    bounds = (down - error, down + error)
    return LongRun(replace(steady, method="truncation", unavailability_interval=bounds, notes=(note,)), every)


def _truncate(model: Model, parts: Sequence[Component]) -> _Truncated | None:
    """Cut as deep as a small chain allows."""
    if any(
        not part.repair or any(law.phases is None for _, law in part.laws() if law.mean) for part in parts
    ):
        return None
    longest = max(
        sum(_slowest_h(part, kind) for kind in ("detect", "repair", "repair_escalated", "visit"))
        + (part.rejoin.mean if part.rejoin else 0)
        for part in parts
    )
    arrivals = sum(
        1 / law.mean
        for part in parts
        for kind, law in part.laws()
        if kind in ("fail", "fail_idle", "visit_due")
    )
    if (load := arrivals * longest) > _MOST_LOAD:
        return None
    best = None
    with suppress(NoExactMethod):
        for deepest in range(2, len(parts)):
            space = space_of(parts, model.formula, _MOST_STATES, deepest)
            chances = stationary(space.chain(parts))
            flows = chances[space.sources] * space.rates(parts)
            group = patterns(space, chances[:, None], flows[:, None])
            error = float(flows[space.cut].sum()) * (deepest + 1) * longest / (1 - load)
            best = _Truncated(Solved(group, space.size), deepest, error)
            if error < _NEGLIGIBLE:
                break
    return best


def _slowest_h(part: Component, kind: str) -> float:
    """A bound on the mean time that a clock has left, in whichever stage it is."""
    law = part.law(kind)
    return sum(1 / (onward + ending) for onward, ending in law.phases or ()) if law else 0.0
