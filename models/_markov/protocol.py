"""The interface by which a Markov chain or a Petri net is a block of a model.

A block's constructor parses every expression once, through `Site.quantity` and `DistributionTemplate.read`;
the methods below then evaluate them in a `Scope`. A block is shared by all variants of a model and is pickled
with it, so it may keep its state space between calls.

A block stands in an up-condition by its name, and is independent of every other block and component. In the
other direction, any component or sub-model ``x`` enters a chain or a net as the numbers ``x.mttf``,
``x.mttr``, ``x.availability`` and ``x.unavailability`` of its equivalent two-state block. A block's measure
is ``x.name``.
"""

from __future__ import annotations  # so that numpy.random loads only if something is drawn

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from .._distributions.distributions import Floats, Law
from .._expressions.quantity import Scope

if TYPE_CHECKING:
    from .chain import Chain


@dataclass(frozen=True, eq=False)
class Markov:
    """A chain, and the states in which the block is up. A block may subclass it to carry more."""

    chain: Chain
    up: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One sample path: whether it starts up, and the increasing hours at which that changes."""

    starts_up: bool
    changes_h: Floats
    events: int
    measures: Mapping[str, float] = field(default_factory=dict)


class Block(Protocol):
    """A state model with an up-condition, measures, or both."""

    @property
    def has_up(self) -> bool:
        """False for a model that has only measures. It can be solved, but is not a block of another."""

    @property
    def measure_names(self) -> tuple[str, ...]: ...

    def check(self, scope: Scope) -> None:
        """Raise InputError for a wrong number, as far as that can be told without finding the states."""

    def laws(self, scope: Scope) -> list[Law]:
        """The named distributions of its transitions."""

    def memory_h(self, scope: Scope) -> float:
        """The longest time over which the initial state is known to be felt."""

    def markov(self, scope: Scope, repair: bool = True) -> Markov | None:
        """The chain, or None if some time is not exponential. A mean may be infinite, and a rate 0: never.

        With ``repair=False`` the repairs are left out; raise InputError if it is not known which those are.
        Raise SolverError if there are too many states.
        """

    def measures(self, scope: Scope, markov: Markov, probabilities: Floats) -> dict[str, float]:
        """The measures under a distribution over the states of ``markov``, long-run or at a time."""

    def trajectory(
        self, scope: Scope, rng: np.random.Generator, start_h: float, end_h: float, repair: bool = True
    ) -> Trajectory:
        """Simulate from the initial state at time 0 to ``end_h``.

        The measures are averaged over [start_h, end_h], or taken at that time if the two are equal.
        """
