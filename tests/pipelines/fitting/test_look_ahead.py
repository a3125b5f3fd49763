"""Spoil the future under every method, statistic, anomaly and missing-data rule.

The cases come from the product's own tables, so a new one is covered as soon as it exists.
"""

from typing import get_args

import numpy as np
import pandas as pd
import pytest
from geopandas import GeoDataFrame, points_from_xy

import hedgerow
from hedgerow.data.study.study_file import Study
from hedgerow.models.designs.raw_scores import SCORES
from hedgerow.models.methods import DESIGNS
from hedgerow.models.weather.feeds import Stations, WeatherOptions
from hedgerow.models.weather.readings import Aggregate, Anomaly
from hedgerow.models.weather.statistics import STATISTICS
from hedgerow.pipelines.fitting.folds import fit_fold
from hedgerow.pipelines.fitting.parts import parts_of
from hedgerow.pipelines.ingest.inputs import Inputs

ZONES, YEARS, TESTED = ["A", "B", "C"], range(1994, 2016), range(2012, 2014)
LATE_START = 2005
"""Of the variable `late`, which has fewer seasons before the test than a fit needs by default."""
REQUIRED_KEYS = {
    "phases": {"phase": [{"variable": "late", "anomaly": "standard", "pays": "below"}]},
    "variance-socp": {"max_sd": 1.0},
    "layering": {"max_premium": 0.3},
}

CROP = {"demand": "tmin", "capacity": 50, "kc": [[0, 0.2], [1, 0.3]]}
FURTHER_KEYS = [
    {},
    {"threshold": 3.0},
    {"days": 3},
    {"when": {"late": {"above": 3}}},
    {"crop": CROP},
]
SOWING = {"variable": "late", "start": "06-01", "end": "06-30", "per": "day", "at_least": 12}


def choices(model, key):
    return get_args(model.model_fields[key].annotation)


def daily_weather():
    """June and July, with short gaps. Station D, which is nearest to all, opens with the test."""
    rng = np.random.default_rng(0)
    days = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31")
    days = days[days.month.isin([6, 7])]
    rows = pd.MultiIndex.from_product([[*ZONES, "D"], days], names=["zone", "date"]).to_frame()
    rows["year"] = rows["date"].dt.year
    wet = rng.gamma(6, 1 / 6, len(YEARS))[rows["year"] - YEARS[0]]
    rows["rain"] = (wet * rng.gamma(0.8, 6, len(rows))).round(1)
    rows["tmax"] = (33 - 3 * wet + rng.normal(0, 2, len(rows))).round(1)
    rows["tmin"] = (rows["tmax"] - rng.uniform(8, 14, len(rows))).round(1)
    rows["late"] = rows["rain"].where(rows["year"] >= LATE_START)
    rows.loc[rows["date"].dt.day == 14, "late"] = np.nan
    return rows[(rows["zone"] != "D") | (rows["year"] >= TESTED.start)].reset_index(drop=True)


def study(weather, design, validation, **source):
    rain = (
        daily_weather().query("zone != 'D'").groupby(["zone", "year"], as_index=False)["rain"].sum()
    )
    noise = np.random.default_rng(1).normal(0, 0.3, len(rain))
    losses = rain[["zone", "year"]].assign(loss=3 - rain["rain"] / 100 + noise)
    losses["loss"] *= weather.attrs.get("spoilt", lambda years: 1)(losses["year"])
    places = pd.DataFrame({"zone": [*ZONES, "D"], "longitude": [0, 0.2, 0.4, 0.1], "latitude": 9})
    shapes = GeoDataFrame(places[["zone"]], geometry=points_from_xy(places["longitude"], [9] * 4))
    if "stations" in source:
        source |= {"locations": places.rename(columns={"zone": "station"}), "neighbours": 2}
    weather = weather.drop(columns="year")
    weather.attrs = {}
    late = {"path": weather[["zone", "date", "late"]], "readings": "none", "totals": []}
    rules = {"first_test_year": TESTED.start, "refit_every": 2, "validation": validation}
    return {
        "losses": losses,
        "weather": [{"path": weather.drop(columns="late")} | source, late | source],
        "zones": shapes[:3].set_crs(4326),
        "season": {"start": "06-01", "end": "07-31"},
        "pricing": {"loading": 0.2},
        "backtest": rules | {"min_years": 5} if design[0]["method"] == "phases" else rules,
        "design": design,
    }


def first_fold(keys):
    parsed = Study.parse(keys, "the test")
    parts = parts_of(parsed.detached(), Inputs.read(parsed))
    return {k: v for part in parts for k, v in fit_fold(part.study, part.window(1)[0], {}).items()}


