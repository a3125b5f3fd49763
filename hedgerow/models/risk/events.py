"""Whether some years held enough to judge cover for rare events.

A resample of years holds nothing that the years lack. So where they had no drought, every resample
shows a premium and no payout, and the interval is narrow and wrong.
"""

import numpy as np
from scipy.special import bdtrc, gammainc, ndtri

from hedgerow.models.arrays import Floats, Ints, expectation, probabilities
from hedgerow.models.risk.metrics import LEVEL
from hedgerow.models.risk.tails import cvar, tail_means

FEWEST_PAYING_YEARS = 3
"""Fewer are missing from over 5% of resamples, so they cannot move an end of a 90% interval."""
_LEAST_PAID = 0.5
_NORMAL_CVAR = 2.063
"""The CVaR95 of normal losses, in standard deviations above their mean."""
# In severity. Noise in yields and the error of their trend can carry a near miss about this far.
_CLEARLY_BEYOND = 0.4
_MOST_SEVERITY = 2.0
# One catastrophe on record must not make every other drought look mild.
_MOST_DEVIATIONS = 2.25
_LEAST_FREQUENCY = 0.01


def severity(losses: Floats, zones: Ints, fitted: Floats, weights: Floats) -> Floats:
    """Each loss on the scale of its zone's fitted ones: 0 at their mean, and 1 at their CVaR95.

    Where that is over 2.25 standard deviations above the mean, 1 is there.
    `fitted` is (zone, season) with NaN for a gap, and `zones` has each loss's row in it. The result
    is NaN where that is -1. It is kept within 2 either way, so that no zone outweighs the rest.
    """
    known = ~np.isnan(fitted)
    usual = expectation(fitted, weights)
    worst = tail_means(np.where(known, fitted, 0.0), probabilities(weights, known), LEVEL)
    deviation = np.sqrt(expectation((fitted - usual[:, None]) ** 2, weights))
    scale = np.minimum(worst - usual, _MOST_DEVIATIONS * deviation)[zones]
    excess = losses - usual[zones]
    scaled = np.divide(excess, scale, out=_MOST_SEVERITY * np.sign(excess), where=scale > 0)
    return np.where(zones < 0, np.nan, scaled.clip(-_MOST_SEVERITY, _MOST_SEVERITY))


def are_quiet(
    severities: Floats,
    frequencies: Floats | float,
    paying_years: int,
    paid_over_priced: float,
    years: int = 1,
) -> bool:
    """Whether the covered zone-years held neither a severe loss nor the payouts that were priced.

    A loss is severe if it is clearly beyond that at which its cover is priced to start paying,
    which is the one that normal losses pass with the priced frequency. The worst 5% count, or one
    year's worth if that is less, so that many calm `years` cannot hide one drought.
    """
    if paying_years >= FEWEST_PAYING_YEARS and paid_over_priced >= _LEAST_PAID:
        return False
    start = -ndtri(np.clip(frequencies, _LEAST_FREQUENCY, 0.5)) / _NORMAL_CVAR
    beyond = (severities - start)[~np.isnan(severities)]
    return bool(beyond.size and cvar(beyond, max(LEVEL, 1 - 1 / years)) < _CLEARLY_BEYOND)


def chance_of_so_little(paid_over_priced: float, years: int, frequency: float) -> float:
    """How often a right price would see payouts this low, or lower.

    The number of paying years is binomial at the priced frequency, and their amounts exponential.
    All zones are taken to pay in the same years, so more zones are not more evidence.
    """
    frequency = float(np.clip(frequency, _LEAST_FREQUENCY, 1.0))
    counts = np.arange(1, years + 1)
    chances = -np.diff(bdtrc(np.arange(years + 1), years, frequency))
    in_mean_payouts = paid_over_priced * years * frequency
    return float((1 - frequency) ** years + chances @ gammainc(counts, in_mean_payouts))
