"""A model as one BDD over independent variables, so that one pass gives every Birnbaum index.

A group of dependent components shows the diagram one of a few patterns of up and down. The choice
among them is made by independent switches: the first picks the first pattern, else the second picks the
second, and so on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._boolean.diagram import Diagram
from .._boolean.formula import Formula, all_of, any_of, constant, negation, variable
from .._core.model import Model
from .._distributions.distributions import Floats
from .._exact.groups import at_times, relevant_groups
from .._exact.joining import (
    IndependentGroup,
    OnlyBounds,
    Patterns,
    SingleVariable,
    as_named,
    diagram_of,
    totals,
)
from .._exact.spaces import Mask, NoExactMethod
from .._exact.steady import long_run_parts

_MOST_CELLS = 50_000
_MOST_LOST = 1e-4
"""The share of the unavailability that a meshed network's diagram may leave out: it keeps four digits."""


@dataclass(frozen=True, eq=False)
class IndependentDiagram:
    """A model's BDD, in which dependent groups are encoded by independent switch variables.

    ``chances`` holds those of true and of false for each variable, the switches included.
    """

    formula: Formula
    chances: dict[str, tuple[float, float]]
    patterns: dict[tuple[str, ...], Mask]

    @cached_property
    def diagram(self) -> Diagram:
        members: dict[str, Formula] = {}
        for names, rows in self.patterns.items():
            switches = [variable(_switch(names, index)) for index in range(len(rows) - 1)]
            for name, column in zip(names, rows.T.tolist(), strict=True):
                serves = constant(column[-1])
                for switch, up in zip(reversed(switches), reversed(column[:-1]), strict=True):
                    serves = any_of([switch, serves]) if up else all_of([negation(switch), serves])
                members[name] = serves
        if members:
            return Diagram(self.formula.substitute(members))
        try:
            return diagram_of(self.formula)
        except OnlyBounds:
            chances = np.transpose([self.chances[name] for name in self.formula.variables])
            diagram = Diagram(self.formula, chances)
            if diagram.lost > _MOST_LOST * min(diagram.probability(*chances)):
                raise
            return diagram

    @cached_property
    def columns(self) -> Floats:
        """The chances in the diagram's order: a row for true, and one for false."""
        return np.array([self.chances[name] for name in self.diagram.variables], dtype=float).reshape(-1, 2).T

    @cached_property
    def gradient(self) -> Floats:
        return self.diagram.gradient(*self.columns)


def in_the_long_run(model: Model) -> IndependentDiagram | None:
    """None if a group must be simulated or has too many patterns, or if there are transients."""
    if model.has_transients:
        return None
    parts = long_run_parts(model)
    return None if parts.unsolved else _of_groups(model.formula, as_named(model.formula, parts.groups))


def at_a_time(model: Model, at_h: float) -> IndependentDiagram | None:
    """The same at a time, after a start with all parts new. None also with a chain or a net."""
    if model.has_transients or model.blocks:
        return None
    wanted, times = frozenset(model.formula.variables), np.array([at_h])
    try:
        groups = [at_times(parts, model.formula, wanted, times) for parts in relevant_groups(model)]
    except NoExactMethod:
        return None
    return _of_groups(model.formula, as_named(model.formula, groups))


def _of_groups(formula: Formula, groups: Sequence[IndependentGroup]) -> IndependentDiagram | None:
    chances, patterns = {}, {}
    for group in groups:
        if isinstance(group, SingleVariable):
            up, down = group.up_down[:2]
            chances[group.name] = (up, down) if isinstance(up, float) else (up.item(), down.item())
            continue
        if not isinstance(group, Patterns):
            return None
        rows, pattern = np.unique(group.serving, axis=0, return_inverse=True)
        if rows.size > _MOST_CELLS:
            return None
        own = totals(pattern.ravel(), group.chances[:, 0], len(rows))
        later = np.cumsum(own[::-1])[::-1]
        for index, left in enumerate(later[:-1]):
            share = (own[index] / left, later[index + 1] / left) if left else (0.0, 1.0)
            chances[_switch(group.names, index)] = share
        patterns[group.names] = rows
    return IndependentDiagram(formula, chances, patterns)


def _switch(names: tuple[str, ...], index: int) -> str:
    return f"{names[0]}\n{index}"
