"""Which groups stay in step with the clock on the wall, and so with each other.

Groups that share no part are independent at any one time. Their long-run shares of time multiply only if all
but one of them forget when they started. A group does so as soon as a time that varies continuously is part
of each of its cycles. A calendar never does, nor does a part whose lives and repairs both take fixed times.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from .._core.component import Component
from .._core.model import Model
from .._distributions.distributions import only_values
from .._expressions.quantity import single

_DENOMINATOR = 3_600_000_000
"""Times in hours are taken as fractions that resolve a microsecond."""
_FINE = 1e-6
"""A period below this share of the mean repair time changes no printed digit."""
_NEVER_H = Fraction(10**30)


def exact_hours(hours: float) -> Fraction:
    """The fraction that a time was most likely written as."""
    return Fraction(hours).limit_denominator(min(_DENOMINATOR, int(1e13 / max(hours, 1.0))) or 1)


def common_period(periods: Iterable[Fraction]) -> Fraction:
    """The least common multiple."""
    each = list(periods)
    return Fraction(math.lcm(*(one.numerator for one in each)), math.gcd(*(one.denominator for one in each)))


def is_periodic(parts: Sequence[Component]) -> bool:
    """False only if the group's state is sure to have a limiting distribution."""
    return any(only_values(part.visit_interval) or _cycles_in_step(part) for part in parts)


def period_h(parts: Iterable[Component]) -> float:
    """The time after which all their calendars and fixed cycles are in the same phase again; 0 for none."""
    periods = set()
    for part in parts:
        periods.add(_common_step(only_values(part.visit_interval)))
        if _cycles_in_step(part):
            repairs = only_values(part.repair) + only_values(part.escalated_repair)
            periods.add(
                _common_step(life + repair for life in only_values(part.failure) for repair in repairs)
            )
    periods.discard(Fraction(0))
    return float(min(common_period(periods), _NEVER_H)) if periods else 0.0


def _common_step(times_h: Iterable[float]) -> Fraction:
    """The greatest common divisor."""
    each = [exact_hours(single(hours)) for hours in times_h]
    return Fraction(math.gcd(*(one.numerator for one in each)), math.lcm(*(one.denominator for one in each)))


def is_periodic_block(model: Model, name: str) -> bool:
    """The same for a chain or a net."""
    return any(map(only_values, model.blocks[name].laws(model.scope)))


def in_step(model: Model) -> set[str]:
    """The components, chains and nets that are not independent in the long run, though nothing ties them."""
    periodic = [[part.name for part in parts] for parts in model.groups if is_periodic(parts)]
    periodic += [[name] for name in model.blocks if is_periodic_block(model, name)]
    return {name for names in periodic for name in names} if len(periodic) > 1 else set()


def _cycles_in_step(part: Component) -> bool:
    lives = only_values(part.failure)
    repairs = lives and only_values(part.repair) + only_values(part.escalated_repair)
    if not repairs:
        return False
    # If each life and repair is a multiple of the period too, the chance of being up never changes.
    ups, downs = ([round(single(hours) * _DENOMINATOR) for hours in times] for times in (lives, repairs))
    period = math.gcd(*(up + downs[0] for up in ups), *(ups[0] + down for down in downs))
    alone = part.is_plain and not part.rejoin and not part.failover
    return period > _FINE * sum(downs) / len(downs) and not (alone and ups[0] % period == 0)
