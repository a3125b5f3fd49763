"""What is sold is worth its real premium, can be paid, and is priced on possible seasons."""

import numpy as np
import pandas as pd
import pytest

import hedgerow
from tests.pipelines.fitting.test_own_record import DRY, julys, run, study

OPEN = {"variable": "rain", "pays": "below"}
SEARCHES = {
    "mars": {"method": "mars", "level": 0.9},
    "auto": {"method": "auto", "level": 0.9},
    "sheet": {"method": "sheet", "level": 0.9},
    "cvar-lp": {"method": "cvar-lp", "level": 0.9},
    "phases": {"method": "phases", "level": 0.9, "phase": [OPEN]},
}


def final(design, **keys):
    return run(study(design, backtest={"refit_every": 0}, **keys))


def risks(result):
    rows = result.scenarios
    net = rows["loss"] - rows["payout"] + rows["premium"]
    return hedgerow.cvar(net, 0.9), hedgerow.cvar(rows["loss"], 0.9)


def in_no_rain(contract):
    return hedgerow.settle(contract, julys(2018).assign(rain=0.0))["payout"].to_numpy()


@pytest.mark.parametrize("charge", [{"return_on_risk": 0.7}, {"min_rate": 0.9}], ids=str)
@pytest.mark.parametrize("name", SEARCHES)
def test_no_search_sells_cover_that_its_charges_make_harmful(name, charge):
    insured, bare = risks(final(SEARCHES[name]))
    assert insured < 0.8 * bare
    insured, bare = risks(final(SEARCHES[name] | charge))
    assert insured <= bare * (1 + 1e-9)


def test_auto_buys_less_where_a_charge_makes_cover_dear():
    cheap, dear = (
        final(SEARCHES["auto"] | {"return_on_risk": r}).contracts["d0"] for r in (0, 0.15)
    )
    assert 0 < dear.zones["X"].price.frequency < cheap.zones["X"].price.frequency


def test_a_given_strike_is_kept_with_a_warning():
    result = final({"method": "phases", "phase": [OPEN | {"strike": 90}], "loading": 9})
    assert len(result.contracts["d0"].covered_zones) == 3
    assert "At its premium it raises" in str(result.summary["designs"]["d0"]["warnings"])


def test_open_terms_are_chosen_under_their_covers_cap():
    phase, cover = OPEN | {"cover": "small"}, {"name": "small", "max_payout": 200, "franchise": 0.9}
    result = final(SEARCHES["phases"] | {"phase": [phase], "cover": [cover]})
    insured, bare = risks(result)
    assert bare - 200 <= insured < bare - 130


@pytest.mark.parametrize("name", SEARCHES)
def test_max_frequency_holds_in_the_fitted_and_the_priced_seasons(name):
    result = final(SEARCHES[name] | {"max_frequency": 0.15})
    assert 0 < max(cover.price.frequency for cover in result.contracts["d0"].zones.values()) <= 0.15
    assert (result.scenarios["payout"] > 0).groupby(result.scenarios["zone"]).mean().max() <= 0.15


@pytest.mark.parametrize(
    "design",
    [
        {"method": "quantile-regression"},
        {"method": "agronomic"},
        {"method": "phases", "phase": [DRY | {"strike": 130, "exit": 5}], "max_frequency": 0.1},
        {"method": "phases", "phase": [OPEN | {"anomaly": "standard", "max_payout": 9}]},
        *(SEARCHES[name] for name in ("mars", "cvar-lp", "sheet")),
    ],
    ids=lambda design: design["method"],
)
def test_no_rain_pays_the_whole_sum_insured(design):
    contract = final(design).contracts["d0"]
    assert in_no_rain(contract) == pytest.approx([c.sum_insured for c in contract.zones.values()])


def test_a_written_sum_insured_that_cannot_be_paid_is_kept_and_named():
    phase = {"variable": "rain", "pays": "below", "strike": 80, "tick": 5}
    result = final({"method": "phases", "phase": [phase], "max_payout": 1000, "min_rate": 0.3})
    contract = result.contracts["d0"]
    assert (contract.zones["X"].sum_insured, contract.zones["X"].price.premium) == (1000, 300)
    assert contract.formula().most.tolist() == in_no_rain(contract).tolist() == [400] * 3
    assert "pays 400 of 1,000" in str(result.summary["designs"]["d0"]["warnings"])


