"""What one fit may know: the panel without its years of cover."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from hedgerow.data.study.study_file import Study
from hedgerow.errors import InputError
from hedgerow.models.arrays import Mask
from hedgerow.pipelines.ingest.panel import outcome_of


@dataclass(frozen=True)
class Window:
    """What a fit may know, and what it is for."""

    seen: xr.Dataset
    """The panel without the years of cover."""
    cover: range
    money_year: int
    final: bool
    climates: dict[str, xr.DataArray] = field(default_factory=dict)
    """Climate models' own seasons."""
    changed: dict[str, xr.DataArray] = field(default_factory=dict)
    """The seasons seen, as other climates would change them."""


def past_of(panel: xr.Dataset, year: int) -> xr.Dataset:
    """The panel that ends just before `year`. A fit is never handed more."""
    first, last = panel.variables["year"].to_numpy()[[0, -1]].tolist()
    if first < year <= last + 1:
        past = panel.isel(year=slice(year - first))
    else:
        past = panel.reindex(year=np.arange(min(first, year - 1), year))
    past.attrs = panel.attrs | {"notes": []}
    return past


def without_years(panel: xr.Dataset, years: range) -> xr.Dataset:
    """A copy of the panel in which nothing is known of `years`."""
    return panel.drop_sel(year=list(years)).reindex(year=panel["year"]).assign_attrs(notes=[])


def without_weather(panel: xr.Dataset) -> xr.Dataset:
    return panel.isel(reading=slice(0))


class Usable(NamedTuple):
    readings: Mask
    """(reading,): those with a long enough record, and the designs' own."""
    complete: Mask
    """(zone, year): where none is missing that the designs need."""
    zones: Mask
    """(zone,): those with enough such years that also have a loss, if the study has any."""


def usable_weather(study: Study, seen: xr.Dataset) -> Usable:
    """Of one part's panel. Raises an `InputError` where no zone has enough years to fit on."""
    needed, outcome = study.backtest.min_years, outcome_of(seen)
    weather, private, wanted = (
        seen.variables[name].to_numpy() for name in ("weather", "private", "needed")
    )
    has_weather = ~np.isnan(weather.transpose(2, 0, 1))
    has_loss = ~np.isnan(outcome.to_numpy()) | (not study.has_losses)
    long_enough = ((has_weather & has_loss).sum(axis=-1, dtype=np.int16) >= needed).any(axis=-1)
    # A shared reading with too short a record is left out, which a design's own cannot be.
    required = wanted & (long_enough | private)
    required = required if required.any() else wanted
    unread = seen.variables["unread"].to_numpy().T[required, :, None]
    complete = (has_weather[required] | unread).all(axis=0) & ~unread.all(axis=0)
    if not wanted.any():  # Without weather, a season is on record only by its outcome.
        complete = has_loss
    counts = (complete & has_loss).sum(axis=1)
    if counts.max() < needed:
        what = f"both a {outcome.name} and full weather" if study.has_losses else "full weather"
        what = what if wanted.any() else f"a {outcome.name}"
        raise InputError(
            f"{outcome.attrs['place']}: too few years. No zone has more than {counts.max()} "
            f"years with {what} to fit on, and a fit needs {needed}. Add years, or in [backtest] "
            'set a later first_test_year, a lower min_years or validation = "leave-years-out".'
        )
    return Usable(long_enough | private, complete, counts >= needed)
