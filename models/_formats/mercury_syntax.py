"""The outline of a Mercury script: statements and the blocks that hold them, each with its line.

Only the brackets, quotes and semicolons matter here, so a slip in a part that is not read does no harm.
"""

import re
from dataclasses import dataclass, field

from .draft import Draft

MAX_DEPTH = 50
"""Nested blocks. A judgement: a script needs a handful, so more means unbalanced brackets."""

_QUOTES = str.maketrans("\u201c\u201d", '""')
_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_STRUCTURE = re.compile(r'"[^"{}]*(?:\{[^"{}]*\}[^"{}]*)*"|[{};]')
_NESTING = re.compile(r'"[^"]*"|[(\[\]),]')
_NAMED = re.compile(r"(\w+)\s*=(?!=)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Statement:
    """Text up to a semicolon, or the heading of a block, which then has a ``body``."""

    text: str
    line: int
    body: list["Statement"] | None = field(default=None, repr=False)

    def part(self, start: int, stop: int | None = None) -> "Statement":
        """A stretch of the text, trimmed, with the line on which it begins."""
        text = self.text[start:stop]
        start += len(text) - len(text.lstrip())
        return Statement(text.strip(), self.line + self.text.count("\n", 0, start))

    def group(self, match: re.Match[str], number: int) -> "Statement":
        return self.part(*match.span(number)) if match[number] else Statement("", self.line)

    @property
    def unquoted(self) -> str:
        return self.text.strip('"')

    def items(self) -> list["Statement"]:
        """What commas outside brackets and quotes set apart."""
        items, start, depth, line = [], 0, 0, self.line
        for mark in _NESTING.finditer(self.text + ","):
            depth += (mark[0] in "([") - (mark[0] in ")]")
            if mark.end() > len(self.text) or (mark[0] == "," and not depth):
                text = self.text[start : mark.start()]
                items.append(Statement(text, line).part(0))
                start, line = mark.end(), line + text.count("\n")
        return [item for item in items if item.text]

    def assignment(self) -> tuple[str, "Statement"] | None:
        named = _NAMED.fullmatch(self.text) if self.body is None else None
        return (named[1], self.group(named, 2)) if named else None


def outline(text: str, draft: Draft) -> list[Statement]:
    """The top-level statements. A `main` that is never closed ends with the file."""
    text = _COMMENT.sub(_blank, text.translate(_QUOTES))
    top: list[Statement] = []
    opened = [Statement("", 1, top)]
    start, line = 0, 1
    for mark in _STRUCTURE.finditer(text + ";"):
        if mark[0] not in ("{", "}", ";"):
            continue
        written = text[start : mark.start()]
        statement, body = Statement(written, line).part(0), opened[-1].body
        start, line = mark.end(), line + written.count("\n")
        assert body is not None
        if mark[0] == "{":
            body.append(Statement(statement.text, statement.line, []))
            opened.append(body[-1])
            if len(opened) > MAX_DEPTH:
                raise draft.error(f"blocks are nested deeper than the limit of {MAX_DEPTH}", line)
        elif statement.text:
            body.append(statement)
        if mark[0] == "}" and len(opened) > 1:
            opened.pop()
    if len(opened) > 1 and opened[1].text != "main":
        raise draft.error(f"the `{{` of {opened[1].text[:40]} is never closed", opened[1].line)
    return top


def _blank(match: re.Match[str]) -> str:
    return match[0] if match[0].startswith('"') else " " + "\n" * match[0].count("\n")
