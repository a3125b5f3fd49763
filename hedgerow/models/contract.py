"""A contract as it is stored: plain numbers from which its payout formula is rebuilt."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hedgerow.models.arrays import Floats
from hedgerow.models.design import Fit
from hedgerow.models.params import NonNegative, Params, Positive
from hedgerow.models.payout import Formula, Index, Leg, Terms
from hedgerow.models.readings import WeatherSpec
from hedgerow.models.scenarios import Scenarios

FORMAT = "hedgerow-contract"
FORMAT_VERSION = 1


class Layer(Params):
    """Pays `tick` for each unit that the index is past `strike`, up to `cap`.

    Without a tick it is a step, which pays the whole cap.
    """

    pays: Literal["above", "below"]
    strike: float
    tick: Positive | None
    cap: Positive | None

    @model_validator(mode="after")
    def _is_finite(self) -> Self:
        if self.tick is None and self.cap is None:
            raise ValueError("a layer needs a tick or a cap.")
        return self


class ZoneIndex(Params):
    """intercept + the sum of weight x reading, and the layers that pay on it."""

    intercept: float
    weights: dict[str, float]
    layers: list[Layer]


class ZonePrice(Params):
    """The premium for one unit insured, and its parts."""

    premium: NonNegative = 0.0
    burn_cost: NonNegative = 0.0
    loading: NonNegative = 0.0
    capital_charge: NonNegative = 0.0


class ZoneCover(Params):
    """One zone's terms. It is paid the sum of all its layers, up to `cap`."""

    indices: dict[str, ZoneIndex]
    cap: Positive | None
    price: ZonePrice
    no_cover: str | None = None
    """Why the zone has no layers."""


class Contract(Params):
    """Everything that settlement needs besides the weather."""

    format: Literal["hedgerow-contract"] = "hedgerow-contract"
    format_version: Literal[1] = 1
    study: str
    design: str
    method: str
    cover_year: int
    fitted_years: tuple[int, int]
    unit: str
    weather: WeatherSpec
    zones: dict[str, ZoneCover] = Field(min_length=1)

    @model_validator(mode="after")
    def _weights_have_readings(self) -> Self:
        known = set(self.readings)
        for zone, cover in self.zones.items():
            for index in cover.indices.values():
                if unknown := index.weights.keys() - known:
                    raise ValueError(f"zone {zone} weighs {min(unknown)!r}, which is no reading.")
        return self

    @property
    def readings(self) -> list[str]:
        return [reading.name for reading in self.weather.readings]

    def formula(self) -> Formula:
        """The payout function, over `zones` and `readings` in their order."""
        covers = list(self.zones.values())
        names = dict.fromkeys(name for cover in covers for name in cover.indices)
        legs = [_leg(name, covers, self.readings) for name in names]
        return Formula(tuple(legs), np.array([cover.cap or np.inf for cover in covers]))

    def pays_in(self, scenarios: Scenarios) -> Floats:
        """(zone, scenario) payouts, for scenarios of some of this contract's zones."""
        ours = self.model_copy(update={"zones": {z: self.zones[z] for z in scenarios.zones}})
        columns = [scenarios.readings.index(name) for name in self.readings]
        return ours.formula()(scenarios.weather[..., columns])


def zone_covers(fit: Fit, zones: Sequence[str], readings: Sequence[str]) -> dict[str, ZoneCover]:
    """Write down a fit. A zone without cover pays no premium."""
    covered, price, premium = fit.formula.covered, fit.price, fit.price.premium
    covers = {}
    for z, zone in enumerate(zones):
        parts = ZonePrice()
        if covered[z]:
            parts = ZonePrice(
                premium=premium[z],
                burn_cost=price.burn_cost[z],
                loading=price.loading[z],
                capital_charge=price.capital_charge[z],
            )
        covers[zone] = ZoneCover(
            indices={leg.name: _zone_index(leg, z, readings) for leg in fit.formula.legs},
            cap=_finite(fit.formula.cap[z]),
            price=parts,
            no_cover=None if covered[z] else fit.why_no_cover,
        )
    return covers


def _finite(amount: float) -> float | None:
    return float(amount) if np.isfinite(amount) else None


def _zone_index(leg: Leg, z: int, readings: Sequence[str]) -> ZoneIndex:
    layers = [
        Layer(
            pays="above" if terms.tick[z] > 0 else "below",
            strike=terms.strike[z],
            tick=_finite(abs(terms.tick[z])),
            cap=_finite(terms.cap[z]),
        )
        for terms in leg.layers
        if terms.tick[z]
    ]
    weights = zip(readings, leg.index.weights[z].tolist(), strict=True)
    return ZoneIndex(
        intercept=leg.index.intercept[z],
        weights={name: weight for name, weight in weights if weight},
        layers=layers,
    )


def _leg(name: str, covers: Sequence[ZoneCover], readings: Sequence[str]) -> Leg:
    absent = ZoneIndex(intercept=0.0, weights={}, layers=[])
    indices = [cover.indices.get(name, absent) for cover in covers]
    weights = np.array([[index.weights.get(r, 0.0) for r in readings] for index in indices])
    terms = np.zeros((max(1, *(len(index.layers) for index in indices)), 3, len(covers)))
    for z, index in enumerate(indices):
        for k, layer in enumerate(index.layers):
            sign = 1 if layer.pays == "above" else -1
            terms[k, :, z] = sign * (layer.tick or np.inf), layer.strike, layer.cap or np.inf
    intercept = np.array([index.intercept for index in indices])
    return Leg(name, Index(intercept, weights), tuple(Terms(*layer) for layer in terms))
