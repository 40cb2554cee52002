"""Expressions that read the state of a chain or a net, beside the model's parameters."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._expressions.quantity import Kind, Quantity, Scope, Site
from .._expressions.syntax import Value, names

# The value of a state variable, such as a place's tokens, in one state or in each of many.
Reader: TypeAlias = Callable[[str], Value]


@dataclass(frozen=True, slots=True)
class Term:
    """A quantity, and the state variables in it."""

    quantity: Quantity
    variables: tuple[str, ...]

    @classmethod
    def read(
        cls, source: str | float, site: Site, *keys: str | int, known: Collection[str], kind: Kind = "number"
    ) -> "Term":
        quantity = site.quantity(source, *keys, kind=kind, local=known)
        variables = tuple(name for name in names(quantity.expression) if name in known)
        refuse_shadowing(quantity, variables)
        return cls(quantity, variables)

    def value(self, scope: Scope, read: Reader) -> Value:
        return scope.value(self.quantity, {name: read(name) for name in self.variables})

    def holds(self, scope: Scope, read: Reader) -> Value:
        return self._checked(scope, read, lambda value: value == value, "true or false") != 0

    def tokens(self, scope: Scope, read: Reader) -> Value:
        def whole(value: Value) -> Value:
            return (value >= 0) & (value <= 1e9) & (value == np.floor(value))

        return np.int64(self._checked(scope, read, whole, "a whole number from 0 to 1e9"))

    def strength(self, scope: Scope, read: Reader) -> Value:
        """A mean time or a rate, as a rate per hour; a weight, as it is."""
        if self.quantity.kind == "time":
            return 1 / (
                self._checked(scope, read, lambda mean: mean > 1e-100, "a time above 0") * scope.unit_h
            )
        value = self._checked(
            scope, read, lambda rate: (rate >= 0) & (rate < 1e100), "finite and not negative"
        )
        return value / scope.unit_h if self.quantity.kind == "rate" else value

    def _checked(self, scope: Scope, read: Reader, test: Callable[[Value], Value], wanted: str) -> Value:
        value = np.asarray(self.value(scope, read), float)[()]
        right = test(value)
        if not right.all():
            at = int(right.argmin())
            state = " and ".join(f"{name} = {np.ravel(read(name))[at]:g}" for name in self.variables)
            raise self.quantity.error(
                f"must be {wanted}, but is {value.flat[at]:g}{state and ' when '}{state}"
            )
        return value


def refuse_shadowing(quantity: Quantity, variables: Collection[str]) -> None:
    """A name with two meanings would give a wrong number without a word."""
    parameters = quantity.document.data.get("parameters") or ()
    for name in variables:
        if name in parameters:
            raise quantity.error(
                f"{name!r} is a parameter, and also a name in this model; rename one of them"
            )
