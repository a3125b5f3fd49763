"""Reading looks neither at test seasons nor at data that a design does not use."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from geopandas import GeoDataFrame, points_from_xy

import hedgerow
from hedgerow.data.study.study_file import Study
from hedgerow.data.weather.record import temperature_for
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.ingest.panel import spec_of
from tests.data.support import boxes, long, phase_study, rainy, reading

WINTER = {"season": {"start": "10-01", "end": "02-29"}}
NAME = "sheet: phase 1"


def months(**changes):
    """100 mm in every month, but for those named like m200401."""
    dates = pd.date_range("2000-01-01", "2011-12-01", freq="MS")
    rain = [changes.get(f"m{day:%Y%m}", 100.0) for day in dates]
    return pd.DataFrame({"zone": "a", "date": dates, "rain": rain})


@pytest.mark.parametrize("other", ["m200411", "m200407", "m200307", "m200302"])
def test_a_code_is_not_judged_by_what_lies_outside_its_winter(other):
    for rows in (months(m200401=999), months(m200401=999, **{other: 600})):
        assert np.isnan(reading(rows, **WINTER).loc["a", 2004])


def test_a_code_is_judged_by_its_whole_winter_however_the_files_are_split(tmp_path):
    rows = months(m200310=600, m200401=999)
    for year, own in rows.groupby(rows["date"].dt.year):
        own.to_csv(tmp_path / f"{year}.csv", index=False)
    assert reading(str(tmp_path / "*.csv"), **WINTER).loc["a", 2004] == 1899
    phase = {"variable": "rain", "strike": 1000, "exit": 2000, "max_payout": 100}
    terms = hedgerow.run(phase_study(rows, phase, **WINTER)).contracts["sheet"]
    alone = rows.query("'2003-10' <= date < '2004-03'")
    assert hedgerow.settle(terms, alone)["payout"].item() == pytest.approx(89.9)


def test_a_winter_of_two_months_is_judged_with_the_months_before_it():
    read = reading(months(m200401=999, m200412=600), season={"start": "12-01", "end": "01-31"})
    assert np.isnan(read.loc["a", 2004])


def without(keys, unseen):
    """A fold's way to read, and its readings of the other seasons."""
    panel = Inputs.read(Study.parse(keys, "the test")).panel_without(unseen)
    return spec_of(panel), panel["weather"].sel(reading=NAME).drop_sel(year=list(unseen))


def coast(path, empty):
    """Three of four cells are sea, but in the first year the `empty` ones have no value."""
    time = pd.date_range("2000-01-01", "2011-12-01", freq="MS")
    cells = np.tile([50.0, np.nan, np.nan, np.nan], (time.size, 1))
    cells[:12] = np.where(np.isin(range(4), empty), np.nan, 50.0)
    coords = {"time": time, "lat": [0.25, 0.75], "lon": [0.25, 0.75]}
    xr.DataArray(cells.reshape(-1, 2, 2), coords, name="rain").to_netcdf(path)
    losses = pd.DataFrame({"zone": "a", "year": range(2000, 2012), "loss": range(12)})
    return phase_study(str(path), zones=boxes(a=(0, 0, 1, 1)), losses=losses)


@pytest.mark.parametrize("first_year", [[], [3], [0, 1, 2, 3]])
def test_a_folds_usual_cover_owes_nothing_to_a_tested_first_year(tmp_path, first_year):
    plain, spoilt = coast(tmp_path / "a.nc", [1, 2, 3]), coast(tmp_path / "b.nc", first_year)
    spec, read = without(spoilt, range(2000, 2001))
    assert spec == without(plain, range(2000, 2001))[0]
    assert read.sel(year=slice(2001, None)).values.ravel().tolist() == [150] * 11