def assert_blind(design, validation="walk-forward", **source):
    """The first fold's contracts are the same whatever its test years and their successors hold."""
    weather = daily_weather()
    last = TESTED[-1] if validation == "leave-years-out" else YEARS[-1]
    future = weather["year"].between(TESTED.start, last)
    spoilt = weather.copy()
    for column in ("rain", "tmax", "tmin", "late"):
        spoilt.loc[future, column] *= 1.37
    spoilt = spoilt[~future | (spoilt["zone"] != "D")]
    spoilt.attrs["spoilt"] = lambda years: np.where(years.between(TESTED.start, last), -3, 1)
    first, second = (first_fold(study(w, design, validation, **source)) for w in (weather, spoilt))
    for name, draft in first.items():
        assert draft.contract.covered_zones, name
        assert draft == second[name], name


def phases(anomaly):
    """A design for each statistic, with whichever further keys it needs."""
    designs = []
    for statistic in STATISTICS:
        for keys in FURTHER_KEYS:
            reading = {"variable": "late", "statistic": statistic, "anomaly": anomaly} | keys
            try:
                Aggregate.parse(reading, "")
            except hedgerow.InputError:
                continue
            if statistic == "min":  # The driest day is nearly always nothing, which has no normal.
                reading["variable"] = "tmax"
            phase = reading | {"pays": "above", "frequency": 0.4, "max_payout": 1}
            if statistic == "every-run":  # Its levels are lengths of runs, which have no anomaly.
                phase = reading | {"anomaly": None, "strike": 1, "exit": 4, "max_payout": 1}
            designs.append({"name": statistic, "method": "phases", "phase": [phase]})
            if statistic == "sowing":
                designs[-1]["sowing"] = SOWING
            break
    assert len(designs) == len(STATISTICS)
    return designs


@pytest.mark.parametrize("method", DESIGNS)
def test_no_method_looks_ahead(method):
    assert_blind([{"method": method, **REQUIRED_KEYS.get(method, {})}], fill="normal")


def test_no_method_looks_ahead_on_autos_index():
    keys = [{"method": each, "index": "auto", **REQUIRED_KEYS.get(each, {})} for each in SCORES]
    assert_blind(keys, fill="normal")


@pytest.mark.parametrize("anomaly", [None, *get_args(Anomaly)])
def test_no_statistic_or_anomaly_looks_ahead(anomaly):
    assert_blind(phases(anomaly), fill="normal")


@pytest.mark.parametrize("validation", ["walk-forward", "leave-years-out"])
def test_no_normal_by_dekad_percentile_or_rolling_normal_looks_ahead(validation):
    ranked = {"strike_percentile": 40, "exit_percentile": 0, "percentile_method": "hazen"}
    chosen = {"frequency": 0.4, "pays": "below"}
    phases = {
        "by dekad": chosen | {"per": "dekad", "standardised": True},
        "percentiles": ranked,
        "rolling": chosen | {"anomaly": "percent", "rolling": {"min_seasons": 3}},
        "all three": ranked
        | {
            "per": "dekad",
            "standardised": True,
            "anomaly": "standard",
            "rolling": {"seasons": 5, "min_seasons": 3},
        },
    }
    designs = [
        {"name": name, "method": "phases", "phase": [keys | {"variable": "rain", "max_payout": 1}]}
        for name, keys in phases.items()
    ]
    assert_blind(designs, validation)


@pytest.mark.parametrize("validation", ["walk-forward", "leave-years-out"])
@pytest.mark.parametrize("fill", choices(WeatherOptions, "fill"))
@pytest.mark.parametrize("stations", choices(Stations, "method"))
def test_no_rule_for_missing_data_looks_ahead(stations, fill, validation):
    variable = "rain" if fill == "none" else "late"
    phase = {"variable": variable, "anomaly": "standard", "strike": 0, "exit": -2, "max_payout": 1}
    design = {"name": "cover", "method": "phases", "phase": [phase]}
    assert_blind([design], validation, fill=fill, stations=stations)


def test_a_fold_pays_on_its_own_normals_as_its_contract_does():
    phase = {"variable": "late", "anomaly": "spi", "strike": 0.5, "exit": -2, "max_payout": 1}
    design = {"name": "cover", "method": "phases", "phase": [phase]}
    weather = daily_weather()
    result = hedgerow.run(study(weather, [design], "walk-forward", fill="normal"))
    for start, contract in result.fold_contracts["cover"].items():
        assert contract.weather.normals["cover: phase 1"].years == (LATE_START, start - 1)
        paid = hedgerow.settle(contract, weather[["zone", "date", "late"]])
        both = result.backtest.query("fold == @start").merge(paid, on=["zone", "year"])
        assert len(both) == 6
        assert both["payout_x"].tolist() == both["payout_y"].tolist()
    assert result.backtest["payout"].any()
