"""Agronomic readings, against FAO-56's worked examples, xclim, SciPy and brute force."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import hedgerow
from hedgerow.models.weather.agronomy import physics
from hedgerow.models.weather.agronomy.series import with_derived
from hedgerow.models.weather.agronomy.variables import DrySpell
from hedgerow.models.weather.normals import anomalies, anomaly_normals
from hedgerow.models.weather.periods import Series
from hedgerow.models.weather.readings import Reading
from hedgerow.models.weather.season import Season
from hedgerow.models.weather.timing import periods_read


def test_fao_56_worked_examples():
    assert physics.top_radiation(-20, 246) == pytest.approx(32.2, abs=0.05)  # Example 8
    assert physics.mean_saturation(24.5, 15) == pytest.approx(2.39, abs=0.005)  # Example 3
    brussels = physics.top_radiation(50.8, 187)  # Example 18
    assert brussels == pytest.approx(41.09, abs=0.01)
    assert physics.penman_monteith(21.5, 12.3, 1.409, 22.07, 2.078, brussels, 100) == pytest.approx(
        3.88, abs=0.01
    )
    lyon = physics.top_radiation(45.72, 196)  # Example 20
    assert physics.hargreaves(26.6, 14.8, lyon) == pytest.approx(5.0, abs=0.05)


def test_sine_degree_days_are_those_of_a_sine_minute_by_minute():
    rng = np.random.default_rng(0)
    low = rng.uniform(10, 32, 200)
    high = low + rng.uniform(0, 16, 200).round()
    day = np.cos(np.pi * (np.arange(1440) + 0.5) / 1440)[:, None]
    minutes = (high + low) / 2 + (high - low) / 2 * day
    brute = np.maximum(minutes - 28, 0).mean(axis=0)
    assert physics.sine_degree_days(high, low, 28) == pytest.approx(brute, abs=1e-5)


@pytest.mark.parametrize("high", [24.0, 30.0, 38.0])
def test_a_months_expected_degree_days_are_the_mean_of_its_days(high):
    days = 3.5 * stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    brute = physics.sine_degree_days(high + days, high - 14 + days, 30).mean()
    expected = physics.expected_degree_days(np.array(high), np.array(high - 14), 30, 3.5)
    assert expected == pytest.approx(brute, rel=2e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_spei_recovers_a_log_logistic_distribution(side):
    distribution = stats.fisk(6, loc=-400, scale=300)
    sample = side * distribution.ppf((np.arange(4000) + 0.5) / 4000)[None]
    reading = Reading(name="spei", variable="water_balance", anomaly="spei")
    normal = anomaly_normals(reading, sample, ["A"], (1, 4000))
    found = anomalies("spei", side * distribution.ppf([[0.1, 0.5, 0.98, 1e-9]]), ["A"], normal)
    assert found[0] == pytest.approx(side * np.array([-1.2816, 0, 2.0537, -3.09]), abs=0.01)


def daily(years=range(2001, 2013)):
    rng, dates = np.random.default_rng(0), pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")
    tmax = (
        18
        - 14 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
        + rng.normal(0, 3, len(dates))
    )
    columns = {
        "rain": rng.gamma(0.3, 8, len(dates)),
        "tmax": tmax,
        "tmin": tmax - rng.uniform(6, 15, len(dates)),
    }
    return pd.DataFrame(columns).round(1).assign(zone="A", date=dates)


def study(weather, variables, **agronomy):
    return {
        "weather": {"path": weather, "readings": "none"},
        "season": {"start": "04-01", "end": "08-31"},
        "agronomy": {"latitude": 45, "readings": variables} | agronomy,
        "design": {
            "method": "phases",
            "phase": [
                {"variable": variables[0], "pays": "above", "frequency": 0.3, "max_payout": 9}
            ],
        },
    }


def july(weather, variable, **agronomy):
    panel = hedgerow.read_panel(study(weather, [variable], **agronomy))
    return panel["weather"].sel(zone="A", reading=f"{variable}_m07").to_numpy()


@pytest.mark.filterwarnings("ignore")
def test_hargreaves_agrees_with_xclim():
    from xclim import indices

    weather = daily()
    tmin, tmax = (
        xr.DataArray(
            weather[name].to_numpy(), {"time": weather["date"].to_numpy()}, attrs={"units": "degC"}
        )
        for name in ("tmin", "tmax")
    )
    north = xr.DataArray(45.0, attrs={"units": "degrees_north"})
    theirs = 86_400 * indices.potential_evapotranspiration(tmin, tmax, lat=north, method="HG85")
    in_july = theirs.sel(time=theirs["time"].dt.month == 7).groupby("time.year").sum()
    assert july(weather, "et0") == pytest.approx(in_july.to_numpy(), rel=0.02)


def test_penman_monteith_is_used_where_its_inputs_exist():
    """Every day is that of FAO-56's example 18, with its wind as measured at 10 m."""
    columns = {
        "tmax": 21.5,
        "tmin": 12.3,
        "tdew (C)": 12.07,
        "ws10m (km/h)": 10,
        "rsds (W m-2)": 255.4,
    }
    keys = study(daily()[["zone", "date"]].assign(**columns), ["et0"], latitude=50.8, elevation=100)
    keys["weather"]["index"] = [
        {"name": "day", "variable": "et0", "start": "07-06", "end": "07-06"}
    ]
    found = hedgerow.read_panel(keys)["weather"].sel(zone="A", year=2001, reading="day")
    assert float(found) == pytest.approx(3.88, abs=0.01)
    assert "Penman-Monteith" in hedgerow.check(keys)


