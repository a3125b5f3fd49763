"""A study's weather before anything is estimated from it.

Normals, the choice of stations and a grid's usual cover rest on past seasons. They are all
estimated here, by one function that is told which seasons it may not see, so that each fold has
its own.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from hedgerow.data.weather.past import Past, gaps_in_the_past, on_record
from hedgerow.data.weather.stations import at_zones
from hedgerow.data.weather.supplies import (
    Supply,
    completed,
    fill_rule,
    merge,
    seasons_in,
    take_readings,
)
from hedgerow.data.weather.variables.roles import Recognised
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.weather.agronomy.variables import Role
from hedgerow.models.weather.feeds import Cells, Feed
from hedgerow.models.weather.normals import (
    FEWEST_SEASONS,
    monthly_normals,
    without_seasons,
)
from hedgerow.models.weather.periods import Series
from hedgerow.models.weather.readings import Season, WeatherSpec
from hedgerow.models.weather.reducers import DIGITS

_MOST_MISSING = 0.05


@dataclass(frozen=True)
class WeatherRecord:
    supplies: list[Supply]
    planned: WeatherSpec
    """The readings and sources, without what is estimated."""
    references: Mapping[str, tuple[int, int]]
    """By variable, the seasons of its normals, where the study fixes them."""
    roles: Mapping[Role, Recognised] = field(default_factory=dict)
    temperatures: Sequence[Recognised] = ()

    @property
    def needs_estimates(self) -> bool:
        """Whether any reading depends on other seasons than its own."""
        return (
            any(reading.rolling or reading.needs_reference for reading in self.planned.readings)
            or any(feed.fill == "normal" for feed in self.planned.sources)
            or any(supply.network and supply.network.chosen for supply in self.supplies)
            or any(supply.grid for supply in self.supplies)
        )

    def estimate(self, unseen: range) -> WeatherSpec:
        """The specification, with all that it estimates from all seasons but `unseen`."""
        season = self.planned.season
        covered = [_on_cover(each, _cells(each, unseen)) for each in self.supplies]
        seen = [_without(each, self.planned, unseen) for each in covered]
        feeds = [_feed(each, season) for each in seen]
        spec = self.planned.model_copy(update={"sources": feeds})
        series = replace(self, supplies=seen).series(spec)

        fill_normals = {
            name: monthly_normals(each, season, self._reference(name, each))
            for name, each in series.items()
            if (rule := fill_rule(spec.sources, name)) and rule.fill == "normal"
        }
        spec = spec.model_copy(update={"fill_normals": fill_normals})

        return Past(completed(series, spec), self.references).written_into(spec)

    def series(self, spec: WeatherSpec) -> dict[str, Series]:
        """By variable, for the study's zones and from the stations of `spec`, with their gaps."""
        return merge(list(map(_by_zone, self.supplies, spec.sources)), spec)

    def readings(self, spec: WeatherSpec) -> xr.DataArray:
        """(zone, year, reading) in every season, under a specification from `estimate`."""
        place = listing(supply.place for supply in self.supplies)
        return take_readings(completed(self.series(spec), spec), spec, place)

    def warmth(self, spec: WeatherSpec, readings: xr.DataArray) -> dict[str, xr.DataArray]:
        """What a trend in temperature is found from and acts by, if any is recognised.

        `temperatures` are each zone's seasonal means in °C, by `thermometer`, of those that `spec`
        reads. `per_degree` is what one degree more on every day adds to each of the (zone, year,
        reading) `readings`. For `temperature`, see `temperature_for`.
        """
        if not (found := [t for t in self.temperatures if t.variable in spec.measured_variables]):
            return {}
        series, like = self.series(spec), {"zone": readings["zone"], "year": readings["year"]}
        zones, years, means = like["zone"].to_numpy().tolist(), like["year"].to_numpy(), []
        for each in found:
            measured = series[each.variable].over(zones, series[each.variable].years)
            means.append(each.factor * _seasonal_means(measured, spec.season, years) + each.offset)
        for each in found:
            warmer = np.round(series[each.variable].values + 1 / each.factor, DIGITS)
            series[each.variable] = replace(series[each.variable], values=warmer)
        warmer = take_readings(completed(series, spec), spec, "").reindex(like).to_numpy()
        named = {"thermometer": [each.variable for each in found]}
        degree = json.dumps({each.variable: 1 / each.factor for each in found})
        every = xr.DataArray(np.stack(means, axis=-1), like | named, attrs={"degree": degree})
        per_degree = readings.copy(data=warmer - readings.to_numpy())
        return {"temperatures": every, "per_degree": per_degree} | temperature_for(every, spec)

    def check_normals(self, spec: WeatherSpec, notes: list[str]) -> None:
        """Refuse a reference that is too short, and note the zones that get no normal."""
        needed = [r.variable for r in spec.readings if r.needs_reference]
        series = (
            completed(self.series(spec), spec)
            if needed or spec.normals or spec.fill_normals
            else {}
        )
        short = {}
        for name in [*needed, *spec.fill_normals]:
            first, last = self._reference(name, series[name])
            years = seasons_in(series[name], spec.season)
            if (count := np.count_nonzero((years >= first) & (years <= last))) < FEWEST_SEASONS:
                short[name] = (
                    f"{name} has {count} reference seasons, and a normal needs {FEWEST_SEASONS}."
                )
        for name, lack in short.items():
            # A short column beside others, which no design need read, stops nothing.
            if name in needed or spec.fill_normals.keys() <= short.keys():
                raise InputError(f"{lack} Add earlier weather, or widen reference.")
            notes.append(f"{lack} Its gaps may stay unfilled.")
        for reading in spec.readings:
            if reading.rolling or reading.needs_reference:
                notes += gaps_in_the_past(reading, spec, series[reading.variable].zones)

    def _reference(self, name: str, series: Series) -> tuple[int, int]:
        """The study's own reference, or else every season that has a value."""
        return self.references.get(name) or on_record(series, self.planned.season)


