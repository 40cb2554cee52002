"""Mercury scripts (.mry): their block diagrams, their nets, and the parameters that those read.

In a net, `delay` is a mean time. `main` is not run: only its plain assignments are read.
"""

import re
from collections.abc import Collection, Iterator

from ..._base.errors import did_you_mean
from .draft import Draft
from .mercury_syntax import Statement, outline
from .nets import NetDraft, over_parameters

_HEADING = re.compile(r"(\w+)\s+(\w+)")
_DECLARATION = re.compile(r"(\w+)\s+(\w+)\s*(?:\((.*)\))?", re.DOTALL)
_METRIC = re.compile(r"metric\s+(\w+)\s*(?:=\s*(\w+)\s*)?(?:\((.*)\))?", re.DOTALL)
_ARC = re.compile(r"(\w+)\s*(?:\((.*)\))?", re.DOTALL)
_SOLVE = re.compile(r"solve\s*\(\s*(?:model\s*=\s*)?(\w+)\s*,\s*(?:metric\s*=\s*)?(\w+)\s*\)")
_ARCS = {"inputs": "in", "outputs": "out", "inhibitors": "inhibit"}
_SERVERS = {"InfiniteServer": "infinite", "SingleServer": "1", "ExclusiveServer": "1"}
_TRANSITIONS = {
    "timedTransition": ("delay", "serverType", "priority"),
    "immediateTransition": ("weight", "priority"),
}
_GUARDS = ("enablingFunction", "guardExpression", "guard")
_LAW = re.compile(
    r'\(\s*type\s*=\s*"(\w+)"\s*,\s*parameters\s*=\s*\(\s*"?([\w ]+?)"?\s*=(.*)\)\s*\)', re.DOTALL
)
_LEAVES = {
    "block": ("MTTF", "MTTR"),
    "koon": ("k", "n", "mttf", "mttr"),
    "hierarchy": ("availability", "reliability"),
}
_SOLVERS = re.compile(r"(stationary|transient)(?:Analysis|Simulation)")


def read_mercury_script(text: str, draft: Draft, wanted: str | None = None) -> None:
    """Read every model. The system is the one named ``wanted``, or else the last."""
    _Script(draft, outline(text, draft)).read(wanted)


