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


def _periodic_test(rate: str, *rest: str) -> str:
    """A failure stays until the next test. Its repair is then immediate, or has a rate of its own."""
    period, first, time = rest[-3:]

    def failed(span: str) -> str:
        return f"(-expm1(-{rate} * {span}))"

    if len(rest) == 3:  # At the very time of a test, the failure is still there.
        since = f"({time} - {first} - {period} * (ceil(({time} - {first}) / {period}) - 1))"
        return failed(f"if({time} <= {first}, {time}, {since})")
    repair = rest[0]

    def carried(span: str) -> str:
        """How much likelier a part is to be down this long after a test, if it was down at that test."""
        mixed = f"({repair} * exp(-{repair} * {span}) - {rate} * exp(-{rate} * {span})) / ({repair} - {rate})"
        return f"if({repair} == {rate}, (1 - {rate} * {span}) * exp(-{rate} * {span}), {mixed})"

    tests = f"floor(({time} - {first}) / {period})"
    since, kept = f"({time} - {first} - {period} * {tests})", f"({carried(period)} ^ {tests})"
    at_last_test = f"({failed(first)} * {kept} + {failed(period)} * (1 - {kept}) / (1 - {carried(period)}))"
    return f"if({time} <= {first}, {failed(time)}, {failed(since)} + {at_last_test} * {carried(since)})"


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
    "periodic-test": (4, 5, _periodic_test),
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
