"""JSON and JSON Lines as a table."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ..._base.errors import InputError
from ..._base.tables import Table
from ..._base.tables.layout import MOST_CELLS, MOST_COLUMNS

_MOST_DEPTH = 20
JSON = re.compile(r'(\s*+(#|//|```).*+)*+\s*+(\{|\[\s*[\[{\]"]|\[\s*\d+(\.\d+)?\s*,)')
"""How JSON begins. Also after a comment, so that the comment is what gets refused."""


class _RepeatedKey(ValueError):
    """A JSON object has the same key twice."""


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    result = dict(pairs)
    if len(result) < len(pairs):
        raise _RepeatedKey
    return result


def json_values(text: str, file: str) -> Iterator[tuple[int, object]]:
    """The file's one value, or each of JSON Lines, with the line that it begins on."""
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=str, parse_float=str, parse_constant=str)
    visible = re.compile(r"\S")
    position, line = 0, 1
    while found := visible.search(text, position):
        line += text.count("\n", position, found.start())
        try:
            value, position = decoder.raw_decode(text, found.start())
        except json.JSONDecodeError as error:
            raise InputError(f"this is not valid JSON: {error.msg}", file, error.lineno) from None
        except _RepeatedKey:
            raise InputError("an object has the same key twice", file, line) from None
        except RecursionError:
            raise InputError(f"the JSON is nested more than {_MOST_DEPTH} deep", file, line) from None
        yield line, value
        line += text.count("\n", found.start(), position)


def _records(value: object, file: str) -> Sequence[object]:
    """The list of records: the file itself, or the one list of them in it, or columns of equal length."""
    for _ in range(_MOST_DEPTH):
        if not isinstance(value, dict):
            break
        lists = {key: item for key, item in value.items() if isinstance(item, list)}
        tables = [key for key, item in lists.items() if item and isinstance(item[0], dict | list)]
        if len(tables) > 1:
            raise InputError(
                f"the JSON holds several lists ({', '.join(tables[:8])}): keep only the log", file
            )
        if tables:
            return lists[tables[0]]
        if len(lists) > 1 and len({len(item) for item in lists.values()}) == 1:
            return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
        if len(value) != 1:
            break
        value = next(iter(value.values()))
    return value if isinstance(value, list) else [value]


def _flatten(value: object, name: str, depth: int) -> Iterator[tuple[str, str]]:
    if depth < _MOST_DEPTH and (isinstance(value, dict) or (isinstance(value, list) and not depth)):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flatten(item, f"{name}.{key}" if name else str(key), depth + 1)
    elif isinstance(value, list):
        yield name, ", ".join(item for item in value if isinstance(item, str))
    else:
        yield name, "" if value is None or isinstance(value, dict) else str(value)


def json_table(values: list[tuple[int, object]], file: str, decimal: str | None) -> Table:
    whole = len(values) == 1
    if whole:
        values = list(enumerate(_records(values[0][1], file), 1))
    first = values[0][1] if values else None
    names: dict[str, str] = {}
    if isinstance(first, list):
        top = dict(islice(_flatten(first, "", 0), MOST_COLUMNS))
        if not any(cell[:1].isdigit() for cell in top.values()):
            names, values = top, values[1:]
    cells: dict[str, list[str]] = {}
    for row, (_, value) in enumerate(values):
        for name, cell in _flatten(value, "", 0):
            key = name.casefold()
            if key not in cells:
                if len(cells) >= MOST_COLUMNS or (len(cells) + 1) * len(values) > MOST_CELLS:
                    raise InputError(
                        f"a log may have {MOST_COLUMNS:,} keys and {MOST_CELLS:,} cells at most", file
                    )
                cells[key] = [""] * len(values)
                if isinstance(first, dict):
                    names[key] = name
            cells[key][row] = cell
    if not values:
        names, cells = {"start": "start", "end": "end"}, {"start": [], "end": []}
    return Table(
        file,
        tuple(names.get(key, key) for key in cells) if names else (),
        tuple(np.array(column, dtype=object) for column in cells.values()),
        np.array([line for line, _ in values], dtype=np.int32),
        decimal=decimal or ".",
        counted_in="record" if whole else "line",
    )
