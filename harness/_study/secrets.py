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
    r"|https?://([^/\s:@]+)@"  # a token in the place of a user
    r"|[?&][\w-]*(?:token|key|secret|password|pass|pwd|auth|sig|signature)=([^&\s\"']+)",
    re.IGNORECASE,
)
_VARIABLE = re.compile(r"\$\{\w+\}")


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
            if isinstance(value, dict):
                return {key: hide(item, (*keys, key)) for key, item in value.items()}
            if isinstance(value, list):
                return [hide(item, (*keys, index)) for index, item in enumerate(value)]
            if not _is_lab(keys) or value is None:
                return value
            text = str(value)
            return value if (hidden := literal.scrub(text)) == text else hidden

        return {key: hide(value, (key,)) for key, value in data.items()}


def _is_lab(keys: Keys) -> bool:
    of_a_component = fold(keys[0]) == "components" and len(keys) > 2 and fold(keys[2]) in COMPONENT_LAB_KEYS
    return of_a_component or fold(keys[0]) in LAB_KEYS


def _secret_values(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        yield value.get_secret_value()
    elif isinstance(value, str):
        for match in _IN_URL.finditer(value):
            secret = match[1] or match[2] or match[3]
            if not _VARIABLE.fullmatch(secret) and not (secret[0] == "$" and secret[1:] in os.environ):
                yield from (secret, unquote(secret))
    elif isinstance(value, BaseModel | dict):
        for _, item in value.items() if isinstance(value, dict) else value:
            yield from _secret_values(item)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _secret_values(item)


def hides_secrets(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(hides_secrets, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and HIDDEN in value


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
