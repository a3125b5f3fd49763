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
    """Value at risk (VaR): the smallest loss that is not exceeded with probability `level`.

    For n equally likely losses it is the k-th smallest, where k is `level` x n rounded up. It is
    always one of the losses: nothing is interpolated.

    Parameters
    ----------
    losses : array_like, shape (n,)
        A sample of losses, in any unit. Larger is worse, and a gain is a negative loss. An array
        with more dimensions is flattened into one sample.
    level : float
        The confidence level (alpha), above 0 and below 1, such as 0.95.
    weights : array_like, shape (n,), optional
        How likely each loss is, matched by position. They are scaled to add up to 1. By default
        all losses are equally likely.

    Returns
    -------
    float
        The VaR, in the unit of the losses.

    Raises
    ------
    InputError
        If `level` is out of range, or the losses are empty or not all finite. Also if the weights
        are not one for each loss, or are negative, not finite or all zero.

    References
    ----------
    Fan, Tan and Zhang (2023), "Empirical tail risk management with model-based annealing random
    search", Insurance: Mathematics and Economics, equation 5. Hedgerow adds the weights.

    Examples
    --------
    >>> import hedgerow
    >>> hedgerow.var(range(1, 101), 0.95)
    95.0
    >>> hedgerow.var([0, 40, 100], 0.9, weights=[0.8, 0.15, 0.05])
    40.0
    """
    return distorted(losses, {"distortion": "var", "level": level}, weights)


def cvar(losses: ArrayLike, level: float, weights: ArrayLike | None = None) -> float:
    """Conditional value at risk (CVaR): the mean of the worst `1 - level` share of the losses.

    It is also called expected shortfall. At a level of 0.95 it is the mean of the worst 5%. A loss
    on the boundary of that share counts only with the part of its probability that lies inside.

    Parameters
    ----------
    losses : array_like, shape (n,)
        A sample of losses, in any unit. Larger is worse, and a gain is a negative loss. An array
        with more dimensions is flattened into one sample.
    level : float
        The confidence level (alpha), above 0 and below 1, such as 0.95.
    weights : array_like, shape (n,), optional
        How likely each loss is, matched by position. They are scaled to add up to 1. By default
        all losses are equally likely.

    Returns
    -------
    float
        The CVaR, in the unit of the losses.

    Raises
    ------
    InputError
        If `level` is out of range, or the losses are empty or not all finite. Also if the weights
        are not one for each loss, or are negative, not finite or all zero.

    References
    ----------
    Fan, Tan and Zhang (2023), "Empirical tail risk management with model-based annealing random
    search", Insurance: Mathematics and Economics, equation 6. Hedgerow adds the weights.

    Examples
    --------
    >>> import hedgerow
    >>> round(hedgerow.cvar(range(1, 101), 0.95), 2)  # The mean of 96, 97, 98, 99 and 100.
    98.0
    >>> round(hedgerow.cvar([0, 40, 100], 0.9, weights=[0.8, 0.15, 0.05]), 2)
    70.0
    """
    return distorted(losses, {"distortion": "cvar", "level": level}, weights)


def evar(losses: ArrayLike, level: float, weights: ArrayLike | None = None) -> float:
    """Entropic value at risk (EVaR): a measure of tail risk that depends on every loss.

    For the loss X, it is the lowest value of ln(E[exp(t X)] / (1 - level)) / t over all t > 0. It
    lies between the CVaR at the same level and the largest loss.

    Parameters
    ----------
    losses : array_like, shape (n,)
        A sample of losses, in any unit. Larger is worse, and a gain is a negative loss. An array
        with more dimensions is flattened into one sample.
    level : float
        The confidence level (alpha), above 0 and below 1, such as 0.95.
    weights : array_like, shape (n,), optional
        How likely each loss is, matched by position. They are scaled to add up to 1. By default
        all losses are equally likely.

    Returns
    -------
    float
        The EVaR, in the unit of the losses.

    Raises
    ------
    InputError
        If `level` is out of range, or the losses are empty or not all finite. Also if the weights
        are not one for each loss, or are negative, not finite or all zero.

    References
    ----------
    Fan, Tan and Zhang (2023), "Empirical tail risk management with model-based annealing random
    search", Insurance: Mathematics and Economics, equation 7. Hedgerow adds the weights.

    Examples
    --------
    >>> import hedgerow
    >>> round(hedgerow.evar(range(1, 101), 0.95), 2)
    98.64
    """
    if not 0 < level < 1:
        raise InputError(f"level is {level!r}. It should be between 0 and 1.")
    values, chance = _sample(losses, weights)
    return float(entropic(values[None], chance[None], level)[0])


