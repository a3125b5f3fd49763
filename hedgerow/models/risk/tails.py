"""Risk measures of a sample of losses, with optional weights. Larger losses are worse.

Definitions follow Fan, Tan and Zhang (2023), equations 5 to 7.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats
from hedgerow.models.risk.distortions import Distortion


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
    return float(entropic(values[None], chance[None], level)[0])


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
    np.put_along_axis(weights, np.broadcast_to(order, steps.shape), steps, axis=-1)
    return weights


def tail_weights(losses: Floats, chance: Floats, level: float) -> Floats:
    """The weight of each loss in its row's CVaR."""
    return risk_weights(losses, chance, Distortion(distortion="cvar", level=level))


def tail_means(losses: Floats, chance: Floats, level: float) -> Floats:
    """The CVaR of each row. Only the worst few losses are sorted, since the rest have no weight.

    `chance` has the shape of `losses`, or they have one row.
    """
    if len(losses) == len(chance) and (chance == chance[:, :1]).all() and chance[:, 0].all():
        return _even_tail_means(losses, level)
    tail, size = (1 - level) * chance.sum(axis=-1, keepdims=True), losses.shape[-1]
    highest = losses.max(axis=0)
    order = np.argsort(highest)[::-1]  # A NaN comes first, and so spoils its row's mean.
    means, rows = np.empty(len(chance)), np.arange(len(chance))
    count = min(int(2 * (1 - level) * size) + 16, size)
    while rows.size:
        # Rows are mostly alike, so their worst are sought where any row's are. A row that needs
        # more than those, or a loss below one that was passed over, is done again on more.
        columns, passed_over = order[:count], order[count:]
        chances = chance.take(columns, axis=1)[rows]
        if len(losses) == 1:
            values = losses[:, columns]
        else:
            values = losses.take(columns, axis=1)[rows]
            worst = np.argsort(-values) + count * np.arange(rows.size)[:, None]
            values, chances = values.take(worst), chances.take(worst)
            chances *= values >= (highest[passed_over[0]] if passed_over.size else -np.inf)
        reached = np.minimum(chances.cumsum(axis=-1) / tail[rows], 1.0)
        means[rows] = np.vecdot(np.diff(reached, prepend=0.0), values)
        rows, count = rows[(reached[:, -1] < 1) & (count < size)], min(2 * count, size)
    return means


def _even_tail_means(losses: Floats, level: float) -> Floats:
    """Where all losses are equally likely."""
    size = losses.shape[-1]
    tail = (1 - level) * size
    whole = min(int(tail), size - 1)
    worst = np.partition(losses, size - whole - 1, axis=-1)[:, size - whole - 1 :]
    return (np.sort(worst[:, 1:]).sum(axis=-1) + (tail - whole) * worst[:, 0]) / tail


def entropic(losses: Floats, chance: Floats, level: float) -> Floats:
    """The EVaR of each row.

    The best t tilts the distribution by a relative entropy of -ln(1 - level). Where the worst
    loss alone has that much probability, t runs off to infinity and the EVaR is that loss.
    """
    worst = np.where(chance > 0, losses, -np.inf).max(axis=-1)
    below = np.where(chance > 0, losses - worst[:, None], 0.0)
    width = np.maximum(-below.min(axis=-1), 1e-300)
    below /= width[:, None]
    budget = -np.log1p(-level)
    low, high = np.full(len(losses), -20.0), np.full(len(losses), 45.0)
    for _ in range(28):  # The bound is flat at the best t, so this is exact to rounding.
        middle = (low + high) / 2
        t = np.exp(middle)
        tilted = chance * np.exp(t[:, None] * below)
        total = tilted.sum(axis=-1)
        too_far = t * np.vecdot(tilted, below) / total - np.log(total) > budget
        low, high = np.where(too_far, low, middle), np.where(too_far, middle, high)
    return worst + width * np.minimum(np.log(total) + budget, 0.0) / t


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
