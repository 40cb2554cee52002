"""Numbers of a study file: parsed once at their `Site`, then evaluated in any `Scope` of parameter values."""

import ast
import inspect
import math
import textwrap
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, GetPydanticSchema
from pydantic_core import core_schema

from ..._base.document import Document, Keys, path_of
from ..._base.errors import InputError
from .parser import MAX_DEPTH, DeclaredNames, parse
from .syntax import Call, Expression, Name, Number, Value, evaluate, names

Kind: TypeAlias = Literal["number", "time", "rate"]


def _describe(schema: dict[str, Any], spec: type[BaseModel]) -> None:
    """Put the fields' docstrings in a JSON Schema. Reading them at import would slow every command."""
    for owner in (each for each in spec.__mro__ if issubclass(each, Spec)):
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
        for pair in pairwise(definition.body if isinstance(definition, ast.ClassDef) else ()):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))) if (
                    name in spec.model_fields
                ):
                    key = spec.model_fields[name].alias or name
                    schema["properties"][key].setdefault("description", inspect.cleandoc(text))


class Spec(BaseModel):
    """A part of the study file. A field's docstring is its description in the JSON Schema."""

    model_config = ConfigDict(extra="forbid", frozen=True, json_schema_extra=_describe, defer_build=True)


def _amount(value: object) -> float | str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("the value is missing" if value is None else "expected a number or an expression")
    return value


def _label(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | str):
        raise ValueError("the value is missing" if value is None else "expected a name")
    return str(value)


def _checked_by(check: Callable[[object], object], *json_types: str) -> GetPydanticSchema:
    """A hundred fields have it, and pydantic's `PlainValidator` would work out a schema for each anew."""
    return GetPydanticSchema(
        lambda *_: core_schema.no_info_plain_validator_function(check), lambda *_: {"type": list(json_types)}
    )


Amount: TypeAlias = Annotated[float | str, _checked_by(_amount, "number", "string")]
"""The type of a field that holds a number, a time with its unit, or an expression."""
Label: TypeAlias = Annotated[str, _checked_by(_label, "string", "integer")]
"""The type of a field that holds a name, which YAML may have read as a whole number."""


@dataclass(frozen=True, slots=True)
class Quantity:
    """An expression, and where it was written.

    ``reads`` are the parameters and model values that it names, and ``local`` the other names that it may.
    """

    expression: Expression
    document: Document
    keys: Keys
    kind: Kind = "number"
    reads: tuple[str, ...] = ()
    local: Collection[str] = field(default=(), compare=False)

    @property
    def is_unset(self) -> bool:
        return isinstance(self.expression, Name) and not self.expression.name

    def error(self, cause: str) -> InputError:
        return self.document.error(self.keys, f"{path_of(self.keys)}: {cause}" if self.keys else cause)


@dataclass(frozen=True)
class Site:
    """A place in a study file, for parsing expressions and reporting errors there.

    The quantities parsed through it are collected, and the names in them are checked later.
    """

    document: Document
    keys: Keys
    vocabulary: DeclaredNames
    quantities: list[Quantity] = field(default_factory=list)

    def at(self, *keys: str | int) -> "Site":
        return Site(self.document, (*self.keys, *keys), self.vocabulary, self.quantities)

    def knowing(self, local: Collection[str]) -> "Site":
        """The same place, where ``local`` names with hyphens or spaces in them are read as one word too."""
        return replace(self, vocabulary=self.vocabulary.extended(local))

    def error(self, cause: str, *keys: str | int) -> InputError:
        """An error about the value at ``keys`` below this place, for the caller to raise."""
        keys = (*self.keys, *keys)
        return self.document.error(keys, f"{path_of(keys)}: {cause}" if keys else cause)

    def parse(
        self,
        source: str | float,
        *keys: str | int,
        functions: tuple[str, ...] = (),
        max_depth: int | None = MAX_DEPTH,
    ) -> Expression:
        try:
            return parse(source, self.vocabulary, functions=functions, max_depth=max_depth)
        except ValueError as error:
            raise self.error(str(error), *keys) from None

    def quantity(
        self,
        source: str | float,
        *keys: str | int,
        kind: Kind = "number",
        local: Collection[str] = (),
        functions: tuple[str, ...] = (),
    ) -> Quantity:
        """Parse the value at ``keys`` below this place.

        ``local`` are names that the caller will supply, such as a net's places, and ``functions`` the calls,
        in lower case. ``kind`` lets a time that stands where a rate should, or the reverse, be refused.
        """
        expression = self.parse(source, *keys, functions=functions)
        named = () if isinstance(expression, Number) else names(expression)
        reads = tuple(name for name in named if name not in local) if named else ()
        quantity = Quantity(expression, self.document, (*self.keys, *keys), kind, reads, local)
        self.quantities.append(quantity)
        return quantity

    def unset(self, *keys: str | int) -> Quantity:
        """A parameter that was left empty, for ``--set`` to fill."""
        return Quantity(Name(""), self.document, (*self.keys, *keys))


class NotBatchable(Exception):
    """A value that decides a model's shape differs within a batch: solve its points one by one."""


@dataclass(frozen=True)
class Scope:
    """The values of a model's names, with times in units of ``unit_h`` hours.

    While a batch of parameter values is solved, a value is an array wherever it depends on the batch.
    """

    lookup: Callable[[str], Value]
    unit_h: float

    def value(
        self,
        quantity: Quantity,
        local: Mapping[str, Value] | None = None,
        special: Callable[[Call], Value] | None = None,
    ) -> Value:
        """The value in the file's own unit, unchecked. Names in ``local`` come first."""
        if local is None:
            return evaluate(quantity.expression, self.lookup, self.unit_h, special)

        def lookup(name: str) -> Value:
            return local[name] if name in local else self.lookup(name)

        return evaluate(quantity.expression, lookup, self.unit_h, special)

    def within(self, quantity: Quantity, test: Callable[[Value], Value], wanted: str) -> Value:
        """The value, which must pass ``test``."""
        value = self.value(quantity)
        batch = isinstance(value, np.ndarray)
        if test(value).all() if batch else test(value):
            return value if batch else float(value)
        raise quantity.error(f"must be {wanted}, but is {value[~test(value)][0] if batch else value:g}")

    def amount(self, quantity: Quantity) -> Value:
        """A finite number that is not negative."""
        return self.within(
            quantity, lambda value: (value >= 0) & (value < math.inf), "finite and not negative"
        )

    def positive(self, quantity: Quantity) -> Value:
        return self.within(quantity, lambda value: (value > 0) & (value < math.inf), "finite and above 0")

    def probability(self, quantity: Quantity) -> Value:
        return self.within(quantity, lambda value: (value >= 0) & (value <= 1), "from 0 to 1 (or 0% to 100%)")

    def time_h(self, quantity: Quantity) -> Value:
        """A mean time in hours: above 0, and infinite for what never happens."""
        return self.within(quantity, lambda value: value > 1e-100, "a time above 0") * self.unit_h

    def count(self, quantity: Quantity, least: int = 0, most: int = 10**9) -> int:
        """A whole number. It decides the model's shape, so it cannot differ within a batch."""
        value = single(self.value(quantity))
        if not least <= value <= most or abs(value - round(value)) > 1e-9:
            raise quantity.error(f"must be a whole number from {least} to {most:,}, but is {value:g}")
        return round(value)


def single(value: Value) -> float:
    """The one value of something that cannot differ within a batch."""
    if isinstance(value, np.ndarray):
        if (value != value.flat[0]).any():
            raise NotBatchable
        return float(value.flat[0])
    return float(value)
