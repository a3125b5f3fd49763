"""A list of policies: who is insured, where, for which season and crop, and for how much."""

import re
from dataclasses import replace
from functools import reduce
from math import isclose
from pathlib import Path

import numpy as np
import pandas as pd

from hedgerow.data.crops.crop_names import crops_of, require_one_crop
from hedgerow.data.crops.crop_units import Quantity, currency, quantity, ratio, together
from hedgerow.data.crops.headings import heading_words
from hedgerow.data.crops.policy_totals import without_totals
from hedgerow.data.crops.seasons import (
    SeasonName,
    accounting_columns,
    is_of_harvest,
    recognised,
    season_columns,
    season_in_title,
    season_name,
    vague_columns,
    year_columns,
)
from hedgerow.data.crops.signs import with_currency_apart
from hedgerow.data.crops.stated_units import (
    UNIT_COLUMNS,
    currency_columns,
    holds_units,
    scale_columns,
    title_money,
)
from hedgerow.data.crops.valuation import PayoutUnit, why_not_money
from hedgerow.data.tables.cells import MISSING, number
from hedgerow.data.tables.table import Table, read_table
from hedgerow.data.zones.joining import spelt_as
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.arrays import Floats, Ints, Mask
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.harvest import years_to_harvest

_SIZES = ("area", "sum_insured")
_IDS = ("policy", "policy_id", "policy_no", "policy_no.", "policy_number", "id")
_LARGEST = 1e15
_KINDS = {"area": ("area", "scale"), "sum_insured": ("money", "scale")}
_HEADING = re.compile(r"(?i)(area|sum[\s_-]+insured)(?![^\W_])[\s_,:-]*(?:in[\s_]+)?(.*)")


def read_policies(
    source: Path | pd.DataFrame, contract: Contract, notes: list[str]
) -> pd.DataFrame:
    """`policy, zone, area, sum_insured`, and `year` if the file has it.

    Each row has one of the two sizes, and NaN for the other. Zones are spelled as in `contract`.
    A file without ids has its policies named by their line.
    """
    table = read_table(source, {"zone", "year", *_IDS, *_SIZES}, name="policies")
    if table.frame.empty:
        raise InputError(f"{table.place}: there are no policies. Give a row for each.")
    table, units = _with_plain_sizes(table)
    named = next((column for column in _IDS if table.has(column)), None)
    table = without_totals(with_currency_apart(table, "sum_insured"), named, contract.known_ids)
    ids = table.text(named) if named else table.frame.index.astype(str).to_numpy(object)
    zones = _zones(table, contract)
    years = policy_years(table, contract)
    keys = {"policy": ids, "zone": zones} | ({} if years is None else {"year": years})
    require_crop(table, contract)
    if named:
        table.refuse(ids == "", named, "but every row needs one. Fill it in")
        table.refuse_duplicates(**keys)

    area, insured = (_size(table, column) for column in _SIZES)
    present = next(column for column in _SIZES if table.has(column))
    neither, both = np.isnan(area) & np.isnan(insured), ~np.isnan(area + insured)
    table.refuse(neither, present, "but a policy needs an area or a sum_insured. Fill one in")
    table.refuse(both, present, "and there is a sum_insured too. Keep the one that sets the amount")
    if contract.underlying is not None and contract.sizes:
        table.refuse(
            area > 1,
            "area",
            "but this contract's payout is for the whole portfolio, with its sizes counted. Give "
            "1, or the share of it that is held",
        )
    area = area * _area_factors(table, units.get("area", ""), ~np.isnan(area), contract)
    insured = _in_currency(table, units.get("sum_insured", ""), insured, contract)
    if not contract.in_kind and (why := why_not_money(contract.unit, contract.settlement.currency)):
        remedy = "Give every policy a sum_insured, or design the contract again"
        if not np.isnan(area).all():
            table.refuse(~np.isnan(area), "area", f"but {why}. {remedy}")
    if contract.in_kind and not np.isnan(area).all():
        kind = f"the contract pays in {contract.unit}, not in money"
        if contract.settlement.currency or not np.isnan(insured).all():
            remedy = "Give every policy a sum_insured, or design it with [prices]"
            table.refuse(~np.isnan(area), "area", f"but {kind}. {remedy}")
        table.note(f"{kind}, and so the amounts are of crop")
    stated = pd.Series(contract.formula().sum_insured, list(contract.zones))[zones].to_numpy()
    table.refuse(
        np.isinf(stated) & ~np.isnan(insured),
        "sum_insured",
        "but the contract has no cap in this zone for it to stand for. Give an area, or design "
        "the contract with max_payout",
    )
    notes += table.notes
    return pd.DataFrame(keys | {"area": area, "sum_insured": insured})


