"""How files are to be read. A study gives these keys, and a contract keeps them for settlement."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from hedgerow import limits
from hedgerow.models.params import DayCount, Entries, Params, Positive, Sources, Year
from hedgerow.models.weather.periods import Step


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _written(given: Any) -> Any:
    return str(given) if type(given) in (int, float) else given


Text = Annotated[str, BeforeValidator(_written)]
"""Text, for which a number may stand."""
Texts = Annotated[list[Text], BeforeValidator(_listed)]
"""One text or several."""
Share = Annotated[float, Field(gt=0, le=1)]
Accumulation = Literal["step", "running"]


class Selection(Params):
    """Which rows of a file count, and what its zones are called."""

    where: dict[str, Texts] = {}
    """Keep the rows that have, in each of these columns, one of these values."""
    aliases: dict[str, Text] = {}
    """The file's id for a zone = the study's."""
    zone_digits: Entries[Annotated[int, Field(gt=0, le=limits.CODE_DIGITS.most)]] | None = None
    """The width of each part of a code that is made of several columns."""


Combination = Literal["sum", "mean", "max", "min", "first", "last"]
LineCount = Annotated[int, Field(ge=0, le=limits.LINES.most)]
LAYOUT = ("header", "headings", "skip_rows", "skip_last", "separator", "widths")
"""The keys that say where a table lies in its file."""


class TableOptions(Selection):
    header: Annotated[int, Field(ge=1, le=limits.LINES.most)] | Literal["none"] | None = None
    """The line that has the headings."""
    headings: Annotated[list[Text], Field(max_length=limits.COLUMNS.most)] = []
    """A name for each column, in place of the file's own."""
    skip_rows: LineCount = 0
    """How many of the file's first lines hold no data."""
    skip_last: LineCount = 0
    """The same for its last lines that are not blank."""
    separator: Annotated[str, Field(min_length=1, max_length=8, pattern=r'^[^\r\n"]+$')] | None = (
        None
    )
    widths: Annotated[
        list[Annotated[int, Field(gt=0, le=limits.CELL_LENGTH.most)]],
        Field(max_length=limits.COLUMNS.most),
    ] = []
    """The characters in each column of a file that has no separator."""
    date_format: Annotated[str, Field(min_length=2, max_length=100)] | None = None
    """In the codes of strptime, or "spreadsheet" for days counted from 30 December 1899."""
    century: Year | None = None
    """The first of the hundred years in which a year of two digits lies."""
    combine: Combination | dict[str, Combination] | None = None
    """How the rows of one zone and date become one, for all variables or for each."""
    columns: dict[str, str] = {}
    """Our name for a column = the file's."""
    zone_columns: Texts = []
    """The columns that together make a zone's id."""
    missing: Texts = []
    """Words and numbers that stand for an unknown value."""
    zone: Text | None = None
    """The zone of a file that is about only one."""
    wide: Literal["zone"] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    year_by: Literal["start", "end"] | None = None
    """Which of its two calendar years names a crop year or a water year."""

    @property
    def header_row(self) -> int:
        """0 where none is stated."""
        return self.header if isinstance(self.header, int) else 0

    @property
    def layout(self) -> list[str]:
        """The keys of `LAYOUT` that are given."""
        return [key for key in LAYOUT if getattr(self, key)]

    # With a return type, the schema of a contract would lose this model's keys.
    @model_serializer(mode="wrap")
    def _without_unused_layout(self, write: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """Few sources state any of these keys."""
        rare = (*LAYOUT, "date_format", "century", "combine", "headers", "combined", "apart")
        return {key: value for key, value in write(self).items() if key not in rare or value}

    @model_validator(mode="after")
    def _layout_is_whole(self) -> Self:
        if self.header == "none" and not self.headings:
            raise ValueError('header = "none" needs headings, such as ["date", "rain"].')
        if self.widths and self.separator:
            raise ValueError("widths is for a file with no separator. Keep one of the two.")
        return self


class KeptTable(TableOptions):
    """How a study read a table, as a contract records it."""

    headers: Sources[str] = []
    """If the study states a layout, what its files had above their data."""

    @property
    def keys(self) -> dict[str, Any]:
        """Those of a study's source."""
        return {key: getattr(self, key) for key in TableOptions.model_fields}


class WeatherOptions(TableOptions):
    variable: str | None = None
    """The name of what a file holds, where the file does not say."""
    units: dict[str, str] = {}
    totals: Texts | None = None
    """The variables that add up over time, as rain does. Others are averaged."""
    missing_in: dict[str, Texts] = {}
    """By variable, words and numbers that stand for an unknown value in it alone."""
    trace: Texts = []
    """Words and numbers that stand for too little rain to measure."""
    first_month: Annotated[int, Field(ge=1, le=12)] | None = None
    """The month with which a table's years begin."""
    scenes: bool = False
    """Whether values are on irregular dates, and stand for the days around them."""
    step: Step | None = None
    stamped: Literal["start", "end"] | None = None
    """Which end of its period a grid's time marks, where the file gives no bounds."""
    accumulation: Accumulation | None = None
    """Whether each hour of a grid holds its own amount, or the day's total so far."""
    utc_offset: Annotated[float, Field(ge=-12, le=14)] | None = None
    """The hours by which the local day is ahead of UTC, for a grid's times."""
    min_cover: Share = 0.5
    """The share of its usual cells below which a zone's value from a grid is missing."""
    fallback: bool = False
    """This source only supplies what earlier ones lack."""
    fill: Literal["none", "interpolate", "normal"] = "none"
    max_gap: DayCount = 3
    """The most periods in a row that are filled."""
    max_filled: Share = 0.2
    """The largest share of a season's periods that is filled."""
    provider: str | None = None
    product: str | None = None
    version: Text | None = None
    status: Literal["final", "preliminary"] | None = None
    correction_days: Annotated[int, Field(ge=0, le=limits.DAY_COUNT.most)] | None = None
    """For how long after the season the provider's corrections count."""


class Variable(Params):
    step: Step
    total: bool
    unit: str = ""
    """After conversion."""
    declared: str = ""
    """The unit that the study's file stated, if any."""
    accumulation: Accumulation | None = None
    """What the study's hours were, where days were added up from a grid's."""
    scenes: bool = False
    """Each day takes the value of the nearest date in its month that has one."""
    mean_of_days: bool = False
    """A month's T2M_MAX, or the like, is the mean of its days, and not NASA POWER's extreme."""
    evidence: str | None = None
    """What showed that it is a total or a mean. Empty if nothing did; absent before format 3."""
    rain: bool = False
    """Whether it was found to be rain."""
    whole_numbers: bool = False
    """For a unit with a scale, such as 0.1 mm: whether the study's file had no decimals."""

    def describe(self) -> str:
        kind = "total" if self.total else "mean"
        return f"a {kind} by {self.step}" + (
            f" in {self.unit}" if self.unit else ", with no stated unit"
        )


class Cells(Params):
    """The cells of a regular grid over which each zone is averaged."""

    size: tuple[Positive, Positive]
    crs: str | None = None
    """The projection of a grid that is not in degrees."""
    runs: dict[str, str]
    """By zone, "x y count weight; ...": `count` cells eastward from the one centred on x, y."""
    usual_cover: dict[str, dict[str, float]] = {}
    """By variable and zone, the share of the weight that is on cells with data, where not all."""

    def only(self, variables: Collection[str]) -> Self:
        usual = {name: each for name, each in self.usual_cover.items() if name in variables}
        return self.model_copy(update={"usual_cover": usual})


class Stations(Params):
    method: Literal["nearest", "inverse-distance"]
    weights: dict[str, dict[str, Positive]]
    """Each zone's stations, in their order of use."""
    by_variable: dict[str, dict[str, dict[str, Positive]]] = {}
    """The same, for each variable whose stations are not those in `weights`."""

    def only(self, variables: Collection[str]) -> Self:
        """With the stations of the first of these variables as its `weights`."""
        own = {name: self.by_variable.get(name, self.weights) for name in variables}
        first = next(iter(own.values()), self.weights)
        others = {name: each for name, each in own.items() if each != first}
        return self.model_copy(update={"weights": first, "by_variable": others})


class Site(Params):
    """What the study's files said of the place where a zone's weather was measured."""

    stations: list[str] = []
    """Ids and names."""
    positions: Sources[tuple[float, float]] = []
    """Longitudes and latitudes."""


class Combined(Params):
    """The rows for which a study set `combine`."""

    timed: bool
    """Whether they had times of day. For a later file that differs in this, the key is dropped."""
    rows: dict[str, LineCount] = {}
    """By variable that is added up, how many values make a date, if a usual number did."""


class Feed(WeatherOptions):
    """One weather source as a contract records it."""

    files: list[str] = []
    """Names that tell this source's files from another's."""
    variables: dict[str, Variable]
    joined: dict[str, str] = {}
    """The study's id for each zone that was joined by its name."""
    cells: Cells | None = None
    stations: Stations | None = None
    headers: Sources[str] = []
    """If the study states a layout, what its files had above their data."""
    combined: Combined | None = None
    apart: Sources[str] = []
    """Ids that the study's other files use for a zone, but that this source has as another."""
    sites: dict[str, Site] = {}
    """By zone or station. A later file that names another place is refused."""
    products: Entries[str] = []
    """What the study's files called their data. A later file that differs gets a warning."""

    def only(self, variables: Collection[str]) -> Self:
        kept = {name: each for name, each in self.variables.items() if name in variables}
        cells, stations = (each and each.only(kept) for each in (self.cells, self.stations))
        return self.model_copy(update={"variables": kept, "cells": cells, "stations": stations})

    def describe(self) -> str:
        """Where the values come from and what is done about gaps, in plain words."""
        label = " ".join(filter(None, (self.provider, self.product, self.version)))
        parts = [f"{', '.join(self.variables)} from {label or 'an unnamed provider'}"]
        if self.status:
            parts.append(f"{self.status} data")
        if self.correction_days is not None:
            parts.append(f"corrections count for {self.correction_days} days")
        if self.fallback:
            parts.append("used only where earlier sources have no value")
        if any(variable.scenes for variable in self.variables.values()):
            parts.append("each day takes the nearest scene of its month")
        if self.cells:
            parts.append(f"averaged over the zone's cells, if {self.min_cover:.0%} have a value")
        if self.stations and self.stations.method == "nearest":
            parts.append("from the first of the zone's stations that has a value")
        elif self.stations:
            parts.append("weighted over those of the zone's stations that have a value")
        if self.fill != "none":
            how = "a straight line" if self.fill == "interpolate" else "the month's normal"
            parts.append(
                f"gaps of up to {self.max_gap} periods, and {self.max_filled:.0%} of a season, "
                f"are filled with {how}"
            )
        return "; ".join(parts)
