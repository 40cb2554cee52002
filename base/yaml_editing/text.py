"""A YAML text whose values can be set, removed and renamed."""

import json
import re
import unicodedata
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from ..document import Keys, path_of, value_at
from ..errors import InputError
from ..yaml import parse_yaml
from .syntax import Node, locate
from .writing import WIDTH, block_scalar_text, block_text, entry_text, flow_text, item_text

_GONE = object()
_BLOCK_SCALAR = re.compile(r"(?P<style>[|>])[-+\d]*(?P<comment>.*)\n+(?P<indent>[ \t]+)")


class YamlText:
    """Each change touches only the characters of its own value, and is read back before it is accepted.

    A change inside an anchored value also shows in its aliases, as it would if it were typed. One inside an
    alias is that alias's alone. The items under a ``listed`` key are written one to a line.
    """

    def __init__(self, text: str, file: str | None = None, listed: Collection[str] = ()) -> None:
        self.file, self._listed = file, listed
        self.text, self.data = text, self._read(text)
        self._is_json = False
        with suppress(ValueError):
            self._is_json = isinstance(json.loads(text), dict)
        indent = re.search(r"^[ \t]+(?=\w)", text, re.MULTILINE)
        self._step = indent[0] if indent else "  "

    def set(self, keys: Keys, value: Any, after: Sequence[str] = ()) -> None:
        """A new key follows the first of ``after`` that is there, or else comes last.

        So does the index just past the end of a list.
        """
        wanted, path = _changed(self.data, keys, value), self._path(keys)
        if not path:
            lines = (entry_text(key, item, "", self._step, self._listed) for key, item in wanted.items())
            text = self.text + "\n" * (self.text[-1:] not in "\n") + "".join(f"{line}\n" for line in lines)
            self._accept(text, keys, wanted, path)
            return
        node, reached = path[-1], keys[: len(path) - 1]
        key, own = keys[len(reached) :][:1], value_at(wanted, keys[: len(path)])
        if key and node.kind == "alias" and isinstance(value_at(self.data, reached), dict):
            merged = f"{{<<: *{node.name}, {flow_text(key[0])}: {flow_text(own)}}}"
            text = self._with(node.start, node.end, merged)
        elif key and node.items:
            text = self._added(path, key[0], own, after)
        else:
            text = self._replaced(path, value_at(wanted, reached))
        self._accept(text, keys, wanted, path)

    def remove(self, keys: Keys) -> None:
        """An anchor that is still named moves to its first alias."""
        holder = value_at(self.data, keys[:-1])
        if keys[-1] not in (range(len(holder)) if isinstance(holder, list) else holder or ()):
            return
        if keys[-1] in self._inherited(keys[:-1]):
            self._write_out_merge(keys[:-1])
        wanted, path = _changed(self.data, keys, _GONE), self._path(keys)
        if len(path) > len(keys) and len(path[-2].items) > 1:
            text = self._without(path, keys)
            if value_at(self._read(text), keys[:-1]) == value_at(wanted, keys[:-1]):
                self._accept(text, keys[:-1], wanted, path[:-1])
                return
        elif len(path) > len(keys):
            self.text = self._with_anchors_moved(path, keys)
        self.set(keys[:-1], value_at(wanted, keys[:-1]))  # it was the last, or is within an alias

    def rename(self, keys: Keys, name: str) -> None:
        """Change the last of ``keys``, which keeps its place."""
        entries = value_at(self.data, keys[:-1]).items()
        renamed = {name if key == keys[-1] else key: item for key, item in entries}
        if keys[-1] in self._inherited(keys[:-1]):
            self._write_out_merge(keys[:-1])
        path = self._path(keys)
        if len(path) <= len(keys) or not (key := path[-1].key):
            self.set(keys[:-1], renamed)
            return
        text = self._with(key.start, key.end, self._inline(name, path[-2].is_flow))
        self._accept(text, keys[:-1], _changed(self.data, keys[:-1], renamed), path[:-1])

    def anchors(self, keys: Keys) -> list[str]:
        """The names of the anchors on a value, around it and within it."""
        path = self._path(keys) if "&" in self.text else []
        nodes = [*path[:-1], *path[-1].walk()] if len(path) > len(keys) else []
        return [node.anchor for node in nodes if node.anchor]

    def _inherited(self, keys: Keys) -> Collection[Any]:
        """The keys that a mapping would have by its ``<<`` alone."""
        path = self._path(keys) if "<<" in self.text else []
        if len(path) <= len(keys) or not path[-1].find("<<"):
            return ()
        text = self.text
        for item in reversed(path[-1].items):
            if item.key and item.key.name != "<<":
                text = f"{text[: item.key.start]}own{item.start}{text[item.key.end :]}"
        return dict(value_at(self._read(text), keys))

    def _write_out_merge(self, keys: Keys) -> None:
        """YAML cannot leave out one of the keys that it merges."""
        for key, value in reversed(value_at(self.data, keys).items()):
            if not (path := self._path(keys))[-1].find(key):
                self.text = self._added(path, key, value, ["<<"])
        self.text = self._without(self._path(merge := (*keys, "<<")), merge)

    def _read(self, text: str) -> Any:
        data, lines = parse_yaml(unicodedata.normalize("NFC", text), self.file)
        if data is not None and not isinstance(data, dict):
            raise InputError("expected keys and values", self.file, lines.line)
        return data or {}

    def _accept(self, text: str, keys: Keys, wanted: Any, path: list[Node]) -> None:
        compared = keys if any(node.anchor for node in path) else ()
        with suppress(InputError):
            if value_at(data := self._read(text), compared) == value_at(wanted, compared):
                self.text, self.data = text, data
                return
        raise InputError(f"{path_of(keys)} is written in a way that can only be changed by hand", self.file)

    def _path(self, keys: Keys) -> list[Node]:
        """The nodes from the top towards ``keys``, as far as they are written out."""
        path = [root] if (root := locate(self.text)) else []
        for key in keys if path else ():
            if not (node := path[-1].find(key)):
                break
            path.append(node)
        return path

    def _with(self, start: int, end: int, text: str) -> str:
        return self.text[:start] + text + self.text[end:]

    def _line_start(self, index: int) -> int:
        return self.text.rfind("\n", 0, index) + 1

    def _line_end(self, index: int) -> int:
        return end if (end := self.text.find("\n", index)) >= 0 else len(self.text)

    def _starts_line(self, index: int) -> bool:
        return not self.text[self._line_start(index) : index].strip()

    def _indent(self, index: int) -> str:
        return re.sub(r"[^\t]", " ", self.text[self._line_start(index) : index])

    def _entry_start(self, holder: Node, node: Node) -> int:
        """Where its key stands, or its dash."""
        if node.key:
            return node.key.start
        return node.start if holder.is_flow else self.text.rfind("-", 0, node.start)

    def _inline(self, value: Any, in_flow: bool) -> str:
        if self._is_json:
            return json.dumps(value, ensure_ascii=False)
        return flow_text(value) if in_flow else item_text(value)

    def _replaced(self, path: list[Node], value: Any) -> str:
        node, in_flow = path[-1], any(each.is_flow for each in path[:-1])
        anchor = f"&{node.anchor} " if node.anchor else ""
        header = _BLOCK_SCALAR.match(self.text, node.start + len(anchor)) if node.kind == "scalar" else None
        if header and (header["comment"].strip() or "\n" in str(value)):
            return self._with(header.start(), node.end, block_scalar_text(value, **header.groupdict()))
        was_block = bool(node.items) and not node.is_flow
        line = self.text[self._line_start(node.start) : self._line_end(node.start)]
        has_comment = bool(self.text[node.end : self._line_end(node.end)].strip())
        stays_on_its_line = in_flow or has_comment or len(line) > WIDTH or (node.is_flow and node.items)
        if not node.key or (stays_on_its_line and not was_block):
            gap = " " * (node.start == node.end)
            return self._with(node.start, node.end, gap + anchor + self._inline(value, in_flow))
        written = block_text(value, node.key.name, self._indent(node.key.start), self._step, self._listed)
        if was_block or node.start == node.end or "\n" in written:
            start = self.text.index(":", node.key.end) + 1
            return self._with(start, node.end, f" {anchor}".rstrip() + written)
        return self._with(node.start, node.end, anchor + written[1:])

    def _added(self, path: list[Node], key: str | int, value: Any, after: Sequence[str]) -> str:
        holder = path[-1]
        previous = next(filter(None, map(holder.find, after)), holder.items[-1])
        start = self._entry_start(holder, previous)
        if holder.is_flow:
            entry = f"{self._inline(key, True)}: " * (holder.kind == "mapping") + self._inline(value, True)
            first = next(
                (at for item in holder.items if self._starts_line(at := self._entry_start(holder, item))),
                None,
            )
            is_full = previous.end - self._line_start(previous.end) + len(entry) + 2 > WIDTH
            breaks = first is not None and (self._starts_line(start) or is_full)
            gap = f"\n{self._indent(first or 0)}" if breaks else " "
            return self._with(previous.end, previous.end, f",{gap}{entry}")
        indent, end = self._indent(start), self._line_end(previous.end)
        if holder.kind == "sequence":
            return self._with(end, end, f"\n{indent}- {item_text(value)}")
        return self._with(
            end, end, f"\n{indent}{entry_text(str(key), value, indent, self._step, self._listed)}"
        )

    def _with_anchors_moved(self, path: list[Node], keys: Keys) -> str:
        """The text in which no later alias needs an anchor within the last of ``path``."""
        anchors: dict[str, Any] = {}
        pending = [(path[-1], value_at(self.data, keys))]
        for node, value in pending:
            anchors |= {node.anchor: value} if node.anchor else {}
            for index, item in enumerate(node.items):
                pending.append((item, value_at(value, (item.key.name if item.key else index,))))
        moves = []
        for node in path[0].walk():
            if node.start >= path[-1].end:
                anchors.pop(node.anchor or "", None)
                if node.kind == "alias" and node.name in anchors:
                    moves.append((node, f"&{node.name} {flow_text(anchors.pop(node.name))}"))
        text = self.text
        for node, written in reversed(moves):
            text = text[: node.start] + written + text[node.end :]
        return text

    def _without(self, path: list[Node], keys: Keys) -> str:
        (holder, node), text = path[-2:], self._with_anchors_moved(path, keys)
        start, end, index = self._entry_start(holder, node), node.end, holder.items.index(node)
        if not holder.is_flow:
            if not self._starts_line(start):  # the first key after a dash
                return text[:start] + text[self._entry_start(holder, holder.items[index + 1]) :]
            return text[: self._line_start(start)] + text[self._line_end(end) + 1 :]
        before = holder.items[index - 1].end
        if index and re.fullmatch(
            r"[ \t]*,[ \t]*" if node is not holder.items[-1] else r"\s*,\s*", text[before:start]
        ):
            return text[:before] + text[end:]
        if comma := re.compile(r"\s*,[ \t]*").match(text, end):
            end = comma.end()
        if self._starts_line(start) and text[end : end + 1] == "\n":
            start, end = self._line_start(start), end + 1
        return text[:start] + text[end:]


def _changed(data: Any, keys: Keys, value: Any) -> Any:
    """A copy of the data with ``value`` at ``keys``, and whatever lies on the way."""
    if not keys:
        return value
    key, inner = keys[0], _changed(value_at(data, keys[:1]), keys[1:], value)
    if isinstance(key, int):
        items = data if isinstance(data, list) else []
        return [*items[:key], *[inner] * (inner is not _GONE), *items[key + 1 :]]
    entries = {**(data if isinstance(data, dict) else {}), key: inner}
    return {name: item for name, item in entries.items() if item is not _GONE}
