"""Every kind of source settles as it was studied, and no normal sees a test year."""

import shutil

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import hedgerow
from hedgerow.data.study.sources import WeatherSource
from hedgerow.data.study.study_file import StudyFile
from hedgerow.data.weather.for_contract import contract_weather
from hedgerow.models.weather.readings import WeatherSpec
from hedgerow.pipelines.ingest.inputs import Inputs
from tests.data.support import boxes, grid, long, phase_study, rainy, reading
from tests.support import ROOT, small_study

RAIN = rainy()
GAPPY = RAIN.copy()
GAPPY.loc["2003-07-04":"2003-07-05", "a"] = np.nan
ZONES = boxes(a=(-1.2, 50.3, 0.9, 52.2), b=(1.1, 52.6, 1.11, 52.61))


def csv(rows, folder, name="rain.csv"):
    rows.to_csv(folder / name, index=False)
    return folder / name


def netcdf(folder):
    rain = grid(last="2011-12-31", units="cm")
    rain[:, :, :2] = rain.loc["2003-07-04", 51.25, 0.25] = np.nan
    rain.to_netcdf(folder / "rain.nc")
    return {"path": folder / "rain.nc"}


def stations(method):
    rows = long(GAPPY.set_axis(["s1", "s2"], axis=1), site="station")
    rows = rows.assign(lat=51.2, lon=np.where(rows["station"] == "s1", 0, 0.5))
    return lambda folder: {"path": csv(rows, folder), "stations": method, "max_km": 400}


def messy(folder):
    rows = (
        long(GAPPY.fillna(-7) / 10, "RR", "Name")
        .assign(kind="obs")
        .replace({"Name": {"a": "Alpha"}})
    )
    rows.to_csv(folder / "r.txt", sep=";", decimal=",", index=False)
    keys = {"columns": {"zone": "Name", "rain": "RR"}, "where": {"kind": "obs"}, "missing": [-0.7]}
    return keys | {
        "path": folder / "r.txt",
        "units": {"rain": "cm"},
        "aliases": {"alpha": "a"},
        "fill": "normal",
    }


SOURCES = {
    "grid": netcdf,
    "nearest station": stations("nearest"),
    "inverse distance": stations("inverse-distance"),
    "messy and filled": messy,
    "wide with a fallback": lambda folder: [
        {"path": csv(GAPPY.reset_index(), folder, "gauge.csv"), "wide": "zone", "variable": "rain"},
        {"path": csv(long(RAIN + 1), folder, "satellite.csv"), "fallback": True},
    ],
}


@pytest.mark.parametrize("kind", SOURCES)
def test_settle_reproduces_burn_from_the_contract_and_bare_files(tmp_path, kind):
    (inputs := tmp_path / "inputs").mkdir()
    phase = {"variable": "rain", "anomaly": "spi", "strike": 2.5, "exit": -3}
    result = hedgerow.run(phase_study(SOURCES[kind](inputs), phase, zones=ZONES))
    contract = hedgerow.Contract.model_validate_json(result.contracts["sheet"].model_dump_json())
    files = sorted(shutil.move(inputs, tmp_path / "moved").iterdir(), reverse=True)
    paid = hedgerow.settle(contract, files)
    assert (paid["payout"] > 0).sum() == 24
    assert (
        paid[["zone", "year", "payout"]].values.tolist()
        == result.burn[["zone", "year", "payout"]].values.tolist()
    )
    weather = contract_weather([WeatherSource(path=file) for file in files], contract.weather, [])
    helped = weather["substituted"].sel(zone="a").to_series()
    assert helped[helped].index.tolist() == [2003]
    assert len(contract.weather.model_dump_json()) < 2500


def spec_of(study):
    return WeatherSpec.model_validate_json(hedgerow.read_panel(study).attrs["weather_spec"])


def read_again(spec, *files):
    return contract_weather([WeatherSource(path=file) for file in files], spec, [])


def test_files_that_look_alike_are_told_apart_by_name_or_refused(tmp_path):
    files = [
        csv((RAIN + k).reset_index(), tmp_path, f"{name}.csv")
        for k, name in enumerate(["rain", "heat"])
    ]
    spec = spec_of(phase_study([{"path": f, "wide": "zone", "variable": f.stem} for f in files]))
    both = read_again(spec, *files[::-1])
    assert both.sel(zone="a", year=2001, reading="rain_m06") == pytest.approx(
        RAIN.loc["2001-06", "a"].sum()
    )
    assert read_again(spec.only(["heat_m06"]), *files).equals(both.sel(reading=["heat_m06"]))
    with pytest.raises(
        hedgerow.InputError, match=r"rain from rain\.csv or its heat from heat\.csv"
    ):
        read_again(spec, files[0].rename(tmp_path / "new.csv"), files[1])


