"""Which format a file is in, told by its content and never by its name. Each reader loads on first use."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from ..._base.document import MAX_BYTES, Document, parse_document
from ..._base.errors import InputError
from ..._base.text import is_workbook, read_text
from .draft import Draft, quoted
from .spec import DECIMAL_MARKS, TableSource

_STUDY = re.compile(r"\A\s*\{|^[ \t]*[\"']?(?:models?|components|parameters)[\"']?[ \t]*:", re.I | re.M)
_SCRIPT = re.compile(r"(?<![\w#] )\b(?:(?:RBD|SPN|EFM|CTMC|DTMC|FT|markov)\s{1,99}\w+|main)\s{0,99}\{")
_TABLE = re.compile(r"\b(?:mttf|mtbf|mean time|availability|disponibilidade?)(?![^\W_])(?![\"']? *:)", re.I)
_NOT_READ = {
    "a PRISM model": r"^[ \t]*(ctmc|dtmc|mdp|pta|stochastic|probabilistic|nondeterministic)[ \t]*(//.*)?$"
    r"|^[ \t]*endmodule\b",
    "a Galileo dynamic fault tree": r"^[ \t]*toplevel\s+\S+\s*;",
    "a SHARPE model": r"(?i)^[ \t]*(bind[ \t]*$|(markov|semimark|block|ftree|mstree|relgraph|gspn|srn)"
    r"[ \t]+\w[^{:;\n]*$)(?=[^{]*?^[ \t]*end[ \t]*$)",
}
"""Formats that are known, so that their files are told so by name. Each pattern is for a line."""
_TABLE_KEY = "components_from"
_MEANS = {"failure": "mttf", "repair": "mttr"}

Paths: TypeAlias = str | PathLike[str] | Sequence[str | PathLike[str]]
"""A file, or the files of one Open-PSA model."""


@dataclass(frozen=True)
class Choices:
    """What the user may have to say about a file: which of its models, and how to read a table."""

    model: str | None = None
    sheet: str | None = None
    decimal: str | None = None


def read_document(path: Paths) -> Document:
    """A study file with its table of components, or any other model file as if it were a study file.

    What a conversion left out or took for granted is logged as a warning.
    """
    found = recognise(path, Choices())
    if isinstance(found, Document):
        return with_table(found)
    _, draft = found
    _warn(draft)
    return draft.document


def recognise(paths: Paths, choices: Choices) -> Document | tuple[str, Draft]:
    """A study file's document, or the name of another format and the draft made from it."""
    path, *others = [paths] if isinstance(paths, str | PathLike) else paths
    draft = Draft(str(path))
    text = None if is_workbook(Path(path)) else unicodedata.normalize("NFC", read_text(path))
    if others and "<opsa-mef" not in (text or ""):
        raise InputError(
            f"only Open-PSA files can be given together as one model, so {others[0]} is one too many", path
        )
    if text is None:
        return _read_table(draft, choices), draft
    if text.lstrip().startswith("<"):
        return _read_xml(text, [Path(other) for other in others], draft, choices), draft
    if len(text) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 20} MiB", path)
    if not _STUDY.search(text):
        if _SCRIPT.search(text):
            from .mercury_script import read_mercury_script

            read_mercury_script(text, draft, choices.model)
            return "Mercury script", draft
        for kind, pattern in _NOT_READ.items():
            if re.search(pattern, text[:20_000], re.MULTILINE):
                read = "study files, Mercury, GreatSPN, Open-PSA and tables of components"
                raise InputError(f"this is {kind}, which is not read; the formats are {read}", path)
        if _TABLE.search(text[:10_000]):
            return _read_table(draft, choices), draft
    return parse_document(text, path)


def _read_xml(text: str, others: list[Path], draft: Draft, choices: Choices) -> str:
    from .markup import parse_xml

    root = parse_xml(text, draft.file)
    if root.tag == "opsa-mef":
        from .openpsa import read_openpsa
        from .openpsa_files import join_files

        join_files(root, others, draft)
        read_openpsa(root, draft, choices.model)
        return "Open-PSA model"
    if root.tag == "project":
        from .greatspn import read_greatspn

        read_greatspn(root, draft, choices.model)
        return "GreatSPN project"
    if root.tag.endswith((".ProjectDesdac", ".EDSPN")):
        from .mercury_project import read_mercury_project

        read_mercury_project(root, draft, choices.model)
        return "Mercury project"
    known = "Open-PSA models, and Mercury and GreatSPN projects"
    raise draft.error(f"XML that begins with <{root.tag[:60]}> is not supported; only {known} are", root.line)


def _read_table(draft: Draft, choices: Choices) -> str:
    from .components import read_components

    _refuse_choice(draft, choices)
    read_components(draft.file, draft, sheet=choices.sheet, decimal=choices.decimal)
    needed = []
    for name, values in draft.data["components"].items():
        word = quoted(name)
        needed.append(f"atleast({values['count']}, {word})" if "count" in values else word)
    draft.put(("model",), " and ".join(needed), 1)
    draft.note("a table has no structure, so every component is taken to be needed: they are in series")
    return "table of components"


def _refuse_choice(draft: Draft, choices: Choices) -> None:
    if choices.model is not None:
        raise draft.error("this file holds one model, so there is no --submodel to pick", None)


def with_table(document: Document) -> Document:
    """Fill in `components` from the table that `components_from` names. The study's own values come first."""
    if document.data.get(_TABLE_KEY) is None:
        return document
    from .components import read_components

    source = document.validate(TableSource, (_TABLE_KEY,))
    path = Path(document.file or "").parent / source.file
    if not path.is_file():
        raise document.error((_TABLE_KEY,), f"{_TABLE_KEY}: there is no file {path}")
    draft = Draft(str(path))
    read_components(path, draft, sheet=source.sheet, decimal=DECIMAL_MARKS.get(source.decimal or ""))
    _warn(draft)

    own = document.data.get("components") or {}
    if not isinstance(own, dict) or not all(isinstance(entry, dict) for entry in own.values()):
        raise document.error(("components",), "components: expected keys and values for each name")
    components = draft.data["components"]
    for name, entry in own.items():
        replaced = {_MEANS.get(key.lower(), key.lower()) for key in entry}
        listed = components.get(name, {})
        components[name] = {key: value for key, value in listed.items() if key not in replaced} | entry
    data = {key: value for key, value in document.data.items() if key != _TABLE_KEY}
    return Document({**data, "components": components}, document.file, document.lines)


def _warn(draft: Draft) -> None:
    for note in dict.fromkeys(draft.notes):
        logging.getLogger("ninelab").warning("note: %s: %s", draft.file, note)
