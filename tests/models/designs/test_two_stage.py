from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow import InputError
from hedgerow.models.designs.auto.auto_design import Auto
from hedgerow.models.designs.offers.offer import rate
from hedgerow.models.designs.raw_scores import SCORES, raw_index_warnings
from hedgerow.models.designs.two_stage import TwoStageDesign
from hedgerow.models.methods import DESIGNS, design_class, parse_design
from tests.models.designs.test_auto import gain, region
from tests.support import small_study

KEYS = {
    "quantile-regression": {},
    "cvar-lp": {"terms": "shared", "minimise": "total"},
    "mars": {},
    "variance-socp": {},
    "layering": {"max_premium": 1.0},
}
RECORD, _ = region(0, 8, 40)
FUTURE, _ = region(99, 8, 1500)


def design(method, **keys):
    usual = {"method": method, "index": "auto", "loading": 0.2} | KEYS[method]
    return parse_design(usual | keys, "the test")


def test_every_such_method_is_tested_and_has_its_scores():
    two_stage = {name for name in DESIGNS if issubclass(design_class(name), TwoStageDesign)}
    assert two_stage == KEYS.keys() == SCORES.keys()


@pytest.mark.parametrize("method", KEYS)
def test_it_pays_on_autos_index_and_is_priced_on_its_unseen_predictions(method):
    autos, own = (rate(each, RECORD, 0).fit for each in (Auto(loading=0.2), design(method)))
    (theirs,), (ours,) = (fit.formula.indices(FUTURE.weather).values() for fit in (autos, own))
    (shifts,) = own.unseen_shifts.values()
    for z in range(len(ours)):
        slope, intercept = np.polyfit(theirs[z], ours[z], 1)
        assert ours[z] == pytest.approx(intercept + slope * theirs[z])
        assert shifts[z] == pytest.approx(slope * autos.unseen_shifts["index"][z])
    gains = [gain(FUTURE.losses, fit.formula(FUTURE.weather)) for fit in (autos, own)]
    assert gains[1] > (0.8 if method in ("mars", "cvar-lp") else 0.6) * gains[0]
    assert np.isfinite(own.formula.sum_insured).all()
    assert design(method).monthly_readings() == Auto().monthly_readings()
    assert (design(method).burn, design(method, burn="fitted").burn) == ("out-of-fold", "fitted")


@pytest.mark.parametrize("method", KEYS)
@pytest.mark.parametrize("fault", ["no signal", "too dear"])
def test_it_declines_where_auto_does_and_for_the_same_reason(method, fault):
    shuffled = replace(RECORD, losses=np.random.default_rng(0).permutation(RECORD.losses, axis=1))
    scenarios, loading = (shuffled, 0.2) if fault == "no signal" else (RECORD, 30)
    fit = rate(design(method, loading=loading), scenarios, 0, in_full=True).fit
    assert not fit.formula.covered.any()
    assert fit.why_no_cover == Auto(loading=loading).fit(scenarios, 0).why_no_cover


@pytest.mark.parametrize("method", ["cvar-lp", "mars"])
@pytest.mark.parametrize(("level", "loading"), [(0.95, 0.2), (0.8, 1.0)])
def test_the_optimiser_finds_the_terms_that_are_best_on_normal_losses(method, level, loading):
    """The terms are judged by brute force on the true distribution, which the fit never sees."""
    rng = np.random.default_rng(0)
    stress = rng.normal(size=(10, 300, 1))
    losses = stress[..., 0] + 0.6 * rng.normal(size=(10, 300))
    record = replace(region(0, 10, 300)[0], readings=("x0",), weather=stress, losses=losses)
    fit = design(method, level=level, loading=loading).fit(replace(record, history=None), 0)
    x = rng.normal(size=(10, 2000))
    future = x + 0.6 * rng.normal(size=x.shape)

    def risk(paid):
        return hedgerow.cvar(future - paid + (1 + loading) * paid.mean(), level)

    grid = [(tick, strike) for tick in (0.8, 1, 1.2) for strike in np.arange(-1.5, 1.6, 0.25)]
    best = min(risk(tick * np.maximum(x - strike, 0)) for tick, strike in grid)
    assert risk(fit.formula(x[..., None])) < best + 0.03 * (risk(0 * x) - best)


@pytest.mark.parametrize("method", KEYS)
def test_the_limits_of_every_design_hold(method):
    limits = {"max_payout": 0.8, "max_premium": 0.1, "max_frequency": 0.25}
    rating = rate(design(method, **limits), RECORD, 0)
    assert rating.premium.any()
    assert rating.fit.formula(FUTURE.weather).max() <= 0.8
    assert rating.premium.max() <= 0.1 * (1 + 1e-6)
    assert max(rating.frequency.max(), (rating.fitted > 0).mean(axis=1).max()) <= 0.25 + 1e-9


@pytest.mark.parametrize("method", KEYS)
def test_the_unit_of_money_does_not_matter(method):
    paid = [
        design(method, max_premium=0.4 * factor)
        .fit(replace(RECORD, losses=factor * RECORD.losses), 0)
        .formula(RECORD.weather)
        / factor
        for factor in (1, 1e6)
    ]
    assert paid[0] == pytest.approx(paid[1], abs=1e-7)


