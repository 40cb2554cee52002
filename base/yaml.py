"""YAML 1.2 and JSON text to plain data, with the line of every key.

The data is built here from the parser's events. That is several times faster than a round-trip loader, needs
no recursion, and is the place to bound aliases and to notice a comma that YAML took for a separator.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from .errors import InputError
from .lines import Lines
from .units import PLAIN_NUMBER

MAX_DEPTH = 50
MAX_VALUES = 2_000_000  # with every alias counted as a copy

_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FLOAT = re.compile(rf"[-+]?(?=.*[.eE]){PLAIN_NUMBER}")
_HARD_SPACES = re.compile(r"^[ \u00a0-]+|:\u00a0", re.MULTILINE)
_FOREIGN_LINE = re.compile(r"^(?:```\w*|[ \t]*//.*)$", re.MULTILINE)  # a Markdown fence, a comment in JSON
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_INDENT = re.compile(r"^[ \t]+", re.MULTILINE)
_TAB_GAP = re.compile(r"(?<=[:,-])\t+|(?<![ \t])[ \t]++(?=#|$)", re.MULTILINE)


@dataclass(slots=True)
class _Item:
    """A parsed value, with its place in the text and its size once aliases are expanded."""

    value: Any
    line: int
    inner: dict[str | int, Lines] | None = None
    size: int = 1
    depth: int = 0
    text: str | None = None  # of a scalar, as written
    plain: bool = False  # a scalar without quotes
    start: int = 0
    end: int = 0


@dataclass(slots=True)
class _Collection:
    """A mapping or a sequence that is still being read."""

    event: Any
    items: list[_Item] = field(default_factory=list)


def parse_yaml(text: str, file: str | None) -> tuple[Any, Lines]:
    """The data of the one document in ``text``. Keys are always text."""
    if "\u00a0" in text:  # as pasted from a web page
        text = _HARD_SPACES.sub(lambda gap: gap[0].replace("\u00a0", " "), text)
    try:
        return _parse(text, file)
    except YAMLError as error:
        failure = error
    # Mended only now, so that the tabs inside a command are kept. No line changes its number.
    mended = _FOREIGN_LINE.sub("", text)
    if not _mixes_indents(mended):
        mended = _TAB_GAP.sub(
            lambda gap: gap[0].replace("\t", " "), _INDENT.sub(lambda gap: gap[0].expandtabs(), mended)
        )
    if mended != text:
        try:
            return _parse(mended, file)
        except YAMLError as error:
            failure = error
    raise _syntax_error(failure, text, file)


def _mixes_indents(text: str) -> bool:
    """Whether nesting would depend on how wide a tab is."""
    indents = sorted(set(re.findall(r"^[ \t]++(?=[^\s#])", text, re.MULTILINE)), key=len)
    return any(not indents[-1].startswith(indent) for indent in indents)


def _parse(text: str, file: str | None) -> tuple[Any, Lines]:
    try:
        return _Builder(file).build(YAML(typ="safe").parse(text))
    except (YAMLError, UnicodeError):
        pass  # the C parser refuses some YAML 1.2, such as a bare URL between braces
    try:
        return _Builder(file).build(YAML(typ="safe", pure=True).parse(text))
    except (AssertionError, ValueError, OverflowError):  # how it meets a bad %YAML line or escape
        raise InputError("this is not valid YAML 1.2", file) from None


def _syntax_error(error: YAMLError, text: str, file: str | None) -> InputError:
    """The parser's own message quotes the line, which may hold a secret; this one does not."""
    if isinstance(error, ReaderError):
        return InputError(
            "a control character cannot stand here", file, text.count("\n", 0, error.position) + 1
        )
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        return InputError("this is not valid YAML", file)
    problem, context, line = str(error.problem), str(error.context), error.problem_mark.line + 1
    if "'\\t'" in problem:
        cause = "tabs and spaces are mixed; indent with spaces"
    elif "mapping values are not allowed" in problem:
        cause = "unexpected `:`; check the indentation, or put quotes around a value that holds `: `"
    elif "flow" in context or "quoted scalar" in context or "simple key" in context:
        line = error.context_mark.line + 1
        cause = (
            "a `:` is missing after the key"
            if "simple key" in context
            else "a quote is not closed, or a backslash in it should be doubled"
            if "quoted" in context
            else "a bracket is not closed, a comma is missing, or a value with `{`, `[` or `: ` needs quotes"
        )
    elif "block" in context:
        cause = "the indentation does not match the lines above, or text follows a closing quote or bracket"
    else:
        cause = "this is not valid YAML; a value that starts with a sign such as @, %, * or ` needs quotes"
    return InputError(cause, file, line)


def _resolve(text: str) -> Any:
    """A plain scalar's value. ``007`` stays text, since it may be a password and reads as a number anyway."""
    if len(text) <= 5 and text.lower() in _CONSTANTS:
        return _CONSTANTS[text.lower()]
    if text[-1].isalpha():
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if len(text) < 400 and _FLOAT.fullmatch(text) else text


