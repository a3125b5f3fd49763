"""Read yields or ready losses, by zone and year."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow import limits
from hedgerow.data.crops import harvests
from hedgerow.data.crops.crop_names import (
    as_spelled,
    crop_in,
    crop_read,
    crop_words,
    of_one_crop,
)
from hedgerow.data.crops.seasons import require_years, season_of
from hedgerow.data.crops.signs import with_currency_apart
from hedgerow.data.crops.stated_units import UNIT_COLUMNS, heading_unit, stated_unit, unit_of
from hedgerow.data.study.sources import AmountSource, YieldSource
from hedgerow.data.tables import layouts, times, wide
from hedgerow.data.tables.cells import column_key, name_and_unit
from hedgerow.data.tables.columns import as_text
from hedgerow.data.tables.formats import offices
from hedgerow.data.tables.providers import exports, quickstats
from hedgerow.data.tables.table import Table
from hedgerow.data.tables.understood import FIRST_ROWS, Understood, first_rows, roles_in
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats
from hedgerow.models.weather.season import Season

_MEASURE = re.compile(f"yield|loss|{harvests.AREA.pattern}|{harvests.PRODUCTION.pattern}")


def read_yields(
    source: YieldSource, notes: list[str], season: Season | None = None
) -> xr.DataArray:
    """(zone, year) yields from a plain table, or from the export of a statistics office.

    A `season` that crosses New Year says which year one written like 2010-11 is. The attributes
    `crop` and `season_name` are what the file calls them, or empty.
    """
    table = source.open("yields", {"zone", "year", "yield", "production", *quickstats.HEADERS})
    from_icrisat = exports.is_icrisat(table)
    table = exports.faostat_by_row(_with_season(layouts.arrange(table, source), season))
    if is_export(table) and not _lacks_yields(table):
        table, unit, crop = exported(table, "Yield", source.item)
        if quickstats.is_export(table):
            table = quickstats.by_zone(table)
        column, values = "value", exported_values(table)
    else:
        if exports.is_faostat(table):
            table = exports.faostat_item(table, as_spelled(source.item, table.coded("item")[1]))
        table = _long(of_one_crop(table, source.item), source, "yield")
        if from_icrisat:
            table = replace(table, missing=(*table.missing, "0"))
            table.note("ICRISAT's yields of 0 and -1 are read as missing")
        table, column, values, unit, crop = _plain_yields(table, source.item)
    table.refuse(values < 0, column, "but a yield is never negative. Leave unknown ones empty")
    if (zeros := values == 0).any():
        table.note(
            f"yields of 0 ({table.row_word} {listing(table.frame.index[zeros])}) count as total "
            "losses. Where 0 means unknown, set missing = [0]"
        )
    unit = stated_unit(source.unit, unit, table.place, "yield") or "yield units"
    yields = _by_zone_and_year(table, source, values, notes)
    shown = _understood(table, source, column, "yield", unit, values)
    return yields.assign_attrs(unit=unit, crop=crop, season_name=season_of(table), understood=shown)


def read_losses(
    source: AmountSource, notes: list[str], season: Season | None = None, crop: str | None = None
) -> xr.DataArray:
    """(zone, year) losses, as given. A file that names its crop must name `crop`."""
    table = _with_season(source.table("losses", {"zone", "year", "loss"}), season)
    table = _long(of_one_crop(table, crop), source, "loss")
    column = value_column(table, "loss")
    table = with_currency_apart(table, column)
    unit = stated_unit(source.unit, unit_of(table, column, "loss"), table.place, "loss")
    crop = crop_read(table, table.labels[column], crop)
    values, unit = table.measurements(column, signed=True), unit or "loss units"
    losses = _by_zone_and_year(table, source, values, notes)
    shown = _understood(table, source, column, "loss", unit, values)
    return losses.assign_attrs(unit=unit, crop=crop, season_name=season_of(table), understood=shown)


def read_harvest_prices(source: YieldSource, season: Season) -> xr.DataArray | None:
    """(zone, year) prices from a column of the table of yields; None where it has none."""
    table = _with_season(source.table("yields", {"zone", "year", "yield"}), season)
    if not any(key.startswith("harvest_price") for key in table.labels):
        return None
    table = _long(of_one_crop(table, source.item), source, "yield")
    column = value_column(table, "harvest_price")
    table = with_currency_apart(table, column)
    values = table.measurements(column)
    if np.isnan(values).all():
        raise InputError(
            f"{table.place}: the column {table.labels[column]} has no values. Fill it in: a "
            "revenue plan needs the harvest price."
        )
    table.refuse(values <= 0, column, "but it must be above zero. Leave unknown ones empty")
    crop_read(table, table.labels[column], source.item)
    unit = unit_of(table.without(UNIT_COLUMNS), column, "price")  # Those are the yields'.
    return _by_zone_and_year(table, source, values, []).assign_attrs(unit=unit)


def _understood(
    table: Table, source: AmountSource, column: str, name: str, unit: str, values: Floats
) -> Understood:
    roles = {column: f"{name}, in {unit}"}
    if column == "zone":  # The yield is worked out.
        roles = {key: f"gives the yield, in {unit}" for key in table.labels if _MEASURE.search(key)}
    early = table.where(np.arange(values.size) < FIRST_ROWS)
    zones = layouts.aliased(early.zones(), source.aliases)
    rows = first_rows(table, zone=zones, year=early.years(), **{name: values})
    return Understood(table.place, roles_in(table, source, roles | {"zone": "zone"}), rows)


def is_export(table: Table) -> bool:
    return quickstats.is_export(table) or exports.is_faostat(table)


def exported(table: Table, element: str, item: str | None) -> tuple[Table, str, str]:
    """One crop's rows of FAOSTAT's `element` or its like in Quick Stats; their unit; the crop."""
    if not quickstats.is_export(table):
        table, unit = exports.faostat(table, element, as_spelled(item, table.coded("item")[1]))
        return table, unit, table.first("item")
    statistic = "YIELD" if element == "Yield" else "PRICE RECEIVED"
    items = table.coded("data_item" if table.has("data_item") else "short_desc")[1]
    item = as_spelled(item, (each for each in items if f"- {statistic}" in each.upper()))
    table, unit = quickstats.final_estimates(table, statistic, item)
    return table, unit, table.first("data_item")


def exported_values(table: Table) -> Floats:
    return quickstats.values(table) if quickstats.is_export(table) else table.measurements("value")


def value_column(table: Table, name: str) -> str:
    """The column `name`, or the one column that is `name` with a unit, such as yield_t_ha."""
    like = [key for key in table.labels if key.startswith((name + "_", name + "("))]
    column = like[0] if len(like) == 1 and not table.has(name) else name
    table.require(column)
    return column


def _with_season(table: Table, season: Season | None) -> Table:
    """A marketing year begins with the harvest, so the season does not say which it is."""
    is_marketing = "market" in table.labels.get("year", "").lower()
    if table.year_by or season is None or not season.crosses_new_year or is_marketing:
        return table
    return replace(table, year_by=season.year)


def _lacks_yields(faostat: Table) -> bool:
    if not exports.is_faostat(faostat):
        return False
    elements = {element.lower() for element in faostat.coded("element")[1]}
    return "production" in elements and not any(each.startswith("yield") for each in elements)


def _plain_yields(table: Table, item: str | None) -> tuple[Table, str, Floats, str, str]:
    """The table, a column for messages, the yields, their unit and their crop."""
    if table.has("value") and not table.has("yield"):
        table = harvests.side_by_side(table, "value")
    names = {name_and_unit(key)[0]: key for key in table.labels}
    crops = {name[:-6]: key for name, key in names.items() if name.endswith("_yield")}
    if crops and not table.has("yield"):
        is_plain = len(crops) == 1 and not crop_words(*crops)  # As final_yield is.
        wanted = None if is_plain else as_spelled(item, crops)
        crop = exports.choose_item(list(crops), wanted, table.place)
        column = crops[crop]
    elif any(key == "yield" or key.startswith(("yield_", "yield(")) for key in table.labels):
        crop, column = "", value_column(table, "yield")
    else:
        crop = column_key(item or "")
        crop *= bool(harvests.columns_like(table, harvests.PRODUCTION, crop))
        if worked_out := harvests.yields_of(table, crop):
            values, unit, column = worked_out
            return table, "zone", values, unit, crop_read(table, table.labels[column], item)
        column = value_column(table, "yield")
    values = table.measurements(column, other=offices.marked_number)
    values, unit = (
        harvests.without_false_zeros(table, values, crop),
        unit_of(table, column, "yield"),
    )
    return table, column, values, unit, crop_read(table, table.labels[column], item)


def _long(table: Table, source: AmountSource, name: str) -> Table:
    """With a row for each zone and year."""
    if source.wide:
        return layouts.unfold_zones(times.without_summaries(table), name)
    table = offices.with_our_names(table)
    table.require("zone")
    table = times.without_summaries(layouts.without_subtotals(table))
    if not table.has("year") and (groups := wide.by_year(table)):
        table = _unfolded(table, groups, source, name)
    elif not table.has("value") or table.has(name) or not _says_it_is(table, name):
        return table
    if table.has("value") and name == "yield" and _has_areas_and_production(table):
        return table
    return table.renamed({name: "value"}) if table.has("value") else table


def _has_areas_and_production(table: Table) -> bool:
    return not _says_it_is(table, "yield") and harvests.measure_column(table, "value") is not None


def _says_it_is(table: Table, name: str) -> bool:
    """Whether a column's one label, such as "Average yield", tells what `value` holds."""
    others = [column for column in table.labels if column != "value"]
    return any(name in table.first(c).lower() and len(table.coded(c)[1]) == 1 for c in others)


