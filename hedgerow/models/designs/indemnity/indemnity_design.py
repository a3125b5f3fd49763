"""What `variance-socp` and `layering` share: the loss covered, the premium and the formula."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hedgerow.errors import SolverError
from hedgerow.models.arrays import Floats, expectation
from hedgerow.models.contracts.payout import Formula, Index, LayerTerms, Leg
from hedgerow.models.designs.indemnity.answers import OfferMeans, Simplifying
from hedgerow.models.designs.indemnity.schedule import IndemnitySchedule
from hedgerow.models.designs.indices import IndexChoice
from hedgerow.models.designs.two_stage import AUTO, TwoStageDesign
from hedgerow.models.params import NonNegative
from hedgerow.models.pricing.premium import Price
from hedgerow.models.risk.distortions import Distortion
from hedgerow.models.scenarios import Scenarios

_MAX_ROUNDS = 12


def _is_a_table(given: Any) -> Any:
    if not isinstance(given, Mapping | Distortion):
        raise ValueError(
            f'{given!r} is not a table. Write it like {{ distortion = "cvar", level = 0.9 }}.'
        )
    return given


class Principle(Distortion):
    """premium = (1 + loading) x the distorted mean of the payout."""

    loading: NonNegative | None = None
    """The design's own `loading` where not given."""


Risk = Annotated[Distortion, BeforeValidator(_is_a_table)]


@dataclass(frozen=True)
class Offer:
    """One zone's simplified schedule, and what it achieves."""

    schedule: IndemnitySchedule
    premium: float
    """By the premium principle, with expenses but before any charge for capital."""
    objective: float
    optimum: float
    """The objective before simplifying."""
    uninsured: float


class IndemnityDesign(IndexChoice, TwoStageDesign):
    """A schedule for each zone that pays on the positive part of a measured or predicted loss."""

    cover: Literal["index", "loss", "portfolio"] = "index"
    on: str | None = None
    """The design whose total payout a portfolio cover reinsures."""
    premium: Annotated[Principle, BeforeValidator(_is_a_table)] = Principle(distortion="mean")
    max_layers: int = Field(default=3, ge=1, le=20)

    @model_validator(mode="after")
    def _keys_suit_the_cover(self) -> Self:
        if self.cover == "portfolio" and self.on is None:
            raise ValueError('cover = "portfolio" needs on, the name of the design to reinsure.')
        if self.cover != "portfolio" and self.on is not None:
            raise ValueError('on applies only to cover = "portfolio". Set that, or remove on.')
        for key, field in IndexChoice.model_fields.items():
            if self.cover != "index" and getattr(self, key) != field.default:
                raise ValueError(f'{key} applies only to cover = "index". Remove one of the two.')
        return self

    @property
    def basis(self) -> Literal["weather", "loss", "portfolio"]:
        return "weather" if self.cover == "index" else self.cover

    @property
    def underlying(self) -> str | None:
        return self.on

    @property
    def weighs_premium(self) -> bool:
        return True

    def rates(self, survival: Floats) -> Floats:
        """The premium, with expenses, for a unit that is paid with each probability."""
        loading = self.loading if self.premium.loading is None else self.premium.loading
        return (1 + loading) / (1 - self.expenses) * self.premium(survival)

    def covered_loss(self, scenarios: Scenarios, seed: int) -> Index:
        """The index that the schedule pays on, in the unit of the losses."""
        if self.cover != "index":
            return Index(np.zeros(len(scenarios.zones)), np.ones((len(scenarios.zones), 1)))
        index = self.fit_index(scenarios, seed)
        if self.index == AUTO:
            return replace(index, intercept=expectation(scenarios.losses, scenarios.weights))
        is_a_reading = not index.intercept.any() and np.isin(index.weights, (0, 1)).all()
        return _in_money(index, scenarios) if is_a_reading else index

    def sell(
        self,
        index: Index,
        scenarios: Scenarios,
        offers_within: Callable[[Floats], list[Offer]],
    ) -> tuple[list[Offer], Formula, Price]:
        """Price the offers that `offers_within` makes for each zone's budget.

        The charge for capital rests on all zones' cover. Where it takes a premium past
        its limit, that zone's budget is cut, more boldly each time, and all are solved again.
        """
        max_premium = self.premium_limits(scenarios)
        budgets = max_premium.copy()
        for attempt in range(_MAX_ROUNDS):
            offers = offers_within(budgets)
            formula = _formula(index, [offer.schedule for offer in offers], self.caps(scenarios))
            own = np.array([offer.premium for offer in offers])
            price = self.price(formula(scenarios.weather), scenarios)
            price = replace(price, loading=(1 - self.expenses) * own - price.burn_cost)
            over = formula.covered & (price.premium > max_premium * (1 + 1e-12))
            if self.premium_rate or not over.any():  # A later step meets a rate.
                return offers, formula, price
            cut = 0.999 * max_premium[over] / price.premium[over]
            budgets[over] = own[over] * cut ** (1 + attempt / 2)
        raise SolverError(
            f"The charge for capital keeps the premium above {self.premium_limit:g}. "
            "Raise that limit, or lower capital_cost."
        )

    def underpriced(self, price: Price) -> list[str]:
        """A warning where the premium principle does not even charge the expected payout."""
        if not (short := int((price.loading < -1e-9 * price.burn_cost).sum())):
            return []
        return [
            f"In {short} zones the {self.premium.distortion} premium is below the expected payout. "
            "Raise the loading, or choose a concave distortion for the premium."
        ]


