"""Networks, Markov chains and Petri nets, drawn as the graphs that they are."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from matplotlib.patches import BoxStyle, FancyArrowPatch, FancyBboxPatch
from scipy.sparse.csgraph import shortest_path

from ...models._internal import CtmcSpec, Floats, Model, Network, SpnSpec, TimingSpec
from .drawing import FONT_SIZE, INK, PAGE, PANEL, SOFT, Plot, canvas, label, text_width

_MOST_NODES = 45
_MOST_GRAPHS = 6
_BEND = 0.16

_Look = Literal["box", "dark box", "oval", "dark oval"]


@dataclass
class _Graph:
    """The labelled nodes and edges of one diagram, before they are placed."""

    caption: str
    nodes: dict[object, tuple[str, _Look]] = field(default_factory=dict)
    edges: list[tuple[object, object, str, str]] = field(default_factory=list)
    """From, to, label and arrow style."""


def graph_diagrams(model: Model) -> dict[str, Plot]:
    """Those of the file's graphs that are small enough to read, by the name of their sub-model."""
    graphs = [(name, graph) for name, graph in _graphs(model) if 1 < len(graph.nodes) <= _MOST_NODES]
    return {name: _draw(graph, f"diagram-{n}") for n, (name, graph) in enumerate(graphs[:_MOST_GRAPHS], 2)}


def _graphs(model: Model) -> Iterator[tuple[str, _Graph]]:
    unit = model.document.data.get("time_unit", "h")
    for name, structure in model.blueprint.structures.items():
        if isinstance(structure, Network):
            yield name, _network(name, structure)
    for name, written in model.document.data.get("models", {}).items():
        if "ctmc" in written:
            yield name, _chain(name, CtmcSpec.model_validate(written["ctmc"]), unit)
        elif "spn" in written:
            yield name, _net(name, SpnSpec.model_validate(written["spn"]))


def _network(name: str, network: Network) -> _Graph:
    graph = _Graph(
        f"The network {name} is up while {network.source} reaches {network.target}. Ovals never fail."
    )
    for node in (network.source, *(end for link in network.links for end in (link.tail, link.to))):
        graph.nodes[node] = label(node, 18), "box" if node in network.members else "oval"
    graph.edges = [(k.tail, k.to, k.via or "", "<|-|>" if k.both_ways else "-|>") for k in network.links]
    return graph


def _timing(spec: TimingSpec) -> str:
    return f"rate {spec.rate}" if spec.rate is not None else "" if spec.mean is None else str(spec.mean)


def _chain(name: str, chain: CtmcSpec, unit: str) -> _Graph:
    graph = _Graph(f"The chain {name}. Dark states are down. Arrows give mean times, or rates, in {unit}.")
    labels: dict[tuple[str, str], list[str]] = {}
    for jump in chain.transitions:
        for state in (jump.source, jump.target):
            graph.nodes[state] = (
                label(state, 18),
                "oval" if chain.up is None or state in chain.up else "dark oval",
            )
        labels.setdefault((jump.source, jump.target), []).append(_timing(jump))
    graph.edges = [(*ends, ", ".join(texts), "-|>") for ends, texts in labels.items()]
    return graph


def _net(name: str, net: SpnSpec) -> _Graph:
    graph = _Graph(
        f"The net {name}. Ovals are places, with their first tokens; boxes are transitions, "
        "dark if immediate. An arc that ends in a bar inhibits. Guards are not drawn."
    )
    for place, tokens in net.places.items():
        graph.nodes[place] = (
            label(place, 18) + ("" if tokens == 0 else f"\n● {label(str(tokens), 18)}"),
            "oval",
        )
    for title, transition in net.transitions.items():
        node = ("transition", title)
        graph.nodes[node] = label(title, 18), "dark box" if transition.immediate else "box"
        for arcs, style in ((transition.inputs, "-|>"), (transition.inhibit, "|-|,widthA=0,widthB=0.4")):
            graph.edges += [(place, node, "" if n == 1 else str(n), style) for place, n in arcs.items()]
        graph.edges += [
            (node, place, "" if n == 1 else str(n), "-|>") for place, n in transition.outputs.items()
        ]
    graph.edges = [edge for edge in graph.edges if edge[0] in graph.nodes and edge[1] in graph.nodes]
    return graph


