"""A number in single precision is read as the decimal that it stands for."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from hedgerow.data.crops.outcomes import read_yields
from hedgerow.data.study.sources import YieldSource
from hedgerow.data.tables.precision import widened
from tests.data.support import boxes, grid, series

HEAT = [31.7, 28.3, 36.1]
DAYS = pd.date_range("2000-01-01", periods=3)


def test_each_value_becomes_its_shortest_decimal():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=5000) * 10.0 ** rng.integers(-6, 12, 5000)).astype(np.float32)
    values = np.append(values, np.float32([0, np.nan, np.inf, 31.7])).reshape(4, -1).T
    np.testing.assert_array_equal(widened(values), values.astype(str).astype(float))
    assert widened(np.array(HEAT, ">f4")).tolist() == HEAT


COLUMNS = {
    "plain": lambda values: values,
    "half": lambda values: values.astype("float16"),
    "nullable": lambda values: values.astype("Float32"),
    "arrow": lambda values: values.astype(pd.ArrowDtype(pa.float32())),
    "sparse": lambda values: values.astype(pd.SparseDtype("float32")),
    "category": lambda values: values.astype("category"),
    "objects": lambda values: pd.Series(list(values.to_numpy()), dtype=object),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_in_a_dataframe(kind):
    column = COLUMNS[kind](pd.Series([*HEAT, np.nan], dtype="float32"))
    rows = pd.DataFrame({"zone": "a", "date": pd.date_range("2000", periods=4), "tmax": column})
    assert series(rows)["tmax"]["a"].tolist() == HEAT
    yields = pd.DataFrame({"zone": "a", "year": range(2000, 2004), "yield": column})
    assert read_yields(YieldSource(path=yields), []).values.ravel()[:3].tolist() == HEAT


@pytest.mark.parametrize("kind", ["plain", "nullable", "category"])
def test_in_parquet(tmp_path, kind):
    column = COLUMNS[kind](pd.Series(HEAT, dtype="float32"))
    pd.DataFrame({"zone": "a", "date": DAYS, "tmax": column}).to_parquet(tmp_path / "w.parquet")
    assert series(tmp_path / "w.parquet")["tmax"]["a"].tolist() == HEAT


@pytest.mark.parametrize("at_points", [False, True])
@pytest.mark.parametrize(("unit", "zero"), [("degC", 0), ("K", 273.15)])
@pytest.mark.parametrize(
    "encoding",
    [
        {"dtype": "float32"},
        {"dtype": "int16", "scale_factor": np.float32(0.01), "_FillValue": -1},
        {"dtype": "int32", "scale_factor": float(np.float32(0.01)), "_FillValue": -1},
        {"dtype": "int16", "scale_factor": 0.01, "add_offset": 0.1, "_FillValue": -1},
    ],
)
def test_in_netcdf(tmp_path, encoding, unit, zero, at_points):
    heat = grid(last="2000-01-03", units=unit).rename("tmax")
    heat[:] = np.array(HEAT)[:, None, None] + zero
    if at_points:
        heat = heat.isel(lat=0, lon=0, drop=True).expand_dims(zone=["a"])
    heat.to_netcdf(tmp_path / "w.nc", encoding={"tmax": encoding})
    assert series(tmp_path / "w.nc", boxes(a=(0, 51, 1.2, 52)))["tmax"]["a"].tolist() == HEAT
