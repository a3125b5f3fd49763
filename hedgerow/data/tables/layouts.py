"""Bring a table to its long form: select rows, and name its columns and its zones."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hedgerow.data.tables import cells
from hedgerow.data.tables.declared import with_declared_codes
from hedgerow.data.tables.formats import offices
from hedgerow.data.tables.labelled import LabelledCells
from hedgerow.data.tables.providers import exports
from hedgerow.data.tables.table import Table, read_table
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.weather.feeds import Selection, TableOptions

TIME = ("date", "year", "month", "dekad", "pentad", "day", "doy")
_ACROSS_ZONES = ("total", "mean", "average", "avg", "sum", "grand_total")
_SUBTOTAL = re.compile(
    r"(?i)\b((sub|grand)[ -]?)?total[es]?\b|\b(insgesamt|jumlah|итого|всего)\b|合计"
    r"|^(all|other)[ -](districts|counties|states|regions|provinces|zones|areas|india)$"
    r"|^((state|national|regional|district) )?(average|mean)$"
)
_LARGER_PLACE = re.compile(
    r"(adm(in)?_?(level_?)?[0-2]|country|nation|state|province|region|division|oblast|estado"
    r"|provincia|regi[oó]n|région|departamento|uf)(_?(name|code|pcode|id|en))?"
)


def open_table(
    source: Path | pd.DataFrame, expected: Collection[str], options: TableOptions, name: str
) -> Table:
    """The file's table, before any row is left out or any column is renamed."""
    theirs = [*options.where, *options.columns.values(), *options.zone_columns]
    headings = {*expected, *exports.HEADERS, *offices.HEADERS, *map(cells.column_key, theirs)}
    headings |= {key.lstrip("#_") for key in headings}
    table = read_table(source, headings, name=name, options=options)
    return with_declared_codes(offices.with_dimensions(replace(table, in_study=True)))


def arrange(table: Table, options: TableOptions) -> Table:
    """The rows that `where` keeps, under our column names."""
    for ours, theirs in options.columns.items():
        if table.has(cells.column_key(ours)) and not table.has(table.key_for(theirs)):
            raise InputError(
                f"{table.place}: there is no column {theirs!r}. If columns is the wrong way round, "
                f'write {theirs} = "{ours}".'
            )
    table = selected = select(table, options, options.columns).without(table.left_out)
    # A zone's own column may be one of those that make it up.
    columns = {
        ours: theirs
        for ours, theirs in options.columns.items()
        if ours != "zone" or table.key_for(theirs) not in map(table.key_for, options.zone_columns)
    }
    table = table.renamed(columns)
    if parts := options.zone_columns or ["zone"] * bool(options.zone_digits):
        keys = [table.named(part, "zone_columns") for part in parts]
        table = without_subtotals(table, keys)
        zones = zones_from(table, keys, options)
        table = table.without(keys).assign("zone", zones, " and ".join(parts))
    if options.zone is not None:
        if table.has("zone"):
            raise InputError(
                f"{table.place}: zone is set to {options.zone!r}, but the file has zones of its "
                "own. Remove the key; to choose among them, use where."
            )
        table = table.assign("zone", options.zone)
    return exports.icrisat(table, selected) if exports.is_icrisat(selected) else table


def selecting(table: LabelledCells, label: str, renamed: Mapping[str, str]) -> str:
    """The column that `where` means: by the file's heading, or else by its name in `columns`."""
    theirs = {cells.column_key(ours): heading for ours, heading in renamed.items()}
    key = table.key_for(label)
    return key if table.has(key) else table.key_for(theirs.get(key, label))


def select(table: Table, options: Selection, renamed: Mapping[str, str] | None = None) -> Table:
    for label, values in options.where.items():
        column = selecting(table, label, renamed or {})
        column = column if table.has(column) else table.named(label, "where")
        codes, written = table.coded(column)
        seen = list(map(cells.clean, written))
        keys = [cells.zone_key(cells.zone_id(cell)) for cell in seen]
        wanted = {cells.zone_key(cells.zone_id(value)): value for value in values}
        absent = [value for key, value in wanted.items() if key not in keys]
        if len(absent) == len(wanted):
            raise InputError(
                f"{table.place}: no row has {label} = {listing(map(repr, values))}, as where asks. "
                + suggestion("".join(values[:1]), seen)
            )
        for value in absent:
            table.note(f"no row has {label} = {value!r}. {suggestion(value, seen).rstrip('.')}")
        table = table.where(np.isin(keys, list(wanted))[codes])
    return table


