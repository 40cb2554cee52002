"""A network's `links` one by one, and writing them back into the paths that they came from."""

from dataclasses import dataclass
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
