"""The day that each row of a weather table belongs to."""

import re
from collections.abc import Collection

import numpy as np

from hedgerow.data.tables import cells
from hedgerow.data.tables.dates import clock_times, from_epoch
from hedgerow.data.tables.table import Table
from hedgerow.errors import InputError
from hedgerow.models.arrays import Ints, Mask
from hedgerow.models.weather.feeds import Feed, WeatherOptions
from hedgerow.models.weather.periods import Days, Step, days_from, months_in, years_in

OTHER_NAMES = {
    "year": ("yyyy", "yr", "water_year", "hydrological_year", "wy", "ano", "año", "année", "jahr"),
    "month": ("mo", "mon", "mes", "mês", "mois", "monat"),
    "day": ("dy", "dia", "día", "jour"),
    "doy": ("yday", "day_of_year", "dayofyear", "julian_day", "jday"),
    "date": (
        *("time", "datetime", "date_time", "date/time", "timestamp", "valid_time", "start_date"),
        *("yyyymmdd", "yyyy_mm_dd", "aaaammjj", "fecha", "datum", "mess_datum", "tanggal"),
        *("system:time_start", "time_period"),
    ),
}
_SUMMARY = re.compile(
    r"(?i)(annual |monthly |yearly |grand )?(ann(ual)?|totals?|sum|mean|average|avg|normal"
    r"|max(imum)?|min(imum)?|median)\.?|lat(itude)?|lon(g|gitude)?|(\w+/)?(ele?v(ation)?|altitude)"
)
_WATER_YEAR = re.compile(r"(?i)water|hydro|(?<![a-z])wy(?![a-z])")
_PLACEHOLDER = re.compile(r"0*\.?0*|-?[89]{2,}(\.[089]*)?|-9(\.9+)?|-1(\.0)?|\D*")
_HOUR = 3600


def with_time_names(table: Table) -> Table:
    """With our names for the usual other headings of the time, where ours are lacking."""
    bare = {cells.name_and_unit(column)[0]: column for column in table.labels}
    is_spelled_out = "yyyy" in bare
    for ours, others in OTHER_NAMES.items():
        dated = table.has("year") and any(map(table.has, ("month", "doy", "dekad")))
        if table.has("date") or table.has(ours) or (ours == "date" and dated):
            continue
        short = {"month": ("mm",), "day": ("dd",)}.get(ours, ()) * is_spelled_out
        if theirs := next((bare[name] for name in (ours, *others, *short) if name in bare), None):
            table = table.renamed({ours: theirs})
    if not table.has("date") and not table.has("year"):
        for part in filter(table.has, ("day", "pentad", "dekad", "month")):
            if cells.day(table.first(part), False) or cells.day(table.first(part), True):
                return table.renamed({"date": part})
    if table.has("date") and _is_epoch(table):
        codes, written = table.coded("date")
        stamps = np.array(from_epoch(written), object)[codes]
        return table.assign("date", stamps, table.labels["date"])
    if table.has("year", "day") and not any(map(table.has, ("month", "doy", "date"))):
        past_a_month = table.having("day", lambda cell: bool(cells.whole_number(cell, 32, 366)))
        if past_a_month.any() or "[weather.met" in table.preamble.lower():
            return table.renamed({"doy": "day"})
    return table


def _is_epoch(table: Table) -> bool:
    first = cells.number(table.first("date"), ".") or 0
    return first > 3e11 or (first > 1e10 and "time_start" in table.labels["date"])


def without_summaries(table: Table) -> Table:
    """Without rows such as "Total", "Mean" or "Latitude" where the time should be."""
    for column in filter(table.has, ("date", "year", "month", "day")):
        worded = {cell for cell in table.coded(column)[1] if cell[-1:] > "9"}
        if any(_SUMMARY.fullmatch(cell.strip()) for cell in worded):
            summary = table.having(column, lambda cell: bool(_SUMMARY.fullmatch(cell)))
            table.note(f"dropped {summary.sum()} rows of totals, means or positions")
            table = table.where(~summary)
    return table


