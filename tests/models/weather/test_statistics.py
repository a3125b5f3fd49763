"""Every statistic that the steps allow, defined or not, against plain loops.

So a new definition is right on arrays, on intervals and in a workbook before it is written.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import groupby, product
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from hedgerow.models.outlook.bounds import extremes, reading_bounds
from hedgerow.models.weather.clauses import Bounds, Period
from hedgerow.models.weather.measuring import measure
from hedgerow.models.weather.periods import Series
from hedgerow.models.weather.statistics import STATISTICS, Run, Statistic, Value
from hedgerow.presentation.workbook import workbook
from hedgerow.wording.readings import describe
from tests.pipelines.outlook.support import daily, sheet
from tests.presentation.test_raw_calculator import recalculate
from tests.presentation.test_workbook import FIRST_ROW, opened

ZONES, YEARS = ["a", "b", "c"], range(2001, 2009)
DAYS = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31")
RAIN = np.random.default_rng(0).integers(0, 8, (len(ZONES), len(DAYS))).astype(float)
SERIES = Series(ZONES, "day", YEARS, RAIN, np.zeros(RAIN.shape, bool))
TERMS = {"threshold": 4.0, "days": 3, "when": {"rain": Bounds(above=1, at_most=6)}}
WINDOWS = {"one": [(1, 31)], "two": [(2, 12), (20, 30)], "too short": [(1, 2), (5, 6)]}


def possible():
    for value, run, reduction in product(
        get_args(Value), (None, *get_args(Run)), ("sum", "mean", "min", "max")
    ):
        with suppress(ValueError):
            statistic = Statistic(value=value, run=run, reduction=reduction, words="{variable}")
            yield f"{value}, {run}, {reduction}", statistic


POSSIBLE = dict(possible())


@pytest.fixture(autouse=True)
def defined(monkeypatch):
    for name, statistic in POSSIBLE.items():
        monkeypatch.setitem(STATISTICS, name, statistic)


@pytest.fixture(scope="module")
def contract():
    frame = daily(ZONES, DAYS[0], DAYS[-1], rain=RAIN.ravel())
    return sheet(frame, [{"variable": "rain", "strike": 100, "exit": 0, "max_payout": 10}])


def reading_of(contract, name, window):
    statistic = POSSIBLE[name]
    keys = {key: TERMS[key] for key in statistic.keys}
    keys |= {"name": f"{name}, {window}", "statistic": name}
    if statistic.pays_each_run:
        keys |= {"beyond": 1.0, "up_to": 3.0}
    if window != "one":
        periods = [Period(start=f"07-{a:02d}", end=f"07-{b:02d}") for a, b in WINDOWS[window]]
        keys |= {"start": None, "end": None, "periods": periods}
    return contract.weather.readings[0].model_copy(update=keys)


def by_hand(name, window, zone, year):
    statistic, first, counted = POSSIBLE[name], DAYS.get_loc(f"{year}-07-01"), []
    value = {
        "value": lambda x: x,
        "excess": lambda x: max(x - 4, 0),
        "shortfall": lambda x: max(4 - x, 0),
        "is above": lambda x: int(x > 4),
        "is below": lambda x: int(x < 4),
        "meets conditions": lambda x: int(1 < x <= 6),
    }[statistic.value]
    for start, end in WINDOWS[window]:
        values = [value(x) for x in RAIN[zone, first + start - 1 : first + end]]
        runs = [len(list(days)) for met, days in groupby(values) if met]
        counted += {
            None: values,
            "length": [0, *runs],
            "paid days": [min(run, 3) - 1 for run in runs],
            "moving total": [sum(values[k : k + 3]) for k in range(len(values) - 2)],
        }[statistic.run]
    if not counted and statistic.run == "moving total":
        return np.nan
    return {"sum": sum, "mean": np.mean, "min": min, "max": max}[statistic.reduction](counted)


@pytest.mark.parametrize("window", WINDOWS)
def test_on_arrays(contract, window):
    for name in POSSIBLE:
        reading = reading_of(contract, name, window)
        found, _ = measure({"rain": SERIES}, reading, contract.weather, np.array(YEARS))
        wanted = [[by_hand(name, window, z, year) for year in YEARS] for z in range(len(ZONES))]
        np.testing.assert_allclose(found, wanted, atol=1e-8, err_msg=name)


@pytest.mark.parametrize("window", ["one", "two"])
@pytest.mark.parametrize("unknown", [0.0, 0.1, 0.5])
def test_on_intervals(contract, window, unknown):
    hidden = np.random.default_rng(1).random(RAIN.shape) < unknown
    known = {"rain": replace(SERIES, values=np.where(hidden, np.nan, RAIN))}
    low, high = extremes(known, {"rain": 0.0}, {})
    for name, year in product(POSSIBLE, YEARS):
        reading = reading_of(contract, name, window)
        least, most = reading_bounds(low, high, reading, contract.weather, year)
        true = np.array([by_hand(name, window, z, year) for z in range(len(ZONES))])
        assert (least - 1e-8 <= true).all() and (true <= most + 1e-8).all(), name
        assert unknown or (least == most).all(), name


def test_in_a_workbook(contract, tmp_path):
    cases, year = list(product(POSSIBLE, WINDOWS)), YEARS[-1]
    readings = [*contract.weather.readings, *(reading_of(contract, *case) for case in cases)]
    weather = contract.weather.model_copy(update={"readings": readings})
    burn = pd.DataFrame({"zone": ZONES, "year": year, "payout": 1.0})
    content = workbook(
        contract.model_copy(update={"weather": weather}), burn, object(), {"rain": SERIES}
    )
    opened(content).save(tmp_path / "book.xlsx")
    for book in (opened(content, values=True), recalculate(tmp_path)("book")):
        columns = book["Readings"].iter_cols(min_row=FIRST_ROW - 1, values_only=True)
        found = {
            heading: [np.nan if x in (None, "") else x for x in xs] for heading, *xs in columns
        }
        for name, window in cases:
            wanted = [by_hand(name, window, z, year) for z in range(len(ZONES))]
            np.testing.assert_allclose(found[f"{name}, {window}"], wanted, atol=1e-8, err_msg=name)


def test_a_users_name_is_not_taken_for_jargon(contract):
    keys = {"variable": "rain_dekad", "per": "dekad", "cap": 30.0}
    reading = contract.weather.readings[0].model_copy(update=keys)
    start = "total rain_dekad from 1 July to 31 July, each "
    assert describe(reading).startswith(start + "dekad counting")
