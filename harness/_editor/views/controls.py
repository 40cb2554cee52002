"""The fields and buttons that the page shows. Each carries the action that the page sends back."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...._base.document import Keys, path_of, value_at
from ...._base.errors import InputError
from ...._base.yaml_editing import flow_text
from ..study.edited import EditedStudy

Action: TypeAlias = dict[str, Any]
"""Under ``do``, the view's method without its ``do_``. The rest are its arguments."""


@dataclass(frozen=True)
class Field:
    """A box to type in, to tick or, with ``options``, to choose from. Its action gets the new ``value``.

    An error message that starts with its ``path`` is shown under it.
    """

    label: str
    action: Action
    value: str | bool = ""
    hint: str = ""
    path: str = ""
    options: list[tuple[str, str]] | None = None


@dataclass(frozen=True)
class Button:
    """With no ``action`` it is disabled."""

    label: str
    action: Action | None
    hint: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Section:
    title: str = ""
    fields: list[Field] = field(default_factory=list)
    buttons: list[Button] = field(default_factory=list)
    note: str = ""
    is_folded: bool = False


@dataclass(frozen=True)
class Panel:
    """What is selected, which stands at ``keys`` in the file."""

    title: str
    kind: str
    keys: Keys
    sections: list[Section]


def shown(value: Any) -> str:
    return "" if value is None else value.strip() if isinstance(value, str) else flow_text(value)


def value_of(study: EditedStudy, keys: Keys) -> Any:
    """A component's value may come from its table."""
    if keys[0] == "components":
        return value_at(study.component(str(keys[1])), keys[2:])
    return study.get(*keys)


def require_gone(study: EditedStudy, keys: Keys) -> None:
    if value_of(study, keys) is not None:
        raise InputError(f"{keys[-1]} is in the table under components_from, and can only be removed there")


def value_field(study: EditedStudy, label: str, keys: Keys, hint: str = "", needed: bool = False) -> Field:
    """Emptying it removes the key, unless that is ``needed``."""
    action = {"do": "set", "keys": keys, "needed": needed}
    return Field(label, action, shown(value_of(study, keys)), hint, path_of(keys))


def choice_field(study: EditedStudy, label: str, keys: Keys, names: list[str], hint: str = "") -> Field:
    value = shown(value_of(study, keys))
    options = [(name, name or "none") for name in dict.fromkeys(["", *names, value])]
    return Field(label, {"do": "set", "keys": keys}, value, hint, path_of(keys), options)


def name_field(name: str) -> Field:
    return Field("Name", {"do": "rename"}, name, "Every mention in the model follows.")


def named_values(study: EditedStudy, title: str, keys: Keys, thing: str, first: str, note: str) -> Section:
    """A mapping such as `parameters`, to which entries can be added with a ``first`` value."""
    fields = [
        value_field(study, name, (*keys, name), "Empty it to remove it.") for name in study.mapping(*keys)
    ]
    fields.append(
        Field(f"New {thing}", {"do": "declare", "keys": keys, "first": first}, hint="Type its name.")
    )
    return Section(title, fields, note=note, is_folded=len(fields) == 1)
