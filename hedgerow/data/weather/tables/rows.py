"""Bring a weather table to a row for each site and time, and a column for each variable."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from hedgerow.data.tables import layouts, times, wide
from hedgerow.data.tables.cells import column_key, day, name_and_unit
from hedgerow.data.tables.declared import is_flag
from hedgerow.data.tables.table import Table
from hedgerow.data.weather.tables import hourly, marks, statuses
from hedgerow.errors import InputError, listing
from hedgerow.models.weather.feeds import WeatherOptions

SITES = ("zone", "station", "site", "location", "name", "station_id", "staid", "stn")
POSITIONS = (("longitude", "latitude"), ("lon", "lat"))
_KINDS = ("variable", "parameter", "element")
NOT_WEATHER = {
    *(
        *SITES,
        *layouts.TIME,
        *hourly.HOURS,
        *POSITIONS[0],
        *POSITIONS[1],
        "elevation",
        "zone_name",
    ),
    *("station_name", "state", "state_name", "state_code", "dist_name", "dist_code"),
}
OTHER_TIMES = {name for names in times.OTHER_NAMES.values() for name in names}
_BOOKKEEPING = re.compile(
    r"system:.*|\.geo|geometry|(.+_)?(id|p?code|fips|ansi)|(object|f|geo|sou|image)id|version"
    r"|(.+_)?station_(no|number)|(n|num|valid)_(pixels|obs)|pixel_(count|reliability)"
    r"|(summary|detailed)qa|shape_(area|leng(th)?)|alt(i|itude)?|elev|long|end_date|date2|mess_datum_ende"
    r"|qn_\d|obs_time|frshtt|record|tile|expver|(str|exp)\d_year|adm_level"
)


@dataclass(frozen=True)
class LongTable:
    """A table with a row for each site and date."""

    table: Table
    unfolded: str | None = None
    """Its one column that came from a column for each period."""
    months: tuple[int, ...] = ()
    """The order of those columns, if they were months."""


def prepared(
    table: Table, options: WeatherOptions, wanted: Collection[str] | None, observed: bool
) -> Table:
    """The rows that count, under our names, without what is not weather.

    A record of `observed` weather has no use for forecasts.
    """
    selecting = {layouts.selecting(table, label, options.columns) for label in options.where}
    table = times.with_time_names(_with_plain_positions(layouts.arrange(table, options)))
    table = table.without({*selecting, *map(column_key, options.where)} - {*NOT_WEATHER, *_KINDS})
    table = times.without_summaries(layouts.without_subtotals(table, SITES)).with_plain_dates()
    table = _without_forecasts(table) if observed else table
    chosen = {*(wanted or ()), *map(column_key, options.columns)}
    if not options.wide:
        table = _without_bookkeeping(table, chosen)
    return table


def _with_plain_positions(table: Table) -> Table:
    """With a heading such as "Latitude (y)" known as latitude."""
    bare = {name_and_unit(column)[0]: column for column in table.labels}
    names = [name for pair in POSITIONS for name in pair if name in bare and not table.has(name)]
    return table.renamed({name: bare[name] for name in names})


def is_bookkeeping(name: str) -> bool:
    is_id = _BOOKKEEPING.fullmatch(name) or marks.STATION_ID.fullmatch(name)
    return bool(is_id) or is_flag(name) or name in OTHER_TIMES


def _without_forecasts(table: Table) -> Table:
    if (forecast := statuses.forecast_rows(table)).all():
        raise InputError(
            f"{table.place}: every row is marked as a forecast. Give observed weather."
        )
    if forecast.any():
        lines = listing(table.frame.index[forecast], 3)
        table.note(f"dropped {forecast.sum()} rows that are forecasts ({table.row_word} {lines})")
    return table.where(~forecast)


def _without_bookkeeping(table: Table, chosen: Collection[str]) -> Table:
    """Without the ids, counts and flags that exporters add, unless the study names them."""
    spare = [
        column
        for column in table.labels
        if (name := name_and_unit(column)[0]) not in (*chosen, *NOT_WEATHER)
        and (
            is_bookkeeping(name) or (statuses.is_switch(name) and len(table.coded(column)[1]) <= 3)
        )
    ]
    if spare:
        table.note(f"skipped {listing(table.labels[c] for c in spare)}, which are not weather")
    return table.without(spare)


def long_tables(table: Table, options: WeatherOptions) -> Iterator[LongTable]:
    """Tables with a column for each variable, and a row for each site and date."""
    name = column_key(options.variable or "value")
    if options.wide:
        yield LongTable(layouts.unfold_zones(table, name))
        return
    if not table.has("date") and any(
        day(label, True) and len(label) > 7 and day(table.first(column), True)
        for column, label in list(table.labels.items())[:5]
    ):
        times.require_time(table)  # A date over dates is no heading.
    kind = next(filter(table.has, _KINDS), None)
    unfolded = (
        []
        if options.step == "season" and table.has("year")
        else wide.unfold(table, name, options.step)
    )
    parts = [LongTable(each.table, each.column, tuple(each.months)) for each in unfolded]
    for part in parts or [LongTable(table)]:
        if kind and part.table.has(name):
            yield from _by_variable(part, kind, name)
        elif part.unfolded == "value":
            raise InputError(
                f"{table.place}: there is a column for each period, but nothing says of what. "
                'Set variable, as in variable = "rain".'
            )
        else:
            yield part


def _by_variable(part: LongTable, kind: str, value: str) -> Iterator[LongTable]:
    """From rows that each name their variable, and may give its unit."""
    labels = part.table.text(kind)
    for label in dict.fromkeys(labels):
        rows, (name, unit) = part.table.where(labels == label), name_and_unit(label)
        listed = next((set(rows.text(c)) for c in ("unit", "units") if rows.has(c)), {""})
        if len(listed) > 1:
            raise InputError(
                f"{rows.place}: {label} is in {listing(sorted(listed))}. Give each unit a "
                "[[weather]] of its own, with where."
            )
        heading = f"{label} ({stated})" if not unit and (stated := listed.pop()) else label
        long = rows.without([kind, value, "unit", "units"]).assign(name, rows.frame[value], heading)
        yield replace(part, table=long, unfolded=part.unfolded and name)
