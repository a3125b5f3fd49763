"""Amounts that have their currency in the cell, as in "$ 164,00" and "Rs 1,00,000/-"."""

import re

import numpy as np

from hedgerow.data.crops.crop_units import currency
from hedgerow.data.tables.cells import clean
from hedgerow.data.tables.columns import is_numeric, plain_numbers
from hedgerow.data.tables.table import Table

SIGNS = "the_currency"
"""The column that takes them."""
_AMOUNT = re.compile(
    r"(?P<minus>-?) ?(?:(?P<before>[^\d\s.,+-][^\d.,+-]{0,11}?)(?:(?<=[a-zA-Z]{2})\.)?)? ?"
    r"(?P<figures>-?[.,]?\d(?:[\d.,' ]*\d)?) ?(?:/[-=])? ?(?P<after>[^\d\s.,][^\d.,]{0,11})?\.?"
)


def with_currency_apart(table: Table, column: str) -> Table:
    """With bare figures in `column`, and their currencies in a column of currencies.

    They are then checked as any other statement of a currency is.
    """
    if not table.has(column) or is_numeric(table.frame[column]):
        return table
    if plain_numbers(table.frame[column], ".", ("",)) is not None:
        return table
    codes, written = table.coded(column)
    figures, signs = np.array([_parted(clean(cell)) for cell in written], object).T
    if (figures == np.array([clean(cell) for cell in written], object)).all():
        return table
    label = table.labels[column]
    table = table.assign(column, figures[codes], label)
    if any(signs):
        table = table.assign(SIGNS, signs[codes], f"the currency in {label}")
    return table


def _parted(cell: str) -> tuple[str, str]:
    """The cell itself, unless it is figures beside one plain currency."""
    found = _AMOUNT.fullmatch(cell)
    if not found or (found["before"] and found["after"]):
        return cell, ""
    sign = (found["before"] or found["after"] or "").strip()
    # A lone letter could be a scale or a footnote's mark.
    is_letter = len(sign) == 1 and sign.isalpha() and sign.isascii() and not found["before"]
    money = currency(sign)
    if sign and (is_letter or not (money and money.base and money.is_money and money.size == 1)):
        return cell, ""
    return found["minus"] + found["figures"], sign
