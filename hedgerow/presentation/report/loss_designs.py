"""What the report shows of designs on a loss: the variance frontier, and layers of risk."""

from typing import cast

import numpy as np
from markupsafe import Markup

from hedgerow.models.designs.indemnity.answers import LayeringDetails, VarianceDetails
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box, Section
from hedgerow.presentation.charts.chart import INK, PALE, PALE_LOSS, PALE_PAYOUT, PAYOUT, Chart
from hedgerow.presentation.report.view import View

FRONTIERS = Section(
    "frontiers",
    "Frontiers",
    Markup(
        "The <dfn>frontier</dfn> is the least risk that the insured can be left with, by the "
        "design's own measure, for each bound on how much payouts may vary. Where it is flat, a "
        "looser bound buys little. It is in sample, for one typical zone."
    ),
)
LAYERS_OF_RISK = Section(
    "layers",
    "Layers of risk",
    Markup(
        "Small losses are <dfn>kept</dfn>, the middle is <dfn>insured</dfn> as far as the "
        "budget goes, and the rest needs <dfn>outside help</dfn>. A <dfn>model</dfn> is one "
        "view of how likely losses are, such as a span of past years or a future climate. The "
        "<dfn>risk left</dfn> is what stays uninsured above the first kept layer, weighted as "
        "the design asks. The return period is that of the layer's start under the worst model. "
        "It is in sample, for one typical zone."
    ),
)
_LAYERS = {"kept": PALE, "insured": PALE_PAYOUT, "outside help": PALE_LOSS}


def frontier_boxes(view: View, views: list[View]) -> list[Box]:
    fit, contract, unit = cast(VarianceDetails, view.summary["fit"]), view.contract, view.unit
    points = fit.get("frontier", [])  # There is none on an index that failed its validation.
    if len(points) < 2:
        return []
    bounds = [point["max_sd"] for point in points]
    risks = [point["objective"] for point in points]
    premiums = [point["premium"] for point in points]
    chart = Chart(
        Axis.over(f"Bound on the payout's standard deviation ({unit})", bounds, fit["sd"]),
        Axis.over(f"Amount ({unit})", risks, premiums),
    )
    chart.line(bounds, risks, PAYOUT, "Risk left, with the premium")
    chart.line(bounds, premiums, INK, "Premium")
    chart.line([fit["sd"]] * 2, [chart.y.low, chart.y.high], INK, "This contract", dashed=True)
    bare, least = view.money(risks[0]), view.money(risks[-1])
    note = f"Risk is {bare} without cover, and {least} with no bound."
    return [Box(contract.design, chart, note=_zone(fit["zone"], view) + note)]


def layer_boxes(view: View, views: list[View]) -> list[Box]:
    fit, contract, unit = cast(LayeringDetails, view.summary["fit"]), view.contract, view.unit
    spans = fit.get("layers")
    if not spans:
        return []
    losses = [0.0, *(span["to"] for span in spans)]
    paid = np.cumsum([0.0, *(span["share"] * (span["to"] - span["from"]) for span in spans)])
    loss = "Loss that the weather predicts" if contract.basis == "weather" else "Loss"
    chart = Chart(Axis.over(f"{loss} ({unit})", losses), Axis.over(f"Payout ({unit})", paid))
    text, table = (
        view.money.column(losses),
        [["Layer", "From", "To", "Share paid", "Return period"]],
    )
    for span in spans:
        name, period = span["name"].capitalize(), span["from_return_period"]
        chart.shade(_LAYERS[span["name"]], name, x=(span["from"], span["to"]))
        years = "never reached" if period is None else f"{period:,.1f} years"
        table.append([name, text(span["from"]), text(span["to"]), f"{span['share']:.0%}", years])
    chart.line(losses, paid, PAYOUT, "Payout")
    risks = fit["risk_by_model"]
    note = "; ".join(f"{view.money(risk)} under {model}" for model, risk in risks.items())
    note = f"{_zone(fit['zone'], view)}Risk left, by model: {note}."
    return [Box(contract.design, chart, table, note)]


def _zone(zone: str, view: View) -> str:
    return "" if view.contract.underlying else f"Zone: {view.names[zone]}. "
