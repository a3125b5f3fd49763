"""The best point of a concave function of one variable."""

from collections.abc import Callable

from scipy.optimize import brentq


def peak(slope: Callable[[float], float], low: float, high: float) -> float:
    """Where `slope`, which changes sign at most once and downwards, is zero; or else an end.

    The slope should be of order one. A flat function peaks at `high`.
    """
    if slope(high) >= -1e-13:
        return high
    if slope(low) <= 0:
        return low
    return float(brentq(slope, low, high, xtol=1e-14 * (high - low), maxiter=500))
