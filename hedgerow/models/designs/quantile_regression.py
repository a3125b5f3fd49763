"""The usual academic baseline (Bucheli, Dalhaus and Finger)."""

from typing import Literal

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from hedgerow.errors import SolverError
from hedgerow.models.arrays import Floats, expectation, probabilities, spread, unitless
from hedgerow.models.contracts.payout import Formula, LayerTerms
from hedgerow.models.designs.base import Fit
from hedgerow.models.designs.indices import IndexChoice
from hedgerow.models.designs.two_stage import TwoStageDesign
from hedgerow.models.params import Level
from hedgerow.models.risk.tails import var
from hedgerow.models.scenarios import Scenarios


class QuantileRegression(IndexChoice, TwoStageDesign):
    """Regress each zone's yield on the index at `quantile`.

    The slope is the tick, and the strike is where the fit equals that quantile of the yield.
    The 0.3 quantile of yield is the 0.7 quantile of loss, which is what is fitted here.
    """

    method: Literal["quantile-regression"] = "quantile-regression"
    index: str = "best"
    quantile: Level = 0.3

    def fit_terms(self, scenarios: Scenarios, seed: int) -> Fit:
        index = self.fit_index(scenarios, seed)
        values = index(scenarios.weather)
        chance = probabilities(scenarios.weights, ~np.isnan(values + scenarios.losses))
        centre = expectation(values, scenarios.weights)
        width, scale = np.array([spread(row) for row in values]), spread(scenarios.losses)
        x = np.nan_to_num(unitless(values - centre[:, None], width[:, None]))
        y = np.nan_to_num(unitless(scenarios.losses, scale))

        level = 1 - self.quantile
        intercept, slope = _regress(x, y, chance, level)
        threshold = np.array([var(row, level, p) for row, p in zip(y, chance, strict=True)])
        sloped = np.abs(slope) > 1e-9
        strike = centre + width * (threshold - intercept) / np.where(sloped, slope, 1.0)
        terms = LayerTerms(slope * scale / width, strike, self.caps(scenarios))
        terms = terms.only(sloped & (expectation(terms(values), scenarios.weights) > 1e-9 * scale))
        price = self.price(terms(values), scenarios)
        why = "the index never reached the strike in the fitted years"
        return Fit(Formula.single(index, terms), price, why)


def _regress(x: Floats, y: Floats, chance: Floats, level: float) -> tuple[Floats, Floats]:
    """Intercepts and slopes of every zone's quantile regression, from one dual program."""
    each = [sparse.coo_array(np.stack([np.ones_like(row), row])) for row in x]
    blocks = sparse.block_diag(each, format="csr")
    weights = chance.ravel() * x.shape[1]
    bounds = np.column_stack([(level - 1) * weights, level * weights])
    result = linprog(-y.ravel(), A_eq=blocks, b_eq=np.zeros(2 * len(x)), bounds=bounds)
    if not result.success:
        raise SolverError(f"The quantile regression failed: {result.message}")
    return -result.eqlin.marginals[::2], -result.eqlin.marginals[1::2]
