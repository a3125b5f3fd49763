"""Read the zones' shapes."""

import json
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow import limits
from hedgerow.data.study.sources import ZoneSource
from hedgerow.data.tables import layouts
from hedgerow.data.tables.cells import column_key
from hedgerow.data.tables.documents import check_document, parsing
from hedgerow.data.tables.formats.replies import is_json
from hedgerow.data.tables.packing import ZIP, check_zip, open_member, open_zip
from hedgerow.data.tables.table import read_table
from hedgerow.data.tables.text import opened, read_start
from hedgerow.errors import InputError, listing, suggestion


def read_shapes(source: ZoneSource, notes: list[str]) -> xr.DataArray:
    """(zone,) shapely geometries in longitude and latitude. A zone's parts are joined."""
    import geopandas
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import GEOSException

    if isinstance(source.path, pd.DataFrame):
        place, shapes = "the zones GeoDataFrame", source.path.reset_index()
    else:
        place = str(source.path)
        _check_size(source.path)
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                shapes = geopandas.read_file(source.path)
        except (DataSourceError, DataLayerError, GEOSException, RecursionError, ValueError):
            _check_nesting(source.path)
            shapes = None
    if not isinstance(shapes, geopandas.GeoDataFrame) or shapes.empty:
        raise InputError(f"{place}: no shapes can be read. Use GeoJSON, GeoPackage or a shapefile.")
    known = {column_key(str(c)): c for c in shapes.columns.drop(shapes.geometry.name)}
    asked = [*source.id, *source.where, *filter(None, [source.name])]
    for label in asked:
        if column_key(label) not in known:
            hint = suggestion(label, map(str, known.values()))
            raise InputError(f"{place}: the shapes have no property {label!r} for [zones]. {hint}")
    used = {key: known[key] for key in map(column_key, [*asked, "name"]) if key in known}
    table = read_table(pd.DataFrame(shapes[list(used.values())]).reset_index(drop=True), ())
    table = layouts.select(replace(table, place=place, row_word="feature"), source)
    usable = ~(shapes.is_empty | shapes.geometry.isna()).to_numpy()[table.frame.index]
    for label in source.id:
        usable &= table.text(column_key(label)) != ""
    if not usable.all():
        table.note(f"skipped {(~usable).sum()} features with no {listing(source.id)} or no shape")
    table = table.where(usable)
    shapes = shapes.iloc[table.frame.index]
    if shapes.crs is not None:
        shapes = shapes.to_crs(4326)
    if not (np.abs(shapes.total_bounds) <= [360, 90, 360, 90]).all():
        raise InputError(
            f"{place}: the shapes are empty or not in degrees. Save them with their projection."
        )
    zones = layouts.aliased(layouts.zones_from(table, source.id, source), source.aliases)
    limits.ZONES.check(len(set(zones)), place)
    table = table.renamed({"name": source.name} if source.name else {})
    names = layouts.names_of(table, zones)
    each = pd.Series(table.text("name") if names else "", zones).groupby(level=0).nunique()
    parts = pd.Series(shapes.make_valid().to_numpy()).groupby(zones)
    joined = parts.agg(lambda each: each.iloc[0] if len(each) == 1 else shapely.union_all(each))
    notes += table.notes
    attrs: dict[str, object] = {
        "place": place,
        "names": {z: name for z, name in names.items() if name != z},
    }
    attrs["merged"] = set(each.index[each > 1])  # No one part's name is that of the whole.
    return xr.DataArray(joined.to_numpy(), {"zone": joined.index.to_numpy(object)}, attrs=attrs)


def _check_size(path: Path) -> None:
    """GDAL unpacks a file by itself and without a limit, so a compressed one is tried first."""
    if path.is_dir():
        return
    with opened(path) as stream:
        if not stream.seekable():
            _read_through(stream)
        elif stream.read(4) == ZIP:
            with open_zip(stream, path) as archive:
                check_zip(archive, limits.UNPACKED_BYTES, path)
                for name in archive.namelist():
                    with open_member(archive, name, limits.UNPACKED_BYTES, path) as member:
                        _read_through(member)


def _read_through(stream: BinaryIO) -> None:
    while stream.read(1 << 20):
        pass


def _check_nesting(path: Path) -> None:
    """Name the limit, if that is why a file of JSON could not be read."""
    if path.is_file() and is_json(head := read_start(path, 1 << 20).decode(errors="ignore")):
        with suppress(json.JSONDecodeError):
            with parsing(path):
                content = json.loads(head)
            check_document(content, path)
