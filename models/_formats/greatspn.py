"""GreatSPN projects (.PNPRO).

The defaults are the editor's own: a `delay` is a *rate*, and servers are *infinitely many*.
"""

import math
import re
from fractions import Fraction

from ..._base.units import PLAIN_NUMBER
from .._expressions.syntax import Call
from .draft import Draft, identifier
from .markup import Element
from .nets import NetDraft, over_parameters, parsed

_ARCS = {"INPUT": "in", "OUTPUT": "out", "INHIBITOR": "inhibit"}
_NODES = ("place", "transition", "constant", "template", "text-box")
_GENERAL_DELAY = re.compile(r"\s*(\w+)\s*\[([^\],]*)(?:,([^\],]*))?\]\s*")
_IMPULSE = r"\s*(?:([01]|[01]?\.\d{1,3})\s*\*\s*)?I\s*\[([^\[\]]+)\]\s*"
"""A fixed time, with a weight of at most three decimals."""
_MIXTURE = re.compile(rf"{_IMPULSE}(?:\+{_IMPULSE})+")
_DELAYS = {
    "I": {"deterministic": "{0}"},
    "DiracDelta": {"deterministic": "{0}"},
    "Uniform": {"uniform.low": "{0}", "uniform.high": "{1}"},
    "Triangular": {"triangular.low": "{0}", "triangular.high": "{1}"},
    "Erlang": {"erlang.stages": "{1}", "erlang.mean": "({1}) / ({0})"},
    "TruncatedExp": {"truncated_exponential.scale": "1 / ({0})", "truncated_exponential.limit": "{1}"},
    "Pareto": {"pareto.scale": "{0}", "pareto.shape": "{1}"},
}
"""For each named density, the keys under `time` and their values. The arguments are those of alphaFactory."""
_DIVIDES_INSIDE = re.compile(r"\{[^{}/]*/")
_WHOLE_DIVISION = (
    "`/` in a condition or inside braces is not supported: GreatSPN gives it other meanings there"
)


def read_greatspn(root: Element, draft: Draft, wanted: str | None = None) -> None:
    """Read the net named ``wanted``, or else the first. The pages of a project have nothing in common."""
    pages = {_attribute(draft, page, "name"): page for page in root.all("gspn")}
    if not pages:
        raise draft.error("this GreatSPN project holds no net", root.line)
    title = next(iter(pages)) if wanted is None else wanted
    if title not in pages:
        raise draft.error(f"there is no net {title!r}; the project has {', '.join(pages)}", root.line)
    for other in root.children:
        if other.tag not in ("measures", "resource-list") and other is not pages[title]:
            hint = "; `ninelab import --submodel NAME` picks another net" * (other.tag == "gspn")
            draft.note(
                f"the {other.tag} page {other.attributes.get('name', '')} is left out{hint}", other.line
            )

    page, name = pages[title], identifier(title, "net")
    nodes = [node for group in page.all("nodes") for node in group.children]
    for node in nodes:
        if node.tag not in _NODES or node.attributes.get("domain"):
            what = "a coloured net" if "color" in node.tag or node.tag in _NODES else f"<{node.tag}>"
            raise draft.error(f"{what} is not supported; unfold the net in GreatSPN first", node.line)
    analyses = [each for each in root.all("measures") if each.attributes.get("gspn-name") == title]
    settings = [element for analysis in analyses for element in analysis.walk()]
    _read_parameters(draft, nodes, settings)

    net = NetDraft(draft, name, page.line, draft.data.get("parameters", ()))
    for node in nodes:
        if node.tag == "place":
            if node.attributes.get("type", "DISCRETE") != "DISCRETE":
                raise draft.error("a continuous place is not supported", node.line)
            net.place(_attribute(draft, node, "name"), node.attributes.get("marking") or "0", node.line)
    for node in nodes:
        if node.tag == "transition":
            _read_transition(draft, net, node)
    for arc in (arc for group in page.all("edges") for arc in group.children):
        # The first versions of the editor wrote `type` and `multiplicity`.
        kind = arc.attributes.get("type") or _attribute(draft, arc, "kind")
        weight = arc.attributes.get("mult") or arc.attributes.get("multiplicity") or "1"
        tail, head = _attribute(draft, arc, "tail"), _attribute(draft, arc, "head")
        if kind not in _ARCS:
            raise draft.error(f"an arc of kind {kind} is not supported", arc.line)
        transition, place = (tail, head) if kind == "OUTPUT" else (head, tail)
        net.arc(transition, _ARCS[kind], place, weight, arc.line)
    _read_measures(draft, net, [element for element in settings if element.tag == "formula"])
    net.finish()
    draft.put(("model",), name, page.line)


