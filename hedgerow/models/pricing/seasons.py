"""The one set of seasons behind a price, which capital, reinsurance and bonds read too."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hedgerow.models.arrays import Floats, Mask, expectation, probabilities


@dataclass(frozen=True)
class PricedSeasons:
    """What one unit is paid in each season that the cover year may bring.

    Each zone's mean is its burn cost, and no payout is more than its terms can pay.
    """

    payouts: Floats
    """(zone, scenario). NaN, in every zone, where no covered zone has the data."""
    weights: Floats
    """(scenario,): 0 in those same scenarios."""
    filled: Mask
    """(zone, scenario): where a covered zone lacks the data, and follows the other zones."""

    @classmethod
    def of(
        cls, paid: Floats, weights: Floats, burn_cost: Floats, most: Floats, nearness: Floats
    ) -> Self:
        """From what the terms pay in the forecast seasons, with NaN for gaps.

        Credibility, refits, a fitted distribution and the seasons beyond the record may all move
        a burn cost from the mean of `paid`. The seasons are then brought to it.
        """
        covered = most[:, None] > 0
        known = ~np.isnan(paid) & covered
        used = known.any(axis=0) | ~covered.any()
        filled = ~known & used & covered
        payouts = _with_mean(np.where(known, paid, np.nan), weights, burn_cost, most, nearness)
        if filled.any():
            in_means = payouts / np.where(burn_cost > 0, burn_cost, np.nan)[:, None]
            others = expectation(in_means.T, np.ones(len(paid)))
            guess = np.where(filled, np.minimum(burn_cost[:, None] * others, most[:, None]), np.nan)
            payouts = np.fmax(payouts, _with_mean(guess, weights, burn_cost, most, guess))
        return cls(np.where(used, np.nan_to_num(payouts), np.nan), weights * used, filled)


def _with_mean(
    paid: Floats, weights: Floats, mean: Floats, most: Floats, nearness: Floats
) -> Floats:
    """Bring each zone's payouts to its mean, and never make its worst seasons milder than needed.

    Too much is taken from the mildest seasons in turn. Too little is made up by scaling, and what
    is then still short, as where no season pays, goes to the worst seasons in turn.
    """
    own = expectation(paid, weights)
    growth = np.maximum(mean / np.where(own > 0, own, 1.0), 1.0)
    paid = np.minimum(paid * growth[:, None], most[:, None])
    short = (mean - expectation(paid, weights))[:, None]
    side = np.sign(short) * (np.abs(short) > 1e-12 * np.maximum(mean, own)[:, None])
    if side.any():
        rows, order = np.arange(len(paid))[:, None], np.lexsort((-side * nearness, -side * paid))
        chance, ranked = probabilities(weights, ~np.isnan(paid))[rows, order], paid[rows, order]
        amount = side * short
        free = np.where(side > 0, most[:, None] - ranked, ranked)
        room = np.minimum(chance * np.where(chance > 0, free, 0.0), amount)
        moved = np.clip(amount - (room.cumsum(axis=1) - room), 0.0, room)
        paid[rows, order] = ranked + side * moved / np.where(chance > 0, chance, 1.0)
    # Binary noise must not pass for a payout.
    return np.minimum(np.where(paid < 1e-9 * own[:, None], 0.0, paid), most[:, None])
