from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow.data.tables.text import read_toml
from hedgerow.models.designs.auto.auto_design import Auto
from hedgerow.models.designs.auto.regression import MOST_TERMS, _fewest
from hedgerow.models.designs.offers.offer import rate
from hedgerow.models.scenarios import History, ReadingFacts
from tests.models.reference import make_scenarios
from tests.support import SHARED

FACTS = {
    f"x{k}": ReadingFacts("first" if k < 3 else "second", None, k % 3, k % 3 + 1) for k in range(6)
}


def region(seed, zones, years):
    """Scenarios, and the true expected loss: too dry or too wet, and worse when hot as well."""
    rng = np.random.default_rng(seed)
    weather = 0.8 * rng.normal(size=(years, 6)) + 0.6 * rng.normal(size=(zones, years, 6))
    dry, hot = np.maximum(-weather[..., 1], 0), np.maximum(weather[..., 4], 0)
    damage = dry + 0.6 * np.maximum(weather[..., 0] - 0.5, 0) + 0.5 * hot + 0.4 * dry * hot
    truth = np.linspace(0.7, 1.3, zones)[:, None] * damage
    losses = truth + 0.2 * rng.normal(size=years) + 0.35 * rng.normal(size=(zones, years))
    climate = np.linspace(-2, 2, zones)[:, None, None]
    scenarios = make_scenarios(losses, (weather + climate) * [30, 30, 30, 2, 2, 2] + 100)
    weather, still = scenarios.weather, np.zeros(6, bool)
    history = History(weather, weather, 0.0, years - np.arange(years, dtype=float), still)
    return replace(scenarios, facts=FACTS, years=np.arange(years), history=history), truth


def gain(losses, paid):
    net = losses - paid + 1.2 * paid.mean(axis=1, keepdims=True)
    return hedgerow.cvar(losses, 0.95) - hedgerow.cvar(net, 0.95)


@pytest.mark.parametrize(("zones", "years", "least"), [(30, 60, 0.85), (9, 20, 0.6)])
def test_most_of_the_best_contracts_benefit_is_recovered(zones, years, least):
    future, truth = region(99, zones, 3000)
    best = max(
        gain(future.losses, tick * np.maximum(truth - strike, 0))
        for tick in (0.9, 1, 1.1)
        for strike in (0, 0.15, 0.3, 0.5)
    )
    fits = [Auto(loading=0.2).fit(region(seed, zones, years)[0], 0) for seed in range(5)]
    assert (
        np.mean([gain(future.losses, fit.formula(future.weather)) for fit in fits]) > least * best
    )


def test_few_terms_rebuild_the_index_in_new_seasons_where_zones_share_two_stations():
    """Fewer distinct seasons than terms, so that many sets of terms fit them all exactly."""
    rng, errors = np.random.default_rng(0), []
    for _ in range(20):
        mixing = np.eye(120) + rng.normal(size=(120, 120)) / 11
        past, future = (rng.normal(size=(count, 120)) @ mixing for count in (50, 500))
        full = rng.normal(size=120)
        (few,) = _fewest(full[None], past.T @ past / 50)
        errors.append(np.std(future @ few) / np.std(future @ full))
    assert np.count_nonzero(few) == MOST_TERMS
    assert max(errors) < 1.2


def skill_ahead(past, future, roles):
    """Of the index that is fitted with these roles for the two variables."""
    role_of = dict(zip(("first", "second"), roles, strict=True))
    facts = {name: replace(each, role=role_of[each.variable]) for name, each in FACTS.items()}
    index = Auto().fit(replace(past, facts=facts), 0).formula.indices(future.weather)["index"]
    return np.corrcoef(index.ravel(), future.losses.ravel())[0, 1]


def test_on_a_short_record_it_helps_to_know_which_variable_is_soil_moisture():
    future, pasts = region(99, 1, 1000)[0], [region(seed, 1, 12)[0] for seed in range(10)]
    known, unknown = (
        np.mean([skill_ahead(past, future, (role, None)) for past in pasts])
        for role in ("soil_moisture", None)
    )
    assert known > unknown + 0.05


def test_a_frost_that_is_too_slight_to_feel_is_given_no_weight():
    past, _ = region(0, 1, 12)
    facts = {name: replace(each, role="frost_2") for name, each in FACTS.items()}
    facts |= {name: replace(FACTS[name], role="rain") for name in ("x0", "x1", "x2")}

    def share_of_frost(size):
        weather = past.weather * [1, 1, 1, size, size, size]
        formula = Auto().fit(replace(past, facts=facts, weather=weather, history=None), 0).formula
        steady = np.concatenate([weather[..., :3] * 0 + 100, weather[..., 3:]], axis=-1)
        return formula.indices(steady)["index"].std() / formula.indices(weather)["index"].std()

    assert share_of_frost(0.01) < 0.05 < 0.3 < share_of_frost(1)


