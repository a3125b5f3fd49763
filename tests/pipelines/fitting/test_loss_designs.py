import json

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow import InputError, distorted
from hedgerow.data.tables.text import read_toml
from hedgerow.models.designs.indemnity.layering_design import LayeringDesign
from hedgerow.models.designs.indemnity.variance_design import VarianceDesign
from tests.models.reference import make_scenarios, random_scenarios
from tests.support import ROOT, small_study

POWER = {"distortion": "power", "exponent": 0.5}
VARIANCE = {"method": "variance-socp", "risk": POWER, "max_sd": 12, "max_layers": 2}
LAYERING = {"method": "layering", "budget": 20, "share": 0.2}
DESIGNS = [
    {"name": "index", **VARIANCE, "components": 4},
    {"name": "area", **VARIANCE, "cover": "loss"},
    {"name": "periods", **LAYERING, "periods": 2, "climates": [], "subsidy": 0.5},
    {"name": "record", **LAYERING, "cover": "loss", "climates": []},
    {"name": "warmer", **LAYERING, "cover": "loss"},
    {"name": "treaty", **LAYERING, "cover": "portfolio", "on": "index"},
]


@pytest.fixture(scope="module")
def study():
    keys = small_study(design=DESIGNS)
    weather = keys["weather"]["path"]
    rain = weather.filter(like="rain").columns
    assert rain.size
    drier = weather.assign(**{column: 0.6 * weather[column] for column in rain})
    return keys | {"climate": [{"name": "drier", "path": drier}]}


@pytest.fixture(scope="module")
def result(study):
    return hedgerow.run(study)


def details(result, name):
    return result.summary["designs"][name]["fit"]


def test_every_cover_is_backtested_and_settles_to_its_burn_table(study, result):
    assert (result.backtest.groupby("design")["payout"].max() > 0).sum() == len(DESIGNS)
    for name, contract in result.contracts.items():
        source = study["yields" if contract.basis == "loss" else "weather"]["path"]
        burn = result.burn[result.burn["design"] == name]
        assert hedgerow.settle(contract, source)["payout"].tolist() == burn["payout"].tolist()
    json.dumps([details(result, name) for name in result.contracts], allow_nan=False)


def test_an_area_yield_contract_pays_no_more_than_the_loss(result):
    rows = result.backtest.query("design == 'area'")
    assert (rows["payout"] <= rows["loss"].clip(lower=0) + 1e-9).all()


@pytest.mark.parametrize("name", ["index", "area"])
def test_the_exported_schedule_keeps_to_the_bound(result, name):
    payouts = result.scenarios[result.scenarios["design"] == name].groupby("zone")["payout"]
    assert payouts.std(ddof=0).to_numpy() == pytest.approx(12, rel=1e-4)
    assert payouts.std(ddof=0).max() <= 12 + 1e-9
    covers = result.contracts[name].zones.values()
    for cover in covers:
        assert len(cover.indices["loss"].layers) <= 2
        assert cover.price.premium == pytest.approx(1.2 * cover.price.burn_cost)
    # The scenarios that the terms were fitted to flatter them, and the price allows for that.
    assert np.mean([cover.price.burn_cost for cover in covers]) > payouts.mean().mean()


def test_a_harsher_climate_buys_less_cover_for_the_same_premium(result):
    assert list(details(result, "warmer")["risk_by_model"]) == ["1993-2024", "drier"]
    assert list(details(result, "periods")["risk_by_model"]) == ["1993-2008", "2009-2024"]
    for zone, cover in result.contracts["warmer"].zones.items():
        today = result.contracts["record"].zones[zone].price
        assert (cover.price.premium, today.premium) == pytest.approx((4, 4))
        assert cover.price.burn_cost < today.burn_cost


def test_the_subsidy_doubles_the_premium_that_a_budget_affords(result):
    effect = details(result, "periods")["subsidy"]
    assert (effect["with"]["premium"], effect["without"]["premium"]) == pytest.approx((8, 4))
    assert effect["with"]["objective"] < effect["without"]["objective"]


