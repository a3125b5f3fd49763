"""Terms that are moved to a programme's sum insured and premium rate."""

import re
from collections import ChainMap
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hedgerow
from hedgerow import InfeasibleError, InputError
from hedgerow.models.arrays import Interval
from hedgerow.models.contracts.contract import Layer
from hedgerow.models.contracts.payout import LayerTerms
from hedgerow.models.designs.offers.offer import rate
from hedgerow.models.designs.sheet.terms import reprinted
from hedgerow.models.methods import parse_design
from tests.models.designs.test_auto import region
from tests.models.designs.test_phases import design as sheet
from tests.models.designs.test_phases import droughts
from tests.support import small_study

RECORD, _ = region(0, 5, 40)
TERMS = {"sum_insured": 3.0, "premium_rate": 0.08, "max_frequency": 0.3, "loading": 0.2}
METHODS = ["auto", "sheet", "quantile-regression", "cvar-lp", "variance-socp", "layering"]
OPEN, WRITTEN = {"pays": "below"}, {"strike": 150, "exit": 40, "max_payout": 60}


def rated(method, record=RECORD, **keys):
    keys = {key: x for key, x in ({"method": method} | TERMS | keys).items() if x is not None}
    return rate(parse_design(keys, "the test"), record, 0)


def rain(seed=0, losses=True):
    record = droughts(seed)
    ends = Interval(np.zeros(3), np.full(3, np.inf))
    record = replace(record, possible=dict.fromkeys(record.readings, ends))
    return record if losses else replace(record, losses=record.losses * np.nan)


def phases(*each, record=None, final=False, **keys):
    keys = {"sum_insured": 100, "premium_rate": 0.08, "loading": 0.2} | keys
    given = {key: value for key, value in keys.items() if value is not None}
    return rate(sheet(*each, **given), record or rain(), 0, in_full=final)