def _with_plain_sizes(table: Table) -> tuple[Table, dict[str, str]]:
    """With a heading such as "Area (ha)" or area_acres known as `area`, and each size's unit."""
    units = {}
    for key, label in list(table.labels.items()):
        if not (found := _HEADING.fullmatch(label)) or not found[2]:
            continue
        name = "area" if found[1].casefold() == "area" else "sum_insured"
        unit = " ".join(re.sub(r"[()\[\]\uff08\uff09_]", " ", found[2]).split())
        # Without brackets, the words may be of another column, such as area_code.
        is_unit = quantity(unit).kind in ("area" if name == "area" else "money", "scale")
        is_unit = is_unit and bool(ratio(unit).amount) and not table.has(name)
        if not (is_unit or found[2][0] in "([\uff08"):
            continue
        if table.has(name) and key != name:
            raise InputError(f"{table.place}: two columns hold the {name}. Keep one.")
        table, units[name] = table.renamed({name: key}), unit
    if not any(map(table.has, _SIZES)):
        raise InputError(
            f"{table.place}: there is no column 'area' or 'sum_insured', only "
            f"{', '.join(table.labels.values())}. Add one, or rename the one that holds it."
        )
    return table, units


def _stated(table: Table, size: str, kinds: tuple[str, ...]) -> list[str]:
    """The columns that state a size's unit row by row. `unit` may be the other size's, or an id."""
    own = [f"{size}_{end}" for end in UNIT_COLUMNS]
    scales = scale_columns(table, "area" if size == "area" else "sum|si|amounts?")
    own += [column for column in scales if column.startswith(size)]
    units = [c for c in UNIT_COLUMNS if table.has(c) and holds_units(table.text(c))]
    return [*filter(table.has, own)] + [
        column
        for column in (*units, *scales)
        if column not in own
        and any(quantity(cell).kind in kinds for cell in set(table.text(column)) if cell)
    ]


def _units(
    table: Table, size: str, stated: list[Quantity | None], columns: list[str], given: Mask
) -> dict[Quantity | None, Mask]:
    """Each unit that a size is in, and its rows. What is `stated` for all and the cells agree."""
    rows = pd.Series(list(zip(given, *map(table.text, columns), strict=True)))
    units: dict[Quantity | None, Mask] = {}
    for (is_given, *cells), places in rows.groupby(rows).indices.items():
        if not is_given:
            continue
        own = np.isin(np.arange(given.size), places)
        read = currency if size == "sum_insured" else _area_unit
        parts = [*stated, *(read(cell) for cell in cells if cell.casefold() not in MISSING)]
        try:
            unit = reduce(together, parts, None)
        except ValueError as clash:
            table.refuse(own, size, f"but it has two units, and {clash}. State one")
        if unit and (unit.unread or unit.kind not in (*_KINDS[size], "other")):
            problem = f"but {unit.text!r} is not understood as its unit. Write it like"
            table.refuse(own, size, f"{problem} {'ha' if size == 'area' else 'USD or 1000 USD'}")
        units[unit] = units.get(unit, False) | own
    return units


def _area_factors(table: Table, in_heading: str, given: Mask, contract: Contract) -> Floats:
    """The contract's units insured in one unit of each row's area."""
    columns = _stated(table, "area", ("area",) if table.has("sum_insured") else _KINDS["area"])
    units = _units(table, "area", [_area_unit(in_heading)], columns, given)
    factors, ours = np.ones(given.size), PayoutUnit.parse(contract.unit).area
    if ours is None and (stated := [quantity(unit.name) for unit in units if unit and unit.name]):
        if any(not each.may_be(stated[0]) for each in stated):
            raise InputError(
                f"{table.place}: the areas are in {listing(each.text for each in stated)}, and the "
                "contract does not say which it pays for. Convert them to the unit of the study's "
                "yields or losses."
            )
        table.note(f"the contract states no area, and is taken to pay per {stated[0].text}")
    for unit, rows in units.items():
        factors[rows] = _area_factor(table, unit, ours) if ours else unit.multiple if unit else 1.0
    return factors


