"""From payouts by scenario to a premium for each zone."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from hedgerow.errors import InputError, suggestion
from hedgerow.models.arrays import Floats, expectation
from hedgerow.models.by_zone import in_every_zone
from hedgerow.models.params import Level, NonNegative, Params, Positive
from hedgerow.models.risk.tails import cvar, tail_weights
from hedgerow.models.scenarios import Scenarios

Burn = Literal["fitted", "out-of-fold", "distribution", "law"]
FROM_DISTRIBUTION = ("distribution", "law")
"""Two names for one rule. The second is that of earlier releases."""
Credibility = Annotated[float, Field(ge=0, le=1)] | Literal["estimated"]


@dataclass(frozen=True)
class Price:
    """The parts of each zone's premium, each of shape (zone,), and the portfolio's capital."""

    burn_cost: Floats
    loading: Floats
    capital_charge: Floats
    capital: float
    expense_share: float = 0.0
    uncertainty: Floats | float = 0.0
    risk_charge: Floats | float = 0.0
    top_up: Floats | float = 0.0

    @property
    def premium(self) -> Floats:
        technical = self.burn_cost + self.loading + self.capital_charge
        added = self.uncertainty + self.risk_charge + self.top_up
        return (technical + added) / (1 - self.expense_share)

    @property
    def expenses(self) -> Floats:
        return self.expense_share * self.premium


class Pricing(Params):
    """The keys of `[pricing]`. With `loading` alone, premium = (1 + loading) x burn cost."""

    loading: NonNegative = 0.0
    capital_cost: NonNegative = 0.0
    capital_level: Level = 0.99
    capital_share: Literal["equal", "tail"] | dict[str, Positive] = "equal"
    """A table gives each zone's riskiness, of which only the ratios matter."""
    sizes: dict[str, Positive] = {}
    """Units insured in each zone (s_z); 1 where not given."""
    expenses: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """As a share of the premium."""
    subsidy: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The share of the premium that someone other than the farmer pays."""
    max_farmer_rate: Level | None = None
    """The most that the farmer pays, as a share of the sum insured. A subsidy pays the rest."""
    min_rate: Level | None = None
    """The least premium, as a share of the sum insured."""
    confidence: Annotated[float, Field(ge=0.5, lt=1)] | None = None
    """Load the burn cost up to the level that the true one is below with this probability."""
    missing_share: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Of the weather behind the seasons that are priced, which widens their standard error."""
    return_on_risk: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Charged on the probable maximum loss, less the expected payout."""
    pml_period: Annotated[float, Field(ge=2, le=1000)] = 100.0
    """The return period of the probable maximum loss, in years."""
    burn: Burn = "fitted"
    """Which payouts the burn cost averages."""
    drift_credit: bool = False
    """Whether drift that lowers payouts may lower the price."""
    credibility: Credibility = 1.0
    """The weight of a zone's own burn cost against the region's."""

    @property
    def markup(self) -> float:
        """The premium for each unit of expected payout, capital aside."""
        return (1 + self.loading) / (1 - self.expenses)

    def check_sizes(self, zones: Collection[str]) -> None:
        if unknown := sorted(self.sizes.keys() - set(zones)):
            zone = unknown[0]
            raise InputError(f"sizes names {zone!r}, which is no zone. {suggestion(zone, zones)}")

    def zone_sizes(self, scenarios: Scenarios) -> Floats:
        return np.array([self.sizes.get(zone, 1.0) for zone in scenarios.zones])

    def capital_shares(self, scenarios: Scenarios) -> Floats:
        """beta_z, the share of the capital that a unit in each zone pays for.

        `tail` follows the zone's excess loss in the portfolio's worst scenarios. It rests on
        losses, not payouts, so that it is fixed before the terms are chosen.
        """
        sizes = self.zone_sizes(scenarios)
        shares = np.ones_like(sizes)
        if isinstance(self.capital_share, dict):
            shares = in_every_zone(self.capital_share, scenarios.zones, "it", "capital_share")
        elif self.capital_share == "tail":
            usual = expectation(scenarios.losses, scenarios.weights)
            excess = np.nan_to_num(scenarios.losses - usual[:, None])
            tail = tail_weights(sizes @ excess, scenarios.weights, self.capital_level)
            contribution = np.maximum(excess @ tail, 0.0)
            shares = contribution if contribution.any() else shares
        return shares / (sizes @ shares)

    def price(
        self,
        payouts: Floats,
        scenarios: Scenarios,
        offset: float | None = None,
        weights: Floats | None = None,
    ) -> Price:
        """Price (zone, scenario) payouts, by default at the scenarios' own weights.

        Capital is the CVaR of the portfolio's payout less `offset`, by default its mean.
        """
        sizes = self.zone_sizes(scenarios)
        weights = scenarios.weights if weights is None else weights
        burn_cost = expectation(payouts, weights)
        tail = cvar(sizes @ np.nan_to_num(payouts), self.capital_level, weights)
        capital = max(tail - (float(sizes @ burn_cost) if offset is None else offset), 0.0)
        charge = self.capital_cost * capital * self.capital_shares(scenarios)
        return Price(burn_cost, self.loading * burn_cost, charge, capital, self.expenses)

    def with_charges(
        self, price: Price, error: Floats, maximum: Floats | None, insured: Floats
    ) -> Price:
        """`price` with the loadings that follow from the final terms.

        By zone, `error` is the burn cost's standard error, `maximum` the probable maximum loss,
        and `insured` the sum insured, which is 0 where there is no cover.
        """
        for key in ("min_rate", "max_farmer_rate"):
            if getattr(self, key) and np.isinf(insured).any():
                raise InputError(f"{key} is a share of the sum insured. Give sum_insured.")
        uncertainty = ndtri(self.confidence or 0.5) * error * (insured > 0)
        price = replace(price, uncertainty=uncertainty)
        if maximum is not None:
            at_risk = np.maximum(maximum - price.burn_cost - uncertainty, 0.0)
            price = replace(price, risk_charge=self.return_on_risk * at_risk)
        if self.min_rate:
            short = np.maximum(self.min_rate * insured - price.premium, 0.0)
            price = replace(price, top_up=(1 - self.expenses) * short)
        return price

    def subsidies(self, premium: Floats, insured: Floats) -> Floats:
        """(zone,): the part of each premium that the farmer does not pay."""
        if self.max_farmer_rate is None:
            return self.subsidy * premium
        return np.maximum(self.subsidy * premium, premium - self.max_farmer_rate * insured)
