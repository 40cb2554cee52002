"""Numerical derivatives by finite differences, with an error estimate.

The function must be smooth and accurate, but may be defined on only one side of the point.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._base.errors import InputError

_ROUNDING = 4e-16
"""The relative error assumed of a function value: about two units in the last place of a double."""
_STEPS = (2**-8, 2**-14, 2**-20, 2**-28, 2**-36)
"""Relative steps, tried in turn while the truncation error dominates.

Powers of two scale without rounding.
"""
_GOOD = 1e-7
"""The relative truncation error that is accepted. A judgement: more digits against more solves."""
_JUMP = 32
"""A slope that grows this much when the step shrinks is that of a jump, as at a threshold on a count."""


class Change(NamedTuple):
    """A function's value less its value at the base point, and how far that may be off."""

    change: float
    error: float

    @classmethod
    def between(cls, value: float, base: float) -> "Change":
        return cls(value - base, _ROUNDING * abs(base) if value != base else 0.0)


class _Stencil(NamedTuple):
    """Finite-difference weights of fourth and of second order. Their difference estimates the error."""

    offsets: tuple[int, ...]
    fine: tuple[float, ...]
    coarse: tuple[float, ...]


_STENCILS = (
    _Stencil((2, -2, 1, -1), (-1 / 12, 1 / 12, 2 / 3, -2 / 3), (0, 0, 1 / 2, -1 / 2)),
    _Stencil((-4, -3, -2, -1), (1 / 4, -4 / 3, 3, -4), (0, 0, 1 / 2, -2)),
    _Stencil((4, 3, 2, 1), (-1 / 4, 4 / 3, -3, 4), (0, 0, -1 / 2, 2)),
)


def derivative(change_at: Callable[[float], Change], point: float) -> tuple[float, float] | None:
    """The derivative and an estimate of its error; None where the function is refused on both sides,
    or jumps.

    ``change_at`` raises InputError outside its domain. The step shrinks until the error is small, or
    until rounding would make it larger again.
    """
    best: tuple[float, float] | None = None
    for share in _STEPS if point else _STEPS[1:]:
        step = 2.0 ** math.floor(math.log2(share * (abs(point) or 1)))
        for offsets, fine, coarse in _STENCILS:
            try:
                changes, errors = zip(*(change_at(point + offset * step) for offset in offsets), strict=True)
            except InputError:
                continue
            slope, rough = (
                math.fsum(map(math.prod, zip(row, changes, strict=True))) / step for row in (fine, coarse)
            )
            gap = abs(slope - rough)
            truncation = min(gap, 10 * gap**2 / abs(slope)) if slope else gap
            rounding = max(errors) * sum(map(abs, fine)) / step
            if best and abs(slope) > _JUMP * abs(best[0]) > 0 and abs(slope) > _JUMP * rounding:
                return None
            if best is None or truncation + rounding < best[1]:
                best = slope, truncation + rounding
            if not truncation > max(rounding, _GOOD * abs(slope)):
                return best
            break
        else:
            if best is None and point == round(point):  # a count, and a small step would pass for rounding
                return None
    return best
