"""Writing a study again with the transients that were measured. Nothing else in its text changes."""

import json
import os
import re
from pathlib import Path

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from ..._base.document import fold, parse_document
from ..._base.errors import InputError
from ..._base.text import read_text
from ...analysis._internal import Declared, Losses, Record, measured_transients, study_value
from .study import Study, require_lab

_SUFFIXES = (".yaml", ".yml")


def check_writable(study: Study, path: Path) -> str:
    """Find what would keep the file from being written, before any trial. Return the study's text."""
    if path.is_dir() or (path.exists() and path.suffix.lower() not in _SUFFIXES):
        raise InputError("this exists, and a study is written only over a .yaml file", path)
    if not (path.absolute().parent.is_dir() and os.access(path.absolute().parent, os.W_OK)):
        raise InputError("its folder does not exist, or cannot be written to", path)
    text = read_text(str(study._document.file))
    try:
        components = (_entry(_composed(text), "components") or (None, None))[1]
        if unwritten := [name for name in study._testbed.injectors if not _entry(components, name)]:
            raise LookupError(f"{unwritten[0]} is not written out under `components`")
    except (YAMLError, LookupError) as error:
        raise InputError(f"--write cannot add keys to it: {error}", study._document.file) from None
    return text


def write_measured(study: Study, text: str, record: Record, path: Path, confidence: float) -> None:
    """Only what differs from the study's own values by more than chance is changed."""
    model = require_lab(study)
    losses = Losses(model, Declared(model, study._testbed.activators.keys()), record.transitions)
    before, changed = parse_document(text).data["components"], set()
    for each in measured_transients(losses, confidence):
        places: list[tuple[str, ...]] = [("components", name) for name in each.components]
        for place in places or [()]:
            text = with_key(text, place, each.key, study_value(losses, each))
        changed |= {(name, each.key) for name in each.components}
    # A component that takes its keys from another's anchor must not take the new ones too.
    after = parse_document(text).data["components"]
    for name, entry in before.items():
        for key in ("failover", "rejoin"):
            if (name, key) not in changed and after[name].get(key) != entry.get(key):
                text = with_key(text, ("components", name), key, json.dumps(entry.get(key, 0)))
    draft = path.with_name(f".{path.name}.new")
    draft.write_text(text, encoding="utf-8")
    if path.exists():
        draft.chmod(path.stat().st_mode)
    draft.replace(path)


def with_key(text: str, place: tuple[str, ...], key: str, value: str) -> str:
    """The text with ``key`` set in the mapping at ``place``. A new key follows the last time that is
    there."""
    mapping, owner = _composed(text), None
    for step in place:
        owner, mapping = _entry(mapping, step) or (None, None)
    if not (isinstance(mapping, MappingNode) and mapping.value):
        raise LookupError(f"{'.'.join(place)} is not written out as keys and values")
    if owner and _is_alias(owner, mapping):
        start, end = _span(text, owner, mapping)
        return f"{text[:start]} {{<<:{text[start:end]}, {key}: {value}}}{text[end:]}"
    if found := _entry(mapping, key):
        start, end = _span(text, *found)
        return f"{text[:start]} {value}{text[end:]}"
    anchors = (_entry(mapping, each) for each in ("rejoin", "failover", "mttr", "repair", "model"))
    name, node = next((each for each in anchors if each), mapping.value[0])
    end = _span(text, name, node)[1]
    if mapping.flow_style:
        return f"{text[:end]}, {key}: {value}{text[end:]}"
    end += len(text[end:].partition("\n")[0])  # past a comment
    return f"{text[:end]}\n{' ' * name.start_mark.column}{key}: {value}{text[end:]}"


def _composed(text: str) -> Node | None:
    node: Node | None = YAML(typ="safe", pure=True).compose(text)
    return node


def _entry(mapping: Node | None, key: str) -> tuple[Node, Node] | None:
    pairs = mapping.value if isinstance(mapping, MappingNode) else ()
    exact = (pair for pair in pairs if pair[0].value == key)
    return next(exact, None) or next((pair for pair in pairs if fold(pair[0].value) == key), None)


def _is_alias(key: Node, value: Node) -> bool:
    """An alias is composed as the node that it names, which stands earlier in the text."""
    return bool(value.start_mark.index < key.end_mark.index)


def _span(text: str, key: Node, value: Node) -> tuple[int, int]:
    """Where a key's value stands, from just after the colon."""
    start = text.index(":", key.end_mark.index) + 1
    if _is_alias(key, value) and (alias := re.compile(r"\*[^\s,\]}]+").search(text, start)):
        return start, alias.end()
    while not (isinstance(value, ScalarNode) or getattr(value, "flow_style", False)):
        if isinstance(value, MappingNode):  # a block's own end lies past the comments that follow it
            return start, _span(text, *value.value[-1])[1]
        value = value.value[-1]
    return start, start + len(text[start : value.end_mark.index].rstrip())
