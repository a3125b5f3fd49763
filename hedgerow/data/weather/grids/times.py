"""The times of a grid's steps or a raster's bands, on the real calendar."""

import re
from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Self

import cftime
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.weather.periods import (
    DAYS_OF_MONTH,
    ONE_DAY,
    Days,
    Step,
    check_calendar,
    days_from,
    period_edges,
)

Instants = NDArray[np.datetime64]
"""To the second."""
SECOND, HOUR, DAY = (np.timedelta64(count, "s") for count in (1, 3600, 86_400))

_REAL = ("standard", "gregorian", "proleptic_gregorian")
_CALENDARS = {"360": "360_day", "365": "noleap", "366": "all_leap", "no_leap": "noleap"}
_CALENDARS |= dict.fromkeys(("utc", "tai"), "standard")
_ZONE = re.compile(
    r"(.*\d[ T]+\d\d?(?::[\d:.]*\d)?|.*-\d\d?(?= )) *(?:UTC|GMT)? *([+-])(\d\d?):?(\d\d)?"
)
_JULIAN_DAY_OF_1970 = 2_440_587.5


@dataclass(frozen=True)
class Timeline:
    """A file's steps in order of time, by its own clock."""

    stamps: Instants
    bounds: Instants | None
    """(step, 2): the period of each value, where the file gives it."""
    steps: Ints
    """The place of each in the file."""
    utc_offset: float | None = None
    """In hours, where the file states another than UTC."""
    are_years: bool = False
    """The file names only years, which are stamped 1 January."""

    @classmethod
    def in_order(
        cls, stamps: Instants, bounds: Instants | None, path: Path, are_years: bool = False
    ) -> Self:
        order = np.argsort(stamps if bounds is None else bounds[:, 1], kind="stable")
        line = cls(stamps, bounds, np.arange(stamps.size), are_years=are_years).take(order)
        ends = line.stamps if line.bounds is None else line.bounds[:, 1]
        if (twice := ends[1:] == ends[:-1]).any():
            raise InputError(f"{path}: two steps have the time {ends[twice.argmax()]}. Keep one.")
        return line

    def take(self, at: Ints) -> Self:
        bounds = None if self.bounds is None else self.bounds[at]
        return replace(self, stamps=self.stamps[at], bounds=bounds, steps=self.steps[at])

    def moved(self, by: np.timedelta64 | NDArray[np.timedelta64]) -> Self:
        bounds = None if self.bounds is None else self.bounds + np.reshape(by, (-1, 1))
        return replace(self, stamps=self.stamps + by, bounds=bounds)

    @property
    def days(self) -> Days:
        """The day that holds most of a step's first 24 hours; the earlier where two hold half.

        A pentad, dekad or month that starts some hours early is dated by its own first day.
        """
        return _anchors(self.stamps, self.bounds).astype("datetime64[D]")


def _anchors(stamps: Instants, bounds: Instants | None) -> Instants:
    if bounds is None:
        return stamps
    lengths = bounds[:, 1] - bounds[:, 0]
    anchors = bounds[:, 0] + np.minimum(lengths, DAY) // 2 - SECOND
    # A month of gauge days that end at 09:00 begins on the last day of the month before.
    after = bounds.astype("datetime64[D]") + ONE_DAY
    day_of_month = (after - after.astype("datetime64[M]")).astype(np.int64) + 1
    is_early = np.isin(day_of_month, DAYS_OF_MONTH["pentad"]) & (after - bounds < DAY)
    return np.where(is_early.all(axis=1) & (lengths > 2 * DAY), after[:, 0], anchors)


def cf_timeline(dataset: xr.Dataset, path: Path, notes: list[str]) -> Timeline:
    time = dataset["time"]
    if "climatology" in time.attrs:
        raise InputError(f"{path}: these are normals over many years. Give each year's weather.")
    calendar = str(time.attrs.get("calendar", "standard")).strip().lower()
    calendar = _CALENDARS.get(calendar, calendar)
    if calendar == "none":
        raise InputError(f"{path}: the calendar is none, so there are no dates. Give it a CF one.")
    unit, offset = _without_zone(str(time.attrs.get("units", "")).strip())
    numbers, ends = time.to_numpy(), _bounds(dataset)
    if not numbers.size:
        raise InputError(f"{path}: the time axis is empty. Download or save it again.")
    if " since " not in unit.lower() or not np.isfinite(numbers).all():
        stamps, are_years = _written(numbers, unit, path)
        bounds = None if ends is None else _written(ends, unit, path)[0]
        return Timeline.in_order(stamps, bounds, path, are_years)
    if re.match("(month|year)", unit, re.IGNORECASE):
        bounds = None if ends is None else _by_month(ends, unit)
        stamps = _by_month(numbers, unit)
        return Timeline.in_order(stamps, bounds, path, unit.lower().startswith("year"))

    if unit.startswith("nano"):
        unit = unit.replace("nano", "", 1)
        numbers, ends = numbers // 10**9, None if ends is None else ends // 10**9

    # Counted first as if the calendar were the real one, from the start of its first day.
    origin, first, second = cftime.num2date(numbers.min() + np.array([0.0, 0, 1]), unit, calendar)
    origin = origin.replace(hour=0, minute=0, second=0, microsecond=0)
    start = np.datetime64("1970-01-01", "s")

    def instants(values: np.ndarray) -> Instants:
        seconds = (values.astype(float) - numbers.min()) * (second - first).total_seconds()
        seconds += (first - origin).total_seconds()
        return start + np.floor(seconds + 5e-4).astype(np.int64) * SECOND

    line = Timeline.in_order(instants(numbers), None if ends is None else instants(ends), path)
    as_real = line.moved(days_from(origin.year, origin.month, origin.day) - start)
    check_calendar(as_real.stamps, path)
    line = as_real if calendar in _REAL else _from_model(line, origin, path, notes)
    if any("daymet" in str(value).lower() for value in dataset.attrs.values()):
        line = _with_new_years_eve(line)
    return replace(line, utc_offset=offset)


