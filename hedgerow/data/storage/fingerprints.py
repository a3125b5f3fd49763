"""Fingerprints of settings, of data in memory and of this code, by which stages are cached."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pydantic import BaseModel
from xxhash import xxh3_128_digest

from hedgerow.data.storage.checksums import checksum
from hedgerow.version import __version__

_NUMERICAL = ("clarabel", "cvxpy", "highspy", "numba", "numpy", "pandas", "scikit-learn", "scipy")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


def fingerprint(*values: Any) -> str:
    """Equal for equal content. A path counts by its name; see `input_checksums` for its content."""
    digest = hashlib.sha256()

    def add(piece: bytes) -> None:
        digest.update(len(piece).to_bytes(8) + piece)

    _feed(values, add)
    return digest.hexdigest()


@cache
def code_version() -> str:
    """The release, and a checksum of every file of the package and of the libraries' versions."""
    package = Path(__file__).parents[2]
    files = sorted(f for f in package.rglob("*") if f.is_file() and "__pycache__" not in f.parts)
    content = [(file.relative_to(package).as_posix(), file.read_bytes()) for file in files]
    return f"{__version__}+{fingerprint(content, [metadata.version(n) for n in _NUMERICAL])[:16]}"


def input_checksums(settings: Any, key: str = "") -> dict[str, str]:
    """The SHA-256 of every file, and the fingerprint of every DataFrame, that settings name."""
    if isinstance(settings, pd.DataFrame):
        return {f"DataFrame at {key}": fingerprint(settings)}
    if isinstance(settings, Path):
        return {str(file): checksum(file) for file in _files(settings)}
    parts: Any = ()
    if isinstance(settings, BaseModel | list):
        parts = settings if isinstance(settings, BaseModel) else enumerate(settings)
    return {
        name: digest
        for step, part in parts
        for name, digest in input_checksums(part, f"{key}.{step}".lstrip(".")).items()
    }


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    parts = _SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    beside = [path.with_suffix(spelling) for part in parts for spelling in (part, part.upper())]
    return [path, *(file for file in [*beside, Path(f"{path}.aux.xml")] if file.is_file())]


def _compact(column: pd.Series) -> list[np.ndarray]:
    """Text as codes and its distinct values, which are far fewer than its cells."""
    if not isinstance(column.dtype, pd.StringDtype):
        return [column.to_numpy()]
    codes, distinct = pd.factorize(column)
    return [codes, distinct.to_numpy(object)]


def _feed(value: Any, add: Callable[[bytes], None]) -> None:
    """Hand the value's content to `add`, piece by piece."""
    add(type(value).__name__.encode())
    if value is None or isinstance(value, (str, int, float, range, Path, np.generic)):
        add(repr(value).encode())
    elif isinstance(value, list | tuple | Mapping):
        add(b"%d" % len(value))
        for item in value if isinstance(value, list | tuple) else value.items():
            _feed(item, add)
    elif isinstance(value, np.ndarray):
        add(repr((value.shape, value.dtype.descr)).encode())
        add(_cells(value))
    elif isinstance(value, bytes):
        add(value)
    else:
        _feed(_parts(value), add)


def _parts(value: Any) -> Any:
    if isinstance(value, xr.Variable):
        return [value.dims, value.to_numpy(), value.attrs]
    if isinstance(value, BaseModel):
        return {key: vars(value)[key] for key in type(value).model_fields}
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, xr.DataArray):
        return [value.variable, dict(value.coords.variables)]
    if isinstance(value, xr.Dataset):
        return [dict(value.variables), value.attrs]
    if isinstance(value, pd.DataFrame):
        columns = [(name, _compact(column)) for name, column in value.items()]
        index = value.index.to_frame().to_numpy()
        return [columns, index, list(value.index.names), str(getattr(value, "crs", ""))]
    raise TypeError(f"cannot fingerprint {type(value)}")


def _cells(values: np.ndarray) -> bytes:
    """Numbers go in as 128 bits: SHA-256 on each fold's would take as long as its regression."""
    if values.dtype != object:
        in_order = values.transpose(2, 0, 1) if values.ndim == 3 else values  # As a panel's lie.
        return xxh3_128_digest(np.ascontiguousarray(in_order).reshape(-1).view(np.uint8).data)
    cells = values.ravel().tolist()
    shaped = np.flatnonzero(shapely.is_geometry(values.ravel()))
    for position, wkb in zip(shaped, shapely.to_wkb(values.ravel()[shaped]), strict=True):
        cells[position] = wkb
    return repr(cells).encode()
