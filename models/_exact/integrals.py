"""The MTTF as the integral of the reliability function, by adaptive Gauss-Legendre quadrature."""

import math
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from ..._base.errors import SolverError
from .._distributions.distributions import Floats
from .spaces import NoExactMethod

_SCAN = np.ldexp(1.0, 2 * np.arange(-16, 41))
_LIKELY = 34  # of those times, up to two million years
_COARSE, _FINE = 12, 19
_AGREEMENT = 1e-10
"""The relative difference accepted between the two rules. A judgement: digits against evaluations.

The finer one is then better by several more digits.
"""
_MOST_ROUNDS = 60
"""Rounds of subdivision. A double has 53 bits, so more halvings of an interval would gain nothing."""


@cache
def gauss_legendre(points: int) -> tuple[Floats, Floats]:
    """The nodes and weights of the rule from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def area_under(survival: Callable[[Floats], Floats], breaks: Iterable[float] = ()) -> float:
    """The integral of a falling function over all hours, or infinity if it does not fall to 0.

    Gauss's rule is used on panels that grow geometrically and end at the ``breaks``, and a panel is halved
    until two rules agree on it. ``survival`` is given many times at once, and only a few times in all.
    """
    scanned = np.zeros(len(_SCAN))
    scanned[:_LIKELY] = survival(_SCAN[:_LIKELY])
    if scanned[_LIKELY - 1]:
        scanned[_LIKELY:] = survival(_SCAN[_LIKELY:])
    if not (least := float((scanned * _SCAN).max())):
        return 0.0
    last = int(np.flatnonzero(scanned * _SCAN > 1e-17 * least)[-1]) + 1
    if last == len(_SCAN):
        if scanned[-1] < scanned[-2] * (1 - 1e-12):
            raise SolverError("lifetimes of over 1e24 h still count towards the mean")
        return math.inf
    # One panel from 0 will do while the loss grows smoothly; early failures would slip between its nodes.
    lost = scanned[0] - scanned
    early = (lost[:-1] > 0.3 * lost[1:]) & (lost[:-1] * _SCAN[:-1] > 1e-14 * least)
    first = max(int(np.argmax(early | (lost[1:] > 0.1 * scanned[0]))) - 1, 0)
    inner = [time for time in breaks if time < _SCAN[last]]
    edges = np.array(sorted({0.0, *_SCAN[min(first, last) : last + 1], *inner}))  # np.unique loads numpy.ma
    left, right, area = edges[:-1], edges[1:], 0.0
    nodes, weights = np.concatenate([gauss_legendre(_COARSE), gauss_legendre(_FINE)], axis=1)
    for _ in range(_MOST_ROUNDS):
        width = right - left
        values = survival((left[:, None] + width[:, None] * nodes).ravel()).reshape(len(left), -1)
        coarse = values[:, :_COARSE] @ weights[:_COARSE] * width
        fine = values[:, _COARSE:] @ weights[_COARSE:] * width
        doubtful = np.abs(fine - coarse) > _AGREEMENT * least
        area += float(fine[~doubtful].sum())
        if not doubtful.any():
            return area
        middle = (left + width / 2)[doubtful]
        left, right = np.concatenate([left[doubtful], middle]), np.concatenate([middle, right[doubtful]])
    raise NoExactMethod("the integral of the reliability does not converge")