def test_the_soil_day_by_day():
    weather = daily().assign(et0=lambda rows: (rows["tmax"] / 5).clip(0).round(1))
    expected = {"soil_water": [], "water_deficit": [], "water_excess": []}
    for _, rows in weather.groupby(weather["date"].dt.year):
        water, days = 0.7 * 60, []
        for row in rows[rows["date"].dt.month.between(2, 7)].itertuples():
            before, net = water, row.rain - row.et0
            water = water + net if net > 0 else water * np.exp(net / 60)
            excess, water = max(water - 60, 0), min(water, 60)
            days.append((water, water + excess - before - net, excess))
        held, short, spilt = np.array(days[-31:]).T
        for values, value in zip(
            expected.values(), (held.mean(), short.sum(), spilt.sum()), strict=True
        ):
            values.append(value)
    for name, values in expected.items():
        assert july(weather, name, soil_mm=60, recharge_months=2) == pytest.approx(values, abs=1e-6)


@pytest.mark.parametrize(("start", "end"), [("04-10", "08-31"), ("12-30", "12-29")])
def test_dry_spells_day_by_day_with_gaps_and_the_seasons_first_days(start, end):
    rng, years, season = np.random.default_rng(0), range(2003, 2006), Season(start=start, end=end)
    dates = pd.date_range("2003-01-01", "2005-12-31")
    rain = rng.choice([0, 2.4, 2.5, np.nan], (2, dates.size), p=[0.5, 0.3, 0.17, 0.03])
    heat = rng.choice([0, 1.5, np.nan], rain.shape, p=[0.4, 0.58, 0.02])
    filled = rng.random(rain.shape) < 0.02
    measured = {
        "rain": Series(["A", "B"], "day", years, rain, filled),
        "heat": Series(["A", "B"], "day", years, heat, np.zeros(rain.shape, bool)),
    }
    spells = {
        "days": DrySpell(kind="dry-days", of=["rain"], days=5),
        "hot": DrySpell(kind="dry-heat", of=["rain", "heat"], days=5),
    }
    found = with_derived(measured, spells, season)
    for zone in (0, 1):
        last, helped = [np.nan] * 5, []  # What came before the record is not known.
        for k, day in enumerate(dates.strftime("%m-%d")):
            if day == start:
                last, helped = [], []
            last, helped = [*last[-4:], rain[zone, k]], [*helped[-4:], filled[zone, k]]
            dry = np.nan if np.isnan(last).any() else float(len(last) == 5 and max(last) < 2.5)
            ours = [found[name].values[zone, k] for name in spells]
            assert np.array_equal(ours, [dry, dry * heat[zone, k]], equal_nan=True)
            assert found["hot"].substituted[zone, k] == any(helped)