def temperature_for(temperatures: xr.DataArray, spec: WeatherSpec) -> dict[str, xr.DataArray]:
    """`temperature`, the first that `spec` reads, whose trend is its warming; or else nothing.

    Its attribute `degree` has one degree Celsius in the unit of each that is read.
    """
    every = json.loads(temperatures.attrs["degree"])
    if not (read := {name: x for name, x in every.items() if name in spec.measured_variables}):
        return {}
    first = temperatures.sel(thermometer=next(iter(read)), drop=True)
    return {"temperature": first.assign_attrs(degree=json.dumps(read))}


def _without(supply: Supply, spec: WeatherSpec, unseen: range) -> Supply:
    if not unseen:
        return supply
    series = {name: without_seasons(s, spec.season, unseen) for name, s in supply.series.items()}
    return replace(supply, series=series)


def _cells(supply: Supply, unseen: range) -> Cells | None:
    cells = supply.feed.cells
    return supply.grid.cells_without(cells, unseen) if supply.grid and cells else cells


def _on_cover(supply: Supply, cells: Cells | None) -> Supply:
    """Averaged with the usual cover of `cells`. A variable that has none there keeps its own."""
    own = supply.feed.cells
    if supply.grid is None or cells is None or own is None:
        return supply
    same = all(own.usual_cover[name] == each for name, each in cells.usual_cover.items())
    feed = supply.feed.model_copy(update={"cells": cells})
    series = supply.series if same else supply.grid.series(cells)
    return Supply(supply.place, feed, series)


def _feed(supply: Supply, season: Season) -> Feed:
    if supply.network is None:
        return supply.feed
    return supply.feed.model_copy(update={"stations": supply.network.in_use(supply.series, season)})


def _by_zone(supply: Supply, feed: Feed) -> Supply:
    if supply.network is None or feed.stations is None:
        return _on_cover(supply, feed.cells)
    series = {
        name: at_zones(each, feed.stations.only([name])).renamed(supply.network.links)
        for name, each in supply.series.items()
    }
    return Supply(supply.place, feed, series)


def _seasonal_means(series: Series, season: Season, years: Ints) -> Floats:
    """(zone, year), of the periods that start in the season; NaN where many are missing."""
    means = np.full((len(series.zones), years.size), np.nan)
    for column, year in enumerate(years.tolist()):
        span = series.between(*season.dates(year, season.start, season.end))
        if span and span.stop > span.start:
            block = series.values[:, span]
            enough = np.isnan(block).mean(axis=1) <= _MOST_MISSING
            means[enough, column] = np.nanmean(block[enough], axis=1)
    return means
