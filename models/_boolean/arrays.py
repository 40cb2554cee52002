"""A formula's value in many cases at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .formula import Formula, Operator

_Mask = NDArray[np.bool_]


def gate_values(operator: Operator, k: int, true: Any, total: int) -> _Mask:
    """A gate's value for an array of counts of its true arguments."""
    least = {"and": total, "or": 1}.get(operator, k)
    values: _Mask = true == 0 if operator == "not" else true % 2 == 1 if operator == "xor" else true >= least
    return values


def truth(formula: Formula, variables: Mapping[str, _Mask], size: int) -> _Mask:
    """The value in each of ``size`` cases. A variable that is not given is true.

    The cases are the bits of one integer, so a gate costs one operation for each argument.
    """
    every = (1 << size) - 1
    values: dict[int, int] = {}
    for at, (operator, arguments, name, k) in enumerate(formula.rows):
        inputs = [values[argument] for argument in arguments]
        if operator == "variable":
            value = _packed(variables[name]) if name in variables else every
        elif operator in ("and", "or"):
            value = inputs[0]
            for other in inputs[1:]:
                value = value & other if operator == "and" else value | other
        else:
            true = sum((_unpacked(each, size) for each in inputs), np.zeros(size, np.int32))
            value = (
                every * k if operator == "constant" else _packed(gate_values(operator, k, true, len(inputs)))
            )
        values[at] = value
        for argument in formula.last_uses[at]:
            del values[argument]
    return _unpacked(value, size)


def _packed(mask: _Mask) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def _unpacked(bits: int, size: int) -> _Mask:
    packed = np.frombuffer(bits.to_bytes((size + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").view(bool)
