"""Payouts from a contract and weather. The backtest and the burn table are settled here too."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.data.sources import WeatherSource
from hedgerow.data.weather import contract_weather
from hedgerow.data.zones import match_zones
from hedgerow.errors import InputError, listing
from hedgerow.models.contract import Contract

log = logging.getLogger(__name__)


def payouts(contract: Contract, weather: xr.DataArray) -> xr.DataArray:
    """(zone, year) payouts on (zone, year, reading) weather; NaN where a season is incomplete."""
    zones = np.array(list(contract.zones), object)
    readings = weather.sel(reading=contract.readings).reindex(zone=zones).to_numpy()
    paid = np.where(np.isnan(readings).any(axis=-1), np.nan, contract.formula()(readings))
    return xr.DataArray(paid, {"zone": zones, "year": weather["year"].to_numpy()}, name="payout")


def payout_table(paid: xr.DataArray) -> pd.DataFrame:
    """`zone, year, payout` for every complete season."""
    return paid.to_series().dropna().reset_index()


def settle_contract(
    contract: Contract, sources: Sequence[WeatherSource], year: int | None = None
) -> pd.DataFrame:
    """Settle every complete season in the weather, or only `year`."""
    notes: list[str] = []
    weather = contract_weather(sources, contract.weather, notes)
    place = weather.attrs["place"]
    weather = match_zones(weather, list(contract.zones), "the contract")
    if absent := sorted(contract.zones.keys() - set(weather["zone"].to_numpy())):
        notes.append(f"{place}: no weather, and so no settlement, for zones {listing(absent)}.")
    if year is not None:
        if year not in weather["year"]:
            years = weather["year"].to_numpy()
            raise InputError(
                f"{place}: there is no weather for the season of {year}, only for {years[0]} to "
                f"{years[-1]}. Add it, or choose another year."
            )
        weather = weather.sel(year=[year])
    paid = payouts(contract, weather)
    unsettled = paid.sel(zone=weather["zone"]).isnull().to_series()
    gaps = [
        f"zone {zone} in {season} lacks {_lacking(weather, zone, season)}"
        for zone, season in unsettled.index[unsettled][:3]
    ]
    if unsettled.all():
        raise InputError(
            f"{place}: no season is complete: {'; '.join(gaps)}. Add the missing weather."
        )
    if gaps:
        notes.append(
            f"{place}: {unsettled.sum()} incomplete seasons are not settled: {'; '.join(gaps)}"
            + ("; and more." if unsettled.sum() > 3 else ".")
        )
    for note in notes:
        log.warning(note)
    return payout_table(paid)


def _lacking(weather: xr.DataArray, zone: str, year: int) -> str:
    readings = weather.sel(zone=zone, year=year)
    return listing(readings["reading"][readings.isnull()].to_numpy(), 3) or "a neighbour's weather"
