"""The price of given terms, from the one set of seasons that they are priced on."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.special import gammaincinv

from hedgerow.models.arrays import Floats, expectation, probabilities
from hedgerow.models.contracts.zone_price import PREMIUM_PARTS, ZonePrice
from hedgerow.models.designs.base import DesignMethod, Fit
from hedgerow.models.designs.offers.limits import frequency, scaled
from hedgerow.models.pricing import fitted_distribution
from hedgerow.models.pricing.beyond_record import beyond_the_record, nearness
from hedgerow.models.pricing.credibility import Pooled
from hedgerow.models.pricing.forecast import Forecast, Indices
from hedgerow.models.pricing.premium import FROM_DISTRIBUTION, Price
from hedgerow.models.pricing.seasons import PricedSeasons
from hedgerow.models.risk.measures import Measure
from hedgerow.models.scenarios import Scenarios

_MOST_ROUNDS = 40
_LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class Rating:
    """A fit within its limits and at its final price, with the evidence. Arrays are (zone,)."""

    fit: Fit
    forecast: Forecast
    seasons: PricedSeasons
    fitted: Floats
    """(zone, scenario) payouts in the seasons that the terms were fitted to."""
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

    @property
    def premium(self) -> Floats:
        """0 where there is no cover."""
        return np.where(self.fit.formula.covered, self.fit.price.premium, 0.0)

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
class _Indices:
    """A contract's indices in all the seasons that its price rests on."""

    scenarios: Scenarios
    restated: Indices
    forecast: Forecast
    drawn: tuple[Indices, Floats] | None

    @classmethod
    def of(cls, design: DesignMethod, fit: Fit, scenarios: Scenarios, in_full: bool) -> "_Indices":
        forecast, drawn = design.forecast(fit, scenarios), None
        if in_full or design.burn in FROM_DISTRIBUTION or design.return_on_risk:
            gate = fit.formula.gate.index if fit.formula.gate else None
            drawn = fitted_distribution.draws(forecast.indices, forecast.weights, fit.bounds, gate)
        return cls(scenarios, fit.formula.indices(scenarios.weather), forecast, drawn)


def rating_of(design: DesignMethod, fit: Fit, scenarios: Scenarios, in_full: bool) -> Rating:
    """These terms at their price, scaled down where that is over the premium's limit and their sum
    insured is not held.

    `in_full` also finds the estimates of the cost that are not charged.
    """
    fit = fit.bounded(scenarios)
    return _within_premium(design, fit, _Indices.of(design, fit, scenarios, in_full))


def premiums(design: DesignMethod, fit: Fit, scenarios: Scenarios) -> Floats:
    """(zone,): what these very terms cost, whatever the limit; 0 where there is no cover."""
    fit = fit.bounded(scenarios)
    return _rating(design, fit, _Indices.of(design, fit, scenarios, in_full=False)).premium


def reprice(design: DesignMethod, rating: Rating, scenarios: Scenarios, other: Scenarios) -> Rating:
    """The same terms on `other` weather for the same seasons, with no limit on their premium."""
    fit = rating.fit
    if fit.out_of_fold is not None:
        change = fit.formula(other.weather) - fit.formula(scenarios.weather)
        fit = replace(fit, out_of_fold=fit.out_of_fold + change)
    return _rating(design, fit, _Indices.of(design, fit, other, in_full=False))


def _within_premium(design: DesignMethod, fit: Fit, seasons: _Indices) -> Rating:
    """Scale payouts down in the zones whose premium is over the limit, no further than needed.

    Zones share capital and a regional burn cost, so each trial is priced afresh. A zone whose
    share of those alone is over the limit loses its cover.
    """
    limit, share = design.premium_limit, np.ones(len(fit.formula.cap))
    rating = _rating(design, fit, seasons)
    if design.holds_terms_in(seasons.scenarios) or not (rating.premium > limit * (1 + 1e-6)).any():
        return rating
    for attempt in count():
        premium = rating.premium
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


