"""Finding and renaming every mention of a name in a study."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, Literal, NamedTuple, TypeAlias

from ...._base.document import Keys
from ...._base.units import PLAIN_NUMBER
from ....models._internal import ARROW, COMPONENT_LAB_KEYS, LAB_KEYS, DeclaredNames
from .edited import EditedStudy, in_expression

Form: TypeAlias = Literal["name", "path", "expression", "variable", "owner", "throughput"]
"""How a text may mention a name: as all of it, between arrows, anywhere in an expression, there with no
dot after it, before a dot as in ``ups.mttf``, or as the argument of ``throughput``."""
Scope: TypeAlias = Callable[[Keys, bool], Form | None]
"""For the value at some keys, or for the last of those keys itself, the form of a mention there."""

_TOKEN = re.compile(
    rf"""(?P<quote>[`"'])(?P<quoted>.+?)(?P=quote)|{PLAIN_NUMBER}(?:\s*(?!(?i:and|x?or)\b)[^\W\d_]+)?"""
    r"|\.\w+|(?P<word>\w+)(?!\w|\s*\()|\w+|.",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"\.[^\W\d]")
_THROUGHPUT = re.compile(r"throughput\s*\(\s*$", re.IGNORECASE)


class _Mention(NamedTuple):
    keys: Keys
    is_key: bool
    renamed: str


def of_part(study: EditedStudy) -> Scope:
    """Where a component or a sub-model is named."""

    def form(keys: Keys, is_key: bool) -> Form | None:
        words = [key for key in keys if isinstance(key, str)]
        if keys[0] in (*LAB_KEYS, "name", "description", "components_from"):
            return None
        if keys[0] == "components" and len(keys) > 2 and keys[2] in COMPONENT_LAB_KEYS:
            return None
        if keys[0] == "positions":
            return "name" if is_key and (len(keys) == 2 or study.kind(str(keys[1])) == "network") else None
        if is_key:
            is_declared = len(keys) == 2 and keys[0] in ("components", "models")
            is_listed = keys[0] in ("costs", "energy") and len(keys) > 2
            if is_declared or (is_listed and keys[-2] in ("per_repair", "per_visit", "devices", "loads_kw")):
                return "name"
            return "owner" if keys[0] in ("scenarios", "uncertainty") else None
        kind = keys[2] if keys[0] == "models" and len(keys) > 2 else None
        if keys == ("model",) or kind in ("rbd", "fault_tree"):
            return "expression"
        if kind == "network" or (keys[0] == "energy" and words[-1] == "paths"):
            return "path"
        is_label = keys[0] in ("components", "common_causes", "redundancy")
        return "name" if is_label and words[-1] in ("runs_on", "for", "members") else "owner"

    return form


def of_local(submodel: str, form: Callable[[Keys, bool], Form | None]) -> Scope:
    """Where a name of one sub-model is mentioned. ``form`` gets the keys below its `spn` or `ctmc`."""

    def scoped(keys: Keys, is_key: bool) -> Form | None:
        if keys[:2] == ("positions", submodel) and len(keys) == 3:
            return "name" if is_key else None
        return form(keys[3:], is_key) if keys[:2] == ("models", submodel) and len(keys) > 3 else None

    return scoped


def uses(study: EditedStudy, name: str, scope: Scope, local: Collection[str] = ()) -> list[Keys]:
    """Where the name stands, but for its own declaration and its position."""
    declarations = (("components", name), ("models", name))
    mentions = _mentions(study, name, f"{name}_", scope, local)
    return [
        each.keys for each in mentions if each.keys[:2] not in declarations and each.keys[0] != "positions"
    ]


def not_in_structures(study: EditedStudy, names: list[str]) -> list[str]:
    """Those of the components and sub-models that no block diagram, network or fault tree has."""
    scope, vocabulary, found = of_part(study), study.vocabulary(), set[str | None]()
    for keys, is_key, text in _texts(study.mapping("models"), ("models",)):
        if (form := scope(keys, is_key)) == "path":
            found.update(ARROW.split(text.strip()))
        elif form == "expression":
            found.update(name for name, _, _ in _tokens(text, vocabulary))
    return [name for name in names if name not in found]


def rename(study: EditedStudy, old: str, new: str, scope: Scope, local: Collection[str] = ()) -> None:
    """Values come first, and then keys from the inside out, so that each is found where it was."""
    for keys, is_key, renamed in sorted(
        _mentions(study, old, new, scope, local), key=lambda each: (each.is_key, -len(each.keys))
    ):
        if not is_key:
            study.set(keys, renamed)
        elif keys[-1] in study.mapping(*keys[:-1]):  # An alias has followed its anchor.
            study.rename(keys, renamed)


def _mentions(study: EditedStudy, old: str, new: str, scope: Scope, local: Collection[str]) -> list[_Mention]:
    vocabulary = study.vocabulary(local)
    return [
        _Mention(keys, is_key, renamed)
        for keys, is_key, text in _texts(study.data, ())
        if old in text
        and (form := scope(keys, is_key))
        and (renamed := _renamed(text, old, new, form, vocabulary, is_key)) != text
    ]


def _texts(value: Any, keys: Keys) -> Iterator[tuple[Keys, bool, str]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield (*keys, key), True, key
            yield from _texts(item, (*keys, key))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _texts(item, (*keys, index))
    elif isinstance(value, str | int) and not isinstance(value, bool):
        yield keys, False, str(value)


def _renamed(text: str, old: str, new: str, form: Form, vocabulary: DeclaredNames, is_key: bool) -> str:
    if form == "name":
        return new if text == old else text
    if form == "path":
        pieces = ARROW.split(text.strip())
        renamed = [new if piece == old else piece.strip() for piece in pieces]
        return " ".join(renamed) if old in pieces else text
    if is_key:
        return new + text.removeprefix(old) if text.startswith(f"{old}.") else text
    return "".join(
        in_expression(new) if name == old and form in _forms(text, start, end) else text[start:end]
        for name, start, end in _tokens(text, vocabulary)
    )


def _tokens(text: str, vocabulary: DeclaredNames) -> Iterator[tuple[str | None, int, int]]:
    """Each piece of an expression: the name that it is, if any, and where it starts and ends."""
    end = 0
    while (start := end) < len(text):
        if name := vocabulary.match(text, start):
            end += len(name)
        else:
            token = _TOKEN.match(text, start)
            assert token
            name, end = token["quoted"] or token["word"], token.end()
        yield name, start, end


def _forms(text: str, start: int, end: int) -> tuple[Form, ...]:
    if _THROUGHPUT.search(text, max(0, start - 30), start):
        return ("throughput",)
    return "expression", "owner" if _ATTRIBUTE.match(text, end) else "variable"
