"""The steps that follow every method: its limits, and then the price of the final terms."""

from dataclasses import dataclass, replace
from itertools import count
from typing import Protocol, runtime_checkable

import numpy as np
from scipy.special import gammaincinv

from hedgerow.errors import InputError, SolverError, listing
from hedgerow.models.arrays import Floats, expectation, probabilities
from hedgerow.models.contracts.zone_price import PREMIUM_PARTS, ZonePrice
from hedgerow.models.designs.base import DesignMethod, Fit, is_thin
from hedgerow.models.pricing import law
from hedgerow.models.pricing.credibility import buhlmann, variance_of_mean
from hedgerow.models.pricing.forecast import Forecast, Indices
from hedgerow.models.pricing.limits import frequency, paid_on, scaled, within_frequency
from hedgerow.models.pricing.premium import Price
from hedgerow.models.pricing.unreached import beyond_the_record
from hedgerow.models.risk.measures import Measure
from hedgerow.models.scenarios import Scenarios

_MOST_ROUNDS = 40
_LEAST_SHARE = 1e-6


@runtime_checkable
class Appraising(Protocol):
    """A design with figures that are too slow to work out for any but the final fit."""

    def appraised(self, fit: Fit, scenarios: Scenarios, seed: int) -> Fit:
        """The fit, which has its out-of-fold payouts, with those figures in its details."""


@dataclass(frozen=True)
class Rating:
    """A fit within its limits and at its final price, with the evidence. Arrays are (zone,)."""

    fit: Fit
    forecast: Forecast
    fitted_burn: Floats
    out_of_fold_burn: Floats | None
    law_burn: Floats | None
    probable_maximum: Floats | None
    region_burn: Floats
    credibility: Floats
    standard_error: Floats
    """Of the burn cost that was charged."""
    frequency: Floats
    subsidy: Floats

    def zone_prices(self) -> list[ZonePrice]:
        price = self.fit.price
        low, high = _interval(price.burn_cost, self.standard_error)
        parts = {key: getattr(price, key) for key in ("premium", *PREMIUM_PARTS)}
        parts |= {key: value for key, value in vars(self).items() if key in ZonePrice.model_fields}
        parts |= {"burn_low": low, "burn_high": high}
        given = {
            key: np.broadcast_to(v, low.shape).tolist() for key, v in parts.items() if v is not None
        }
        return [
            ZonePrice(**dict(zip(given, row, strict=True)))
            for row in zip(*given.values(), strict=True)
        ]


@dataclass(frozen=True)
class _Seasons:
    """A contract's indices in all the seasons that its price rests on."""

    scenarios: Scenarios
    restated: Indices
    forecast: Forecast
    by_law: tuple[Indices, Floats] | None

    @classmethod
    def of(cls, design: DesignMethod, fit: Fit, scenarios: Scenarios, in_full: bool) -> "_Seasons":
        formula = fit.formula
        unseen = fit.unseen_shifts if design.burn == "out-of-fold" else {}
        forecaster = design.forecaster(fit.indices, lambda x: paid_on(formula, x), unseen)
        forecast, by_law = forecaster(scenarios), None
        if in_full or design.burn == "law" or design.return_on_risk:
            by_law = law.draws(forecast.indices, forecast.weights)
        return cls(scenarios, fit.indices(scenarios.weather), forecast, by_law)


def rate(design: DesignMethod, scenarios: Scenarios, seed: int, in_full: bool = False) -> Rating:
    """Fit and price. `in_full` also finds the estimates of the cost that are not charged."""
    fit = within_frequency(design, design.fit(scenarios, seed), scenarios)
    has_unseen = fit.out_of_fold is not None or fit.unseen_shifts
    if not has_unseen and (in_full or design.burn == "out-of-fold"):
        fit = replace(fit, out_of_fold=paid_by_refits(design.for_refits(fit), scenarios, seed))
    if in_full and isinstance(design, Appraising):
        fit = design.appraised(fit, scenarios, seed)
    rating = _within_premium(design, fit, _Seasons.of(design, fit, scenarios, in_full))
    warnings = rating.fit.warnings + _doubts(design, rating, scenarios)
    return replace(rating, fit=replace(rating.fit, warnings=warnings))


