"""What a model itself says is lost just after a fault or a repair."""

import math
from collections.abc import Set
from functools import lru_cache

import numpy as np

from ...models._internal import Component, Law, Model
from .._data.failed_sets import ancestors

_POINTS = 20_000
"""On a logarithmic grid, this integrates even a fixed time to 0.1%."""


class Declared:
    """A model's transients in seconds, with the switch-overs that the testbed performs by itself.

    ``activated`` are the components that the harness puts into service.
    """

    def __init__(self, model: Model, activated: Set[str] = frozenset()) -> None:
        self._model = model
        self.switched_by_harness: set[str] = set()
        """The loss at their faults is the lab's doing, and says nothing of the field."""
        self.spare_of: dict[str, Component] = {}
        """For a component whose fault makes the testbed switch over, the spare that it calls."""
        for spare in model.components.values():
            covered = {each for name in spare.standby_for for each in (name, *ancestors(model, name))}
            if covered and spare.name in activated:
                self.switched_by_harness |= {spare.name, *covered}
            else:
                self.spare_of = dict.fromkeys(covered, spare) | self.spare_of

    def failover_s(self, name: str, stay_s: float = math.inf) -> float:
        """The mean loss at a fault that the condition survives, cut short by a repair of mean ``stay_s``."""
        return sum(chance * _moments(law, stay_s)[0] for chance, law in self._at_a_fault(name))

    def typical_failover_s(self, name: str, stay_s: float) -> float:
        """The length of the losses that make up most of that mean, which may be long and rare."""
        return max((_moments(law, stay_s)[1] for _, law in self._at_a_fault(name)), default=0.0)

    def may_stick(self, name: str) -> bool:
        """Whether the model lets a fail-over last for the whole repair."""
        repair = self._model.components[name].repair
        stay_s = 3600 * repair.mean if repair else math.inf
        return any(_moments(law, stay_s)[1] > 1.5 * stay_s for _, law in self._at_a_fault(name))

    def rejoin_s(self, name: str) -> float:
        part = self._model.components[name]
        own_switch = None if name in self.switched_by_harness else part.switch
        return 3600 * sum(law.mean for law in (part.rejoin, own_switch) if law)

    @property
    def startup_s(self) -> float:
        return 3600 * self._model.startup.mean if self._model.startup else 0.0

    def _at_a_fault(self, name: str) -> list[tuple[float, Law | None]]:
        """Each loss with its chance. None lasts until the repair."""
        part, spare = self._model.components[name], self.spare_of.get(name)
        losses: list[tuple[float, Law | None]] = [(1.0, part.failover)] if part.failover else []
        if spare and spare.switch and spare.switch.mean:
            losses.append((1.0, spare.switch))
        if spare and part.coverage < 1:
            losses.append((1 - part.coverage, part.detection))
        return losses


@lru_cache(maxsize=1024)
def _moments(law: Law | None, stay_s: float) -> tuple[float, float]:
    """E[X] and E[X^2] / E[X], where X is the lesser of a time and an exponential one of mean ``stay_s``."""
    if law is None:
        return stay_s, 2 * stay_s
    if stay_s == math.inf:
        return 3600 * law.mean, 3600 * law.mean
    times_s = np.append(0, np.geomspace(min(3600 * law.mean, stay_s) * 1e-7, 40 * stay_s, _POINTS))
    lasting = law.survival(times_s / 3600) * np.exp(-times_s / stay_s)
    mean_s = float(np.trapezoid(lasting, times_s))
    return mean_s, 2 * float(np.trapezoid(times_s * lasting, times_s)) / mean_s if mean_s else 0.0
