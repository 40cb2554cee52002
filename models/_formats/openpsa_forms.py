"""The gates and the numerical expressions of Open-PSA, in the study file's notation."""

import math
from collections.abc import Callable


def _glm(demand: str, rate: str, repair: str, time: str) -> str:
    """The chance of being down of a part that is repaired, and is down at first with the chance
    ``demand``."""
    both = f"({rate} + {repair})"
    return (
        f"({demand} * exp(-{both} * {time}) - if({both} > 0, {rate} / {both}, 0) * expm1(-{both} * {time}))"
    )


def _lognormal(*parts: str) -> str:
    """Given by its mean, error factor and level; or by the mean and the deviation of its logarithm."""
    return parts[0] if len(parts) == 3 else f"exp({parts[0]} + {parts[1]} ^ 2 / 2)"


def _compared(sign: str) -> "Form":
    return 2, 2, f"({{}} {sign} {{}})".format


# For each element: its fewest and most arguments, and its text.
Form = tuple[int, float, Callable[..., str]]
GATES: dict[str, Form] = {
    "and": (1, math.inf, lambda *parts: f"({' and '.join(parts)})"),
    "or": (1, math.inf, lambda *parts: f"({' or '.join(parts)})"),
    "xor": (1, math.inf, lambda *parts: f"({' xor '.join(parts)})"),
    "nand": (1, math.inf, lambda *parts: f"(not ({' and '.join(parts)}))"),
    "nor": (1, math.inf, lambda *parts: f"(not ({' or '.join(parts)}))"),
    "not": (1, 1, "(not {})".format),
    "imply": (2, 2, "(not {} or {})".format),
    "iff": (2, 2, "(not ({} xor {}))".format),
}
ARITHMETIC: dict[str, Form] = {
    "add": (1, math.inf, lambda *parts: f"({' + '.join(parts)})"),
    "sub": (1, math.inf, lambda *parts: f"({' - '.join(parts)})"),
    "mul": (1, math.inf, lambda *parts: f"({' * '.join(parts)})"),
    "div": (1, math.inf, lambda *parts: f"({' / '.join(parts)})"),
    "min": (1, math.inf, lambda *parts: f"min({', '.join(parts)})"),
    "max": (1, math.inf, lambda *parts: f"max({', '.join(parts)})"),
    "neg": (1, 1, "(-{})".format),
    "pow": (2, 2, "({} ^ {})".format),
    "log": (1, 1, "ln({})".format),
    **{name: (1, 1, f"{name}({{}})".format) for name in ("abs", "exp", "log10", "sqrt", "floor", "ceil")},
    "exponential": (2, 2, "(-expm1(-{} * {}))".format),
    "GLM": (4, 4, _glm),
    "Weibull": (4, 4, "(-expm1(-((max({3} - {2}, 0) / {0}) ^ {1})))".format),
    "mean": (1, math.inf, lambda *parts: f"(({' + '.join(parts)}) / {len(parts)})"),
    "pi": (0, 0, str(math.pi).format),
    "ite": (3, 3, "if({}, {}, {})".format),
    **{name: GATES[name] for name in ("and", "or", "not")},
    **{
        name: _compared(sign)
        for name, sign in {"eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}.items()
    },
    # The format gives a random deviate its mean as its point value.
    "uniform-deviate": (2, 2, "(({} + {}) / 2)".format),
    "normal-deviate": (2, 2, "{}".format),
    "lognormal-deviate": (2, 3, _lognormal),
    "gamma-deviate": (2, 2, "({} * {})".format),
    "beta-deviate": (2, 2, "(1 / (1 + {1} / {0}))".format),
}
