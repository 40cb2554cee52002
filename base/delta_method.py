"""The delta-method variance of a ratio estimator. Plain arithmetic, so it loads no numerical library."""

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Sum = TypeVar("_Sum", float, "NDArray[np.float64]")


def log_ratio_variance(x: _Sum, y: _Sum, xx: _Sum, xy: _Sum, yy: _Sum) -> _Sum:
    """The variance of log(x / y), where x and y are sums over n independent pairs (x_i, y_i).

    ``xx``, ``xy`` and ``yy`` are the sums of the pairs' squares and products, about zero or about their
    means: the result is the same, the sum of (x_i / x - y_i / y)^2. Multiply it by n / (n - 1) for Bessel's
    correction. Where the true value is 0, rounding may leave it slightly negative.
    """
    return xx / x**2 - 2 * xy / (x * y) + yy / y**2