@pytest.mark.parametrize(
    "design",
    [
        VarianceDesign(risk=POWER, loading=0.2),
        LayeringDesign(attachment=0.3, max_premium=1, periods=3, max_layers=1),
    ],
    ids=["variance", "layering"],
)
def test_limits_hold_with_capital_and_expenses(design):
    limits = {"max_premium": 0.02, "max_payout": 0.15, "max_frequency": 0.3}
    design = design.model_copy(update={"capital_cost": 0.1, "expenses": 0.15, **limits})
    scenarios = random_scenarios(zones=5, count=60, seed=0, weighted=True)
    fit = design.fit(scenarios, 0)
    payouts = fit.formula(scenarios.weather)
    assert (fit.price.capital_charge > 0).all()
    assert 0.018 < fit.price.premium.min() <= fit.price.premium.max() <= 0.02 * (1 + 1e-9)
    assert payouts.max() <= 0.15
    assert np.average(payouts > 0, axis=1, weights=scenarios.weights).max() <= 0.3


def test_each_zone_gets_its_own_problems_answer_on_its_positive_losses():
    losses = np.random.default_rng(0).gumbel(-10, [[30], [60], [90]], (3, 50))
    losses[0, :5], losses[2] = np.nan, -np.abs(losses[2])
    keys = {"risk": POWER, "max_sd": 9, "premium": {"distortion": "wang", "shift": 0.1}}
    fit = VarianceDesign(cover="loss", **keys).fit(make_scenarios(losses, losses), 0)
    assert fit.formula.covered.tolist() == [True, True, False]
    for z, payouts in enumerate(fit.formula(losses[..., None])):
        table = pd.DataFrame({"loss": losses[z].clip(0)}).dropna()
        alone = hedgerow.solve({"method": "variance-socp", "scenarios": table, **keys})
        premium = distorted(payouts[table.index], keys["premium"])
        assert fit.price.premium[z] == pytest.approx(premium)
        assert premium == pytest.approx(alone["simplified"]["premium"], rel=1e-3)


def test_a_named_reading_is_turned_into_a_loss():
    rain = np.linspace(0, 100, 41)[None]
    scenarios = make_scenarios(120 - 2 * rain, rain[..., None])
    fit = LayeringDesign(index="x0", attachment=20, max_premium=1000).fit(scenarios, 0)
    assert fit.formula(scenarios.weather) == pytest.approx(np.maximum(100 - 2 * rain, 0))


def test_doubtful_terms_are_warned_of():
    scenarios = random_scenarios(zones=2, count=12, seed=0)
    design = LayeringDesign(max_premium=9, periods=3, premium=POWER | {"exponent": 2})
    thin, few_years, underpriced = design.fit(scenarios, 0).warnings
    assert "fewer than two" in thin
    assert "too few years for 3 periods" in few_years
    assert "below the expected payout" in underpriced


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"cover": "portfolio"}, "needs on"),
        ({"on": "other"}, "on applies only to"),
        ({"cover": "loss", "index": "lasso"}, "index applies only to"),
        ({"climates": ["hot"]}, "climates names 'hot'"),
    ],
)
def test_bad_keys_are_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        hedgerow.run(small_study(design=[LAYERING | keys]))


@pytest.mark.realdata
def test_the_illinois_example_on_a_quarter_of_the_counties(monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    keys = read_toml(ROOT / "examples" / "illinois-loss-designs.toml")
    weather = pd.read_csv(keys["weather"]["path"])
    keys["weather"] = {"path": weather[weather["zone"].isin(weather["zone"].unique()[::4])]}
    result = hedgerow.run(keys | {"backtest": {"first_test_year": 2003, "refit_every": 0}})
    cuts = result.table["cvar95_cut"]
    assert cuts["variance-area-yield"] > cuts["variance-index"] > 0
    area_yield = result.scenarios.query("design == 'variance-area-yield'")
    assert area_yield.groupby("zone")["payout"].std(ddof=0).max() <= 40 + 1e-9
    assert result.backtest.query("design == 'layering-index'")["premium"].max() <= 18 + 1e-9
