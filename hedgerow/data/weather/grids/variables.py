"""The weather variables of a gridded file, as blocks that are read when they are needed."""

import math
import re
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from hedgerow import limits
from hedgerow.data.tables.cells import column_key, zone_id, zone_key
from hedgerow.data.tables.layouts import aliased
from hedgerow.data.weather.blocks import Block, Chunk, point_name
from hedgerow.data.weather.grids.averages import Averager, Footprint
from hedgerow.data.weather.grids.coding import Coding, Flagged, is_flags
from hedgerow.data.weather.grids.files import BAND, GridFile, grid_files, open_grid
from hedgerow.data.weather.grids.meanings import GridBlock, Meaning
from hedgerow.data.weather.grids.times import Timeline, band_timeline, cf_timeline
from hedgerow.data.weather.grids.weights import Lattice
from hedgerow.data.weather.variables import units
from hedgerow.data.weather.variables.evidence import HEADING, Clue, weigh
from hedgerow.data.weather.variables.plausible import Possible
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.weather.feeds import Feed, WeatherOptions
from hedgerow.models.weather.periods import check_calendar

_SITES = ("zone", "station", "site", "location")
_PRODUCT = ("title", "version", "product_version")


@dataclass(frozen=True)
class _Layer:
    """A file, at one value of each axis whose values only fill each other's gaps."""

    file: GridFile
    at: dict[Hashable, int]
    options: WeatherOptions

    def of(self, opened: xr.Dataset) -> xr.Dataset:
        return _selected(opened.isel(self.at), self.options, self.file.place)


def grid_blocks(
    path: Path,
    options: WeatherOptions,
    wanted: Collection[str] | None,
    averager: Averager,
    notes: list[str],
) -> list[Block]:
    """Blocks for each variable that is `wanted`, or for all: on a grid, or at points.

    They go through `Dating` before they are assembled.
    """
    blocks: list[Block] = []
    for file in grid_files(path):
        with open_grid(file) as opened:
            # ECMWF splits a record by forecast step, and into final and preliminary.
            axes = [*opened["time"].dims[1:]] if "time" in opened.variables else []
            axes += {"expver"} & set(opened.dims) - set(options.where)
            sizes = [opened.sizes[axis] for axis in axes]
            limits.GRID_LAYERS.check(math.prod(sizes), file.place)
            for at in np.ndindex(*sizes):
                layer = _Layer(file, dict(zip(axes, at, strict=True)), options)
                blocks += _blocks(layer, layer.of(opened), wanted, averager, notes)
    return blocks


def _blocks(
    layer: _Layer,
    dataset: xr.Dataset,
    wanted: Collection[str] | None,
    averager: Averager,
    notes: list[str],
) -> Iterator[GridBlock]:
    options, path, site = layer.options, layer.file.place, _site_axis(dataset)
    variables = _variables(dataset, {"time", *([site] if site else "xy")}, options, wanted, path)
    if not variables:
        return
    if site:
        limits.VALUES.check(dataset.sizes[site] * dataset.sizes["time"], path)
    if BAND in dataset:
        line = band_timeline(dataset[BAND], path, options.step)
    else:
        line = cf_timeline(dataset, path, notes)
    check_calendar(line.stamps if line.bounds is None else line.bounds, path)
    preliminary = None
    if "expver" in dataset and (early := dataset["expver"].astype(int).to_numpy() != 1).any():
        preliminary = np.broadcast_to(early, dataset.sizes["time"])[None, line.steps]
        notes.append(f"{path}: some values are preliminary (ERA5T), and may be revised.")
    if site:
        on, size = None, None
        sites, locations = _points(dataset, site, options, path)
        easts = [(east + 180) % 360 - 180 for east, _ in locations.values()]
        longitude = float(np.median(easts)) if easts and np.isfinite(easts).all() else None
    else:
        lattice = Lattice.of(dataset, path)
        on, size = averager.footprint(lattice, path), lattice.size[0]
        sites, locations, longitude = on.zones, {}, averager.longitude
    stated = units.given_in(options)
    for name, own in variables.items():
        is_scaled = bool(re.match(r"\s*\d*\.\d+", stated.get(name, "")))
        listed = [codes for key, codes in options.missing_in.items() if column_key(key) == name]
        missing = [code for codes in (options.missing, *listed) for code in codes]
        is_water = units.is_rain(name) or name in map(column_key, options.totals or [])
        trace = options.trace if is_water else []
        coding = Coding.of(dataset[own], f"{path.name} {own}", missing, trace, is_scaled)
        if coding.remark and (note := f"{name} {coding.remark}.") not in notes:
            notes.append(note)
        within = partial(_chunks, layer, own, name, coding, line, averager, on)
        meaning, unit = Meaning.of(dataset[own], dataset, size), _unit(dataset[own])
        verdict = weigh(name, [Clue(HEADING, column_key(own), unit)], options, str(path))
        is_decided = options.totals is not None or isinstance(options, Feed)
        if meaning.is_water and not (is_decided or verdict.total):
            verdict = replace(verdict, total=True, evidence="its attributes")
        yield GridBlock(
            str(path),
            name,
            sites,
            line.days,
            partial(within, None),
            within=within,
            declared=unit,
            products=tuple(
                str(dataset.attrs[key])[:200] for key in _PRODUCT if key in dataset.attrs
            ),
            verdict=verdict,
            preliminary=preliminary,
            locations=locations,
            timeline=line,
            meaning=meaning,
            longitude=longitude,
        )


