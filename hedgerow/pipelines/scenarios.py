"""Turn the past into weighted scenarios for a cover year."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hedgerow.data.study import Study
from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.readings import WeatherSpec
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.trend import weather_drift
from hedgerow.pipelines.detrend import LossModel, fit_losses, restated_losses
from hedgerow.pipelines.panel import outcome_of, years_of


@dataclass(frozen=True)
class Training:
    """All that a design may know when it writes a contract for the years `cover`."""

    cover: range
    years: Ints
    """The past year behind each scenario."""
    scenarios: Scenarios
    loss_model: LossModel
    spec: WeatherSpec
    drift: Floats
    """(reading,): the yearly change that was taken out of the weather."""
    left_out: dict[str, str]
    """Zones that get no cover, with the reason."""


def past_of(panel: xr.Dataset, year: int) -> xr.Dataset:
    """A copy of the panel that ends before `year`. A fit is never handed more."""
    return panel.sel(year=slice(None, year - 1)).copy(deep=True).assign_attrs(notes=[])


def build_training(study: Study, past: xr.Dataset, cover: range, money_year: int) -> Training:
    """Detrend, and restate each past year to the first year of cover."""
    weather, enough = usable_weather(study, past)
    loss_model = fit_losses(study, past, cover, money_year)
    losses = restated_losses(study, loss_model, past, cover.start)
    enough = enough & losses.notnull().any("year")
    zones = past["zone"][enough].to_numpy().tolist()
    if not zones:
        raise InputError(
            f"{outcome_of(past).attrs['place']}: every yield before {cover.start} is 0."
        )
    weather = weather.sel(zone=zones, year=slice(years_of(losses)[0], None))
    weather = weather.isel(year=weather.notnull().all("reading").any("zone"))
    years = weather["year"].to_numpy()

    drift = weather_drift(years, weather.to_numpy()) * weather["remove_drift"].to_numpy()
    half_life = study.scenarios.half_life or np.inf
    scenarios = Scenarios(
        zones=tuple(zones),
        readings=tuple(weather["reading"].to_numpy().tolist()),
        losses=losses.sel(zone=zones, year=years).to_numpy(),
        weather=weather.to_numpy() + (cover.start - years)[:, None] * drift,
        weights=np.maximum(0.5 ** ((years[-1] - years) / half_life), 1e-9),
        exposure=loss_model.exposure(zones, cover.start),
        years=years,
    )
    why = f"fewer than {study.backtest.min_years} earlier years have both a loss and weather"
    return Training(
        cover=cover,
        years=years,
        scenarios=scenarios,
        loss_model=loss_model,
        spec=WeatherSpec.model_validate_json(past.attrs["weather_spec"]),
        drift=drift,
        left_out=dict.fromkeys(past["zone"][~enough].to_numpy().tolist(), why),
    )


def usable_weather(study: Study, past: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The readings with a long enough record, and which zones have enough years of them."""
    needed, outcome = study.backtest.min_years, outcome_of(past)
    known = past["weather"].notnull() & outcome.notnull()
    long_enough = (known.sum("year") >= needed).any("zone")
    kept = known.isel(reading=long_enough) if long_enough.any() else known
    counts = kept.all("reading").sum("year")
    if counts.max() < needed:
        raise InputError(
            f"{outcome.attrs['place']}: too few years. No zone has more than {int(counts.max())} "
            f"years with both a {outcome.name} and full weather before the first test year, and a "
            f"fit needs {needed}. Add years, set a later first_test_year, or lower min_years in "
            "[backtest]."
        )
    return past["weather"].isel(reading=long_enough), counts >= needed
