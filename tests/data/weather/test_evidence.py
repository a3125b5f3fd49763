"""What a column means is taken from all that its file says, and is never assumed in silence."""

import json

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow import InputError
from tests.data.support import boxes, long, phase_study, rainy
from tests.data.tables.advice import as_advised

DAILY = rainy("2000-01-01", "2001-12-31", ("a",))
RAIN = DAILY["a"].to_numpy()
JULY = DAILY.loc["2001-07", "a"]
SEASON = {"start": "07-01", "end": "07-31"}
WARM = np.random.default_rng(1).normal(25, 3, RAIN.size).round(1)


def panel(tmp_path, above="", keys=None, study=None, **columns):
    rows = pd.DataFrame({"zone": "a", "date": DAILY.index} | columns)
    (path := tmp_path / "w.csv").write_text(above + rows.to_csv(index=False), encoding="utf-8")
    weather = {"path": path, **(keys or {})}
    return hedgerow.read_panel({"weather": weather, "season": SEASON} | (study or {}))


def july(found, name):
    return found["weather"].sel(zone="a", year=2001, reading=f"{name}_m07").item()


def notes(found):
    return " ".join(found.attrs["notes"])


TOTALS = {
    "a title's unit": ("Daily rainfall in inches\n", {"rain": RAIN / 25.4}),
    "a title's words": ("Precipitation (cm)\n", {"p": RAIN / 10}),
    "a title of two variables": (
        "Temperature (°F) and precipitation (in)\n",
        {"prcp": RAIN / 25.4, "tmax": WARM * 1.8 + 32},
    ),
    "a title about snow": ("Snow in cm\nElevation in m\n", {"rain": RAIN, "snow": 0}),
    "a title of earlier units": ("In inches until 1974, and converted to mm\n", {"rain": RAIN}),
    "a gauge's fineness": ("Tipping bucket (0.1 mm per tip)\n", {"rain (mm)": RAIN}),
    "two brackets": ("", {"rain_gauge (mm)": RAIN, "RAIN (AUT)(mm)": RAIN}),
    "a unit after a comma": ("Daily rainfall, inches\n", {"rain": RAIN / 25.4}),
    "a Spanish title": ("Lluvia diaria en pulgadas\n", {"lluvia": RAIN / 25.4}),
    "square brackets": ("# rain: daily total [in]\n", {"rain": RAIN / 25.4}),
    "metres": ("# units: m\n", {"tp": RAIN / 1000}),
    "a gauge's height and size": ("Rain gauge of 8 inches, height (m)\n", {"rain": RAIN}),
    "a line of units": ("Units: inches\n", {"rain": RAIN / 25.4}),
    "a legend": ("X1 = rainfall in inches\nX2 = temperature\n", {"x1": RAIN / 25.4, "x2": WARM}),
    "a legend that beats a name": ("RH: Daily rain in 0.1 mm\n", {"rh": (10 * RAIN).round()}),
    "a column of units": ("", {"rain": RAIN / 25.4, "tmax": WARM, "unit": "in"}),
    "its own column of units": ("", {"rain": RAIN / 10, "rain_unit": "cm"}),
    "a longer name": ("", {"rfe_filled": RAIN}),
    "a copy of the rain": ("", {"gauge_b": RAIN, "rain": RAIN}),
    "another record of rain": ("", {"sat": RAIN, "rain": RAIN[::-1]}),
    "a heading beside a title": ("Rain in inches\n", {"rain (mm)": RAIN, "prcp": RAIN / 25.4}),
}


@pytest.mark.parametrize("case", TOTALS)
def test_a_total_in_mm_follows_from_any_clue(tmp_path, case):
    above, columns = TOTALS[case]
    found = panel(tmp_path, above, **columns)
    assert july(found, next(iter(columns)).split()[0]) == pytest.approx(JULY.sum())
    if "tmax" in columns:
        assert july(found, "tmax") == pytest.approx(WARM[DAILY.index.isin(JULY.index)].mean())


@pytest.mark.parametrize(
    ("above", "name"),
    [("", "rain_hours"), ("", "precip_anomaly"), ("DR = rain duration\n", "dr"), ("", "rain_30d")],
)
def test_what_is_about_rain_but_is_none_stays_a_mean_with_a_note(tmp_path, above, name):
    for beside in ({}, {"rain": RAIN}):
        found = panel(tmp_path, above, **{name: RAIN}, **beside)
        assert july(found, name) == pytest.approx(JULY.mean())
        assert f"nothing shows whether {name} adds up" in notes(found)


def test_every_assumed_mean_is_named_and_the_advice_ends_the_note(tmp_path):
    columns = {"rain": RAIN, "tmax": WARM} | {f"v{k}": WARM for k in range(8)}
    said = notes(panel(tmp_path, **columns))
    assert " or ".join(f"v{k}" for k in range(8)) in said and "tmax" not in said
    assert 'If the mean is right, set totals = ["rain"]' in said
    assert not notes(panel(tmp_path, keys={"totals": ["rain"]}, **columns))


