"""What every design method takes and returns."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from hedgerow.models.arrays import Floats, Interval, probabilities
from hedgerow.models.by_zone import PositiveByZone, ShareByZone, in_every_zone
from hedgerow.models.contracts.bounds import index_bounds
from hedgerow.models.contracts.payout import Formula, LayerTerms
from hedgerow.models.params import Level, Positive, Seed
from hedgerow.models.pricing.beyond_record import nearness
from hedgerow.models.pricing.forecast import Forecast, Forecaster, Indices
from hedgerow.models.pricing.premium import Price, Pricing
from hedgerow.models.risk.measures import RiskChoice
from hedgerow.models.risk.tails import tail_means
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.weather.readings import Monthly, Reading


@dataclass(frozen=True)
class Leeway:
    """Which of a method's terms may move to meet a programme's sum insured and rate."""

    strikes: Collection[str]
    exits: Collection[str]
    """Both by their legs' names."""
    scales_amounts: bool = False
    """Whether the method chose its amounts, which then rise to make a payout steeper."""
    is_written: bool = False
    """Whether the user wrote these terms, so that they move as little as they can, and never in
    silence."""
    weighs_losses: bool = True
    mildest: Floats | None = None
    """(zone,): an index that must pay nothing, where a strike may not go just anywhere."""
    least_step: float = 0.0
    """Levels that are printed are multiples of this power of ten."""
    reprint: Callable[[LayerTerms, Floats], LayerTerms] | None = None
    """A layer in round amounts that never pays less, with its levels on (zone,) steps."""
    details: Callable[[Formula], dict[str, Any]] = lambda _: {}
    """The method's figures that rest on the terms as they are sold."""

    @classmethod
    def of_all(cls, formula: Formula) -> Self:
        names = [leg.name for leg in formula.legs]
        return cls(names, names, scales_amounts=True)


@dataclass(frozen=True)
class Fit:
    """A method's answer for each zone of the scenarios."""

    formula: Formula
    price: Price
    why_no_cover: str
    """What to tell the zones where the formula never pays."""
    details: dict[str, Any] = field(default_factory=dict)
    """The method's own figures, ready for JSON."""
    warnings: list[str] = field(default_factory=list)
    out_of_fold: Floats | None = None
    """(zone, scenario) payouts by fits that did not see the scenario, if the method has them."""
    unseen_shifts: dict[str, Floats] = field(default_factory=dict)
    """Or else, by leg, what such fits would add to its (zone, scenario) index."""
    bounds: dict[str, Interval] = field(default_factory=dict)
    """By leg, the (zone, 1) ends of its index, once `bounded` has found them."""
    leeway: Leeway | None = None
    """None where all of the terms may move."""
    unmet: str = ""
    """Where no zone meets a programme's terms, which ones could be met."""

    def bounded(self, scenarios: Scenarios) -> "Fit":
        if self.bounds:
            return self
        return replace(self, bounds=index_bounds(self.formula, scenarios.ends))


