"""The Petri net of a block diagram, a network or a fault tree.

Each component becomes two places and two transitions, and the condition becomes the net's `up`. The copies
of a `count` are tokens of the same places.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from ..._base.document import Document
from ..._base.errors import InputError
from .._boolean.formula import Formula
from .._core.component import Component
from .._core.model import Model
from .._expressions.syntax import Call, Expression, Name, Number
from .._formats.draft import identifier, quoted
from .._formats.notation import write
from .._load.load import build_model

_MOST_TERMS = 20_000
"""In the net's `up`. A judgement: a meshed network's condition grows exponentially when it is written out."""
_NOT_CONVERTED = (
    *("availability", "unavailability", "standby", "detection", "crew", "escalation", "maintenance"),
    *("failover", "rejoin"),
)


def equivalent_net(model: Model) -> Model:
    """The model with its condition replaced by a stochastic Petri net of the same availability.

    The net is a sub-model in the result's ``document``. It reads the components' times by name, so it follows
    `Model.with_values`. Components may have any distributions, a `count` and hosts. Any other dependency, a
    fixed availability or a transient is an InputError.
    """
    data = model.document.data
    models = data.get("models") or {}
    name = unused_name("net", {*models, *model.blueprint.components})
    converted = {**data, "models": {**models, name: {"spn": net_of(model)}}, "model": name}
    converted.pop("startup", None)
    net = build_model(Document(converted, model.document.file, model.document.lines))
    net = net.with_values({key: model.parameters[key] for key in model.settings})
    if net.components != model.components:
        raise InputError("this model's distributions are no longer those of its file, so it has no net")
    return net


def unused_name(wanted: str, taken: Collection[str]) -> str:
    """``ups``, or else ``ups2``, ``ups3`` and so on."""
    stem, number = wanted.rstrip("0123456789") or wanted, 1
    while wanted in taken:
        wanted = f"{stem}{(number := number + 1)}"
    return wanted


def net_of(model: Model) -> dict[str, Any]:
    """What a study file writes under `spn`."""
    _check(model)
    parts = {part.family: part for part in model.parts.values()}
    copies = Counter(part.family for part in model.parts.values())
    stems: dict[str, str] = {}
    taken = {name.rpartition("_")[0] for name in model.parameters if name.endswith(("_up", "_down"))}
    for family in parts:
        stems[family] = unused_name(identifier(family, "part"), {*taken, *stems.values()})
    hosts = {family: _hosts(part, model.components) for family, part in parts.items()}

    places: dict[str, int] = {}
    transitions: dict[str, Any] = {}
    for family, part in parts.items():
        up, down = f"{stems[family]}_up", f"{stems[family]}_down"
        places |= {up: copies[family], down: 0}
        shared: dict[str, Any] = {"servers": "infinite"} if copies[family] > 1 else {}
        if hosts[family]:
            shared["guard"] = " and ".join(f"{stems[host]}_up == 1" for host in hosts[family])
        failure = {**_timing(model, family, "failure", "mttf"), **shared}
        transitions[f"{stems[family]}_fails"] = {**failure, "in": {up: 1}, "out": {down: 1}}
        if part.repair:
            guests = [stems[guest] for guest in parts if family in hosts[guest]]
            transitions[f"{stems[family]}_repaired"] = {
                **_timing(model, family, "repair", "mttr"),
                **shared,
                "in": {down: 1} | {f"{guest}_down": f"{guest}_down" for guest in guests},
                "out": {up: 1} | {f"{guest}_up": f"{guest}_down" for guest in guests},
            }
    return {"places": places, "transitions": transitions, "up": _up(model, stems, hosts)}


def _check(model: Model) -> None:
    def refuse(keys: tuple[str, ...], what: str) -> InputError:
        cause = f"{what}: only components with times, a `count` and hosts are turned into a net"
        return model.document.error(keys, cause)

    if not model.formula.variables:
        raise InputError("this model has no components", model.document.file)
    for name in model.blocks:
        raise refuse(("models", name), f"{name} is a chain or a net")
    if model.startup:
        raise refuse(("startup",), "the model has a `startup`")
    for family in dict.fromkeys(part.family for part in model.parts.values()):
        if cause := model.blueprint.cause_of.get(family):
            raise refuse(("common_causes", cause), f"{family} has a common cause")
        for key in _NOT_CONVERTED:
            if getattr(model.blueprint.components[family], key) is not None:
                raise refuse(("components", family, key), f"{family} has `{key}`")
    if model.has_transients:
        raise refuse((), "a `failover` or a `rejoin` is set")


def _hosts(part: Component, components: Mapping[str, Component]) -> list[str]:
    hosts = []
    while part.runs_on:
        hosts.append(part.runs_on)
        part = components[part.runs_on]
    return hosts


def _timing(model: Model, family: str, key: str, mean_key: str) -> dict[str, Any]:
    """A distribution keeps its shape, and reads its mean from the component."""
    mean, written = f"{quoted(family)}.{mean_key}", model.document.data["components"][family].get(key)
    if not isinstance(written, dict) or "exponential" in written:
        return {"mean": mean}
    ((distribution, given),) = written.items()
    if isinstance(given, list):
        if f"{family}.{mean_key}" in model.settings:
            raise InputError(f"{family}.{mean_key} was set, and is {distribution}: change it in the file")
        return {"time": written, "repair": key == "repair"}
    if not isinstance(given, dict):
        return {"time": {distribution: mean}}
    shape = {name: value for name, value in given.items() if name in ("shape", "sigma", "stages")}
    return {"time": {distribution: {**shape, "mean": mean}}}


def _up(model: Model, stems: Mapping[str, str], hosts: Mapping[str, list[str]]) -> str:
    """The copies of a `count` always stand under one gate, which then counts their tokens."""
    copies = Counter(part.family for part in model.parts.values())

    def serving(family: str, test: Call) -> Expression:
        needed = [Call("==", (Name(f"{stems[host]}_up"), Number(1))) for host in hosts[family]]
        return Call("and", (*needed, test)) if needed else test

    def tokens(family: str) -> Expression:
        places = tuple(Name(f"{stems[each]}_up") for each in (*hosts[family], family))
        return Call("*", places) if hosts[family] else places[0]

    built: dict[Formula, Expression] = {}
    terms: dict[Formula, int] = {}
    for node in model.formula.nodes():
        terms[node] = 1 + sum(terms[argument] for argument in node.arguments)
        if terms[node] > _MOST_TERMS:
            raise InputError("the condition is too long to write out as a net's `up`", model.document.file)
        if node.name:
            family = model.components[node.name].family
            built[node] = serving(family, Call("==", (Name(f"{stems[family]}_up"), Number(1))))
            continue
        families = [model.components[each.name].family if each.name else "" for each in node.arguments]
        single = [
            built[each] for each, family in zip(node.arguments, families, strict=True) if copies[family] < 2
        ]
        counted = [
            tokens(family)
            for family, times in Counter(families).items()
            if copies[family] > 1
            for _ in range(times // copies[family])
        ]
        k = Number({"and": len(node.arguments), "or": 1}.get(node.operator, node.k))
        if counted:
            addends = (*counted, *single)
            built[node] = Call(">=", (Call("+", addends) if addends[1:] else addends[0], k))
        else:
            built[node] = Call(node.operator, (*[k] * (node.operator == "atleast"), *single))
    return str(write(built[model.formula], str))
