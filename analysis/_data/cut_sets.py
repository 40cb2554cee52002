"""The minimal cut sets of a model's faults, and the largest sets that it survives, likeliest first.

A model that never gains by a failure is fixed by these. So a service that passes all of them has the model's
structure, as far as the injectable components go.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..._base.errors import InputError
from ...models._internal import (
    Diagram,
    Formula,
    Model,
    all_of,
    any_of,
    long_run_up_down,
    minimal_cut_sets,
    minimal_path_sets,
    variable,
)
from .failed_sets import ancestors, roots

Faults = frozenset[str]

_MOST_CANDIDATES = 100_000


class FaultSets:
    """A model's structure function over the injectable faults, with the probability of each fault.

    A parent's fault takes its children down, and a spare counts as up: it is given the time to switch in.
    """

    def __init__(self, model: Model, injectable: Iterable[str], most_down: int | None) -> None:
        if model.structure is None:
            raise model.document.error(
                ("models", next(iter(model.blocks))),
                "an audit needs an up-condition over components, and a chain or a net does not say which "
                "components are down in each state",
            )
        self.model, self._most_down = model, math.inf if most_down is None else most_down
        self.chance = {name: float(long_run_up_down(part).down) for name, part in model.components.items()}
        self.injectable = sorted(
            self.chance.keys() & set(injectable), key=lambda name: (-self.chance[name], name)
        )
        if not self.injectable:
            raise InputError("an audit needs a component with `inject`", model.document.file)
        self._up = model.structure.substitute(
            {
                name: all_of(map(variable, (name, *ancestors(model, name))))
                for name in model.structure.variables
            }
        )
        fixed = set(self._up.variables).difference(self.injectable)
        self._diagram = Diagram(self._up.substitute(dict.fromkeys(fixed, True)))
        self.left_out = False
        """Whether a set was passed over or split, to keep to ``most_down``."""

    def closure(self, faults: Faults) -> Faults:
        """These components, and the injectable ones that run on them."""
        return frozenset(
            name for name in self.injectable if not faults.isdisjoint((name, *ancestors(self.model, name)))
        )

    def fits(self, faults: Faults) -> bool:
        return len(roots(self.model, faults)) <= self._most_down

    def cuts(self) -> Iterator[Faults]:
        """The minimal cut sets, likeliest first."""
        for index, cut in enumerate(minimal_cut_sets(self._diagram).likeliest(self.chance)):
            if self.fits(frozenset(cut)):
                yield frozenset(cut)
            else:
                self.left_out = True
                if index > _MOST_CANDIDATES:
                    return

    def survivals(self) -> Iterator[Faults]:
        """The largest sets that the service must survive.

        There may be millions, most of them nearly alike. So the first are grown to hold each single fault,
        then each pair, likeliest first: a hidden cut set is most likely a small one, and matters most if it
        is.
        """
        given: list[Faults] = []
        uses = dict.fromkeys(self.injectable, 0)
        pairs = sorted(
            itertools.islice(itertools.combinations(self.injectable, 2), _MOST_CANDIDATES),
            key=lambda pair: -self.chance[pair[0]] * self.chance[pair[1]],
        )
        for wanted in itertools.chain(([name] for name in self.injectable), pairs, self._largest()):
            faults = frozenset(wanted)
            if not faults or any(faults <= earlier for earlier in given) or not self._survives(faults):
                continue
            for name in sorted(uses, key=uses.__getitem__):
                if self._survives(faults | {name}):
                    faults |= {name}
            given.append(faults := self.closure(faults))
            for name in faults:
                uses[name] += 1
            yield faults

    def _largest(self) -> Iterator[Iterable[str]]:
        works = {name: 1 - chance for name, chance in self.chance.items()}
        paths = minimal_path_sets(self._diagram).likeliest(works)
        for path in itertools.islice(paths, _MOST_CANDIDATES):
            faults = [name for name in self.injectable if name not in path]
            if self.fits(frozenset(faults)):
                yield faults
                continue
            self.left_out = True
            if self._most_down > 2:  # the pairs have been dealt with
                yield from itertools.islice(itertools.combinations(faults, int(self._most_down)), 1000)

    def _survives(self, faults: Faults) -> bool:
        return self.fits(faults) and self.model.is_up(faults)

    def covered(self, cuts: Iterable[Faults]) -> float | None:
        """The share of the unavailability, if there is any, in which one of these cut sets has failed."""
        none_failed = all_of(any_of(map(variable, sorted(cut))) for cut in cuts)
        whole = self._down_chance(self._up)
        return min(1.0, self._down_chance(any_of([self._up, none_failed])) / whole) if whole else None

    def _down_chance(self, up: Formula) -> float:
        diagram = Diagram(up)
        down = np.array([self.chance[name] for name in diagram.variables])
        return float(diagram.probability(1 - down, down)[1])
