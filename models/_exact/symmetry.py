"""Copies that nothing tells apart, which turns 2^n states into about n."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from .._boolean.formula import Formula
from .._core.component import Component
from .._core.dynamics import GroupState
from .._distributions.distributions import Exponential

Stages: TypeAlias = tuple[tuple[tuple[str, int], ...], ...]
"""For each component, its clocks that are past their first stage."""
Classes: TypeAlias = tuple[tuple[int, ...], ...]
"""Sets of interchangeable components, by their positions in the group."""


def interchangeable(parts: Sequence[Component], formula: Formula) -> Classes:
    """Copies that have the same distributions and enter the same gates.

    Every gate is symmetric in its arguments.
    """
    candidates = [(index, part) for index, part in enumerate(parts) if part.name != part.family]
    gates: dict[str, list[int]] = {part.name: [] for _, part in candidates}
    rows = formula.rows if candidates else ()
    for position, (_, arguments, _, _) in enumerate(
        [*rows, ("top", (len(rows) - 1,), "", 0)] if rows else ()
    ):
        for argument in arguments:
            gates.get(rows[argument][2], []).append(position)
    classes: dict[object, list[int]] = {}
    firsts: dict[str, tuple[object, bool]] = {}
    for index, part in candidates:
        times = (*part.laws(), part.failover, part.rejoin, part.broken)
        if part.family not in firsts:
            firsts[part.family] = times, _can_be_merged(part)
        if firsts[part.family] == (times, True):
            classes.setdefault((part.family, tuple(gates[part.name])), []).append(index)
    return tuple(tuple(members) for members in classes.values() if len(members) > 1)


def _can_be_merged(part: Component) -> bool:
    """Spares, and repairs to interrupt, are picked in the order of the file: fair only among equals."""
    if not part.standby_mode and not (part.crew and part.crew.order == "preemptive"):
        return not part.visit_offset
    laws = [*(law for _, law in part.laws() if law.phases), *filter(None, [part.rejoin])]
    equal = replace(part, crew=None, standby_mode=None, common_failure=None).is_plain
    return equal and all(len(law.phases or ()) < 2 for law in laws)


def reserves(parts: Sequence[Component], alike: Classes, deepest: int) -> dict[int, int]:
    """With at most ``deepest`` components out, all but a few of a class are always as new.

    They need no state of their own. This gives each of them the first of its class, which stands for them.
    """
    covered = {name for part in parts if part.standby_for for name in part.standby_for}
    found: dict[int, int] = {}
    for first, *others in alike:
        part = parts[first]
        ageless = all(isinstance(law, Exponential | None) for law in (part.failure, part.visit_interval))
        if ageless and not (
            part.standby_mode or part.common_failure or (part.runs_on and part.name in covered)
        ):
            found |= dict.fromkeys(others[deepest:], first)
    return found


def canonical(state: GroupState, stages: Stages, alike: Classes) -> tuple[GroupState, Stages]:
    """The state in which interchangeable components are sorted by what they are doing."""
    if not alike:
        return state, stages
    place = {index: place for place, index in enumerate(state.queue)}
    order = list(range(len(stages)))
    for members in alike:
        ranked = sorted(members, key=lambda index: (state.units[index], stages[index], place.get(index, -1)))
        for new, old in zip(members, ranked, strict=True):
            order[new] = old
    moved = {old: new for new, old in enumerate(order)}
    units, queue = tuple(state.units[old] for old in order), tuple(moved[index] for index in state.queue)
    return GroupState(units, queue, state.early), tuple(stages[old] for old in order)


def representatives(state: GroupState, stages: Stages, alike: Classes) -> Counter[int]:
    """Of interchangeable components that do the same: their number for the first, 0 for the rest."""
    copies: Counter[int] = Counter()
    queued = set(state.queue)
    for members in alike:
        firsts: dict[object, int] = {}
        for index in members:
            copies[index] = 0
            copies[
                index if index in queued else firsts.setdefault((state.units[index], stages[index]), index)
            ] += 1
    return copies
