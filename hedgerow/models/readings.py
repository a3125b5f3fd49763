"""The season, and the numbers that a contract reads from a season's weather."""

from collections.abc import Collection
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator

from hedgerow.models.params import Params


class Season(Params):
    """The cover period, as month-day. It crosses New Year where it ends before it starts."""

    start: str = "01-01"
    end: str = "12-31"
    year: Literal["end", "start"] = "end"
    """Which calendar year names a season that crosses New Year."""

    @field_validator("start", "end")
    @classmethod
    def _is_a_day(cls, text: str) -> str:
        try:
            month, day = (int(part) for part in text.split("-"))
            return f"{date(2000, month, day):%m-%d}"
        except ValueError:
            raise ValueError(f'{text!r} is not a month and day. Write it like "05-01".') from None

    @property
    def crosses_new_year(self) -> bool:
        return self.end < self.start

    @property
    def first_year_offset(self) -> int:
        """The calendar year in which the season starts, less the year that names it."""
        return -1 if self.crosses_new_year and self.year == "end" else 0

    @property
    def months(self) -> dict[int, int]:
        """Each month in order, with its calendar year less the year that names the season."""
        first, last = int(self.start[:2]), int(self.end[:2]) + 12 * self.crosses_new_year
        return {
            (step - 1) % 12 + 1: self.first_year_offset + (step > 12)
            for step in range(first, last + 1)
        }

    @property
    def is_whole_months(self) -> bool:
        month, day = int(self.end[:2]), int(self.end[3:])
        following = date(2001 + month // 12, month % 12 + 1, 1)
        last_day = date.fromordinal(following.toordinal() - 1).day
        return self.start.endswith("-01") and day >= last_day


class Reading(Params):
    """One number a season: a weather variable's value in one month, in the user's unit."""

    name: str
    variable: str
    month: Annotated[int, Field(ge=1, le=12)]


class WeatherSpec(Params):
    """All that is needed to turn weather files into a contract's readings."""

    season: Season
    readings: list[Reading]
    missing_data: Literal["not-settled"] = "not-settled"
    """A zone's season is not settled while a reading that it needs is missing."""

    def only(self, names: Collection[str]) -> Self:
        """This specification, cut down to the named readings."""
        kept = [reading for reading in self.readings if reading.name in names]
        return self.model_copy(update={"readings": kept})
