"""The keys of `agronomic`, and the strikes and amounts that it sets on a crop's stress."""

from dataclasses import replace
from typing import Literal, TypedDict

import numpy as np

from hedgerow.errors import suggestion
from hedgerow.models.arrays import Floats, expectation, probabilities
from hedgerow.models.contracts.payout import Formula, LayerTerms
from hedgerow.models.designs.agronomic.crops import CROPS, GENERAL, CropTraits, find_crop
from hedgerow.models.designs.agronomic.stress import crop_stress, heat_variable
from hedgerow.models.designs.base import DesignMethod, Fit, Leeway
from hedgerow.models.params import Level
from hedgerow.models.pricing.premium import Credibility
from hedgerow.models.risk.measures import Measure
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.weather.readings import Monthly

SUM_INSURED = 100.0
"""Where there are no losses and no stated sum, so that amounts read as percentages."""
EXIT = 3.0
"""From the strike to the exit, in the standard deviations of the zone's index."""
SHARE_OF_YIELD, SHARE_OF_SPREAD = 0.14, 0.7
"""What a unit of the index pays: of the expected yield times Ky, or of ready losses' spread."""


class Grounds(TypedDict):
    """What the index rests on."""

    crop: str
    perils: list[str]
    has_losses: bool


class Agronomic(DesignMethod):
    """Pays on a crop's stress in one season in so many. No loss moves its index or its strikes."""

    method: Literal["agronomic"] = "agronomic"
    crop: str | None = None
    frequency: Level = 1 / 3
    credibility: Credibility = "estimated"

    own_limits = ("frequency",)

    @property
    def traits(self) -> CropTraits:
        return find_crop(self.crop or "") or GENERAL

    def monthly_readings(self) -> list[Monthly]:
        derived = "water_deficit", "water_stress", "water_excess", heat_variable(self.traits)
        return [Monthly(), *(Monthly(variable=name) for name in derived)]

    @property
    def read_roles(self) -> tuple[str, ...]:
        return "rain", "greenness", "soil_moisture"

    def check(self, scenarios: Scenarios) -> None:
        crop_stress(scenarios, self.traits)

    def check_terms(self, scenarios: Scenarios) -> list[str]:
        """What had to be assumed."""
        notes = []
        if self.crop is not None and self.traits is GENERAL:
            hint = suggestion(self.crop.casefold(), [crop.name for crop in CROPS])
            notes.append(f"The crop {self.crop!r} is not known, so it gets a general curve. {hint}")
        if crop_stress(scenarios, self.traits).parts == ["heat stress"]:
            notes.append(
                "No rain, soil moisture or greenness is recognised: it pays on heat alone."
            )
        if not (self.max_payout or self.sum_insured) and np.isnan(scenarios.losses).all():
            notes.append(f"The sum insured is {SUM_INSURED:g}. Set sum_insured for another.")
        return notes

    def fit(self, scenarios: Scenarios, seed: int) -> Fit:
        stress, zeros = crop_stress(scenarios, self.traits), np.zeros(len(scenarios.zones))
        blank = Formula.single(stress.index, LayerTerms(zeros, zeros, zeros), stress.derive)
        # The strikes hang on the same forecast that will price them.
        forecast = self.forecaster(blank.indices, lambda x: x["index"], {})(scenarios)
        ahead, weights = forecast.indices["index"], forecast.weights
        usual = expectation(ahead, weights)
        deviation = np.sqrt(expectation((ahead - usual[:, None]) ** 2, weights))
        varies = deviation > 1e-6
        deviation = np.where(varies, deviation, 1.0)
        rarity = Measure("var", 1 - min(self.frequency, self.max_frequency or 1.0))
        strike = rarity.of_rows(np.nan_to_num(ahead), probabilities(weights, ~np.isnan(ahead)))

        tick = self._ticks(scenarios, deviation)
        cap = np.minimum(tick * EXIT * deviation, self.caps(scenarios))
        terms = LayerTerms(tick, strike, cap).only(varies)
        formula = Formula.single(stress.index, terms, stress.derive)
        has_losses = not np.isnan(scenarios.losses).all()
        return Fit(
            formula,
            self.price(formula(scenarios.weather), scenarios),
            "its weather puts the same stress on the crop in every season",
            dict(Grounds(crop=self.traits.name, perils=stress.parts, has_losses=has_losses)),
            self.check_terms(scenarios),
            leeway=replace(Leeway.of_all(formula), weighs_losses=False),
        )

    def _ticks(self, scenarios: Scenarios, deviation: Floats) -> Floats:
        """(zone,). Losses set the scale of the amounts, and nothing else."""
        losses = scenarios.losses
        if np.isfinite(scenarios.exposure).all():
            return SHARE_OF_YIELD * self.traits.ky * scenarios.exposure
        excess = losses - expectation(losses, scenarios.weights)[:, None]
        own = np.sqrt(expectation(excess**2, scenarios.weights))
        if (region := float(np.sqrt((own**2).mean()))) > 0:
            # Halfway, in ratio, to the region's, since a zone's own rests on few bad years.
            return SHARE_OF_SPREAD * np.sqrt(region * np.maximum(own, 0.05 * region))
        caps = self.caps(scenarios)
        return np.where(np.isfinite(caps), caps, SUM_INSURED) / (EXIT * deviation)
