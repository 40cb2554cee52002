"""Sums of fixed times that are equal on paper, made equal as doubles.

In binary, 0.1 + 0.2 is not 0.3. A visit that ends as the next begins would then overlap it by a nanosecond,
which counts as an outage. So each sum is put back on the decimal number of seconds that it all but is.
"""

import math

import numpy as np

from .distributions import Floats

_DIGITS = 14
_ROUNDING = 2.0**-50
"""Four units in the last place: more than one sum and its conversions can be off by."""
_EARLIEST_S, _LATEST_S = 1e-8, 1e14
"""Between these, the power of ten that is needed is a double."""


def instant(hours: float) -> float:
    """The time itself, or the round one that it misses only by rounding."""
    if not _EARLIEST_S < (seconds := hours * 3600) < _LATEST_S:
        return hours
    scale: float = 10.0 ** (_DIGITS - math.ceil(math.log10(seconds)))
    rounded = round(seconds * scale) / scale / 3600
    return rounded if abs(rounded - hours) <= _ROUNDING * hours else hours


def instants(hours: Floats) -> Floats:
    """`instant` of each."""
    seconds = np.clip(hours * 3600, _EARLIEST_S, _LATEST_S)
    scale = 10.0 ** (_DIGITS - np.ceil(np.log10(seconds)))
    rounded = np.rint(seconds * scale) / scale / 3600
    return np.where(np.abs(rounded - hours) <= _ROUNDING * rounded, rounded, hours)
