"""Many sample paths of one group, stepped together as arrays. Its states are learnt as they are met."""

from dataclasses import dataclass

import numpy as np

from .._core.dynamics import GroupState
from .._distributions.distributions import Exponential, Floats, Law, only_values
from .._distributions.instants import instants
from .._exact.spaces import Indices, Mask
from .component_engine import GroupSimulator

_EVEN_SHARE = 0.5
"""How far the chances of an event's outcomes are moved towards being equal, so that a rare one is tried."""


@dataclass
class Paths:
    """A row for each path: its state's number, the time, and when each clock started and is due.

    ``column`` is the replication that it belongs to.
    """

    state: Indices
    column: Indices
    now: Floats
    started: Floats
    due: Floats

    def rows(self, chosen: Mask | Indices) -> "Paths":
        return Paths(*(array[chosen] for array in vars(self).values()))

    @classmethod
    def joined(cls, several: list["Paths"]) -> "Paths":
        return cls(*map(np.concatenate, zip(*(vars(paths).values() for paths in several), strict=True)))


class StateTable:
    """The states of a group by number, with the clocks that run in each and where they lead.

    A ``calm`` state is one in which nothing is failed, visited or switched. ``hazards`` are the clocks of
    failures that can come at any moment. ``classes`` has the clocks of each distribution; the first class is
    that of all exponential ones, whose ``scales`` are their means.
    """

    def __init__(self, simulator: GroupSimulator) -> None:
        self._simulator, self.dynamics = simulator, simulator.dynamics
        self.clocks, laws = list(self.dynamics.laws), list(self.dynamics.laws.values())
        self._column = {clock: index for index, clock in enumerate(self.clocks)}
        self._fixed = np.array([bool(only_values(law)) for law in laws])
        self.hazards = np.array([clock.kind.startswith("fail") for clock in self.clocks]) & ~self._fixed
        self.scales = np.array([law.mean if isinstance(law, Exponential) else 1.0 for law in laws])
        kinds: dict[Law, int] = {Exponential(1.0): 0}
        self.class_of = np.array(
            [0 if isinstance(law, Exponential) else kinds.setdefault(law, len(kinds)) for law in laws]
        )
        self.classes = list(kinds)
        self._renewed = np.array(
            [[other in self.dynamics.renewed(clock) for other in self.clocks] for clock in self.clocks]
        )
        self.states: list[GroupState] = []
        self._number: dict[GroupState, int] = {}
        self.running, self.calm, self.pattern = (
            np.zeros((0, len(laws)), bool),
            np.zeros(0, bool),
            np.zeros(0, np.intp),
        )
        self._entry = np.zeros((0, len(laws)), np.int32)
        # For each outcome of each entry: where it leads, and the entry's number plus the chances up to it.
        self._following, self._bounds, self._even_bounds, self._ratios = (
            np.zeros(0, np.intp),
            *np.zeros((3, 0)),
        )
        self.entries = 0
        self._add(self.dynamics.initial)

    def _add(self, state: GroupState) -> int:
        if (number := self._number.setdefault(state, len(self.states))) == len(self.states):
            self.states.append(state)
            if number == len(self.calm):
                more = max(number, 64)
                self.running = np.pad(self.running, ((0, more), (0, 0)))
                self._entry = np.pad(self._entry, ((0, more), (0, 0)), constant_values=-1)
                self.calm, self.pattern = np.pad(self.calm, (0, more)), np.pad(self.pattern, (0, more))
            self.running[number, [self._column[clock] for clock in self.dynamics.clocks(state)]] = True
            self.calm[number] = state.units == self.dynamics.initial.units
            self.pattern[number] = self._simulator.pattern_of(state)
        return number

    def _entries(self, states: Indices, clocks: Indices) -> Indices:
        unknown = self._entry[states, clocks] < 0
        rows = []
        for key in np.unique(states[unknown] * len(self.clocks) + clocks[unknown]).tolist():
            state, clock = divmod(key, len(self.clocks))
            steps = self.dynamics.fire(self.states[state], self.clocks[clock])
            total = even_total = float(self.entries)
            for last, (chance, following) in enumerate(steps, 1 - len(steps)):
                even = (1 - _EVEN_SHARE) * chance + _EVEN_SHARE / len(steps)
                total, even_total = (total + chance, even_total + even) if last else (self.entries + 1.0,) * 2
                rows.append((self._add(following), total, even_total, chance / even))
            self._entry[state, clock] = self.entries
            self.entries += 1
        if rows:
            following, bounds, even_bounds, ratios = np.transpose(rows)
            self._following, self._ratios = (
                np.append(self._following, following.astype(np.intp)),
                np.append(self._ratios, ratios),
            )
            self._bounds, self._even_bounds = (
                np.append(self._bounds, bounds),
                np.append(self._even_bounds, even_bounds),
            )
        return self._entry[states, clocks].astype(np.intp)

    def new_paths(self, columns: Indices, rng: np.random.Generator) -> Paths:
        shape = (len(columns), len(self.clocks))
        paths = Paths(0 * columns, columns, np.zeros(len(columns)), np.zeros(shape), np.full(shape, np.inf))
        rows, clocks = np.nonzero(self.running[paths.state])
        self.draw(paths, rows, clocks, rng)
        return paths

    def advance(
        self, paths: Paths, clocks: Indices, times: Floats, rng: np.random.Generator, even: Mask | None = None
    ) -> tuple[Floats, Indices, Indices]:
        """Fire a clock of each path. Gives the likelihood ratios, and the rows and clocks to be drawn.

        Where ``even`` is set, the outcomes are made more nearly equal.
        """
        draws = self._entries(paths.state, clocks) + rng.random(len(clocks)) * (1 - 1e-9)
        outcome, ratios = np.searchsorted(self._bounds, draws, "right"), np.ones(len(clocks))
        if even is not None and len(self._bounds) > self.entries:
            outcome[even] = np.searchsorted(self._even_bounds, draws[even], "right")
            ratios[even] = self._ratios[outcome[even]]
        before = self.running[paths.state]
        paths.state, paths.now = self._following[outcome], times
        after = self.running[paths.state]
        paths.due[before & ~after] = np.inf
        rows, fresh = np.nonzero(after & (~before | self._renewed[clocks]))
        return ratios, rows, fresh

    def draw(self, paths: Paths, rows: Indices, clocks: Indices, rng: np.random.Generator) -> None:
        """Start these clocks of these paths."""
        lengths, classes = np.empty(len(rows)), self.class_of[clocks]
        for index in np.flatnonzero(np.bincount(classes)).tolist():
            own = classes == index
            lengths[own] = self.classes[index].samples(rng, int(own.sum()))
        paths.started[rows, clocks] = paths.now[rows]
        due, fixed = paths.now[rows] + lengths * self.scales[clocks], self._fixed[clocks]
        due[fixed] = instants(due[fixed])
        paths.due[rows, clocks] = due

    def lasting(self, paths: Paths) -> Mask:
        """The paths that stay in their state for some time: no other clock is due at this instant."""
        lasting: Mask = paths.due[:, self._fixed].min(axis=1, initial=np.inf) > paths.now
        return lasting

    def at_rest(self, paths: Paths) -> Mask:
        """The paths that are calm, and not just between two events of one instant."""
        return self.calm[paths.state] & self.lasting(paths)
