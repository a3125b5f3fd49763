"""How a `mars` design's weather was reduced, and how its penalty was chosen."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from markupsafe import Markup

from hedgerow.models.designs.mars.mars_design import MarsDetails
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box, Section
from hedgerow.presentation.charts.chart import BARS, INK, LOSS, MUTED, PAYOUT, Chart
from hedgerow.presentation.report.view import View

TUNING = Section(
    "mars",
    "Components and penalty",
    Markup(
        "A <dfn>principal component</dfn> is a blend of readings that move together, and a few "
        "hold most of the weather's variance. That does not show that they explain the losses. "
        "The <dfn>LASSO penalty</dfn> pulls the weights towards zero. <dfn>Cross-validation</dfn> "
        "chooses it, by the risk in fitted seasons that were left out in turn. Both are of the "
        "final contract, and are no part of the test."
    ),
)
_MOST_COMPONENTS = 30


def tuning_boxes(view: View, views: list[View]) -> Iterator[Box]:
    fit = cast(MarsDetails, view.summary["fit"])
    if fit.get("explained_variance"):
        yield _scree(view, fit)
    if fit.get("cross_validation"):
        yield _validation(view, fit)


def _scree(view: View, fit: MarsDetails) -> Box:
    """Figure 3 of Fan, Tan and Zhang."""
    every, kept = fit["explained_variance"], fit["components"]
    shares = np.array(every[: max(_MOST_COMPONENTS, kept or 0)])
    ranks = np.arange(1, shares.size + 1)
    x = Axis.counting("Principal component (rank)", ranks)
    chart = Chart(x, Axis.over("Variance explained (%)", 1, share=True))
    chart.bars(ranks[:kept], shares[:kept], 0.8, BARS, "Used" if kept else "Each")
    if kept and kept < shares.size:
        chart.bars(ranks[kept:], shares[kept:], 0.8, MUTED, "Left out")
    chart.line(ranks, shares.cumsum(), INK, "Running total")
    note = f"It weighs the readings themselves, which have {len(every):,} components."
    if kept:
        note = (
            f"It uses {kept} of {len(every):,} components, with {sum(every[:kept]):.0%} of the "
            "variance of the scaled readings."
        )
    return Box(f"{view.name}: explained variance", chart, note=note)


def _validation(view: View, fit: MarsDetails) -> Box:
    """Their Figure 4. The penalties grow about threefold from 0, so they are evenly spaced."""
    penalties = [trial["lasso"] for trial in fit["cross_validation"]]
    risks, chosen = [t["risk"] for t in fit["cross_validation"]], penalties.index(fit["lasso"])
    places = np.arange(1, len(risks) + 1)
    ticks = {float(at): f"{each:.2g}" for at, each in zip(places, penalties, strict=True)}
    x = Axis("LASSO penalty (each one tried)", 0.5, len(risks) + 0.5, ticks)
    chart = Chart(x, Axis.over(f"Risk left ({view.unit})", risks, fit["uninsured"], zero=False))
    chart.line([x.low, x.high], [fit["uninsured"]] * 2, LOSS, "Without cover", dashed=True)
    chart.line(places, risks, PAYOUT, "Cross-validated")
    chart.dots(places, risks, PAYOUT, radius=2)
    chart.dots(places[chosen], risks[chosen], INK, "Chosen", 4)
    text = view.money.column(risks)
    table = [
        ["Penalty", "Risk left"],
        *map(list, zip(ticks.values(), map(text, risks), strict=True)),
    ]
    note = (
        f"A penalty of {fit['lasso']:.2g} left the least risk: {view.money(risks[chosen])}, "
        f"against {view.money(fit['uninsured'])} without cover. The axis need not start at zero."
    )
    return Box(f"{view.name}: cross-validation", chart, table, note)
