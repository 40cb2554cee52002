"""Keeping secrets out of everything that is written, and finding them again to restore."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from pydantic import BaseModel, SecretStr

from ..._base.document import Document, Keys, fold
from ...models._internal import COMPONENT_LAB_KEYS, LAB_KEYS

HIDDEN = "<secret>"
_SHORTEST = 4  # a shorter secret is hidden only where it stands as a word of its own
_IN_URL = re.compile(
    r"://[^/\s:@]*:([^/\s]+)@"  # a password
    r"|(?:https?|rtsps?)://([^/\s:@]+):?@"  # a token in the place of a user
    r"|[?&][\w-]*(?:token|key|secret|pass(?:w(?:or)?d)?|pwd|auth|sig|signature|credential)=([^&\s\"']+)",
    re.IGNORECASE,
)
"""What is secret in any address. A fault's own address is otherwise shown, since people must check it."""
_VARIABLE = re.compile(r"\$\{\w+\}")
_PARAMETERS = re.compile(r"""(?:://|^\$\{\w+\})[^\s?#;]*((?:[?#]|;(?=\w+=))(?:[^\s"']|["'](?=[^\s;|)]))+)""")
"""All that follows the path of an address. In a command it ends at a space or a closing quote."""
_PARAMETER = re.compile(r"([?#;&])([\w.\[\]-]+=(?![=&]|$))?([^#;&]+)")


@dataclass(frozen=True)
class Secrets:
    """Each secret value, with what is shown in its place: ``${NAME}`` if it came from the environment."""

    shown_as: dict[str, str] = field(default_factory=dict, repr=False)
    declared: set[str] = field(default_factory=set, repr=False)
    """The values of secret options and the passwords in addresses, wherever they came from."""

    def add_variable(self, name: str, value: str) -> None:
        if len(value) >= _SHORTEST:
            self.shown_as[value] = f"${{{name}}}"

    def add_options(self, options: BaseModel) -> None:
        for value in _secret_values(options):
            if value:
                self.shown_as.setdefault(value, HIDDEN)
                self.declared.add(value)

    def add_probe(self, options: BaseModel) -> None:
        """In a probe's address every parameter's value is secret: no list of names would be complete."""
        for text in _texts(options):
            for found in _PARAMETERS.findall(text):
                self.shown_as[found] = self._without_values(found)

    def _without_values(self, parameters: str) -> str:
        def hidden(parameter: re.Match[str]) -> str:
            separator, name, value = parameter.groups("")
            shown = self.shown_as.get(value, value)
            return separator + name + (shown if _is_variable(shown) else HIDDEN)

        return _PARAMETER.sub(hidden, parameters)

    def scrub(self, text: str) -> str:
        if not text or not self.shown_as:
            return text
        pattern = "|".join(
            re.escape(value) if len(value) >= _SHORTEST else rf"(?<![\w.]){re.escape(value)}(?![\w.])"
            for value in sorted(self.shown_as, key=len, reverse=True)
        )
        return re.sub(pattern, lambda match: self.shown_as[match[0]], text)

    def redact(self, data: Mapping[str, Any]) -> dict[str, Any]:
        """A study's data with every literal secret replaced by ``<secret>``."""
        literal = Secrets(dict.fromkeys(self.declared, HIDDEN))

        def hide(value: Any, keys: Keys) -> Any:
            if value is not None and _is_body(keys) and not _VARIABLE.fullmatch(str(value)):
                return HIDDEN
            if isinstance(value, dict):
                return {key: hide(item, (*keys, key)) for key, item in value.items()}
            if isinstance(value, list):
                return [hide(item, (*keys, index)) for index, item in enumerate(value)]
            if not _is_lab(keys) or value is None:
                return value
            text = str(value)
            hidden = literal.scrub(text)
            for found in _PARAMETERS.findall(hidden) if _is_probe(keys) else ():
                hidden = hidden.replace(found, literal._without_values(found))
            return value if hidden == text else hidden

        return {key: hide(value, (key,)) for key, value in data.items()}


def _is_lab(keys: Keys) -> bool:
    of_a_component = fold(keys[0]) == "components" and len(keys) > 2 and fold(keys[2]) in COMPONENT_LAB_KEYS
    return of_a_component or fold(keys[0]) in LAB_KEYS


def _is_probe(keys: Keys) -> bool:
    within = keys[2:3] if fold(keys[0]) == "components" else keys[1:3]
    return _is_lab(keys) and any(fold(key) in ("probe", "probes", "guard") for key in within)


def _is_body(keys: Keys) -> bool:
    """The body of a probe's request, which may well be a login."""
    return _is_probe(keys) and fold(keys[-1]) in ("data", "json")


def _is_variable(text: str) -> bool:
    return bool(_VARIABLE.fullmatch(text)) or (text[0] == "$" and text[1:] in os.environ)


def _leaves(value: object) -> Iterator[object]:
    if isinstance(value, BaseModel | dict):
        for _, item in value.items() if isinstance(value, dict) else value:
            yield from _leaves(item)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _texts(value: object) -> Iterator[str]:
    return (leaf for leaf in _leaves(value) if isinstance(leaf, str))


def _secret_values(options: BaseModel) -> Iterator[str]:
    yield from (leaf.get_secret_value() for leaf in _leaves(options) if isinstance(leaf, SecretStr))
    for match in (match for text in _texts(options) for match in _IN_URL.finditer(text)):
        if not _is_variable(secret := match[1] or match[2] or match[3]):
            yield from (secret, unquote(secret))


def hides_secrets(value: object) -> bool:
    return any(HIDDEN in text for text in _texts(value))


def reveal(redacted: Any, original: Document, keys: Keys = ()) -> Any:
    """Undo ``redact``: each value that hides a secret is read again from the same place in ``original``,
    if that is still there."""
    if isinstance(redacted, dict):
        return {key: reveal(item, original, (*keys, key)) for key, item in redacted.items()}
    if isinstance(redacted, list):
        return [reveal(item, original, (*keys, index)) for index, item in enumerate(redacted)]
    if not hides_secrets(redacted):
        return redacted
    value: Any = original.data
    for key in keys:
        places = (
            dict(enumerate(value)) if isinstance(value, list) else value if isinstance(value, dict) else {}
        )
        value = places.get(key, {fold(name): item for name, item in places.items()}.get(fold(key)))
        if value is None:
            return redacted
    return value
