"""The results of a sub-model that an expression reads, such as ``plant.mttf``."""

import math

import numpy as np

from ..._base.errors import InputError, SolverError
from .._core.model import Model
from .._exact.joining import UpDown
from .._exact.steady import joined, long_run_parts
from .._expressions.quantity import NotBatchable
from .._expressions.syntax import Value
from .steady_state import steady_state

_MOST_ERROR = 1e-4
"""The relative error allowed in a result that is read as a plain number: it keeps four digits."""


def result_value(model: Model, asked: str) -> Value:
    """A sub-model's ``mttf``, ``availability``, measure or the like, in the file's unit of time."""
    if model.has_transients:
        up, down, frequency = _with_transients(model, asked)
    else:
        parts = long_run_parts(model)
        if parts.unsolved:
            raise _not_exact(model, asked, parts.unsolved[0][1])
        if any(asked in block.measure_names for name, block in model.blocks.items() if name == model.name):
            if asked not in parts.measures and model.varies(model.name):
                raise NotBatchable
            return parts.measures[asked]
        up, down, frequency = joined(model, parts.groups, model.batch_size)
    value = up if asked in ("availability", "mttf") else down
    if asked in ("mttf", "mttr"):
        if frequency is None:
            cause = f"{model.name}.{asked} is not known, since a part of it has only a fixed availability"
            raise InputError(cause, model.document.file)
        if np.any((frequency == 0) & (up == 0)):
            cause = f"{model.name} stays down in the end, so it has no equivalent block with an {asked}"
            raise InputError(cause, model.document.file)
        value = np.divide(
            value, frequency * model.unit_h, out=np.full_like(value, math.inf), where=frequency > 0
        )
    return value if len(value) > 1 else float(value[0])


def _with_transients(model: Model, asked: str) -> UpDown:
    if model.batch_size > 1:
        raise NotBatchable
    steady = steady_state(model)
    if np.ptp(steady.unavailability_interval or 0) > 2 * _MOST_ERROR * steady.unavailability:
        raise _not_exact(model, asked, "its transients are not short enough")
    cycle = (steady.mean_uptime_h or 0) + (steady.mean_downtime_h or 0)
    timed = all(part.availability is None for parts in model.groups for part in parts)
    up, down, frequency = np.array(
        [[steady.availability], [steady.unavailability], [1 / cycle if cycle else 0]]
    )
    return UpDown(up, down, frequency if timed else None)


def _not_exact(model: Model, asked: str, reason: str) -> SolverError:
    return SolverError(
        f"{model.name}.{asked} has no exact value, since {reason}; "
        f"name {model.name} in an up-condition, or write its numbers in"
    )
