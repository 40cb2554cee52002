"""Large `runs_on` trees with exponential times, without their 2^n states.

A host's repair makes all its guests new at one moment. Given the host's age, the time since that moment, they
are independent, and each is down with the chance (l / s)(1 - exp(-s age)), where s = l + m is the sum of its
failure and repair rates. What is left is one integral over the age for each level of hosts. Its integrand is
a sum of exponentials, for which the trapezoid rule in the logarithm of the age converges geometrically.

Here that is carried through a decision diagram, which takes any formula. `counting` is tried first.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._boolean.formula import Formula, all_of, variable
from .._core.component import Component
from .._distributions.distributions import Exponential, Floats
from .._expressions.quantity import single
from .joining import (
    NO_EVENT,
    Frontier,
    IndependentGroup,
    OrderedBdd,
    SingleVariable,
    UpDown,
    check_size,
    diagram_of,
    join,
)
from .spaces import Indices, NoExactMethod

_STEPS = (0.4, 0.3, 0.2, 0.12, 0.07, 0.04)
"""Steps of the trapezoid rule in the logarithm of the age, tried in turn until two agree."""
_AGREEMENT = 1e-8
"""The relative difference accepted between two steps in a row. A judgement: digits against time.

The finer one is then better by several more digits.
"""
_MOST_AGE_PAIRS = 50_000
"""Combinations of ages in one integral. A judgement: deeper trees solved exactly against memory and time."""


@dataclass(frozen=True, eq=False)
class HostTree:
    """A host and all that runs on it, solved by conditioning on the host's age.

    ``parts`` come each before its guests. ``times_h`` are the batch, or None for the steady state.
    With ``weights``, each failure counts in the frequency by the weight of the part that causes it.
    """

    parts: tuple[Component, ...]
    times_h: Floats | None
    step: float = _STEPS[0]
    weights: Mapping[str, float] | None = None

    @property
    def only_fails(self) -> bool:
        """Whether it is followed from new with no repair. Then its times may have any distribution."""
        return self.times_h is not None and not any(part.repair for part in self.parts)

    @cached_property
    def is_exponential(self) -> bool:
        """If not, only `counting` can join it, and only in the long run or if it `only_fails`."""
        return all(map(has_constant_rates, self.parts))

    def counted_rate(self, part: Component) -> float:
        """The rate at which a working part fails, times its weight."""
        return rates_of(part)[0] * (1.0 if self.weights is None else self.weights.get(part.name, 0.0))

    @cached_property
    def _guests(self) -> dict[str | None, list[Component]]:
        guests: dict[str | None, list[Component]] = {}
        for part in self.parts:
            guests.setdefault(part.runs_on, []).append(part)
        return guests

    def _below(self, part: Component) -> list[Component]:
        """The part and all that runs on it, in the diagram's order."""
        return [part, *(inner for guest in self._guests.get(part.name, ()) for inner in self._below(guest))]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(part.name for part in self._below(self._guests[None][0]))

    def carry(self, frontier: Frontier, bdd: OrderedBdd, events: bool) -> Frontier:
        return self._carry(self._guests[None][0], frontier, self.times_h, bdd, events)

    def _carry(
        self, part: Component, frontier: Frontier, ages: Floats | None, bdd: OrderedBdd, events: bool
    ) -> Frontier:
        """``ages`` is how long the part's host has been up, along the last axes of the front's mass."""
        below = self._below(part)
        nearest = np.minimum(bdd.level[frontier.before], bdd.level[frontier.after])
        here = nearest <= bdd.level_of[below[-1].name]
        passing = frontier.rows(~here)
        before, after, mass = frontier.rows(here)

        def past(nodes: Indices, up: bool) -> Indices:
            for inner in below:
                nodes = bdd.step(nodes, inner.name, up)
            return nodes

        failing, repairing = rates_of(part)
        up, down = chances_at(failing, repairing, ages)
        off, calm = past(before, False), after == NO_EVENT
        frontiers = [passing, Frontier(off, past(after, False), mass * down)]
        alive = [Frontier(bdd.step(before, part.name, True), bdd.step(after, part.name, True), mass)]
        if events:
            frontiers += bdd.repairs(off[calm], past(before[calm], True), mass[calm] * (down * repairing))
            alive += bdd.failures(alive[0].before[calm], off[calm], mass[calm] * self.counted_rate(part))
        inside = bdd.merged(alive)
        if len(below) == 1:
            return bdd.merged([*frontiers, inside._replace(mass=inside.mass * up)])

        pace = sum(sum(rates_of(inner)) for inner in below)
        own_ages, weights = self._ages(failing, repairing, pace, ages)
        check_size(inside.mass.size * weights.shape[-1])
        inside = inside._replace(mass=inside.mass[..., None] * weights)
        for guest in self._guests[part.name]:
            check_size(inside.mass.size)
            inside = self._carry(guest, inside, own_ages, bdd, events)
        return bdd.merged([*frontiers, inside._replace(mass=inside.mass.sum(axis=-1))])

    def cases(self) -> tuple[Floats, dict[str, UpDown]]:
        """For one host in the long run: the chance of each age, or of being down, and the odds then."""
        host, *guests = self.parts
        failing, repairing = rates_of(host)
        ages, weights = self._ages(failing, repairing, sum(sum(rates_of(part)) for part in self.parts), None)
        up = np.append(np.ones(len(weights)), 0.0)
        given = {host.name: UpDown(up, 1 - up, up * self.counted_rate(host))}
        for guest in guests:
            chances = chances_at(*rates_of(guest), None if ages is None else np.append(ages, 0.0))
            works, broken = (np.broadcast_to(chance, up.shape) for chance in chances)
            given[guest.name] = UpDown(works, broken, works * self.counted_rate(guest))
        return np.append(weights, chances_at(failing, repairing, None)[1]), given

    def _ages(
        self, failing: float, repairing: float, pace: float, ages: Floats | None
    ) -> tuple[Floats | None, Floats]:
        """A host's possible ages along a new axis, and the chance that it is up with each."""
        if not failing:
            return None if ages is None else ages[..., None], np.ones(1)
        if ages is None:  # up with chance m / s, for an exponential time so far
            reach = math.log(pace / failing) + 3
            grid = np.arange(-reach - 3.6, 5, self.step)
            scaled = np.exp(grid - np.exp(-grid - reach))
            density = scaled * np.exp(-scaled) * (1 + np.exp(-grid - reach)) * self.step
            return scaled / failing, density * repairing / (failing + repairing)
        # Either it has never failed, or it was last repaired `own` hours ago, at the host's age `earlier`.
        total = ages[..., None]
        reach = math.log(max(pace * float(ages.max()), 1)) + 3
        grid = np.arange(-reach - 3.6, reach + 3.6 + self.step, self.step) if repairing else np.zeros(0)
        check_size(4 * ages.size * len(grid))
        left, right = np.exp(-grid - reach), np.exp(grid - reach)
        up_down = np.exp(grid - left + right)
        own, earlier = total * (up_down / (1 + up_down)), total / (1 + up_down)
        width = own / (1 + up_down) * (1 + left + right) * self.step
        repaired = repairing * chances_at(failing, repairing, earlier)[1] * np.exp(-failing * own) * width
        return np.concatenate([own, total], axis=-1), np.concatenate(
            [repaired, np.exp(-failing * total)], axis=-1
        )


