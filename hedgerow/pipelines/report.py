"""`report.html`: one page that needs no other file."""

import base64
import io
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hedgerow.pipelines import headline
from hedgerow.pipelines.results import Result

_STYLE: Any = {
    "svg.hashsalt": "hedgerow",
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def report_html(result: Result) -> str:
    pages = Environment(
        loader=PackageLoader("hedgerow.pipelines"), autoescape=True, undefined=StrictUndefined
    )
    pages.filters |= {"amount": headline.amount}
    by_year = {
        name: rows.groupby("year")[["loss", "payout", "premium"]].mean()
        for name, rows in result.backtest.groupby("design")
    }
    unit = result.summary["backtest_unit"]
    return pages.get_template("report.html").render(
        summary=result.summary,
        rows=headline.headline_rows(result.summary),
        legend=headline.legend(result.summary),
        by_year=by_year,
        charts={name: _chart(years, unit) for name, years in by_year.items()},
    )


def _chart(years: pd.DataFrame, unit: str) -> str:
    """Payouts against losses by year, as a data URL."""
    with rc_context(_STYLE):
        figure = Figure(figsize=(9, 3.2), layout="constrained")
        axes = figure.subplots()
        axes.axhline(0, color="#999", linewidth=0.6)
        axes.bar(years.index, years["payout"], color="#3f7d4e", label="Payout")
        axes.plot(years.index, years["loss"], "o", color="#a8431f", markersize=4, label="Loss")
        axes.step(years.index, years["premium"], where="mid", color="#222", lw=1, label="Premium")
        axes.set(xlabel="Test year", ylabel=unit)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        figure.legend(loc="outside upper right", ncols=3, frameon=False)
        picture = io.BytesIO()
        figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