def _without_zone(unit: str) -> tuple[str, float | None]:
    """A unit that ends in an offset counts local time, which gives the local day."""
    if not (found := _ZONE.fullmatch(unit)):
        return unit, None
    hours = int(found[3]) + int(found[4] or 0) / 60
    return found[1], (hours if found[2] == "+" else -hours) or None


def _bounds(dataset: xr.Dataset) -> Floats | None:
    time = dataset["time"]
    declared = time.attrs.get("bounds")
    for name in (declared, "time_bnds", "time_bounds"):
        if name not in dataset.variables or dataset[name].size != 2 * time.size:
            continue
        given = dataset.variables[name]
        if given.dtype.kind not in "fiu":
            continue
        ends = np.sort(
            given.transpose("time", ..., missing_dims="ignore").to_numpy().reshape(-1, 2)
        )
        own, unit = (str(each.attrs.get("units", "")) for each in (given, time))
        if " since " in own and " since " in unit and own != unit:
            calendar = time.attrs.get("calendar", "standard")
            ends = cftime.date2num(cftime.num2date(ends, own, calendar), unit, calendar)
        stamps = time.to_numpy()
        holds = name == declared or ((ends[:, 0] <= stamps) & (stamps <= ends[:, 1])).all()
        if holds and (ends[:, 0] < ends[:, 1]).all():
            return ends
    return None


def _by_month(numbers: np.ndarray, unit: str) -> Instants:
    """Whole calendar months or years from the origin, as the files that use these units mean."""
    kind, origin = re.split(" since ", unit, maxsplit=1, flags=re.IGNORECASE)
    months = numbers.astype(float).ravel() * (12 if kind.lower().startswith("year") else 1)
    origin += "-01" * max(2 - origin.count("-"), 0)
    dates = cftime.num2date(months, f"months since {origin}", "360_day")
    years, months, days = np.array([(each.year, each.month, each.day) for each in dates]).T
    found = days_from(years, months, np.minimum(days, 28))
    return found.astype("datetime64[s]").reshape(numbers.shape)


def _written(values: np.ndarray, unit: str, path: Path) -> tuple[Instants, bool]:
    """Times that count from no stated origin, and whether they are bare years."""
    if values.dtype.kind in "MOSU":
        texts = values if values.dtype.kind == "M" else values.astype(str)
        if values.dtype.kind == "M" or all(re.match(r"\d{4}(-|$)", each) for each in texts.flat):
            are_years = values.dtype.kind != "M" and all(len(each) == 4 for each in texts.flat)
            if not np.isnat(stamps := texts.astype("datetime64[s]")).any():
                return stamps, are_years
    elif np.isfinite(values).all():
        whole = np.floor(values).astype(np.int64)
        seconds = np.round((values - whole) * 86_400).astype(np.int64) * SECOND
        if re.fullmatch(r"julian[ _]?days?", unit.lower()) and whole.min() > 2_000_000:
            seconds = np.round((values.astype(float) - _JULIAN_DAY_OF_1970) * 86_400)
            return seconds.astype(np.int64).astype("datetime64[s]"), False
        if ((whole > 18_000_000) & (whole < 22_000_000)).all():
            written = [f"{n // 10_000}-{n // 100 % 100:02d}-{n % 100:02d}" for n in whole.flat]
            return np.array(written, "datetime64[s]").reshape(values.shape) + seconds, False
        is_year = unit.lower() in ("", "1", "year", "years", "yr") and (whole == values).all()
        if is_year and ((whole > 1800) & (whole < 2200)).all():
            return days_from(whole, 1).astype("datetime64[s]"), True
    raise InputError(
        f"{path}: the time axis has the unit {unit!r}, or gaps. Give it a CF unit, such as "
        "'days since 1900-01-01'."
    )