def test_a_fold_settles_a_grid_as_its_backtest_did(tmp_path):
    keys = coast(tmp_path / "a.nc", [2, 3])
    keys["design"]["phase"] = [{"variable": "rain", "strike": 200, "exit": 100, "max_payout": 100}]
    result = hedgerow.run(
        keys | {"backtest": {"validation": "leave-years-out", "min_years": 5, "refit_every": 4}}
    )
    covers = {
        start: each.weather.sources[0].cells.usual_cover["rain"]["a"]
        for start, each in result.fold_contracts["sheet"].items()
    }
    assert covers == pytest.approx({2000: 0.25, 2004: 0.5, 2008: 0.5}, abs=1e-3)
    paid = hedgerow.settle(result.fold_contracts["sheet"][2000], tmp_path / "a.nc")["payout"]
    assert paid.tolist() == result.backtest["payout"].tolist() == [50] * 12


def test_a_seasons_one_value_is_not_in_its_own_folds_normal():
    phase = {"variable": "rain", "anomaly": "percent", "pays": "below", "frequency": 0.4}
    rows = pd.DataFrame({"zone": "a", "year": range(2000, 2012), "rain": [90.0, 110] * 6})
    rows.loc[10:, "rain"] = 700.0
    spec, _ = without(phase_study({"path": rows, "step": "season"}, phase), range(2010, 2012))
    assert spec.normals[NAME].zones == {"a": [100]}


def stations(rows):
    east = {"heat only": 0.0, "near": 0.1, "far": 0.2}
    places = pd.DataFrame({"station": east.keys(), "longitude": east.values(), "latitude": 9})
    shapes = GeoDataFrame({"zone": ["a"]}, geometry=points_from_xy([0], [9]), crs=4326)
    source = {"path": rows, "stations": "inverse-distance", "neighbours": 2, "locations": places}
    return phase_study(source, zones=shapes)


def test_a_station_that_measures_something_else_displaces_no_rain_gauge():
    rain = long(rainy(zones=("near", "far")), site="station")
    heat = long(20 + rainy(zones=("heat only",)) / 10, "tmax", "station")
    both = pd.concat([rain, heat])
    alone, beside = (hedgerow.run(stations(x)).contracts["sheet"] for x in (rain, both))
    assert (beside.weather, beside.zones) == (alone.weather, alone.zones)

    keys = stations(both)
    hot = {"variable": "tmax", "strike": 20, "exit": 21, "max_payout": 50}
    keys["design"]["phase"] = [*keys["design"]["phase"], hot]
    result = hedgerow.run(keys)
    paid = hedgerow.settle(result.contracts["sheet"], both)["payout"]
    assert paid.tolist() == result.burn["payout"].tolist()
    assert len(paid) == 12


def test_an_unused_column_stops_no_sheet():
    rain = long(rainy())
    green = long(rainy("2010-01-01", zones=("a", "c")) / 200, "ndvi")
    by_zone = {"statistic": "days-above", "threshold": {"a": 5, "b": 6}}
    alone, beside = (
        reading({"path": rows, "fill": "normal"}, by_zone).loc[["a", "b"]]
        for rows in (rain, rain.merge(green, how="outer"))
    )
    pd.testing.assert_frame_equal(alone, beside)


def test_warming_is_found_from_a_temperature_that_is_read():
    rows = long(10 + rainy() / 10, "tmin").assign(tmax=30.0)
    phase = {"variable": "tmax", "pays": "above", "frequency": 0.4}
    panel = hedgerow.read_panel(phase_study(rows, phase))
    own = temperature_for(panel["temperatures"], spec_of(panel).only([NAME]))["temperature"]
    assert (own == 30).all()
    assert own.attrs["degree"] == '{"tmax": 1.0}'


def test_a_second_highest_temperature_is_warmed_too():
    rows = long(20 + rainy() / 10, "t2m_max").assign(tmax=30.0)
    panel = hedgerow.read_panel(
        phase_study(rows, {"variable": "tmax", "pays": "above", "frequency": 0.4})
    )
    assert (panel["per_degree"].sel(reading=NAME) == 1).all()
    assert (panel["temperatures"].sel(thermometer="tmax") == 30).all()
