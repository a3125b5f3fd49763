"""Whole runs whose test years lack the droughts that the cover is for, or have them."""

import numpy as np
import pandas as pd

import hedgerow

RARE = {"variable": "rain", "strike": 45, "exit": 15, "max_payout": 900}
OFTEN = {"variable": "rain", "strike": 100, "exit": 70, "max_payout": 90}


def study(*phases, unmeasured=(), **keys):
    """July's rain sets the yield. It failed in 1979 and 1991, and `unmeasured` by the gauge."""
    rng = np.random.default_rng(11)
    rows = pd.DataFrame({"zone": "Vale", "year": range(1970, 2024), "month": 7})
    rows["rain"] = rng.uniform(70, 130, len(rows))
    rows.loc[rows["year"].isin([1979, 1991]), "rain"] = 15.0
    felt = rows["rain"].mask(rows["year"].isin(unmeasured), 25.0)
    yields = 2500 - 3 * (130 - felt) - 25 * (50 - felt).clip(lower=0)
    return {
        "yields": {"path": rows[["zone", "year"]].assign(**{"yield": yields}), "trend": "linear"},
        "weather": {"path": rows, "remove_drift": False},
        "season": {"start": "07-01", "end": "07-31"},
        "pricing": {"loading": 0.1},
        "backtest": {"first_test_year": 2000, "refit_every": 0},
        "design": [
            {"name": name, "method": "phases", "phase": [phase]}
            for name, phase in zip("ab", phases, strict=False)
        ],
    } | keys


def test_rare_cover_is_not_ranked_or_condemned_without_its_droughts():
    result = hedgerow.run(study(RARE, OFTEN), store=False)
    assert result.table.loc["a", ["verdict", "price"]].tolist() == ["unproven", "unproven"]
    assert result.table.loc["b", "verdict"] == "helps"
    paired = result.compare("b", "a")
    assert paired.gaps["cvar95_cut"].difference > 0
    assert paired.verdict == "unproven"
    assert "no loss severe enough" in paired.text


def test_cover_that_misses_a_drought_harms():
    result = hedgerow.run(study(RARE, unmeasured=[2009]), store=False)
    assert result.table.loc["a", "verdict"] == "harms"


def test_quiet_years_do_not_displace_cover_for_droughts(home):
    hedgerow.run(study(RARE))
    hedgerow.contracts.promote("a")
    result = hedgerow.run(study(OFTEN, promotion={"rule": "better"}))
    entry = result.registry["a"]
    assert result.table.loc["a", "verdict"] == "helps"
    assert entry["comparison"]["interval"][1] < 0
    assert "no loss severe enough" in entry["comparison"]["text"]
    assert (entry["version"], entry["promoted"]) == (2, 1)
