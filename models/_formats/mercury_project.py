"""Mercury projects: XML that the XStream library dumps from the tool's objects.

An object is written once, and later named by a relative path. Places carry stale copies of the whole net,
so the live one is found only by following those paths from ``appSPN/edspn``, never by searching for a tag.
"""

import re

from .draft import Draft
from .markup import Element
from .nets import NetDraft, over_parameters

_STEP = re.compile(r"([^\[\]]+)(?:\[([1-9][0-9]{0,8})\])?")
_ARCS = {"arcInputs": "in", "arcOutputs": "out", "arcInhibitors": "inhibit"}
_SERVERS = {"SINGLE_SERVER": "1", "INFINITE_SERVER": "infinite"}
# The other views of a project: where their parts are, and how many an untouched view has.
_OTHER_MODELS = {
    "a block diagram": ("appRBD/rbdModel/blocksOfModel", 1),
    "a fault tree": ("appFT/ftModel/children", 0),
    "a continuous-time chain": ("appCTMC/ctmc/spaces", 0),
    "a discrete-time chain": ("appDTMC/dtmc/spaces", 0),
    "an energy flow model": ("appEFM/graphicalConnectionEFM/componentGraphicalElements", 0),
}
_NAME = "net"


def read_mercury_project(root: Element, draft: Draft) -> None:
    """Read a project's Petri net, and name whatever else it holds."""
    dump = _Dump(draft)
    others = [kind for kind, (path, blank) in _OTHER_MODELS.items() if len(dump.items(root, path)) > blank]
    places = dump.items(root, "appSPN/edspn/places")
    if not places:
        held = f"holds {' and '.join(others)}, but no Petri net" if others else "holds no Petri net"
        raise draft.error(
            f"this Mercury project {held}; export a block diagram as a script instead", root.line
        )
    for kind in others:
        draft.note(f"the project also holds {kind}, which is left out")
    for parameter in dump.items(root, "appSPN/edspn/delayParameters"):
        raise draft.error("a delay parameter is not supported; make it a definition", parameter.line)

    for definition in dump.items(root, "appSPN/edspn/definitions"):
        value = over_parameters(draft, *dump.needed(definition, "value"))
        draft.add(("parameters", dump.needed(definition, "name")[0]), value, definition.line)
    net = NetDraft(draft, _NAME, root.line, draft.data.get("parameters", ()))
    for place in places:
        tokens = dump.needed(place, "initialStringMarking", "stringMarking", "marking")
        net.place(dump.needed(place, "name")[0], *tokens)
    for transition in dump.items(root, "appSPN/edspn/transitions"):
        _read_transition(draft, dump, net, transition)
    for measure in dump.items(root, "appSPN/edspn/rewardMeasures"):
        name, line = dump.needed(measure, "name")
        net.measure(name, *(dump.text(measure, "stringExpression") or ("", line)))
    net.finish()
    draft.put(("model",), _NAME, root.line)


def _read_transition(draft: Draft, dump: "_Dump", net: NetDraft, transition: Element) -> None:
    name, line = dump.needed(transition, "name")
    kind = _class_of(transition)
    net.transition(name, line)
    if kind == "TransitionImmediate":
        net.set(name, "weight", *dump.needed(transition, "weightExpression/stringCondition", "weight"))
        net.set(name, "priority", *dump.needed(transition, "stringPriority", "priority"), unless=1)
    elif kind == "TransitionExponential":
        net.set(name, "mean", *_mean_delay(draft, dump, transition, name))
        policy, line = dump.needed(transition, "firingPolicy")
        if policy not in _SERVERS:
            raise draft.error(f"{name}: the firing policy {policy} is not supported", line)
        net.set(name, "servers", _SERVERS[policy], line, unless=1)
    else:
        raise draft.error(f"{name}: a {kind} is not supported", line)
    if guard := dump.text(transition, "stringLogicCondition"):
        net.set(name, "guard", *guard)
    for group, key in _ARCS.items():
        for arc in dump.items(transition, group):
            place = dump.needed(arc, "place/name")[0]
            net.arc(name, key, place, *dump.needed(arc, "multiplicity"))
            known = {"lineStyle", "multiplicity", "place", "transition", "points"}
            if unknown := next((child for child in arc.children if child.tag not in known), None):
                raise draft.error(f"{name}: <{unknown.tag}> on an arc is not supported", unknown.line)


def _mean_delay(draft: Draft, dump: "_Dump", transition: Element, name: str) -> tuple[str, int]:
    """Every timed transition has the same class: its generator tells the distribution."""
    generator = dump.find(transition, "randomVariateGenerator")
    if generator is None:
        return dump.needed(transition, "delay")
    law = _class_of(generator).removesuffix("RandomVariateGenerator")
    entries = dump.items(generator, "map")
    if law != "Exponential" or len(entries) != 1 or len(entries[0].children) != 2:
        cause = f"{name}: its {law} delay is not supported; make it exponential, import, then write `time:`"
        raise draft.error(cause, generator.line)
    return dump.needed(dump.resolve(entries[0].children[1]), "ifelse/stringCondition", "value")


def _class_of(element: Element) -> str:
    return element.attributes.get("class", element.tag).rpartition(".")[2]


class _Dump:
    """An XStream dump, navigated with its references resolved."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._by_tag: dict[tuple[Element, str], list[Element]] = {}

    def resolve(self, element: Element) -> Element:
        path = element.attributes.get("reference")
        if path is None:
            return element
        found: Element | None = element
        for step in path.split("/"):
            if found is not None and step != ".":
                found = found.parent if step == ".." else self._child(found, step)
        if found is None or "reference" in found.attributes:
            raise self._draft.error(f"the reference of <{element.tag}> leads nowhere", element.line)
        return found

    def find(self, element: Element, path: str) -> Element | None:
        for step in path.split("/"):
            if (child := self._child(element, step)) is None:
                return None
            element = self.resolve(child)
        return element

    def items(self, element: Element, path: str) -> list[Element]:
        holder = self.find(element, path)
        return [self.resolve(child) for child in holder.children] if holder else []

    def text(self, element: Element, *paths: str) -> tuple[str, int] | None:
        """The first of ``paths`` that holds text, and its line."""
        found = (self.find(element, path) for path in paths)
        return next(((each.text, each.line) for each in found if each and each.text), None)

    def needed(self, element: Element, *paths: str) -> tuple[str, int]:
        if found := self.text(element, *paths):
            return found
        raise self._draft.error(f"this {_class_of(element)} has no <{paths[-1]}>", element.line)

    def _child(self, element: Element, step: str) -> Element | None:
        if not (parts := _STEP.fullmatch(step)):
            return None
        if (element, parts[1]) not in self._by_tag:
            self._by_tag[element, parts[1]] = element.all(parts[1])
        siblings, index = self._by_tag[element, parts[1]], int(parts[2] or 1) - 1
        return siblings[index] if index < len(siblings) else None
