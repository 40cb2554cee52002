"""Writes the study file of a design: in each up-condition, a part is replaced by itself and its spares."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..._base.document import Document
from ..._base.errors import InputError
from .._core.model import Model
from .._distributions.spec import DistributionTemplate
from .._formats.draft import identifier
from .._formats.notation import tidy_number
from .._load.load import build_model
from .._solve.steady_state import steady_state
from .redundancy import Addition, Catalogue, Design, Mode, Option


def redesigned(catalogue: Catalogue, design: Design) -> Model:
    """The model with a design's spares. Its document is the study file of that design."""
    editor, document = _Editor(catalogue), catalogue.model.document
    for (position, _), addition in zip(design, catalogue.additions(design), strict=True):
        editor.add(catalogue.options[position], addition)
    return build_model(Document(editor.result(), document.file, document.lines))


class _Editor:
    """Adds spares to a copy of a study file's data."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._model, self._parsed = catalogue, catalogue.model, catalogue.model.blueprint
        self._data = _with_settings(self._model)
        self._components = dict(self._data.get("components") or {})
        self._taken = {*self._components, *self._parsed.structures, *self._parsed.blocks}
        self._blocks: dict[str, Any] = {}
        self._stand_ins: dict[str, str] = {}
        self._causes = dict(self._data.get("common_causes") or {})

    def add(self, option: Option, addition: Addition) -> None:
        first = addition.parts[0]
        if first in self._parsed.counted:
            count = round(self._model.parameters[f"{first}.count"]) + addition.spares
            self._components[first] = {**self._components[first], "count": count}
            return
        named, spares = [name for name in option.copied if name in self._catalogue.named], []
        for _ in range(addition.spares):
            twins = {name: self._fresh(name, "spare") for name in option.copied}
            self._components |= dict(self._spare(option, addition.mode, twins))
            for name in twins.keys() & self._parsed.cause_of.keys():
                self._join_cause(self._parsed.cause_of[name], twins[name])
            spares.append(_joined("and", [twins[name] for name in named]))
        switch = None
        if addition.switch:
            switch = self._fresh(first, identifier(addition.switch, "switch"))
            self._components[switch] = self._catalogue.switches[addition.switch].model_dump(warnings=False)
        for name in named:
            either = [_quoted(name), *spares]
            self._stand_ins[name] = self._fresh(name, "redundant")
            condition = f"{_joined('or', either)} and {switch}" if switch else " or ".join(either)
            self._blocks[self._stand_ins[name]] = {"rbd": condition}

    def _join_cause(self, cause: str, spare: str) -> None:
        """A spare is open to the same common cause as the part that it copies."""
        written = {key.lower(): value for key, value in self._causes[cause].items()}
        members = written["members"] if isinstance(written["members"], list) else [written["members"]]
        self._causes[cause] = written | {"members": [*members, spare]}

    def result(self) -> dict[str, Any]:
        odd = sorted(
            (name for name in self._taken if name and not name.isidentifier()), key=len, reverse=True
        )
        word = re.compile(rf"(?<![\w.])(?:{''.join(f'{re.escape(name)}|' for name in odd)}\w+)(?![\w.])")

        def rewritten(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: rewritten(item) for key, item in value.items()}
            if isinstance(value, list):
                return [rewritten(item) for item in value]
            if isinstance(value, str):
                return word.sub(lambda found: self._stand_ins.get(found[0], found[0]), value)
            return value

        models = {
            name: own if name in self._parsed.blocks else rewritten(own)
            for name, own in (self._data.get("models") or {}).items()
        }
        edited = {
            "components": self._components,
            "common_causes": self._causes,
            "model": rewritten(self._data["model"]),
            "models": models | self._blocks,
        }
        return {
            key: value for key, value in (self._data | edited).items() if key != "redundancy" and value != {}
        }

    def _fresh(self, name: str, suffix: str) -> str:
        stem = f"{identifier(name, 'part')}_{suffix}"
        free = next(
            tried for at in itertools.count(1) if (tried := stem + str(at) * (at > 1)) not in self._taken
        )
        self._taken.add(free)
        return free

    def _spare(
        self, option: Option, mode: Mode, twins: Mapping[str, str]
    ) -> Iterator[tuple[str, dict[str, Any]]]:
        """The first part bears the option's own cost, if it has one, and waits in standby for all."""
        spec = option.spec
        for at, name in enumerate(option.copied):
            if name in self._parsed.components:
                twin = {key: value for key, value in self._components[name].items() if key != "standby"}
                if twin.get("runs_on") in twins:
                    twin["runs_on"] = twins[twin["runs_on"]]
            else:  # an independent copy of a sub-model is as available as its equivalent block
                timed = steady_state(self._model.submodel(name)).mean_uptime_h is not None
                twin = {
                    key: f"{_quoted(name)}.{key}"
                    for key in (("mttf", "mttr") if timed else ("unavailability",))
                }
            if spec.cost is None:
                twin["cost"] = tidy_number(round(self._catalogue.price(name), 10))
            else:
                twin["cost"] = 0 if at else spec.cost
            if not at and mode in spec.switch_time:
                idle = {"idle_mttf": spec.idle_mttf} if mode == "warm" else {}
                twin["standby"] = {"for": name, "mode": mode, **idle, "switch": spec.switch_time[mode]}
            yield twins[name], twin


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def _joined(operator: str, names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"({f' {operator} '.join(names)})"


def _with_settings(model: Model) -> dict[str, Any]:
    """The file's data, with each value that was overridden written in."""
    data = model.document.data
    for name in model.settings:
        written = model.blueprint.settable(name)
        assert written
        if isinstance(written, DistributionTemplate):
            if written.family != "exponential":
                raise InputError(
                    f"{name} has a named distribution; change it in the file, "
                    "so that the design can be written"
                )
            written = written.arguments["mean"]
        data = _replaced(data, written.keys, tidy_number(model.parameters[name]))
    return data


def _replaced(data: Any, keys: Sequence[str | int], value: float) -> Any:
    if keys and isinstance(data, list):
        return [_replaced(item, keys[1:], value) if at == keys[0] else item for at, item in enumerate(data)]
    if not keys or not isinstance(data, dict):  # a crew may be written as its size alone
        return value
    return {**data, keys[0]: _replaced(data.get(keys[0]), keys[1:], value)}
