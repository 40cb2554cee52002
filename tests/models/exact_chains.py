"""Chains solved in exact fractions, as the answer that the solvers are held to."""

from fractions import Fraction
from itertools import product


def solve_linear(rows, right):
    """Gauss-Jordan elimination."""
    rows = [[*map(Fraction, row), Fraction(value)] for row, value in zip(rows, right, strict=True)]
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [value / rows[k][k] for value in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [a - row[k] * b for a, b in zip(row, rows[k], strict=True)]
    return [row[-1] for row in rows]


def generator(chain):
    rows = [[Fraction(rate) for rate in row] for row in chain.rates.toarray()]
    for k, row in enumerate(rows):
        row[k] = -sum(row)
    return rows


def long_run(chain):
    """The limit of s p0 (sI - Q)^-1 as s falls to 0, which holds for reducible chains too."""
    s, q = Fraction(1, 10**200), generator(chain)
    rows = [[s * (i == j) - q[i][j] for i in range(chain.size)] for j in range(chain.size)]
    return [float(s * value) for value in solve_linear(rows, chain.initial)]


def stiff_transitions():
    """Four units, a rare harsh environment and a one-second reconfiguration, as (from, to, rate)."""
    for failed, harsh in product(range(5), range(2)):
        if failed < 4:
            yield (failed, harsh, 0), (failed + 1, harsh, 1), (4 - failed) * (1e-3 if harsh else 1e-5)
        if failed:
            yield (failed, harsh, 0), (failed - 1, harsh, 0), 1
        yield (failed, harsh, 1), (failed, harsh, 0), 3600
        for busy in range(2):
            yield (failed, harsh, busy), (failed, 1 - harsh, busy), 2e-6 if harsh else 1e-7
