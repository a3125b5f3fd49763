"""The site and the date of each row of a weather table."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.data.tables import layouts, times
from hedgerow.data.tables.table import Table
from hedgerow.data.weather.blocks import point_name
from hedgerow.data.weather.grids.times import Timeline
from hedgerow.data.weather.tables import hourly
from hedgerow.data.weather.tables.rows import (
    POSITIONS,
    SITES,
    LongTable,
    is_bookkeeping,
)
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.weather.feeds import WeatherOptions
from hedgerow.models.weather.periods import (
    Days,
    Step,
    check_calendar,
    days_from,
    months_in,
    years_in,
)


@dataclass(frozen=True)
class PlacedRows:
    """A table's rows, and the place of each among its sites and its dates."""

    table: Table
    sites: np.ndarray
    site_at: Ints
    dates: Days
    day_at: Ints
    step: Step | None
    line: Timeline | None
    """Given where the dates are those of several times a day."""

    @cached_property
    def cell_at(self) -> Ints:
        return self.site_at * len(self.dates) + self.day_at

    def by_site(self, values: Floats) -> Floats:
        """(site, date), from a value for each row."""
        found = np.full((len(self.sites), len(self.dates)), np.nan)
        found.ravel()[self.cell_at] = values
        return found


def placed_rows(part: LongTable, columns: Collection[str], options: WeatherOptions) -> PlacedRows:
    table = part.table
    times.require_time(table)
    site_at, sites = _sites(table, options)
    days, step = times.row_days(table, options, site_at, list(part.months))
    if (no_day := np.isnat(days)).any():
        times.refuse_values_on_no_day(table, no_day, columns, bool(part.unfolded))
        table, site_at, days = table.where(~no_day), site_at[~no_day], days[~no_day]
    if options.step == "season" and step in ("month", "dekad"):
        days, step = days_from(years_in(days), 1), "season"
        table, site_at, days = _once_a_season(table, columns, site_at, days)
    line = None
    if not options.combine and (hours := hourly.row_stamps(table, days, site_at)):
        days, utc_offset = hours
        stamps, day_at = np.unique(days, return_inverse=True)
        line = Timeline(stamps, None, np.arange(stamps.size), utc_offset)
        dates = line.days
    else:
        day_at, dates = _distinct_days(days)
    check_calendar(dates, table.place)
    place = f"{table.place}, {len(sites):,} zones by {len(dates):,} dates"
    limits.VALUES.check(len(sites) * len(dates), place)
    rows = PlacedRows(table, sites, site_at, dates, day_at, step, line)
    taken = np.zeros(len(sites) * len(dates), bool)
    taken[rows.cell_at] = True
    if np.count_nonzero(taken) < site_at.size and not options.combine:
        _refuse_repeats(table, sites[site_at], days, step)
    return rows


def _distinct_days(days: Days) -> tuple[Ints, Days]:
    """Each row's place among the dates that occur, and those dates in order."""
    first = days.view(np.int64).min()
    offsets = days.view(np.int64) - first
    occurs = np.bincount(offsets) > 0
    return (occurs.cumsum() - 1)[offsets], (first + np.flatnonzero(occurs)).astype("datetime64[D]")


def _once_a_season(
    table: Table, columns: Collection[str], site_at: Ints, days: Days
) -> tuple[Table, Ints, Days]:
    """The first row of each site and year, where its months' rows repeat the season's values."""
    rows = pd.DataFrame({column: table.text(column) for column in columns})
    keep = ~rows.assign(_site=site_at, _day=days).duplicated().to_numpy()
    return table.where(keep), site_at[keep], days[keep]


def _refuse_repeats(table: Table, sites: np.ndarray, days: Days, step: Step | None) -> None:
    """Name the first two rows of one site and time, in the table's own terms."""
    if step == "month":
        table.refuse_duplicates(zone=sites, year=years_in(days), month=months_in(days))
    table.refuse_duplicates(zone=sites, date=days)


def about_sites(
    table: Table, site_at: Ints, sites: np.ndarray
) -> tuple[dict[str, str], dict[str, tuple[float, float]]]:
    """Each site's name and position, as its first row has them."""
    has_positions = any(table.has(*columns) for columns in POSITIONS)
    if not (has_positions or table.has("name") or table.has("zone_name")):
        return {}, {}
    is_first = ~pd.Index(site_at).duplicated()
    own = sites[site_at[is_first]]
    names = layouts.names_of(table.where(is_first), own)
    points = zip(own, locations_in(table)[is_first], strict=True) if has_positions else ()
    return (
        {site: name for site, name in names.items() if name != site},
        {site: (point[0], point[1]) for site, point in points if np.isfinite(point).all()},
    )


def locations_in(table: Table) -> np.ndarray:
    """(row, 2) longitudes and latitudes; NaN where the table has none."""
    for columns in POSITIONS:
        if table.has(*columns):
            found = np.column_stack([table.numbers(column) for column in columns])
            for values, column, limit in zip(found.T, columns, (360, 90), strict=True):
                table.refuse(np.abs(values) > limit, column, "which is not in degrees. Correct it")
            return found
    return np.full((len(table.frame), 2), np.nan)


def _sites(table: Table, options: WeatherOptions) -> tuple[Ints, np.ndarray]:
    """Each row's place among the sites, and their ids in the study."""
    column = next(filter(table.has, SITES), None)
    codes, theirs = table.coded_zones(column) if column else _points(table)
    merged, ours = pd.factorize(layouts.aliased(theirs, options.aliases))
    return merged[codes], ours


def _naming_the_zone(table: Table) -> str:
    """With a column of ids or names that parts the rows of each time, if they need parting."""
    times_of = pd.DataFrame(
        {key: table.coded(key)[0] for key in (*layouts.TIME, *hourly.HOURS) if table.has(key)}
    )
    if not times_of.duplicated().any():
        return (
            'For a file about one zone, name that, as in zone = "Alder". For a file with a column '
            'for each zone, set wide = "zone" and variable.'
        )
    parting = [
        (not table.written.first(column).isdecimal(), label)
        for column, label in table.written.labels.items()
        if (is_bookkeeping(column) or (table.has(column) and table.is_words(column)))
        and not times_of.assign(_site=table.as_written(column)[0]).duplicated().any()
    ]
    heading = max(parting, key=lambda each: each[0])[1] if parting else "its heading"
    return (
        f'Name it with columns = {{ zone = "{heading}" }}, or set zone for a file about one zone.'
    )


def _points(table: Table) -> tuple[Ints, np.ndarray]:
    """The same, for sites that have only coordinates."""
    locations = locations_in(table)
    if np.isnan(locations).any():
        raise table.lacks("'zone'", _naming_the_zone(table))
    codes, points = pd.factorize(locations[:, 0] + 1j * locations[:, 1])
    return codes, np.array([point_name(point.real, point.imag) for point in points], object)