def test_a_months_dry_days_rest_on_the_six_days_before_it_and_on_no_others():
    keys = study(daily(), ["dry_days"])
    keys["design"]["phase"][0] |= {"start": "07-01", "end": "07-31"}
    contract = hedgerow.run(keys).contracts["phases"]
    for first, settled in (("06-25", [2005]), ("06-26", [])):
        weather = daily()[daily()["date"].between(f"2005-{first}", "2006-07-31")]
        weather = weather[~weather["date"].between("2005-08-01", "2006-06-24")]
        assert hedgerow.settle(contract, weather)["year"].tolist() == [*settled, 2006]
    nothing = Series([], "day", range(2005, 2006), np.empty((0, 365)), np.empty((0, 365), bool))
    read = nothing.edges[:-1][periods_read(nothing, "rain", contract.weather, 2005)]
    assert (str(read[0]), str(read[-1]), read.size) == ("2005-06-25", "2005-07-31", 37)


def test_dry_spells_need_days():
    with pytest.raises(hedgerow.InputError, match="dry_days_10 needs daily rain"):
        july(daily().query("date.dt.day == 1"), "dry_days_10")
    with pytest.raises(hedgerow.InputError, match="dry_heat needs daily rain and temperature"):
        july(daily()[["zone", "date", "rain"]], "dry_heat")


def test_units_in_names_and_the_studys_own_choice_give_the_same_readings():
    weather = daily()
    imperial = weather[["zone", "date"]].assign(
        ppt_in=weather["rain"] / 25.4, tmax_f=weather["tmax"] * 1.8 + 32, low=weather["tmin"]
    )
    for name in ("water_deficit", "heat_28", "frost_12", "vpd"):
        usual = july(weather, name)
        assert usual.any()
        assert july(imperial, name, tmin="low") == pytest.approx(usual, abs=1e-6)
    assert "rain is ppt_in; tmax is tmax_f" in hedgerow.check(study(imperial, ["heat"]))


def test_a_contract_settles_from_raw_weather_and_never_across_a_gap():
    weather = daily()
    result = hedgerow.run(study(weather, ["water_deficit"]))
    contract = result.contracts["phases"]
    assert result.burn["payout"].any()
    for year, paid in zip(result.burn["year"], result.burn["payout"], strict=True):
        one_year = weather[weather["date"].dt.year == year]
        assert hedgerow.settle(contract, one_year)["payout"].tolist() == [paid]
    gap = weather[weather["date"] != "2005-02-10"]
    assert 2005 not in hedgerow.settle(contract, gap)["year"].tolist()


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        (["rain"], {}, "water_deficit needs rain, and a temperature"),
        (["rain", "tmax"], {"latitude": None}, "needs each zone's latitude"),
        (["rain", "tmax"], {"tmin": "low"}, "not in the weather"),
        (["rain", "tmax"], {"soil_mm": {"B": 90}}, "no soil_mm for A"),
    ],
)
def test_what_cannot_be_derived_is_refused(columns, keys, message):
    with pytest.raises(hedgerow.InputError, match=message):
        july(daily()[["zone", "date", *columns]], "water_deficit", **keys)


def test_fahrenheit_with_no_unit_is_not_taken_for_celsius():
    weather = daily().assign(tmax=lambda rows: rows["tmax"] * 1.8 + 32).drop(columns="tmin")
    with pytest.raises(hedgerow.InputError, match="heat needs a temperature"):
        july(weather, "heat")
