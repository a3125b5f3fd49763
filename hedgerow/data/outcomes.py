"""Read yields or ready losses, by zone and year."""

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.data import quickstats
from hedgerow.data.sources import AmountSource, YieldSource
from hedgerow.data.tables import Table
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats


def read_yields(source: YieldSource, notes: list[str]) -> xr.DataArray:
    """(zone, year) yields from a plain table or a Quick Stats export."""
    table = source.table("yields", {"zone", "year", "yield", *quickstats.HEADERS})
    if quickstats.is_export(table):
        table, unit = quickstats.final_estimates(table, "YIELD", source.item)
        table, zones = quickstats.by_zone(table)
        column, values = "value", quickstats.values(table)
    else:
        unit, column, zones = "yield units", value_column(table, "yield"), table.zones()
        values = table.measurements(column)
    table.refuse(values < 0, column, "but a yield is never negative. Leave unknown ones empty")
    if (zeros := values == 0).any():
        table.note(
            f"yields of 0 ({table.row_word} {listing(table.frame.index[zeros])}) count as total "
            "losses. Leave the cell empty where 0 means unknown"
        )
    return _by_zone_and_year(table, zones, values, notes).assign_attrs(unit=source.unit or unit)


def read_losses(source: AmountSource, notes: list[str]) -> xr.DataArray:
    """(zone, year) losses, as given."""
    table = source.table("losses", {"zone", "year", "loss"})
    losses = _by_zone_and_year(table, table.zones(), table.measurements("loss"), notes)
    return losses.assign_attrs(unit=source.unit or "loss units")


def value_column(table: Table, name: str) -> str:
    """The column `name`, or the one column that is `name` with a unit, such as yield_t_ha."""
    like = [key for key in table.labels if key.startswith((name + "_", name + "("))]
    column = like[0] if len(like) == 1 and not table.has(name) else name
    table.require(column)
    return column


def _by_zone_and_year(
    table: Table, zones: np.ndarray, values: Floats, notes: list[str]
) -> xr.DataArray:
    years = table.years()
    table.refuse_duplicates(zone=zones, year=years)
    if np.isnan(values).all():
        raise InputError(f"{table.place}: every value is missing. Check the file.")
    wide = pd.Series(values, pd.MultiIndex.from_arrays([zones, years])).unstack().sort_index()
    notes += table.notes
    coords = {"zone": wide.index.to_numpy(object), "year": wide.columns.to_numpy()}
    return xr.DataArray(wide.to_numpy(), coords, attrs={"place": table.place})
