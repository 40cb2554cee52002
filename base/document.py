"""A study file as plain data, with the line of each value for error messages."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from types import UnionType
from typing import Annotated, Any, Literal, TypeAlias, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .errors import InputError, did_you_mean
from .lines import Lines
from .text import read_text

Keys: TypeAlias = tuple[str | int, ...]
Spec = TypeVar("Spec", bound=BaseModel)

MAX_BYTES = 16 << 20

_VALUE_END = r" ?[a-zA-Z%]{0,7}[\"']? *(?:[}#]|, |,?$)"
_DECIMAL_COMMA = re.compile(rf": [\"']?[0-9][0-9.]*+,[0-9]++{_VALUE_END}", re.MULTILINE)
_POINT_BEFORE_THREE = re.compile(rf": [\"']?([1-9][0-9]{{0,2}}\.[0-9]{{3}}){_VALUE_END}", re.MULTILINE)
_EXPECTED = {
    "dict_type": "keys and values",
    "model_type": "keys and values",
    "model_attributes_type": "keys and values",
    "list_type": "a list, such as [a, b]",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "text (put quotes around a number)",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
}


@dataclass(frozen=True)
class Document:
    """The data of a study file. One made from another format has no ``lines``."""

    data: dict[str, Any] = field(repr=False)
    file: str | None = None
    lines: Lines | None = field(default=None, repr=False)

    def line(self, keys: Keys) -> int | None:
        """The line of the value at ``keys``, or of the nearest one around it."""
        place = self._place(keys)
        return place.line if place else None

    def _place(self, keys: Keys) -> Lines | None:
        if (place := self.lines) is None:
            return None
        for key in keys:
            inner = place.inner or {}
            found = inner.get(key) or next((inner[name] for name in inner if fold(name) == fold(key)), None)
            if found is None:
                break
            place = found
        return place

    def error(self, keys: Keys, cause: str) -> InputError:
        """An error about the value at ``keys``, for the caller to raise."""
        place = self._place(keys)
        return InputError(cause, (place and place.file) or self.file, self.line(keys))

    def validate(self, spec: type[Spec], keys: Keys = (), data: Any = None) -> Spec:
        """Check the data at ``keys`` (or ``data``, which stands there) against a pydantic model.

        Keys and keywords that differ from the model's only in letter case are mended in place. No message
        quotes a value, which may be a secret, unless one of the model's own validators does.
        """
        if data is None:
            data = value_at(self.data, keys)
        while True:
            try:
                return spec.model_validate(data)
            except ValidationError as failure:
                problems = [_Problem(spec, data, details) for details in failure.errors(include_url=False)]
            if not sum(problem.mend() for problem in problems):
                break
        # Of a union's complaints the deepest is the telling one, and a misspelt key explains a missing one.
        first = problems[0].keys
        near = [problem for problem in problems if problem.keys[: len(first)] == first or problem.unknown]
        worst = max(near, key=lambda problem: (problem.unknown, len(problem.keys), problem.explained))
        raise self.error((*keys, *worst.keys), worst.describe(keys))


def load_document(path: str | PathLike[str]) -> Document:
    """Read a YAML or JSON file."""
    return parse_document(read_text(path, max_bytes=MAX_BYTES), path)


def parse_document(text: str, file: str | PathLike[str] | None = None) -> Document:
    """Read YAML 1.2 or JSON text. Accents are composed, so that a name is the same however it was typed."""
    from .yaml import parse_yaml  # the other formats do without ruamel.yaml

    name = None if file is None else str(file)
    data, lines = parse_yaml(unicodedata.normalize("NFC", text), name)
    if data is None:
        raise InputError("the file is empty", name)
    if not isinstance(data, dict):
        raise InputError("expected keys such as `components:` and `model:`", name, lines.line)
    _refuse_two_notations(text, name)
    return Document(data, name, lines)


def _refuse_two_notations(text: str, file: str | None) -> None:
    """Refuse ``250.000`` in a file that also has decimal commas: it may mean 250000."""
    if _DECIMAL_COMMA.search(text) and (found := _POINT_BEFORE_THREE.search(text)):
        whole, decimal = found[1].replace(".", ""), found[1] + "0"
        cause = f"{found[1]} is ambiguous in a file with decimal commas: write {whole} or {decimal}"
        raise InputError(cause, file, text.count("\n", 0, found.start()) + 1)


def path_of(keys: Keys) -> str:
    """``components.vm.mttf``, or ``transitions[2].rate``."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")


