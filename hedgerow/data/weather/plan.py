"""Which readings a study takes from its weather."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import groupby

from hedgerow.data.study.sources import WeatherSource
from hedgerow.data.tables.cells import name_and_unit
from hedgerow.data.weather.derivable import Derivable
from hedgerow.data.weather.variables.units import unit_in_name
from hedgerow.errors import InputError, suggestion
from hedgerow.models.by_zone import in_every_zone
from hedgerow.models.weather.agronomy.variables import Derived, made_from
from hedgerow.models.weather.clauses import Bounds, zone_tables
from hedgerow.models.weather.feeds import Feed, Variable
from hedgerow.models.weather.readings import Monthly, Reading
from hedgerow.models.weather.season import Season, last_day
from hedgerow.models.weather.windows import check_days


@dataclass(frozen=True)
class ReadingRequests:
    """What a study's designs ask of its weather, beyond the readings that all are shown."""

    readings: Sequence[Reading] = ()
    monthly: Sequence[Monthly] = ()


def plan_readings(
    sources: Sequence[WeatherSource],
    feeds: Sequence[Feed],
    season: Season,
    requests: ReadingRequests,
    derivable: Derivable,
    shared: Sequence[str],
) -> tuple[list[Reading], list[bool]]:
    """Every reading with all its keys settled, and whether only a design asked for it.

    `shared` are the derived variables whose monthly readings all designs are shown.
    """
    public: list[Reading] = []
    for source, feed in zip(sources, feeds, strict=True):
        for name, variable in () if source.fallback else feed.variables.items():
            whole = variable.step == "season" and source.readings != "none"
            public += _regular(name, "season" if whole else source.readings, season)
        public += source.index
    public += [reading for name in shared for reading in _regular(name, "month", season)]
    for reading in (*public, *requests.readings):
        for named in reading.variables:
            derivable.require(name_and_unit(named)[0])
    optional = [
        each for request in requests.monthly for each in _monthly(request, season, derivable)
    ]

    variables = {**derivable.measured, **derivable.variables}
    readings: dict[str, Reading] = {}
    for given in (*public, *requests.readings):
        reading = _settled(given, variables, season)
        if readings.setdefault(reading.name, reading) != reading:
            raise InputError(f"two readings are named {reading.name!r}. Give each its own name.")
    for given in optional:
        readings.setdefault(given.name, _settled(given, variables, season))
    if not readings:
        raise InputError('the weather gives no reading. Add an index, or remove readings = "none".')
    shown = {reading.name for reading in public}
    return list(readings.values()), [name not in shown for name in readings]


def _monthly(request: Monthly, season: Season, derivable: Derivable) -> Iterator[Reading]:
    """Named as rain_m06, or as rain_m06-m08 for a run of months."""
    for name in derivable.measured if request.variable is None else [request.variable]:
        if name not in derivable.measured and not derivable.offers(name):
            continue
        if request.needs_days and derivable.step_of(name) != "day":
            continue
        if name in derivable.measured and derivable.measured[name].step == "season":
            yield from _regular(name, "season", season)
            continue
        months = list(_regular(name, "month", season))
        for length in range(1, request.longest + 1):
            for first, last in zip(months, months[length - 1 :], strict=False):
                until = "" if length == 1 else "-" + last.name.rpartition("_")[2]
                yield first.model_copy(update={"name": first.name + until, "end": last.end})


@lru_cache(maxsize=16)
def _days_of(season: Season) -> tuple[str, ...]:
    """As month-days, in their order."""
    leap_year = (f"{date(2000, 1, 1) + timedelta(count):%m-%d}" for count in range(366))
    return tuple(sorted((day for day in leap_year if season.holds(day, day)), key=season.order))


def _regular(variable: str, parts: str, season: Season) -> Iterator[Reading]:
    """A reading for each month or dekad that the season touches, or one for all of it."""
    if parts == "season":
        yield Reading(name=f"{variable}_season", variable=variable)
    if parts in ("season", "none"):
        return
    days = _days_of(season)

    def part(day: str) -> str:
        dekad = f"d{min((int(day[3:]) + 9) // 10, 3)}" if parts == "dekad" else ""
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
    reading = _with_our_names(reading, variables)
    check_days(reading, season)
    name = reading.variable
    step = reading.per or variables[name].step
    keys: dict[str, object] = {"month": None}
    if reading.periods:
        spans = reading.spans(season)
        keys["periods"] = [p.model_copy(update={"end": last_day(p.end, step)}) for p in spans]
    elif not reading.sowing:
        start, end = reading.window(season)
        keys["start"], keys["end"] = start, last_day(end, step)
    keys["statistic"] = reading.statistic or ("total" if variables[name].total else "mean")
    keys["unit"] = variables[name].unit or unit_in_name(name) or reading.unit
    if reading.per:
        summed = reading.crop or (reading.statistic == "total" and not reading.standardised)
        keys["totals"] = [v for v in reading.window_variables if summed or variables[v].total]
    return reading.model_copy(update=keys)


def _with_our_names(reading: Reading, variables: Mapping[str, Variable]) -> Reading:
    """Each variable as it is called once its file is read."""

    def ours(given: str) -> str:
        if (name := name_and_unit(given)[0]) not in variables:
            raise InputError(
                f"{reading.name} is on {given!r}, which is not in the weather. "
                + suggestion(name, variables)
            )
        return name

    def conditions(when: Mapping[str, Bounds]) -> dict[str, object]:
        return {"when": {ours(name): bounds for name, bounds in when.items()}}

    keys = conditions(reading.when) | {"variable": ours(reading.variable)}
    keys["periods"] = [each.model_copy(update=conditions(each.when)) for each in reading.periods]
    if crop := reading.crop:
        keys["crop"] = crop.model_copy(update={"demand": ours(crop.demand)})
    if rule := reading.sowing:
        keys["sowing"] = rule.model_copy(update={"variable": ours(rule.variable)})
    return reading.model_copy(update=keys)


def check_zones(
    readings: Sequence[Reading],
    zones: Sequence[str],
    lacking: Mapping[str, set[str]],
    derived: dict[str, Derived],
) -> None:
    """Refuse a term by zone that lacks one, unless that is `lacking` a variable of the reading."""
    for reading in readings:
        for key, table in zone_tables(reading):
            behind = made_from(set(reading.variables), derived)
            unread = set().union(*(lacking.get(name, ()) for name in behind))
            in_every_zone(dict(table), [z for z in zones if z not in unread], reading.name, key)
