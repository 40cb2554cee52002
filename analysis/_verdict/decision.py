"""The verdict: each check gives its own answer, and the worst wins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["consistent", "refuted", "inconclusive"]
Error = tuple[float, float]
"""Bounds on the relative error in the model's downtime: (-0.2, 0.25) is from 20% less to 25% more."""

EXIT_CODES = {None: 0, "consistent": 0, "refuted": 3, "inconclusive": 4}
USUAL_TOLERANCE = 0.1
"""An error in downtime under this refutes no model. A judgement: it is 0.04 of a nine, far less than anyone
knows their times to failure, and well above what a probe interval and a lag can cause."""
_WORST_FIRST: tuple[Verdict, ...] = ("refuted", "inconclusive", "consistent")


@dataclass(frozen=True)
class Check:
    """One check's answer. ``reason`` is a clause that can follow the verdict and a colon."""

    name: str
    verdict: Verdict
    reason: str


def worst(checks: Sequence[Check]) -> Check:
    """Of equals, the first."""
    return min(checks, key=lambda check: _WORST_FIRST.index(check.verdict))


def is_within(error: Error | None, tolerance: float) -> bool:
    return error is not None and -tolerance <= error[0] and error[1] <= tolerance


def equivalence(error: Error | None, tolerance: float) -> Check:
    """A ``tolerance`` turns the burden of proof round: the error must be shown to lie within it."""
    allowed = f"the {percent(tolerance)} allowed"
    if error and is_within(error, tolerance):
        return Check("equivalence", "consistent", f"the error in downtime is {span(error)}, within {allowed}")
    may_be = f": it may be {span(error)}" if error else ""
    return Check(
        "equivalence", "inconclusive", f"the error in downtime is not shown to be within {allowed}{may_be}"
    )


def compared(factor: float, reference: str) -> str:
    """``25% above the prediction``, or ``3.0 times the prediction``."""
    if factor >= 2:
        return f"{factor:,.1f} times {reference}"
    if factor < 0.1:
        return f"1/{1 / factor:,.0f} of {reference}" if factor else f"nothing of {reference}"
    return f"{percent(abs(factor - 1))} {'above' if factor > 1 else 'below'} {reference}"


def percent(share: float) -> str:
    return f"{share:,.0%}" if abs(share) >= 0.1 else f"{round(100 * share, 2) + 0.0:.2g}%"


def span(error: Error) -> str:
    low, high = (("+" if bound > 0 else "") + percent(bound) for bound in error)
    return f"{low} to {high}" if math.isfinite(error[1]) else f"{low} or anything above"