class DesignMethod(Pricing):
    """The keys of a `[[design]]` or a problem file. Each method is a subclass."""

    method: str
    name: str = ""
    seed: Seed | None = None
    """The study's where not given."""
    max_payout: Positive | None = None
    max_premium: Positive | None = None
    sum_insured: PositiveByZone | None = None
    """What one unit is insured for. It is held, and bad enough weather pays all of it."""
    premium_rate: ShareByZone | None = None
    """The whole premium's share of the sum insured. The terms move until they cost this."""
    max_frequency: Level | None = None
    """The largest share of seasons in which a zone may be paid."""
    drift: Literal["full", "shrunk"] | None = None
    """How much of each reading's drift is carried forward. If not given, the fit carries it all,
    and the price has a rule of its own."""
    saw_test_years: bool = False
    """Whether these keys were chosen with the test years in view, which flatters the backtest."""

    own_limits: ClassVar[tuple[str, ...]] = ()
    """The method's keys that bind its own search alone."""

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        if self.sum_insured and self.max_payout and self.basis != "yield":
            raise ValueError("sum_insured and max_payout both set the most paid. Keep one.")
        if (rate := self.premium_rate) is None:
            return self
        if self.max_premium:
            raise ValueError("premium_rate and max_premium both set the premium. Keep one.")
        if not (self.sum_insured or self.max_payout or self.basis == "yield"):
            raise ValueError("premium_rate is a share of the sum insured. Add sum_insured.")
        if (least := min(rate.values(), default=1) if isinstance(rate, dict) else rate) < (
            self.min_rate or 0
        ):
            raise ValueError(f"premium_rate is {least:g}, which is under min_rate. Lower min_rate.")
        return self

    @abstractmethod
    def fit(self, scenarios: Scenarios, seed: int) -> Fit:
        """Choose and price the terms. Raises `InfeasibleError` where none meet the limits."""

    @property
    def basis(self) -> Literal["weather", "yield", "loss", "portfolio"]:
        """What the contract pays on.

        Off the weather, `fit` is handed scenarios whose one reading, "loss", is their loss: each
        zone's, or the total payout of the design that `underlying` names. On "yield" they hold
        the yields instead, where the study has any.
        """
        return "weather"

    @property
    def underlying(self) -> str | None:
        return None

    @property
    def premium_limit(self) -> float:
        """No zone is charged more, whatever its final burn cost."""
        return self.max_premium or np.inf

    def premium_limits(self, scenarios: Scenarios, insured: Floats | None = None) -> Floats:
        """(zone,): that limit, or what the rate comes to on `insured`, by default the caps."""
        if self.premium_rate is None:
            return np.full(len(scenarios.zones), self.premium_limit)
        rates = in_every_zone(self.premium_rate, scenarios.zones, "the design", "premium_rate")
        return rates * (self.caps(scenarios) if insured is None else insured)

    @property
    def has_programme(self) -> bool:
        """Whether its terms are moved to a stated sum insured or rate."""
        return self.sum_insured is not None or self.premium_rate is not None

    def holds_terms_in(self, scenarios: Scenarios) -> bool:
        """The same, for a method whose answer rests on what it is given to pay on."""
        return self.has_programme

    @property
    def overruled(self) -> list[str]:
        """Those of `own_limits` that the user gave."""
        fields = type(self).model_fields
        return [key for key in self.own_limits if getattr(self, key) != fields[key].default]

    def is_fitted(self, leg: str) -> bool:
        """Whether a leg's terms are chosen on past seasons, which then flatter them."""
        return True

    @property
    def weighs_premium(self) -> bool:
        """Whether the terms that `fit` chooses depend on what cover costs."""
        return False

    def fit_at(self, scenarios: Scenarios, seed: int, surcharge: float) -> Fit:
        """The fit where cover costs `surcharge` times what this method's search assumes."""
        return self.surcharged(surcharge).fit(scenarios, seed)

    def surcharged(self, surcharge: float) -> Self:
        dearer = {"expenses": 1 - (1 - self.expenses) / surcharge} if surcharge != 1 else {}
        return self.model_copy(update=dearer)

    @property
    def searches_on_forecast(self) -> bool:
        """Whether its search expects the payouts of the priced seasons, and not the fitted ones."""
        return False

    def searched_premium(self, price: Price) -> Floats:
        """The part of a premium that this method's search knows of."""
        return (price.burn_cost + price.loading) / (1 - self.expenses)

    def risks(self, net: Floats, scenarios: Scenarios) -> Floats | None:
        """What the method minimises, of (zone, scenario) net losses with NaN for gaps.

        It is (zone,), or (1,) where the zones are judged together. None if it minimises no risk.
        """
        return None

    @property
    def may_decline(self) -> bool:
        """Whether a zone gets no cover where that is better than the terms that were found."""
        return True

    def forecaster(
        self,
        indices_of: Callable[[Floats], Indices],
        harm: Callable[[Indices], Floats],
        unseen: Mapping[str, Floats],
        bounds: Mapping[str, Interval] | None = None,
    ) -> Forecaster:
        """How this design's keys have its indices forecast for the cover year."""
        rules = self.drift_credit, self.drift is not None
        return Forecaster(indices_of, harm, self.is_fitted, unseen, *rules, bounds or {})

    def forecast(self, fit: Fit, scenarios: Scenarios) -> Forecast:
        """The indices in the seasons that these terms are priced on."""
        formula, bounds = fit.formula, fit.bounded(scenarios).bounds
        unseen = fit.unseen_shifts if self.burn == "out-of-fold" else {}
        forecaster = self.forecaster(formula.indices, formula.paid_on, unseen, bounds)
        unread = {leg.name: (leg.index.weights != 0).sum(axis=1) == 0 for leg in formula.legs}
        return replace(forecaster, nearness=partial(nearness, formula), unread=unread)(scenarios)

    def capital_credit(self, scenarios: Scenarios) -> float | None:
        """What is taken off the portfolio's CVaR to give its capital; None for its mean."""
        return None

    def for_refits(self, fit: Fit) -> "DesignMethod":
        """This design as it is refitted for out-of-fold payouts; a method may make it cheaper."""
        return self

    def wanted_readings(self) -> list[Reading]:
        """Readings that this design defines itself, and that no other design is shown."""
        return []

    def unread_in(self) -> dict[str, list[str]]:
        """By reading of its own, the zones in which it has no use for it."""
        return {}

    def monthly_readings(self) -> list[Monthly]:
        """Readings that it is shown beside the shared ones, as far as the weather allows."""
        return []

    @property
    def read_roles(self) -> tuple[str, ...] | None:
        """Where it reads only some measured variables, the roles of which it takes the first that
        the weather has. Those that its derived variables are made from are read too."""
        return None

    def caps(self, scenarios: Scenarios) -> Floats:
        """Each zone's largest payout: the one that is stated, or else all that it can lose."""
        stated = [
            in_every_zone(given, scenarios.zones, "the design", key)
            for key in ("sum_insured", "max_payout")
            if (given := getattr(self, key)) is not None
        ]
        return np.min(stated, axis=0) if stated else scenarios.exposure


