"""Numbers among the lab keys. They may use the model's parameters, and errors name their line."""

import math
from typing import Any

from ..._base.document import Document, Keys, path_of
from ..._base.errors import InputError
from ..._base.units import parse_number
from ...models._internal import Kind, Model


class NumberReader:
    """Evaluates numbers, counts and times, and checks their ranges."""

    def __init__(self, document: Document, model: Model) -> None:
        self._document = document
        self._model = model

    def _error(self, keys: Keys, cause: str) -> InputError:
        return self._document.error(keys, f"{path_of(keys)}: {cause}")

    def knows(self, name: str) -> bool:
        return name in self._model.parameters

    def number(self, value: Any, keys: Keys, kind: Kind = "number") -> float:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise self._error(keys, "expected a number")
        try:
            return self._model.evaluate(value, kind)
        except InputError as error:
            raise self._error(keys, error.cause) from None

    def between(self, value: Any, keys: Keys, above: float = 0, below: float = math.inf) -> float:
        if not above < (number := self.number(value, keys)) < below:
            bound = "finite" if below == math.inf else f"below {below:g}"
            raise self._error(keys, f"must be above {above:g} and {bound}, but is {number:g}")
        return number

    def count(self, value: Any, keys: Keys, least: int) -> int:
        number = value if type(value) is int else self.number(value, keys)
        if not least <= number < math.inf or number != int(number):
            raise self._error(keys, f"must be a whole number of at least {least}, but is {number:g}")
        return int(number)

    def time_s(self, value: Any, keys: Keys, *, needs_unit: bool = False, least_s: float = 0) -> float:
        """A wall-clock time. ``needs_unit`` is for keys where a bare 5 would not be meant as five hours."""
        number = self.number(value, keys, "time")
        unit_s = self._model.unit_h * 3600
        if needs_unit and number and not math.isclose(unit_s, 1) and _is_bare(value):
            raise self._error(keys, f"give a unit, as in {value}s")
        if not least_s <= (time_s := round(number * unit_s, 9)) < math.inf:
            raise self._error(keys, f"must be finite and at least {least_s:g} s, but is {time_s:g} s")
        return time_s


def _is_bare(value: object) -> bool:
    try:
        parse_number(str(value))
    except ValueError:
        return False
    return True
