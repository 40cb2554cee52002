"""Where each value of a YAML text stands."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

_BLANKED = re.compile(r"[\t\u00a0]|^```\w*$|^[ \t]*//.*$", re.MULTILINE)
"""What the reader forgives and the parser does not. Spaces take its place, so that no offset changes."""


@dataclass(eq=False)
class Node:
    """A value in the text. ``start`` is at its anchor, if it has one, and ``end`` before any comment.

    The ``items`` of a mapping are its values, each with its ``key``. ``name`` is a scalar's text, or the
    anchor that an alias names.
    """

    kind: Literal["scalar", "alias", "mapping", "sequence"]
    start: int
    end: int
    anchor: str | None = None
    name: str = ""
    is_flow: bool = False
    key: "Node | None" = None
    items: list["Node"] = field(default_factory=list)

    def find(self, key: str | int) -> "Node | None":
        """The item that is written out here, and not merged in from an anchor."""
        if self.kind == "sequence":
            return self.items[key] if isinstance(key, int) and key < len(self.items) else None
        return next((item for item in self.items if item.key and item.key.name == key), None)

    def walk(self) -> Iterator["Node"]:
        yield self
        for item in self.items:
            yield from item.walk()


def locate(text: str) -> Node | None:
    """The top value of the text; None if it has none, or cannot be parsed."""
    for source in (text, _BLANKED.sub(lambda found: " " * len(found[0]), text)):
        for pure in (False, True):
            with suppress(YAMLError, UnicodeError):
                return _build(YAML(typ="safe", pure=pure).parse(source), source)
    return None


def _build(stream: Iterable[Any], text: str) -> Node | None:
    stack = [Node("sequence", 0, 0)]
    for event in stream:
        start, end = event.start_mark.index, event.end_mark.index
        if isinstance(event, events.ScalarEvent):
            end = start + len(text[start:end].rstrip())
            node = Node("scalar", start, end, event.anchor, unicodedata.normalize("NFC", event.value))
        elif isinstance(event, events.AliasEvent):
            node = Node("alias", start, end, name=event.anchor)
        elif isinstance(event, events.CollectionStartEvent):
            is_mapping = isinstance(event, events.MappingStartEvent)
            stack.append(Node("mapping" if is_mapping else "sequence", start, end, event.anchor))
            stack[-1].is_flow = bool(event.flow_style)
            continue
        elif isinstance(event, events.CollectionEndEvent):
            node = stack.pop()
            if node.kind == "mapping":
                node.items = _values(node.items, text)
            node.end = end if node.is_flow else node.items[-1].end
        else:
            continue
        stack[-1].items.append(node)
    return next((node for node in stack[0].items if node.start < node.end), None)


def _values(nodes: list[Node], text: str) -> list[Node]:
    """A key with no colon is the tail of the value before it, as in ``{mttf: 788,4 h}``."""
    values: list[Node] = []
    for key, value in zip(nodes[::2], nodes[1::2], strict=True):
        colon = text.find(":", key.end, value.start + 1)
        if colon < 0 and values:
            values[-1].end = key.end
            continue
        if value.start == value.end:
            value.start = value.end = max(colon + 1, key.end)
        value.key = key
        values.append(value)
    return values
