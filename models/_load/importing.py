"""From another tool's model to the text of a study file."""

import io
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from ..._base.document import Document, Keys
from ..._base.errors import InputError, did_you_mean
from ..._base.units import PLAIN_NUMBER, parse_unit
from .._formats.draft import Draft
from .._formats.notation import tidy_number
from .._formats.recognition import Choices, Paths, recognise
from .._formats.spec import DECIMAL_MARKS
from .load import build_model, checked_values, unset_parameters

_WIDTH = 110
_ORDER = ("name", "description", "time_unit", "parameters", "components", "model", "models")
LISTED_KEYS = ("parameters", "components", "models", "transitions", "measures", "gates", "links", "positions")
"""Those whose items are written one to a line."""


@dataclass(frozen=True)
class Imported:
    """A study file's ``text``, what was left out or taken for granted, and the parameters with no value."""

    format: str
    text: str
    notes: tuple[str, ...]
    unset: tuple[str, ...]


def import_model(
    path: Paths,
    overrides: Mapping[str, str | float] | None = None,
    *,
    submodel: str | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> Imported:
    """Convert a Mercury script or project, a GreatSPN project, an Open-PSA model or a table of components.

    ``overrides`` are written into the result. ``submodel`` picks one of several models, and ``time_unit``
    names the unit of bare times, which is otherwise the hour. ``path`` may be a list of the files of one
    Open-PSA model. Nothing is written to disk.
    """
    found = recognise(path, Choices(submodel, sheet, DECIMAL_MARKS.get(decimal or "")))
    if isinstance(found, Document):
        raise InputError("this is a study file already, or in no format that can be imported", found.file)
    kind, draft = found
    path = draft.file
    draft.data.setdefault("name", Path(path).stem)
    if time_unit is not None:
        try:
            draft.data["time_unit"] = parse_unit(time_unit)
        except ValueError as error:
            raise InputError(str(error)) from None
    for name, value in (overrides or {}).items():
        _override(draft, name, value)

    unset = tuple(unset_parameters(checked_values(draft.document)))
    if not unset:
        build_model(draft.document)
    notes = tuple(dict.fromkeys(draft.notes))
    return Imported(
        kind, study_text(draft.data, [f"From the {kind} {Path(path).name}.", *notes]), notes, unset
    )


def _override(draft: Draft, name: str, value: str | float) -> None:
    settable: dict[str, Keys] = {name: ("parameters", name) for name in draft.data.get("parameters", ())}
    for component, values in draft.data.get("components", {}).items():
        settable |= {f"{component}.{key}": ("components", component, key) for key in values}
    if name not in settable:
        raise InputError(
            f"{name!r} is not a parameter, nor a value of a component{did_you_mean(name, settable)}"
        )
    plain = not isinstance(value, str) or re.fullmatch(PLAIN_NUMBER, value)
    draft.put(
        settable[name],
        tidy_number(float(value)) if plain else value,
        draft.document.line(settable[name]) or 1,
    )


def study_text(data: dict[str, Any], comments: list[str]) -> str:
    yaml = YAML()
    yaml.width = _WIDTH
    yaml.indent(mapping=2, sequence=4, offset=2)
    stream = io.StringIO()
    for comment in comments:
        printable = "".join(letter if letter.isprintable() else " " for letter in comment)
        stream.write(textwrap.fill(printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ") + "\n")
    yaml.dump(_laid_out({key: data[key] for key in (*_ORDER, *data) if key in data}, "models", 0), stream)
    return "".join(f"{line.rstrip()}\n" for line in stream.getvalue().splitlines())


def _laid_out(value: Any, key: str, column: int) -> Any:
    """A component or a transition stands on one line, if it fits."""
    node: CommentedMap | CommentedSeq
    if isinstance(value, dict):
        node = CommentedMap((name, _laid_out(item, name, column + 2)) for name, item in value.items())
    elif isinstance(value, list):
        node = CommentedSeq(_laid_out(item, "", column + 2) for item in value)
    else:
        return value
    if key not in LISTED_KEYS and column + len(key) + len(str(value).replace("'", "")) < _WIDTH - 2:
        node.fa.set_flow_style()
    return node
