"""Common-cause failures: the beta-factor, alpha-factor and multiple Greek letter (MGL) models.

Each splits a member's failures by how many members fail together. The formulas are those of the Open-PSA
format, in which the alpha factors are for tests that are not staggered.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

MAX_MEMBERS = 10
"""For alpha factors and MGL, which have an event for every set of members: 1,013 for ten."""


@dataclass(frozen=True)
class CommonCause:
    """A group of ``size`` members that can fail together.

    ``shares`` has, for each number of members, the chance that a common failure strikes one given set of
    that many.
    """

    name: str
    size: int
    shares: tuple[tuple[int, float], ...]

    @classmethod
    def of(cls, name: str, size: int, portions: Mapping[int, float]) -> "CommonCause":
        """``portions[k]`` is the share of a member's failures in which k members fail, for k of 2 or more."""
        each = {k: portion / math.comb(size - 1, k - 1) for k, portion in portions.items() if portion}
        total = sum(math.comb(size, k) * rate for k, rate in each.items())
        return cls(name, size, tuple((k, rate / total) for k, rate in each.items()))

    @property
    def reach(self) -> float:
        """The chance that a common failure strikes a given member."""
        return sum(math.comb(self.size - 1, k - 1) * share for k, share in self.shares)

    def sets(self, present: Sequence[str]) -> Iterator[tuple[tuple[str, ...], float]]:
        """Each set of the ``present`` members that can be struck, with its chance. It may be empty."""
        absent = self.size - len(present)
        for count in sorted({j for k, _ in self.shares for j in range(max(k - absent, 0), k + 1)}):
            chance = sum(math.comb(absent, k - count) * share for k, share in self.shares if k >= count)
            yield from ((struck, chance) for struck in combinations(present, count))

    def event_name(self, struck: Sequence[str]) -> str:
        """The name of a common failure as a basic event: the group's own if there is no other."""
        if [k for k, _ in self.shares] == [self.size]:
            return self.name
        return f"{self.name}[{'+'.join(struck).replace('[', '(').replace(']', ')')}]"


def portions_of(model: str, factors: Sequence[float], size: int) -> dict[int, float]:
    """The share of a member's failures in which k members fail, for each k of 2 or more."""
    if model == "beta":
        return {size: factors[0]} if size > 1 else {}
    if model == "alpha":
        total = sum(k * factor for k, factor in enumerate(factors, 1))
        return {k: k * factor / total for k, factor in enumerate(factors, 1) if k > 1}
    onward = [*factors, 0.0]
    return {k: math.prod(onward[: k - 1]) * (1 - onward[k - 1]) for k in range(2, len(onward) + 1)}
