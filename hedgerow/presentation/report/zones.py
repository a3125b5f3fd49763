"""Premium and benefit by zone: maps, or without shapes the zones in rank order."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from hedgerow.display import percent
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box, Map
from hedgerow.presentation.charts.chart import LOSS, PAYOUT, Chart, Key
from hedgerow.presentation.report.atlas import Atlas
from hedgerow.presentation.report.view import View

_NONE = "#d4d4d4"
_PREMIUMS = ["#f3f0f9", "#ded8ee", "#c3b9df", "#a595cd", "#8670b8", "#684c9f", "#4a2b80"]
# The same classes for every design and study, so that a small cut is always pale.
_CUT_EDGES = [-0.2, -0.05, 0.05, 0.2, 0.4]
_CUTS = [
    Key("below -20%", "#b3470f"),
    Key("-20 to -5%", "#efb08a"),
    Key("-5 to 5%", "#fbfaf5"),
    Key("5 to 20%", "#c4dbee"),
    Key("20 to 40%", "#6ba5d0"),
    Key("above 40%", "#1c5a8f"),
]


def by_zone(views: list[View], atlas: Atlas | None) -> list[Box]:
    return [
        box
        for view in views
        if len(view.contract.zones) > 1
        for box in (*_premium(view, atlas), *_benefit(view, atlas))
    ]


def _premium(view: View, atlas: Atlas | None) -> Iterator[Box]:
    if not view.covered:
        return
    values = pd.Series({zone: view.contract.zones[zone].price.premium for zone in view.covered})
    title, label = f"{view.name}: premium", f"Premium for {view.contract.cover_year} ({view.unit})"
    note = _extremes(view, values, view.money)
    if atlas is None:
        yield Box(title, _ranked(values, Axis.over(label, values)), note=note)
        return
    ticks = Axis.over(label, values, zero=False).ticks
    texts = list(ticks.values())
    shades = np.linspace(0, len(_PREMIUMS) - 1, len(texts) - 1).round().astype(int)
    keys = [Key(f"{texts[k]} to {texts[k + 1]}", _PREMIUMS[s]) for k, s in enumerate(shades)]
    drawn = _map(atlas, label, values, list(ticks)[1:-1], keys, view.money, "no cover")
    yield Box(title, note=note, map=drawn)


def _benefit(view: View, atlas: Atlas | None) -> Iterator[Box]:
    if not view.tested or not view.tested["covered_share"]:
        return
    rows = view.zone_results
    values = rows["cvar95_cut"].dropna()
    if rows.empty:
        return
    title, label = f"{view.name}: benefit", "CVaR95 cut in the test years (%)"
    falls, lacking = rows["cvar95_fall"][rows["cvar95_cut"].isna()], ""
    if falls.size:
        lacking = (
            f" Zones with no figure, since their worst losses were too near zero: {falls.size}. "
            f"Cover made those losses worse in {(falls < 0).sum()} of them."
        )
    if values.empty:
        yield Box(title, note=lacking.strip())
        return
    note = f"Cover made the worst losses worse in {(values < 0).sum()} of {values.size} zones. "
    note += _extremes(view, values, percent) + lacking
    if atlas is None:
        yield Box(title, _ranked(values, Axis.over(label, values, 1, share=True)), note=note)
    else:
        drawn = _map(atlas, label, values, _CUT_EDGES, _CUTS, percent, "no figure")
        yield Box(title, note=note, map=drawn)


def _extremes(view: View, values: pd.Series, text: Callable[[float], str]) -> str:
    low, high = text(values.min()), text(values.max())
    if low == high:
        return f"It is {low} in every covered zone."
    least, most = (view.names.get(zone, zone) for zone in (values.idxmin(), values.idxmax()))
    return f"Lowest: {low} in {least}. Highest: {high} in {most}."


def _ranked(values: pd.Series, y: Axis) -> Chart:
    ranks, ordered = np.arange(1, values.size + 1), np.sort(values.to_numpy())
    chart = Chart(Axis.counting("Zones, from lowest to highest (rank)", ranks), y)
    for colour, own in ((LOSS, ordered < 0), (PAYOUT, ordered >= 0)):
        chart.dots(ranks[own], ordered[own], colour)
    return chart


def _map(
    atlas: Atlas,
    label: str,
    values: pd.Series,
    edges: list[float],
    keys: list[Key],
    text: Callable[[float], str],
    absent: str,
) -> Map:
    colours, texts = dict.fromkeys(atlas.outlines, _NONE), dict.fromkeys(atlas.outlines, absent)
    for (zone, value), k in zip(values.items(), np.digitize(values, edges), strict=True):
        colours[zone], texts[zone] = keys[k].colour, text(value)
    if _NONE in colours.values():
        keys = [*keys, Key(absent, _NONE)]
    return Map(label, keys, atlas.drawing(colours, texts), atlas.size)
