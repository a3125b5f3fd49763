"""What a file says of how a variable's values relate to time, and the blocks that carry it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

import xarray as xr

from hedgerow.data.weather.blocks import Block, Chunk, without_marked
from hedgerow.data.weather.grids.times import Timeline
from hedgerow.data.weather.variables import units
from hedgerow.data.weather.variables.plausible import Possible

Method = Literal["sum", "mean", "max", "min", "point"]

_OF_CELL_METHOD: dict[str, Method] = {
    "sum": "sum",
    "mean": "mean",
    "maximum": "max",
    "minimum": "min",
    "point": "point",
}
_OF_STEP_TYPE: dict[str, Method] = {
    "accum": "sum",
    "avg": "mean",
    "max": "max",
    "min": "min",
    "instant": "point",
}
_OF_NAME: dict[str, Method] = {
    r"mx2t\d*|t(as)?_?max|tx|[a-z0-9]*max": "max",
    r"mn2t\d*|t(as)?_?min|tn|[a-z0-9]*min": "min",
}
_ACCUMULATED_BY_ECMWF = re.compile(r"tp|cp|lsp|sf|e|pev|s{0,2}ro|smlt|s[st]rd?|slhf|sshf|tisr|fdir")
_RAIN = re.compile(r"precipitation|rainfall")
_NOT_AN_AMOUNT = re.compile(r"anomal|error|deviation|spread|uncertain|maxim|normal|climatolog")
_MONTHLY = re.compile(r"month(?!s)|^mon$")


@dataclass(frozen=True)
class Meaning:
    method: Method | None
    """How a value is made from its period."""
    ends_period: bool
    """Whether a value of less than a day is stamped at its end."""
    is_water: bool
    """Whether it is said to be an amount of water for its period."""
    ecmwf: Literal["as issued", "unsure", "daily"] | None
    """For ECMWF's variables: whether the steps are still the hours that it issued."""
    is_mean_of_hours: bool
    """Whether ECMWF's hourly amounts were averaged, where they should have been added."""
    is_tenth_degree: bool
    """As ERA5-Land is, and ERA5 is not."""
    period: Literal["month", "season"] | None
    """What its attributes call the period of a value."""

    @classmethod
    def of(cls, data: xr.DataArray, dataset: xr.Dataset, cell_size: float | None) -> Self:
        name, attrs = str(data.name).lower(), {k: str(v).lower() for k, v in data.attrs.items()}
        history = str(dataset.attrs.get("history", "")).lower()
        stated = re.search(r"\b(?:\w*time|t): +(?:\w+: +)*(\w+)", attrs.get("cell_methods", ""))
        step_type = attrs.get("GRIB_stepType", "")
        method = _OF_CELL_METHOD.get(stated[1]) if stated else None
        method = method or _OF_STEP_TYPE.get(step_type)

        centre = attrs.get("GRIB_centre") or dataset.attrs.get("GRIB_centre")
        by_ecmwf = centre == "ecmf" or "grib_to_netcdf" in history or (step_type and not centre)
        is_tp = name == "tp" and attrs.get("units") == "m"
        is_accumulated = is_tp or (by_ecmwf and _ACCUMULATED_BY_ECMWF.fullmatch(name))
        was_averaged = method == "mean" or re.search(r"(day|mon)(mean|avg)|daily_mean", history)
        if is_accumulated:
            method = "mean" if step_type.startswith("avg") else "sum"
        method = method or next((m for n, m in _OF_NAME.items() if re.fullmatch(n, name)), None)

        words = " ".join(attrs.get(key, "") for key in ("standard_name", "long_name"))
        says_end = re.search(r"preceding|previous|\bpast\b|\bending\b|backward", str(attrs))
        is_depth = units.conversion(attrs.get("units", ""), True).unit == "mm"
        is_rain = _RAIN.search(words) and not _NOT_AN_AMOUNT.search(words)
        about = f"{words} {attrs.get('units', '')}"
        monthly = step_type.startswith("avga") or _MONTHLY.search(about)
        monthly = monthly or _MONTHLY.search(str(dataset.attrs.get("frequency", "")))
        seasonal = re.search(r"season", f"{name} {about}")
        return cls(
            method=method,
            ends_period=method != "point"
            and bool(says_end or step_type or is_tp or (by_ecmwf and method)),
            is_water=is_depth and bool(is_rain or (method == "sum" and stated)),
            ecmwf=_state(dataset, history, bool(stated)) if by_ecmwf else None,
            is_mean_of_hours=bool(is_tp and step_type == "accum" and was_averaged),
            is_tenth_degree=abs((cell_size or _stated_size(attrs)) - 0.1) < 1e-3,
            period="season" if seasonal else "month" if monthly else None,
        )


def _stated_size(attrs: dict[str, str]) -> float:
    size = attrs.get("GRIB_iDirectionIncrementInDegrees", "")
    return float(size) if re.fullmatch(r"\d*\.?\d+", size) else 0.0


def _state(
    dataset: xr.Dataset, history: str, has_cell_method: bool
) -> Literal["as issued", "unsure", "daily"]:
    time = dataset["time"].attrs
    reworked = re.search(r"day(sum|mean|avg|max|min)|daily|earthkit|resampl|shifttime", history)
    if reworked or has_cell_method or "time_shift" in time:
        return "daily"
    unit = str(time.get("units", ""))
    return "as issued" if re.match("seconds since 1970|hours since 1900", unit) else "unsure"


@dataclass(frozen=True, kw_only=True)
class GridBlock(Block):
    """A block with a value for each of the file's steps. Its `days` are only a first guess."""

    within: Callable[[Possible | None], Iterable[Chunk]]
    """Its chunks, without the cells that are outside these bounds."""
    timeline: Timeline
    meaning: Meaning
    longitude: float | None
    """Of the middle of its sites."""

    def final(self) -> Self:
        if self.preliminary is None:
            return self
        return replace(
            super().final(), within=partial(without_marked, self.within, self.preliminary)
        )
