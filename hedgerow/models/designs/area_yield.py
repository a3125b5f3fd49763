"""Cover on a zone's own yield or revenue: India's threshold plan, and the US area plans."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Interval, Ints
from hedgerow.models.by_zone import PositiveByZone, in_every_zone
from hedgerow.models.contracts.derived import Derivation, Hinge, Product, Term
from hedgerow.models.contracts.harvest import HARVEST_PRICE, YIELD
from hedgerow.models.contracts.limits import Decimals, Limits, ZoneLimits, rounded
from hedgerow.models.contracts.payout import Formula, Index, LayerTerms, Leg
from hedgerow.models.designs.base import DesignMethod, Fit, Leeway
from hedgerow.models.params import Level, Params, Positive, YearCount
from hedgerow.models.risk.tails import var
from hedgerow.models.scenarios import Expected, Scenarios

PRICE_RISE = "price rise"
_USUAL_COVERAGE = 0.9
_BAND_TOP = 0.86
_LOSS_LIMIT = 0.18
"""The share of the expected yield at which a US area plan pays in full."""
_HIGHEST_PRICE = 2.0
"""A harvest price counts for at most this many times the projected one."""
_PAYS_ON_LOSSES = 0.2
_PLANS_OF = {
    "best": ("threshold",),
    "of_last": ("threshold",),
    "farm_coverage": ("yield", "revenue"),
    "harvest_price_exclusion": ("revenue",),
}


class AreaTerms(Params):
    """The keys of an area plan, all of which need yields."""

    plan: Literal["threshold", "yield", "revenue"] = "threshold"
    coverage: Positive | None = None
    """The trigger, as a share of the expected yield or revenue."""
    best: YearCount = 5
    of_last: YearCount = 7
    farm_coverage: Level | None = None
    """That of the farm's own policy. The cover is then the band above it."""
    harvest_price_exclusion: bool = False
    protection_factor: Positive = 1.0
    sum_insured: PositiveByZone | None = None
    trigger_decimals: Decimals | None = None
    factor_decimals: Decimals | None = None
    protection_decimals: Decimals | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for key, plans in _PLANS_OF.items():
            if self._is_given(key) and self.plan not in plans:
                wanted = " or ".join(f'"{plan}"' for plan in plans)
                raise ValueError(f"{key} is for plan = {wanted}. Change the plan, or remove it.")
        if self.best > self.of_last:
            raise ValueError(f"best is {self.best}, but of_last only {self.of_last}. Lower it.")
        if self.trigger_share > 1:
            raise ValueError(f"coverage is {self.coverage:g}, but is a share. For 80%, write 0.8.")
        if self.trigger_share <= self.exit_share:
            raise ValueError(
                f"coverage is {self.trigger_share:g}, but the cover pays in full at "
                f"{self.exit_share:g}. Raise coverage above that."
            )
        if self.sum_insured is not None and self._is_given("protection_factor"):
            raise ValueError("sum_insured and protection_factor both set the most paid. Keep one.")
        return self

    def _is_given(self, key: str) -> bool:
        return getattr(self, key) != AreaTerms.model_fields[key].default

    @property
    def trigger_share(self) -> float:
        return self.coverage or (_BAND_TOP if self.farm_coverage else _USUAL_COVERAGE)

    @property
    def exit_share(self) -> float:
        return 0.0 if self.plan == "threshold" else self.farm_coverage or _LOSS_LIMIT

    @property
    def insured_share(self) -> float:
        """Of the expected crop's value."""
        if self.plan == "threshold":
            return self.trigger_share
        return self.trigger_share - self.farm_coverage if self.farm_coverage else 1.0

    def expected_yields(self, years: Ints, yields: Floats, trend: Floats, at: Ints) -> Floats:
        """What one zone's trigger is a share of in the years `at`, for which `trend` is given.

        A year with too few yields before it takes the first ones on record.
        """
        if self.plan != "threshold":
            return trend
        known = ~np.isnan(yields)
        count = min(self.of_last, int(known.sum()))
        runs = np.lib.stride_tricks.sliding_window_view(yields[known], count)
        means = np.sort(runs, axis=1)[:, -self.best :].mean(axis=1)
        return means[np.maximum(np.searchsorted(years[known], at) - count, 0)]


