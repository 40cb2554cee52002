"""A study file's text, changed one value at a time."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from typing import Any

from ..._base.document import Document, Keys, fold, value_at
from ..._base.errors import InputError
from ..._base.units import PLAIN_NUMBER
from ..._base.yaml import parse_yaml
from ..._base.yaml_editing import YamlText
from ...models._internal import LISTED_KEYS, ModelFile


def typed_value(text: str) -> Any:
    """What a value that someone typed stands for: a number, a list, a mapping, or else the text itself."""
    text = unicodedata.normalize("NFC", text).strip()
    if text.startswith(("{", "[")) or re.fullmatch(rf"-?{PLAIN_NUMBER}", text):
        return parse_yaml(text, None)[0]
    return text


class StudyText:
    """Keys are given as the manual spells them, whatever their letter case in the file.

    The study need not be valid, but its YAML must be.
    """

    def __init__(self, text: str, file: str | None = None) -> None:
        self._yaml = YamlText(text, file, LISTED_KEYS)
        self._read: tuple[object, dict[str, Any]] = (None, {})

    @property
    def text(self) -> str:
        return self._yaml.text

    @property
    def file(self) -> str | None:
        return self._yaml.file

    @property
    def data(self) -> dict[str, Any]:
        if self._read[0] is not self._yaml.data:
            self._read = self._yaml.data, deepcopy(self._yaml.data)
            with suppress(InputError):  # Checking is what mends the letter case.
                Document(self._read[1]).validate(ModelFile)
        return self._read[1]

    def get(self, *keys: str | int) -> Any:
        return value_at(self.data, keys)

    def mapping(self, *keys: str | int) -> dict[str, Any]:
        """Empty if something else stands there."""
        return found if isinstance(found := self.get(*keys), dict) else {}

    def sequence(self, *keys: str | int) -> list[Any]:
        """Empty if something else stands there."""
        return found if isinstance(found := self.get(*keys), list) else []

    def set(self, keys: Keys, value: Any, after: Sequence[str] = ()) -> None:
        if self.get(*keys) != value or value is None:
            self._yaml.set(self._as_written(keys), value, after)

    def append(self, keys: Keys, value: Any) -> int:
        """Add to a list, and give the new item's index."""
        self.set((*keys, index := len(self.sequence(*keys))), value)
        return index

    def remove(self, keys: Keys) -> None:
        self._yaml.remove(self._as_written(keys))

    def rename(self, keys: Keys, name: str) -> None:
        self._yaml.rename(self._as_written(keys), name)

    def anchors(self, keys: Keys) -> list[str]:
        return self._yaml.anchors(self._as_written(keys))

    def _as_written(self, keys: Keys) -> Keys:
        written: Keys = ()
        for index, key in enumerate(keys):
            holder, mended = value_at(self._yaml.data, written), self.mapping(*keys[:index])
            if key in mended and key not in holder:
                key = next(name for name in holder if name not in mended and fold(name) == key)
            written += (key,)
        return written
