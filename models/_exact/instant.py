"""Instantaneous availability: the chance of being up at a given time, after a start with all parts new."""

from collections.abc import Sequence

import numpy as np

from ..._base.errors import InputError
from .._core.model import Model
from .._distributions.distributions import Floats
from .groups import at_times, bearing, markov_of
from .hosts import join_with_hosts
from .joining import Lone, Odds


def checked_times(times_h: float | Sequence[float] | Floats | None) -> Floats:
    times = np.asarray(() if times_h is None else times_h, dtype=float).reshape(-1)
    if not ((times >= 0) & (times < 1e30)).all():
        raise InputError("a time must be finite and not negative")
    return times


def availability_at(model: Model, times_h: Sequence[float] | Floats) -> tuple[Floats, Floats]:
    """The chances of being up and of being down at each time. Raises NoExactMethod."""
    times, wanted = checked_times(times_h), frozenset(model.formula.variables)
    groups = [at_times(parts, model.formula, wanted, times) for parts in bearing(model)]
    for name in model.blocks:
        laws, up = block_laws(model, name, times), markov_of(model, name).up
        groups.append(Lone(name, Odds(laws[:, up].sum(axis=1), laws[:, ~up].sum(axis=1))))
    odds = join_with_hosts(model.formula, groups, len(times), events=False)
    return odds.up, odds.down


def block_laws(model: Model, name: str, times_h: Floats) -> Floats:
    """The law of a chain's or a net's state: one row for each time."""
    from .._markov.transient import transient

    key = ("transient", name, *times_h.tolist())
    if key not in model.solved:
        model.solved[key] = transient(markov_of(model, name).chain, times_h)
    laws: Floats = model.solved[key]
    return laws
