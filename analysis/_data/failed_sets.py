"""Operations on sets of failed components, where a component is down whenever the one it ``runs_on`` is."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, combinations, islice
from typing import TYPE_CHECKING

from ..._base.format import listed

if TYPE_CHECKING:
    from ...models._internal import Model

_MOST_SUBSETS = 5000


def ancestors(model: Model, name: str) -> Iterator[str]:
    """What a component runs on, nearest first."""
    while name in model.components and (parent := model.components[name].runs_on):
        yield parent
        name = parent


def roots(model: Model, down: Iterable[str]) -> frozenset[str]:
    """Leave out each component that is down only because something that it runs on is."""
    names = frozenset(down)
    return frozenset(name for name in names if names.isdisjoint(ancestors(model, name)))


def subsets(model: Model, down: frozenset[str]) -> Iterator[frozenset[str]]:
    """The sets that could explain a state: smallest first, then parents before their children.

    When the evidence cannot tell a parent from its child, the parent is the claim that is surely true.
    """
    names = sorted(down, key=lambda name: (len(list(ancestors(model, name))), name))
    every = chain.from_iterable(combinations(names, size) for size in range(1, len(names) + 1))
    yield from map(frozenset, islice(every, _MOST_SUBSETS))
    if 2 ** len(names) - 1 > _MOST_SUBSETS:
        yield roots(model, down)


def failed(names: frozenset[str]) -> str:
    return f"{listed(names)} {'was' if len(names) == 1 else 'were'} down"


def cut_kind(cut: frozenset[str]) -> str:
    """The kind of finding for a set that takes the service down although the model says otherwise."""
    return "hidden_single_point_of_failure" if len(cut) == 1 else "hidden_cut_set"