def premiums(design: DesignMethod, fit: Fit, scenarios: Scenarios) -> Floats:
    """(zone,): what `rate` would charge for these very terms; 0 where there is no cover."""
    rating = _rating(design, fit, _Seasons.of(design, fit, scenarios, in_full=False))
    return np.where(fit.formula.covered, rating.fit.price.premium, 0.0)


def reprice(design: DesignMethod, rating: Rating, scenarios: Scenarios, other: Scenarios) -> Rating:
    """The same terms on `other` weather for the same seasons, with no limit on their premium."""
    fit = rating.fit
    if fit.out_of_fold is not None:
        change = fit.formula(other.weather) - fit.formula(scenarios.weather)
        fit = replace(fit, out_of_fold=fit.out_of_fold + change)
    return _rating(design, fit, _Seasons.of(design, fit, other, in_full=False))


def _within_premium(design: DesignMethod, fit: Fit, seasons: _Seasons) -> Rating:
    """Scale payouts down in the zones whose premium is over the limit, no further than needed.

    Zones share capital and a regional burn cost, so each trial is priced afresh. A zone whose
    share of those alone is over the limit loses its cover.
    """
    limit, share = design.premium_limit, np.ones(len(fit.formula.cap))
    rating = _rating(design, fit, seasons)
    if not (fit.formula.covered & (rating.fit.price.premium > limit * (1 + 1e-6))).any():
        return rating
    for attempt in count():
        premium = np.where(rating.fit.formula.covered, rating.fit.price.premium, 0.0)
        over = premium > limit * (1 + 1e-9)
        slack = (share > 0) & (share < 1) & (premium < limit * (1 - 1e-9))
        if not over.any() and (attempt >= _MOST_ROUNDS or not slack.any()):
            break
        step = limit / np.maximum(premium, 1e-9 * limit)
        if attempt >= _MOST_ROUNDS:  # No more rises, and ever bolder cuts.
            step = np.minimum(step, 1.0) ** 2.0 ** (attempt - _MOST_ROUNDS + 1)
        share = np.minimum(share * step, 1.0)
        share[share < _LEAST_SHARE] = 0.0
        rating = _rating(design, scaled(fit, share), seasons)
    warning = (
        f"Payouts were scaled down in {(share < 1).sum()} zones to keep to the premium's limit."
    )
    return replace(rating, fit=replace(rating.fit, warnings=[*fit.warnings, warning]))


def _doubts(design: DesignMethod, rating: Rating, scenarios: Scenarios) -> list[str]:
    """Warnings where the price rests on too few seasons."""
    warnings, covered = [], rating.fit.formula.covered
    if never := np.array(scenarios.zones)[covered & (rating.fitted_burn == 0)].tolist():
        warnings.append(
            f"No fitted season would have paid in {listing(never)}, so the price there rests on "
            "seasons worse than any on record."
        )
    if design.capital_cost and covered.any() and is_thin(scenarios.weights, design.capital_level):
        warnings.append(
            f"At a capital_level of {design.capital_level:g} the tail holds fewer than two of the "
            f"{scenarios.weights.size} seasons, so the capital rests on a single event. Lower the "
            "level, or add years."
        )
    return warnings


