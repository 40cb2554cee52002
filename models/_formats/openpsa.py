"""Fault trees in the Open-PSA Model Exchange Format.

Only what the top event depends on is read. Whatever could change its probability and has no
counterpart here, such as a substitution, is refused with its line.
"""

import math
from functools import partial

from ..._base.errors import did_you_mean
from .._expressions.parser import KEYWORDS
from .draft import Draft, identifier, quoted
from .markup import Element
from .notation import tidy_number
from .openpsa_forms import ARITHMETIC, GATES
from .openpsa_periodic import periodic_test
from .spec import MISSION_TIME

_EVENTS = ("gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_REMARKS = ("label", "attributes")
_EVENT_TREES = ("define-event-tree", "define-initiating-event", "define-rule")
_CAUSE_MODELS = {"beta-factor": "beta", "alpha-factor": "alpha", "MGL": "mgl", "phi-factor": "alpha"}
_LONGEST_TEXT = 100_000
"""Characters of one value's expression. Some forms repeat their arguments, so nesting multiplies it."""
_HOURLY_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")


def read_openpsa(root: Element, draft: Draft, top: str | None = None) -> None:
    """Put the tree of the gate ``top`` in the draft; by default that of the one gate that no other uses."""
    reader = _Reader(root, draft)
    reader.read(reader.top_gate(top))


class _Reader:
    """Translates the definitions that a top event depends on into a draft study file."""

    def __init__(self, root: Element, draft: Draft) -> None:
        self._root, self._draft = root, draft
        self._defined: dict[tuple[bool, str], Element] = {}  # by (is a parameter, name or path)
        self._names: dict[Element, str] = {}
        self._paths: dict[Element, str] = {}  # of the container of each definition
        self._waiting: list[Element] = []
        self._wanted: set[Element] = set()
        self._lives: list[Element] = []
        self._stems: dict[Element, str] = {}  # of the parameters that were made for an expression
        containers = [(root, "", "public")]
        for container, path, role in containers:
            for element in container.children:
                if element.tag in _CONTAINERS:
                    inner = (
                        path if element.tag == "model-data" else f"{path}{self._attribute(element, 'name')}."
                    )
                    containers.append((element, inner, element.attributes.get("role", role)))
                elif element.tag.removeprefix("define-") in (*_EVENTS, "parameter"):
                    self._define(element, path, element.attributes.get("role", role))
                elif element.tag == "define-CCF-group":
                    self._define_members(element, path, element.attributes.get("role", role))
                elif element.tag in _EVENT_TREES:
                    draft.note(f"<{element.tag}> is left out; only fault trees are read", element.line)
                elif element.tag not in _REMARKS:
                    raise self._unsupported(element)

    def _define(self, element: Element, path: str, role: str) -> None:
        name = self._attribute(element, "name")
        self._names[element], self._paths[element] = path + name if role == "private" else name, path
        keys = self._names[element], path + name
        if self._names[element].lower() in KEYWORDS:  # A gate may be called AND.
            self._names[element] += "_"
        for key in keys:
            other = self._defined.setdefault((element.tag == "define-parameter", key), element)
            if other is not element:
                raise self._draft.error(
                    f"{key} is defined twice; also on {self._draft.where(other.line)}", element.line
                )

    def _define_members(self, group: Element, path: str, role: str) -> None:
        """A common-cause group defines its members, which all have its distribution."""
        members, distributions = group.all("members"), group.all("distribution")
        if group.attributes.get("model") not in _CAUSE_MODELS or len(members) != 1 or len(distributions) != 1:
            known = ", ".join(_CAUSE_MODELS)
            cause = f"<{group.tag}> needs <members>, <distribution> and a `model` of {known}"
            raise self._draft.error(cause, group.line)
        name = self._attribute(group, "name")
        self._names[group], self._paths[group] = path + name if role == "private" else name, path
        for entry in members[0].children:
            member = Element(
                "define-basic-event", entry.attributes, entry.line, group, distributions[0].children
            )
            self._define(member, path, role)

    def _put_cause(self, group: Element) -> None:
        """Every member is read with it, since the factors hold for the group's whole size."""
        members = [self._reference(entry, group).strip("`") for entry in group.all("members")[0].children]
        kind, values = _CAUSE_MODELS[group.attributes["model"]], self._factors(group)
        if group.attributes["model"] == "phi-factor":
            numbers = [value for value in values if not isinstance(value, str)]
            if numbers == values and not math.isclose(sum(numbers), 1, abs_tol=1e-4):
                raise self._draft.error(
                    f"the phi factors add up to {sum(numbers):g}, and not to 1", group.line
                )
            events = [f"{math.comb(len(members), k)} * ({phi})" for k, phi in enumerate(values, 1)]
            values = [f"{each} / ({' + '.join(events)})" for each in events]
        written = {"members": members, kind: values[0] if kind == "beta" else values}
        self._draft.put(("common_causes", self._names[group]), written, group.line)

    def _factors(self, group: Element) -> list[float | str]:
        """In order of level. A factor that names none has the level after the one before it."""
        kind = _CAUSE_MODELS[group.attributes["model"]]
        first = {"alpha": 1, "mgl": 2, "beta": len(group.all("members")[0].children)}[kind]
        factors = [element for element in group.walk() if element.tag == "factor"]
        if not factors or (kind == "beta" and len(factors) > 1):
            raise self._draft.error(f"this group has {len(factors)} factors", group.line)
        levels, level = range(first, first + len(factors)), first - 1.0
        values: dict[float, float | str] = {}
        for factor in factors:
            level = self._number(factor, "level") if "level" in factor.attributes else level + 1
            if len(factor.children) != 1 or level not in levels or level in values:
                wanted = f"one value for each level from {first} to {levels[-1]}"
                raise self._draft.error(f"the factors must have {wanted}", factor.line)
            values[level] = self._amount(factor.children[0], group)
        return [values[level] for level in levels]

    def _member_chance(self, member: Element, group: Element) -> float | str:
        """The format splits the probability at the mission time, and not the rate, so a member has no life.

        A phi factor gives each set of k members that share of the distribution, so a member has their sum.
        """
        chance = self._amount(self._body(member), member)
        if group.attributes["model"] != "phi-factor":
            return chance
        others = len(group.all("members")[0].children) - 1
        shares = [f"{math.comb(others, k)} * ({phi})" for k, phi in enumerate(self._factors(group))]
        return f"({chance}) * ({' + '.join(shares)})"

    def top_gate(self, chosen: str | None) -> Element:
        gates = {name: element for element, name in self._names.items() if element.tag == "define-gate"}
        if chosen is not None:
            if chosen not in gates:
                raise self._draft.error(f"there is no gate {chosen!r}{did_you_mean(chosen, gates)}", None)
            return gates[chosen]
        if not gates:
            raise self._draft.error("the file defines no gate", self._root.line)
        used = {
            self._resolve(element, gate)
            for gate in gates.values()
            for element in gate.walk()
            if element.tag in ("gate", "event")
        }
        tops = [name for name, gate in gates.items() if gate not in used]
        if not tops:
            raise self._draft.error(
                "every gate is an input of another, so they form a cycle", self._root.line
            )
        if len(tops) > 1:
            cause = f"there are {len(tops)} top events ({', '.join(tops[:8])}{', ...' * (len(tops) > 8)})"
            raise self._draft.error(
                f"{cause}; pick one with `ninelab import --submodel GATE`", gates[tops[1]].line
            )
        return gates[tops[0]]

    def read(self, top: Element) -> None:
        draft, tree = self._draft, ("models", self._names[top], "fault_tree")
        draft.put(("model",), quoted(self._names[top]), top.line)
        draft.put((*tree, "top"), self._text(self._body(top), top, logic=True), top.line)
        for element in self._waiting:
            name = self._names[element]
            if element is top:
                raise draft.error(f"the gate {name} is an input of itself", top.line)
            if element.tag == "define-basic-event":
                if element.parent and element.parent.tag == "define-CCF-group":
                    values = {"unavailability": self._member_chance(element, element.parent)}
                    draft.put(("components", name), values, element.line)
                    self._put_cause(element.parent)
                else:
                    draft.put(("components", name), self._component(element), element.line)
            elif element.tag == "define-parameter":
                if (unit := element.attributes.get("unit", "float")) not in _HOURLY_UNITS:
                    raise draft.error(f"the unit {unit!r} is not supported; write it in hours", element.line)
                draft.put(("parameters", name), self._amount(self._body(element), element), element.line)
            else:
                unset = element.tag == "define-house-event" and not _content(element)
                text = "false" if unset else self._text(self._body(element), element, logic=True)
                draft.put((*tree, "gates", name), text, element.line)
        if MISSION_TIME in draft.data.get("parameters", ()):
            # One event holds only at the mission time, so no life has a meaning beside it.
            for event in self._lives:
                values = {"unavailability": self._amount(self._body(event), event)}
                draft.put(("components", self._names[event]), values, event.line)
        elif self._lives:
            draft.put(("parameters", MISSION_TIME), None, self._lives[0].line)
            draft.note(
                "some events depend on the mission time: give it with --at, and read the figures at that time"
            )

    def _component(self, event: Element) -> dict[str, object]:
        """A life, if one has this probability at each mission time; and else the probability."""
        if not _content(event):
            parameter = f"{identifier(self._names[event], 'event')}_probability"
            while (True, parameter) in self._defined or parameter in self._draft.data.get("parameters", ()):
                parameter += "_"
            self._draft.put(("parameters", parameter), None, event.line)
            return {"unavailability": parameter}
        law = self._body(event)
        is_timed = law.children and law.children[-1].tag == "system-mission-time"
        match (
            law.tag,
            [self._amount(argument, event) for argument in law.children[:-1]] if is_timed else None,
        ):
            case "exponential", [rate]:
                life: dict[str, object] = {"mttf": f"1 / ({rate})"}
            case "GLM", [0, rate, repair_rate]:
                life = {"mttf": f"1 / ({rate})", "mttr": f"1 / ({repair_rate})"}
            case "Weibull", [scale, shape, 0]:
                life = {"failure": {"weibull": {"shape": shape, "scale": scale}}}
            case _:
                return {"unavailability": self._amount(law, event)}
        self._lives.append(event)
        return life

    def _amount(self, element: Element, owner: Element) -> float | str:
        if element.tag in ("float", "int"):
            return self._number(element, "value")
        return self._text(element, owner, logic=False)

    def _text(self, expression: Element, owner: Element, logic: bool) -> str:
        texts: dict[Element, str] = {}
        for element in reversed(list(expression.walk())):
            parts = [texts.pop(child) for child in element.children]
            tag = element.tag
            if form := (GATES if logic else ARITHMETIC).get(tag):
                if not form[0] <= len(parts) <= form[1]:
                    raise self._wrong_count(element)
                if tag.endswith("-deviate"):
                    self._draft.note("each random deviate is replaced by its mean")
                texts[element] = form[2](*parts)
            elif not logic and tag == "periodic-test":
                if (chance := periodic_test(parts, partial(self._define_step, element, owner))) is None:
                    raise self._wrong_count(element)
                texts[element] = chance
            elif tag in ((*_EVENTS, "event") if logic else ("parameter",)):
                texts[element] = self._reference(element, owner)
            elif logic and tag in ("atleast", "cardinality"):
                texts[element] = self._vote(element, parts)
            elif tag == ("constant" if logic else "bool") and element.attributes.get("value") in (
                "true",
                "false",
            ):
                texts[element] = element.attributes["value"]
            elif not logic and tag == "system-mission-time":
                self._draft.put(("parameters", MISSION_TIME), None, element.line)
                texts[element] = MISSION_TIME
            elif not logic and tag in ("float", "int"):
                number = self._number(element, "value")
                texts[element] = f"({number})" if number < 0 else str(number)
            else:
                raise self._unsupported(element)
            if not logic:
                self._check_length(texts[element], element)
        text = texts[expression]
        return text[1:-1] if text.startswith("(") else text

    def _define_step(self, element: Element, owner: Element, word: str, text: str) -> str:
        """A step in working out ``element``, as a parameter."""
        if element not in self._stems:
            stem = f"{identifier(self._names[owner], 'event')}_test{len(self._stems) + 1}_"
            while any(name.startswith(stem) for _, name in self._defined):
                stem += "_"
            self._stems[element] = stem
        self._check_length(text, element)
        self._draft.put(("parameters", self._stems[element] + word), text, element.line)
        return self._stems[element] + word

    def _check_length(self, text: str, element: Element) -> None:
        if len(text) > _LONGEST_TEXT:
            raise self._draft.error("this expression is too long: name its parts as parameters", element.line)

    def _vote(self, element: Element, parts: list[str]) -> str:
        enough = f"atleast({self._number(element, 'min')}, {', '.join(parts)})"
        if element.tag == "atleast" or (most := self._number(element, "max")) >= len(parts):
            return enough
        if most < self._number(element, "min"):
            raise self._draft.error("the `max` of <cardinality> is below its `min`", element.line)
        if any(child.children for child in element.children):
            raise self._draft.error("<cardinality> is supported over events, not over formulas", element.line)
        return f"({enough} and not atleast({most + 1}, {', '.join(parts)}))"

    def _reference(self, element: Element, owner: Element) -> str:
        definition = self._resolve(element, owner)
        if definition not in self._wanted:
            self._wanted.add(definition)
            self._waiting.append(definition)
        return quoted(self._names[definition])

    def _resolve(self, element: Element, owner: Element) -> Element:
        """A name is sought in its own container first."""
        name, is_parameter = self._attribute(element, "name"), element.tag == "parameter"
        kind = element.attributes.get("type", element.tag).strip()
        for key in (self._paths[owner] + name, name):
            found = self._defined.get((is_parameter, key))
            if found and kind in ("event", found.tag.removeprefix("define-")):
                return found
        hint = did_you_mean(name, [known for _, known in self._defined if known != name])
        raise self._draft.error(
            f"the {kind.replace('-', ' ')} {name!r} is not "
            f"defined{hint or '; if another file defines it, give that one too'}",
            element.line,
        )

    def _body(self, definition: Element) -> Element:
        if len(content := _content(definition)) != 1:
            wanted = "formula" if definition.tag == "define-gate" else "value"
            cause = f"{self._names[definition]} must have one {wanted}, but has {len(content)}"
            raise self._draft.error(cause, definition.line)
        return content[0]

    def _attribute(self, element: Element, key: str) -> str:
        if not (value := element.attributes.get(key, "").strip()) or "`" in value:
            raise self._draft.error(f"<{element.tag}> needs a valid `{key}`", element.line)
        return value

    def _number(self, element: Element, key: str) -> float:
        text = self._attribute(element, key)
        try:
            if math.isfinite(number := float(text)):
                return tidy_number(number)
        except ValueError:
            pass
        raise self._draft.error(
            f"the `{key}` of <{element.tag}> is not a number: {text[:30]!r}", element.line
        )

    def _wrong_count(self, element: Element) -> Exception:
        cause = f"<{element.tag}> is not supported with {len(element.children)} arguments"
        return self._draft.error(cause, element.line)

    def _unsupported(self, element: Element) -> Exception:
        return self._draft.error(f"<{element.tag[:60]}> is not supported here", element.line)


def _content(definition: Element) -> list[Element]:
    return [child for child in definition.children if child.tag not in _REMARKS]
