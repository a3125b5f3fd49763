"""The tables of a study file that name input data."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import (
    ConfigDict,
    Field,
    PlainValidator,
    PositiveInt,
    ValidationInfo,
    model_validator,
)

from hedgerow.data.tables import Table, read_table
from hedgerow.data.text import require_file
from hedgerow.models.params import Params
from hedgerow.models.trend import Trend


def _locate(value: Any, info: ValidationInfo) -> Path | pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value
    if not isinstance(value, str | Path):
        raise ValueError(f"{value!r} is not a path. Put the file's name in quotes.")
    path = (info.context or {}).get("folder", Path()) / Path(value).expanduser()
    require_file(path)
    # Tidier in messages, but `..` after a link leads elsewhere.
    short = Path(os.path.normpath(path))
    return short if short.resolve() == path.resolve() else path


Data = Annotated[Path | pd.DataFrame, PlainValidator(_locate)]
"""A path, relative to the study file; in Python, also a DataFrame."""


class Source(Params):
    """A table."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    path: Data
    columns: dict[str, str] = {}
    """Our name for a column = the file's."""

    @model_validator(mode="before")
    @classmethod
    def _bare_data(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | Path | pd.DataFrame) else given

    def table(self, name: str, expected: Collection[str]) -> Table:
        return read_table(self.path, expected, self.columns, name)


class AmountSource(Source):
    unit: str | None = None
    """A label for amounts. Nothing is converted."""


class YieldSource(AmountSource, Trend):
    item: str | None = None
    """The data item to take from a Quick Stats export that has several."""


class PriceSource(AmountSource):
    item: str | None = None
    deflator: Data | None = None
    window: PositiveInt = 5
    """How many years' prices are averaged."""
    lag: PositiveInt | None = None
    """How long before the season's start the last of them is; 2 for marketing years, else 1."""
    money_year: Annotated[int, Field(ge=1000, le=3000)] | None = None

    @model_validator(mode="after")
    def _money_year_needs_deflator(self) -> Self:
        if self.money_year is not None and self.deflator is None:
            raise ValueError("money_year needs a deflator.")
        return self


class WeatherSource(Source):
    variables: Annotated[list[str], Field(min_length=1)] | None = None
    """The columns to use; all by default."""
    remove_drift: bool = True


class ZoneSource(Params):
    path: Data
    id: str = "zone"
