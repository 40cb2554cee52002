"""Instantaneous availability: the chance of being up at a given time, after a start with all parts new."""

from collections.abc import Sequence

import numpy as np

from ..._base.errors import InputError
from .._core.model import Model
from .._distributions.distributions import Floats
from .counting import join_any
from .groups import at_times, markov_of, relevant_groups
from .joining import SingleVariable, UpDown
from .spaces import NoExactMethod


def checked_times(times_h: float | Sequence[float] | Floats | None) -> Floats:
    times = np.asarray(() if times_h is None else times_h, dtype=float).reshape(-1)
    if not ((times >= 0) & (times < 1e30)).all():
        raise InputError("a time must be finite and not negative")
    return times


def availability_at(model: Model, times_h: Sequence[float] | Floats) -> tuple[Floats, Floats]:
    """The chances of being up and of being down at each time. Raises NoExactMethod."""
    if model.has_transients:
        raise NoExactMethod("the model has transients")
    times, wanted = checked_times(times_h), frozenset(model.formula.variables)
    groups = [at_times(parts, model.formula, wanted, times) for parts in relevant_groups(model)]
    for name in model.blocks:
        laws, up = block_distributions(model, name, times), markov_of(model, name).up
        groups.append(SingleVariable(name, UpDown(laws[:, up].sum(axis=1), laws[:, ~up].sum(axis=1))))
    up_down = join_any(model.formula, groups, len(times), events=False)
    return up_down.up, up_down.down


def block_distributions(model: Model, name: str, times_h: Floats) -> Floats:
    """The distribution of a chain's or a net's state: one row for each time."""
    from .._markov.transient import transient

    key = ("transient", name, *times_h.tolist())
    if key not in model.solved:
        model.solved[key] = transient(markov_of(model, name).chain, times_h)
    laws: Floats = model.solved[key]
    return laws
