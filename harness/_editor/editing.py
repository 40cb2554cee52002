"""One step of editing: apply what the user did to the text, and describe the view that results."""

import hashlib
from dataclasses import asdict
from typing import Any

from ..._base.document import Document
from ..._base.errors import InputError
from ..._base.yaml import parse_yaml
from ...models._internal import ModelFile
from .study.edited import KINDS, TOP, EditedStudy
from .views.block_diagram import BlockDiagramView
from .views.chain import ChainView
from .views.fault_tree import FaultTreeView
from .views.net import NetView
from .views.network import NetworkView
from .views.view import View

_VIEWS: dict[str, type[View]] = {
    "rbd": BlockDiagramView,
    "network": NetworkView,
    "fault_tree": FaultTreeView,
    "ctmc": ChainView,
    "spn": NetView,
}
_REARRANGING = ("add", "move", "duplicate", "multiply", "enclose", "gate")
"""These are refused if they would break a sound structure. A wrong value is taken, and shown as an error."""


def edit(
    study: EditedStudy,
    view: list[str] | None = None,
    selected: list[Any] | None = None,
    action: dict[str, Any] | None = None,
    draw: bool = True,
) -> dict[str, Any]:
    """``view`` is a sub-model's name and the gate to start from. An action that is refused is an InputError.

    A view that cannot be drawn has a ``problem`` in place of its drawing, so that the text can be mended.
    """
    shown = _open(study, view)
    try:
        shown.selected = tuple(selected) if selected and shown.has(tuple(selected)) else None
        if action:
            before = study.text
            shown.apply(action)
            broken = study.structure_error() if action["do"] in _REARRANGING else None
            if broken and not study.with_text(before).structure_error():
                raise broken
            shown = _open(study, list(shown.opened)) if shown.opened else shown
    except (InputError, LookupError, TypeError, AttributeError) as error:
        if action:
            raise _explained(study, error) from None
    answer = {
        "text": study.text,
        "view": [shown.name, shown.root],
        "digest": _digest(study),
        "kind": shown.kind,
        "hint": shown.hint,
        "views": [[name, KINDS[study.kind(name) or ""]] for name in (TOP, *study.submodels)],
    }
    try:
        return answer | _described(shown, draw or bool(action))
    except (InputError, LookupError, TypeError, AttributeError) as error:
        return answer | {"problem": _explained(study, error).cause}


def _digest(study: EditedStudy) -> str:
    """Of all that results depend on, so that moving a node does not start them again."""
    data = {key: value for key, value in study.data.items() if key != "positions"}
    return hashlib.sha256(repr(data).encode()).hexdigest()


def _open(study: EditedStudy, view: list[str] | None) -> View:
    """At first, and when a sub-model is gone: the system, or the one sub-model that it is."""
    name, root = view or (None, "")
    if name is None or not study.kind(name):
        name, root = study.get("model") if study.get("model") in study.submodels else TOP, ""
    return _VIEWS[study.kind(name) or ""](study, name, root)


def _described(view: View, draw: bool) -> dict[str, Any]:
    if view.selected and not view.has(view.selected):
        view.selected = None
    panel = view.panel()
    data, lines = parse_yaml(view.study.text, None)
    return {
        "selected": view.selected,
        "drawing": vars(view.draw()) if draw else None,
        "panel": asdict(panel) | {"line": Document(data, None, lines).line(panel.keys)},
        "tools": [asdict(button) for button in view.tools()],
        "palette": [asdict(section) for section in view.palette()],
    }


def _explained(study: EditedStudy, error: Exception) -> InputError:
    """Views take the file's shape for granted. If it has another, its own message is the telling one."""
    if isinstance(error, InputError):
        return error
    try:
        study.document().validate(ModelFile)
    except InputError as cause:
        return cause
    raise error
