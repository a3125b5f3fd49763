"""What every design method takes and returns."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeInt

from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.payout import Formula, KnownIndices
from hedgerow.models.exhibits.panels import Panel, Section
from hedgerow.models.params import Level, Positive
from hedgerow.models.pricing.forecast import Forecaster, Indices
from hedgerow.models.pricing.premium import Price, Pricing
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.weather.readings import Monthly, Reading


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
    known: KnownIndices | None = None
    """The indices that the method has worked out already."""

    def indices(self, weather: Floats) -> Indices:
        if self.known and self.known.serve(self.formula):
            return self.known(weather)
        return self.formula.indices(weather)


class DesignMethod(Pricing):
    """The keys of a `[[design]]` or a problem file. Each method is a subclass."""

    method: str
    name: str = ""
    seed: NonNegativeInt | None = None
    """The study's where not given."""
    max_payout: Positive | None = None
    max_premium: Positive | None = None
    max_frequency: Level | None = None
    """The largest share of seasons in which a zone may be paid."""
    drift: Literal["full", "shrunk"] | None = None
    """How much of each reading's drift is carried forward. If not given, the fit carries it all,
    and the price has a rule of its own."""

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

    @property
    def is_written(self) -> bool:
        """Whether its terms are all given, so that past seasons cannot flatter them."""
        return False

    def forecaster(
        self,
        indices_of: Callable[[Floats], Indices],
        harm: Callable[[Indices], Floats],
        unseen: Mapping[str, Floats],
    ) -> Forecaster:
        """How this design's keys have its indices forecast for the cover year."""
        named_drift = self.drift is not None
        return Forecaster(
            indices_of, harm, not self.is_written, unseen, self.drift_credit, named_drift
        )

    def capital_credit(self, scenarios: Scenarios) -> float | None:
        """What is taken off the portfolio's CVaR to give its capital; None for its mean."""
        return None

    def for_refits(self, fit: Fit) -> "DesignMethod":
        """This design as it is refitted for out-of-fold payouts; a method may make it cheaper."""
        return self

    def wanted_readings(self) -> list[Reading]:
        """Readings that this design defines itself, and that no other design is shown."""
        return []

    def monthly_readings(self) -> list[Monthly]:
        """Readings that it is shown beside the shared ones, as far as the weather allows."""
        return []

    @classmethod
    def panels(cls, details: Any, contract: Contract, unit: str) -> list[tuple[Section, Panel]]:
        """What the report shows of the final fit's `details`, beyond the standard sections."""
        return []

    def caps(self, scenarios: Scenarios) -> Floats:
        """Each zone's largest payout: `max_payout`, or else all that the zone can lose."""
        if self.max_payout is None:
            return scenarios.exposure
        return np.full(len(scenarios.zones), self.max_payout)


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
