"""The outlook's page, which needs no other file and runs no script."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.display import TextRows
from hedgerow.errors import InputError
from hedgerow.pipelines.outlook.members import SeasonValue
from hedgerow.pipelines.outlook.season import SeasonOutlook
from hedgerow.pipelines.outlook.tables import Holdings, figures
from hedgerow.pipelines.settlement.settle import cover_period
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box, Map
from hedgerow.presentation.charts.chart import BARS, LOSS, PALE_PAYOUT, PAYOUT, Chart, Key
from hedgerow.presentation.outlook.places import north_to_south
from hedgerow.presentation.outlook.wording import basis, chance, date_used
from hedgerow.presentation.pages import page_template
from hedgerow.presentation.report.atlas import Atlas
from hedgerow.version import __version__
from hedgerow.wording.money import Money
from hedgerow.wording.zones import with_names, zone_names

_SHADES = ["#fdf6ee", "#fbe3c8", "#f8c998", "#f2a768", "#e2823f", "#c2591f", "#8f3a0d"]
_DARK, _NONE = _SHADES[-2:], "#d4d4d4"
_MOST_FANS = 4


@dataclass(frozen=True)
class Tile:
    zone: str
    text: str
    colour: str
    dark: bool


@dataclass(frozen=True)
class Tiles:
    """What stands in for a map without shapes."""

    title: str
    label: str
    tiles: list[Tile]
    keys: list[Key]


def outlook_html(
    outlook: SeasonOutlook, book: Holdings, total: pd.Series, shapes: xr.DataArray | None
) -> str:
    """`total` are the figures of `book`. Reinsurance shows the zones of what it reinsures."""
    contract, primary = outlook.contract, outlook.valuer.contract
    now = outlook.primary_now
    zones = figures(now.paid).assign(locked=now.locked).set_axis(list(primary.zones))
    covered = zones.index.isin(primary.covered_zones)
    zones = zones[outlook.weather.present & covered].sort_values(
        "expected", ascending=False, kind="stable"
    )
    names, for_one = zone_names(primary), Money.of(primary)
    atlas = None if shapes is None else Atlas.of(xr.Dataset({"shape": shapes}), names=names)
    order = [zone for zone in north_to_south(primary) or primary.zones if zone in zones.index]
    layers = list(_layers(zones.loc[order], for_one)) if len(zones) else []
    money = Money.of(contract) if book.policies is None else Money.owed(contract)
    return page_template("outlook", "outlook.html").render(
        contract=contract,
        year=outlook.weather.year,
        date_used=date_used(outlook),
        basis=with_names(basis(outlook), names),
        notes=[with_names(note, names) for note in outlook.notes],
        names=names,
        book=book,
        unit=money.unit,
        headline=_headline(total, book, money),
        fans=list(_fans(outlook, book, money.unit, zones)),
        atlas=atlas,
        maps=[_on_map(each, atlas) for each in layers] if atlas else [],
        tiles=[] if atlas else layers,
        by_latitude=bool(north_to_south(primary)),
        zones=_zone_rows(zones.rename(index=names), for_one),
        zone_unit=for_one.unit,
        version=__version__,
    )


def _headline(total: pd.Series, book: Holdings, money: Money) -> dict[str, str]:
    text = money if money.currency else money.column(total[["locked", "expected", "q90"]])
    return {
        "Locked": text(total["locked"]),
        "Expected" if book.policies is None else "Reserve (expected)": text(total["expected"]),
        "80% range": f"{text(total['q10'])} to {text(total['q90'])}",
        "Mean of the worst tenth": text(total["cvar90"]),
        "Chance of any payout": chance(total["chance"]),
    }


def _fans(outlook: SeasonOutlook, book: Holdings, unit: str, zones: pd.DataFrame) -> Iterator[Box]:
    """That of the whole, and those of the zones that are expected to pay most."""
    by_day = valuations(outlook)
    whole = "All policies" if book.policies is not None else "All zones"
    yield Box(whole, fan_chart(outlook, _path(book, by_day), f"Payout ({unit})", 220))
    contract, names = outlook.contract, np.array(list(outlook.contract.zones))
    for zone in zones["expected"].dropna().index[:_MOST_FANS] if names.size > 1 else ():
        path = _path(Holdings(contract, 1.0 * (names == zone)), by_day)
        label = f"Payout ({Money.of(contract).unit})"
        yield Box(zone_names(contract)[zone], fan_chart(outlook, path, label, 130))


def _path(book: Holdings, by_day: Mapping[date, SeasonValue]) -> pd.DataFrame:
    return pd.DataFrame({day: book.total(each) for day, each in by_day.items()}).T


def _layers(zones: pd.DataFrame, money: Money) -> Iterator[Tiles]:
    expected, label = zones["expected"], f"For one unit insured ({money.unit})"
    yield _coloured("Expected payout", expected, Axis.over(label, expected), money.column(expected))
    shares = Axis.over("Share of the members that pay", [1], share=True)
    yield _coloured("Chance of a payout", zones["chance"], shares, chance)


def _coloured(title: str, values: pd.Series, scale: Axis, text: Callable[[float], str]) -> Tiles:
    edges, words = list(scale.ticks), list(scale.ticks.values())
    shades = np.linspace(0, len(_SHADES) - 1, len(words) - 1).round().astype(int)
    keys = [Key(f"{words[k]} to {words[k + 1]}", _SHADES[s]) for k, s in enumerate(shades)]
    colours = [keys[k].colour for k in np.digitize(values, edges[1:-1])]
    tiles = [
        Tile(str(zone), text(value), _NONE if np.isnan(value) else colour, colour in _DARK)
        for (zone, value), colour in zip(values.items(), colours, strict=True)
    ]
    return Tiles(title, scale.label, tiles, keys)


def _on_map(layer: Tiles, atlas: Atlas) -> Box:
    absent = "no cover or no figure"
    colours = dict.fromkeys(atlas.outlines, _NONE) | {t.zone: t.colour for t in layer.tiles}
    texts = dict.fromkeys(atlas.outlines, absent) | {t.zone: t.text for t in layer.tiles}
    keys = layer.keys + [Key(absent, _NONE)] * (_NONE in colours.values())
    return Box(layer.title, map=Map(layer.label, keys, atlas.drawing(colours, texts), atlas.size))


def _zone_rows(zones: pd.DataFrame, money: Money) -> TextRows:
    columns = ["locked", "expected", "q10", "q50", "q90", "worst"]
    text = money.column(zones[columns])
    rows = [
        [str(zone), *(text(row[column]) for column in columns), chance(row["chance"])]
        for zone, row in zones.iterrows()
    ]
    return [["Zone", "Locked", "Expected", "10%", "Median", "90%", "Worst", "Chance"], *rows]


_SHORT_SEASON = 125
"""Days. A season that is no longer is shown by dekad, where its weather is that fine."""


def valuations(outlook: SeasonOutlook) -> dict[date, SeasonValue]:
    """On the season's eve, at each month's end since, and on the last day observed."""
    first, last = cover_period(outlook.valuer.contract, outlook.weather.year)
    eve = first - timedelta(1)
    latest = min(max(outlook.observed_to or eve, eve), last)
    monthly = all(each.step in ("month", "season") for each in outlook.weather.measured.values())
    starts = (1,) if monthly or (last - first).days > _SHORT_SEASON else (1, 11, 21)
    found = {}
    for day in (eve + timedelta(count) for count in range((latest - eve).days)):
        if day == eve or (day + timedelta(1)).day in starts:
            with suppress(InputError):  # Too few past seasons, which a later day may not need.
                found[day] = outlook.earlier(day)
    return found | {latest: outlook.now}


def fan_chart(outlook: SeasonOutlook, path: pd.DataFrame, label: str, height: int) -> Chart:
    """`path` has the figures of each day. The last ones are carried on to the season's end."""
    first, last = cover_period(outlook.valuer.contract, outlook.weather.year)
    length = (last - first).days + 1
    days = np.array([(day - first).days + 1 for day in path.index], float)
    months = pd.date_range(first, last, freq="MS")
    ticks = {float((each.date() - first).days) or 1e-9: f"{each:%b}" for each in months}
    x = Axis(f"Weather known, from {first} to {last}", 0, length, ticks)
    chart = Chart(x, Axis.over(label, path[["q90", "expected", "locked"]]), height)
    if days[-1] < length:
        chart.shade("#f4f4f4", "", x=(days[-1], length))
    chart.band(days, path["q10"], path["q90"], PALE_PAYOUT, "80% range")
    chart.band(days, path["q25"], path["q75"], BARS, "50% range")
    if days[-1] < length:
        ahead, now = [days[-1], length], path.iloc[[-1, -1]]
        chart.band(ahead, now["q10"], now["q90"], "#dddddd", "Still to come")
        chart.band(ahead, now["q25"], now["q75"], "#c6c6c6")
        chart.line(ahead, now["expected"], PAYOUT, dashed=True)
        chart.line(ahead, now["locked"], LOSS, dashed=True)
    chart.line(days, path["locked"], LOSS, "Locked")
    chart.line(days, path["expected"], PAYOUT, "Expected")
    chart.dots(days, path["expected"], PAYOUT)
    return chart
