"""The product of independent Markov chains, with the system's down states absorbing, for reliability.

Whether a repaired system has *ever* been down does not follow from its parts' separate histories, so here
their states are multiplied. Only the combinations in which the system is up are visited.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.progress import report
from .._boolean.arrays import truth
from .._boolean.formula import Formula
from .._markov.chain import Chain
from .spaces import Indices, Mask, NoExactMethod

MAX_STATES = 100_000
"""Beyond this the reliability is simulated. A judgement: an exact answer against time and memory."""
_MOST_TRANSITIONS = 10_000_000
"""As `MAX_STATES`, allowing a hundred transitions for each state."""


class Process(NamedTuple):
    """A chain, and which of some variables are true in each of its states."""

    names: tuple[str, ...]
    serving: Mask
    chain: Chain


def until_down(formula: Formula, processes: Sequence[Process], also: float = 0.0) -> tuple[Chain, Mask]:
    """The joint chain and its down states. ``also`` is a rate at which the system fails from any state."""
    if len(processes) == 1 and not also:
        names, serving, chain = processes[0]
        return chain, ~truth(formula, dict(zip(names, serving.T, strict=True)), chain.size)
    sizes = [process.chain.size for process in processes]
    too_many = NoExactMethod(f"following all parts to the first outage takes over {MAX_STATES:,} states")
    if math.prod(sizes) >= 1 << 62:
        raise too_many
    strides = [math.prod(sizes[:index]) for index in range(len(sizes))]

    def is_up(codes: Indices) -> Mask:
        variables: dict[str, Mask] = {}
        for (names, serving, chain), stride in zip(processes, strides, strict=True):
            variables.update(zip(names, serving[codes // stride % chain.size].T, strict=True))
        return truth(formula, variables, len(codes))

    starts, chances = np.zeros(1, np.int64), np.ones(1)
    for (_, _, chain), stride in zip(processes, strides, strict=True):
        possible = np.flatnonzero(chain.initial)
        if len(starts) * len(possible) > MAX_STATES:
            raise too_many
        starts = (starts[:, None] + possible * stride).ravel()
        chances = np.outer(chances, chain.initial[possible]).ravel()

    known = frontier = np.unique(starts[is_up(starts)])
    steps = [(known[:0], known[:0], np.zeros(0))]
    while len(frontier):
        fresh = []
        for (_, _, chain), stride in zip(processes, strides, strict=True):
            own = frontier // stride % chain.size
            moves = chain.rates[own].tocoo()
            sources = frontier[moves.row]
            fresh.append((sources, sources + (moves.col - own[moves.row]) * stride, moves.data))
        steps += fresh
        reached = np.setdiff1d(np.concatenate([targets for _, targets, _ in fresh]), known)
        frontier = reached[is_up(reached)]
        known = np.union1d(known, frontier)
        report(f"{len(known):,} states before the first outage")
        if len(known) > MAX_STATES or sum(len(rates) for _, _, rates in steps) > _MOST_TRANSITIONS:
            raise too_many

    def number(codes: Indices) -> Indices:
        return np.where(np.isin(codes, known), np.searchsorted(known, codes), len(known))

    steps.append((known, np.full(len(known), -1), np.full(len(known), also)))
    sources, targets, rates = (np.concatenate(column) for column in zip(*steps, strict=True))
    initial = np.bincount(number(starts), chances, len(known) + 1).astype(float)
    joint = Chain.from_transitions(len(known) + 1, number(sources), number(targets), rates, initial)
    return joint, np.arange(joint.size) == len(known)
