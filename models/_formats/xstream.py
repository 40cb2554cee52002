"""XML that the XStream library dumps from a program's objects.

An object is written once, and later named by a relative path.
"""

import re

from .draft import Draft
from .markup import Element

_STEP = re.compile(r"([^\[\]]+)(?:\[([1-9][0-9]{0,8})\])?")


def class_of(element: Element) -> str:
    return element.attributes.get("class", element.tag).rpartition(".")[2]


class Dump:
    """An XStream dump, navigated with its references resolved."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._by_tag: dict[tuple[Element, str], list[Element]] = {}

    def resolve(self, element: Element) -> Element:
        path = element.attributes.get("reference")
        if path is None:
            return element
        found: Element | None = element
        for step in path.split("/"):
            if found is not None and step != ".":
                found = found.parent if step == ".." else self._child(found, step)
        if found is None or "reference" in found.attributes:
            raise self._draft.error(f"the reference of <{element.tag}> leads nowhere", element.line)
        return found

    def find(self, element: Element, path: str) -> Element | None:
        for step in path.split("/"):
            if (child := self._child(element, step)) is None:
                return None
            element = self.resolve(child)
        return element

    def items(self, element: Element, path: str) -> list[Element]:
        holder = self.find(element, path)
        return [self.resolve(child) for child in holder.children] if holder else []

    def text(self, element: Element, *paths: str) -> tuple[str, int] | None:
        """The first of ``paths`` that holds text, and its line."""
        found = (self.find(element, path) for path in paths)
        return next(((each.text, each.line) for each in found if each and each.text), None)

    def needed(self, element: Element, *paths: str) -> tuple[str, int]:
        if found := self.text(element, *paths):
            return found
        raise self._draft.error(f"this {class_of(element)} has no <{paths[-1]}>", element.line)

    def _child(self, element: Element, step: str) -> Element | None:
        if not (parts := _STEP.fullmatch(step)):
            return None
        if (element, parts[1]) not in self._by_tag:
            self._by_tag[element, parts[1]] = element.all(parts[1])
        siblings, index = self._by_tag[element, parts[1]], int(parts[2] or 1) - 1
        return siblings[index] if index < len(siblings) else None
