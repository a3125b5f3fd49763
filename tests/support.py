"""Helpers that several test modules share."""

import json
from functools import reduce
from pathlib import Path

import pandas as pd

import hedgerow
from hedgerow.data.simulate import simulate_region

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

DESIGNS = [
    {"name": "baseline", "method": "quantile-regression"},
    {"name": "pca", "method": "cvar-lp", "level": 0.8, "components": 4},
    {"name": "lasso", "method": "cvar-lp", "level": 0.8, "index": "lasso", "terms": "shared"},
    {"name": "capital", "method": "cvar-lp", "level": 0.8, "capital_cost": 0.05},
]


def small_study(seed=1, **changes):
    """The keys of a quick study on simulated DataFrames: 4 zones, 1993-2024, three folds."""
    region = simulate_region(zones=4, years=32, seed=seed)
    years = region.prices["year"]
    deflator = pd.DataFrame({"year": years, "cpi": 1.02 ** (years - 2000)})
    keys = {
        "yields": {"path": region.yields},
        "prices": {"path": region.prices, "deflator": deflator},
        "weather": {"path": region.weather},
        "season": {"start": "05-01", "end": "09-30"},
        "pricing": {"loading": 0.2},
        "backtest": {"first_test_year": 2013, "refit_every": 4},
        "design": DESIGNS[:2],
    }
    return {key: value for key, value in (keys | changes).items() if value is not None}


def read_csv(path):
    return pd.read_csv(path, dtype={"zone": str}, converters={"payout": float})


def assert_case_in_range(name):
    """Solve a reference case, check it against `expected.json`, and return the answer."""
    answer = hedgerow.solve(SHARED / "cases" / f"{name}.toml")
    for key, (low, high) in expected_ranges(name).items():
        assert low <= reduce(dict.get, key.split("."), answer) <= high, key
    return answer


def expected_ranges(name):
    return json.loads((SHARED / "cases" / "expected.json").read_text())[name]