def said(rating):
    return " ".join(rating.fit.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_meets_the_rate_and_pays_the_whole_sum_soon_after_the_record(method):
    sums = dict(zip(RECORD.zones, [2.0, 2.5, 3.0, 3.5, 4.0], strict=True))
    rating = rated(method, sum_insured=sums)
    formula, insured = rating.fit.formula, np.array([*sums.values()])
    assert (formula.sum_insured == insured).all() and (formula.most == insured).all()
    rates = rating.premium / insured
    assert (rates <= 0.08 + 1e-9).all() and rates.min() > (0.077 if method == "sheet" else 0.07999)
    assert rating.frequency.max() < 0.3001 and (rating.fitted > 0).sum(axis=1).max() <= 12
    # Each season on record is made two standard deviations worse, in every index that pays.
    worse = {}
    for leg in formula.legs:
        index, side = rating.forecast.indices[leg.name], np.sign(sum(x.tick for x in leg.layers))
        worse[leg.name] = index + 2 * (side * index.std(axis=1))[:, None]
    assert_allclose(formula.paid_on(worse).max(axis=1), insured)


@pytest.mark.parametrize(
    "pricing",
    [
        {"expenses": 0.2, "min_rate": 0.08},
        {"capital_cost": 0.05, "capital_level": 0.9, "capital_share": "tail"},
        {"confidence": 0.8},
        {"return_on_risk": 0.03},
        {"burn": "distribution"},
        {"burn": "out-of-fold"},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_it_is_the_whole_premium_that_meets_the_rate(pricing):
    rating = rated("quantile-regression", **pricing)
    assert_allclose(rating.premium, 0.24, rtol=2e-3)
    assert (rating.premium <= 0.24 * (1 + 1e-9)).all()
    assert np.max(rating.fit.price.top_up) < 1e-3  # The premium buys cover.


def test_rates_may_differ_by_zone_whatever_the_credibility():
    rates = dict(zip(RECORD.zones, [0.04, 0.06, 0.08, 0.1, 0.12], strict=True))
    rating = rated("auto", premium_rate=rates, credibility=0.0)
    assert_allclose(rating.premium / 3, [*rates.values()], rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_no_strike_and_exit_at_that_price_is_much_less_risky(seed):
    record = rain(seed)
    rating = phases(OPEN, record=record, max_frequency=0.3)
    index, least = record.weather[..., 0], 0.0

    def risk(z, paid):
        return hedgerow.cvar(record.losses[z] - paid + 1.2 * paid.mean(), 0.8)

    for z in range(3):
        strike, width = np.meshgrid(np.arange(40, 160.0), np.arange(1, 120, 0.5))
        paid = 100 * np.clip((strike.ravel()[:, None] - index[z]) / width.ravel()[:, None], 0, 1)
        cost, exit_ = 1.2 * paid.mean(axis=1), (strike - width).ravel()
        fits = (np.abs(cost - 7.8) <= 0.2) & ((paid > 0).mean(axis=1) <= 0.3)
        least += min(risk(z, each) for each in paid[fits & (exit_ >= index[z].min() - 1)])
    found = sum(risk(z, rating.fitted[z]) for z in range(3))
    bare = sum(risk(z, np.zeros(40)) for z in range(3))
    assert bare - found > 0.85 * (bare - least)


@pytest.mark.parametrize("losses", [True, False])
def test_open_phases_share_what_the_written_ones_leave_and_no_rain_pays_it_all(losses):
    rating = phases(OPEN, WRITTEN | {"strike": 100}, record=rain(losses=losses))
    formula = rating.fit.formula
    (first,), (second,) = (leg.layers for leg in formula.legs)
    assert (first.cap == 40).all() and (second.strike == 100).all() and (second.tick == -1).all()
    assert_allclose(formula(np.zeros((3, 1, 2))), 100)
    assert_allclose(rating.premium, 8, rtol=0.02)
    assert "moved" not in said(rating)


def test_any_open_phase_can_pay_the_whole_sum_and_written_parts_that_cannot_are_told():
    opened, halves = phases(OPEN, OPEN), phases(*[OPEN | {"max_payout": 50}] * 2)
    assert (opened.fitted.max(axis=1) > 99.99).all() and "several phases" not in said(opened)
    assert halves.fitted.max(axis=1).min() < 99 and "only if several phases reach" in said(halves)


def test_a_phase_that_a_zone_does_not_have_leaves_it_the_whole_sum():
    part = WRITTEN | {"strike": 80, "max_payout": {"a": 40, "b": 0, "c": 30}}
    assert phases(OPEN, part).fit.formula.legs[0].layers[0].cap.tolist() == [60, 100, 70]


def test_a_rate_between_two_steps_is_sold_just_under_it():
    rating = phases({"steps": [[90, 100]], "pays": "below"}, final=True)
    assert_allclose(rating.premium, 1.2 * 100 * 2 / 40)
    assert "The next step in the terms would pass it, so the rate there is 6.0%" in said(rating)


def test_a_sheet_keeps_only_its_main_phase_where_several_would_cost_too_much():
    rating = rated("sheet", premium_rate=0.03)
    paying = np.sum([leg.layers[0].tick != 0 for leg in rating.fit.formula.legs], axis=0)
    assert len(rating.fit.formula.legs) > 1 and paying.min() == 1 and rating.premium.all()


def test_a_minimum_rate_hides_no_shortfall():
    with pytest.raises(InfeasibleError, match="not reached"):
        phases(OPEN, final=True, premium_rate=0.15, min_rate=0.15, max_frequency=0.1)


def test_an_area_plan_keeps_its_trigger_round_and_under_the_expected_yield():
    design = {"method": "area-yield", "plan": "yield", "premium_rate": 0.1, "trigger_decimals": 1}
    study = small_study(design=[design], backtest={"refit_every": 0})
    contract = hedgerow.run(study, store=False).contracts["area-yield"]
    for zone, cover in contract.zones.items():
        (layer,) = cover.indices["index"].layers
        expected = contract.loss_rule.expected_yields[zone][-1]
        assert layer.strike == round(layer.strike, 1) <= expected
        assert 0.094 < cover.price.premium / cover.sum_insured <= 0.1


def test_terms_at_a_rate_are_priced_near_what_they_pay_in_new_seasons():
    future, paid, priced = region(99, 5, 2000)[0].weather, 0.0, 0.0
    for seed in range(12):
        fit = rated("quantile-regression", region(seed, 5, 40)[0]).fit
        paid, priced = paid + fit.formula(future).mean(), priced + fit.price.burn_cost.mean()
    assert 0.85 < paid / priced < 1.1


@pytest.mark.parametrize("key", ["strike", "exit"])
def test_the_level_that_is_written_stays_and_the_other_moves(key):
    level = {"strike": 110, "exit": 30}[key]
    rating = phases(OPEN | {key: level}, premium_rate=0.13)
    (layer,) = rating.fit.formula.legs[0].layers
    assert_allclose({"strike": layer.strike, "exit": layer.strike + 100 / layer.tick}[key], level)
    assert (rating.premium <= 13).all() and rating.premium.max() > 12.8


def test_written_terms_move_only_for_a_rate_and_never_in_silence():
    written = WRITTEN | {"max_payout": 100}
    alone, moved = phases(written, premium_rate=None), phases(written)
    assert (alone.fit.formula.legs[0].layers[0].strike == 150).all() and not alone.fit.warnings
    assert_allclose(moved.premium, 8, rtol=0.03)
    assert f"Before that, their rate there was {alone.premium.min() / 100:.1%} to" in said(moved)
    own = dict(zip("abc", (alone.premium / 99).tolist(), strict=True))
    same = phases(written, premium_rate=own)
    assert (same.fitted == alone.fitted).all() and "moved" not in said(same)


def test_without_a_rate_the_strikes_stay_and_ticks_rise_only_where_they_must():
    free = {"premium_rate": None, "max_frequency": None}
    own = rated("quantile-regression", sum_insured=None, **free).fit.formula.legs[0].layers[0]
    small, large = (
        rated("quantile-regression", sum_insured=each, **free).fit.formula.legs[0].layers[0]
        for each in (0.2, 30.0)
    )
    assert_allclose([small.strike, large.strike, small.tick], [own.strike, own.strike, own.tick])
    assert (np.abs(large.tick) > np.abs(own.tick)).all() and (large.cap == 30).all()


@pytest.mark.parametrize(
    ("terms", "keys"),
    [
        ([OPEN], {"premium_rate": 0.3, "max_frequency": 0.1}),
        ([OPEN, WRITTEN], {"premium_rate": 0.02}),
        ([OPEN, WRITTEN], {"premium_rate": 0.1, "max_frequency": 0.1}),
        ([OPEN], {"premium_rate": 0.01, "capital_cost": 0.05}),
    ],
)
def test_terms_that_cannot_be_met_are_refused_with_ones_that_can(terms, keys):
    with pytest.raises(InfeasibleError, match="can be met in no zone") as error:
        phases(*terms, final=True, **keys)
    remedies = re.findall(r"(premium_rate|max_frequency) of (\d\.\d+)", str(error.value))
    assert remedies, error.value
    remedies = [{key: float(value)} for key, value in remedies]
    if ", or this rate" not in str(error.value):
        remedies = [dict(ChainMap(*remedies))]
    for remedy in remedies:
        rating = phases(*terms, final=True, **keys | remedy)
        assert rating.fit.formula.covered.all()
        assert "could be met" not in said(rating)


def test_a_zone_that_cannot_meet_its_rate_is_named_and_the_others_are_sold():
    rating = phases(OPEN, premium_rate={"a": 0.08, "b": 0.001, "c": 0.5}, max_frequency=0.3)
    assert rating.fit.formula.covered.tolist() == [True, False, True]
    assert rating.premium[0] == pytest.approx(8, rel=0.01) and rating.premium[2] < 36.01
    assert "cheap enough in b," in said(rating) and "not reached in c," in said(rating)


def test_a_limit_of_the_methods_own_that_may_be_passed_is_named():
    assert "may not keep to max_sd" in said(rated("variance-socp", max_sd=0.1))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sum_insured": None}, "Add sum_insured"),
        ({"max_payout": 2}, "both set the most paid"),
        ({"max_premium": 2}, "both set the premium"),
        ({"min_rate": 0.1}, "under min_rate"),
        ({"premium_rate": 8}, "premium_rate is 8"),
        ({"sum_insured": {"z0": 3}}, "no sum_insured for z1"),
    ],
)
def test_keys_that_clash_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        rated("auto", **keys)


def test_a_reprinted_layer_is_round_and_never_pays_less():
    rng, count = np.random.default_rng(0), 300
    side, cap = rng.choice([-1, 1], count), rng.uniform(1e3, 5e4, count)
    own = LayerTerms(side * cap / rng.uniform(40, 400, count), rng.uniform(400, 600, count), cap)
    printed = reprinted(own, np.full(count, 10.0))
    index = np.tile(np.linspace(0, 1000, 2001), (count, 1))
    assert (printed(index) >= own(index) - 1e-6).all()
    assert (printed.strike % 10 == 0).all() and np.median(printed.cap / cap) < 1.06
    for numbers, figures in ((printed.tick, 2), (printed.cap, 4)):
        assert_allclose([float(f"{each:.{figures}g}") for each in numbers], numbers)


def test_an_exit_at_no_rain_is_stated_as_nothing():
    assert Layer(pays="below", strike=330, tick=50_000 / 330, cap=50_000).printed_exit == 0


def test_cvar_lp_charges_capital_by_the_zones_riskiness():
    riskiness = dict(zip(RECORD.zones, [1, 2, 3, 4, 5], strict=True))
    keys = {"capital_cost": 0.02, "capital_share": riskiness, "capital_offset": "premium-cap"}
    price = rated("cvar-lp", minimise="total", **keys).fit.price
    assert_allclose(price.capital_charge, 0.02 * price.capital * np.arange(1, 6) / 15)
    assert price.capital > 0
    assert_allclose(price.premium, 0.24, rtol=2e-3)


def test_a_sheet_as_phases_pays_the_same_and_a_researchers_design_keeps_its_own_key():
    class Dry(hedgerow.Design):
        premium_rate: str = "its own"

        def fit(self, data):
            assert self.premium_rate == "mine"
            return {"rain_mm_m07": -1.0}

    terms = {"sum_insured": 333, "premium_rate": 0.07}
    designs = [{"method": "sheet"} | terms, {"method": Dry, "premium_rate": "mine"}]
    result = hedgerow.run(small_study(design=designs), store=False)
    written = result.summary["designs"]["sheet"]["fit"]["as_phases"]
    block = {"method": "phases", "max_payout": written["max_payout"], "phase": written["phase"]}
    again = hedgerow.run(small_study(design=[block]), store=False)
    assert_allclose(again.burn["payout"], result.burn.query("design == 'sheet'")["payout"])
    assert again.burn["payout"].max() > 0 and set(written["max_payout"].values()) == {333}
