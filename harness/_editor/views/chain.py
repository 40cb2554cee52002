"""The view of a continuous-time Markov chain."""

from typing import Any

from ...._base.document import Keys
from ...._base.errors import InputError
from ..drawing.graph import Edge, Graph
from ..drawing.svg import Id, Item, Point
from ..study import references
from ..study.edited import NEW_TIMES, in_expression
from .controls import Button, Field, Panel, Section, name_field, named_values, shown, value_field
from .graph_view import GraphView
from .times import repair_field, time_fields, time_text


class ChainView(GraphView):
    """Its items are each ``state``, by name, and each ``transition``, by number."""

    kind = "ctmc"

    @property
    def transitions(self) -> list[dict[str, Any]]:
        return self.study.sequence(*self.keys, "transitions")

    def _names(self, key: str) -> list[str]:
        return [str(name) for name in self.study.sequence(*self.keys, key)]

    @property
    def states(self) -> list[str]:
        ends = (str(each[key]) for each in self.transitions for key in ("from", "to"))
        return list(dict.fromkeys([*self._names("states"), *ends]))

    @property
    def _initial(self) -> list[str]:
        given = self.study.get(*self.keys, "initial")
        return self.states[:1] if given is None else list(given) if isinstance(given, dict) else [str(given)]

    @property
    def _up(self) -> list[str]:
        """A chain with no `up` has no down state."""
        return self._names("up") if "up" in self.study.mapping(*self.keys) else self.states

    def graph(self) -> Graph:
        graph, initial = Graph(), self._initial
        up, chances = self._up, self.study.mapping(*self.keys, "initial")
        for name in dict.fromkeys([*(name for name in initial if name in self.states), *self.states]):
            shape = "state" if name in up else "state down"
            detail = f"initial {shown(chances.get(name))}".strip() * (name in initial)
            graph.nodes[name] = Item(("state", name), shape, name, detail, f"state:{name}")
        for number, each in enumerate(self.transitions):
            item = Item(
                ("transition", number),
                "arrow",
                time_text(self.study, each, "chain"),
                key=f"transition:{number}",
            )
            graph.edges.append(Edge(item, str(each["from"]), str(each["to"])))
        return graph

    def palette(self) -> list[Section]:
        hint = "If a state is selected, a transition leads from it to the new one."
        buttons = [
            Button(f"{kind.capitalize()} state", {"do": "add", "item": [kind]}, hint)
            for kind in ("up", "down")
        ]
        return [Section("", buttons=buttons)]

    def own_sections(self) -> list[Section]:
        note = "Results from P(), E() and throughput(). A state's name is 1 in that state."
        first = f"P({in_expression(self.states[0])})" if self.states else "1"
        return [named_values(self.study, "Measures", (*self.keys, "measures"), "measure", first, note)]

    def item_panel(self, id: Id) -> Panel:
        if id[0] == "transition":
            keys, each = (*self.keys, "transitions", id[1]), self.transitions[id[1]]
            fields = [
                *time_fields(self.study, keys, "chain"),
                repair_field(self.study, keys),
                value_field(self.study, "Name", (*keys, "name"), "Only needed for throughput()."),
            ]
            return Panel(f"{each['from']} → {each['to']}", "transition", keys, [Section("", fields)])
        fields = [
            name_field(id[1]),
            Field("Up", {"do": "up"}, id[1] in self._up, "Whether the model works in this state."),
            self.connect_field("Transition to", [("state", name) for name in self.states if name != id[1]]),
        ]
        start = self.tool("Start here", "start", self._initial != [id[1]], "Make it the state at time 0.")
        return Panel(id[1], "state", self.keys, [Section("", fields, [start])])

    def connect(self, tail: Id, head: Id) -> None:
        if head[0] == "state" and tail != head:
            transition = {"from": tail[1], "to": head[1], "mean": NEW_TIMES["mttr"]}
            self.selected = ("transition", self.study.append((*self.keys, "transitions"), transition))

    def _keep(self, states: list[str]) -> None:
        """List the `states` if the transitions alone would lose one, or would start elsewhere."""
        entered = {str(each["to"]) for each in self.transitions}
        if self._names("states"):
            for name in dict.fromkeys([*self._names("states"), *states]):
                self._list("states", name, name in states)
        elif self.states[:1] != states[:1] or {*states} - entered - {*self._initial}:
            self.study.set((*self.keys, "states"), states)

    def do_add(
        self, item: list[str], side: str = "", at: Id | None = None, point: Point | None = None
    ) -> None:
        before, states = self.centres(), self.states
        name = self.study.new_name("state", states)
        beside = self.selected if not point and self.selected and self.selected[0] == "state" else None
        if beside:
            self.connect(beside, ("state", name))
        self._keep([*states, name])
        self.selected = ("state", name)
        self.do_up(item[0] == "up")
        self.place(before, name, point, beside)

    def _list(self, key: str, name: str, is_listed: bool) -> None:
        """Add or remove one item, and leave the others' lines as they are."""
        names = self._names(key)
        if is_listed and name not in names:
            self.study.append((*self.keys, key), name)
        elif name in names and not is_listed:
            self.study.remove((*self.keys, key, names.index(name)))

    def do_up(self, value: bool) -> None:
        if "up" in self.study.mapping(*self.keys):
            self._list("up", self.item[1], value)
        elif not value:
            self.study.set((*self.keys, "up"), [name for name in self.states if name != self.item[1]])

    def do_start(self) -> None:
        states = self.states
        self.study.set((*self.keys, "initial"), self.item[1])
        self._keep(states)

    def do_delete(self) -> None:
        kind, which = self.item
        states = [name for name in self.states if name != which]
        if not states:
            raise InputError("a chain needs a state")
        for number, each in reversed(list(enumerate(self.transitions))):
            if which in ((number,) if kind == "transition" else (str(each["from"]), str(each["to"]))):
                self.study.remove((*self.keys, "transitions", number))
        if kind == "state":
            self._list("up", which, False)
            self.forget(which)
            if self._initial == [which]:
                self.study.remove((*self.keys, "initial"))
            elif which in self._initial:
                self.study.remove((*self.keys, "initial", which))
        self._keep(states)
        self.selected = None

    def do_rename(self, value: str) -> None:
        new = self.study.checked_name(value, self.states)
        references.rename(
            self.study, self.item[1], new, references.of_local(self.name, _state_form), self.states
        )
        self.selected = ("state", new)


def _state_form(keys: Keys, is_key: bool) -> references.Form | None:
    if keys[0] == "initial":
        return "name" if is_key == (len(keys) == 2) else None
    if is_key:
        return None
    return (
        "variable"
        if keys[0] == "measures"
        else "name"
        if keys[0] != "transitions" or keys[-1] in ("from", "to")
        else None
    )
