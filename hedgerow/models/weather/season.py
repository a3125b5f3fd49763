"""The cover period, and days within it."""

from calendar import monthrange
from datetime import date
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import AfterValidator

from hedgerow.models.params import Params
from hedgerow.models.weather.periods import DAYS_OF_MONTH, Days, Step, days_from


@lru_cache(maxsize=512)
def _month_day(text: str) -> str:
    try:
        month, day = (int(part) for part in text.split("-"))
        return f"{date(2000, month, day):%m-%d}"
    except (ValueError, OverflowError):
        raise ValueError(f'{text!r} is not a month and day. Write it like "05-01".') from None


MonthDay = Annotated[str, AfterValidator(_month_day)]


def month_end(month: int) -> str:
    return f"{month:02d}-{monthrange(2000, month)[1]}"


def last_day(end: str, step: Step | None) -> str:
    """What a window's end means. February's last pentad, dekad or month has the 29th in it."""
    return "02-29" if end == "02-28" and step in DAYS_OF_MONTH else end


class Season(Params):
    """The cover period, as month-day. It crosses New Year where it ends before it starts."""

    start: MonthDay = "01-01"
    end: MonthDay = "12-31"
    year: Literal["end", "start"] = "end"
    """Which calendar year names a season that crosses New Year."""

    @property
    def crosses_new_year(self) -> bool:
        return self.end < self.start

    @property
    def first_year_offset(self) -> int:
        """The calendar year in which the season starts, less the year that names it."""
        return -1 if self.crosses_new_year and self.year == "end" else 0

    def order(self, day: str) -> tuple[bool, str]:
        """A key that sorts days as they come in the season."""
        return day < self.start, day

    def at_most(self, end: str) -> str:
        """A window's end. That of February is the 28th in a season that ends then."""
        return self.end if (end, self.end) == ("02-29", "02-28") else end

    def holds(self, start: str, end: str) -> bool:
        """Whether a window lies inside the season."""
        first, last, limit = map(self.order, (start, end, self.end))
        return first <= last <= limit

    def dates(self, year: int, start: str, end: str) -> tuple[Days, Days]:
        """A window's first day, and the day after its last, in the season that `year` names."""
        first, last = (year + self.first_year_offset + (day < self.start) for day in (start, end))
        return _first_day(first, start), _day_after(last, end)


@lru_cache(maxsize=4096)
def _first_day(year: int, day: str) -> Days:
    return days_from(year, int(day[:2]), int(day[3:]))


@lru_cache(maxsize=4096)
def _day_after(year: int, day: str) -> Days:
    """29 February stands for that month's last day."""
    month = int(day[:2])
    return days_from(year, month, min(int(day[3:]), monthrange(year, month)[1]) + 1)
