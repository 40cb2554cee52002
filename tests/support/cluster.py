"""A redundant service whose true transients are known, and its exact chain."""

import asyncio
import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from support.virtual_lab import VirtualLab


@dataclass
class Cluster:
    """Up while ``needed`` of the nodes count, but for its transients. Times are seconds."""

    names: tuple = ("a", "b")
    needed: int = 1
    failover: Callable = lambda rng: 0.0
    """Draws how long a fail-over lasts. It ends with the repair, and infinity is one that sticks."""
    every: int = 1
    """During a fail-over, one probe in this many fails."""
    leader: bool = False
    """Only the leader's fault costs a fail-over. Another node then leads."""
    rejoin_s: float = 0.0
    startup_s: float = 0.0
    ride_s: float = 0.0
    last_resort: bool = False
    """A node that is repaired when no other is up is used at once, so an outage does not show its rejoin."""
    seed: int = 0
    down: dict = field(default_factory=dict)

    def __post_init__(self):
        self.rng, self._probes = random.Random(self.seed), itertools.count()
        self._leads = self.rng.choice(self.names)
        self._joins_s = dict.fromkeys(self.names, -math.inf)
        self._holds_s, self._rides_s = -math.inf, -math.inf

    def fail(self, name, time_s):
        held = self._holds_s <= time_s
        lasts_s = self.failover(self.rng) if not self.leader or name == self._leads else 0.0
        self.down[name], self._joins_s[name] = time_s + lasts_s, math.inf
        if name == self._leads and (others := [each for each in self.names if each not in self.down]):
            self._leads = self.rng.choice(others)
        if (holds_s := self._quorum_s()) > time_s:
            self._holds_s, self._rides_s = holds_s, time_s + self.ride_s if held else self._rides_s

    def repair(self, name, time_s):
        at_once = self.last_resort and len(self.down) == len(self.names)
        self.down.pop(name, None)
        self._joins_s[name] = time_s + (0 if at_once else self.rejoin_s)
        self._leads = name if self._leads in self.down else self._leads
        if self._holds_s > time_s:
            self._holds_s = self._quorum_s()

    def passes(self, time_s):
        if time_s < self._holds_s + self.startup_s:
            return time_s < self._rides_s
        failing_over = self.down and time_s < max(self.down.values())
        return not failing_over or next(self._probes) % self.every > 0

    def _quorum_s(self):
        return sorted(self._joins_s.values())[self.needed - 1]


def cluster_lab(data, cluster, **options):
    """A virtual lab whose service is that cluster. Its components have probes of their own."""

    def clock():
        return asyncio.get_running_loop().time()

    class ClusterLab(VirtualLab):
        async def fail(self, name):
            await super().fail(name)
            cluster.fail(name, clock())

        async def repair(self, name):
            await super().repair(name)
            cluster.repair(name, clock())

    return ClusterLab(data, lambda down: cluster.passes(clock()), **{"probed": True} | options)


def exact_unavailability(
    nodes=2, needed=1, mttf_s=800 * 3600, mttr_s=3600, failovers=(), share=1.0, recovery_s=0.0, ride_s=0.0
):
    """Of the chain over the number of nodes down and the transient under way, each with an exponential time.

    ``failovers`` holds a chance and a mean for each kind. ``share`` of the probes fail during one.
    """
    spare = nodes - needed
    means_s = {"recovering": recovery_s, "riding": ride_s} | dict(enumerate(mean for _, mean in failovers))
    states = [(down, phase) for down in range(nodes + 1) for phase in ("steady", *means_s)]
    rates = np.zeros((len(states),) * 2)
    for row, (down, phase) in enumerate(states):
        steps = [
            (down, "steady", 1 / means_s[phase] if means_s.get(phase) else 0.0 if phase == "steady" else 1e9)
        ]
        if down:
            steps.append((down - 1, "recovering" if down == spare + 1 else "steady", down / mttr_s))
        if (rate := (nodes - down) / mttf_s) and down < spare:
            steps += [(down + 1, kind, rate * chance) for kind, (chance, _) in enumerate(failovers)]
            steps.append((down + 1, "steady", rate * (1 - sum(chance for chance, _ in failovers))))
        elif rate:
            steps.append((down + 1, "riding" if down == spare else "steady", rate))
        for *after, rate in steps:
            if tuple(after) != (down, phase):
                rates[row, states.index(tuple(after))] += rate
    for last in range(len(states) - 1, 0, -1):  # elimination without subtraction
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    chances = np.ones(len(states))
    for state in range(1, len(states)):
        chances[state] = chances[:state] @ rates[:state, state]
    failing = {"steady": 0, "recovering": 1}
    lost = [float(phase != "riding") if down > spare else failing.get(phase, share) for down, phase in states]
    return float(chances @ lost / chances.sum())
