"""The measures of a chain or a net: arithmetic over P(), E(), throughput() and accumulated()."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._base.errors import did_you_mean
from .._expressions.quantity import Quantity, Scope, Site
from .._expressions.syntax import Call, Expression, Name, Number, Value, names, walk
from .chain import Vector
from .protocol import Markov
from .steady import reward_before
from .terms import Reader, Term, refuse_shadowing
from .transient import occupancy

_FUNCTIONS = ("p", "e", "throughput", "accumulated")
_LOGICAL = ("p", "and", "or", "xor", "not")


@dataclass(frozen=True, eq=False)
class Observation:
    """A distribution over states, on which measures are evaluated.

    One from a simulation has no chain, and one at an instant has no throughput.
    """

    shares: Vector
    read: Reader
    throughput_per_h: Callable[[str], float] | None
    markov: Markov | None = None


class _Unobservable(Exception):
    """The measure needs something that the observation lacks."""


class Measures:
    """The named reward measures of a chain or a net. One may use those before it."""

    def __init__(
        self,
        sources: Mapping[str, str | float],
        site: Site,
        variables: Collection[str],
        transitions: Collection[str],
    ) -> None:
        self._variables, self._transitions = variables, transitions
        self._quantities: dict[str, Quantity] = {}
        self._uses: dict[str, set[str]] = {}
        site = site.knowing([*variables, *transitions, *sources])
        for name, source in sources.items():
            # A first reading, kept off the record, tells which names are this model's own.
            trial = replace(site, quantities=[]).quantity(source, "measures", name, functions=_FUNCTIONS)
            own = set(self._own_names(trial, trial.expression))
            self._uses[name] = own & self._quantities.keys()
            self._quantities[name] = site.quantity(
                source, "measures", name, local={*own, *variables}, functions=_FUNCTIONS
            )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._quantities)

    def values(self, scope: Scope, observation: Observation) -> dict[str, float]:
        """Each measure that ``observation`` can tell, in the file's own unit of time."""
        values: dict[str, float] = {}
        for name, quantity in self._quantities.items():
            if self._uses[name] <= values.keys():
                special = partial(self._call, quantity, scope, observation)
                with suppress(_Unobservable):
                    values[name] = float(scope.value(quantity, values, special))
        return values

    def _call(self, quantity: Quantity, scope: Scope, seen: Observation, call: Call) -> float:
        first = call.arguments[0]
        if call.function == "throughput":
            if seen.throughput_per_h is None:
                raise _Unobservable
            return seen.throughput_per_h(names(first)[0]) * scope.unit_h

        variables = tuple(name for name in names(first) if name in self._variables)
        term = Term(replace(quantity, expression=first), variables)
        reward = (term.holds if call.function == "p" else term.value)(scope, seen.read)
        reward = np.broadcast_to(np.asarray(reward, float), seen.shares.shape)
        if call.function != "accumulated":
            return _weighted(reward, seen.shares)
        if seen.markov is None:
            raise _Unobservable
        if len(call.arguments) == 1:
            return reward_before(seen.markov.chain, ~seen.markov.up, reward) / scope.unit_h
        hours = scope.amount(replace(quantity, expression=call.arguments[1])) * scope.unit_h
        return _weighted(reward, occupancy(seen.markov.chain, hours)) / scope.unit_h

    def _own_names(self, quantity: Quantity, node: Expression) -> Iterator[str]:
        """The states, places, transitions and measures in an expression, checked for where they stand."""
        if isinstance(node, Name) and node.name in self._quantities:
            refuse_shadowing(quantity, [node.name])
            yield node.name
        elif isinstance(node, Name) and node.name in self._variables:
            raise quantity.error(f"{node.name!r} changes with the state: put it inside P(...) or E(...)")
        elif isinstance(node, Call) and node.function in _FUNCTIONS:
            yield from self._names_in_call(quantity, node)
        elif isinstance(node, Call):
            for argument in node.arguments:
                yield from self._own_names(quantity, argument)

    def _names_in_call(self, quantity: Quantity, call: Call) -> list[str]:
        first, *rest = call.arguments
        if len(rest) > (call.function == "accumulated"):
            raise quantity.error(f"too many arguments in {call.function}()")
        if call.function == "throughput":
            name = first.name if isinstance(first, Name) else ""
            if name not in self._transitions:
                hint = did_you_mean(name, self._transitions)
                raise quantity.error(f"throughput() takes the name of a transition{hint}")
            return [name]
        for argument in call.arguments:
            if any(isinstance(node, Call) and node.function in _FUNCTIONS for node in walk(argument)):
                raise quantity.error("P(), E(), throughput() and accumulated() cannot be nested")
            for name in names(argument):
                if name in self._variables and argument is not first:
                    raise quantity.error(f"the time in accumulated() cannot depend on {name!r}")
                if name in self._quantities and name not in self._variables:
                    raise quantity.error(f"the measure {name!r} cannot be used inside {call.function}()")
        variables = [name for name in names(first) if name in self._variables]
        conditions = [node for node in walk(call) if isinstance(node, Call) and node.function in _LOGICAL]
        if (not variables and call.function != "accumulated") or any(
            isinstance(operand, Number) for node in conditions for operand in node.arguments
        ):
            hint = "" if variables else did_you_mean(next(iter(names(first)), ""), self._variables)
            hint = hint or "; put a name that is a number in quotes, as in P('2')"
            raise quantity.error(
                f"expected the name of a state or a place in {call.function.title()}(){hint}"
            )
        refuse_shadowing(quantity, variables)
        return variables


def _weighted(reward: Value, weights: Vector) -> float:
    """States that are never visited may have any reward, an infinite one too."""
    visited = weights > 0
    return float(reward[visited] @ weights[visited])