class _Builder:
    """Builds the data and its line numbers from the YAML parser's events."""

    def __init__(self, file: str | None) -> None:
        self.file = file
        self.anchors: dict[str, _Item] = {}

    def build(self, stream: Iterable[Any]) -> tuple[Any, Lines]:
        stack = [_Collection(None)]
        for count, event in enumerate(stream):
            line = event.start_mark.line + 1
            if count > 2 * MAX_VALUES:
                raise self._too_large(line)
            if isinstance(event, events.ScalarEvent):
                item = self._scalar(event, line)
            elif isinstance(event, events.CollectionStartEvent):
                if len(stack) > MAX_DEPTH:
                    raise self._too_deep(line)
                stack.append(_Collection(event))
                continue
            elif isinstance(event, events.CollectionEndEvent):
                event, item = stack[-1].event, self._collection(stack.pop())
            elif isinstance(event, events.AliasEvent):
                if event.anchor not in self.anchors:
                    raise InputError("no `&anchor` above has this name; quote a leading `*`", self.file, line)
                stack[-1].items.append(self.anchors[event.anchor])
                continue
            else:
                continue
            if event.anchor:
                self.anchors[event.anchor] = item
            stack[-1].items.append(item)
        documents = [item for item in stack[0].items if item.value is not None]
        if len(documents) > 1:
            raise InputError(
                "a second document starts here; keep one to a file", self.file, documents[1].line
            )
        return (
            (documents[0].value, Lines(documents[0].line, documents[0].inner))
            if documents
            else (None, Lines(1))
        )

    def _scalar(self, event: Any, line: int) -> _Item:
        text, plain = event.value, not event.style
        if event.ctag is not None:
            if str(event.tag) != "tag:yaml.org,2002:str":
                raise InputError("YAML tags are not used; put quotes around a leading `!`", self.file, line)
            plain = False
        if not text.isascii() and _SURROGATE.search(text):
            text = self._paired(text, line)
        value = _resolve(text) if plain else text
        return _Item(value, line, None, 1, 0, text, plain, event.start_mark.index, event.end_mark.index)

    def _paired(self, text: str, line: int) -> str:
        """JSON escapes a character beyond U+FFFF as two halves, which the YAML parser leaves apart."""
        try:
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeDecodeError:
            raise InputError("a `\\u` escape gives only half of a character", self.file, line) from None

    def _collection(self, collection: _Collection) -> _Item:
        event, items = collection.event, collection.items
        line = event.start_mark.line + 1
        size = depth = 1
        for item in items:
            size += item.size
            if item.depth >= depth:
                depth = item.depth + 1
        if size > MAX_VALUES:
            raise self._too_large(line)
        if depth > MAX_DEPTH:
            raise self._too_deep(line)
        if isinstance(event, events.MappingStartEvent):
            value, inner = self._mapping(_rejoined(items) if event.flow_style else items)
            return _Item(value, line, inner, size, depth)
        if event.flow_style and _hides_decimal_commas(items):
            raise InputError(
                "commas between `[ ]` separate items; write decimals with a point", self.file, line
            )
        inner = {index: Lines(item.line, item.inner) for index, item in enumerate(items)}
        return _Item([item.value for item in items], line, inner, size, depth)

    def _mapping(self, items: list[_Item]) -> tuple[dict[str, Any], dict[str | int, Lines]]:
        data: dict[str, Any] = {}
        lines: dict[str | int, Lines] = {}
        merged = []
        for key, item in zip(items[::2], items[1::2], strict=True):
            if key.text is None:
                raise InputError(
                    "a key must be a word; put quotes around a value with `{`", self.file, key.line
                )
            if key.text == "<<" and key.plain:
                merged.append(item)
            elif key.text in data:
                cause = f"{key.text!r} is already given on line {lines[key.text].line}; remove or rename one"
                raise InputError(cause, self.file, key.line)
            else:
                data[key.text], lines[key.text] = item.value, Lines(key.line, item.inner)
        for item in merged:
            for base in item.value if isinstance(item.value, list) else [item.value]:
                if not isinstance(base, dict):
                    raise InputError("`<<` takes an alias of a mapping", self.file, item.line)
                for name, value in base.items():
                    data.setdefault(name, value)
                    lines.setdefault(name, (item.inner or {}).get(name, Lines(item.line)))
        return data, lines

    def _too_large(self, line: int) -> InputError:
        return InputError(f"more than the limit of {MAX_VALUES:,} values, aliases included", self.file, line)

    def _too_deep(self, line: int) -> InputError:
        return InputError(f"nested deeper than the limit of {MAX_DEPTH} levels", self.file, line)


def _comma_between_digits(left: _Item, right: _Item) -> bool:
    touching = left.plain and right.plain and right.start == left.end + 1
    return touching and (left.text or "")[-1:].isdigit() and (right.text or "")[:1].isdigit()


def _rejoined(items: list[_Item]) -> list[_Item]:
    """Mend ``{mttf: 788,4 h}`` and ``{rbd: atleast(2, a, b)}``, whose tails YAML reads as empty keys."""
    if "" not in [item.text for item in items]:
        return items
    joined: list[_Item] = []
    unclosed = 0
    for key, item in zip(items[::2], items[1::2], strict=True):
        if joined and key.plain and item.plain and not item.text:
            last = joined[-1]
            if unclosed > 0 or _comma_between_digits(last, key):
                last.text = last.value = f"{last.text},{key.text}"
                last.end = key.end
                unclosed += _open_brackets(key)
                continue
        joined += [key, item]
        unclosed = _open_brackets(item)
    return joined


def _open_brackets(item: _Item) -> int:
    return item.text.count("(") - item.text.count(")") if item.plain and item.text else 0


def _hides_decimal_commas(items: list[_Item]) -> bool:
    """``[1,5, 2,5]`` and ``[1,5 h]`` do; ``[1,2,3]`` and ``[1h,2h]`` do not."""
    pairs = list(pairwise(items))
    tight = [
        right for left, right in pairs if isinstance(left.value, int) and _comma_between_digits(left, right)
    ]
    spaced = any(right.start > left.end + 1 and right.line == left.line for left, right in pairs)
    return bool(tight) and (spaced or any(isinstance(item.value, str) for item in tight))
