"""Weather in tables: long, or wide by day, month, year or zone."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.data.tables import layouts, times
from hedgerow.data.tables.cells import column_key, name_and_unit, number
from hedgerow.data.tables.combining import combined, rule_for, usual_count
from hedgerow.data.tables.providers.exports import weather_export
from hedgerow.data.tables.table import Table
from hedgerow.data.tables.understood import FIRST_ROWS, Understood, first_rows, roles_in
from hedgerow.data.tables.wide import MONTH
from hedgerow.data.weather.blocks import Block, as_told
from hedgerow.data.weather.tables import hourly, marks, statuses
from hedgerow.data.weather.tables.clues import clues_for
from hedgerow.data.weather.tables.placing import PlacedRows, about_sites, placed_rows
from hedgerow.data.weather.tables.rows import (
    NOT_WEATHER,
    OTHER_TIMES,
    POSITIONS,
    SITES,
    LongTable,
    long_tables,
    prepared,
)
from hedgerow.data.weather.variables import units
from hedgerow.data.weather.variables.evidence import Sample, Verdict, weigh
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats, Mask
from hedgerow.models.weather.feeds import Combined, Feed, WeatherOptions
from hedgerow.models.weather.periods import (
    DIGITS,
    ONE_DAY,
    Days,
    days_from,
    years_in,
)
from hedgerow.models.weather.season import Season

_TRACE = re.compile(r"(?i)t|tr\.?|traces?|ip|spur|0([.,]0*)? ?t|< ?0?[.,]\d+")
_UNKNOWN = re.compile(r"(?i)m|missing|-{2,}|\*{2,}|/{2,}|\.{2,}")
_ESTIMATED = re.compile(r"(.*\d) ?[*#E]")
_FOR_A_SEASON = re.compile(
    rf"(?i)season|annual|year|monsoon|kharif|rabi|{MONTH}[ _\u2013-]+(to[ _])?{MONTH}"
    r"|(?<![a-z])(djf|mam|jja|son|ond|jjas)(?![a-z])"
)


def place_of(source: Path | pd.DataFrame) -> str:
    return str(source) if isinstance(source, Path) else "the weather DataFrame"


def open_weather(
    source: Path | pd.DataFrame, options: WeatherOptions, wanted: Collection[str] | None = None
) -> Table:
    expected = {"zone", *layouts.TIME, *OTHER_TIMES} - {"start_date", "wy"}
    table = layouts.open_table(source, expected, options, "weather")
    return weather_export(table, options, wanted or ())


def table_blocks(
    table: Table,
    options: WeatherOptions,
    wanted: Collection[str] | None,
    season: Season,
    notes: list[str],
    observed: bool = True,
) -> list[Block]:
    """A block for each variable that is `wanted`, or for all. Other columns are not read."""
    table = prepared(table, options, wanted, observed)
    if observed and (line := statuses.doubt_in_title(table)):
        table.note(f"the file says {line!r}. Check that the data is observed and final")
    blocks: list[Block] = []
    for part in long_tables(table, options):
        if columns := _variables(part, options, wanted):
            blocks += _blocks(part, columns, options, season, named=wanted or ())
    notes += dict.fromkeys(table.notes)
    return blocks


def _variables(
    part: LongTable, options: WeatherOptions, wanted: Collection[str] | None
) -> dict[str, str]:
    """The column of each variable to read."""
    table = part.table
    if wanted is None:
        limits.VARIABLES.check(len(table.labels.keys() - NOT_WEATHER), table.place)
        table = table.without_words([key for key in table.labels if key not in NOT_WEATHER])
    columns = {name_and_unit(key)[0]: key for key in table.labels}
    if len(columns) < len(table.labels):
        raise InputError(f"{table.place}: two columns differ only in their unit. Rename one.")
    columns = {
        name: column
        for name, column in columns.items()
        if name not in NOT_WEATHER and (wanted is None or name in wanted)
    }
    if not part.unfolded and len(numbered := [name for name in columns if name.isdecimal()]) > 2:
        times.require_time(table)
        raise InputError(
            f"{table.place}: the columns {listing(numbered)} are not the days of a month or the "
            'months of a year. If each is a zone, add wide = "zone" and variable; otherwise head '
            "them with their dates or their variables."
        )
    per_row = [name for name, column in columns.items() if part.unfolded not in (None, column)]
    if per_row and wanted is None:
        table.note(
            f"skipped {listing(table.labels[columns[name]] for name in per_row)}, with one value "
            "for a whole row of periods. To read such a column, give it a [[weather]] of its own "
            'with step = "season"'
        )
        return {name: column for name, column in columns.items() if name not in per_row}
    for name in per_row:
        if not _was_repeated(name, options):
            raise _one_value_for_many(table, columns[name])
    return columns


def _was_repeated(name: str, options: WeatherOptions) -> bool:
    """Whether a contract may pay on a season's mean that its study repeated for each month."""
    agreed = options.variables.get(name) if isinstance(options, Feed) else None
    return agreed is not None and agreed.evidence is None and not agreed.total


