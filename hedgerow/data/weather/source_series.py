"""Join the sources' series, and take a specification's readings from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import xarray as xr

from hedgerow import limits
from hedgerow.data.tables.cells import zone_key
from hedgerow.data.tables.understood import Understood
from hedgerow.data.weather.blocks import disagreement
from hedgerow.data.weather.stations import Network
from hedgerow.data.zones.naming import Labels
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats, Ints, Mask
from hedgerow.models.weather.agronomy.series import with_derived
from hedgerow.models.weather.feeds import Cells, Feed
from hedgerow.models.weather.history import rolling_anomalies
from hedgerow.models.weather.measuring import measure
from hedgerow.models.weather.normals import anomalies, filled
from hedgerow.models.weather.periods import Series
from hedgerow.models.weather.readings import Reading, WeatherSpec
from hedgerow.models.weather.season import Season
from hedgerow.models.weather.windows import window_periods


class UnevenGrid(Protocol):
    """A grid whose values depend on which cover is taken as usual."""

    def cells_without(self, cells: Cells, unseen: range) -> Cells:
        """With a usual cover that owes nothing to the `unseen` seasons."""

    def series(self, cells: Cells) -> dict[str, Series]:
        """Averaged anew over these cells."""


@dataclass(frozen=True)
class SourceSeries:
    """What one source gave, by variable and under the study's zone ids."""

    place: str
    feed: Feed
    series: dict[str, Series]
    network: Network | None = None
    """Given where the series are still by station."""
    grid: UnevenGrid | None = None
    understood: Understood | None = None
    labels: Labels = field(default_factory=dict)


def merge(by_source: Sequence[SourceSeries], spec: WeatherSpec) -> dict[str, Series]:
    """One series a variable, all on the same zones. Fallbacks come last, in their order."""
    agreed = {zone_key(zone): zone for zone in spec.named_zones}
    spellings: dict[str, str] = {}
    for given in by_source:
        for series in given.series.values():
            spellings = {zone_key(zone): zone for zone in series.zones} | spellings
    spellings = {key: agreed.get(key, zone) for key, zone in spellings.items()}
    zones, margin = sorted(spellings.values()), int(spec.season.crosses_new_year)
    merged: dict[str, Series] = {}
    for given in sorted(by_source, key=lambda given: given.feed.fallback):
        for name, series in given.series.items():
            spans = [each.series[name].years for each in by_source if name in each.series]
            limits.check_years(set().union(*spans), listing(each.place for each in by_source))
            years = range(min(y.start for y in spans) - margin, max(y.stop for y in spans) + margin)
            later = replace(series, zones=[spellings[zone_key(z)] for z in series.zones])
            later = later.over(zones, years)
            if given.feed.fallback:
                later = replace(later, substituted=~np.isnan(later.values))
            merged[name] = _overlay(merged[name], later, given, name) if name in merged else later
    return merged


def _overlay(earlier: Series, later: Series, given: SourceSeries, name: str) -> Series:
    if not given.feed.fallback and (clash := np.abs(earlier.values - later.values) > 0).any():
        zone, period = np.unravel_index(clash.argmax(), clash.shape)
        raise disagreement(given.place, name, earlier.zones[zone], earlier.edges[period])
    gaps = np.isnan(earlier.values)
    return replace(
        earlier,
        values=np.where(gaps, later.values, earlier.values),
        substituted=np.where(gaps, later.substituted, earlier.substituted),
    )


def fill_rule(feeds: Sequence[Feed], variable: str) -> Feed | None:
    """The first source of a variable that fills gaps. Rain is never interpolated."""
    for feed in feeds:
        if (own := feed.variables.get(variable)) and feed.fill != "none":
            return None if feed.fill == "interpolate" and own.total else feed
    return None


def completed(series: Mapping[str, Series], spec: WeatherSpec) -> dict[str, Series]:
    """The measured series with their short gaps filled, and the variables derived from them."""
    measured = {
        name: filled(each, rule, spec.season, spec.fill_normals.get(name))
        if (rule := fill_rule(spec.sources, name))
        else each
        for name, each in series.items()
    }
    return with_derived(measured, spec.derived, spec.season)


def seasons_in(series: Series, season: Season) -> Ints:
    """The years in whose season the series has any value."""
    seen, years = np.logical_not(np.isnan(series.values).all(axis=0)), np.array(series.years)
    whole, found = (season.start, season.end), np.zeros(years.size, bool)
    for _, columns, periods in window_periods(
        series.step, series.years, season, whole, tuple(series.years)
    ):
        found[columns] = seen[periods].any(axis=1)
    return years[found]


def take_reading(
    series: Mapping[str, Series], reading: Reading, spec: WeatherSpec, years: Ints
) -> tuple[Floats, Mask]:
    """(zone, year) values, and where a substitute had a part."""
    values, substituted = measure(series, reading, spec, years)
    if kind := reading.anomaly:
        zones, normal = series[reading.variable].zones, spec.normals[reading.name]
        if reading.rolling:
            values = rolling_anomalies(kind, values, zones, years, reading.rolling, normal)
        else:
            values = anomalies(kind, values, zones, normal)
    return values, substituted


def take_readings(series: Mapping[str, Series], spec: WeatherSpec, place: str) -> xr.DataArray:
    """(zone, year, reading) values, with the (zone, year) coordinate `substituted`."""
    season, zones = spec.season, next(iter(series.values())).zones
    years = np.unique(np.concatenate([seasons_in(each, season) for each in series.values()]))
    if not years.size:
        raise InputError(f"{place}: no value falls in the season {season.start} to {season.end}.")
    values = np.empty((len(zones), years.size, len(spec.readings)))
    substituted = np.zeros(values.shape[:2], bool)
    for position, reading in enumerate(spec.readings):
        values[..., position], helped = take_reading(series, reading, spec, years)
        substituted |= helped
    names = [reading.name for reading in spec.readings]
    coords = {"zone": np.array(zones, object), "year": years, "reading": names}
    weather = xr.DataArray(values, coords, attrs={"place": place})
    return weather.assign_coords(substituted=(("zone", "year"), substituted))
