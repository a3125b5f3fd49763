"""Read crop prices and deflators, as one value a year."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.data.crops.crop_names import (
    as_spelled,
    crop_in,
    crop_read,
    crops_of,
    may_be_one_crop,
    of_one_crop,
    other_crop,
    same_crop,
)
from hedgerow.data.crops.outcomes import exported, exported_values, is_export, value_column
from hedgerow.data.crops.signs import SIGNS, with_currency_apart
from hedgerow.data.crops.stated_units import stated_unit, unit_of
from hedgerow.data.crops.unit_words import words_of
from hedgerow.data.study.sources import OnePrice, PriceSource
from hedgerow.data.tables.cells import name_and_unit, zone_key
from hedgerow.data.tables.combining import combined, rule_for
from hedgerow.data.tables.formats.workbooks import PINK_SHEET
from hedgerow.data.tables.providers import exports, quickstats
from hedgerow.data.tables.table import Table, read_table
from hedgerow.data.tables.times import without_summaries
from hedgerow.data.tables.understood import Understood, first_rows, roles_in
from hedgerow.data.tables.wide import unfold
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.harvest import PriceMonths, PriceRule, years_to_harvest
from hedgerow.models.weather.feeds import Combination
from hedgerow.models.weather.season import Season

DATES = ("date", "observation_date")
_TIME = {"year", "month", *DATES}
_SPARE = {"ann", "annual", "total"}
_ENOUGH = 0.9
"""The share of its months that a year needs."""
_WHOLE_YEAR = PriceMonths(among=list(range(1, 13)), count=12)
DOTS = (".", "..", "...", "\u2026")
"""How FRED and the World Bank write an unknown value."""


def read_prices(
    source: PriceSource, notes: list[str], rule: PriceRule | None = None
) -> xr.DataArray:
    """(year,) nominal prices, with their `crop` and the `lag` after which a year's price is known.

    Prices that settle a contract must be of the crop and the months in its `rule`.
    """
    table = source.table("prices", {"price", *_TIME, *quickstats.HEADERS})
    table = without_summaries(table).with_plain_dates(next(filter(table.has, DATES), "date"))
    table, lag, wanted = exports.faostat_by_row(table), 1, rule.crop if rule else None
    if is_export(table):
        table, unit, crop = exported(table, "Producer Price", wanted or source.item)
        column, values = "value", exported_values(table)
        if quickstats.is_export(table):
            # Last year's marketing year runs on into this year's growing season.
            lag += table.text("period")[0].upper() == "MARKETING YEAR"
        else:
            unit = _faostat_unit(table, unit)
    else:
        table, column, unit, crop = _plain_prices(table, source.item, wanted)
        values = table.measurements(column)
    prices = _yearly(table, column, values, notes, rule, rule_for("price", source))
    unit = stated_unit(source.unit, unit, table.place, "price")
    roles = roles_in(table, source, {column: f"price, in {unit or 'no stated unit'}"})
    when = next((table.days(key) for key in DATES if table.has(key)), None)
    rows = first_rows(
        table, **({"year": table.years()} if when is None else {"date": when}), price=values
    )
    shown = Understood(table.place, roles, rows)
    return prices.assign_attrs(unit=unit, crop=crop, lag=source.lag or lag, understood=shown)


def unit_of_price(source: OnePrice) -> str:
    """As a file of prices with the same key would have it."""
    return stated_unit(source.unit, "", "[prices]", "price")


def by_season(yearly: xr.DataArray, season: Season) -> xr.DataArray:
    """Each calendar year's value, under the year that names the season harvested in it."""
    ahead = years_to_harvest(season)
    return yearly.assign_coords(year=yearly["year"] - ahead).assign_attrs(years_ahead=ahead)


def crop_notes(yields: xr.DataArray, prices: xr.DataArray) -> list[str]:
    """One crop may be valued at another's price, but not in silence."""
    grown, priced = yields.attrs["crop"], prices.attrs["crop"]
    if crop_in(grown) and crop_in(priced) and not may_be_one_crop(crop_in(grown), crop_in(priced)):
        return [f"{prices.attrs['place']}: yields of {grown} are valued at prices of {priced}."]
    return []


def by_calendar_year(market: xr.Dataset) -> xr.Dataset:
    """A panel's prices and deflator under their own years again."""
    ahead = market["price"].attrs.get("years_ahead", 0)
    money = market[[name for name in ("price", "deflator") if name in market]]
    return money.assign_coords(year=money["year"] + ahead) if ahead else money


def read_deflator(source: Path | pd.DataFrame, notes: list[str]) -> xr.DataArray:
    """(year,) price levels from a table of years or dates and one column of values."""
    table = read_table(source, _TIME, name="deflator")
    table = table.without_words([key for key in table.labels if key not in _TIME])
    others = [key for key in table.labels if key not in _TIME]
    if len(others) != 1:
        raise InputError(
            f"{table.place}: a deflator has a year or date and one column of values, "
            f"but this has {listing(table.labels.values())}. Keep only those two."
        )
    return _yearly(table, others[0], table.numbers(others[0], DOTS), notes)


def _faostat_unit(table: Table, unit: str) -> str:
    """Some exports have only the currency under Unit, and "(USD/tonne)" in the Element."""
    element = table.text("element")[0]
    if "index" in element.casefold():
        raise InputError(f"{table.place}: {element} is no price. Export the Producer Price.")
    return unit if "/" in unit else name_and_unit(element)[1] or unit