def test_settlement_takes_one_season_in_the_plain_form_but_no_other_unit_or_step(tmp_path):
    spec = spec_of(
        phase_study({"path": long(RAIN / 25.4, "rain (in)", "gauge"), "columns": {"zone": "gauge"}})
    )
    season = RAIN["2005-06":"2005-08"]
    read = read_again(spec, long(season, "rain (mm)")).sel(reading="sheet: phase 1", year=2005)
    assert read.values.tolist() == pytest.approx(season.sum().tolist())
    with pytest.raises(hedgerow.InputError, match="unit of rain is unstated"):
        read_again(spec, long(season))
    with pytest.raises(hedgerow.InputError, match="step of rain is one month"):
        read_again(spec, long(season.resample("MS").sum(), "rain (mm)"))


def test_settlement_refuses_another_grid_but_takes_a_cut_of_the_same(tmp_path):
    rain = grid(last="2001-12-31")
    cuts = {"all": rain, "cut": rain[400:, ::-1, 1:], "coarse": rain[:, ::2, ::2]}
    for name, data in cuts.items():
        data.to_netcdf(tmp_path / name)
    spec = spec_of(phase_study({"path": tmp_path / "all"}, zones=ZONES))
    assert read_again(spec, tmp_path / "cut").equals(
        read_again(spec, tmp_path / "all").sel(year=[2001])
    )
    with pytest.raises(hedgerow.InputError, match="the same product"):
        read_again(spec, tmp_path / "coarse")


def test_fill_rules_by_hand():
    rain = GAPPY.copy()
    rain.loc["2004-07-01":"2004-07-04", "a"] = rain.loc["2005-08-31", "a"] = np.nan
    known = rain.loc["2003-06":"2003-08", "a"]
    normal = reading({"path": long(rain), "fill": "normal", "reference": [2006, 2011]}).loc["a"]
    july = RAIN.loc["2006":, "a"][lambda days: days.index.month == 7].mean()
    assert normal[2003] == pytest.approx(known.sum() + 2 * july)
    lined = reading({"path": long(rain, "heat"), "fill": "interpolate"}, {"variable": "heat"}).loc[
        "a"
    ]
    assert lined[2003] == pytest.approx(known.interpolate().mean())
    # One gap is too long, and the other season has not ended.
    assert normal[[2004, 2005]].isna().all()
    assert lined[[2004, 2005]].isna().all()
    assert np.isnan(reading({"path": long(rain), "fill": "interpolate"}).loc["a", 2003])
    assert np.isnan(
        reading({"path": long(rain), "fill": "normal", "max_filled": 0.01}).loc["a", 2003]
    )


def anomaly_study(weather, **backtest):
    phase = {"variable": "rain_mm", "anomaly": "standard", "pays": "below"}
    design = {"name": "sheet", "method": "phases", "phase": [phase]}
    return small_study(
        weather={"path": weather, "fill": "normal"}, design=design, backtest=backtest
    )


@pytest.mark.parametrize("backtest", [{"first_test_year": 2013}, {}])
def test_spoiling_test_years_changes_no_normal_and_no_earlier_contract(backtest):
    weather = small_study()["weather"]["path"].query("not (year == 2001 and month == 7)")
    spoiled = weather.assign(rain_mm=weather["rain_mm"] * np.where(weather["year"] >= 2013, 3, 1))
    runs = [
        hedgerow.run(anomaly_study(rows, refit_every=0, **backtest)) for rows in (weather, spoiled)
    ]
    first, second = (run.fold_contracts["sheet"] for run in runs)
    assert first == second
    (spec,) = (contract.weather for contract in first.values())
    assert spec.normals["sheet: phase 1"].years == spec.fill_normals["rain_mm"].years
    assert spec.fill_normals["rain_mm"].years == (1993, 2012 if backtest else 2011)
    assert runs[0].contracts["sheet"].weather.fill_normals["rain_mm"].years == (1993, 2024)
    assert runs[0].backtest["payout"].sum() > runs[1].backtest["payout"].sum()


def test_a_reference_may_not_reach_a_test_year():
    study = anomaly_study(small_study()["weather"]["path"], first_test_year=2013)
    study["weather"]["reference"] = [1993, 2013]
    with pytest.raises(hedgerow.InputError, match="End it by 2012"):
        hedgerow.read_panel(study)
    study["weather"]["reference"] = [1980, 1995]
    with pytest.raises(hedgerow.InputError, match="3 reference seasons"):
        hedgerow.read_panel(study)


