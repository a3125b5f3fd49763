"""Bring any method's terms within the limit on how often they pay."""

from dataclasses import replace

import numpy as np

from hedgerow.models.arrays import Floats, Mask, expectation
from hedgerow.models.contracts.payout import Formula, LayerTerms, Leg
from hedgerow.models.designs.base import DesignMethod, Fit
from hedgerow.models.scenarios import Scenarios


def frequency(payouts: Floats, weights: Floats) -> Floats:
    """(zone,): the share of the seasons that pay."""
    return expectation(np.sign(payouts), weights)


def within_frequency(design: DesignMethod, fit: Fit, scenarios: Scenarios) -> Fit:
    """Move the strikes outwards in the zones that are paid too often, no further than needed."""
    if design.max_frequency is None:
        return fit
    limit, formula = design.max_frequency + 1e-9, fit.formula
    indices = fit.indices(scenarios.weather)

    def moved(share: Floats) -> Formula:
        """Each strike taken `share` of the way to the most extreme index seen."""

        def move(leg: Leg, terms: LayerTerms) -> LayerTerms:
            if leg.name == formula.raised_by:
                return terms
            side = np.sign(terms.tick)
            past_strike = side[:, None] * (indices[leg.name] - terms.strike[:, None])
            reach = np.fmax(np.fmax.reduce(past_strike, axis=1), 0.0)
            return replace(terms, strike=terms.strike + side * share * reach)

        return formula.with_layers(move)

    def too_often(share: Floats) -> Mask:
        return frequency(paid_on(moved(share), indices), scenarios.weights) > limit

    low = np.zeros(len(formula.cap))
    high = np.where(too_often(low), 1 + 1e-6, 0.0)
    if not high.any():
        return fit
    for _ in range(24):
        middle = (low + high) / 2
        over = too_often(middle)
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    warning = f"Strikes were moved in {np.count_nonzero(high)} zones to keep to max_frequency."
    return replace(
        fit,
        formula=moved(high).with_layers(lambda _, terms: terms.only(high < 1)),
        warnings=[*fit.warnings, warning],
        out_of_fold=None,
    )


def paid_on(formula: Formula, indices: dict[str, Floats]) -> Floats:
    """(zone, season) payouts for given values of each leg's index."""
    return formula.total(formula.layer_amounts(indices), next(iter(indices.values())).shape)


def scaled(fit: Fit, share: Floats) -> Fit:
    """The fit that pays a (zone,) share of this one. A share of 0 is no cover."""
    formula = fit.formula.scaled(np.where(share > 0, share, 1.0))
    price = fit.price
    return replace(
        fit,
        formula=formula.with_layers(lambda _, terms: terms.only(share > 0)),
        price=replace(price, burn_cost=share * price.burn_cost, loading=share * price.loading),
        out_of_fold=None if fit.out_of_fold is None else share[:, None] * fit.out_of_fold,
    )
