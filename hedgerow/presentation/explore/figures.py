"""What a trial comes to, in one zone and in all: the premium, how often it pays, what it misses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from hedgerow.display import TextRows, amounts_like
from hedgerow.pipelines.explore.trials import Trial
from hedgerow.pipelines.settlement.settle import readings_of
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.chart import BARS, INK, LOSS, MUTED, PALE, Chart, Key
from hedgerow.presentation.report.atlas import Atlas
from hedgerow.wording.money import Money

# Fixed classes, so that a change of colour is a change of terms.
_FREQUENCY_EDGES = [0.1, 0.2, 0.3, 0.5]
_FREQUENCIES = [
    Key("to 10%", "#eef4fa"),
    Key("20%", "#c4dbee"),
    Key("30%", "#8fbbde"),
    Key("50%", "#4f8fc2"),
    Key("more", "#1c5a8f"),
]
_NO_COVER = Key("no cover", "#d4d4d4")


@dataclass(frozen=True)
class Tally:
    """Over some zone-years. A bad year's loss is among the worst fifth of its zone's."""

    premium: float | None
    """The mean of the zones'; None for some of the years, which have no price of their own."""
    burn_cost: float | None
    frequency: float | None
    """As priced, which is what `max_frequency` limits."""
    sum_insured: float | None
    """None also where a zone has no cap, and so is the next."""
    most: float | None
    mean_payout: float
    seasons: int
    paid: int
    bad: int
    missed: list[int]
    """The year of each bad zone-year in which nothing was paid."""
    false_alarms: int

    @property
    def rate(self) -> float | None:
        return self.premium / self.sum_insured if self.premium and self.sum_insured else None


def tally(trial: Trial, zone: str | None = None, years: range | None = None) -> Tally | None:
    """Of every covered zone and every year, unless told; None where that leaves no season."""
    prices = premiums(trial)
    rows = trial.seasons[trial.seasons["zone"].isin(prices.index if zone is None else [zone])]
    if years is not None:
        rows = rows[rows["year"].isin(years)]
    if rows.empty:
        return None
    paid, bad = rows["payout"] > 0, rows["bad_year"]
    zones = prices.index.tolist() if zone is None else [zone]
    covers, formula = [trial.contract.zones[each] for each in zones], trial.contract.formula(zones)
    insured, most = (
        float(each.mean()) if years is None and np.isfinite(each).all() else None
        for each in (formula.sum_insured, formula.most)
    )
    premium, burn_cost, frequency = np.mean(
        [(c.price.premium, c.price.burn_cost, c.price.frequency) for c in covers], axis=0
    )
    return Tally(
        premium=premium if years is None else None,
        burn_cost=burn_cost if years is None else None,
        frequency=frequency if years is None else None,
        sum_insured=insured,
        most=most,
        mean_payout=float(rows["payout"].mean()),
        seasons=len(rows),
        paid=int(paid.sum()),
        bad=int(bad.sum()),
        missed=rows["year"][bad & ~paid].tolist(),
        false_alarms=int((paid & ~bad & rows["loss"].notna()).sum()),
    )


def premiums(trial: Trial) -> pd.Series:
    """By zone with cover."""
    covers = trial.contract.zones.items()
    return pd.Series({z: c.price.premium for z, c in covers if c.no_cover is None}, dtype=float)


def frequency_map(trial: Trial, atlas: Atlas) -> tuple[list[Key], Markup]:
    """The legend and the drawing of how often each zone is paid."""
    rows, keys = trial.seasons, dict.fromkeys(atlas.outlines, _NO_COVER)
    shares = (rows["payout"] > 0).groupby(rows["zone"]).mean().to_dict()
    money = Money.of(trial.contract)
    texts = dict.fromkeys(atlas.outlines, _NO_COVER.text)
    for zone, premium in premiums(trial).items():
        keys[zone] = _FREQUENCIES[np.digitize(shares[zone], _FREQUENCY_EDGES, right=True)]
        texts[zone] = f"paid in {shares[zone]:.0%} of seasons, premium {money(premium)}"
    drawing = atlas.drawing({zone: key.colour for zone, key in keys.items()}, texts)
    return _FREQUENCIES + [_NO_COVER] * (_NO_COVER in keys.values()), drawing


def yearly_chart(trial: Trial, zone: str, test_years: range) -> Chart | None:
    rows = trial.seasons[trial.seasons["zone"] == zone]
    if rows.empty:
        return None
    years, premium = rows["year"], trial.contract.zones[zone].price.premium
    x = Axis.counting("Year", years)
    y = Axis.over(f"Amount ({unit_of(trial)})", rows["payout"], rows["loss"], premium)
    chart = Chart(x, y, height=190)
    if years.isin(test_years).any():
        first, last = max(test_years.start - 0.5, x.low), min(test_years.stop - 0.5, x.high)
        chart.shade(PALE, "Test years", x=(first, last))
    chart.bars(years, rows["payout"], 0.8, BARS, "Payout")
    chart.line([x.low, x.high], [premium] * 2, INK, "Premium", dashed=True)
    bad, paid = rows["bad_year"], rows["payout"] > 0
    for name, colour, own, radius in (
        ("Loss", MUTED, ~bad & rows["loss"].notna(), 2.5),
        ("Bad year, paid", INK, bad & paid, 3.5),
        ("Bad year, missed", LOSS, bad & ~paid, 5),
    ):
        if own.any():
            chart.dots(years[own], rows["loss"][own], colour, name, radius)
    return chart


def yearly_table(trial: Trial, zone: str) -> TextRows:
    """Each season's loss and payout, and the indices behind it, latest first."""
    rows, contract = trial.seasons[trial.seasons["zone"] == zone][::-1], trial.contract
    columns = {"Loss": rows["loss"]} if rows["loss"].notna().any() else {}
    columns["Payout"] = rows["payout"]
    if contract.zones[zone].indices and not rows.empty:
        weather = readings_of(contract, trial.panel).sel(zone=[zone], year=rows["year"].to_numpy())
        indices = contract.formula([zone]).indices(weather.to_numpy())
        columns |= {f"Index: {name}": values[0] for name, values in indices.items()}
    cells = [map(amounts_like(values), np.asarray(values)) for values in columns.values()]
    return [["Year", *columns], *zip(map(str, rows["year"]), *cells, strict=True)]


def unit_of(trial: Trial) -> str:
    contract = trial.contract
    has_losses = trial.seasons["loss"].notna().any()
    return contract.unit if has_losses else contract.settlement.currency or contract.unit
