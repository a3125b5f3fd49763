"""Open a gridded file lazily, with its axes under one set of names."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import xarray as xr

from hedgerow.errors import InputError

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_AXES = {
    "time": ("valid_time", "time", "date", "day", "t"),
    "x": ("longitude", "lon", "x"),
    "y": ("latitude", "lat", "y"),
}
BAND = "band_data"
"""What a raster's one variable is called until the study names it."""


def is_grid(path: Path) -> bool:
    if path.is_dir():
        return any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zmetadata"))
    return _magic(path) in (*_NETCDF, *_TIFF, b"GRIB")


@contextmanager
def open_grid(path: Path) -> Iterator[xr.Dataset]:
    """The file's variables on `time`, `y` and `x`, unpacked but with times still as numbers.

    A raster's bands are its `time`. The attribute `crs` is set for a grid that is not in degrees.
    """
    try:
        with warnings.catch_warnings(action="ignore"), _open(path) as dataset:
            yield _with_axes(dataset)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{path}: the grid cannot be read ({str(error)[:200]}). Download or save it again."
        ) from None


def _magic(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4)
    except OSError:
        return b""


def _open(path: Path) -> xr.Dataset:
    lazy: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
    if path.is_dir():
        _extra("zarr", path)
        return xr.open_dataset(path, engine="zarr", chunks=None, **lazy)
    if _magic(path) in _NETCDF:
        return xr.open_dataset(path, engine="netcdf4", **lazy)
    if _magic(path) not in _TIFF:
        raise InputError(f"{path}: this is not NetCDF, Zarr or GeoTIFF. Convert it to one of them.")
    raster = _extra("rioxarray", path).open_rasterio(path, mask_and_scale=True, cache=False)
    dataset: xr.Dataset = raster.rename(band="time").to_dataset(name=BAND)
    dataset[BAND].attrs["grid_mapping"] = "spatial_ref"
    dataset.set_close(raster.close)
    if raster.rio.crs is None:
        raster.close()
        raise InputError(f"{path}: the raster has no projection. Save it with one.")
    return dataset


def _extra(module: str, path: Path) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: reading this needs {module}. Install the `grids` extra."
        ) from None


def _with_axes(dataset: xr.Dataset) -> xr.Dataset:
    names = {str(name).lower(): name for name in dataset.variables}
    for axis, spellings in _AXES.items():
        found = [names[each] for each in spellings if each in names]
        # A projected grid has longitudes too, but as a table, not an axis.
        found = [n for n in found if n in dataset.dims] or [n for n in found if dataset[n].ndim < 2]
        if found and axis == "time":
            for each in dataset.variables.values():
                stored = each.encoding.get("preferred_chunks", {})
                each.encoding["time_chunk"] = stored.get(found[0], 1)
        if found and found[0] != axis and axis not in dataset.dims:
            dataset = dataset.drop_vars(axis, errors="ignore").rename({found[0]: axis})
        elif found and found[0] != axis:
            dataset = dataset.assign_coords({axis: dataset[found[0]].variable})
    mappings = {each.attrs.get("grid_mapping") for each in dataset.data_vars.values()}
    crs = None
    if mapping := next((name for name in mappings if name in dataset.variables), None):
        from pyproj import CRS

        projection = CRS.from_cf(dataset[mapping].attrs)
        if not projection.is_geographic or projection.is_derived:
            crs = projection.to_string()
    return dataset.assign_attrs(crs=crs)
