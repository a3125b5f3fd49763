"""Which season and which crop each policy of a list is for."""

import re

import numpy as np

from hedgerow.data.crops.crop_names import crops_of, require_one_crop
from hedgerow.data.crops.headings import heading_words
from hedgerow.data.crops.season_columns import (
    accounting_columns,
    is_of_harvest,
    recognised,
    season_columns,
    vague_columns,
    year_columns,
)
from hedgerow.data.crops.season_names import SeasonName, season_in_title, season_name
from hedgerow.data.tables.table import Table
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Ints
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.harvest import years_to_harvest


def policy_years(table: Table, contract: Contract) -> Ints | None:
    """The year by which the contract names each policy's season; None if the list states none."""
    plain, vague = year_columns(table), vague_columns(table)
    named = {
        column: _seasons(table, column, contract, column in vague)
        for column in (*plain, *season_columns(table), *vague)
    }
    if not _dated(named):
        books = accounting_columns(table)
        named |= {column: _seasons(table, column, contract) for column in books}
        plain += books
    dated = _dated(named)
    if not dated and (title := season_in_title(table.preamble)):
        table.note(f"the policies are taken to be for {title}, as the title says")
        table, dated = table.assign("title", title, "the title's season"), ["title"]
        named["title"] = _seasons(table, "title", contract)
    for column in (column for column in plain if column not in dated):
        table.refuse(table.text(column) != "", column, "which is not a year. Write it like 2012")
    if not dated:
        _note_other_years(table)
        return None
    rows = list(zip(*map(table.text, named), strict=True))
    years = {
        row: _years({c: named[c][cell] for c, cell in zip(named, row, strict=True)}, contract)
        for row in set(rows)
    }
    for count, problem in (
        (None, "which has no year. Write it like 2012"),
        (0, f"but {table.labels[dated[0]]} gives another year. Make them agree"),
        (2, "which is two years. Write the one that names the season"),
    ):
        bad = [(None if (own := years[row]) is None else len(own)) == count for row in rows]
        table.refuse(np.array(bad), dated[-1], problem)
    return np.array([min(years[row] or ()) for row in rows], np.int64)


def require_crop(table: Table, contract: Contract) -> None:
    """Raise an `InputError` where a policy is for another crop than the contract."""
    if crop := insured_crop(contract):
        problem = (
            f"but the contract is for {crop!r}. Settle it under its own contract; if it is the "
            "same crop, spell it the same way"
        )
        require_one_crop(table, crop, problem)
    elif crops := crops_of(table):
        table.note(f"the contract names no crop, and is taken to insure {listing(crops)}")


def insured_crop(contract: Contract) -> str | None:
    """Before format 3, only a contract on measured yield could name its crop."""
    return contract.crop or (contract.loss_rule.item if contract.loss_rule else None)


def _dated(named: dict[str, dict[str, SeasonName]]) -> list[str]:
    return [column for column in named if any(each.years for each in named[column].values())]


def _note_other_years(table: Table) -> None:
    """Of columns that could have been meant as the policies' year, and were not read as it."""
    for column, label in table.labels.items():
        words = set(heading_words(column))
        if "birth" in words or not words & {"year", "season", "period", "campaign", "start", "end"}:
            continue
        if table.having(column, lambda cell: bool(re.search(r"(19|20)\d\d", cell))).any():
            table.note(f"{label} is not read as the policies' year. To state it, add a column year")


def _seasons(
    table: Table, column: str, contract: Contract, is_vague: bool = False
) -> dict[str, SeasonName]:
    """What each of the column's cells means. All are of the contract's part of the year."""
    season = (contract.underlying or contract).weather.season
    read = {
        cell: (recognised if is_vague else season_name)(cell) for cell in set(table.text(column))
    }
    named = {cell: each for cell, each in read.items() if each}
    table.refuse(
        table.having(column, lambda cell: cell not in named),
        column,
        "which is not understood as a year or a season. Write it like 2012, 2012-13 or Kharif 2012",
    )
    table.refuse(
        table.having(column, lambda cell: not named[cell].fits(season)),
        column,
        f"but the contract's season is {season.start} to {season.end}. Settle it under its own "
        "contract; if this is the one, write the year alone",
    )
    if len(names := {each.name: cell for cell, each in sorted(named.items()) if each.name}) > 1:
        raise InputError(
            f"{table.place}: the policies are for {listing(map(repr, names.values()))}, but a "
            "contract covers one season a year. Give each season a list of its own."
        )
    return named


def _years(cells: dict[str, SeasonName], contract: Contract) -> set[int] | None:
    """Those that all of one row's cells allow; None where none has a year."""
    season = (contract.underlying or contract).weather.season
    year_by = contract.loss_table.year_by if contract.loss_table else None
    name = next((each for each in cells.values() if each.name), SeasonName())
    allowed = []
    for column, each in cells.items():
        years = SeasonName(each.years, name.name, name.months).may_name(season, year_by)
        if is_of_harvest(column) and len(each.years) == 1:
            years = {each.years[0] - years_to_harvest(season)}
        allowed += [years] if years else []
    return set.intersection(*allowed) if allowed else None
