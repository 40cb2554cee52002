"""Expressions of Mercury and GreatSPN, rewritten in the study file's notation."""

import re
from collections.abc import Callable

from ..._base.units import PLAIN_NUMBER
from .._expressions.parser import parse
from .._expressions.syntax import Call, Expression, Name, Number

_TOKEN = re.compile(
    rf"(?P<space>\s+)|(?P<number>{PLAIN_NUMBER})(?!\w)|#\s*(?P<place>\w+)|(?P<measure>[PEX])\s*\{{"
    r"|(?P<word>[^\W\d]\w*)(?P<call>\s*[(\[])?|(?P<symbol>&&|\|\||[=!<>/]=|<>|[-+*/^<>=!(),\]}])"
)
_SYMBOLS = {"/=": "!=", "]": ")", "}": ")"}
_MEASURES = {"P": "p", "E": "e", "X": "throughput"}
_FUNCTIONS = {"and", "or", "not", "if", "min", "max", "abs", "floor", "ceil", "exp", "sqrt", "pow"}
_WORDS = {"and", "or", "not", "true", "false"}
_BRANCH = re.compile(r"\s*IF\b([^:]*):(.*?)(?=\b(?:IF|ELSE)\b)(?:ELSE\b)?", re.DOTALL)
_WHEN = re.compile(r"\s*when\b([^:]*):([^;]*);(?:\s*ever\b)?")

_BINDING = {"or": 1, "and": 3, "not": 4, "+": 6, "*": 7, "neg": 8, "^": 9, "pow": 9}
_BINDING |= dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), 5)
_ATOM = 10


def read_foreign(text: str) -> Expression:
    """Parse ``P{(#a=1)AND(#b>N)}`` or ``Min[#a, 2]``. A place's name keeps its ``#``. Raises ValueError."""
    pieces, position, branches = [], 0, 0
    while branch := _BRANCH.match(text, position) or _WHEN.match(text, position):
        pieces.append(f"if({_plain(branch[1])}, {_plain(branch[2])}, ")
        position, branches = branch.end(), branches + 1
    pieces.append(_plain(text[position:].rstrip().removesuffix(";")) + ")" * branches)
    return parse("".join(pieces), functions=(*_MEASURES.values(), "pow"))


def _plain(text: str) -> str:
    pieces, position = [], 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if not token:
            raise ValueError(f"`{text[position:][:20].strip()}` is not supported in an expression")
        position, word = token.end(), (token["word"] or "").lower()
        if token["call"] and word not in _FUNCTIONS:
            raise ValueError(f"the function {token['word']} is not supported")
        if token["call"]:
            pieces.append(f"{word}(")
        elif word:
            pieces.append(word if word in _WORDS else f"`{token['word']}`")
        elif token["place"]:
            pieces.append(f"`#{token['place']}`")
        elif token["measure"]:
            pieces.append(f"{_MEASURES[token['measure']]}(")
        elif not token["space"]:
            pieces.append(_SYMBOLS.get(token[0], token[0]))
    return " ".join(pieces)


def write(expression: Expression, rename: Callable[[str], str]) -> str | float:
    """The expression as a person would write it, with few brackets; a lone number as a number."""
    if isinstance(expression, Number):
        return tidy_number(expression.value)

    def text(node: Expression, around: int = 0) -> str:
        if isinstance(node, Number):
            return str(tidy_number(node.value))
        if isinstance(node, Name):
            return rename(node.name)
        binding = _BINDING.get(node.function, _ATOM)
        return f"({call(node, binding)})" if binding < around else call(node, binding)

    def call(node: Call, binding: int) -> str:
        function, (first, *rest) = node.function, node.arguments
        if function == "throughput" and isinstance(first, Name):
            return f"throughput({first.name})"
        if function in ("and", "or"):
            return f" {function} ".join(
                text(part, 0 if _is(part, function) else _BINDING["not"]) for part in node.arguments
            )
        if function in ("not", "neg"):
            return ("not " if function == "not" else "-") + text(first, _ATOM)
        if binding == _ATOM:
            name = function.upper() if function in ("p", "e") else function
            return f"{name}({', '.join(map(text, node.arguments))})"
        pieces = [text(first, binding + 1)]
        for argument in rest:
            sign = "^" if function == "pow" else function
            if isinstance(argument, Call) and (function, argument.function) in (("+", "neg"), ("*", "/")):
                sign, argument = "-" if function == "+" else "/", argument.arguments[0]
            pieces += [sign, text(argument, binding + 1)]
        return " ".join(pieces)

    return text(expression)


def _is(node: Expression, function: str) -> bool:
    return isinstance(node, Call) and node.function == function


def tidy_number(value: float) -> float:
    """``8``, not ``8.0``."""
    return int(value) if abs(value) < 1e15 and value == int(value) else value
