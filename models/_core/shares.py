"""Splits the failures of a common-cause group's members into their own and the common ones."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._expressions.quantity import Quantity, Scope, single
from .causes import MAX_MEMBERS, CommonCause, portions_of

_ROUNDING = 1e-12


class Split(NamedTuple):
    """A group's failures, as rates per hour or as fixed chances: all common ones, and each member's own."""

    cause: CommonCause
    common: float
    own: Mapping[str, float]


def split(
    name: str, kind: str, factors: Sequence[Quantity], totals: Mapping[str, tuple[float, int]], scope: Scope
) -> Split:
    """``totals`` has each member's whole rate or chance, and its number of copies.

    Where these differ, the factors apply to their geometric mean.
    """
    size = sum(copies for _, copies in totals.values())
    values = [single(scope.probability(factor)) for factor in factors]
    if kind != "beta" and size > MAX_MEMBERS:
        raise factors[0].error(f"this model takes up to {MAX_MEMBERS} members, not {size}; use `beta`")
    if kind != "beta" and len(values) > size - (kind == "mgl"):
        raise factors[-1].error(f"{size} members have at most {size - (kind == 'mgl')} such factors")
    if kind == "alpha" and not any(values):
        raise factors[0].error("the alpha factors cannot all be 0")
    portions = portions_of(kind, values, size)
    typical = math.prod(total ** (copies / size) for total, copies in totals.values() if copies)
    cause, shared = CommonCause.of(name, size, portions), typical * sum(portions.values())
    own = {
        member: total - shared if abs(total - shared) > _ROUNDING * total else 0.0
        for member, (total, _) in totals.items()
    }
    if least := next((member for member in own if own[member] < 0 and totals[member][1]), None):
        raise factors[0].error(f"the common failures alone would be more than all those of {least}")
    return Split(cause, shared / cause.reach if shared else 0.0, own)
