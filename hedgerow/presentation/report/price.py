"""What the final contract costs, and what a rare season would cost its insurer."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.display import percent
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.zone_price import PREMIUM_PARTS
from hedgerow.models.pricing.fitted_distribution import IndexDistribution
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box, bar
from hedgerow.presentation.charts.chart import INK, LOSS, MUTED, PALE, PAYOUT, Chart
from hedgerow.presentation.report.formula import index_label
from hedgerow.presentation.report.view import View

_MOST_INDICES = 3
_PERIODS = (5, 10, 20, 50, 100, 200)


def parts(view: View) -> Iterator[Box]:
    if not view.covered:
        return
    price = view.summary["contract"]
    prices = [view.contract.zones[zone].price for zone in view.covered]
    means = {
        name: float(np.mean([getattr(p, key) for p in prices]))
        for key, name in PREMIUM_PARTS.items()
    }
    burn = PREMIUM_PARTS["burn_cost"]
    amounts = [
        (name, mean, PAYOUT if name == burn else MUTED) for name, mean in means.items() if mean
    ]
    amounts.append(("Premium", price["premium"], INK))
    if price["subsidy"]:
        amounts.append(("Less the subsidy", price["subsidy"], MUTED))
        amounts.append(("The farmer pays", price["premium"] - price["subsidy"], INK))
    text = view.money.column(price["premium"] / 10)
    largest = max(value for _, value, _ in amounts) or 1.0
    table = [[name, text(value), bar(value / largest, colour)] for name, value, colour in amounts]
    text = view.money if view.money.currency else text
    note = (
        f"A zone's expected payout has a 90% interval of {text(price['burn_low'])} to "
        f"{text(price['burn_high'])}, and a standard error of {text(price['standard_error'])}. "
        f"The contract pays in {percent(price['frequency'])} of the priced seasons. In the "
        f"fitted ones it pays {text(price['fitted_burn'])} on average."
    )
    if price["out_of_fold_burn"] is not None:
        note += f" Refits pay {text(price['out_of_fold_burn'])} in seasons that they did not see."
    yield Box(view.name, table=[["Part", view.unit, ""], *table], note=note)


def fitted_distributions(view: View) -> Iterator[Box]:
    """Each index of the typical zone against the distribution fitted to it."""
    if not view.covered:
        return
    zone, price = view.typical_zone, view.summary["contract"]
    text = view.money.column(price["premium"] / 10)
    table = [
        ["Mean over zones", view.unit],
        ["Burn cost", text(price["burn_cost"])],
        ["Expected payout under the distribution", text(price["law_burn"])],
        ["Probable maximum loss", text(price["probable_maximum"])],
    ]
    replay = view.replay
    indices = replay.formula.indices(replay.readings)
    shown = [name for name, index in view.contract.zones[zone].indices.items() if index.layers]
    for name in shown[:_MOST_INDICES]:
        values = np.sort(indices[name][0][~np.isnan(indices[name][0])])
        ranks = (np.arange(values.size) + 0.5) / values.size
        levels = np.linspace(0.005, 0.995, 100)
        fitted = IndexDistribution.fit(values[None], np.ones(values.size)).quantiles(levels)[0]
        index = view.contract.zones[zone].indices[name]
        strikes = [layer.strike for layer in index.layers]
        x = Axis.over(index_label(view, index), values, fitted, strikes[0], zero=False)
        chart = Chart(x, Axis.over("Chance of a lower index (%)", 1, share=True), height=150)
        chart.line(fitted, levels, PAYOUT, "Fitted distribution")
        chart.dots(values, ranks, INK, "Past seasons", 2)
        chart.line([strikes[0]] * 2, [0, 1], LOSS, "Strike", dashed=True)
        title = view.name if len(shown) == 1 else f"{view.name}: {name}"
        note = (
            "" if view.contract.underlying else f"The chart is of {view.typical_name}, as observed."
        )
        yield Box(title, chart, table if name == shown[0] else (), note)


def climates(view: View) -> Iterator[Box]:
    if not view.covered or not view.summary["climates"]:
        return
    price = view.summary["contract"]
    costs = [
        (f"As priced for {view.contract.cover_year}", price),
        *view.summary["climates"].items(),
    ]
    text = view.money.column([cost["premium"] for _, cost in costs])
    rows = [
        [name, text(cost["burn_cost"]), text(cost["premium"]), percent(cost["frequency"])]
        for name, cost in costs
    ]
    header = ["Climate", "Burn cost", "Premium", "Pays in"]
    yield Box(view.name, table=[header, *rows], note=f"Amounts are in {view.unit}.")


def return_periods(view: View) -> Iterator[Box]:
    if not view.covered:
        return
    losses = view.own(view.result.scenarios)[["zone", "year", "loss"]]
    rows = view.own(view.result.priced_seasons).merge(losses, how="left")
    seasons = rows.groupby("year")[["weight", "loss", "payout"]].mean()
    shown = {"Loss": LOSS, "Payout": PAYOUT} if view.tested else {"Payout": PAYOUT}
    ranked = {name: _ranked(seasons[name.lower()], seasons["weight"]) for name in shown}
    x, record = Axis.periods(max(_PERIODS[-1], len(seasons))), len(seasons)
    amounts = np.concatenate([values[periods >= x.low] for periods, values in ranked.values()])
    chart = Chart(x, Axis.over(f"Amount ({view.unit})", amounts))
    if record < x.high:
        chart.shade(PALE, f"Beyond the record of {record} seasons", x=(record, x.high))
    for name, (periods, values) in ranked.items():
        rare = periods >= x.low
        chart.dots(np.minimum(periods[rare], x.high), values[rare], shown[name], name, 2.5)
    text, table = view.money.column(amounts), [["Return period", *shown]]
    for period in _PERIODS:
        cells = [_at(period, *each) for each in ranked.values()]
        texts = ("no record" if cell is None else text(cell) for cell in cells)
        if period > record:
            table.append([f"{period} years or more", *texts])
            break
        table.append([f"{period} years", *texts])
    yield Box(view.name, chart, table)


def _at(period: float, periods: Floats, amounts: Floats) -> float | None:
    """None beyond the record, which unequal weights can shorten."""
    if period > amounts.size or period > periods[-1] + 1e-9:
        return None
    return float(np.interp(period, periods, amounts))


def _ranked(amounts: pd.Series, weights: pd.Series) -> tuple[Floats, Floats]:
    """Rising return periods and their amounts. With equal weights, a period is seasons / rank."""
    falling = amounts.dropna().sort_values(ascending=False, kind="stable")
    reached = weights[falling.index].cumsum().to_numpy()
    return (reached[-1:] / reached)[::-1], falling.to_numpy()[::-1]
