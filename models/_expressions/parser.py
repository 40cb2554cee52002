"""Text to syntax tree, by operator precedence and without recursion."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from ..._base.errors import did_you_mean
from ..._base.units import HOURS, PLAIN_NUMBER, WRITTEN_NUMBER, parse_number, parse_unit, unit_named
from .syntax import FUNCTIONS, Call, Expression, Name, Number

MAX_LENGTH = 4_000_000
"""Characters of one expression. A judgement: room for generated fault trees against parsing time."""
MAX_DEPTH = 150
"""Of arithmetic, which is evaluated recursively and must stay within Python's 1000 frames.

Up-conditions may nest to any depth.
"""

KEYWORDS = frozenset({"and", "or", "xor", "not", "true", "false"})

_WORD = re.compile(r"[^\W\d]\w*")
_FIRST = re.compile(r"\w+|\S")
_ATTRIBUTES = re.compile(r"(?:\.[^\W\d]\w*)+")
_QUOTED = re.compile(r"`([^`]+)`|\"([^\"]+)\"|'([^']+)'")
_PLAIN, _WRITTEN = re.compile(PLAIN_NUMBER), re.compile(WRITTEN_NUMBER)
_SIMPLE = re.compile(rf"({PLAIN_NUMBER}) ?({'|'.join(HOURS)})")  # most of a large file
_SUFFIX = re.compile(r"\s*([^\W\d_]+|%)")
_SYMBOL = re.compile(r"\*\*|&&|\|\||[=!<>]=|<>|[-+*/^<>=!&|(),\u2212\u00d7\u2264\u2265\u2260]")
_TOKEN = re.compile(rf"\s*+((?P<word>{_WORD.pattern})|(?P<symbol>{_SYMBOL.pattern})|\S)")
_SPACE = re.compile(r"\s*")
_BRACKET = re.compile(r"\s*\(")
_SYNONYMS = {
    **{"**": "^", "&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", "=": "==", "<>": "!="},
    **{"\u2212": "-", "\u00d7": "*", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="},
}
_COMPARISON = 5
_PRECEDENCE = {
    **{"or": 1, "xor": 2, "and": 3, "not": 4, "+": 6, "*": 7, "neg": 8, "^": 9},
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARISON),
}


class DeclaredNames:
    """Declared names such as ``web-1`` or ``power strip``, which are to be read as one word."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._names = {name for name in names if not _WORD.fullmatch(name) and not _PLAIN.fullmatch(name)}
        self._lengths: dict[str, set[int]] = {}
        for name in self._names:
            if first := _FIRST.match(name):
                self._lengths.setdefault(first[0], set()).add(len(name))

    def extended(self, names: Iterable[str]) -> "DeclaredNames":
        more = DeclaredNames(names)._names
        return DeclaredNames(self._names | more) if more else self

    def match(self, text: str, start: int) -> str | None:
        """The longest such name that stands at ``start`` and ends with a word."""
        if not self._names or not (first := _FIRST.match(text, start)):
            return None
        for length in sorted(self._lengths.get(first[0], ()), reverse=True):
            name, following = text[start : start + length], text[start + length : start + length + 1]
            if name in self._names and not (following.isalnum() or following == "_"):
                return name
        return None


@dataclass(slots=True)
class _Open:
    """An operator, a bracket or a call whose last argument is still being read."""

    function: str
    precedence: int  # 0 for a bracket or a call
    arguments: list[Expression] = field(default_factory=list)
    wrap: str | None = None  # "neg" after a minus, "/" after a division
    depth: int = 0


def parse(
    source: str | float,
    vocabulary: DeclaredNames | None = None,
    *,
    functions: Collection[str] = (),
    max_depth: int | None = MAX_DEPTH,
) -> Expression:
    """Parse an expression, or raise a ValueError that says what is wrong and where.

    ``functions`` names, in lower case, the calls that are allowed beside the built-in ones.
    """
    if not isinstance(source, str):
        try:
            return Number(float(source))
        except OverflowError:
            raise ValueError("the number is too large") from None
    if len(source) > MAX_LENGTH:
        raise ValueError(f"the expression is longer than the limit of {MAX_LENGTH:,} characters")
    if (simple := _SIMPLE.fullmatch(source)) and not (vocabulary and vocabulary.match(source, 0)):
        return Number(float(simple[1]), simple[2])
    return _Parser(source, vocabulary or DeclaredNames(), functions, max_depth).parse()


