import pickle
from collections import defaultdict, namedtuple
from datetime import UTC, date, datetime
from decimal import Decimal
from hashlib import sha256

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from geopandas import GeoDataFrame

import hedgerow
from hedgerow.data.storage.fingerprints import fingerprint, input_checksums, installed
from hedgerow.data.storage.stage_cache import StageCache
from hedgerow.models.arrays import by_reading
from hedgerow.models.pricing.premium import Pricing
from tests.support import DESIGNS, small_study

WEATHER = np.random.default_rng(0).normal(size=(3, 4, 5))


def test_text_is_marked_as_in_stored_registries():
    pieces = [b"tuple", b"1", b"str", b"'terms'"]
    framed = b"".join(len(piece).to_bytes(8) + piece for piece in pieces)
    assert fingerprint("terms") == sha256(framed).hexdigest()


@pytest.mark.parametrize(
    "layout", [np.asfortranarray, by_reading, lambda x: x.repeat(2, 1)[:, ::2]]
)
def test_the_order_in_memory_does_not_count(layout):
    assert fingerprint(xr.DataArray(layout(WEATHER))) == fingerprint(xr.DataArray(WEATHER))


def test_the_last_bit_of_every_cell_counts_and_so_do_shape_and_type():
    others = [WEATHER, WEATHER.reshape(4, 3, 5), WEATHER.view(np.int64), WEATHER[:0]]
    for cell in np.ndindex(WEATHER.shape):
        others.append(WEATHER.copy())
        others[-1][cell] = np.nextafter(WEATHER[cell], np.inf)
    others += [np.array([1]).astype(f"datetime64[{unit}]") for unit in "DM"]
    assert len(set(map(fingerprint, others))) == len(others)


def table(values, dtype=None, **keys):
    return pd.DataFrame({"x": pd.Series(values, dtype=dtype)}, **keys)


def noted(frame, **attrs):
    frame.attrs.update(attrs)
    return frame


def long_array(middle):
    values = np.zeros(2001)
    values[1000] = middle
    return values


def labelled():
    array = xr.DataArray([1.0, 2.0], {"zone": ["a", "b"]}, name="rain")
    data, packed = array.to_dataset(), array.copy()
    packed.encoding["scale_factor"] = 0.1
    noted_axis = array.assign_coords(zone=array["zone"].assign_attrs(kind="county"))
    arrays = [array, array.rename("snow"), array.assign_attrs(unit="mm"), packed, noted_axis]
    sets = [data.assign_attrs(normals=each) for each in ("1", "2", long_array(0), long_array(1))]
    return [*arrays, *sets, data, data.set_coords("rain"), noted_axis.to_dataset()]


def columns():
    days = pd.to_datetime(["2020-01-01", "2020-01-02"]).tz_localize("UTC")
    kinds = [["a", "b"], ["b", "a"], ["a", "b", "c"]]
    return [
        *(table([1, 2], dtype) for dtype in ("int64", "Int64", "int64[pyarrow]", "f4", object)),
        *(table([2**53 + k, None], "Int64") for k in (0, 1)),
        *(table([first, 1], "Int64") for first in (0, None)),
        *(table(["a", "b"], pd.CategoricalDtype(k, o)) for k in kinds for o in (True, False)),
        *(table(days.tz_convert(zone)) for zone in ("UTC", "Asia/Kolkata", "Europe/London")),
        *(table(pd.period_range("2020", periods=2, freq=step)) for step in "MD"),
        *(table(text, "string") for text in (["a", None], [None, "a"], ["a", "<NA>"])),
        *(table([True, last], "boolean") for last in (False, None)),
        *(table(pd.interval_range(0, 2, closed=side)) for side in ("left", "right")),
    ]


def cells():
    held = [1, 1.0, True, "1", b"1", Decimal(1), None, np.nan, pd.NA, date(2020, 1, 1)]
    held += [datetime(2020, 1, 1), datetime(2020, 1, 1, tzinfo=UTC), long_array(0), long_array(1)]
    held += [shapely.Point(0, 0), shapely.Point(0, 1e-17), shapely.Point(0, 0).wkb]
    return [table([each, "text"], object) for each in held]


