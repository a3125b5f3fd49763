"""Fingerprints of settings, of data and of this code, by which stages are cached.

A value is known by its very type, never by a base class, and then all that it holds counts.
Anything else has no fingerprint, so nothing that rests on it is cached.
"""

import hashlib
import platform
import sys
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from types import MappingProxyType, NoneType
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pandas.api.extensions import ExtensionArray
from pydantic import BaseModel
from xxhash import xxh3_128_digest

from hedgerow.data.storage.checksums import checksum
from hedgerow.data.storage.input_files import FileFinder
from hedgerow.data.storage.user_objects import is_from, is_stock_estimator
from hedgerow.version import __version__

Add = Callable[[bytes], None]
_NUMERICAL = ("clarabel", "cvxpy", "highspy", "numba", "numpy", "pandas", "scikit-learn", "scipy")
# The repr of each of these gives its type and all of its value.
_WRITTEN_OUT = {NoneType, bool, int, float, complex, str, bytes, range, Decimal, date, timedelta}
_WRITTEN_OUT |= {type(Path()), type(pd.NA), type(pd.NaT), pd.Period, pd.Timedelta}


class UnknownTypeError(TypeError):
    """Its content cannot all be seen, or it is a user's code, which may read anything."""

    def __init__(self, kind: object) -> None:
        super().__init__(f"cannot fingerprint {kind}")


class Unchecked(str):
    """Stands where no checksum covers an input. It has no fingerprint, so no key can hold it."""


def fingerprint(*values: Any) -> str:
    """Equal only for equal content. A path counts by its name; `input_checksums` has its content.

    Raises an `UnknownTypeError` where any part is of a type that is not known here.
    """
    digest = hashlib.sha256()

    def add(piece: bytes) -> None:
        digest.update(len(piece).to_bytes(8) + piece)

    try:
        _feed(values, add)
    except RecursionError:
        raise UnknownTypeError("a value that holds itself") from None
    return digest.hexdigest()


@cache
def code_version() -> str:
    """The release, and a checksum of every file of the package and of the libraries' versions."""
    package = Path(__file__).parents[2]
    files = sorted(f for f in package.rglob("*") if f.is_file() and "__pycache__" not in f.parts)
    content = [(file.relative_to(package).as_posix(), file.read_bytes()) for file in files]
    return f"{__version__}+{fingerprint(content, [metadata.version(n) for n in _NUMERICAL])[:16]}"


@cache
def installed() -> str:
    """A fingerprint of Python, and of every installed library's version.

    Any library may have a part in reading a file or in writing one. Versions are taken from the
    names of their records, since opening hundreds of those would slow every start.
    """
    # Importing setuptools puts its private copies on the path.
    folders = [Path(each) for each in sys.path if Path(each).name != "_vendor"]
    records = [record for folder in folders for record in sorted(folder.glob("*-*.*-info"))]
    records += sorted(Path(sys.prefix, "conda-meta").glob("*.json"))
    libraries = list(dict.fromkeys(record.name for record in records))
    return fingerprint(sys.version, platform.machine(), libraries)


def input_checksums(settings: Any) -> dict[str, str]:
    """The SHA-256 of every file, and the fingerprint of every DataFrame, that settings name."""
    sums: dict[str, str] = {}
    files_of = FileFinder()
    for key, data in _inputs(settings, ""):
        if isinstance(data, Path):
            sums |= {str(file): _of_file(file) for file in files_of(data)}
        else:
            sums[f"DataFrame at {key}"] = _of_frame(data)
    return sums


def _inputs(value: Any, key: str) -> Iterator[tuple[str, Path | pd.DataFrame]]:
    parts: Any = ()
    if isinstance(value, Path | pd.DataFrame):
        yield key, value
    elif isinstance(value, BaseModel):
        parts = value
    elif isinstance(value, Mapping):
        parts = value.items()
    elif isinstance(value, list | tuple | set | frozenset):
        parts = enumerate(value)
    elif is_dataclass(value) and is_from("hedgerow", value):
        parts = ((field.name, getattr(value, field.name)) for field in fields(value))
    for step, part in parts:
        yield from _inputs(part, f"{key}.{step}".lstrip("."))


def _of_frame(frame: pd.DataFrame) -> str:
    try:
        return fingerprint(frame)
    except UnknownTypeError:
        return Unchecked("none: it holds objects of an unknown type")


def _of_file(file: Path) -> str:
    """A virtual layer only points to other files."""
    return Unchecked(checksum(file)) if file.suffix.lower() == ".vrt" else checksum(file)


def _feed(value: Any, add: Add) -> None:
    """Hand the value's type and content to `add`, piece by piece."""
    kind = type(value)
    add(f"{kind.__module__}.{kind.__qualname__}".removeprefix("builtins.").encode())
    if kind is bytes:
        add(value)
    elif kind in _WRITTEN_OUT:
        add(repr(value).encode())
    elif kind in (list, tuple, dict):
        add(b"%d" % len(value))
        for item in value.items() if kind is dict else value:
            _feed(item, add)
    elif kind is np.ndarray:
        _feed_array(value, add)
    else:
        _feed(_parts(value), add)


