"""An XML parser that keeps line numbers. Entities are refused, so nothing is expanded or fetched."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from ..._base.errors import InputError

MAX_DEPTH = 2000
"""A judgement: room for deeply nested dumps of objects, against the cost of a malformed file."""
MAX_ELEMENTS = 2_000_000
"""A judgement: room for large fault trees, against the memory that one file may take."""


@dataclass(eq=False, slots=True)
class Element:
    """An XML element, with the line on which it starts."""

    tag: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None" = field(repr=False)
    children: list["Element"] = field(default_factory=list, repr=False)
    text: str = ""

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def walk(self) -> Iterator["Element"]:
        """This element and all below it, in the file's order."""
        pending = [self]
        while pending:
            element = pending.pop()
            yield element
            pending.extend(reversed(element.children))


def parse_xml(text: str, file: str, offset: int = 0) -> Element:
    """The root element of text that is already decoded, whatever encoding it declares.

    ``offset`` is added to each element's line.
    """
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    top = Element("", {}, 1, None)
    opened: list[tuple[Element, list[str]]] = [(top, [])]
    body = text.lstrip()
    blank_lines, count = text.count("\n", 0, len(text) - len(body)), 0

    def refuse(cause: str) -> InputError:
        return InputError(cause, file, parser.CurrentLineNumber + blank_lines)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if len(opened) > MAX_DEPTH:
            raise refuse(f"the XML is nested deeper than the limit of {MAX_DEPTH:,} levels")
        if (count := count + 1) > MAX_ELEMENTS:
            raise refuse(f"the XML has more than the limit of {MAX_ELEMENTS:,} elements")
        parent = opened[-1][0]
        parent.children.append(
            Element(tag, attributes, parser.CurrentLineNumber + blank_lines + offset, parent)
        )
        opened.append((parent.children[-1], []))

    def end(tag: str) -> None:
        element, pieces = opened.pop()
        element.text = "".join(pieces).strip()

    def entity(*declaration: object) -> None:
        raise refuse("XML entities are not accepted")

    def doctype(name: str, system: str | None, public: str | None, has_declarations: int) -> None:
        if has_declarations:
            raise refuse("XML entities, and other declarations in a DOCTYPE, are not accepted")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda piece: opened[-1][1].append(piece)
    parser.StartDoctypeDeclHandler, parser.SkippedEntityHandler = doctype, entity
    try:
        parser.Parse(body.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, file, error.lineno + blank_lines) from None
    return top.children[0]