class _Script:
    """Translates the statements of one script into a draft study file."""

    def __init__(self, draft: Draft, statements: list[Statement]) -> None:
        self.draft, self.statements = draft, statements
        self.assigned: dict[str, list[Statement | None]] = {}
        self.results: dict[tuple[str, str], str] = {}
        self.missions: dict[tuple[str, str], tuple[Statement, Statement]] = {}
        """For each reliability metric, its diagram and its time."""

    def read(self, wanted: str | None) -> None:
        draft, models = self.draft, []
        for statement in self.statements:
            heading = _HEADING.fullmatch(statement.text)
            if statement.body is not None and statement.text == "main":
                self._read_main(statement.body)
            elif statement.body is not None and heading and heading[1] in ("RBD", "SPN"):
                models.append((heading[1], heading[2], statement))
            elif statement.body is not None and heading:
                draft.note(f"{statement.text} is left out: only RBD and SPN are read", statement.line)
            elif assignment := statement.assignment():
                self.assigned[assignment[0]] = [assignment[1]]
            else:
                raise self._unsupported(statement)
        if not models:
            left = "".join(f"; {note}" for note in draft.notes[:3])
            raise draft.error(f"this script has no RBD or SPN model{left}", None)

        several = sum(kind == "RBD" for kind, *_ in models) > 1
        for kind, name, statement in models:
            if kind == "SPN":
                self._read_net(name, statement)
            else:
                self._read_diagram(name, statement, f"{name}_" * several)
        self._bind_parameters()
        lines = {name: statement.line for _, name, statement in models}
        name = models[-1][1] if wanted is None else wanted
        if name not in lines:
            raise draft.error(f"there is no model {name!r}; the script has {', '.join(lines)}", None)
        draft.put(("model",), name, lines[name])
        if len(models) > 1 and wanted is None:
            others = ", ".join(name for _, name, _ in models[:-1])
            draft.note(f"the last model, {name}, is taken for the system; --submodel picks one of {others}")

    def _read_main(self, body: list[Statement]) -> None:
        """Until something is solved, an assignment replaces the one before. A loop's value is unknown."""
        solving = False
        for statement in body:
            solving |= statement.body is not None or "solve" in statement.text
            if assignment := statement.assignment():
                name, value = assignment
                self.assigned[name] = [*self.assigned.get(name, ()), value] if solving else [value]
            for name in _set_within(statement):
                self.assigned.setdefault(name, []).append(None)

    def _bind_parameters(self) -> None:
        """Give each parameter that a model reads its value, which may name more parameters."""
        parameters, done = self.draft.data.get("parameters", {}), 0
        while pending := list(parameters)[done:]:
            done += len(pending)
            for name in pending:
                first, *later = self.assigned.get(name) or [None]
                if later:
                    taken = "its first value is taken" if first else "it is left without a value"
                    self.draft.note(f"main changes {name} as it runs: {taken}")
                if first is None:
                    continue
                if not (solve := _SOLVE.fullmatch(first.text)):
                    value = over_parameters(self.draft, first.text, first.line)
                    self.draft.put(("parameters", name), value, first.line)
                elif mission := self.missions.get((solve[1], solve[2])):
                    twin = f"{solve[1]}_{solve[2]}"
                    if self.draft.get(("models", twin)) is None:
                        self._read_diagram(twin, mission[0], f"{twin}_", mission[1])
                    self.draft.put(("parameters", name), f"{twin}.availability", first.line)
                elif result := self.results.get((solve[1], solve[2])):
                    self.draft.put(("parameters", name), result, first.line)
                else:
                    self.draft.note(
                        f"{name} is left without a value: {first.text} is not carried over", first.line
                    )

    def _read_diagram(self, name: str, block: Statement, prefix: str, at: Statement | None = None) -> None:
        """With ``at``, a copy whose blocks have fixed chances: their reliabilities at that time."""
        draft, members = self.draft, {}
        gates: list[tuple[str, str, Statement]] = []
        top = None
        for statement in block.body or ():
            declared, metric = _DECLARATION.fullmatch(statement.text), _METRIC.fullmatch(statement.text)
            if metric and statement.body is None:
                if at is None:
                    self._read_diagram_metric(name, block, metric, statement)
                continue
            if not declared or statement.body is not None:
                raise self._unsupported(statement)
            kind, member, inside = declared[1], declared[2], statement.group(declared, 3)
            if kind == "top":
                top = statement.group(declared, 2)
                continue
            if member in members:
                raise draft.error(f"{member} is defined twice", statement.line)
            if kind in ("series", "parallel"):
                members[member] = prefix + member
                gates.append((member, " and " if kind == "series" else " or ", inside))
            elif kind in _LEAVES:
                members[member] = self._leaf(kind, member, prefix, inside, at)
            else:
                raise self._unsupported(statement)
        if top is None:
            raise draft.error(f"RBD {name} has no `top`", block.line)

        def known(item: Statement) -> str:
            if item.text not in members:
                raise draft.error(
                    f"there is no block {item.text!r}{did_you_mean(item.text, members)}", item.line
                )
            return members[item.text]

        for member, joint, inside in gates:
            draft.add(
                ("models", members[member]), {"rbd": joint.join(map(known, inside.items()))}, inside.line
            )
        draft.add(("models", name), {"rbd": known(top)}, top.line)

    def _read_diagram_metric(
        self, name: str, block: Statement, metric: re.Match[str], statement: Statement
    ) -> None:
        if metric[2] == "availability":
            self.results[name, metric[1]] = f"{name}.availability"
        elif metric[2] == "reliability":
            self.draft.note(f"for the metric {metric[1]}, give its time to `solve --at`", statement.line)
            if time := _named(statement.group(metric, 3)).get("time"):
                self.missions[name, metric[1]] = block, time
        elif metric[2] not in ("mttf", "mttr"):
            self.draft.note(f"the metric {metric[1]} is left out", statement.line)

    def _leaf(self, kind: str, name: str, prefix: str, inside: Statement, at: Statement | None) -> str:
        """The block in an up-condition.

        Diagrams that repeat a block share one component; another block of that name gets a longer name.
        """
        draft, line = self.draft, inside.line
        given = {key.lower(): each.text for key, each in self._arguments(inside, _LEAVES[kind]).items()}
        needed = _LEAVES[kind]
        if kind == "hierarchy":
            needed = ("reliability" if at or given.keys() == {"reliability"} else "availability",)
        if missing := [key for key in needed if key.lower() not in given]:
            raise draft.error(f"{name} has no {missing[0]}", line)
        texts = {"count": given["n"]} if kind == "koon" else {}
        if kind == "hierarchy":
            texts["availability"] = given[needed[0]]
        elif at:
            texts["availability"] = f"exp(-({at.text}) / ({given['mttf']}))"
        else:
            texts = {"mttf": given["mttf"], "mttr": given["mttr"]} | texts
        if "reliability" in given and not at:
            if "availability" in given:
                texts["reliability"] = given["reliability"]
                note = "has a fixed reliability, which holds only at the time that it was worked out for"
            else:
                note = "has only a reliability, so only the reliability at its time, by --at, holds"
            draft.note(f"{name} {note}", line)
        values = {key: over_parameters(draft, text, line) for key, text in texts.items()}
        if at or draft.get(("components", name)) not in (None, values):
            name = prefix + name
        draft.put(("components", name), values, line)
        if kind != "koon":
            return name
        draft.note("a koon block is taken to be up while at least k of its n units are")
        return f"atleast({over_parameters(draft, given['k'], line)}, {name})"

    def _read_net(self, name: str, block: Statement) -> None:
        net = NetDraft(self.draft, name, block.line, self.assigned)
        body = sorted(block.body or (), key=lambda statement: not statement.text.startswith("place"))
        for statement in body:
            declared, metric = _DECLARATION.fullmatch(statement.text), _METRIC.fullmatch(statement.text)
            if statement.body is not None:
                raise self._unsupported(statement)
            if metric:
                self._read_metric(net, name, metric, statement)
            elif declared and declared[1] == "place":
                tokens = self._arguments(statement.group(declared, 3), ("tokens",)).get("tokens")
                net.place(declared[2], tokens.unquoted if tokens else "0", statement.line)
            elif declared and declared[1] in _TRANSITIONS:
                net.transition(declared[2], statement.line)
                self._read_transition(net, declared[1], declared[2], statement.group(declared, 3))
            else:
                raise self._unsupported(statement)
        net.finish()

    def _read_transition(self, net: NetDraft, kind: str, name: str, inside: Statement) -> None:
        given = self._arguments(inside, (*_TRANSITIONS[kind], *_GUARDS, *_ARCS))
        if kind == "immediateTransition":
            given.setdefault("weight", Statement("1", inside.line))
        elif "delay" not in given:
            raise self.draft.error(f"{name} has no delay", inside.line)
        for key in sorted(given, key=lambda key: (key in _ARCS, key not in ("delay", "weight"))):
            value = given[key]
            if key in _ARCS:
                self._read_arcs(net, name, _ARCS[key], value)
            elif key == "serverType":
                if value.unquoted not in _SERVERS:
                    raise self._unsupported(value)
                net.set(name, "servers", _SERVERS[value.unquoted], value.line, unless=1)
            elif key == "delay":
                net.set(name, *self._delay(name, value), value.line)
            elif key == "priority" and kind == "timedTransition":
                if value.unquoted not in ("0", "1"):
                    raise self.draft.error(
                        f"{name}: a priority is not supported on a timed transition", value.line
                    )
            elif key not in _GUARDS:
                net.set(name, key, value.unquoted, value.line)
            elif value.unquoted.strip("() "):
                net.set(name, "guard", value.unquoted, value.line)

    def _delay(self, name: str, delay: Statement) -> tuple[str, str]:
        """The transition's key and its value. A distribution's parameter must say by its name what it is."""
        if not re.match(r"\(\s*type\s*=", delay.text):
            return "mean", delay.unquoted
        law = _LAW.fullmatch(delay.text)
        if law and (law[1], law[2].casefold()) == ("Deterministic", "value"):
            return "time.deterministic", law[3].strip().strip('"')
        if law and law[1] == "Exponential" and re.fullmatch(r"mean[ _]?(delay)?", law[2].casefold()):
            return "mean", law[3].strip().strip('"')
        written = " ".join(delay.text[:200].split())[:80]
        known = 'a mean time, or (type = "Deterministic", parameters = (Value = TIME))'
        raise self.draft.error(f"{name}: the delay {written} is not supported; write {known}", delay.line)

    def _read_arcs(self, net: NetDraft, transition: str, kind: str, listed: Statement) -> None:
        if not (listed.text.startswith("[") and listed.text.endswith("]")):
            raise self._unsupported(listed)
        for item in listed.part(1, -1).items():
            if not (arc := _ARC.fullmatch(item.text)):
                raise self._unsupported(item)
            net.arc(transition, kind, arc[1], item.group(arc, 2).unquoted or "1", item.line)

    def _read_metric(self, net: NetDraft, model: str, metric: re.Match[str], statement: Statement) -> None:
        name, given = metric[1], _named(statement.group(metric, 3))
        if not (solver := _SOLVERS.fullmatch(metric[2] or "")) or "expression" not in given:
            net.leave_out(
                f"the metric {name} is left out: it has no known solver and expression", statement.line
            )
            return
        expression, is_transient = given["expression"], solver[1] == "transient"
        net.measure(name, expression.unquoted, expression.line, is_transient=is_transient)
        if is_transient:
            self.draft.note(f"the metric {name} is transient: give its time to `solve --at`", statement.line)
        elif self.draft.get(("models", model, "spn", "measures", name)) is not None:
            self.results[model, name] = f"{model}.{name}"

    def _arguments(self, inside: Statement, allowed: Collection[str]) -> dict[str, Statement]:
        given: dict[str, Statement] = {}
        for item in inside.items():
            assignment = item.assignment()
            if not assignment or assignment[0] not in allowed:
                raise self._unsupported(item, f"; expected {', '.join(allowed)}")
            if assignment[0] in given:
                raise self.draft.error(f"{assignment[0]} is given twice", item.line)
            given[assignment[0]] = assignment[1]
        return given

    def _unsupported(self, statement: Statement, hint: str = "") -> Exception:
        words = " ".join(statement.text[:200].split())[:50] or "{"
        return self.draft.error(f"`{words}` is not supported{hint}", statement.line)


def _named(arguments: Statement) -> dict[str, Statement]:
    return dict(filter(None, (item.assignment() for item in arguments.items())))


def _set_within(block: Statement) -> Iterator[str]:
    """The names that a loop, or anything inside a block, gives a value."""
    if block.body is not None:
        yield from re.findall(r"\bfor\W+(\w+)", block.text)
        for statement in block.body:
            if assignment := statement.assignment():
                yield assignment[0]
            yield from _set_within(statement)
