"""The parts of a study file that only design studies read, such as `costs` and `uncertainty`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel

from ..._base.document import Keys, path_of
from ..._base.errors import InputError
from .._core.model import Model
from .._expressions.quantity import Kind

_Spec = TypeVar("_Spec", bound=BaseModel)


@dataclass(frozen=True)
class StudySection:
    """A top-level key, or a place below it. Its numbers are expressions over the model's values."""

    model: Model
    key: str
    below: Keys = ()

    def at(self, *keys: str | int) -> "StudySection":
        return StudySection(self.model, self.key, (*self.below, *keys))

    @property
    def data(self) -> Any:
        """What stands under the top-level key; nothing is an empty mapping."""
        data = self.model.document.data.get(self.key)
        return {} if data is None else data

    def validate(self, spec: type[_Spec]) -> _Spec:
        return self.model.document.validate(spec, (self.key,), self.data)

    def error(self, cause: str, *keys: str | int) -> InputError:
        path = (self.key, *self.below, *keys)
        return self.model.document.error(path, f"{path_of(path)}: {cause}")

    def number(self, value: float | str, *keys: str | int, kind: Kind = "number") -> float:
        return self._within(value, keys, kind, math.isfinite, "finite")

    def amount(self, value: float | str, *keys: str | int) -> float:
        return self._within(
            value, keys, "number", lambda found: 0 <= found < math.inf, "finite and not negative"
        )

    def positive(self, value: float | str, *keys: str | int, kind: Kind = "number") -> float:
        return self._within(value, keys, kind, lambda found: 0 < found < math.inf, "finite and above 0")

    def _within(
        self, value: float | str, keys: Keys, kind: Kind, test: Callable[[float], bool], wanted: str
    ) -> float:
        try:
            found = self.model.evaluate(value, kind)
        except InputError as error:
            raise error if error.file else self.error(error.cause, *keys) from None
        if not test(found):
            raise self.error(f"must be {wanted}, but is {found:g}", *keys)
        return found