class AreaYield(DesignMethod, AreaTerms):
    """Pays on the zone's measured yield. With ready losses, it pays the worst fifth's excess."""

    method: Literal["area-yield"] = "area-yield"

    @property
    def basis(self) -> Literal["yield"]:
        return "yield"

    def holds_terms_in(self, scenarios: Scenarios) -> bool:
        """A plan's own formula pays its sum insured, and `max_premium` scales that down."""
        return self.has_programme if scenarios.expected is None else self.premium_rate is not None

    def check(self, scenarios: Scenarios) -> None:
        if scenarios.expected is not None:
            in_every_zone(self.sum_insured, scenarios.zones, "it", "sum_insured")
        elif self.premium_rate and not (self.sum_insured or self.max_payout):
            raise InputError("premium_rate is a share of the sum insured. Add sum_insured.")
        elif given := [
            k for k in AreaTerms.model_fields if k != "sum_insured" and self._is_given(k)
        ]:
            raise InputError(
                f"{given[0]} needs each zone's yields, and there are only losses. Give [yields], "
                "or remove the key."
            )

    def fit(self, scenarios: Scenarios, seed: int) -> Fit:
        self.check(scenarios)
        if scenarios.expected is None:
            scenarios = replace(scenarios, weather=scenarios.losses[..., None])
            formula, why = self._on_losses(scenarios), "its losses never pass their usual level"
            warnings = [
                "Ready losses have no yield to set a threshold on, so it pays the part of each "
                f"zone's loss above that of one year in {1 / _PAYS_ON_LOSSES:g}."
            ]
        else:
            formula = self._on_yields(scenarios, scenarios.expected)
            why, warnings = "its trigger or its sum insured comes to nothing", []
        if self.plan == "revenue":
            warnings.append(
                "It insures revenue, but is scored against losses of yield at a fixed price, so "
                "what it pays for a fall in price counts as noise."
            )
        price = self.price(formula(scenarios.weather), scenarios)
        fit = Fit(formula, price, why, warnings=warnings)
        if scenarios.expected is None:
            return fit
        nothing = np.zeros((len(scenarios.zones), 1))  # No yield, price or revenue is less.
        ends = Interval(nothing, nothing + np.inf)
        paying = [formula.legs[0].name]
        usual = self._usual(scenarios.expected)  # As with `coverage`, no trigger is above it.
        leeway = Leeway(paying, paying, is_written=True, weighs_losses=False, mildest=usual)
        if self.trigger_decimals is not None:
            leeway = replace(leeway, least_step=10.0**-self.trigger_decimals)
        return replace(fit, bounds={leg.name: ends for leg in formula.legs}, leeway=leeway)

    def _on_losses(self, scenarios: Scenarios) -> Formula:
        strikes = np.array(
            [
                var(row[known], 1 - _PAYS_ON_LOSSES, scenarios.weights[known])
                for row, known in zip(scenarios.losses, ~np.isnan(scenarios.losses), strict=True)
            ]
        )
        ones = np.ones_like(strikes)
        terms = LayerTerms(ones, np.maximum(strikes, 0.0), self.caps(scenarios))
        reached = np.nanmax(scenarios.losses, axis=1) > terms.strike
        return Formula.single(Index(0 * ones, ones[:, None]), terms.only(reached))

    def _on_yields(self, scenarios: Scenarios, expected: Expected) -> Formula:
        value = expected.yields * expected.price
        protection = in_every_zone(self.sum_insured, scenarios.zones, "it", "sum_insured")
        if self.sum_insured is None:
            protection = value * self.insured_share * self.protection_factor
        protection = _rounded(protection, self.protection_decimals)

        usual = self._usual(expected)
        trigger = _rounded(self.trigger_share * usual, self.trigger_decimals)
        width = trigger - self.exit_share * usual
        covered = (width > 0) & (protection > 0)
        width, protection = np.where(covered, [width, protection], 1.0)
        terms = LayerTerms(-protection / width, trigger, protection).only(covered)

        derive, weights = self._index(expected)
        index = Index(np.zeros_like(value), np.tile(weights, (value.size, 1)))
        formula = replace(Formula.single(index, terms, derive), stated_sum=protection)
        if self.factor_decimals is not None:
            steps = [ZoneLimits(cap=x, factor_decimals=self.factor_decimals) for x in protection]
            formula = replace(formula, total_limits=Limits.of([*steps]))
        if self.plan == "revenue" and not self.harvest_price_exclusion:
            formula = self._with_price_rise(formula, expected.projected_price)
        if self.max_payout is None:
            return formula
        return formula.scaled(np.minimum(self.max_payout / np.where(covered, formula.most, 1), 1))

    def _usual(self, expected: Expected) -> Floats:
        """(zone,): the index that the trigger is a share of."""
        return expected.yields * (expected.price if self.plan == "revenue" else 1.0)

    def _index(self, expected: Expected) -> tuple[Derivation, list[float]]:
        """The yield, or its value at the harvest price as far as that counts.

        Where protection rises with the price, so does the trigger. The payment factor is then the
        same as with a fixed trigger and a price that counts only up to the projected one.
        """
        if self.plan != "revenue":
            return Derivation(), [1.0]
        highest = expected.projected_price * (_HIGHEST_PRICE if self.harvest_price_exclusion else 1)
        terms: dict[str, Term] = {
            "revenue": Product(of=(YIELD, HARVEST_PRICE)),
            "price not counted": Hinge(kind="above", of=HARVEST_PRICE, knot=highest),
            "revenue not counted": Product(of=(YIELD, "price not counted")),
        }
        in_money = expected.price / expected.projected_price
        return Derivation((YIELD, HARVEST_PRICE), terms), [0.0, 0.0, in_money, 0.0, -in_money]

    def _with_price_rise(self, formula: Formula, projected: float) -> Formula:
        (leg,), protection = formula.legs, formula.cap
        weights = np.zeros_like(leg.index.weights)
        weights[:, 1] = 1.0
        rise = LayerTerms(
            protection / projected,
            np.full_like(protection, projected),
            (_HIGHEST_PRICE - 1) * protection,
        ).only(formula.covered)
        limits = None
        if self.protection_decimals is not None:
            limits = Limits.of([ZoneLimits(decimals=self.protection_decimals)] * protection.size)
        return replace(
            formula,
            legs=(leg, Leg(PRICE_RISE, Index(leg.index.intercept, weights), (rise,))),
            limits={PRICE_RISE: limits} if limits else {},
            raised_by=PRICE_RISE,
        )


def _rounded(values: Floats, decimals: int | None) -> Floats:
    return rounded(values[:, None], np.full(values.size, decimals, float))[:, 0]
