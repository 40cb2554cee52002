"""Bounds on a model whose network is too meshed for an exact decision diagram."""

from dataclasses import replace

import numpy as np

from .._boolean.diagram import Diagram
from .._boolean.frontier import TooMeshed
from .._core.model import Model
from .joining import OnlyBounds, SingleVariable, UpDown, as_named
from .steady import LongRun, SolvedGroups, to_steady_state

_USEFUL = 0.01
"""The largest error, as a share of the unavailability. With more, simulation does about as well."""


def without_rare_ways(model: Model, parts: SolvedGroups, reason: OnlyBounds) -> LongRun:
    """The steady state, from the network's likeliest states. Raises ``reason`` if the bounds are wide."""
    named = (group for group in as_named(model.formula, parts.groups) if isinstance(group, SingleVariable))
    lone = {group.name: group.up_down for group in named}
    timed = all(up_down.frequency is not None for up_down in lone.values())
    p, q, rates = np.array(
        [[np.mean(each or 0.0) for each in lone[name]] for name in model.formula.variables]
    ).T
    try:
        diagram = Diagram(model.formula, (p, q))
    except TooMeshed:
        raise reason from None
    up, down = diagram.probability(p[:, None], q[:, None])
    steady = to_steady_state(UpDown(up, down, diagram.frequency(p, q, rates)[None] if timed else None), parts)
    if diagram.lost > _USEFUL * min(steady.availability, steady.unavailability):
        raise reason
    low = steady.unavailability - diagram.lost * (not model.formula.is_coherent)
    note = f"{reason}, so its least likely states are left out; the interval bounds what that changes"
    bounds = (low, steady.unavailability + diagram.lost)
    return LongRun(
        replace(steady, method="truncation", unavailability_interval=bounds, notes=(note,)), parts.groups
    )
