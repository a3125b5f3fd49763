"""The sheets of what each zone is charged, and of what it would have been paid."""

import numpy as np
import pandas as pd

from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.zone_price import PREMIUM_PARTS
from hedgerow.pipelines.exports.rates import rate_table
from hedgerow.presentation.workbook.book import Book
from hedgerow.wording.money import Money

_AMOUNTS = {
    **PREMIUM_PARTS,
    "premium": "Premium",
    "subsidy": "Subsidy",
    "standard_error": "Standard error of burn cost",
    "burn_low": "Burn cost, 90% interval from",
    "burn_high": "Burn cost, 90% interval to",
    "law_burn": "Expected payout, fitted distribution",
    "probable_maximum": "Probable maximum loss",
}


def write_rates(book: Book, contract: Contract) -> None:
    rates = [None if np.isnan(rate) else rate for rate in rate_table(contract)["rate"]]
    sheet, formula = book.sheet("Rates"), contract.formula()
    most, insured = formula.most, formula.sum_insured
    shares = ["Premium rate", "Loss ratio", "Seasons that pay"]
    is_renamed = any(book.zones[zone] != zone for zone in contract.zones)
    sheet.head(
        f"For {contract.insured_unit}, in {Money.of(contract).unit}. The columns from burn cost "
        "(the expected payout) to expenses add up to the premium. The subsidy is the part that the "
        "insured does not pay. The premium rate is premium / sum insured, and "
        "the loss ratio is burn cost / premium.",
        {"Zone": 20},
        ["Most paid", *_AMOUNTS.values(), *shares, "Sum insured", *["Zone id"] * is_renamed],
        width=12,
    )
    for row, (zone, cover) in enumerate(contract.zones.items()):
        sheet.put_zone(row, zone)
        sheet.put(row, 3 + len(_AMOUNTS) + len(shares), zone if is_renamed else None)
        if cover.no_cover is not None:
            sheet.remark(row, range(1, 9), f"No cover: {cover.no_cover}")
            continue
        price = cover.price
        for column, limit in ((1, most[row]), (2 + len(_AMOUNTS) + len(shares), insured[row])):
            sheet.put(row, column, limit if limit < np.inf else "no cap", "money")
        sheet.put_row(row, [getattr(price, key) for key in _AMOUNTS], "money", start=2)
        ratio = price.burn_cost / price.premium if price.premium else None
        sheet.put_row(row, [rates[row], ratio, price.frequency], "share", start=2 + len(_AMOUNTS))


def write_burn(book: Book, contract: Contract, burn: pd.DataFrame) -> None:
    paid = burn.pivot(index="zone", columns="year", values="payout").iloc[:, ::-1]
    sheet, unit = book.sheet("Burn"), Money.of(contract).unit
    sheet.head(
        f"What the contract pays on each past season as observed, in {unit}. An empty "
        "cell is a season that is not settled. The burn cost in Rates is estimated for the cover "
        "year, after trends in the weather, so it can differ from these means.",
        {"Zone": 20},
        ["Mean", "Seasons that pay", *map(str, paid.columns)],
        width=10,
    )
    paying = (paid > 0).sum(axis=1) / paid.count(axis=1)
    rows = zip(paid.index, paid.mean(axis=1), paying, paid.to_numpy().tolist(), strict=True)
    for row, (zone, mean, share, payouts) in enumerate(rows):
        sheet.put_zone(row, zone)
        sheet.put(row, 1, mean, "money")
        sheet.put(row, 2, share, "share")
        sheet.put_row(row, payouts, "money", start=3)
