"""Read a user's file as text, detecting its encoding, and replace it safely."""

import codecs
import logging
import os
import re
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

MAX_BYTES = 64 << 20
_CODE_PAGES = ("cp1252", "latin-1")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""")
_PACKED = (b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
"""How gzip, bzip2, xz and zstd files begin."""

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def is_workbook(path: Path) -> bool:
    """Whether it is an Excel file and not text. Told by the first bytes, whatever the name."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError("this is an old or an encrypted Excel file: save it as plain xlsx or as CSV", path)
    return magic == b"PK\x03\x04"


def read_text(path: str | PathLike[str], encoding: str | None = None, *, max_bytes: int = MAX_BYTES) -> str:
    """Read a text file as editors and spreadsheets save it.

    Every line of the result ends in a plain newline.
    """
    too_large = InputError(f"the file is larger than the limit of {_size(max_bytes)}", path)
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > max_bytes:
                raise too_large
            raw = file.read() if Path(path).is_file() else _from_a_pipe(file, max_bytes)
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except IsADirectoryError:
        raise InputError("this is a folder, not a file", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    if len(raw) > max_bytes:
        raise too_large
    if raw.startswith(_PACKED):
        raise InputError("this file is compressed: unpack it first", path)
    guessed, encoding = not encoding, encoding or detect_encoding(raw)
    if guessed and encoding in _CODE_PAGES:
        if declared := _DECLARED.match(raw):
            encoding = declared[1].decode()
        elif _is_damaged_utf8(raw):
            encoding = "utf-8"
        else:
            logging.getLogger("ninelab").warning(
                f"{path}: not UTF-8, so its letters are read as Western European"
            )
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise InputError(f"{encoding!r} is not a known text encoding", path) from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"this is not {encoding} text; save the file as UTF-8", path, line) from None
    if "\0" in text:
        raise InputError(
            "this is not a text file: it has a zero byte", path, text.count("\n", 0, text.index("\0")) + 1
        )
    text = text.lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def replace_file(path: Path, content: bytes) -> None:
    """Write a file whole or not at all. It keeps its permissions, and a link to it stays a link."""
    path = path.resolve()
    draft = path.with_name(f".{path.name[:200]}.{os.urandom(4).hex()}")
    mode = path.stat().st_mode & 0o7777 if path.exists() else None
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode or 0o666)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            draft.chmod(mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _size(count: int) -> str:
    return f"{count >> 30} GiB" if count >> 30 else f"{count >> 20} MiB"


def _from_a_pipe(file: BinaryIO, max_bytes: int) -> bytes:
    """A block at a time: asking for the limit at once would reserve that much memory."""
    raw = bytearray()
    while len(raw) <= max_bytes and (block := file.read(1 << 20)):
        raw += block
    return bytes(raw)


def read_start(path: Path, size: int) -> str | None:
    """The whole lines within the first ``size`` bytes of a file; None unless they are plainly UTF-8."""
    with path.open("rb") as file:
        raw = file.read(size)
    try:
        text = raw[: raw.rfind(b"\n") + 1].decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        return None
    return None if "\0" in text or "\r" in text else text


def _is_damaged_utf8(raw: bytes) -> bool:
    """Text in a code page is seldom right as UTF-8 by chance, so mostly right means a stray byte."""
    text = raw.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


def detect_encoding(raw: bytes) -> str:
    """Name the encoding of a file, or of its first part.

    A byte-order mark settles it. Without one, zero bytes in every other place mean UTF-16, and what is
    not UTF-8 is taken for the Western Windows code page. Digits and keys read the same in any code page.
    """
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if raw.isascii():
        return "utf-8"
    for encoding in ("utf-8", "cp1252"):
        try:
            codecs.getincrementaldecoder(encoding)().decode(raw)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"
