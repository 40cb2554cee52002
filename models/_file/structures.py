"""Block diagrams, fault trees and networks as a study file writes them, and their up-conditions."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from ..._base.graphs import CycleError, topological_order
from .._boolean.formula import FALSE, Formula, all_of, any_of, at_least, constant, dual, gate, variable
from .._boolean.network import NetworkEdge, network
from .._expressions.parser import MAX_DEPTH
from .._expressions.quantity import Amount, Label, Quantity, Site, Spec
from .._expressions.syntax import Call, Expression, Name, Number, names, walk

ARROW = re.compile(r"\s*(<->|-+>|\s--\s|\u2192|\u2194)\s*")
_GATES = ("and", "or", "xor", "not", "atleast")
_LAYOUTS = ("series", "parallel", "bridge")

# What a name stands for: one block, or the copies of a component with a `count`.
Blocks: TypeAlias = Mapping[str, Formula | Sequence[Formula]]


class LinkSpec(Spec):
    """A link of a network."""

    tail: Annotated[Label, Field(alias="from")]
    """The node that it leaves."""
    to: Label
    """The node that it reaches."""
    via: Label | None = None
    """A component or sub-model that must be up for the link to work."""
    both_ways: bool = False
    """Whether it also leads back."""


def _as_path(value: object) -> object:
    return " -> ".join(map(str, value)) if isinstance(value, list) else value


class NetworkSpec(Spec):
    """A graph whose nodes are components, sub-models and junctions."""

    source: Label
    """The node at which the flow starts."""
    target: Label
    """The node that it must reach."""
    links: list[
        Annotated[
            Annotated[str, BeforeValidator(_as_path, json_schema_input_type=str | list[str]), Tag("<path>")]
            | Annotated[LinkSpec, Tag("<link>")],
            Discriminator(lambda value: "<link>" if isinstance(value, dict | LinkSpec) else "<path>"),
        ]
    ]
    """Paths such as `grid -> ups -> rack`, with `<->` for both ways, or links with `from` and `to`."""
    junctions: list[Label] = Field(default_factory=list)
    """Nodes that never fail. The source and the target need not be listed."""


class FaultTreeSpec(Spec):
    """A fault tree. Its top event alone may be written in place of this mapping."""

    top: Amount
    """The top event: and, or, not, xor, atleast(k, ...) over failed parts and gates."""
    gates: dict[str, Amount] = Field(default_factory=dict)
    """Intermediate events, by name."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: object) -> object:
        return {"top": data} if isinstance(data, str) else data

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> dict[str, Any]:
        schema: dict[str, Any] = handler.resolve_ref_schema(handler(core_schema))
        schema["type"] = ["object", "string"]
        return schema


@dataclass(frozen=True)
class Condition:
    """A Boolean expression as a flat list of steps, so that it may nest to any depth.

    A step is a name, a constant, or (gate, number of arguments, threshold).
    """

    steps: tuple[str | bool | tuple[str, int, Quantity | None], ...]
    site: Site

    @classmethod
    def read(cls, source: str | float, site: Site, layouts: tuple[str, ...] = _LAYOUTS) -> "Condition":
        pending = [site.parse(source, functions=layouts, max_depth=None)]
        steps: list[str | bool | tuple[str, int, Quantity | None]] = []
        while pending:
            node = pending.pop()
            if isinstance(node, Name):
                steps.append(node.name)
            elif isinstance(node, Number) and node.value in (0, 1) and not node.unit:
                steps.append(bool(node.value))
            elif isinstance(node, Call) and node.function in _GATES + layouts:
                arguments, threshold = node.arguments, None
                if node.function == "atleast":
                    arguments, threshold = arguments[1:], _threshold(arguments[0], site)
                if node.function == "bridge" and len(arguments) != 5:
                    raise site.error(
                        "bridge() takes five blocks: two on the left, the middle, two on the right"
                    )
                steps.append((node.function, len(arguments), threshold))
                pending += arguments
            else:
                raise site.error(_not_logic(node))
        return cls(tuple(reversed(steps)), site)

    @property
    def members(self) -> dict[str, Site]:
        """The names in it, each with the place to blame if it is unknown."""
        return {step: self.site for step in self.steps if isinstance(step, str)}

    @property
    def thresholds(self) -> list[Quantity]:
        return [step[2] for step in self.steps if isinstance(step, tuple) and step[2]]

    def formula(self, blocks: Blocks, count: Callable[[Quantity], int]) -> Formula:
        stack: list[tuple[str, Formula | Sequence[Formula]]] = []
        for step in self.steps:
            if not isinstance(step, tuple):
                stack.append((step, blocks[step]) if isinstance(step, str) else ("", constant(step)))
                continue
            function, size, threshold = step
            arguments: list[Formula] = []
            for name, block in stack[-size:]:
                spread = function in ("atleast", "series", "parallel") and not isinstance(block, Formula)
                arguments += block if spread else [_one(name, block, self.site)]  # type: ignore[arg-type]
            k = count(threshold) if threshold else 0
            if k > len(arguments):
                raise self.site.error(f"atleast({k}, ...) has only {len(arguments)} to choose from")
            stack[-size:] = [("", _combine(function, arguments, k))]
        return _one(*stack[0], self.site)


def _threshold(expression: Expression, site: Site) -> Quantity:
    if sum(1 for _ in walk(expression)) > MAX_DEPTH:
        raise site.error("the first argument of atleast() must be a number")
    threshold = Quantity(expression, site.document, site.keys, "number", tuple(names(expression)))
    site.quantities.append(threshold)
    return threshold


