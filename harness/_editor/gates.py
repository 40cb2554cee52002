"""What results say of a fault tree's gates, which are not parts. The study must have no error."""

from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import TypeAlias

from ...models._internal import Call, Expression, Model, Name, Number
from .drawing.svg import Id
from .study import conditions
from .study.edited import EditedStudy
from .views.fault_tree import FaultTreeView, event_key

Gates: TypeAlias = dict[str, set[str]]
"""For the key of each named gate, the keys of all parts beneath it."""


def _conditions(study: EditedStudy, name: str) -> dict[str, Expression]:
    """Each gate after its inputs. The top has the empty name. Only a fault tree has any."""
    if study.kind(name) != "fault_tree":
        return {}
    view = FaultTreeView(study, name)
    vocabulary = view.vocabulary()
    read = {gate: conditions.read(study.get(*view.keys_of(gate)), vocabulary) for gate in ("", *view.gates)}
    order = TopologicalSorter({gate: conditions.names_in(node) for gate, node in read.items()}).static_order()
    return {gate: read[gate] for gate in order if gate in read}


def gate_parts(study: EditedStudy, name: str) -> Gates:
    beneath: Gates = {}
    for gate, node in _conditions(study, name).items():
        inputs = (beneath.get(f"gate:{each}", {f"part:{each}"}) for each in conditions.names_in(node))
        beneath[f"gate:{gate}"] = set[str]().union(*inputs)
    return beneath


def occurred(study: EditedStudy, model: Model, name: str, down: Mapping[str, list[bool]]) -> set[str]:
    """The keys of the gates whose event has occurred. ``down`` says so of each copy of each part."""
    known, keys = dict(down), set[str]()

    def states(node: Expression, id: Id) -> list[bool]:
        if isinstance(node, Name):
            return known.get(node.name, [False])
        if isinstance(node, Number):
            return [bool(node.value)]
        given = [
            each for at, below in enumerate(conditions.inputs(node)) for each in states(below, (*id, at))
        ]
        if holds := _holds(model, node, given):
            keys.add(event_key(id))
        return [holds]

    for gate, node in _conditions(study, name).items():
        known[gate] = states(node, ("node", gate))
        if all(known[gate]):
            keys |= {f"gate:{gate}", event_key(("node", gate))}
    return keys


def _holds(model: Model, gate: Call, given: list[bool]) -> bool:
    if (kind := conditions.gate_of(gate)) == "atleast":
        return sum(given) >= model.evaluate(conditions.threshold(gate))
    return {"and": all(given), "xor": sum(given) % 2 == 1, "not": not any(given)}.get(kind or "", any(given))
