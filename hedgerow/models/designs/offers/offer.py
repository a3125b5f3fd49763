"""The steps that follow every method: its limits, its price, and the check that it is worth it.

A search weighs cover at a stand-in for the premium, which knows nothing of the forecast or of the
charges for risk. So its answer is judged here at the real one, and then improved or declined.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from hedgerow.display import amount, amounts_like
from hedgerow.errors import InfeasibleError, InputError, SolverError, listing
from hedgerow.models.arrays import Floats, Mask
from hedgerow.models.designs.base import DesignMethod, Fit, is_thin, pooled_risk
from hedgerow.models.designs.offers.limits import scaled, within_limits
from hedgerow.models.designs.offers.programme import to_programme
from hedgerow.models.designs.offers.rating import Rating, rating_of
from hedgerow.models.risk.measures import RiskChoice
from hedgerow.models.risk.metrics import LEVEL
from hedgerow.models.scenarios import Scenarios

_DEARER = 1.02
"""A search is run again only for a premium that is this many times its stand-in."""
_MUCH = 0.25
"""Nor is it run again for zones that are not worth covering, if they hold less of the premium."""
_NEARLY_ALL = 0.99
"""Printed rates are rounded, so a sheet may stop this near to its sum insured unremarked."""
_NOT_WORTH = "no terms were found that are worth their premium"


@runtime_checkable
class HasFinalDetails(Protocol):
    """A design with figures that are too slow to work out for any but the final fit."""

    def with_final_details(self, fit: Fit, scenarios: Scenarios, seed: int) -> Fit:
        """The fit, which has its out-of-fold payouts, with those figures in its details."""


@dataclass(frozen=True)
class _Offer:
    """One search's answer at its real price."""

    design: DesignMethod
    scenarios: Scenarios
    surcharge: float
    fit: Fit
    """Before it is scaled to the premium's limit."""
    rating: Rating

    @classmethod
    def of(
        cls,
        design: DesignMethod,
        scenarios: Scenarios,
        seed: int,
        surcharge: float,
        is_final: bool = False,
    ) -> "_Offer":
        fit = _limited_fit(
            design, scenarios, seed, surcharge, design.burn == "out-of-fold", is_final
        )
        rating = rating_of(design, fit, scenarios, False)
        # Amounts that were scaled to the premium's limit round otherwise, and can pay more often.
        while (rating.frequency > (design.max_frequency or 1.0) + 1e-9).any():
            fit = within_limits(design, rating.fit, scenarios)
            rating = rating_of(design, fit, scenarios, False)
        return cls(design, scenarios, surcharge, fit, rating)

    @cached_property
    def gains(self) -> Floats | None:
        """The fall in the method's own risk: by zone, or one for all."""
        net, bare = _net_losses(self.rating, self.scenarios)
        if np.isnan(bare).all():
            return None
        if self.design.searches_on_forecast:
            # What the cover year is expected to pay beyond the fitted seasons comes back too.
            net = net - (self.rating.fit.price.burn_cost - self.rating.fitted_burn)[:, None]
        before, after = (self.design.risks(each, self.scenarios) for each in (bare, net))
        return None if before is None or after is None else np.nan_to_num(before - after)

    @property
    def harmed(self) -> Mask:
        gains, premium = self.gains, self.rating.premium
        # A sum insured is not scaled down when other zones leave it more of the capital to pay.
        is_dear = self.design.holds_terms_in(self.scenarios) & (
            premium > self.design.premium_limit * (1 + 1e-6)
        )
        return is_dear | (premium > 0) & (gains is not None and gains < -1e-6 * premium.max())

    def without_harm(self) -> "_Offer":
        """Zones share capital and credibility, so the rest are judged again."""
        design, offer, offered = self.design, self, self.fit.formula.covered
        while design.may_decline and (harmed := offer.harmed).any():
            fit = scaled(offer.fit, np.where(harmed, 0.0, 1.0))
            why = _NOT_WORTH + f", or {self.fit.why_no_cover}" * (not offered.all())
            zones = np.array(self.scenarios.zones)[offered & ~fit.formula.covered]
            warning = f"In {listing(zones)} {_NOT_WORTH}, so no cover is offered there."
            fit = replace(fit, why_no_cover=why, warnings=[*self.fit.warnings, warning])
            offer = replace(self, fit=fit, rating=rating_of(design, fit, self.scenarios, False))
        return offer


def rate(design: DesignMethod, scenarios: Scenarios, seed: int, in_full: bool = False) -> Rating:
    """Fit and price. `in_full` also finds the estimates of the cost that are not charged."""
    offer = _Offer.of(design, scenarios, seed, 1.0, in_full)
    if design.weighs_premium and design.premium_rate is None and offer.rating.premium.any():
        offer = _best_offer(offer, seed)
    if in_full and offer.fit.unmet:
        raise InfeasibleError(f"its terms can be met in no zone. {offer.fit.unmet}")
    rating = offer.rating
    if in_full:
        fit = _with_refits(design, offer.fit, scenarios, seed, offer.surcharge)
        if isinstance(design, HasFinalDetails):
            fit = design.with_final_details(fit, scenarios, seed)
        rating = rating_of(design, fit, scenarios, in_full)
    warnings = list(dict.fromkeys(rating.fit.warnings + _doubts(design, rating, scenarios)))
    return replace(rating, fit=replace(rating.fit, warnings=warnings))


