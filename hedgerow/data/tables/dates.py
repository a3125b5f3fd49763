"""Read a column's distinct dates."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hedgerow.data.tables import cells
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.weather.periods import Days, days_from, months_in

_MIDNIGHT = r"(?:[T ]00:00(?::00)?)?$"
_YEAR_FIRST = (
    r"^(?P<year>[12]\d{3})[-/.](?P<a>\d\d?)[-/.](?P<b>\d\d?)" + _MIDNIGHT,
    r"^(?P<year>[12]\d{3})(?P<a>\d\d)(?P<b>\d\d)$",
)
_YEAR_LAST = r"^(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.](?P<year>[12]\d{3})" + _MIDNIGHT
_CLOCK = re.compile(
    r"[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|([+-]\d\d):?(\d\d)?)?$"
)
_SHORT_YEAR = re.compile(r"(\d\d?)([-/. ])(\d\d?|[^\W\d_]{3,}\.?)\2(\d\d?)([T ]\d\d?:\d\d.*)?")
USUAL_CENTURY = 1941
"""The first of the hundred years in which a year of two digits is taken to lie."""
SPREADSHEET = "spreadsheet"
_SPREADSHEET_DAY_0 = datetime(1899, 12, 30)


def full_year(short: int, century: int | None) -> int:
    first = century or USUAL_CENTURY
    return first + (short - first) % 100


def by_format(text: str, form: str, century: int | None) -> datetime | None:
    """The time that `text` gives in strptime's `form`, with a month's name in any language."""
    try:
        if form == SPREADSHEET:
            count = cells.number(text.replace(",", "."), ".") or 0
            seconds = timedelta(seconds=round(86_400 * count))
            return _SPREADSHEET_DAY_0 + seconds if 60 < count < 400_000 else None
        if re.search("%[bB]", form):
            form, text = re.sub("%[bB]", "%m", form), re.sub(r"[^\W\d_]{3,}", _month_number, text)
        found = datetime.strptime(cells.zone_id(text), form)
        return found.replace(year=full_year(found.year, century)) if "%y" in form else found
    except (ValueError, re.error):
        return None


def format_of(text: str) -> str:
    """A format that reads this date, as an example for a message."""
    parts = re.split(r"(\d+|[^\W\d_]{3,})", text[:100].replace("%", "%%"))
    forms = [SPREADSHEET] * bool(re.fullmatch(r"\d{5}([.,]\d+)?", text))
    for order in ("dmyHMS", "mdyHMS", "ymdHMS", "my", "ym"):
        codes = [
            "%b" if part.isalpha() else "%Y" if code == "y" and len(part) == 4 else f"%{code}"
            for part, code in zip(parts[1::2], order, strict=False)
        ]
        forms.append("".join(map("".join, zip(parts[::2], [*codes, ""], strict=False))))
    forms += ["%Y%m%d%H", "%Y%m%d%H%M", "%d%m%Y", "%y%m%d"]
    whole = (form for form in forms if form == SPREADSHEET or "%y" in form.lower())
    return next((form for form in whole if by_format(text, form, None)), "%d/%m/%Y")


def _month_number(word: re.Match[str]) -> str:
    return f"{number:02d}" if (number := cells.month(word[0])) else word[0]


def short_year_readings(texts: list[str], century: int | None) -> dict[str, Days]:
    """By each format that fits all of these dates with years of two digits, their days.

    Where one format alone makes them a series of days or of months, the others are left out.
    """
    parts = [_SHORT_YEAR.fullmatch(cells.clean(text)) for text in texts]
    if not (found := [each for each in parts if each]) or len(found) < len(parts):
        return {}
    mark, is_named = found[0][2], not found[0][3].isdecimal()
    dates, at = np.unique([mark.join(each.group(1, 3, 4)) for each in found], return_inverse=True)
    readings: dict[str, Days] = {}
    for order in ("dby", "ybd") if is_named else ("dmy", "mdy", "ymd"):
        form = mark.join(f"%{part}" for part in order)
        days = [by_format(each, form, century) for each in dates.tolist()]
        if None not in days:
            readings[form] = np.array(days, "datetime64[D]")[at]
    regular = {form: days for form, days in readings.items() if _is_series(days)}
    return regular or readings


def _is_series(days: Days) -> bool:
    """Whether most dates, in the file's order, are a day or a month from the one before."""
    gaps = np.abs(np.diff(days).astype(np.int64))
    gaps = gaps[gaps > 0]
    if not gaps.size:
        return False
    is_same_day = np.ptp(days - days.astype("datetime64[M]")) <= np.timedelta64(3, "D")
    months = np.mean((gaps >= 28) & (gaps <= 31)) > 0.7 and is_same_day
    # Firsts of months, read month first, run for twelve days at most.
    return bool(months or (np.mean(gaps <= 16) > 0.7 and np.unique(days).size > 12 * _years(days)))


def _years(days: Days) -> int:
    return np.unique(days.astype("datetime64[Y]")).size


def read_days(texts: list[str], day_first: bool) -> Days:
    """Each text's date, or NaT. Dates all in one form of digits are read at once."""
    column = pa.array(texts, pa.string())
    with suppress(pa.ArrowInvalid):
        return pc.cast(column, pa.date32()).to_numpy(zero_copy_only=False)
    for pattern in (*_YEAR_FIRST, _YEAR_LAST):
        if pc.extract_regex(column[:1], pattern).null_count:
            continue
        parts = pc.extract_regex(column, pattern)
        if not parts.null_count:
            order = ("year", *("ba" if day_first and pattern == _YEAR_LAST else "ab"))
            years, months, days = (pc.cast(parts.field(k), pa.int64()).to_numpy() for k in order)
            found = days_from(years, months, days)
            return np.where(months_in(found) == months, found, np.datetime64("NaT", "D"))
    return np.array([cells.day(cells.clean(text), day_first) for text in texts], "datetime64[D]")


def clock_times(texts: list[str]) -> tuple[Ints, Floats] | None:
    """Each stamp's seconds since midnight, and its hours ahead of UTC or NaN. None for dates."""
    joined = "".join(texts)
    if ":" not in joined or (joined.count(" 00:00:00") == len(texts) and "+" not in joined):
        return None
    seconds, offsets = np.zeros(len(texts), np.int64), np.full(len(texts), np.nan)
    for at, text in enumerate(texts):
        if found := _CLOCK.search(text.strip().upper()):
            hour, minute, second, half, zone, ahead, more = found.groups()
            hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour)
            seconds[at] = 3600 * hours + 60 * int(minute) + int(second or 0)
            if zone:
                offsets[at] = int(ahead or 0) + int(more or 0) / (-60 if "-" in zone else 60)
    return seconds, offsets


def from_epoch(texts: list[str]) -> list[str]:
    """Milliseconds since 1970, as Earth Engine writes them, as stamps in UTC."""
    numbers = [cells.number(text, ".") for text in texts]
    return [
        f"{np.datetime64(round(number / 1000), 's')}Z" if number and abs(number) < 1e13 else text
        for number, text in zip(numbers, texts, strict=True)
    ]


def starts_with_year(texts: list[str]) -> bool:
    """Whether all do, so that the order of day and month is not in question."""
    return bool(re.fullmatch(r"(?:\d{4}.*+\n)*+", "\n".join(texts) + "\n"))


def is_monthly(days: Days) -> bool:
    """The same day in every row: the first, or any over several years."""
    offsets = np.unique(days - days.astype("datetime64[M]")).astype(np.int64)
    several_years = np.unique(days.astype("datetime64[Y]")).size > 1
    return offsets.size == 1 and (offsets[0] == 0 or several_years)
