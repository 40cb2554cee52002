"""Functions of a host's age, held at the nodes of panels that grow geometrically.

A guest is new when its host's age is 0. It then fails and is repaired by itself, and each repair makes its
own guests new. So what is known of those as a function g of the guest's age becomes, as a function of the
host's age a,

    exp(-l a) g(a) + the integral over s of m q(a - s) exp(-l s) g(s),

where l and m are the guest's rates of failure and repair, and q its chance of being down. The integral solves
a linear differential equation, which collocation at Radau's points does stably however long a panel is.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from .._distributions.distributions import Floats
from .spaces import Indices


class Ages:
    """The age 0, and ``points`` more in each panel up to ``last_h``. A panel ends at each ``wanted`` age."""

    def __init__(
        self, first_h: float, last_h: float, ratio: float, points: int, wanted: Iterable[float] = ()
    ) -> None:
        ladder = first_h * ratio ** np.arange(max(math.ceil(math.log(last_h / first_h, ratio)), 0))
        self.edges = edges = np.unique([0.0, *ladder[ladder < last_h], last_h, *wanted])
        nodes, self._integral = _radau(points)
        self._widths = np.diff(edges)
        inner = edges[:-1, None] + self._widths[:, None] * nodes
        inner[:, -1] = edges[1:]
        self.hours = np.append(0.0, inner)

    def integral(self, values: Floats, decay: float = 0.0) -> Floats:
        """The y with y' = values - decay y and y(0) = 0. The ages are along the last axis."""
        points = len(self._integral)
        steps = self._widths[:, None, None] * self._integral
        solve = np.linalg.inv(np.eye(points) + decay * steps)
        rows = values[..., 1:].reshape(-1, len(steps), points).transpose(1, 2, 0)
        own, carried = solve @ steps @ rows, solve.sum(axis=2)
        for panel in range(1, len(own)):
            own[panel] += carried[panel][:, None] * own[panel - 1, -1]
        result = np.zeros(values.shape)
        result[..., 1:] = own.transpose(2, 0, 1).reshape(*values.shape[:-1], -1)
        return result

    def slopes(self, places: Floats) -> tuple[Indices, Floats]:
        """For rows of ages that each lie in one panel: the numbers of the panel's nodes and of its start, and
        how the slope at each age depends on a function's values at those."""
        points = len(self._integral)
        panel = np.minimum(np.searchsorted(self.edges, places[:, :1], "right"), len(self._widths)) - 1
        widths = self._widths[panel]
        powers = np.polynomial.legendre.legvander(2 * (places - self.edges[panel]) / widths - 1, points - 1)
        return panel * points + np.arange(points + 1), powers @ _slope_series(points) / widths[..., None]

    def while_up(self, inner: Floats, failing: float, repairing: float) -> Floats:
        """The formula above, for a guest with these rates."""
        first_life: Floats = inner * np.exp(-failing * self.hours)
        if not failing or not repairing:
            return first_life
        return first_life + failing * repairing * self.integral(
            self.integral(first_life), failing + repairing
        )

    def mean(self, inner: Floats, failing: float) -> Floats:
        """The mean over the long-run age of a host that is up. One that never fails has the last age."""
        return (
            self.integral(inner * (failing * np.exp(-failing * self.hours)))[..., -1:]
            if failing
            else inner[..., -1:]
        )


@lru_cache
def _radau(points: int) -> tuple[Floats, Floats]:
    """Radau's nodes in (0, 1], and the matrix that integrates from 0 to each."""
    legendre = np.polynomial.legendre
    roots = np.sort(legendre.legroots([0] * (points - 1) + [-1, 1]).real)
    integrals = legendre.legval(roots, legendre.legint(np.eye(points), lbnd=-1)).T
    return (roots + 1) / 2, integrals @ np.linalg.inv(legendre.legvander(roots, points - 1)) / 2


@lru_cache
def _slope_series(points: int) -> Floats:
    """From the values at 0 and at Radau's nodes to the Legendre series of their polynomial's slope."""
    legendre = np.polynomial.legendre
    nodes = 2 * np.append(0.0, _radau(points)[0]) - 1
    return np.asarray(2 * legendre.legder(np.linalg.inv(legendre.legvander(nodes, points))), float)
