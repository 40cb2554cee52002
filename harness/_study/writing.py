"""Writing a study again with the transients that were measured. Nothing else in its text changes."""

import os
from pathlib import Path

from ..._base.errors import InputError
from ..._base.text import read_text, replace_file
from ...analysis._internal import Declared, Losses, Record, measured_transients, study_value
from .study import Study, require_lab
from .text import StudyText, typed_value

_SUFFIXES = (".yaml", ".yml")
_NEIGHBOURS = ("rejoin", "failover", "mttr", "repair", "model")
"""A new key follows the first of these that is there."""


def check_writable(study: Study, path: Path) -> str:
    """Find what would keep the file from being written, before any trial. Return the study's text."""
    if path.is_dir() or (path.exists() and path.suffix.lower() not in _SUFFIXES):
        raise InputError("this exists, and a study is written only over a .yaml file", path)
    if not (path.absolute().parent.is_dir() and os.access(path.absolute().parent, os.W_OK)):
        raise InputError("its folder does not exist, or cannot be written to", path)
    text = read_text(str(study._document.file))
    components = StudyText(text, study._document.file).mapping("components")
    if unwritten := next((name for name in study._testbed.injectors if name not in components), None):
        cause = f"--write cannot add keys to it: {unwritten} is not written out under `components`"
        raise InputError(cause, study._document.file)
    return text


def write_measured(study: Study, text: str, record: Record, path: Path, confidence: float) -> None:
    """Only what differs from the study's own values by more than chance is changed."""
    model, written = require_lab(study), StudyText(text, study._document.file)
    losses = Losses(model, Declared(model, study._testbed.activators.keys()), record.transitions)
    before, changed = written.mapping("components"), set()
    for each in measured_transients(losses, confidence):
        places: list[tuple[str, ...]] = [("components", name) for name in each.components]
        for place in places or [()]:
            written.set((*place, each.key), typed_value(study_value(losses, each)), _NEIGHBOURS)
        changed |= {(name, each.key) for name in each.components}
    # A component that takes its keys from another's anchor must not take the new ones too.
    for name, entry in before.items():
        for key in ("failover", "rejoin"):
            if (name, key) not in changed and written.get("components", name, key) != entry.get(key):
                written.set(("components", name, key), entry.get(key, 0), _NEIGHBOURS)
    replace_file(path, written.text.encode())
