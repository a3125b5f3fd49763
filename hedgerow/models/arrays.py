"""Array types and the few reductions that every model needs."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def probabilities(weights: Floats, known: Mask) -> Floats:
    """Weights made to sum to one over the known cells of each row; 0 elsewhere."""
    kept = np.where(known, weights, 0.0)
    total = kept.sum(axis=-1, keepdims=True)
    return kept / np.where(total > 0, total, 1.0)


def expectation(values: Floats, weights: Floats) -> Floats:
    """The weighted mean along the last axis, passing over NaN."""
    return (probabilities(weights, ~np.isnan(values)) * np.nan_to_num(values)).sum(axis=-1)


def spread(values: Floats) -> float:
    """The standard deviation of the known values, or 1 where there is none to scale by."""
    deviation = float(np.nanstd(values))
    return deviation if deviation > 1e-12 * float(np.nanmax(np.abs(values))) else 1.0


def unitless(values: Floats, scale: float | Floats) -> Floats:
    """Divide by a scale and round off the last bits.

    A solver then sees the same numbers whether amounts are in cents or millions, and so takes
    the same path among equally good answers.
    """
    return np.round(values / scale, 9)
