"""The view of a reliability block diagram."""

from dataclasses import replace

from ...._base.document import Keys, path_of
from ...._base.errors import InputError
from ....models._internal import Call, Expression, Name, Number
from ..drawing.block_diagram import draw_block_diagram
from ..drawing.svg import Drawing, Id, Item
from ..study import conditions, references
from ..study.conditions import Path
from ..study.edited import TOP
from .condition_view import MOST_DRAWN, ConditionView
from .controls import Button, Panel, Section, value_field
from .parts import copy_of_part, new_part, part_item, part_panel, rename_part

_SIDES = {"left": ("and", True), "right": ("and", False), "top": ("or", True), "bottom": ("or", False)}
_GROUPS = {"and": "series", "or": "parallel", "atleast": "k out of n", "bridge": "bridge"}
_MOST_BENEATH = 60


class BlockDiagramView(ConditionView):
    """The system's own diagram also shows, as items of the kind ``part``, what it does not name."""

    kind, empty = "rbd", 1
    hint = "Drop a part at a block's left or right for series, above or below it for parallel."

    def keys_of(self, gate: str) -> Keys:
        return self.keys

    def draw(self) -> Drawing:
        top = self.condition()
        if len(named := conditions.names_in(top)) > MOST_DRAWN:
            raise InputError(f"{len(named):,} blocks are too many to draw; the text can still be edited")
        hosts = {str(self.study.component(name).get("runs_on")) for name in self.study.components}
        others: dict[str, list[Item]] = {"Hosts": [], "Not in this diagram": []}
        for name in self._others(named):
            caption = "Hosts" if name in hosts else "Not in this diagram"
            others[caption].append(part_item(self.study, ("part", name), name))
        return draw_block_diagram(self._item(top, ()), others)

    def _others(self, named: list[str]) -> list[str]:
        """Those that no diagram, network or tree has."""
        if self.name != TOP:
            return []
        study, drawn = self.study, set(named)
        names = [name for name in (*study.submodels, *study.components) if name not in drawn]
        return references.not_in_structures(study, names)[:_MOST_BENEATH]

    def _item(self, node: Expression, path: Path) -> Item:
        id = ("node", "", *path)
        if isinstance(node, Name):
            return part_item(self.study, id, node.name)
        if isinstance(node, Number):
            if node.value and not path:
                return Item(id, "constant", "No part yet", "choose one at the left")
            return Item(id, "constant", "always up" if node.value else "never up")
        gate, vote = conditions.gate_of(node), f"{self.needed(node)}/{self.size(node)}"
        if name := self.copies_in(node):
            return replace(part_item(self.study, id, name), rule=vote)
        children = [self._item(each, (*path, index)) for index, each in enumerate(conditions.inputs(node))]
        rule = {"atleast": vote, "not": "not", "xor": "xor"}.get(node.function, "")
        shape = "series" if gate == "and" else "bridge" if gate == "bridge" else "parallel"
        return Item(id, shape, rule=rule, children=children)

    def has(self, id: Id) -> bool:
        if id[0] == "part":
            return self.study.is_component(id[1]) or id[1] in self.study.submodels
        return super().has(id)

    def part_at(self, id: Id) -> str | None:
        return id[1] if id[0] == "part" else super().part_at(id)

    def tools(self) -> list[Button]:
        id = self.selected
        node = self.node(id) if id and id[0] == "node" else None
        is_drawn = node and not isinstance(node, Number)
        is_vote = node and (conditions.gate_of(node) == "atleast" or self.copies_in(node))
        return [
            self.tool("Parallel copy", "duplicate", is_drawn, "Put an independent copy in parallel with it."),
            self.tool(
                "k of n",
                "multiply",
                is_drawn and not is_vote,
                "Make it three or more, of which two are needed.",
            ),
            self.tool("Select group", "widen", node and id and id[2:], "Select what it is a part of."),
            self.tool("To sub-model", "enclose", is_drawn, "Move it into a sub-model of its own."),
            self.tool("Delete", "delete", id),
            self.to_net_tool(),
        ]

    def own_sections(self) -> list[Section]:
        fields = [value_field(self.study, "Up when", self.keys, "and, or, atleast(k, ...)", needed=True)]
        if self.name == TOP:
            hint = "The time until the service is back, once the condition holds again."
            fields.append(value_field(self.study, "Start-up", ("startup",), hint))
        return [Section("", fields)]

    def item_panel(self, id: Id) -> Panel:
        node = self.node(id) if id[0] == "node" else None
        gate = conditions.gate_of(node) if node else None
        name = self.part_at(id)
        is_vote = gate in ("or", "atleast") or (gate and name)
        fields = [self.threshold_field("Needed", id)] if is_vote else []
        if name:
            return part_panel(self.study, name, fields)
        if not node or not gate:
            note = "A part that you add takes its place."
            return Panel("Empty", "no part yet", self.keys, [Section(note=note)])
        title = _GROUPS.get(gate, gate).capitalize()
        return Panel(title, f"group of {self.size(node)}", self.keys, [Section("", fields)])

    def _place(self, node: Expression, at: Id | None, side: str) -> Expression:
        path = at[2:] if at and at[0] == "node" else ()
        return conditions.joined(self.condition(), path, node, *_SIDES[side])

    def do_add(
        self, item: list[str], side: str = "right", at: Id | None = None, point: object = None
    ) -> None:
        """Beside the item that it was dropped ``at``, or else the selected one, or else the whole."""
        was_empty = isinstance(self.condition(), Number)
        node = self.operand(name := new_part(self.study, item))
        self.select("", self._place(node, at or (None if point else self.selected), side), node)
        if was_empty and item[0] == "submodel":
            self.open_part(name)

    def do_move(self, side: str, at: Id | None = None, point: object = None) -> None:
        id = self.selected
        if not id or not at or at[0] != "node" or at[: len(id)] == id:
            return
        if id[0] == "part":
            self.do_add(["existing", id[1]], side, at)
            return
        top = self.condition()
        old = conditions.node_at(top, id[2:])
        both = conditions.joined(top, at[2:], new := replace(old), *_SIDES[side])
        moved = conditions.without(both, conditions.path_to(both, old), self.stands_alone)
        self.select("", moved or new, new)

    def _copy(self, node: Expression, copies: dict[str, str]) -> Expression:
        if isinstance(node, Name):
            if node.name not in copies and self.study.kind(node.name) == "rbd":
                original = BlockDiagramView(self.study, node.name).condition()
                copies[node.name] = name = self.study.add_submodel("rbd", node.name)
                BlockDiagramView(self.study, name).write("", self._copy(original, copies))
            elif node.name not in copies:
                copies[node.name] = copy_of_part(self.study, node.name)
            return Name(copies[node.name])
        if isinstance(node, Call):
            return conditions.with_inputs(
                node, tuple(self._copy(each, copies) for each in conditions.inputs(node))
            )
        return node

    def _duplicate(self, node: Expression) -> Expression:
        """A copy runs on, or stands in for, the copy of what its original does."""
        copies: dict[str, str] = {}
        copy = self._copy(node, copies)
        for name in copies.values():
            for keys in (("components", name, "runs_on"), ("components", name, "standby", "for")):
                if (original := str(self.study.get(*keys))) in copies:
                    self.study.set(keys, copies[original])
        return copy

    def do_duplicate(self) -> None:
        """The group is then selected, so that the next part follows it in series."""
        self.select("", self._place(copy := self._duplicate(self.node(self.item)), self.item, "bottom"), copy)
        self.do_widen()

    def do_multiply(self) -> None:
        """A component that nothing else names gets a `count`; anything else is copied."""
        node, study = self.node(self.item), self.study
        inputs = conditions.inputs(node)
        if isinstance(node, Name) and self._is_alone(node.name):
            study.set(("components", node.name, "count"), 3)
            inputs = (node,)
        else:
            inputs = inputs if conditions.gate_of(node) == "or" else (node,)
            inputs += tuple(self._duplicate(inputs[-1]) for _ in range(3 - len(inputs)))
        self.change(self.item, Call("atleast", (Number(2), *inputs)))

    def _is_alone(self, name: str) -> bool:
        study = self.study
        is_plain = study.is_component(name) and not study.component(name).keys() & {"count", "inject"}
        return (
            is_plain
            and not study.anchors(("components", name))
            and references.uses(study, name, references.of_part(study)) == [self.keys]
            and conditions.names_in(self.condition()).count(name) == 1
        )

    def do_widen(self) -> None:
        self.selected = self.item[: max(2, len(self.item) - 1)]

    def do_enclose(self) -> None:
        name = self.study.add_submodel("rbd", "group", conditions.written(self.node(self.item)))
        self.change(self.item, Name(name))

    def do_delete(self) -> None:
        if self.item[0] == "node":
            super().do_delete()
            return
        name = self.item[1]
        if used := references.uses(self.study, name, references.of_part(self.study)):
            raise InputError(f"{name} is still used in {path_of(used[0])}")
        for section in ("components", "models", "positions"):
            self.remove((section, name))

    def do_rename(self, value: str) -> None:
        name = rename_part(self.study, self.part_at(self.item) or "", value)
        if self.item[0] == "part":
            self.selected = ("part", name)

    def do_open(self) -> None:
        self.open_part(self.part_at(self.selected) if self.selected else None)
