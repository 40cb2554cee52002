"""Splits a formula into modules: parts that share no variable with the rest.

A module acts on the whole as one variable does, so each gets a small diagram of its own. Modules are
found in linear time from the dates of a depth-first walk (Dutuit and Rauzy, 1996).
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from .formula import Formula, Operator

_FAN = 8
"""Long series and parallel lists become trees this wide, which take few steps to sweep."""


class Gate(NamedTuple):
    """A gate of a module: its operator, its threshold ``k``, and the numbers of its arguments."""

    operator: Operator
    k: int
    arguments: tuple[int, ...]


class Shape(NamedTuple):
    """The Boolean function of a module, apart from the names of its inputs.

    A function of ``inputs`` variables. Gate i is number ``inputs + i``, and the last is the result.
    """

    inputs: int
    gates: tuple[Gate, ...]


class Module(NamedTuple):
    """A sub-formula that shares no variable with the rest.

    ``inputs`` are numbered as the formula's variables, followed by the modules in their order.
    """

    shape: Shape
    inputs: tuple[int, ...]


def split(formula: Formula, names: Sequence[str] | None = None) -> list[Module]:
    """The modules, each after those that it uses. The last is the whole formula.

    ``names`` numbers the variables, if not as the formula does.
    """
    count = len(names := names or formula.variables)
    gates, root = _distinct_gates(formula, names)
    gates = _flattened(gates, root)
    _group_twins(gates, root)
    number = {index: index for index in range(count)}
    modules: list[Module] = []
    for top in _module_tops(gates, root):
        modules.append(_cut_out(top, gates, number))
        number[top] = count + len(modules) - 1
    return modules


def whole(formula: Formula) -> Module:
    """The formula as one module, for callers whose variables are not independent."""
    gates, root = _distinct_gates(formula, formula.variables)
    return _cut_out(root, _flattened(gates, root), {index: index for index in range(len(formula.variables))})


def polarities(shape: Shape) -> list[set[int]]:
    """For each input, +1 if it stands under an even number of negations, and -1 if under an odd one."""
    signs: list[set[int]] = [set() for _ in range(shape.inputs + len(shape.gates) - 1)] + [{1}]
    for node, gate in reversed(list(enumerate(shape.gates, shape.inputs))):
        below = signs[node]
        if gate.operator in ("not", "xor"):
            below = {-sign for sign in below} if gate.operator == "not" else {1, -1}
        for argument in gate.arguments:
            signs[argument] |= below
    return signs[: shape.inputs]


def _distinct_gates(formula: Formula, names: Sequence[str]) -> tuple[dict[int, Gate], int]:
    """Number the gates, giving one number to gates that differ only in the order of their arguments."""
    variables = {name: index for index, name in enumerate(names)}
    gates: dict[int, Gate] = {}
    known: dict[tuple[object, ...], int] = {}
    numbers: list[int] = []
    for operator, positions, name, k in formula.rows:
        if operator == "variable":
            numbers.append(variables[name])
            continue
        arguments = tuple([numbers[at] for at in positions])
        number = known.setdefault((operator, k, *sorted(arguments)), len(variables) + len(known))
        gates.setdefault(number, Gate(operator, k, arguments))
        numbers.append(number)
    if not gates:
        return {1: Gate("and", 0, (0,))}, 1
    return gates, numbers[-1]


def _flattened(gates: dict[int, Gate], root: int) -> dict[int, Gate]:
    """Merge each and (or) into the and (or) above it, if nothing else uses it."""
    uses = Counter(argument for gate in gates.values() for argument in gate.arguments)
    flat: dict[int, Gate] = {}
    waiting = [root]
    while waiting:
        number = waiting.pop()
        if number in flat or number not in gates:
            continue
        gate = gates[number]
        if gate.operator in ("and", "or"):
            merged: dict[int, None] = {}
            stack = list(reversed(gate.arguments))
            while stack:
                argument = stack.pop()
                if uses[argument] == 1 and argument in gates and gates[argument].operator == gate.operator:
                    stack += reversed(gates[argument].arguments)
                else:
                    merged[argument] = None
            gate = Gate(gate.operator, 0, tuple(merged))
        flat[number] = gate
        waiting += gate.arguments
    return flat


def _group_twins(gates: dict[int, Gate], root: int) -> None:
    """Make one module of independent arguments that always appear together, under gates of one kind."""
    tops = set(_module_tops(gates, root))
    parents: dict[int, list[int]] = defaultdict(list)
    for number, gate in gates.items():
        for argument in gate.arguments:
            if argument in tops or argument not in gates:
                parents[argument].append(number)
    twins: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for argument, above in parents.items():
        twins[tuple(above)].append(argument)

    fresh = max(gates)
    merged_into: dict[int, int] = {}
    changed: set[int] = set()
    for users, members in twins.items():
        if len(users) == 1 and len(members) == len(gates[users[0]].arguments) <= _FAN:
            continue  # that gate is their module already
        operator, *others = {gates[number].operator for number in users}
        if others or operator not in ("and", "or") or len(members) == 1:
            continue
        layer = members
        while len(layer) > 1:
            chunks = [tuple(layer[start : start + _FAN]) for start in range(0, len(layer), _FAN)]
            layer = list(range(fresh + 1, fresh + 1 + len(chunks)))
            gates.update(zip(layer, (Gate(operator, 0, chunk) for chunk in chunks), strict=True))
            fresh = layer[-1]
        merged_into.update(dict.fromkeys(members, fresh))
        changed.update(users)
    for number in changed:
        operator, _, arguments = gates[number]
        arguments = tuple(dict.fromkeys(merged_into.get(argument, argument) for argument in arguments))
        alone = len(arguments) == 1 and number in tops
        gates[number] = gates[arguments[0]] if alone else Gate(operator, 0, arguments)


def _module_tops(gates: dict[int, Gate], root: int) -> list[int]:
    """The gates whose descendants are all first and last met between entering and leaving the gate."""
    first, last, left = {root: 0}, {root: 0}, {}
    date = 0
    stack = [(root, iter(gates[root].arguments))]
    while stack:
        for argument in stack[-1][1]:
            last[argument] = date = date + 1
            if argument not in first:
                first[argument] = date
                if argument in gates:
                    stack.append((argument, iter(gates[argument].arguments)))
                    break
        else:
            left[stack.pop()[0]] = date = date + 1
    tops = []
    for number, leaving in left.items():
        earliest, latest = first[number], leaving
        for argument in gates[number].arguments:
            if first[argument] < earliest:
                earliest = first[argument]
            if last[argument] > latest:
                latest = last[argument]
        if (earliest, latest) == (first[number], leaving):
            tops.append(number)
        first[number], last[number] = earliest, max(last[number], latest)
    return tops


def _cut_out(top: int, gates: dict[int, Gate], number: dict[int, int]) -> Module:
    """The gates from ``top`` down to the variables and modules in ``number``, renumbered from zero."""
    inputs, inner, seen = [], [], {top}
    stack = [(top, iter(gates[top].arguments))]
    while stack:
        for argument in stack[-1][1]:
            if argument not in seen:
                seen.add(argument)
                if argument not in number:
                    stack.append((argument, iter(gates[argument].arguments)))
                    break
                inputs.append(argument)
        else:
            inner.append(stack.pop()[0])
    local = {node: index for index, node in enumerate(inputs + inner)}
    renumbered = tuple(
        Gate(operator, k, tuple([local[argument] for argument in arguments]))
        for operator, k, arguments in (gates[node] for node in inner)
    )
    return Module(Shape(len(inputs), renumbered), tuple(number[node] for node in inputs))
