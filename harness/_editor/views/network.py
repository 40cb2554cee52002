"""The view of a network, such as the paths of power from a source to a load."""

from dataclasses import replace

from ...._base.document import Keys
from ...._base.errors import InputError
from ..drawing.graph import Edge, Graph
from ..drawing.svg import Id, Item, Point
from ..study import references
from ..study.links import (
    Link,
    in_parallel,
    in_series,
    on_link,
    read_links,
    turned_away_from,
    without,
    write_links,
)
from .controls import Button, Field, Panel, Section, name_field, shown
from .graph_view import GraphView
from .parts import copy_of_part, drop_if_unused, new_part, part_item, part_palette, part_panel, rename_part


class NetworkView(GraphView):
    """Its items are each ``node``, by name, and each ``link``, by number."""

    kind = "network"

    @property
    def links(self) -> list[Link]:
        return read_links(self.study, (*self.keys, "links"))

    def _links_at(self, node: str) -> list[Link]:
        return turned_away_from(self._end("source"), self.links, node)

    def _write(self, links: list[Link]) -> None:
        write_links(self.study, (*self.keys, "links"), links)

    def _end(self, key: str) -> str:
        return shown(self.study.get(*self.keys, key))

    @property
    def _junctions(self) -> list[str]:
        return [str(name) for name in self.study.sequence(*self.keys, "junctions")]

    def _is_part(self, name: str) -> bool:
        return self.study.is_component(name) or name in self.study.mapping("models")

    def graph(self) -> Graph:
        """A part that has a position is drawn even before it has a link."""
        links, roles = self.links, {self._end(key): key for key in ("source", "target")}
        placed = filter(self._is_part, self.study.mapping(*self.position_keys))
        graph = Graph()
        linked = (end for link in links for end in (link.tail, link.head))
        for name in (self._end("source"), *linked, self._end("target"), *self._junctions, *placed):
            if self._is_part(name) or name not in (*roles, *self._junctions):
                graph.nodes[name] = part_item(self.study, ("node", name), name)
            else:
                role = roles.get(name, "")
                graph.nodes[name] = Item(("node", name), f"junction {role}", name, role * (role != name))
        for number, link in enumerate(links):
            via = link.via or ""
            item = Item(
                ("link", number), "both" if link.both_ways else "arrow", via, key=via and f"part:{via}"
            )
            graph.edges.append(Edge(item, link.tail, link.head))
        return graph

    def palette(self) -> list[Section]:
        first, *rest = part_palette(self.study, self.name)
        junction = Button("Junction", {"do": "add", "item": ["junction"]}, "A node that never fails.")
        return [replace(first, buttons=[*first.buttons, junction]), *rest]

    def _selected_node(self) -> str | None:
        return self.selected[1] if self.selected and self.selected[0] == "node" else None

    def tools(self) -> list[Button]:
        can_copy = self.study.is_component(self._selected_node() or "")
        copy = self.tool(
            "Parallel copy", "duplicate", can_copy, "Add an independent copy with the same links."
        )
        return [copy, *super().tools(), self.to_net_tool()]

    def own_sections(self) -> list[Section]:
        options = [(name, name) for name in self.graph().nodes]
        fields = [
            Field(key.capitalize(), {"do": "end", "key": key}, self._end(key), options=options)
            for key in ("source", "target")
        ]
        return [
            Section(
                "", fields, note="It is up while working nodes and links lead from the source to the target."
            )
        ]

    def item_panel(self, id: Id) -> Panel:
        if id[0] == "link":
            link = self.links[id[1]]
            parts = [name for name in (*self.study.components, *self.study.submodels) if name != self.name]
            options = [("", "never fails"), *((name, name) for name in parts)]
            fields = [
                Field("Both ways", {"do": "relink", "key": "both_ways"}, link.both_ways),
                Field(
                    "Through",
                    {"do": "relink", "key": "via"},
                    link.via or "",
                    "A part that it needs.",
                    options=options,
                ),
            ]
            sections = [Section("", fields)]
            if link.via and self.study.is_component(link.via):
                own = part_panel(self.study, link.via).sections[0]
                sections.append(replace(own, title=link.via))
            return Panel(
                f"{link.tail} → {link.head}", "link", (*self.keys, "links", link.entry or 0), sections
            )
        connect = self.connect_field(
            "Connect to", [node.id for node in self.graph().nodes.values() if node.id != id]
        )
        if not self._is_part(id[1]):
            return Panel(
                id[1],
                "junction",
                self.keys,
                [Section("", [name_field(id[1]), connect], note="It never fails.")],
            )
        panel = part_panel(self.study, id[1])
        first, *rest = panel.sections
        return replace(panel, sections=[replace(first, fields=[*first.fields, connect]), *rest])

    def connect(self, tail: Id, head: Id) -> None:
        if tail == head or head[0] != "node":
            return
        if not any((link.tail, link.head) == (tail[1], head[1]) for link in self.links):
            last = {link.entry: link for link in self.links}
            entry = next(
                (entry for entry, link in last.items() if link.head == tail[1] and not link.via), None
            )
            self._write([*self.links, Link(tail[1], head[1], entry=entry)])
        self._select_link(tail[1], head[1])

    def _select_link(self, tail: str, head: str) -> None:
        self.selected = next(
            ("link", at) for at, link in enumerate(self.links) if (link.tail, link.head) == (tail, head)
        )

    def do_add(
        self, item: list[str], side: str = "right", at: Id | None = None, point: Point | None = None
    ) -> None:
        """Dropped on the background it has no links. Otherwise it joins an item, or precedes the target."""
        before = self.centres()
        if item[0] == "junction":
            self.study.append((*self.keys, "junctions"), name := self.study.new_name("junction", before))
        elif (name := new_part(self.study, item)) in before:
            raise InputError(f"{name} is a node of this network already")
        beside = at or (None if point else self.selected or ("node", self._end("target")))
        self._join(name, beside, side, before, None if at and at[0] == "node" else point)

    def do_duplicate(self) -> None:
        self._join(
            copy_of_part(self.study, self._selected_node() or ""),
            self.selected,
            "bottom",
            self.centres(),
            None,
        )

    def _join(
        self, name: str, beside: Id | None, side: str, before: dict[str, Point], point: Point | None
    ) -> None:
        is_parallel = side in ("top", "bottom")
        near = beside if not beside or beside[0] == "node" else ("node", self.links[beside[1]].tail)
        if beside and beside[0] == "link":
            self._write(on_link(self.links, beside[1], name))
        elif beside and is_parallel:
            if beside[1] in (self._end("source"), self._end("target")):
                raise InputError("select a part between the source and the target to add another in parallel")
            self._write(in_parallel(self.links, beside[1], name))
        elif beside:
            precedes = beside[1] == self._end("target") or (
                side == "left" and beside[1] != self._end("source")
            )
            self._write(in_series(self._links_at(beside[1]), beside[1], name, precedes))
            if point is None and self.study.get(*self.position_keys):
                x, y = before[beside[1]]
                before = {key: (at[0] + 150 * (at[0] > x - precedes), at[1]) for key, at in before.items()}
                point = x + 150 * (not precedes), y
        self.place(before, name, point, near, is_parallel)
        self.selected = ("node", name)

    def do_relink(self, key: str, value: str | bool) -> None:
        links = self.links
        old = links[self.item[1]]
        links[self.item[1]] = (
            replace(old, via=str(value) or None) if key == "via" else replace(old, both_ways=bool(value))
        )
        self._write(links)
        self._select_link(old.tail, old.head)

    def do_end(self, key: str, value: str) -> None:
        """An end that never fails stays as a junction."""
        old = self._end(key)
        self.study.set((*self.keys, key), value)
        if not self._is_part(old) and old not in self._junctions:
            self.study.append((*self.keys, "junctions"), old)

    def do_delete(self) -> None:
        """A part that loses its last link stays where it is."""
        before, links, name = self.centres(), self.links, self._selected_node()
        if name in (self._end("source"), self._end("target")):
            raise InputError("the source and the target cannot be deleted; choose others first")
        if name is None:
            del links[self.item[1]]
        self._write(links if name is None else without(self._links_at(name), name))
        if name is not None:
            if name in self._junctions:
                self.study.remove((*self.keys, "junctions", self._junctions.index(name)))
            self.forget(name)
            drop_if_unused(self.study, [name])
            del before[name]
        if before.keys() - self.graph().nodes.keys():
            self.pin(before)
        self.selected = None

    def do_rename(self, value: str) -> None:
        old = self._selected_node() or self.links[self.item[1]].via or ""
        if self._is_part(old):
            new = rename_part(self.study, old, value)
        else:
            new = self.study.checked_name(value, self.graph().nodes)
            references.rename(self.study, old, new, references.of_local(self.name, _junction_form))
        self.selected = ("node", new) if self._selected_node() else self.item

    def do_open(self) -> None:
        self.open_part(self._selected_node())


def _junction_form(keys: Keys, is_key: bool) -> references.Form | None:
    return None if is_key else "path"
