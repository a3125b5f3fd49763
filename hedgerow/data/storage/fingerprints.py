"""Fingerprints of settings, of data in memory and of this code, by which stages are cached."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
import xxhash
from pydantic import BaseModel

from hedgerow.data.storage.checksums import checksum
from hedgerow.version import __version__

_NUMERICAL = ("clarabel", "cvxpy", "highspy", "numba", "numpy", "pandas", "scikit-learn", "scipy")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


def fingerprint(*values: Any) -> str:
    """Equal for equal content. A path counts by its name; see `input_checksums` for its content."""
    digest = hashlib.sha256()
    for piece in _pieces(values):
        digest.update(len(piece).to_bytes(8))
        digest.update(piece)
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


def _condensed(values: np.ndarray) -> Any:
    """A panel's numbers as 128 bits. SHA-256 on each fold's would take as long as its regression."""
    if values.dtype.kind != "f" or values.ndim < 2:
        return values
    digest = xxhash.xxh3_128()
    for row in values:
        digest.update(np.ascontiguousarray(row).data)
    return values.shape, values.dtype.str, digest.digest()


def _pieces(value: Any) -> Iterator[bytes]:
    if value is None or isinstance(value, (str, int, float, range, Path, np.generic)):
        yield from (type(value).__name__.encode(), repr(value).encode())
        return
    yield type(value).__name__.encode()
    if isinstance(value, BaseModel):
        yield from _pieces({key: vars(value)[key] for key in type(value).model_fields})
    elif is_dataclass(value):
        yield from _pieces({field.name: getattr(value, field.name) for field in fields(value)})
    elif isinstance(value, xr.DataArray):
        yield from _pieces([value.variable, dict(value.coords.variables)])
    elif isinstance(value, xr.Dataset):
        yield from _pieces([dict(value.variables), value.attrs])
    elif isinstance(value, xr.Variable):
        yield from _pieces([value.dims, _condensed(value.to_numpy()), value.attrs])
    elif isinstance(value, pd.DataFrame):
        columns = [(name, _compact(column)) for name, column in value.items()]
        index = value.index.to_frame().to_numpy()
        yield from _pieces(
            [columns, index, list(value.index.names), str(getattr(value, "crs", ""))]
        )
    elif isinstance(value, np.ndarray):
        yield repr((value.shape, value.dtype)).encode()
        if value.dtype != object:
            yield value.tobytes()
        else:
            cells = value.ravel().tolist()
            shaped = np.flatnonzero(shapely.is_geometry(value.ravel()))
            for position, wkb in zip(shaped, shapely.to_wkb(value.ravel()[shaped]), strict=True):
                cells[position] = wkb
            yield repr(cells).encode()
    elif isinstance(value, Mapping | list | tuple):
        yield b"%d" % len(value)
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _pieces(item)
    elif isinstance(value, bytes):
        yield value
    else:
        raise TypeError(f"cannot fingerprint {type(value)}")
