"""Changing the condition of a block diagram or of a gate. A path leads from its top to one of its nodes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from ....models._internal import Call, DeclaredNames, Expression, Name, Number, parse, write
from .edited import in_expression

Path: TypeAlias = tuple[int, ...]

SYNONYMS = {"series": "and", "parallel": "or"}
_INFIX = ("and", "or", "xor")
_GATES = (*_INFIX, "not", "atleast", "bridge", *SYNONYMS)


def read(source: str | float, vocabulary: DeclaredNames) -> Expression:
    """Raises ValueError."""
    top = parse(source, vocabulary, functions=("bridge", *SYNONYMS), max_depth=100)
    for _, node in nodes(top):
        if isinstance(node, Call) and (
            node.function not in _GATES or (node.function == "bridge" and len(node.arguments) != 5)
        ):
            raise ValueError("this is not a condition")
    return top


def written(node: Expression) -> str | float:
    """With brackets around every inner gate, so that it reads back as the same tree."""
    if not isinstance(node, Call):
        return write(node, in_expression)

    def operand(each: Expression) -> str:
        is_infix = isinstance(each, Call) and each.function in _INFIX and len(each.arguments) > 1
        return f"({written(each)})" if is_infix else str(written(each))

    if node.function in _INFIX and len(node.arguments) > 1:
        return f" {node.function} ".join(map(operand, node.arguments))
    if node.function == "not":
        return f"not {operand(node.arguments[0])}"
    listed = [threshold(node)] * (node.function == "atleast") + [str(written(each)) for each in inputs(node)]
    return f"{node.function}({', '.join(listed)})"


def gate_of(node: Expression) -> str | None:
    return SYNONYMS.get(node.function, node.function) if isinstance(node, Call) else None


def threshold(vote: Call) -> str:
    return str(write(vote.arguments[0], in_expression))


def inputs(node: Expression) -> tuple[Expression, ...]:
    return node.arguments[node.function == "atleast" :] if isinstance(node, Call) else ()


def with_inputs(gate: Call, given: tuple[Expression, ...]) -> Call:
    return replace(gate, arguments=gate.arguments[: gate.function == "atleast"] + given)


def nodes(top: Expression, path: Path = ()) -> Iterator[tuple[Path, Expression]]:
    yield path, top
    for index, each in enumerate(inputs(top)):
        yield from nodes(each, (*path, index))


def names_in(top: Expression) -> list[str]:
    return [node.name for _, node in nodes(top) if isinstance(node, Name)]


def node_at(top: Expression, path: Path) -> Expression:
    """Raises IndexError."""
    for index in path:
        top = inputs(top)[index]
    return top


def path_to(top: Expression, wanted: Expression) -> Path:
    """To this very node, and not to one that is equal."""
    return next((path for path, node in nodes(top) if node is wanted), ())


def replaced(top: Expression, path: Path, node: Expression) -> Expression:
    if not path:
        return node
    assert isinstance(top, Call)
    given = list(inputs(top))
    given[path[0]] = replaced(given[path[0]], path[1:], node)
    return with_inputs(top, tuple(given))


def joined(top: Expression, path: Path, node: Expression, gate: str, before: bool = False) -> Expression:
    """With ``node`` beside the one at ``path``, under an `and` or an `or`. It takes a constant's place."""
    old, parent = node_at(top, path), node_at(top, path[:-1])
    if isinstance(old, Number):
        return replaced(top, path, node)
    if gate_of(old) == gate and len(inputs(old)) > 1:
        return inserted(top, path, node, 0 if before else len(inputs(old)))
    if path and (gate_of(parent) == gate or (gate_of(parent), gate) == ("atleast", "or")):
        return inserted(top, path[:-1], node, path[-1] + (not before))
    return replaced(top, path, Call(gate, (node, old) if before else (old, node)))


def inserted(top: Expression, path: Path, node: Expression, index: int) -> Expression:
    """With one more input of the gate at ``path``."""
    gate = node_at(top, path)
    assert isinstance(gate, Call)
    return replaced(top, path, with_inputs(gate, (*inputs(gate)[:index], node, *inputs(gate)[index:])))


def without(top: Expression, path: Path, stands_alone: Callable[[Expression], bool]) -> Expression | None:
    """None if nothing is left. A gate with one input left goes too, if that input ``stands_alone``."""
    if not path:
        return None
    gate = node_at(top, path[:-1])
    assert isinstance(gate, Call)
    if gate.function == "bridge":
        return replaced(top, path, Number(1))
    rest = inputs(gate)[: path[-1]] + inputs(gate)[path[-1] + 1 :]
    if not rest:
        return without(top, path[:-1], stands_alone)
    is_needless = len(rest) == 1 and stands_alone(rest[0])
    return replaced(top, path[:-1], rest[0] if is_needless else with_inputs(gate, rest))
