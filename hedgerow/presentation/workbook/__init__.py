"""A contract as a spreadsheet: its term sheet, calculator, rates, burn table and parameters."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from hedgerow.models.contracts.contract import Contract
from hedgerow.models.weather.periods import Series
from hedgerow.presentation.workbook.book import Book
from hedgerow.presentation.workbook.calculator import Calculator
from hedgerow.presentation.workbook.example import example_season
from hedgerow.presentation.workbook.parameters import write_layers
from hedgerow.presentation.workbook.rates import write_burn, write_rates
from hedgerow.presentation.workbook.term_sheet import write_term_sheet
from hedgerow.presentation.workbook.trees import too_large
from hedgerow.wording.term_sheet import unit_decimals, zone_labels


def workbook(
    contract: Contract,
    burn: pd.DataFrame | None = None,
    observed: xr.Dataset | None = None,
    series: Mapping[str, Series] | None = None,
) -> bytes:
    """An .xlsx file, the same bytes for the same arguments.

    `burn` has the contract's `zone, year, payout`. Given `observed` too, a study's panel, the
    calculator opens on the costliest of those seasons; otherwise it is blank. One that takes raw
    weather also needs the `series` of that season.

    Raises an `InputError` where the contract needs more rows or columns than a sheet has.
    """
    labels = zone_labels(contract.underlying or contract) | zone_labels(contract)
    decimals = max(unit_decimals(each) for each in (contract, contract.underlying) if each)
    book = Book(contract.id or contract.design, labels, decimals)
    write_term_sheet(book, contract)
    calculator = None if too_large(contract) else Calculator(book, contract)
    write_rates(book, contract)
    example = None
    if burn is not None and not burn.empty:
        write_burn(book, contract, burn)
        if observed is not None and calculator:
            example = example_season(contract.underlying or contract, burn, observed, series or {})
    if calculator:
        calculator.fill(example)
    else:
        write_layers(book.sheet("Layers"), contract)
    return book.close()