def zones_from(table: Table, labels: list[str], options: Selection) -> np.ndarray:
    """Zone ids from several columns: codes of fixed width run together, or else "a / b"."""
    columns = [cells.column_key(label) for label in labels]
    parts = [table.zones(column) for column in columns]
    if options.zone_digits is None:
        return np.array([" / ".join(row) for row in zip(*parts, strict=True)], object)
    if len(options.zone_digits) != len(parts):
        raise InputError(
            f"{table.place}: zone_digits has {len(options.zone_digits)} widths for "
            f"{len(parts)} columns. Give one for each."
        )
    zones = np.full(len(table.frame), "", object)
    for column, part, width in zip(columns, parts, options.zone_digits, strict=True):
        unfit = np.array([not code.isdecimal() or len(code) > width for code in part])
        table.refuse(unfit, column, f"which is no code of {width} digits. Correct zone_digits")
        zones = zones + np.char.zfill(part.astype(str), width).astype(object)
    return zones


def aliased(zones: np.ndarray, aliases: Mapping[str, str]) -> np.ndarray:
    """The zones under the study's ids, each in one spelling."""
    known = {cells.zone_key(theirs): ours for theirs, ours in aliases.items()}
    codes, distinct = pd.factorize(zones)
    spellings: dict[str, str] = {}
    renamed = (known.get(cells.zone_key(zone), zone) for zone in distinct)
    return np.array([spellings.setdefault(cells.zone_key(z), z) for z in renamed], object)[codes]


def names_of(table: Table, zones: np.ndarray) -> dict[str, str]:
    """Each zone's name, where the table has names beside its ids."""
    column = next(filter(table.has, ("name", "zone_name")), None)
    pairs = zip(zones, table.text(column), strict=True) if column else ()
    return {zone: name for zone, name in pairs if name}


def unfold_zones(table: Table, value: str) -> Table:
    """From a column for each zone."""
    table = table.without_words([key for key in table.labels if key not in (*TIME, "zone")])
    table = table.without(_ACROSS_ZONES)
    labels = {key: label for key, label in table.labels.items() if key not in TIME}
    # A unit from a row of units is in a column's label, but not in its name.
    units = {
        key: "" if cells.column_key(label) == key else cells.name_and_unit(label)[1]
        for key, label in labels.items()
    }
    zones = {key: label.removesuffix(f" ({units[key]})") for key, label in labels.items()}
    if len(stated := set(units.values())) > 1:
        raise InputError(
            f"{table.place}: the zones are in {listing(map(repr, sorted(stated)))}. Use one unit."
        )
    if table.has("zone") or not zones:
        raise InputError(
            f'{table.place}: wide = "zone" needs a column for each zone, but the columns are '
            f"{listing(table.labels.values())}. Remove the key."
        )
    long, unit = table.melted(zones, "zone", value), stated.pop()
    return replace(long, labels=long.labels | {value: f"{value} ({unit})" if unit else value})


def _labelled_totals(table: Table, rows: np.ndarray) -> np.ndarray:
    """Those of some rows without a zone that say "Total" in another column."""
    found, own = np.zeros(rows.size, bool), table.where(rows)
    for column in table.labels:
        found[rows] |= own.having(column, is_subtotal)
    return found


def _of_larger_places(table: Table, column: str, blank: np.ndarray) -> bool:
    """Whether the rows without a zone are a province's own, in a table of its districts too.

    Not so where one cell is left out, or where a zone is named only in the first of its rows.
    """
    larger = [key for key in table.written.labels if _LARGER_PLACE.fullmatch(key)]
    larger = [key for key in larger if table.written.labels[key] != table.labels[column]]
    if not larger or not 1 < blank.sum() < blank.size:
        return False
    places = [np.array(seen)[codes] for codes, seen in map(table.as_written, larger)]
    if is_dated := any(map(table.has, TIME)):
        places += [table.text(key) for key in TIME if table.has(key)]
    zones = table.text(column)[~blank]
    is_named_once = is_dated and len(set(zones)) == zones.size
    is_placed = (np.array(places[: len(larger)])[:, blank] != "").any(axis=0).all()
    repeats = pd.DataFrame(np.array(places).T).assign(zone=table.text(column)).duplicated()
    as_often = repeats[blank].mean() <= repeats[~blank].mean() + 0.25
    return bool(is_placed and as_often and not is_named_once)


def is_subtotal(cell: str) -> bool:
    return bool(_SUBTOTAL.search(cell))


def without_subtotals(table: Table, columns: Collection[str] = ("zone", "name")) -> Table:
    """Without the rows that add up other zones."""
    totals = np.zeros(len(table.frame), bool)
    for column in filter(table.has, columns):
        totals |= table.having(column, is_subtotal)
        may_be_blank = column in ("zone", "station") or "name" not in columns
        if may_be_blank and not all(map(cells.clean, table.coded(column)[1])):
            blank = ~table.having(column, bool)
            totals |= _labelled_totals(table, blank)
            if _of_larger_places(table, column, blank & ~totals):
                totals |= blank
    if totals.all() or not totals.any():
        return table
    lines = listing(table.frame.index[totals], 3)
    table.note(
        f"dropped {totals.sum()} rows of totals, which are no zone ({table.row_word} {lines})"
    )
    return table.where(~totals)
