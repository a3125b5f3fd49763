"""What the contracts met: by year, as a distribution, and payout against loss."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.display import TextRows, percent, ratio
from hedgerow.pipelines.evaluation.evaluate import BAD_YEAR, beyond
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box
from hedgerow.presentation.charts.chart import BARS, INK, LOSS, MUTED, PALE_LOSS, PAYOUT, Chart
from hedgerow.presentation.report.view import View

_RECENT_YEARS = 10
_BINS = 36
_RISKS = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "var95": "VaR95",
    "cvar95": "CVaR95",
    "cvar99": "CVaR99",
}


def by_year(view: View) -> Iterator[Box]:
    if not (tested := view.tested):
        return
    years = view.backtest.groupby("year")[["loss", "payout", "premium"]].mean()
    chart = Chart(
        Axis.counting("Test year", years.index), Axis.over(f"Amount ({view.backtest_unit})", years)
    )
    chart.bars(years.index, years["payout"], 0.8, BARS, "Payout")
    chart.steps(years.index, years["premium"], 1, INK, "Premium")
    chart.dots(years.index, years["loss"], LOSS, "Loss")
    note = "No cover was offered in any test year."
    if worst := tested["worst_year"]:
        note = (
            f"It paid in {tested['frequency']:.0%} of zone-years. The insurer's worst year "
            f"was {worst['year']}, with a loss ratio of {ratio(worst['loss_ratio'])}."
        )
        if (reasons := view.backtest["no_cover"][view.backtest["no_cover"] != ""]).size:
            note += (
                f" There was no cover in {reasons.size:,} of {len(view.backtest):,} zone-years, "
                f"most often because {reasons.mode()[0].rstrip('.')}."
            )
    covered = view.backtest[view.backtest["no_cover"] == ""]
    yield Box(view.name, chart, _recent(view, years, covered), note)


def burn(view: View) -> Iterator[Box]:
    rows = view.own(view.result.burn)
    rows = rows[rows["zone"].isin(view.covered)]
    if rows.empty:
        return
    years, premium = rows.groupby("year")[["payout"]].mean(), view.summary["contract"]["premium"]
    x = Axis.counting("Year", years.index)
    chart = Chart(x, Axis.over(f"Amount ({view.unit})", years, premium), height=130)
    chart.bars(years.index, years["payout"], 0.8, BARS, "Payout")
    chart.line([x.low, x.high], [premium] * 2, INK, f"Premium for {view.contract.cover_year}")
    note = (
        f"It would have paid {view.money(years['payout'].mean())} a year. The premium allows for "
        f"{view.money(view.summary['contract']['burn_cost'])}."
    )
    yield Box(view.name, chart, () if view.tested else _recent(view, years, rows), note)


def _recent(view: View, years: pd.DataFrame, covered: pd.DataFrame) -> TextRows:
    paid, text = (covered["payout"] > 0).groupby(covered["year"]), view.money.column(years)
    counts = {year: f"{own.sum():,} of {own.size:,}" for year, own in paid}
    return [
        ["Year", *years.columns.str.capitalize(), "Zones paid"],
        *(
            [str(year), *map(text, means), counts.get(year, "no cover")]
            for year, *means in years.tail(_RECENT_YEARS).itertuples()
        ),
    ]


def distribution(view: View) -> Iterator[Box]:
    if not (tested := view.tested):
        return
    rows = view.backtest
    losses = rows["loss"], rows["loss"] - rows["payout"] + rows["premium"]
    x = Axis.over(f"Loss ({view.backtest_unit})", *losses)
    edges, width = np.linspace(x.low, x.high, _BINS + 1, retstep=True)
    without, with_cover = (
        np.histogram(each.clip(x.low, x.high), edges)[0] / len(rows) for each in losses
    )
    chart = Chart(x, Axis.over("Share of zone-years (%)", without, with_cover, share=True))
    middles = edges[1:] - width / 2
    chart.bars(middles, without, width, PALE_LOSS, "Without cover")
    chart.steps(middles, with_cover, width, PAYOUT, "With cover")
    before, after = tested["uninsured"], tested["insured"]
    for figures, colour, name in ((before, LOSS, "CVaR95 without"), (after, PAYOUT, "CVaR95 with")):
        chart.line(np.full(2, figures["cvar95"]), [0, chart.y.high], colour, name, dashed=True)
    text = view.money.column(np.array([before[key] for key in _RISKS], float))
    cuts = {key: percent(cut) for key, cut in tested["cut"].items()}
    table = [
        [name, text(before[key]), text(after[key]), cuts.get(key, "")]
        for key, name in _RISKS.items()
    ]
    years = tested["tail_years"]
    note = f"The worst 5% of losses come from {years} {'year' if years == 1 else 'years'}."
    yield Box(view.name, chart, [["Loss", "Without", "With", "Cut"], *table], note)


def basis_risk(view: View) -> Iterator[Box]:
    if not (tested := view.tested):
        return
    rows, unit = view.backtest, view.backtest_unit
    bad = beyond(rows, BAD_YEAR)
    paid, reach = rows["payout"] > 0, max(rows["loss"].max(), 0.0)
    # Payouts are drawn to the scale of losses, so that small ones look small.
    chart = Chart(
        Axis.over(f"Loss ({unit})", rows["loss"]),
        Axis.over(f"Payout ({unit})", rows["payout"], reach),
    )
    for name, colour, own in (
        ("Neither", "#c9c9c9", ~bad & ~paid),
        ("False alarms", MUTED, ~bad & paid),
        ("Hits", PAYOUT, bad & paid),
        ("Misses", LOSS, bad & ~paid),
    ):
        chart.dots(rows["loss"][own], rows["payout"][own], colour, f"{name} ({own.sum():,})", 2)
    chart.line([0, reach], [0, reach], INK, "Payout = loss", dashed=True)
    table = [
        ["Measure", "In the test years"],
        ["Probability of detection", percent(tested["probability_of_detection"])],
        ["False alarm ratio", percent(tested["false_alarm_ratio"])],
        ["Threat score", percent(tested["threat_score"])],
    ]
    yield Box(view.name, chart, table)
