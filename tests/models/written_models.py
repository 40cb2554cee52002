"""Models written in a test, and an answer for them that shares nothing with the solvers."""

import itertools
import textwrap

import numpy as np
from scipy.linalg import expm

from ninelab._base.document import Document, parse_document
from ninelab.models._load.load import build_model


def model_of(source, **overrides):
    """From YAML text, or from the data itself."""
    if isinstance(source, str):
        return build_model(parse_document(textwrap.dedent(source).lstrip("\n"), "study.yaml"), overrides)
    return build_model(Document(source), overrides)


def random_condition(rng, names, coherent=True, depth=2):
    """An up-condition as text, and as a function of the set of names that are up."""
    if depth == 0 or rng.random() < 0.15:
        name = rng.choice(names)
        return name, lambda up: name in up
    texts, tests = zip(
        *(random_condition(rng, names, coherent, depth - 1) for _ in range(rng.randint(2, 3))), strict=True
    )
    kind = rng.choice(["and", "or", "atleast"] + ([] if coherent else ["xor", "not"]))
    if kind == "not":
        return f"(not {texts[0]})", lambda up: not tests[0](up)
    text = f"atleast(2, {', '.join(texts)})" if kind == "atleast" else f"({f' {kind} '.join(texts)})"
    rule = {"and": all, "or": any, "atleast": lambda v: sum(v) >= 2, "xor": lambda v: sum(v) % 2 == 1}[kind]
    return text, lambda up: rule([test(up) for test in tests])


class WholeChain:
    """The dense chain of a whole system. ``moves(state)`` gives (rate, next state) pairs."""

    def __init__(self, start, moves, is_up):
        states, number, entries = [start], {start: 0}, []
        for state in states:
            for rate, following in moves(state):
                if following not in number:
                    number[following] = len(states)
                    states.append(following)
                entries.append((number[state], number[following], rate))
        self.generator = np.zeros((len(states), len(states)))
        for source, target, rate in entries:
            self.generator[source, target] += rate
            self.generator[source, source] -= rate
        self.up = np.array([bool(is_up(state)) for state in states])

    @classmethod
    def of_hosts(cls, components, is_up, repair=True):
        """`runs_on` by its definition. A state is the set of components that are up."""

        def with_guests(name):
            guests = (with_guests(guest) for guest, spec in components.items() if spec.get("runs_on") == name)
            return frozenset([name]).union(*guests)

        def moves(up):
            for name, spec in components.items():
                if name in up:
                    yield 1 / spec["mttf"], up - with_guests(name)
                elif repair and spec.get("runs_on") in (None, *up):
                    yield 1 / spec["mttr"], up | with_guests(name)

        return cls(frozenset(components), moves, is_up)

    @classmethod
    def of_dynamics(cls, groups, is_up):
        """Every group's states multiplied together, with no copies merged."""

        def moves(states):
            for index, (group, state) in enumerate(zip(groups, states, strict=True)):
                for clock, law in group.clocks(state).items():
                    for chance, following in group.fire(state, clock):
                        yield chance / law.mean, (*states[:index], following, *states[index + 1 :])

        def serving(states):
            return set(
                itertools.chain(*(group.serving(state) for group, state in zip(groups, states, strict=True)))
            )

        return cls(tuple(group.initial for group in groups), moves, lambda states: is_up(serving(states)))

    def steady(self):
        """The unavailability, and the outages per hour."""
        equations = self.generator.T.copy()
        equations[0] = 1
        chances = np.linalg.solve(equations, np.eye(len(equations))[0])
        return chances[~self.up].sum(), chances[self.up] @ self.generator[self.up][:, ~self.up].sum(axis=1)

    def availability(self, time):
        return expm(self.generator * time)[0, self.up].sum()

    def reliability(self, time):
        return expm(self.generator[self.up][:, self.up] * time)[0].sum() if self.up[0] else 0.0

    def mttf(self):
        """Infinite if some state that can be reached before an outage leads to none."""
        if not self.up[0]:
            return 0.0
        inside = self.generator[self.up][:, self.up]
        reach = np.linalg.matrix_power((inside != 0) | np.eye(len(inside), dtype=bool), len(inside))
        if not (reach @ self.generator[self.up][:, ~self.up].any(axis=1))[reach[0]].all():
            return np.inf
        return np.linalg.solve(-inside[reach[0]][:, reach[0]], np.ones(reach[0].sum()))[0]