def _rating(design: DesignMethod, fit: Fit, seasons: _Seasons) -> Rating:
    scenarios, formula, covered = seasons.scenarios, fit.formula, fit.formula.covered
    fitted, out_of_fold = paid_on(formula, seasons.restated), fit.out_of_fold
    charged, weights = paid_on(formula, seasons.forecast.indices), seasons.forecast.weights
    if fit.unseen_shifts:
        unseen = {k: index + fit.unseen_shifts[k] for k, index in seasons.restated.items()}
        out_of_fold = paid_on(formula, unseen)
    elif design.burn == "out-of-fold" and out_of_fold is not None:
        # A zone that no refit ever paid is still not covered for nothing.
        paid = expectation(out_of_fold, weights) > 0
        charged = charged + np.where(paid[:, None], np.nan_to_num(out_of_fold - fitted), 0.0)

    law_burn, maximum = None, None
    if seasons.by_law is not None:
        drawn, chance = paid_on(formula, seasons.by_law[0]), seasons.by_law[1]
        law_burn = expectation(drawn, chance)
        rare = Measure("var", 1 - 1 / design.pml_period)
        maximum = rare.of_rows(np.nan_to_num(drawn), probabilities(chance, ~np.isnan(drawn)))
        maximum = np.fmax(maximum, np.fmax.reduce(fitted, axis=1))
        if design.burn == "law":
            charged = charged + (law_burn - expectation(charged, weights))[:, None]

    region = expectation(np.where(covered[:, None], charged, np.nan).T, np.ones(len(charged)))
    credibility = np.ones(len(charged))
    if design.credibility == "estimated":
        credibility[covered] = buhlmann(charged[covered], weights)
    else:
        credibility[:] = design.credibility
    own, regional = expectation(charged, weights), max(float(expectation(region, weights)), 0.0)
    burn_cost = np.where(covered, credibility * own + (1 - credibility) * regional, 0.0)
    # A layer that only a climate model reaches has no burn cost, and its premium is all loading.
    all_loading = (fit.price.burn_cost == 0) & (fit.price.loading > 0)
    floor = np.where(all_loading, 0.0, beyond_the_record(formula, seasons.forecast.indices))
    if scenarios.history is None:  # Given scenarios are all that can happen.
        floor = np.where(burn_cost > 0, 0.0, floor)
    burn_cost = np.maximum(burn_cost, floor)
    blended = credibility[:, None] * charged + (1 - credibility[:, None]) * region
    error = np.sqrt(variance_of_mean(blended, weights) / (1 - design.missing_share))

    sold = design.price(fitted, scenarios, design.capital_credit(scenarios))
    price = replace(sold, burn_cost=burn_cost, loading=_loading(design, fit.price, burn_cost))
    price = design.with_charges(price, error, maximum, formula.sum_insured)
    return Rating(
        fit=replace(fit, price=price),
        forecast=seasons.forecast,
        fitted_burn=expectation(fitted, scenarios.weights),
        out_of_fold_burn=None
        if out_of_fold is None
        else expectation(out_of_fold, scenarios.weights),
        law_burn=law_burn,
        probable_maximum=maximum,
        region_burn=np.full(len(charged), regional),
        credibility=credibility,
        standard_error=error,
        frequency=frequency(fitted, scenarios.weights),
        subsidy=design.subsidies(price.premium, formula.sum_insured),
    )


def _loading(design: DesignMethod, own: Price, burn_cost: Floats) -> Floats:
    """A method may load by a principle of its own, so its ratio of loading to burn cost is kept."""
    known = own.burn_cost > 0
    ratio = np.where(known, own.loading / np.where(known, own.burn_cost, 1.0), design.loading)
    return ratio * burn_cost + np.where(known, 0.0, own.loading)


def _interval(mean: Floats, error: Floats) -> tuple[Floats, Floats]:
    """90% of a gamma law with these moments: a mean of rare payouts is skewed, and not negative."""
    varies = (mean > 0) & (error > 1e-6 * mean)
    shape = np.where(varies, mean / np.where(varies, error, 1.0), 1.0) ** 2
    low, high = (np.where(varies, gammaincinv(shape, p) / shape, 1.0) for p in (0.05, 0.95))
    return mean * low, mean * np.maximum(high, 1.0)


def paid_by_refits(design: DesignMethod, scenarios: Scenarios, seed: int) -> Floats | None:
    """Each scenario's payout by a refit that did not see it; None where refits cannot be had."""
    folds, payouts = scenarios.folds(seed), np.full(scenarios.losses.shape, np.nan)
    for fold in np.unique(folds):
        others = scenarios.take(folds != fold)
        if not others.known.any(axis=1).all():
            continue
        try:
            refit = within_frequency(design, design.fit(others, seed), others)
        except (InputError, SolverError):
            continue
        payouts[:, folds == fold] = refit.formula(scenarios.weather[:, folds == fold])
    return None if np.isnan(payouts).all() else payouts
