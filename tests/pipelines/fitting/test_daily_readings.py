"""What `auto` takes from daily weather, and from measured soil moisture."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow.data.weather.variables.roles import role_by_name
from hedgerow.models.designs.auto.prior import FROM_DAYS
from hedgerow.models.weather.feeds import Variable

AUTO = {"method": "auto"}


@cache
def days():
    """Single cold nights in July, which warmer nights make up for in the month's mean."""
    dates = pd.date_range("1991-01-01", "2020-12-31")
    rows = pd.MultiIndex.from_product([list("ABCDEFGHIJKL"), dates], names=["zone", "date"])
    rows, rng = rows.to_frame(index=False), np.random.default_rng(0)
    rows = rows[rows["date"].dt.month.between(6, 8)]
    month = [rows["zone"], rows["date"].dt.to_period("M")]
    cold = pd.Series(14.0 * (rng.random(len(rows)) < 0.04), rows.index)
    return rows.assign(
        rain=rng.gamma(0.3, 8, len(rows)),
        tmax=rng.normal(28, 4, len(rows)),
        tmin=rng.normal(10, 1, len(rows)) - cold + cold.groupby(month).transform("mean"),
    ).round({"rain": 1, "tmax": 1, "tmin": 1})


def months():
    grouped = days().groupby(["zone", days()["date"].dt.to_period("M").dt.start_time])
    return grouped.agg({"rain": "sum", "tmax": "mean", "tmin": "mean"}).reset_index()


def study(weather, design=AUTO):
    july = days()[days()["date"].dt.month == 7]
    frosts = (july["tmin"] < 0).groupby([july["zone"], july["date"].dt.year.rename("year")]).sum()
    return {
        "weather": weather,
        "losses": (frosts + np.random.default_rng(1).normal(0, 0.4, 360)).reset_index(name="loss"),
        "season": {"start": "06-01", "end": "08-31"},
        "agronomy": {"latitude": 40},
        "pricing": {"loading": 0.2},
        "backtest": {"first_test_year": 2011, "refit_every": 0},
        "design": design,
    }


@cache
def on_days():
    return hedgerow.run(study(days()))


def test_days_show_a_frost_that_months_hide():
    daily, monthly = (
        r.summary["designs"]["auto"] for r in (on_days(), hedgerow.run(study(months())))
    )
    assert daily["fit"]["explained"] > 0.3 > 0.1 > monthly["fit"]["explained"]
    assert on_days().backtest["payout"].corr(on_days().backtest["loss"]) > 0.3


def test_the_contract_pays_what_the_backtest_paid_from_the_seasons_own_days():
    contract, paid = on_days().fold_contracts["auto"][2011], on_days().backtest
    assert contract.weather.derived.keys() >= set(FROM_DAYS)
    year = int(paid.loc[paid["payout"].idxmax(), "year"])
    settled = hedgerow.settle(contract, days()[days()["date"].dt.year == year])
    assert settled["payout"].tolist() == paid[paid["year"] == year]["payout"].tolist()


def test_no_day_of_a_test_year_moves_the_contract():
    spoilt = days().copy()
    spoilt.loc[spoilt["date"].dt.year >= 2011, ["rain", "tmin"]] *= [0.1, 0.5]
    ours, theirs = (
        r.fold_contracts["auto"][2011] for r in (on_days(), hedgerow.run(study(spoilt)))
    )
    assert (ours.terms, ours.zones) == (theirs.terms, theirs.zones)


def test_each_step_and_variable_gives_the_readings_that_it_can():
    def events(weather):
        readings = hedgerow.read_panel(study(weather))["reading"].to_numpy()
        return [name for name in FROM_DAYS if f"{name}_m07" in readings]

    assert events(months()) == []
    assert events(days()[["zone", "date", "rain"]]) == []
    assert events(days().drop(columns="rain")) == ["heat_33", "frost_2"]


@pytest.mark.parametrize(
    ("names", "role"),
    [
        ("soil_moisture soilmoisture sm sm_rootzone gwetroot swvl2 rzsm", "soil_moisture"),
        ("soil_moisture_7_to_28cm volumetric_soil_water_layer_2 soil_water_mm", "soil_moisture"),
        ("soil_moisture_deficit soil_water_tension sm_flag smd soil_temperature smog", None),
    ],
)
def test_soil_moisture_is_known_by_name(names, role):
    found = {name: role_by_name(name, Variable(step="day", total=False)) for name in names.split()}
    assert found == dict.fromkeys(found, role)


def test_a_study_can_name_its_soil_moisture():
    weather = months().assign(probe=lambda rows: rows["rain"] / 500)
    assert "soil_moisture is probe" not in hedgerow.check(study(weather))
    named = study(weather) | {"agronomy": {"soil_moisture": "probe"}}
    assert "soil_moisture is probe" in hedgerow.check(named)


def test_the_farmers_page_says_what_a_dry_spell_and_a_frost_are(tmp_path):
    terms = {"pays": "above", "frequency": 0.3, "max_payout": 5}
    design = {
        "method": "phases",
        "phase": [terms | {"variable": v} for v in ("dry_days_5", "frost")],
    }
    hedgerow.run(study(days().query("zone == 'A'"), design), out=tmp_path)
    page = (tmp_path / "farmers/phases.html").read_text("utf-8")
    assert "from day 5 of a run of days with rain below 2.5 mm" in page
    assert "Days in dry spells" in page and "days or less" in page and "Cold below 0 °C" in page


def test_the_sum_insured_on_dry_days_is_what_no_rain_at_all_pays():
    phase = {"variable": "dry_days", "end": "06-15", "strike": 0, "exit": 15, "max_payout": 150}
    weather = days().query("zone == 'A'")
    contract = hedgerow.run(study(weather, {"method": "phases", "phase": [phase]})).contracts[
        "phases"
    ]
    policies = pd.DataFrame({"zone": ["A"], "area": [1]})
    rows = hedgerow.settle(contract, weather.assign(rain=0.0), year=2015, policies=policies)
    assert rows["payout"].item() == rows["most_paid"].item() == 90


def test_agronomic_keeps_to_greenness_beside_soil_moisture():
    weather = months().assign(ndvi=lambda rows: rows["rain"] / 900, sm=lambda rows: rows["tmin"])
    result = hedgerow.run(study(weather.drop(columns="rain"), {"method": "agronomic"}))
    read = result.contracts["agronomic"].weather.measured_variables
    assert "ndvi" in read and "sm" not in read