def _area_unit(text: str) -> Quantity | None:
    return quantity(text) if str(ratio(text)) else None


def _area_factor(table: Table, unit: Quantity | None, ours: Quantity) -> float:
    if not unit:
        table.note(f"areas with no stated unit are taken to be in {ours.text}")
        return 1.0
    factor = unit.in_terms_of(ours)
    if factor is None:
        raise InputError(
            f"{table.place}: the area is in {unit.text}, but the contract is in {ours.text}. "
            f"Convert it, and head it 'area ({ours.text})'."
        )
    if not isclose(factor, 1):
        table.note(f"areas in {unit.text} are converted to {ours.text}, at {factor:.6g}")
    return factor


def _in_currency(table: Table, in_heading: str, sums: Floats, contract: Contract) -> Floats:
    """The sums insured without their scale. They are paid in their own money, so that must be
    what the statement names."""
    given, agreed = ~np.isnan(sums), currency(contract.settlement.currency)
    if not agreed and not given.all():  # The areas beside it are paid in the contract's money.
        amount = PayoutUnit.parse(contract.unit).amount
        agreed = amount if amount and amount.is_money else None
    named = currency_columns(table)
    if agreed:
        for column in named:
            other = table.having(column, lambda cell: _is_other(cell, agreed)) & ~given
            table.refuse(other, column, f"but the contract is in {agreed.text}. Correct it")
    if not given.any():
        return sums
    columns = [*named, *_stated(table, "sum_insured", (*_KINDS["sum_insured"], "other"))]
    stated, whole = [currency(in_heading), title_money(table)], sums.copy()
    common = agreed and _whole(agreed)
    for unit, rows in _units(table, "sum_insured", stated, columns, given).items():
        if unit is None:
            continue
        if unit.kind == "other" and not (agreed and unit.in_terms_of(agreed)):
            problem = f"but {unit.text!r} is not understood as a currency or a scale"
            table.refuse(rows, "sum_insured", f"{problem}. Write it like USD or 1000 USD")
        try:
            common = together(common, _whole(unit))
        except ValueError:
            whose = "the contract is" if agreed and not unit.in_terms_of(agreed) else "another is"
            raise InputError(
                f"{table.place}: a sum_insured is in {unit.text}, but {whose} in "
                f"{common and common.text}. Convert it, and state its currency."
            ) from None
        if (factor := unit.size / (agreed.size if agreed else 1.0)) != 1:
            table.note(f"sums insured in {unit.text} are multiplied by {factor:,.10g}")
            # 0.07 lakh is 7000, and not the float beside it.
            whole[rows] = [float(f"{value * factor:.15g}") for value in sums[rows]]
            too_large = rows & (whole >= _LARGEST)
            table.refuse(too_large, "sum_insured", f"which in {unit.text} is too large. Correct it")
    return whole


def _whole(unit: Quantity) -> Quantity | None:
    """The currency alone."""
    return replace(unit, size=1.0, multiple=1.0) if unit.base else None


def _is_other(cell: str, agreed: Quantity | None) -> bool:
    stated = None if cell.casefold() in MISSING else currency(cell)
    return bool(stated and agreed and not stated.in_terms_of(agreed))


def _zones(table: Table, contract: Contract) -> np.ndarray:
    written = table.zones()
    # Each by itself, since a list may spell one zone in several ways.
    links = spelt_as(distinct := set(written), contract.zones, contract.known_ids)
    for zone in sorted(distinct - links.keys()):
        links |= spelt_as([zone], contract.zones, contract.known_ids)
        if zone not in links:
            break
    unknown = np.array([zone not in links for zone in written])
    if unknown.any():
        hint = suggestion(written[unknown][0], contract.zones).removesuffix(".")
        table.refuse(unknown, "zone", f"which the contract does not have. {hint}")
    return np.array([links[zone] for zone in written], object)


def _size(table: Table, column: str) -> Floats:
    if not table.has(column):
        return np.full(len(table.frame), np.nan)
    unread = [
        cell.casefold() not in MISSING and number(cell, table.decimal or ".") is None
        for cell in table.text(column)
    ]
    table.refuse(np.array(unread), column, "which is not a number. Write it like 1250.5")
    sizes = table.numbers(column)
    wrong = (sizes < 0) | (sizes >= _LARGEST)
    table.refuse(wrong, column, f"which is not between 0 and {_LARGEST:g}. Correct it")
    return sizes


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
