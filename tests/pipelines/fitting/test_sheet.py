"""`sheet` in a study: round terms, and a file that pays the same."""

import tomllib
from calendar import monthrange

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow.data.study.simulate import simulate_region
from hedgerow.pipelines.exports.design_block import design_block

NAMES = ['St. "Mary\'s"\\n [1]', "=1+1 # Ünye.a", "007", "true"]
LIMITS = {
    "plain": {},
    "cheap": {"max_premium": 0.2, "capital_cost": 0.02, "expenses": 0.1},
    "rare": {"max_frequency": 0.2, "phases": 2, "max_payout": 37.5},
    "tight": {"max_frequency": 0.05, "max_payout": 0.5},
    "unseen": {"max_premium": 0.2, "max_frequency": 0.3, "burn": "out-of-fold"},
}


def study(design, money=1.0, **changes):
    """Its last zone has too few yields for cover."""
    region = simulate_region(zones=4, years=32, seed=1)
    names = dict(zip(region.yields["zone"].unique(), NAMES, strict=True))
    yields, weather = (t.assign(zone=t["zone"].map(names)) for t in (region.yields, region.weather))
    yields = yields[(yields["zone"] != NAMES[-1]) | (yields["year"] > 2019)]
    yields = yields.assign(**{yields.columns[-1]: money * yields.iloc[:, -1]})
    keys = {
        "yields": {"path": yields},
        "weather": weather,
        "season": {"start": "05-01", "end": "09-30"},
        "pricing": {"loading": 0.2},
        "backtest": {"first_test_year": 2021, "refit_every": 0},
        "design": design,
    }
    return {key: value for key, value in (keys | changes).items() if value is not None}


def blocks(result):
    written = {name: each["fit"]["as_phases"] for name, each in result.summary["designs"].items()}
    return tomllib.loads("".join(design_block(result.contracts[n], written[n]) for n in written))


def figures(number):
    return len(repr(float(number)).partition("e")[0].replace(".", "").strip("-0"))


def own(term, zone):
    return term[zone] if isinstance(term, dict) else term


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("sheet")


@pytest.fixture(scope="module")
def result(out):
    designs = [{"name": name, "method": "sheet", **keys} for name, keys in LIMITS.items()]
    return hedgerow.run(study(designs), out=out)


@pytest.mark.parametrize("name", LIMITS)
def test_it_is_a_few_phases_in_round_numbers(result, name):
    contract = result.contracts[name]
    assert contract.covered_zones == sorted(NAMES[:3])
    assert 0 < len(contract.readings) <= LIMITS[name].get("phases", 3)
    assert not contract.terms and not contract.weather.derived
    for zone in contract.covered_zones:
        assert figures(contract.zones[zone].cap) <= 2 or name == "rare"
        paying = [index for index in contract.zones[zone].indices.values() if index.layers]
        for index in paying:
            assert list(index.weights.values()) == [1] and index.intercept == 0
            (layer,) = index.layers
            assert figures(layer.cap) <= 2 and figures(f"{layer.tick:.12g}") <= 2
            assert figures(layer.strike) <= 3 and figures(round(layer.exit, 9)) <= 3
        amounts = [index.layers[0].cap for index in paying]
        assert min(amounts) >= 0.199 * max(amounts)
        if limits := contract.zones[zone].total_limits:
            assert figures(limits.franchise) <= 2 and limits.franchise <= contract.zones[zone].cap
        assert bool(limits) == ("max_frequency" in LIMITS[name])


@pytest.mark.parametrize("name", LIMITS)
def test_it_keeps_to_its_limits_without_help(result, name):
    assert not [w for w in result.summary["designs"][name]["warnings"] if "to keep to" in w]
    contract, keys = result.contracts[name], LIMITS[name]
    prices = [contract.zones[zone].price for zone in contract.covered_zones]
    assert max(price.frequency for price in prices) <= keys.get("max_frequency", 1)
    assert result.burn.query("design == @name")["payout"].max() <= keys.get("max_payout", np.inf)
    if limit := keys.get("max_premium"):
        assert 0.85 * limit < max(price.premium for price in prices) <= limit


@pytest.mark.parametrize("changes", [{}, {"yields": None}])
def test_its_file_pays_the_same(result, out, changes):
    text = "".join((out / f"contracts/{name}.toml").read_text("utf-8") for name in LIMITS)
    again = hedgerow.run(study(tomllib.loads(text)["design"], **changes))
    pd.testing.assert_frame_equal(again.burn, result.burn, check_exact=True)
    for contract in again.contracts.values():
        assert contract.method == "phases" and contract.covered_zones == sorted(NAMES[:3])
    assert not [
        w for each in again.summary["designs"].values() for w in each["warnings"] if "phase" in w
    ]