def _plain_prices(table: Table, item: str | None, crop: str | None) -> tuple[Table, str, str, str]:
    """The table with a row for each price, their column, their unit and their crop."""
    table = replace(table, missing=(*table.missing, *DOTS))
    if item and crops_of(table) and zone_key(item) not in map(zone_key, _series(table)):
        item, crop = None, item
    table = of_one_crop(table, crop)
    if len(parts := unfold(table, "price") if table.has("year") else []) > 1:
        raise InputError(f"{table.place}: there are several series by month. Keep only one.")
    if parts:
        spare = [key for key in parts[0].table.labels if _SPARE.intersection(key.split("_"))]
        table = parts[0].table.without(spare)
    signed = [key for key in table.labels if key not in _TIME]
    if len(signed := [key for key in signed if "price" in key] or signed) <= 3:
        table = with_currency_apart(
            table, "price" if table.has("price") else next(iter(signed), "")
        )
    worded = table
    table = table.without([SIGNS])
    table = table.without_words([key for key in table.labels if key not in (*_TIME, "price")])
    column = _price_column(table, item, crop)
    label, unit = table.labels[column], unit_of(worded, column, "price")
    named, found = _series_name(label), crop_read(worded, label, None)
    if crops_of(worded) or not named:
        return table, column, unit, found
    if crop and not same_crop(named, crop):
        raise other_crop(table.place, repr(named), crop)
    return table, column, unit, named


def _series(table: Table) -> dict[str, str]:
    """The columns that can hold prices, by their headings without the unit."""
    return {
        label.rpartition(" (")[0] or label: key
        for key, label in table.labels.items()
        if key not in _TIME
    }


def _series_name(label: str) -> str:
    """What a heading says that its prices are of: a crop, or a code such as FRED's."""
    name = label.rpartition(" (")[0] or label
    is_code = re.fullmatch(r"[A-Z][A-Z0-9]{6,}", name) and words_of(name)[0].role != "remark"
    if is_code and "PRICE" not in name:
        return name
    if not crop_in(name):
        return crop_in(label)
    return " ".join(word.text for word in words_of(name) if not word.is_unit and word.text != "/")


def _price_column(table: Table, item: str | None, crop: str | None) -> str:
    """The column that `item` names, or the one series of a FRED file, or else the price."""
    series = _series(table)
    if len(series) == 1 and crop and not _series_name(*series):
        item = None  # A plain table can settle a contract that was written on one of many series.
    elif not item and len(series) > 1:
        alike = [name for name in series if crop and same_crop(_series_name(name), crop)]
        item = alike[0] if len(alike) == 1 else None
    if series and (item or PINK_SHEET in table.preamble or len(series) == 1):
        return series[exports.choose_item(list(series), as_spelled(item, series), table.place)]
    return value_column(table, "price")


def _yearly(
    table: Table,
    column: str,
    values: Floats,
    notes: list[str],
    rule: PriceRule | None = None,
    how: Combination | None = None,
) -> xr.DataArray:
    """The mean of each year, leaving out a year that has too few of its values."""
    table.refuse(values <= 0, column, "but it must be above zero. Leave unknown ones empty")
    if dated := [key for key in DATES if table.has(key)]:
        dates = table.dates(dated[0])
        years = dates.year.to_numpy()
        keys, months = {"date": dates.date}, dates.month.to_numpy()
    else:
        years = table.years()
        months = table.months() if table.has("month") else np.ones_like(years)
        keys = {"year": years} | ({"month": months} if table.has("month") else {})
    rows = pd.DataFrame({"year": years, "month": months, "value": values})
    if how:
        groups = pd.DataFrame(keys).groupby(list(keys)).ngroup().to_numpy()
        rows = rows.assign(value=combined(values, groups, how))[~pd.Index(groups).duplicated()]
    else:
        table.refuse_duplicates(**keys)
    rows = rows.dropna()
    if rows.empty:
        raise InputError(f"{table.place}: every value is missing. Check the file.")
    by_year = rows.groupby("year")
    counts = by_year["month"].nunique()
    # Judged against earlier years only, so that later rows never change what a fold sees.
    whole = counts >= _ENOUGH * counts.cummax()
    usual = _WHOLE_YEAR
    if dated or table.has("month"):
        usual = PriceMonths(among=sorted(set(rows["month"].tolist())), count=int(counts.max()))
        if rule:
            whole &= _settled(by_year["month"].agg(frozenset), rule.months)
    if not whole.any():
        raise InputError(
            f"{table.place}: {listing(counts.index)} has too few months for a year's price, only "
            f"{listing(usual.among, 12)}. Add the others, or give the price as a table of year "
            "and price."
        )
    if not whole.all():
        table.note(f"dropped {listing(counts.index[~whole])}, with months missing")
    notes += table.notes
    means = by_year["value"].mean()[whole]
    coords = {"year": means.index.to_numpy(np.int64)}
    attrs = {"place": table.place, "months": usual.model_dump_json()}
    return xr.DataArray(means.to_numpy(), coords, attrs=attrs)


def _settled(months: pd.Series, usual: PriceMonths | None) -> pd.Series:
    """By year, whether it has the months that a contract's prices had, and awaits no more."""
    if usual is None:
        # An older contract does not say. Months that come back year after year are the usual ones.
        fullest = max(months, key=len)
        recur = sum(len(each) == len(fullest) for each in months) > 1
        among = sorted(frozenset().union(*months))
        usual = PriceMonths(among=among, count=len(fullest)) if recur else _WHOLE_YEAR
    enough = months.map(lambda own: len(own & set(usual.among)) >= _ENOUGH * usual.count)
    if usual.count == len(usual.among) and max(months.iloc[-1]) < max(usual.among):
        enough.iloc[-1] = False
    return enough
