"""The view of a fault tree, from its top event or from one of its gates."""

from collections import deque
from dataclasses import replace

from ...._base.document import Keys
from ...._base.errors import InputError
from ....models._internal import Call, DeclaredNames, Expression, Name, Number
from ..drawing.fault_tree import draw_fault_tree
from ..drawing.svg import Drawing, Id, Item
from ..study import conditions, references
from .condition_view import MOST_DRAWN, ConditionView
from .controls import Button, Field, Panel, Section, name_field, value_field
from .parts import drop_if_unused, new_part, part_item, part_panel, rename_part

_GATES = {"or": "OR", "and": "AND", "atleast": "k of n", "xor": "XOR", "not": "NOT"}
_MOST_EVENTS = 30
"""Beyond these, a named gate is drawn as a transfer, which opens on a page of its own."""


def event_key(id: Id) -> str:
    """Of a gate that is drawn with its inputs. One that is not has the key ``gate:`` and its name."""
    return f"event:{'/'.join(map(str, id[1:]))}"


class FaultTreeView(ConditionView):
    kind, empty = "fault_tree", 0
    hint = "A part that you add becomes an input of the selected gate. Double-click a triangle to open it."

    @property
    def gates(self) -> list[str]:
        return list(self.study.mapping(*self.keys, "gates"))

    def keys_of(self, gate: str) -> Keys:
        if gate:
            return (*self.keys, "gates", gate)
        return (*self.keys, "top") if isinstance(self.study.get(*self.keys), dict) else self.keys

    def vocabulary(self) -> DeclaredNames:
        return self.study.vocabulary(self.gates)

    def has(self, id: Id) -> bool:
        return id[0] == "node" and id[1] in ("", *self.gates) and super().has(id)

    def write(self, gate: str, condition: Expression | None) -> None:
        if condition is None or isinstance(condition, Number):
            self._spell_out()
        super().write(gate, condition)

    def stands_alone(self, node: Expression) -> bool:
        """A gate keeps its type for the inputs that may follow."""
        return False

    def _spell_out(self) -> None:
        """From the top event alone to `top` and `gates`."""
        if not isinstance(top := self.study.get(*self.keys), dict):
            self.study.set(self.keys, {"top": top or 0})

    def _named(self, id: Id) -> str | None:
        """The named gate that an item is."""
        node = self.node(id)
        if isinstance(node, Name) and node.name in self.gates:
            return node.name
        return id[1] if id[1] and not id[2:] else None

    def _definition(self, id: Id) -> Id:
        return ("node", gate) if (gate := self._named(id)) else id

    def draw(self) -> Drawing:
        """Gates are opened level by level, each only once."""
        gates = set(self.gates)
        root = self.root if self.root in gates else ""
        opened, drawn = {root}, 0
        pending: deque[tuple[Item, str]] = deque()

        def item(node: Expression, id: Id) -> Item:
            nonlocal drawn
            if (drawn := drawn + 1) > MOST_DRAWN:
                raise InputError("this gate has too many inputs to draw; the text can still be edited")
            if isinstance(node, Number):
                return Item(id, "constant", "always" if node.value else "never")
            if isinstance(node, Name) and node.name in gates:
                pending.append(
                    (transfer := Item(id, "transfer", node.name, key=f"gate:{node.name}"), node.name)
                )
                return transfer
            if isinstance(node, Name):
                return part_item(self.study, id, node.name)
            inputs = [item(each, (*id, index)) for index, each in enumerate(conditions.inputs(node))]
            rule = f"{self.needed(node)}/{self.size(node)}" if node.function == "atleast" else ""
            return Item(id, node.function, key=event_key(id), rule=rule, children=inputs)

        def expand(event: Item, gate: str, condition: Expression) -> None:
            inner = item(condition, ("node", gate))
            if inner.children:
                event.shape, event.rule, event.children = inner.shape, inner.rule, inner.children
            else:
                event.shape, event.children = "or", [inner] * (condition != Number(0))

        top = Item(
            ("node", root),
            "or",
            root or self.name,
            "" if root else "top event",
            event_key(("node", root)) if root else f"part:{self.name}",
        )
        expand(top, root, self.condition(root))
        while pending:
            transfer, gate = pending.popleft()
            if gate not in opened and drawn < _MOST_EVENTS:
                opened.add(gate)
                transfer.key = event_key(("node", gate))
                expand(transfer, gate, self.condition(gate))
        return draw_fault_tree(top)

    def part_at(self, id: Id) -> str | None:
        node = self.node(id)
        return node.name if isinstance(node, Name) and node.name not in self.gates else None

    def tools(self) -> list[Button]:
        hint = "Add this gate under the selected gate, or over the selected event."
        gates = [
            self.tool(f"{label} gate", "gate", True, hint, kind=kind)
            for kind, label in list(_GATES.items())[:3]
        ]
        return [*gates, self.tool("Delete", "delete", self.selected), self.to_net_tool()]

    def own_sections(self) -> list[Section]:
        hint = "A name means that the part has failed."
        return [Section("", [value_field(self.study, "Down when", self.keys_of(""), hint, needed=True)])]

    def item_panel(self, id: Id) -> Panel:
        if name := self.part_at(id):
            return part_panel(self.study, name)
        named, at = self._named(id), self._definition(id)
        node = self.node(at)
        fields = [name_field(named or "")] if named or id[2:] else []
        if isinstance(node, Call):
            options = [
                each for each in _GATES.items() if each[0] != "not" or len(conditions.inputs(node)) == 1
            ]
            fields.append(Field("Gate", {"do": "retype", "at": at}, node.function, options=options))
            fields += [self.threshold_field("Failures", at)] * (node.function == "atleast")
        buttons = [Button("Open alone", {"do": "open"})] if named and named != self.root else []
        title = named or ("Gate" if id[2:] else "Top event")
        return Panel(title, "gate", self.keys_of(at[1]), [Section("", fields, buttons)])

    def _with_input(self, id: Id | None, node: Expression) -> None:
        """Under a gate; or beside an event, under the gate that it has."""
        _, gate, *steps = self._definition(id or ("node", self.root))
        top, path = self.condition(gate), tuple(steps)
        if path and not conditions.inputs(conditions.node_at(top, path)):
            path = path[:-1]
        parent = conditions.node_at(top, path)
        if conditions.gate_of(parent) == "not":
            raise InputError("a NOT gate has only one input")
        if isinstance(parent, Call):
            self.select(gate, conditions.inserted(top, path, node, len(conditions.inputs(parent))), node)
        elif isinstance(parent, Number):
            self.select(gate, conditions.replaced(top, path, Call("or", (node,))), node)
        else:
            self.select(gate, conditions.replaced(top, path, Call("or", (parent, node))), node)

    def do_add(self, item: list[str], side: str = "", at: Id | None = None, point: object = None) -> None:
        self._with_input(at or self.selected, self.operand(new_part(self.study, item, "event")))

    def do_gate(self, kind: str) -> None:
        """A new gate has new basic events for inputs, and the selected event if there is one."""
        id = self.selected
        own = (self.node(id),) if id and self.part_at(id) else ()
        added = range((3 if kind == "atleast" else 2) - len(own))
        inputs = (*own, *(Name(new_part(self.study, ["component"], "event")) for _ in added))
        gate = Call(kind, (Number(2), *inputs) if kind == "atleast" else inputs)
        at = self._definition(id or ("node", self.root))
        if own and at[2:] and self.node(at[:-1]) == Call("or", own):  # It was a gate only in name.
            id = at = at[:-1]
        if own or isinstance(self.node(at), Number):
            self.change(at, gate)
            self.selected = id or at
        else:
            self._with_input(id, gate)

    def do_retype(self, at: Id, value: str) -> None:
        inputs = conditions.inputs(self.node(at))
        self.change(at, Call(value, (Number(min(2, len(inputs))), *inputs) if value == "atleast" else inputs))

    def do_move(self, side: str = "", at: Id | None = None, point: object = None) -> None:
        """The node is added at its new place, and then taken from the old one, whose path has not changed."""
        id = self.selected
        if not id or not at or not id[2:] or at[: len(id)] == id:
            return
        self._with_input(at, replace(node := self.node(id)))
        if self.has(id) and self.node(id) == node:
            self.take_out(id[1], id[2:])

    def do_delete(self) -> None:
        """Named gates that nothing leads to any more go too."""
        names = self.take_out(self.item[1], self.item[2:])
        for name in names:
            if name in self.gates and references.uses(self.study, name, self._scope(), self.gates) == [
                self.keys_of(name)
            ]:
                names += conditions.names_in(self.condition(name))
                self.remove(self.keys_of(name))
        drop_if_unused(self.study, names)

    def _scope(self) -> references.Scope:
        def form(keys: Keys, is_key: bool) -> references.Form | None:
            return "variable" if not is_key else "name" if len(keys) == 2 else None

        return references.of_local(self.name, form)

    def do_rename(self, value: str) -> None:
        """A gate that had no name moves to `gates`."""
        id = self.item
        if part := self.part_at(id):
            rename_part(self.study, part, value)
        elif old := self._named(id):
            references.rename(
                self.study, old, new := self.study.checked_name(value), self._scope(), self.gates
            )
            self.root = new if self.root == old else self.root
            self.selected = ("node", new, *id[2:]) if id[1] == old else id
        else:
            name, node = self.study.checked_name(value), self.node(id)
            self._spell_out()
            self.write(name, node)
            self.change(id, Name(name))

    def do_open(self) -> None:
        if self.selected and (gate := self._named(self.selected)):
            self.opened = self.name, gate
        elif self.selected:
            self.open_part(self.part_at(self.selected))