class _Parser:
    """An operator-precedence parser with explicit stacks of operands and open operators."""

    def __init__(
        self, text: str, vocabulary: DeclaredNames, functions: Collection[str], max_depth: int | None
    ) -> None:
        self.text, self.vocabulary, self.functions, self.max_depth = text, vocabulary, functions, max_depth
        self.start = self.position = 0
        self.open: list[_Open] = []
        self.calls = 0  # inside a call a comma separates arguments; outside it is a decimal comma
        self.operand: Expression | None = None
        self.depth = 0  # of the tree under `operand`

    def parse(self) -> Expression:
        for token in self._tokens():
            if self.operand is None:
                self._expect_operand(token)
            elif isinstance(token, str):
                self._expect_operator(token)
            else:
                raise self._error("an operator such as `and` or `*` is missing")
        if self.operand is None:
            raise ValueError("the expression ends too early" if self.open else "the expression is empty")
        self._reduce(0)
        if self.open:
            raise ValueError("a `(` is never closed")
        return self.operand

    def _expect_operand(self, token: str | Expression) -> None:
        if not isinstance(token, str):
            self.operand, self.depth = token, 0
        elif token in ("not", "-"):
            function = "neg" if token == "-" else token
            self.open.append(_Open(function, _PRECEDENCE[function]))
        elif token.endswith("("):
            self.open.append(_Open(token[:-1], 0))
            self.calls += token != "("
        elif token in ("and", "or", "xor") and self._take(_BRACKET):
            self._expect_operand(f"{token}(")
        elif token != "+":
            raise self._error("a name or a number is missing")

    def _expect_operator(self, token: str) -> None:
        if token in (")", ","):
            self._reduce(0)
            if not self.open or (token == "," and not self.open[-1].function):
                raise self._error(f"unexpected `{token}`")
            if token == ",":
                self._give(self.open[-1])
            elif self.open[-1].function:
                self.calls -= 1
                self._close()
            else:
                self.open.pop()
            return
        function = {"-": "+", "/": "*"}.get(token, token)
        if function not in _PRECEDENCE or function == "not":
            raise self._error("an operator such as `and` or `*` is missing")
        precedence = _PRECEDENCE[function]
        self._reduce(precedence)
        continues = bool(self.open) and self.open[-1].precedence == precedence
        if continues and precedence == _COMPARISON:
            raise self._error("join two comparisons with `and`")
        if not continues or function == "^":
            self.open.append(_Open(function, precedence))
        self._give(self.open[-1])
        self.open[-1].wrap = {"-": "neg", "/": "/"}.get(token)

    def _give(self, target: _Open) -> None:
        assert self.operand is not None
        target.arguments.append(Call(target.wrap, (self.operand,)) if target.wrap else self.operand)
        target.depth = max(target.depth, self.depth + 1 + bool(target.wrap))
        self.operand = None

    def _reduce(self, precedence: int) -> None:
        while self.open and self.open[-1].precedence > precedence:
            self._close()

    def _close(self) -> None:
        done = self.open.pop()
        self._give(done)
        if self.max_depth is not None and done.depth > self.max_depth:
            raise ValueError(f"the expression is nested deeper than the limit of {self.max_depth} levels")
        if done.function in FUNCTIONS:
            _, fewest, most = FUNCTIONS[done.function]
            if not fewest <= len(done.arguments) <= (most or len(done.arguments)):
                wanted = f"{fewest}" if most else f"at least {fewest}"
                raise ValueError(f"{done.function}() takes {wanted} argument{'s' * (fewest > 1)}")
        self.operand, self.depth = Call(done.function, tuple(done.arguments)), done.depth

    def _tokens(self) -> Iterator[str | Expression]:
        text = self.text
        while token := _TOKEN.match(text, self.position):
            self.start = self.position = token.start(1)
            if name := self.vocabulary.match(text, self.position):
                self.position += len(name)
                yield self._name(name)
            elif word := token["word"]:
                self.position = token.end()
                yield self._word(word)
            elif symbol := token["symbol"]:
                self.position = token.end()
                yield _SYNONYMS.get(symbol, symbol)
            elif digits := self._take(_PLAIN if self.calls else _WRITTEN):
                yield self._number(parse_number(digits[0]))
            elif quoted := self._take(_QUOTED):
                yield self._name(quoted[1] or quoted[2] or quoted[3])
            else:
                raise self._error(f"unexpected {text[self.position]!r}")

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return match

    def _word(self, word: str) -> str | Expression:
        lower = word.lower()
        if lower in KEYWORDS:
            return Number(float(lower == "true")) if lower in ("true", "false") else lower
        if not self._take(_BRACKET):
            return self._name(word)
        if lower not in FUNCTIONS and lower not in self.functions:
            known = [name for name in (*FUNCTIONS, *self.functions) if name.isalnum()]
            hint = "; write ln or log10" if lower == "log" else did_you_mean(lower, known)
            raise ValueError(f"{word}() is not a function that can be used here{hint}")
        return f"{lower}("

    def _name(self, name: str) -> Name:
        attributes = self._take(_ATTRIBUTES)
        return Name(name + attributes[0] if attributes else name)

    def _number(self, value: float) -> Number:
        """A number with its unit, if it has one. ``1h 30min`` is one time."""
        suffix = _SUFFIX.match(self.text, self.position)
        if not suffix or suffix[1].lower() in KEYWORDS:
            return Number(value)
        self.position = suffix.end()
        if suffix[1] == "%":
            return Number(value / 100)
        unit = parse_unit(suffix[1])
        while True:
            before = self.position
            self._take(_SPACE)
            digits = self._take(_PLAIN)
            suffix = self._take(_SUFFIX)
            smaller = unit_named(suffix[1]) if suffix else None
            if not digits or not smaller or HOURS[smaller] >= HOURS[unit]:
                self.position = before
                return Number(value, unit)
            value, unit = value * (HOURS[unit] / HOURS[smaller]) + float(digits[0]), smaller

    def _error(self, cause: str) -> ValueError:
        before, after = self.text[max(0, self.start - 25) : self.start], self.text[self.start :][:25]
        place = f"after `{before.strip()}`, at" if before.strip() else "at"
        return ValueError(f"{cause} {place} `{after.strip()}`")
