"""The tables of a study file that name input data."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from hedgerow.data.tables.cells import zone_key
from hedgerow.data.tables.layouts import arrange, open_table
from hedgerow.data.tables.table import Table, read_table
from hedgerow.data.tables.text import exists, require_file
from hedgerow.errors import InputError, suggestion
from hedgerow.models.params import Params, Positive, Readings, Year, YearCount
from hedgerow.models.trend import Trend
from hedgerow.models.weather.feeds import Selection, TableOptions, Texts, WeatherOptions
from hedgerow.models.weather.readings import Reading


def _in_folder(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path):
        raise ValueError(f"{value!r} is not a path. Put the file's name in quotes.")
    return (info.context or {}).get("folder", Path()) / Path(value).expanduser()


def _tidy(path: Path) -> Path:
    require_file(path)
    # Tidier in messages, but `..` after a link leads elsewhere.
    short = Path(os.path.normpath(path))
    return short if short.resolve() == path.resolve() else path


def located(value: Any, info: ValidationInfo) -> Path:
    """A file that exists, from its path relative to the study file."""
    return _tidy(_in_folder(value, info))


def _locate(value: Any, info: ValidationInfo) -> Path | pd.DataFrame:
    return value if isinstance(value, pd.DataFrame) else located(value, info)


def _locate_several(value: Any, info: ValidationInfo) -> Path | pd.DataFrame | list[Path]:
    if isinstance(value, pd.DataFrame):
        return value
    files = []
    for each in value if isinstance(value, list | tuple) and value else [value]:
        path = _in_folder(each, info)
        if exists(path) or not re.search(r"[*?]", str(each)):
            files.append(_tidy(path))
            continue
        fixed = next(folder for folder in path.parents if not re.search(r"[*?]", str(folder)))
        if not (matches := sorted(fixed.glob(str(path.relative_to(fixed))))):
            raise InputError(f"{path}: no file matches this pattern. Check the path.")
        files += map(_tidy, matches)
    return files[0] if len(files) == 1 else files


Data = Annotated[Path | pd.DataFrame, PlainValidator(_locate)]
"""A path, relative to the study file; in Python, also a DataFrame."""
Several = Annotated[Path | pd.DataFrame | list[Path], PlainValidator(_locate_several)]
"""The same, or a list of paths, or a pattern with * or ?."""


class Located(Selection):
    """An input, which may be given as its path alone."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    @model_validator(mode="before")
    @classmethod
    def _bare_data(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | Path | pd.DataFrame) else given

    @field_validator("aliases", mode="before")
    @classmethod
    def _from_a_table(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, str | Path | pd.DataFrame):
            return given
        table = read_table(_locate(given, info), ("alias", "zone"), name="aliases")
        aliases = table.zones("alias")
        table.refuse_duplicates(alias=aliases)
        return dict(zip(aliases, table.zones(), strict=True))

    @field_validator("aliases")
    @classmethod
    def _each_once(cls, aliases: dict[str, str]) -> dict[str, str]:
        meanings: dict[str, str] = {}
        for alias, zone in aliases.items():
            if meanings.setdefault(zone_key(alias), zone) != zone:
                raise ValueError(f"{alias!r} is an alias of two zones. Keep one.")
        return aliases


class Source(Located, TableOptions):
    """A table."""

    path: Data

    def open(self, name: str, expected: Collection[str]) -> Table:
        """Before any row is left out or any column is renamed."""
        return replace(open_table(self.path, expected, self, name), in_study=True)

    def table(self, name: str, expected: Collection[str]) -> Table:
        return arrange(self.open(name, expected), self)


class AmountSource(Source):
    unit: str | None = None
    """The unit that the file is in, where it does not say."""

    @model_validator(mode="after")
    def _may_combine(self) -> Self:
        if self.combine and not isinstance(self, PriceSource):
            raise ValueError(
                "combine is for weather and prices. Keep one row for each zone and year."
            )
        if isinstance(self.combine, dict) or self.combine == "sum":
            raise ValueError(
                'combine for prices is one word, and not "sum". Write combine = "mean".'
            )
        return self


