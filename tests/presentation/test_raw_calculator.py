"""The calculator on raw weather, recomputed by LibreOffice, against `settle`."""

import shutil
import subprocess
from functools import cache

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow.pipelines.evaluation.samples import costliest_year
from hedgerow.presentation.workbook import workbook
from hedgerow.presentation.workbook.raw import weather_sheets
from tests.pipelines import sheet_support
from tests.pipelines.sheet_support import YEARS, ZONES, by_zone
from tests.presentation.test_workbook import FIRST_ROW, NOT_SETTLED, content_of, opened, shown

DERIVED = ["et0", "vpd", "heat_33", "frost_22", "soil_water", "water_deficit", "water_excess"]
DERIVED += ["water_stress"]
DRY_SPELLS = ["dry_days_3", "dry_heat_3", "dry_heat_1"]
STEPS = {"day": "D", "month": "MS", "8-day": None}
CASES = [
    "periods",
    "runs reached",
    "dekads",
    "sown by day",
    "ranked",
    "rolling",
    *STEPS,
    "one zone",
]
UNTOUCHED = ["ranked", "rolling", "month", "one zone"]
LEAP, PLAIN = 2015, 2016
"""Seasons with and without a 29 February."""


@cache
def measured(step):
    """Daily weather has what Penman-Monteith needs, and the others only temperatures and rain."""
    days = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1] + 1}-12-31", freq=STEPS[step] or "D")
    days = days if STEPS[step] else days[days.day_of_year % 8 == 1]
    rows = pd.MultiIndex.from_product([ZONES, days], names=["zone", "date"]).to_frame(index=False)
    rng, size = np.random.default_rng(3), len(rows)
    length = {"day": 1, "month": 30, "8-day": 8}[step]
    rows["rain"] = rng.gamma(0.5 + length / 15, 9 * length / (1 + length / 8), size).round(1)
    rows["tmax"] = rng.normal(32, 3, size).round(1)
    rows["tmin"] = (rows["tmax"] - rng.uniform(5, 14, size)).round(1)
    if step == "day":
        rows["rh"], rows["srad"] = rng.integers(30, 95, size), rng.uniform(8, 28, size).round(1)
        rows["wind"] = rng.uniform(0.5, 5, size).round(1)
    return rows


@cache
def on_derived(step):
    window = {"start": "12-01", "end": "03-31"}
    phases = [{"variable": name} for name in DERIVED]
    phases += [{"variable": name, "start": "11-01"} for name in DRY_SPELLS if step == "day"]
    phases += [{"variable": "water_balance", "anomaly": "spei"}]
    phases += [
        {"variable": "tmax", "standardised": True, "per": "dekad" if step == "day" else None}
    ]
    phases += [{"variable": "rain", "statistic": "wrsi", "crop": sheet_support.CROP}]
    terms = {"pays": "above", "frequency": 0.8, "max_payout": 10}
    design = {"name": step, "method": "phases", "phase": [window | p | terms for p in phases]}
    units = {"rain": "mm", "tmax": "C", "tmin": "C"}
    units |= {"srad": "MJ/m2", "wind": "m/s"} if step == "day" else {}
    keys = sheet_support.study([design], measured(step), units=units)
    keys["agronomy"] = {"latitude": by_zone(12, -31), "elevation": 900, "recharge_months": 2}
    return hedgerow.run(keys | {"agronomy": keys["agronomy"] | {"soil_mm": by_zone(150, 40)}})


@cache
def case(name):
    """The contract, its weather and its workbook."""
    design = "sown" if name == "one zone" else name
    result = on_derived(name) if name in STEPS else sheet_support.result()
    contract, burn = result.contracts[design], result.burn.query("design == @design")
    with pytest.MonkeyPatch.context() as patch:
        if name == "one zone":
            patch.setattr(weather_sheets, "MOST_CELLS", 0)
        content = workbook(contract, burn, result.panel, result.sample_weather.get(design))
    return contract, measured(name) if name in STEPS else sheet_support.weather(), content


def as_written(name):
    return opened(case(name)[2], values=True)


def other_season(name):
    """It has a 29 February only if the season that the workbook opens on has none."""
    contract, frame, _ = case(name)
    result = on_derived(name) if name in STEPS else sheet_support.result()
    opening = costliest_year(result.burn[result.burn["design"] == contract.design])
    return (PLAIN if opening % 4 == 3 else LEAP), frame