def frames():
    plain, points = table([1, 2]), [shapely.Point(0, 0), shapely.Point(1, 1)]
    two = pd.DataFrame({"a": points, "b": points[::-1]})
    return [
        plain,
        noted(plain.copy(), unit="mm"),
        plain.rename_axis(columns="month"),
        plain.rename_axis("year"),
        *(plain.set_axis(pd.MultiIndex.from_arrays([[2**53 + k, 0], [0.5, 1]])) for k in (0, 1)),
        *(GeoDataFrame(two, geometry=name, crs=crs) for name in "ab" for crs in (4326, 3857, None)),
    ]


def masked():
    return [np.ones(2), *(np.ma.array(np.ones(2), mask=mask) for mask in ([0, 1], [1, 0], False))]


def settings():
    return [
        Pricing(),
        Pricing(loading=0.0),
        Pricing(loading=0.1),
        Pricing().model_copy(update={"unlisted": 1}),
    ]


@pytest.mark.parametrize("kind", [labelled, columns, cells, frames, masked, settings])
def test_all_that_a_value_holds_counts_and_nothing_else(kind):
    marks = list(map(fingerprint, kind()))
    assert len(set(marks)) == len(marks)
    assert [fingerprint(pickle.loads(pickle.dumps(each))) for each in kind()] == marks


class Secretive:
    def __repr__(self):
        return "always the same"


def holding_itself():
    loop = []
    loop.append(loop)
    return loop


@pytest.mark.parametrize(
    "value",
    [
        *(type("Mine", (base,), {})() for base in (str, float, list, dict, pd.DataFrame, Pricing)),
        np.ones(2).view(type("Mine", (np.ndarray,), {})),
        namedtuple("Mine", "a")(1),
        defaultdict(int),
        table([Secretive()]),
        noted(table([1]), source=Secretive()),
        xr.Dataset(attrs={"source": Secretive()}),
        holding_itself(),
    ],
    ids=lambda value: type(value).__name__,
)
def test_an_unknown_type_has_no_key(value):
    assert StageCache().key("fit", {"within": [value]}) is None


def test_a_frame_with_unknown_objects_is_read_afresh_each_time(home):
    class Zone:
        def __init__(self, name):
            self.name = name

        def __repr__(self):
            return "a zone"

        def __str__(self):
            return self.name

    study = small_study(design=DESIGNS[0], zones=None, backtest={"first_test_year": 2024})
    weather = study["weather"]["path"]
    names = weather["zone"].tolist()
    weather["zone"] = list(map(Zone, names))
    before = hedgerow.run(study).burn
    for cell, name in zip(weather["zone"], reversed(names), strict=True):
        cell.name = name
    after = hedgerow.run(study).burn
    assert after.equals(hedgerow.run(study, cache=False).burn)
    assert not after.equals(before)


@pytest.mark.parametrize(
    ("named", "changed"),
    [
        ("zones.shp", "zones.Prj"),
        ("zones.dbf", "ZONES.shp"),
        ("zones.tab", "zones.dat"),
        ("zones.gpkg", "zones.gpkg-wal"),
        ("rain.tif", "rain.tfw"),
        ("rain.tif", "rain.tif.msk"),
        ("rain.tif", "rain.tif.aux.xml"),
    ],
)
def test_a_file_counts_with_those_that_are_read_with_it(tmp_path, named, changed):
    (tmp_path / named).write_text("main")
    settings, seen = {"hidden": [({"path": tmp_path / named},)]}, set()
    for name, text in (("zones.toml", "a"), ("rain.csv", "a"), (changed, "a"), (changed, "b")):
        (tmp_path / name).write_text(text)
        seen.add(fingerprint(input_checksums(settings)))
    assert len(seen) == 3


def test_a_folder_counts_with_the_folders_that_it_links_to(tmp_path):
    store, chunks = tmp_path / "rain.zarr", tmp_path / "chunks"
    store.mkdir()
    chunks.mkdir()
    (store / "rain").symlink_to(chunks)
    (chunks / "0").write_text("a")
    assert list(input_checksums(store)) == [str(store / "rain" / "0")]


def test_a_file_that_points_to_others_has_no_key(tmp_path):
    (tmp_path / "zones.vrt").write_text("<OGRVRTDataSource/>")
    assert StageCache().key("inputs", input_checksums(tmp_path / "zones.vrt")) is None


def test_every_installed_library_counts(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    record, keys = tmp_path / "empty", set()
    record.mkdir()
    for name in ("reader-1.0.dist-info", "reader-1.1.dist-info", "removed"):
        record = record.rename(tmp_path / name)
        installed.cache_clear()
        keys.add(StageCache().key("inputs"))
    assert len(keys) == 3
