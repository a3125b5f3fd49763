"""Derived variables as live cells. The formulas are those of `models/weather/agronomy`."""

from typing import assert_never

import numpy as np

from hedgerow.models.weather.agronomy.physics import MM_PER_MJ, PHASES_OF_A_DAY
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
from hedgerow.presentation.workbook.live import UNKNOWN, Live, added, call, tidy, where
from hedgerow.presentation.workbook.raw.layout import Frame, Layout


def add_derived(layout: Layout, name: str, definition: Derived) -> None:
    frame = layout.variables[definition.of[0]][0]
    of: list[Live] = [layout.variables[each][1] for each in definition.of]
    value = _formula(layout, frame, name, definition, of)
    layout.variables[name] = frame, frame.steps.add(name, tidy(value))


def _formula(layout: Layout, frame: Frame, name: str, definition: Derived, of: list[Live]) -> Live:
    match definition:
        case Converted():
            return definition.factor * of[0] + definition.offset
        case VapourPressure():
            if definition.kind == "vapour-at-dew-point":
                return _saturation(of[0])
            return of[0] / 100 * _mean_saturation(of[1], of[2])
        case VapourDeficit():
            return call("MAX", _mean_saturation(of[0], of[1]) - of[2], 0)
        case Evapotranspiration():
            return frame.calendar.days * _evapotranspiration(layout, frame, name, definition, of)
        case Exposure():
            return frame.calendar.days * _exposure(frame, name, definition, of)
        case DrySpell():
            inside = _dry_spell(layout, frame, definition, of[0])
            return inside if definition.kind == "dry-days" else inside * of[1]
        case WaterBalance():
            return of[0] - of[1]
        case Soil():
            return _soil(layout, frame, definition, of)
    assert_never(definition)


def _saturation(temperature: Live) -> Live:
    return 0.6108 * call("EXP", 17.27 * temperature / (temperature + 237.3))


def _mean_saturation(tmax: Live, tmin: Live) -> Live:
    return (_saturation(tmax) + _saturation(tmin)) / 2


def _top_radiation(frame: Frame, name: str, latitude: Live) -> Live:
    calendar, north = frame.calendar, call("RADIANS", latitude)
    angle = 2 * np.pi * calendar.middle_day / 365
    tilt = calendar.grid.add("Sun's declination", 0.409 * call("SIN", angle - 1.39), sure=True)
    cosine = call("MEDIAN", -call("TAN", north) * call("TAN", tilt), -1, 1)
    sunset = frame.steps.add(f"{name}: sunset angle", call("ACOS", cosine))
    height = sunset * call("SIN", north) * call("SIN", tilt)
    height += call("COS", north) * call("COS", tilt) * call("SIN", sunset)
    top = 24 * 60 / np.pi * 0.082 * (1 + 0.033 * call("COS", angle)) * height
    return frame.steps.add(f"{name}: radiation above the air", top)


def _evapotranspiration(
    layout: Layout, frame: Frame, name: str, definition: Evapotranspiration, of: list[Live]
) -> Live:
    top = _top_radiation(frame, name, layout.constant(f"{name}: latitude", definition.latitudes))
    tmax, tmin = of[:2]
    mean = (tmax + tmin) / 2
    if definition.kind == "hargreaves":
        reach = call("SQRT", call("MAX", tmax - tmin, 0))
        return 0.0023 * MM_PER_MJ * top * call("MAX", mean + 17.8, 0) * reach
    vapour, radiation, wind = of[2:]
    heights = dict.fromkeys(layout.zones, 0.0) | definition.elevations
    elevation = layout.constant(f"{name}: elevation", heights)
    slope = frame.steps.add(f"{name}: slope", 4098 * _saturation(mean) / (mean + 237.3) ** 2)
    psychrometric = 0.000665 * 101.3 * ((293 - 0.0065 * elevation) / 293) ** 5.26
    clear_sky = call("MAX", (0.75 + 2e-5 * elevation) * top, 1e-6)
    clearness = 1.35 * call("MEDIAN", radiation / clear_sky, 0.3, 1) - 0.35
    emitted = 4.903e-9 * ((tmax + 273.16) ** 4 + (tmin + 273.16) ** 4) / 2
    lost = emitted * (0.34 - 0.14 * call("SQRT", call("MAX", vapour, 0))) * clearness
    net = frame.steps.add(f"{name}: net radiation", 0.77 * radiation - lost)
    dryness = call("MAX", _mean_saturation(tmax, tmin) - vapour, 0)
    both = MM_PER_MJ * slope * net + psychrometric * 900 / (mean + 273) * wind * dryness
    return call("MAX", both / (slope + psychrometric * (1 + 0.34 * wind)), 0)