def _chunks(
    layer: _Layer,
    own: str,
    name: str,
    coding: Coding,
    line: Timeline,
    averager: Averager,
    on: Footprint | None,
    possible: Possible | None,
) -> Iterator[Chunk]:
    with open_grid(layer.file) as opened:
        data = Flagged.of(layer.of(opened), own)
        if on is None:
            values = data.read(lambda each: each.transpose(..., "time").to_numpy()[:, line.steps])
            yield slice(None), coding.in_range(values, name, averager.notes).weather(values), None
        else:
            yield from averager.chunks(data, replace(coding, possible=possible), line, on, name)


def _selected(dataset: xr.Dataset, options: WeatherOptions, path: Path) -> xr.Dataset:
    """Cut to what `where` asks for, without the axes that have one value."""
    if "time" not in dataset.variables:
        raise InputError(f"{path}: there is no time axis, only {listing(dataset.dims)}. Add one.")
    for axis, values in options.where.items():
        if axis not in dataset.dims:
            hint = suggestion(axis, map(str, dataset.dims))
            raise InputError(f"{path}: where names {axis!r}, which is no axis. {hint}")
        labels = [zone_id(label) for label in dataset[axis].to_numpy().astype(str)]
        keep = np.isin(list(map(zone_key, labels)), [zone_key(zone_id(each)) for each in values])
        if not keep.any():
            raise InputError(f"{path}: {axis} is never {listing(values)}, only {listing(labels)}.")
        dataset = dataset.isel({axis: keep})
    if "time" not in dataset.dims:
        dataset = dataset.set_coords("time").expand_dims("time")
    kept = {"time", "x", "y", _site_axis(dataset)}
    dataset = dataset.isel(
        {a: 0 for a, size in dataset.sizes.items() if size == 1 and a not in kept}
    )
    if dataset.sizes.get("x", 1) == dataset.sizes.get("y", 1) == 1 and not _site_axis(dataset):
        return dataset.isel(x=0, y=0, missing_dims="ignore").expand_dims("site")
    return dataset


def _site_axis(dataset: xr.Dataset) -> str | None:
    """The axis of a file that holds points, not a grid."""
    if "x" in dataset.variables and "y" in dataset.variables and "x" not in dataset.dims:
        shared = set(dataset["x"].dims) & set(dataset["y"].dims)
        if len(shared) == 1:
            return str(shared.pop())
    return next((axis for axis in _SITES if axis in dataset.dims), None)


def _variables(
    dataset: xr.Dataset,
    axes: set[str],
    options: WeatherOptions,
    wanted: Collection[str] | None,
    path: Path,
) -> dict[str, str]:
    """The file's name for each wanted variable on just these axes, by our name for it."""
    spread = {str(n): v for n, v in dataset.data_vars.items() if axes <= set(v.dims)}
    found = [n for n, v in spread.items() if set(v.dims) == axes and v.dtype.kind in "fiu"]
    found = [name for name in found if name not in ("x", "y")]
    if spread and not found:
        extra = sorted({str(axis) for each in spread.values() for axis in each.dims} - axes)
        raise InputError(
            f"{path}: the variables have the further axis {listing(extra)}. Choose one value of "
            "it, as in where = { level = 850 }."
        )
    about = {
        name for n in found for name in str(spread[n].attrs.get("ancillary_variables")).split()
    }
    measured = [n for n in found if n not in about and not is_flags(spread[n])] or found
    if options.variable and len(measured) == 1:
        name = column_key(options.variable)
        return {name: measured[0]} if wanted is None or name in wanted else {}
    if found == [BAND]:
        raise InputError(
            f'{path}: a raster does not say what it holds. Set variable, such as "rain".'
        )
    ours = {column_key(theirs): column_key(name) for name, theirs in options.columns.items()}
    named = {ours.get(column_key(name), column_key(name)): name for name in found}
    return {
        k: own for k, own in named.items() if (own in measured if wanted is None else k in wanted)
    }


def _points(
    dataset: xr.Dataset, axis: str, options: WeatherOptions, path: Path
) -> tuple[list[str], dict[str, tuple[float, float]]]:
    places = []
    if "x" in dataset.variables and "y" in dataset.variables:
        east, north = (dataset[each].to_numpy().ravel().tolist() for each in "xy")
        places = list(zip(east, north, strict=True))
    if options.zone:
        names = [options.zone] * dataset.sizes[axis]
    elif axis in dataset.coords:
        names = [zone_id(name.strip()) for name in dataset[axis].to_numpy().astype(str).tolist()]
    else:
        names = [point_name(*place) for place in places]
    sites = aliased(np.array(names, object), options.aliases).tolist()
    if len(set(sites)) != dataset.sizes[axis]:
        raise InputError(f"{path}: the points along {axis} lack ids of their own. Give each one.")
    return sites, dict(zip(sites, places, strict=False))


def _unit(data: xr.DataArray) -> str:
    """ECMWF's metres are for a day, unless they are said to be summed over a longer time."""
    unit = data.attrs.get("units", "")
    unit = str(unit[0] if isinstance(unit, tuple) else unit)
    averaged = data.attrs.get("GRIB_stepType") in ("avgad", "avgas")
    summed = "time: sum" in str(data.attrs.get("cell_methods")) and not averaged
    return "m/day" if unit == "m" and (averaged or data.name == "tp") and not summed else unit