def _rating(design: DesignMethod, fit: Fit, seasons: _Indices) -> Rating:
    scenarios, formula, forecast = seasons.scenarios, fit.formula, seasons.forecast
    weights, most, insured = forecast.weights, formula.most, formula.sum_insured
    fitted, paid = formula.paid_on(seasons.restated), formula.paid_on(forecast.indices)
    charged, out_of_fold = paid, fit.out_of_fold
    if fit.unseen_shifts:
        unseen = {k: index + fit.unseen_shifts[k] for k, index in seasons.restated.items()}
        out_of_fold = formula.paid_on(unseen)
    elif design.burn == "out-of-fold" and out_of_fold is not None:
        # A zone that no refit ever paid is still not covered for nothing.
        refits_paid = expectation(out_of_fold, weights) > 0
        charged = paid + np.where(refits_paid[:, None], np.nan_to_num(out_of_fold - fitted), 0.0)

    law_burn, maximum = None, None
    if seasons.drawn is not None:
        drawn, chance = formula.paid_on(seasons.drawn[0]), seasons.drawn[1]
        law_burn = expectation(drawn, chance)
        if design.burn in FROM_DISTRIBUTION:
            charged = charged + (law_burn - expectation(charged, weights))[:, None]
        rare = Measure("var", 1 - 1 / design.pml_period)
        maximum = rare.of_rows(np.nan_to_num(drawn), probabilities(chance, ~np.isnan(drawn)))
        past = scenarios.history
        on_record = fitted if past is None else formula.paid_on(fit.formula.indices(past.observed))
        maximum = np.fmax(maximum, np.fmax.reduce(np.hstack([on_record, paid]), axis=1))

    # At a given rate each zone's terms are set on its own seasons, and there is nothing to pool.
    pooled = Pooled.of(charged, weights, most, 1.0 if design.premium_rate else design.credibility)
    # A layer that only a climate model reaches has no burn cost, and its premium is all loading.
    all_loading = (fit.price.burn_cost == 0) & (fit.price.loading > 0)
    floor = np.where(all_loading, 0.0, beyond_the_record(formula, forecast.indices, fit.bounds))
    if scenarios.history is None:  # Given scenarios are all that can happen.
        floor = np.where(pooled.mean > 0, 0.0, floor)
    elif design.premium_rate and design.burn not in FROM_DISTRIBUTION:
        floor = floor + pooled.mean  # Strikes that were tuned on the record flatter its mean.
    burn_cost = np.minimum(np.maximum(pooled.mean, floor), most)
    # What no season on record shows rests on less than one event, so its error is all of it.
    error = np.hypot(pooled.error, np.maximum(burn_cost - pooled.mean, 0.0))
    error /= np.sqrt(1 - design.missing_share)

    priced = PricedSeasons.of(paid, weights, burn_cost, most, nearness(formula, forecast.indices))
    if maximum is not None:
        maximum = np.fmax(maximum, np.fmax.reduce(priced.payouts, axis=1))
    price = design.price(
        priced.payouts, scenarios, design.capital_credit(scenarios), priced.weights
    )
    price = replace(price, burn_cost=burn_cost, loading=_loading(design, fit.price, burn_cost))
    price = design.with_charges(price, error, maximum, insured)
    return Rating(
        fit=replace(fit, price=price),
        forecast=forecast,
        seasons=priced,
        fitted=fitted,
        fitted_burn=expectation(fitted, scenarios.weights),
        out_of_fold_burn=None
        if out_of_fold is None
        else expectation(out_of_fold, scenarios.weights),
        law_burn=law_burn,
        probable_maximum=maximum,
        region_burn=pooled.region,
        credibility=pooled.credibility,
        standard_error=error,
        frequency=frequency(paid, weights),
        subsidy=design.subsidies(price.premium, insured),
    )


def _loading(design: DesignMethod, own: Price, burn_cost: Floats) -> Floats:
    """A method may load by a principle of its own, so its ratio of loading to burn cost is kept."""
    known = own.burn_cost > 0
    ratio = np.where(known, own.loading / np.where(known, own.burn_cost, 1.0), design.loading)
    return ratio * burn_cost + np.where(known, 0.0, own.loading)


def _interval(mean: Floats, error: Floats) -> tuple[Floats, Floats]:
    """90% of a gamma distribution: a mean of rare payouts is skewed, and is never negative."""
    varies = (mean > 0) & (error > 1e-6 * mean)
    shape = np.where(varies, mean / np.where(varies, error, 1.0), 1.0) ** 2
    low, high = (np.where(varies, gammaincinv(shape, p) / shape, 1.0) for p in (0.05, 0.95))
    return mean * low, mean * np.maximum(high, 1.0)
