"""Carrying the study's ``uncertainty`` on its parameters through to the field estimate."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ...models._internal import parameter_samples, steady_state
from .._data.record import Conditions
from .._data.transition import Transition
from .._statistics.intervals import tail
from .._transients.declared import Declared
from .._transients.losses import Losses
from .estimate import estimate_field
from .states import FieldStates

_DRAWS = 60, 400
"""The fewest and the most, by the size of the model. They are a Latin hypercube, so few go a long way."""
_SCORES = special.ndtri((np.arange(25) + 0.5) / 25)


def interval_with_uncertainty(
    states: FieldStates, conditions: Conditions, transitions: Sequence[Transition], confidence: float
) -> tuple[float, float] | None:
    """The estimate is made again for each draw of the parameters, and spread by the trials' own error."""
    model = states.model
    count = int(np.clip(2000 // len(model.components), *_DRAWS))
    if (columns := parameter_samples(model, count)) is None:
        return None
    chance, values = tail(confidence), []
    for row in range(count):
        varied = model.with_values({name: float(column[row]) for name, column in columns.items()})
        losses = Losses(varied, Declared(varied, conditions.activated), transitions)
        modelled = steady_state(varied).unavailability
        found = estimate_field(losses, FieldStates(varied, states), conditions.injected, modelled, confidence)
        sides = np.abs(np.array(found.interval) - found.unavailability) / -special.ndtri(chance)
        values.append(found.unavailability + _SCORES * np.where(_SCORES < 0, *sides))
    low, high = np.quantile(np.clip(values, 0, 1), [chance, 1 - chance])
    return float(low), float(high)
