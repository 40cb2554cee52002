"""The chance that too many of thousands of independent inputs are false, with no decision diagram.

The number that are false has a Poisson binomial distribution. It is tilted exponentially until the threshold
is its mean. There its probabilities are large, and follow from its characteristic function at a few points.
Undoing the tilt is a product, so a very small tail keeps its digits.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .differences import Floats

_BLOCK = 16
"""Inputs whose polynomial is multiplied out before it is evaluated."""
_FAR = 690.0
"""The largest tilt: its exponential is still a double."""
_LEAST = 1e-300


class _Tilted:
    """The inputs under the tilt that makes ``fatal`` false ones, and one fewer, the likeliest counts."""

    def __init__(self, p: Floats, q: Floats, fatal: int) -> None:
        low, high, goal = -_FAR, _FAR, fatal - 0.5
        tilt = math.log(goal / (len(p) - goal) * max(float(p.sum()), _LEAST)) - math.log(
            max(float(q.sum()), _LEAST)
        )
        for _ in range(200):
            tilt = tilt if low < tilt < high else (low + high) / 2
            true, false = p * math.exp(-tilt / 2), q * math.exp(tilt / 2)
            self.scales = true + false
            self.p, self.q, self.tilt = true / self.scales, false / self.scales, tilt
            excess, variance = float(self.q.sum()) - goal, float(self.p @ self.q)
            if abs(excess) < 0.1 + math.sqrt(variance) / 2:
                break
            low, high = (low, tilt) if excess > 0 else (tilt, high)
            tilt -= excess / max(variance, _LEAST)
        self.reach = int(10 * math.sqrt(variance)) + 20
        angles = 2 * np.pi * np.arange(self.reach + 1) / (2 * self.reach + 1)
        self.angles = angles[variance * (1 - np.cos(angles)) < 45]  # beyond, the function is below exp(-45)
        # The logarithm of P(count = j) / P'(count = j), at j = fatal.
        shifted = np.log(
            np.where(self.q > 0.5, q / np.maximum(self.q, _LEAST), p / np.maximum(self.p, _LEAST))
        )
        self.logarithm = float(shifted.sum()) + self.tilt * (int((self.q > 0.5).sum()) - fatal)
        self.values = self._characteristic() * np.exp(-1j * self.angles * fatal)
        self.values[1:] *= 2
        self.values /= 2 * self.reach + 1

    def _characteristic(self) -> NDArray[np.complex128]:
        blocks = -(-len(self.p) // _BLOCK)
        p, q = (
            np.append(each, [pad] * (blocks * _BLOCK - len(each))).reshape(_BLOCK, -1)
            for each, pad in ((self.p, 1.0), (self.q, 0.0))
        )
        polynomials = np.zeros((_BLOCK + 1, blocks))
        polynomials[0] = 1
        for row in range(_BLOCK):
            raised = polynomials[: row + 1] * q[row]
            polynomials[: row + 1] *= p[row]
            polynomials[1 : row + 2] += raised
        powers = np.exp(1j * np.outer(np.arange(_BLOCK + 1), self.angles))
        values: NDArray[np.complex128] = (polynomials.T @ powers.view(float)).view(complex).prod(axis=0)
        return values


def chances(p: Floats, q: Floats, fatal: int) -> tuple[float, float]:
    """The chances that fewer than ``fatal`` inputs are false, and that so many are."""
    if np.count_nonzero(q) < fatal:
        return 1.0, 0.0
    if len(p) - np.count_nonzero(p) >= fatal:
        return 0.0, 1.0
    tilted = _Tilted(p, q, fatal)
    # The tail that the tilt leans towards: each of its counts, untilted, is a term of a geometric series.
    steps = -np.sign(tilted.tilt or 1) * (tilted.tilt + 1j * tilted.angles)
    terms = tilted.reach + (tilted.tilt >= 0)
    sums = np.divide(np.expm1(terms * steps), np.expm1(steps), out=terms + 0 * steps, where=steps != 0)
    share = float((sums * tilted.values * (1 if tilted.tilt >= 0 else np.exp(steps))).sum().real)
    tail = min(max(share, 0.0) * math.exp(min(tilted.logarithm, _FAR)), 1.0)
    return (1 - tail, tail) if tilted.tilt >= 0 else (tail, 1 - tail)


def influences(p: Floats, q: Floats, fatal: int) -> Floats:
    """For each input, the chance that just ``fatal`` - 1 of the others are false."""
    tilted = _Tilted(np.maximum(p, 1e-200), np.maximum(q, 1e-200), fatal)
    turns = np.exp(1j * tilted.angles)
    masses = ((1 / (tilted.p[:, None] + tilted.q[:, None] * turns)) @ (tilted.values * turns)).real
    result: Floats = np.maximum(masses, 0) * np.exp(
        tilted.logarithm + tilted.tilt / 2 - np.log(tilted.scales)
    )
    return result
