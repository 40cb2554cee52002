"""Mercury projects: their Petri net and their block diagram.

Places carry stale copies of the whole net, and a diagram's list of blocks holds deleted ones. So the live
models are found only by following references from ``appSPN/edspn`` and ``appRBD/rbdModel/model``, never by a
tag.
"""

from ..._base.errors import InputError
from .draft import Draft, quoted
from .markup import Element
from .nets import NetDraft, over_parameters
from .xstream import Dump, class_of

_ARCS = {"arcInputs": "in", "arcOutputs": "out", "arcInhibitors": "inhibit"}
_SERVERS = {"SINGLE_SERVER": "1", "INFINITE_SERVER": "infinite"}
# The other views of a project: where their parts are.
_OTHER_MODELS = {
    "a fault tree": "appFT/ftModel/children",
    "a continuous-time chain": "appCTMC/ctmc/spaces",
    "a discrete-time chain": "appDTMC/dtmc/spaces",
    "an energy flow model": "appEFM/graphicalConnectionEFM/componentGraphicalElements",
}
_GATES = {"BlockSeries": " and ", "BlockParallel": " or "}
_DELAYS = {"Exponential": "mean", "Deterministic": "time.deterministic"}
_NET, _DIAGRAM = "net", "diagram"


def read_mercury_project(root: Element, draft: Draft, wanted: str | None = None) -> None:
    """The system is the model named ``wanted``, or else the net, or else the diagram. The rest is named."""
    dump = Dump(draft)
    others = [kind for kind, path in _OTHER_MODELS.items() if dump.items(root, path)]
    edspn = root if root.tag.endswith(".EDSPN") else dump.find(root, "appSPN/edspn")
    top = dump.find(root, "appRBD/rbdModel/model")
    models = {
        _NET: edspn if edspn and dump.items(edspn, "places") else None,
        _DIAGRAM: top if top and not _is_untouched(dump, top) else None,
    }
    held = {name: model for name, model in models.items() if model}
    if not held:
        some = f"holds {' and '.join(others)}, but" if others else "holds"
        raise draft.error(f"this Mercury project {some} no Petri net or block diagram", root.line)
    if (system := wanted or next(iter(held))) not in held:
        raise draft.error(f"there is no model {wanted!r}; the project has {', '.join(held)}", None)
    for kind in others:
        draft.note(f"the project also holds {kind}, which is left out")
    if system == _NET:
        _read_net(draft, dump, held[_NET])
    if system == _DIAGRAM:
        _read_diagram(draft, dump, held[_DIAGRAM])
    elif _DIAGRAM in held:
        try:
            _read_diagram(Draft(draft.file), dump, held[_DIAGRAM])
            draft.note("the project also holds a block diagram: `ninelab import --submodel diagram` reads it")
        except InputError as error:
            draft.note(
                f"the project also holds a block diagram, which cannot be read: {error.cause}", error.line
            )
    draft.put(("model",), system, root.line)


def _is_untouched(dump: Dump, top: Element) -> bool:
    """A new diagram has one block, with rates of 0."""
    only, *others = dump.items(top, "blocks") or [top]
    rate = dump.text(only, "failureRate")
    return not others and not dump.items(only, "blocks") and (rate is None or not rate[0].strip("0."))


def _read_diagram(draft: Draft, dump: Dump, top: Element) -> None:
    """Each series or parallel block is a sub-model."""
    names: dict[Element, str] = {}
    gates: list[Element] = []

    def name_of(block: Element) -> str:
        if block not in names and class_of(block) in _GATES:
            gates.append(block)
            names[block] = f"{_DIAGRAM}_{class_of(block).removeprefix('Block').lower()}{len(gates)}"
        elif block not in names:
            names[block] = _read_block(draft, dump, block)
        return quoted(names[block])

    draft.put(("models", _DIAGRAM), {"rbd": name_of(top)}, top.line)
    for gate in gates:
        if not (blocks := dump.items(gate, "blocks")):
            raise draft.error(f"this {class_of(gate)} has no blocks", gate.line)
        draft.put(
            ("models", names[gate]), {"rbd": _GATES[class_of(gate)].join(map(name_of, blocks))}, gate.line
        )


