"""Read monthly weather tables into readings by zone and season."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.data.cells import column_key, zone_key
from hedgerow.data.sources import WeatherSource
from hedgerow.data.tables import Table
from hedgerow.errors import InputError, listing
from hedgerow.models.readings import Reading, Season, WeatherSpec

_KEYS = ("zone", "year", "month", "date")


def study_weather(
    sources: Sequence[WeatherSource], season: Season, notes: list[str]
) -> tuple[xr.DataArray, WeatherSpec]:
    """Every variable in every month of the season, as (zone, year, reading)."""
    if not season.is_whole_months:
        raise InputError(
            f"the season {season.start} to {season.end} splits a month, but the weather is "
            "monthly. Start it on a month's first day and end it on a month's last."
        )
    frames, readings, drifts = [], {}, {}
    for source in sources:
        table = source.table("weather", _KEYS)
        columns = [column_key(name) for name in source.variables or table.labels]
        columns = [column for column in columns if column not in _KEYS]
        if not columns:
            raise InputError(f"{table.place}: there is no weather variable. Add a column for each.")
        frames.append(_monthly(table, columns, notes))
        for column in columns:
            for month in season.months:
                name = f"{column}_m{month:02d}"
                readings[name] = Reading(name=name, variable=table.labels[column], month=month)
                drifts[name] = source.remove_drift
    spec = WeatherSpec(season=season, readings=list(readings.values()))
    weather = _seasons(frames, spec)
    return weather.assign_coords(remove_drift=("reading", list(drifts.values()))), spec


def contract_weather(
    sources: Sequence[WeatherSource], spec: WeatherSpec, notes: list[str]
) -> xr.DataArray:
    """A contract's readings, as (zone, year, reading). Other columns are not read."""
    wanted = {column_key(reading.variable): reading.variable for reading in spec.readings}
    tables = [source.table("weather", _KEYS) for source in sources]
    if absent := [name for key, name in wanted.items() if not any(t.has(key) for t in tables)]:
        raise InputError(
            f"{listing(table.place for table in tables)}: there is no column {listing(absent)}, "
            "which the contract pays on. Add it, or name the file that has it too."
        )
    return _seasons(
        [_monthly(t, [key for key in wanted if t.has(key)], notes) for t in tables], spec
    )


def _monthly(table: Table, columns: Sequence[str], notes: list[str]) -> pd.DataFrame:
    zones = table.zones()
    if table.has("date") and not table.has("year", "month"):
        dates = table.dates()
        years, months = dates.year.to_numpy(np.int64), dates.month.to_numpy(np.int64)
    else:
        years, months = table.years(), table.months()
    table.refuse_duplicates(zone=zones, year=years, month=months)
    index = pd.MultiIndex.from_arrays([zones, years, months], names=_KEYS[:3])
    frame = pd.DataFrame({column: table.measurements(column) for column in columns}, index)
    frame.attrs["place"] = table.place
    notes += table.notes
    return frame


def _merge(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table from several, which may share values only where they agree."""
    spellings: dict[str, str] = {}
    merged = None
    for frame in frames:
        zones = {z: spellings.setdefault(zone_key(z), z) for z in frame.index.unique("zone")}
        renamed = frame.rename(index=zones, level="zone")
        if merged is not None:
            earlier, later = merged.align(renamed, join="inner")
            clashes = ((earlier - later).abs() > 0).stack()
            if clashes.any():
                zone, year, month, variable = clashes.idxmax()
                raise InputError(
                    f"{frame.attrs['place']}: {variable} for zone {zone} in {year}-{month:02d} "
                    "differs from an earlier weather file. Keep one value, or rename the column."
                )
        merged = renamed if merged is None else merged.combine_first(renamed)
    assert merged is not None
    return merged


def _seasons(frames: Sequence[pd.DataFrame], spec: WeatherSpec) -> xr.DataArray:
    place = listing(frame.attrs["place"] for frame in frames)
    merged = _merge(frames)
    zone, year, month = (merged.index.get_level_values(key).to_numpy() for key in _KEYS[:3])
    offsets = np.array([spec.season.months.get(m, 0) for m in range(13)])
    inside = np.isin(month, list(spec.season.months))
    if not inside.any():
        raise InputError(
            f"{place}: no row falls in the season {spec.season.start} to {spec.season.end}."
        )
    zone_at, zones = pd.factorize(zone[inside], sort=True)
    year_at, years = pd.factorize((year - offsets[month])[inside], sort=True)
    values = np.full((len(zones), len(years), len(spec.readings)), np.nan)
    for position, reading in enumerate(spec.readings):
        rows = month[inside] == reading.month
        column = merged[column_key(reading.variable)].to_numpy()[inside]
        values[zone_at[rows], year_at[rows], position] = column[rows]
    names = [reading.name for reading in spec.readings]
    coords = {"zone": np.asarray(zones, object), "year": years, "reading": names}
    return xr.DataArray(values, coords, attrs={"place": place})
