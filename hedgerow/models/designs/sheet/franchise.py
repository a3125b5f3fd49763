"""The franchise on the sum of a sheet's phases that keeps it to `max_frequency`."""

from dataclasses import replace

import numpy as np

from hedgerow.models.arrays import Floats, probabilities
from hedgerow.models.designs.base import DesignMethod, Fit
from hedgerow.models.designs.rounding import two_figures_above, two_figures_down
from hedgerow.models.designs.sheet.terms import SheetTerms
from hedgerow.models.pricing.forecast import Forecast
from hedgerow.models.risk.measures import Measure
from hedgerow.models.scenarios import Scenarios

_LEAST = 0.01
"""Of the cap: the franchise of a zone that would keep to the limit without one."""


def seldom_passed(amounts: Floats, weights: Floats, limit: float) -> Floats:
    """(zone,): the least level that at most `limit` of the known (zone, season) amounts pass."""
    known = ~np.isnan(amounts)
    chance = probabilities(weights, known | ~known.any(axis=1, keepdims=True))
    return Measure("var", 1 - limit).of_rows(np.nan_to_num(amounts), chance)


def with_franchise(
    terms: SheetTerms, design: DesignMethod, scenarios: Scenarios, limit: float
) -> SheetTerms:
    """With the least round franchise that keeps to the limit in the fitted and the priced seasons.

    Which drift is priced depends on the franchise, so each answer meets its own forecast.
    The franchise may be above the cap, and the zone is then never paid.
    """
    readings = len(scenarios.readings)
    formula = terms.formula(readings)
    fit = Fit(formula, design.price(formula(scenarios.weather), scenarios), "").bounded(scenarios)

    def needed(seasons: Forecast) -> Floats:
        layers = formula.layer_amounts(seasons.indices)
        sums = formula.uncapped(layers, scenarios.losses.shape)
        level = seldom_passed(sums, seasons.weights, limit)
        return np.where(level > 0, two_figures_above(level), 0.0)

    fitted = Forecast(formula.indices(scenarios.weather), scenarios.weights)
    franchise = np.maximum(needed(fitted), two_figures_down(_LEAST * terms.cap))
    while True:
        terms = replace(terms, franchise=franchise)
        priced = needed(design.forecast(replace(fit, formula=terms.formula(readings)), scenarios))
        if (priced <= franchise).all():
            return terms
        franchise = np.maximum(franchise, priced)
