"""An Open-PSA model in several files: those that are given together, and those that `xi:include` names."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

from ..._base.text import read_text
from .draft import Draft
from .markup import Element, parse_xml

MAX_FILES = 1000
"""A judgement: more than a plant has systems."""
_NOT_ONE_MODEL = "only Open-PSA files can be given together as one model"
_POINTER = re.compile(r"xpointer\(((?:/[\w*-]+)+)\)")


def join_files(root: Element, others: Sequence[Path], draft: Draft) -> None:
    """Put all the other files' definitions under ``root``. Each file is read once, and nothing is fetched."""
    seen = {Path(draft.file).resolve()}

    def parse(path: Path, line: int | None) -> Element:
        if path.resolve() in seen or len(seen) >= MAX_FILES:
            cause = (
                "is in the model twice"
                if path.resolve() in seen
                else f"is beyond the limit of {MAX_FILES:,} files"
            )
            raise draft.error(f"{path} {cause}", line)
        seen.add(path.resolve())
        text = unicodedata.normalize("NFC", read_text(path))
        offset = draft.add_file(str(path))
        if not text.lstrip().startswith("<"):
            raise draft.error(_NOT_ONE_MODEL, offset)
        return parse_xml(text, str(path), offset)

    pending = [(element, Path(draft.file)) for element in _includes([root])]
    for path in others:
        if (other := parse(path, None)).tag != root.tag:
            raise draft.error(_NOT_ONE_MODEL, other.line)
        pending += [(element, path) for element in _includes([other])]
        root.children += _adopted(other.children, root)
    for include, within in pending:
        path = within.parent / unquote(href := include.attributes.get("href", ""))
        if re.match(r"\w\w+:|//", href) or include.attributes.get("parse", "xml") != "xml":
            raise draft.error(f"only a local XML file can be included, not {href[:80]!r}", include.line)
        if "\0" in str(path) or not path.is_file():
            raise draft.error(f"there is no file {path} to include", include.line)
        chosen = _pointed_at(parse(path, include.line), include, draft)
        assert include.parent
        at = include.parent.children.index(include)
        include.parent.children[at : at + 1] = _adopted(chosen, include.parent)
        pending += [(element, path) for element in _includes(chosen)]


def _includes(elements: list[Element]) -> list[Element]:
    return [each for element in elements for each in element.walk() if each.tag.endswith(":include")]


def _adopted(children: list[Element], parent: Element) -> list[Element]:
    for child in children:
        child.parent = parent
    return children


def _pointed_at(root: Element, include: Element, draft: Draft) -> list[Element]:
    """The elements that a path such as ``xpointer(/opsa-mef/*)`` picks; by default the file's definitions."""
    if "xpointer" not in include.attributes:
        return root.children if root.tag == "opsa-mef" else [root]
    if not (pointer := _POINTER.fullmatch(include.attributes["xpointer"].strip())):
        raise draft.error("an xpointer must be a plain path, such as xpointer(/opsa-mef/*)", include.line)
    chosen = [Element("", {}, 0, None, [root])]
    for step in pointer[1].split("/")[1:]:
        chosen = [child for element in chosen for child in element.children if step in ("*", child.tag)]
    return chosen