def row_days(
    table: Table, options: WeatherOptions, sites: Ints, month_order: list[int]
) -> tuple[Days, Step | None]:
    """Each row's date, and the step where the columns give it. NaT for a day such as 30 February.

    `month_order` is that of the columns, for a table that had one for each month.
    """
    if table.has("date"):
        return _local_days(table, options), None
    if table.has("doy"):
        _refuse_water_days(table)
        years, number = table.years(), table.counts("doy", 366)
        days = days_from(years, 1, number)
        return _or_nat(days, years_in(days) == years), None
    if table.has("pentad") and not table.has("day"):
        months, sixth = np.divmod(table.counts("pentad", 72) - 1, 6)
        months = table.months() if table.has("month") else months + 1
        return days_from(table.years(), months, 5 * sixth + 1), "pentad"
    if table.has("dekad") and not table.has("month"):
        _refuse_water_days(table)
        months, third = np.divmod(table.counts("dekad", 36) - 1, 3)
        return days_from(table.years(), months + 1, 10 * third + 1), "dekad"
    if not table.has("month"):
        if options.step == "season":
            return days_from(table.years(), 1), "season"
        raise table.lacks(
            "'month' or 'date'",
            'Name it with columns = { month = "its heading" }. If one value is for the whole '
            'season, add step = "season"; if the columns are numbered by month, step = "month".',
        )
    months = table.months()
    years = _calendar_years(table, options, sites, months, month_order)
    if table.has("dekad"):
        numbers = table.counts("dekad", 36)
        elsewhere = (numbers > 3) & ((numbers + 2) // 3 != months)
        table.refuse(elsewhere, "dekad", "which is not in that month. Write 1, 2 or 3")
        return days_from(years, months, 10 * ((numbers - 1) % 3) + 1), "dekad"
    if not table.has("day"):
        return days_from(years, months), "month"
    days = days_from(years, months, table.counts("day", 31))
    return _or_nat(days, months_in(days) == months), None


def require_time(table: Table) -> None:
    if table.has("date") or table.has("year"):
        return
    written = table.written
    dated = (
        label
        for column, label in written.labels.items()
        if not cells.day(label, True) and _are_dates(written.coded(column)[1][:3])
    )
    remedy = f'Name it with columns = {{ date = "{next(dated, "its heading")}" }}.'
    raise table.lacks("'date' or 'year'", remedy)


def _are_dates(texts: list[str]) -> bool:
    days = [len(text) > 6 and (cells.day(text, True) or cells.day(text, False)) for text in texts]
    return len(days) > 1 and all(day and 1750 < day.year < 2200 for day in days)


def refuse_values_on_no_day(
    table: Table, no_day: Mask, columns: Collection[str], was_wide: bool
) -> None:
    """A cell for 30 February is empty. A wide table may pad it with a zero or a code."""
    part = "doy" if table.has("doy") else "day"
    problem = "that year is no leap year" if part == "doy" else "that month has no such day"
    for column in columns:
        texts = table.where(no_day).text(column)
        is_padding = [
            text.casefold() in cells.MISSING
            or (was_wide and _PLACEHOLDER.fullmatch(text))
            or text in table.missing
            for text in texts
        ]
        table.where(no_day).refuse(~np.array(is_padding, bool), part, f"but {problem}. Correct it")


def _or_nat(days: Days, real: Mask) -> Days:
    return days if real.all() else np.where(real, days, np.datetime64("NaT", "D"))


def _local_days(table: Table, options: WeatherOptions) -> Days:
    """A stamp late in the UTC day may be midnight of the next day where the gauge is."""
    days = table.days()
    codes, written = table.coded("date")
    if (clock := clock_times(written)) is None:
        return days
    seconds, offsets = clock
    in_utc = (offsets == 0) | (np.isnan(offsets) & (seconds > 0))
    if options.utc_offset is not None:
        moved = (seconds + round(options.utc_offset * _HOUR)) // (24 * _HOUR) * in_utc
        return days + moved.astype("timedelta64[D]")[codes]
    times = np.unique(seconds)
    late = (times > 12 * _HOUR) & (times % 900 == 0)
    # Without a zone, only India's and Nepal's midnights and a change of clocks give it away.
    is_telling = (offsets == 0).any() or times[0] in (66_600, 65_700) or times.size == 2
    is_telling &= np.ptp(times) <= _HOUR and bool(in_utc.all())
    if is_telling and (late.all() or times.tolist() == [11 * _HOUR, 12 * _HOUR]):
        ahead = 24 - times[0] / _HOUR
        table.refuse(
            np.ones(codes.size, bool),
            "date",
            "which in UTC may be local midnight of the next day. If it is, add "
            f"utc_offset = {ahead:g}; if the value is for the date as written, utc_offset = 0",
        )
    return days


def _refuse_water_days(table: Table) -> None:
    if _WATER_YEAR.search(table.labels["year"]):
        raise InputError(
            f"{table.place}: {table.labels['year']} is not a calendar year, so its days need a "
            "month or a date. Give one."
        )


def _calendar_years(
    table: Table, options: WeatherOptions, sites: Ints, months: Ints, month_order: list[int]
) -> Ints:
    """The year of each row's month, where the table's years may begin in another than January."""
    label, first, by = table.labels["year"], options.first_month, options.year_by
    spans_two = cells.crop_year(table.first("year")) is not None
    named = table.years(by="start")
    is_plain = cells.column_key(label) == "year" and not month_order and not spans_two
    if first == 1 or (is_plain and isinstance(options, Feed) and first):
        return named
    seen = _first_month(month_order) if month_order else _first_in_rows(sites, named, months)
    if spans_two and (first or seen):
        return named + (months < (first or seen or 1))
    if first is None and not (seen or spans_two or _WATER_YEAR.search(label)):
        return named
    if first is None or by is None or is_plain:
        start = first or seen or 10
        heading = 'head the column "water year" in the file, and ' if is_plain else ""
        raise InputError(
            f"{table.place}: {label} may not be the calendar year, but one that begins with month "
            f'{start}. If so, {heading}add first_month = {start} and year_by = "end" where it is '
            'named by the year in which it ends, or year_by = "start". If each month is in the '
            "year that is written, add first_month = 1."
        )
    return named + (months < first) - (by == "end")


def _first_month(order: list[int]) -> int | None:
    """The first of months that run in order across New Year."""
    steps = np.diff(order)
    return (
        order[0]
        if (steps < 0).sum() == 1
        and order[-1] < order[0]
        and 12 in order
        and (steps % 12 == 1).all()
        else None
    )


def _first_in_rows(sites: Ints, years: Ints, months: Ints) -> int | None:
    """The same, from the rows of the first site and year."""
    own = (sites[:400] == sites[0]) & (years[:400] == years[0])
    seen = months[:400][own]
    order = seen[np.diff(seen, prepend=0) != 0].tolist()
    return _first_month(order) if len(order) == len(set(order)) > 3 else None