def typed_in(name, year, frame, zone=None):
    """As a user would: the year, and then each zone's weather from the first date down."""
    contract, _, content = case(name)
    edited = opened(content)
    edited["Season"].cell(FIRST_ROW, 2).value = year
    if zone:
        edited["Season"].cell(FIRST_ROW + 1, 2).value = zone
    (sheet,) = (each for each in edited if each.title.startswith("Weather"))
    first = f"{year}-09-01" if contract.weather.derived else f"{year}-11-01"
    columns = [cell.value.split(" ")[0] for cell in sheet[FIRST_ROW - 1][2:] if cell.value]
    rows = {
        z: iter(own[columns].to_numpy()) for z, own in frame[frame["date"] >= first].groupby("zone")
    }
    for label, _, *cells in sheet.iter_rows(min_row=FIRST_ROW):
        for cell, value in zip(cells, next(rows[zone or label.value]), strict=False):
            cell.value = None if np.isnan(value) else value
    return edited


def with_a_gap(frame, year):
    day = frame["date"][frame["date"] >= f"{year}-12-01"].min()
    gappy = frame.copy()
    gappy.loc[(frame["zone"] == ZONES[0]) & (frame["date"] == day), ["rain", "tmax"]] = np.nan
    return gappy


def recalculate(folder):
    """By name, the workbooks of a folder as LibreOffice works them out."""
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice (soffice) to recalculate the workbooks")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    command = ["soffice", profile, *convert, *folder.glob("*.xlsx")]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return lambda name: opened((folder / "out" / f"{name}.xlsx").read_bytes(), values=True)


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    for name in CASES:
        year, frame = other_season(name)
        if name in UNTOUCHED:  # openpyxl keeps no cached value.
            opened(case(name)[2]).save(folder / f"{name} untouched.xlsx")
        zone = ZONES[1] if name == "one zone" else None
        typed_in(name, year, with_a_gap(frame, year), zone).save(folder / f"{name} typed.xlsx")
    return recalculate(folder)


def settled(contract, frame, year):
    paid = hedgerow.settle(contract, frame, year=year).set_index("zone")["payout"]
    return {z: pytest.approx(paid[z], abs=1e-6) if z in paid else NOT_SETTLED for z in ZONES}


@pytest.mark.parametrize("name", UNTOUCHED)
def test_it_opens_on_a_past_season_with_every_cell_as_recomputed(recalculated, name):
    (contract, frame, _), fresh = case(name), recalculated(f"{name} untouched")
    sheets = as_written(name)
    year = sheets["Season"].cell(FIRST_ROW, 2).value
    assert shown(fresh["Calculator"]) == settled(contract, frame, year)
    for sheet in sheets:
        ours, theirs = (
            {k: v for k, v in content_of(s).items() if v != ""} for s in (sheet, fresh[sheet.title])
        )
        near = {k: pytest.approx(v, abs=1e-6) if type(v) is float else v for k, v in ours.items()}
        assert theirs == near, sheet.title


@pytest.mark.parametrize("name", CASES)
def test_typed_weather_pays_what_settle_does_and_a_gap_is_not_settled(recalculated, name):
    (year, frame), sheets = other_season(name), recalculated(f"{name} typed")
    found, wanted = (
        shown(sheets["Calculator"]),
        settled(case(name)[0], with_a_gap(frame, year), year),
    )
    assert wanted[ZONES[0]] == NOT_SETTLED
    if name == "one zone":  # The other zone keeps its typed readings.
        wanted[ZONES[0]] = pytest.approx(shown(as_written(name)["Calculator"])[ZONES[0]])
    assert found == wanted
    cells = (value for sheet in sheets for value in content_of(sheet).values())
    assert not [value for value in cells if str(value).startswith("#")]


def test_the_daily_case_is_by_penman_monteith():
    kinds = [case(step)[0].weather.derived["et0"].kind for step in STEPS]
    assert kinds == ["penman-monteith", "hargreaves", "hargreaves"]


@pytest.mark.parametrize("name", ["rolling", "month"])
def test_from_a_contract_alone_it_is_blank(name):
    sheets = opened(workbook(case(name)[0]), values=True)
    assert set(shown(sheets["Calculator"]).values()) == {NOT_SETTLED}


def test_the_term_sheet_defines_a_derived_variable_where_it_is_read():
    clauses = shown(opened(workbook(on_derived("day").contracts["day"]))["Term sheet"])
    rows = [words for words in clauses.values() if words and "total dry_heat_3" in words]
    assert len(rows) == 2
    assert all("3 days in a row of the season with rain below 2.5 mm" in words for words in rows)