def fold(key: object) -> str:
    return re.sub(r"[-\s]+", "_", str(key).strip().casefold())


def value_at(data: Any, keys: Keys) -> Any:
    """None if there is none."""
    for key in keys:
        data = data[key] if _holds(data, key) else None
    return data


def _holds(data: Any, key: str | int) -> bool:
    if isinstance(data, list):
        return isinstance(key, int) and 0 <= key < len(data)
    return isinstance(data, Mapping) and key in data


def _alternatives(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member)
    else:
        yield annotation


def _fields(annotation: Any) -> dict[str, Any]:
    if isinstance(annotation, type) and get_origin(annotation) is None and issubclass(annotation, BaseModel):
        return {info.alias or name: info.annotation for name, info in annotation.model_fields.items()}
    return {}


def _types_at(spec: type[BaseModel], keys: Keys) -> list[Any]:
    """Every type that the value at ``keys`` may have."""
    types: list[Any] = [spec]
    for key in keys:
        inner = []
        for outer in types:
            if key in (fields := _fields(outer)):
                inner.append(fields[str(key)])
            elif get_origin(outer) in (dict, Mapping, list, tuple, Sequence):
                inner.append([argument for argument in get_args(outer) if argument is not ...][-1])
        types = [member for annotation in inner for member in _alternatives(annotation)]
    return types


class _Problem:
    """One of pydantic's validation errors, with its place in the data."""

    def __init__(self, spec: type[BaseModel], data: Any, details: ErrorDetails) -> None:
        self.spec, self.details, self.kind = spec, details, details["type"]
        self.keys: Keys = ()
        self.parent, self.value = None, data
        for key in details["loc"]:  # which also holds the labels of a union's members
            if _holds(self.value, key):
                self.keys, self.parent, self.value = (*self.keys, key), self.value, self.value[key]
        self.placed = bool(self.keys) and self.keys[-1] == details["loc"][-1]
        self.unknown = self.kind == "extra_forbidden"
        self.explained = self.kind not in _EXPECTED

    def _known_keys(self) -> list[str]:
        around = self.keys[:-1] if self.placed else self.keys
        return [name for owner in _types_at(self.spec, around) for name in _fields(owner)]

    def mend(self) -> bool:
        """Put a key or a keyword into the schema's letter case. Say whether that changed anything."""
        if self.parent is None or not _holds(self.parent, key := self.keys[-1]):
            return False
        if self.unknown and self.placed and key not in (known := self._known_keys()):
            for name in known:
                if fold(name) == fold(key) and name not in self.parent:
                    self.parent[name] = self.parent.pop(key)
                    return True
        if self.kind == "literal_error" and isinstance(self.value, str):
            literals = [option for option in _types_at(self.spec, self.keys) if get_origin(option) is Literal]
            words = [word for option in literals for word in get_args(option)]
            for word in words:
                if self.value not in words and fold(word) == fold(self.value):
                    self.parent[key] = word
                    return True
        return False

    def describe(self, outer: Keys) -> str:
        keys = (*outer, *self.keys)
        if self.unknown:
            return self._describe_unknown(path_of(keys[:-1] if self.placed else keys))
        if self.kind == "missing":
            cause = f"{self.details['loc'][-1]!r} is missing"
        elif self.value is None and self.kind != "value_error":
            cause = "the value is missing"
        elif self.kind in _EXPECTED:
            cause = f"expected {_EXPECTED[self.kind]}"
        else:
            cause = re.sub(r"^(Value error|Assertion failed), ", "", self.details["msg"])
            cause = re.sub(r"^(Input|String|List|Dictionary|Tuple) should", "should", cause)
            cause = cause.replace(" after validation", "")
        return f"{path_of(keys)}: {cause}" if keys else cause

    def _describe_unknown(self, owner: str) -> str:
        key, known = str(self.details["loc"][-1]), self._known_keys()
        where = f" in {owner}" if owner else ""
        if twin := next((name for name in known if fold(name) == fold(key) and name != key), None):
            return f"{key!r} and {twin!r} are the same key{where}; remove one"
        listed = f"; the keys are {', '.join(dict.fromkeys(known))}" if known else ""
        if self.value is None and not did_you_mean(key, known) and ":" not in key:
            # It may be the tail of a secret that holds a comma.
            return f"a key with no value{where}; put quotes around a value that holds a comma{listed}"
        if ":" in key:
            return f"a space is missing after `{key.partition(':')[0]}:`{where}"
        return f"unknown key {key!r}{where}{did_you_mean(key, known) or listed}"
