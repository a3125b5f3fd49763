"""Which days a season's readings rest on, and when they are final.

The outlook and the statement both ask here.
"""

from datetime import date, timedelta

import numpy as np

from hedgerow.models.arrays import Mask
from hedgerow.models.weather.agronomy.series import soil_start
from hedgerow.models.weather.agronomy.variables import DrySpell, Soil, made_from
from hedgerow.models.weather.periods import (
    ONE_DAY,
    Days,
    Series,
    days_from,
    months_in,
    period_edges,
    years_in,
)
from hedgerow.models.weather.readings import Reading, WeatherSpec
from hedgerow.models.weather.season import Season


def period_stops(series: Series, season: Season, scenes: bool = False) -> Days:
    """(period,): the day after the last one on which each value rests.

    A day between `scenes` takes the nearest of its month, and so waits for the month's end.
    """
    starts = series.edges[:-1]
    if series.step == "season":
        names = years_in(starts) - season.crosses_new_year - season.first_year_offset
        return np.array([season.dates(y, season.start, season.end)[1] for y in names.tolist()])
    if scenes:
        return days_from(years_in(starts), months_in(starts) + 1)
    return series.edges[1:]


def calendar_years(spec: WeatherSpec, year: int) -> range:
    """Those that a season's readings rest on, with the months in which its soil is charged."""
    season = spec.season
    first, stop = season.dates(year, season.start, season.end)
    soils = [each for each in spec.derived.values() if isinstance(each, Soil)]
    starts = [first, *(soil_start(soil, season, year) for soil in soils)]
    return range(int(years_in(np.array(starts)).min()), int(years_in(stop - ONE_DAY)) + 1)


def periods_read(series: Series, variable: str, spec: WeatherSpec, year: int) -> Mask:
    """(period,): the values of a measured variable that some reading of the season can rest on."""
    season, read = spec.season, np.zeros(series.values.shape[1], bool)
    opening, _ = season.dates(year, season.start, season.end)
    for reading in spec.readings:
        own = _windows(reading, season, year)
        windows = list(own)
        behind = made_from(set(reading.variables), spec.derived)
        for name in behind & spec.derived.keys():
            each = spec.derived[name]
            if isinstance(each, Soil) and variable in made_from({name}, spec.derived):
                stop = season.dates(year, *reading.window(season))[1]
                windows.append((soil_start(each, season, year), stop))
            if isinstance(each, DrySpell) and variable in made_from({each.of[0]}, spec.derived):
                back = (each.days - 1) * ONE_DAY
                windows += [(np.maximum(first - back, opening), first) for first, _ in own]
        for window in windows if variable in behind else ():
            read[series.between(*window) or slice(0)] = True
    return read


def _windows(reading: Reading, season: Season, year: int) -> list[tuple[Days, Days]]:
    """Each first day, and the day after the last period that the reading takes whole."""
    windows = [season.dates(year, span.start, span.end) for span in reading.spans(season)]
    if per := reading.sowing.per if reading.sowing else reading.per:
        edges = period_edges(per, range(year - 1, year + 2))
        return [(first, edges[edges.searchsorted(stop)]) for first, stop in windows]
    return windows


def data_end(spec: WeatherSpec, year: int) -> date:
    """The season's last day, or the last day of a period that is read and that runs past it."""
    stops = [spec.season.dates(year, spec.season.start, spec.season.end)[1]]
    years = range(year - 2, year + 2)
    for feed in spec.sources:
        for name, variable in feed.variables.items():
            nothing = np.empty((0, period_edges(variable.step, years).size - 1))
            calendar = Series([], variable.step, years, nothing, nothing.astype(bool))
            read = periods_read(calendar, name, spec, year)
            stops += [*period_stops(calendar, spec.season, variable.scenes)[read][-1:]]
    return date.fromisoformat(str(max(stops) - ONE_DAY))


def why_provisional(spec: WeatherSpec, year: int, substituted: bool, day: date) -> str:
    """Nothing, where the season's data is final on that day.

    A fallback's terms count only where the season is `substituted`.
    """
    season, end = spec.season, data_end(spec, year)
    last = date.fromisoformat(str(season.dates(year, season.start, season.end)[1] - ONE_DAY))
    if day <= last:
        return f"the season runs until {last}"
    if day <= end:
        return f"the season's last period of data runs until {end}"
    sources = [source for source in spec.sources if substituted or not source.fallback]
    if any(each.status == "preliminary" and each.correction_days is None for each in sources):
        return "the data is preliminary"
    days = max((source.correction_days or 0 for source in sources), default=0)
    until = end + timedelta(min(days, (date.max - end).days))
    return f"corrections count until {until}" if day <= until else ""