def _exposure(frame: Frame, name: str, definition: Exposure, of: list[Live]) -> Live:
    """Degree days a day."""
    past = (of[0] + of[1]) / 2 - definition.threshold
    middle = frame.steps.add(f"{name}: mean excess", past if definition.kind == "heat" else -past)
    if frame.calendar.step == "day":
        reach = call("MAX", (of[0] - of[1]) / 2, 1e-9)
        crossing = call("ASIN", call("MEDIAN", -middle / reach, -1, 1))
        area = middle * (np.pi / 2 - crossing) + reach * call("COS", crossing)
        return call("MAX", area / np.pi, 0)
    heading = f"half the range of {' and '.join(definition.of)}"
    half = call("MAX", (of[0] - of[1]) / 2, 0)
    reach = frame.steps.once(heading, lambda: frame.steps.add(heading, half))
    parts = []
    for phase in PHASES_OF_A_DAY.tolist():
        z = (middle + phase * reach) / definition.day_spread
        parts.append(z * call("NORMSDIST", z) + call("EXP", -(z**2) / 2) / np.sqrt(2 * np.pi))
    return definition.day_spread * added(parts) / len(parts)


def _dry_spell(layout: Layout, frame: Frame, spell: DrySpell, rain: Live) -> Live:
    """1 or 0. The variables of one spell share its columns."""
    steps, started = frame.steps, frame.calendar.since(layout.dates.start(0))
    is_dry, is_gap = f"{spell.of[0]} below {spell.threshold:g}", f"{spell.of[0]} is missing"
    dry = steps.once(
        is_dry, lambda: steps.add(is_dry, where(started, 1 * (rain < spell.threshold)))
    )
    missing = Live.of("1*ISTEXT(" + dry.text + ")", np.isnan(dry.value))
    gaps = steps.once(is_gap, lambda: steps.add(is_gap, missing, "whole", sure=True))
    ends = call("IF", gaps.last(spell.days), UNKNOWN, 1 * dry.last(spell.days).by("=", spell.days))
    heading = f"{is_dry} for {spell.days} days"
    return steps.once(heading, lambda: steps.add(heading, ends, "whole"))


def _soil(layout: Layout, frame: Frame, soil: Soil, of: list[Live]) -> Live:
    """The variables of one soil share its columns."""
    alike = (each for each in layout.spec.derived.items() if isinstance(each[1], Soil))
    name = next(n for n, each in alike if each.model_copy(update={"kind": soil.kind}) == soil)
    capacity = layout.constant(f"{name}: soil's capacity", soil.capacities)
    first, net = soil.initial * capacity, of[0] - of[1]
    surplus, shortfall = call("MAX", net, 0), call("MAX", -net, 0)
    kept = call("EXP", -shortfall / capacity)
    started = frame.calendar.since(layout.dates.start(soil.recharge_months))

    def step(water: Live, row: slice) -> Live:
        left = call("MIN", water * kept.at(row) + surplus.at(row), capacity)
        return where(started.at(row), left, first)

    heading = f"{name}: soil at the end"
    left = frame.steps.once(heading, lambda: frame.steps.running(heading, first, step))
    before = left.before(first.guarded())
    match soil.kind:
        case "soil-water":
            return left
        case "water-excess":
            return before * kept + surplus - left
        case "water-deficit" | "water-stress":
            deficit = call("MAX", shortfall - (before - before * kept), 0)
            if soil.kind == "water-deficit":
                return deficit
            return deficit / call("MAX", of[1], soil.least_demand * frame.calendar.days)
    assert_never(soil.kind)
