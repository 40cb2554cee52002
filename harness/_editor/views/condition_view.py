"""What block diagrams and fault trees share: they are conditions, and an item is one of their nodes.

An item's id is ``node``, the named gate that it belongs to (empty for the top), and its path there.
"""

from abc import abstractmethod
from contextlib import suppress

from ...._base.document import Keys, path_of
from ...._base.errors import InputError
from ....models._internal import Call, DeclaredNames, Expression, Name, Number, parse
from ..drawing.svg import Id
from ..study import conditions
from ..study.conditions import Path
from .controls import Field, Section
from .parts import drop_if_unused, part_palette
from .view import View

MOST_DRAWN = 3000
"""Blocks and gates. A judgement: beyond it nothing can be made out, and the page slows down."""


class ConditionView(View):
    empty: int
    """The condition of a model that has no parts yet."""

    @abstractmethod
    def keys_of(self, gate: str) -> Keys: ...

    def vocabulary(self) -> DeclaredNames:
        return self.study.vocabulary()

    def condition(self, gate: str = "") -> Expression:
        source = self.study.get(*self.keys_of(gate))
        try:
            return conditions.read(self.empty if source is None else source, self.vocabulary())
        except (ValueError, TypeError) as error:
            raise InputError(f"{path_of(self.keys_of(gate))}: {error}") from None

    def write(self, gate: str, condition: Expression | None) -> None:
        self.study.set(self.keys_of(gate), conditions.written(condition or Number(self.empty)))

    def select(self, gate: str, condition: Expression, node: Expression) -> None:
        """Write the condition, and select this node of it."""
        self.write(gate, condition)
        self.selected = ("node", gate, *conditions.path_to(condition, node))

    def node(self, id: Id) -> Expression:
        return conditions.node_at(self.condition(id[1]), id[2:])

    def has(self, id: Id) -> bool:
        with suppress(IndexError):
            return id[0] == "node" and bool(self.node(id))
        return False

    def palette(self) -> list[Section]:
        return part_palette(self.study, self.name)

    def stands_alone(self, node: Expression) -> bool:
        """Whether a gate with no other input can go. Copies need theirs, to say how many are needed."""
        return not (isinstance(node, Name) and "count" in self.study.component(node.name))

    def copies_in(self, node: Expression) -> str | None:
        """The component, if this is a gate over nothing but its copies, as in ``atleast(2, fan)``."""
        match conditions.inputs(node):
            case (Name(name),) if "count" in self.study.component(name):
                return name
        return None

    def part_at(self, id: Id) -> str | None:
        node = self.node(id)
        return node.name if isinstance(node, Name) else self.copies_in(node)

    def operand(self, name: str) -> Expression:
        """A condition must say how many copies it needs. One, at first."""
        return (
            Call("atleast", (Number(1), Name(name))) if "count" in self.study.component(name) else Name(name)
        )

    def size(self, gate: Expression) -> str:
        """How many inputs a gate has, with each copy counted."""
        counts = [
            self.study.component(each.name).get("count", 1) if isinstance(each, Name) else 1
            for each in conditions.inputs(gate)
        ]
        return str(sum(counts)) if all(isinstance(count, int) for count in counts) else "n"

    def needed(self, gate: Call) -> str:
        """How many of its inputs make it true."""
        if (kind := conditions.gate_of(gate)) == "atleast":
            return conditions.threshold(gate)
        return "1" if kind == "or" else self.size(gate)

    def threshold_field(self, label: str, id: Id) -> Field:
        gate = self.node(id)
        assert isinstance(gate, Call)
        hint = f"k of {self.size(gate)}: a whole number, or a parameter."
        return Field(label, {"do": "vote", "at": id}, self.needed(gate), hint, path_of(self.keys_of(id[1])))

    def change(self, id: Id, node: Expression) -> None:
        self.write(id[1], conditions.replaced(self.condition(id[1]), id[2:], node))

    def do_vote(self, at: Id, value: str) -> None:
        try:
            k = parse(value, self.vocabulary())
        except ValueError as error:
            raise InputError(str(error)) from None
        self.change(at, Call("atleast", (k, *conditions.inputs(self.node(at)))))

    def take_out(self, gate: str, path: Path) -> list[str]:
        """Remove a node, and give the names that it held."""
        top = self.condition(gate)
        self.write(gate, conditions.without(top, path, self.stands_alone))
        self.selected = None
        return conditions.names_in(conditions.node_at(top, path))

    def do_delete(self) -> None:
        drop_if_unused(self.study, self.take_out(self.item[1], self.item[2:]))