def test_the_burn_cost_is_right_on_average_on_short_records():
    future, _ = region(99, 9, 2000)
    fits = [rate(Auto(loading=0.2), region(seed, 9, 25)[0], 0).fit for seed in range(60)]
    paid = sum(fit.formula(future.weather).mean() for fit in fits)
    assert paid / sum(fit.price.burn_cost.mean() for fit in fits) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("zones", "years"), [(1, 30), (9, 20), (20, 40)])
def test_shuffled_weather_is_seldom_offered_cover(zones, years):
    offered = []
    for seed in range(25):
        scenarios, _ = region(seed, zones, years)
        shuffled = np.random.default_rng(seed + 100).permutation(scenarios.weather, axis=1)
        fit = Auto(loading=0.2).fit(replace(scenarios, weather=shuffled, history=None), 0)
        offered.append(fit.formula.covered.mean())
        assert offered[-1] or "unseen years" in fit.why_no_cover
    assert np.mean(offered) <= 0.1


def test_rare_cover_beats_any_plain_strike_that_pays_as_seldom():
    future, shares, margins = region(99, 9, 2000)[0], [], []
    for seed in range(8):
        rating = rate(Auto(loading=0.2, max_frequency=0.2), region(seed, 9, 60)[0], 0)
        assert rating.frequency.max() <= 0.2 + 1e-9
        assert not any("Strikes were moved" in warning for warning in rating.fit.warnings)
        formula = rating.fit.formula
        paid, index = formula(future.weather), formula.indices(future.weather)["index"]
        past = np.maximum(index - formula.legs[0].layers[0].strike[:, None], 0)
        plain = max(gain(future.losses, tick * past) for tick in np.linspace(0.5, 3, 11))
        shares.append((paid > 0).mean())
        margins.append(gain(future.losses, paid) / plain)
    assert np.mean(shares) == pytest.approx(0.2, abs=0.04)
    assert np.mean(margins) > 1


def test_real_skill_that_cannot_pay_for_its_loading_is_not_sold():
    fit = Auto(loading=30).fit(region(0, 9, 40)[0], 0)
    assert fit.details["p_value"] < 0.01
    assert not fit.formula.covered.any()
    assert "too little for cover to be worth its premium" in fit.why_no_cover


def test_noisy_gauges_borrow_from_their_neighbours():
    scenarios, _ = region(0, 1, 50)
    rng = np.random.default_rng(1)
    gauges = scenarios.weather + rng.normal(size=(10, 50, 6)) * [20, 20, 20, 1.3, 1.3, 1.3]
    noisy = make_scenarios(scenarios.losses + rng.normal(0, 0.2, (10, 50)), gauges)
    noisy = replace(noisy, facts=FACTS)
    alone = Auto(loading=0.2).fit(noisy, 0)
    pooled = Auto(loading=0.2).fit(replace(noisy, neighbours=(1 - np.eye(10)) / 9), 0)
    assert pooled.details["blend"]["neighbours"] > 0.5
    assert pooled.details["explained"] > alone.details["explained"] + 0.05
    index = pooled.formula.legs[0].index(pooled.formula.derive(gauges))
    assert index.mean(axis=1) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("risk", ["var", "evar", "utility", {"distortion": "wang", "shift": 1.0}])
def test_other_risk_measures_and_gaps(risk):
    scenarios, _ = region(0, 6, 30)
    scenarios.losses[0, :12] = scenarios.losses[:, 20] = scenarios.weather[3, 5, 2] = np.nan
    fit = rate(Auto(risk=risk, loading=0.2), scenarios, 0).fit
    assert fit.details["validated_risk"] < fit.details["uninsured"]
    assert (fit.price.premium > 0).all()


def yardstick():
    path = SHARED / "studies/illinois-auto.toml"
    study = read_toml(path)
    for table in ("losses", "weather"):
        study[table]["path"] = path.parent / study[table]["path"]
    return study


@pytest.mark.realdata
def test_the_illinois_yardstick():
    row = hedgerow.run(yardstick()).table.loc["auto"]
    assert row["share_of_perfect"] >= 0.52
    assert 0.70 <= row["loss_ratio"] <= 1.05
    assert row["verdict"] == "helps"


@pytest.mark.realdata
def test_illinois_with_the_weathers_years_shuffled():
    study = yardstick()
    weather = pd.read_csv(study["weather"]["path"]).query("5 <= month <= 10")
    years = weather["year"].unique()
    shuffled = dict(zip(years, np.random.default_rng(0).permutation(years), strict=True))
    study["weather"]["path"] = weather.assign(year=weather["year"].map(shuffled))
    study["backtest"]["refit_every"] = 5
    result = hedgerow.run(study)
    assert (result.backtest["premium"] > 0).mean() <= 0.2
    assert result.table.loc["auto", "verdict"] == "unproven"
