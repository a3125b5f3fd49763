"""The designs side by side, and each one in its fitted and its test years."""

from collections.abc import Callable, Iterator
from typing import Literal

from hedgerow.data.storage.summaries import Metrics
from hedgerow.display import TextRows, percent, ratio
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box
from hedgerow.presentation.charts.chart import LOSS, MUTED, PAYOUT, Chart
from hedgerow.presentation.report.view import View

_VERDICTS = {"helps": PAYOUT, "unproven": MUTED, "harms": LOSS}
_Charted = Literal["cvar95_cut", "cvar95_cut_repriced", "share_of_perfect", "hedging_effectiveness"]
_Tabled = Literal[
    _Charted,
    "loss_ratio",
    "probability_of_detection",
    "false_alarm_ratio",
    "meets_quality_standard",
    "relative_insurance_benefit",
    "catastrophic_performance_ratio",
]
_CHARTED: dict[_Charted, str] = {
    "cvar95_cut": "CVaR95 cut",
    "cvar95_cut_repriced": "CVaR95 cut, repriced",
    "share_of_perfect": "Share of perfect",
    "hedging_effectiveness": "Hedging effectiveness",
}
_TABLED: dict[_Tabled, tuple[str, Callable[[float | None], str]]] = {
    **{key: (name, percent) for key, name in _CHARTED.items()},
    "loss_ratio": ("Loss ratio", ratio),
    "probability_of_detection": ("Probability of detection", percent),
    "false_alarm_ratio": ("False alarm ratio", percent),
    "meets_quality_standard": ("Quality standard met", lambda met: "yes" if met else "no"),
    "relative_insurance_benefit": ("Relative benefit", ratio),
    "catastrophic_performance_ratio": ("Catastrophic performance", ratio),
}


def comparison(views: list[View]) -> TextRows:
    """A row for each design that was tested."""
    table = [["Design", "CVaR95 cut", "Share of perfect", "Loss ratio"]]
    for view in views:
        if tested := view.tested:
            shares = map(percent, (tested["cvar95_cut"], tested["share_of_perfect"]))
            table.append([_marked(view), *shares, ratio(tested["loss_ratio"])])
    return table


def _marked(view: View) -> str:
    if view.contract.saw_test_years:
        return f"{view.name} (flattered: saw the test years)"
    return view.name + " (flattered: no basis risk)" * view.contract.is_on_outcome


def cuts(views: list[View]) -> Chart | None:
    """Each design's cut with its interval, in the colour of its verdict."""
    spans = [_span(view.tested, "cvar95_cut") for view in views]
    if not any(spans):
        return None
    chart = _rows("CVaR95 cut in the test years, with its 90% interval (%)", len(views), spans)
    for row, (view, span) in enumerate(zip(views, spans, strict=True)):
        verdict = view.summary["verdict"]["benefit"]
        chart.label(-row - 0.42, _marked(view))
        whisker(chart, -row - 0.7, span, _VERDICTS[verdict], verdict.capitalize())
    return chart


def samples(view: View) -> Iterator[Box]:
    inside, outside = view.summary["in_sample"], view.tested
    if not inside or not outside:
        return
    both = inside, outside
    spans = [[_span(figures, key) for figures in both] for key in _CHARTED]
    every = [span for pair in spans for span in pair]
    chart = _rows("Value, with its 90% interval (%)", len(spans), every)
    for row, (name, (fitted, tested)) in enumerate(zip(_CHARTED.values(), spans, strict=True)):
        chart.label(-row - 0.36, name)
        whisker(chart, -row - 0.56, fitted, MUTED, "Fitted years")
        whisker(chart, -row - 0.82, tested, PAYOUT, "Test years")
    note = f"{inside['years']} fitted years and {outside['years']} test years."
    yield Box(view.name, chart, measures(inside, outside), note)


def measures(fitted: Metrics | None, tested: Metrics) -> TextRows:
    table = [["Measure", "Fitted", "Test", "90% interval, test"]]
    for key, (name, text) in _TABLED.items():
        interval = " to ".join(map(text, tested["intervals"].get(key) or []))
        table.append([name, text(fitted[key]) if fitted else "", text(tested[key]), interval])
    return table


def _span(figures: Metrics | None, key: _Charted) -> list[float]:
    """The figure, then the ends of its interval, as far as they are defined."""
    if figures is None or (value := figures[key]) is None:
        return []
    return [value, *(figures["intervals"][key] or [])]


def _rows(label: str, count: int, spans: list[list[float]]) -> Chart:
    """The scale always runs to 100%, so that a small gain looks small."""
    x = Axis.over(label, *spans, 1, share=True)
    return Chart(x, Axis("", -count, 0, {}), height=40 * count)


def whisker(chart: Chart, y: float, span: list[float], colour: str, name: str) -> None:
    if span:
        chart.line(span, [y] * len(span), colour)
        chart.dots(span[0], y, colour, name, 4)