@pytest.mark.parametrize(
    ("above", "columns", "key"),
    [
        ("Rain in inches\n", {"rain (mm)": RAIN / 25.4}, "units"),
        ("", {"rain_mm": RAIN / 25.4, "unit": "in"}, "units"),
        ("PR = air pressure in hPa\n", {"pr": RAIN}, "totals"),
        ("", {"rain (%)": RAIN}, "totals"),
    ],
)
def test_a_conflict_is_refused_with_the_line_to_add(tmp_path, above, columns, key):
    keys = as_advised(lambda: panel(tmp_path, above, **columns), key)
    found = panel(tmp_path, above, keys, **columns)
    assert july(found, next(iter(columns)).split()[0]) == pytest.approx(JULY.sum())


def test_a_title_s_tenths_are_refused_for_values_with_decimals(tmp_path):
    with pytest.raises(InputError, match="its values have decimals"):
        panel(tmp_path, "Rain, measured in 0.1 mm\n", rain=RAIN)


def test_a_unit_in_a_name_stays_a_label_under_a_title_that_agrees(tmp_path):
    assert july(panel(tmp_path, "Rain in inches\n", rain_in=RAIN), "rain_in") == pytest.approx(
        JULY.sum()
    )


def test_agera5_s_names_are_recognised_for_agronomy(tmp_path):
    columns = {
        "Precipitation_Flux": RAIN,
        "Temperature_Air_2m_Max_24h": WARM + 278.15,
        "Temperature_Air_2m_Min_Night_Time": WARM + 268.15,
        "Solar_Radiation_Flux (J m-2 d-1)": 2e7,
    }
    study = {"agronomy": {"readings": ["heat"]}}
    found = panel(tmp_path, study=study, **columns)
    assert list(json.loads(found.attrs["roles"])) == ["rain", "tmax", "tmin", "radiation"]
    plain = panel(tmp_path, study=study, rain=RAIN, tmax=WARM + 5, tmin=WARM - 5)
    assert july(found, "heat") == pytest.approx(july(plain, "heat")) and july(plain, "heat") > 0


def test_auto_says_when_it_goes_without_agronomy(tmp_path):
    losses = pd.DataFrame({"zone": "a", "year": [2000, 2001], "loss": [1, 2]})
    study = {"losses": losses, "design": {"method": "auto"}}
    assert "name it in [agronomy]" in notes(panel(tmp_path, study=study, rain=RAIN, x=WARM))
    assert "name it in [agronomy]" not in notes(panel(tmp_path, study=study, rain=RAIN, tmax=WARM))


def test_a_season_s_column_is_never_given_to_its_months():
    wide = pd.DataFrame({"zone": "a", "year": [2000, 2001], "JUN": 1, "JUL": 2, "Jun-Jul": [3, 4]})
    repeated = pd.DataFrame({"zone": "a", "year": 2001, "month": [6, 7, 8], "Jun-Jul": 4})
    for rows in (wide, repeated):
        source = {"path": rows, "variable": "rain", "variables": ["Jun-Jul"]}

        def read(source=source, **keys):
            return hedgerow.read_panel({"weather": source | keys, "season": SEASON})["weather"]

        found = read(**as_advised(read, "step"))
        assert found.sel(year=2001).to_series().to_dict() == {("a", "jun_jul_season"): 4}


def test_a_month_zero_is_no_month_unless_the_months_could_count_from_it():
    def read(numbers):
        rows = pd.DataFrame({"zone": "a", "year": [2001]} | {f"rain{n}": 10 + n for n in numbers})
        return hedgerow.read_panel({"weather": rows, "season": SEASON})

    assert july(read([0, 5, 6, 7]), "rain") == july(read(range(1, 14)), "rain") == 17
    with pytest.raises(InputError, match="no column 'month'"):
        read(range(12))


def test_shapes_that_match_no_zone_are_named():
    yields = pd.DataFrame({"zone": "a", "year": [2000, 2001], "yield": 1})
    zones = boxes(a=(0, 0, 1, 1), Morbi=(1, 0, 2, 1))
    found = hedgerow.read_panel(phase_study(long(DAILY), yields=yields, zones=zones))
    assert "1 of its 2 shapes match no zone" in notes(found) and "Morbi" in notes(found)


def test_a_legend_s_code_for_a_gap_is_never_a_trace(tmp_path):
    gap = np.where(DAILY.index == "2001-07-04", -999, RAIN)
    for above in ("Missing = -999. Below 0.1 mm is 0\n", "Dry: less than 0.1 mm. Missing: -999\n"):
        assert np.isnan(july(panel(tmp_path, above, rain=gap), "rain"))
    traces = panel(tmp_path, "-1 stands for less than 0.05 mm\n", rain=np.where(RAIN, RAIN, -1))
    assert july(traces, "rain") == pytest.approx(JULY.sum())


def test_rain_that_seems_to_be_in_metres_gets_a_note(tmp_path):
    assert 'units = { "tp" = "m" }' in notes(panel(tmp_path, tp=RAIN / 1000))
