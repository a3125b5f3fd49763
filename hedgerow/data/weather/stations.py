"""From stations to zones: the nearest with fallbacks, or a mean by inverse distance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hedgerow.data.study.sources import WeatherSource
from hedgerow.data.tables.cells import zone_key
from hedgerow.data.tables.table import read_table
from hedgerow.data.weather.blocks import Block
from hedgerow.data.weather.tables.placing import locations_in
from hedgerow.data.zones.joining import StudyZones
from hedgerow.errors import InputError, listing, suggestion, unknown_kind
from hedgerow.models.weather.feeds import Stations
from hedgerow.models.weather.normals import in_seasons
from hedgerow.models.weather.periods import DIGITS, Series
from hedgerow.models.weather.season import Season
from hedgerow.models.weather.spatial import distances_km

_NEAREST_KM = 0.1
"""A station on a zone's very centre must not have an infinite weight."""


@dataclass(frozen=True)
class Network:
    """The stations from which each zone's weather may come."""

    within_reach: Stations
    chosen: int | None
    """How many of the nearest are used; None where the study lists them."""
    links: Mapping[str, str] = field(default_factory=dict)
    """The study's id for each zone."""

    def in_use(self, series: Mapping[str, Series], season: Season) -> Stations:
        """For each variable, the nearest that have any value of it in a season.

        So a station that opens later, or that measures something else, displaces no other.
        """
        if self.chosen is None:
            return self.within_reach
        own = {name: self._nearest(each, season) for name, each in series.items()}
        return self.within_reach.model_copy(update={"by_variable": own}).only(own)

    def _nearest(self, series: Series, season: Season) -> dict[str, dict[str, float]]:
        padded = series.over(series.zones, range(series.years.start - 1, series.years.stop + 1))
        has_any = ~np.isnan(padded.values[:, in_seasons(padded, season)]).all(axis=1)
        reporting, weights = {zone_key(series.zones[row]) for row in np.flatnonzero(has_any)}, {}
        for zone, near in self.within_reach.weights.items():
            sites = [site for site in near if zone_key(site) in reporting] or list(near)
            weights[zone] = {site: near[site] for site in sites[: self.chosen]}
        return weights


def find_stations(
    source: WeatherSource, blocks: Sequence[Block], region: StudyZones, notes: list[str]
) -> Network:
    """Each zone's stations: those that the study lists, or all within reach, nearest first."""
    place, sites = blocks[0].place, sorted({site for block in blocks for site in block.sites})
    if isinstance(source.stations, Mapping):
        known = set(map(zone_key, sites))
        for site in (site for listed in source.stations.values() for site in listed):
            if zone_key(site) not in known:
                raise InputError(
                    f"{place}: there is no station {site!r}. {suggestion(site, sites)}"
                )
        listed = {zone: dict.fromkeys(each, 1.0) for zone, each in source.stations.items() if each}
        return Network(Stations(method="nearest", weights=listed), None)
    if region.shapes is None:
        raise InputError(
            f"{place}: stations are chosen by their distance from each zone. Add [zones], or list "
            "each zone's stations."
        )
    distances = distances_km(region.shapes.to_numpy(), _locations(source, blocks, sites))
    weights = {}
    for zone, km in zip(region.shapes["zone"].to_numpy(), distances.clip(_NEAREST_KM), strict=True):
        near = [k for k in np.argsort(km, kind="stable") if km[k] <= source.max_km]
        if near:
            weights[zone] = {sites[k]: float(f"{km[k] ** -2:.6g}") for k in near}
    if not weights:
        raise InputError(
            f"{place}: no station is within {source.max_km:g} km of a zone's centre. Check the "
            "coordinates, or raise max_km."
        )
    if far := sorted(set(region.shapes["zone"].to_numpy()) - weights.keys()):
        notes.append(f"{place}: no station is within {source.max_km:g} km of {listing(far)}.")
    return Network(
        Stations(method=source.stations or "nearest", weights=weights), source.neighbours
    )


def at_zones(series: Series, stations: Stations) -> Series:
    """The zones' series. A value is a substitute where a station that counts had none."""
    rows = {zone_key(site): row for row, site in enumerate(series.zones)}
    absent = np.full(series.values.shape[1], np.nan)
    values = np.empty((len(stations.weights), absent.size))
    lacking = np.empty(values.shape, bool)
    for z, weights in enumerate(stations.weights.values()):
        own = np.array(
            [series.values[rows[k]] if k in rows else absent for k in map(zone_key, weights)]
        )
        known = ~np.isnan(own)
        if stations.method == "nearest":
            values[z], lacking[z] = own[known.argmax(axis=0), np.arange(absent.size)], ~known[0]
        elif stations.method == "inverse-distance":
            shares = known * np.array(list(weights.values()))[:, None]
            total = np.where(known.any(axis=0), sum(shares), np.nan)
            values[z] = np.round(sum(shares * np.nan_to_num(own)) / total, DIGITS)
            lacking[z] = ~known.all(axis=0)
        else:
            raise unknown_kind("way to use stations", stations.method)
    substituted = lacking & ~np.isnan(values)
    return Series(list(stations.weights), series.step, series.years, values, substituted)


def _locations(source: WeatherSource, blocks: Sequence[Block], sites: list[str]) -> np.ndarray:
    found = {zone_key(site): at for block in blocks for site, at in block.locations.items()}
    if source.locations is not None:
        table = read_table(source.locations, ("station", "latitude", "longitude"), name="locations")
        listed = table.zones("station")
        table.refuse_duplicates(station=listed)
        found |= dict(zip(map(zone_key, listed), map(tuple, locations_in(table)), strict=True))
    points = np.array([found.get(zone_key(site), (np.nan, np.nan)) for site in sites])
    if (unknown := np.isnan(points).any(axis=1)).any():
        raise InputError(
            f"{blocks[0].place}: nothing says where {listing(np.array(sites)[unknown])} stands. "
            "Set locations to a table with the columns station, latitude and longitude."
        )
    return points
