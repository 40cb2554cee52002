"""Puts `rejoin` in a form that the exact methods take.

A lone component needs nothing, since its closed form counts it. In a group it is one more clock.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..._base.graphs import topological_order
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Exponential, Law
from .._exact.groups import relevant_groups
from .._exact.races import mean_of_shorter

_SMALL_TREE = 4
"""Components of a host tree whose chain, at three states for each, is still quick to generate."""
_AT_ONCE = 3
"""The parts taken to be down together in an outage, which multiplies the effect of each one's time."""
_MOST_ERROR = 0.005
"""The relative error allowed in one group. Simulation does no better in the time that it is given."""


class Rejoined(NamedTuple):
    """Groups that give the unavailability's estimate and its two bounds, up to a relative ``error``."""

    estimate: list[tuple[Component, ...]]
    low: list[tuple[Component, ...]]
    high: list[tuple[Component, ...]]
    error: float


def solvable(model: Model) -> Rejoined:
    """The groups, with short rejoin times made exponential or, in a large host tree, added to repairs."""
    variants: list[dict[str, Component]] = [{}, {}, {}]
    error, groups = 0.0, relevant_groups(model)
    for parts in groups:
        if (len(parts) == 1 and parts[0].is_plain) or not any(part.rejoin for part in parts):
            continue
        is_tree = len(parts) > _SMALL_TREE and all(
            part.is_plain and isinstance(part.failure, Exponential) and isinstance(part.repair, Exponential)
            for part in parts
        )
        changed, own = _in_repairs(parts, set(model.formula.variables)) if is_tree else _exponential(parts)
        if own < _MOST_ERROR:
            error = max(error, own)
            for variant, new in zip(variants, changed, strict=True):
                variant.update((part.name, part) for part in new)
    estimate, low, high = (
        [tuple(variant.get(part.name, part) for part in parts) for parts in groups] for variant in variants
    )
    return Rejoined(estimate, low, high, error)


def _root_mean_square(law: Law) -> float:
    return math.sqrt(mean_of_shorter(law, Exponential(1e6 * law.mean), 2))


def _exponential(parts: Sequence[Component]) -> tuple[list[list[Component]], float]:
    """The shape of a time matters only if something else happens before it ends."""
    shaped = [part for part in parts if part.rejoin and not isinstance(part.rejoin, Exponential)]
    longest = max((_root_mean_square(part.rejoin) for part in shaped if part.rejoin), default=0.0)
    laws = [(kind, law) for part in parts for kind, law in part.laws() if kind != "switch"]
    failures = sum(1 / law.mean for kind, law in laws if kind.startswith("fail"))
    fastest = max((1 / law.mean for _, law in laws), default=0.0)
    changed = [replace(part, rejoin=Exponential(part.rejoin.mean)) for part in shaped if part.rejoin]
    return [changed] * 3, (_AT_ONCE * longest * fastest) ** 2 + longest * failures


def _in_repairs(parts: Sequence[Component], named: set[str]) -> tuple[list[list[Component]], float]:
    """A host's repair is followed by the rejoin of all that runs on it.

    The condition feels that for at least as long as the quickest part that it names, and at most until the
    last is back: E[max] is below both the sum of the means and the root of the sum of the mean squares.
    """
    guests: dict[str, list[str]] = {part.name: [] for part in parts}
    for part in parts:
        if part.runs_on:
            guests[part.runs_on].append(part.name)
    by_name = {part.name: part for part in parts}
    spans: dict[str, tuple[float, float, float, float]] = {}
    for name in topological_order(guests, guests.__getitem__):
        law, below = by_name[name].rejoin, [spans[guest] for guest in guests[name]]
        mean, square = (law.mean, _root_mean_square(law) ** 2) if law else (0.0, 0.0)
        quickest = mean if name in named else max(mean, min((each[1] for each in below), default=math.inf))
        longest = max([mean, *(each[0] for each in below)])
        spans[name] = (
            longest,
            quickest,
            mean + sum(each[2] for each in below),
            square + sum(each[3] for each in below),
        )

    variants: list[list[Component]] = [[], [], []]
    error = 0.0
    for part in parts:
        assert part.failure and part.repair
        longest, quickest, total, square = spans[part.name]
        last = max(min(total, math.sqrt(square)), longest)
        error = max(error, 2 * _AT_ONCE * last / part.failure.mean, (_AT_ONCE * last / part.repair.mean) ** 3)
        for variant, hours in zip(variants, (longest, min(quickest, longest), last), strict=True):
            variant.append(replace(part, repair=Exponential(part.repair.mean + hours), rejoin=None))
    return variants, error
