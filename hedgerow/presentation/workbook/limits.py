"""The sheet of franchises, minimums, caps and rounding, and the formulas that apply them."""

from functools import partial

from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.limits import CLAUSES, NOISE_DIGITS, Arithmetic, ZoneLimits
from hedgerow.presentation.workbook.book import Sheet
from hedgerow.presentation.workbook.live import Live, call, cell

LimitCells = dict[str, str]
"""The address of each key of `ZoneLimits` that has a value."""


def has_limits(contract: Contract) -> bool:
    return any(cover.limits or cover.total_limits for cover in contract.zones.values())


def write_limits(sheet: Sheet, contract: Contract) -> dict[tuple[str, str | None], LimitCells]:
    """By zone, and by index or group; under None, those of the whole payout."""
    headings = [key.replace("_", " ").capitalize() for key in CLAUSES]
    meanings = zip(headings, ZoneLimits.model_fields.values(), strict=True)
    sheet.head(
        "What is done to an amount, from left to right. "
        + " ".join(f"{heading}: {field.description}" for heading, field in meanings),
        {"Zone": 20, "Amount of": 24},
        headings,
    )
    cells: dict[tuple[str, str | None], LimitCells] = {}
    for zone, cover in contract.zones.items():
        for name, limits in [*cover.limits.items(), (None, cover.total_limits)]:
            if limits is None:
                continue
            row, own = len(cells), cells.setdefault((zone, name), {})
            sheet.put_row(row, [sheet.zones[zone], name or "the whole payout"])
            for column, (key, value) in enumerate(limits, 2):
                if value is not None:
                    style = "whole" if CLAUSES[key].given_as == "decimals" else "money"
                    sheet.put(row, column, value, style)
                    own[key] = sheet.at(row, column)
    return cells


def half_up(value: str, decimals: str | int) -> str:
    return f"ROUND(ROUND({value},{decimals}+{NOISE_DIGITS}),{decimals})"


def _half_up(value: Live, decimals: Live) -> Live:
    return cell(half_up(value.formula, decimals.formula))


_ON_CELLS = Arithmetic(partial(call, "IF"), partial(call, "MAX"), partial(call, "MIN"), _half_up)


def limited(address: str, cells: LimitCells) -> str:
    """The formula for the amount in one cell under its limits."""
    amount, levels = cell(address), {key: cell(each) for key, each in cells.items()}
    for key, level in levels.items():
        amount = CLAUSES[key].rule(_ON_CELLS, amount, level, levels.get("cap"))
    return amount.formula
