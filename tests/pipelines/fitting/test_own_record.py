"""A design's record, test years and cover year follow from the data that it reads."""

import numpy as np
import pandas as pd
import pytest

import hedgerow

DRY = {"variable": "rain", "strike": 80.0, "exit": 30.0, "max_payout": 500}
BROWN = {"variable": "ndvi", "strike": 0.45, "exit": 0.3, "max_payout": 500}
DESIGNS = {
    "written": {"method": "phases", "phase": [DRY]},
    "open": {"method": "phases", "phase": [{"variable": "rain", "pays": "below"}]},
    "named": {"method": "quantile-regression", "index": "rain_m07"},
    "agronomic": {"method": "agronomic"},
    "area-yield": {"method": "area-yield"},
    "loss": {"method": "variance-socp", "cover": "loss", "max_sd": 50},
}


def julys(first=1975, last=2018):
    rng = np.random.default_rng(5)
    rows = pd.MultiIndex.from_product([list("XYZ"), range(1960, 2023)], names=["zone", "year"])
    rows = rows.to_frame(index=False).assign(month=7)
    rows["rain"] = (np.tile(rng.gamma(7, 15, 63), 3) * rng.uniform(0.85, 1.15, 189)).round(2)
    rows["ndvi"] = (0.3 + rows["rain"] / 500).round(3)
    rows["yield"] = 3000 - 22 * (120 - rows["rain"]).clip(lower=0) + rng.normal(0, 50, 189)
    return rows[rows["year"].between(first, last)]


def study(*designs, green=None, yields=None, **keys):
    rows, columns = julys(), ["zone", "year", "month"]
    weather = [{"path": rows[[*columns, "rain"]]}]
    weather += [{"path": julys(*green)[[*columns, "ndvi"]]}] if green else []
    return {
        "yields": {"path": (rows if yields is None else yields)[["zone", "year", "yield"]]},
        "weather": weather,
        "season": {"start": "07-01", "end": "07-31"},
        "pricing": {"loading": 0.1},
        "backtest": {"refit_every": 9},
        "design": [{"name": f"d{k}"} | design for k, design in enumerate(designs)],
    } | keys


def run(keys):
    return hedgerow.run(keys, store=False)


def outcome(result):
    contract = result.contracts["d0"]
    tested = result.backtest.query("design == 'd0'").to_dict("list")
    return contract.zones, contract.cover_year, contract.fitted_years, tested


@pytest.mark.parametrize("green", [(2003, 2018), (1960, 2022)], ids=["shorter", "longer"])
@pytest.mark.parametrize("name", DESIGNS)
def test_greenness_and_a_sheet_on_it_change_no_other_design(name, green):
    forage = {"method": "phases", "phase": [BROWN]}
    alone, beside = run(study(DESIGNS[name])), run(study(DESIGNS[name], forage, green=green))
    assert alone.contracts["d0"].covered_zones
    assert outcome(alone) == outcome(beside)
    assert beside.contracts["d1"].cover_year == green[1] + 1
    assert beside.contracts["d1"].fitted_years == green


def test_cover_on_yield_has_the_years_and_zones_that_the_weather_lacks():
    yields = pd.concat([julys(1960), julys(1960).query("zone == 'X'").assign(zone="W")])
    both = run(study(DESIGNS["area-yield"], DESIGNS["written"], yields=yields))
    keys = study(DESIGNS["area-yield"], yields=yields)
    del keys["weather"]
    assert outcome(both) == outcome(run(keys))
    assert [list(each.zones) for each in both.contracts.values()] == [list("WXYZ"), list("XYZ")]


@pytest.mark.parametrize(
    "design",
    [
        {"method": "quantile-regression"},
        {"method": "variance-socp", "index": "best", "max_sd": 200},
    ],
    ids=lambda design: design["method"],
)
def test_the_best_reading_is_priced_on_all_its_seasons_and_zones(design):
    keys = study(design, green=(2003, 2018))
    keys["weather"][1]["path"]["ndvi"] = np.random.default_rng(0).uniform(0.3, 0.6, 48)
    keys["weather"][1]["path"] = keys["weather"][1]["path"].query("zone != 'Z'")
    contract, alone = (
        run(k).contracts["d0"] for k in (keys, keys | {"weather": keys["weather"][0]})
    )
    assert contract.readings == ["rain_m07"]
    assert contract.zones == alone.zones


def test_a_fold_waits_for_min_years_of_the_sheets_own_weather():
    rules = {"first_test_year": 2001, "refit_every": 6}
    result = run(study({"method": "phases", "phase": [BROWN]}, green=(1996, 2018), backtest=rules))
    premiums = result.backtest.groupby("fold")["premium"].min()
    assert (premiums > 0).to_dict() == {2001: False, 2007: True, 2013: True}
    assert "no zone has 10 years" in result.backtest["no_cover"].iloc[0]


def test_designs_with_other_years_are_named_and_still_reported(tmp_path):
    keys = study(DESIGNS["written"], {"method": "phases", "phase": [BROWN]}, green=(1990, 2022))
    notes = " ".join(hedgerow.run(keys, tmp_path, store=False).summary["notes"])
    assert "cover years: d0 2019, d1 2023" in notes
    assert "test years: d0 2001-2018, d1 2007-2018" in notes
    assert "Cover for 2019 or 2023" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("zones", ["XYZ", "YZ"], ids=["short", "absent"])
def test_a_phase_that_a_zone_does_not_have_leaves_its_record_whole(zones, tmp_path):
    forage = BROWN | {"max_payout": {"X": 0, "Y": 200, "Z": 200}}
    keys = study({"method": "phases", "phase": [DRY, forage]}, green=(2003, 2018))
    green = keys["weather"][1]
    green["path"] = green["path"][green["path"]["zone"].isin(list(zones))]
    both, alone = hedgerow.run(keys, tmp_path, store=False), run(study(DESIGNS["written"]))
    prices = [each.contracts["d0"].zones["X"].price.premium for each in (both, alone)]
    assert prices[0] == pytest.approx(prices[1])
    paid = hedgerow.settle(both.contracts["d0"], keys["weather"]).query("zone == 'X'")
    assert paid["payout"].tolist() == alone.burn.query("zone == 'X'")["payout"].tolist()


def test_a_zone_without_any_amount_moves_no_other_zones_price():
    design = {"method": "phases", "phase": [DRY | {"max_payout": {"X": 500, "Y": 500, "Z": 0}}]}
    keys = study(design | {"capital_cost": 0.1})
    plain, rain = run(keys).contracts["d0"], keys["weather"][0]["path"]
    drying = rain["rain"].mask(rain["zone"] == "Z", rain["rain"] + 20 * (2018 - rain["year"]))
    other = run(keys | {"weather": rain.assign(rain=drying)}).contracts["d0"]
    assert other.zones == plain.zones
    assert plain.zones["Z"].no_cover == "the term sheet gives it no amount"
