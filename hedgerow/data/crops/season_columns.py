"""The columns that say which season a row is of."""

from dataclasses import replace

import numpy as np

from hedgerow.data.crops.headings import columns_of, heading_words
from hedgerow.data.crops.season_names import SeasonName, season_name, without_years
from hedgerow.data.tables.table import Table
from hedgerow.models.arrays import Ints

_YEAR = "year|yr|año|ano|année"
_SEASON = "season|campagne|campaña|saison|temporada|safra"
_BESIDE = "crop|cropping|growing|harvest|agricultural|agricole|agr[ií]cola|commodity|ad|ce|yyyy"


def year_columns(table: Table) -> list[str]:
    """Without those that count a policy's years, as 1, 2 and 3."""
    found = columns_of(table, _YEAR, _BESIDE)
    return [c for c in found if c == "year" or any(len(cell) > 1 for cell in set(table.text(c)))]


def season_columns(table: Table) -> list[str]:
    return columns_of(table, _SEASON, f"{_BESIDE}|{_YEAR}")


def vague_columns(table: Table) -> list[str]:
    """Such as `period`, `campaign` or `season_id`, which may hold a season or something else."""
    times = f"{_YEAR}|{_SEASON}"
    found = columns_of(table, f"{times}|period|campaign", f"{_BESIDE}|code|id|label")
    plain = columns_of(table, times, _BESIDE)
    return [column for column in found if column not in plain]


def accounting_columns(table: Table) -> list[str]:
    """An insurer's own years, which need not be those that name the season."""
    books = "financial|fiscal|underwriting|uw"
    found = columns_of(table, f"{_YEAR}|fy", books)
    return [column for column in found if column not in columns_of(table, _YEAR)]


def recognised(cell: str) -> SeasonName:
    """As much of a vague column's cell as is surely a year or a season. One month is neither."""
    read = season_name(cell)
    if not read or len(read.months) == 1 or not all(1900 <= year < 2100 for year in read.years):
        return SeasonName()
    return read if read.months else replace(read, name="")


def is_of_harvest(column: str) -> bool:
    return "harvest" in heading_words(column)


def season_of(table: Table) -> str:
    """What a column such as `season` calls all the rows, such as Kharif."""
    for column in season_columns(table):
        cells = {cell.casefold(): cell for cell in table.text(column)}
        if len(cells) > 1:
            cells = {without_years(key): without_years(cell) for key, cell in cells.items()}
        if len(cells) == 1 and (name := cells.popitem()[1]):
            return name
    return ""


def require_years(table: Table, years: Ints) -> None:
    """Raise an `InputError` where another column puts a row in another year than `years`."""
    for column in (*year_columns(table), *season_columns(table), *vague_columns(table)):
        if column == "year":
            continue
        codes, cells = table.coded(column)
        allowed = [_allowed(recognised(cell), column, table.year_by) for cell in cells]
        first, last = np.array(allowed).reshape(-1, 2)[codes].T
        problem = f"but {table.labels['year']} gives another year. Make them agree"
        table.refuse((years < first) | (years > last), column, problem)


def _allowed(read: SeasonName, column: str, year_by: str | None) -> tuple[float, float]:
    """The first and the last year. A season that crosses New Year can go by either of its own."""
    if not read.years:
        return -np.inf, np.inf
    if len(read.years) == 2:
        return read.years[year_by == "end"], read.years[year_by != "start"]
    crosses = bool(year_by) or (bool(read.months) and read.months[0] > read.months[-1])
    return read.years[0] - (crosses or is_of_harvest(column)), read.years[0] + crosses