def _feed_array(values: np.ndarray, add: Add) -> None:
    """Numbers go in as 128 bits: SHA-256 on each fold's would take as long as its regression."""
    add(f"{values.shape} {values.dtype!r}".encode())
    if not values.dtype.hasobject:
        in_order = values.transpose(2, 0, 1) if values.ndim == 3 else values  # As a panel's lie.
        add(xxh3_128_digest(np.ascontiguousarray(in_order).reshape(-1).view(np.uint8).data))
        return
    cells = values.ravel().tolist()
    if set(map(type, cells)) <= _WRITTEN_OUT:
        add(repr(cells).encode())
    else:
        _feed(cells, add)


def _parts(value: Any) -> Any:
    """All that a value holds, in simpler types."""
    kind = type(value)
    if kind in _PARTS:
        return _PARTS[kind](value)
    if is_from("hedgerow", value):
        if isinstance(value, BaseModel):
            hidden = value.__pydantic_extra__, value.__pydantic_private__
            return _state(value), sorted(value.model_fields_set), hidden
        if is_dataclass(value):
            return {f.name: getattr(value, f.name) for f in fields(value)} | _state(value)
        if isinstance(value, tuple):
            return list(value)
    elif isinstance(value, np.generic) and kind.__module__ == "numpy":
        return np.asarray(value)
    elif isinstance(value, shapely.Geometry) and is_from("shapely", value):
        return shapely.to_wkb(value, include_srid=True)
    elif isinstance(value, pd.Index) and kind.__module__.startswith("pandas"):
        return list(value.names), [_values(value.get_level_values(k)) for k in range(value.nlevels)]
    elif isinstance(value, ExtensionArray) and kind.__module__.startswith("pandas"):
        return str(value.dtype), _extension_cells(value)
    elif is_from("geopandas", value):
        if isinstance(value, pd.DataFrame):
            return _frame(value), value.active_geometry_name
        if isinstance(value, ExtensionArray):
            return np.asarray(value), value.crs and value.crs.to_wkt()
    elif is_stock_estimator(value):
        return vars(value)
    raise UnknownTypeError(kind)


def _state(value: Any) -> dict[str, Any]:
    """An object's attributes, but for those that it works out from the others and keeps."""
    kept = _cached_properties(type(value))  # type: ignore[arg-type]
    return {key: item for key, item in getattr(value, "__dict__", {}).items() if key not in kept}


@cache
def _cached_properties(kind: type) -> set[str]:
    members = (member for base in kind.__mro__ for member in vars(base).items())
    return {name for name, member in members if isinstance(member, cached_property)}


def _frame(frame: pd.DataFrame) -> Any:
    return frame.columns, frame.index, [_values(each) for _, each in frame.items()], frame.attrs


def _values(column: pd.Series | pd.Index) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _extension_cells(cells: Any) -> Any:
    if isinstance(cells, pd.Categorical):
        return cells.codes, cells.categories, cells.ordered
    if isinstance(cells, pd.arrays.DatetimeArray) and cells.tz is not None:
        return np.asarray(cells.tz_convert(None)), np.asarray(cells.tz_localize(None))
    if (plain := getattr(cells.dtype, "numpy_dtype", None)) is not None and plain.kind in "biuf":
        return cells.isna(), cells.to_numpy(plain, na_value=plain.type(0).item())
    try:  # Text and dates have far fewer distinct values than cells.
        codes, distinct = cells.factorize()
    except (NotImplementedError, TypeError):
        raise UnknownTypeError(cells.dtype) from None
    return codes, np.asarray(distinct, object)


def _variable(variable: xr.Variable) -> Any:
    return variable.dims, variable.data, variable.attrs, variable.encoding


def _moment(moment: datetime | time) -> Any:
    return moment.isoformat(), str(moment.tzinfo), moment.fold


_PARTS: dict[type, Callable[[Any], Any]] = {
    set: lambda items: sorted(map(fingerprint, items)),
    frozenset: lambda items: sorted(map(fingerprint, items)),
    OrderedDict: dict,
    MappingProxyType: dict,
    datetime: _moment,
    time: _moment,
    pd.Timestamp: _moment,
    pd.Interval: lambda span: (span.left, span.right, span.closed),
    np.ma.MaskedArray: lambda array: (array.data, np.ma.getmaskarray(array), array.fill_value),
    pd.DataFrame: _frame,
    pd.Series: lambda column: (column.name, column.index, _values(column), column.attrs),
    xr.Variable: _variable,
    xr.IndexVariable: _variable,
    xr.DataArray: lambda array: (array.name, array.variable, dict(array.coords.variables)),
    xr.Dataset: lambda data: (dict(data.variables), list(data.coords), data.attrs, data.encoding),
}
