"""Work out derived variables from measured series."""

from collections.abc import Mapping

import numpy as np

from hedgerow.errors import InputError, unknown_kind
from hedgerow.models.arrays import Floats, Ints, Mask
from hedgerow.models.weather.agronomy import physics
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
from hedgerow.models.weather.periods import DIGITS, Days, Series
from hedgerow.models.weather.season import Season


def with_derived(
    measured: Mapping[str, Series], derived: Mapping[str, Derived], season: Season
) -> dict[str, Series]:
    """The measured series, which share their zones, and then those of `derived`."""
    series = dict(measured)
    soils: dict[str, dict[str, Floats]] = {}
    for name, definition in derived.items():
        sources = [series[of] for of in definition.of]
        zones, step = sources[0].zones, sources[0].step
        if any(source.step != step for source in sources):
            raise InputError(f"{name} needs {', '.join(definition.of)} at one step. Give them so.")
        years = range(min(s.years.start for s in sources), max(s.years.stop for s in sources))
        sources = [source.over(zones, years) for source in sources]
        substituted = np.logical_or.reduce([source.substituted for source in sources])
        if isinstance(definition, Soil):
            bucket = definition.model_dump_json(exclude={"kind"})
            if bucket not in soils:
                soils[bucket] = _soil(definition, sources[0], sources[1], season)
            if definition.kind not in soils[bucket]:
                raise unknown_kind("derived variable", definition.kind)
            values = np.round(soils[bucket][definition.kind], DIGITS)
        elif isinstance(definition, DrySpell):
            if step != "day":
                raise InputError(f"{name} needs {', '.join(definition.of)} by day. Give them so.")
            values, earlier = _dry_spell(definition, sources, season)
            substituted |= earlier
        else:
            values = np.round(_values(definition, sources, season), DIGITS)
        series[name] = Series(zones, step, years, values, substituted)
    return series


def soil_start(soil: Soil, season: Season, year: int) -> Days:
    """The day on which the soil is started for the season that `year` names."""
    first, _ = season.dates(year, season.start, season.end)
    if not soil.recharge_months:
        return first
    month = first.astype("datetime64[M]") - np.timedelta64(soil.recharge_months, "M")
    return month.astype("datetime64[D]")


def middle_days(edges: Days) -> Floats:
    """(period,): the day of the year in the middle of each period, with 1 January as 1."""
    before = (edges[:-1] - edges[:-1].astype("datetime64[Y]")).astype(float)
    return before + (np.diff(edges).astype(float) + 1) / 2


def _values(definition: Derived, sources: list[Series], season: Season) -> Floats:
    calendar, of = sources[0], [source.values for source in sources]
    days = np.diff(calendar.edges).astype(float)
    match definition:
        case Converted():
            return definition.factor * of[0] + definition.offset
        case VapourPressure(kind="vapour-at-dew-point"):
            return physics.saturation(of[0])
        case VapourPressure(kind="vapour-at-humidity"):
            return of[0] / 100 * physics.mean_saturation(of[1], of[2])
        case VapourDeficit():
            return np.maximum(physics.mean_saturation(of[0], of[1]) - of[2], 0.0)
        case Evapotranspiration(kind="hargreaves"):
            return days * physics.hargreaves(of[0], of[1], _top(definition, calendar))
        case Evapotranspiration(kind="penman-monteith"):
            tmax, tmin, vapour, radiation, wind = of
            top, height = _top(definition, calendar), _by_zone(definition.elevations, calendar, 0)
            return days * physics.penman_monteith(tmax, tmin, vapour, radiation, wind, top, height)
        case Exposure(kind="heat" | "frost"):
            return _degree_days(definition, sources[0], sources[1], season) * days
        case WaterBalance():
            return of[0] - of[1]
    raise unknown_kind("derived variable", definition.kind)


def _by_zone(given: Mapping[str, float], calendar: Series, absent: float = np.nan) -> Floats:
    return np.array([given.get(zone, absent) for zone in calendar.zones], float)[:, None]