def _read_parameters(draft: Draft, nodes: list[Element], settings: list[Element]) -> None:
    """A template takes the value that the project's analyses give it, if they give just one."""
    assigned: dict[str | None, set[str | None]] = {}
    for given in (element.attributes for element in settings if element.tag == "assignment"):
        value = given.get("single-val") if given.get("bind-model") == "SINGLE_VALUE" else None
        assigned.setdefault(given.get("varname"), set()).add(value)
    for node in nodes:
        if node.tag in ("constant", "template"):
            name = _attribute(draft, node, "name")
            values = (
                {_attribute(draft, node, "value")} if node.tag == "constant" else assigned.get(name, set())
            )
            text = values.pop() if len(values) == 1 else None
            draft.add(
                ("parameters", name), over_parameters(draft, text, node.line) if text else None, node.line
            )


def _read_transition(draft: Draft, net: NetDraft, node: Element) -> None:
    name, kind, given = _attribute(draft, node, "name"), _attribute(draft, node, "type"), node.attributes
    net.transition(name, node.line)
    if kind == "EXP":
        rate, servers = given.get("delay", "1"), given.get("nservers", "Infinite")
        net.set(name, "rate", rate, node.line)
        if servers != "1" and net.names_a_place(rate, node.line):
            draft.note(
                "a rate that names a place is the whole rate: as in GreatSPN, its transition has one server"
            )
            servers = "1"
        elif servers != "1" and isinstance(parsed(draft, rate, node.line), Call):
            draft.note(
                "a rate that is a formula keeps its servers here, though GreatSPN's solvers give its "
                "transition one"
            )
        net.set(name, "servers", "infinite" if servers == "Infinite" else servers, node.line, unless=1)
    elif kind == "IMM":
        net.set(name, "weight", given.get("weight", "1"), node.line)
        net.set(name, "priority", given.get("priority", "1"), node.line, unless=1)
    elif kind == "GEN":
        _read_delay(draft, net, name, given.get("delay", "1.0"), node.line)
    else:
        raise draft.error(f"{name}: a transition of type {kind} is not supported", node.line)
    if "/" in given.get("guard", ""):
        raise draft.error(f"{name}: {_WHOLE_DIVISION}", node.line)
    net.set(name, "guard", given.get("guard") or "True", node.line, unless=1)


def _read_delay(draft: Draft, net: NetDraft, name: str, density: str, line: int) -> None:
    if re.fullmatch(rf"\s*({PLAIN_NUMBER}|\w+)\s*", density):
        lone = density.strip()[:60]
        cause = f"a general transition needs a density, and {lone} is none; for a fixed time, write I[{lone}]"
        raise draft.error(f"{name}: {cause}", line)
    if _MIXTURE.fullmatch(density):
        net.set_times(name, _equally_likely(draft, name, density, line), line)
        return
    found = _GENERAL_DELAY.fullmatch(density)
    keys = _DELAYS.get(found[1], {}) if found else {}
    arguments = [each for each in found.groups()[1:] if each is not None] if found else []
    if not keys or len(arguments) != len(keys):
        known = (
            "I[time], a mixture such as 0.3 * I[3] + 0.7 * I[5], "
            "or with two arguments Uniform, Triangular, Erlang, TruncatedExp or Pareto"
        )
        raise draft.error(f"{name}: the density {density[:60]} is not supported; write {known}", line)
    for key, form in keys.items():
        net.set(name, f"time.{key}", form.format(*arguments), line)


def _equally_likely(draft: Draft, name: str, density: str, line: int) -> list[str]:
    """The times of a mixture of fixed ones, each repeated by its weight."""
    terms = [(Fraction(weight or 1), time) for weight, time in re.findall(_IMPULSE, density)]
    if (total := sum(weight for weight, _ in terms)) != 1:
        raise draft.error(
            f"{name}: the weights of its density add up to {float(total):g}, and not to 1", line
        )
    size = math.lcm(*(weight.denominator for weight, _ in terms))
    return [time for weight, time in terms for _ in range(int(weight * size))]


def _read_measures(draft: Draft, net: NetDraft, formulas: list[Element]) -> None:
    written = {
        each.attributes["expr"].strip(): each
        for each in formulas
        if each.attributes.get("expr") and each.attributes.get("language") != "ALL"
    }
    for number, (text, formula) in enumerate(written.items(), 1):
        language = formula.attributes.get("language")
        if language != "PERF":
            draft.note(f"the {language} formula {text} is left out", formula.line)
        elif _DIVIDES_INSIDE.search(text):
            net.leave_out(f"the measure {text} is left out: {_WHOLE_DIVISION}", formula.line)
        else:
            net.measure(f"measure{number}", text, formula.line)
    if every := next((each for each in formulas if each.attributes.get("language") == "ALL"), None):
        net.basic_measures(every.line)


def _attribute(draft: Draft, element: Element, key: str) -> str:
    if not element.attributes.get(key):
        raise draft.error(f"<{element.tag}> has no {key}", element.line)
    return element.attributes[key]
