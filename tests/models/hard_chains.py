"""Seeded irreducible chains of the kinds on which an iteration is known to stop at a wrong answer."""

import numpy as np
from scipy import sparse

from ninelab.models._markov.chain import rate_matrix


def tangle(rng, size, decades=1.0, first=0):
    """A ring with random chords, as (sources, targets, rates)."""
    ring = np.arange(size)
    sources = np.concatenate([ring, rng.integers(size, size=3 * size)])
    targets = np.concatenate([np.roll(ring, -1), rng.integers(size, size=3 * size)])
    return sources + first, targets + first, 10 ** rng.uniform(-decades, 0, len(sources))


def joined(size, *pieces):
    return rate_matrix(size, *(np.concatenate(column) for column in zip(*pieces, strict=True)))


def wide_rates(rng):
    return joined(400, tangle(rng, 400, decades=rng.choice([1, 4, 8, 16])))


def weak_links(rng):
    """Parts joined in a ring by single tiny rates."""
    parts = rng.integers(2, 9)
    starts = 60 * np.arange(parts)
    links = starts + 7, np.roll(starts, -1) + 3, 10 ** -(rng.uniform(1, 20) + rng.uniform(0, 2, parts))
    return joined(60 * parts, links, *(tangle(rng, 60, first=start) for start in starts))


def long_barrier(rng):
    """Two parts, each left only by a long run of steps, each of which is more likely than not to succeed."""
    pieces, size = [tangle(rng, 150), tangle(rng, 150, first=150)], 300
    for home, away in ((0, 150), (150, 0)):
        path = np.arange(size, size + rng.integers(10, 70))
        size += len(path)
        pieces.append(([home, *path], [*path, away], np.ones(len(path) + 1)))
        pieces.append((path, np.full(len(path), home + 1), np.full(len(path), 0.9)))
    return joined(size, *pieces)


def time_scales(rng):
    """Independent small chains, each far slower than the one before."""
    rates = sparse.csr_array((1, 1))
    for scale in 10 ** -np.cumsum(rng.uniform(0, 5, 4)):
        size = int(rng.integers(3, 6))
        rates = sparse.kronsum(rates, scale * joined(size, tangle(rng, size)), format="csr")
    return sparse.csr_array(rates)


def periodic(rng):
    """Layers visited in turn, numbered at random."""
    layers, width = rng.integers(2, 7), 40
    states = np.arange(layers * width)
    sources = np.tile(states, 3)
    targets = (sources // width + 1) % layers * width + rng.integers(width, size=len(sources))
    targets[: len(states)] = (states + width + (states >= len(states) - width)) % len(states)
    targets[len(states) - 1] = 0
    order = rng.permutation(len(states))
    return rate_matrix(len(states), order[sources], order[targets], rng.uniform(0.1, 1, len(sources)))


def two_queues(rng):
    def queue(size):
        steps = np.ones(size - 1)
        return sparse.diags_array([steps, steps * 10 ** rng.uniform(-3, 3)], offsets=[-1, 1])

    return sparse.csr_array(sparse.kronsum(queue(20), queue(20) * 10 ** rng.uniform(-6, 0), format="csr"))


KINDS = [wide_rates, weak_links, long_barrier, time_scales, periodic, two_queues]
