"""What the report says and shows of each analysis: bonds, bundles, pools and insurability."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from markupsafe import Markup

from hedgerow.display import amount, amounts_like, percent
from hedgerow.models.catastrophe.bonds.answers import BondAnswer
from hedgerow.models.catastrophe.bundles.answers import BundleAnswer, Strategy
from hedgerow.models.catastrophe.insurability import InsurabilityAnswer
from hedgerow.models.catastrophe.pool import PoolAnswer
from hedgerow.models.catastrophe.portfolio import Answer
from hedgerow.pipelines.evaluation.run_analyses import AnalysisResult
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box
from hedgerow.presentation.charts.chart import INK, PALE_PAYOUT, PAYOUT, Chart

_BOND = Markup(
    "In a <dfn>catastrophe bond</dfn>, investors pay the part of a season's total between "
    "the <dfn>attachment</dfn> and the <dfn>exhaustion</dfn> of each <dfn>tranche</dfn>. "
    "The <dfn>expected loss</dfn> is the share of their money that they lose in an average "
    "year, and the <dfn>spread</dfn> the yearly interest that they ask above a safe rate, "
    "by five models of the market. An amount with a <dfn>return period</dfn> of 20 years is "
    "passed one year in twenty."
)
_SIMULATED = (
    "The tail is extended from a few seasons. It is set so that amounts are passed about as often "
    "as stated, which makes them high on average; a heavy tail passes them more often."
)
_COUNTED = (
    "These figures count past seasons. An amount that only a few of them passed will, on average, "
    "be passed more often than stated."
)


def _bond(answer: BondAnswer, unit: str, on: str | None) -> list[Box]:
    points = answer["exceedance"]
    periods = [point["return_period"] for point in points]
    totals = [point["loss"] for point in points]
    record = np.array([point["record"] for point in points], float)
    tranches = answer["tranches"]
    ends = [(tranche["attachment"], tranche["exhaustion"]) for tranche in tranches]
    what = f"payouts of {on}" if on else "losses"
    chart = Chart(
        Axis.periods(max([10, *periods])),
        Axis.over(f"Total {what} over zones ({unit})", totals, record, ends),
    )
    for band in ends:
        chart.shade(PALE_PAYOUT, "Tranche", y=band)
    if answer["simulated"]:
        chart.line(periods, totals, PAYOUT, f"{answer['seasons']:,} simulated seasons", dashed=True)
    chart.dots(periods, record, INK, f"The record of {answer['record_seasons']} seasons")
    text = amounts_like(ends)
    columns = [
        ["Tranche", "Attachment", "Exhaustion", "Chance of attaching", "Expected loss", "Spread"]
    ]
    for number, tranche in enumerate(tranches, 1):
        spreads = [spread for spread in tranche["spreads"].values() if spread is not None]
        columns.append(
            [
                str(number),
                *map(text, ends[number - 1]),
                percent(tranche["attachment_probability"]),
                f"{tranche['expected_loss']:.2%}",
                f"{percent(min(spreads))} to {percent(max(spreads))}" if spreads else "n/a",
            ]
        )
    note = _SIMULATED if answer["simulated"] else _COUNTED
    if basis := answer["basis_risk"]:
        note += (
            " Against a bond on the true losses, the probability of detection is "
            f"{percent(basis['probability_of_detection'])} and the false alarm ratio "
            f"{percent(basis['false_alarm_ratio'])}."
        )
    return [Box("Tranches", chart, list(zip(*columns, strict=True)), note)]


_STRATEGIES: dict[Strategy, str] = {
    "line_by_line": "Line by line",
    "line_by_line_squared": "Line by line, shares squared",
    "bundled": "Bundled",
    "parametric": "Triggered by weather",
}
_BUNDLE = Markup(
    "A <dfn>bundle</dfn> insures the total of several <dfn>lines</dfn>, here zones or "
    "regions, in place of each one. The <dfn>gain</dfn> is the sure amount that the cover "
    "is worth to its buyer, after the premium."
)


def _bundle(answer: BundleAnswer, unit: str, on: str | None) -> list[Box]:
    rows = {
        name: [bought["premium"], bought["gain"], bought["held_out_gain"]]
        for strategy, name in _STRATEGIES.items()
        if (bought := answer.get(strategy))
    }
    text = amounts_like(list(rows.values()))
    table = [[name, *map(text, row)] for name, row in rows.items()]
    note = (
        f"Amounts are in {unit}, summed over zones. The first row charges for each "
        "line's variance by its share of the total, and the second by that share squared. "
        "The gain from bundling rests on this choice, so compare with both."
    )
    header = ["Cover", "Premium", "Gain", "Gain in seasons left out of the fit"]
    return [Box("Ways to buy cover", table=[header, *table], note=note)]


_POOL = Markup(
    "In a <dfn>pool</dfn>, members share their losses. It returns a <dfn>dividend</dfn> in "
    "normal seasons. In a <dfn>catastrophe</dfn>, when many are hit at once, it draws on "
    "<dfn>reinsurance</dfn>, its own cover, and may cut payouts. The <dfn>gain</dfn> is the "
    "sure amount that the pool is worth to a member."
)


def _pool(answer: PoolAnswer, unit: str, on: str | None) -> list[Box]:
    figures = {
        "Loss when hit": answer["loss"],
        "Premium": answer["premium"],
        "Payout when hit": answer["indemnity"],
        "Cut to that payout in a catastrophe": answer["catastrophe_cut"],
        "Dividend in a normal season": answer["dividend"],
        "Reinsurance bought": answer["reinsurance"],
        "Gain over having no pool": answer["gain"],
    }
    table = [[name, amount(value)] for name, value in figures.items()]
    return [Box("The best terms", table=[["For each member", unit], *table])]


_INSURABILITY = Markup(
    "A risk is <dfn>insurable</dfn> if people would buy cover at the price that an insurer "
    "must ask. The <dfn>loading</dfn> is the margin over the expected payout, and is higher "
    "in zones that fail when others do."
)


def _insurability(answer: InsurabilityAnswer, unit: str, on: str | None) -> list[Box]:
    zones = [zone for zone in answer["zones"].values() if zone]
    loadings = [zone["loading"] for zone in zones]
    shares = [zone["cover"] / zone["loss"] for zone in zones]
    chart = Chart(
        Axis.over("Loading (% of the expected payout)", loadings, share=True),
        Axis.over("Cover bought (% of the loss)", shares, 1, share=True),
    )
    chart.dots(loadings, shares, PAYOUT, "A zone")
    note = f"A zone is hit when it loses more than {amount(answer['hit_above'])} {unit}."
    return [Box("Demand for cover", chart, note=note)]


def _single_numbers(answer: Answer, unit: str, on: str | None) -> list[Box]:
    """For an analysis that has no entry in `_SHOWN`."""
    rows = [
        [key.replace("_", " ").capitalize(), f"{value:,.6g}"]
        for key, value in answer.items()
        if isinstance(value, int | float) and not isinstance(value, bool)
    ]
    return [Box("Figures", table=[["Figure", "Value"], *rows])] if rows else []


_SHOWN: dict[str, tuple[str, Callable[[Any, str, str | None], list[Box]]]] = {
    "cat-bond": (_BOND, _bond),
    "bundle": (_BUNDLE, _bundle),
    "pool": (_POOL, _pool),
    "insurability": (_INSURABILITY, _insurability),
}
"""By method, its prose and what makes its boxes. Only `Markup` may hold tags."""


@dataclass(frozen=True)
class Analysed:
    prose: str
    boxes: list[Box]


def analysed(result: AnalysisResult) -> Analysed:
    prose, draw = _SHOWN.get(result["method"], ("", _single_numbers))
    return Analysed(
        prose, [] if result.get("empty") else draw(result, result["unit"], result["on"])
    )