def _not_logic(node: Expression) -> str:
    if isinstance(node, Call) and node.function == "+" and isinstance(last := node.arguments[1], Call):
        first = node.arguments[0]
        if isinstance(first, Name) and last.function == "neg":
            return f"no component or sub-model has this name that starts with `{first.name}-`"
    return "join components and sub-models with and, or, not, xor and atleast(k, ...), not with arithmetic"


def _one(name: str, block: Formula | Sequence[Formula], site: Site) -> Formula:
    if isinstance(block, Formula):
        return block
    raise site.error(f"{name!r} has a `count`, so say how many of them, as in atleast(2, {name})")


def _combine(function: str, arguments: list[Formula], k: int) -> Formula:
    match function:
        case "and" | "series":
            return all_of(arguments)
        case "or" | "parallel":
            return any_of(arguments)
        case "atleast":
            return at_least(k, arguments)
        case "bridge":
            a, b, middle, c, d = arguments
            crossing = all_of([middle, any_of([a, b]), any_of([c, d])])
            return any_of([all_of([a, c]), all_of([b, d]), crossing])
    return gate("not" if function == "not" else "xor", arguments)


@dataclass(frozen=True)
class FaultTree:
    """A parsed fault tree.

    ``gates`` come each after those that it names; the last is the top event.
    """

    gates: Mapping[str, Condition]

    @classmethod
    def read(cls, spec: FaultTreeSpec, site: Site, declared: Mapping[str, object]) -> "FaultTree":
        site = site.knowing(spec.gates)
        if taken := next((name for name in spec.gates if name in declared or not name), None):
            raise site.error("a component or sub-model already has this name", "gates", taken)
        gates = {name: Condition.read(text, site.at("gates", name), ()) for name, text in spec.gates.items()}
        gates[""] = Condition.read(spec.top, site.at("top"), ())
        try:
            order = topological_order(
                gates, lambda name: [inner for inner in gates[name].members if inner in gates]
            )
            return cls({name: gates[name] for name in order})
        except CycleError as cycle:
            raise site.error(f"a gate is an input of itself: {cycle}", "gates", cycle.path[0]) from None

    @property
    def members(self) -> dict[str, Site]:
        named = (member for condition in self.gates.values() for member in condition.members.items())
        return {name: site for name, site in named if name not in self.gates}

    @property
    def thresholds(self) -> list[Quantity]:
        return [threshold for condition in self.gates.values() for threshold in condition.thresholds]

    def formula(self, blocks: Blocks, count: Callable[[Quantity], int]) -> Formula:
        """The tree is built over events and turned into its dual; then the blocks are put in."""
        events: dict[str, Formula | Sequence[Formula]] = {}
        ups: dict[str, Formula] = {}
        for name in self.members:
            if isinstance(block := blocks[name], Formula):
                events[name], ups[name] = variable(name), block
            else:
                events[name] = block
        for name, condition in self.gates.items():
            events[name] = top = condition.formula(events, count)
        return dual(top).substitute(ups)


@dataclass(frozen=True)
class Network:
    """A parsed network, which is up while its source reaches its target.

    ``members`` are the nodes that can fail, and what links go through.
    """

    source: str
    target: str
    links: tuple[LinkSpec, ...]
    members: dict[str, Site]
    site: Site

    @classmethod
    def read(cls, spec: NetworkSpec, site: Site, declared: Mapping[str, object]) -> "Network":
        if taken := next((name for name in spec.junctions if name in declared), None):
            raise site.error(f"{taken!r} is a component or sub-model, not a junction", "junctions")
        perfect = {name for name in (spec.source, spec.target, *spec.junctions) if name not in declared}
        links = []
        members: dict[str, Site] = {}
        for index, written in enumerate(spec.links):
            place = site.at("links", index)
            for link in [written] if isinstance(written, LinkSpec) else _path(written, place):
                links.append(link)
                members |= {name: place for name in (link.tail, link.to) if name not in perfect}
                members |= {link.via: place} if link.via else {}
        for key, end in (("source", spec.source), ("target", spec.target)):
            if not any(end in (link.tail, link.to) for link in links):
                raise site.error(f"no link names {end!r}", key)
        return cls(spec.source, spec.target, tuple(links), members, site)

    @property
    def thresholds(self) -> list[Quantity]:
        return []

    def formula(self, blocks: Blocks, count: Callable[[Quantity], int]) -> Formula:
        works = {name: _one(name, blocks[name], site) for name, site in self.members.items()}
        edges = [
            NetworkEdge(link.tail, link.to, works[link.via] if link.via else constant(True), link.both_ways)
            for link in self.links
        ]
        formula = network(edges, self.source, self.target, works)
        if formula is FALSE:
            raise self.site.error(f"no path leads from {self.source!r} to {self.target!r}")
        return formula


def _path(text: str, site: Site) -> list[LinkSpec]:
    pieces = ARROW.split(re.sub(r"\s+", " ", text).strip())
    if len(pieces) < 3 or not all(pieces):
        raise site.error("write a path as `a -> b -> c`")
    return [
        LinkSpec.model_validate(
            {"from": tail, "to": head, "both_ways": arrow.strip() in ("<->", "--", "\u2194")}
        )
        for (tail, head), arrow in zip(pairwise(pieces[::2]), pieces[1::2], strict=True)
    ]


Structure: TypeAlias = Condition | FaultTree | Network
