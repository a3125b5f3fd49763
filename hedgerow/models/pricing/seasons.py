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
    """Scale each zone's payouts to its mean. What is then still short, as where no season pays,
    goes to its worst seasons in turn, which so stand for all that are worse."""
    own = expectation(paid, weights)
    paid = np.minimum(paid * (mean / np.where(own > 0, own, 1.0))[:, None], most[:, None])
    short = mean - expectation(paid, weights)
    for z in np.flatnonzero(short > 1e-12 * mean):
        chance = probabilities(weights, ~np.isnan(paid[z]))
        order = np.lexsort((-nearness[z], -paid[z]))[: np.count_nonzero(chance)]
        room = np.minimum(chance[order] * (most[z] - paid[z, order]), short[z])
        paid[z, order] += np.clip(short[z] - (room.cumsum() - room), 0.0, room) / chance[order]
    return np.minimum(paid, most[:, None])
