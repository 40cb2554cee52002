"""A network's `links` one by one: changing them, and writing them back into the paths that they came from."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ...._base.document import Keys
from ....models._internal import ARROW
from .edited import EditedStudy

_BOTH_WAYS = ("<->", "--", "\u2194")


@dataclass(frozen=True)
class Link:
    """``entry`` is the index of the item of `links` that holds it; None for a new one."""

    tail: str
    head: str
    both_ways: bool = False
    via: str | None = None
    entry: int | None = None


def read_links(study: EditedStudy, keys: Keys) -> list[Link]:
    links = []
    for entry, written in enumerate(study.sequence(*keys)):
        if isinstance(written, dict):
            via = None if written.get("via") is None else str(written["via"])
            ends = str(written.get("from")), str(written.get("to"))
            links.append(Link(*ends, bool(written.get("both_ways")), via, entry))
            continue
        text = " -> ".join(map(str, written)) if isinstance(written, list) else str(written)
        pieces = ARROW.split(" ".join(text.split()))
        for (tail, head), arrow in zip(pairwise(pieces[::2]), pieces[1::2], strict=True):
            links.append(Link(tail, head, arrow.strip() in _BOTH_WAYS, None, entry))
    return links


def write_links(study: EditedStudy, keys: Keys, links: list[Link]) -> None:
    """Only the items whose links have changed are written again. A path that is cut goes on at the end."""
    before = read_links(study, keys)
    entries = dict.fromkeys(link.entry for link in before if link.entry is not None)
    added, emptied = _items([link for link in links if link.entry is None]), []
    for entry in entries:
        own = [link for link in links if link.entry == entry]
        if not own:
            emptied.append(entry)
        elif own != [link for link in before if link.entry == entry]:
            first, *rest = _items(own)
            study.set((*keys, entry), first)
            added += rest
    for item in added:
        study.append(keys, item)
    for entry in reversed(emptied):
        study.remove((*keys, entry))


def _items(links: list[Link]) -> list[Any]:
    items: list[Any] = []
    end = None
    for link in links:
        if link.via:
            both_ways = {"both_ways": True} if link.both_ways else {}
            items.append({"from": link.tail, "to": link.head, "via": link.via, **both_ways})
        else:
            items += [link.tail] * (link.tail != end)
            items[-1] += f" {'<->' if link.both_ways else '->'} {link.head}"
        end = None if link.via else link.head
    return items


def on_link(links: list[Link], number: int, name: str) -> list[Link]:
    old = links[number]
    return [*links[:number], replace(old, head=name), replace(old, tail=name, via=None), *links[number + 1 :]]


def in_series(links: list[Link], node: str, name: str, precedes: bool) -> list[Link]:
    """The new node takes over the links on one side of ``node``."""
    taken = [at for at, link in enumerate(links) if (link.head if precedes else link.tail) == node]
    if not taken:
        return [*links, Link(name, node) if precedes else Link(node, name)]
    both_ways, first = any(links[at].both_ways for at in taken), taken[0]
    moved = [
        (replace(link, head=name) if precedes else replace(link, tail=name)) if at in taken else link
        for at, link in enumerate(links)
    ]
    between = Link(*((name, node) if precedes else (node, name)), both_ways, None, links[first].entry)
    return [*moved[: first + precedes], between, *moved[first + precedes :]]


def in_parallel(links: list[Link], node: str, name: str) -> list[Link]:
    entering = [replace(link, head=name, entry=None) for link in links if link.head == node]
    return [*links, *entering, *(replace(link, tail=name, entry=None) for link in links if link.tail == node)]


def turned_away_from(source: str, links: list[Link], node: str) -> list[Link]:
    """The two-way links at ``node``, which may be written in either direction, lead away from the source."""
    steps, reached = {source: 0}, [source]
    for at in reached:
        for link in links:
            for tail, head in [(link.tail, link.head), (link.head, link.tail)][: 1 + link.both_ways]:
                if tail == at and head not in steps:
                    steps[head] = steps[at] + 1
                    reached.append(head)
    return [
        replace(link, tail=link.head, head=link.tail)
        if link.both_ways
        and node in (link.tail, link.head)
        and steps.get(link.head, 0) < steps.get(link.tail, 0)
        else link
        for link in links
    ]


def without(links: list[Link], node: str) -> list[Link]:
    """A node in series leaves no gap. One in parallel leaves no link that would bypass the others."""
    rest = [link for link in links if node not in (link.tail, link.head)]
    tails, heads = {link.tail for link in rest}, {link.head for link in rest}
    kept = []
    for link in links:
        if link.head == node:
            kept += [
                replace(link, head=on.head, via=link.via or on.via, both_ways=link.both_ways and on.both_ways)
                for on in links
                if on.tail == node and on.head != link.tail and not (link.via and on.via)
                if link.tail not in tails or on.head not in heads
            ]
        elif link.tail != node:
            kept.append(link)
    return kept
