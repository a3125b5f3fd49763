"""The least and the most that each reading can be, in any weather at all."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from hedgerow.data.weather.blocks import natural_ends
from hedgerow.models.arrays import Floats, Interval
from hedgerow.models.outlook.bounds import Weather, extremes, reading_bounds, unbounded
from hedgerow.models.weather.agronomy.series import with_derived
from hedgerow.models.weather.agronomy.variables import DrySpell
from hedgerow.models.weather.clauses import zone_tables
from hedgerow.models.weather.normals import anomalies
from hedgerow.models.weather.periods import Series, period_edges
from hedgerow.models.weather.readings import Reading, WeatherSpec

_CALENDAR = range(1998, 2003)
_SEASONS = (1999, 2000)
"""However a season is named, one of these has a leap day and the other has none."""


@lru_cache(maxsize=8)
def possible_readings(weather_spec: str, zones: tuple[str, ...]) -> dict[str, Interval]:
    """By reading, its (zone,) ends: those of an outlook for a season of which nothing is known."""
    spec = WeatherSpec.model_validate_json(weather_spec)
    ends = natural_ends(spec.sources)
    floors = {name: least for name, (least, _) in ends.items() if np.isfinite(least)}
    low, high = extremes(_unknown(spec, zones[0]), floors, spec.derived)
    high = {
        name: replace(each, values=np.minimum(each.values, ends[name][1])) if name in ends else each
        for name, each in high.items()
    }
    return {r.name: Interval(*_ends(low, high, r, spec, zones).T) for r in spec.readings}


def _unknown(spec: WeatherSpec, zone: str) -> Weather:
    steps = spec.steps
    gaps = {
        step: np.full((1, period_edges(step, _CALENDAR).size - 1), np.nan)
        for step in steps.values()
    }
    unknown = {
        name: Series([zone], step, _CALENDAR, gaps[step], np.zeros(gaps[step].shape, bool))
        for name, step in steps.items()
    }
    for name, spell in spec.derived.items():
        if isinstance(spell, DrySpell):  # Even with no rain, a season's first days are in none.
            no_rain = {"rain": replace(unknown[name], values=np.zeros(gaps["day"].shape))}
            days = {"days": spell.model_copy(update={"kind": "dry-days", "of": ["rain"]})}
            never = with_derived(no_rain, days, spec.season)["days"].values == 0
            unknown[name] = replace(unknown[name], values=np.where(never, 0.0, np.nan))
    return unknown


def _ends(
    low: Weather, high: Weather, reading: Reading, spec: WeatherSpec, zones: tuple[str, ...]
) -> Floats:
    """(zone, 2)"""
    if reading.standardised or any(zone_tables(reading)):  # Otherwise one zone stands for all.
        low, high = ({v: _in_all(end[v], zones) for v in reading.variables} for end in (low, high))
    ends = np.array([[end[reading.variable].values[0, 0] for end in (low, high)]])
    # Nothing and infinity stay what they are, however they are added up or averaged.
    is_summed = reading.is_plain and reading.statistic in ("total", "mean")
    is_steady = not np.ptp(high[reading.variable].values[0])
    keeps_ends = is_summed and is_steady and not np.isfinite(unbounded(ends[ends != 0])).any()
    if reading.crop:
        ends = np.array([[0.0, 100.0]])
    elif not keeps_ends and low[reading.variable].step != "season":
        found = np.array([reading_bounds(low, high, reading, spec, year) for year in _SEASONS])
        ends = np.column_stack([found[:, 0].min(axis=0), found[:, 1].max(axis=0)])
    ends = np.broadcast_to(ends, (len(zones), 2))
    if reading.rolling:  # Its normal moves, so only a share of nothing is known.
        ends = np.where((ends == 0) & (reading.anomaly == "percent"), 0.0, np.nan)
    elif reading.anomaly:
        ends = anomalies(reading.anomaly, ends, zones, spec.normals[reading.name])
    return np.where(np.isnan(ends), [-np.inf, np.inf], unbounded(ends))


def _in_all(series: Series, zones: tuple[str, ...]) -> Series:
    shape = len(zones), series.values.shape[1]
    values, substituted = np.broadcast_to(series.values, shape), np.broadcast_to(False, shape)
    return replace(series, zones=list(zones), values=values, substituted=substituted)
