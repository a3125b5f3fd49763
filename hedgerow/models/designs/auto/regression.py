"""Fit `auto`'s index by Bayesian regression, with predictions for years that it did not see."""

import numpy as np
from scipy.linalg import lapack

from hedgerow.errors import SolverError
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.designs.auto.basis import Basis
from hedgerow.models.designs.auto.prior import Prior, agronomic_prior
from hedgerow.models.designs.auto.tuning import TUNED
from hedgerow.models.designs.prediction import Prediction, Target, with_neighbours
from hedgerow.models.scenarios import ReadingFacts, Scenarios

MOST_TERMS = 48
# Much of a year's loss is shared by all zones and is not weather: prices, pests, an error in the
# trend. Taking this share of each year's mean off both sides, as a random effect does, leans the
# fit on how zones differ within a year, of which there is far more evidence.
_YEAR_SHARE = 0.5
_TREND_YEARS = 8.0
_FIRST_PENALTY, _PENALTY = 0.5, 0.2
_OWN_VARIANCE = 0.05
"""What each term is taken to vary by in a new season, apart from all the others.

On a short record, or where zones share a station, some terms move together by chance. Large weights
of opposite signs on them would rebuild the index there, and send it far astray in the next season.
"""


def fit_index(scenarios: Scenarios) -> Prediction:
    basis, target = Basis.of(scenarios), Target.of(scenarios)
    terms, known = basis.terms(target.seasons, target.known), np.ascontiguousarray(target.known.T)
    usual = np.ones(len(known)) @ terms / known.sum(axis=0)
    terms -= usual[:, None]
    terms *= 1.0 * known
    quick = terms
    if scenarios.years is not None:
        # Losses are measured from a trend, which has absorbed slow weather. So must the terms be.
        years = scenarios.years[target.seasons]
        quick = (np.eye(years.size) - _local_line(years)) @ terms
        quick *= 1.0 * known

    covariance, products = _cross_products(quick, target)
    facts = [scenarios.facts.get(name, ReadingFacts(name, None, 0, 1)) for name in basis.readings]
    prior = agronomic_prior(basis, facts, covariance)

    # A penalty is noise over signal, so the unseen skill of a first fit sets that of the second.
    first = _weighed(quick, _posteriors(products[:-1], prior, _FIRST_PENALTY)[target.blocks])
    target = target.with_best_share(first)
    skill = target.skill(target.near(first), TUNED.correlation_range) ** 2
    weights = _fewest(_posteriors(products, prior, _PENALTY * (1 - skill) / skill), covariance)

    # A fit on fewer years is shrunk further, and would price an index tamer than the one sold.
    spreads = np.sqrt(np.vecdot(weights @ covariance, weights)) + 1e-12
    weights *= spreads[-1] / spreads[:, None]
    unseen_weights, final = weights[target.blocks], weights[-1]
    derive, index = with_neighbours(
        basis.derivation(scenarios.readings, final, "stress", final @ usual),
        "stress",
        target.neighbours,
        target.neighbour_share,
        len(scenarios.zones),
    )
    shifts = np.zeros(scenarios.losses.shape)
    shifts[:, target.seasons] = target.near(_weighed(terms, unseen_weights - final))
    return Prediction(derive, index, target, target.near(_weighed(quick, unseen_weights)), shifts)


def _weighed(terms: Floats, by_season: Floats) -> Floats:
    """(zone, season) sums, with each season's own (season, term) weights."""
    return (by_season[:, None] @ terms.transpose(1, 0, 2))[:, 0].T


def _local_line(years: Ints) -> Floats:
    """(year, year): the weights of a Gaussian-weighted line through the years near each."""
    gaps = (years[None] - years[:, None]).astype(float)
    near = np.exp(-0.5 * (gaps / _TREND_YEARS) ** 2)
    count, first, second = ((near * gaps**k).sum(axis=1, keepdims=True) for k in range(3))
    second += 1e-6 * count  # A year far from all others is its own trend.
    return near * (second - first * gaps) / (count * second - first**2)


def _cross_products(terms: Floats, target: Target) -> tuple[Floats, Floats]:
    """The terms' covariance, and for each fit the products of the terms and, last, the target.

    Each fit but the last leaves out a block. Its products have the years' effects taken off, and
    are scaled as if each year were one observation.
    """
    count, chance = len(terms), np.ascontiguousarray(target.weights.T)
    by_year = chance.sum(axis=1)
    roots = np.sqrt(chance / by_year.mean())
    means = np.vstack([np.vecdot(terms, chance), np.vecdot(target.values.T, chance)]) / by_year
    products = np.empty((target.blocks[-1] + 2, count + 1, count + 1))
    for block, part in enumerate(products[:-1]):
        own = slice(*target.blocks.searchsorted([block, block + 1]))
        both = np.empty((count + 1, *chance[own].shape))
        np.subtract(terms[:, own], _YEAR_SHARE * means[:-1, own, None], out=both[:-1])
        both[-1] = target.values.T[own] - _YEAR_SHARE * means[-1, own, None]
        both *= roots[own]
        rows = both.reshape(count + 1, -1)
        np.matmul(rows, rows.T, out=part)
    whole = np.sum(products[:-1], axis=0, out=products[-1])
    np.subtract(whole, products[:-1], out=products[:-1])
    taken_off = _YEAR_SHARE * (2 - _YEAR_SHARE) * (means * by_year / by_year.mean()) @ means.T
    return (whole + taken_off)[:-1, :-1] / by_year.size, products


def _posteriors(products: Floats, prior: Prior, penalty: float) -> Floats:
    """(fit, term) weights, from each fit's cross-products."""
    precision, weights = penalty * prior.precision, []
    for each in products:
        terms, along = each[:-1, :-1], each[:-1, -1]
        _, shift, failed = lapack.dposv(
            (terms + precision).T, along - terms @ prior.mean, lower=True, overwrite_a=True
        )
        if failed:
            raise SolverError("the regression for the index has no solution.")
        weights.append(prior.mean + shift)
    return np.array(weights)


def _fewest(weights: Floats, covariance: Floats) -> Floats:
    """Each fit's index, rebuilt from the few terms that best rebuild that of the last."""
    covariance = covariance + _OWN_VARIANCE * np.eye(len(covariance))
    along, left = covariance @ weights[-1], covariance.diagonal().copy()
    chosen: list[int] = []
    directions = np.zeros((min(MOST_TERMS, len(covariance)), len(covariance)))
    for direction in directions:
        # Rounded, so that the last bits never choose between two copies of one reading.
        gains = (along * along / np.maximum(left, _OWN_VARIANCE)).round(12)
        gains[chosen] = -1.0
        best = int(gains.argmax())
        size = left[best] ** 0.5
        direction[:] = (covariance[best] - directions[:, best] @ directions) / size
        along -= direction * (along[best] / size)
        left -= direction * direction
        chosen.append(best)
    few = np.zeros_like(weights)
    among = covariance[np.ix_(chosen, chosen)]
    few[:, chosen] = np.linalg.solve(among, covariance[chosen] @ weights.T).T
    return few