def typical_zone(offers: Sequence[Offer]) -> int:
    """Of the zones with cover, the one whose uninsured risk is the median."""
    zones = [z for z, offer in enumerate(offers) if len(offer.schedule)] or range(len(offers))
    return sorted(zones, key=lambda z: offers[z].uninsured)[len(zones) // 2]


def summary(offers: Sequence[Offer]) -> OfferMeans:
    """The objective with and without cover, and what simplifying cost, as means over zones."""
    objective, optimum, uninsured = np.mean(
        [(offer.objective, offer.optimum, offer.uninsured) for offer in offers], axis=0
    ).tolist()
    return {
        "objective": objective,
        "uninsured": uninsured,
        "simplifying": simplifying(objective, optimum, uninsured),
    }


def simplifying(objective: float, optimum: float, uninsured: float) -> Simplifying:
    """The rise in the objective, and its share of all that the optimum gains."""
    cost, gain = max(objective - optimum, 0.0), uninsured - optimum
    return {"cost": cost, "share_of_gain": cost / gain if gain > 0 else 0.0}


def _in_money(reading: Index, scenarios: Scenarios) -> Index:
    """Each zone's least-squares line from one reading to its loss."""
    values = np.where(scenarios.known, reading(scenarios.weather), np.nan)
    losses = np.where(scenarios.known, scenarios.losses, np.nan)
    centre, usual = (expectation(x, scenarios.weights) for x in (values, losses))
    anomaly = values - centre[:, None]
    variance = expectation(anomaly**2, scenarios.weights)
    varies = variance > (1e-12 * centre) ** 2
    slope = expectation(anomaly * losses, scenarios.weights) / np.where(varies, variance, np.inf)
    return Index(usual - slope * centre, reading.weights * slope[:, None])


def _formula(index: Index, schedules: Sequence[IndemnitySchedule], caps: Floats) -> Formula:
    layers = np.zeros((max(1, *map(len, schedules)), 3, len(schedules)))
    for z, schedule in enumerate(schedules):
        terms = [schedule.shares, schedule.starts, schedule.limits]
        layers[: len(schedule), :, z] = np.column_stack(terms)
    return Formula((Leg("loss", index, tuple(LayerTerms(*layer) for layer in layers)),), caps)
