"""Zone shapes, and the joining of zones between files."""

import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.data import layouts
from hedgerow.data.cells import column_key, zone_key
from hedgerow.data.sources import ZoneSource
from hedgerow.data.tables import read_table
from hedgerow.errors import InputError, listing, suggestion

_SUGGESTIONS = 20


@dataclass(frozen=True)
class Region:
    """The zones of a study, to which those of each file are joined."""

    zones: list[str] = field(default_factory=list)
    owner: str = ""
    """Where `zones` came from."""
    names: dict[str, str] = field(default_factory=dict)
    """The name of each id that has one, from any file."""
    shapes: xr.DataArray | None = None
    closed: bool = False
    """Whether other zones are of no use."""

    def join(
        self, theirs: Sequence[str], names: Mapping[str, str], place: str, notes: list[str]
    ) -> dict[str, str]:
        """Our id for each of a file's that has one: by id, or where one side has only names by a
        name that is unique on both. Near misses are noted, and never joined."""
        ours = {zone_key(zone): zone for zone in self.zones}
        links = {zone: ours[zone_key(zone)] for zone in theirs if zone_key(zone) in ours}
        named = {zone_key(zone): zone_key(name) for zone, name in {**self.names, **names}.items()}
        by_name: dict[str, list[str]] = {}
        for key, zone in ours.items():
            by_name.setdefault(named.get(key, key), []).append(zone)
        pairs = []
        for zone in theirs:
            key = zone_key(zone)
            same = by_name.get(named.get(key, key), []) if zone not in links else []
            pairs += [(zone, own) for own in same if not {key, zone_key(own)} <= named.keys()]
        uses = (
            Counter(zone for zone, _ in pairs),
            Counter([*links.values(), *(o for _, o in pairs)]),
        )
        by_names = {zone: own for zone, own in pairs if uses[0][zone] == uses[1][own] == 1}
        if by_names:
            notes.append(f"{place}: joined {len(by_names)} zones to {self.owner} by their names.")
        links |= by_names

        lacking = sorted(set(self.zones) - set(links.values()))
        near = _near_misses([zone for zone in theirs if zone not in links], lacking, named)
        advice = f" If they are the same, add aliases = {{ {', '.join(near)} }}." if near else ""
        if self.closed and not links:
            raise InputError(
                f"{place}: none of its zones ({listing(theirs, 3)}) match those of {self.owner} "
                f"({listing(self.zones, 3)}). Use the same zone ids in both, or set aliases, "
                f"zone or stations.{advice}"
            )
        if near:
            notes.append(f"{place}: some zones nearly match those of {self.owner}.{advice}")
        return links


def _near_misses(theirs: list[str], ours: Collection[str], named: Mapping[str, str]) -> list[str]:
    """Suggested aliases. Codes are compared by their names, since 17001 is no kin of 17003."""
    words: dict[str, list[str]] = {}
    for zone in theirs:
        if not (word := named.get(zone_key(zone), zone_key(zone))).isdigit():
            words.setdefault(word, []).append(zone)
    found = []
    for zone in list(ours)[: 10 * _SUGGESTIONS]:
        word = named.get(zone_key(zone), zone_key(zone))
        near = get_close_matches(word, words, 1, 0.8)
        near = near or [other for other in words if len(other) > 4 and other in word][:1]
        found += [f'"{other}" = "{zone}"' for each in near for other in words[each]]
    return found[:_SUGGESTIONS]


def read_shapes(source: ZoneSource, notes: list[str]) -> xr.DataArray:
    """(zone,) shapely geometries in longitude and latitude. A zone's parts are joined."""
    import geopandas
    import shapely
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
    names = layouts.names_of(table.renamed({"name": source.name} if source.name else {}), zones)
    parts = pd.Series(shapes.make_valid().to_numpy()).groupby(zones)
    joined = parts.agg(lambda each: each.iloc[0] if len(each) == 1 else shapely.union_all(each))
    notes += table.notes
    attrs = {"place": place, "names": {z: name for z, name in names.items() if name != z}}
    return xr.DataArray(joined.to_numpy(), {"zone": joined.index.to_numpy(object)}, attrs=attrs)


def match_zones(data: xr.DataArray, zones: Sequence[str], owner: str) -> xr.DataArray:
    """The part of `data` that is about `zones`, in their order and spelling.

    `owner` names where `zones` came from. Raises an `InputError` where none match.
    """
    theirs = data["zone"].to_numpy().tolist()
    links = Region(list(zones), owner, closed=True).join(theirs, {}, data.attrs["place"], [])
    return linked(data, links, zones)


def linked(data: xr.DataArray, links: Mapping[str, str], zones: Sequence[str]) -> xr.DataArray:
    """`data` under our ids and in the order of `zones`, for the zones that `links` joins."""
    theirs = {ours: zone for zone, ours in links.items()}
    shared = [zone for zone in zones if zone in theirs]
    matched = data.sel(zone=[theirs[zone] for zone in shared])
    return matched.assign_coords(zone=np.array(shared, object))
