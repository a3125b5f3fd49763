"""Bring any method's terms to a programme's own: its sum insured, and its premium rate.

The dials are turned on the expected payout, which is quick to find. The whole premium of the
result then says how much more or less may be expected, until the two agree.
"""

from dataclasses import replace

import numpy as np

from hedgerow.models.arrays import Floats, Mask, spread, unitless
from hedgerow.models.by_zone import in_every_zone
from hedgerow.models.contracts.payout import Formula, LayerTerms, Leg
from hedgerow.models.designs.base import DesignMethod, Fit, Leeway, pooled_risk
from hedgerow.models.designs.offers.budget import Budget, Records
from hedgerow.models.designs.offers.dials import NARROWEST, STEEPEST, Dials, Setting
from hedgerow.models.designs.offers.limits import too_often, within_frequency, within_reach
from hedgerow.models.designs.offers.rating import Rating, rating_of
from hedgerow.models.designs.offers.unmet import Remarks
from hedgerow.models.pricing.forecast import Forecast
from hedgerow.models.risk.measures import RiskChoice
from hedgerow.models.scenarios import Scenarios

RETURN_PERIOD = 100
"""Weather that could really occur is no rarer than once in this many seasons."""
STEEPNESSES = (0.0, 0.25, 0.5, 0.75)
"""Those whose risks are compared."""
_MOST_ROUNDS = 10
_CLOSE, _AS_WRITTEN, _ROUND = 1e-4, 0.025, 0.05
"""Shares of the premium by which these may fall short of it: a search, terms that then stay as
they were written, and terms in round numbers."""
_JUST_UNDER = 0.002
"""Round numbers may also leave a low rate this much short."""
_NO_TERMS = "no terms there keep to the programme's premium and frequency"
_HAIR = 1e-9


def to_programme(design: DesignMethod, fit: Fit, scenarios: Scenarios) -> Fit:
    """The fit that pays the whole sum insured in the worst credible weather, and meets the rate.

    A zone in which no terms are cheap or rare enough loses its cover.
    """
    if not fit.formula.covered.any():
        return fit
    if design.premium_rate is None and fit.leeway and not fit.leeway.scales_amounts:
        fit = within_frequency(design, fit, scenarios)  # As for any term sheet.
    return within_reach(design, _Search(design, fit.bounded(scenarios), scenarios).run(), scenarios)


