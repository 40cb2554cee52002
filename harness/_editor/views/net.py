"""The view of a stochastic Petri net."""

from collections import Counter
from typing import Any

from ...._base.document import Keys
from ...._base.errors import InputError
from ..drawing.graph import Edge, Graph
from ..drawing.svg import Id, Item, Point
from ..study import references
from ..study.edited import NEW_TIMES, in_expression
from .controls import Button, Field, Panel, Section, name_field, named_values, shown, value_field
from .graph_view import GraphView
from .times import TIMES, repair_field, time_fields, time_text

_ARCS = {"in": "input", "out": "output", "inhibit": "inhibitor"}
_LARGE_NET = 25
_MOST_ARCS = 6
"""In a net of more nodes than ``_LARGE_NET``, a place with more arcs is drawn again at each transition."""


def tokens_text(tokens: int) -> str:
    return "\u25cf" * tokens if tokens < 3 else str(tokens)


class NetView(GraphView):
    """Its items are each ``place`` and ``transition`` by name, and each ``arc`` by transition, key and place.

    A copy of a place has its transition after its name.
    """

    kind = "spn"

    @property
    def places(self) -> dict[str, Any]:
        return self.study.mapping(*self.keys, "places")

    @property
    def transitions(self) -> list[str]:
        return list(self.study.mapping(*self.keys, "transitions"))

    def _transition_keys(self, name: str, *inner: str) -> Keys:
        return (*self.keys, "transitions", name, *inner)

    def _arcs(self) -> list[tuple[str, str, str]]:
        return [
            (name, key, place)
            for name in self.transitions
            for key in _ARCS
            for place in self.study.mapping(*self._transition_keys(name, key))
            if place in self.places
        ]

    def _node_name(self, transition: str) -> str:
        return f"{transition} (transition)" if transition in self.places else transition

    def graph(self) -> Graph:
        graph, arcs, places = Graph(), self._arcs(), self.places
        is_large = len(places) + len(self.transitions) > _LARGE_NET
        copied = {
            name for name, count in Counter(arc[2] for arc in arcs).items() if is_large and count > _MOST_ARCS
        }

        def place(name: str, *at: str) -> Item:
            tokens, shape = places[name], "place copy" if at else "place"
            rule, detail = (
                (tokens_text(tokens), "") if isinstance(tokens, int) else ("", "" if at else shown(tokens))
            )
            return Item(("place", name, *at), shape, name, detail, f"place:{name}", rule)

        for name in sorted(places, key=lambda name: places[name] == 0):  # The layout starts from the first.
            if name not in copied:
                graph.nodes[name] = place(name)
        for name in self.transitions:
            given = self.study.mapping(*self._transition_keys(name))
            is_immediate = TIMES["net"].choice(given) == "immediate"
            detail = shown(given.get("weight")) if is_immediate else time_text(self.study, given, "net")
            detail = f"{detail} [guard]".strip() if "guard" in given else detail
            shape = "immediate" if is_immediate else "timed"
            graph.nodes[self._node_name(name)] = Item(
                ("transition", name), shape, name, detail, f"transition:{name}"
            )
        for name, key, end in arcs:
            weight = shown(self.study.get(*self._transition_keys(name, key, end)))
            item = Item(
                ("arc", name, key, end),
                "inhibitor" if key == "inhibit" else "arrow",
                weight * (weight != "1"),
            )
            if end in copied:
                graph.nodes[f"{end} at {name}"] = place(end, name)
            ends = (f"{end} at {name}" if end in copied else end, self._node_name(name))
            graph.edges.append(Edge(item, *(ends[::-1] if key == "out" else ends)))
        return graph

    def palette(self) -> list[Section]:
        hint = "If a node of the other kind is selected, an arc leads from it to the new one."
        labels = {"place": "Place", "timed": "Timed transition", "immediate": "Immediate transition"}
        return [
            Section(
                "",
                buttons=[Button(label, {"do": "add", "item": [key]}, hint) for key, label in labels.items()],
            )
        ]

    def own_sections(self) -> list[Section]:
        up = value_field(
            self.study, "Up when", (*self.keys, "up"), "A condition on the places, as in working >= 2."
        )
        note = "Results from P(), E() and throughput(), as in E(failed)."
        first = next((f"E({in_expression(name)})" for name in self.places), "1")
        return [
            Section("", [up]),
            named_values(self.study, "Measures", (*self.keys, "measures"), "measure", first, note),
        ]

    def item_panel(self, id: Id) -> Panel:
        study, name = self.study, id[1]
        if id[0] == "place":
            keys = (*self.keys, "places", name)
            fields = [
                name_field(name),
                value_field(study, "Tokens", keys, "At time 0: a whole number, or a parameter.", needed=True),
                self.connect_field("Arc to", [("transition", each) for each in self.transitions]),
            ]
            note = "It has many arcs, so each of its transitions has a copy. Delete removes this one." * bool(
                id[2:]
            )
            return Panel(name, "place", keys, [Section("", fields, note=note)])
        if id[0] == "arc":
            keys = self._transition_keys(*id[1:])
            fields = [value_field(study, "Weight", keys, "A whole number, or an expression.", needed=True)]
            hint = "The transition cannot fire while the place has this many tokens."
            fields += [Field("Inhibitor", {"do": "inhibit"}, id[2] == "inhibit", hint)] * (id[2] != "out")
            title = f"{name} → {id[3]}" if id[2] == "out" else f"{id[3]} → {name}"
            return Panel(title, f"{_ARCS[id[2]]} arc", keys, [Section("", fields)])
        keys = self._transition_keys(name)
        fields = [name_field(name), *time_fields(study, keys, "net")]
        if TIMES["net"].choice(study.mapping(*keys)) == "immediate":
            fields.append(
                value_field(
                    study, "Weight", (*keys, "weight"), "Relative to others that can fire; 1 if empty."
                )
            )
            fields.append(
                value_field(study, "Priority", (*keys, "priority"), "The highest fires first; 1 if empty.")
            )
        else:
            fields.append(
                value_field(study, "Servers", (*keys, "servers"), "A number, or infinite; 1 if empty.")
            )
            fields.append(repair_field(study, keys))
        fields.append(value_field(study, "Guard", (*keys, "guard"), "A condition on the places."))
        fields.append(self.connect_field("Arc to", [("place", each) for each in self.places]))
        return Panel(name, "transition", keys, [Section("", fields)])

    def connect(self, tail: Id, head: Id) -> None:
        if {tail[0], head[0]} != {"place", "transition"}:
            raise InputError("an arc joins a place and a transition")
        arc = (head[1], "in", tail[1]) if tail[0] == "place" else (tail[1], "out", head[1])
        if arc not in self._arcs():
            self.study.set(self._transition_keys(*arc), 1)
        self.selected = ("arc", *arc)

    def _local_names(self) -> list[str]:
        return [*self.places, *self.transitions, *self.study.mapping(*self.keys, "measures"), "deadlock"]

    def do_add(
        self, item: list[str], side: str = "", at: Id | None = None, point: Point | None = None
    ) -> None:
        before, beside = self.centres(), None if point else self.selected
        kind = "place" if item[0] == "place" else "transition"
        name = self.study.new_name(f"{kind[0]}1", self._local_names())
        value = {"place": 0, "timed": {"mean": NEW_TIMES["mttr"]}, "immediate": {}}[item[0]]
        self.study.set((*self.keys, f"{kind}s", name), value)
        if beside and beside[0] not in (kind, "arc"):
            self.connect(beside, (kind, name))
        self.place(before, name, point, beside)
        self.selected = (kind, name)

    def do_inhibit(self, value: bool) -> None:
        _, name, key, place = self.item
        wanted = (name, "inhibit" if value else "in", place)
        if wanted in self._arcs():
            raise InputError(f"{place} has such an arc to {name} already")
        arcs = self.study.mapping(*self._transition_keys(name, key))
        if len(arcs) == 1 and wanted[1] not in self.study.mapping(*self._transition_keys(name)):
            self.study.rename(self._transition_keys(name, key), wanted[1])
        else:
            self.study.set(self._transition_keys(*wanted), arcs[place])
            self.remove(self._transition_keys(name, key, place))
        self.selected = ("arc", *wanted)

    def do_delete(self) -> None:
        """A copy of a place takes only its own arcs with it."""
        (kind, name, *at), before = self.item, self.graph().nodes
        if kind == "arc":
            self.remove(self._transition_keys(*self.item[1:]))
        else:
            for arc in self._arcs():
                if kind == "place" and arc[2] == name and at in ([], [arc[0]]):
                    self.remove(self._transition_keys(*arc))
            if not at:
                self.study.remove((*self.keys, f"{kind}s", name))
        for node in before.keys() - self.graph().nodes.keys():
            self.forget(node)
        self.selected = None

    def do_rename(self, value: str) -> None:
        kind, old, *rest = self.item
        new = self.study.checked_name(value, self._local_names())
        local = references.of_local(self.name, _place_form if kind == "place" else _transition_form)

        def scope(keys: Keys, is_key: bool) -> references.Form | None:
            return None if keys[0] == "positions" else local(keys, is_key)

        before = self.graph().nodes
        references.rename(self.study, old, new, scope, self._local_names())
        for was, node in zip(before, self.graph().nodes, strict=True):  # Copies of places go by both names.
            if was != node and was in self.study.mapping(*self.position_keys):
                self.study.rename((*self.position_keys, was), node)
        self.selected = (kind, new, *rest)


def _place_form(keys: Keys, is_key: bool) -> references.Form | None:
    if not is_key:
        return None if keys[0] == "places" else "variable"
    is_arc = keys[0] == "transitions" and len(keys) == 4 and keys[2] in _ARCS
    return "name" if is_arc or keys[:-1] == ("places",) else None


def _transition_form(keys: Keys, is_key: bool) -> references.Form | None:
    return "throughput" if not is_key else "name" if keys[:-1] == ("transitions",) else None
