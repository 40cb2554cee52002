"""How often a component is repaired and visited, in the long run."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._boolean.formula import any_of, variable
from .._core.component import Component
from .._core.dynamics import Clock, Dynamics
from .._core.model import Model
from .._exact.groups import long_run_up_down, relevant_groups
from .._exact.spaces import NoExactMethod, space_of

_JOBS = {"repair": "repair", "repair_escalated": "repair", "visit": "visit"}
_SIMULATED_EVENTS = 100_000
"""Events simulated where there is no exact rate. A judgement: sampling error against running time."""


def job_rates(model: Model, family: str, seed: int) -> tuple[dict[str, float], bool]:
    """The repairs and visits per hour of all copies of a component, and whether they had to be simulated."""
    alone = model.with_formula(
        any_of(variable(name) for name, part in model.components.items() if part.family == family)
    )
    rates, simulated = {"repair": 0.0, "visit": 0.0}, False
    for parts in relevant_groups(alone):
        try:
            endings = _exact(parts, alone)
        except NoExactMethod:
            endings, simulated = _simulated(parts, np.random.default_rng(seed)), True
        for clock, rate in endings:
            if clock.kind in _JOBS and model.components[clock.component].family == family:
                rates[_JOBS[clock.kind]] += rate
    return rates, simulated


def _exact(parts: Sequence[Component], model: Model) -> list[tuple[Clock, float]]:
    if len(parts) == 1 and parts[0].is_plain:
        return [
            (
                Clock(parts[0].name, "repair"),
                long_run_up_down(replace(parts[0], rejoin=None)).frequency or 0.0,
            )
        ]
    from .._markov.steady import stationary

    space = space_of(parts, model.formula)
    flows = stationary(space.chain(parts))[space.sources] * space.rates(parts)
    by_term = np.bincount(space.term, flows, len(space.terms)).tolist()
    return [(term.clock, flow) for term, flow in zip(space.terms, by_term, strict=True) if term.outcome]


def _simulated(parts: Sequence[Component], rng: np.random.Generator) -> list[tuple[Clock, float]]:
    dynamics = Dynamics(parts, rejoin=True)
    state, now = dynamics.initial, 0.0
    due: dict[Clock, float] = {}
    fired: dict[Clock, int] = {}
    for _ in range(_SIMULATED_EVENTS):
        due = {
            clock: due.get(clock) or now + law.sample(rng) for clock, law in dynamics.clocks(state).items()
        }
        if not due:
            now = math.inf
            break
        clock, now = min(due.items(), key=lambda item: item[1])
        fired[clock] = fired.get(clock, 0) + 1
        for renewed in dynamics.renewed(clock):
            due.pop(renewed, None)
        draw = rng.random()
        for chance, following in dynamics.fire(state, clock):
            state, draw = following, draw - chance
            if draw < 0:
                break
    return [(clock, count / now) for clock, count in fired.items()]