def _one_value_for_many(table: Table, column: str) -> InputError:
    return InputError(
        f"{table.place}: {table.labels[column]} has one value for several months or days, so it "
        "is the value of none of them. If it is for the whole season, give it a [[weather]] of "
        'its own with step = "season". Otherwise leave it out of variables.'
    )


def _verdicts(
    table: Table, columns: dict[str, str], samples: dict[str, Sample], options: WeatherOptions
) -> dict[str, Verdict]:
    """Those that are rain by their names come first, since the others are compared with them."""
    found: dict[str, Verdict] = {}
    for name in sorted(columns, key=lambda name: not units.is_rain(name)):
        heading, *others = clues_for(table, name, columns[name])
        heading = replace(heading, unit=_declared(heading.unit, name, options))
        rains = [samples[other] for other, verdict in found.items() if verdict.rain]
        totals = [
            each for each in columns if units.is_rain(each) or (each in found and found[each].total)
        ]
        clues = [heading, *others]
        found[name] = weigh(name, clues, options, table.place, samples[name], rains, totals)
    return found


def _blocks(
    part: LongTable,
    columns: dict[str, str],
    options: WeatherOptions,
    season: Season,
    named: Collection[str],
) -> Iterator[Block]:
    is_timed = bool(options.combine) and hourly.has_times(part.table)
    if isinstance(options, Feed) and options.combined and options.combined.timed != is_timed:
        options = options.model_copy(update={"combine": None})
    rows = placed_rows(part, columns.values(), options)
    table, dates = rows.table, rows.dates
    samples = {
        name: Sample(rows.by_site(_measurements(table, name, column, options)), dates)
        for name, column in columns.items()
    }
    verdicts, about = _verdicts(table, columns, samples, options), _about(rows, columns, options)
    marked = statuses.preliminary_rows(table)
    for name, column in columns.items():
        verdict, line, own, values = verdicts[name], rows.line, dates, samples.pop(name).values
        made = None
        if options.combine:
            values, usual = _combined(rows, name, column, verdict, options, season)
            made = Combined(timed=is_timed, rows={name: usual})
        if verdict.unit_from and not units.is_plain(verdict.unit):
            table.note(
                f"{name} is converted from {verdict.unit}, as {verdict.unit_from} says. "
                "Write strikes in mm or °C"
            )
        if line and (daily := hourly.once_a_day(values, line)) is not None:
            table.note(f"{table.labels[column]} is given once a day, and is taken as the day's")
            line, own, values = None, dates[daily], values[:, daily]
        own, values = (own, values) if line else _from_first_year(own, values)
        may_repeat = rows.step == "season" or _was_repeated(name, options)
        if not may_repeat and _is_repeated(table, column, values, own):
            if len(columns) == 1 or name in (*named, *map(column_key, options.columns)):
                raise _one_value_for_many(table, column)
            table.note(f"skipped {table.labels[column]}, which repeats one value in every month")
            continue
        own, values = (own, values) if line else _with_leap_days(table, own, values, verdict.total)
        block = replace(
            about,
            variable=name,
            days=own,
            chunks=[(slice(None), values, None)].copy,
            declared=verdict.unit,
            verdict=verdict,
            combined=made,
            preliminary=_by_day(rows, marked, own) if marked.any() else None,
        )
        yield hourly.of_hours(block, values, line, table, season) if line else block


def _about(rows: PlacedRows, columns: dict[str, str], options: WeatherOptions) -> Block:
    """What all the blocks of a table share."""
    table, sites = rows.table, rows.sites
    names, placed = about_sites(table, rows.site_at, sites)
    site = next(filter(table.has, SITES), "")
    roles = {key: key for key in (*POSITIONS[0], *POSITIONS[1], *hourly.HOURS)} | {site: "zone"}
    roles |= {column: name for name, column in columns.items()}
    first = slice(FIRST_ROWS)
    shown = first_rows(table, zone=sites[rows.site_at[first]], date=rows.dates[rows.day_at[first]])
    return Block(
        table.place,
        "",
        sites.tolist(),
        rows.dates,
        list,
        step=rows.step,
        names=names,
        locations=placed,
        stations=marks.stations_of(table, rows.site_at, sites, table.labels.get(site, "")),
        products=tuple(marks.products_of(table)),
        understood=Understood(table.place, roles_in(table, options, roles), shown),
    )


def _by_day(rows: PlacedRows, marked: Mask, days: Days) -> Mask:
    """(site, day): whether any row of that site and day is `marked`."""
    dates, day_at = np.unique(rows.dates, return_inverse=True)
    found = np.zeros((len(rows.sites), dates.size), bool)
    found[rows.site_at[marked], day_at[rows.day_at[marked]]] = True
    return found[:, dates.searchsorted(days, "right") - 1]


