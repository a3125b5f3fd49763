"""Tables with several rows a day, which are made into days as a grid's hours are."""

import re
from dataclasses import fields
from functools import partial

import numpy as np

from hedgerow.data.tables.dates import clock_times
from hedgerow.data.tables.table import Table
from hedgerow.data.weather.blocks import Block, Chunk
from hedgerow.data.weather.grids.meanings import GridBlock, Meaning, Method
from hedgerow.data.weather.grids.times import Instants, Timeline
from hedgerow.data.weather.variables import plausible, roles
from hedgerow.data.weather.variables.evidence import Verdict
from hedgerow.models.arrays import Floats, Ints, Mask
from hedgerow.models.weather.feeds import Variable
from hedgerow.models.weather.periods import Days
from hedgerow.models.weather.season import Season

HOURS = ("hour", "hr", "hora", "time")
"""The headings of a time of day beside a date."""
_TIME_OF_DAY = re.compile(r"(\d\d?)(?::?(\d\d))?(?::\d\d)?(?: ?UTC)?")
_METHODS: dict[str | None, Method] = {"tmax": "max", "tmin": "min"}


def row_stamps(table: Table, days: Days, sites: Ints) -> tuple[Instants, float | None] | None:
    """Each row's time, and the file's hours ahead of UTC; None unless days have several times."""
    offset = None
    if column := next(filter(table.has, HOURS), None):
        codes, written = table.coded(column)
        found = [_TIME_OF_DAY.fullmatch(cell.strip()) for cell in written]
        seconds = np.array([3600 * int(f[1]) + 60 * int(f[2] or 0) if f else -1 for f in found])
    elif table.has("date") and (clock := clock_times(table.coded("date")[1])):
        codes, days, seconds = table.coded("date")[0], table.days(), clock[0]
        offset = float(np.nan_to_num(clock[1][0])) or None
    else:
        return None
    if seconds.min() < 0 or seconds.max() > 86_400 or np.ptp(seconds) == 0:
        return None
    site_days = np.unique(days.astype(np.int64) * (sites.max() + 1) + sites).size
    if days.size < 1.8 * site_days:
        return None
    return days + seconds.astype("timedelta64[s]")[codes], offset


def has_times(table: Table) -> bool:
    """Whether its rows have several times of day."""
    if column := next(filter(table.has, HOURS), None):
        return len(table.coded(column)[1]) > 1
    clock = clock_times(table.coded("date")[1]) if table.has("date") else None
    return clock is not None and bool(np.ptp(clock[0]))


def day_rule(name: str, verdict: Verdict) -> Method | None:
    """How a day is made of its hours; None for a mean."""
    return "sum" if verdict.total else _METHODS.get(roles.role_by_name(name, _daily(verdict)))


def _daily(verdict: Verdict) -> Variable:
    return Variable(step="day", total=verdict.total, rain=verdict.rain, evidence=verdict.evidence)


def without_codes(
    values: Floats, days: Days, name: str, verdict: Verdict, table: Table, season: Season
) -> Floats:
    """For (site, time) values that are yet to be made into days, which would hide a code."""
    variable = _daily(verdict)
    kind = plausible.kind_of(name, variable, is_amount=verdict.total)
    ones, peers = np.ones(days.size), plausible.Peers.of(days, season)
    if (codes := plausible.judge(values, values, name, variable, kind, ones, peers).codes).any():
        table.note(f"{codes.sum()} values of {name}, such as {values[codes][0]:g}, are codes")
    return np.where(codes, np.nan, values)


def once_a_day(values: Floats, line: Timeline) -> Mask | None:
    """The stamps of the one time of day at which a column has values, if it has only one."""
    clock = line.stamps - line.stamps.astype("datetime64[D]")
    used = np.unique(clock[~np.isnan(values).all(axis=0)])
    # Beside every hour of the other columns, one hour's value is not the day's.
    return clock == used[0] if used.size == 1 and np.unique(clock).size <= 4 else None


def of_hours(
    block: Block, values: Floats, line: Timeline, table: Table, season: Season
) -> GridBlock:
    """`values` are (site, stamp). ERA5 and Open-Meteo stamp an hour's amount at its end."""
    name, adds_up = block.variable, block.verdict.total
    values = without_codes(values, block.days, name, block.verdict, table, season)
    meaning = Meaning(
        method=day_rule(name, block.verdict),
        ends_period=adds_up and (name == "tp" or "utc_offset_seconds" in table.preamble),
        is_water=False,
        ecmwf=None,
        is_mean_of_hours=False,
        is_tenth_degree=False,
        period=None,
    )
    within = partial(_within, values)
    own = {field.name: getattr(block, field.name) for field in fields(Block)}
    own |= {"chunks": partial(within, None), "step": None}
    return GridBlock(**own, within=within, timeline=line, meaning=meaning, longitude=None)


def _within(values: Floats, bounds: plausible.Possible | None) -> list[Chunk]:
    if bounds is not None:
        values = np.where((values < bounds.low) | (values > bounds.high), np.nan, values)
    return [(slice(None), values, None)]