def _layout(linked: Floats) -> Floats:
    """Places whose distances follow those in the graph: classical scaling, refined by stress majorization."""
    hops = shortest_path(linked, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 1
    centring = np.eye(len(hops)) - 1 / len(hops)
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    places += np.random.default_rng(0).normal(0, 0.02, places.shape)  # Twins would never part.
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    solve = np.linalg.pinv(np.diag(weights.sum(1)) - weights, rtol=1e-10)
    for _ in range(300):
        pull = weights * hops / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-9)
        places = solve @ (np.diag(pull.sum(1)) - pull) @ places
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T
    return np.asarray(places * (-1 if places[0, 0] > 0 else 1))


def _spread(places: Floats, sizes: Floats, labelled: bool) -> Floats:
    """In inches, no wider than the page allows. Nodes that come too close are pushed apart."""
    step = sizes[:, 0].mean() + (1.4 if labelled else 0.7)
    places = places * (
        min(step, (PAGE - 1 - sizes[:, 0].max()) / np.ptp(places[:, 0])),
        1.5 if labelled else 1,
    )
    needed = (sizes[:, None] + sizes) / 2 + (0.3, 0.25)
    for _ in range(200):
        apart = places[:, None] - places
        overlap = (needed - np.abs(apart)).clip(0)
        shortest = overlap * (overlap == overlap.min(axis=2, keepdims=True))
        places = places + 0.3 * (np.sign(apart) * shortest).sum(axis=1)
    return places


def _draw(graph: _Graph, name: str) -> Plot:
    number = {node: index for index, node in enumerate(graph.nodes)}
    edges = [
        (number[tail], number[head], text, style) for tail, head, text, style in graph.edges if tail != head
    ]
    linked = np.zeros((len(number), len(number)))
    for tail, head, _, _ in edges:
        linked[tail, head] = 1
    sizes = np.array(
        [(text_width(text) + 0.26, 0.3 + 0.15 * text.count("\n")) for text, _ in graph.nodes.values()]
    )
    places = _spread(_layout(linked), sizes, 2 * sum(bool(text) for _, _, text, _ in edges) > len(edges))
    low, high = (places - sizes / 2).min(0) - 0.25, (places + sizes / 2).max(0) + 0.25
    figure, axes = canvas(low[0], high[0], low[1], high[1])

    patches = []
    for (text, look), place, size in zip(graph.nodes.values(), places, sizes, strict=True):
        dark = look.startswith("dark")
        outline = BoxStyle("round", pad=0, rounding_size=min(size) / 2 if look.endswith("oval") else 0.02)
        patch = FancyBboxPatch(
            place - size / 2, size[0], size[1], outline, fc=INK if dark else PANEL, ec=INK, zorder=3
        )
        patches.append(axes.add_patch(patch))
        axes.text(
            place[0], place[1], text, ha="center", va="center", color="white" if dark else INK, zorder=4
        )
    for tail, head, text, style in edges:
        bend = _BEND if linked[head, tail] else 0
        ends: dict[str, Any] = {"patchA": patches[tail], "patchB": patches[head], "shrinkA": 0, "shrinkB": 1}
        axes.add_patch(
            FancyArrowPatch(
                places[tail], places[head], arrowstyle=style, connectionstyle=f"arc3,rad={bend}",
                mutation_scale=10, color=SOFT, linewidth=0.9, **ends,
            )
        )  # fmt: skip
        if text:
            dx, dy = places[head] - places[tail]
            x, y = places[tail] + 0.36 * np.array([dx, dy]) + bend / 2 * np.array([dy, -dx])
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(
                x, y, label(text, 18), ha="center", va="center", size=FONT_SIZE - 1.5, bbox=backing, zorder=2
            )
    return Plot(name, graph.caption, figure)
