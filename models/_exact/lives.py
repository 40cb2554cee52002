"""What a part's lives and repairs make of a function of its age, for any distributions of those times.

Let S be the survival function of a life, and K_F and K_G convolution with the distributions of a life and of
a repair. A function g of the part's own age, counted only while it is up, is as a function of its host's age

    y = S g + K_G K_F y.

On a grid of `Ages` that is a linear system. It is written with L = 1 - K, which needs no density:
(L h)(a) = S(a) h(0) + the integral over s of S(a - s) h'(s).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._distributions.distributions import Floats, Law, outlived, tails
from .ages import Ages
from .integrals import gauss_legendre
from .spaces import NoExactMethod

_MOST_AGES = 1500
"""The matrices have the square of this. A judgement: an exact answer against time."""
_POINTS = 10
_LEVELS = 10.0 ** -np.array([0.3, 0.6, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15])
"""An integral is cut where either tail of the distribution has one of these chances."""
_ROWS = 50
_STEP = 1e-5
"""The relative step of a central difference, which balances rounding and curvature at about 1e-10."""


class Lives(NamedTuple):
    """Matrices that take a function of a part's age to one of its host's, from the right.

    ``up`` weighs it by the chance of being up, and ``failing`` by the rate of failing. ``down`` is a chance.
    """

    up: Floats
    failing: Floats
    down: Floats


@lru_cache(maxsize=8)
def lives_of(ages: Ages, life: Law, repair: Law | None) -> Lives:
    """For a guest, which is new at its host's age 0. Raises NoExactMethod for too fine a grid."""
    if (size := len(ages.hours)) > _MOST_AGES:
        raise NoExactMethod("the integral over the ages of hosts does not converge")
    alive, failed = tails(life, ages.hours)
    living, repairing = _unended(ages, life), _unended(ages, repair) if repair else np.eye(size)
    renewed = np.linalg.inv(living + repairing - repairing @ living).T
    return Lives(
        alive[:, None] * renewed, _density(life, ages.hours)[:, None] * renewed, repairing @ failed @ renewed
    )


def in_the_end(ages: Ages, life: Law, repair: Law) -> Lives:
    """For a part that has no host, in the long run: one column, in which only the mean repair counts."""
    cycle = life.mean + repair.mean
    weights = ages.integral(np.eye(len(ages.hours)))[:, -1:] / cycle
    alive, failing = life.survival(ages.hours)[:, None], _density(life, ages.hours)[:, None]
    return Lives(alive * weights, failing * weights, np.array([repair.mean / cycle]))


def _density(life: Law, hours: Floats) -> Floats:
    """From the smaller tail. At the age 0, where it may be infinite, it is taken as at the next."""
    hours = np.maximum(hours, hours[1])
    (alive, failed), (later, more) = (tails(life, hours * (1 + step)) for step in (-_STEP, _STEP))
    density: Floats = np.where(alive > 0.5, more - failed, alive - later) / (2 * _STEP * hours)
    return density


@lru_cache(maxsize=8)
def _unended(ages: Ages, law: Law) -> Floats:
    """The matrix of L. Each row is integrated in pieces on which both of its factors are smooth."""
    spans = np.concatenate([outlived(law, np.concatenate([_LEVELS, 1 - _LEVELS])), law.breaks])
    nodes, weights = gauss_legendre(_POINTS)
    blocks = []
    for hours in np.array_split(ages.hours[:, None], len(ages.hours) // _ROWS + 1):
        cuts = np.sort(np.clip(np.hstack([ages.edges + 0 * hours, hours - spans]), 0, hours))
        row, piece = np.nonzero(np.diff(cuts))
        start, width = cuts[row, piece, None], np.diff(cuts)[row, piece, None]
        places = start + width * nodes
        columns, slopes = ages.slopes(places)
        block = np.zeros((len(hours), len(ages.hours)))
        block[:, :1] = law.survival(hours)
        pieces = np.einsum("pn,pnc->pc", law.survival(hours[row] - places) * width * weights, slopes)
        np.add.at(block, (row[:, None], columns), pieces)
        blocks.append(block)
    return np.concatenate(blocks)
