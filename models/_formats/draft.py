"""A study file under construction, whose values keep the line numbers of the imported file."""

import re
from dataclasses import dataclass, field
from typing import Any

from ..._base.document import Document, Keys
from ..._base.errors import InputError
from ..._base.yaml import Lines


@dataclass
class Draft:
    """The data of a study file that an importer is writing.

    ``notes`` tell the user what was left out, and what was taken to mean what.
    """

    file: str
    data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _lines: Lines = field(default_factory=lambda: Lines(1))

    @property
    def document(self) -> Document:
        return Document(self.data, self.file, self._lines)

    def put(self, keys: Keys, value: Any, line: int) -> None:
        """Set the value at ``keys``, making what lies on the way. A number as a key adds to a list."""
        holder: Any = self.data
        place = self._lines
        for key, following in zip(keys, (*keys[1:], None), strict=True):
            inner = value if following is None else [] if isinstance(following, int) else {}
            if isinstance(holder, dict):
                if following is None or key not in holder:
                    holder[key] = inner
            elif key == len(holder):
                holder.append(inner)
            place.inner = place.inner or {}
            holder, place = holder[key], place.inner.setdefault(key, Lines(line))
        place.line = line

    def add(self, keys: Keys, value: Any, line: int) -> None:
        """Like `put`, for something that may be defined only once."""
        if self.get(keys) is not None:
            raise self.error(f"{keys[-1]} is defined twice; also on line {self.document.line(keys)}", line)
        self.put(keys, value, line)

    def get(self, keys: Keys) -> Any:
        value: Any = self.data
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    def error(self, cause: str, line: int | None) -> InputError:
        return InputError(cause, self.file, line)

    def note(self, text: str, line: int | None = None) -> None:
        self.notes.append(text if line is None else f"line {line}: {text}")


def identifier(name: str, otherwise: str) -> str:
    """A name that an expression can hold without quotes."""
    word = re.sub(r"\W+", "_", name).strip("_")
    return word if word and not word[0].isdigit() else otherwise
