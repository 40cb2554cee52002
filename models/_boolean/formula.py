"""Boolean formulas over named variables, as immutable graphs in which a shared part is stored once.

Nothing here recurses, so a formula may be nested to any depth. Build formulas with the functions
below: they fold constants, so that a constant never stands inside a larger formula.
"""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

Operator = Literal["variable", "constant", "and", "or", "atleast", "not", "xor", "mesh"]
_Row = tuple[Operator, tuple[int, ...], str, int]


@dataclass(frozen=True, eq=False)
class Mesh:
    """A meshed network whose node 0 must reach its node 1, by one-way ``links`` (tail, head, input).

    A link or one of the other ``nodes`` works while that one of the ``inputs`` is true, or with -1 always.
    """

    inputs: tuple["Formula", ...]
    nodes: tuple[int, ...]
    links: tuple[tuple[int, int, int], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """A variable, a constant or a gate. Two variables with one name are the same variable."""

    operator: Operator
    arguments: tuple["Formula", ...] = ()
    name: str = ""
    k: int = 0
    """The threshold of ``atleast``, or the value of a constant."""
    mesh: Mesh | None = None
    """The network that this gate was written out from, which is far quicker to solve as a graph."""

    @cached_property
    def meshes(self) -> tuple[Mesh, ...]:
        return tuple(node.mesh for node in self._nodes if node.mesh)

    @cached_property
    def skeleton(self) -> "Formula":
        """The formula with each of its `meshes` as one gate over its inputs, whose ``k`` says which it is.

        Only the search for modules takes such gates.
        """
        built: dict[Formula, Formula] = {}
        for node in self._nodes:
            if node.mesh:
                inputs = tuple(built.get(each, each) for each in node.mesh.inputs)
                built[node] = Formula("mesh", inputs, k=self.meshes.index(node.mesh))
            elif any(argument in built for argument in node.arguments):
                built[node] = Formula(
                    node.operator, tuple(built.get(each, each) for each in node.arguments), k=node.k
                )
        return built.get(self, self)

    @cached_property
    def _nodes(self) -> list["Formula"]:
        return self.nodes()

    def nodes(self) -> list["Formula"]:
        """Every distinct node, each after its arguments, left to right; this formula comes last."""
        ordered, seen = [], {self}
        stack = [(self, iter(self.arguments))]
        while stack:
            for argument in stack[-1][1]:
                if argument not in seen:
                    seen.add(argument)
                    stack.append((argument, iter(argument.arguments)))
                    break
            else:
                ordered.append(stack.pop()[0])
        return ordered

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The names, in order of first appearance; then any dead ends of `meshes`."""
        inputs = (name for mesh in self.meshes for each in mesh.inputs for name in each.variables)
        named = (name for operator, _, name, _ in self.rows if operator == "variable")
        return tuple(dict.fromkeys([*named, *inputs]))

    @cached_property
    def rows(self) -> tuple[_Row, ...]:
        """The nodes as flat rows (operator, positions of the arguments, name, k)."""
        position = {node: index for index, node in enumerate(self._nodes)}
        return tuple(
            (node.operator, tuple([position[argument] for argument in node.arguments]), node.name, node.k)
            for node in position
        )

    @cached_property
    def last_uses(self) -> list[list[int]]:
        """For each row, the rows that no later one needs."""
        last = {argument: at for at, (_, arguments, _, _) in enumerate(self.rows) for argument in arguments}
        done: list[list[int]] = [[] for _ in self.rows]
        for argument, at in last.items():
            done[at].append(argument)
        return done

    @cached_property
    def is_coherent(self) -> bool:
        """Whether it has no negation, so that no repair can take the system down."""
        return not any(operator in ("not", "xor") for operator, _, _, _ in self.rows)

    def evaluate(self, false: Set[str]) -> bool:
        """The value when the variables named in ``false`` are false and all others are true."""
        values: list[bool] = []
        for operator, arguments, name, k in self.rows:
            if operator == "variable":
                values.append(name not in false)
            else:
                values.append(gate_value(operator, k, sum(values[at] for at in arguments), len(arguments)))
        return values[-1]

    def substitute(self, replacements: Mapping[str, "Formula | bool"]) -> "Formula":
        """Replace variables by formulas or constants, all at once."""
        built: list[Formula] = []
        for operator, arguments, name, k in self.rows:
            if operator != "variable":
                built.append(gate(operator, [built[at] for at in arguments], k))
            elif name in replacements:
                replacement = replacements[name]
                built.append(replacement if isinstance(replacement, Formula) else constant(replacement))
            else:
                built.append(variable(name))
        return built[-1]

    def __reduce__(self) -> tuple[Callable[..., "Formula"], tuple[object, ...]]:
        return _from_rows, (self.rows,)

    def __repr__(self) -> str:
        return f"<Formula {self.name or self.operator} of {len(self.variables)} variables>"


def _from_rows(rows: Iterable[_Row]) -> Formula:
    built: list[Formula] = []
    for operator, arguments, name, k in rows:
        node = Formula(operator, tuple(built[at] for at in arguments), name, k)
        built.append(constant(bool(k)) if operator == "constant" else node)
    return built[-1]


def gate_value(operator: Operator, k: int, true: int, total: int) -> bool:
    """The value of a gate when ``true`` of its ``total`` arguments are true."""
    if operator == "constant":
        return bool(k)
    if operator == "not":
        return not true
    if operator == "xor":
        return true % 2 == 1
    return true >= (total if operator == "and" else 1 if operator == "or" else k)


TRUE = Formula("constant", k=1)
FALSE = Formula("constant", k=0)


def constant(value: bool) -> Formula:
    return TRUE if value else FALSE


def variable(name: str) -> Formula:
    return Formula("variable", name=name)


def all_of(arguments: Iterable[Formula]) -> Formula:
    """And: blocks in series."""
    return _junction("and", arguments, neutral=TRUE, absorbing=FALSE)


def any_of(arguments: Iterable[Formula]) -> Formula:
    """Or: blocks in parallel."""
    return _junction("or", arguments, neutral=FALSE, absorbing=TRUE)


def _junction(
    operator: Operator, arguments: Iterable[Formula], neutral: Formula, absorbing: Formula
) -> Formula:
    kept = dict.fromkeys(argument for argument in arguments if argument is not neutral)
    if absorbing in kept:
        return absorbing
    return Formula(operator, tuple(kept)) if len(kept) > 1 else next(iter(kept), neutral)


def at_least(k: int, arguments: Iterable[Formula]) -> Formula:
    """True when ``k`` or more arguments are. An argument given twice counts twice."""
    given = list(arguments)
    k -= given.count(TRUE)
    kept = tuple(argument for argument in given if argument.operator != "constant")
    if not 0 < k <= len(kept):
        return constant(k <= 0)
    if k == 1:
        return any_of(kept)
    return all_of(kept) if k == len(kept) else Formula("atleast", kept, k=k)


def negation(argument: Formula) -> Formula:
    if argument.operator == "constant":
        return constant(not argument.k)
    return argument.arguments[0] if argument.operator == "not" else Formula("not", (argument,))


def exclusive_or(arguments: Iterable[Formula]) -> Formula:
    """True when an odd number of arguments are."""
    given = list(arguments)
    kept = tuple(argument for argument in given if argument.operator != "constant")
    parity = Formula("xor", kept) if len(kept) > 1 else kept[0] if kept else FALSE
    return negation(parity) if given.count(TRUE) % 2 else parity


def gate(operator: Operator, arguments: Iterable[Formula], k: int = 0) -> Formula:
    """The gate of a given kind, for callers that hold the kind as data."""
    match operator:
        case "and":
            return all_of(arguments)
        case "or":
            return any_of(arguments)
        case "atleast":
            return at_least(k, arguments)
        case "xor":
            return exclusive_or(arguments)
        case "not":
            (argument,) = arguments
            return negation(argument)
        case "constant":
            return constant(bool(k))
    raise ValueError("a variable is not a gate")


def dual(formula: Formula) -> Formula:
    """``not f(not x)``: a fault tree (true is failed) as an up-condition (true is working), or back."""
    built: list[Formula] = []
    for operator, positions, name, k in formula.rows:
        arguments = [built[at] for at in positions]
        match operator:
            case "variable":
                node = variable(name)
            case "constant":
                node = constant(not k)
            case "and":
                node = any_of(arguments)
            case "or":
                node = all_of(arguments)
            case "atleast":
                node = at_least(len(arguments) - k + 1, arguments)
            case "not":
                node = negation(arguments[0])
            case "xor":
                node = exclusive_or([*arguments, constant(len(arguments) % 2 == 0)])
        built.append(node)
    return built[-1]
