"""Zone shapes, and the joining of zones between files."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.data.cells import clean, zone_id, zone_key
from hedgerow.data.sources import ZoneSource
from hedgerow.errors import InputError, listing, suggestion


def read_shapes(source: ZoneSource) -> xr.DataArray:
    """(zone,) shapely geometries in longitude and latitude. A zone's parts are joined."""
    import geopandas
    from pyogrio.errors import DataLayerError, DataSourceError

    if isinstance(source.path, pd.DataFrame):
        place, shapes = "the zones GeoDataFrame", source.path.reset_index()
    else:
        place = str(source.path)
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                shapes = geopandas.read_file(source.path)
        except (DataSourceError, DataLayerError):
            shapes = None
    if not isinstance(shapes, geopandas.GeoDataFrame):
        raise InputError(f"{place}: no shapes can be read. Use GeoJSON, GeoPackage or a shapefile.")
    if source.id not in shapes:
        hint = suggestion(source.id, map(str, shapes.columns.drop(shapes.geometry.name)))
        raise InputError(
            f"{place}: the shapes have no property {source.id!r} for [zones] id. {hint}"
        )
    shapes = shapes[shapes[source.id].notna() & ~shapes.geometry.isna() & ~shapes.is_empty]
    if shapes.crs is not None:
        shapes = shapes.to_crs(4326)
    if not (np.abs(shapes.total_bounds) <= [360, 90, 360, 90]).all():
        raise InputError(
            f"{place}: the shapes are empty or not in degrees. Save them with their projection."
        )
    zones = [zone_id(clean(str(zone))) for zone in shapes[source.id]]
    parts = geopandas.GeoDataFrame({"zone": zones}, geometry=shapes.make_valid().to_numpy())
    joined = parts.dissolve("zone").geometry
    return xr.DataArray(
        joined.to_numpy(), {"zone": joined.index.to_numpy(object)}, attrs={"place": place}
    )


def match_zones(data: xr.DataArray, zones: Sequence[str], owner: str) -> xr.DataArray:
    """The part of `data` that is about `zones`, in their order and spelling.

    `owner` names where `zones` came from. Raises an `InputError` where none match.
    """
    theirs: dict[str, str] = {}
    for zone in data["zone"].to_numpy():
        if (other := theirs.setdefault(zone_key(zone), zone)) != zone:
            raise InputError(
                f"{data.attrs['place']}: {other!r} and {zone!r} name one zone. Keep one."
            )
    shared = [zone for zone in zones if zone_key(zone) in theirs]
    if not shared:
        raise InputError(
            f"{data.attrs['place']}: none of its zones ({listing(theirs.values(), 3)}) match "
            f"those of {owner} ({listing(zones, 3)}). Use the same zone ids in both."
        )
    matched = data.sel(zone=[theirs[zone_key(zone)] for zone in shared])
    return matched.assign_coords(zone=np.array(shared, object))
