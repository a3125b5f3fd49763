"""Read the weather of a study's climate models."""

import xarray as xr

from hedgerow.data.study import Study
from hedgerow.data.weather import contract_weather
from hedgerow.data.zones import match_zones
from hedgerow.errors import InputError, listing
from hedgerow.pipelines.panel import spec_of


def read_climates(study: Study, panel: xr.Dataset) -> dict[str, xr.DataArray]:
    """By name, (zone, year, reading) weather with the panel's readings."""
    spec = spec_of(panel)
    zones, climates = panel["zone"].to_numpy().tolist(), {}
    shapes = panel["shape"].dropna("zone") if "shape" in panel else None
    for source in study.climate:
        if source.name in climates:
            raise InputError(f"two [[climate]] tables are named {source.name!r}. Rename one.")
        weather = match_zones(contract_weather([source], spec, [], shapes), zones, "the study")
        whole = weather.notnull().all("reading").sum("year").reindex(zone=zones, fill_value=0)
        if short := whole["zone"][whole < study.backtest.min_years].to_numpy().tolist():
            raise InputError(
                f"{weather.attrs['place']}: the climate {source.name!r} has fewer than "
                f"{study.backtest.min_years} complete seasons for {listing(short)}. Add them."
            )
        climates[source.name] = weather
    return climates
