"""The one file that the editor reads and writes."""

import codecs
import hashlib
import os
import re
from collections import Counter
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from ..._base.document import MAX_BYTES, Document, parse_document
from ..._base.errors import InputError
from ..._base.text import detect_encoding, read_text, replace_file
from ...models._internal import Choices, import_model, recognise

_SUFFIXES = (".yaml", ".yml", ".json")
_NEW = "components:\nmodel: 1\n"
_LINE = re.compile(r"([^\r\n]*)(\r\n|\r|\n)")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class ChangedOnDisk(Exception):
    """The file is no longer the one that the page started from."""


class StudyFile:
    """A study, a file that is not there yet, or another tool's model, which is saved as a study beside it.

    A revision names the file's contents; that of a missing file is empty. ``table`` is what
    `components_from` said when the file was opened.
    """

    def __init__(self, given: Path) -> None:
        self.path, self._unsaved = given, _NEW
        self.table: Any = None
        if not given.exists():
            if given.suffix.lower() not in _SUFFIXES[:2]:
                raise InputError("no such file; the name of a new study ends in .yaml", given)
            if not given.absolute().parent.is_dir():
                raise InputError("its folder does not exist", given)
        elif not given.is_file():
            raise InputError("this is not a file", given)
        elif _is_foreign(given):
            names = (given.with_name(f"{given.stem}{f'-{n}' * (n > 1)}.yaml") for n in count(1))
            self.path = next(name for name in names if not os.path.lexists(name))
            self._unsaved = import_model(given).text
        else:
            text = read_text(given, max_bytes=MAX_BYTES)
            with suppress(InputError):
                self.table = parse_document(text).data.get("components_from")

    def revision(self) -> str:
        try:
            return hashlib.sha256(self.path.read_bytes()).hexdigest()
        except FileNotFoundError:
            return ""

    def read(self) -> tuple[str, str]:
        """The text and its revision. The revision is taken first, so a change meanwhile shows as one."""
        revision = self.revision()
        return read_text(self.path, max_bytes=MAX_BYTES) if revision else self._unsaved, revision

    def save(self, text: str, revision: str) -> str:
        """Write the text over the ``revision`` that it was made from, and give the new one.

        A file that is gone is made anew.
        """
        old, found = self.read()
        if found and found != revision:
            raise ChangedOnDisk
        if found and text == old:
            return found
        if found and not os.access(self.path, os.W_OK):
            raise InputError("the file is read-only", self.path)
        content = _like(self.path.read_bytes(), text) if found else text.encode()
        replace_file(self.path, content)
        return hashlib.sha256(content).hexdigest()


def _is_foreign(path: Path) -> bool:
    """A study that cannot be read is still opened, to be mended. Any other file must be one that is read."""
    try:
        return not isinstance(recognise(path, Choices()), Document)
    except InputError:
        if path.suffix.lower() in _SUFFIXES:
            return False
        raise


def _like(original: bytes, text: str) -> bytes:
    """In the original's encoding if that has all the letters, and with each line's own ending."""
    mark = next((mark for mark in _MARKS if original.startswith(mark)), b"")
    encoding = _MARKS.get(mark) or detect_encoding(original)
    lines = _LINE.findall(original[len(mark) :].decode(encoding, "replace"))
    usual = Counter(ending for _, ending in lines).most_common(1)[0][0] if lines else "\n"
    endings = dict(lines)
    text = _LINE.sub(lambda line: line[1] + endings.get(line[1], usual), text)
    try:
        return mark + text.encode(encoding)
    except UnicodeEncodeError:
        return text.encode()
