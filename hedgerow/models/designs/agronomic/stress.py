"""A season's stress on a crop, from the weather alone."""

import re
from dataclasses import dataclass

import numpy as np

from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats, expectation
from hedgerow.models.contracts.derived import Derivation, Hinge, Sum, Term
from hedgerow.models.contracts.payout import Index
from hedgerow.models.designs.agronomic.crops import RICE, CropTraits
from hedgerow.models.scenarios import Scenarios

PEAK, WIDTH = 0.55, 0.25
"""Of the bell of sensitivity about flowering, as shares of the season."""
HEAT_WEIGHT = WET_WEIGHT = 0.5
LEAST_HEAT, LEAST_OVERFLOW = 20.0, 60.0
"""°C days and mm. A smaller spread is taken as this, so that what is harmless is not magnified."""
DRY = 0.35
"""Drought counts in full where this share of the demand for water is usually unmet."""
_LEAST_DRYNESS = 0.2
_LIMIT = 5.0
PERILS = {
    "water shortage": "The crop's need for water that rain and soil did not meet",
    "lack of rain": "Rain below normal",
    "dry soil": "Measured soil moisture below normal",
    "lack of greenness": "Greenness below normal",
    "heat stress": "Degree days above the temperature at which the crop suffers",
    "waterlogging": "What overflowed the soil, where that is far above normal",
}


def heat_variable(crop: CropTraits) -> str:
    return "heat" if crop.hot == 30 else f"heat_{crop.hot}"


@dataclass(frozen=True)
class Stress:
    """An index that rises with the loss. Its unit is the spread of a dry region's drought."""

    derive: Derivation
    index: Index
    parts: list[str]
    """The perils that it counts."""


@dataclass(frozen=True)
class _Months:
    """One variable's readings through the season."""

    names: list[str]
    values: Floats
    """(zone, scenario, month)"""
    progress: Floats
    """(month,): the share of the season that is over at its middle."""
    lengths: Floats

    @property
    def sensitivity(self) -> Floats:
        return np.exp(-0.5 * ((self.progress - PEAK) / WIDTH) ** 2)


@dataclass(frozen=True)
class _Anomaly:
    """A weighted sum of months, in the region's standard deviations from each zone's normal."""

    term: Sum
    normals: Floats
    values: Floats

    @classmethod
    def of(cls, months: _Months, weights: Floats, least_spread: float = 0.0) -> "_Anomaly":
        sums = months.values @ weights
        normals = np.nanmean(sums, axis=1)
        excess = sums - normals[:, None]
        scale = max(float(np.nanstd(excess)), least_spread, 1e-9 * np.abs(normals).max()) or 1.0
        weighed = dict(zip(months.names, (weights / scale).tolist(), strict=True))
        values = np.clip(excess / scale, -_LIMIT, _LIMIT)
        return cls(Sum(weights=weighed, limit=_LIMIT), normals / scale, values)


def crop_stress(scenarios: Scenarios, crop: CropTraits) -> Stress:
    """It reads no loss."""
    parts = _drought(scenarios, crop)
    weights = {name: HEAT_WEIGHT if name == "heat stress" else 1.0 for name in parts}
    drought = np.sum([weights[name] * part.values for name, part in parts.items()], axis=0)
    size = _dryness(scenarios, crop) / max(float(np.nanstd(drought)), 1.0)
    by_zone = {name: weight * size for name, weight in weights.items()}

    terms: dict[str, Term] = {name: part.term for name, part in parts.items()}
    normals = {name: part.normals for name, part in parts.items()}
    if crop is not RICE and (excess := _months(scenarios, "water_excess")):
        overflow = _Anomaly.of(excess, np.ones(len(excess.names)), LEAST_OVERFLOW)
        terms |= {"overflow": overflow.term}
        terms |= {"waterlogging": Hinge(kind="above", of="overflow", knot=1.0)}
        normals["overflow"] = overflow.normals
        by_zone["waterlogging"] = np.full(len(size), WET_WEIGHT)

    zeros = np.zeros(len(size))
    columns = [by_zone.get(name, zeros) for name in (*scenarios.readings, *terms)]
    derive = Derivation(scenarios.readings, terms, normals)
    return Stress(derive, Index(zeros, np.column_stack(columns)), list(by_zone))


def _drought(scenarios: Scenarios, crop: CropTraits) -> dict[str, _Anomaly]:
    """The best measure of water that the weather allows, and heat."""
    parts = {}
    if months := _months(scenarios, "water_deficit"):
        weights = months.sensitivity * crop.water_need(months.progress)
        parts["water shortage"] = _Anomaly.of(months, weights)
    elif months := _months(scenarios, "rain"):
        parts["lack of rain"] = _Anomaly.of(months, -months.sensitivity)
    elif months := _months(scenarios, "greenness"):
        parts["lack of greenness"] = _Anomaly.of(months, -months.sensitivity * months.lengths)
    elif months := _months(scenarios, "soil_moisture"):
        weights = months.sensitivity * crop.water_need(months.progress) * months.lengths
        parts["dry soil"] = _Anomaly.of(months, -weights)
    if months := _months(scenarios, heat_variable(crop)):
        parts["heat stress"] = _Anomaly.of(months, months.sensitivity, LEAST_HEAT)
    if not parts:
        variables = (scenarios.facts[n].variable for n in scenarios.readings if scenarios.facts)
        seen = listing(dict.fromkeys(variables) or scenarios.readings)
        raise InputError(
            "agronomic needs rain, a temperature, soil moisture or greenness, and recognises none "
            f"in {seen}. "
            'Say which is which in the study\'s [agronomy], as in rain = "its column".'
        )
    return parts


def _dryness(scenarios: Scenarios, crop: CropTraits) -> Floats:
    """(zone,), up to 1. Where a crop seldom lacks water, a dry year does it little harm."""
    if not (months := _months(scenarios, "water_stress")):
        return np.ones(len(scenarios.zones))
    weights = months.sensitivity * crop.water_need(months.progress) * months.lengths
    unmet = expectation(months.values @ weights / weights.sum(), scenarios.weights)
    return np.clip(unmet / DRY, _LEAST_DRYNESS, 1.0)


def _months(scenarios: Scenarios, wanted: str) -> _Months | None:
    """Of the variable with this role or name: its months, or else its one figure a season."""
    facts = {name: scenarios.facts[name] for name in scenarios.readings if scenarios.facts}
    own = {name: fact for name, fact in facts.items() if fact.role == wanted}
    if wanted not in ("rain", "soil_moisture", "greenness"):
        own = own or {name: fact for name, fact in facts.items() if fact.variable == wanted}
    for suffix in (r"_m\d\db?", "_season"):
        if names := [n for n, f in own.items() if re.fullmatch(re.escape(f.variable) + suffix, n)]:
            starts, ends = np.array([(own[name].start, own[name].end) for name in names]).T
            values = scenarios.weather[..., [scenarios.readings.index(name) for name in names]]
            season = max(fact.end for fact in facts.values())
            return _Months(names, values, (starts + ends) / 2 / season, ends - starts)
    return None
