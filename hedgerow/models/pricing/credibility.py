"""How far a zone's own record can be trusted."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hedgerow.models.arrays import Floats, expectation, probabilities
from hedgerow.models.pricing.premium import Credibility


@dataclass(frozen=True)
class Pooled:
    """Each zone's expected payout, drawn towards the region's. Arrays are (zone,)."""

    mean: Floats
    error: Floats
    """The standard error of that mean."""
    region: Floats
    """The region's mean rate, as an amount for this zone."""
    credibility: Floats

    @classmethod
    def of(cls, payouts: Floats, weights: Floats, most: Floats, rule: Credibility) -> Self:
        """Rates are pooled, so that no zone pays for the size of another's cover.

        They are of the most that each zone pays, since a part of a sum insured that cannot be paid
        is not at risk. Without a cap in every zone there are no rates, and amounts are pooled.
        """
        covered, ones = most > 0, np.ones(len(payouts))
        base = (np.where(covered, most, 1.0) if np.isfinite(most).all() else ones)[:, None]
        rates = np.where(covered[:, None], payouts / base, np.nan)
        credibility = ones.copy()
        if rule == "estimated":
            credibility[covered] = buhlmann(rates[covered], weights)
        else:
            credibility[:] = rule
        in_region = base * expectation(rates.T, ones)
        seasons = weights * ~np.isnan(rates).all(axis=0)
        region = np.maximum(expectation(in_region, seasons), 0.0)
        mean = credibility * expectation(payouts, weights) + (1 - credibility) * region
        blended = credibility[:, None] * payouts + (1 - credibility[:, None]) * in_region
        error = np.sqrt(variance_of_mean(blended, weights))
        mean, error = np.where(covered, [np.maximum(mean, 0.0), error], 0.0)
        return cls(mean, error, region, credibility)


def buhlmann(payouts: Floats, weights: Floats) -> Floats:
    """(zone,) credibility of each zone's mean (zone, scenario) payout.

    What a year brings to all zones is taken out first: it says nothing of how zones differ.
    """
    if len(payouts) < 3:
        return np.ones(len(payouts))
    own = payouts - expectation(payouts.T, np.ones(len(payouts)))
    noise = variance_of_mean(own, weights)
    between = max(float(expectation(own, weights).var(ddof=1) - noise.mean()), 0.0)
    if not noise.any():
        return np.ones(len(payouts))
    return between / (between + np.maximum(noise, 1e-9 * noise.max()))


def variance_of_mean(values: Floats, weights: Floats) -> Floats:
    concentration = (probabilities(weights, ~np.isnan(values)) ** 2).sum(axis=-1)
    variance = expectation((values - expectation(values, weights)[:, None]) ** 2, weights)
    return variance * concentration / np.maximum(1 - concentration, 1e-12)
