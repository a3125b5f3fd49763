"""The data behind a run: how much there is, where it came from, and how zones move together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from hedgerow.display import TextRows, amounts_like
from hedgerow.models.weather.spatial import Dependence
from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.pipelines.ingest.panel import outcome_of, spec_of
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box
from hedgerow.presentation.charts.chart import INK, PALE_PAYOUT, PAYOUT, Chart
from hedgerow.wording.readings import in_words, whole_month


@dataclass(frozen=True)
class Audit:
    series: TextRows
    sources: list[str]
    boxes: list[Box]


def audit(result: Findings) -> Audit:
    panel = result.panel
    spec, outcome = spec_of(panel), outcome_of(panel)
    series = {f"{str(outcome.name).capitalize()} ({outcome.attrs['unit']})": outcome}
    if "price" in panel:
        series[f"Price ({panel['price'].attrs['unit'] or 'as quoted'})"] = panel["price"]
    alike: dict[str, list[str]] = {}
    for reading in spec.readings:
        label = in_words(reading, by_month=whole_month(reading) is not None)
        alike.setdefault(label, []).append(reading.name)
    series |= {label: panel["weather"].sel(reading=at) for label, at in alike.items()}
    rows = [[label, *_extent(data)] for label, data in series.items() if data.count()]
    return Audit(
        series=[["Series", "Years", "Complete", "Lowest", "Highest"], *rows],
        sources=[source.describe() for source in spec.sources],
        boxes=[_coverage(panel), *_dependence(result.summary["tau_by_distance"])],
    )


def _extent(data: xr.DataArray) -> list[str]:
    values = data.transpose("year", ...).to_numpy().reshape(data.sizes["year"], -1)
    first, last = np.flatnonzero(~np.isnan(values).all(axis=1))[[0, -1]]
    years, known = data["year"].to_numpy(), ~np.isnan(values[first : last + 1])
    return [
        f"{years[first]}\N{EN DASH}{years[last]}",
        f"{100 * known.sum() // known.size}%",
        *map(amounts_like(values), (np.nanmin(values), np.nanmax(values))),
    ]


def _coverage(panel: xr.Dataset) -> Box:
    panel = panel.drop_vars(["price", "deflator", "shape"], errors="ignore")
    first, last = panel.dropna("year", how="all")["year"].to_numpy()[[0, -1]]
    panel = panel.sel(year=slice(first, last))
    outcome, years = outcome_of(panel), panel["year"].to_numpy()
    weather = panel["weather"].notnull().all("reading").mean("zone")
    chart = Chart(
        Axis.counting("Year", years), Axis.over("Share of zones (%)", 1, share=True), height=130
    )
    if panel.sizes["reading"]:
        chart.bars(years, weather, 1, PALE_PAYOUT, "With all weather")
    if outcome.count():
        chart.steps(years, outcome.notnull().mean("zone"), 1, INK, f"With a {outcome.name}")
    return Box("Zones with data", chart)


def _dependence(groups: list[Dependence]) -> Iterator[Box]:
    if not groups:
        return
    km, tau = [group["km"] for group in groups], [group["tau"] for group in groups]
    chart = Chart(
        Axis.over("Distance between zones (km)", km),
        Axis.over("Kendall's tau of losses (-1 to 1)", tau, 1),
        height=130,
    )
    chart.dots(km, tau, PAYOUT)
    note = (
        "Kendall's tau is 1 where two zones rank their years alike, and 0 where they are "
        "unrelated. Where it stays high, more zones do little to spread the insurer's risk."
    )
    yield Box("How zones fail together", chart, note=note)
