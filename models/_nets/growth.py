"""Proof that a net is unbounded: a repeatable firing sequence that ends with more tokens than it began."""

from collections.abc import Sequence

import numpy as np

from .._markov.chain import Indices
from .._markov.terms import Term
from .game import TokenGame
from .net import Marking, Rule

_MOST_LOOPS_TRIED = 20


def endless_growth(game: TokenGame, markings: Indices, fired: Sequence[int]) -> str | None:
    """Say what grows for ever, if the end of this path proves that something does.

    ``markings`` has a row for the start and one after each firing. If the last covers an earlier one, the
    firings in between have only added tokens. They can be repeated for ever unless those tokens can stop one
    of them: through an inhibitor arc, a guard, a weight, a rate, or a transition of higher priority. Wherever
    that cannot be ruled out nothing is claimed, so a bounded net is never called unbounded.
    """
    covered = np.flatnonzero((markings[:-1] <= markings[-1]).all(axis=1))
    names = list(game.net.places)
    for start in covered[::-1][:_MOST_LOOPS_TRIED]:
        growing = {int(place): names[place] for place in np.flatnonzero(markings[-1] > markings[start])}
        steps = zip(markings[start:], fired[start:], strict=False)
        if growing and all(_repeats(game, game.rules[at], tuple(row.tolist()), growing) for row, at in steps):
            loop = ", ".join(dict.fromkeys(game.labels[at] for at in fired[start:]))
            return f"firing {loop} again and again adds tokens to {', '.join(growing.values())} without end"
    return None


def _repeats(game: TokenGame, rule: Rule, marking: Marking, growing: dict[int, str]) -> bool:
    """Whether the rule fires in the same way however many tokens are added to the growing places."""
    terms = [*rule.transition.conditions, *([rule.strength] if isinstance(rule.strength, Term) else [])]
    if any(place in growing for place, _ in rule.transition.inhibitors):
        return False
    if any(_reads(term, growing) for term in terms):
        return False
    rivals = [other for other in game.rules if other.priority > rule.priority]
    return all(_stays_disabled(game, rival, marking, growing) for rival in rivals)


def _stays_disabled(game: TokenGame, rule: Rule, marking: Marking, growing: dict[int, str]) -> bool:
    guard = rule.transition.guard
    return (
        any(marking[place] < weight and place not in growing for place, weight in rule.inputs.fixed)
        or any(marking[place] >= weight for place, weight in rule.inhibitors.fixed)
        or (guard is not None and not _reads(guard, growing) and not game.holds(guard, marking))
    )


def _reads(term: Term, growing: dict[int, str]) -> bool:
    return any(name in growing.values() for name in term.variables)
