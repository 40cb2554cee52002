"""Seeded random formulas, and their exact answers by enumeration."""

import itertools
import math
from fractions import Fraction

from ninelab.models._boolean.formula import gate, variable

COHERENT = ("and", "or", "and", "or", "atleast")
ANY = (*COHERENT, "not", "xor")


def random_formula(rng, operators=ANY, most=8):
    """Some parts are shared and some are not, so that there are modules and repeated events."""
    pool = [variable(f"x{index}") for index in range(rng.randint(1, most))]
    for _ in range(rng.randint(1, 2 * most)):
        operator = rng.choice(operators)
        arguments = rng.choices(pool, k=1 if operator == "not" else rng.randint(2, 4))
        if rng.random() < 0.3:
            pool = [node for node in pool if node not in arguments]
        pool.append(gate(operator, arguments, rng.randint(1, len(arguments))))
    return gate(rng.choice(COHERENT), pool[-4:], 2)


def subsets(names):
    return [
        frozenset(chosen) for size in range(len(names) + 1) for chosen in itertools.combinations(names, size)
    ]


def chance_of(false, q):
    """The exact chance that just these variables are false."""
    return math.prod(
        Fraction(chance) if name in false else 1 - Fraction(chance) for name, chance in q.items()
    )


def exact_probability(formula, q):
    return sum(chance_of(false, q) for false in subsets(list(q)) if formula.evaluate(false))