def test_reinsurance_and_bonds_rest_on_the_seasons_of_the_price():
    on = {"on": "d0"}
    treaty = {"method": "variance-socp", "cover": "portfolio", "max_sd": 300} | on
    bond = {"method": "cat-bond", "tranche": [{"attachment_period": 4, "exhaustion_period": 15}]}
    keys = study(SEARCHES["auto"], treaty, bond | on, yields=julys(1985))
    keys["weather"][0]["path"] = keys["weather"][0]["path"].query("zone != 'Z' or year != 1990")
    result = run(keys)
    burn = sum(cover.price.burn_cost for cover in result.contracts["d0"].zones.values())
    reinsured = result.scenarios.query("design == 'd1'")
    assert len(reinsured) == result.analyses["d2"]["record_seasons"] == 44
    assert np.average(reinsured["loss"], weights=reinsured["weight"]) == pytest.approx(burn)
    assert result.analyses["d2"]["record_total"]["mean"] == pytest.approx(burn)


def test_the_probable_maximum_is_never_below_a_priced_season():
    result = final({"method": "phases", "phase": [DRY | {"strike": 20, "exit": 0}]})
    worst = result.priced_seasons.groupby("zone")["payout"].max()
    prices = [cover.price for cover in result.contracts["d0"].zones.values()]
    assert all(p.probable_maximum >= x > p.burn_cost for p, x in zip(prices, worst, strict=True))


def test_a_premium_above_the_most_paid_is_named():
    result = final({"method": "phases", "phase": [DRY], "max_payout": 5000, "min_rate": 0.2})
    assert "premium is at least the most" in str(result.summary["designs"]["d0"]["warnings"])


def test_chosen_amounts_are_the_sum_insured():
    contract = final(SEARCHES["phases"] | {"max_payout": 9000}).contracts["d0"]
    assert in_no_rain(contract) == pytest.approx([c.sum_insured for c in contract.zones.values()])


def test_a_treaty_has_no_farmers_subsidy_and_no_area():
    treaty = {"method": "variance-socp", "cover": "portfolio", "max_sd": 9000, "on": "d0"}
    pricing = {"subsidy": 0.5, "sizes": {"X": 300}}
    keys = study({"method": "phases", "phase": [DRY]}, treaty, pricing=pricing)
    sheet, contract = run(keys).contracts.values()
    price = contract.zones["portfolio"].price
    assert price.subsidy == 0 < min(price.premium, sheet.zones["X"].price.subsidy)
    book = pd.DataFrame({"zone": ["portfolio"], "area": [302]})
    with pytest.raises(hedgerow.InputError, match="whole portfolio"):
        hedgerow.settle(contract, keys["weather"], year=2018, policies=book)


@pytest.mark.parametrize("keys", [{}, {"max_premium": 37}], ids=str)
@pytest.mark.parametrize("decimals", [-2, 0])
def test_a_total_loss_pays_the_sum_insured_however_it_is_rounded(decimals, keys):
    phase = {"variable": "rain", "strike": 80, "exit": 30}
    design = {"method": "phases", "phase": [phase], "max_payout": 1250, "payout_decimals": decimals}
    contract = final(design | keys).contracts["d0"]
    assert in_no_rain(contract).tolist() == [c.sum_insured for c in contract.zones.values()]


@pytest.mark.parametrize(
    ("name", "worst", "terms"),
    [
        ("humidity", 100, {"strike": 60, "exit": 98}),
        ("soil_moisture", 0, {"strike": 60, "exit": 2}),
        ("river_level", 0, {"strike": 60, "exit": 2}),
    ],
)
def test_a_moved_strike_keeps_the_exit_of_any_variable_within_reach(name, worst, terms):
    rows = julys()[["zone", "year", "month"]].assign(**{name: 30 + julys()["rain"] / 5})
    phase = {"variable": name, "max_payout": 500} | terms
    design = {"method": "phases", "phase": [phase], "max_frequency": 0.03}
    contract = final(design, weather=rows).contracts["d0"]
    paid = hedgerow.settle(contract, rows.assign(**{name: worst}), year=2018)["payout"]
    assert paid.tolist() == pytest.approx([500] * 3)


def test_no_harvest_pays_the_sum_insured_after_a_moved_trigger():
    contract = final({"method": "area-yield", "max_frequency": 0.05}).contracts["d0"]
    insured = [cover.sum_insured for cover in contract.zones.values()]
    assert contract.formula()(np.zeros((3, 1, 1)))[:, 0] == pytest.approx(insured)