def test_a_phase_designs_readings_change_no_other_design():
    alone = small_study(design={"name": "baseline", "method": "quantile-regression"})
    sheets = [anomaly_study(None)["design"] | {"name": name} for name in ("one", "two")]
    study = alone | {"design": [alone["design"], *sheets]}
    private = hedgerow.read_panel(study)["private"].to_series()
    assert private[private].index.tolist() == ["one: phase 1", "two: phase 1"]
    beside = hedgerow.run(study).backtest.query("design == 'baseline'")
    assert_frame_equal(beside, hedgerow.run(alone).backtest)


def test_check_reports_coverage_units_and_breaks():
    study = small_study()
    weather = study["weather"]["path"].query("year != 2000")
    moved = (weather["zone"] == "SIM-02") & (weather["year"] >= 2010)
    weather = weather.assign(tmax_c=weather["tmax_c"] + 9 * moved)
    study["weather"] = {"path": weather.rename(columns={"rain_mm": "rain (cm)"})}
    said = hedgerow.check(study)
    assert "rain: a total by month in mm (the file says cm)" in said
    assert "124 values in 1993-2024 (96% complete)" in said
    assert "tmax_c_m07 breaks in 1 of the zones, such as SIM-02 in 2010" in said
    assert "breaks" not in hedgerow.check(small_study())


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("example", "files", "zones"),
    [
        ("india-gujarat", ["india/imd_tmax_daily.nc", "india/icrisat_rain_monthly.csv"], 18),
        ("marsabit-rain", ["kenya/marsabit_chirps_daily.csv.gz"], 58),
        ("marsabit-forage", ["kenya/marsabit_modis_ndvi_8day.csv.gz"], 57),
    ],
)
def test_the_examples_run_and_settle_on_the_untouched_files(example, files, zones):
    result = hedgerow.run(ROOT / "examples" / f"{example}.toml")
    name, contract = list(result.contracts.items())[-1]
    paid = hedgerow.settle(contract, [ROOT.parent / "shared/data" / file for file in files])
    assert paid["payout"].tolist() == result.burn["payout"][result.burn["design"] == name].tolist()
    assert paid.query("payout > 0")["zone"].nunique() == len(contract.covered_zones) == zones
    by_year = paid.groupby("year")["payout"].mean()
    # Gujarat's worst drought on record, and the Horn of Africa's of 2010-11.
    assert (1987 if example == "india-gujarat" else 2011) in by_year.nlargest(3).index


def test_a_climate_model_is_read_on_its_own_grid(tmp_path):
    fine = grid(last="2011-12-31")
    fine.to_netcdf(tmp_path / "rain.nc")
    model = (0 * fine + 2).coarsen(dict.fromkeys(fine.dims[1:], 2)).mean().assign_attrs(fine.attrs)
    model.rename(fine.name).to_netcdf(tmp_path / "model.nc")
    climate = [{"name": "flat", "path": tmp_path / "model.nc"}]
    keys = phase_study(
        weather={"path": tmp_path / "rain.nc"}, zones={"path": ZONES}, climate=climate
    )
    study = StudyFile(keys).study()
    inputs = Inputs.read(study)
    july = inputs.climates.modelled["flat"].readings(inputs.panel).sel(reading="rain_m07")
    assert july.to_numpy() == pytest.approx(62)


def test_rain_under_any_name_is_checked_as_rain(caplog):
    table = long(rainy(), "mvua (mm)")
    phase = {"variable": "mvua", "strike": 140, "exit": 50}
    with pytest.raises(hedgerow.InputError, match=r'If it does, add totals = \["mvua"\]'):
        hedgerow.run(phase_study(table, phase))
    averaged = hedgerow.run(phase_study({"path": table, "totals": []}, phase)).summary
    assert "pays in every fitted season" in " ".join(averaged["designs"]["sheet"]["warnings"])

    result = hedgerow.run(phase_study({"path": table, "totals": ["mvua"]}, phase))
    assert not result.summary["notes"]
    contract, day = result.contracts["sheet"], table["date"] == "2005-07-01"
    with pytest.raises(hedgerow.InputError, match="mvua is -5 mm for a on 2005-07-01"):
        hedgerow.settle(contract, table.assign(**{"mvua (mm)": table["mvua (mm)"].mask(day, -5)}))
    hedgerow.settle(
        contract, table[["date", "zone"]].assign(mvua=table["mvua (mm)"].mask(day, 9999))
    )
    assert "which is a code. It is read as missing" in caplog.text
    assert "is taken to be in mm" in caplog.text
