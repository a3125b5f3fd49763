"""Bring any method's terms to a programme's own: its sum insured, and its premium rate.

The dials are turned on the expected payout, which is quick to find. The whole premium of the
result then says how much more or less may be expected, until the two agree.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hedgerow.errors import listing
from hedgerow.models.arrays import Floats, Mask, expectation, spread, unitless
from hedgerow.models.contracts.payout import Formula, LayerTerms, Leg
from hedgerow.models.designs.base import DesignMethod, Fit, Leeway, pooled_risk
from hedgerow.models.designs.offers.budget import NEAR, Budget, Records
from hedgerow.models.designs.offers.dials import NARROWEST, STEEPEST, Dials, Setting
from hedgerow.models.designs.offers.limits import too_often, within_frequency, within_reach
from hedgerow.models.designs.offers.rating import Rating, rating_of
from hedgerow.models.designs.offers.unmet import Advice, Unmet
from hedgerow.models.pricing.forecast import Forecast
from hedgerow.models.risk.measures import RiskChoice
from hedgerow.models.scenarios import Scenarios

RETURN_PERIOD = 100
"""Weather that could really occur is no rarer than once in this many seasons."""
STEEPNESSES = (0.0, 1 / 3, 2 / 3)
"""Those whose risks are compared."""
_MOST_ROUNDS = 10
_CLOSE, _ROUND = 2e-7, 0.05
"""Shares of the premium by which a search may fall short of it, and terms in round numbers."""
_JUST_UNDER = 0.002
"""Round numbers may also leave a low rate this much short."""
_NO_TERMS = "no terms there keep to the programme's premium and frequency"
_HAIR = 1e-9


def to_programme(design: DesignMethod, fit: Fit, scenarios: Scenarios, is_final: bool) -> Fit:
    """The fit that pays the whole sum insured in the worst credible weather, and meets the rate.

    A zone in which no terms are cheap or rare enough loses its cover. For a final contract, each
    remedy is tried before it is advised.
    """
    if not fit.formula.covered.any():
        return fit
    if design.premium_rate is None and fit.leeway and not fit.leeway.scales_amounts:
        fit = within_frequency(design, fit, scenarios)  # As for any term sheet.
    own = fit.bounded(scenarios)
    search = _Search(design, own, scenarios)
    sold, unmet = search.run()

    def trial(other: DesignMethod) -> Unmet:
        return _Search(other, own, scenarios).run()[1]

    facts = scenarios.zones, search.insured, search.dials.has_fixed_terms
    said = list(Advice(design, *facts, trial if is_final else None).on(unmet))
    why = own.why_no_cover
    if (own.formula.covered & ~sold.formula.covered).any():
        why = _NO_TERMS + f", or {why}" * (not own.formula.covered.all())
    sold = replace(
        sold,
        why_no_cover=why,
        details=own.details | search.leeway.details(sold.formula),
        warnings=[*sold.warnings, *said],
        unmet=" ".join(said) * bool(unmet.zones[own.formula.covered].all()),
    )
    return within_reach(design, sold, scenarios)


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
        self.target = design.premium_limits(scenarios, self.insured)

    def run(self) -> tuple[Fit, Unmet]:
        fit, setting, rating = self.fit, self.dials.own_setting, None
        stays = ~fit.formula.covered
        if self.leeway.is_written or not self.has_rate:
            rating = self.rated(self.dials.printed(setting))
            is_near = self.bought(rating) >= (1 - NEAR) * self.target
            stays |= ~self.is_over(rating) & (is_near | (not self.has_rate))
        if rating is None or not stays.all():
            setting, rating = self.met(stays)
        rating, unmet = self.within_limits(setting, rating)

        sold = rating.fit.formula
        if unmet.zones.any():
            # Each phase that can pay the sum insured costs something, so one alone costs less.
            fewer = _where(unmet.zones, self.with_main_leg(), fit.formula)
            if self.leeway.scales_amounts and _differ(fewer, fit.formula).any():
                return _Search(self.design, replace(fit, formula=fewer), self.scenarios).run()
            rest = replace(fit, formula=fit.formula.only(sold.covered))
            if not sold.covered.any():
                return rest, unmet
            # Zones share their capital and their climate's level, so the rest start again.
            rest, more = _Search(self.design, rest, self.scenarios).run()
            dear = more.least_premium + unmet.least_premium
            often = more.least_frequency + unmet.least_frequency
            return rest, replace(more, least_premium=dear, least_frequency=often)
        premium = self.bought(rating)
        enough = np.minimum((1 - _ROUND) * self.target, self.target - _JUST_UNDER * self.insured)
        short = sold.covered & self.has_rate & (premium < enough)
        if (at_end := short & self.is_out_of_reach(rating) if short.any() else short).any():
            freed = self.freed(rating, at_end)
            unmet = replace(unmet, most_premium=premium * at_end, freed_frequency=freed)
        warnings = [*fit.warnings, *self.remarks(sold, premium * (short & ~at_end))]
        out_of_fold = rating.fit.out_of_fold
        return replace(fit, formula=sold, out_of_fold=out_of_fold, warnings=warnings), unmet

    def with_main_leg(self) -> Formula:
        """The method's terms, with only the leg that pays most in each zone."""
        formula, weights = self.fit.formula, self.fitted.weights
        paid = formula.sums(formula.layer_amounts(self.fitted.indices))
        means = [expectation(paid[leg.name], weights) for leg in formula.legs]
        main = np.array([leg.name for leg in formula.legs])[np.argmax(means, axis=0)]
        return formula.with_layers(lambda leg, layer: layer.only(main == leg.name))

    def remarks(self, sold: Formula, short_premium: Floats) -> Iterator[str]:
        """What was moved against the user's own words, and what the terms do not quite do."""
        zones, insured = np.array(self.scenarios.zones), self.insured
        if (moved := sold.covered & _differ(self.fit.formula, sold)).any():
            where = f"in {listing(zones[moved])}, to meet the programme's terms"
            if self.leeway.is_written:
                on_yield = self.design.basis == "yield"
                what = "plan's triggers" if on_yield else "written strikes and exits"
                cost = _span((self.rated(self.dials.own).premium / insured)[moved])
                yield f"The {what} were moved {where}. Before that, their rate there was {cost}."
            if keys := self.design.overruled:
                yield f"Strikes or ticks were moved {where}. They may not keep to {listing(keys)}."
        if (short := short_premium > 0).any():
            rates = _span((short_premium / insured)[short])
            yield (
                f"premium_rate is not reached in {listing(zones[short])}. The next step in the "
                f"terms would pass it, so the rate there is {rates}."
            )
        paid = self.dials.credibly_paid(sold) / insured
        if (rare := sold.covered & (sold.most >= 0.99 * insured) & (paid < 0.99)).any():
            yield (
                f"In {listing(zones[rare])} the whole sum insured is paid only if several phases "
                "reach their exits together, which may never happen. The worst credible seasons "
                f"there pay {_span(paid[rare])} of it."
            )

    def bought(self, rating: Rating) -> Floats:
        """The premium that is for cover, and not only to bring it up to `min_rate`."""
        return rating.premium - rating.fit.price.top_up / (1 - self.design.expenses)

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

    def met(self, stays: Mask) -> tuple[Setting, Rating]:
        """Terms at the premium. A secant follows the charges beyond the expected payout."""
        design, target, price = self.design, self.target, self.fit.price
        plain = _ratio(design.searched_premium(price), price.burn_cost, design.markup)
        budget = Budget(
            self.dials, self.records, target / plain, design.max_frequency, self.has_rate
        )
        steepness, before = self.least_risk(budget), None
        setting, formula = budget.printed_terms(steepness, stays, None)
        rating = self.rated(formula)
        for attempt in range(_MOST_ROUNDS):
            premium, (spent, _), slope = self.bought(rating), self.records.outcome(formula), plain
            if before is not None:
                step = spent - before[0]
                secant = _ratio(premium - before[1], step * (abs(step) > _HAIR * self.insured), 0.0)
                slope = np.where(secant > plain / 2, np.minimum(secant, 5 * plain), plain)
            # Where the charges keep it swinging about the premium, it aims ever further under.
            spare = _CLOSE * 10.0 ** max(attempt - 3, 0)
            if self.dials.is_round:
                spare = NEAR * attempt / 3
            wanted = np.maximum(spent + (target * (1 - spare / 2) - premium) / slope, 0.0)
            wanted -= np.maximum(budget.records.outcome(formula)[0] - budget.expected, 0.0)
            is_settled = premium >= target * (1 - max(spare, NEAR * self.dials.is_round))
            is_settled |= wanted <= budget.expected * (1 + spare)
            is_settled &= ~self.is_over(rating) | (setting.width <= NARROWEST)
            if (is_settled := is_settled | stays).all():
                break
            wanted = np.where(is_settled, budget.expected, wanted)
            before, budget = (
                (spent, premium),
                replace(budget, records=self.records, expected=wanted),
            )
            moved, terms = budget.printed_terms(steepness, stays, setting)
            if not (_differ(terms, formula, 0.0) & ~is_settled).any():
                break
            setting, formula = setting.where(is_settled, moved), _where(is_settled, formula, terms)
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
        options += [] if dials.is_round else [dials.own_steepness]
        risks, premium = [], np.where(self.fit.formula.covered, self.target, 0.0)
        for k, steepness in enumerate(options):
            terms = budget.rough_terms(steepness)
            allowed = self.records.outcome(terms)[0] <= budget.expected * (1 + NEAR)
            if not allowed.all() and steepness.any():
                options[k] = np.where(allowed, steepness, 0.0)
                terms = budget.rough_terms(options[k])
            # Rough terms leave some of the budget, which would count against them.
            spent = _ratio(self.records.outcome(terms)[0], budget.expected, 1.0)
            net = scenarios.losses - terms.paid_on(unseen) + (spent * premium)[:, None]
            risk = self.design.risks(net, scenarios)
            risks.append(pooled_risk(RiskChoice(), net, scenarios) if risk is None else risk)
        return options[unitless(np.nansum(risks, axis=1), spread(scenarios.losses)).argmin()]

    def within_limits(self, setting: Setting, rating: Rating) -> tuple[Rating, Unmet]:
        """Cut back ever more boldly where a limit is still passed, and at last end the cover."""
        kept, (premium, often, cuts) = self.fit.formula.covered, np.zeros((3, self.insured.size))
        while (over := self.is_over(rating)).any():
            formula = rating.fit.formula
            is_last = over & (setting.width <= NARROWEST) & (setting.steepness == 0)
            premium = np.where(is_last & self.is_too_dear(rating), rating.premium, premium)
            is_common = is_last & self.is_too_often(rating)
            often = np.where(is_common, self.records.outcome(formula)[1], often)
            kept, cuts = kept & ~is_last, cuts + over
            cut = (1 - 2 ** np.minimum(cuts - _MOST_ROUNDS, 0)) * (setting.width > NARROWEST)
            lower = Setting(np.maximum(cut * setting.width, NARROWEST), cut * setting.steepness)
            setting = lower.where(over, setting)
            rating = self.rated(_where(over, self.dials.printed(setting), formula).only(kept))
        return rating, Unmet(premium, often, np.zeros(kept.size))

    def is_out_of_reach(self, rating: Rating) -> Mask:
        """Where the dearest terms that pay seldom enough would still cost too little."""
        endless = np.full(self.insured.size, np.inf)
        budget = Budget(self.dials, self.records, endless, self.design.max_frequency, True)
        most, _ = self.records.outcome(budget.rough_terms(np.full(endless.size, STEEPEST)))
        return most < self.wanted(rating)

    def wanted(self, rating: Rating) -> Floats:
        """The expected payout at the whole premium, were the charges to stay the same share."""
        spent, _ = self.records.outcome(rating.fit.formula)
        return spent * _ratio(self.target, self.bought(rating), 1.0)

    def freed(self, rating: Rating, short: Mask) -> float | None:
        """How often the steepest terms would pay at the whole premium, if they can reach it."""
        wanted = self.wanted(rating)
        budget = Budget(self.dials, self.records, wanted, None, True)
        spent, often = self.records.outcome(budget.rough_terms(np.full(short.size, STEEPEST)))
        return float(often[short].max()) if (spent >= (1 - _ROUND) * wanted)[short].all() else None


def _span(shares: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{each:.1%}" for each in (shares.min(), shares.max())))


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
