"""Which readings a study takes from its weather, and the normals that they rest on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

import numpy as np

from hedgerow.data.cells import name_and_unit
from hedgerow.data.sources import WeatherSource
from hedgerow.data.units import unit_in_name
from hedgerow.data.weather.seasons import fill_gaps, fill_rule, seasons_in
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.feeds import Feed, Variable
from hedgerow.models.normals import FEWEST_SEASONS, anomaly_normals, monthly_normals
from hedgerow.models.periods import Series
from hedgerow.models.readings import Reading, Season, WeatherSpec
from hedgerow.models.reducers import seasonal


@dataclass(frozen=True)
class Reference:
    """Which seasons a normal may rest on: none that the backtest tests."""

    first_test_year: int = date.max.year
    safe_seasons: int = 0
    """A walk forward fits nothing on a variable until it has had this many seasons."""

    def years(self, source: WeatherSource, name: str, record: np.ndarray) -> tuple[int, int]:
        """The source's own reference, or else all the seasons on `record` that are safe."""
        start, end = (int(record[0]), int(record[-1])) if record.size else (1, 0)
        safe = max(start + self.safe_seasons, self.first_test_year) - 1
        first, last = source.reference or (start, min(safe, end))
        if last > safe:
            raise InputError(
                f"the reference for {name} ends in {last}, so its normals could see a test year. "
                f"End it by {safe}, or set first_test_year in [backtest] after it."
            )
        if (count := np.count_nonzero((record >= first) & (record <= last))) < FEWEST_SEASONS:
            raise InputError(
                f"{name} has {count} reference seasons before the first test year, and a normal "
                f"needs {FEWEST_SEASONS}. Add earlier weather, widen reference, or set a later "
                "first_test_year."
            )
        return first, last


def plan_readings(
    sources: Sequence[WeatherSource],
    feeds: Sequence[Feed],
    season: Season,
    wanted: Sequence[Reading],
) -> tuple[list[Reading], list[bool]]:
    """Every reading with all its keys settled, and whether only a design asked for it."""
    variables = {name: each for feed in feeds for name, each in feed.variables.items()}
    public: list[Reading] = []
    for source, feed in zip(sources, feeds, strict=True):
        if not source.fallback:
            public += [r for name in feed.variables for r in _regular(name, source, season)]
        public += source.index
    readings: dict[str, Reading] = {}
    for given in (*public, *wanted):
        reading = _settled(given, variables, season)
        if readings.setdefault(reading.name, reading) != reading:
            raise InputError(f"two readings are named {reading.name!r}. Give each its own name.")
    if not readings:
        raise InputError('the weather gives no reading. Add an index, or remove readings = "none".')
    shown = {reading.name for reading in public}
    return list(readings.values()), [name not in shown for name in readings]


def _regular(variable: str, source: WeatherSource, season: Season) -> Iterator[Reading]:
    """A reading for each month or dekad that the season touches, or one for all of it."""
    if source.readings == "season":
        yield Reading(name=f"{variable}_season", variable=variable)
    if source.readings in ("season", "none"):
        return
    leap_year = (f"{date(2000, 1, 1) + timedelta(count):%m-%d}" for count in range(366))
    days = sorted((d for d in leap_year if season.holds(d, d)), key=lambda d: d < season.start)

    def part(day: str) -> str:
        dekad = f"d{min((int(day[3:]) + 9) // 10, 3)}" if source.readings == "dekad" else ""
        return f"{variable}_m{day[:2]}{dekad}"

    seen = set()
    for name, group in groupby(days, part):
        window = list(group)
        # A season of a whole year can end in the month in which it began.
        yield Reading(
            name=name + "b" * (name in seen), variable=variable, start=window[0], end=window[-1]
        )
        seen.add(name)


def _settled(reading: Reading, variables: Mapping[str, Variable], season: Season) -> Reading:
    name = name_and_unit(reading.variable)[0]
    if name not in variables:
        raise InputError(
            f"{reading.name} is on {reading.variable!r}, which is not in the weather. "
            + suggestion(name, variables)
        )
    start, end = reading.window(season)
    keys = {"variable": name, "month": None, "start": start, "end": end}
    keys["statistic"] = reading.statistic or ("total" if variables[name].total else "mean")
    keys["unit"] = variables[name].unit or unit_in_name(name) or reading.unit
    return reading.model_copy(update=keys)


def fit_normals(
    series: Mapping[str, Series],
    spec: WeatherSpec,
    readings: list[Reading],
    owners: Mapping[str, WeatherSource],
    reference: Reference,
    notes: list[str],
) -> tuple[dict[str, Series], WeatherSpec]:
    """The series with their gaps filled, and `spec` with its readings and normals."""
    season = spec.season

    def years(name: str) -> tuple[int, int]:
        return reference.years(owners[name], name, seasons_in(series[name], season))

    fill_normals = {}
    for name, each in series.items():
        rule = fill_rule(spec.sources, name)
        if rule and rule.fill == "normal":
            fill_normals[name] = monthly_normals(each, season, years(name))
        elif rule is None and owners[name].fill == "interpolate":
            notes.append(f"{name} adds up over time, so its gaps are not interpolated.")
    spec = spec.model_copy(update={"readings": readings, "fill_normals": fill_normals})
    whole, normals = fill_gaps(series, spec), {}
    for reading in readings:
        if reading.anomaly:
            (first, last), own = years(reading.variable), whole[reading.variable]
            values = seasonal(own, reading, season, np.arange(first, last + 1))[0]
            normals[reading.name] = anomaly_normals(
                reading.anomaly, values, own.zones, (first, last)
            )
            if lacking := [zone for zone in own.zones if zone not in normals[reading.name].zones]:
                notes.append(
                    f"{reading.name} has no normal for {listing(lacking)}: it needs "
                    f"{FEWEST_SEASONS} complete seasons that vary, from {first} to {last}."
                )
    return whole, spec.model_copy(update={"normals": normals})
