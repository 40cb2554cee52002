"""What every view of a model has: its changes are methods named ``do_...``, which the page asks for."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

from ...._base.document import Keys, path_of
from ...._base.errors import InputError
from ....models._internal import net_of
from ..._study.text import typed_value
from ..drawing.svg import Drawing, Id
from ..study import references
from ..study.edited import KINDS, TOP, EditedStudy, in_expression
from .controls import Action, Button, Field, Panel, Section, named_values, require_gone, value_field
from .parts import rename_part
from .times import distribute

_IDS = ("at", "point")
"""The arguments of actions that are tuples, which JSON carries as lists."""
_DROPPED_WHEN_EMPTY = (
    "standby",
    "detection",
    "maintenance",
    "parameters",
    "measures",
    "crews",
    "positions",
    "gates",
    "in",
    "out",
    "inhibit",
)


class View(ABC):
    """The system or one sub-model, with at most one item ``selected``.

    A change may leave another item selected, or ask with ``opened`` for another view.
    """

    kind: ClassVar[str]
    hint: ClassVar[str]
    """A line on how to use the canvas."""

    def __init__(self, study: EditedStudy, name: str, root: str = "") -> None:
        self.study, self.name, self.root = study, name, root
        self.selected: Id | None = None
        self.opened: tuple[str, str] | None = None

    @property
    def keys(self) -> Keys:
        return ("model",) if self.name == TOP else ("models", self.name, self.kind)

    @property
    def item(self) -> Id:
        """The selected one. A tool may be pressed twice before the page shows that there is none."""
        if not self.selected:
            raise InputError("select something first")
        return self.selected

    @abstractmethod
    def draw(self) -> Drawing: ...

    @abstractmethod
    def has(self, id: Id) -> bool:
        """Whether the item is there. One that was selected may have been typed away."""

    @abstractmethod
    def palette(self) -> list[Section]: ...

    @abstractmethod
    def tools(self) -> list[Button]: ...

    @abstractmethod
    def item_panel(self, id: Id) -> Panel: ...

    @abstractmethod
    def own_sections(self) -> list[Section]:
        """What the panel shows of the model itself while nothing is selected."""

    def panel(self) -> Panel:
        if self.selected:
            panel = self.item_panel(self.selected)
            if panel.keys != self.keys and (anchors := self.study.anchors(panel.keys)):
                note = f"A change here also shows wherever the text has *{' or *'.join(anchors)}."
                return replace(panel, sections=[Section(note=note), *panel.sections])
            return panel
        study, named = (
            self.study,
            Section("", [value_field(self.study, "Study", ("name",), "What it is called.")]),
        )
        if self.name != TOP:
            buttons = [
                Button("Make it the system", {"do": "promote"} if study.get("model") != self.name else None),
                Button("Delete sub-model", {"do": "discard"}),
            ]
            named = Section("", [Field("Name", {"do": "rename_view"}, self.name)], buttons)
        sections = [
            named,
            *self.own_sections(),
            named_values(
                study, "Parameters", ("parameters",), "parameter", "1", "Usable wherever a number is."
            ),
            named_values(study, "Crews", ("crews",), "crew", "1", "How many repairs each can do at once."),
        ]
        return Panel(self.name or "System", KINDS[self.kind], self.keys, sections)

    def tool(self, label: str, do: str, is_enabled: object, hint: str = "", **arguments: Any) -> Button:
        return Button(label, {"do": do, **arguments} if is_enabled else None, hint)

    def to_net_tool(self) -> Button:
        return self.tool("To net", "convert", True, "Add the equivalent Petri net to the study, and open it.")

    def do_fill(self, field: str, value: str | bool) -> None:
        """A field goes by its name, since an earlier change may have moved what it stands for."""
        for section in self.panel().sections:
            for each in section.fields:
                if field == "/".join(filter(None, (section.title, each.label))):
                    self.apply(each.action | {"value": value})
                    return
        raise InputError(f"{field} was not changed, since the panel had changed meanwhile")

    def apply(self, action: Action) -> None:
        arguments = {key: tuple(value) if key in _IDS and value else value for key, value in action.items()}
        getattr(self, f"do_{arguments.pop('do')}")(**arguments)

    def do_set(self, keys: Keys, value: str | bool, needed: bool = False) -> None:
        if isinstance(value, bool) or value.strip():
            self.study.set(keys, value if isinstance(value, bool) else typed_value(value))
        elif needed:
            raise InputError("a value is needed here")
        else:
            self.remove(keys)
            require_gone(self.study, keys)

    def remove(self, keys: Keys) -> None:
        """An optional mapping goes with its last key."""
        self.study.remove(keys)
        if len(keys) > 1 and keys[-2] in _DROPPED_WHEN_EMPTY and self.study.get(*keys[:-1]) == {}:
            self.study.remove(keys[:-1])

    def do_declare(self, keys: Keys, first: str, value: str) -> None:
        name = self.study.checked_name(value, self.study.mapping(*keys))
        self.study.set((*keys, name), typed_value(first))

    def do_distribute(self, keys: Keys, which: str, value: str) -> None:
        distribute(self.study, keys, which, value)

    def do_rename_view(self, value: str) -> None:
        self.name = rename_part(self.study, self.name, value)

    def do_promote(self) -> None:
        self.study.set(("model",), in_expression(self.name))

    def do_discard(self) -> None:
        if used := references.uses(self.study, self.name, references.of_part(self.study)):
            raise InputError(f"{self.name} is still used in {path_of(used[0])}")
        self.study.remove(("models", self.name))
        self.remove(("positions", self.name))
        self.opened = TOP, ""

    def do_convert(self) -> None:
        net = net_of(self.study.model(self.name))
        self.opened = self.study.add_submodel("spn", f"{self.name or 'system'}_net", net), ""

    def open_part(self, name: str | None) -> None:
        if name and self.study.kind(name):
            self.opened = name, ""
