"""Heuristic variable orders. The size of a BDD depends on its order, and no one rule suits every formula."""

from collections.abc import Callable

from .modules import Shape

_MAX_BITS = 1 << 28
"""Beyond this many gates times inputs, the inputs below each gate are not counted exactly."""
_LONG = 1000
"""Inputs beyond which a cost of their square in nodes matters more than that of one more order to try."""


def candidates(shape: Shape) -> list[tuple[int, ...]]:
    """Distinct orders of the inputs, top of the diagram first.

    Each walks the formula depth first, which keeps related inputs together. One takes first the
    argument with most inputs below it, and the other the one that is smallest when written out.
    The first puts the start of a long chain on top, so that each link makes all before it anew. For many
    inputs it is therefore tried upside down too.
    """
    weight = [1.0] * shape.inputs
    for gate in shape.gates:
        weight.append(sum(weight[argument] for argument in gate.arguments))
    breadth = _inputs_below(shape) if shape.inputs * len(weight) <= _MAX_BITS else weight
    orders = [_depth_first(shape, lambda node: -breadth[node]), _depth_first(shape, weight.__getitem__)]
    if shape.inputs > _LONG:
        orders.append(orders[0][::-1])
    return list(dict.fromkeys(orders))


def _inputs_below(shape: Shape) -> list[float]:
    below = [1 << node for node in range(shape.inputs)]
    for gate in shape.gates:
        below.append(0)
        for argument in gate.arguments:
            below[-1] |= below[argument]
    return [bits.bit_count() for bits in below]


def _depth_first(shape: Shape, key: Callable[[int], float]) -> tuple[int, ...]:
    """The inputs as a walk from the top meets them, taking each gate's arguments by increasing ``key``."""
    order, seen = [], set()
    stack = [shape.inputs + len(shape.gates) - 1]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            if node < shape.inputs:
                order.append(node)
            else:
                stack += sorted(shape.gates[node - shape.inputs].arguments, key=key)[::-1]
    return tuple(order)