def _read_block(draft: Draft, dump: Dump, block: Element) -> str:
    if class_of(block) != "BlockExponential":
        cause = f"a {class_of(block)} is not read, only series, parallel and exponential blocks"
        raise draft.error(f"{cause}: write it in a study file, as `atleast` or as a network", block.line)
    name = dump.needed(block, "name")[0]
    if (state := dump.text(block, "state", "bState")) and state[0].casefold() != "default":
        raise draft.error(f"{name}: a block in the state {state[0]} is not supported", state[1])
    if dump.find(block, "parameterType"):
        draft.note(
            "each block's failureRate and repairRate are read as rates; its parameterValue is not read"
        )
    means = {
        key: over_parameters(draft, f"1 / ({dump.needed(block, rate)[0]})", block.line)
        for key, rate in (("mttf", "failureRate"), ("mttr", "repairRate"))
    }
    if means["mttf"] == "1 / 0":
        raise draft.error(f"{name} has a failure rate of 0: give it its times in Mercury", block.line)
    draft.add(("components", name), means, block.line)
    return name


def _read_net(draft: Draft, dump: Dump, edspn: Element) -> None:
    for parameter in dump.items(edspn, "delayParameters"):
        raise draft.error("a delay parameter is not supported; make it a definition", parameter.line)
    for definition in dump.items(edspn, "definitions"):
        value = over_parameters(draft, *dump.needed(definition, "value"))
        draft.add(("parameters", dump.needed(definition, "name")[0]), value, definition.line)
    net = NetDraft(draft, _NET, edspn.line, draft.data.get("parameters", ()))
    for place in dump.items(edspn, "places"):
        tokens = dump.needed(place, "initialStringMarking", "stringMarking", "marking")
        net.place(dump.needed(place, "name")[0], *tokens)
    for transition in dump.items(edspn, "transitions"):
        _read_transition(draft, dump, net, transition)
    for measure in dump.items(edspn, "rewardMeasures"):
        name, line = dump.needed(measure, "name")
        net.measure(name, *(dump.text(measure, "stringExpression") or ("", line)))
    net.finish()


def _read_transition(draft: Draft, dump: Dump, net: NetDraft, transition: Element) -> None:
    name, line = dump.needed(transition, "name")
    kind = class_of(transition)
    net.transition(name, line)
    if kind == "TransitionImmediate":
        net.set(name, "weight", *dump.needed(transition, "weightExpression/stringCondition", "weight"))
        net.set(name, "priority", *dump.needed(transition, "stringPriority", "priority"), unless=1)
    elif kind == "TransitionExponential":
        net.set(name, *_delay(draft, dump, transition, name))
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


def _delay(draft: Draft, dump: Dump, transition: Element, name: str) -> tuple[str, str, int]:
    """Every timed transition has the same class: its generator tells the distribution, and so the key."""
    generator = dump.find(transition, "randomVariateGenerator")
    if generator is None:
        return "mean", *dump.needed(transition, "delay")
    law = class_of(generator).removesuffix("RandomVariateGenerator")
    entries = dump.items(generator, "map")
    if law not in _DELAYS or len(entries) != 1 or len(entries[0].children) != 2:
        cause = f"{name}: its {law} delay is not supported; make it exponential, import, then write `time:`"
        raise draft.error(cause, generator.line)
    key = _DELAYS[law]
    if (
        law == "Deterministic"
        and (race := dump.text(transition, "raceType"))
        and race[0] != "RACE_WITH_ENABLING_MEMORY"
    ):
        raise draft.error(f"{name}: {race[0]} is not supported for a delay that is not exponential", race[1])
    return key, *dump.needed(dump.resolve(entries[0].children[1]), "ifelse/stringCondition", "value")
