"""Plain data as YAML text, in the style of the manual."""

import json
import re
import textwrap
from collections.abc import Collection
from typing import Any

from ..units import PLAIN_NUMBER

WIDTH = 110
_NEEDS_QUOTES = re.compile(r"""^$|^[-?:,\[\]{}#&*!|>'"%@` ]|[: ]$|: | #|^<<$""")
_NEEDS_QUOTES_IN_FLOW = re.compile(r"[,\[\]{}:?]")
_NOT_TEXT = re.compile(rf"[-+]?{PLAIN_NUMBER}|(?i:~|null|true|false)")


def scalar_text(value: Any, in_flow: bool) -> str:
    if isinstance(value, str):
        unsafe = _NEEDS_QUOTES.search(value) or (in_flow and _NEEDS_QUOTES_IN_FLOW.search(value))
        if not (unsafe or _NOT_TEXT.fullmatch(value)) and value.isprintable():
            return value
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def flow_text(value: Any) -> str:
    """On one line, as in ``{mttf: 4380h, mttr: 8h}``."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{flow_text(key)}: {flow_text(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(flow_text, value))}]"
    return scalar_text(value, in_flow=True)


def block_text(value: Any, key: str, indent: str, step: str, listed: Collection[str]) -> str:
    """What follows ``key:`` on a line that has this ``indent``.

    A collection stays on that line if it fits, unless it is, or holds, one of the ``listed`` keys.
    """
    inner = indent + step
    if not isinstance(value, dict | list):
        line = scalar_text(value, in_flow=False)
        if len(f"{indent}{key}: {line}") <= WIDTH or not _can_fold(value):
            return f" {line}"
        return f" {block_scalar_text(value, '>', '', inner)}"
    line = flow_text(value)
    if not value or (len(f"{indent}{key}: {line}") <= WIDTH and not _is_listed(key, value, listed)):
        return f" {line}"
    if isinstance(value, list):
        return "".join(f"\n{inner}- {item_text(item)}" for item in value)
    return "".join(f"\n{inner}{entry_text(name, item, inner, step, listed)}" for name, item in value.items())


def block_scalar_text(value: Any, style: str, comment: str, indent: str) -> str:
    """A text on lines of its own, after ``|`` or ``>`` and a comment. Any other value stays before that."""
    if not isinstance(value, str):
        return item_text(value) + comment
    lines = value.removesuffix("\n").split("\n")
    if len(lines) > 1:
        style = "|"
    elif style == ">" and _can_fold(lines[0]):
        lines = textwrap.wrap(lines[0], WIDTH - len(indent), break_long_words=False, break_on_hyphens=False)
    chomping = "" if value.endswith("\n") else "-"
    return style + chomping + comment + "".join(f"\n{indent}{line}" for line in lines)


def entry_text(key: str, value: Any, indent: str, step: str, listed: Collection[str]) -> str:
    return f"{scalar_text(key, in_flow=False)}:{block_text(value, key, indent, step, listed)}"


def item_text(value: Any) -> str:
    """A value that stands on one line, outside any brackets."""
    return flow_text(value) if isinstance(value, dict | list) else scalar_text(value, in_flow=False)


def _can_fold(value: Any) -> bool:
    return (
        isinstance(value, str) and value.isprintable() and " ".join(value.split()) == value and " " in value
    )


def _is_listed(key: str, value: Any, listed: Collection[str]) -> bool:
    inner = value.items() if isinstance(value, dict) else ()
    return key in listed or any(_is_listed(name, item, listed) for name, item in inner)