def has_constant_rates(part: Component) -> bool:
    return all(isinstance(law, Exponential) for _, law in part.laws())


def rates_of(part: Component) -> tuple[float, float]:
    """Of failure and of repair, per hour."""
    failing, repairing = (1 / single(law.mean) if law else 0.0 for law in (part.failure, part.repair))
    return failing, repairing


def chances_at(
    failing: float, repairing: float, ages: Floats | None
) -> tuple[Floats | float, Floats | float]:
    """Of being up and down at these ages of the host, or with None in the long run."""
    if not failing:
        return 1.0, 0.0
    both = failing + repairing
    if ages is None:
        return repairing / both, failing / both
    return (repairing + failing * np.exp(-both * ages)) / both, -np.expm1(-both * ages) * failing / both


def join_with_hosts(formula: Formula, groups: Sequence[IndependentGroup], width: int, events: bool) -> UpDown:
    """`join`, with the integrals over ages refined until they agree."""
    if not any(isinstance(group, HostTree) for group in groups):
        return join(formula, groups, width, events)
    if not all(group.is_exponential for group in groups if isinstance(group, HostTree)):
        raise NoExactMethod("the up-condition entwines its hosts too closely")

    def at(step: float) -> UpDown:
        refined = [replace(group, step=step) if isinstance(group, HostTree) else group for group in groups]
        try:
            return join(formula, refined, width, events)
        except NoExactMethod:
            if width > 1 or not (up_down := _given_all_ages(formula, refined, events)):
                raise
            return up_down

    coarse = at(_STEPS[0])
    for step in _STEPS[1:]:
        fine = at(step)
        if np.allclose(
            np.array(fine[: 2 + events]), np.array(coarse[: 2 + events]), rtol=_AGREEMENT, atol=1e-290
        ):
            return fine
        coarse = fine
    raise NoExactMethod("the integral over the ages of hosts does not converge")


def _given_all_ages(formula: Formula, groups: Sequence[IndependentGroup], events: bool) -> UpDown | None:
    """For a pair of hosts whose many guests back each other up, where no diagram can take host after host.

    Given both ages every component is independent, so each pair of ages is one case of a plain diagram.
    """
    trees = [group for group in groups if isinstance(group, HostTree) and group.times_h is None]
    given = {group.name: group.up_down for group in groups if isinstance(group, SingleVariable)}
    guests = [(part.name, part.runs_on, tree.parts[0].name) for tree in trees for part in tree.parts[1:]]
    flat = all(host == root for _, host, root in guests)
    if len(trees) + len(given) < len(groups) or not flat or not formula.is_coherent:
        return None
    cases = [tree.cases() for tree in trees]
    if math.prod(len(chances) for chances, _ in cases) > _MOST_AGE_PAIRS:
        return None
    weights = np.ones(1)
    for case, (chances, up_down) in zip(np.indices([len(each) for each, _ in cases]), cases, strict=True):
        weights = weights * chances[case.ravel()]
        given |= {
            name: UpDown(*(row[case.ravel()] for row in np.array(each))) for name, each in up_down.items()
        }
    diagram = diagram_of(
        formula.substitute({name: all_of([variable(name), variable(root)]) for name, _, root in guests})
    )
    columns = [
        np.array(
            [np.broadcast_to(np.asarray(given[name][part]), weights.shape) for name in diagram.variables]
        )
        for part in range(2 + events)
    ]
    up, down = (np.atleast_1d(chances @ weights) for chances in diagram.probability(*columns[:2]))
    failures = np.atleast_1d(diagram.frequency(*columns) @ weights) if events else None
    return UpDown(up / (up + down), down / (up + down), failures)