def test_each_methods_own_keys_set_the_terms():
    def priced(method, **keys):
        rating = rate(design(method, **keys), RECORD, 0)
        return rating.fit.formula, rating.fit.formula.paid_on(rating.forecast.indices)

    assert priced("variance-socp", max_sd=0.15)[1].std(axis=1) == pytest.approx(0.15, rel=1e-3)
    (leg,) = priced("layering", attachment=1.2)[0].legs
    assert leg.layers[0].strike == pytest.approx(1.2)
    often, seldom = (priced("quantile-regression", quantile=q)[1] > 0 for q in (0.5, 0.1))
    assert seldom.mean() < 0.3 < 0.4 < often.mean()
    shared, own = (priced("cvar-lp", terms=x)[0].legs[0].layers[0] for x in ("shared", "zone"))
    assert np.ptp(shared.strike) == np.ptp(shared.tick) == 0 < np.ptp(own.strike)
    assert not priced("mars", lasso=50)[0].covered.any()


def test_a_limit_on_risk_is_met_on_the_losses_that_happened():
    most = 0.8 * max(hedgerow.cvar(row, 0.95) for row in RECORD.losses)
    keys = {"terms": "zone", "minimise": "premium", "max_risk": most}
    fit = design("cvar-lp", **keys).fit(RECORD, 0)
    assert fit.details["uninsured"] == pytest.approx(most / 0.8)
    assert fit.details["risk"] == pytest.approx(most, rel=1e-3)


def test_layering_counts_a_climate_on_the_same_index():
    harsh = replace(RECORD, climates={"dry": RECORD.weather - [0, 30, 0, 0, 0, 0]})
    risks = design("layering", max_premium=0.05).fit(harsh, 0).details["risk_by_model"]
    assert risks["dry"] > 1.3 * risks["0-39"]


@pytest.mark.parametrize(
    ("method", "keys", "remedy"),
    [
        ("mars", {"components": 2}, "takes the place of components"),
        ("mars", {"spatial_lag": True}, "Remove spatial_lag"),
        ("mars", {"scaling": "none"}, "must be scaled"),
        ("mars", {"index": "pca"}, "'readings' or 'auto'"),
        ("cvar-lp", {"components": 2}, "components applies only"),
        ("cvar-lp", {"scaling": "minmax"}, "Remove scaling"),
        ("layering", {"cover": "loss"}, 'index applies only to cover = "index"'),
    ],
)
def test_keys_of_another_index_are_refused(method, keys, remedy):
    with pytest.raises(InputError, match=remedy):
        design(method, **keys)


def test_a_reading_of_the_same_name_is_not_passed_over():
    with pytest.raises(InputError, match="Rename the reading"):
        design("cvar-lp").fit(replace(RECORD, readings=("auto", *RECORD.readings[1:])), 0)


@pytest.mark.parametrize("method", ["quantile-regression", "cvar-lp", "mars"])
def test_a_problem_file_is_answered_with_payouts(method):
    cells = pd.MultiIndex.from_product([RECORD.zones, range(40)], names=["zone", "scenario"])
    table = pd.DataFrame(RECORD.weather.reshape(-1, 6), cells, RECORD.readings)
    table = table.assign(loss=RECORD.losses.ravel()).reset_index()
    answer = hedgerow.solve({"method": method, "index": "auto", "scenarios": table} | KEYS[method])
    assert answer["p_value"] < 0.025
    assert np.corrcoef(answer["zones"]["z0"]["payouts"], RECORD.losses[0])[0, 1] > 0.5


def test_only_a_raw_index_is_told_its_scores_and_the_keys_to_set():
    (warning,) = raw_index_warnings(design("cvar-lp", index="pca", components=3))
    assert "raised the worst losses" in warning
    assert 'With index = "auto", terms = "shared", minimise = "total" it cut' in warning
    assert warning.endswith("and remove components.")
    for other in (design("mars"), design("layering", index="pca", cover="loss"), Auto()):
        assert not raw_index_warnings(other)


def test_the_report_has_that_warning_and_shows_a_design_that_declined(tmp_path, caplog):
    dear = [
        {"method": method, "index": "auto", "loading": 30} | KEYS[method]
        for method in ("variance-socp", "layering")
    ]
    study = small_study(design=[{"method": "quantile-regression"}, *dear])
    hedgerow.run(study, out=tmp_path)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (report, caplog.text):
        assert "forty real panels, quantile-regression with its default index" in text
        assert "Use that setting." in text
        assert "too little for cover to be worth its premium" in text


@pytest.mark.parametrize("limit", [0.1, 0.2])
def test_rare_cover_by_cvar_lp_is_found_as_mars_finds_it(limit):
    fits = (rate(design(each, max_frequency=limit), RECORD, 0).fit for each in ("cvar-lp", "mars"))
    ours, theirs = (gain(FUTURE.losses, fit.formula(FUTURE.weather)) for fit in fits)
    assert ours > 0.7 * theirs > 0
