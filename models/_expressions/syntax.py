"""The expression language of study files: its syntax tree, and its value over numbers or arrays.

Expressions are evaluated in the file's ``time_unit``: a number with a unit is converted to it, and a bare
number is already in it. So ``1 / x`` is a rate per that unit however ``x`` was written.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from ..._base.units import HOURS

# A float, a truth value, or a numpy array of either.
Value: TypeAlias = Any


@dataclass(frozen=True, slots=True)
class Number:
    """A literal. ``unit`` is a key of ``HOURS``. ``true`` and ``false`` are 1 and 0."""

    value: float
    unit: str | None = None

    def of(self, unit_h: float) -> Value:
        """The value, if it is a time, in units of ``unit_h`` hours."""
        return self.value if self.unit is None else self.value * (HOURS[self.unit] / unit_h)


@dataclass(frozen=True, slots=True)
class Name:
    """A name, dots included: ``apache.mttf``."""

    name: str


@dataclass(frozen=True, slots=True)
class Call:
    """A function in lower case, or an operator.

    The operators are ``and``, ``or``, ``xor``, ``+`` and ``*`` (any number of arguments), ``not``, ``neg``,
    ``^`` and the comparisons ``==``, ``!=``, ``<``, ``<=``, ``>``, ``>=``. ``a - b`` is ``+(a, neg(b))``.
    ``a / b`` is ``*(a, /(b))``, and is evaluated as a true division.
    """

    function: str
    arguments: tuple["Expression", ...]


Expression: TypeAlias = Number | Name | Call


def walk(expression: Expression) -> Iterator[Expression]:
    """Every node, each after its arguments, without recursion."""
    pending, order = [expression], []
    while pending:
        node = pending.pop()
        order.append(node)
        if isinstance(node, Call):
            pending.extend(node.arguments)
    return reversed(order)


def names(expression: Expression) -> list[str]:
    """The names that an expression reads, each once, from left to right."""
    return list(dict.fromkeys(node.name for node in walk(expression) if isinstance(node, Name)))


def _real(value: Value) -> Value:
    """Floats, because numpy adds truth values as `or` and lets small integers overflow."""
    return np.asarray(value, dtype=float)[()]


def _folded(function: Callable[[Value, Value], Value]) -> Callable[..., Value]:
    return lambda *values: reduce(function, values)


def _of_reals(function: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *values: function(*map(_real, values))


def _count(*values: Value) -> Value:
    return sum(_real(np.not_equal(value, 0)) for value in values)


# name -> (function, fewest arguments, most arguments or None)
FUNCTIONS: dict[str, tuple[Callable[..., Value], int, int | None]] = {
    "and": (_folded(np.logical_and), 1, None),
    "or": (_folded(np.logical_or), 1, None),
    "xor": (_folded(np.logical_xor), 1, None),
    "not": (np.logical_not, 1, 1),
    "atleast": (lambda least, *values: _count(*values) >= least, 2, None),
    "if": (lambda test, then, otherwise: _real(np.where(test, then, otherwise)), 3, 3),
    "==": (np.equal, 2, 2),
    "!=": (np.not_equal, 2, 2),
    "<": (np.less, 2, 2),
    "<=": (np.less_equal, 2, 2),
    ">": (np.greater, 2, 2),
    ">=": (np.greater_equal, 2, 2),
    "+": (_of_reals(_folded(np.add)), 1, None),
    "neg": (_of_reals(np.negative), 1, 1),
    "^": (_of_reals(np.power), 2, 2),
    "min": (_folded(np.minimum), 1, None),
    "max": (_folded(np.maximum), 1, None),
    "abs": (_of_reals(np.abs), 1, 1),
    "exp": (_of_reals(np.exp), 1, 1),
    "expm1": (_of_reals(np.expm1), 1, 1),
    "ln": (_of_reals(np.log), 1, 1),
    "log10": (_of_reals(np.log10), 1, 1),
    "sqrt": (_of_reals(np.sqrt), 1, 1),
    "floor": (_of_reals(np.floor), 1, 1),
    "ceil": (_of_reals(np.ceil), 1, 1),
}


def evaluate(
    expression: Expression,
    lookup: Callable[[str], Value],
    unit_h: float = 1.0,
    special: Callable[[Call], Value] | None = None,
) -> Value:
    """The value of an expression, with times in units of ``unit_h`` hours.

    ``special`` gets each call that is not built in, such as ``P(...)``, with its arguments unevaluated.
    Division by zero gives infinity or NaN, as in numpy: the caller knows what range is right.
    """
    if isinstance(expression, Number):
        return expression.of(unit_h)

    def value(node: Expression) -> Value:
        if isinstance(node, Number):
            return node.of(unit_h)
        if isinstance(node, Name):
            return lookup(node.name)
        if node.function == "*":
            product = _real(1.0)
            for factor in node.arguments:
                if isinstance(factor, Call) and factor.function == "/":
                    product = product / value(factor.arguments[0])
                else:
                    product = product * value(factor)
            return product
        if node.function in FUNCTIONS:
            return FUNCTIONS[node.function][0](*map(value, node.arguments))
        if special is None:
            raise ValueError(f"{node.function}() cannot be used here")
        return special(node)

    if not isinstance(expression, Call):
        return value(expression)
    with np.errstate(all="ignore"):
        return value(expression)


def time_power(expression: Expression, of_name: Callable[[str], int | None]) -> int | None:
    """1 for a time, -1 for a rate, 0 for a bare number; None when the units as written do not tell."""
    if isinstance(expression, Number):
        return int(expression.unit is not None)
    if isinstance(expression, Name):
        return of_name(expression.name)
    powers = [time_power(argument, of_name) for argument in expression.arguments]
    known = [power for power in powers if power is not None]
    if len(known) < len(powers):
        return None
    if expression.function == "*":
        return sum(known)
    if expression.function == "/":
        return -known[0]
    return known[0] if expression.function in ("+", "neg", "min", "max") and len(set(known)) == 1 else None
