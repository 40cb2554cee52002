"""A study file under construction, whose values keep the line numbers of the imported file."""

import re
from dataclasses import dataclass, field
from typing import Any

from ..._base.document import Document, Keys
from ..._base.errors import InputError
from ..._base.lines import Lines

_FILE_LINES = 10**9
"""More than any file that is read has."""


@dataclass
class Draft:
    """The data of a study file that an importer is writing.

    ``notes`` tell the user what was left out, and what was taken to mean what. The lines of a model in
    several files are numbered on from one file to the next.
    """

    file: str
    data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _lines: Lines = field(default_factory=lambda: Lines(1))
    _starts: dict[int, str] = field(default_factory=dict)
    """For each further file, the number that comes before its first line."""

    def add_file(self, file: str) -> int:
        """The number to add to the lines of a further file."""
        start = (len(self._starts) + 1) * _FILE_LINES
        self._starts[start] = file
        return start

    def where(self, line: int) -> str:
        """``line 7``, with the file if there are several."""
        place = self._place(line)
        return f"line {place.line}" + f" of {place.file or self.file}" * bool(self._starts)

    def _place(self, line: int) -> Lines:
        return Lines(line % _FILE_LINES, file=self._starts.get(line - line % _FILE_LINES))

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
            holder, place = holder[key], place.inner.setdefault(key, self._place(line))
        place.line, place.file = line % _FILE_LINES, self._place(line).file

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
        place = self._place(line or 0)
        return InputError(cause, place.file or self.file, place.line or None)

    def note(self, text: str, line: int | None = None) -> None:
        self.notes.append(text if line is None else f"{self.where(line)}: {text}")


def quoted(name: str) -> str:
    """A name as an expression holds it."""
    return name if name.isidentifier() else f"`{name}`"


def identifier(name: str, otherwise: str) -> str:
    """A name that an expression can hold without quotes."""
    word = re.sub(r"\W+", "_", name).strip("_")
    return word if word and not word[0].isdigit() else otherwise