def _limited_fit(
    design: DesignMethod,
    scenarios: Scenarios,
    seed: int,
    surcharge: float,
    refits: bool = False,
    is_final: bool = False,
) -> Fit:
    """The method's terms within the design's limits, and if asked with their refits' payouts."""
    if not design.holds_terms_in(scenarios):
        fit = within_limits(design, design.fit_at(scenarios, seed, surcharge), scenarios)
        return _with_refits(design, fit, scenarios, seed, surcharge) if refits else fit
    # The rate will set the strikes, so the method need not bend its payout to the frequency.
    free = design.model_copy(update={"max_frequency": None}) if design.premium_rate else design
    fit = free.fit_at(scenarios, seed, surcharge)
    if refits and fit.out_of_fold is None and not fit.unseen_shifts:
        held = _with_refits(
            design, to_programme(design, fit, scenarios, False), scenarios, seed, surcharge
        )
        if held.out_of_fold is not None:
            change = fit.formula(scenarios.weather) - held.formula(scenarios.weather)
            fit = replace(fit, out_of_fold=held.out_of_fold + change)
    return to_programme(design, fit, scenarios, is_final)


def _best_offer(first: _Offer, seed: int) -> _Offer:
    """Search again at the charges that the first search left out, and if its terms do harm, at the
    whole premium that they came to."""
    design, rating = first.design, first.rating
    price, covered, premium = rating.fit.price, rating.fit.formula.covered, rating.premium.sum()
    charges = premium / (design.searched_premium(price)[covered].sum() or premium)
    surcharges = [charges] * bool(charges > _DEARER)
    forecast = price.burn_cost[covered].sum() / (rating.fitted_burn[covered].sum() or np.inf)
    is_harmful = rating.premium[first.harmed].sum() > _MUCH * premium
    if is_harmful and forecast > _DEARER and not design.searches_on_forecast:
        surcharges.append(charges * forecast)
    # Rounded, so that the unit of money leaves no mark on the search.
    again = [_Offer.of(design, first.scenarios, seed, round(each, 3)) for each in surcharges]
    if first.gains is None:
        return again[0] if again else first
    offers = [offer.without_harm() for offer in (first, *again)]
    gains = np.array([offer.gains for offer in offers], float).sum(axis=1)
    return offers[int(np.round(gains / premium, 6).argmax())]


def _net_losses(rating: Rating, scenarios: Scenarios) -> tuple[Floats, Floats]:
    """(zone, scenario) losses with the cover and without it, each NaN where the other is."""
    net = scenarios.losses - rating.fitted + rating.premium[:, None]
    return net, np.where(np.isnan(net), np.nan, scenarios.losses)


def _with_refits(
    design: DesignMethod, fit: Fit, scenarios: Scenarios, seed: int, surcharge: float
) -> Fit:
    if fit.out_of_fold is not None or fit.unseen_shifts:
        return fit
    paid = paid_by_refits(design.for_refits(fit), scenarios, seed, surcharge)
    return replace(fit, out_of_fold=paid)


def paid_by_refits(
    design: DesignMethod, scenarios: Scenarios, seed: int, surcharge: float = 1.0
) -> Floats | None:
    """Each scenario's payout by a refit that did not see it; None where refits cannot be had."""
    folds, payouts = scenarios.folds(seed), np.full(scenarios.losses.shape, np.nan)
    for fold in np.unique(folds):
        others = scenarios.take(folds != fold)
        if not others.known.any(axis=1).all():
            continue
        try:
            refit = _limited_fit(design, others, seed, surcharge)
        except (InputError, SolverError):
            continue
        payouts[:, folds == fold] = refit.formula(scenarios.weather[:, folds == fold])
    return None if np.isnan(payouts).all() else payouts


def _doubts(design: DesignMethod, rating: Rating, scenarios: Scenarios) -> list[str]:
    """Warnings on the terms as they are sold, and on how little their price rests on."""
    warnings, covered = [], rating.fit.formula.covered
    zones, sold = np.array(scenarios.zones), rating.fit.formula
    if (short := sold.most < _NEARLY_ALL * sold.sum_insured).any():
        z = int(short.argmax())
        warnings.append(
            f"The whole sum insured cannot be paid in {listing(zones[short])}. In {zones[z]} the "
            f"worst possible weather pays {amount(sold.most[z])} of {amount(sold.sum_insured[z])}."
        )
    if (dear := covered & (rating.premium >= sold.most)).any():
        warnings.append(
            f"In {listing(zones[dear])} the premium is at least the most that can be paid. Check "
            "the terms and the keys of [pricing]."
        )
    if never := zones[covered & (rating.frequency == 0)].tolist():
        warnings.append(
            f"No priced season pays in {listing(never)}, so the price there rests on "
            "seasons worse than any on record."
        )
    if design.capital_cost and covered.any() and is_thin(scenarios.weights, design.capital_level):
        warnings.append(
            f"At a capital_level of {design.capital_level:g} the tail holds fewer than two of the "
            f"{scenarios.weights.size} seasons, so the capital rests on a single event. Lower the "
            "level, or add years."
        )
    net, bare = _net_losses(rating, scenarios)
    is_chosen = any(design.is_fitted(leg.name) for leg in rating.fit.formula.legs)
    if is_chosen and covered.any() and not np.isnan(net).all():
        tail = RiskChoice(level=getattr(design, "level", LEVEL))
        (insured,), (uninsured,) = (pooled_risk(tail, each, scenarios) for each in (net, bare))
        if insured > uninsured + 1e-6 * rating.premium.max():
            shown = amounts_like([uninsured, insured])
            warnings.append(
                f"At its premium it raises the worst {1 - tail.level:.0%} of the fitted losses, "
                f"from {shown(uninsured)} without insurance to {shown(insured)}."
            )
    return warnings