def distorted(
    losses: ArrayLike, distortion: Distortion | Mapping[str, Any], weights: ArrayLike | None = None
) -> float:
    """Distortion risk measure: the mean loss after the probabilities are reweighted.

    Let s be the probability that the loss exceeds a value. Each s is replaced by g(s), where the
    distortion g rises from g(0) = 0 to g(1) = 1. If g(s) is above s, large losses count for more.

    Parameters
    ----------
    losses : array_like, shape (n,)
        A sample of losses, in any unit. Larger is worse, and a gain is a negative loss. An array
        with more dimensions is flattened into one sample.
    distortion : dict
        The key "distortion" names g, and the other keys are its parameters. All are required.

        ============  =============  ====================================================
        Name          Other keys     g(s), or the measure that it gives
        ============  =============  ====================================================
        "mean"                       s
        "var"         level          1 if s > 1 - level, and otherwise 0
        "cvar"        level          min(s / (1 - level), 1)
        "power"       exponent       s^exponent; averse to risk if exponent < 1
        "dual-power"  exponent       1 - (1 - s)^exponent; averse to risk if exponent > 1
        "wang"        shift          Phi(Phi^-1(s) + shift); Phi is the normal CDF
        "mean-cvar"   level, weight  (1 - weight) x mean + weight x CVaR
        "percentile"  level, weight  (1 - weight) x mean + weight x VaR
        "inverse-s"   exponent (e)   s^e / (s^e + (1 - s)^e)^(1/e), for e from 0.28 to 1
        ============  =============  ====================================================

        `level` and `weight` are above 0 and below 1, and `exponent` is above 0.
    weights : array_like, shape (n,), optional
        How likely each loss is, matched by position. They are scaled to add up to 1. By default
        all losses are equally likely.

    Returns
    -------
    float
        The risk, in the unit of the losses.

    Raises
    ------
    InputError
        If the distortion or one of its keys is wrong, or the losses are empty or not all finite.
        Also if the weights are not one for each loss, or are negative, not finite or all zero.

    References
    ----------
    Wang, Boonen, Jiang and Zhang (2026), "Optimal insurance design under distortion risk measures
    with variance constraint".

    Examples
    --------
    A loss of 100 has a probability of 0.25, which the square root raises to 0.5:

    >>> import hedgerow
    >>> hedgerow.distorted([0, 0, 0, 100], {"distortion": "power", "exponent": 0.5})
    50.0
    """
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
    """The weight of each loss in its row's CVaR. Only the worst have any, so those come first."""
    size, tail = losses.shape[-1], (1 - level) * chance.sum(axis=-1, keepdims=True)
    order, starts = np.argsort(-losses), np.arange(0, losses.size, size).reshape(tail.shape)
    for count in (size // 3 + 1, size):
        worst = order[..., :count] + starts
        reached = np.minimum(chance.take(worst).cumsum(axis=-1) / tail, 1.0)
        if (reached[..., -1] == 1).all():
            break
    weights = np.zeros(losses.size)
    weights[worst] = np.diff(reached, prepend=0.0)
    return weights.reshape(losses.shape)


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
