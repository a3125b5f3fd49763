"""When a change in risk may be told as a share of the risk."""

import numpy as np
from numpy.typing import ArrayLike

from hedgerow.models.arrays import Floats

_LEAST_BASE = 0.1
_LARGEST_SHARE = 3.0


def share_of(change: ArrayLike, base: ArrayLike, spread: ArrayLike = 0.0) -> Floats:
    """change / base, or NaN where the base is too near zero for that to mean anything.

    A loss is measured from a trend, so even the worst losses of some good years can be about zero.
    The base must be positive, at least a third of the change, and at least a tenth of `spread`,
    the standard deviation of the losses.
    """
    change, base = np.asarray(change, float), np.asarray(base, float)
    least = np.maximum(np.abs(change) / _LARGEST_SHARE, _LEAST_BASE * np.asarray(spread))
    return change / np.where((base > 0) & (base >= least), base, np.nan)
