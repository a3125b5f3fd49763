"""Risk measures of a sample of losses, with optional weights. Larger losses are worse.

Definitions follow Fan, Tan and Zhang (2023), equations 5 to 7.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats
from hedgerow.models.distortions import ROUNDING, Distortion


def var(losses: ArrayLike, level: float, weights: ArrayLike | None = None) -> float:
    """Value at risk: the smallest loss not exceeded with probability `level`."""
    return distorted(losses, {"distortion": "var", "level": level}, weights)


def cvar(losses: ArrayLike, level: float, weights: ArrayLike | None = None) -> float:
    """Conditional value at risk: the mean of the worst `1 - level` of the losses."""
    return distorted(losses, {"distortion": "cvar", "level": level}, weights)


def evar(losses: ArrayLike, level: float, weights: ArrayLike | None = None) -> float:
    """Entropic value at risk: the least, over t > 0, of ln(E[exp(t X)] / (1 - level)) / t."""
    if not 0 < level < 1:
        raise InputError(f"level is {level!r}. It should be between 0 and 1.")
    values, chance = _sample(losses, weights)
    worst, width = values.max(), np.ptp(values)
    if chance[values == worst].sum() >= 1 - level - ROUNDING:
        return float(worst)  # The infimum is only approached, as t grows without bound.
    below = (values - worst) / width
    budget = -np.log1p(-level)

    def excess_entropy(log_t: float) -> float:
        tilted = chance * np.exp(np.exp(log_t) * below)
        total = tilted.sum()
        return float(np.exp(log_t) * (tilted @ below) / total - np.log(total) - budget)

    t = np.exp(brentq(excess_entropy, -30, 60) if excess_entropy(60) > 0 else 60)
    return float(worst + width * (np.log(chance @ np.exp(t * below)) + budget) / t)


def distorted(
    losses: ArrayLike, distortion: Distortion | Mapping[str, Any], weights: ArrayLike | None = None
) -> float:
    """The mean loss once each probability of exceedance s is replaced by g(s)."""
    values, chance = _sample(losses, weights)
    return float(risk_weights(values, chance, Distortion.parse(distortion, "risk")) @ values)


def risk_weights(losses: Floats, chance: Floats, distortion: Distortion) -> Floats:
    """The weight of each loss in its row's distorted mean, which is also the gradient."""
    order = np.argsort(-losses, axis=-1)
    survival = np.cumsum(np.take_along_axis(chance, order, axis=-1), axis=-1)
    # Dividing by the last sum makes it exactly 1, where some distortions are infinitely steep.
    steps = np.diff(distortion(survival / survival[..., -1:]), axis=-1, prepend=0.0)
    weights = np.empty_like(steps)
    np.put_along_axis(weights, order, steps, axis=-1)
    return weights


def tail_weights(losses: Floats, chance: Floats, level: float) -> Floats:
    """The weight of each loss in its row's CVaR."""
    return risk_weights(losses, chance, Distortion(distortion="cvar", level=level))


def _sample(losses: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats]:
    """The losses that can happen and their probabilities."""
    values = np.asarray(losses, dtype=float).ravel()
    chance = np.ones(values.size) if weights is None else np.asarray(weights, dtype=float).ravel()
    if values.size == 0 or not np.isfinite(values).all():
        raise InputError("A risk measure needs finite losses. Drop the missing ones first.")
    if chance.size != values.size:
        raise InputError(f"There are {values.size} losses but {chance.size} weights.")
    if not np.isfinite(chance).all() or (chance < 0).any() or not chance.any():
        raise InputError("Weights must be finite, not negative, and not all zero.")
    return values[chance > 0], chance[chance > 0] / chance.sum()