class _Search:
    """Arrays are (zone,)."""

    def __init__(self, design: DesignMethod, fit: Fit, scenarios: Scenarios) -> None:
        self.design, self.fit, self.scenarios = design, fit, scenarios
        formula, self.has_rate = fit.formula, design.premium_rate is not None
        self.leeway = fit.leeway or Leeway.of_all(formula)
        self.fitted = Forecast(formula.indices(scenarios.weather), scenarios.weights)
        self.own_payouts = formula.paid_on(self.fitted.indices)
        priced = design.forecast(fit, scenarios)
        self.records = Records((self.fitted, priced), ~np.isnan(self.own_payouts))

        caps = design.caps(scenarios) if self.leeway.scales_amounts else formula.cap
        period = RETURN_PERIOD if scenarios.history else 1  # Given scenarios are all there is.
        self.dials = Dials.of(
            formula, self.leeway, caps, priced, fit.bounds, not self.has_rate, period
        )
        self.insured = np.where(formula.covered, self.dials.own.sum_insured, caps)
        self.remarks = Remarks(design, scenarios.zones, self.insured, self.dials.has_fixed_terms)
        self.target = np.full(caps.size, design.premium_limit)
        if self.has_rate:
            rates = design.premium_rate, scenarios.zones, "the design", "premium_rate"
            self.target = self.insured * in_every_zone(*rates)

    def run(self) -> Fit:
        fit, setting = self.fit, self.dials.own_setting
        rating = own = self.rated(self.dials.printed(setting))
        stays = ~self.is_over(own)
        if self.has_rate:
            stays &= self.leeway.is_written & (own.premium >= (1 - _AS_WRITTEN) * self.target)
        if not (stays := stays | ~fit.formula.covered).all():
            setting, rating = self.met(own, stays)
        setting, rating, unmet = self.within_limits(setting, rating)

        sold = rating.fit.formula
        if (fit.formula.covered & ~sold.covered).any():
            # Zones share their capital and their climate's level, so the rest start again.
            why = _NO_TERMS + f", or {fit.why_no_cover}" * (not fit.formula.covered.all())
            rest = replace(
                fit,
                formula=fit.formula.only(sold.covered),
                why_no_cover=fit.why_no_cover if _NO_TERMS in fit.why_no_cover else why,
                warnings=[*fit.warnings, *unmet],
                unmet=" ".join([fit.unmet, *unmet]).strip(),
            )
            return _Search(self.design, rest, self.scenarios).run() if sold.covered.any() else rest
        enough = np.minimum((1 - _ROUND) * self.target, self.target - _JUST_UNDER * self.insured)
        is_near = rating.premium >= enough
        is_met = sold.covered & (is_near | (not self.has_rate))
        is_at_end = (setting.steepness >= STEEPEST) & (rating.premium < (1 - _CLOSE) * self.target)
        short = sold.covered & (is_at_end | ~is_met)
        if short.any():
            unmet += self.remarks.too_cheap(short, rating.premium, self.freed(rating, short))
        moved = sold.covered & _differ(fit.formula, sold)
        said = [
            *self.remarks.written_moved(moved & self.leeway.is_written, own.premium),
            *self.remarks.overruled(moved),
        ]
        return replace(
            fit,
            formula=sold,
            out_of_fold=rating.fit.out_of_fold,
            details=fit.details | self.leeway.details(sold),
            warnings=[*fit.warnings, *said, *unmet],
            unmet="" if is_met.any() else " ".join([fit.unmet, *unmet]).strip(),
        )

    def rated(self, formula: Formula) -> Rating:
        """Which drift is priced depends on the strikes, so its seasons join the records."""
        fit = replace(self.fit, formula=formula)
        if fit.out_of_fold is not None:  # Refits are taken to differ from any terms alike.
            change = formula.paid_on(self.fitted.indices) - self.own_payouts
            fit = replace(fit, out_of_fold=fit.out_of_fold + change)
        rating = rating_of(self.design, fit, self.scenarios, in_full=False)
        self.records = self.records.with_priced(rating.forecast)
        return rating

    def is_too_dear(self, rating: Rating) -> Mask:
        return rating.premium > self.target * (1 + _HAIR)

    def is_too_often(self, rating: Rating) -> Mask:
        records = self.fitted, rating.forecast
        return too_often(rating.fit.formula, records, self.design.max_frequency or 1.0)

    def is_over(self, rating: Rating) -> Mask:
        return self.is_too_dear(rating) | self.is_too_often(rating)

    def met(self, rating: Rating, stays: Mask) -> tuple[Setting, Rating]:
        """Terms at the premium, from any first ones. A secant follows the charges for risk."""
        design, target, setting = self.design, self.target, self.dials.own_setting
        budget, steepness, before = None, None, None
        for attempt in range(_MOST_ROUNDS):
            price, (spent, _) = rating.fit.price, self.records.outcome(rating.fit.formula)
            premium = price.premium - price.top_up / (1 - design.expenses)
            slope = _ratio(design.searched_premium(price), price.burn_cost, design.markup)
            if before is not None:
                step = np.where(
                    np.abs(spent - before[0]) > _HAIR * self.insured, spent - before[0], 0
                )
                secant = _ratio(premium - before[1], step, 0.0)
                slope = np.where(secant > slope / 2, np.minimum(secant, 5 * slope), slope)
            aim = target * (1 - _CLOSE / 2 * (attempt > 1))
            wanted = np.maximum(spent + (aim - premium) / slope, 0.0)
            if budget is not None:
                is_settled = np.isclose(wanted, budget.expected, rtol=_CLOSE, atol=0)
                is_settled &= ~self.is_over(rating) | (setting.width <= NARROWEST)
                if (stays | is_settled).all():
                    break
            before = spent, premium
            budget = Budget(self.dials, self.records, wanted, design.max_frequency, self.has_rate)
            steepness = self.least_risk(budget) if steepness is None else steepness
            setting, formula = budget.printed_terms(steepness, stays)
            if attempt and not _differ(formula, rating.fit.formula, 0.0).any():
                break
            rating = self.rated(formula)
        return setting, rating

    def least_risk(self, budget: Budget) -> Floats:
        """The steepness, by the method's own risk. The gentlest wins a tie.

        One zone's few bad years would choose it by chance, so all zones choose together.
        """
        dials, scenarios, gentlest = self.dials, self.scenarios, self.dials.own_setting.steepness
        if not (self.has_rate and self.leeway.weighs_losses and scenarios.known.any()):
            return gentlest
        shifts = self.fit.unseen_shifts
        unseen = {
            name: index + shifts.get(name, 0.0) for name, index in self.fitted.indices.items()
        }
        options = [gentlest + each for each in STEEPNESSES]
        options += [dials.own_steepness] if self.leeway.scales_amounts else []
        risks, premium = [], np.where(self.fit.formula.covered, self.target, 0.0)
        for k, steepness in enumerate(options):
            terms = budget.rough_terms(steepness)
            if not (allowed := budget.allows(terms)).all() and steepness.any():
                options[k] = np.where(allowed, steepness, 0.0)
                terms = budget.rough_terms(options[k])
            # Rough terms leave some of the budget, which would count against them.
            spent = _ratio(self.records.outcome(terms)[0], budget.expected, 1.0)
            net = scenarios.losses - terms.paid_on(unseen) + (spent * premium)[:, None]
            risk = self.design.risks(net, scenarios)
            risks.append(pooled_risk(RiskChoice(), net, scenarios) if risk is None else risk)
        return options[unitless(np.nansum(risks, axis=1), spread(scenarios.losses)).argmin()]

    def within_limits(self, setting: Setting, rating: Rating) -> tuple[Setting, Rating, list[str]]:
        """Cut back ever more boldly where a limit is still passed, and at last end the cover."""
        kept, (premium, often, cuts) = self.fit.formula.covered, np.zeros((3, self.insured.size))
        while (over := self.is_over(rating)).any():
            formula = rating.fit.formula
            is_last = over & (setting.width <= NARROWEST) & (setting.steepness == 0)
            premium = np.where(is_last & self.is_too_dear(rating), rating.premium, premium)
            is_common = is_last & self.is_too_often(rating)
            often = np.where(is_common, self.records.outcome(formula)[1], often)
            kept, cuts = kept & ~is_last, cuts + over
            cut = 1 - 2 ** np.minimum(cuts - _MOST_ROUNDS, 0)
            lower = Setting(np.maximum(cut * setting.width, NARROWEST), cut * setting.steepness)
            setting = lower.where(over, setting)
            rating = self.rated(_where(over, self.dials.printed(setting), formula).only(kept))
        remarks = self.remarks
        said = [*remarks.too_dear(premium > 0, premium), *remarks.too_often(often > 0, often)]
        return setting, rating, said

    def freed(self, rating: Rating, short: Mask) -> float | None:
        """How often the steepest terms would pay at the whole premium, if they can reach it."""
        spent, _ = self.records.outcome(rating.fit.formula)
        wanted = spent * _ratio(self.target, rating.premium, 1.0)
        budget = Budget(self.dials, self.records, wanted, None, True)
        spent, often = self.records.outcome(budget.rough_terms(np.full(short.size, STEEPEST)))
        return float(often[short].max()) if (spent >= (1 - _ROUND) * wanted)[short].all() else None


def _ratio(one: Floats, other: Floats, otherwise: float) -> Floats:
    return np.where(other != 0, one / np.where(other != 0, other, 1.0), otherwise)


def _differ(one: Formula, other: Formula, share: float = _HAIR) -> Mask:
    """(zone,): where any strike or tick does, by more than this share."""
    ours, theirs = (
        [(layer.strike, layer.tick) for leg in each.legs for layer in leg.layers]
        for each in (one, other)
    )
    return (~np.isclose(ours, theirs, rtol=share, atol=0)).sum(axis=(0, 1)) > 0


def _where(chosen: Mask, one: Formula, other: Formula) -> Formula:
    """The layers of `one` in the (zone,) chosen places, and those of `other` elsewhere."""
    layers = (layer for leg in one.legs for layer in leg.layers)

    def pick(_: Leg, layer: LayerTerms) -> LayerTerms:
        pairs = ((each.tick, each.strike, each.cap) for each in (next(layers), layer))
        tick, strike, cap = np.where(chosen, *pairs)
        return replace(layer, tick=tick, strike=strike, cap=cap)

    return other.with_layers(pick)