def _combined(
    rows: PlacedRows,
    name: str,
    column: str,
    verdict: Verdict,
    options: WeatherOptions,
    season: Season,
) -> tuple[Floats, int]:
    """(site, date) by the key `combine`, and how many values a sum needs."""
    table, days, how = rows.table, rows.dates[rows.day_at], rule_for(name, options)
    if how is None or (options.combine == "sum" and not verdict.total):
        rule = hourly.day_rule(name, verdict)
        how = "mean" if rule is None or rule == "point" else rule
    given = units.given_in(options).get(name, verdict.unit)
    if how == "sum" and re.search(r"(?i)(/ ?|per | )(h|hr|hour|s|sec)(-1)?$", given):
        raise InputError(
            f"{table.place}: {name} is a rate in {given}, so its rows cannot be added up. Set "
            f'combine = {{ {name} = "mean" }}; or, for amounts, units = {{ {name} = "mm" }}.'
        )
    values = as_told(_measurements(table, name, column, options), name, verdict.rain, options)
    values = hourly.without_codes(values[None], days, name, verdict, table, season)[0]
    if verdict.rain:
        problem = "but rain is never negative. List it under missing, or under trace"
        table.refuse(values < -0.01, column, problem)
    months = days.astype("datetime64[M]").astype(np.int64) * len(rows.sites) + rows.site_at
    early = days < days.min() + np.timedelta64(365, "D")
    least = usual_count(values[early], rows.cell_at[early]) if how == "sum" else 0
    if isinstance(options, Feed) and (agreed := options.combined):
        is_plain = not agreed.timed and pd.Index(rows.cell_at).is_unique
        least = 0 if is_plain else agreed.rows.get(name, 0)
    whole = combined(values, rows.cell_at, how, months, least).round(DIGITS)
    if (short := np.isnan(whole) & ~np.isnan(values)).any():
        count = np.unique(rows.cell_at[short]).size
        table.note(
            f"{name} lacks some of its rows on {count} dates, such as {days[short][0]}, so they "
            "are unknown"
        )
    return rows.by_site(whole), least


def _from_first_year(dates: Days, values: Floats) -> tuple[Days, Floats]:
    """Without the years before a column's first value, whose rows are there for other columns."""
    if not np.isnan(values[:, 0]).all():
        return dates, values
    first = dates[np.argmax(~np.isnan(values).all(axis=0))]
    start = dates.searchsorted(days_from(years_in(first), 1))
    return dates[start:], values[:, start:]


def _declared(unit: str, name: str, options: WeatherOptions) -> str:
    """The heading's unit, with a scale in words as a number, unless a contract has it as it is."""
    agreed = options.variables.get(name) if isinstance(options, Feed) else None
    return unit if agreed and agreed.unit == unit else units.with_plain_scale(unit)


def _measurements(table: Table, name: str, column: str, options: WeatherOptions) -> Floats:
    """A column's numbers, with the words that gauges' records have for a trace and for a gap."""
    unknown = [
        w for key, words in options.missing_in.items() if column_key(key) == name for w in words
    ]
    traces = {word.casefold() for word in options.trace}
    is_temperature = bool(re.match(r"t(?!p|otal)|.*temp", name))

    def other(cell: str, decimal: str) -> float | None:
        if not is_temperature and (cell.casefold() in traces or _TRACE.fullmatch(cell)):
            return 0.0
        if _UNKNOWN.fullmatch(cell):
            return np.nan
        estimated = _ESTIMATED.fullmatch(cell)
        return number(estimated[1], decimal) if estimated else None

    advice = "" if is_temperature else ". If it means a trace or no rain, list it under trace"
    advice += ". If the column is not weather, name those that are in variables"
    own = replace(table, missing=(*table.missing, *unknown), known_decimal=table.decimal)
    return (own if unknown else table).measurements(
        column, other=other, advice=advice, may_be_filled=True
    )


def _is_repeated(table: Table, column: str, values: Floats, dates: Days) -> bool:
    """Whether a column headed as a season's or a year's has one value all through its first."""
    if not _FOR_A_SEASON.search(table.labels[column]):
        return False
    early = values[:, dates < dates[0] + np.timedelta64(70, "D")]
    changes = np.abs(np.diff(early, axis=1)) > 0
    return bool(early.shape[1] > 2 and (np.abs(early) > 0).any() and not changes.any())


def _with_leap_days(
    table: Table, dates: Days, values: Floats, adds_up: bool
) -> tuple[Days, Floats]:
    """Daymet's leap years end on 30 December. The next day repeats it, but adds nothing."""
    is_daymet = "daymet" in table.preamble.lower() or table.labels.get("doy") == "yday"
    is_daymet |= any(column.startswith("dayl") for column in table.labels)
    if not is_daymet:
        return dates, values
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(np.int64) + 1
    is_last = (day_of_year == 365) & (years_in(dates + ONE_DAY) == years_in(dates))
    if not (at := np.flatnonzero(is_last & ~np.isin(dates + ONE_DAY, dates))).size:
        return dates, values
    table.note("Daymet's leap years have no 31 December, which takes no rain and repeats the rest")
    added = values[:, at] * (0 if adds_up else 1)
    return np.insert(dates, at + 1, dates[at] + ONE_DAY), np.insert(values, at + 1, added, axis=1)
