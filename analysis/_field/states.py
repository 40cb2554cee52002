"""The sets of failed components that the field sees: how likely each is, and how often it comes."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, lru_cache

from ..._base.errors import InputError, SolverError
from ...models._internal import Model
from .._data.cut_sets import FaultSets
from .._data.failed_sets import roots
from .groups import group_states

_MOST_STATES = 2000
"""More than a forecast can try in an hour."""
_MOST_CUTS = 500


class FieldStates:
    """A state is the set of components that are under a fault of their own. Groups are independent.

    Raises SolverError if a component is never repaired, since it has no long run but being down.
    """

    def __init__(self, model: Model, like: "FieldStates | None" = None) -> None:
        """``like`` is the same model with other numbers, whose list of states is used again."""
        self.model, self._like = model, like
        self.is_up: Callable[[frozenset[str]], bool] = like.is_up if like else cache(model._settles_up)
        self._groups = [group_states(model, parts) for parts in model.all_groups]
        self._group_of = {part.name: index for index, parts in enumerate(model.all_groups) for part in parts}
        for group in self._groups:
            if not group.probability.get(frozenset()):
                raise SolverError(f"{min(group.members)} is never repaired")
        log_all_up = sum(
            math.log1p(-math.fsum(chance for down, chance in group.probability.items() if down))
            for group in self._groups
        )
        self._all_up, self.any_failed = math.exp(log_all_up), -math.expm1(log_all_up)
        self.faults_per_s: dict[str, float] = defaultdict(float)
        self._down_share: dict[str, float] = defaultdict(float)
        for group in self._groups:
            for down, chance in group.probability.items():
                for name in down:
                    self.faults_per_s[name] += group.repairs_per_s[down][name]
                    self._down_share[name] += chance

    def probability(self, down: frozenset[str]) -> float:
        chance = self._all_up
        for index, own in self._by_group(down).items():
            chances = self._groups[index].probability
            chance *= chances.get(own, 0.0) / chances[frozenset()]
        return chance

    def repair_rates(self, down: frozenset[str]) -> dict[str, float]:
        """The rate, per second, at which each failed component is repaired in this state."""
        return {
            name: self._groups[index].repairs_per_s[own][name] / chance
            for index, own in self._by_group(down).items()
            if (chance := self._groups[index].probability.get(own))
            for name in own
        }

    def stay_s(self, down: frozenset[str]) -> float:
        """The mean time until the first repair. For a lone component, the mean length of its faults."""
        if len(down) == 1 and (per_s := self.faults_per_s[name := min(down)]):
            return self._down_share[name] / per_s
        return 1 / rate if (rate := sum(self.repair_rates(down).values())) else math.inf

    @cached_property
    def likeliest(self) -> dict[frozenset[str], float]:
        """The likeliest states and the likeliest cut sets, with their probabilities, in falling order."""
        states = self._like.likeliest if self._like else self._listed()
        chances = {down: chance for down in states if (chance := self.probability(down))}
        return dict(sorted(chances.items(), key=lambda item: (-item[1], sorted(item[0]))))

    def _listed(self) -> set[frozenset[str]]:
        states = set(itertools.islice(self._by_probability(), _MOST_STATES + len(self._down_share)))
        with suppress(InputError, SolverError):  # a condition with negation has no cut sets
            cuts = FaultSets(self.model, self.model.components, None).cuts()
            states.update(roots(self.model, cut) for cut in itertools.islice(cuts, _MOST_CUTS) if cut)
        return states

    @cached_property
    def unlisted(self) -> float:
        """The probability of all states that are not among `likeliest`."""
        listed = math.prod(len(group.probability) for group in self._groups) - 1 <= len(self.likeliest)
        rest = 0.0 if listed else max(0.0, self.any_failed - math.fsum(self.likeliest.values()))
        # Past a chain's last states, each further fault is as unlikely as a first one.
        deepest = sum(
            chance * self.any_failed
            for group in self._groups
            if not group.complete
            for down, chance in group.probability.items()
            if down and not all(down | {name} in group.probability for name in group.members)
        )
        return rest + deepest

    @cached_property
    def _repairs_in_outages(self) -> list[tuple[str, float, bool]]:
        """Each repair while the system is down: its component, its frequency, and whether it ends the
        outage."""
        return [
            (name, chance * rate, self.is_up(down - {name}))
            for down, chance in self.likeliest.items()
            if not self.is_up(down)
            for name, rate in self.repair_rates(down).items()
        ]

    @cached_property
    def recoveries_per_s(self) -> dict[str, float]:
        """How often each component's repair ends an outage. That is as often as its fault begins one."""
        found: dict[str, float] = defaultdict(float)
        for name, per_s, ends in self._repairs_in_outages:
            found[name] += per_s * ends
        return found

    @cached_property
    def survived_per_s(self) -> dict[str, float]:
        """How often each redundant component fails and the condition still holds."""
        found = dict(self.faults_per_s)
        for name, per_s, _ in self._repairs_in_outages:
            found[name] -= per_s
        return {name: per_s for name, per_s in found.items() if per_s > 0 and self.is_up(frozenset({name}))}

    @cached_property
    def partners(self) -> list[frozenset[str]]:
        """The redundant components, in sets that stand in for each other. A role can move only within one."""
        group = {name: frozenset({name}) for name in self.survived_per_s}
        for down in self.likeliest:
            if not self.is_up(down) and all(self.is_up(down - {name}) for name in down):
                together = frozenset().union(*(group.get(name, ()) for name in down))
                group |= dict.fromkeys(together, together)
        # With no cut set among the likeliest, a component's partners are not known.
        alone = frozenset(name for name, together in group.items() if len(together) == 1)
        return sorted(
            {each for each in (*group.values(), alone) if len(each) > 1 or each == alone} - {frozenset()},
            key=sorted,
        )

    def _by_group(self, down: frozenset[str]) -> dict[int, frozenset[str]]:
        found: dict[int, frozenset[str]] = defaultdict(frozenset)
        for name in down:
            found[self._group_of[name]] |= {name}
        return found

    def _by_probability(self) -> Iterator[frozenset[str]]:
        """Walk the subsets of all groups' failed sets, best first by their odds."""
        choices = sorted(
            (
                (chance / group.probability[frozenset()], index, down)
                for index, group in enumerate(self._groups)
                for down, chance in group.probability.items()
                if down and chance
            ),
            key=lambda choice: (-choice[0], sorted(choice[2])),
        )
        waiting: list[tuple[float, tuple[int, ...]]] = [(-choices[0][0], (0,))] if choices else []
        while waiting:
            odds, chosen = heapq.heappop(waiting)
            apart = len({choices[each][1] for each in chosen}) == len(chosen)
            if apart:
                yield frozenset().union(*(choices[each][2] for each in chosen))
            if (following := chosen[-1] + 1) < len(choices):
                more = choices[following][0]
                heapq.heappush(waiting, (odds / choices[chosen[-1]][0] * more, (*chosen[:-1], following)))
                if apart:
                    heapq.heappush(waiting, (odds * more, (*chosen, following)))


@lru_cache(maxsize=2)
def field_states(model: Model) -> FieldStates:
    """Worked out once for a model, since a live run is analysed again and again."""
    return FieldStates(model)
