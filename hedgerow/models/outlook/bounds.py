"""The least and the most that a reading can come to, whatever its unknown weather proves to be."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import assert_never

import numpy as np

from hedgerow.models.arrays import Floats, Interval, Mask, run_lengths
from hedgerow.models.weather.agronomy.variables import (
    Converted,
    Derived,
    DrySpell,
    Evapotranspiration,
    Exposure,
    Soil,
    VapourDeficit,
    VapourPressure,
    WaterBalance,
)
from hedgerow.models.weather.measuring import prepared, standardised
from hedgerow.models.weather.periods import DIGITS, Series
from hedgerow.models.weather.readings import Reading, WeatherSpec
from hedgerow.models.weather.reducers import MEETS, Blocks, Reducer
from hedgerow.models.weather.windows import Stretch, fixed_stretch, sowing_periods, sown_stretch

_VAST = 1e30
"""Stands for infinity in the weather, where that would make sums and products undefined."""
Range = tuple[float, float]
Weather = Mapping[str, Series]


def extremes(
    series: Weather, floors: Mapping[str, float], derived: Mapping[str, Derived]
) -> tuple[Weather, Weather]:
    """The weather with each unknown value as low as it can be, and with each as high.

    `floors` are the least values of those measured variables that have one.
    """
    ranges = {name: (floors.get(name, -_VAST), _VAST) for name in series}
    for name, definition in derived.items():
        ranges[name] = _range_of(definition, ranges)
    low, high = (
        {
            name: replace(each, values=np.nan_to_num(each.values, nan=ranges[name][end]))
            for name, each in series.items()
        }
        for end in (0, 1)
    )
    return low, high


def _range_of(definition: Derived, ranges: Mapping[str, Range]) -> Range:
    match definition:
        case Converted():
            ends = [definition.factor * end + definition.offset for end in ranges[definition.of[0]]]
            return min(ends), max(ends)
        case Exposure() | VapourDeficit() | Soil():
            return 0.0, _VAST
        case DrySpell():
            least, most = ranges[definition.of[1]] if definition.kind == "dry-heat" else (1.0, 1.0)
            return min(least, 0.0), max(most, 0.0)
        case Evapotranspiration():
            return 0.0 if definition.kind == "hargreaves" else -_VAST, _VAST
        case VapourPressure() | WaterBalance():
            return -_VAST, _VAST
    assert_never(definition)


def unbounded(values: Floats) -> Floats:
    """With infinity wherever a figure comes of the stand-in for it."""
    return np.where(np.abs(values) > _VAST**0.5, np.copysign(np.inf, values), values)


def reading_bounds(
    low: Weather, high: Weather, reading: Reading, spec: WeatherSpec, year: int
) -> Interval:
    """(zone,) ends of a reading before its anomaly, from `extremes`, for `unbounded` to finish."""
    count, sown = len(low[reading.variable].zones), None
    if low[reading.variable].step == "season":
        return Interval(np.full(count, -_VAST), np.full(count, _VAST))
    if rule := reading.sowing:
        earliest, latest = (
            sowing_periods(each[rule.variable], rule, spec.season, np.array([year]))[0][:, 0]
            for each in (high, low)
        )
        sown = Interval(earliest, latest)
        if reading.statistic == "sowing":
            return sown
    ends = [prepared(each, reading) for each in (low, high)]
    for own in ends if reading.standardised else ():
        own[reading.variable] = standardised(own[reading.variable], reading, spec)
    main = ends[0][reading.variable]
    reducer = Reducer.of(reading, main.zones, spec.season)
    least, most = np.full(count, np.nan), np.full(count, np.nan)
    for stretch, possible in _stretches(main, reading, spec, year, sown):
        lows, highs = (
            {
                name: np.where(stretch.inside, s.values[:, stretch.span], 0.0)
                for name, s in own.items()
            }
            for own in ends
        )
        days = np.diff(main.edges)[stretch.span].astype(float)
        found = _reduced(reducer, lows, highs, stretch, days)
        least = np.fmin(least, np.where(possible, found.low, np.nan))
        most = np.fmax(most, np.where(possible, found.high, np.nan))
    return Interval(np.round(least, DIGITS), np.round(most, DIGITS))


def _stretches(
    series: Series, reading: Reading, spec: WeatherSpec, year: int, sown: Interval | None
) -> Iterator[tuple[Stretch, Mask]]:
    """Each window that the reading may be taken over, and the zones in which it may."""
    rule, count = reading.sowing, len(series.zones)
    if sown is None or rule is None or reading.from_sowing is None:
        if stretch := fixed_stretch(series, reading, spec.season, year):
            yield stretch, np.ones(count, bool)
        return
    for number in range(1, rule.chances + 2):
        possible, when = (sown.low <= number) & (number <= sown.high), np.full(count, float(number))
        if possible.any() and (
            stretch := sown_stretch(series, rule, reading.from_sowing, spec.season, year, when)
        ):
            yield stretch, possible


def _reduced(
    reducer: Reducer, lows: Blocks, highs: Blocks, stretch: Stretch, days: Floats
) -> Interval:
    """The steps of `statistics`, on the least and the most that each period's weather can be."""
    if crop := reducer.reading.crop:
        # It rises with the rain. A demand that is not known can outweigh all that went before.
        known = (lows[crop.demand] == highs[crop.demand]).all(axis=1)
        usable = {crop.demand: np.where(known[:, None], lows[crop.demand], 1.0)}
        least, most = (reducer({**each, **usable}, stretch, days) for each in (lows, highs))
        return Interval(np.where(known, least, -_VAST), np.where(known, most, _VAST))
    runs = _runs(reducer, *_values(reducer, lows, highs, stretch), stretch.inside)
    return Interval(*(reducer.reduce(*each, days) for each in runs))  # Every reduction rises.


def _values(
    reducer: Reducer, lows: Blocks, highs: Blocks, stretch: Stretch
) -> tuple[np.ndarray, np.ndarray]:
    """(zone, period): the least and the most that each period can count for."""
    match kind := reducer.reading.definition.value:
        case "value" | "excess" | "is above":
            return reducer.value(lows, stretch), reducer.value(highs, stretch)
        case "shortfall" | "is below":
            return reducer.value(highs, stretch), reducer.value(lows, stretch)
        case "meets conditions":
            must, may = stretch.inside.copy(), stretch.inside.copy()
            for variable, side, levels in reducer.tests:
                level = levels[:, stretch.owner]
                at_low, at_high = (MEETS[side](each[variable], level) for each in (lows, highs))
                must &= (at_low & at_high) | np.isnan(level)
                may &= at_low | at_high | np.isnan(level)
            return must, may
    assert_never(kind)


def _runs(
    reducer: Reducer, least: np.ndarray, most: np.ndarray, inside: Mask
) -> list[tuple[np.ndarray, Mask]]:
    """The least and the most that `Reducer.run` can give."""
    match kind := reducer.reading.definition.run:
        case None | "length" | "moving total":
            return [reducer.run(least, inside), reducer.run(most, inside)]
        case "paid days":
            # Two runs that join can count for less than they did apart.
            shortest, longest = run_lengths(least), run_lengths(most)
            must = (shortest > reducer.beyond) & (longest <= reducer.up_to)
            may = (longest > reducer.beyond) & (shortest <= reducer.up_to)
            return [(must, inside), (may, inside)]
    assert_never(kind)
