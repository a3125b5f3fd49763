"""The sheet into which a season is typed, and on which its payouts appear."""

import numpy as np

from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import Contract, portfolio_total
from hedgerow.pipelines.settlement.settle import NOT_SETTLED
from hedgerow.presentation.workbook.book import Book, Sheet
from hedgerow.presentation.workbook.example import Example
from hedgerow.presentation.workbook.raw.rolling import MovingNormals
from hedgerow.presentation.workbook.raw.weather_sheets import write_chosen, write_raw
from hedgerow.presentation.workbook.workings import (
    MISSING,
    Workings,
    cached,
    if_weighed,
    largest_amount,
)
from hedgerow.wording.money import Money
from hedgerow.wording.readings import describe

_PAYOUT, _FIRST_INPUT = 1, 2
_TYPE_READINGS = (
    "Type or paste a season's values into the yellow cells. A zone is not settled while any of "
    "its cells is empty"
)


class Calculator:
    """Takes its place among the sheets when it is made, and adds those behind it in `fill`."""

    def __init__(self, book: Book, contract: Contract, prefix: str = "") -> None:
        self.book, self.contract, self.prefix = book, contract, prefix
        self.sheet = book.sheet((prefix + "calculator").capitalize())
        self.underlying = None
        if contract.underlying is not None:
            self.underlying = Calculator(book, contract.underlying, "underlying ")

    def fill(self, example: Example | None) -> Floats:
        """Write the sheets, and give the (zone,) payouts that they show."""
        contract, sheet = self.contract, self.sheet
        zones, count = len(contract.zones), len(contract.readings)
        typed = [[sheet.at(row, _FIRST_INPUT + k) for k in range(count)] for row in range(zones)]
        normals = None
        if self.underlying:
            measured = self._total(self.underlying, example)
        elif contract.weather.is_plain:
            measured = self._ask(example, _TYPE_READINGS)
        else:
            typed, measured, normals = self._from_raw(example, typed)
        cells, paid = Workings(self.book, contract, self.prefix, normals).fill(typed, measured)
        for row, (zone, cell) in enumerate(zip(contract.zones, cells, strict=True)):
            sheet.put_zone(row, zone)
            text = f'IF(ISNUMBER({cell}),{cell},"{NOT_SETTLED}")'
            sheet.formula(row, _PAYOUT, text, cached(paid[row], NOT_SETTLED), "result")
        sheet.make_room(_PAYOUT, "result", largest_amount(contract))
        return paid

    def _from_raw(
        self, example: Example | None, typed: list[list[str]]
    ) -> tuple[list[list[str]], Floats, MovingNormals | None]:
        """The (zone, reading) addresses and values that are worked out from raw weather."""
        contract = self.contract
        year, zone = contract.cover_year, (contract.covered_zones or list(contract.zones))[0]
        if example:
            year, zone = example.year, example.zone
        series = example.series if example else {}
        raw = write_raw(self.book, contract, self.prefix, year, series, zone)
        season, sheets = (self.prefix + "season").capitalize(), " and ".join(raw.typed_in)
        if raw.choice is None:
            note = (
                f"Set the year in the sheet {season}, and type or paste the weather into {sheets}. "
                "A zone is not settled while a value that it needs is empty."
            )
            opens = f" They now hold {year}, the costliest past season: clear them first."
            self._head(note + opens * bool(example), [])
            return raw.cells, raw.values, raw.normals
        note = (
            f"Raw weather is taken for one zone at a time: choose it in the sheet {season}, and "
            f"type its weather into {sheets}. Its yellow cells here are then not used. For any "
            "other zone, type or paste its readings here. It is not settled while one is empty"
        )
        measured = self._ask(example, note).copy()
        measured[raw.choice.row] = raw.values[0]
        sheet = self.book.sheet((self.prefix + "all readings").capitalize())
        return write_chosen(sheet, contract, raw, typed, measured), measured, raw.normals

    def _ask(self, example: Example | None, note: str) -> Floats:
        contract, sheet = self.contract, self.sheet
        headings = [
            describe(reading.model_copy(update={"anomaly": None}))
            for reading in contract.weather.readings
        ]
        if contract.basis == "yield":
            headings = _harvest_headings(contract)
        if any(cover.neighbours for cover in contract.zones.values()):
            note += ", or one that it needs from a neighbour"
        measured = np.full((len(contract.zones), len(contract.readings)), np.nan)
        if example is not None:
            note += f". They now hold {example.year}, the costliest past season: clear them first"
            if contract.basis == "yield":
                note += f". They are restated to the level expected for {contract.cover_year}"
            measured = example.measured
        self._head(note + ".", headings or [f"measured loss ({contract.unit})"])
        for row, values in enumerate(measured.tolist()):
            sheet.put_row(row, values, "input", _FIRST_INPUT)
        sheet.accept_numbers(len(measured), range(_FIRST_INPUT, _FIRST_INPUT + measured.shape[1]))
        return measured

    def _total(self, underlying: "Calculator", example: Example | None) -> Floats:
        """(1, 1): all that the underlying contract pays."""
        zones, sizes = underlying.contract.zones, self.contract.sizes
        units, rows = self.book.sheet("Portfolio"), range(len(zones))
        _write_units(units, underlying.contract, sizes)
        paid = underlying.fill(example)[:, None]
        total = portfolio_total(underlying.contract, sizes, tuple(zones), paid)
        self._head(
            f"Type a season's weather into the sheet {underlying.sheet.name}. The portfolio is not "
            "settled until every covered zone is.",
            ["Paid by the underlying contract"],
        )
        payouts = underlying.sheet.down(rows, _PAYOUT)
        text = f'IF(COUNT({payouts})=0,"{MISSING}",{if_weighed(units.down(rows, 1), payouts)})'
        self.sheet.formula(0, _FIRST_INPUT, text, cached(total.item()), "money")
        return total

    def _head(self, note: str, inputs: list[str]) -> None:
        self.sheet.head(note, {"Zone": 20}, [f"Payout ({Money.of(self.contract).unit})", *inputs])
        self.sheet.keep_in_view(_FIRST_INPUT)


def _harvest_headings(contract: Contract) -> list[str]:
    assert contract.loss_rule is not None
    headings = [f"measured yield in {contract.cover_year} ({contract.loss_rule.yield_unit})"]
    if contract.price_rule:
        headings.append(f"harvest price ({contract.price_rule.unit or 'as quoted'})")
    return headings


def _write_units(sheet: Sheet, contract: Contract, sizes: dict[str, float]) -> None:
    note = "How much of the underlying contract is sold in each zone that has cover."
    sheet.head(note, {"Zone": 20}, ["Units insured"])
    for row, (zone, cover) in enumerate(contract.zones.items()):
        sheet.put_zone(row, zone)
        if cover.no_cover is None:
            sheet.put(row, 1, sizes.get(zone, 1.0), "cents")
