"""What the backtest showed, and what it cannot show."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.display import amounts_like, percent, ratio
from hedgerow.pipelines.exports.dossier import AMOUNTS, Dossier
from hedgerow.presentation.filing.blocks import Block, Points, Style, Text, heading, tables
from hedgerow.presentation.report.evidence import measures

_MEANINGS = (
    "CVaR95 is the mean of the worst 5% of losses, and its cut is how far cover lowers it, after "
    "the premium. A negative cut means that cover made those losses worse. Repriced is with "
    "premiums scaled in hindsight to fit the payouts. Share of perfect sets that fall against the "
    "fall from insuring the loss itself. Hedging effectiveness is the fall in the mean square of "
    "losses above the average. The loss ratio is payouts / premiums. A bad year is among its "
    "zone's worst fifth: the probability of detection is the share of them that were paid, and the "
    "false alarm ratio the share of payouts that came in other years. The quality standard is met "
    "if a farmer who dislikes risk would rather have the cover than not. Relative benefit is that "
    "farmer's gain over the gain from perfect cover. Catastrophic performance is the mean payout "
    "in a zone's worst 5% of years / the premium."
)


def evidence(dossier: Dossier, style: Style) -> Iterator[Block]:
    summary = dossier.summary
    verdict, tested = summary["verdict"], summary["out_of_sample"]
    is_plain_success = verdict["benefit"] == "helps" and not verdict.get("flattered")
    yield Text(verdict["text"], "paragraph" if is_plain_success else "warning")
    if tested is None:
        yield Text(
            "There is no backtest, because the study has no yields or losses. Nothing in this "
            "filing shows that the contract pays when there is a loss."
        )
    else:
        yield Text(_method(dossier))
        header, *rows = measures(summary["in_sample"], tested)
        yield from tables(header, rows)
        yield Text(_MEANINGS)
        yield from _by_year(dossier)
        yield from _by_zone(dossier.zones, style)
    yield heading("Limits")
    yield Points(list(_limits(dossier)))


def _method(dossier: Dossier) -> str:
    years, count = dossier.backtest["year"], len(dossier.summary["folds"])
    words = (
        f"The backtest runs from {years.min()} to {years.max()}. It tests the method of design, "
        "and not the very numbers that are filed here. "
        f"It settled {count} contract{'s' * (count > 1)}, "
    )
    if dossier.contract.saw_test_years:
        return words + (
            "on terms that were chosen with the test years in view. The result is flattered, and "
            "the cover may do worse in future seasons."
        )
    seen = "earlier years only" if dossier.walks_forward else "other years, later ones included"
    return words + (
        f"fitted and priced on {seen}. Trust the test years: the fitted years flatter a contract."
    )


def _by_year(dossier: Dossier) -> Iterator[Block]:
    yield heading("The backtest, year by year")
    means = dossier.backtest.groupby("year")[AMOUNTS].mean()[::-1]
    unit = dossier.summary.get("backtest_unit") or "the money of the backtest"
    yield Text(
        f"These are means over the zones tested, in {unit}. A zone without cover counts with no "
        "payout and no premium. A negative loss is a good year."
    )
    text = amounts_like(means["premium"] / 10) if means["premium"].any() else amounts_like(means)
    rows = [
        [str(year), *map(text, (loss, paid, premium)), ratio(paid / premium if premium else None)]
        for year, loss, paid, premium in means.itertuples()
    ]
    yield from tables(["Test year", "Loss", "Payout", "Premium", "Loss ratio"], rows)


def _by_zone(zones: pd.DataFrame, style: Style) -> Iterator[Block]:
    if len(zones) < 2:
        return
    yield heading("The backtest, zone by zone")
    yield Text("One zone's worst 5% is only a year or two, so read the pattern and not one zone.")
    rows = [
        [
            style.zones.get(zone, zone),
            "no change" if not fall else "better" if fall > 0 else "worse",
            *(percent(cut), ratio(loss_ratio), percent(found)),
        ]
        for zone, fall, cut, loss_ratio, found in zones.astype(object)
        .where(zones.notna(), None)
        .itertuples(index=False)
    ]
    header = ["Zone", "Worst losses", "CVaR95 cut", "Loss ratio", "Probability of detection"]
    yield from tables(header, rows, labels=2)


def _limits(dossier: Dossier) -> Iterator[str]:
    contract, tested = dossier.contract, dossier.summary["out_of_sample"]
    if tested and contract.underlying is None:
        yield (
            "The test is against the losses of whole zones. A single farm's losses differ from its "
            "zone's, so a farmer's basis risk is larger than these figures show."
        )
    if tested:
        yield (
            f"The worst 5% of the test's losses fall in {tested['tail_years']} of its years, so "
            "the cut rests on those. The intervals come from drawing whole years again at random."
        )
    yield (
        "The terms rest on the seasons from {} to {}. A future season can be worse than any of "
        "them, and the climate, the crop and the data source can change."
    ).format(*contract.fitted_years)
    yield "The first section lists the concerns and warnings of this design, if there are any."
