"""A list of policies: who is insured, where, and for how much."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from hedgerow.data.cells import MISSING, name_and_unit, number, zone_key
from hedgerow.data.tables import Table, read_table
from hedgerow.errors import InputError, suggestion
from hedgerow.models.arrays import Floats
from hedgerow.models.contract import Contract

_SIZES = ("area", "sum_insured")
_IDS = ("policy", "policy_id", "policy_no", "policy_no.", "policy_number", "id")
_LARGEST = 1e15
_AREA_UNITS = {"hectare": "ha", "hectares": "ha", "ac": "acre", "acres": "acre"}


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
    table = _with_plain_sizes(table, contract)
    named = next((column for column in _IDS if table.has(column)), None)
    ids = table.text(named) if named else table.frame.index.astype(str).to_numpy(object)
    zones = _zones(table, contract)
    keys = {"policy": ids, "zone": zones} | ({"year": table.years()} if table.has("year") else {})
    if named:
        table.refuse(ids == "", named, "but every row needs one. Fill it in")
        table.refuse_duplicates(**keys)

    area, insured = (_size(table, column) for column in _SIZES)
    present = next(column for column in _SIZES if table.has(column))
    neither, both = np.isnan(area) & np.isnan(insured), ~np.isnan(area + insured)
    table.refuse(neither, present, "but a policy needs an area or a sum_insured. Fill one in")
    table.refuse(both, present, "and there is a sum_insured too. Keep the one that sets the amount")
    if contract.in_kind and not np.isnan(area).all():
        kind = f"the contract pays in {contract.unit}, not in money"
        if contract.settlement.currency or not np.isnan(insured).all():
            remedy = "Give every policy a sum_insured, or design it with [prices]"
            table.refuse(~np.isnan(area), "area", f"but {kind}. {remedy}")
        table.note(f"{kind}, and so the amounts are of crop")
    most = pd.Series(contract.formula().most, list(contract.zones))[zones].to_numpy()
    table.refuse(
        np.isinf(most) & ~np.isnan(insured),
        "sum_insured",
        "but the contract has no cap in this zone for it to stand for. Give an area, or design "
        "the contract with max_payout",
    )
    notes += table.notes
    return pd.DataFrame(keys | {"area": area, "sum_insured": insured})


def _with_plain_sizes(table: Table, contract: Contract) -> Table:
    """With a heading such as "Area (ha)" known as `area`, once its unit is found to agree."""
    for key, label in list(table.labels.items()):
        name, unit = name_and_unit(label)
        if name not in _SIZES or not unit:
            continue
        if table.has(name):
            raise InputError(f"{table.place}: two columns hold the {name}. Keep one.")
        if name == "area":
            per = re.fullmatch(r"[^/ ]+/(\w+)( in .*)?", contract.unit)
            agreed = per[1] if per else None
        else:
            agreed = contract.settlement.currency if re.fullmatch("[A-Za-z]{3}", unit) else None
        if agreed and _unit_key(unit) != _unit_key(agreed):
            raise InputError(
                f"{table.place}: the column {label!r} is in {unit}, but the contract is in "
                f"{agreed}. Convert it, and head it '{name} ({agreed})'."
            )
        table = table.renamed({name: key})
    if not any(map(table.has, _SIZES)):
        raise InputError(
            f"{table.place}: there is no column 'area' or 'sum_insured', only "
            f"{', '.join(table.labels.values())}. Add one, or rename the one that holds it."
        )
    return table


def _unit_key(unit: str) -> str:
    return _AREA_UNITS.get(unit.casefold(), unit.casefold())


def _zones(table: Table, contract: Contract) -> np.ndarray:
    written, ours = table.zones(), {zone_key(zone): zone for zone in contract.zones}
    links = {zone: ours.get(zone_key(zone)) for zone in set(written)}
    unknown = np.array([links[zone] is None for zone in written])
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