class PooledDesign(DesignMethod, RiskChoice):
    """A method that minimises one risk, of all zone-seasons together."""

    @property
    def weighs_premium(self) -> bool:
        return True

    def risks(self, net: Floats, scenarios: Scenarios) -> Floats:
        return pooled_risk(self, net, scenarios)


def pooled_risk(choice: RiskChoice, net: Floats, scenarios: Scenarios) -> Floats:
    """(1,): the chosen risk of all the known zone-seasons together."""
    known = ~np.isnan(net)
    chance = np.broadcast_to(scenarios.weights, known.shape)[known]
    return np.array([choice.measure_on(scenarios, known)(net[known], chance / chance.sum())])


def zone_cvars(net: Floats, scenarios: Scenarios, level: float) -> Floats:
    """(zone,), of each one's known seasons."""
    chance = probabilities(scenarios.weights, ~np.isnan(net))
    chance[~chance.any(axis=1)] = 1.0  # A zone with no known season has no risk.
    return tail_means(np.nan_to_num(net), chance, level)


def thin_tail(scenarios: Scenarios, level: float | None) -> list[str]:
    """A warning where the tail of losses beyond `level` is narrower than two scenarios."""
    weights = scenarios.weights[scenarios.known.any(axis=0)]
    if level is None or not weights.size or not is_thin(weights, level):
        return []
    return [
        f"At level {level:g} the tail holds fewer than two of the {weights.size} fitted years, "
        "so the terms rest on a single event. Lower the level, or add years."
    ]


def is_thin(weights: Floats, level: float) -> bool:
    effective_years = weights.sum() ** 2 / (weights**2).sum()
    return bool(effective_years * (1 - level) < 2 - 1e-9)