def _top(definition: Evapotranspiration, calendar: Series) -> Floats:
    days, at = np.unique(middle_days(calendar.edges), return_inverse=True)
    return physics.top_radiation(_by_zone(definition.latitudes, calendar), days)[:, at]


def _degree_days(exposure: Exposure, tmax: Series, tmin: Series, season: Season) -> Floats:
    """(zone, period), a day."""
    high, low, threshold = tmax.values, tmin.values, exposure.threshold
    if exposure.kind == "frost":
        high, low, threshold = -low, -high, -threshold
    if tmax.step == "day":
        return physics.sine_degree_days(high, low, threshold)
    # The expected value is slow to work out, so it is left unknown between the seasons.
    inside, values = np.zeros(high.shape[1], bool), np.full(high.shape, np.nan)
    for year in range(tmax.years.start - 1, tmax.years.stop + 1):
        first, stop = season.dates(year, season.start, season.end)
        inside |= (tmax.edges[1:] > first) & (tmax.edges[:-1] < stop)
    values[:, inside] = physics.expected_degree_days(
        high[:, inside], low[:, inside], threshold, exposure.day_spread
    )
    return values


def _dry_spell(spell: DrySpell, sources: list[Series], season: Season) -> tuple[Floats, Mask]:
    """(zone, day) values, and where a day that they look back on has a substitute for its rain."""
    rain = sources[0]
    years = range(rain.years.start - 1, rain.years.stop + 2)
    openings = np.array([season.dates(year, season.start, season.end)[0] for year in years])
    openings, today = (openings - rain.edges[0]).astype(np.int64), np.arange(rain.edges.size - 1)
    first = np.maximum(today + 1 - spell.days, openings[openings.searchsorted(today, "right") - 1])
    values = 1.0 * (_count_since(first, rain.values < spell.threshold) == spell.days)
    values[_count_since(first, ~np.isnan(rain.values)) <= today - first] = np.nan
    if spell.kind == "dry-heat":
        values *= sources[1].values
    return values, _count_since(first, rain.substituted) > 0


def _count_since(first: Ints, events: Mask) -> Ints:
    """(zone, day): the events on record from each day's `first` until that day itself."""
    before = np.zeros((len(events), first.size + 1), np.int32)
    events.cumsum(axis=1, out=before[:, 1:])
    return before[:, 1:] - before.take(first, axis=1, mode="clip")


def _soil(soil: Soil, rain: Series, demand: Series, season: Season) -> dict[str, Floats]:
    """(zone, period) by kind, inside the seasons. A missing period leaves the rest unknown."""
    calendar, net, runs = rain, rain.values - demand.values, []
    for year in calendar.years:
        first, stop = season.dates(year, season.start, season.end)
        whole = calendar.between(soil_start(soil, season, year), stop)
        if whole and (inside := calendar.between(first, stop)):
            runs.append((whole.start, inside.start, whole.stop))
    starts, firsts, stops = np.array(runs, np.int64).reshape(-1, 3).T

    capacity = _by_zone(soil.capacities, calendar)
    water = np.repeat(soil.initial * capacity, starts.size, axis=1)
    results = np.full((3, *net.shape), np.nan)
    for step in range(np.max(stops - starts, initial=0)):  # All seasons advance together.
        periods = starts + step
        water, deficit, excess = physics.soil_step(
            water, net.take(periods, 1, mode="clip"), capacity
        )
        shown = (periods >= firsts) & (periods < stops)
        results[:, :, periods[shown]] = np.array([water, deficit, excess])[:, :, shown]
    least = soil.least_demand * np.diff(calendar.edges).astype(float)
    kinds = dict(zip(("soil-water", "water-deficit", "water-excess"), results, strict=True))
    return kinds | {"water-stress": kinds["water-deficit"] / np.maximum(demand.values, least)}