class YieldSource(AmountSource, Trend):
    item: str | None = None
    """The crop or data item to take from an export that has several."""


class PriceSource(AmountSource):
    item: str | None = None
    deflator: Data | None = None
    window: YearCount = 5
    """How many years' prices are averaged."""
    lag: YearCount | None = None
    """How long before the season's start the last of them is; 2 for marketing years, else 1."""
    money_year: Year | None = None

    @model_validator(mode="after")
    def _money_year_needs_deflator(self) -> Self:
        if self.money_year is not None and self.deflator is None:
            raise ValueError("money_year needs a deflator.")
        return self


class OnePrice(Params):
    """The crop's price in every year, in place of a file of prices."""

    price: Positive
    unit: str = ""

    @model_validator(mode="before")
    @classmethod
    def _has_no_file(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key != "unit" and key in PriceSource.model_fields:
                raise ValueError(
                    f"{key} is for a file of prices, but price gives one price for every year. "
                    f"Remove {key}, or give path in place of price."
                )
        return given

    def describe(self) -> str:
        return f"{self.price:,.12g} {self.unit}".strip()


def _file_or_price(given: Any, info: ValidationInfo) -> PriceSource | OnePrice:
    if isinstance(given, PriceSource | OnePrice):
        return given
    if isinstance(given, int | float):
        given = {"price": given}
    if isinstance(given, Mapping) and "path" not in given and "price" not in given:
        known = [*PriceSource.model_fields, "price"]
        unknown = [key for key in map(str, given) if key not in known]
        raise ValueError(
            f"unknown key {unknown[0]!r}. {suggestion(unknown[0], known)}"
            if unknown
            else "the key 'path' is missing. Add it, or give one price, as in price = 200."
        )
    kind = OnePrice if isinstance(given, Mapping) and "price" in given else PriceSource
    return kind.model_validate(given, context=info.context)


Prices = Annotated[PriceSource | OnePrice, PlainValidator(_file_or_price)]


class WeatherSource(Located, WeatherOptions):
    path: Several
    variables: Annotated[Readings[str], Field(min_length=1)] | None = None
    """The columns to use; all by default."""
    remove_drift: bool = True
    readings: Literal["month", "dekad", "season", "none"] = "month"
    """The parts of the season for which each variable gives a reading."""
    index: Readings[Reading] = []
    """Further readings."""
    reference: tuple[Year, Year] | None = None
    """The first and last season of the normals."""
    crop_area: Data | None = None
    """A raster by which a grid's cells are weighted, in place of their area."""
    stations: Literal["nearest", "inverse-distance"] | dict[str, Texts] | None = None
    """How a zone's stations are chosen, or each zone's own in their order of use."""
    locations: Data | None = None
    """Columns station, latitude, longitude, for files that lack them."""
    neighbours: Annotated[int, Field(ge=1, le=50)] = 3
    max_km: Positive = 100.0

    @property
    def files(self) -> list[Path | pd.DataFrame]:
        return [*self.path] if isinstance(self.path, list) else [self.path]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.wide and not self.variable:
            raise ValueError('wide = "zone" needs variable, to say what the columns hold.')
        if self.reference and self.reference[0] > self.reference[1]:
            raise ValueError("reference ends before it starts. Write it like [1981, 2010].")
        for reading in self.index:
            if not re.fullmatch(r"\w[\w .+-]*", reading.name):
                raise ValueError(f"the index name {reading.name!r} should be letters and digits.")
        return self


class ZoneSource(Located):
    path: Data
    id: Annotated[Texts, Field(min_length=1)] = ["zone"]
    """The property that holds a zone's id, or several that make it up."""
    name: str | None = None
    """The property that holds its name, where that is not `name`."""
