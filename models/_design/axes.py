"""The values that a swept parameter takes, as the command line writes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.errors import InputError
from ..._base.units import HOURS
from .._core.model import Model
from .._expressions.parser import parse
from .._expressions.syntax import Number, walk

MAX_POINTS = 1_000_000
"""Points of one study. A judgement: fine grids against the time and memory that a typing slip can take."""
_DEFAULT_POINTS = 11


@dataclass(frozen=True)
class SweepAxis:
    """The values of one swept parameter.

    ``values`` are in ``unit`` of time; without one they are bare numbers, as they would be in the file.
    """

    values: tuple[float, ...]
    unit: str | None = None
    logarithmic: bool = False

    @classmethod
    def read(cls, given: str | Sequence[float | str], model: Model, name: str) -> "SweepAxis":
        """From a list, from ``a,b,c``, or from ``LOW:HIGH[:POINTS[:log]]``."""
        try:
            if not isinstance(given, str) or ":" not in given:
                return cls._listed(given.split(",") if isinstance(given, str) else given, model)
            return cls._ranged([piece.strip() for piece in given.split(":")], model)
        except (InputError, ValueError) as error:
            raise InputError(f"{name}: {error}") from None

    @classmethod
    def _listed(cls, items: Sequence[float | str], model: Model) -> "SweepAxis":
        if not len(items):
            raise ValueError("give at least one value")
        texts = (parse(item, model.blueprint.vocabulary) for item in items if isinstance(item, str))
        units = {node.unit for text in texts for node in walk(text) if isinstance(node, Number) and node.unit}
        # In a rate such as `1 / 30min` the unit is not that of the value.
        timed = all(not isinstance(item, str) or "/" not in item for item in items)
        unit = min(units, key=HOURS.__getitem__) if units and timed else None
        scale = model.unit_h / HOURS[unit] if unit else 1
        values = (model.evaluate(item) if isinstance(item, str) else float(item) for item in items)
        return cls(tuple(_tidy(value * scale) if unit else value for value in values), unit)

    @classmethod
    def _ranged(cls, pieces: list[str], model: Model) -> "SweepAxis":
        logarithmic = pieces[-1].lower() == "log"
        low, high, *rest = (pieces[:-1] if logarithmic else pieces) + [""] * (len(pieces) - logarithmic < 2)
        if len(rest) > 1 or (rest and not (rest[0].isdecimal() and 2 <= int(rest[0]) <= MAX_POINTS)):
            raise ValueError(
                f"write LOW:HIGH:POINTS, with a number of points from 2 to {MAX_POINTS:,}, not a step"
            )
        ends = cls._listed([low, high], model)
        if not all(map(math.isfinite, ends.values)) or (logarithmic and min(ends.values) <= 0):
            raise ValueError("the ends of a range must be finite, and above 0 if it is logarithmic")
        spaced = np.geomspace if logarithmic else np.linspace
        values = spaced(ends.values[0], ends.values[1], int(rest[0]) if rest else _DEFAULT_POINTS)
        return cls(tuple(map(_tidy, values.tolist())), ends.unit, logarithmic)

    def in_units_of(self, model: Model) -> list[float]:
        scale = HOURS[self.unit] / model.unit_h if self.unit else 1
        return [value * scale for value in self.values]


def _tidy(value: float) -> float:
    """0.3, not 0.30000000000000004."""
    return float(f"{value:.15g}")
