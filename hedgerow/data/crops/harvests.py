"""Yields from the area and the production of a crop."""

import re

import numpy as np
import pandas as pd

from hedgerow.data.crops.crop_units import quantity
from hedgerow.data.crops.stated_units import Measure, heading_unit
from hedgerow.data.tables.cells import name_and_unit
from hedgerow.data.tables.formats.offices import marked_number
from hedgerow.data.tables.table import Table
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats

AREA = re.compile(r"(?:^|_)(area|acreage|acres|hectares|superficie|surface|área|fläche)(?:_|$)")
PRODUCTION = re.compile(r"(?:^|_)(production|prod|output|producci[oó]n|produção|quantidade)(?:_|$)")
_SOWN = re.compile(r"plant|sown|seeded|sembrada")
_HARVESTED = re.compile(r"harv|cosechada|colhida")


def columns_like(table: Table, measure: re.Pattern[str], crop: str = "") -> list[str]:
    """The columns of areas or of production, for one crop where the headings name crops."""
    found = [
        column
        for column in table.labels
        if measure.search(name := name_and_unit(column)[0])
        and not re.search(r"(code|id|name|units?|flag)$|yield|irrig", name)
    ]
    return [column for column in found if column.startswith(crop)] if crop else found


def amounts(table: Table, column: str) -> Floats:
    values = table.measurements(column, other=marked_number)
    table.refuse(values < 0, column, "but it is never negative. Leave unknown ones empty")
    return values


def yields_of(table: Table, crop: str) -> tuple[Floats, str, str] | None:
    """Production over area, its unit and production's column; None if the table lacks either."""
    areas, crops = (columns_like(table, measure, crop) for measure in (AREA, PRODUCTION))
    if not areas or not crops:
        return None
    harvested = [column for column in areas if _HARVESTED.search(column)]
    area = _one(
        table, "area", harvested if len(harvested) == 1 and not table.has("area") else areas
    )
    production = _one(table, "production", crops)
    sizes, weights = amounts(table, area), amounts(table, production)
    values = weights / np.where(sizes > 0, sizes, np.nan)
    for sown in filter(_SOWN.search, areas):
        values[(sizes == 0) & (weights == 0) & (amounts(table, sown) > 0)] = 0.0
    table.note(f"a yield is {table.labels[production]} over {table.labels[area]}")
    many, weight = _scaled_unit(_label(table, production), "production")
    per, size = _scaled_unit(_label(table, area), "area")
    return values * (many / per), f"{weight}/{size}" if weight and size else weight, production


def without_false_zeros(table: Table, values: Floats, crop: str) -> Floats:
    """A yield of 0 is unknown where it was worked out from no production, or from no area."""
    if not (zeros := values == 0).any():
        return values
    unknown = np.zeros(values.size, bool)

    def figures(column: str) -> Floats:
        return table.numbers(column, other=lambda *_: np.nan)

    for column in columns_like(table, PRODUCTION, crop)[:1]:
        if not np.isnan(weights := figures(column)).all():
            unknown |= weights != 0
    areas = columns_like(table, AREA, crop)
    for column in [column for column in areas if not _HARVESTED.search(column)][:1]:
        unknown |= figures(column) == 0
    if (false := zeros & unknown).any():
        table.note(
            f"yields of 0 ({table.row_word} {listing(table.frame.index[false])}) are read as "
            "missing, since the area or the production beside them shows no total loss"
        )
    return np.where(false, np.nan, values)


def measure_column(table: Table, value: str) -> str | None:
    """The column that says whether a row is of area or of production."""
    for column in table.labels:
        names = [] if column in (value, "zone", "year") else table.coded(column)[1]
        kinds = [name_and_unit(name)[0] for name in names] if len(names) < 30 else []
        if any(map(AREA.search, kinds)) and any(map(PRODUCTION.search, kinds)):
            return column
    return None


def side_by_side(table: Table, value: str) -> Table:
    """With a column for each measure, where each has had rows of its own."""
    column = measure_column(table, value)
    return _spread(table, column, value) if column else table


def _spread(table: Table, column: str, value: str) -> Table:
    zones, years, labels = table.zones(), table.text("year"), table.text(column)
    table.refuse_duplicates(zone=zones, year=years, measure=labels)
    rows, _ = pd.MultiIndex.from_arrays([zones, years]).factorize()
    keys = table.without([c for c in table.labels if c not in ("zone", "year", "name")])
    wide = keys.where(~pd.Index(rows).duplicated())
    for label in dict.fromkeys(labels):
        own, (name, unit) = table.where(labels == label), name_and_unit(label)
        units = set(own.text("unit")) if table.has("unit") else {unit}
        if len(units) > 1:
            raise InputError(f"{table.place}: {label} is in {listing(sorted(units))}. Keep one.")
        cells = np.full(len(wide.frame), "", object)
        cells[rows[labels == label]] = own.text(value)
        unit = units.pop() or unit
        wide = wide.assign(name, cells, f"{name} ({unit})" if unit else name)
    return wide


def _one(table: Table, ours: str, columns: list[str]) -> str:
    if len(columns) > 1 and ours not in columns:
        raise InputError(
            f"{table.place}: there is no yield, and the {ours} could be any of "
            f"{listing(table.labels[column] for column in columns)}. Set item to the crop, or "
            f'choose with columns = {{ {ours} = "{table.labels[columns[0]]}" }}.'
        )
    return ours if ours in columns else columns[0]


def _label(table: Table, column: str) -> str:
    """Its heading, with the unit from a column such as "Area Units"."""
    beside = next(filter(table.has, (f"{column}_unit", f"{column}_units")), None)
    units = sorted(set(table.text(beside)) - {""}) if beside else []
    if beside and len(units) > 1:
        raise InputError(
            f"{table.place}: {table.labels[column]} is in {listing(units)}. Convert it to one "
            "unit, or keep one crop with where."
        )
    return f"{table.labels[column]} ({units[0]})" if units else table.labels[column]


def _scaled_unit(label: str, measure: Measure) -> tuple[float, str]:
    """1000 and "t", from a heading such as "Production ('000 t)" or production_1000_t."""
    unit = quantity(heading_unit(label, measure))
    return unit.multiple, unit.name