def _from_model(line: Timeline, origin: cftime.datetime, path: Path, notes: list[str]) -> Timeline:
    """From days counted on a model's calendar, with `origin` as 1 January 1970, to real ones."""
    counted, at = np.unique(line.days, return_inverse=True)
    unit = f"days since {origin.year:04d}-{origin.month}-{origin.day}"
    dates = cftime.num2date(counted.astype(np.int64), unit, origin.calendar, has_year_zero=None)
    is_daily = (np.diff(counted) == DAY).any() or line.stamps.size > counted.size
    if is_daily and origin.calendar != "julian":
        notes.append(
            f"{path}: the calendar is {origin.calendar}, so each real day takes the value of the "
            "model's day at the same point of its month."
        )
    # Composites count their days from 1 January.
    by_count = origin.calendar == "noleap" and dates.size > 2
    by_count = by_count and all(each.dayofyr % 8 == 1 for each in dates)
    real: list[list[Days]] = []
    for each in dates:
        length = monthrange(each.year, each.month)[1]
        days = [min(each.day, length)]
        if is_daily:
            points = (np.arange(length) + 0.5) * each.daysinmonth / length
            days = (np.flatnonzero(points.astype(int) + 1 == each.day) + 1).tolist()
        month, days = (1, [each.dayofyr]) if by_count else (each.month, days)
        real.append([days_from(each.year, month, day) for day in days])
    taken = np.repeat(np.arange(at.size), [len(real[k]) for k in at])
    onto = np.array([day for k in at for day in real[k]], "datetime64[D]")
    line = line.take(taken).moved(onto - counted[at[taken]])
    return line.take(np.argsort(_anchors(line.stamps, line.bounds), kind="stable"))


def _with_new_years_eve(line: Timeline) -> Timeline:
    """Daymet's years have 365 days, so in a leap year 30 December stands for the 31st too."""
    days = line.days
    last = days - days.astype("datetime64[Y]") == 364 * DAY
    last &= (days + ONE_DAY).astype("datetime64[Y]") == days.astype("datetime64[Y]")
    last &= ~np.isin(days + ONE_DAY, days)
    taken = np.repeat(np.arange(days.size), 1 + last)
    return line.take(taken).moved(np.append(False, np.diff(taken) == 0) * DAY)


_YEAR = r"(?<!\d)((?:18|19|20|21)\d\d)"
_DAY = re.compile(_YEAR + r"([-._]?)(\d\d)\2(\d\d)(?!\d)")
_PART = re.compile(_YEAR + r"[-._](\d\d)[-._](\d)(?!\d)")
_DAY_OF_YEAR = re.compile(r"(?:" + _YEAR + r"[-._]?|^Y(\d\d))(\d{3})(?!\d)")
_MONTH = re.compile(_YEAR + r"[-._]?(\d\d)(?!\d)")
_YEAR_ALONE = re.compile(_YEAR + r"(?![-._]?\d{1,3}(?!\d))(?!\d)")


def band_timeline(raster: xr.DataArray, path: Path, step: Step | None) -> Timeline:
    """Dates from the bands' names; or else from the file's name, and on from there by `step`."""
    count, given = raster.sizes["time"], raster.attrs.get("long_name", ())
    labels = [given] if isinstance(given, str) else [str(each) for each in given]
    for read, are_years in ((_date_in, False), (_year_in, True)):
        named, first = [read(label, step) for label in labels], read(path.name, step)
        by_year = are_years and step in (None, "season")
        if len(named) == count and None not in named and (by_year or not are_years):
            days = np.array(named, "datetime64[D]")
        elif first and count == 1 and (by_year or not are_years):
            days = np.array([first], "datetime64[D]")
        elif first and step == "season":
            years = range(first.year, first.year + count)
            days = np.array([date(year, first.month, 1) for year in years], "datetime64[D]")
        elif first and step and count > 1:
            edges = period_edges(step, range(first.year, first.year + count // 12 + 2))
            days = edges[edges >= np.datetime64(first)][:count]
            if are_years and not str(edges[count]).endswith("-01-01"):
                break  # Only whole years are known to start in January.
        else:
            continue
        return Timeline.in_order(days.astype("datetime64[s]"), None, path, are_years=by_year)
    raise InputError(
        f"{path}: nothing gives the dates of its {count} bands. Name each band by its date; or "
        "put the first date in the file's name, as in rain_2016-10-25.tif, and set step."
    )


def _year_in(name: str, step: Step | None) -> date | None:
    return date(int(found[1]), 1, 1) if (found := _YEAR_ALONE.search(name)) else None


def _date_in(name: str, step: Step | None) -> date | None:
    try:
        if found := _DAY.search(name):
            return date(int(found[1]), int(found[3]), int(found[4]))
        if found := _PART.search(name):
            # CHIRPS numbers the dekads and the pentads of a month.
            starts = DAYS_OF_MONTH.get(step or "", ())
            return date(int(found[1]), int(found[2]), starts[int(found[3]) - 1])
        if found := _DAY_OF_YEAR.search(name):
            year = int(found[1] or 0) or 1970 + (int(found[2]) - 70) % 100
            day = date(year, 1, 1) + timedelta(int(found[3]) - 1)
            return day if day.year == year else None
        return date(int(found[1]), int(found[2]), 1) if (found := _MONTH.search(name)) else None
    except (IndexError, ValueError):
        return None
