"""What a contract on a zone's yield reads, and how a season is brought to its cover year."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.params import Positive, Published, RecordYear
from hedgerow.models.weather.feeds import KeptTable
from hedgerow.models.weather.season import Season

YIELD = "yield"
HARVEST_PRICE = "harvest_price"


class LossRule(Published):
    """How a measured yield becomes a loss: price x (expected yield - yield)."""

    price: Positive
    first_year: RecordYear
    expected_yields: dict[str, list[float]]
    """By zone, for each year from `first_year` on."""
    item: str | None = None
    """The crop, as the study or its file names it. Yields of another are refused."""
    season_name: str | None = None
    """What the study's file calls the season, such as Kharif. Yields of another are refused."""
    yield_unit: str | None = None
    """Of the expected yields, where it is known. Measured yields are converted to it."""


class PriceMonths(Published):
    """The months whose prices make up a year's price."""

    among: list[Annotated[int, Field(gt=0, le=12)]] = Field(min_length=1, max_length=12)
    """The calendar months that have prices."""
    count: Annotated[int, Field(gt=0, le=12)]
    """How many of them a whole year has."""


class PriceRule(Published):
    """The prices against which a revenue plan holds each season's harvest price."""

    first_year: RecordYear
    projected: list[Positive | None]
    """For each year from `first_year` on, in `unit` and not deflated."""
    unit: str = ""
    item: str | None = None
    crop: str | None = None
    """What the study's file says that its prices are of. Prices of another crop are refused."""
    months: PriceMonths | None = None
    """Those of the study's prices. A year that lacks them has no harvest price."""
    table: KeptTable | None = None
    """How the study read its prices, and so how a later file like it is read."""


def years_to_harvest(season: Season) -> int:
    """The calendar year in which the season ends, less the year that names it."""
    return season.first_year_offset + season.crosses_new_year


def in_years(values: Sequence[Sequence[float | None]], first_year: int, years: Ints) -> Floats:
    """(row, year) from rows that start in `first_year`; NaN outside them."""
    table, place = np.array(values, float), years - first_year
    inside = (place >= 0) & (place < table.shape[1])
    return np.where(inside, table[:, np.where(inside, place, 0)], np.nan)


def to_cover_year(
    expected: Sequence[Sequence[float | None]], first_year: int, years: Ints, cover_year: int
) -> Floats:
    """(row, year): the cover year's expected value over each year's. It is 1 in the cover year."""
    then = in_years(expected, first_year, years)
    return in_years(expected, first_year, np.array([cover_year])) / np.where(then > 0, then, np.nan)
