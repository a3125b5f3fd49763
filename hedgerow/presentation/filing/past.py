"""What the contract would have paid in past seasons, and what a rare one costs."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.display import ratio
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.presentation.filing.blocks import Block, Style, Text, heading, tables

_RECENT_YEARS = 10
_MOST_PAYOUTS = 3_000
"""Above this many, each zone's row has only the recent years."""
_RAREST = 5


def past(dossier: Dossier, style: Style) -> Iterator[Block]:
    contract, burn = dossier.contract, dossier.burn
    if not contract.covered_zones:
        yield Text("No zone has cover, so nothing would have been paid.")
        return
    if burn is None:
        words = f"Release {dossier.release} stored this version without its past payouts."
        yield Text(f"{words} The file burn.csv of its run has them.", "warning")
        return
    paid = burn.pivot(index="zone", columns="year", values="payout")
    paid = paid.reindex(contract.covered_zones).dropna(axis=1, how="all").iloc[:, ::-1]
    if paid.empty:
        yield Text("No past season can be settled.", "warning")
        return
    yield Text(
        f"This is what these terms would have paid in the seasons from {paid.columns[-1]} to "
        f"{paid.columns[0]}, as they were observed, in {style.money.unit}. The terms were set with "
        "these seasons known, so this is no test of them."
    )
    yield from _by_year(dossier, paid, style)
    if len(paid) > 1:
        yield from _by_zone(paid, style)
    yield from _return_periods(dossier, style)


def _by_year(dossier: Dossier, paid: pd.DataFrame, style: Style) -> Iterator[Block]:
    premiums = pd.Series({z: dossier.contract.zones[z].price.premium for z in paid.index})
    charged, many = paid.notna().mul(premiums, axis=0).sum(), len(paid) > 1
    rows = [
        [
            str(year),
            f"{(own > 0).sum():,} of {own.count():,}" * many,
            style.amount(own.mean()),
            style.amount(own.max()) * many,
            ratio(own.sum() / charged[year] if charged[year] else None),
        ]
        for year, own in paid.items()
    ]
    header = ["Season", "Zones paid, of those settled", "Mean payout" if many else "Payout"]
    yield from tables([*header, "Largest payout", "Loss ratio at this premium"], rows)


def _by_zone(paid: pd.DataFrame, style: Style) -> Iterator[Block]:
    yield heading("In each zone")
    shown = paid if paid.size <= _MOST_PAYOUTS else paid.iloc[:, :_RECENT_YEARS]
    words = "The mean and the count are of all seasons. A season marked n/a cannot be settled."
    if shown.size < paid.size:
        words += f" The last {_RECENT_YEARS} seasons are shown. The workbook has them all."
    yield Text(words)
    counts = zip((paid > 0).sum(axis=1), paid.count(axis=1), strict=True)
    figures = zip(paid.index, paid.mean(axis=1), counts, shown.to_numpy().tolist(), strict=True)
    rows = [
        [style.zones[zone], style.amount(mean), f"{paying} of {seasons}"]
        + [style.amount(each) if each else "0" for each in payouts]
        for zone, mean, (paying, seasons), payouts in figures
    ]
    yield from tables(["Zone", "Mean", "Seasons paid", *map(str, shown.columns)], rows)


def _return_periods(dossier: Dossier, style: Style) -> Iterator[Block]:
    if (curves := dossier.oasis.get("ept")) is None or curves.empty:
        return
    ranked = curves[curves["EPType"] == 1]
    yield heading("The insurer's worst seasons")
    units = "the units that the contract states" if dossier.contract.sizes else "one unit"
    yield Text(
        f"These are the costliest of the {len(ranked)} seasons behind the price, summed over "
        f"{units} in each zone. Each return period follows from the seasons' weights, and rests "
        "on very few of them."
    )
    worst = ranked[["ReturnPeriod", "Loss"]].to_numpy().tolist()[:_RAREST]
    beyond = " (beyond the record)"
    rows = [(f"{t:,.1f} years" + beyond * (t > len(ranked)), style.amount(x)) for t, x in worst]
    yield from tables(["Return period", "Total payout"], rows)
