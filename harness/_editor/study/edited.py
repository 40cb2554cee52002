"""The study in the editor, which may be half written."""

import unicodedata
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from typing import Any

from ...._base.document import Document, parse_document
from ...._base.errors import InputError
from ....models._internal import (
    KEYWORDS,
    DeclaredNames,
    Model,
    Name,
    checked_values,
    parse,
    read_model,
    unused_name,
    with_table,
)
from ..._study.text import StudyText

TOP = ""
"""The name under which `model` stands among the sub-models."""
KINDS = {
    "rbd": "block diagram",
    "network": "network",
    "fault_tree": "fault tree",
    "ctmc": "Markov chain",
    "spn": "Petri net",
}
NEW_TIMES = {"mttf": "8760h", "mttr": "8h"}
"""Of a component that is not from the palette, until its own are typed."""
_NEW_SUBMODELS: dict[str, tuple[str, Any]] = {
    "rbd": ("diagram", 1),
    "network": ("network", None),
    "fault_tree": ("tree", {"top": 0}),
    "ctmc": (
        "chain",
        {
            "up": ["working"],
            "transitions": [
                {"from": "working", "to": "failed", "mean": NEW_TIMES["mttf"]},
                {"from": "failed", "to": "working", "mean": NEW_TIMES["mttr"], "repair": True},
            ],
        },
    ),
    "spn": (
        "net",
        {
            "places": {"working": 1, "failed": 0},
            "transitions": {
                "fail": {"mean": NEW_TIMES["mttf"], "in": {"working": 1}, "out": {"failed": 1}},
                "repair": {
                    "mean": NEW_TIMES["mttr"],
                    "repair": True,
                    "in": {"failed": 1},
                    "out": {"working": 1},
                },
            },
            "up": "working > 0",
        },
    ),
}
_ENDS = ("source", "target")
_LONGEST_NAME = 200


class EditedStudy(StudyText):
    """``table`` is what `components_from` said when the file was opened. No other table is read.

    ``at`` is a time that the user asked about, which also stands for a mission time that is not set.
    """

    def __init__(self, text: str, file: str, table: Any = None, at: str = "") -> None:
        super().__init__(text, file)
        self._table, self.at = table, at.strip() or None

    def document(self) -> Document:
        return self._with_table(parse_document(self.text, self.file))

    def model(self, name: str) -> Model:
        """That of one view. A sub-model that is the whole of `model` also has its `startup`."""
        model, _ = read_model(self.document(), {}, self.at)
        return model if name in (TOP, self.get("model")) else model.submodel(name)

    def with_text(self, text: str) -> "EditedStudy":
        return EditedStudy(text, self.file or "", self._table, self.at or "")

    def structure_error(self) -> InputError | None:
        """Nothing is solved for it, not even a sub-model whose result is another's value."""
        try:
            _ = Model(checked_values(self.document())).formula
        except InputError as error:
            return error
        return None

    def _with_table(self, document: Document) -> Document:
        if document.data.get("components_from") not in (None, self._table):
            cause = "components_from: to read another table, save the study and start the editor again"
            raise document.error(("components_from",), cause)
        return with_table(document)

    @cached_property
    def _listed(self) -> dict[str, Any]:
        with suppress(InputError):
            table = Document({"components_from": self.get("components_from")}, self.file)
            return dict(self._with_table(table).data.get("components", {}))
        return {}

    def is_listed(self, name: str) -> bool:
        """Whether a component is in the table."""
        return name in self._listed

    @property
    def components(self) -> list[str]:
        return list(self._listed | self.mapping("components"))

    def component(self, name: str) -> dict[str, Any]:
        own = self.mapping("components", name)
        replaced = {mean for key, mean in (("failure", "mttf"), ("repair", "mttr")) if key in own}
        return {key: value for key, value in self._listed.get(name, {}).items() if key not in replaced} | own

    def is_component(self, name: str) -> bool:
        return name in self._listed or name in self.mapping("components")

    def kind(self, name: str) -> str | None:
        """A key of ``KINDS``; None if there is no such sub-model."""
        return (
            "rbd"
            if name == TOP
            else next((key for key in KINDS if key in self.mapping("models", name)), None)
        )

    @property
    def time_unit(self) -> str:
        return str(self.get("time_unit") or "h")

    @property
    def submodels(self) -> list[str]:
        return [name for name in self.mapping("models") if name and self.kind(name)]

    @property
    def names(self) -> set[str]:
        """Every name that is declared for the whole study."""
        sections = ("models", "parameters", "common_causes", "crews")
        return {*self.components, *(name for section in sections for name in self.mapping(section))}

    def vocabulary(self, local: Collection[str] = ()) -> DeclaredNames:
        return DeclaredNames([*self.names, *local])

    def new_name(self, wanted: str, local: Collection[str] = ()) -> str:
        """One that no gate, junction, source or target has either, since a component would take its place."""
        taken = {*self.names, *local}
        for name in self.submodels:
            taken |= self.mapping("models", name, "fault_tree", "gates").keys()
            taken |= set(map(str, self.sequence("models", name, "network", "junctions")))
            taken |= {str(self.mapping("models", name, "network").get(end, "")) for end in _ENDS}
        return unused_name(wanted, taken)

    def checked_name(self, typed: str, local: Collection[str] = ()) -> str:
        """A name that the user chose."""
        name = unicodedata.normalize("NFC", " ".join(typed.split()))
        if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable() or "`" in name or "->" in name:
            raise InputError(f"a name has 1 to {_LONGEST_NAME} printable characters, and no ` or ->")
        if name.lower() in KEYWORDS or name.replace(".", "").isdecimal():
            raise InputError("a number or a word of the expression language cannot be a name")
        if self.new_name(name, local) != name:
            raise InputError(f"{name!r} is taken")
        return name

    def add_component(self, wanted: str, values: dict[str, Any]) -> str:
        self.set(("components", name := self.new_name(wanted)), values)
        return name

    def add_submodel(self, kind: str, wanted: str = "", content: Any = None) -> str:
        """With no ``content``, the smallest that can be solved."""
        usual, smallest = _NEW_SUBMODELS[kind]
        if kind == "network":
            ends = {end: unused_name(end, self.names) for end in _ENDS}
            smallest = {**ends, "links": [" -> ".join(ends.values())]}
        self.set(
            ("models", name := self.new_name(wanted or usual)),
            {kind: smallest if content is None else content},
        )
        return name


def in_expression(name: str) -> str:
    """A declared name as an expression holds it."""
    words = name.replace("-", " ").split(" ")
    with suppress(ValueError):
        if all(word.isalnum() or word.isidentifier() for word in words) and parse(
            name, DeclaredNames([name])
        ) == Name(name):
            return name
    return f'"{name}"' if "`" in name else f"`{name}`"
