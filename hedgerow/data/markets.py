"""Read monthly price and weather histories, and a table of catastrophe bond deals."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from hedgerow.data import cells
from hedgerow.data.delimited import Sheet
from hedgerow.data.formats.files import read_sheet
from hedgerow.data.prices import DOTS
from hedgerow.data.tables import Table, read_table
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.catastrophe.deals import FEWEST_DEALS, Deals
from hedgerow.models.catastrophe.history import History
from hedgerow.models.catastrophe.spreads import Risks
from hedgerow.models.feeds import TableOptions

Source: TypeAlias = Path | pd.DataFrame

_DATES = ("date", "observation_date")
# Ours first, then as the Artemis directory is transcribed.
_DEAL_COLUMNS = (
    ("size_millions", "size_of_tranche_(million)"),
    ("attachment_probability", "probability_of_attachment"),
    ("expected_loss",),
    ("spread", "coupon_rate"),
)


def read_history(
    prices: Source, lines: Sequence[str], weather: Source, indices: Sequence[str], notes: list[str]
) -> History:
    """The named columns, from the first month with every price to the last."""
    table = _monthly_table(prices, lines, "prices")
    if table.has("zone"):
        raise InputError(f"{table.place}: prices have no column 'zone'. Give each line a column.")
    quoted = _by_month(table, lines, positive=True)
    complete = quoted.dropna().index
    if complete.empty:
        raise InputError(f"{table.place}: no month has a price for each of {listing(lines)}.")
    months = np.arange(complete[0], complete[-1] + 1)
    if gaps := [str(np.datetime64(int(month), "M")) for month in np.setdiff1d(months, complete)]:
        table.note(f"passed over {listing(gaps)}, with a price missing")
    notes += table.notes
    readings = pd.DataFrame()
    if indices:
        table = _monthly_table(weather, indices, "weather")
        readings = _by_month(table, indices, positive=False)
        notes += [note for note in table.notes if note not in notes]
    first = np.datetime64(int(months[0]), "M")
    return History(first, *(frame.reindex(months).to_numpy(float) for frame in (quoted, readings)))


def _monthly_table(source: Source, names: Sequence[str], name: str) -> Table:
    expected = {*_DATES, "year", "month", *map(cells.column_key, names)}
    return read_table(source, expected, name=name, options=TableOptions(missing=list(DOTS)))


def _column(table: Table, name: str) -> str:
    """The column of that name, whose unit in brackets may be left out."""
    key = cells.column_key(name)
    if table.has(key):
        return key
    bare = {key: label.rpartition(" (")[0] or label for key, label in table.labels.items()}
    found = [column for column, label in bare.items() if cells.column_key(label) == key]
    if len(found) == 1:
        return found[0]
    alike = [table.labels[column] for column in bare if column.startswith(key)]
    hint = (
        f"Choose from: {listing(map(repr, alike))}." if alike else suggestion(name, bare.values())
    )
    raise InputError(f"{table.place}: there is no column {name!r}. {hint}")


def _by_month(table: Table, names: Sequence[str], positive: bool) -> pd.DataFrame:
    """Indexed by months since January 1970. Zones are averaged where all of them are known."""
    if table.has("year", "month"):
        months = 12 * (table.years() - 1970) + table.months() - 1
    elif dated := [key for key in (*_DATES, "month") if table.has(key)]:
        months = table.dates(dated[0]).to_numpy().astype("datetime64[M]").astype(np.int64)
    else:
        raise InputError(
            f"{table.place}: there is no column 'date', nor 'year' and 'month'. Add one of them."
        )
    zones = {"zone": table.zones()} if table.has("zone") else {}
    table.refuse_duplicates(month=months.astype("datetime64[M]").astype(str), **zones)
    columns = {}
    for name in names:
        columns[name] = values = table.measurements(key := _column(table, name))
        if positive:
            table.refuse(values <= 0, key, "but a price is above zero. Leave unknown ones empty")
    by_month = pd.DataFrame(columns, months).groupby(level=0)
    return by_month.mean().where(by_month.count() == len(set(zones.get("zone", [""]))))


def read_deals(source: Source, notes: list[str]) -> tuple[Deals, list[dict[str, int | str]]]:
    """The tranches that can be fitted, and each implausible row with what is wrong with it."""
    expected = {"date", "year", *(name for names in _DEAL_COLUMNS for name in names)}
    table = _with_unnamed_dates(read_table(source, expected, name="deals"), source)
    keys = [next(filter(table.has, names), names[0]) for names in _DEAL_COLUMNS]
    size, probability, loss, spread = values = np.array([table.measurements(key) for key in keys])
    faults = {
        "the size is not above 0": size <= 0,
        "the attachment probability is outside (0, 1)": (probability <= 0) | (probability >= 1),
        "the expected loss is outside (0, 1)": (loss <= 0) | (loss >= 1),
        "the spread is outside (0, 1)": (spread <= 0) | (spread >= 1),
        "the expected loss is above the attachment probability": loss > probability,
        "the spread is below the expected loss": spread < loss,
    }
    reasons = np.select(list(faults.values()), list(faults), "")
    implausible: list[dict[str, int | str]] = [
        {
            "row": int(table.frame.index[at]),
            "fault": str(reasons[at]),
            "values": _seen(values[:, at]),
        }
        for at in np.flatnonzero(reasons != "")
    ]
    incomplete = np.isnan(values).any(axis=0) & (reasons == "")
    usable = ~incomplete & (reasons == "")
    if usable.sum() < FEWEST_DEALS:
        raise InputError(
            f"{table.place}: only {usable.sum()} rows are complete and plausible, and a fit needs "
            f"{FEWEST_DEALS}. Add deals, and write rates as fractions (0.05 for 5%)."
        )
    years = _issue_years(table.where(usable))
    if implausible:
        rows = listing((f"{row['row']} ({row['fault']})" for row in implausible), 4)
        table.note(f"left out as implausible: {table.row_word}s {rows}")
    if incomplete.any():
        table.note(f"left out {incomplete.sum()} rows that lack one of the four figures")
    notes += table.notes
    risks = Risks.quoted(1e6 * size[usable], probability[usable], loss[usable])
    return Deals(risks, spread[usable], years), implausible


def _seen(row: Floats) -> str:
    named = zip(_DEAL_COLUMNS, row, strict=True)
    return ", ".join(f"{names[0]} {value:g}" for names, value in named if not np.isnan(value))


def _issue_years(table: Table) -> Ints | None:
    if table.has("year"):
        return table.years()
    return table.dates().year.to_numpy(np.int64) if table.has("date") else None


def _with_unnamed_dates(table: Table, source: Source) -> Table:
    """Take back a first column that has no name but holds dates, as a saved index does."""
    skipped = [note for note in table.notes if "skipped column 1," in note]
    if not skipped or table.has("date"):
        return table
    if isinstance(source, Path):
        first = read_sheet(source, set(table.labels), TableOptions()).frame.iloc[:, 0]
    else:
        first = Sheet.of(source).frame.iloc[:, 0]
    if not any(cells.day(cells.clean(cell), day_first=False) for cell in first):
        return table
    table.notes.remove(skipped[0])
    return table.assign("date", first.to_numpy())
