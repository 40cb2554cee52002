"""The reliability of one of a system's independent subsystems in series."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .._boolean.formula import Formula, negation
from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import Exponential, Floats, tails
from .counting import counted, join_any
from .groups import at_times, markov_of, pruned
from .hosts import HostTree
from .joining import (
    NO_EVENT,
    IndependentGroup,
    Patterns,
    SingleVariable,
    UpDown,
    carry,
    diagram_of,
    in_order,
    sweep,
)
from .spaces import Mask, NoExactMethod, space_of, space_until_down
from .unrepaired import untied

if TYPE_CHECKING:
    from .._markov.chain import Chain
    from .products import Process

_FEW_HOSTS = 10
_TIMES_AT_ONCE = 400

Source: TypeAlias = tuple[Component, ...] | str  # a group, or the name of a chain or net


def _is_lifetime(source: Source) -> bool:
    """Whether it is one component that fails at most once."""
    return len(source) == 1 and _only_fails(source)


def _only_fails(source: Source) -> bool:
    return not isinstance(source, str) and all(not part.repair and part.is_plain for part in source)


def names_of(source: Source) -> list[str]:
    return [source] if isinstance(source, str) else [part.name for part in source]


@dataclass
class Subsystem:
    """An up-condition with the groups, chains and nets that it reads. ``repair`` is as in `solve`."""

    model: Model
    repair: bool | None
    formula: Formula
    sources: list[Source]

    def survival(self, times: Floats) -> tuple[Floats, Floats]:
        if self.may_recover:
            from .._markov.transient import survival

            return survival(*self.until_down, times)
        if self.has_trees:
            with suppress(NoExactMethod):
                return self._counted(times)
            return self._untied.survival(times)
        if self.only_lifetimes:
            up, down = self._lifetimes(times)
            if self._has_many_hosts:
                with suppress(NoExactMethod):
                    row = {name: row for row, name in enumerate(self.formula.variables)}
                    names = (names_of(source)[0] for source in self.sources)
                    lone = [SingleVariable(name, UpDown(up[row[name]], down[row[name]])) for name in names]
                    return sweep(self.formula, lone, len(times), events=False)[:2]
            return diagram_of(self.formula).probability(up, down)
        up_down = join_any(
            self.formula, [self._at(source, times) for source in self.sources], len(times), False
        )
        return up_down.up, up_down.down

    @cached_property
    def has_trees(self) -> bool:
        """Whether it only fails, and its hosts are not written into its formula."""
        return self.only_failures and not self.only_lifetimes and self.formula.is_coherent

    def _counted(self, times: Floats) -> tuple[Floats, Floats]:
        wanted, chances = set(self.formula.variables), []
        groups = [pruned(source, wanted) for source in self.sources if not isinstance(source, str)]
        for some in np.array_split(times, len(times) // _TIMES_AT_ONCE + 1):
            each = [HostTree(parts, some) if len(parts) > 1 else self._at(parts, some) for parts in groups]
            chances.append(counted(self.formula, each, len(some), events=False)[:2])
        up, down = np.concatenate(chances, axis=1)
        return up, down

    @cached_property
    def _untied(self) -> "Subsystem":
        formula, groups = untied(self.formula, (each for each in self.sources if not isinstance(each, str)))
        return Subsystem(self.model, self.repair, formula, list(groups))

    @cached_property
    def only_lifetimes(self) -> bool:
        return all(map(_is_lifetime, self.sources))

    @cached_property
    def only_failures(self) -> bool:
        """Whether nothing happens but that components fail for good, and their guests with them."""
        return all(map(_only_fails, self.sources))

    @cached_property
    def _has_many_hosts(self) -> bool:
        """Then a diagram should go host by host, not carry the states of all hosts at once."""
        guests = Counter(part.runs_on for parts in self.model.groups for part in parts if part.runs_on)
        return sum(guests[name] > 1 for name in self.formula.variables) > _FEW_HOSTS

    @cached_property
    def may_recover(self) -> bool:
        """Whether it can be up again after an outage. A lone chain is followed whole in any case."""
        if len(self.sources) == 1 and not self.only_failures:
            return True
        parts = [part for source in self.sources if not isinstance(source, str) for part in source]
        if self.repair and not self.only_failures:
            return True
        coherent = self.formula.is_coherent
        if self.only_failures and (coherent or not any(part.failure for part in parts)):
            return False
        try:
            moves = list(map(self._moves, self.sources))
        except NoExactMethod:  # the states before an outage may still be few
            return True
        frontier = carry(negation(self.formula), in_order(self.formula, moves), 1, True)
        return bool((frontier.after != NO_EVENT).any())

    @property
    def is_series(self) -> bool:
        return all(factor.operator == "variable" for factor in series_factors(self.formula))

    @property
    def largest_chain(self) -> int:
        if self.may_recover:
            return self.until_down[0].size
        return max((self._process(one).chain.size for one in self.sources if not _only_fails(one)), default=0)

    @cached_property
    def until_down(self) -> tuple["Chain", Mask]:
        from . import products

        return products.until_down(self.formula, self.processes())

    def processes(self) -> list["Process"]:
        """The copies of a `count` make one process, in which they need not be told apart."""
        families: dict[str, list[Component]] = {}
        others = []
        for source in self.sources:
            if not isinstance(source, str) and len(source) == 1 and source[0].availability is None:
                families.setdefault(source[0].family, []).append(source[0])
            else:
                others.append(source)
        sources = [*others, *map(tuple, families.values())]
        return [self._process(source, until_down=True) for source in sources]

    def _process(self, source: Source, until_down: bool = False) -> "Process":
        from .._markov.chain import Chain
        from .products import Process

        if isinstance(source, str):
            markov = markov_of(self.model, source, self.repair is not False)
            stops = self.repair is None and self.formula.name != source
            return Process(
                (source,), markov.up[:, None], markov.chain.stopped_at(~markov.up) if stops else markov.chain
            )
        if (first := source[0]).availability is not None:
            fixed = Chain.from_transitions(
                2, [], [], [], np.array([first.availability, first.unavailability])
            )
            return Process((first.name,), np.array([[True], [False]]), fixed)
        space = (space_until_down if until_down else space_of)(source, self.formula)
        return Process(space.names, space.serving, space.chain(source))

    def _moves(self, source: Source) -> Patterns:
        """What can happen, with no regard to how likely it is."""
        if not isinstance(source, str) and _is_lifetime(source):
            names, serving = tuple(names_of(source)), np.array([[True], [False]])
            sources = np.zeros(int(source[0].failure is not None), np.intp)
            targets = sources + 1
        else:
            names, serving, chain = self._process(source)
            sources, targets = (np.asarray(ends, np.intp) for ends in chain.rates.nonzero())
        return Patterns(
            names, serving, np.zeros((len(serving), 1)), sources, targets, np.zeros((len(sources), 1))
        )

    def _at(self, source: Source, times: Floats) -> IndependentGroup:
        wanted = frozenset(self.formula.variables)
        if not isinstance(source, str):
            return at_times(source, self.formula, wanted, times)
        from .._markov.transient import transient

        names, serving, chain = self._process(source)
        none = np.zeros(0, np.intp)
        return Patterns(names, serving, transient(chain, times).T, none, none, np.zeros((0, 1))).among(wanted)

    def _lifetimes(self, times: Floats) -> tuple[Floats, Floats]:
        """Every variable's two chances. A large diagram is mostly exponential, so those are done at once."""
        by_name = {source[0].name: source[0] for source in self.sources if not isinstance(source, str)}
        parts = [by_name[name] for name in self.formula.variables]
        rates = [1 / part.failure.mean if isinstance(part.failure, Exponential) else 0.0 for part in parts]
        down = np.outer(rates, -times)
        up = np.exp(down)
        np.negative(np.expm1(down, out=down), out=down)
        for row, (part, rate) in enumerate(zip(parts, rates, strict=True)):
            if part.availability is not None:
                up[row], down[row] = part.availability, part.unavailability
            elif part.failure and not rate:
                up[row], down[row] = tails(part.failure, times)
        return up, down


def series_factors(formula: Formula) -> list[Formula]:
    """The operands of the formula's outermost conjunctions: its blocks in series."""
    factors, pending, seen = [], [formula], set()
    while pending:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            if node.operator == "and":
                pending += node.arguments
            else:
                factors.append(node)
    return factors
