import pytest

import hedgerow
from hedgerow.data.study.simulate import simulate_region

GOOD = {"name": "cover", "method": "cvar-lp", "level": 0.8, "components": 4, "terms": "shared"}
POOR = GOOD | {"max_payout": 25}


def study(until=2024, design=GOOD, rule="manual", warming=0.0):
    region = simulate_region(zones=5, years=60, seed=2)
    weather = region.weather.assign(tmax_c=lambda w: w["tmax_c"] + warming * (w["year"] > 2020))
    return {
        "yields": {"path": region.yields[region.yields["year"] <= until], "trend": "linear"},
        "prices": region.prices,
        "weather": weather[weather["year"] <= until],
        "season": {"start": "05-01", "end": "09-30"},
        "pricing": {"loading": 0.2},
        "backtest": {"first_test_year": 1991, "refit_every": 16},
        "promotion": {"rule": rule},
        "design": design,
    }


def test_the_comparison_is_on_years_that_neither_has_seen(home):
    old = hedgerow.run(study(until=2020))
    hedgerow.contracts.promote("cover")
    new = hedgerow.run(study(design=POOR))
    entry = new.registry["cover"]
    assert (entry["version"], entry["promoted"]) == (2, 1)
    assert entry["comparison"]["new_years"] == [2021, 2022, 2023, 2024]
    assert entry["comparison"]["years"] == 34
    assert entry["comparison"]["drift"] == []

    def in_yield_units(run):
        folds = run.summary["designs"]["cover"]["folds"]
        rows = run.backtest.set_index(["zone", "year"])
        prices = rows["fold"].map({fold["test_years"][0]: fold["price"] for fold in folds})
        return rows["loss"] / prices, (rows["premium"] - rows["payout"]) / prices

    (loss, new_cost), (_, old_cost) = in_yield_units(new), in_yield_units(old)
    sold = old.contracts["cover"]
    for zone, year, paid in (
        hedgerow.settle(sold, study()["weather"]).query("year > 2020").to_numpy()
    ):
        cost = sold.zones[zone].price.premium - paid
        old_cost[zone, year] = cost / old.summary["assumptions"]["price"]
    risks = [hedgerow.cvar(loss + cost, 0.95) for cost in (new_cost, old_cost, 0)]
    assert entry["comparison"]["cvar95_change"] == pytest.approx((risks[0] - risks[1]) / risks[2])


def test_rules_promote_only_what_they_say(home, caplog):
    def in_force(**changes):
        return hedgerow.run(study(**changes)).registry["cover"]["promoted"]

    assert in_force(until=2020, design=POOR) is None
    assert in_force(until=2021, design=POOR, rule="no-worse") == 2
    assert in_force(until=2021, rule="better") == 3
    assert "promoted by the rule better, in place of version 2" in caplog.text
    assert in_force(until=2022, rule="better") == 3
    assert in_force(until=2022, design=POOR, rule="no-worse") == 3
    assert in_force(until=2023, rule="no-worse") == 6
    hedgerow.contracts.promote("cover@3", replace=True)
    assert in_force(until=2023, rule="no-worse") == 3


def test_a_drifting_index_and_loss_ratio_are_flagged(home, caplog):
    hedgerow.run(study(until=2020))
    hedgerow.contracts.promote("cover")
    index, loss_ratio = hedgerow.run(study(warming=6.0)).registry["cover"]["comparison"]["drift"]
    assert "index has moved by +" in index
    assert "loss ratio since 2021 (4 seasons)" in loss_ratio
    assert "may be drifting" in caplog.text


def test_losses_in_another_unit_are_not_compared(home):
    hedgerow.run(study(rule="no-worse"))
    rescaled = study(rule="no-worse")
    rescaled["yields"]["path"] = rescaled["yields"]["path"].assign(
        **{"yield": lambda y: y["yield"] * 1000}
    )
    entry = hedgerow.run(rescaled).registry["cover"]
    assert "cannot be compared" in entry["comparison"]["text"]
    assert (entry["version"], entry["promoted"]) == (2, 1)


def test_one_season_unlike_any_before_is_no_drift_in_the_loss_ratio(home):
    hedgerow.run(study(until=2020))
    hedgerow.contracts.promote("cover")
    flags = hedgerow.run(study(until=2021, warming=12.0)).registry["cover"]["comparison"]["drift"]
    assert ["index has moved" in flag for flag in flags] == [True]