@pytest.mark.parametrize("name", ["rare", "tight"])
def test_a_rare_sheet_pays_as_its_printed_terms_say(result, out, name):
    (sheet,) = tomllib.loads((out / f"contracts/{name}.toml").read_text("utf-8"))["design"]
    weather, dropped = study(None)["weather"], 0
    burn = result.burn.query("design == @name and zone != 'true'")
    for zone, year, payout in burn[["zone", "year", "payout"]].itertuples(index=False):
        season, total = weather[(weather["zone"] == zone) & (weather["year"] == year)], 0.0
        for phase in sheet["phase"]:
            strike, end, amount = (
                own(phase[key], zone) for key in ("strike", "exit", "max_payout")
            )
            months = season["month"].between(int(phase["start"][:2]), int(phase["end"][:2]))
            values = season.loc[months, phase["variable"]]
            days = [monthrange(year, month)[1] for month in season.loc[months, "month"]]
            index = (
                values.sum() if "rain" in phase["variable"] else np.average(values, weights=days)
            )
            total += amount * min(max((index - strike) / (end - strike), 0), 1)
        passes = total >= own(sheet["franchise_amount"], zone) - 1e-9
        dropped += total > 0 and not passes
        assert payout == pytest.approx(passes * min(total, own(sheet["max_payout"], zone)))
    assert dropped and burn["payout"].any()


def test_a_rare_sheet_is_drawn_without_its_test_years(result):
    keys = study({"name": "rare", "method": "sheet", **LIMITS["rare"]})
    weather, yields = keys["weather"].copy(), keys["yields"]["path"].copy()
    weather.loc[weather["year"] > 2021, "rain_mm"] *= 0.2
    yields.loc[yields["year"] >= 2021, yields.columns[-1]] *= 0.5
    other = hedgerow.run(keys | {"weather": weather, "yields": {"path": yields}})
    ours, theirs = (
        each.backtest.query("design == 'rare' and year == 2021")[["payout", "premium"]].to_numpy()
        for each in (result, other)
    )
    assert ours.any() and ours.tolist() == theirs.tolist()


def test_its_file_has_no_cover_where_the_contract_lost_it(result):
    contract, written = result.contracts["rare"], result.summary["designs"]["rare"]["fit"]
    zones = contract.zones | {"007": contract.zones["true"]}
    block = design_block(contract.model_copy(update={"zones": zones}), written["as_phases"])
    assert not any(p["max_payout"]["007"] for p in tomllib.loads(block)["design"][0]["phase"])


def test_the_report_gives_the_franchise(result, out):
    page = (out / "report.html").read_text("utf-8")
    levels = [result.contracts["rare"].zones[zone].total_limits.franchise for zone in NAMES[:3]]
    assert any(f"The sum of the phases is dropped if under {x:g}," in page for x in levels)


@pytest.mark.parametrize("name", ["plain", "rare"])
def test_it_settles_as_it_was_burnt(result, out, name):
    paid = hedgerow.settle(out / f"contracts/{name}.json", study(None)["weather"])
    both = result.burn.query("design == @name").merge(paid, on=["zone", "year"])
    assert both["payout_x"].any() and both["payout_x"].tolist() == both["payout_y"].tolist()


@pytest.mark.parametrize("money", [1e-6, 1e7])
def test_the_unit_of_money_changes_only_the_amounts(result, money):
    scaled = hedgerow.run(study({"name": "plain", "method": "sheet"}, money))
    ours, theirs = (blocks(each)["design"][0]["phase"] for each in (result, scaled))
    for one, other in zip(ours, theirs, strict=True):
        amounts = {zone: money * amount for zone, amount in one["max_payout"].items()}
        assert other == one | {"max_payout": pytest.approx(amounts)}
        assert max(map(figures, other["max_payout"].values())) <= 2


def test_it_declines_where_auto_does_and_so_does_its_file():
    rows = study(None)["weather"][["zone", "year"]].drop_duplicates()
    noise = rows.assign(loss=np.random.default_rng(0).normal(size=len(rows)))
    declined = hedgerow.run(study({"method": "sheet"}, yields=None, losses=noise))
    assert "better than chance" in declined.contracts["sheet"].zones["007"].no_cover
    again = hedgerow.run(study(blocks(declined)["design"], yields=None, losses=noise))
    assert not again.contracts["sheet"].covered_zones and not again.burn["payout"].any()


def test_only_a_written_phase_can_leave_a_zone_out():
    amounts = dict.fromkeys(NAMES, 5) | {"007": 0}
    phase = {"variable": "rain_mm", "pays": "below", "max_payout": amounts}
    with pytest.raises(hedgerow.InputError, match="max_payout is 0 in zone 007"):
        hedgerow.run(study({"method": "phases", "phase": [phase]}))


def test_the_report_says_what_simplicity_costs_and_how_that_is_known(result, out, tmp_path):
    cuts, page = result.summary["designs"]["plain"]["fit"]["validated_cuts"], out / "report.html"
    assert 0 < cuts["sheet"] < 1 and 0 < cuts["auto"] < 1
    assert "Cut, by validation inside the fit" in page.read_text("utf-8")
    assert f"{cuts['auto']:.1%}" in page.read_text("utf-8")
    both = hedgerow.run(study([{"method": "sheet"}, {"method": "auto"}]), out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Cut, in the test years" in page and "inside the fit" not in page
    assert both.contracts["sheet"].zones == result.contracts["plain"].zones