def _unfolded(table: Table, groups: wide.Groups, source: AmountSource, name: str) -> Table:
    """From columns for each year. One set of them is `value`, and several stand side by side."""
    every = {column for columns in groups.values() for column in columns}
    measures = [rest for rest in groups if _MEASURE.search(name_and_unit(rest)[0])]
    if not measures or "" in groups:
        rest = "" if "" in groups else _choose(list(groups), source, table.place)
        long = table.without(every - groups[rest].keys()).melted(groups[rest], "year", "value")
        unit = heading_unit(rest, "yield" if name == "yield" else "loss")
        label = f"{name} {crop_in(rest)}".strip() + f" ({unit})" * bool(unit)
        return replace(long, labels=long.labels | {"value": label})
    years = list(dict.fromkeys(year for rest in measures for year in groups[rest].values()))
    long = replace(table, known_decimal=table.decimal).without(every).repeated("year", years)
    for rest in measures:
        own = {year: as_text(table.frame[column]) for column, year in groups[rest].items()}
        blank = np.full(len(table.frame), "", object)
        content = np.concatenate([own.get(year, blank) for year in years])
        long = long.assign(name_and_unit(rest)[0], content, rest)
    return long


def _choose(labels: list[str], source: AmountSource, place: str) -> str:
    """The one set of columns, or that whose heading has the study's item."""
    item = source.item if isinstance(source, YieldSource) else None
    item = as_spelled(item, labels)
    like = [label for label in labels if column_key(item or "") in column_key(label)]
    return like[0] if len(like) == 1 else exports.choose_item(labels, item, place)


def _by_zone_and_year(
    table: Table, source: AmountSource, values: Floats, notes: list[str]
) -> xr.DataArray:
    zones, years = layouts.aliased(table.zones(), source.aliases), table.years()
    table.refuse_duplicates(zone=zones, year=years)
    require_years(table, years)
    if np.isnan(values).all():
        raise InputError(f"{table.place}: every value is missing. Check the file.")
    limits.ZONES.check(len(set(zones)), table.place)
    square = pd.Series(values, pd.MultiIndex.from_arrays([zones, years])).unstack().sort_index()
    notes += table.notes
    coords = {"zone": square.index.to_numpy(object), "year": square.columns.to_numpy()}
    attrs = {"place": table.place, "names": layouts.names_of(table, zones)}
    return xr.DataArray(square.to_numpy(), coords, attrs=attrs)
