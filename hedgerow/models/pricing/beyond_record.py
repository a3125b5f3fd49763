"""What seasons worse than any on record add to a payout, so that no cover is sold for nothing."""

from collections.abc import Mapping

import numpy as np

from hedgerow.models.arrays import Floats, Interval, Ints, spread
from hedgerow.models.contracts.payout import Formula, Leg

RAREST = 0.001
"""No strike is priced as rarer than this. A few decades say nothing further out."""
_TAIL = 0.8
_STEPS = np.array([0.0, 1e-7, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 30])
"""Where the payout is looked at past each strike, in mean excesses. Exits are looked at too."""


def beyond_the_record(
    formula: Formula, indices: Mapping[str, Floats], bounds: Mapping[str, Interval]
) -> Floats:
    """(zone,): what the payout is expected to gain where an index passes its worst season.

    The next season is worse than all n on record with a chance of 1 / (n + 1). By how much is
    taken as exponential, with the mean excess of the worst fifth of the seasons. Each index is
    moved in turn, with the others as they were in its worst season.
    """
    paid = formula.paid_on(indices)
    known = {name: np.where(np.isnan(paid), np.nan, index) for name, index in indices.items()}
    total = np.zeros(len(paid))
    for leg in formula.legs:
        for side in () if leg.name == formula.raised_by else (1, -1):
            if any((side * layer.tick > 0).any() for layer in leg.layers):
                total += np.nan_to_num(_beyond(formula, leg, side, known, bounds[leg.name]))
    most = formula.most
    # Some terms pay only when several indices are bad at once.
    free = (total == 0) & ~(paid > 0).any(axis=1) & np.isfinite(most)
    return np.where(free, RAREST * most, total)


def passed_once_in(seasons: float, levels: Floats) -> Floats:
    """(zone,): by the same rule, what (zone, season) levels pass so seldom. It is never less than
    the worst of them."""
    worst, count, scale = _tail(levels)
    return (worst + scale * np.maximum(np.log(seasons / (count + 1)), 0.0))[:, 0]


def _tail(levels: Floats) -> tuple[Floats, Ints, Floats]:
    """Each (zone, 1): the highest level, the number known, and the mean excess of the highest."""
    count = (~np.isnan(levels)).sum(1, keepdims=True)
    ordered = np.sort(levels, axis=1)  # NaN goes last.
    excess = np.fmax(levels - np.take_along_axis(ordered, (_TAIL * (count - 1)).astype(int), 1), 0)
    scale = excess.sum(axis=1, keepdims=True) / np.maximum((excess > 0).sum(1, keepdims=True), 1)
    return np.fmax.reduce(levels, axis=1, keepdims=True), count, scale


def _beyond(
    formula: Formula, leg: Leg, side: int, indices: Mapping[str, Floats], ends: Interval
) -> Floats:
    """For one side of one index. Levels are counted towards that side, and are (zone, any)."""
    levels = side * indices[leg.name]
    season = np.nan_to_num(levels, nan=-np.inf).argmax(axis=1)[:, None]
    worst, count, scale = _tail(levels)

    ticks, strikes, caps = (
        np.column_stack([getattr(layer, key) for layer in leg.layers])
        for key in ("tick", "strike", "cap")
    )
    ticks, strikes = np.maximum(side * ticks, 0.0), side * strikes
    gap = np.where(ticks > 0, np.abs(strikes - worst), np.inf).min(axis=1, keepdims=True)
    scale = np.where(scale > 0, scale, np.where((gap > 0) & (gap < np.inf), gap, 1.0))
    starts = np.where(ticks > 0, np.maximum(strikes, worst), worst)
    last = starts + _STEPS[-1] * scale
    exits = np.clip(strikes + caps / np.where(ticks > 0, ticks, 1.0), starts, last)
    points = np.hstack([worst, exits, starts - 1e-7 * scale, *(starts + x * scale for x in _STEPS)])
    points = np.sort(np.minimum(np.maximum(points, worst), side * ends[side > 0]), axis=1)

    trial = {
        k: np.take_along_axis(x, season, 1).repeat(points.shape[1], 1) for k, x in indices.items()
    }
    if (gate := formula.gate) and leg.name in gate.opens:
        trial[gate.index] = np.minimum(trial[gate.index], gate.at_most)
    gained = np.diff(formula.paid_on(trial | {leg.name: side * points}), axis=1)

    lower, widths = points[:, :-1], np.maximum(np.diff(points, axis=1) / scale, 1e-12)
    passed = np.exp((worst - lower) / scale) / (count + 1)
    for start in starts.T[..., None]:
        past = (lower - start) / scale
        passed = np.maximum(passed, RAREST * np.exp(-np.abs(past)) * (past > -2e-7))
    return (np.maximum(gained, 0.0) * passed * -np.expm1(-widths) / widths).sum(axis=1)


def nearness(formula: Formula, indices: Mapping[str, Floats]) -> Floats:
    """(zone, season): how far the nearest strike is passed, in its index's standard deviations."""
    nearest = np.full(next(iter(indices.values())).shape, np.nan)
    for leg in formula.legs:
        index = indices[leg.name]
        for layer in () if leg.name == formula.raised_by else leg.layers:
            side = np.where(layer.tick, np.sign(layer.tick), np.nan)[:, None]
            nearest = np.fmax(nearest, side * (index - layer.strike[:, None]) / spread(index))
    return nearest
